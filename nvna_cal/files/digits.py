"""Turning many numbers into text and back, quickly and exactly.

orjson does the work, since a list of numbers is nearly JSON already. Like `float` it rounds correctly, and like `repr`
it writes the fewest digits that give the same number back.
"""

import struct
from typing import NamedTuple

import numpy as np
import orjson
from numpy.typing import NDArray

from ..core.arrays import Real

_PLAIN_CHARACTERS = b"0123456789.eE+- \t\n"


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
        listed = orjson.dumps(values, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1]
    else:
        listed = ",".join(map(repr, values.tolist())).encode()  # JSON has no nan or inf
    characters = np.frombuffer(bytearray(listed + b","), dtype=np.uint8)
    after_each_number = np.flatnonzero(characters == ord(",")).reshape(table.shape)
    characters[after_each_number] = ord(separator)
    for column in line_starts:
        characters[after_each_number[:, column - 1]] = ord("\n")
    characters[after_each_number[:, -1]] = ord("\n")
    return characters.tobytes()
