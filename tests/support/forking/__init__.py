"""Starts short-lived Python processes by forking one that has done the imports.

The tests start hundreds, and each would spend seconds on importing. `launcher` stands in for the
interpreter: it has `server` fork the process, with its own arguments, environment, folder and
streams. Servers, and whatever a test signals, get a real interpreter.
"""

import os
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

HERE = Path(__file__).parent


@contextmanager
def fork_server():
    """A folder with the programs `python` and `epigraph`."""
    with (
        TemporaryDirectory(prefix="epigraph-forks-") as name,
        socket.socket(socket.AF_UNIX) as door,
    ):
        folder = Path(name)
        door.bind(str(folder / "socket"))
        door.listen(64)
        for program, arguments in (("python", ""), ("epigraph", "-P -m epigraph")):
            launch = f'"{sys.executable}" -I -S "{HERE / "launcher.py"}" "{folder}" {arguments}'
            (folder / program).write_text(f'#!/bin/sh\nexec {launch} "$@"\n')
            (folder / program).chmod(0o700)
        command = [sys.executable, "-P", HERE / "server.py", str(door.fileno())]
        with subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=[door.fileno()]):
            door.close()
            yield folder  # It ends when its standard input does.


def launcher(program):
    return Path(os.environ["TEST_LAUNCHERS"], program)
