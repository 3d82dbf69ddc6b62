"""Stopping on request."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def stop_cleanly() -> Iterator[None]:
    """Make SIGTERM, which batch systems and containers send, raise KeyboardInterrupt as Ctrl-C does.

    Only the main thread can set a handler, and a program that has set its own keeps it.
    """
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
