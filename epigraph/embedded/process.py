"""A child process that does not outlive its supervisor."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import psutil

from epigraph.errors import EpigraphError

LAUNCHER = Path(__file__).with_name("launch.py")
POLL_SECONDS = 0.02
START_SECONDS = 300  # Recovery after a crash may have gigabytes to replay.
LOG_BYTES = 20_000_000


@dataclass
class Process:
    """One program, with its log and the record of its identity in `folder`.

    Start it from a thread that lasts: Linux sends `orphan_signal` when that thread ends.
    """

    name: str
    command: Sequence[str | Path]
    folder: Path
    environment: Mapping[str, str] = field(repr=False)
    user: int = field(default_factory=os.geteuid)
    stop_signal: signal.Signals = signal.SIGTERM
    orphan_signal: signal.Signals = signal.SIGKILL
    _child: subprocess.Popen[bytes] | None = field(default=None, init=False)
    _log_start: int = field(default=0, init=False)

    @property
    def log(self) -> Path:
        return self.folder / f"{self.name}.log"

    @property
    def _record(self) -> Path:
        return self.folder / f"{self.name}.pid"

    @property
    def pid(self) -> int:
        if self._child is None:
            raise EpigraphError(f"{self.name} has not been started")
        return self._child.pid

    @property
    def running(self) -> bool:
        return self._child is not None and self._child.poll() is None

    def start(self) -> None:
        """Start the program, after ending what is left of its previous life."""
        self.stop(patience=0)
        kill_recorded(self._record)
        launch = [sys.executable, "-I", "-S", str(LAUNCHER)]
        settings = map(str, (os.getpid(), self.orphan_signal.value, self.user))
        with self.log.open("ab") as log:
            self._log_start = log.tell()
            self._child = subprocess.Popen(
                [*launch, *settings, *map(str, self.command)],
                env=self.environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,  # Ctrl-C is for the supervisor, which stops parts in order.
            )
        self._record.write_text(_identity(self.pid))

    def wait_until(self, ready: Callable[[], bool]) -> None:
        deadline = time.monotonic() + START_SECONDS
        while not ready():
            if not self.running or time.monotonic() > deadline:
                self.stop(patience=0)
                raise self.failure()
            time.sleep(POLL_SECONDS)

    def run(self) -> None:
        """Run a program that ends by itself."""
        self.start()
        assert self._child is not None
        try:
            if self._child.wait() != 0:
                raise self.failure()
        finally:
            self.stop(patience=0)

    def failure(self) -> EpigraphError:
        lines = self.log.read_bytes()[self._log_start :].decode(errors="replace").splitlines()
        last_words = [line.removeprefix("Error: ")[:500] for line in lines[-3:]]
        return EpigraphError("\n  ".join([f"{self.name} failed (see {self.log})", *last_words]))

    def ask_to_stop(self) -> None:
        if self._child is not None:
            self._child.send_signal(self.stop_signal)

    def stop(self, patience: float = 60) -> None:
        self.ask_to_stop()
        self.reap(patience)

    def reap(self, patience: float) -> None:
        """Wait that long for the program to end, and kill whatever is left."""
        if self._child is None:
            return
        try:
            self._child.wait(patience)
        except subprocess.TimeoutExpired:
            kill(family(self._child.pid))
            self._child.wait()
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._child.pid, signal.SIGKILL)
        self._record.unlink(missing_ok=True)
        self._child = None

    def trim_log(self) -> None:
        """Move a long log aside. The program appends, so it carries on at the new end."""
        with suppress(FileNotFoundError):
            if self.log.stat().st_size > LOG_BYTES:
                self.log.with_suffix(".log.1").write_bytes(self.log.read_bytes())
                os.truncate(self.log, 0)
                self._log_start = 0


def kill_recorded(record: Path) -> None:
    """End the process that `record` names, with its descendants, if it is still that process."""
    with suppress(FileNotFoundError, ValueError, psutil.Error):
        identity = record.read_text()
        pid = int(identity.partition(" ")[0])
        if identity == _identity(pid):
            kill(family(pid))
    record.unlink(missing_ok=True)


def family(pid: int) -> list[psutil.Process]:
    process = psutil.Process(pid)
    return [process, *process.children(recursive=True)]


def kill(processes: Iterable[psutil.Process]) -> None:
    """Kill them, and wait until they are gone."""
    doomed = list(processes)
    for process in doomed:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    for process in doomed:
        while is_alive(process):
            time.sleep(POLL_SECONDS)


def is_alive(process: psutil.Process) -> bool:
    """A zombie is not, once its threads have ended: in a container nobody may ever reap it."""
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and (
            process.status() != psutil.STATUS_ZOMBIE or process.num_threads() > 1
        )
    return False


def _identity(pid: int) -> str:
    """Process ids are reused, so the time of birth goes with it."""
    return f"{pid} {psutil.Process(pid).create_time()}"
