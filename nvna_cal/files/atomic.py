"""The one way to write a file: whole under its name, or else whole under another.

Every format writes through `replacing`. So none can leave half a file, and none can lose what it was given.
"""

import errno
import io
import os
import re
import shutil
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import BinaryIO

from ..arguments import require_flags
from ..errors import InputError
from ..frozen import frozen
from ..interruptions import uninterrupted
from ..logs import log

# On Windows a virus scanner or a sync client holds a file for a moment after each change.
_PAUSES_BETWEEN_RENAMES = (0.05, 0.1, 0.2, 0.4, 0.5, 0.75)  # seconds
_ABANDONED_AFTER = 600  # seconds without a change, far longer than any save takes
_TEMPORARY_ENDING = re.compile(r"[0-9a-f]{8}\.tmp")


class NotSaved(InputError):
    """Files could not be written under their names. The message says why, and where they are instead.

    Attributes
    ----------
    kept : mapping of Path to Path
        Where each file is, by the name that it was to have.
    lost : mapping of Path to bytes
        The content of those that no place would take.
    """

    def __init__(self, message: str, kept: Mapping[Path, Path] | None = None, lost: Mapping[Path, bytes] | None = None):
        super().__init__(message)
        self.kept = kept or {}
        self.lost = lost or {}


def require_free(path: Path, overwrite: bool) -> None:
    """Raise an InputError if `path` is a folder, or a file that may not be replaced."""
    require_flags(overwrite=overwrite)
    if overwrite and _open_group.get():
        return  # whatever has come in the way since the work began, the group keeps its files
    with suppress(OSError):  # a path that cannot be looked at cannot be written either, and writing will say so
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file.")
        if path.exists() and not overwrite:
            raise InputError(f"{path} already exists. Choose another name, or replace it with --overwrite.")


def require_writable(path: Path, overwrite: bool) -> None:
    """Raise an InputError unless `path` is free and can be written. Ask this before the work that fills the file."""
    require_free(path, overwrite)
    probe = _temporary_beside(path)
    try:
        with suppress(FileNotFoundError):
            path.stat()  # its own name may be too long, where that of the probe is not
        probe.touch()
    except (OSError, ValueError) as error:
        raise InputError(_cannot_write(path, error)) from error
    with suppress(OSError):
        probe.unlink()


@dataclass
class _NewFile:
    """A file that waits for its place: in a temporary file beside it, or in memory if that cannot be written."""

    path: Path
    overwrite: bool
    content: Path | bytes
    obstacle: str = ""

    def read(self) -> bytes:
        return self.content if isinstance(self.content, bytes) else self.content.read_bytes()


@frozen
class _Group:
    overwrite: bool
    obstacle: str = ""
    files: list[_NewFile] = field(default_factory=list)


_open_group: ContextVar[_Group | None] = ContextVar("open_group", default=None)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Open a file that takes the place of `path` once it is whole. If the block raises, `path` stays as it was.

    Raises
    ------
    NotSaved
        If it cannot be written there. Inside `together`, that is raised at the end of the group.
    """
    with together():
        content = io.BytesIO()
        yield content
        group = _open_group.get()
        assert group is not None
        group.files.append(_staged(path, content.getvalue(), group.overwrite))


@contextmanager
def together(*, overwrite: bool = True, obstacle: str = "") -> Iterator[None]:
    """Put all files that are written in the block in their places at its end, or none. Ctrl-C waits for that.

    Parameters
    ----------
    overwrite : bool
        Whether files may be replaced, such as one that another program made in the meantime.
    obstacle : str
        A reason, known beforehand, why the files cannot have their names.

    Raises
    ------
    NotSaved
        If one cannot be put in its place. The former files are then as they were, and all new ones have other names.
    """
    outer = _open_group.get()
    if outer:
        with _opened(_Group(overwrite and outer.overwrite, outer.obstacle, outer.files)):
            yield
        return
    group = _Group(overwrite, obstacle)
    with uninterrupted():
        try:
            with _opened(group):
                yield
            _place(group)
        finally:
            for file in group.files:
                if isinstance(file.content, Path):
                    _remove(file.content)


@contextmanager
def _opened(group: _Group) -> Iterator[None]:
    token = _open_group.set(group)
    try:
        yield
    finally:
        _open_group.reset(token)


def _staged(path: Path, content: bytes, overwrite: bool) -> _NewFile:
    temporary = _temporary_beside(path)
    try:
        _create(temporary, content)
    except (OSError, ValueError) as error:
        return _NewFile(path, overwrite, content, _cannot_write(path, error))
    return _NewFile(path, overwrite, temporary)


def _create(path: Path, content: bytes) -> None:
    """Write a file that must not exist yet through to the disk, and leave none if that fails."""
    file = path.open("xb")
    try:
        with file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    except BaseException:
        _remove(path)
        raise


def _place(group: _Group) -> None:
    obstacle = group.obstacle or next((file.obstacle for file in group.files if file.obstacle), "")
    obstacle = obstacle or _replace_all(group.files)
    if obstacle:
        error = _kept_elsewhere(group.files, obstacle)
        log("files", error, "error")
        raise error
    for file in group.files:
        log("files", f"Wrote {file.path}.")
        _remove_abandoned(file.path)


def _replace_all(files: Sequence[_NewFile]) -> str:
    """Rename each temporary file to its name. If one fails, take the others back, and return the reason."""
    former = {file.path: _temporary_beside(file.path) for file in files}
    done: list[_NewFile] = []
    try:
        for file in files:
            if file is not files[-1] and file.overwrite and file.path.exists():
                shutil.copy(file.path, former[file.path])
            _rename(file)
            done.append(file)
    except (OSError, ValueError) as error:
        obstacle = _cannot_replace(file.path, error)
        for each in done:
            if not _take_back(each, former[each.path]):
                obstacle += f" {each.path} may be the new one already."
        return obstacle
    finally:
        for copy in former.values():
            _remove(copy)
    return ""


def _rename(file: _NewFile) -> None:
    assert isinstance(file.content, Path)
    if not file.overwrite:
        rename_to_unused(file.content, file.path)
        return
    for pause in _PAUSES_BETWEEN_RENAMES:
        try:
            file.content.replace(file.path)
            return
        except PermissionError:
            time.sleep(pause)
    file.content.replace(file.path)


def rename_to_unused(source: Path, target: Path) -> None:
    """Move a file to a name that no other has, or raise an OSError and leave it where it is."""
    target.touch(exist_ok=False)  # of two programs that want one name, only one gets past this
    try:
        _rename(_NewFile(target, True, source))
    except BaseException:
        _remove(target)
        raise


def _take_back(file: _NewFile, former: Path) -> bool:
    try:
        file.content = file.path.read_bytes()
        if former.exists():
            _rename(_NewFile(file.path, True, former))
        else:
            file.path.unlink()
    except OSError:
        return False
    return True


def _kept_elsewhere(files: Sequence[_NewFile], obstacle: str) -> NotSaved:
    """Keep each file under another name: in its own folder if that has room, or in the temporary or the home folder."""
    import tempfile

    spare = []
    for folder in (tempfile.gettempdir, Path.home):
        with suppress(OSError, RuntimeError):  # there may be no such folder
            spare.append(Path(folder()))
    has_room = not any(file.obstacle for file in files)
    tag = time.strftime("unsaved-%Y%m%d-%H%M%S")
    kept, lost = {}, {}
    for file in files:
        own = [] if file.obstacle else [file.path.parent]
        folders = [*own, *spare] if has_room else [*spare, *own]
        if copy := next(filter(None, (_keep_in(folder, file, tag) for folder in folders)), None):
            kept[file.path] = copy
        else:
            lost[file.path] = file.read()
    sentences = [obstacle]
    if kept:
        sentences.append(f"It was saved as {', '.join(map(str, kept.values()))} instead.")
    if lost:
        sentences.append(f"No other folder could take {', '.join(path.name for path in lost)} either.")
    return NotSaved(" ".join(sentences), kept, lost)


def _keep_in(folder: Path, file: _NewFile, tag: str) -> Path | None:
    # The tag goes in front, since the end of a name says what the file holds and which others it belongs with.
    name = os.fsdecode(file.path.name[-60:].encode(sys.getfilesystemencoding(), "replace"))
    name = name.replace("?", "_").replace("\0", "_")
    for number in count(1):
        copy = folder / (f"{tag}-{name}" if number == 1 else f"{tag}-{number}-{name}")
        try:
            if isinstance(file.content, Path) and file.content.parent == folder:
                rename_to_unused(file.content, copy)  # which needs no room
            else:
                _create(copy, file.read())
        except FileExistsError:
            continue
        except OSError:
            break
        return copy
    return None


def _temporary_prefix(path: Path) -> str:
    """Windows allows a path 260 characters, so a temporary name is no longer than a target of 18 or more."""
    return f".{path.name[: min(max(len(path.name) - 14, 4), 40)]}."


def _temporary_beside(path: Path) -> Path:
    return path.parent / f"{_temporary_prefix(path)}{os.urandom(4).hex()}.tmp"


def _remove(path: Path) -> None:
    with suppress(OSError, ValueError):
        path.unlink()


def _remove_abandoned(path: Path) -> None:
    """Remove what a killed save left. A shared drive has its own clock, so the new file tells the time."""
    prefix = _temporary_prefix(path)
    with suppress(OSError):
        for name in os.listdir(path.parent):  # noqa: PTH208, since a Path for each of many files is slow
            if name.startswith(prefix) and _TEMPORARY_ENDING.fullmatch(name.removeprefix(prefix)):
                leftover = path.parent / name
                if path.stat().st_mtime - leftover.stat().st_mtime > _ABANDONED_AFTER:
                    leftover.unlink()


def _cannot_write(path: Path, error: OSError | ValueError) -> str:
    if isinstance(error, ValueError):
        return f"Cannot write {path}: this system cannot spell that name. Choose one of plain letters and digits."
    if error.errno == errno.ENAMETOOLONG:
        return f"Cannot write {path}: the path is too long. Choose a shorter name or folder."
    return f"Cannot write {path}: {error.strerror}. Check the folder and its free space."


def _cannot_replace(path: Path, error: OSError | ValueError) -> str:
    if isinstance(error, FileExistsError):
        return f"{path} was made by another program in the meantime, and is left alone."
    if isinstance(error, PermissionError):
        return (
            f"Cannot replace {path}: {error.strerror}. Another program, such as a spreadsheet, may have the file "
            "open. Close it there, or choose another name."
        )
    return _cannot_write(path, error)
