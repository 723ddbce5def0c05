"""A file that holds some of the disk, to be given up when something else fills the rest.

PostgreSQL cannot go on, nor start again, without a little room, and without PostgreSQL nobody can
delete a job.
"""

import os
import shutil
from pathlib import Path

BALLAST_BYTES = 24 * 2**20
"""More than a segment of PostgreSQL's log, and too little for workers to go on."""
_NEARLY_FULL_BYTES = 4 * 2**20


def tend(ballast: Path) -> str | None:
    """Drop it, or put it back, as the disk's state asks. Gives news for the operator."""
    free = shutil.disk_usage(ballast.parent).free
    if free < _NEARLY_FULL_BYTES and ballast.exists():
        ballast.unlink()
        return f"the disk of {ballast.parent} is full; jobs wait until there is room again"
    if free > 3 * BALLAST_BYTES and not ballast.exists():
        with ballast.open("wb") as file:
            if hasattr(os, "posix_fallocate"):
                os.posix_fallocate(file.fileno(), 0, BALLAST_BYTES)
            else:
                file.write(os.urandom(BALLAST_BYTES))  # Zeros might be compressed away.
    return None
