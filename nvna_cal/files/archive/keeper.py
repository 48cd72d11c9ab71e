"""Saving a .nvcal file that other programs may be using: under its lock, and with all that they have recorded.

The lock is the operating system's, which Windows shares, SMB and NFS pass on to the server. It ends with its holder.
So a lock file that a crash left behind means nothing, and no age or clock has to be judged.
"""

import errno
import heapq
import json
import os
import stat
import sys
import zipfile
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar

import numpy as np

from ...errors import CalibrationWarning, InputError, warn
from ...interruptions import uninterrupted
from ...run import Run, blame
from ...run.fixture import moved_back
from ...run.history import Verification
from ...run.imported import CalibrationOrigin
from ..atomic import NotSaved, replacing, together
from . import container
from .manifest import FORMAT, Stored

if TYPE_CHECKING:
    from filelock import BaseFileLock

ANNOUNCED_AFTER = 1.0  # seconds
PATIENCE = 60.0  # seconds, far longer than any save takes
_MOST_TRIES = 100
_HAS_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)

Entry = TypeVar("Entry")


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold the lock of `path`, or raise an InputError if it cannot be had. A wait is announced by a warning."""
    name = path.with_name(f".{path.name[:40]}.lock")
    try:
        lock, needs_removing = _acquire(name, path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror} for its lock {name.name}.") from error
    try:
        yield
    finally:
        if needs_removing:
            with suppress(OSError):
                name.unlink()  # while it is held, so that nobody who waits for it can take it for the present one
        lock.release()


def _acquire(name: Path, path: Path) -> "tuple[BaseFileLock, bool]":
    """Return the lock, and whether its file would stay after its release."""
    import filelock  # slow to load, and of no use to those who only read

    if not name.parent.is_dir():  # filelock would make it
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT))

    def require_present(descriptor: int) -> None:
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), name.stat()):
                return
        raise OSError(errno.ESTALE, os.strerror(errno.ESTALE))

    for _ in range(_MOST_TRIES):
        try:
            # Every user of a shared folder must be able to open the file.
            lock = filelock.FileLock(name, mode=0o666, on_acquired=require_present)
            return _waited_for(lock, path), sys.platform != "win32"
        except OSError as error:
            if error.errno in _HAS_NO_LOCKS:
                break
            if error.errno != errno.ESTALE:  # which says that the last holder has just removed the file
                raise
    else:
        raise OSError(errno.ESTALE, os.strerror(errno.ESTALE))
    with suppress(OSError):
        name.unlink()
    # On a drive without locks, a file's existence is the lock. Only a dead process of this computer is passed over.
    return _waited_for(filelock.SoftFileLock(name.with_suffix(".held")), path), False


def _waited_for(lock: "BaseFileLock", path: Path) -> "BaseFileLock":
    from filelock import Timeout

    with suppress(Timeout):
        lock.acquire(ANNOUNCED_AFTER)
        return lock
    with suppress(CalibrationWarning):  # where warnings are errors, this one must not cost the result
        warn(f"Waiting for another program, which is saving {path}.")
    try:
        lock.acquire(PATIENCE)
    except Timeout:
        raise InputError(
            f"Another program has been saving {path} for {PATIENCE:.0f} s. If none is running on any computer, "
            f"delete {lock.lock_file}."
        ) from None
    return lock


def save(path: Path, ours: Stored, *, overwrite: bool = True) -> Stored:
    """Write `ours` with what the file has recorded about it in the meantime, and return that.

    Without `overwrite`, only an earlier state of the same run is replaced. It raises what `update` raises.
    """

    def with_theirs() -> Stored:
        theirs = None
        with suppress(InputError):  # a file that is missing or damaged has recorded nothing
            theirs = container.load(path)
        if not overwrite and path.exists() and not (theirs and _is_same_run(ours, theirs)):
            raise InputError(f"{path} was written by another program in the meantime, and is left alone.")
        if theirs and _has_ever_failed(theirs) and not _has_same_terms(ours, theirs):
            _keep_failed(path)
        return merged(ours, theirs) if theirs else ours

    if not os.path.lexists(path) and _created(path, ours, overwrite):
        return ours
    return update(path, ours, with_theirs)


def _has_ever_failed(stored: Stored) -> bool:
    record = stored.origin.record
    failures = [each.has_failed for each in record.checks] + [not each.passed for each in record.verifications]
    return stored.model is not None and any(failures)


def _keep_failed(path: Path) -> None:
    """Copy a calibration before it is replaced, since its file alone tells a lot that earlier passes are in doubt."""
    names = (path.with_name(f"{path.stem}.failed{number}.nvcal") for number in count(1))
    unused = next(name for name in names if not os.path.lexists(name))
    with suppress(OSError, NotSaved), replacing(unused) as copy:  # a failure must not cost the new calibration
        copy.write(path.read_bytes())


def _created(path: Path, ours: Stored, overwrite: bool) -> bool:
    """A new file has nothing to merge, and only one program can make it. So it need not wait for the lock's library."""
    try:
        with together(overwrite=False):
            container.save(path, ours)
    except NotSaved as error:
        if not (overwrite and os.path.lexists(path)):
            raise
        for copy in error.kept.values():  # another program was quicker, and its file may be replaced
            copy.unlink()
        return False
    return True


def update(path: Path, ours: Stored, new_content: Callable[[], Stored]) -> Stored:
    """Replace the file by what `new_content` returns, while no other program can change it.

    Raises
    ------
    NotSaved
        If the file cannot be locked or written, or `new_content` raises an InputError. What was to be written, or
        else `ours`, is then kept under another name.
    """
    try:
        file = path.resolve() if path.is_symlink() else path
        with uninterrupted(), locked(file):
            content = new_content()
            mode = stat.S_IMODE(file.stat().st_mode) if file.exists() else None
            container.save(file, content)
            if mode is not None:
                with suppress(OSError):  # some shared drives have no permissions
                    file.chmod(mode)
        return content
    except NotSaved:
        raise
    except InputError as error:
        obstacle = str(error)
    except (OSError, UnicodeError) as error:
        obstacle = f"Cannot write {path}: {getattr(error, 'strerror', error)}."
    keep_copy(path, ours, obstacle)


def keep_copy(path: Path, ours: Stored, obstacle: str) -> NoReturn:
    """Keep `ours` under another name than `path`, and raise NotSaved with the `obstacle` and that name."""
    with together(obstacle=obstacle):
        container.save(path, ours)
    raise AssertionError("files with an obstacle are never put in their places")


def as_it_stands(path: Path) -> Stored | None:
    """Return what a calibration's file holds by now, if it is still there and can be read."""
    try:
        return container.load(path) if path.is_file() else None
    except (InputError, OSError) as error:
        warn(f"It is not known whether the calibration has failed a verification since it was read. {error}")
        return None


def is_of_older_format(path: Path) -> bool:
    """Tell whether saving the file again would close it to the release that wrote it."""
    try:
        with zipfile.ZipFile(path) as archive:
            return bool(json.loads(archive.read(container.MANIFEST))["format"] < FORMAT)
    except (OSError, ValueError, LookupError, TypeError, zipfile.BadZipFile):
        return False


def _is_same_run(ours: Stored, theirs: Stored) -> bool:
    first, second = ours.origin.record, theirs.origin.record
    return (first.started, first.instrument) == (second.started, second.instrument)


def merged(ours: Stored, theirs: Stored) -> Stored:
    """Return `ours` with whatever `theirs` has recorded that holds for it too."""
    has_same_terms = _has_same_terms(ours, theirs)
    origin = _with_entries_of(ours, theirs) if has_same_terms else ours.origin
    if has_same_terms or isinstance(origin, Run) or _is_same_import(ours, theirs):
        is_alike = has_same_terms or _is_moved_on(ours, theirs)
        origin = blame.merged_doubts(origin, ours.model, ours.findings, theirs.origin, is_alike=is_alike)
    if origin is ours.origin:
        return ours
    findings = blame.findings_with_doubts(ours.findings, ours.origin, origin) if ours.model else ()
    return Stored(origin, ours.model, findings)


def _with_entries_of(ours: Stored, theirs: Stored) -> CalibrationOrigin:
    own, other = ours.origin.record, theirs.origin.record
    verifications = _joined(
        own.verifications, other.verifications, _identity, lambda each: (each.time, not each.passed)
    )
    pushes = _joined(own.pushes, other.pushes, lambda each: each, lambda each: (each.time,))
    checks = _joined(own.checks, other.checks, lambda each: repr(vars(each)), lambda each: (each.time, not each.passed))
    return replace(ours.origin, record=replace(own, verifications=verifications, pushes=pushes, checks=checks))


def _is_same_import(ours: Stored, theirs: Stored) -> bool:
    """Imported terms stand in for readings: they stay the same behind moved planes."""
    if ours.model is None or theirs.model is None:
        return False
    first = replace(ours, model=moved_back(ours.model, ours.origin.fixtures))
    second = replace(theirs, model=moved_back(theirs.model, theirs.origin.fixtures))
    return _has_same_terms(first, second)


def _is_moved_on(ours: Stored, theirs: Stored) -> bool:
    """Whether our terms are theirs behind further fixtures. An unfinished run has none that could differ."""
    if ours.model is None:
        return True
    further = ours.origin.fixtures[len(theirs.origin.fixtures) :]
    return bool(further) and _has_same_terms(replace(ours, model=moved_back(ours.model, further)), theirs)


def _has_same_terms(ours: Stored, theirs: Stored) -> bool:
    if ours.model is None or theirs.model is None:
        return ours.origin.record.started == theirs.origin.record.started and ours.model is None
    first, second = ours.model.matrices, theirs.model.matrices
    return first.shape == second.shape and np.allclose(first, second, rtol=0, atol=1e-9)


def _joined(
    ours: Sequence[Entry],
    theirs: Sequence[Entry],
    identity: Callable[[Entry], Hashable],
    order: Callable[[Entry], Any],
) -> tuple[Entry, ...]:
    """Entries keep their order. Clocks decide only between those of which neither program knew the other."""
    only_ours = _beyond(ours, theirs, identity)
    only_theirs = _beyond(theirs, ours, identity)
    if not only_ours or not only_theirs:
        return tuple(theirs if only_theirs else ours)
    return (*_beyond(ours, only_ours, identity), *heapq.merge(only_theirs, only_ours, key=order))


def _beyond(entries: Sequence[Entry], others: Sequence[Entry], identity: Callable[[Entry], Hashable]) -> list[Entry]:
    """Two entries can be alike to the second, so they are counted."""
    known = Counter(map(identity, others))
    new = []
    for entry in entries:
        known[identity(entry)] -= 1
        if known[identity(entry)] < 0:
            new.append(entry)
    return new


def _identity(entry: Verification) -> Hashable:
    return entry.time, entry.device, entry.measured.tobytes(), entry.certified.tobytes(), entry.limit.tobytes()
