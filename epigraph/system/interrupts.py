"""For commands that have something to clean up."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager


def _hang_ups() -> list[signal.Signals]:
    """Windows has no such signal."""
    return [signal.SIGHUP] if hasattr(signal, "SIGHUP") else []


def interrupt_on_signals() -> None:
    """Treat SIGTERM and a closed terminal like Ctrl-C, so that `with` blocks end properly."""
    heeded = (number for number in _hang_ups() if signal.getsignal(number) != signal.SIG_IGN)
    for number in (signal.SIGINT, signal.SIGTERM, *heeded):  # Under nohup, it stays ignored.
        signal.signal(number, signal.default_int_handler)


@contextmanager
def shielding_children() -> Iterator[None]:
    """Processes started meanwhile never see Ctrl-C, at which each would print a traceback."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, *_hang_ups()})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)
