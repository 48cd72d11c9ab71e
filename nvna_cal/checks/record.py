"""What the laboratory's record says against a calibration: overdue equipment, and failed verifications."""

from collections.abc import Iterable, Iterator
from datetime import date

from ..core.grid import ranges_of
from ..findings import Finding
from ..run.history import standing_failures
from ..run.imported import CalibrationOrigin
from ..run.lab_details import LabItem


def check_due_dates(origin: CalibrationOrigin) -> Iterator[Finding]:
    """Check the equipment that the record of `origin` lists. No reading is needed."""
    for message in overdue(origin.record.details.equipment, origin.record.started.date()):
        yield Finding("warning", "overdue", message)


def check_verifications(origin: CalibrationOrigin) -> Iterator[Finding]:
    """Name each verification in the record of `origin` that failed, and has not been made good."""
    for failed in standing_failures(origin.record.verifications):
        outside = (failed.error - failed.limit).max(axis=1) > 0
        yield Finding(
            "warning",
            "verification-failed",
            f"It failed verification on {failed.time:%Y-%m-%d %H:%M} UTC, with {failed.title}: {failed.worst()}. "
            "Check the device and its connections and verify it again, or calibrate again.",
            ranges=ranges_of(failed.frequency, outside),
        )


def overdue(equipment: Iterable[LabItem], day: date) -> Iterator[str]:
    """Yield a message for each piece of `equipment` that was past its due date on the `day` of its use."""
    for item in equipment:
        if item.due is not None and item.due < day:
            name = f"{item.name} {item.model}".strip()
            serial = f" (serial number {item.serial})" if item.serial else ""
            yield (
                f"The {name}{serial} is overdue: it was due for calibration on {item.due}, and was used on {day}. "
                "Have it calibrated, or correct the date."
            )
