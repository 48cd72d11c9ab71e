"""The table of a lot: a CSV file with a row for each take, which several programs may add to."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from ..errors import InputError, warn
from ..files import FileState, state_of
from ..files.archive.keeper import locked
from ..files.atomic import NotSaved, replacing, together
from ..files.text import DATA_FILE_BYTES, Decoded, decode_with_guess, read_bytes
from ..interruptions import uninterrupted
from .limits import HEADLINES

Row = dict[str, str]
Change = Callable[[list[Row]], list[Row]]

COLUMNS = ("device", "time", "outcome", "reason", "figures", "warnings", "file", "replaced", "limits", "calibration")
_NEEDED = {"device", "outcome", "file"}
_FORMULA = ("=", "+", "-", "@", "'")
_TOUCHSTONE = re.compile(r"\.s\d+p$", re.IGNORECASE)
_NAMED_FILE = re.compile(r"(?:\w+/take\d+-)?([^/\\]+)\.s\d+p")


class Table:
    """The rows of the file at `path`. Columns and rows that a user has added are kept."""

    def __init__(self, path: Path):
        self.path = path
        self._rows: list[Row] = []
        self._state: FileState | None = None
        self._unsaved: list[Change] = []
        self._refresh()  # so that a damaged one is refused before anything is measured

    def takes(self) -> list[Row]:
        """Return the rows of devices that the file holds by now, with the changes that could not be saved yet."""
        return list(filter(is_take, self._all_rows()))

    def _all_rows(self) -> list[Row]:
        if state_of(self.path) != self._state:
            with suppress(InputError):  # the next update says so, and until then the last rows serve
                self._refresh()
        rows = self._rows
        for change in self._unsaved:
            rows = change(rows)
        return rows

    def update(self, change: Change) -> None:
        """Make a `change` under the lock. If it cannot be saved, a copy is kept, and the next update tries again."""
        self._unsaved.append(change)
        with uninterrupted():
            try:
                with locked(self.path):
                    self._refresh()  # a shared drive's clock may be too coarse to show another program's row
                    rows = self._all_rows()
                    self._write(rows)
                    self._rows, self._state, self._unsaved = rows, state_of(self.path), []
            except NotSaved as error:
                warn(f"The table of the lot is behind. {error}")
            except InputError as error:
                self._keep_copy(str(error))

    @property
    def is_behind(self) -> bool:
        """Whether the file lacks a change."""
        return bool(self._unsaved)

    def _refresh(self) -> None:
        state = state_of(self.path)
        self._rows, self._state = self._read() if state else [], state

    def _keep_copy(self, obstacle: str) -> None:
        try:
            with together(obstacle=obstacle):
                self._write(self._all_rows())
        except NotSaved as error:
            warn(f"The table of the lot is behind. {error}")

    def _read(self) -> list[Row]:
        data = read_bytes(self.path, DATA_FILE_BYTES)
        try:
            decoded = Decoded(data.decode("utf-8-sig"))  # as it was written, so that no name is tidied
        except UnicodeDecodeError:
            decoded = decode_with_guess(data)
        if not decoded.text.strip():
            return []
        with suppress(csv.Error):
            for delimiter in ",;\t":  # a spreadsheet saves it with its own
                lines = csv.reader(io.StringIO(decoded.text, newline=""), delimiter=delimiter)
                headings = [_unguarded(cell) for cell in next(lines)]
                if set(headings) >= _NEEDED:
                    rows = list(_rows_of(headings, lines))
                    decoded.warn_of_guess(self.path, (row["device"] for row in rows if is_take(row)))
                    return rows
        raise InputError(f"{self.path} is not the table of a lot, or is damaged. Rename it, or use another folder.")

    def _write(self, rows: list[Row]) -> None:
        headings = list(dict.fromkeys([*COLUMNS, *(heading for row in rows for heading in row)]))
        text = io.StringIO()
        writer = csv.writer(text)
        writer.writerow(map(_guarded, headings))
        writer.writerows([_guarded(row.get(heading, "")) for heading in headings] for row in rows)
        with replacing(self.path) as file:
            file.write(text.getvalue().encode("utf-8-sig", "replace"))  # Excel needs the mark


def is_take(row: Row) -> bool:
    """Tell a device's `row` from one that a user has added, such as one of units or of totals."""
    return row["outcome"] in HEADLINES or row["replaced"] == "yes" or bool(_TOUCHSTONE.search(row["file"]))


def _rows_of(headings: list[str], lines: Iterator[list[str]]) -> Iterator[Row]:
    for cells in lines:
        if any(cells):
            row = dict.fromkeys(COLUMNS, "") | dict(zip(headings, map(_unguarded, cells), strict=False))
            # A spreadsheet saves 007 as 7, and 1-2 as a date, but leaves the names of their files alone.
            if named := _NAMED_FILE.fullmatch(row["file"]):
                row["device"] = named[1]
            yield row


def _guarded(cell: str) -> str:
    """A spreadsheet would run text that starts like a formula. A negative number stays a number."""
    if cell.startswith(_FORMULA) and not (
        cell[0] == "-" and cell[1:].replace(".", "", 1).replace(",", "", 1).isdigit()
    ):
        return f"'{cell}"
    return cell


def _unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA) else cell
