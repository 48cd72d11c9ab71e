"""SCPI as the manuals describe it: long and short forms, suffixes, strings, blocks and chained commands."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, TypeVar

MESSAGES = {
    -102: "Syntax error",
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -114: "Header suffix out of range",
    -151: "Invalid string data",
    -161: "Invalid block data",
    -200: "Execution error",
    -213: "Init ignored",
    -221: "Settings conflict",
    -222: "Data out of range",
    -224: "Illegal parameter value",
    -231: "Data questionable",
    -256: "File name not found",
    -350: "Queue overflow",
}
_SPECIAL = re.compile(rb"['\"#;\n]")
_SUFFIXES = {"": 1.0, "hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "dbm": 1.0, "db": 1.0, "s": 1.0, "ms": 1e-3}


class ScpiError(Exception):
    def __init__(self, number: int, text: str = ""):
        super().__init__(number, text or MESSAGES[number])


class Quoted(str):
    """A string argument, as opposed to a keyword or a number."""


Argument = str | bytes


def _tokens(data: bytes | bytearray) -> Iterator[tuple[str, int, int]]:
    """Kind, start and end of each piece, up to the line feed that ends the message. Stops early if incomplete."""
    position = 0
    while match := _SPECIAL.search(data, position):
        start, mark = match.start(), match[0]
        yield "plain", position, start
        if mark in b";\n":
            yield mark.decode(), start, start + 1
            position = start + 1
        elif mark == b"#" and (digits := bytes(data[start + 1 : start + 2])).isdigit() and digits != b"0":
            body = start + 2 + int(digits)
            count = bytes(data[start + 2 : body])
            position = body + int(count) if count.isdigit() else start + 1
            if position > len(data):
                return
            yield ("block", body, position) if count.isdigit() else ("bad", start, position)
        else:
            closed = re.compile(mark + rb"(?:[^\n" + mark + rb"]|" + mark * 2 + rb")*" + mark).match(data, start)
            position = closed.end() if closed and mark != b"#" else start + 1
            yield "string" if position > start + 1 else "bad", start, position


def message_end(data: bytes | bytearray) -> int | None:
    return next((end for kind, _, end in _tokens(data) if kind == "\n"), None)


def commands(message: bytes) -> Iterator[tuple[str, list[Argument]]]:
    """Each command's full header and its arguments. After ';' a header continues in the same subsystem."""
    header, path, arguments = "", "", list[Argument]()
    for kind, start, end in _tokens(message if message_end(message) else message + b"\n"):
        piece = message[start:end]
        if kind == "plain":
            text = piece.decode("latin-1").strip()
            if not header:
                header, text = [*text.split(None, 1), "", ""][:2]
            arguments += [field.strip() for field in text.strip(",").split(",")] if text.strip(", ") else []
        elif kind == "string":
            text = piece.decode("latin-1")
            arguments.append(Quoted(text[1:-1].replace(text[0] * 2, text[0])))
        elif kind == "block":
            arguments.append(piece)
        elif kind == "bad":
            raise ScpiError(-161 if piece == b"#" else -151)
        elif header:
            if not header.startswith("*"):
                header = header[1:] if header.startswith(":") else path + header
                path = header[: header.rfind(":") + 1]
            yield header, arguments
            header, arguments = "", []


def short_form(keyword: str) -> str:
    return re.sub("[a-z]", "", keyword)


def _pattern(spelling: str) -> re.Pattern[str]:
    """From a manual's spelling such as "[SENSe#:]BANDwidth|BWIDth[:RESolution]?", where # is a numeric suffix."""

    def translate(match: re.Match[str]) -> str:
        if match[0] in "[]#?*":
            return {"[": "(?:", "]": ")?", "#": r"(\d{1,9})?", "?": r"\?", "*": r"\*"}[match[0]]
        return "(?:" + "|".join(f"{word}|{short_form(word)}" for word in match[0].split("|")) + ")"

    return re.compile(re.sub(r"[\w|]+|[\[\]#?*]", translate, spelling), re.IGNORECASE)


@dataclass
class Call:
    suffixes: tuple[int, ...]
    arguments: list[Argument]
    is_query: bool
    used: int = 0

    def raw(self, index: int) -> Argument:
        if index >= len(self.arguments):
            raise ScpiError(-109)
        self.used = max(self.used, index + 1)
        return self.arguments[index]

    def has(self, index: int) -> bool:
        return index < len(self.arguments)

    def word(self, index: int = 0) -> str:
        if isinstance(argument := self.raw(index), bytes):
            raise ScpiError(-104)
        return argument

    def string(self, index: int = 0) -> str:
        if not isinstance(argument := self.raw(index), Quoted):
            raise ScpiError(-104)
        return str(argument)

    def choice(self, keywords: Sequence[str], index: int = 0) -> str:
        """The keyword's short form."""
        if not isinstance(word := self.word(index), Quoted):
            for keyword in keywords:
                if word.upper() in (keyword.upper(), short_form(keyword)):
                    return short_form(keyword)
        raise ScpiError(-224)

    def flag(self, index: int = 0) -> bool:
        return self.choice(("ON", "OFF", "1", "0"), index) in ("ON", "1")

    def number(self, index: int = 0, low: float = -1e30, high: float = 1e30) -> float:
        word = self.word(index)
        if word.upper() in ("MIN", "MINIMUM", "MAX", "MAXIMUM"):
            return low if word[1] in "iI" else high
        match = re.fullmatch(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([a-z]*)", word.lower())
        if isinstance(word, Quoted) or not match or match[2] not in _SUFFIXES:
            raise ScpiError(-104)
        if not low <= (value := float(match[1]) * _SUFFIXES[match[2]]) <= high:
            raise ScpiError(-222)
        return value

    def integer(self, index: int = 0, low: int = 0, high: int = 2**31) -> int:
        return round(self.number(index, low, high))


Reply = str | bytes | None
Handler = Callable[[Any, Call], Reply]
_F = TypeVar("_F", bound=Handler)


def command(*spellings: str) -> Callable[[_F], _F]:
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
    """A command that stores an attribute, and the query that reads it."""

    @command(spelling, f"{spelling}?")
    def handle(instrument: Any, call: Call) -> Reply:
        target = owner(instrument, call)
        if call.is_query:
            return str(instrument.show(getattr(target, name)))
        setattr(target, name, parse(call))
        return None

    return handle


@cache
def _table(kind: type) -> list[tuple[re.Pattern[str], str]]:
    return [
        (_pattern(spelling), name) for name in dir(kind) for spelling in getattr(getattr(kind, name), "spellings", ())
    ]


def find(kind: type, header: str) -> tuple[str, tuple[int, ...]]:
    """The name of the method that serves a header, and its suffixes. A missing suffix is 1."""
    return _find(kind, header)


@lru_cache(maxsize=10_000)
def _find(kind: type, header: str) -> tuple[str, tuple[int, ...]]:
    for pattern, name in _table(kind):
        if match := pattern.fullmatch(header):
            return name, tuple(int(suffix or 1) for suffix in match.groups())
    raise ScpiError(-113)
