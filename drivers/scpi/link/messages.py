"""The text of SCPI messages: strings, joined commands and replies, and lists of numbers.

The rules are those of IEEE 488.2. Commands in one message are separated by semicolons, and so are their replies.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from nvna_cal.driver import InputError, Real

from .transport import TransportError

LONGEST_JOINED_MESSAGE = 2000  # characters
WHITE_SPACE = " \t\r\n"  # str.strip() alone would also take Latin-1 characters away
SMALLEST = 1e-50  # below the range of 32-bit data
NOT_A_NUMBER = 9.9e37  # SCPI's mark

_STRING = re.compile(r"""'[^']*'|"[^"]*\"""")
# An apostrophe opens a string only at the start of a value, since file lists come unquoted.
_FIELD = re.compile(r"""(?:[^;"']+|"[^"]*"|(?<![^\s,;'])'[^']*'|["'])*""")
# Common commands, and those that change the power at a port, start or stop a sweep, or delete something.
_CONSEQUENTIAL = re.compile(r"^\*|POW|ATT|OUTP|PATH|ROUT|INIT|TRIG|ABOR|SWE\w*:MODE|DEL", re.IGNORECASE)
_CLEARING = re.compile(r"\*ESR|:?STAT(?!.*:COND)", re.IGNORECASE)
# The reply to these is free text, which must end its message, or comes from the error queue itself.
_ANSWERED_ALONE = re.compile(r"\*IDN|\*OPT|\*LRN|:?SYST\w*:ERR|:?STAT\w*:QUE(UE)?\b", re.IGNORECASE)


def quote(text: str) -> str:
    """Make a SCPI string that `text` cannot break out of."""
    return "'" + text.replace("'", "''") + "'"


def unquote(reply: str) -> str:
    """Take the single or double quotes off a SCPI string. A `reply` without quotes is returned as it is."""
    if len(reply) < 2 or reply[0] not in "'\"":
        return reply
    mark = reply[0]
    return reply[1:-1].replace(mark * 2, mark)


def integers_in(reply: str) -> list[int]:
    """Return each run of digits in a `reply`, such as a list of channels, however that is quoted or signed."""
    return [int(number) for number in re.findall(r"\d+", reply)]


def items_in(reply: str | None) -> list[str]:
    """Return the entries of a list that is quoted as a whole or one by one, and none if its query was refused."""
    entries = (entry.strip(" '\"") for entry in (reply or "").split(","))
    return [entry for entry in entries if entry]


def readable(text: str) -> str:
    """Return a name from a reply as people should see it. Replies are read as Latin-1, but a name may be in UTF-8."""
    try:
        return text.encode("latin-1").decode("utf-8")
    except UnicodeError:
        return text


def require_sendable(command: str) -> None:
    """Refuse a command that could carry a second one, or that has no bytes to stand for it.

    Inside quotes Latin-1 is allowed. Replies are read as Latin-1, so a name that came from the instrument goes back
    byte for byte, whatever its real encoding.

    Raises
    ------
    InputError
        If it holds a control character, or a character that cannot be sent.
    """
    if not isinstance(command, str):
        raise InputError(f"A SCPI command is text, and not a {type(command).__name__}.")
    if command.isascii() and command.isprintable():
        return
    if re.search(r"[^\x20-\xff]", command) or not _STRING.sub("", command).isascii():
        raise InputError(f"{command[:60]!r} cannot be sent: a SCPI command is one line of ASCII.")


def is_single(command: str) -> bool:
    """Say whether `command` has no semicolon outside its strings, and leaves no string open."""
    return not re.search("[;'\"]", _STRING.sub("", command))


def has_query(message: str) -> bool:
    """Say whether `message` asks for a reply."""
    return "?" in _STRING.sub("", message)


@lru_cache(maxsize=1024)  # the same settings are read back for every sweep
def may_join_query(query: str) -> bool:
    """Say whether `query` is a single one whose reply can be told from the next, so that it may share a message."""
    header = _header(query)
    return is_single(query) and header.endswith("?") and not _ANSWERED_ALONE.match(header)


def clears_what_it_reads(query: str) -> bool:
    """Say whether `query` reads an event register, so that asking it once more could lose an event."""
    return bool(_CLEARING.match(_header(query)))


def may_join_setting(command: str) -> bool:
    """Say whether a command may share its message with others.

    An R&S analyser carries out the rest of a message after an error (ZVA manual, issue 30, p. 592). So a power level
    that shared a message with a refused attenuator would go through.
    """
    return is_single(command) and not _CONSEQUENTIAL.search(_header(command))


def _header(command: str) -> str:
    return command.strip().partition(" ")[0]


def grouped(commands: Iterable[str], may_join: Callable[[str], bool]) -> list[list[str]]:
    """Share `commands` out among as few messages as `may_join` allows, keeping their order."""
    groups: list[list[str]] = []
    room = 0  # characters left in the last message
    for command in commands:
        joinable = may_join(command)
        size = len(command) + len(";:")
        if joinable and size <= room:
            groups[-1].append(command)
            room -= size
        else:
            groups.append([command])
            room = LONGEST_JOINED_MESSAGE - size if joinable else 0
    return groups


def join(commands: Iterable[str]) -> str:
    """Make one message of `commands`. A colon takes each further one back to the root of the command tree."""
    message, *others = (command.strip(WHITE_SPACE) for command in commands)
    for command in others:
        separator = ";" if command.startswith(("*", ":")) else ";:"
        message += separator + command
    return message


def apart(message: str) -> list[str]:
    """Take a message apart into those of its commands that mean the same when they are sent alone.

    A header that starts with neither a colon nor a star goes on from the one before, and so stays with it.
    """
    first, *others = split(message)
    commands = [first]
    for index, command in enumerate(others):
        if not all(each.lstrip().startswith((":", "*")) for each in others[index:]):
            commands[-1] += f";{command}"
        else:
            commands.append(command.lstrip().removeprefix(":"))
    return commands


def split(reply: str) -> list[str]:
    """Return the text of `reply` between the semicolons that lie outside strings."""
    fields = []
    position = 0
    while position <= len(reply):
        field = _FIELD.match(reply, position)
        assert field  # the pattern also matches nothing
        fields.append(field[0])
        position = field.end() + 1
    return fields


@dataclass(frozen=True)
class NumberList:
    """What a list of numbers must be like.

    Attributes
    ----------
    count : int
        How many there must be.
    largest : float
        The largest magnitude that makes sense.
    ascii : bool
        Whether it comes as text instead of as a binary block.
    """

    count: int
    largest: float
    ascii: bool

    def decode(self, reply: str | bytes) -> Real:
        """Return the numbers in a `reply` that is text or a block's data. A TransportError says what is implausible."""
        try:
            values = np.array(reply.split(","), dtype=float) if isinstance(reply, str) else np.frombuffer(reply, "<f8")
        except ValueError as error:
            raise TransportError("the reply is not a list of numbers") from error
        if len(values) != self.count:
            raise TransportError(f"{len(values)} numbers came, not {self.count}")
        # Stray bytes nearly always give an exponent that no measurement has.
        size = np.abs(values)
        plausible = (size == 0) | ((size >= SMALLEST) & (size <= self.largest))
        if plausible.all():
            return values
        if np.isnan(values).any() or np.isclose(size, NOT_A_NUMBER, rtol=0.01).any():
            raise TransportError("some values are marked as missing")
        raise TransportError("some values are absurd")


def data_format(ascii: bool) -> str:
    """Return the value of FORM:DATA for lists that travel as `ascii` text, or else as binary blocks."""
    return "ASC,0" if ascii else "REAL,64"


def as_text(values: Real) -> str:
    """Write numbers in ASCII, with all their digits and with commas between them."""
    return ",".join(map(repr, values.tolist()))


def as_block(values: Real) -> bytes:
    """Write numbers as a little-endian binary block of definite length, with its header."""
    return with_header(values.astype("<f8").tobytes())


def with_header(data: bytes) -> bytes:
    """Make a binary block of definite length of `data`."""
    length = str(len(data))
    return f"#{len(length)}{length}".encode("ascii") + data
