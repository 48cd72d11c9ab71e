"""What the laboratory's record says against a calibration: old readings, and overdue equipment."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime, timedelta

from ..findings import Finding
from ..run import Run
from ..run.history import LabItem
from ..run.imported import CalibrationOrigin
from ..units import duration, listed

# A laboratory's temperature, and with it the cables' phase, wanders over hours.
LONGEST_RUN = timedelta(hours=4)
OLD = timedelta(days=30)


def check_due_dates(origin: CalibrationOrigin) -> Iterator[Finding]:
    """Check the equipment that the record of `origin` lists. No reading is needed."""
    for message in overdue(origin.record.details.equipment, origin.record.started.date()):
        yield Finding("warning", "overdue", message)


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


def made_at(origin: CalibrationOrigin) -> datetime:
    """Return when the oldest reading of a calibration was taken, or else when it was solved or imported."""
    return min([origin.record.started, *(taken for _, taken in _times(origin))])


def age_in_words(origin: CalibrationOrigin, when: datetime) -> str:
    """Say how old a calibration is at the time `when`, and how long before that it last passed a check."""
    checked = _last_checked(origin, when)
    return duration(abs(when - made_at(origin))) + (f", checked {duration(when - checked)} before" if checked else "")


def check_too_old(origin: CalibrationOrigin, when: datetime) -> Iterator[Finding]:
    """Remark on a calibration that is old at the time `when`, and has not passed a check lately."""
    made = made_at(origin)
    if when - (_last_checked(origin, when) or made) > OLD:
        yield Finding(
            "warning",
            "calibration-old",
            f"The calibration is {duration(when - made)} old, from {made:%Y-%m-%d}, and has passed no check in the "
            f"last {OLD.days} days. Run 'nvna-cal check', or calibrate again.",
        )


def check_replaced(replaced: datetime | None, taken: datetime | None) -> Iterator[Finding]:
    """Remark on a measurement `taken` after the calibration's file was `replaced`, which may have hidden a failure."""
    if replaced and taken and taken > replaced:
        yield Finding(
            "warning",
            "calibration-replaced",
            f"The analyser was calibrated again on {replaced:%Y-%m-%d %H:%M} UTC, into the file that this calibration "
            "came from. So this one may not hold. Load the file again.",
        )


def _last_checked(origin: CalibrationOrigin, when: datetime) -> datetime | None:
    whole = [each for each in origin.record.checks if each.passed and set(each.tests) >= set(origin.ports)]
    return max((each.time for each in whole if each.time <= when), default=None)


def check_age(run: Run) -> Iterator[Finding]:
    """Name the readings that a `run` took over from an earlier one, and warn if its steps lie far apart."""
    times = _times(run)
    if not times:
        return
    kept = [(name, taken) for name, taken in times if taken < run.started]
    if kept:
        names = dict.fromkeys(name for name, _ in kept)
        age = duration(run.started - min(taken for _, taken in kept))
        yield Finding(
            "info",
            "readings-kept",
            f"The readings of {listed(names)} were kept from an earlier calibration, and were {age} old when this one "
            "began. They hold as long as those cables have not moved.",
        )
    span = max(taken for _, taken in times) - min(taken for _, taken in times)
    if span > LONGEST_RUN:
        yield Finding(
            "warning",
            "old-steps",
            f"The steps were taken {duration(span)} apart, and any drift is in the result. "
            "Verify it, or calibrate again in one go.",
        )


def _times(origin: CalibrationOrigin) -> list[tuple[str, datetime]]:
    """Each reading's port or thru in words, and when it was taken. Readings from files have no time."""
    named = [(f"port {port}", reading) for (port, _), reading in origin.readings.reflects.items()]
    named += [(f"thru {first}-{second}", reading) for (first, second), reading in origin.readings.thrus.items()]
    return [(name, reading.taken) for name, reading in named if reading.taken]
