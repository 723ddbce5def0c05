"""Our packages have common names, and a user's own `worker` or `api` must not stand in for them."""

import os
import sys
from pathlib import Path

_PACKAGES = ("api", "ingest", "migrations", "simulator", "storage", "worker")


def prefer_own_packages() -> None:
    """For this process and its children. Call it before any of them is imported."""
    root = Path(__file__).resolve().parents[2]
    for position, entry in enumerate(sys.path):
        if (folder := Path(entry).resolve()) == root:
            return
        if any((folder / f"{name}{end}").exists() for name in _PACKAGES for end in ("", ".py")):
            sys.path.insert(position, str(root))
            if inherited := os.environ.get("PYTHONPATH"):
                os.environ["PYTHONPATH"] = os.pathsep.join([str(root), inherited])
            return
