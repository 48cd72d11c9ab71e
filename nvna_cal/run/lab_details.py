"""What a laboratory states about a piece of work: who did it, where, and with which equipment."""

from dataclasses import replace
from datetime import date

from ..frozen import frozen


@frozen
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


@frozen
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
