"""Reading and writing files: measurements, kits, CSV tables and the .nvcal archive."""

import os
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError

PathLike = str | os.PathLike[str]


def as_path(path: PathLike) -> Path:
    """Turn a user's `path` into a Path, or raise InputError if it is something else."""
    try:
        return Path(path)
    except TypeError as error:
        raise InputError(f"A file is named by a str or a Path, not by this {type(path).__name__}.") from error


def sha256_of(path: Path) -> str:
    """Return the checksum by which a record names a file, in hexadecimal digits."""
    import hashlib

    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class FileState(NamedTuple):
    """What changes whenever a file is written. `changed` is a time in ns."""

    inode: int
    size: int
    changed: int


def state_of(path: Path) -> FileState | None:
    """Return the state of a file, or None if it is gone."""
    try:
        status = path.stat()
    except OSError:
        return None
    return FileState(status.st_ino, status.st_size, status.st_mtime_ns)
