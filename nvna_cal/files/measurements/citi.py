"""CITIfile, as HP and Keysight analysers, simulators and METAS VNA Tools write it.

For example::

    CITIFILE A.01.01
    NAME DATA
    VAR FREQ MAG 2
    DATA S[1,1] RI
    SEG_LIST_BEGIN
    SEG 1000000000 2000000000 2
    SEG_LIST_END
    BEGIN
    0,0.5
    0,-0.25
    END
"""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...core.arrays import Complex, Real
from ...errors import warn
from ...kits.table import Table
from ..rows import RowCollector, Rows, in_frequency_order, numbers, require_few_points, require_finite
from ..text import numbered_lines, problem
from .columns import TOUCHSTONE_FORMATS, Part, Trace, assemble, complex_from, parse_column
from .measured import Measured
from .source import Source

# A CITIfile does not state the coverage factor of its U arrays. Calibration certificates give k = 2.
COVERAGE_FACTOR = 2
_FORMATS = {"RI": TOUCHSTONE_FORMATS["ri"], "MAGANGLE": TOUCHSTONE_FORMATS["ma"], "DBANGLE": TOUCHSTONE_FORMATS["db"]}
_SKIPPED = ("#", "!", "COMMENT", "CONSTANT")


@dataclass
class _Array:
    """A DATA line, and the block that belongs to it."""

    name: str
    format: str
    line: int
    rows: RowCollector


@dataclass
class _Contents:
    path: Path
    frequencies: RowCollector
    points: int | None = None
    arrays: list[_Array] = field(default_factory=list)
    blocks_seen: int = 0
    coverage_factor: float | None = None


def read(source: Source) -> Measured:
    """Read the S-parameters or waves of a CITIfile by the names of its arrays."""
    frequency, arrays = _tabulate(_scan(source))
    return _measurement(source, frequency, arrays)


def read_definition(source: Source) -> Table:
    """Read a CITIfile as a definition or a certificate, with the uncertainty of a one-port.

    ``U[1,1]`` in RI form holds the expanded uncertainties of the real and the imaginary part. In the MAG form of
    Keysight's data-based standards it holds one for both. They are divided by the file's ``COVERAGEFACTOR``, or by
    `COVERAGE_FACTOR` if it states none.
    """
    contents = _scan(source)
    frequency, arrays = _tabulate(contents)
    measured = _measurement(source, frequency, arrays)
    if measured.waves:
        raise problem(source.path, None, "it holds waves, where S-parameters are needed.")
    z0 = _impedance(source.path, arrays)
    expanded = next((values for name, values in arrays.items() if _is_uncertainty(name)), None)
    if expanded is None or measured.port_count != 1:
        return Table(measured.frequency, measured.b, z0)
    standard = np.column_stack([expanded.real, expanded.imag]) / (contents.coverage_factor or COVERAGE_FACTOR)
    if (standard < 0).any():
        raise problem(source.path, None, "an uncertainty is negative. Check the order of the DATA lines.")
    return Table(measured.frequency, measured.b, z0, standard[:, :, None] ** 2 * np.eye(2))


def _is_uncertainty(name: str) -> bool:
    return bool(re.fullmatch(r"U\W*\d\W*\d\W*", name))


def _measurement(source: Source, frequency: Real, arrays: dict[str, Complex]) -> Measured:
    traces = [
        Trace(name, parse_column(name).quantity, values)
        for name, values in arrays.items()
        if not (_is_uncertainty(name) or re.match(r"PORTZ|[YZ]\W*\d", name))
    ]
    return assemble(source, frequency, traces, _impedance(source.path, arrays) or 50.0)


def _impedance(path: Path, arrays: dict[str, Complex]) -> float | None:
    stated = np.unique([values for name, values in arrays.items() if name.startswith("PORTZ")])
    if not len(stated):
        return None
    if len(stated) > 1 or stated[0].imag or stated[0].real <= 0:
        raise problem(path, None, "PortZ is not one real impedance. Export it renormalised, or as Touchstone.")
    return float(stated[0].real)


def _scan(source: Source) -> _Contents:
    contents = _Contents(source.path, RowCollector(source.path))
    filling: RowCollector | None = None
    started = False
    for number, line in numbered_lines(source.text):
        text = line.strip(' \t",;').upper()
        if factor := re.match(r"#\w* *COVERAGEFACTOR +([1-9][\d.]*)", text):
            contents.coverage_factor = numbers(factor[1], source.path, number)[0]
        if not text or text.startswith(_SKIPPED):
            continue
        if not started:
            started = text.startswith("CITIFILE")
        elif filling is None:
            filling = _read_keyword(contents, number, text)
        elif text in ("END", "VAR_LIST_END"):
            filling = None
        else:
            filling.add(number, numbers(line.partition("!")[0], source.path, number, minus_infinity=True))
    if filling is not None or contents.blocks_seen < len(contents.arrays):
        raise problem(source.path, None, "it ends before its last block does, so it is cut short. Save it again.")
    return contents


def _read_keyword(contents: _Contents, number: int, text: str) -> RowCollector | None:
    """Heed a line outside the blocks. If it starts one, give what collects its rows."""
    path = contents.path
    keyword, *arguments = text.split()
    if keyword == "VAR_LIST_BEGIN":
        return contents.frequencies
    if keyword == "BEGIN":
        if contents.blocks_seen == len(contents.arrays):
            raise problem(path, number, "this block has no DATA line that names it. Save the file again.")
        contents.blocks_seen += 1
        return contents.arrays[contents.blocks_seen - 1].rows
    if text.replace(" ", "") == "NAMECAL_SET" or re.match(r"DATA +E\[", text):
        message = "this CITIfile is a CAL_SET, which holds an analyser's error terms, and not a measurement."
        raise problem(path, number, f"{message} Save the raw S-parameters of the standards instead.")
    if keyword == "CITIFILE":
        raise problem(path, number, "a second package starts here. Keep one measurement a file.")
    if keyword == "VAR":
        _read_variable(contents, number, arguments)
    elif keyword == "DATA" and len(arguments) >= 2:
        contents.arrays.append(_Array("".join(arguments[:-1]), arguments[-1], number, RowCollector(path)))
    elif keyword == "SEG":
        _read_segment(contents, number, " ".join(arguments))
    elif keyword not in ("NAME", "SEG_LIST_BEGIN", "SEG_LIST_END"):
        raise problem(path, number, f"{text[:30]!r} does not belong in a CITIfile. Correct it, or save the file again.")
    return None


def _read_variable(contents: _Contents, number: int, arguments: list[str]) -> None:
    if contents.points is not None or not "".join(arguments).startswith("FREQ"):
        message = "this CITIfile is a sweep of something other than frequency alone. Export one frequency sweep."
        raise problem(contents.path, number, message)
    contents.points = _count(contents.path, number, numbers(arguments[-1], contents.path, number)[0])


def _read_segment(contents: _Contents, number: int, text: str) -> None:
    values = numbers(text, contents.path, number)
    if len(values) != 3:
        raise problem(contents.path, number, "a segment must give its start, its stop and its number of points.")
    start, stop, points = values
    for frequency in np.linspace(start, stop, _count(contents.path, number, points)).tolist():
        contents.frequencies.add(number, [frequency])


def _count(path: Path, number: int, value: float) -> int:
    if value < 1 or not value.is_integer():
        raise problem(path, number, f"{value:g} is not a number of points. Correct it, or save the file again.")
    require_few_points(path, int(value))
    return int(value)


def _tabulate(contents: _Contents) -> tuple[Real, dict[str, Complex]]:
    """The frequencies in rising order, and each complex array under its name."""
    path = contents.path
    if not contents.frequencies:
        message = "this CITIfile lists no frequencies, as a memory trace does not. Save the data trace, or Touchstone."
        raise problem(path, None, message)
    listed = contents.frequencies.rows()
    if contents.points not in (None, len(listed)):
        raise problem(path, None, f"it announces {contents.points} frequencies and holds {len(listed)}. Save it again.")
    arrays = {}
    for array in contents.arrays:
        if len(array.rows) != len(listed):
            raise problem(path, array.line, f"{array.name} has {len(array.rows)} values for {len(listed)} frequencies.")
        if array.name in arrays:
            raise problem(path, array.line, f"{array.name} comes twice. Export only one trace of it.")
        if (values := _values(path, array)) is not None:
            arrays[array.name] = values
    if not arrays:
        raise problem(path, None, "it has no DATA line for a complex array. Save it again.")
    joined = np.column_stack([listed.table(1), np.column_stack(list(arrays.values())).view(float)])
    width = joined.shape[1]
    table = in_frequency_order(Rows(path, listed.lines, np.full(len(joined), width), joined.ravel()), width)
    columns = np.ascontiguousarray(table[:, 1:]).view(complex).T
    return table[:, 0].copy(), dict(zip(arrays, columns, strict=True))


def _values(path: Path, array: _Array) -> Complex | None:
    """None for an array that is of no use and can be left out."""
    rows = array.rows.rows()
    if _is_uncertainty(array.name) and array.format == "MAG":
        require_finite(rows, 1, [])
        return np.asarray(rows.table(1)[:, 0] * (1 + 1j))
    if _is_uncertainty(array.name) and array.format != "RI":
        warn(f"{path}: the uncertainty {array.name} is given as {array.format}, and was left out. Export it as RI.")
        return None
    if array.format not in _FORMATS:
        if parse_column(array.name).quantity is None:
            return None
        message = f"{array.name} is given as {array.format}, which is no complex number. Export it as RI."
        raise problem(path, array.line, message)
    parts = _FORMATS[array.format]
    require_finite(rows, 2, [0] if parts[0] is Part.DECIBELS else [])
    table = rows.table(2)
    return complex_from(table[:, 0], table[:, 1], parts)
