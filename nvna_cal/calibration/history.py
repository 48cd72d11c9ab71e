"""What a calibration's record means for a push."""

from ..findings import errors
from ..run.history import standing_failures
from .calibration import Calibration


def push_blocker(cal: Calibration) -> str | None:
    """Say why a calibration may be pushed only by force.

    Parameters
    ----------
    cal : Calibration

    Returns
    -------
    str or None
        Sentences to follow "Not pushed, because". None if it has no error, and no failed verification stands.
    """
    if not cal.ok:
        return f"the calibration has an error. {errors(cal.findings)[0].message}"
    failures = standing_failures(cal.origin.record.verifications)
    if not failures:
        return None
    last = failures[-1]
    return f"the calibration failed verification with {last.title}: {last.worst()}. Verify that device again."
