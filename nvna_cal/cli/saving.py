"""Saving what a command has measured, where one file that cannot be written must not cost the others."""

import sys
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..errors import InputError
from ..files.atomic import NotSaved, together
from ..files.measurements.formats import numbered_paths, set_older_sweeps_aside, write
from ..units import one_line

if TYPE_CHECKING:
    from ..core.waves import Waves

_PICTURES = (".png", ".svg", ".pdf")


class Saving:
    """The files of one command, whose names were checked before anything was measured.

    Attributes
    ----------
    written : set of Path
        Those that have their names.
    has_failed : bool
        Whether any other was kept under another name, or printed.
    has_no_room : bool
        Whether any could only be printed.
    """

    def __init__(self, overwrite: bool):
        self._overwrite = overwrite
        self.written: set[Path] = set()
        self.has_failed = False
        self.has_no_room = False

    @contextmanager
    def files(self, *paths: Path, overwrite: bool = False) -> Iterator[None]:
        """Write these files in the block, all or none. A failure is told at once, and the command goes on."""
        self.written.difference_update(paths)  # which a retake writes again
        try:
            with together(overwrite=overwrite or self._overwrite):
                yield
        except NotSaved as error:
            self.has_failed = True
            self.has_no_room |= bool(error.lost)
            print(f"Error: {one_line(str(error))}", file=sys.stderr, flush=True)
            for path, content in error.lost.items():
                if path.suffix.lower() not in _PICTURES:
                    print(f"This is what {path} was to hold:\n{content.decode(errors='replace')}", flush=True)
        else:
            self.written.update(paths)

    def raw(self, sweeps: "Sequence[Waves]", path: Path, others: Collection[Path] = ()) -> str:
        """Write repeated `sweeps`, and return a sentence on them. `others` are this command's other files."""
        files = numbered_paths(path, len(sweeps))
        with self.files(*files):
            for sweep, file in zip(sweeps, files, strict=True):
                write(sweep, file, overwrite=True)
        if files[0] not in self.written:
            return ""
        if self._overwrite:
            set_older_sweeps_aside(path, len(sweeps), others)
        return f"Kept the raw waves in {files[0]}{f' to {files[-1]}' if len(files) > 1 else ''}."

    def wrote(self, *paths: Path | None) -> str:
        """Return those of the `paths` that have their names, with commas between them."""
        return ", ".join(str(path) for path in paths if path in self.written)

    def require_all_written(self) -> None:
        """Raise an InputError if a file is not under its name."""
        if self.has_failed:
            raise InputError("Not every file could be written under its name. The lines above say where the data is.")


def require_distinct(files: Sequence[Path]) -> None:
    """Raise a usage error if two of one command's `files` are the same, as Windows sees them."""
    seen = set()
    for file in files:
        name = str(file.resolve()).lower()
        if name in seen:
            raise click.BadParameter(f"{file} would be written twice. Choose another name for one.")
        seen.add(name)
