"""The folder that the page works in. Every name from a form passes through here, and none leads out of it."""

import os
import re
import time
from contextlib import AbstractContextManager, suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import NamedTuple

from ..bench.guided.run_file import finished_name
from ..calibration.calibration import load
from ..checks.record import age_in_words, check_too_old
from ..devices.lot import RETAKEN, TABLE
from ..errors import InputError
from ..files import FileState, archive, bench_file, state_of
from ..files.text import readable, reading_only_in
from ..findings import Severity
from ..run import Run
from ..run.history import now
from ..units import listed, ports_named

MOST_LISTED = 40  # calibrations, the newest first
KIT_SUFFIXES = (".toml", ".xkt", ".calkit")
_PLAIN_NAME = re.compile(r'[^\\/:*?"<>|\x00-\x1f.][^\\/:*?"<>|\x00-\x1f]{0,99}(?<![. ])')


class Listed(NamedTuple):
    """A calibration in the folder. It is `usable` or `resumable`, or neither if its file cannot be read.

    `parts` are the ports and thrus that can be taken again, such as "2" and "1-2".
    """

    file: str
    verdict: str
    severity: Severity
    about: str = ""
    age: str = ""
    usable: bool = False
    resumable: bool = False
    parts: tuple[str, ...] = ()


class Folder:
    """The present working folder, with what its bench.toml remembers.

    Attributes
    ----------
    settings : dict of str to str
        What the forms start with.
    problem : str
        Why bench.toml cannot be used. Such a file is left as it is.
    """

    def __init__(self) -> None:
        self.root = Path.cwd().resolve()
        self.title = readable(str(self.root))
        self.problem = ""
        self._listed: dict[Path, tuple[object, Listed]] = {}
        self.settings = self._stored_settings()

    def inside(self, name: str) -> Path:
        """Return the path of a `name`, or raise an InputError if it or a link on its way leads out of the folder."""
        with suppress(OSError, ValueError, RuntimeError):
            if (self.root / name).resolve().is_relative_to(self.root):
                return Path(name)
        raise InputError(f"{name} is not in this folder, and the page uses no other. Copy it here.")

    def own(self, name: str) -> Path:
        """Return the path of a file or folder to write, whose `name` must be a plain one."""
        if not _PLAIN_NAME.fullmatch(name):
            raise InputError('Give a plain name of up to 100 characters, with none of \\ / : * ? " < > | in it.')
        return self.inside(name)

    def lot(self, name: str) -> Path:
        """Return the folder of the lot with this `name`, whose table and earlier takes must stay inside too."""
        folder = self.own(name)
        for part in (TABLE, RETAKEN):
            self.inside(str(folder / part))
        return folder

    def lots(self) -> list[str]:
        """Return the names of the lots that there are."""
        return [name.removesuffix(f"/{TABLE}") for name in self.names(f"*/{TABLE}")]

    def reading(self) -> AbstractContextManager[None]:
        """Keep a reader in the folder, whatever other files the one that it reads may name."""
        return reading_only_in(self.root)

    def unused_name(self) -> Path:
        """Return a name for a calibration that is made of the present time."""
        stem = f"cal-{datetime.now():%Y%m%d-%H%M%S}"
        names = (f"{stem}-{number}.nvcal" if number > 1 else f"{stem}.nvcal" for number in count(1))
        return Path(next(name for name in names if not os.path.lexists(name)))

    def names(self, *patterns: str) -> list[str]:
        """Return the names that fit any of the `patterns`, to choose from."""
        found = {path for pattern in patterns for path in Path().glob(pattern) if self._is_offered(path)}
        return sorted(path.as_posix() for path in found)

    def remember(self, changes: dict[str, str]) -> None:
        """Keep what a form has stated, and save it with whatever has been typed into the file meanwhile."""
        changes = {key: text for key, text in changes.items() if key in bench_file.KEYS}
        self.settings |= changes
        stored = self._stored_settings()
        if not self.problem and any(stored.get(key, "") != text for key, text in changes.items()):
            try:
                bench_file.write_bench_file(Path(bench_file.NAME), stored | changes)
            except InputError as error:
                self.problem = f"The set-up is not remembered. {error}"

    def calibrations(self) -> list[dict[str, object]]:
        """Return a row for each of the newest calibrations. A file is read once a minute, or when it changes."""
        minute = time.monotonic() // 60  # for the ages
        rows = []
        for path, state in self._newest_first()[:MOST_LISTED]:
            if path not in self._listed or self._listed[path][0] != (state, minute):
                self._listed[path] = (state, minute), _listed(path)
            rows.append(self._listed[path][1]._asdict())
        return rows

    def _newest_first(self) -> list[tuple[Path, FileState]]:
        files = [(path, state) for path in map(Path, self.names("*.nvcal")) if (state := state_of(path))]
        return sorted(files, key=lambda file: file[1].changed, reverse=True)

    def _is_offered(self, path: Path) -> bool:
        name = str(path)
        with suppress(InputError):
            return self.inside(name).name != bench_file.NAME and readable(name) == name
        return False

    def _stored_settings(self) -> dict[str, str]:
        self.problem = ""
        if not os.path.lexists(bench_file.NAME):
            return {}
        try:
            with self.reading():
                return bench_file.read_bench_file(Path(bench_file.NAME))
        except InputError as error:
            self.problem = f"{error} Until that is mended, the set-up is not remembered."
            return {}


def _listed(path: Path) -> Listed:
    try:
        stored = archive.load(path)
        origin = stored.origin
        about = f"{origin.method.upper()} on {ports_named(origin.ports)}, {origin.sweep or 'from files'}"
        age = f"Age: {age_in_words(origin, now())}"
        if isinstance(origin, Run) and (stored.model is None or finished_name(path) != path):
            lacking = f": it lacks the {listed(origin.missing())}" if origin.missing() else ""
            return Listed(path.name, f"Unfinished{lacking}.", "warning", about, age, resumable=True)
        severity, sentence = load(path).verdict
    except (InputError, OSError) as error:
        return Listed(path.name, str(error), "error")
    if severity != "error" and any(check_too_old(origin, now())):
        severity, sentence = "warning", f"{sentence} It is old, so check it first."
    parts: tuple[str, ...] = ()
    if isinstance(origin, Run) and origin.sweep:
        parts = (*map(str, origin.ports), *(f"{first}-{second}" for first, second in origin.pairs))
    return Listed(path.name, sentence, severity, about, age, usable=True, parts=parts)
