"""Reservations about the kit, known before anything is measured."""

from collections.abc import Iterator

from ..core.grid import INTERPOLATION_LIMIT, describe_ranges, locate
from ..kits.kit import Standard
from ..kits.table import Table
from ..run.record import Run
from ..units import hertz
from .finding import Finding


def check_kits(run: Run) -> Iterator[Finding]:
    used: dict[Standard, str] = {}
    if run.frequency[-1] < 1e5:
        message = f"The sweep ends at {hertz(run.frequency[-1])}, and the kit was evaluated there."
        yield Finding("warning", "frequency-unit", f"{message} If that was meant as GHz or MHz, give it in Hz.")
    for port, kit in run.kits.kits.items():
        for doubt in kit.doubts:
            yield Finding("warning", "kit-implausible", f"Kit {kit.name}: {doubt}. Check it against the data sheet.")
        if run.kits.gender_was_guessed(port):
            yield Finding(
                "warning",
                "gender-assumed",
                f"Port {port}: kit {kit.name} defines each gender differently, and the female standards were "
                "assumed. State the cable end with --cable-end.",
            )
        for name in run.standards[port]:
            standard = run.kits.reflect(port, name)
            used[standard] = kit.name
            if standard.name != name:
                message = f"Port {port}: the kit has no load, so its {standard.name} defines the reading called load."
                yield Finding("warning", "stand-in", f"{message} Check that this is what was connected.")
    if run.method == "solt":
        used |= {run.thru_definition(pair): run.kits.kits[pair[0]].name for pair in run.pairs}
    for standard, kit_name in used.items():
        if not isinstance(table := standard.definition, Table):
            continue
        frequency = run.frequency[standard.covers(run.frequency)]
        if not locate(table.frequency, frequency)[1].all():
            message = f"Kit {kit_name}: the definition of the {standard.name} was interpolated"
            if (coarse := table.interpolation_error(frequency) > INTERPOLATION_LIMIT).any():
                message += f", and has too few points for that at {describe_ranges(frequency, coarse)}"
                yield Finding("warning", "kit-interpolated", f"{message}. Use a finer table, or its frequencies.")
            else:
                yield Finding("info", "kit-interpolated", f"{message}.")
