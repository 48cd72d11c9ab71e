"""Output that can go away, as a closed pipe or terminal does, without stopping the saving or the tidying."""

import errno
import io
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

# Windows reports a closed pipe as EINVAL, and a closed terminal gives EIO.
_NOBODY_READS = (errno.EPIPE, errno.EINVAL, errno.EIO)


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
