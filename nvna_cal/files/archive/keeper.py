"""Saving a .nvcal file that other programs may be using: under its lock, and with all that they have recorded.

The lock is the operating system's, which Windows shares, SMB and NFS pass on to the server. It ends with its holder.
So a lock file that a crash left behind means nothing, and no age or clock has to be judged.
"""

import errno
import json
import os
import stat
import sys
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from ...errors import CalibrationWarning, InputError, warn
from ...interruptions import uninterrupted
from ..atomic import NotSaved, together
from . import container
from .manifest import FORMAT
from .merging import merged
from .stored import Stored

if TYPE_CHECKING:
    from filelock import BaseFileLock

ANNOUNCED_AFTER = 1.0  # seconds
PATIENCE = 60.0  # seconds, far longer than any save takes
_MOST_TRIES = 100
_HAS_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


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
        return merged(ours, theirs) if theirs else ours

    if not os.path.lexists(path) and _created(path, ours, overwrite):
        return ours
    return update(path, ours, with_theirs)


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


def afresh(ours: Stored, path: Path) -> Stored:
    """Return `ours` with what its file, if that is still there, has recorded about it."""
    try:
        return merged(ours, container.load(path)) if path.is_file() else ours
    except (InputError, OSError) as error:
        warn(f"It is not known whether the calibration has failed a verification since it was read. {error}")
        return ours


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
