"""How kernel functions are compiled, and where their machine code is kept."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they do without reference counts, which would cost an atomic
# operation for each array in each call. There is no fastmath: results are to be reproducible.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}
_INTERNAL = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}

# The kernel's loops are a few age groups long. Unrolling them for unknown lengths doubles the
# time to compile and gains nothing, and Numba has no switch for it but this one for the process.
llvmlite.binding.set_option("epigraph", "-unroll-runtime=false")


def inlined(function: Function) -> Function:
    return cast(Function, numba.njit(function, forceinline=True, **_OPTIONS, **_INTERNAL))


def compiled(function: Function) -> Function:
    return cast(Function, numba.njit(function, **_OPTIONS, **_INTERNAL))


def entry_point(function: Function) -> Function:
    """Callable from Python, cached on disk, and leaving other threads free to run."""
    folder = _cache_folder()
    # Numba reads this setting as it wraps a function. Other users of Numba keep theirs.
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return cast(Function, numba.njit(function, cache=bool(folder), nogil=True, **_OPTIONS))
    finally:
        numba.config.CACHE_DIR = previous


def _cache_folder() -> Path | None:
    """Named after all of the kernel's source, because Numba notices changes in one file only."""
    here = Path(__file__)
    files = [here, *sorted(here.parent.glob("engine/kernel/*.py"))]
    source = b"".join(file.read_bytes() for file in files)
    name = f"kernel-{hashlib.sha256(source).hexdigest()[:16]}"
    chosen = os.environ.get("EPIGRAPH_CACHE_DIR")
    for parent in (Path(chosen) if chosen else user_cache_path("epigraph"), _private_temporary()):
        try:
            parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds code, so a folder that another user planted will not do.
            if parent == _private_temporary() and parent.lstat().st_uid != os.getuid():
                continue
            (parent / name).mkdir(exist_ok=True)
        except OSError:
            continue
        if os.access(parent / name, os.W_OK):
            return parent / name
    return None


def _private_temporary() -> Path:
    return Path(tempfile.gettempdir()) / f"epigraph-cache-{os.getuid()}"
