"""Writing a file that appears whole or not at all."""

from collections.abc import Iterable
from pathlib import Path

from epigraph.errors import EpigraphError


def write_whole(path: Path, pieces: Iterable[bytes]) -> None:
    if path.exists() and not path.is_file():  # A pipe or a device, which must not be replaced.
        with path.open("wb") as file:
            file.writelines(pieces)
        return
    path = path.resolve()
    if not path.parent.is_dir():
        raise EpigraphError(f"there is no folder {path.parent}; make it first")
    draft = path.with_name(f".{path.name}.new")
    try:
        with draft.open("wb") as file:
            file.writelines(pieces)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
