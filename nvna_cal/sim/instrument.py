"""What every simulated instrument does: carrying out a message, and the common commands of IEEE 488.2."""

import re
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextvars import ContextVar

from . import scpi, syntax
from .faults import COMMAND_FAULTS, FaultInjection
from .scpi import Call, Reply, ScpiError, command, setting
from .status import StatusReporting

LONGEST_NOTED_MESSAGE = 4096  # characters
_STRAY_ERROR = (332, "Receiver overload")

# A server sets this in each client's thread. It says whether a device clear has ended the wait of *OPC? or *WAI.
wait_abandoned: ContextVar[Callable[[], bool]] = ContextVar("wait_abandoned", default=lambda: False)


def without_suffixes(header: str) -> str:
    """Return `header` in capitals, without the numbers of channels, ports and the like."""
    return re.sub(r"(?<=[A-Z])\d+(?=[:?]|$)", "", header.upper())


class Instrument(StatusReporting, FaultInjection):
    """A SCPI instrument with no function of its own. A subclass adds commands and overrides the hooks.

    `lock`: held while a message is carried out. The instruments of one bench share it.

    Attributes
    ----------
    identity, options : str
        The replies to ``*IDN?`` and ``*OPT?``.
    signed : bool
        Whether numbers carry a plus sign, as Keysight's do.
    continues_after_error : bool
        Whether the rest of a message is carried out after an error, as by R&S analysers, or dropped.
    silent_after_error : bool
        Whether a message with an error gets no reply at all, not even to the queries before it.
    most_commands : int or None
        How many commands it takes in one message. The rest are refused.
    most_settings : int or None
        How many commands without a reply it carries out in one message. The rest are ignored without an error.
    lacks : set of str
        Headers that this unit does not know, in the form that `without_suffixes` gives, such as "SOUR:POW:ATT:AUTO?".
    received, executed : deque of str
        The latest messages, and the latest single commands in them with their full headers.
    replies : int
        How many replies have been sent over the network.
    latency : float
        Seconds by which each of them is delayed.
    """

    identity = ""
    options = "0"
    signed = False
    continues_after_error = False
    silent_after_error = False
    most_commands: int | None = None
    most_settings: int | None = None

    def __init__(self, lock: threading.RLock):
        StatusReporting.__init__(self, lock)
        FaultInjection.__init__(self)
        self.received: deque[str] = deque(maxlen=100_000)
        self.executed: deque[str] = deque(maxlen=100_000)
        self.lacks: set[str] = set()
        self.replies = 0
        self.latency = 0.0

    def before(self, header: str) -> None:
        """Let time pass before a command, or refuse it."""

    def after(self) -> None:
        """Act on the state that a message has left."""

    def busy(self) -> bool:
        """Say whether an overlapped command, such as a sweep, is still running."""
        return False

    def reset(self) -> None:
        """Take the settings that ``*RST`` gives. The status registers and the error queue stay."""

    def installed_options(self) -> str:
        """Return the reply to ``*OPT?``."""
        return self.options

    def trigger(self) -> None:
        """Act on ``*TRG``, or on the trigger message of HiSLIP or VXI-11."""
        raise ScpiError(-211)

    def execute(self, message: bytes) -> bytes | None:
        """Carry out a message.

        Returns the reply without its line feed. A query that fails adds nothing to it.
        """
        replies: list[bytes] = []
        with self.lock:
            self.received.append(message[:LONGEST_NOTED_MESSAGE].decode("latin-1").strip())
            try:
                commands = syntax.commands(message)
                if self.most_commands is not None or self.most_settings is not None:
                    commands = self._taken(commands)
                for each in commands:
                    if each.waits and not self._wait():
                        break
                    if self._carry_out(each, replies):
                        continue
                    if self.silent_after_error:
                        replies.clear()
                    if self.silent_after_error or not self.continues_after_error:
                        break
            except ScpiError as error:  # the rest cannot be parsed
                self.queue_error(error)
            self.after()
        return b";".join(replies) if replies else None

    def _taken(self, commands: Iterator[syntax.Command]) -> Iterator[syntax.Command]:
        """Yield as many of a message's `commands` as this unit takes."""
        settings = 0
        for count, each in enumerate(commands):
            if count == self.most_commands:
                raise ScpiError(-102)
            settings += not each.is_query
            if each.is_query or self.most_settings is None or settings <= self.most_settings:
                yield each

    def _carry_out(self, received: syntax.Command, replies: list[bytes]) -> bool:
        """Add the command's reply to the others, and say whether it was accepted."""
        self.executed.append(received.text)
        self._reply_waiting = bool(replies)
        kind: type = type(self)
        try:
            name, suffixes = scpi.find(kind, received.header)
            call = Call(suffixes, received.arguments, received.is_query)
            self.before(received.header)
            if self.lacks or self.faults:
                self._misbehave(received)
            reply = getattr(self, name)(call)
            if call.used < len(call.arguments):
                raise ScpiError(-108)
        except ScpiError as error:
            self.queue_error(error, received.header)
            return False
        if isinstance(reply, str):
            reply = reply.encode("latin-1")
        if reply is not None:
            replies.append(reply)
        return True

    def _misbehave(self, received: syntax.Command) -> None:
        if without_suffixes(received.header) in self.lacks:
            raise ScpiError(-113)
        fault = self.strikes(COMMAND_FAULTS, received.text)
        if fault == "stray-error":
            self.queue_error(ScpiError(*_STRAY_ERROR))
        elif fault == "error-for-reply":
            raise ScpiError(*_STRAY_ERROR)
        elif fault == "conflict":
            raise ScpiError(-221)

    def _wait(self) -> bool:
        """Wait for the overlapped commands while other clients are served. False if the wait was abandoned."""
        abandoned = wait_abandoned.get()
        self.after()
        while self.busy():
            if abandoned():
                return False
            self.lock.release()
            time.sleep(0.005)
            self.lock.acquire()
        return True

    def show(self, value: object) -> str:
        """Write a value as this instrument's replies do."""
        if isinstance(value, str):
            return value
        if isinstance(value, bool):
            return "1" if value else "0"
        if isinstance(value, int) and self.signed:
            return f"{value:+d}"
        if isinstance(value, float) and self.signed:
            mantissa, exponent = f"{value:+.11E}".split("E")
            return f"{mantissa}E{exponent.zfill(4)}"
        if isinstance(value, float):
            return f"{value:.15g}"
        return str(value)

    _reply_latency = setting("SIM:LATency", "latency", lambda call: call.number(0, 0, 60))

    @command("*IDN?")
    def _identify(self, call: Call) -> Reply:
        return self.identity

    @command("*OPT?")
    def _list_options(self, call: Call) -> Reply:
        return self.installed_options()

    @command("*TST?")
    def _self_test(self, call: Call) -> Reply:
        return self.show(0)

    @command("*RST")
    def _common_reset(self, call: Call) -> None:
        self._awaiting_completion = False
        self.reset()

    @command("*TRG")
    def _common_trigger(self, call: Call) -> None:
        self.trigger()

    @command("*OPC?", "*WAI")
    def _report_completion(self, call: Call) -> Reply:
        return self.show(1) if call.is_query else None  # execute() has done the waiting

    @command("SIM:REPLies?")
    def _count_replies(self, call: Call) -> Reply:
        return self.show(self.replies)
