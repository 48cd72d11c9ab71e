"""A SCPI connection in which no error goes unnoticed and no stale reply passes for data."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from numbers import Real as Number
from pathlib import Path

import numpy as np

from nvna_cal.driver import Complex, InputError, InstrumentError, Real

from . import error_queue, messages, queries, transport
from .error_queue import RefusedError
from .session import Session
from .transcript import Recorder, Replay
from .transport import Transport, TransportError
from .visa import VisaTransport

REPLAY = "replay:"
LARGEST_VALUE = 1e9  # in a trace or an error term
LARGEST_NUMBER = 1e13  # in a list that may hold frequencies


class Link:
    """An open connection to a SCPI instrument.

    The error queue is read after every message, and an error in it is raised as an `InstrumentError` that names the
    command. After an interrupted exchange the connection is opened afresh, which drops a reply that is still on its
    way. A query whose reply was lost is then sent once more; a setting never is. So every method that sends may raise
    an `InputError` for text that cannot be sent, a `RefusedError` for a queued error, or a `LinkError`.

    Parameters
    ----------
    address : str
        A VISA resource name, a host name, host:port, or ``replay:FILE`` for a recorded exchange.
    timeout : float
        Seconds to wait for a reply.
    ascii : bool
        Whether lists of numbers travel as text instead of as binary blocks.
    log : str or path, optional
        A file in which to record the exchange.
    visa_library : str
        pyvisa's name for the VISA library, such as "@py". By default a vendor's is used if one is installed.
    one_command : bool
        Whether each command has a message of its own, whatever the driver allows.

    Attributes
    ----------
    closing : contextlib.ExitStack
        Unwound when the link closes.

    Raises
    ------
    InputError
        If the address, the timeout or the log cannot be used.
    LinkError
        If no instrument answers, or another program has locked it.
    """

    def __init__(
        self,
        address: str,
        *,
        timeout: float = 10.0,
        ascii: bool = False,
        log: str | os.PathLike[str] | None = None,
        visa_library: str = "",
        one_command: bool = False,
    ):
        timeout = _checked_timeout(timeout)
        if not isinstance(address, str):
            raise InputError(f"An address is text, such as a host name, and not a {type(address).__name__}.")
        if not isinstance(log, str | os.PathLike | None):
            raise InputError(f"The log is a file's name, and not a {type(log).__name__}.")
        self.address = address
        self.ascii = ascii
        self.closing = ExitStack()
        self._is_answered: dict[str, bool] = {}
        self._noted: dict[str, str] | None = None
        self._session = Session(_transport_for(address, visa_library, timeout, log), address, timeout)
        self._session.one_command = one_command
        try:
            self._session.open()
        except BaseException:
            self.close()
            raise
        self.identity = self._session.identity

    @property
    def timeout(self) -> float:
        """Seconds to wait for a reply."""
        return self._session.timeout

    @timeout.setter
    def timeout(self, seconds: float) -> None:
        self._session.timeout = _checked_timeout(seconds)

    @property
    def openings(self) -> int:
        """How often the connection has been opened. A change means that a status or an error may have been lost."""
        return self._session.openings

    @property
    def joins(self) -> bool:
        """Whether several commands are put into one message at present."""
        return self._session.joins

    @property
    def joining_fault(self) -> str:
        """What the instrument did that made the link fall back to one command a message, or an empty string."""
        return self._session.joining_fault

    @property
    def is_gpib(self) -> bool:
        """Whether the instrument is reached over GPIB, directly or through a gateway."""
        return transport.is_gpib(self._session.interface.resource_name)

    @property
    def socket_address(self) -> tuple[str, int] | None:
        """The host and the TCP port, if the instrument is reached over a raw socket and this is no replay."""
        match = re.fullmatch(
            r"TCPIP\d*::\[?(.+?)]?::(\d+)::SOCKET", self._session.interface.resource_name, re.IGNORECASE
        )
        return (match[1], int(match[2])) if match and not self.address.startswith(REPLAY) else None

    def close(self) -> None:
        """Disconnect, and unwind `closing`."""
        with self.closing:
            self._session.close()

    def allow_joining(self) -> None:
        """Put several commands into one message from here on, so that fewer replies are waited for.

        A driver calls this if its instrument follows the message rules of IEEE 488.2. Without it, and always on
        pyvisa-sim, each command has a message of its own and the error queue costs a further reply.

        The link tries it first, which drops any errors from before. It falls back to one command a message, with a
        warning, if that trial fails, or if queries or repeatable settings later fail together and not alone.
        """
        self._session.start_joining()

    def stop_joining(self) -> None:
        """Give each command a message of its own from here on, as `one_command` does from the start."""
        self._session.joins = False
        self._session.one_command = True

    def use_event_status(self) -> None:
        """Find errors with ``*ESR?`` from here on, for an instrument with no error queue. Earlier ones are dropped."""
        self._session.has_error_queue = False
        self.query("*ESR?")

    def noted(self, text: str) -> str:
        """Put text that differs from run to run into the log, so that a replay can send the same commands.

        Parameters
        ----------
        text : str
            Such as the mark that tells this run's traces from another's.

        Returns
        -------
        str
            The same text or, in a replay, the recorded one.
        """
        return self._session.transport.noted(text)

    @contextmanager
    def noting_replies(self) -> Iterator[dict[str, str]]:
        """Yield a dict that gets each query for text which is answered inside the block, with its reply."""
        replies: dict[str, str] = {}
        self._noted = replies
        try:
            yield replies
        finally:
            self._noted = None

    def _note(self, commands: Sequence[str], replies: Sequence[str | None]) -> None:
        if self._noted is not None:
            self._noted |= {query: reply for query, reply in zip(commands, replies, strict=True) if reply is not None}

    def write(self, command: str, *, timeout: float | None = None) -> None:
        """Send a command that has no reply. It is never repeated, as a second copy may not do the same as the first.

        Parameters
        ----------
        command : str
            The command.
        timeout : float, optional
            Seconds to allow it, in place of the link's.
        """
        messages.require_sendable(command)
        # SYST:ERR? gets a message of its own, because R&S analysers check a setting only at the end of its line.
        self._session.exchange(command, lambda: None, timeout or self.timeout)

    def try_write(self, command: str) -> bool:
        """Send a command that the work can do without, so that no error in the queue stops it.

        Parameters
        ----------
        command : str
            The command.

        Returns
        -------
        bool
            False if it was refused. An error of another origin, such as an overload, is a warning.
        """
        try:
            self.write(command)
        except RefusedError as error:
            error_queue.warn_of(self._session.name, [entry for entry in error.entries if entry.is_event])
            return all(entry.is_event for entry in error.entries)
        return True

    def write_all(self, commands: Sequence[str], *, repeatable: bool = False) -> None:
        """Send several commands in as few messages as is safe, and stop after the first message with an error.

        A command that changes the power or the signal path, starts or stops a sweep, or deletes something is sent
        alone, once everything before it has been accepted. The others may take effect although a neighbour is
        refused, and in any order. Where that matters, use two calls.

        Parameters
        ----------
        commands : sequence of str
            Commands without replies, each with its full header.
        repeatable : bool
            Whether sending them twice does no harm. A refused message is then repeated command by command, so that
            the error names the one at fault. Otherwise the error shows the whole message.
        """
        for group in self._grouped(commands, messages.may_join_setting):
            try:
                self.write(messages.join(group))
            except RefusedError as error:
                if not repeatable or len(group) == 1:
                    raise
                for command in group:
                    self.write(command)
                if not all(entry.may_blame_joining for entry in error.entries):
                    raise
                self._session.stop_joining("refuses settings in one message that it takes one by one")

    def query(self, command: str, *, timeout: float | None = None, alone: bool = False) -> str:
        """Ask for a reply that is text.

        Parameters
        ----------
        command : str
            The query.
        timeout : float, optional
            Seconds to wait, in place of the link's.
        alone : bool
            Whether to keep even the error query out of its message.

        Returns
        -------
        str
            The reply, without white space around it.
        """
        messages.require_sendable(command)
        wait = timeout or self.timeout
        if self._is_joined([command]) and not alone:
            (reply,) = queries.joined_texts(self._session, [command], wait)
        else:
            reply = queries.text(self._session, command, wait)
        self._note([command], [reply])
        return reply

    def send_alone(self, command: str) -> str:
        """Send one message and nothing else, to an instrument whose error queue belongs to another program.

        Parameters
        ----------
        command : str
            A command or a query. It is never repeated.

        Returns
        -------
        str
            The reply to a query, or an empty string.
        """
        messages.require_sendable(command)
        return self._session.send_alone(command)

    def query_all(self, commands: Sequence[str]) -> list[str]:
        """Ask several queries in one message. After a refusal they are asked one by one, to name the one at fault.

        Parameters
        ----------
        commands : sequence of str
            Queries whose replies are text, each with its full header.

        Returns
        -------
        list of str
            A reply for each.
        """
        replies = []
        for group in self._grouped(commands, messages.may_join_query):
            if self._is_joined(group):
                replies += queries.joined_texts(self._session, group, self.timeout)
            else:
                replies.append(queries.text(self._session, group[0], self.timeout))
        self._note(commands, replies)
        return replies

    def try_query(self, command: str) -> str | None:
        """Ask a query that the instrument may refuse, as it does for an option that is not fitted.

        Parameters
        ----------
        command : str
            The query.

        Returns
        -------
        str or None
            The reply, or None if the query was refused. A reply that came is kept, and an error beside it is a warning.

        Raises
        ------
        RefusedError
            If no reply came, and the error does not say that what was asked for is absent.
        """
        return self.try_query_all([command])[0]

    def answered(self, commands: Sequence[str]) -> list[str]:
        """Find out which of some queries the instrument has. Each is tried once for a connection.

        Parameters
        ----------
        commands : sequence of str
            Queries that the work can do without, and that an instrument has either always or never.

        Returns
        -------
        list of str
            Those that it answers.
        """
        new = [command for command in commands if command not in self._is_answered]
        for command, reply in zip(new, self.try_query_all(new), strict=True):
            self._is_answered[command] = reply is not None
        return [command for command in commands if self._is_answered[command]]

    def try_query_all(self, commands: Sequence[str]) -> list[str | None]:
        """Ask several queries that the instrument may refuse. If it refuses any, they are asked one by one.

        Parameters
        ----------
        commands : sequence of str
            Queries that do not clear what they read, each with its full header.

        Returns
        -------
        list of str or None
            A reply for each, or None where it was refused.
        """
        replies: list[str | None] = []
        for group in self._grouped(commands, messages.may_join_query):
            if self._is_joined(group):
                replies += queries.joined_optional_texts(self._session, group)
            else:
                replies.append(queries.optional_text(self._session, group[0], joined=False))
        self._note(commands, replies)
        return replies

    def number(self, command: str) -> float:
        """Ask for one number.

        Parameters
        ----------
        command : str
            The query.

        Returns
        -------
        float
            The reply, in the instrument's unit.
        """
        return self.number_all([command])[0]

    def number_all(self, commands: Sequence[str]) -> list[float]:
        """Ask for several numbers in one message.

        Parameters
        ----------
        commands : sequence of str
            Queries that are each answered with one number.

        Returns
        -------
        list of float
            A number for each, in the instrument's unit.
        """
        numbers = []
        for query, reply in zip(commands, self.query_all(commands), strict=True):
            try:
                numbers.append(float(reply))
            except ValueError:
                raise self.puzzled(query, reply) from None
        return numbers

    def puzzled(self, command: str, reply: str) -> InstrumentError:
        """Word the error for a reply that a driver does not understand.

        Parameters
        ----------
        command : str
            The query.
        reply : str
            What it was answered with.

        Returns
        -------
        InstrumentError
            To be raised.
        """
        return InstrumentError(
            f"{self._session.name} answered {command!r} with {reply[:60]!r}, which is not understood. "
            f"{error_queue.REPORT_IT}"
        )

    def reals(self, command: str, count: int, largest: float) -> Real:
        """Ask for a list of numbers, in the format that the driver has set: ASCII or little-endian REAL,64.

        Parameters
        ----------
        command : str
            The query.
        count : int
            How many numbers must come.
        largest : float
            The largest magnitude that makes sense. A reply with a larger one counts as damaged.

        Returns
        -------
        numpy.ndarray
            Shape (count,).
        """
        messages.require_sendable(command)
        return queries.number_list(self._session, command, messages.NumberList(count, largest, self.ascii))

    def reals_of_any_length(self, command: str) -> Real:
        """Ask `command` for a list of numbers whose length is not known, in the format that the driver has set."""
        reply = self.query(command, alone=True) if self.ascii else self.block(command)
        count = reply.count(",") + 1 if isinstance(reply, str) else len(reply) // 8
        try:
            return messages.NumberList(count, LARGEST_NUMBER, self.ascii).decode(reply)
        except TransportError as error:
            raise InstrumentError(f"The reply of {self._session.name} to {command!r} is unusable: {error}.") from error

    def block(self, command: str) -> bytes:
        """Ask `command` for a binary block of definite length, such as a file, and return its data."""
        messages.require_sendable(command)
        return queries.block(self._session, command)

    def complexes(self, command: str, count: int) -> Complex:
        """Ask for a list of complex numbers, which come as pairs of real and imaginary parts.

        Parameters
        ----------
        command : str
            The query.
        count : int
            How many complex numbers must come.

        Returns
        -------
        numpy.ndarray
            Shape (count,).
        """
        return self.reals(command, 2 * count, LARGEST_VALUE).view(complex)

    def complexes_all(self, commands: Sequence[str], count: int) -> list[Complex]:
        """Ask for several lists of complex numbers, such as all the traces of a sweep.

        Each costs one reply. IEEE 488.2 allows several blocks in a reply, but no vendor's manual at hand shows that,
        and a relay that expects one block loses its place at a line feed in the second.

        Parameters
        ----------
        commands : sequence of str
            The queries. Each may start by selecting its trace, with ``;:`` after that. The selection is sent ahead.
        count : int
            How many complex numbers each list must have.

        Returns
        -------
        list of numpy.ndarray
            For each query an array of shape (count,).
        """
        return [self.complexes(command, count) for command in commands]

    def write_complexes(self, command: str, values: Complex) -> None:
        """Send a list of complex numbers, as pairs of real and imaginary parts.

        Parameters
        ----------
        command : str
            The command, up to and with the comma that the data follows.
        values : numpy.ndarray
            Shape (count,).
        """
        messages.require_sendable(command)
        pairs = np.ascontiguousarray(values).view(float)
        if self.ascii:
            self.write(command + messages.as_text(pairs))
        else:
            self._session.exchange(command, lambda: None, self.timeout, data=messages.as_block(pairs))

    def write_block(self, command: str, data: bytes) -> None:
        """Send a `command`, up to and with its comma, and then `data`, such as a file, as a binary block."""
        messages.require_sendable(command)
        self._session.exchange(command, lambda: None, self.timeout, data=messages.with_header(data))

    def _grouped(self, commands: Sequence[str], may_join: Callable[[str], bool]) -> Iterator[list[str]]:
        """Yield the commands of each message. The link may stop joining between two of them."""
        if isinstance(commands, str):
            raise InputError(f"Give a list of commands, not the one string {commands[:60]!r}.")
        for command in commands:
            messages.require_sendable(command)
        for group in messages.grouped(commands, may_join):
            if self._session.joins:
                yield group
            else:
                yield from ([command] for command in group)

    def _is_joined(self, group: list[str]) -> bool:
        """Whether the error query goes into the same message as this group of queries."""
        return self._session.joins and messages.may_join_query(group[0])


def _checked_timeout(seconds: float) -> float:
    if not isinstance(seconds, Number) or not 0 < seconds < 1e6:
        raise InputError("The timeout is a number of seconds above 0.")
    return float(seconds)


def _transport_for(address: str, visa_library: str, timeout: float, log: str | os.PathLike[str] | None) -> Transport:
    carrier: Transport
    if address.startswith(REPLAY):
        carrier = Replay(Path(address.removeprefix(REPLAY)))
    else:
        carrier = VisaTransport(address, visa_library, timeout)
    if log:
        return Recorder(carrier, Path(log))
    return carrier
