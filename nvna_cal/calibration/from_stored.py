"""What a stored calibration hands on to one that is made from its readings."""

from dataclasses import replace

import numpy as np

from ..checks.judge import judge
from ..errors import warn
from ..files.archive import Stored
from ..findings import Finding, errors, worst_first
from ..run import Reading, Run
from ..run.history import standing_failures
from ..run.solving import solve
from .calibration import Calibration

_FOUND_BY_COMPARING = ("open-short-swapped", "root-changed")
_ADVICE = " To clear this, solve with --compare again."


def with_compared_errors(cal: Calibration, stored: Stored) -> Calibration:
    """Carry over the errors that a comparison found, unless the readings at fault have been taken again.

    Parameters
    ----------
    cal : Calibration
        The new solution.
    stored : Stored
        The calibration that its readings, or some of them, came from.

    Returns
    -------
    Calibration
    """
    compared = [finding for finding in errors(stored.findings) if finding.code in _FOUND_BY_COMPARING]
    if not compared or not isinstance(stored.origin, Run) or cal.run is None:
        return cal
    own = {(finding.code, finding.suspects) for finding in judge(stored.origin, solve(stored.origin))}
    kept = []
    for finding in compared:
        if (finding.code, finding.suspects) in own or not _has_readings_of(finding, stored.origin, cal.run):
            continue
        message = finding.message.removesuffix(_ADVICE) + _ADVICE
        # A finding without suspects is about the sign of S21, which another delay may have cured.
        kept.append(replace(finding, severity="error" if finding.suspects else "warning", message=message))
    return replace(cal, findings=worst_first([*cal.findings, *kept]))


def _has_readings_of(finding: Finding, earlier: Run, run: Run) -> bool:
    """Whether `run` still has the readings of an `earlier` one that a `finding` blames: its suspects, or the thrus."""
    if finding.suspects:
        return all(_is_same(earlier.reflects.get(key), run.reflects.get(key)) for key in finding.suspects)
    return any(_is_same(reading, run.thrus.get(pair)) for pair, reading in earlier.thrus.items())


def _is_same(first: Reading | None, second: Reading | None) -> bool:
    return first is not None and second is not None and np.array_equal(first.mean.b, second.mean.b)


def note_failures_left_behind(cal: Calibration, stored: Stored) -> None:
    """Warn of each failed verification of the `stored` calibration that `cal`, made from its readings, has lost."""
    kept = {each.time for each in cal.origin.record.verifications}
    for failed in standing_failures(stored.origin.record.verifications):
        if failed.time not in kept:
            warn(
                f"The earlier calibration failed verification with {failed.title}. That entry belongs to its error "
                "terms, so this one does not hold it, but may have the same fault. Verify it."
            )
