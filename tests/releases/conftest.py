import io
import subprocess
import tarfile
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
RELEASES = ["d8f6886"]


@pytest.fixture(scope="package", params=RELEASES)
def release(request, tmp_path_factory):
    """The variables under which Python and `epigraph` are that release, on today's libraries."""
    try:
        archive = subprocess.run(
            ["git", "archive", request.param], cwd=ROOT, capture_output=True, check=True
        )
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"needs git, and the repository's history back to {request.param}")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    version = tomllib.loads((folder / "pyproject.toml").read_text())["project"]["version"]
    metadata = folder / f"epigraph-{version}.dist-info" / "METADATA"
    metadata.parent.mkdir()
    metadata.write_text(f"Metadata-Version: 2.1\nName: epigraph\nVersion: {version}\n")
    return {"PYTHONPATH": str(folder)}
