"""Recording an exchange with an instrument, and replaying it in the instrument's place.

A log has one event a line. Its first character says which, and a space follows:

- ``@`` the program and version that wrote the log; those of 1.0.0 lack this line
- ``=`` the link was opened
- ``:`` the resource name that it reached, then a tab and ``single`` if commands cannot be joined there
- ``>`` a message that was sent, then a tab and its binary block in base64, if it has one
- ``<`` a reply that is text
- ``#`` a reply's binary block in base64, then a tab and the text after it
- ``!`` a failure
- ``~`` text of the driver's that differs from run to run
"""

import base64
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path

import numpy as np

from nvna_cal.driver import InputError, InstrumentError, warn
from nvna_cal.files.text import decode

from .transport import BinaryReply, Interface, Locked, ReplyTimeout, Transport, TransportError

PROGRAM = "nvna-cal"
UNMARKED_WRITER = f"{PROGRAM} 1.0.0"


def _this_program() -> str:
    return f"{PROGRAM} {version(PROGRAM)}"


def _escaped(text: str) -> str:
    return text.encode("unicode_escape").decode("ascii")


def _unescaped(text: str) -> str:
    return text.encode("ascii").decode("unicode_escape")


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode("ascii")


def _message_event(command: str, data: bytes) -> str:
    if data:
        return f"{_escaped(command)}\t{_base64(data)}"
    return _escaped(command)


class Recorder(Transport):
    """A transport that writes everything that passes through another one into a log.

    Raises
    ------
    InputError
        If the log cannot be written.
    """

    def __init__(self, transport: Transport, path: Path):
        self._transport = transport
        self._path = path
        self._failure: OSError | None = None
        try:
            self._file = path.open("w", encoding="ascii", newline="\n", buffering=1)
        except OSError as error:
            raise InputError(f"Cannot write the log {path}: {error.strerror}. Check the folder.") from error
        self._note("@", _this_program())

    def _note(self, mark: str, text: str) -> None:
        # A full disk must not keep the analyser from being put back.
        if self._failure or self._file.closed:
            return
        try:
            self._file.write(f"{mark} {text}\n")
        except OSError as error:
            self._failure = error

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except TransportError as error:
            self._note("!", _escaped(str(error)))
            raise

    def open(self) -> Interface:
        """Open, and note what was reached."""
        self._note("=", "open")
        with self._noting_failure():
            interface = self._transport.open()
        remark = "" if interface.can_join else "\tsingle"
        self._note(":", _escaped(interface.resource_name) + remark)
        return interface

    def close(self) -> None:
        """Close the log as well, and warn if it is not whole."""
        self._transport.close()
        if self._file.closed:
            return
        try:
            self._file.close()
        except OSError as error:
            self._failure = self._failure or error
        if self._failure:
            warn(
                f"The log {self._path} is cut short ({self._failure.strerror}), so it will not replay. "
                "To have a whole one, make room or choose another folder, and run this again."
            )

    def send(self, command: str, data: bytes = b"") -> None:
        """Note the message, then send it."""
        self._note(">", _message_event(command, data))
        with self._noting_failure():
            self._transport.send(command, data)

    def line(self, timeout: float) -> str:
        """Read the text, then note it."""
        with self._noting_failure():
            reply = self._transport.line(timeout)
        self._note("<", _escaped(reply))
        return reply

    def block(self, timeout: float, joined: bool) -> BinaryReply:
        """Read the block, then note it."""
        with self._noting_failure():
            reply = self._transport.block(timeout, joined)
        if reply.block is not None:
            self._note("#", _base64(reply.block) + "\t" + _escaped(reply.text))
        else:
            self._note("<", _escaped(reply.text))
        return reply

    def noted(self, text: str) -> str:
        """Note the text."""
        self._note("~", _escaped(text))
        return text


class Replay(Transport):
    """A transport that answers from a log, and fails as soon as anything but the recorded message is sent.

    Raises
    ------
    InputError
        If the file cannot be read, or is no log.

    Warns
    -----
    CalibrationWarning
        If another version wrote it.
    """

    def __init__(self, path: Path):
        self._path = path
        self._position = 0
        try:
            self._events = decode(path.read_bytes()).split("\n")
        except OSError as error:
            raise InputError(f"Cannot read the log {path}: {error.strerror}. Give a file that --log wrote.") from error
        marked_writer = self._take_if("@")
        if self._upcoming() != "= open":
            raise InputError(f"{path} is not the log of an exchange. Give a file that --log wrote.")
        self._advice = "Replay it with the options that it was recorded with."
        if marked_writer != _this_program():
            self._advice = (
                f"It was recorded by {marked_writer or UNMARKED_WRITER}, and this is {_this_program()}. "
                "Replay it with the version that recorded it, or record it again."
            )
            warn(f"The log {path} may not replay, since versions send different commands. {self._advice}")

    def _upcoming(self) -> str:
        """Return the next event, passing over blank lines."""
        while self._position < len(self._events):
            if event := self._events[self._position].strip():
                return event
            self._position += 1
        return "the end"

    def _take_if(self, mark: str) -> str | None:
        """Return the next event's text and move on, if it is of this kind."""
        event = self._upcoming()
        if not event.startswith(mark):
            return None
        self._position += 1
        return event[2:]

    def _take(self, mark: str, deed: str) -> str:
        text = self._take_if(mark)
        if text is None:
            raise self._mismatch(deed)
        return text

    def _mismatch(self, deed: str) -> InstrumentError:
        return InstrumentError(
            f"{self._path}, line {self._position + 1}: the log has {self._upcoming()[:80]!r}, "
            f"but the driver {deed}. {self._advice}"
        )

    def _fail_if_recorded(self) -> None:
        cause = self._take_if("!")
        if cause is None:
            return
        for known in (ReplyTimeout(), Locked()):
            if cause == str(known):
                raise known
        raise TransportError(cause)

    @contextmanager
    def _decoding(self) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            raise InputError(
                f"{self._path}, line {self._position}: this reply is damaged. Record the log again."
            ) from error

    def open(self) -> Interface:
        """Report the interface that was recorded."""
        self._take("=", "opened the link")
        self._fail_if_recorded()
        recorded = self._take_if(":")
        if recorded is None:
            return Interface()
        name, _, remark = recorded.partition("\t")
        return Interface(name, can_join=not remark)

    def close(self) -> None:
        """Do nothing, as the log has been read whole."""

    def send(self, command: str, data: bytes = b"") -> None:
        """Compare the message with the recorded one."""
        event = self._upcoming()
        if not event.startswith(">") or not _alike(event[2:], _message_event(command, data)):
            raise self._mismatch(f"sent {command[:80]!r}")
        self._position += 1
        self._fail_if_recorded()

    def line(self, timeout: float) -> str:
        """Return the recorded text at once."""
        self._fail_if_recorded()
        with self._decoding():
            return _unescaped(self._take("<", "expected a reply"))

    def block(self, timeout: float, joined: bool) -> BinaryReply:
        """Return the recorded block at once."""
        recorded = self._take_if("#")
        if recorded is None:
            return BinaryReply(None, self.line(timeout))
        block, _, text = recorded.partition("\t")
        with self._decoding():
            return BinaryReply(base64.b64decode(block), _unescaped(text))

    def noted(self, text: str) -> str:
        """Return the recorded text."""
        with self._decoding():
            return _unescaped(self._take("~", f"noted {text[:80]!r}"))


def _alike(recorded: str, sent: str) -> bool:
    """Compare two messages. Computed numbers may differ in their last bits from one machine to another."""
    if recorded == sent:
        return True
    try:
        recorded_words, recorded_numbers = _words_and_numbers(recorded)
        sent_words, sent_numbers = _words_and_numbers(sent)
    except ValueError:
        return False
    if recorded_words != sent_words or len(recorded_numbers) != len(sent_numbers):
        return False
    return bool(np.allclose(recorded_numbers, sent_numbers, rtol=1e-9, atol=1e-14))


def _words_and_numbers(event: str) -> tuple[list[str], list[float]]:
    """Split an upload into its command, with the term and its two ports, and its data."""
    command, _, encoded = event.partition("\t")
    if encoded:
        block = base64.b64decode(encoded)
        header_length = 2 + int(block[1:2])
        return [command], np.frombuffer(block[header_length:], "<f8").tolist()
    fields = command.split(",")
    return fields[:3], [float(field) for field in fields[3:]]
