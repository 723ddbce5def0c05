"""How a command finds its server: from the environment, or else from a running `epigraph up`."""

import json
import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path

import platformdirs

from epigraph.errors import EpigraphError, UnreachableError
from epigraph.remote.routes import Remote
from epigraph.system.private import private_folder


@dataclass(frozen=True)
class LocalServer:
    url: str
    api_key: str
    home: str


def default_home() -> Path:
    return Path(os.environ.get("EPIGRAPH_HOME") or platformdirs.user_data_path("epigraph"))


def connect(url: str | None = None, api_key: str | None = None) -> Remote:
    url = url or os.environ.get("EPIGRAPH_URL")
    api_key = api_key or os.environ.get("EPIGRAPH_API_KEY")
    if not url:
        server = _choose(_running())
        return Remote(server.url, api_key or server.api_key)
    address = url.rstrip("/").replace("://localhost:", "://127.0.0.1:")
    api_key = api_key or next((found.api_key for found in _running() if found.url == address), None)
    if not api_key:
        raise EpigraphError("a server's URL needs its key; set EPIGRAPH_API_KEY too")
    return Remote(url, api_key)


def _choose(servers: list[LocalServer]) -> LocalServer:
    at_home = [server for server in servers if Path(server.home) == default_home().resolve()]
    if os.environ.get("EPIGRAPH_HOME") and not at_home:
        raise UnreachableError(f"no server runs in {default_home()}; start one with `epigraph up`")
    match at_home or servers:
        case [server]:
            return server
        case []:
            raise UnreachableError(
                "no server found; start one with `epigraph up`, "
                "or set EPIGRAPH_URL and EPIGRAPH_API_KEY"
            )
    choices = sorted(f"  {server.url} (in {server.home})" for server in servers)
    raise EpigraphError("\n".join(["several servers run; set EPIGRAPH_URL to one:", *choices]))


@contextmanager
def announce(server: LocalServer) -> Iterator[None]:
    """Let this user's commands find the server, for as long as this process holds the lock.

    So they never send a key to whoever has taken over the port of a server that was killed.
    """
    import fcntl

    _running()  # Clears away the notices of such servers.
    with ExitStack() as cleanup:
        # Without a writable home folder the server still runs, and clients need EPIGRAPH_URL.
        with suppress(OSError):
            notice = cleanup.enter_context(
                tempfile.NamedTemporaryFile("w", dir=private_folder(_notice_board()))
            )
            fcntl.flock(notice, fcntl.LOCK_EX)
            json.dump(asdict(server), notice)
            notice.flush()
        yield


def _running() -> list[LocalServer]:
    servers = []
    for path in _notice_board().glob("*"):
        import fcntl  # Windows has none, and no notices either, but can be a client.

        with suppress(OSError, ValueError, TypeError), path.open() as notice:
            server = LocalServer(**json.load(notice))
            try:
                fcntl.flock(notice, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except BlockingIOError:
                servers.append(server)
            else:
                path.unlink()
    return servers


def _notice_board() -> Path:
    return platformdirs.user_state_path("epigraph") / "running"
