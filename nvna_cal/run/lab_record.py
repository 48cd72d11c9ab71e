"""The laboratory's record of a calibration: who made it, when and with what, and what was done with it since."""

from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime

from ..core.waves import Hardware
from .history import Push, Verification


@dataclass(frozen=True)
class LabItem:
    """One piece of equipment. Text that is not known is empty.

    Attributes
    ----------
    name : str
        What it is used as, such as "analyser" or "cable on port 1".
    model, serial : str
    certificate : str
        The number of its calibration certificate.
    due : datetime.date or None
        The day on which its next calibration is due.
    """

    name: str
    model: str = ""
    serial: str = ""
    certificate: str = ""
    due: date | None = None


@dataclass(frozen=True)
class LabDetails:
    """The circumstances of a calibration or a verification. Text that is not known is empty.

    Attributes
    ----------
    operator, laboratory, approver, report_number, notes : str
    temperature : float or None
        Of the room, in °C.
    humidity : float or None
        Relative, in percent.
    equipment : tuple of LabItem
    """

    operator: str = ""
    laboratory: str = ""
    approver: str = ""
    report_number: str = ""
    temperature: float | None = None
    humidity: float | None = None
    notes: str = ""
    equipment: tuple[LabItem, ...] = ()

    def updated(self, newer: "LabDetails") -> "LabDetails":
        """Return these details with all that `newer` states in their place. Equipment is replaced by its name."""
        stated = {name: value for name, value in vars(newer).items() if value not in ("", None)}
        renewed = {item.name for item in newer.equipment}
        kept = [item for item in self.equipment if item.name not in renewed]
        stated["equipment"] = (*kept, *newer.equipment)
        return replace(self, **stated)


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


@dataclass(frozen=True)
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
    """

    instrument: str | None = None
    started: datetime = field(default_factory=now)
    correction: str = ""
    details: LabDetails = field(default_factory=LabDetails)
    verifications: tuple[Verification, ...] = ()
    pushes: tuple[Push, ...] = ()
    files_instrument: str = ""
    files_hardware: Hardware = field(default_factory=dict, hash=False)

    def with_details(self, newer: LabDetails) -> "Record":
        """Return this record with all that `newer` states in place of what it stated before."""
        return replace(self, details=self.details.updated(newer))

    def with_entry(self, entry: Verification | Push) -> "Record":
        """Return this record with one more verification or push."""
        if isinstance(entry, Push):
            return replace(self, pushes=(*self.pushes, entry))
        return replace(self, verifications=(*self.verifications, entry))
