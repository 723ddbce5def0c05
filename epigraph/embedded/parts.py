"""Epigraph's own commands as supervised processes."""

import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import psutil

from epigraph.embedded.process import Process
from epigraph.embedded.server import LOOPBACK, Server, is_free
from epigraph.errors import EpigraphError

# Without -P, a folder named api or storage in the working directory would hide our packages.
EPIGRAPH = (sys.executable, "-P", "-m", "epigraph")
USUAL_PORT = 8000


def part(folder: Path, environment: Mapping[str, str], name: str, *options: str) -> Process:
    return Process(name, [*EPIGRAPH, name, *options], folder, environment)


def check_port(port: int | None) -> None:
    if port and not is_free(port):
        raise EpigraphError(f"port {port} is in use or not allowed; choose another with --port")


class Api(Server):
    """On `port`; if that is 0, on any; if it is None, on the usual one unless that is taken."""

    def __init__(self, folder: Path, environment: Mapping[str, str], port: int | None) -> None:
        super().__init__(folder)
        self.process = part(self.folder, environment, "api")
        if port:
            self.port, self._must_keep_port = port, True
        elif port is None and is_free(USUAL_PORT):
            self.port = USUAL_PORT

    @property
    def url(self) -> str:
        return f"http://{LOOPBACK}:{self.port}"

    def _prepare(self) -> None:
        self.process.command = [*EPIGRAPH, "api", "--host", LOOPBACK, "--port", str(self.port)]

    def _is_ready(self) -> bool:
        """Ask the system, since an answer on the port might come from someone else's server."""
        with suppress(psutil.Error):
            sockets = psutil.Process(self.pid).net_connections("tcp4")
            return any(socket.status == psutil.CONN_LISTEN for socket in sockets)
        return False
