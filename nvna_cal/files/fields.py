"""The numbers on one line of text, with any separator and decimal mark."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

from .text import problem

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eEdD][-+]?\d+)?", re.ASCII)
_FIELD = re.compile(r'[^\s,;"]+')
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．＋－", "0123456789.+-")  # as a Japanese keyboard types them
_MINUS_INFINITY = ("-inf", "-infinity", "-∞")


def looks_like_data(line: str) -> bool:
    """Tell a row of numbers from a title. A row with a bad first field counts, so that it is refused, not skipped."""
    fields = _FIELD.findall(line)
    return bool(fields) and (bool(_NUMBER.match(fields[0])) or count_numbers(line) >= max(2, len(fields) - 1))


def count_numbers(line: str) -> int:
    """Count the fields of a `line` that are numbers, whatever separates them."""
    return sum(1 for field in _FIELD.findall(line) if _NUMBER.fullmatch(field))


def numbers(text: str, path: Path, line: int, *, minus_infinity: bool = False) -> list[float]:
    """Read one row, separated by white space, semicolons or commas, with decimal points or decimal commas.

    Parameters
    ----------
    text : str
        The row, without comments.
    path : Path
        The file, for errors.
    line : int
        The row's line, for errors.
    minus_infinity : bool, optional
        Accept -inf, which is zero in dB.

    Returns
    -------
    list of float

    Raises
    ------
    InputError
        If a field is not a finite number.
    """
    try:
        row = [float(field) for field in text.split()]
        if math.isfinite(sum(row)) and "_" not in text and text.isascii():
            return row
    except ValueError:
        pass
    return separated_numbers(_fields(text), path, line, minus_infinity=minus_infinity)


def separated_numbers(fields: Sequence[str], path: Path, line: int, *, minus_infinity: bool = False) -> list[float]:
    """Read the fields of a row that is already split.

    Parameters
    ----------
    fields : sequence of str
        With decimal points or decimal commas.
    path, line, minus_infinity
        As for `numbers`.

    Returns
    -------
    list of float

    Raises
    ------
    InputError
        If a field is not a finite number.
    """
    joined = "".join(fields)
    if "," in joined and "." in joined:
        raise problem(path, line, "this row has both decimal points and commas. Remove any thousands separators.")
    row = []
    for field in fields:
        plain = field.translate(_FULL_WIDTH).replace(",", ".").lower().replace("d", "e")
        if _NUMBER.fullmatch(plain) and math.isfinite(float(plain)):
            row.append(float(plain))
        elif minus_infinity and plain in _MINUS_INFINITY:
            row.append(-math.inf)
        else:
            what = repr(field[:30]) if field else "an empty field"
            raise problem(path, line, f"{what} is not a number. Correct it, or save the file again.")
    return row


def _fields(text: str) -> list[str]:
    text = text.strip().rstrip(",; \t")
    if '"' in text:
        quoted = re.findall(r'(?:^|[,;\t])\s*(?:"([^"]*)"|([^,;\t]*))', text)
        text = ";".join(inside or bare for inside, bare in quoted)
    if ";" in text:
        return [field.strip() for field in text.split(";")]
    by_comma = [field.strip() for field in text.split(",")]
    if len(by_comma) > 1 and all(len(field.split()) <= 1 for field in by_comma):
        return by_comma
    return text.split()
