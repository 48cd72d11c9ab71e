"""All checks of a run, finished or not. The wizard, `solve` and the Python API share them."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta

from ..core.grid import describe_ranges
from ..core.model import ErrorModel
from ..core.thru import Pair, spanning_thrus
from ..errors import SolveError
from ..run.record import Run
from ..run.stages import PortData, SolvedThru, assemble, port_data, solve_thru
from .finding import Finding, errors, worst_first
from .kit import check_kits
from .reflects import check_port
from .thru import check_extra_thru, check_thru


@dataclass(frozen=True, eq=False)
class Examination:
    ports: dict[int, PortData]
    thrus: dict[Pair, SolvedThru]
    model: ErrorModel | None  # None while readings are missing, or when there is no solution
    findings: tuple[Finding, ...]


def examine(run: Run) -> Examination:
    ports, thrus, findings = port_data(run), {}, [*check_kits(run), *_age(run)]
    solved, sound = set(), set()
    for port, data in ports.items():
        found = check_port(run, data) if data.names else []
        if len(data.names) == len(run.standards[port]):
            if not data.singular.any():
                solved.add(port)
            elif not errors(found):
                found.append(_singular(run, data))
        if not errors(found):
            sound.add(port)
        findings += found
    for pair in run.pairs:
        if pair in run.thrus and set(pair) <= solved:
            try:
                thrus[pair] = solve_thru(run, pair, ports)
            except SolveError as error:
                findings.append(Finding("error", "thru-not-connected", str(error)))
                continue
            # A wrong port spoils its thrus too; naming them would hide the cause.
            if set(pair) <= sound:
                findings += check_thru(run, pair, ports, thrus[pair])
    model = assemble(run, ports, thrus) if len(solved) == len(ports) and len(thrus) == len(run.pairs) else None
    if model and not errors(findings):
        tree, _ = spanning_thrus(run.ports, run.pairs)
        findings += [check_extra_thru(run, p, model, ports, thrus[p]) for p in run.pairs if p not in tree]
    return Examination(ports, thrus, model, worst_first(findings))


def _singular(run: Run, data: PortData) -> Finding:
    return Finding(
        "error",
        "no-solution",
        f"Port {data.port}: two standards have the same reading or the same definition at "
        f"{describe_ranges(run.frequency, data.singular)}. Measure them again, or leave those frequencies out.",
        tuple((data.port, name) for name in data.names),
    )


def _age(run: Run) -> Iterator[Finding]:
    """A laboratory's temperature, and with it the cables' phase, wanders over hours."""
    times = [reading.taken for reading in (*run.reflects.values(), *run.thrus.values()) if reading.taken]
    if times and (span := max(times) - min(times)) > timedelta(hours=4):
        message = f"The steps were taken {span / timedelta(hours=1):.0f} hours apart, and any drift is in the result."
        yield Finding("warning", "old-steps", f"{message} Verify it, or calibrate again in one go.")
