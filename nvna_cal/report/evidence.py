"""The report's sections on how good a calibration is: verification, uncertainty and drift."""

from collections.abc import Iterable, Iterator, Sequence

from ..calibration.uncertainty import Uncertainty
from ..checks.drift import Drift
from ..run.history import Verification, standing_failures
from ..run.lab_details import LabItem
from . import plots, summary, tables
from .markup import figure, table, tag, together

_DECISION_RULE = (
    "Decision rule: a device passes if the error of every parameter is within its limit at every frequency that was "
    "compared. The error is the distance between the measured and the certified value in the complex plane. A "
    "tolerance is applied as it stands, with no guard band for the measurement's uncertainty (simple acceptance). A "
    "certificate that states a covariance is held against the combined uncertainty instead."
)


def equipment_table(equipment: Iterable[LabItem]) -> str:
    """Return a table of `equipment`, with serial numbers, certificates and due dates."""
    rows = []
    for item in equipment:
        stated = (item.model, item.serial, item.certificate, item.due)
        rows.append((item.name, *(str(value or "–") for value in stated)))
    return table(rows, ("Used as", "Model", "Serial number", "Certificate", "Due"))


def verifications(stored: Sequence[Verification]) -> Iterator[str]:
    """Yield the section on the `stored` verifications: each device's latest, and every failure that stands."""
    heading = tag("h2", "Verification")
    if not stored:
        yield together(heading, tag("p", "None is recorded. Add one with 'nvna-cal verify'.", "quiet"))
        return
    yield together(heading, tag("p", _DECISION_RULE))
    latest = {(each.certificate, each.checksum, each.parameters): each for each in stored}
    shown = [*latest.values(), *standing_failures(stored)]
    for result in stored:
        if result in shown:
            yield from _verification(result)


def _verification(result: Verification) -> Iterator[str]:
    facts = [
        ("Verified", summary.moment(result.time)),
        *summary.lab_facts(result.details),
        ("Limit", result.basis),
        ("Compared", result.coverage),
    ]
    yield together(
        tag("h3", f"With {result.title}"), tag("p", str(result), "info" if result.passed else "error"), table(facts)
    )
    if result.details.equipment:
        yield together(equipment_table(result.details.equipment))
    yield figure(plots.verification(result), "The distance from the certified value, and its limit.")
    yield table(tables.verification_rows(result), tables.VERIFICATION_HEADINGS, "figures")
    caption = "Each row is the worst point of one part of the sweep. U is the expanded uncertainty of the magnitude."
    yield tag("p", f"{caption} {result.omissions}", "quiet")


def uncertainty(device: str, result: Uncertainty) -> Iterator[str]:
    """Yield the section on the uncertainty `result` of a `device`."""
    heading = tag("h2", f"Uncertainty of {device}")
    if not result.budget:
        advice = (
            "None can be stated, so there is no table of expanded uncertainty. It needs uncertainties in the kit, "
            "repeated sweeps (--averages) or a repeatability (--repeatability)."
        )
        yield together(heading, tag("p", advice), tag("p", result.statement, "warning"))
        return
    parameters = tables.shown_parameters(result)
    figures = [table(rows, headings, "figures unbroken") for headings, rows in tables.expanded_uncertainty(result)]
    caption = (
        "Magnitudes with their expanded uncertainty, and that of the phase, for a coverage of 95%. The coverage "
        "factor is 1.96, or Student's t where noise from a few sweeps counts. Reflections are linear."
    )
    if len(parameters) < len(result.parameters()):
        caption += f" The first {len(parameters)} parameters are shown."
    yield together(heading, tag("p", result.statement, "warning"), *figures, tag("p", caption, "quiet"))
    yield figure(plots.budget(result), "The standard uncertainty from each source, linear.")
    largest = [
        (source, *(f"{value:.1e}" for value in list(by_parameter.values())[: len(parameters)]))
        for source, by_parameter in result.largest_by_source().items()
    ]
    yield together(table(largest, ("Largest standard uncertainty (linear)", *parameters), "figures"))


def drift(earlier: str, result: Drift | None) -> Iterator[str]:
    """Yield the section on the drift `result` since an `earlier` calibration, if one was given."""
    if result is not None:
        yield together(tag("h2", "Drift"), figure(plots.drift(result), f"How far {earlier} misreads the standards."))
