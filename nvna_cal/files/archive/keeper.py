"""Saving a .nvcal file that other programs may be using: under its lock, and with all that they have recorded."""

import json
import os
import stat
import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from ...errors import InputError, warn
from ...interruptions import uninterrupted
from ..atomic import NotSaved, together
from . import container
from .lock import locked
from .manifest import FORMAT
from .merging import merged
from .stored import Stored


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
