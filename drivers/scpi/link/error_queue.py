"""An instrument's error queue: reading its entries, and wording them for the operator."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from nvna_cal.driver import InstrumentError, warn

from . import messages
from .transport import Transport, TransportError

QUERY = "SYST:ERR?"
MOST_ENTRIES = 200
MOST_LINES_IN_AN_ENTRY = 5

_ENTRY = re.compile(r'\s*([-+]?\d+)\s*,\s*"(.*)', re.DOTALL)
_UNFINISHED_ENTRY = re.compile(r'(?:^|;)\s*[-+]?\d+\s*,\s*"[^"]*\Z')
_NOT_FAULTS = (0, -410, -420)  # the empty queue, and what giving up on a reply leaves behind
_OUT_OF_RANGE = -222
_OVERLOADS = (144, 268, 332, 383)  # Keysight's numbers
# A general execution error, an argument that this unit has no use for, missing hardware, or a missing file.
_NOT_THERE = (-200, -220, -222, -223, -224, -241, -256)
_TOO_LONG = (-223, -363)  # too much data, and an overrun of the input buffer
_LOWER_THE_POWER = "Lower the power, or add attenuation, and measure again."
# None of this sends the reader to the doctor, which needs the same commands and would stop with the same words.
REPORT_IT = "If it happens again, report it with the log that --log FILE records."
_GENERAL_ADVICE = f"Check the instrument's screen. {REPORT_IT}"
_SEND_THEM_ALONE = "If the instrument takes only one command in a message, try again with --one-command."
_ADVICE = {
    -222: "That value is outside the instrument's range: choose another.",
    -161: "The instrument did not take the binary data. Try again with --ascii.",
    -113: "This model or firmware lacks the command. Update the firmware, or report it with the log of --log FILE.",
    144: _LOWER_THE_POWER,
    268: "Lower the power and measure again.",
    332: _LOWER_THE_POWER,
    383: _LOWER_THE_POWER,
}


class RefusedError(InstrumentError):
    """The instrument queued an error.

    Attributes
    ----------
    reply : str or None
        The text that a query sent alone was answered with all the same, or None.
    entries : tuple of Entry
        What the queue held.
    """

    reply: str | None = None
    entries: tuple["Entry", ...] = ()


@dataclass(frozen=True)
class Entry:
    """One entry of the queue. The number 0 means that the queue is empty."""

    number: int
    text: str

    @property
    def is_overload(self) -> bool:
        """Whether it tells of too much power at a receiver or from a source."""
        return self.number in _OVERLOADS

    @property
    def is_event(self) -> bool:
        """Whether it tells of something that befell the instrument, such as an overload, and not of a command."""
        return self.is_overload or -400 < self.number <= -300

    @property
    def is_command_error(self) -> bool:
        """Whether a command was not understood, which asking again cannot change."""
        return -200 < self.number <= -100

    @property
    def may_blame_joining(self) -> bool:
        """Whether it can come of several commands in a message: one was not understood, or they were too many."""
        return self.is_command_error or self.number in _TOO_LONG

    @property
    def says_absent(self) -> bool:
        """Whether it can mean that what was asked for is not there. Each vendor has positive numbers for that."""
        return self.is_command_error or self.number in _NOT_THERE or (self.number > 0 and not self.is_event)


_EVENT_BITS = {32: Entry(-100, "Command error"), 16: Entry(-200, "Execution error")}


def parse(reply: str | bytes) -> Entry | None:
    """Return the entry in a `reply` such as ``-113,"Undefined header"``, or None if it is something else."""
    if isinstance(reply, bytes):
        return None
    match = _ENTRY.match(reply)
    if not match:
        return None
    text = match[2].strip(messages.WHITE_SPACE).removesuffix('"')
    return Entry(int(match[1]), text.replace("\n", " "))


def expect(reply: str | bytes) -> Entry:
    """Return the entry in `reply`. Anything else raises a TransportError, since the replies are out of step."""
    entry = parse(reply)
    if entry is None:
        raise TransportError(f"{reply[:40]!r} came where the error queue was expected")
    return entry


def faults(entries: Sequence[Entry]) -> list[Entry]:
    """Return those of the `entries` that the operator must hear of."""
    return [entry for entry in entries if entry.number not in _NOT_FAULTS]


def read_rest(transport: Transport, reply: str, timeout: float) -> str:
    """Return `reply` whole, where a line feed has cut an entry short, as when an R&S quotes the offending command."""
    for _ in range(MOST_LINES_IN_AN_ENTRY):
        if reply.endswith('"') or '"' not in reply or not _UNFINISHED_ENTRY.search(reply):
            break
        reply += " " + transport.line(timeout)
    return reply


def read(transport: Transport, timeout: float) -> list[Entry]:
    """Empty the queue, and return the faults that it held. A reply that is lost or no entry is a TransportError."""
    entries = []
    for _ in range(MOST_ENTRIES):
        transport.send(QUERY)
        entry = expect(read_rest(transport, transport.line(timeout), timeout))
        if entry.number == 0:
            break
        entries.append(entry)
    return faults(entries)


def read_event_status(transport: Transport, timeout: float) -> list[Entry]:
    """Return the errors of an instrument that has no queue, from its event status register, which that clears."""
    transport.send("*ESR?")
    reply = transport.line(timeout).strip(messages.WHITE_SPACE)
    if not reply.isdecimal():
        raise TransportError(f"{reply[:40]!r} came where the event status was expected")
    return [entry for bit, entry in _EVENT_BITS.items() if int(reply) & bit]


def refusal(instrument: str, message: str, errors: Sequence[Entry]) -> RefusedError:
    """Word the error for a message that an instrument refused."""
    length = 80 if messages.is_single(message) else messages.LONGEST_JOINED_MESSAGE
    advice = _ADVICE.get(errors[0].number, _GENERAL_ADVICE)
    if not messages.is_single(message) and errors[0].may_blame_joining:
        advice = f"{_SEND_THEM_ALONE} {REPORT_IT}"
    error = RefusedError(f"{instrument} reported error {_listed(errors)} after {message[:length]!r}. {advice}")
    error.entries = tuple(errors)
    error.is_overload = any(entry.is_overload for entry in errors)
    error.is_out_of_range = errors[0].number == _OUT_OF_RANGE
    return error


def warn_of(instrument: str, errors: Sequence[Entry]) -> None:
    """Tell of `errors` that came beside a command, and did not keep it from being carried out."""
    if errors:
        warn(f"{instrument} reported error {_listed(errors)}, which may come from another channel or program.")


def _listed(errors: Sequence[Entry]) -> str:
    return "; ".join(f'{error.number} "{error.text[:120]}"' for error in errors[:3])
