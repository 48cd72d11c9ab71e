"""Text in columns under a heading, as analysers export it and spreadsheets save it."""

import csv
import io
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..core.arrays import Real
from ..errors import warn
from ..units import HERTZ
from .rows import RowCollector, Rows, count_numbers, looks_like_data, separated_numbers
from .text import Block, blocks, numbered_lines, problem

_COMMENT = re.compile(r'[\s"]*[!%#]')
# Such as #N/A, #DIV/0!, #WERT! or the ##### of a narrow column, where a row's first number should be.
_SPREADSHEET_ERROR = re.compile(r'[\s"]*#(N/?[AVD]\b|[^\s,;a-z]+[!?]|##+(?=[\s,;"]+[-+.\d]))')
_ENCLOSED = r'"[^"]*"|\[[^\[\]]*\]|\([^()]*\)'
_FREQUENCY = re.compile(r"(?:fr[eé]q(?:uency|uencies|uenz|uence|s)?|stimulus|f)?(?:in)?(?P<unit>[kmgt]?hz)?")
_SCALES = {unit.lower(): scale for unit, scale in HERTZ.items()}
_LONGEST_LINE = 100_000  # the csv module refuses longer fields
_WITH_THOUSANDS = re.compile(r"[-+]?\d{1,3}( \d{3})+([.,]\d+)?")
_REMARK = re.compile(r"remar|comm?ent|not[ei]|bemerk|kommentar|descri")
_MOST_TITLES = 20
_LOWEST_TOP_IN_HERTZ = 1e5


class Heading(NamedTuple):
    """The `line` that names a file's columns.

    A `separator` of None is white space. `width` counts the fields, with any empty ones at the end of the line.
    """

    line: int
    names: tuple[str, ...]
    separator: str | None
    width: int

    @classmethod
    def split(cls, line: int, text: str) -> "Heading":
        """Take a line apart. A separator in quotes or brackets, as in ``S[1,1]re``, belongs to the name."""
        text = re.sub(r'^(\s*"?)[!#%]+', r"\1", text[:_LONGEST_LINE]).strip(" ")
        text = re.sub(r"\[(\d)\W+(\d)\]", r"[\1,\2]", text)  # a spreadsheet splits S[1,1] at its comma
        bare = re.sub(_ENCLOSED, "x", text).strip().rstrip(",;")
        separator = next((each for each in ";\t," if each in bare), None)
        if separator:
            names = re.findall(rf"((?:{_ENCLOSED}|[^{separator}])*){separator}", text + separator)
        else:
            # A unit belongs to the name ahead of it: "f (GHz)", "Frequency in MHz".
            joined = re.sub(r"(?i)(?<=\S) +(?:in +)?(?=[\[(]|[kmgt]?hz\b)", "_", text.rstrip(",;\t"))
            names = re.findall(rf"(?:{_ENCLOSED}|\S)+", joined)
        names = [name.replace('"', "").strip() for name in names]
        width = len(names)
        while names and not names[-1]:
            names.pop()
        return cls(line, tuple(names), separator, width)

    def frequency_columns(self) -> list[int]:
        """Give the positions of the columns that are named as the frequency."""
        return [index for index, name in enumerate(self.names) if names_frequency(name)]


def plain_name(name: str) -> str:
    """Spell a column's `name` in lower case, without spaces or punctuation."""
    return re.sub(r"[\W_]", "", name.lower())


def names_frequency(name: str) -> bool:
    """Tell whether a column's `name` means the frequency, as ``f (GHz)`` does and ``freq_error`` does not."""
    plain = plain_name(name)
    return bool(plain and _FREQUENCY.fullmatch(plain))


def hertz_per_unit(name: str) -> float | None:
    """Give the factor from the unit in a frequency column's `name` to Hz, or None if it names no unit."""
    found = _FREQUENCY.fullmatch(plain_name(name))
    return _SCALES[found["unit"]] if found and found["unit"] else None


def in_hertz(path: Path, name: str, values: Real) -> Real:
    """Convert a column of frequencies. If its name has no unit, they are in Hz, unless they are too low for that."""
    scale = hertz_per_unit(name)
    if scale is not None:
        return values * scale
    if values.max() < _LOWEST_TOP_IN_HERTZ:
        raise problem(path, None, "the frequencies are too low for Hz. Name their unit in the header: 'Freq (GHz)'.")
    return values.copy()


def is_comment(line: str) -> bool:
    """Tell whether `line` starts with a comment mark: ``!``, ``#`` or ``%``."""
    return bool(_COMMENT.match(line)) and not _SPREADSHEET_ERROR.match(line)


def find_heading(text: str, is_heading: Callable[[Heading], bool]) -> Heading | None:
    """Find the last line ahead of the data that `is_heading` tells from titles and comments."""
    found = None
    lone_numbers = 0
    for number, line in numbered_lines(text):
        if not is_comment(line) and _is_row(line, found):
            lone_numbers += 1
            # A date or a serial number on a line of its own is a title.
            if found or count_numbers(line) > 1 or lone_numbers > _MOST_TITLES:
                break
        heading = Heading.split(number, line)
        if is_heading(heading) and not (found and _holds_units(heading)):
            found = heading
    return found


def _holds_units(line: Heading) -> bool:
    return any(plain_name(name) in _SCALES for name in line.names)


def _is_row(line: str, heading: Heading | None) -> bool:
    if heading is None:
        # A title may start with a date or a part number.
        return looks_like_data(line) and not re.search(r"[^\W\d_]{2}", line)
    return looks_like_data(line) or any(looks_like_data(cell) for cell in _cells(line, heading.separator))


def read_columns(path: Path, text: str, heading: Heading, wanted: Sequence[int]) -> Rows:
    """Read the numbers in the `wanted` columns, in that order. They may hold -inf, and the others anything."""
    reader = _ColumnReader(path, heading, list(wanted))
    for block in blocks(text):
        if not reader.add_if_plain(block):
            for number, line in block.lines():
                reader.add_line(number, line)
    return reader.finish()


class _ColumnReader:
    def __init__(self, path: Path, heading: Heading, wanted: list[int]):
        self.path = path
        self.heading = heading
        self.wanted = wanted
        self.has_spare_columns = max(wanted) + 1 < len(heading.names)
        # Digits in a remark that follows the numbers may be their decimals. One warning is enough.
        following = heading.names[max(wanted) + 1] if self.has_spare_columns else ""
        self.watches_remarks = heading.separator == "," and bool(_REMARK.match(plain_name(following)))
        self.collector = RowCollector(path)
        self.unfinished = ""  # the start of a row whose quoted remark goes on in the next line
        self.row_line = 0

    def add_if_plain(self, block: Block) -> bool:
        """Read a block at once if each of its lines is a full row of ordinary numbers."""
        if not self.collector or self.unfinished or self.watches_remarks or not block.text.strip(",; \t\n"):
            return False
        separator = self.heading.separator
        text = f"{block.text.rstrip()}\n"
        if separator != "," or self.heading.width > len(self.heading.names) or not self.has_spare_columns:
            text = text.replace(f"{separator or ' '}\n", "\n")
        if text.encode("ascii", "replace").translate(None, b"0123456789.eE+- \t\n,;"):
            return False
        try:
            table = np.loadtxt(io.StringIO(text), delimiter=separator, comments=None, ndmin=2)
        except ValueError:
            return False
        if table.shape != (text.count("\n"), len(self.heading.names)) or not np.isfinite(table).all():
            return False
        self.collector.add_table(block.first_line, table[:, self.wanted])
        return True

    def add_line(self, number: int, line: str) -> None:
        """Read one line, whatever it holds."""
        if self.unfinished:
            line = f"{self.unfinished} {line}"
        elif number <= self.heading.line or not line.strip(',;" \t') or is_comment(line):
            return
        elif not self.collector and not _is_row(line, self.heading):
            self._require_no_units(number, line)
            return
        else:
            self.row_line = number
        opens_quote = line.count('"') % 2 == 1 and re.search(r'(^|[,;\t]) *"', line)
        self.unfinished = line if opens_quote and len(line) < _LONGEST_LINE else ""
        if not self.unfinished:
            self._add_row(_cells(line, self.heading.separator))

    def finish(self) -> Rows:
        """Give the rows, once every line is read."""
        if self.unfinished:
            raise problem(self.path, self.row_line, "a quotation mark is never closed. Remove it.")
        return self.collector.rows()

    def _require_no_units(self, number: int, line: str) -> None:
        cells = _cells(line, self.heading.separator)
        pairs = zip(self.heading.names, cells, strict=False)
        only_repeats = all(
            plain_name(name).endswith(plain_name(cell)) and hertz_per_unit(cell) in (None, hertz_per_unit(name))
            for name, cell in pairs
        )
        if any(map(hertz_per_unit, cells)) and not only_repeats:
            raise problem(self.path, number, "the units have a row of their own. Put them in the header: 'Freq (GHz)'.")

    def _add_row(self, cells: list[str]) -> None:
        expected = len(self.heading.names)
        if len(cells) <= max(self.wanted) or any(cells[expected:]):
            message = f"this row has {len(cells)} fields, and the header {expected}."
            raise problem(self.path, self.row_line, f"{message} Complete it, or remove any thousands separators.")
        if self._may_be_split(cells) and len(cells) > self.heading.width:
            message = f"this row has {len(cells)} fields, and the header {self.heading.width}."
            advice = "If a comma in it is a decimal comma, write a point. If not, remove the comma at its end."
            raise problem(self.path, self.row_line, f"{message} {advice}")
        if self.watches_remarks and self._may_be_split(cells):
            self.watches_remarks = False
            number, remark = cells[max(self.wanted) : max(self.wanted) + 2]
            warn(
                f"{self.path}, line {self.row_line}: {number},{remark} was read as {number} and the remark {remark}. "
                "If that is a decimal comma, write a point in each row."
            )
        fields = [_without_thousands(cells[index]) for index in self.wanted]
        self.collector.add(self.row_line, separated_numbers(fields, self.path, self.row_line, minus_infinity=True))

    def _may_be_split(self, cells: list[str]) -> bool:
        """A decimal comma pushes half a number into the next column, and an empty last field out of the table."""
        if self.heading.separator != "," or len(cells) <= max(self.wanted) + 1:
            return False
        has_points = any("." in cells[index] for index in self.wanted)
        return not has_points and count_numbers(cells[max(self.wanted) + 1]) == 1


def _without_thousands(cell: str) -> str:
    return cell.replace(" ", "") if _WITH_THOUSANDS.fullmatch(cell) else cell


def _cells(line: str, separator: str | None) -> list[str]:
    if separator is None or separator not in line:
        return line.split()
    cells = next(csv.reader([line[:_LONGEST_LINE]], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]
