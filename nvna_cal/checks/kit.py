"""Reservations about the kit, which are known before anything is measured."""

from collections.abc import Iterator

from ..core.grid import INTERPOLATION_LIMIT, locate
from ..findings import Finding, about
from ..kits.kit import Standard
from ..kits.selection import is_load, names_with
from ..kits.table import Table
from ..run import Run
from ..units import hertz
from .quality import Band

# In Hz. Few analysers stop below this, while a sweep in GHz or MHz that is read as Hz always does.
LOWEST_STOP = 1e5


def check_kits(run: Run) -> Iterator[Finding]:
    """Check the kits of a `run` against its plan. No reading is needed."""
    yield from _frequency_unit(run)
    for port in run.ports:
        yield from _doubts(run, port)
        yield from _unused_load(run, port)
    for standard, kit_name in _standards_in_use(run).items():
        yield from _interpolation(run, standard, kit_name)


def findings_of_definitions(run: Run) -> list[Finding]:
    """Return the warnings and errors that came with the file of any standard in use, each once."""
    found = []
    for standard in _standards_in_use(run):
        if isinstance(standard.definition, Table):
            name = "thru" if standard.is_thru else standard.name
            found += about(f"The {name}'s definition", standard.definition.findings)
    return list(dict.fromkeys(found))


def _frequency_unit(run: Run) -> Iterator[Finding]:
    if run.frequency[-1] < LOWEST_STOP:
        yield Finding(
            "warning",
            "frequency-unit",
            f"The sweep ends at {hertz(run.frequency[-1])}, and the kit was evaluated there. "
            "If that was meant as GHz or MHz, give it in Hz.",
        )


def _doubts(run: Run, port: int) -> Iterator[Finding]:
    kit = run.kits.kits[port]
    for doubt in kit.doubts:
        yield Finding("warning", "kit-implausible", f"Kit {kit.name}: {doubt}. Check it against the data sheet.")
    if kit.due and kit.due < run.started.date():
        yield Finding(
            "warning",
            "kit-overdue",
            f"Kit {kit.name}: its own calibration was due on {kit.due}. Have it calibrated, or correct the date.",
        )
    if run.thru.cutoff and run.kits.has_coaxial_offsets(port) and kit.medium is None:
        yield Finding(
            "warning",
            "kit-not-waveguide",
            f"Kit {kit.name}: the thru has a cutoff, but the kit's offsets are modelled as coax. If the standards are "
            'waveguide too, the result is wrong: state the cutoff in the kit. Otherwise state medium = "coaxial".',
        )
    if run.kits.gender_was_guessed(port):
        yield Finding(
            "warning",
            "gender-assumed",
            f"Port {port}: kit {kit.name} defines each gender differently, and the female standards were "
            "assumed. State the cable end with --cable-end.",
        )
    for name in run.standards[port]:
        standard = run.kits.reflect(port, name)
        if name == "load" and not is_load(standard):
            yield Finding(
                "warning",
                "stand-in",
                f"Port {port}: the kit has no load, so its {standard.name} defines the reading called load. "
                "Check that this is what was connected.",
            )


def _standards_in_use(run: Run) -> dict[Standard, str]:
    """Each standard whose definition enters the solution, with the name of its kit."""
    kits = run.kits
    used = {kits.reflect(port, name): kits.kits[port].name for port, name in run.plan.reflects}
    if run.method == "solt":
        used |= {run.thru_definition(pair): kits.kits[pair[0]].name for pair in run.pairs}
    return used


def _interpolation(run: Run, standard: Standard, kit_name: str) -> Iterator[Finding]:
    table = standard.definition
    if not isinstance(table, Table):
        return
    frequency = run.frequency[standard.covers(run.frequency)]
    _, tabulated = locate(table.frequency, frequency)
    if tabulated.all():
        return
    message = f"Kit {kit_name}: the definition of the {standard.name} was interpolated"
    if coarse := Band(frequency, table.interpolation_error(frequency) > INTERPOLATION_LIMIT):
        yield Finding(
            "warning",
            "kit-interpolated",
            f"{message}, and has too few points for that at {coarse}. Use a finer table, or its frequencies.",
            ranges=coarse.ranges,
        )
    else:
        yield Finding("info", "kit-interpolated", f"{message}.")


def _unused_load(run: Run, port: int) -> Iterator[Finding]:
    """Say that the kit has a sliding or an offset load for this sweep, unless the `port` uses one."""
    if any(run.kits.reflect(port, name).is_moved_load for name in run.standards[port]):
        return
    available = run.kits.reflects(port).values()
    for standard in available:
        if standard.is_moved_load and standard.covers(run.frequency).any():
            yield Finding(
                "info",
                "load-unused",
                f"Kit {run.kits.kits[port].name} has a {standard.name}, which gives a better directivity than its "
                f"fixed load. To use it, give --standards {names_with(available, standard.name)}, or add its files.",
            )
