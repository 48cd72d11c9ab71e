"""What may happen to the process of a command: its output goes away or lacks a symbol, or it is told to stop.

None of that may keep a result from being saved, or the analyser from being put back.
"""

import _thread
import codecs
import errno
import io
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, TextIO

from ..interruptions import handled_by, stop_signals

# Windows reports a closed pipe as EINVAL, and a closed terminal gives EIO.
_NOBODY_READS = (errno.EPIPE, errno.EINVAL, errno.EIO)

ERROR_HANDLER = "nvna-cal-spell-out"  # for the `errors` of a text stream
# For an encoding that lacks these, as a Windows code page lacks Ω.
_SPELLINGS = {
    "Ω": "Ohm",
    "Γ": "Gamma",
    "µ": "u",
    "°": " deg",
    "±": "+/-",
    "−": "-",
    "×": "x",
    "√": "sqrt ",
    "…": "...",
    "─": "-",
}

PATIENCE = 10.0  # s for which further signals are ignored, so that they cannot cut the tidying short


class LastingStream:
    """Stands in for stdout or stderr, and drops all text after the first that cannot be written.

    Attributes
    ----------
    fault : OSError or None
        Why text was dropped that somebody still wanted, as on a full disk.
    """

    def __init__(self, stream: TextIO, shows_questions: bool):
        self._stream = stream
        self._shows_questions = shows_questions
        self._is_gone = False
        self.fault: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._outlasting():
            if not self._is_gone:
                self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._outlasting():
            if not self._is_gone:
                self._stream.flush()

    @contextmanager
    def _outlasting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._is_gone = True
            if error.errno not in _NOBODY_READS and not isinstance(error, BrokenPipeError):
                self.fault = error
            if self._shows_questions:
                sys.stdin = io.StringIO()  # no key can answer a question that was not seen
            # Python flushes the stream as it ends, and would change the exit code if that failed.
            with suppress(OSError), open(os.devnull, "w") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._stream.fileno())


@contextmanager
def lasting_output() -> Iterator[LastingStream]:
    """Put stand-ins in place of stdout and stderr, and give that of stdout."""
    if threading.current_thread() is not threading.main_thread():  # the streams are those of some other program
        yield LastingStream(io.StringIO(), shows_questions=False)
        return
    former = sys.stdin, sys.stdout, sys.stderr
    output = LastingStream(sys.stdout or io.StringIO(), shows_questions=True)
    sys.stdout, sys.stderr = output, LastingStream(sys.stderr or io.StringIO(), shows_questions=False)
    try:
        yield output
    finally:
        sys.stdin, sys.stdout, sys.stderr = former


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    lacking = error.object[error.start : error.end]
    return "".join(_SPELLINGS.get(character, "?") for character in lacking), error.end


codecs.register_error(ERROR_HANDLER, _spell_out)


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
