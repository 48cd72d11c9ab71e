"""Letting one program at a time change a .nvcal file.

The lock is the operating system's, which Windows shares, SMB and NFS pass on to the server. It ends with its holder.
So a lock file that a crash left behind means nothing, and no age or clock has to be judged.
"""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from ...errors import CalibrationWarning, InputError, warn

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
