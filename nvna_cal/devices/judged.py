"""One device with its judgement, and the files that it is written to: by `apply`, `measure` and a lot alike."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ..files.measurements.formats import write
from .figures import Corrected, taken_in

if TYPE_CHECKING:
    from .limits import Judgement, Limits


class Judged(NamedTuple):
    """A corrected `device`, and its `judgement` if there are `limits`."""

    device: Corrected
    limits: "Limits | None"
    judgement: "Judgement | None"

    @classmethod
    def by(cls, limits: "Limits | None", device: Corrected) -> "Judged":
        """Hold a `device` against any `limits`."""
        return cls(device, limits, limits.judge(device) if limits else None)

    @property
    def is_refused(self) -> bool:
        """Whether it was judged, and did not pass."""
        return self.judgement is not None and not self.judgement.passed

    def write(self, path: Path, comments: Sequence[str] = ()) -> None:
        """Write the Touchstone file and any uncertainty. The caller's `together` says what may be replaced."""
        measured, uncertainty = taken_in(self.device)
        lines = [*comments, uncertainty.statement] if uncertainty else [*comments]
        if self.limits and self.judgement is not None:
            lines.append(self.limits.comment_on(self.judgement))
        write(measured, path, comments=lines, overwrite=True)
        if uncertainty:
            uncertainty.save(tables_beside(path).uncertainty, overwrite=True)


class Tables(NamedTuple):
    """The CSV files that may go with a device's result."""

    uncertainty: Path
    power: Path
    waveforms: Path


def tables_beside(path: Path) -> Tables:
    """Name the tables of the result at `path`."""
    return Tables(*(path.with_name(f"{path.stem}{ending}.csv") for ending in ("", "_power", "_waveforms")))
