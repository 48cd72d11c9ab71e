"""Rows of numbers that start with a frequency."""

from pathlib import Path

import numpy as np

from ..core.arrays import Real
from ..errors import warn
from .limits import MOST_POINTS
from .text import problem

Row = tuple[int, list[float]]  # the line number and the values


def in_frequency_order(path: Path, rows: list[Row], width: int) -> Real:
    """The rows as one array with rising frequencies. A frequency may repeat only where two segments touch."""
    if not rows:
        raise problem(path, None, "there are no rows of data. Save the file again.")
    if len(rows) > MOST_POINTS:
        raise problem(path, None, f"it has more than the limit of {MOST_POINTS:,} points.")
    for line, row in rows:
        if len(row) != width:
            raise problem(
                path, line, f"this row has {len(row)} numbers, not {width}. Correct it, or save the file again."
            )
        if row[0] < 0:
            raise problem(path, line, "the frequency is negative. Correct it, or save the file again.")
    table = np.array([row for _, row in rows])
    order = np.argsort(table[:, 0], kind="stable")
    table = table[order]
    copies = np.flatnonzero((table[1:] == table[:-1]).all(axis=1)) + 1
    for index in np.flatnonzero(np.diff(table[:, 0]) == 0):
        first, second = rows[order[index]][0], rows[order[index + 1]][0]
        if index + 1 in copies:
            continue
        if order[index + 1] - order[index] != 1:
            raise problem(
                path, second, f"the frequency of line {first} comes again with other values. Keep one sweep a file."
            )
        warn(f"{path}, line {second}: this frequency comes twice, as where two segments touch. Both rows were kept.")
    if (np.diff(order) < 0).any():
        warn(f"{path}: the rows were not in order of frequency, and were sorted.")
    return np.delete(table, copies, axis=0)
