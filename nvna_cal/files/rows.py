"""Rows of numbers in a text file: reading them with any separator and decimal mark into one table, and writing them.

Plain numbers go through orjson, since a list of them is nearly JSON already. Like `float` it rounds correctly, and like
`repr` it writes the fewest digits that give the same number back.
"""

import math
import re
import struct
from array import array
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import orjson
from numpy.typing import NDArray

from ..core.arrays import Real
from ..errors import warn
from ..frozen import frozen
from ..run.sweep import MOST_POINTS
from .text import Block, problem

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eEdD][-+]?\d+)?", re.ASCII)
_FIELD = re.compile(r'[^\s,;"]+')
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．＋－", "0123456789.+-")  # as a Japanese keyboard types them
_MINUS_INFINITY = ("-inf", "-infinity", "-∞")

Integers = NDArray[np.int64]

_PLAIN_CHARACTERS = b"0123456789.eE+- \t\n"


def looks_like_data(line: str) -> bool:
    """Tell a row of numbers from a title. A row with a bad first field counts, so that it is refused, not skipped."""
    fields = _FIELD.findall(line)
    return bool(fields) and (bool(_NUMBER.match(fields[0])) or count_numbers(line) >= max(2, len(fields) - 1))


def count_numbers(line: str) -> int:
    """Count the fields of a `line` that are numbers, whatever separates them."""
    return sum(1 for field in _FIELD.findall(line) if _NUMBER.fullmatch(field))


def numbers(text: str, path: Path, line: int, *, minus_infinity: bool = False) -> list[float]:
    """Read one row of finite numbers, separated by white space, semicolons or commas. -inf is zero in dB."""
    try:
        row = [float(field) for field in text.split()]
        if math.isfinite(sum(row)) and "_" not in text and text.isascii():
            return row
    except ValueError:
        pass
    return separated_numbers(_fields(text), path, line, minus_infinity=minus_infinity)


def separated_numbers(fields: Sequence[str], path: Path, line: int, *, minus_infinity: bool = False) -> list[float]:
    """Do as `numbers` does for a row that is already split. Either has decimal points or decimal commas."""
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


@frozen
class Rows:
    """Rows of numbers, which may differ in length.

    Attributes
    ----------
    path : Path
        The file that they came from.
    lines : ndarray of int, shape (rows,)
        The line on which each row starts.
    widths : ndarray of int, shape (rows,)
        How many numbers each row has.
    values : ndarray, shape (numbers,)
        All the numbers, row after row.
    """

    path: Path
    lines: Integers
    widths: Integers
    values: Real

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, index: int) -> Real:
        """Give the numbers of the row at `index`, counted from 0."""
        start = self.widths[:index].sum()
        return self.values[start : start + self.widths[index]]

    def first(self, count: int) -> "Rows":
        """Keep the first `count` rows."""
        widths = self.widths[:count]
        return Rows(self.path, self.lines[:count], widths, self.values[: widths.sum()])

    def table(self, width: int) -> Real:
        """Give the rows as they stand in the file, shaped (rows, width), or raise an InputError if they are not."""
        if not len(self):
            raise problem(self.path, None, "there are no rows of data. Save the file again.")
        if (self.widths != width).any():
            index = np.argmax(self.widths != width)
            message = f"this row has {self.widths[index]} numbers, not {width}. Correct it, or save the file again."
            raise problem(self.path, self.lines[index], message)
        return self.values.reshape(-1, width)


class RowCollector:
    """Gathers the rows of the file at `path`, and refuses it as soon as they are too many."""

    def __init__(self, path: Path):
        self._path = path
        self._lines = array("q")
        self._widths = array("q")
        self._values = array("d")
        self._points = 0

    def __len__(self) -> int:
        return len(self._lines)

    def add(self, line: int, row: list[float]) -> None:
        """Add the numbers `row`, which stand on line `line`."""
        self._lines.append(line)
        self._widths.append(len(row))
        self._values.fromlist(row)
        if len(row) == self._widths[0]:
            self._count(1)

    def add_table(self, first_line: int, table: Real) -> None:
        """Add each row of `table`, which stands on the lines from `first_line` on."""
        self._extend(first_line, np.full(len(table), table.shape[1]), table)

    def add_if_plain(self, block: Block) -> bool:
        """Add a whole block, if it holds nothing but ordinary numbers. If not, it must be read line by line."""
        plain = parse_plain(block.text)
        if plain is None:
            return False
        self._extend(block.first_line, plain.counts, plain.values)
        return True

    def rows(self) -> Rows:
        """Give all that was added."""
        return Rows(self._path, np.asarray(self._lines), np.asarray(self._widths), np.asarray(self._values))

    def _extend(self, first_line: int, counts: Integers, values: Real) -> None:
        filled = np.flatnonzero(counts)
        self._lines.frombytes((first_line + filled).astype(np.int64).tobytes())
        self._widths.frombytes(counts[filled].astype(np.int64).tobytes())
        self._values.frombytes(values.tobytes())
        if len(filled):
            self._count(int(np.count_nonzero(counts == self._widths[0])))

    def _count(self, points: int) -> None:
        """Lines as wide as the first are counted, because the others may carry on a wrapped row."""
        self._points += points
        require_few_points(self._path, self._points)


def require_few_points(path: Path, points: int) -> None:
    """Raise InputError if `points`, as counted in the file at `path`, is beyond the limit."""
    if points > MOST_POINTS:
        raise problem(path, None, f"it has more than the limit of {MOST_POINTS:,} points.")


def in_frequency_order(rows: Rows, width: int) -> Real:
    """Make one table, shaped (points, width), with rising frequencies in its first column and without copied rows.

    A frequency may come twice only where two segments touch.
    """
    table = rows.table(width)
    require_few_points(rows.path, len(table))
    frequency = table[:, 0]
    if (frequency < 0).any():
        line = rows.lines[np.argmax(frequency < 0)]
        raise problem(rows.path, line, "the frequency is negative. Correct it, or save the file again.")
    if (np.diff(frequency) > 0).all():
        return table
    order = np.argsort(frequency, kind="stable")
    table = table[order]
    is_copy = (table[1:] == table[:-1]).all(axis=1)
    for index in np.flatnonzero((np.diff(table[:, 0]) == 0) & ~is_copy):
        _note_repeated_frequency(rows, order[index], order[index + 1])
    if (np.diff(order) < 0).any():
        warn(f"{rows.path}: the rows were not in order of frequency, and were sorted.")
    return np.delete(table, np.flatnonzero(is_copy) + 1, axis=0)


def _note_repeated_frequency(rows: Rows, first: int, second: int) -> None:
    line = rows.lines[second]
    if second != first + 1:
        message = f"the frequency of line {rows.lines[first]} comes again with other values. Keep one sweep a file."
        raise problem(rows.path, line, message)
    warn(f"{rows.path}, line {line}: this frequency comes twice, as where two segments touch. Both rows were kept.")


def require_finite(rows: Rows, width: int, decibel_columns: list[int]) -> None:
    """Refuse -inf anywhere but in the columns that hold magnitudes in dB."""
    infinite = np.isinf(rows.table(width))
    infinite[:, decibel_columns] = False
    if infinite.any():
        line = rows.lines[np.argmax(infinite.any(axis=1))]
        raise problem(rows.path, line, "'-inf' is not a number, and only a magnitude in dB may be that. Correct it.")


class PlainNumbers(NamedTuple):
    """The numbers in some lines of text: all the `values` in order, and their `counts` on each line."""

    values: Real
    counts: NDArray[np.int64]


def parse_plain(text: str) -> PlainNumbers | None:
    """Read lines of ordinary numbers. Anything else gives None, as does a number that JSON lacks, such as ``.5``."""
    data = f" {text}\n".encode("ascii", "replace")
    if data.translate(None, _PLAIN_CHARACTERS):
        return None
    characters = np.frombuffer(data, dtype=np.uint8).copy()
    is_space = characters <= ord(" ")
    ends = np.flatnonzero(is_space[1:] > is_space[:-1]) + 1
    counts = np.diff(np.searchsorted(ends, np.flatnonzero(characters == ord("\n")), "right"), prepend=0)

    # JSON wants a comma between numbers, and no plus sign ahead of one.
    if b"+" in data:
        plus = np.flatnonzero(characters == ord("+"))
        characters[plus[is_space[plus - 1] & (characters[plus + 1] >= ord("0"))]] = ord(" ")
    characters[ends[:-1]] = ord(",")
    characters[0] = ord("[")
    characters[-1] = ord("]")
    try:
        numbers = orjson.loads(characters.data)
    except orjson.JSONDecodeError:
        return None
    values = np.empty(len(numbers))
    struct.pack_into(f"{len(numbers)}d", values.data, 0, *numbers)  # twice as quick as numpy's own conversion
    # JSON takes -0 for an integer, which has no sign.
    zeros = np.flatnonzero(values == 0)
    values[zeros[(characters[ends[zeros] - 2] == ord("-")) & is_space[ends[zeros] - 3]]] = -0.0
    return PlainNumbers(values, counts)


def format_rows(table: Real, separator: str = " ", line_starts: tuple[int, ...] = ()) -> bytes:
    """Write a table, shaped (rows, columns), at full precision. A row goes on in a new line at `line_starts`."""
    values = np.ascontiguousarray(table, dtype=float).ravel()
    if not len(values):
        return b""
    if np.isfinite(values).all():
        listed = orjson.dumps(values, option=orjson.OPT_SERIALIZE_NUMPY)
    else:
        listed = f"[{','.join(map(repr, values.tolist()))}]".encode()  # JSON has no nan or inf
    characters = np.frombuffer(listed, dtype=np.uint8)[1:].copy()
    characters[-1] = ord(",")
    after_each_number = np.flatnonzero(characters == ord(",")).reshape(table.shape)
    characters[after_each_number] = ord(separator)
    for column in line_starts:
        characters[after_each_number[:, column - 1]] = ord("\n")
    characters[after_each_number[:, -1]] = ord("\n")
    return characters.tobytes()
