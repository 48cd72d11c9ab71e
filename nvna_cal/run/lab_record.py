"""The laboratory's record of a calibration: who made it, when and with what, and what was done with it since."""

from dataclasses import field, replace
from datetime import UTC, datetime

from ..core.waves import Hardware
from ..frozen import frozen
from .history import CheckResult, Push, Verification
from .lab_details import LabDetails


def now() -> datetime:
    """Return the present time in UTC, to the second."""
    return datetime.now(UTC).replace(microsecond=0)


def same_instrument(first: str, second: str) -> bool:
    """Tell whether two replies to ``*IDN?`` come from one instrument.

    Only the model and the serial number count, because the firmware and the maker's name may change.
    """
    first_fields = [part.strip() for part in first.split(",")]
    second_fields = [part.strip() for part in second.split(",")]
    if len(first_fields) < 3:
        return first == second
    return first_fields[1:3] == second_fields[1:3]


@frozen
class Record:
    """What is kept about a calibration that does not enter its error terms.

    Attributes
    ----------
    instrument : str or None
        The analyser's reply to ``*IDN?``, or None if the measurements came from files.
    started : datetime
        When the work began, in UTC.
    correction : str
        The correction that the files of all standards say was applied already. Empty unless this is a second tier.
    details : LabDetails
        The operator, the laboratory, the room and the equipment.
    verifications : tuple of Verification
    pushes : tuple of Push
        Each with the oldest first.
    files_instrument : str
    files_hardware : mapping of str to str
        The analyser and its settings, as far as the files of the standards state them. Devices are held against these.
    checks : tuple of CheckResult
        With the oldest first.
    """

    instrument: str | None = None
    started: datetime = field(default_factory=now)
    correction: str = ""
    details: LabDetails = field(default_factory=LabDetails)
    verifications: tuple[Verification, ...] = ()
    pushes: tuple[Push, ...] = ()
    files_instrument: str = ""
    files_hardware: Hardware = field(default_factory=dict, hash=False)
    checks: tuple[CheckResult, ...] = field(default=(), hash=False)

    def with_details(self, newer: LabDetails) -> "Record":
        """Return this record with all that `newer` states in place of what it stated before."""
        return replace(self, details=self.details.updated(newer))

    def with_entry(self, entry: Verification | CheckResult | Push) -> "Record":
        """Return this record with one more verification, check or push."""
        if isinstance(entry, CheckResult):
            return replace(self, checks=(*self.checks, entry))
        if isinstance(entry, Push):
            return replace(self, pushes=(*self.pushes, entry))
        return replace(self, verifications=(*self.verifications, entry))
