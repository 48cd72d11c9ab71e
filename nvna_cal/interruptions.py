"""Choosing the moment at which Ctrl-C, or another signal to stop, takes effect.

Only the main thread receives signals, so in any other all of this does nothing.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

# Ctrl-C, being told to stop, a closed terminal, and Ctrl-Break on Windows. No system has them all.
_SIGNAL_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
_MOST_PUT_OFF = 5  # whoever presses Ctrl-C more often than this means it


def stop_signals() -> list[int]:
    """Return the signals to stop that this thread can take over."""
    if threading.current_thread() is not threading.main_thread():
        return []
    numbers = [getattr(signal, name) for name in _SIGNAL_NAMES if hasattr(signal, name)]
    # nohup asks for a signal to be ignored, and None is a handler that Python could not put back.
    return [number for number in numbers if signal.getsignal(number) not in (signal.SIG_IGN, None)]


@contextmanager
def handled_by(handler: Callable[[int, object], None], numbers: list[int]) -> Iterator[None]:
    """Give these signals to `handler`, and back to their former handlers afterwards."""
    with ExitStack() as former_handlers:
        for number in numbers:
            former_handlers.callback(signal.signal, number, signal.signal(number, handler))
        yield


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Put off a signal to stop until the block has ended, for short work that must not be left half done."""
    received: list[int] = []

    def put_off(number: int, _: object) -> None:
        received.append(number)
        if len(received) > _MOST_PUT_OFF:
            raise KeyboardInterrupt

    try:
        with handled_by(put_off, stop_signals()):
            yield
    finally:
        if received:
            signal.raise_signal(received[0])


@contextmanager
def tidying_first() -> Iterator[None]:
    """Let the block tidy up before the program ends on a signal, such as SIGTERM, that would end it on the spot."""
    received: list[int] = []

    def unwind(number: int, _: object) -> None:
        received.append(number)
        raise SystemExit(128 + number)

    try:
        with handled_by(unwind, [number for number in stop_signals() if signal.getsignal(number) == signal.SIG_DFL]):
            yield
    finally:
        if received:
            signal.raise_signal(received[0])
