"""What the embedded PostgreSQL and Valkey have in common."""

import os
import secrets
import socket
from abc import ABC, abstractmethod
from importlib.util import find_spec
from pathlib import Path
from typing import Self

from epigraph.embedded.process import Process
from epigraph.errors import EpigraphError

LOOPBACK = "127.0.0.1"
# Below the ports of outgoing connections, one of which could take ours during a restart.
PORTS = range(15_000, 32_000)


class Server(ABC):
    """A server on loopback, behind a password that only the owner of `folder` can read.

    It listens on TCP because the path of a Unix socket is limited to about 100 bytes. Its `url`
    holds from the first start on, across restarts. A folder serves one instance at a time.
    """

    process: Process

    def __init__(self, folder: Path) -> None:
        self.folder = private_folder(folder)
        self.password = stored_secret(self.folder / "password")
        self.port = free_port()
        self._has_started = False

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

    def start(self) -> None:
        """Return once the server accepts connections."""
        self.process.stop()
        self._prepare()
        self.process.start()
        try:
            self.process.wait_until(self._is_ready)
        except EpigraphError:
            if self._has_started or is_free(self.port):
                raise
            self.port = free_port()  # Another program took the port after we chose it.
            self.start()
        self._has_started = True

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


def private_folder(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    folder.chmod(0o700)
    return folder.resolve()


def write_private(path: Path, text: str) -> None:
    """Replace a file, whole or not at all, by one that only its owner can read."""
    draft = path.with_name(f"{path.name}.new")
    with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "w") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


def stored_secret(path: Path) -> str:
    if not path.exists():
        write_private(path, secrets.token_hex(24))
    return path.read_text().strip()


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
