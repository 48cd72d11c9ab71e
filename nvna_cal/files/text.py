"""Reading text as instruments, editors and spreadsheets save it. Every reader starts here."""

import codecs
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError, warn
from ..units import one_line

MEGABYTE = 1 << 20
DATA_FILE_BYTES = 512 * MEGABYTE  # a larger file is refused at once; a four-port of 100,001 points takes 80 MB

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LOOKALIKES = {"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\ufeff": "", "\u200b": "", "\x1a": ""}
_STRAY_BYTE = re.compile(r"[\udc80-\udcff]")  # as Python marks a byte that it could not decode
_NOT_ASCII = re.compile(r"[^\x00-\x7f]")
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""")
_FENCE = re.compile(r"(?m)^```\w*[ \t]*$")  # around an example that was copied whole from a manual
_SMALLEST_BLOCK = 1024  # characters
_LARGEST_BLOCK = 393_216  # which holds the rest of a two-port of 1,601 points


class Decoded(NamedTuple):
    """A file's `text`. If a `code_page` had to be guessed, `guessed` has the characters that rest on it."""

    text: str
    code_page: str = ""
    guessed: frozenset[str] = frozenset()

    def warn_of_guess(self, path: Path, kept: Iterable[str]) -> None:
        """Warn if the guess decides any text that is `kept` in a record or a file's name. Numbers never rest on it."""
        if doubtful := next((text for text in kept if not self.guessed.isdisjoint(text)), None):
            warn(
                f"{path} does not say how its letters are encoded. It was read as {self.code_page}, which gives "
                f"'{one_line(doubtful)[:60]}'. If that is wrong, or to end this warning, save the file as UTF-8."
            )


_only_folder: ContextVar[Path | None] = ContextVar("only_folder", default=None)


@contextmanager
def reading_only_in(folder: Path) -> Iterator[None]:
    """Have every reader in the block refuse a file outside the resolved `folder`, also one behind a link."""
    token = _only_folder.set(folder)
    try:
        yield
    finally:
        _only_folder.reset(token)


def read_bytes(path: Path, limit: int) -> bytes:
    """Read a whole file, or raise an InputError if it is unreadable or has more bytes than `limit`."""
    folder = _only_folder.get()
    if folder and not Path(os.path.realpath(path)).is_relative_to(folder):
        raise InputError(f"{path} is not in this folder, and the page uses no other. Copy it here.")
    try:
        with path.open("rb") as file:
            size = path.stat().st_size  # 0 for a pipe
            data = b"" if size > limit else file.read(size or limit + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if max(size, len(data)) > limit:
        raise InputError(f"{path} is larger than the limit of {limit // MEGABYTE} MB. Check that it is the right file.")
    return data


def decode(data: bytes) -> str:
    """Do as `decode_with_guess` does, where nothing rests on the guess."""
    return decode_with_guess(data).text


def decode_with_guess(data: bytes) -> Decoded:
    """Turn UTF-8, UTF-16, UTF-32 or a code page into text with plain line feeds, minus signs and spaces."""
    encoding = _encoding(data)
    try:
        decoded = Decoded(data.decode(encoding))
    except UnicodeDecodeError:
        if encoding == "utf-8":
            decoded = _decode_broken_utf8(data.removeprefix(codecs.BOM_UTF8))
        else:
            decoded = Decoded(data.decode(encoding, "replace"))
    text = decoded.text
    for odd, plain in _LOOKALIKES.items():
        if odd in text:  # which is far quicker than replacing nothing
            text = text.replace(odd, plain)
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "`" in text:
        text = _FENCE.sub("", text)
    return decoded._replace(text=text.rstrip("\0"))


def readable(name: str) -> str:
    """Return the file name `name` as text that can be stored, even if the locale could not decode it."""
    return decode(os.fsencode(name))


def _encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:200]
    if head.count(0) <= len(head) // 3:
        return "utf-8"
    return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"


def _decode_broken_utf8(data: bytes) -> Decoded:
    """Text in a code page throughout, or UTF-8 in which a few bytes were typed in one."""
    from .code_pages import WESTERN, decode_code_page

    if declared := _DECLARED_ENCODING.match(data):
        with suppress(LookupError, UnicodeError):
            return Decoded(data.decode(declared[1].decode()))
    text = data.decode("utf-8", "surrogateescape")
    stray = _STRAY_BYTE.findall(text)
    if len(_NOT_ASCII.findall(text)) < 2 * len(stray) or not _is_mostly_whole(text):
        text, code_page = decode_code_page(data)
        return Decoded(text, code_page, frozenset(_NOT_ASCII.findall(text) if code_page else ()))
    meant = {byte: byte.encode("utf-8", "surrogateescape").decode("cp1252", "replace") for byte in stray}
    return Decoded(text.translate(str.maketrans(meant)), f"UTF-8 with some {WESTERN}", frozenset(meant.values()))


def _is_mostly_whole(text: str) -> bool:
    """Two-byte code pages pass for UTF-8 in places, and then have their stray bytes next to the others."""
    return not re.search(r"[\udc80-\udcff][^\x00-\x7f]|[^\x00-\x7f][\udc80-\udcff]", text)


def read_decoded(path: Path, limit: int = DATA_FILE_BYTES) -> Decoded:
    """Read a text file, or raise an InputError if it is unreadable, binary, empty or has more bytes than `limit`."""
    decoded = decode_with_guess(read_bytes(path, limit))
    if "\0" in decoded.text:
        raise InputError(f"{path} is a binary file, where text was expected. Export it as text.")
    if not decoded.text or decoded.text.isspace():
        raise InputError(f"{path} is empty. Save it again.")
    return decoded


def read_text(path: Path) -> str:
    """Read a file of numbers as `read_decoded` does. A guessed code page risks only its comments."""
    return read_decoded(path).text


class Block(NamedTuple):
    """Some whole lines of a file: `text`, which starts on line `first_line`."""

    first_line: int
    text: str

    def lines(self) -> Iterator[tuple[int, str]]:
        """Give each line with its number."""
        return enumerate(self.text.split("\n"), self.first_line)


def blocks(text: str) -> Iterator[Block]:
    """Cut text into blocks of whole lines, so that a long file is never held twice.

    The first blocks are small, so that few rows of numbers share a block with the header.
    """
    start = 0
    line = 1
    size = _SMALLEST_BLOCK
    while (end := text.find("\n", start + size)) >= 0:
        block = Block(line, text[start:end])
        yield block
        start = end + 1
        line += block.text.count("\n") + 1
        size = 12 * size if size == _SMALLEST_BLOCK else _LARGEST_BLOCK
    yield Block(line, text[start:])


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Give each line of `text` with its number, counted from 1."""
    for block in blocks(text):
        yield from block.lines()


def problem(path: Path, line: int | None, message: str) -> InputError:
    """Make the error for a fault on a `line`, counted from 1. The `message` starts in lower case."""
    place = f"{path}, line {line}" if line else path
    return InputError(f"{place}: {message}")
