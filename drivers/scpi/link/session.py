"""One exchange with an instrument at a time: a message, its reply, the error queue, and getting back in step."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from nvna_cal.driver import LinkError, warn

from . import error_queue, messages
from .error_queue import Entry
from .transport import BinaryReply, Interface, Locked, ReplyTimeout, Transport, TransportError

_T = TypeVar("_T")
Field = str | bytes  # one query's part of a reply: text, or a binary block's data

FIRST_REPLY_WAIT = 2.0  # seconds, before a device clear is tried
BRIEF_WAIT = 0.3  # seconds, for a query that may get no reply, before the error queue is asked instead


@dataclass
class JoinedReply:
    """What came of a message that held queries and the error query.

    Attributes
    ----------
    answers : list of str or bytes
        The reply's fields, without those of the error queue. A refused query leaves none.
    errors : list of Entry
        What was in the error queue afterwards.
    earlier_errors : list of Entry
        What was in it beforehand, if that was asked too.
    """

    answers: list[Field] = field(default_factory=list)
    errors: list[Entry] = field(default_factory=list)
    earlier_errors: list[Entry] = field(default_factory=list)


class Session:
    """Runs exchanges over a transport. After an interrupted one it opens the transport afresh.

    `timeout`: seconds to wait for a reply.

    Attributes
    ----------
    identity : str
        The reply to ``*IDN?``.
    interface : Interface
        What the transport reached.
    openings : int
        How often the transport has been opened.
    joins : bool
        Whether several commands are put into one message.
    one_command : bool
        Whether that is never done, and settings that come joined are taken apart.
    has_error_queue : bool
        Whether the instrument keeps one. If not, errors show in its event status, and a query with a reply has none.
    joining_fault : str
        What made the session fall back to that by itself, or an empty string.
    """

    def __init__(self, transport: Transport, address: str, timeout: float):
        self.transport = transport
        self.address = address
        self.timeout = timeout
        self.identity = ""
        self.interface = Interface()
        self.openings = 0
        self.joins = False
        self.one_command = False
        self.has_error_queue = True
        self.joining_fault = ""
        self._refuses_in_silence = False
        self._answers_slowly = False
        self._answered: set[str] = set()
        self._in_step = False
        self._has_old_errors = False
        self._closed = False
        self._lock = threading.RLock()

    def open(self) -> None:
        """Connect, and make sure that the same instrument answers as before.

        Raises
        ------
        LinkError
            If none answers, or another one.
        """
        if self._closed:
            raise LinkError(f"The connection to {self.address} was closed. Connect again.")
        self._in_step = False
        try:
            identity = self._identify(self.timeout) if self.identity else self._first_contact()
        except TransportError as error:
            raise self._unreachable(error) from error
        if self.identity not in ("", identity):
            raise LinkError(f"{self.address} was {self.identity!r} and is now {identity!r}. Check the address.")
        self.identity = identity
        self._in_step = True

    def _first_contact(self) -> str:
        """Ask for the identity, and once more after a device clear, as half a message may lie in the input buffer.

        The clear is not sent unless it is needed, because it cancels a sweep's ``*OPC`` that another program awaits.
        """
        try:
            return self._identify(min(self.timeout, FIRST_REPLY_WAIT))
        except TransportError as error:
            if isinstance(error, Locked) or not self.openings:
                raise
        self._has_old_errors = True  # the queue is not asked yet, since this may be a model that nobody knows
        return self._identify(self.timeout)

    def _drop_old_errors(self) -> None:
        """What half a message caused before the first contact is not the fault of the coming one."""
        if self._has_old_errors:
            self._errors(self.timeout)
            self._has_old_errors = False

    def _identify(self, timeout: float) -> str:
        self.interface = self.transport.open()
        self.openings += 1
        self.transport.send("*IDN?")
        identity = self.transport.line(timeout).strip()
        if not identity:
            raise TransportError("an empty reply to *IDN?")
        return identity

    def close(self) -> None:
        """Disconnect for good."""
        self._closed = True
        self._in_step = False
        self.transport.close()

    def start_joining(self) -> None:
        """Join commands from here on, if the instrument answers three queries in one message.

        This is tried first, or a message that is refused whole would pass for so many options that are not fitted.
        The error query serves for it, since every instrument has that. Errors from before are dropped.
        """
        if self.joins or self.one_command or not self.interface.can_join:
            return
        for timeout in (min(self.timeout, FIRST_REPLY_WAIT), self.timeout):
            answers = self.ask([error_queue.QUERY] * 2, timeout).answers
            if len(answers) == 2 and all(map(error_queue.parse, answers)):
                self.joins = True
                return
            self.distrust()
        self.stop_joining("does not answer three queries in one message")

    def stop_joining(self, fault: str) -> None:
        """Fall back to one command a message, because the instrument has this `fault`."""
        self.joins = False
        self.one_command = True
        self.joining_fault = f"{self.name} {fault}"
        warn(
            f"{self.joining_fault}, so each command is sent alone, which is slower. "
            "To start that way, give --one-command, or one_command=True in Python."
        )

    def wait_for(self, queries: Sequence[str]) -> float:
        """Return the seconds to wait at first for `queries` that may be refused.

        An instrument that refuses in silence would cost a timeout for each option that it lacks. A brief wait is safe,
        because only the error queue can say that a query was refused, and a query without either is asked again.
        """
        if self._refuses_in_silence and not self._answers_slowly and not self._answered.issuperset(queries):
            return min(self.timeout, BRIEF_WAIT)
        return self.timeout

    def note_answered(self, queries: Sequence[str]) -> None:
        """Give `queries` the whole timeout from here on, as they are not refused."""
        self._answered.update(queries)

    def _note_silence(self, errors: Sequence[Entry]) -> None:
        if errors:
            self._refuses_in_silence = True
        elif self._refuses_in_silence:
            self._answers_slowly = True

    def exchange(
        self, command: str, read: Callable[[], _T], timeout: float, *, attempts: int = 1, data: bytes = b""
    ) -> _T:
        """Send a message, read its reply, and then read the error queue with a message of its own.

        `read`: reads the reply from the transport, if there is one.
        `timeout`: seconds to wait for the error queue.
        `attempts`: how often the message may be sent if the link fails.

        Raises
        ------
        RefusedError
            If the instrument queued an error.
        LinkError
            If every attempt failed.
        """
        with self._lock:
            for _ in range(attempts):
                try:
                    return self._attempt(command, data, read, timeout)
                except TransportError as error:
                    failure = error
        raise LinkError(
            f"{self.name} did not complete {command[:80]!r} ({failure}). "
            f"Check the connection and try again.{self._hint(failure)}"
        ) from failure

    def _attempt(self, command: str, data: bytes, read: Callable[[], _T], timeout: float) -> _T:
        self._begin()
        answered = False
        try:
            self._drop_old_errors()
            self._send([command], data)
            reply = read()
            answered = True
            errors = self._errors(timeout) if self.has_error_queue or reply is None else []
        except TransportError as failure:
            # A query that the instrument refuses sends nothing; only its error queue says why.
            silent = isinstance(failure, ReplyTimeout) and not answered
            errors = self._errors_if_listening() if silent else []
            errors = errors or self._errors_after_reopening()
            if silent:
                self._note_silence(errors)
            self._in_step = True
            if errors:
                raise error_queue.refusal(self.name, command, errors) from None
            raise
        self._in_step = True
        if errors:
            refusal = error_queue.refusal(self.name, command, errors)
            refusal.reply = reply if isinstance(reply, str) else None
            raise refusal
        return reply

    def send_alone(self, command: str) -> str:
        """Send one message once, and return the reply if it is a query. No error is asked for."""
        with self._lock:
            self._begin()
            try:
                self.transport.send(command)
                reply = self.transport.line(self.timeout) if messages.has_query(command) else ""
            except TransportError as error:
                raise LinkError(
                    f"{self.name} did not complete {command[:80]!r} ({error}). Check it and the connection."
                ) from error
            self._in_step = True
            return reply.strip(messages.WHITE_SPACE)

    def ask(
        self, queries: Sequence[str], timeout: float, *, binary: bool = False, optional: bool = False
    ) -> JoinedReply:
        """Send queries and the error query as one message, which costs one reply if all goes well.

        `timeout`: seconds to wait for the reply.
        `binary`: whether the first is answered with a binary block.
        `optional`: whether a refusal is likely. The error queue is then asked first as well, so that a reply comes at
        once even from an instrument that drops the rest of a message after an error.
        If the reply was lost, the result has no answers, and the transport has been opened afresh.
        """
        first = [error_queue.QUERY] if optional else []
        with self._lock:
            self._begin()
            try:
                self._drop_old_errors()
                self._send([*first, *queries, error_queue.QUERY])
                reply = self._sorted(self._read_fields(timeout, binary), optional)
            except TransportError as failure:
                errors = self._errors_if_listening() if isinstance(failure, ReplyTimeout) else []
                reply = JoinedReply(errors=errors + self._errors_after_reopening())
                if isinstance(failure, ReplyTimeout):
                    self._note_silence(reply.errors)
            self._in_step = True
            return reply

    def _send(self, commands: Sequence[str], data: bytes = b"") -> None:
        """Send `commands` as one message. Settings that lead up to the first one's query go ahead, each alone.

        A reply is unpredictable if its message also holds a setting that affects it (ZVA manual, issue 30, p. 593).
        They cost no reply: an error of theirs is found with the query's, and they are repeated with it.
        """
        first, *others = commands
        if ";" in first:
            *leading, last = messages.apart(first)
            if (self.one_command or messages.has_query(last)) and not any(map(messages.has_query, leading)):
                for setting in leading:
                    self.transport.send(setting)
                first = last
        self.transport.send(messages.join([first, *others]) if others else first, data)

    def _read_fields(self, timeout: float, binary: bool) -> list[Field]:
        reply = (
            self.transport.block(timeout, joined=True) if binary else BinaryReply(None, self.transport.line(timeout))
        )
        text = error_queue.read_rest(self.transport, reply.text, timeout)
        blocks = [] if reply.block is None else [reply.block]
        return [*blocks, *messages.split(text)]

    def _sorted(self, fields: list[Field], starts_with_errors: bool) -> JoinedReply:
        """Tell the answers from the error queue's entries, and empty the queue if it holds more."""
        reply = JoinedReply(fields)
        if starts_with_errors:
            reply.earlier_errors = error_queue.faults([error_queue.expect(fields.pop(0))])
        last = error_queue.parse(fields[-1]) if fields else None
        if last is None:  # the instrument dropped the rest of the message, or the reply is damaged
            reply.errors = error_queue.read(self.transport, self.timeout)
            if not reply.errors:
                raise TransportError("the reply ends without the error queue")
            return reply
        reply.answers = fields[:-1]
        if last.number != 0:
            reply.errors = error_queue.faults([last]) + error_queue.read(self.transport, self.timeout)
        return reply

    def _begin(self) -> None:
        """Whatever cuts the coming exchange short, even Ctrl-C, leaves the session marked as out of step."""
        if not self._in_step:
            self.open()
        self._in_step = False

    def distrust(self) -> None:
        """Open the transport afresh before the next exchange, because a reply made no sense."""
        self._in_step = False

    def _errors(self, timeout: float) -> list[Entry]:
        read = error_queue.read if self.has_error_queue else error_queue.read_event_status
        return read(self.transport, timeout)

    def _errors_if_listening(self) -> list[Entry]:
        """The queue may belong to this connection, so it is asked before the connection is dropped."""
        try:
            return self._errors(min(self.timeout, 1.0))
        except TransportError:
            return []

    def _errors_after_reopening(self) -> list[Entry]:
        self.open()
        self._in_step = False
        try:
            return self._errors(self.timeout)
        except TransportError as error:
            raise LinkError(
                f"{self.name} has stopped answering ({error}). Check it and the connection.{self._hint(error)}"
            ) from error

    @property
    def name(self) -> str:
        """The instrument as a sentence begins with it, such as "The N5245B"."""
        if "," in self.identity:
            return f"The {self.identity.split(',')[1].strip()}"
        return self.address

    def _unreachable(self, cause: TransportError) -> LinkError:
        if isinstance(cause, Locked):
            return LinkError(
                f"Another program has locked the instrument at {self.address}. "
                "Close that program, or wait until it has finished."
            )
        what = "Lost the connection to" if self.identity else "Nothing answers at"
        return LinkError(
            f"{what} {self.address} ({cause}). "
            f"Check the address, the cable and that remote control is on.{self._hint(cause)}"
        )

    def _hint(self, cause: TransportError) -> str:
        if isinstance(cause, ReplyTimeout):
            return f" If the instrument is only slow, raise --timeout, which is {self.timeout:g} s."
        return ""
