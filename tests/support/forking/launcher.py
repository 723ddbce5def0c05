"""Called with the fork server's folder, and then Python's arguments."""

import _socket  # `socket` would double the time to start.
import marshal
import os
import sys

SERVERS = ("up", "api", "worker", "scheduler", "demo")
READ_ON_IMPORT = ("PYTHONPATH", "FORCE_COLOR")

folder, *arguments = sys.argv[1:]
stand_in = f"{folder}/python"
is_module = arguments[:2] == ["-P", "-m"]
is_forked = (
    (is_module or (arguments[0] == "-P" and arguments[1].endswith(".py")))
    and not (is_module and arguments[2] == "epigraph" and set(arguments[3:4]) & set(SERVERS))
    and not any(name in os.environ for name in READ_ON_IMPORT)
)
if not is_forked:
    if is_module and "PYTHONPATH" not in os.environ:  # What this process starts may be forked.
        code = (
            f"import runpy, sys; sys.executable = {stand_in!r}; "
            "runpy.run_module(sys.argv.pop(1), run_name='__main__', alter_sys=True)"
        )
        arguments[1:2] = ["-c", code]
    os.execv(sys.executable, [sys.executable, *arguments])

line = _socket.socket(_socket.AF_UNIX)
line.connect(f"{folder}/socket")
streams = b"".join(number.to_bytes(4, sys.byteorder) for number in range(3))
line.sendmsg([b"."], [(_socket.SOL_SOCKET, _socket.SCM_RIGHTS, streams)])
line.sendall(marshal.dumps((stand_in, arguments[1:], dict(os.environ), os.getcwd())))  # noqa: PTH109
sys.exit((line.recv(1) or b"\xff")[0])
