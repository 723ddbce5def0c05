"""Prepare this process, then become another program.

    python -I -S launch.py PARENT_PID ORPHAN_SIGNAL USER_ID PROGRAM [ARGUMENT...]

This is a script because `preexec_fn` can deadlock in a parent that has threads.
"""

import ctypes
import os
import sys

PR_SET_PDEATHSIG = 1
PR_SET_SECUREBITS = 28
PR_CAP_AMBIENT = 47
PR_CAP_AMBIENT_RAISE = 2
SECBIT_NO_SETUID_FIXUP = 4
CAPABILITY_VERSION_3 = 0x20080522
CAP_DAC_OVERRIDE = 1

libc = ctypes.CDLL(None)


def prctl(option: int, first: int, second: int = 0) -> None:
    """Best effort: other systems and some sandboxes lack these, and most set-ups do without."""
    if sys.platform == "linux":
        libc.prctl(option, *map(ctypes.c_ulong, (first, second, 0, 0)))


def leave_root(user: int) -> None:
    """Become `user`, keeping of root's powers only the one to open any file.

    PostgreSQL refuses to run as root, yet its programs and data may lie below a folder that only
    root can enter. This spares us adding an account or loosening anyone's permissions.
    """
    prctl(PR_SET_SECUREBITS, SECBIT_NO_SETUID_FIXUP)
    os.setgroups([])
    os.setgid(user)
    os.setuid(user)
    if sys.platform == "linux":
        kept = 1 << CAP_DAC_OVERRIDE
        header = (ctypes.c_uint32 * 2)(CAPABILITY_VERSION_3, 0)
        libc.capset(header, (ctypes.c_uint32 * 6)(kept, kept, kept))
    prctl(PR_CAP_AMBIENT, PR_CAP_AMBIENT_RAISE, CAP_DAC_OVERRIDE)


def main() -> None:
    parent, orphan_signal, user = map(int, sys.argv[1:4])
    if user != os.geteuid():
        leave_root(user)
    # Changing user clears this setting, so it comes second.
    prctl(PR_SET_PDEATHSIG, orphan_signal)
    if os.getppid() == parent:
        os.execv(sys.argv[4], sys.argv[4:])


if __name__ == "__main__":
    main()
