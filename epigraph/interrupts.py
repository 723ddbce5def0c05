"""For commands that have something to clean up."""

import signal


def interrupt_on_signals() -> None:
    """Treat SIGTERM and a closed terminal like Ctrl-C, so that `with` blocks end properly."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # As under nohup.
        signal.signal(signal.SIGHUP, signal.default_int_handler)
