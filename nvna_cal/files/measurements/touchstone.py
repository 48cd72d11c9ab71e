"""Touchstone 1 and 2.

scikit-rf is not given users' files: it would try to unpickle them, and it misreads several ordinary ones.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.arrays import Complex, Real
from ...errors import warn
from ...units import HERTZ, listed, one_line
from ..atomic import replacing
from ..digits import format_rows
from ..limits import MOST_PORTS
from ..rows import Rows, in_frequency_order, numbers, require_finite
from ..text import problem
from .columns import TOUCHSTONE_FORMATS, Parameter, complex_from
from .measured import Measured
from .network import is_filler
from .source import Source
from .touchstone_scan import ColumnComment, Options, Scan, find_column_comment, parse_comment

_UNITS = {unit.lower(): unit for unit in HERTZ}
_FORMAT_NAMES = {"ma": "magnitude and angle", "db": "dB and angle", "ri": "real and imaginary parts"}
_NUMBERS_ON_A_LINE = 8
_PORTS_BY_WIDTH = {3: 1, 9: 2}
_NOISE_WIDTH = 5


def read(source: Source) -> Measured:
    """Read a Touchstone file of S, Z, Y, G or H parameters."""
    scan = Scan(source)
    ports = port_count(scan)
    cells = _cells_in_file_order(scan, ports)
    width = 1 + 2 * len(cells)
    rows = whole_rows(scan, ports, width)
    table = in_frequency_order(rows, width)
    if scan.keywords.get("points", str(len(table))).lstrip("+0") != str(len(table)):
        message = f"it announces {scan.keywords['points']} frequencies and holds {len(table)}. Save it again."
        raise problem(scan.path, None, message)
    if scan.is_version_2 and ports == 2 and scan.keywords.get("order") not in ("12_21", "21_12"):
        raise problem(scan.path, None, "[Two-Port Data Order] must be 12_21 or 21_12, or S12 and S21 could be swapped.")

    comment = find_column_comment(scan.comments)
    options = _settle_options(scan, comment, table)
    _require_fitting_values(rows, width, options)
    if comment and options.parameter in (None, "s"):
        cells = _cells_as_named(source, scan, comment, cells)
    measured = _measured(scan, options, table, _matrices(table, options, ports, cells))
    if ports == 2 and not source.expect_filler and is_filler(measured.b[:, 0, 1]) != is_filler(measured.b[:, 1, 0]):
        warn(f"{scan.path}: one direction of transmission is zero throughout, so it was probably not measured.")
    return measured


def _cells_in_file_order(scan: Scan, ports: int) -> list[Parameter]:
    cells = [Parameter(row, column) for row in range(1, ports + 1) for column in range(1, ports + 1)]
    matrix = scan.keywords.get("matrix", "full").lower()
    if matrix == "lower":
        return [cell for cell in cells if cell.column <= cell.row]
    if matrix == "upper":
        return [cell for cell in cells if cell.column >= cell.row]
    if matrix != "full":
        raise problem(scan.path, None, "[Matrix Format] must be Full, Lower or Upper.")
    if ports == 2 and scan.keywords.get("order") != "12_21":
        return [Parameter(cell.column, cell.row) for cell in cells]
    return cells


def _cells_as_named(source: Source, scan: Scan, comment: ColumnComment, usual: list[Parameter]) -> list[Parameter]:
    """The order of the columns according to their heading, whose ports may have any numbers."""
    named = comment.parameters[: len(usual)]
    if len(named) < len(usual):
        return usual
    ports = sorted({port for name in named for port in (name.row, name.column)})
    cells = [Parameter(ports.index(name.row) + 1, ports.index(name.column) + 1) for name in named]
    if cells == usual:
        return usual
    if len(usual) == 1:
        if not source.expect_filler:
            warn(f"{scan.path}: its heading names {named[0]}, which is no reflection, but it was read as a one-port.")
        return usual
    if sorted(cells) != sorted(usual) or scan.is_version_2:
        raise comment.disagrees(scan.path, f"the columns {listed(named)}, where the format has {listed(usual)}")
    warn(
        f"{scan.path}, line {comment.line}: the columns were read in the order that this heading names "
        f"({listed(named)}), which is not Touchstone's. If the heading is wrong, delete it."
    )
    return cells


def _settle_options(scan: Scan, comment: ColumnComment | None, table: Real) -> Options:
    """The option line, with a unit and a format even where it has none."""
    stated = scan.options or Options()
    formats = comment.formats(scan.path) if comment else list(TOUCHSTONE_FORMATS)
    named_unit = comment.unit if comment else None
    if comment and stated.format not in (None, *formats):
        what = f"{_FORMAT_NAMES[formats[0]]}, but the option line says {str(stated.format).upper()}"
        raise comment.disagrees(scan.path, what)
    if comment and named_unit and stated.unit not in (None, named_unit):
        raise comment.disagrees(scan.path, f"{_UNITS[named_unit]}, but the option line says {_UNITS[str(stated.unit)]}")
    named_format = formats[0] if len(formats) == 1 else None
    options = stated._replace(unit=stated.unit or named_unit, format=stated.format or named_format)
    if scan.options is None and not (options.unit and options.format):
        return _infer_options(scan.path, options, table)
    return options._replace(unit=options.unit or "ghz", format=options.format or "ma")


def _infer_options(path: Path, known: Options, table: Real) -> Options:
    """With no option line the defaults are often wrong, so accept only what the numbers themselves show."""
    unit = known.unit or _evident_unit(table[-1, 0])
    number_format = known.format or _evident_format(table[:, 1::2], table[:, 2::2])
    if not (unit and number_format):
        unclear = "frequency unit" if number_format else "number format"
        raise problem(
            path, 1, f"there is no option line, and the {unclear} is unclear. Add one like '# GHz S RI R 50'."
        )
    warn(
        f"{path} has no option line. Its numbers were read as {_UNITS[unit]} and {_FORMAT_NAMES[number_format]}, "
        "at 50 Ω. If that is wrong, add a line like '# MHz S RI R 50'."
    )
    return Options(unit=unit, format=number_format)


def _evident_unit(highest: float) -> str | None:
    if highest < 300:
        return "ghz"
    return "hz" if highest > 1e8 else None


def _evident_format(first: Real, second: Real) -> str | None:
    has_angles = np.abs(second).max() > 20
    if has_angles and first.min() >= 0:
        return "ma"
    if has_angles and first.min() < -2:
        return "db"
    if max(np.abs(first).max(), np.abs(second).max()) < 2 and first.min() < 0 < first.max():
        return "ri"
    return None


def _require_fitting_values(rows: Rows, width: int, options: Options) -> None:
    require_finite(rows, width, list(range(1, width, 2)) if options.format == "db" else [])
    if options.format == "ma" and (negative := rows.table(width)[:, 1::2] < 0).any():
        line = rows.lines[np.argmax(negative.any(axis=1))]
        raise problem(rows.path, line, "a magnitude is negative. The option line should probably say RI or DB, not MA.")


def _matrices(table: Real, options: Options, ports: int, cells: list[Parameter]) -> Complex:
    values = complex_from(table[:, 1::2], table[:, 2::2], TOUCHSTONE_FORMATS[str(options.format)])
    rows = [cell.row - 1 for cell in cells]
    columns = [cell.column - 1 for cell in cells]
    matrices = np.empty((len(table), ports, ports), dtype=complex)
    if len(cells) < ports**2:
        matrices[:, columns, rows] = values  # a triangle stands for a symmetric matrix
    matrices[:, rows, columns] = values
    return matrices


def _measured(scan: Scan, options: Options, table: Real, matrices: Complex) -> Measured:
    unit = _UNITS[str(options.unit)]
    z0 = np.broadcast_to(_reference(scan, options, matrices.shape[1]), matrices.shape[:2])
    with np.errstate(all="ignore"):
        frequency = table[:, 0] * HERTZ[unit]
        s = _s_parameters(scan, options.parameter or "s", matrices, z0)
    if not (np.isfinite(s).all() and np.isfinite(frequency).all()):
        raise problem(scan.path, None, "its numbers give no finite S-parameters. Check the option line against them.")
    marked: Real | Complex = z0
    if scan.options and scan.options.resistance is None and scan.port_impedances:
        marked = _port_impedances(scan.port_impedances.rows(), z0.shape)
    comments = "\n".join(scan.comments.values())
    return replace(Measured.of_s_parameters(frequency, s, marked, scan.path.stem, comments), unit=unit)


def _reference(scan: Scan, options: Options, ports: int) -> list[float]:
    if "reference" in scan.keywords and scan.is_version_2:
        reference = numbers(scan.keywords["reference"], scan.path, 0)
        if len(reference) != ports or min(reference) <= 0:
            raise problem(scan.path, None, f"[Reference] must give {ports} impedances above 0.")
        return reference
    if options.resistance == 1 and options.parameter in (None, "s"):
        return [50.0]  # R&S mark raw ratios with R 1.00; renormalising would corrupt them
    return [options.resistance or 50.0]


def _s_parameters(scan: Scan, parameter: str, matrices: Complex, z0: Real) -> Complex:
    if parameter == "s":
        return matrices
    if parameter in "gh" and matrices.shape[1] != 2:
        raise problem(scan.path, None, f"{parameter.upper()} parameters are for two-ports. Check the option line.")
    from skrf import network

    to_s = {"z": network.z2s, "y": network.y2s, "g": network.g2s, "h": network.h2s}[parameter]
    try:
        # Version 1 gives other parameters normalised to R.
        return np.asarray(to_s(matrices, z0.astype(complex) if scan.is_version_2 else 1))
    except (ValueError, ArithmeticError) as error:
        raise problem(scan.path, None, f"its parameters cannot be turned into S-parameters ({error}).") from error


def _port_impedances(rows: Rows, shape: tuple[int, ...]) -> Complex:
    points, ports = shape
    if len(rows) != points or (rows.widths != 2 * ports).any():
        raise problem(rows.path, rows.lines[0], "cannot read the port impedances. Export it renormalised.")
    return rows.table(2 * ports).view(complex)


def write_touchstone(path: Path, frequency: Real, s: Complex, z0: float, comments: Sequence[str]) -> None:
    """Write Touchstone 1 in Hz and real and imaginary parts, with every digit.

    `s` is shaped (points, ports, ports). A comment that names columns gets a prefix, since it describes another file.
    """
    ports = s.shape[1]
    in_file_order = s.transpose(0, 2, 1) if ports == 2 else s
    values = np.ascontiguousarray(in_file_order, dtype=complex).view(float).reshape(len(s), -1)
    lines = [f"! {_as_note(one_line(comment))}" for comment in comments]
    lines.append(f"# Hz S RI R {z0:.12g}\n")
    with replacing(path) as file:
        file.write("\n".join(lines).encode("ascii", "backslashreplace"))
        file.write(format_rows(np.column_stack([frequency, values]), line_starts=_line_starts(ports)))


def _as_note(comment: str) -> str:
    return f"Note: {comment}" if parse_comment(0, comment) else comment


def _line_starts(ports: int) -> tuple[int, ...]:
    """With more than two ports, each row of the matrix starts a line, and a line holds four values at most."""
    if ports <= 2:
        return ()
    row_length = 2 * ports
    starts = [1 + row * row_length + k for row in range(ports) for k in range(0, row_length, _NUMBERS_ON_A_LINE)]
    return tuple(starts[1:])


def port_count(scan: Scan) -> int:
    """Find the number of ports, from a keyword, the file's extension or the width of its rows."""
    stated = scan.keywords.get("ports", "")
    if not stated and (suffix := re.fullmatch(r"\.[syzgh](\d+)p", scan.path.suffix.lower())):
        stated = suffix[1]
    ports = 0
    if re.fullmatch(r"[0-9]{1,8}", stated):
        ports = int(stated)
    elif not stated and len(widths := set(scan.data.rows().widths.tolist())) == 1:
        ports = _PORTS_BY_WIDTH.get(widths.pop(), 0)
    if not ports and not stated and scan.options is None:
        message = "its format is not recognised. Give Touchstone, or add a header like 'Freq(Hz),S11(REAL),S11(IMAG)'."
        raise problem(scan.path, None, message)
    if not 1 <= ports <= MOST_PORTS:
        raise problem(scan.path, None, f"cannot tell its ports. Name it .s1p, .s2p and so on, up to {MOST_PORTS}.")
    return ports


def whole_rows(scan: Scan, ports: int, width: int) -> Rows:
    """Give one row of `width` numbers for each frequency, from lines that may be wrapped, too wide or noise data.

    A row that could not be made whole keeps its own width, for the caller to refuse.
    """
    lines = scan.data.rows()
    if not lines or (lines.widths == width).all():
        return lines
    if ports == 2 and not scan.is_version_2:
        lines = _without_noise(lines)
    first = lines.widths[0]
    if first < width:
        return _unwrapped(lines, width, scan.is_version_2)
    if first > width and ports <= 2 and (lines.widths == first).all():
        return _without_extra_columns(lines, ports, width)
    return lines


def _without_noise(lines: Rows) -> Rows:
    """Version 1 noise data are rows of five that start again from a lower frequency."""
    others = np.flatnonzero(lines.widths != _NOISE_WIDTH)
    if not len(others) or others[-1] == len(lines) - 1:
        return lines
    last = int(others[-1])
    if lines.widths[last] >= 9 and lines.row(last + 1)[0] <= lines.row(last)[0]:
        return lines.first(last + 1)
    return lines


def _without_extra_columns(lines: Rows, ports: int, width: int) -> Rows:
    table = lines.table(int(lines.widths[0]))
    if table.shape[1] == 2 * width - 1 and (table == np.round(table)).all():
        raise problem(lines.path, lines.lines[0], "commas serve as both separator and decimal mark. Use points.")
    warn(f"{lines.path}: {table.shape[1] - width} extra columns were ignored; a {ports}-port has {width}.")
    return Rows(lines.path, lines.lines, np.full(len(lines), width), table[:, :width].ravel())


def _unwrapped(lines: Rows, width: int, wraps_anywhere: bool) -> Rows:
    starts: list[int] = []
    widths: list[int] = []
    for line, count in zip(lines.lines.tolist(), lines.widths.tolist(), strict=True):
        # In version 1, only the line that starts a row holds a frequency, and so an odd count of numbers.
        if widths and widths[-1] < width and (count % 2 == 0 or wraps_anywhere):
            widths[-1] += count
        else:
            starts.append(line)
            widths.append(count)
    return Rows(lines.path, np.array(starts), np.array(widths), lines.values)
