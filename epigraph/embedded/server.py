"""What the embedded PostgreSQL, Valkey and API have in common."""

import secrets
import socket
from abc import ABC, abstractmethod
from importlib.util import find_spec
from pathlib import Path
from typing import Self

from epigraph.embedded.process import Process
from epigraph.errors import EpigraphError
from epigraph.system.private import private_folder

LOOPBACK = "127.0.0.1"
# Below the ports of outgoing connections, one of which could take ours during a restart.
PORTS = range(15_000, 32_000)


class Server(ABC):
    """A server on loopback, with its files in a `folder` that is closed to other users.

    It listens on TCP, behind a secret, because the path of a Unix socket is limited to about 100
    bytes. Its `url` holds from the first start on. A folder serves one instance at a time.
    """

    process: Process

    def __init__(self, folder: Path) -> None:
        self.folder = private_folder(folder)
        self.port = free_port()
        self._must_keep_port = False

    @property
    @abstractmethod
    def url(self) -> str: ...

    @abstractmethod
    def _prepare(self) -> None:
        """Put in place the files that the server starts from."""

    @abstractmethod
    def _is_ready(self) -> bool: ...

    @property
    def pid(self) -> int:
        return self.process.pid

    def launch(self) -> None:
        """Return at once."""
        self.process.stop()
        self._prepare()
        self.process.start()

    def start(self) -> None:
        """Return once the server accepts connections."""
        self.launch()
        try:
            self.process.wait_until(self._is_ready)
        except EpigraphError:
            if self._must_keep_port or is_free(self.port):
                raise
            self.port = free_port()  # Another program took the port after we chose it.
            self.start()
        self._must_keep_port = True

    def stop(self) -> None:
        self.process.stop()

    def __enter__(self) -> Self:
        try:
            self.start()
        except BaseException:
            self.stop()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()


def package_folder(name: str) -> Path:
    """Where a wheel of the extra `embedded` lies. We want its programs, not its Python code."""
    spec = find_spec(name)
    if spec is None or spec.origin is None:
        raise EpigraphError(
            "the embedded servers are not installed; install Epigraph with the extra 'embedded'"
        )
    return Path(spec.origin).parent


def is_free(port: int) -> bool:
    try:
        socket.create_server((LOOPBACK, port)).close()
    except OSError:
        return False
    return True


def free_port() -> int:
    for _ in range(100):
        if is_free(port := secrets.choice(PORTS)):
            return port
    raise EpigraphError(f"cannot listen on any port of {LOOPBACK}")
