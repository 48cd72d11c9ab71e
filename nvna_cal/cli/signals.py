"""Making every way of stopping the program put the analyser back, as Ctrl-C does."""

import _thread
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from ..interruptions import handled_by, stop_signals

PATIENCE = 10.0  # s for which further signals are ignored, so that they cannot cut the tidying short


@contextmanager
def orderly_stop() -> Iterator[None]:
    """Turn the first signal to stop into a KeyboardInterrupt, and ignore those that follow it closely.

    Only the main thread receives signals, so in any other this does nothing.
    """
    last_stop = float("-inf")

    def stop(*_: object) -> None:
        nonlocal last_stop
        if time.monotonic() - last_stop > PATIENCE:
            last_stop = time.monotonic()
            raise KeyboardInterrupt

    with ExitStack() as former_handlers:
        if threading.current_thread() is threading.main_thread():
            former_handlers.enter_context(handled_by(stop, stop_signals()))
            former_handlers.enter_context(_stop_when_the_window_closes())
        yield


@contextmanager
def _stop_when_the_window_closes() -> Iterator[None]:
    """Windows ends a program as soon as its console handler returns, so this one waits for the tidying."""
    if sys.platform != "win32":
        yield
    else:
        import ctypes

        close_logoff_or_shutdown = (2, 5, 6)
        is_tidy = threading.Event()

        def on_console_event(event: int) -> bool:
            if event not in close_logoff_or_shutdown:
                return False
            _thread.interrupt_main()
            is_tidy.wait(PATIENCE)  # Windows itself waits for about 5 s
            return True

        handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(on_console_event)
        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
        try:
            yield
        finally:
            is_tidy.set()
            ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, False)
