"""For commands that have something to clean up."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager


def interrupt_on_signals() -> None:
    """Treat SIGTERM and a closed terminal like Ctrl-C, so that `with` blocks end properly."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # As under nohup.
        signal.signal(signal.SIGHUP, signal.default_int_handler)


@contextmanager
def shielding_children() -> Iterator[None]:
    """Processes started meanwhile never see Ctrl-C, at which each would print a traceback."""
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGHUP})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)
