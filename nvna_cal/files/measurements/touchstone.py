"""Touchstone 1 and 2. A `Scan` sorts the lines of a file, `read` interprets them, and `write_touchstone` writes one.

One of the comments may name the columns, as in ``! freq[Hz] ReS11 ImS11 ReS21 ImS21 ...``, and is then heeded.

scikit-rf is not given users' files: it would try to unpickle them, and it misreads several ordinary ones.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...core.arrays import Complex, Real
from ...errors import InputError, warn
from ...units import HERTZ, listed, one_line
from ..atomic import replacing
from ..rows import RowCollector, Rows, format_rows, in_frequency_order, looks_like_data, numbers, require_finite
from ..text import blocks, problem
from .columns import ANGLES, S_PARAMETER, TOUCHSTONE_FORMATS, Parameter, Part, complex_from, part_named
from .measured import Measured, is_filler
from .source import MOST_PORTS, Source

_REAL_AS_COMPLEX = re.compile(r"^\(?(.+?)[+-]0(?:[.,]0*)?j\)?$")  # (50+0j), as some versions of scikit-rf wrote it
_OPTION_WORDS = {
    "unit": ("hz", "khz", "mhz", "ghz"),
    "parameter": ("s", "y", "z", "g", "h"),
    "format": ("ri", "ma", "db"),
}
_KEYWORDS = {
    "version": "version",
    "number of ports": "ports",
    "two-port data order": "order",
    "two-port order": "order",
    "number of frequencies": "points",
    "reference": "reference",
    "matrix format": "matrix",
    "number of noise frequencies": "ignored",
    "network data": "ignored",
}
_PORT_IMPEDANCE = "port impedance"
_INTRODUCTION = re.compile(r"^\W*(s\d+p file\W+)?(measurements?|columns?|parameters|(data |column )?order|format) *:")
_FREQUENCY = re.compile(r"^\W*(freq[a-z]*|f|stimulus)?[\W_]*(in )?(?P<unit>[kmg]?hz)?(?![a-z\d])")
_BRACKETED_STATE = re.compile(r"(?<=:)(\w+/\w+)?\w*\([^()]*\)")  # the correction in S11:SOLT1(ON) and S11:dB/Ang(F2)

_UNITS = {unit.lower(): unit for unit in HERTZ}
_FORMAT_NAMES = {"ma": "magnitude and angle", "db": "dB and angle", "ri": "real and imaginary parts"}
_NUMBERS_ON_A_LINE = 8
_PORTS_BY_WIDTH = {3: 1, 9: 2}
_NOISE_WIDTH = 5


class Options(NamedTuple):
    """What an option line such as ``# GHz S RI R 50`` says, in lower case. What it leaves out is None."""

    unit: str | None = None
    parameter: str | None = None
    format: str | None = None
    resistance: float | None = None


def parse_options(text: str, path: Path, line: int) -> Options:
    """Read the `text` after the ``#`` of an option line, whose words may come in any order."""
    spaced = re.sub(r";|,(?!\d)", " ", text.lower())
    words = iter(re.sub(r"\br(?=\d)", "r ", spaced).split())
    found: dict[str, str] = {}
    resistance = None
    for word in words:
        kind = next((kind for kind, choices in _OPTION_WORDS.items() if word in choices), None)
        if word == "r":
            value = _REAL_AS_COMPLEX.sub(r"\1", next(words, ""))
            if not value or "j" in value:
                raise problem(path, line, "R must be followed by one real impedance. Export it renormalised.")
            resistance = numbers(value.replace(",", "."), path, line)[0]
            if resistance <= 0:
                raise problem(path, line, "the reference impedance after R must be above 0.")
        elif kind and kind not in found:
            found[kind] = word
        else:
            raise problem(path, line, f"{word!r} does not belong in the option line. Write it like '# GHz S RI R 50'.")
    return Options(found.get("unit"), found.get("parameter"), found.get("format"), resistance)


class Scan:
    """The lines of a Touchstone file, sorted but not yet interpreted.

    Attributes
    ----------
    options : Options or None
        None if there is no option line.
    keywords : dict
        The values of version 2 keywords, under short names such as "ports" and "order".
    comments : dict
        The comments ahead of the data, under their line numbers.
    data : RowCollector
        The numbers on each line of data.
    port_impedances : RowCollector
        The impedances that HFSS notes after each row.
    """

    def __init__(self, source: Source):
        self.path = source.path
        self.options: Options | None = None
        self.keywords: dict[str, str] = {}
        self.comments: dict[int, str] = {}
        self.data = RowCollector(source.path)
        self.port_impedances = RowCollector(source.path)
        self._last_keyword = ""
        self._in_information = False
        self._ended = False
        self._read(source.text)

    @property
    def is_version_2(self) -> bool:
        """Whether the file has a [Version] line."""
        return "version" in self.keywords

    def _read(self, text: str) -> None:
        for block in blocks(text):
            in_data = self.data and not self._in_information and not self._reference_goes_on()
            if in_data and self.data.add_if_plain(block):
                continue
            for number, line in block.lines():
                self._read_line(number, line)
                if self._ended:
                    return

    def _read_line(self, number: int, line: str) -> None:
        text, _, comment = line.partition("!")
        text = text.strip()
        if comment:
            self._read_comment(number, comment.strip())
        if text.startswith("["):
            self._read_keyword(number, text)
        elif self._in_information or not text.strip(',;" \t'):
            return
        elif text.startswith("#"):
            self._read_options(number, text)
        elif self._reference_goes_on():
            self.keywords["reference"] += f" {text}"
        elif self.data or self._starts_data(text):
            self.data.add(number, numbers(text, self.path, number, minus_infinity=True))
        else:
            self.comments[number] = text  # a title or a heading that lacks its "!"

    def _starts_data(self, text: str) -> bool:
        if self.options is None:
            return looks_like_data(text)
        return not text.lower().startswith("freq")

    def _read_comment(self, number: int, comment: str) -> None:
        if not self.data:
            self.comments[number] = comment
        elif comment.lower().startswith(_PORT_IMPEDANCE):
            self.port_impedances.add(number, numbers(comment[len(_PORT_IMPEDANCE) :], self.path, number))

    def _read_keyword(self, number: int, text: str) -> None:
        name, _, value = text[1:].partition("]")
        name = " ".join(name.lower().split())
        if name in ("end", "noise data"):
            self._ended = True
        elif name.endswith(" information"):
            self._in_information = name.startswith("begin")
        elif not self._in_information:
            if name not in _KEYWORDS:
                raise problem(self.path, number, f"[{name}] is not supported. Export plain single-ended S-parameters.")
            self._last_keyword = _KEYWORDS[name]
            self.keywords[self._last_keyword] = value.strip()

    def _read_options(self, number: int, text: str) -> None:
        options = parse_options(text[1:], self.path, number)
        if options != self.options and (self.options is not None or self.data):
            raise problem(self.path, number, "a second or late option line. Keep one, ahead of the data.")
        self.options = options

    def _reference_goes_on(self) -> bool:
        """[Reference] may spread its impedances over several lines."""
        ports = self.keywords.get("ports", "")
        if self._last_keyword != "reference" or not re.fullmatch(r"[0-9]{1,8}", ports):
            return False
        return len(self.keywords["reference"].split()) < int(ports)


class ColumnComment(NamedTuple):
    """What the comment that starts on `line` says: the frequency's `unit` in lower case, and the columns in order."""

    line: int
    unit: str | None
    parameters: tuple[Parameter, ...]
    parts: tuple[Part, ...]

    def formats(self, path: Path) -> list[str]:
        """List those of "ri", "ma" and "db" that fit the comment. All fit one that names no parts."""
        parts = set(self.parts)
        if not parts:
            return list(TOUCHSTONE_FORMATS)
        if self.parts[0] is Part.REAL and parts <= {Part.REAL, Part.IMAGINARY}:
            return ["ri"]
        if self.parts[0] in ANGLES or parts & {Part.REAL, Part.IMAGINARY, Part.RADIANS}:
            raise self.disagrees(path, "parts that Touchstone does not have, or has in another order")
        if Part.DECIBELS in parts:
            return ["db"]
        return ["ma"] if Part.LINEAR in parts else ["ma", "db"]

    def disagrees(self, path: Path, what: str) -> InputError:
        """Make the error for a comment in the file at `path` that names `what`, against the rest of the file."""
        return problem(path, self.line, f"this heading names {what}. Correct or delete the line that is wrong.")


def _find_column_comment(comments: Mapping[int, str]) -> ColumnComment | None:
    """Find the heading nearest to the data. Earlier ones may be left from before the file was converted."""
    found = None
    last_line = 0
    for number, text in comments.items():
        own = _parse_comment(number, text)
        if own is None:
            continue
        if found and number == last_line + 1 and _carries_on(found, own, text):
            own = ColumnComment(found.line, found.unit, found.parameters + own.parameters, found.parts + own.parts)
        if own.parameters or not (found and found.parameters):
            found = own
            last_line = number
    return found


def _carries_on(first: ColumnComment, second: ColumnComment, text: str) -> bool:
    """With more than two ports, each row of the matrix is named on a line of its own."""
    from ..delimited import Heading, names_frequency  # which one-ports and two-ports do not wait for

    starts_anew = names_frequency(Heading.split(second.line, text).names[0])
    return bool(first.parameters) and not starts_anew and set(first.parameters).isdisjoint(second.parameters)


@lru_cache(maxsize=256)  # the files of a batch have the same comments
def _parse_comment(line: int, text: str) -> ColumnComment | None:
    """Read a comment without its mark as a heading, if it holds nothing but names of columns."""
    text = _INTRODUCTION.sub("", text.lower())
    text = _BRACKETED_STATE.sub(lambda state: state[1] or "", text)
    text = re.sub(r"(?<=:)[^\s,;:]*_(?=s\d\d)", "", text)  # the trace's name in re:Trc1_S11
    frequency = _FREQUENCY.match(text)
    unit = frequency["unit"] if frequency else None
    text = text[frequency.end() :] if frequency else text
    names = [Parameter(int(found["row"]), int(found["column"])) for found in S_PARAMETER.finditer(text)]
    words = re.findall(r"[^\W_]+|°", S_PARAMETER.sub(_without_name, text))
    # Anritsu write S11M and S11A for magnitude and angle.
    words = [{"m": "mag", "a": "ang"}.get(word, word) for word in words if word != "u"]
    if not (names or (frequency and frequency[1] and (unit or words))):
        return None
    parts = [part_named([word]) for word in words]
    if None in parts:
        return None
    return ColumnComment(line, unit, tuple(name for name, _ in groupby(names)), tuple(filter(None, parts)))


def _without_name(found: re.Match[str]) -> str:
    return found[0].removesuffix(found["name"]) + " "


def read(source: Source) -> Measured:
    """Read a Touchstone file of S, Z, Y, G or H parameters."""
    scan = Scan(source)
    ports = _port_count(scan)
    cells = _cells_in_file_order(scan, ports)
    width = 1 + 2 * len(cells)
    rows = _whole_rows(scan, ports, width)
    table = in_frequency_order(rows, width)
    if scan.keywords.get("points", str(len(table))).lstrip("+0") != str(len(table)):
        message = f"it announces {scan.keywords['points']} frequencies and holds {len(table)}. Save it again."
        raise problem(scan.path, None, message)
    if scan.is_version_2 and ports == 2 and scan.keywords.get("order") not in ("12_21", "21_12"):
        raise problem(scan.path, None, "[Two-Port Data Order] must be 12_21 or 21_12, or S12 and S21 could be swapped.")

    comment = _find_column_comment(scan.comments)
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
    return f"Note: {comment}" if _parse_comment(0, comment) else comment


def _line_starts(ports: int) -> tuple[int, ...]:
    """With more than two ports, each row of the matrix starts a line, and a line holds four values at most."""
    if ports <= 2:
        return ()
    row_length = 2 * ports
    starts = [1 + row * row_length + k for row in range(ports) for k in range(0, row_length, _NUMBERS_ON_A_LINE)]
    return tuple(starts[1:])


def _port_count(scan: Scan) -> int:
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


def _whole_rows(scan: Scan, ports: int, width: int) -> Rows:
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
