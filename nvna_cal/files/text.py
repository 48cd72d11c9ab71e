"""Reading text as instruments, editors and spreadsheets save it. Every reader starts here."""

import codecs
import math
import re
from collections.abc import Sequence
from pathlib import Path

from ..errors import InputError
from .limits import DATA_FILE_BYTES, MEGABYTE

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKALIKES = {"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\ufeff": "", "\u200b": "", "\x1a": "", "\r\n": "\n"}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eEdD][-+]?\d+)?", re.ASCII)


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > limit
            data = b"" if too_large else file.read(limit + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if too_large or len(data) > limit:
        raise InputError(f"{path} is larger than the limit of {limit // MEGABYTE} MB. Check that it is the right file.")
    return data


def decode(data: bytes) -> str:
    """Text with plain line feeds. Numbers are ASCII in every code page, so guessing one risks only comments."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and (head := data[:200]).count(0) > len(head) // 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252" if encoding == "utf-8" else encoding, "replace")
    for odd, plain in _LOOKALIKES.items():
        text = text.replace(odd, plain)
    return text.replace("\r", "\n").rstrip("\0")


def read_text(path: Path, limit: int = DATA_FILE_BYTES) -> str:
    text = decode(read_bytes(path, limit))
    if "\0" in text:
        raise InputError(f"{path} is a binary file, where text was expected. Export it as text.")
    if not text.strip():
        raise InputError(f"{path} is empty. Save it again.")
    return text


def problem(path: Path, line: int | None, message: str) -> InputError:
    return InputError(f"{path}{f', line {line}' if line else ''}: {message}")


def looks_like_data(line: str) -> bool:
    """A row with a bad first field must be refused, and not be passed over as a title."""
    fields = [field for field in re.split(r'[\s,;"]+', line) if field]
    numeric = sum(bool(_NUMBER.fullmatch(field)) for field in fields)
    return bool(fields) and (bool(_NUMBER.match(fields[0])) or numeric >= max(2, len(fields) - 1))


def numbers(text: str, path: Path, line: int) -> list[float]:
    """One row, separated by white space, semicolons or commas, with decimal points or decimal commas."""
    try:
        row = [float(field) for field in text.split()]
        if math.isfinite(sum(row)) and "_" not in text and text.isascii():
            return row
    except ValueError:
        pass
    return separated_numbers(_fields(text), path, line)


def separated_numbers(fields: Sequence[str], path: Path, line: int) -> list[float]:
    if "," in (joined := "".join(fields)) and "." in joined:
        raise problem(path, line, "this row has both decimal points and commas. Remove any thousands separators.")
    row = []
    for field in fields:
        plain = field.replace(",", ".").lower().replace("d", "e")
        if not _NUMBER.fullmatch(plain) or not math.isfinite(value := float(plain)):
            what = repr(field[:30]) if field else "an empty field"
            raise problem(path, line, f"{what} is not a number. Correct it, or save the file again.")
        row.append(value)
    return row


def _fields(text: str) -> list[str]:
    text = text.strip().rstrip(",; \t")
    if '"' in text:
        quoted = re.findall(r'(?:^|[,;\t])\s*(?:"([^"]*)"|([^,;\t]*))', text)
        text = ";".join(inside or bare for inside, bare in quoted)
    by_comma = [field.strip() for field in text.split(",")]
    if ";" not in text and len(by_comma) > 1 and all(len(field.split()) <= 1 for field in by_comma):
        return by_comma
    return [field.strip() for field in (text.split(";") if ";" in text else text.split())]
