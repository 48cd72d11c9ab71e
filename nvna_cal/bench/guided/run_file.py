"""The file of a guided run, which is written after every step and read again to resume."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ...calibration import keeping
from ...calibration.calibration import Calibration
from ...errors import InputError
from ...files import archive
from ...files.atomic import NotSaved, require_writable
from ...run import Run
from .request import BenchRequest

_UNFINISHED = ".unfinished"


class RunFile:
    """Where a guided run is kept.

    A file that is to be replaced stays as it is until the new run is solved. Meanwhile the steps are saved beside it,
    as NAME.unfinished.nvcal, and a resumed run goes on from there.
    """

    def __init__(self, request: BenchRequest):
        self.path = request.path
        self._request = request
        self.was_solved = False  # whether the run that is resumed had come to its end
        self._keeps_old_file = self.path is not None and (self.path.is_file() or unfinished_name(self.path).is_file())

    @property
    def steps_path(self) -> Path | None:
        """The file that the steps are saved to."""
        if self.path and self._keeps_old_file:
            return unfinished_name(self.path)
        return self.path

    def earlier_run(self) -> Run | None:
        """Return the run that is resumed or reused, or None for a new one. A resumed run has what it reused."""
        request = self._request
        if not request.resume:
            return request.reuse.run if request.reuse else None
        if self.path is None or not (self.path.exists() or unfinished_name(self.path).exists()):
            raise InputError(f"There is no run to resume in {self.path}. Leave --resume out to start one.")
        is_beside = unfinished_name(self.path).exists()
        source = unfinished_name(self.path) if is_beside else self.path
        run = archive.load_run(source)
        self.was_solved = not run.missing() and archive.load(source).model is not None
        self._keeps_old_file = is_beside or not run.missing()
        return run

    def require_writable(self) -> None:
        """Raise an InputError before the first step if the file may not be replaced, or cannot be written."""
        if self.path is None:
            return
        may_replace = self._request.resume or self._request.overwrite
        if self.path.is_file() and not may_replace:
            raise InputError(
                f"{self.path} already exists. Continue it with --resume, replace it with --overwrite, or choose "
                "another name."
            )
        if unfinished_name(self.path).is_file() and not may_replace:
            raise InputError(
                f"{unfinished_name(self.path)} holds an unfinished run for {self.path}. Continue it with --resume, "
                "replace it with --overwrite, or choose another name."
            )
        require_writable(self.path, overwrite=True)

    def save_start(self, run: Run) -> None:
        """Save the readings that a run reuses, so that it can be resumed even if it stops before its first step."""
        if self._request.reuse and not self._request.resume:
            self.save_step(run)

    def save_step(self, run: Run) -> None:
        """Save a `run` that has gained a reading. See `save_result` for what a failure raises."""
        if self.steps_path:
            with _telling_how_to_go_on():
                archive.save(self.steps_path, archive.Stored(run), overwrite=self._request.overwrite)

    def save_result(self, cal: Calibration) -> Calibration:
        """Save the solved calibration, and return it with what its file and a reused one have recorded meanwhile.

        A failure raises NotSaved, whose message names a copy if one could be made.
        """
        if self._request.reuse:
            cal = keeping.afresh(cal, self._request.reuse.files)
        if self.path:
            with _telling_how_to_go_on():
                cal = keeping.save(cal, self.path, overwrite=self._request.overwrite or self._keeps_old_file)
            with suppress(OSError):  # the calibration is safe, whatever holds this copy open
                unfinished_name(self.path).unlink()
        return cal


@contextmanager
def _telling_how_to_go_on() -> Iterator[None]:
    try:
        yield
    except NotSaved as error:
        advice = "Continue that with --resume." if error.kept else "The last step has to be taken again."
        raise NotSaved(f"{error} {advice}", error.kept, error.lost) from error


def newest_unfinished(paths: Iterable[Path]) -> Path | None:
    """Return the one of these .nvcal files whose run is not yet solved and was saved last, if there is any."""
    for path in sorted(paths, key=lambda path: path.stat().st_mtime, reverse=True):
        with suppress(InputError):  # it is damaged
            if archive.load(path).model is None:
                return finished_name(path)
    return None


def unfinished_name(path: Path) -> Path:
    """Return where the steps of a run go while an older file has its `path`."""
    return path.with_stem(f"{path.stem}{_UNFINISHED}")


def finished_name(path: Path) -> Path:
    """Return the name that the run in `path` has once it is solved."""
    return path.with_stem(path.stem.removesuffix(_UNFINISHED))
