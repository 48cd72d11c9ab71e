"""The syntax of an IEEE 488.2 program message: headers, strings, blocks and joined commands."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache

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
    -211: "Trigger ignored",
    -213: "Init ignored",
    -221: "Settings conflict",
    -222: "Data out of range",
    -224: "Illegal parameter value",
    -230: "Data corrupt or stale",
    -231: "Data questionable",
    -241: "Hardware missing",
    -256: "File name not found",
    -350: "Queue overflow",
    -410: "Query INTERRUPTED",
    -420: "Query UNTERMINATED",
}
_LONGEST_REMEMBERED = 4096  # bytes
_SPECIAL = re.compile(rb"['\"#;\n]")
_STRING = re.compile(rb"'(?:[^\n']|'')*'" rb'|"(?:[^\n"]|"")*"')


class ScpiError(Exception):
    """An error for the instrument's queue.

    `number`: the error's number: negative for SCPI's own, positive for a vendor's.
    `text`: its text. By default that of the SCPI standard.
    """

    def __init__(self, number: int, text: str = ""):
        super().__init__(number, text or MESSAGES[number])


class Quoted(str):
    """A string argument, as opposed to a keyword or a number."""


Argument = str | bytes  # bytes are a binary block's data


@dataclass(frozen=True)
class Command:
    """One command or query of a message.

    Attributes
    ----------
    header : str
        Its full header, without a leading colon.
    arguments : list of str or bytes
        Its arguments.
    text : str
        The start of it as text, with the full header and without binary data.
    is_query : bool
        Whether the header ends in a question mark.
    waits : bool
        Whether it waits for the overlapped commands before it.
    """

    header: str
    arguments: list[Argument]
    text: str
    is_query: bool
    waits: bool


class _Kind(Enum):
    PLAIN = auto()
    STRING = auto()
    BLOCK = auto()
    SEPARATOR = auto()
    TERMINATOR = auto()
    BAD_STRING = auto()
    BAD_BLOCK = auto()


@dataclass(frozen=True)
class _Token:
    kind: _Kind
    start: int
    end: int


def _tokens(data: bytes | bytearray) -> Iterator[_Token]:
    """Yield the pieces of a message. Stop early at a block whose data has not all come."""
    position = 0
    while match := _SPECIAL.search(data, position):
        yield _Token(_Kind.PLAIN, position, match.start())
        token = _special_token(data, match.start())
        if token.end > len(data):
            return
        yield token
        position = token.end


def _special_token(data: bytes | bytearray, start: int) -> _Token:
    mark = bytes(data[start : start + 1])
    if mark == b";":
        return _Token(_Kind.SEPARATOR, start, start + 1)
    if mark == b"\n":
        return _Token(_Kind.TERMINATOR, start, start + 1)
    if mark == b"#":
        return _block_token(data, start)
    if string := _STRING.match(data, start):
        return _Token(_Kind.STRING, start, string.end())
    return _Token(_Kind.BAD_STRING, start, start + 1)


def _block_token(data: bytes | bytearray, start: int) -> _Token:
    """A block is #, a digit that says how many digits follow, those digits, and that many bytes."""
    digits = data[start + 1 : start + 2]
    if digits.isdigit():
        body = start + 2 + int(digits)
        length = data[start + 2 : body]
        if length.isdigit():
            return _Token(_Kind.BLOCK, body, body + int(length))
    return _Token(_Kind.BAD_BLOCK, start, start + 1)


def message_end(data: bytes | bytearray) -> int | None:
    """Find the line feed that ends the first message, passing over those inside blocks.

    Returns the message's length with its line feed, or None if it is not yet whole.
    """
    line_feed = data.find(b"\n")
    if line_feed >= 0 and data.find(b"#", 0, line_feed) < 0:
        return line_feed + 1
    for token in _tokens(data):
        if token.kind is _Kind.TERMINATOR:
            return token.end
    return None


def commands(message: bytes) -> Iterator[Command]:
    """Take a message apart. After a semicolon, a header without a colon continues in the same subsystem.

    Raises
    ------
    ScpiError
        At a string or a block that is malformed.
    """
    if len(message) <= _LONGEST_REMEMBERED:
        with suppress(ScpiError):  # raised again below, after the commands that precede the fault
            return iter(_remembered(message))
    return _parsed(message)


@lru_cache(maxsize=2048)  # a measuring loop sends the same few messages for every device
def _remembered(message: bytes) -> tuple[Command, ...]:
    return tuple(_parsed(message))


def _parsed(message: bytes) -> Iterator[Command]:
    if message_end(message) is None:
        message += b"\n"
    subsystem = ""
    for tokens in _units(message):
        words = message[tokens[0].start : tokens[0].end].decode("latin-1").split(None, 1)
        if not words and len(tokens) == 1:
            continue
        if not words:
            raise ScpiError(-102)
        header = words[0]
        if not header.startswith("*"):
            header = header[1:] if header.startswith(":") else subsystem + header
            subsystem = header[: header.rfind(":") + 1]
        first_arguments = "".join(words[1:])
        arguments = _plain_arguments(first_arguments)
        text = f"{header} {first_arguments}"
        for token in tokens[1:]:
            piece = message[token.start : token.end]
            arguments += _arguments(token.kind, piece)
            if token.kind is not _Kind.BLOCK:
                text += piece.decode("latin-1")
        yield Command(header, arguments, text[:200].strip(), header.endswith("?"), header.upper() in ("*OPC?", "*WAI"))


def _units(message: bytes) -> Iterator[list[_Token]]:
    """Yield the tokens of each command. The first is always plain."""
    tokens: list[_Token] = []
    for token in _tokens(message):
        if token.kind is _Kind.BAD_STRING:
            raise ScpiError(-151)
        if token.kind is _Kind.BAD_BLOCK:
            raise ScpiError(-161)
        if token.kind in (_Kind.SEPARATOR, _Kind.TERMINATOR):
            yield tokens
            tokens = []
        else:
            tokens.append(token)
    if tokens:  # the message ended inside a block
        raise ScpiError(-161)


def _arguments(kind: _Kind, piece: bytes) -> list[Argument]:
    if kind is _Kind.BLOCK:
        return [piece]
    text = piece.decode("latin-1")
    if kind is _Kind.STRING:
        mark = text[0]
        return [Quoted(text[1:-1].replace(mark * 2, mark))]
    return _plain_arguments(text)


def _plain_arguments(text: str) -> list[Argument]:
    text = text.strip()
    if not text.strip(", "):
        return []
    return [field.strip() for field in text.strip(",").split(",")]
