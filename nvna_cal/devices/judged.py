"""One device with its judgement, and the files that it is written to: by `apply`, `measure` and a lot alike."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from functools import lru_cache
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ..files import FileState, state_of
from ..files.measurements import headers
from ..files.measurements.formats import write
from .figures import Corrected, taken_in

if TYPE_CHECKING:
    from .limits import Judgement, Limits

_OUTCOME = re.compile(r"^! Limits of (.*? \(\w+\)): ([A-Z]+)", re.MULTILINE)  # as `Limits.comment_on` writes it
_FIGURE = r"(none|\d(?:\.\d+)?(?:e-\d+)?)"
_UNCERTAINTY = re.compile(rf"Uncertainty with a stated repeatability of {_FIGURE} and cable delay of {_FIGURE}")

Figures = tuple[float | None, float | None]  # the `repeatability` and `cable_delay` of an uncertainty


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
        lines = [*comments]
        if uncertainty:
            figures = (uncertainty.repeatability, uncertainty.cable_delay)
            repeatability, delay = ("none" if each is None else float(each) for each in figures)
            lines.append(f"Uncertainty with a stated repeatability of {repeatability} and cable delay of {delay}")
            lines.append(uncertainty.statement)
        if self.limits and self.judgement is not None:
            lines.append(self.limits.comment_on(self.judgement))
        write(measured, path, comments=lines, overwrite=True)
        if uncertainty:
            uncertainty.save(tables_beside(path).uncertainty, overwrite=True)


def stated_in(path: Path) -> tuple[datetime | None, dict[str, str]]:
    """Return what a device's file says: when it was measured, and by the limits' title, a word such as PASS."""
    return _stated_in(path, state_of(path))


def has_uncertainty(path: Path, least: Figures) -> bool:
    """Tell whether the take in a device's file has an uncertainty, with neither figure below those in `least`."""
    if not (found := _UNCERTAINTY.search(_comments(path))):
        return False
    figures = (0.0 if text == "none" else float(text) for text in found.groups())
    return all(figure >= (asked or 0) for figure, asked in zip(figures, least, strict=True))


@lru_cache(maxsize=20_000)  # a lot asks about every file after each device
def _stated_in(path: Path, state: FileState | None) -> tuple[datetime | None, dict[str, str]]:
    comments = _comments(path) if state and state.size else ""
    return headers.stated_origin(comments).taken, dict(_OUTCOME.findall(comments))


def _comments(path: Path) -> str:
    with suppress(OSError), path.open(encoding="utf-8", errors="replace") as file:
        return "".join(takewhile(lambda line: line.startswith("!"), file))
    return ""


class Tables(NamedTuple):
    """The CSV files that may go with a device's result."""

    uncertainty: Path
    power: Path
    waveforms: Path


def tables_beside(path: Path) -> Tables:
    """Name the tables of the result at `path`."""
    return Tables(*(path.with_name(f"{path.stem}{ending}.csv") for ending in ("", "_power", "_waveforms")))
