"""A lot: a folder with the files of each device, and a table of them all."""

import os
import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields
from functools import lru_cache
from itertools import count, takewhile
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ..arguments import require_flags, require_type
from ..calibration.calibration import Calibration, load, with_records_of
from ..calibration.keeping import files_of, watched
from ..drawable import Drawable
from ..errors import CalibrationToolError, InputError, warn, warn_of
from ..files import FileState, PathLike, as_path, state_of
from ..files.atomic import NotSaved, rename_to_unused, replacing, together
from ..files.measurements import headers
from ..files.measurements.formats import read_measured
from ..files.measurements.measured import Measured
from ..findings import Finding, errors, faults
from ..frozen import frozen
from ..interruptions import uninterrupted
from ..run.history import CheckResult, now
from ..units import one_line
from .figures import Corrected, extremes, line_of_figures, nothing_connected, still_on, taken_in, with_findings
from .judged import Figures, Judged, has_uncertainty, stated_in, tables_beside
from .limits import HEADLINES, Limits
from .lot_table import Row, Table, is_take
from .names import checked_name, folded

if TYPE_CHECKING:
    import skrf

TABLE = "lot.csv"
RETAKEN = "retaken"  # the folder for earlier takes
CALIBRATION_FAILED = "Its calibration has had an error since."
_FINGERPRINT = re.compile(rf"{headers.FINGERPRINT}: (\w+)")
_RESULT_ENDING = re.compile(r"\.s\d+p")
_TIME = "%Y-%m-%d %H:%M:%S UTC"


@frozen
class Entry:
    """One take of one device: a row of the table of a `Lot`.

    Attributes
    ----------
    name : str
        The device's.
    time : str
        When it was measured, in UTC.
    outcome, reason : str
        As in a `Judgement`. Both are empty if there were no limits.
    figures : str
        The range of each transmission and the worst of each reflection.
    warnings : str
        Those of the calibration and of this take, each with its code.
    file : str
        The Touchstone file, from the lot's folder.
    replaced : bool
        Whether the device was taken again later.
    limits : str
        The file of the limits, with a checksum of what they allow.
    calibration : str
        The fingerprint of the calibration that corrected it.
    """

    name: str
    time: str
    outcome: str
    reason: str
    figures: str
    warnings: str
    file: str
    replaced: bool
    limits: str
    calibration: str

    @property
    def is_refused(self) -> bool:
        """Whether it was judged, and did not pass."""
        return self.outcome not in ("", "pass")

    def __str__(self) -> str:
        verdict = f"{HEADLINES.get(self.outcome, self.outcome)}: {self.reason}" if self.outcome else self.figures
        return f"{self.name}: {verdict}{' It has warnings.' * bool(self.warnings)}"

    def __repr__(self) -> str:
        return f"<Entry {self}>"


_TEXT_COLUMNS = [field.name for field in fields(Entry) if field.name not in ("name", "replaced")]


class Lot(Drawable):
    """Devices by name, in one folder. Open the same folder again to go on, in this program or in another.

    Each device has a Touchstone file, and a row in the table ``lot.csv``, which is saved after each.

    Parameters
    ----------
    folder : str or path
        It is made if need be.
    limits : Limits, optional
        What the devices that are added are judged by.

    Raises
    ------
    InputError
        If the folder cannot be made, or its ``lot.csv`` is something else.

    Examples
    --------
    >>> lot = nc.Lot("monday", nc.load_limits("limits.toml"))
    >>> with nc.measuring(vna, cal) as m:
    ...     print(lot.add("SN001", m.measure()).outcome)
    """

    def __init__(self, folder: PathLike, limits: Limits | None = None):
        require_type("limits", limits, Limits | None, "what load_limits returns")
        self.folder = as_path(folder).absolute()  # a script may change its working folder
        self.limits = limits
        self.table = self.folder / TABLE
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", error)
            raise InputError(f"Cannot make the folder {self.folder}: {reason}. Choose another.") from error
        self._table = Table(self.table)
        self._last: tuple[str, Measured] | None = None

    def __repr__(self) -> str:
        return f"<Lot in {self.folder}, {self.tally()}>"

    def __contains__(self, name: str) -> bool:
        return bool(self._current(name.strip()) or self._results(name.strip()))

    @property
    def is_saved(self) -> bool:
        """Whether the table has every device. If not, a warning has said why, and the next device tries again."""
        return not self._table.is_behind

    def entries(self, *, replaced: bool = False) -> list[Entry]:
        """Return the latest take of each device as the table has it by now, with the oldest first.

        A pass is too close to call if its file holds another take by now, which the table has missed.

        Parameters
        ----------
        replaced : bool
            Whether earlier takes are included.
        """
        rows = (row for row in self._table.takes() if replaced or not row["replaced"])
        return [_entry(self._as_it_stands(row)) for row in rows]

    def tally(self) -> str:
        """Return a line such as "12 devices: 10 pass, 1 fail, 1 too close". Other limits' outcomes count apart."""
        entries = self.entries()
        outcomes = Counter(
            "judged by other limits" if entry.outcome and self.is_outdated(entry.limits) else entry.outcome
            for entry in entries
        )
        text = f"{len(entries)} device{'s' * (len(entries) != 1)}"
        if any(outcomes):
            order = dict.fromkeys([*HEADLINES, *outcomes])
            text += ": " + ", ".join(f"{outcomes[each]} {each or 'not judged'}" for each in order if outcomes[each])
        warned = sum(bool(entry.warnings) for entry in entries)
        return f"{text} ({warned} with warnings)" if warned else text

    def read(self, name: str) -> "skrf.Network":
        """Return the latest take of a device from its file, or raise an InputError if there is none.

        Parameters
        ----------
        name : str
            The device's.
        """
        return read_measured(self._latest_file(name)).network()

    def _latest_file(self, name: str) -> Path:
        files = self._results(checked_name(name))
        if not files:
            raise InputError(f"{self.folder} has no file of the device {name}. Measure it again.")
        row = self._current(name.strip())
        return next((file for file in files if row and file.name == row["file"]), files[0])

    def add(self, name: str, device: Corrected, *, retake: bool = False) -> Entry:
        """Judge a device, write its file, and save the table.

        Parameters
        ----------
        name : str
            The device's, which is also that of its file.
        device : skrf.Network or Uncertainty
            What `Calibration.correct` or `Calibration.uncertainty` returned. An uncertainty is written too, as CSV.
        retake : bool
            Whether the name may be in the lot already. Its earlier files move to the folder ``retaken``.

        Returns
        -------
        Entry

        Raises
        ------
        InputError
            If the name is taken or unfit for a file, or the limits do not fit the device. If the file cannot be
            written, it is kept under another name, which the error gives.

        Warns
        -----
        CalibrationWarning
            Once it is stored, if nothing seems connected or the last device seems still on.
        """
        require_flags(retake=retake)
        name = checked_name(name)
        measured, uncertainty = taken_in(device)
        file = self.folder / f"{name}.s{measured.port_count}p"
        if uncertainty and folded(tables_beside(file).uncertainty.name) == TABLE:
            raise InputError(f"The uncertainty of {name} would replace the table of the lot. Choose another name.")
        if not retake and name in self:
            raise InputError(f"{name} is in the lot already. Choose another name, or retake it.")
        remarks = self.remarks(name, measured)
        judged = Judged.by(self.limits, with_findings(device, remarks))
        with uninterrupted():
            if retake:
                self.set_aside(name)
            with together(overwrite=False):
                judged.write(file)
            entry = self.enter(name, file, judged)
        warn_of(remarks)
        return entry

    # The steps of `add`, for `measure`, which writes more files of each device.

    def require_new(self, files: Mapping[str, Path]) -> None:
        """Raise an InputError if measuring into these `files`, by device, would replace a file or an outcome."""
        judged = {folded(entry.name) for entry in self.entries() if entry.outcome}
        for name, file in files.items():
            if file.exists() or folded(name) in judged:
                taken = f"{file} already exists" if file.exists() else f"{name} is in the lot"
                raise InputError(f"{taken}. Go on with --resume, or retake it with --overwrite.")

    def remarks(self, name: str, device: Measured) -> list[Finding]:
        """Find that nothing seems connected in place of the `device` called `name`, or that the last is still on."""
        remarks = nothing_connected(device)
        if not remarks and (last := self._device_before(name)):
            remarks = still_on(device, last[1], last[0])
        return remarks

    def _device_before(self, name: str) -> tuple[str, Measured] | None:
        others = (row for row in reversed(self._table.takes()) if folded(row["device"]) != folded(name))
        row = next((row for row in others if not row["replaced"]), None)
        if row is None:
            return None
        if self._last and self._last[0] == row["device"]:
            return self._last
        with suppress(InputError):  # a file that was taken away cannot be compared
            return row["device"], read_measured(self._latest_file(row["device"]), expect_filler=True)
        return None

    def set_aside(self, name: str, others: Collection[Path] = (), *, as_copies: bool = False) -> None:
        """Move the files of the device `name`, and `others` of that take, each to ``retaken`` in its own folder.

        With `as_copies`, they also stay where they are, for a take that replaces only those that it writes.
        """
        row = self._current(name)
        stem = row["device"] if row else name
        results = self._results(name)
        tables = tables_beside(self.folder / f"{stem}.sNp")
        own = [table for table in tables if folded(table.name) != TABLE and not self._is_of_another(table, name)]
        files = [file for file in dict.fromkeys([*results, *own, *map(Path.absolute, others)]) if file.is_file()]
        moved = _moved_aside(files, as_copies)
        if row and all(file in moved for file in results):
            places = {file.name: f"{RETAKEN}/{moved[file].name}" for file in results}
            self._table.update(lambda rows: _with_replaced(rows, name, {row["file"]: ""} | places))

    def _is_of_another(self, table: Path, name: str) -> bool:
        """A device may be called a_power, beside one that is called a."""
        return folded(table.stem) != folded(name) and table.stem in self

    def enter(self, name: str, file: Path, judged: Judged) -> Entry:
        """Save the row of the `judged` device called `name`, which is written to `file`."""
        device, judgement = taken_in(judged.device)[0], judged.judgement
        findings = faults(device.origin.findings) if judgement is None else judgement.findings
        row = {
            "device": name,
            "time": f"{headers.stated_origin(device.comments).taken or now():{_TIME}}",
            "outcome": "" if judgement is None else judgement.outcome,
            "reason": "" if judgement is None else judgement.reason,
            "figures": line_of_figures(device),
            "warnings": " ".join(f"{one_line(each.message)} [{each.code}]" for each in findings),
            "file": file.name,
            "replaced": "",
            "limits": self.limits.title if self.limits else "",
            "calibration": "".join(_FINGERPRINT.findall(device.comments)[:1]),
        }
        for parameter, (least, most) in extremes(device).items():
            row |= {f"{parameter}_min_db": f"{least:z.4f}", f"{parameter}_max_db": f"{most:z.4f}"}
        self._table.update(lambda rows: [*_with_replaced(rows, name, {file.name: ""}), row])
        self._last = name, device
        return _entry(row)

    def left_to_measure(
        self, files: Mapping[str, Sequence[Path]], cal: Calibration, uncertainty: Figures | None
    ) -> list[str]:
        """Go on with `cal`, and return the names that are not done. Each has `files`, with its Touchstone first.

        If an `uncertainty` is asked for, a take with a smaller one or none is not done.
        """
        outdated = {folded(entry.name) for entry in self.entries() if self.is_outdated(entry.limits)}
        if count := sum(folded(name) in outdated for name in files):
            warn(
                f"Other limits, or none, judged {count} of these devices. They are judged again from their files, or "
                "measured again if that needs an uncertainty."
            )
        too_sure = {
            name
            for name, own in files.items()
            if uncertainty is not None and own[0].is_file() and not has_uncertainty(own[0], uncertainty)
        }
        if too_sure:
            warn(f"{len(too_sure)} of these devices had a smaller uncertainty, or none. They are measured again.")
        left = [
            name
            for name, own in files.items()
            if name in too_sure or not (all(file.exists() for file in own) and self._take_over(name, own[0], cal))
        ]
        entries = self.entries()
        if count := sum(entry.calibration != cal.fingerprint for entry in entries):
            warn(f"Another calibration corrected {count} of the devices in {self.table}.")
        if self.limits is None and (count := sum(bool(entry.limits) for entry in entries)):
            warn(f"Limits judged {count} of the devices in {self.table}, but without --limits the rest are not judged.")
        return left

    def _take_over(self, name: str, file: Path, cal: Calibration) -> bool:
        """Tell whether the device `name` is done, in its `file`.

        It is judged from that file, in a new row, if that take has none, as after a crash, or none by these limits.
        If `cal` corrected it, the errors that were found in that since count too.
        """
        row = self._current(name)
        if not file.is_file() or (row and row["file"] != file.name):  # the latest take may have other ports
            return False
        if row and not self.is_outdated(row["limits"]) and not self._is_overtaken(row):
            return True
        if self.limits and tables_beside(file).uncertainty.exists():
            return False  # without its uncertainty, one that was too close to call would pass
        try:
            device = read_measured(file)
            if cal.fingerprint in _FINGERPRINT.findall(device.comments) and not errors(device.origin.findings):
                device = device.with_findings(errors(cal.findings))
            judged = Judged.by(self.limits, device)
        except InputError:
            return False
        if not headers.stated_title(device.comments):  # raw data of the same name is no result
            return False
        self.enter(name, file, judged)
        return True

    def doubts(self, cal: Calibration) -> dict[Entry, str]:
        """Return why the latest take of a device may no longer hold, for each that is in doubt.

        Parameters
        ----------
        cal : Calibration
            The one in use. Others are looked for beside its file, and in and beside the lot's folder.
        """
        entries, cal = self.entries(), watched(cal)
        folders = {self.folder, self.folder.parent, *(file.parent for file in files_of(cal))}
        used = {entry.calibration for entry in entries}
        standings = {each: _Standing.of(cal) if each == cal.fingerprint else _standing(each, folders) for each in used}
        doubts = {}
        for entry in entries:
            standing = standings[entry.calibration]
            if standing and standing.has_failed_since(entry.time) and not entry.is_refused:
                doubts[entry] = CALIBRATION_FAILED
            elif standing is None and entry.outcome == "pass":
                doubts[entry] = "The file of its calibration was not found, so that may have had an error since."
            elif entry.outcome and self.is_outdated(entry.limits):
                doubts[entry] = "The limits have changed since."
        return doubts

    def is_outdated(self, limits: str) -> bool:
        """Tell whether the lot has limits, and an outcome by those with the title `limits` says nothing of them."""
        return self.limits is not None and limits != self.limits.title

    def _as_it_stands(self, row: Row) -> Row:
        if row["outcome"] == "pass" and self._is_overtaken(row):
            reason = "its file holds another take by now. Judge that with measure --resume, or retake the device."
            return row | {"outcome": "too close", "reason": reason}
        return row

    def _is_overtaken(self, row: Row) -> bool:
        """Whether the file of a current `row` holds another take, as after a retake while a spreadsheet had the table.

        Times are in whole seconds, so the file's own outcome counts too.
        """
        if row["replaced"] or Path(row["file"]).name != row["file"]:
            return False
        file = self.folder / row["file"]
        if not file.exists():  # the later take may have other ports, or its name other capitals
            return bool(self._results(row["device"]))
        taken, outcomes = stated_in(file)
        if taken and row["time"].endswith("UTC") and row["time"] != f"{taken:{_TIME}}":
            return True
        return row["outcome"] == "pass" and outcomes.get(row["limits"], "PASS") != "PASS"

    def _current(self, name: str) -> Row | None:
        key = folded(name)
        return next((row for row in self._table.takes() if not row["replaced"] and folded(row["device"]) == key), None)

    def _results(self, name: str) -> list[Path]:
        """The Touchstone files of a device. No path is taken from the table, which anybody may have edited."""
        key = folded(name)
        with suppress(OSError):
            names = [each for each in os.listdir(self.folder) if folded(each).startswith(key)]  # noqa: PTH208
            return [self.folder / each for each in names if _RESULT_ENDING.fullmatch(folded(each), len(key))]
        return []


def _entry(row: Row) -> Entry:
    return Entry(name=row["device"], replaced=bool(row["replaced"]), **{key: row[key] for key in _TEXT_COLUMNS})


class _Standing(NamedTuple):
    """Whether a calibration is `ok` by now, and its `checks`, with the oldest first."""

    ok: bool
    checks: Sequence[CheckResult]

    @classmethod
    def of(cls, cal: Calibration) -> "_Standing":
        return cls(cal.ok, cal.origin.record.checks)

    def has_failed_since(self, taken: str) -> bool:
        """A cable that is laid back mends the calibration, but not what was measured before the check that failed."""
        later = (each for each in self.checks if f"{each.time:{_TIME}}" > taken)
        return not self.ok or any(each.has_failed for each in takewhile(lambda each: not each.passed, later))


def _standing(fingerprint: str, folders: Collection[Path]) -> _Standing | None:
    """That of this calibration by all the files in the `folders` that hold it, or None if none does.

    No link is followed, since the bench page stays in its folder.
    """
    paths = sorted(path for folder in folders for path in folder.glob("*.nvcal") if not path.is_symlink())
    files = [(path, state) for path in paths if (state := state_of(path))]
    copies = tuple(file for file in files if _fingerprint_in(*file) == fingerprint)
    return _standing_in(copies) if copies else None


@lru_cache(maxsize=4096)
def _fingerprint_in(path: Path, _state: FileState) -> str | None:
    """None unless the file holds a finished calibration. It is read again only when its state has changed."""
    with suppress(CalibrationToolError, OSError):
        return load(path).fingerprint
    return None


@lru_cache(maxsize=256)
def _standing_in(copies: tuple[tuple[Path, FileState], ...]) -> _Standing | None:
    """Their records are joined, since a backup knows nothing of a later failure."""
    first, *others = (path for path, _ in copies)
    with suppress(CalibrationToolError, OSError):
        return _Standing.of(with_records_of(load(first), others))
    return None


def _with_replaced(rows: list[Row], name: str, places: dict[str, str]) -> list[Row]:
    """`places` has where each file is that is no longer under its name; "" if it is gone."""
    key = folded(name)
    return [
        row | {"replaced": "yes", "file": places.get(row["file"], row["file"])}
        if not row["replaced"] and folded(row["device"]) == key and is_take(row)
        else row
        for row in rows
    ]


def _moved_aside(files: Sequence[Path], as_copies: bool) -> dict[Path, Path]:
    """Return where each file went. One that stays is in the way of the new take, which then gets another name."""
    for take in count(1):
        places = {file: file.parent / RETAKEN / f"take{take}-{file.name}" for file in files}
        if not any(place.exists() for place in places.values()):
            break
    moved = {}
    for file, place in places.items():
        try:
            place.parent.mkdir(exist_ok=True)
            if as_copies:
                with together(overwrite=False), replacing(place) as copy:
                    copy.write(file.read_bytes())
            else:
                rename_to_unused(file, place)
            moved[file] = place
        except NotSaved as error:
            warn(f"The earlier {file} cannot be kept in {place.parent}. {error}")
        except OSError as error:
            warn(f"The earlier {file} cannot be kept in {place.parent}: {error.strerror}.")
    return moved
