"""Declaring SCPI commands as the manuals spell them, finding the one for a header, and reading its arguments."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, TypeVar

from .syntax import Argument, Quoted, ScpiError

__all__ = ["Call", "Handler", "Reply", "ScpiError", "command", "find", "setting"]

_UNITS = {"": 1.0, "hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "dbm": 1.0, "db": 1.0, "s": 1.0, "ms": 1e-3}
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([a-z]*)")
_SPELLING_SIGNS = {"[": "(?:", "]": ")?", "#": r"(\d{1,9})?", "?": r"\?", "*": r"\*"}


@cache
def short_form(keyword: str) -> str:
    """Shorten a keyword such as "FREQuency" to its capitals."""
    return re.sub("[a-z]", "", keyword)


@dataclass(slots=True)
class Call:
    """One received command, as its handler sees it.

    The methods read an argument by its `index`, counted from 0. They raise the `ScpiError` that the standard names if
    it is missing, of the wrong type or out of range.

    Attributes
    ----------
    suffixes : tuple of int
        The header's numeric suffixes, with 1 for those left out.
    arguments : list of str or bytes
        The arguments.
    is_query : bool
        Whether the header ends in a question mark.
    used : int
        How many arguments have been read. Any beyond them are an error.
    """

    suffixes: tuple[int, ...]
    arguments: list[Argument]
    is_query: bool
    used: int = 0

    def has(self, index: int) -> bool:
        """Say whether the argument at `index` was given."""
        return index < len(self.arguments)

    def raw(self, index: int) -> Argument:
        """Return the argument at `index`, of whatever type."""
        if not self.has(index):
            raise ScpiError(-109)
        self.used = max(self.used, index + 1)
        return self.arguments[index]

    def word(self, index: int = 0) -> str:
        """Return the argument at `index`, which must not be a block."""
        argument = self.raw(index)
        if isinstance(argument, bytes):
            raise ScpiError(-104)
        return argument

    def string(self, index: int = 0) -> str:
        """Return the text of the argument at `index`, which must be in quotes."""
        argument = self.raw(index)
        if not isinstance(argument, Quoted):
            raise ScpiError(-104)
        return str(argument)

    def flag(self, index: int = 0) -> bool:
        """Return the argument at `index`, which must be ON, OFF, 1 or 0."""
        return self.choice(("ON", "OFF", "1", "0"), index) in ("ON", "1")

    def choice(self, keywords: Sequence[str], index: int = 0) -> str:
        """Read a keyword, in its long or its short form."""
        word = self.word(index)
        if not isinstance(word, Quoted):
            for keyword in keywords:
                if word.upper() in (keyword.upper(), short_form(keyword)):
                    return short_form(keyword)
        raise ScpiError(-224)

    def number(self, index: int = 0, low: float = -1e30, high: float = 1e30) -> float:
        """Read a number with an optional unit, or MIN or MAX.

        The result is in Hz, seconds, dB or dBm.
        """
        word = self.word(index)
        if word.upper() in ("MIN", "MINIMUM"):
            return low
        if word.upper() in ("MAX", "MAXIMUM"):
            return high
        match = _NUMBER.fullmatch(word.lower())
        if isinstance(word, Quoted) or not match or match[2] not in _UNITS:
            raise ScpiError(-104)
        value = float(match[1]) * _UNITS[match[2]]
        if not low <= value <= high:
            raise ScpiError(-222)
        return value

    def integer(self, index: int = 0, low: int = 0, high: int = 2**31) -> int:
        """Read a number as `number` does, and round it."""
        return round(self.number(index, low, high))


Reply = str | bytes | None
Handler = Callable[[Any, Call], Reply]
_F = TypeVar("_F", bound=Handler)


def command(*spellings: str) -> Callable[[_F], _F]:
    """Mark a method of an instrument as the handler of some commands.

    `*spellings`: as in the manual, such as ``[SENSe#:]BANDwidth|BWIDth[:RESolution]?``. A # stands for a numeric
    suffix.
    """

    def mark(method: _F) -> _F:
        method.__dict__["spellings"] = spellings
        return method

    return mark


def setting(
    spelling: str,
    name: str,
    parse: Callable[[Call], object],
    owner: Callable[[Any, Call], object] = lambda instrument, _: instrument,
) -> Handler:
    """Make the handler of a command that stores an attribute, and of the query that reads it.

    `owner`: given the instrument and the call, finds the object that has the attribute. By default the instrument.
    """

    @command(spelling, f"{spelling}?")
    def handle(instrument: Any, call: Call) -> Reply:
        target = owner(instrument, call)
        if call.is_query:
            return str(instrument.show(getattr(target, name)))
        setattr(target, name, parse(call))
        return None

    return handle


@lru_cache(maxsize=10_000)
def find(kind: type, header: str) -> tuple[str, tuple[int, ...]]:
    """Return the name of the handler of `header` in the class `kind`, and the header's numeric suffixes.

    A suffix that is left out counts as 1. ScpiError -113 is raised if the instrument has no such command.
    """
    capitals = header.upper()
    for spelling, needed, name in _handlers(kind):
        # Compiling every pattern would take longer than a whole calibration does.
        if all(each in capitals for each in needed) and (match := _pattern(spelling).fullmatch(header)):
            return name, tuple(int(suffix or 1) for suffix in match.groups())
    raise ScpiError(-113)


@cache
def _handlers(kind: type) -> list[tuple[str, list[str], str]]:
    """List each spelling, with the letters that every form of it holds and the name of its handler."""
    handlers = []
    for name in dir(kind):
        for spelling in getattr(getattr(kind, name), "spellings", ()):
            obligatory = re.sub(r"\[.*\]|[\w|]*\|[\w|]*", ":", spelling)
            handlers.append((spelling, re.findall("[A-Z]+", obligatory), name))
    return handlers


@cache
def _pattern(spelling: str) -> re.Pattern[str]:
    """Turn a manual's spelling into a regular expression."""

    def translate(match: re.Match[str]) -> str:
        if match[0] in _SPELLING_SIGNS:
            return _SPELLING_SIGNS[match[0]]
        forms = [f"{keyword}|{short_form(keyword)}" for keyword in match[0].split("|")]
        return f"(?:{'|'.join(forms)})"

    return re.compile(re.sub(r"[\w|]+|[\[\]#?*]", translate, spelling), re.IGNORECASE)
