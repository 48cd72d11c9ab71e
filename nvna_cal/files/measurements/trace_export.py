"""Traces exported as named columns, as by R&S analysers (.csv and .dat), the LibreVNA and users' own scripts.

Their headings look like these::

    freq[Hz];re:Trc1_S11;im:Trc1_S11;
    Frequency,S11_Real,S11_Imaginary,

Keysight's PNA, FieldFox and their kin save a block of such columns for each channel::

    !CSV A.01.01
    BEGIN CH1_DATA
    Freq(Hz),S11(REAL),S11(IMAG)
    1000000000,0,0.5
    END
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...core.arrays import Real
from ...core.grid import same_grid
from ...errors import InputError, warn
from ..delimited import Heading, find_heading, in_hertz, read_columns
from ..rows import in_frequency_order, require_finite
from ..text import problem
from .columns import COMPLEX_FORMS, Column, Part, Trace, assemble, complex_from, parse_column
from .measured import Measured
from .source import Source

_MEMORY_TRACE = re.compile(r"mem\d*\[")
_BEGIN = re.compile(r'^[ \t"]*BEGIN\b.*', re.IGNORECASE | re.MULTILINE)
_END = re.compile(r'\n[ \t"]*END\b', re.IGNORECASE)


class _ColumnPair(NamedTuple):
    """The two columns of one trace."""

    column: Column
    positions: tuple[int, int]
    parts: tuple[Part, Part]


def recognises(source: Source) -> bool:
    """Tell whether a heading names the columns of `source`, and it is not a Touchstone file with a comment."""
    if source.has_option_line:
        return False
    heading = find_heading(source.preamble, is_heading)
    if heading is None:
        return False
    if source.has_touchstone_name:
        is_comment = source.preamble.split("\n")[heading.line - 1].lstrip().startswith("!")
        return not is_comment and bool(_named_parts(heading))
    return True


def is_heading(heading: Heading) -> bool:
    """Tell a `heading` that names columns from a title, or from a setting such as "Frequency, 5 GHz"."""
    if len(heading.names) < 2 or any(re.fullmatch(r"[-+.\d]+\s*\w*", name) for name in heading.names):
        return False
    if heading.frequency_columns() and heading.separator:
        return True
    return len(_named_parts(heading)) >= (1 if heading.frequency_columns() else 2)


def _named_parts(heading: Heading) -> list[Part]:
    columns = [parse_column(name) for name in heading.names]
    return [column.part for column in columns if column.part and (column.quantity or heading.frequency_columns())]


def read(source: Source) -> Measured:
    """Read an export by the names of its columns."""
    heading = find_heading(source.preamble, is_heading)
    if heading is None:
        raise problem(source.path, None, "no header names its columns. Add one like 'Freq(Hz),S11(REAL),S11(IMAG)'.")
    return assemble(source, *read_traces(source.path, source.text, heading))


def read_traces(path: Path, text: str, heading: Heading) -> tuple[Real, list[Trace]]:
    """Read the rising frequencies in Hz and the complex traces under a `heading`. `text` starts at the first line."""
    frequency_column = _frequency_column(path, heading)
    pairs = _pair_columns(path, heading)
    wanted = [frequency_column, *(position for pair in pairs for position in pair.positions)]
    rows = read_columns(path, text, heading, wanted)
    parts = _settle_parts(path, heading, pairs, rows.table(len(wanted)))
    require_finite(rows, len(wanted), [1 + 2 * k for k, (first, _) in enumerate(parts) if first is Part.DECIBELS])
    table = in_frequency_order(rows, len(wanted))
    traces = [
        Trace(pair.column.trace, pair.column.quantity, complex_from(table[:, 1 + 2 * k], table[:, 2 + 2 * k], parts[k]))
        for k, pair in enumerate(pairs)
    ]
    return in_hertz(path, heading.names[frequency_column], table[:, 0]), traces


def _frequency_column(path: Path, heading: Heading) -> int:
    found = heading.frequency_columns()
    if not found:
        message = f"its rows run over {heading.names[0]!r}, and not over frequency. Export a frequency sweep."
        raise problem(path, heading.line, message)
    if len(found) > 1:
        raise problem(path, heading.line, "several columns hold frequencies. Export traces of one sweep.")
    return found[0]


def _pair_columns(path: Path, heading: Heading) -> list[_ColumnPair]:
    columns = [parse_column(name) for name in heading.names]
    by_trace: dict[str, list[int]] = {}
    for position, column in enumerate(columns):
        if (column.part or column.quantity) and not column.is_derived:
            by_trace.setdefault(column.trace, []).append(position)
    live = {trace: positions for trace, positions in by_trace.items() if not _MEMORY_TRACE.match(trace)}
    pairs = [pair for positions in (live or by_trace).values() for pair in _pairs_in(columns, positions)]
    complete = {pair.column.quantity for pair in pairs}
    for positions in (live or by_trace).values():
        quantity = columns[positions[0]].quantity
        if quantity not in complete and (quantity or not pairs):
            raise _incomplete(path, heading, positions)
    if not pairs:
        message = f"the columns {', '.join(heading.names)[:120]!r} are not understood."
        raise problem(path, heading.line, f"{message} Name them like 'S11(REAL),S11(IMAG)', or export Touchstone.")
    return pairs


def _pairs_in(columns: list[Column], positions: list[int]) -> list[_ColumnPair]:
    """The best two parts among a trace's columns. They make several pairs if traces share a name."""
    by_part: dict[Part | None, list[int]] = {}
    for position in positions:
        by_part.setdefault(columns[position].part, []).append(position)
    for first, second in COMPLEX_FORMS:
        if first in by_part and second in by_part:
            both = zip(by_part[first], by_part[second], strict=False)
            return [_ColumnPair(columns[positions[0]], pair, (first, second)) for pair in both]
    return []


def _incomplete(path: Path, heading: Heading, positions: list[int]) -> InputError:
    name = heading.names[positions[0]]
    if len(positions) == 1:
        cause = f"{name!r} is a formatted trace with one column, such as a magnitude without its phase"
    else:
        cause = f"it is unclear which parts of a complex number {name!r} and {heading.names[positions[1]]!r} are"
    return problem(path, heading.line, f"{cause}. Export real and imaginary parts, or Touchstone.")


def _settle_parts(path: Path, heading: Heading, pairs: list[_ColumnPair], table: Real) -> list[tuple[Part, Part]]:
    """The parts of each pair, with the numbers' help where a magnitude or an angle has no unit."""
    magnitudes = table[:, 1::2]
    angles = table[:, 2::2]
    no_unit = [k for k, pair in enumerate(pairs) if pair.parts[0] is Part.MAGNITUDE]
    unit = Part.DECIBELS if (magnitudes[:, no_unit] < 0).any() else Part.LINEAR
    settled = []
    for k, pair in enumerate(pairs):
        name, angle_name = (heading.names[position] for position in pair.positions)
        first, second = pair.parts
        if first is Part.MAGNITUDE:
            first = unit
            # "mag" is linear wherever it is used, but a LibreVNA's "Magnitude" is in dB.
            if unit is Part.LINEAR and "magnitude" in name.lower():
                warn(f"{path}: {name!r} has no unit, and was read as linear. If it is in dB, add '(dB)' to its name.")
        if first is Part.LINEAR and (magnitudes[:, k] < 0).any():
            raise problem(path, heading.line, f"{name!r} has negative values, so it is no linear magnitude. Rename it.")
        if second is Part.ANGLE and 2 < np.abs(angles[:, k]).max() <= 3.1416:
            warn(f"{path}: {angle_name!r} was read as degrees. If it is in radians, add '(rad)' to its name.")
        settled.append((first, second))
    return settled


def recognises_blocks(source: Source) -> bool:
    """Tell whether the rows of `source` stand in a block that starts with BEGIN."""
    return bool(_BEGIN.search(source.preamble)) and not source.has_option_line


def read_blocks(source: Source) -> Measured:
    """Read the traces of every block by their names. They are waves if they are receivers, such as ``"A,1"``."""
    sweeps: list[Real] = []
    traces: list[Trace] = []
    for heading, text in _blocks(source):
        frequency, own = read_traces(source.path, text, heading)
        sweeps.append(frequency)
        traces += own
        if not same_grid(frequency, sweeps[0]):
            raise problem(source.path, heading.line, "this channel has other frequencies. Save one channel a file.")
    return assemble(source, sweeps[0], traces)


def _blocks(source: Source) -> Iterator[tuple[Heading, str]]:
    """Each block's heading, and its text with empty lines in place of all that is ahead of it."""
    text = source.text
    position = 0
    while begin := _BEGIN.search(text, position):
        line = text.count("\n", 0, begin.start()) + 1
        end = _END.search(text, begin.end())
        if end is None:
            raise problem(source.path, line, "this block has no END, so the file is cut short. Save it again.")
        block = "\n" * (line - 1) + text[begin.end() : end.start()]
        heading = find_heading(block, is_heading)
        if heading is None:
            message = "this block does not name its columns, as a FieldFox's formatted traces do not."
            raise problem(source.path, line, f"{message} Save the measurement as Touchstone.")
        yield heading, block
        position = end.end()
