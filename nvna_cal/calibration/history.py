"""Adding verifications and pushes to a calibration's file, and what they mean for a push."""

import os
import stat
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from ..errors import InputError, warn
from ..files.archive.lock import locked
from ..findings import errors
from ..run.history import Push, Verification, standing_failures
from ..run.lab_record import now
from .calibration import Calibration, load, with_entry


def push_blocker(cal: Calibration) -> str | None:
    """Say why a calibration may be pushed only by force.

    Parameters
    ----------
    cal : Calibration

    Returns
    -------
    str or None
        Sentences to follow "Not pushed, because". None if it has no error, and no failed verification stands.
    """
    if not cal.ok:
        return f"the calibration has an error. {errors(cal.findings)[0].message}"
    failures = standing_failures(cal.origin.record.verifications)
    if not failures:
        return None
    last = failures[-1]
    return f"the calibration failed verification with {last.title}: {last.worst()}. Verify that device again."


def record_push(path: Path, cal: Calibration, name: str, instrument: str, channel: int | None = None) -> bool:
    """Add a push that has succeeded to a calibration's file.

    Parameters
    ----------
    path : Path
        The .nvcal file.
    cal : Calibration
        What was pushed.
    name : str
        Its name on the analyser.
    instrument : str
        The analyser's reply to ``*IDN?``.
    channel : int, optional
        The channel in which it was switched on.

    Returns
    -------
    bool
        As for `add_to_file`.
    """
    forced = push_blocker(cal) is not None
    return add_to_file(path, Push(name, instrument, channel, forced, cal.fingerprint, now()))


def with_new_verifications(path: Path, cal: Calibration, results: Sequence[Verification]) -> Calibration:
    """Add verifications to a calibration and to its file, apart from those that would only repeat what it holds.

    Parameters
    ----------
    path : Path
        The .nvcal file.
    cal : Calibration
        What it holds.
    results : sequence of Verification

    Returns
    -------
    Calibration
        It has them even if the file could not take them.
    """
    for result in results:
        alike = [each for each in cal.origin.record.verifications if each.parameters == result.parameters]
        alike = [each for each in alike if each.checksum == result.checksum]
        if not alike or not _is_repeat(result, alike[-1]):
            add_to_file(path, result)
            cal = with_entry(cal, result)
    return cal


def _is_repeat(result: Verification, stored: Verification) -> bool:
    return np.array_equal(result.measured, stored.measured) and np.array_equal(result.limit, stored.limit)


def add_to_file(path: Path, entry: Verification | Push) -> bool:
    """Add an entry to a .nvcal file, which is either whole with it or untouched.

    Parameters
    ----------
    path : Path
    entry : Verification or Push

    Returns
    -------
    bool
        False, after a CalibrationWarning, if the file is read-only, cannot be written or holds another calibration
        by now. The work that the entry is about has been done, so that is no error.
    """
    try:
        _add(path.resolve(), entry)
    except (InputError, OSError) as error:
        kind = "push" if isinstance(entry, Push) else "verification"
        warn(f"This {kind} is not recorded in {path}. {error}")
        return False
    return True


def _add(path: Path, entry: Verification | Push) -> None:
    mode = path.stat().st_mode
    # A rename could replace a read-only file, and an administrator may write to any.
    if not (mode & stat.S_IWUSR and os.access(path, os.W_OK)):
        raise InputError("The file is read-only.")
    with locked(path):
        with_entry(load(path), entry).save(path, overwrite=True)
        with suppress(OSError):  # some shared drives have no permissions
            path.chmod(stat.S_IMODE(mode))
