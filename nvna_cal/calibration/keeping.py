"""A calibration and its file: what the file has recorded since it was read, and adding to that."""

import os
import stat
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ..files import archive
from ..files.atomic import NotSaved
from ..run.history import CheckResult, Push, Verification
from .calibration import Calibration, Filed, as_in, as_stored, load, with_entry, with_records_of

Entry = TypeVar("Entry", Verification, CheckResult, Push)

_CHECK_NOT_RECORDED = (
    "This failure is not recorded in the calibration's file, which is read-only, of an older release, or has other "
    "planes. To keep it, save cal.with_check(result)."
)


class Recorded(NamedTuple, Generic[Entry]):
    """What became of a new entry.

    Attributes
    ----------
    result : Verification, CheckResult or Push
        The entry.
    cal : Calibration
        With the entry, and all else that its file holds.
    problem : str
        Why the file does not have the entry, and where a copy with it is. Empty if it has.
    has_failed : bool
        Whether that is a fault. A read-only file is meant to stay as it is.
    """

    result: Entry
    cal: Calibration
    problem: str = ""
    has_failed: bool = False


def file_of(cal: Calibration) -> Path | None:
    """Return the file that `cal` was last saved to, or else loaded from. One with other terms since then has none."""
    filed = cal._filed
    return (filed.saved_to or filed.loaded_from) if filed.model is cal.model else None


def opened(path: Path) -> Calibration:
    """Load a calibration for a command that adds to its file."""
    cal = load(path)
    return replace(cal, _filed=cal._filed._replace(saved_to=cal._filed.loaded_from))


def is_only_for_reading(cal: Calibration) -> bool:
    """Tell whether a script merely loaded `cal`, from a file that is read-only or that an older release still uses."""
    path = cal._filed.loaded_from
    return not cal._filed.saved_to and path is not None and (_is_read_only(path) or archive.is_of_older_format(path))


def save(cal: Calibration, path: Path, *, overwrite: bool) -> Calibration:
    """Save the result of a run, and return it as the file holds it. See `archive.save`."""
    stored = archive.save(path, as_stored(cal), overwrite=overwrite)
    return replace(as_in(stored, cal), _filed=Filed(path.absolute(), path.absolute(), cal.model))


def save_as(cal: Calibration, path: Path, overwrite: bool) -> Calibration:
    """Do as `Calibration.save` does, and return `cal` as the file holds it."""
    return as_in(cal._save(path, overwrite), cal)


def files_of(cal: Calibration) -> tuple[Path, ...]:
    """Return the files that `cal` came from or went to."""
    return cal._filed.files


def afresh(cal: Calibration, sources: Sequence[Path] = ()) -> Calibration:
    """Return `cal` with all that has been recorded about it in its own files, and in the `sources` of its readings."""
    return with_records_of(cal, [*files_of(cal), *sources])


def watched(cal: Calibration) -> Calibration:
    """Do as `afresh` many times over: the files are read only when one has changed."""
    return cal._watching(files_of(cal))


def catch_up(cal: Calibration) -> None:
    """Give later results of `cal` what all its files have recorded. By itself it watches only the one it came from."""
    cal._learn(watched(cal))


def record(cal: Calibration, entry: Entry) -> Recorded[Entry]:
    """Add an entry to a calibration and to its file. The work that it is about is done, so a failure is not raised."""
    path, ours = file_of(cal), with_entry(with_records_of(cal, []), entry)
    if path is None:
        return Recorded(entry, ours)
    noun = {Push: "push", CheckResult: "check"}.get(type(entry), "verification")
    failure = f"This {noun} is not recorded in {path}."
    if _is_read_only(path):
        return Recorded(entry, afresh(ours), f"{failure} The file is read-only.")

    holds_other_terms = False

    def with_the_entry() -> archive.Stored:
        nonlocal holds_other_terms
        theirs = load(path)
        holds_other_terms = theirs.fingerprint != cal.fingerprint
        if holds_other_terms:  # they may still rest on the readings that a failure blames
            return archive.merged(as_stored(theirs), as_stored(ours))
        return as_stored(with_entry(theirs, entry))

    try:
        archive.update(path, as_stored(ours), with_the_entry)
        if holds_other_terms:
            archive.keep_copy(path, as_stored(ours), "The file holds another calibration by now.")
    except NotSaved as error:
        return Recorded(entry, ours, f"{failure} {error}", has_failed=True)
    return Recorded(entry, afresh(cal))


def record_check(cal: Calibration, result: CheckResult) -> Recorded[CheckResult]:
    """Do as `record` where a script may write to the file. Even where not, a failure stays with `cal` itself."""
    file = file_of(cal)
    if file and file.exists() and not is_only_for_reading(cal):
        recorded = record(cal, result)
    else:
        is_lost = result.has_failed and files_of(cal)
        recorded = Recorded(result, with_entry(afresh(cal), result), _CHECK_NOT_RECORDED if is_lost else "")
    if files_of(cal):
        cal._learn(recorded.cal)
    return recorded


def record_new(cal: Calibration, results: Sequence[Verification]) -> list[Recorded[Verification]]:
    """Record each verification that would not merely repeat the last one of its device."""
    outcomes = []
    for result in results:
        alike = [each for each in cal.origin.record.verifications if each.parameters == result.parameters]
        alike = [each for each in alike if each.checksum == result.checksum]
        if not alike or not _is_repeat(result, alike[-1]):
            outcomes.append(record(cal, result))
            cal = outcomes[-1].cal
    return outcomes


def _is_repeat(result: Verification, stored: Verification) -> bool:
    return np.array_equal(result.measured, stored.measured) and np.array_equal(result.limit, stored.limit)


def _is_read_only(path: Path) -> bool:
    """A rename could replace a read-only file, and an administrator may write to any."""
    try:
        return not (path.stat().st_mode & stat.S_IWUSR and os.access(path, os.W_OK))
    except OSError:
        return False
