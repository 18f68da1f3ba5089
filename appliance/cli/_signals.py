"""Lets the long-running commands stop cleanly when they get a signal."""

import signal
import threading


def stop_event() -> threading.Event:
    """Returns an event that is set by SIGTERM, by Ctrl-C, or when the terminal closes.

    Poll the event. The signal handler runs in the main thread, so waiting for the event there could deadlock.
    """
    stopping = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN:  # a signal that is ignored, as under nohup, stays ignored
            signal.signal(number, lambda *_: stopping.set())
    return stopping
