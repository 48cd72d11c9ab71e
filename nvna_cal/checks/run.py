"""All checks of a run, finished or not. The wizard, `solve` and the Python API share them."""

from dataclasses import dataclass
from itertools import chain

from ..core.model import ErrorModel
from ..core.thru import Pair, spanning_thrus
from ..errors import SolveError
from ..findings import Finding, at_ports, errors, thru_suspects, worst_first
from ..run import Run
from ..run.stages import PortData, SolvedThru, assemble, port_data, solve_thru
from .age import check_age
from .combs import check_combs
from .empty_port import confirms_order
from .kit import check_kits
from .leakage import check_leakage
from .noise import NoiseBounds, thru_noise
from .port import check_port
from .quality import assess_port, assess_thru
from .record import check_due_dates
from .solved_switch_terms import check_solved_switch_terms
from .thru import check_extra_thru, check_thru
from .unit import check_unit


@dataclass(frozen=True, eq=False)
class Examination:
    """A run, solved as far as its readings allow, and what the checks found.

    Attributes
    ----------
    ports
        The readings and definitions of each port.
    thrus
        The thrus that could be solved.
    model
        None while readings are missing, or when there is no solution.
    findings
        The worst first.
    """

    ports: dict[int, PortData]
    thrus: dict[Pair, SolvedThru]
    model: ErrorModel | None
    findings: tuple[Finding, ...]


def examine(run: Run) -> Examination:
    """Solve and check whatever a `run` holds so far: the kit, then each port, then each thru, then the whole."""
    ports = port_data(run)
    complete = [port for port, data in ports.items() if len(data.names) == len(run.standards[port])]
    solvable = [port for port in complete if not ports[port].singular.any()]
    thrus, unconnected = _solve_thrus(run, ports, solvable)
    noises = {pair: thru_noise(thru, run.switch_source) for pair, thru in thrus.items()}
    solved = {port: assess_port(run, ports[port], _on_port(noises, port)) for port in solvable}
    assessed = {(p, q): assess_thru(thru, solved[p], solved[q], noises[p, q]) for (p, q), thru in thrus.items()}

    of_port = {
        port: at_ports([port], check_port(run, data, solved.get(port))) for port, data in ports.items() if data.names
    }
    # A wrong port spoils its thrus too, and naming them would hide the cause.
    sound = {port: solved[port] for port in solved if not errors(of_port[port])}
    findings = [*check_kits(run), *check_age(run), *check_due_dates(run), *check_unit(run)]
    findings += [*chain(*of_port.values()), *unconnected, *check_leakage(run, sound)]
    for pair, thru in assessed.items():
        if all(port in sound for port in pair):
            order_confirmed = all(confirms_order(of_port[port]) for port in pair)
            findings += at_ports(pair, check_thru(run, thru, order_confirmed=order_confirmed))
    if not errors(findings):
        findings += check_solved_switch_terms(run, ports, list(thrus))
    if len(solved) < len(ports) or len(thrus) < len(run.pairs):
        return Examination(ports, thrus, None, worst_first([*findings, *check_combs(run, None)]))
    model = assemble(run, ports, thrus)
    if not errors(findings):
        tree, _ = spanning_thrus(run.ports, run.pairs)
        for pair in run.pairs:
            if pair not in tree:
                findings += at_ports(pair, [check_extra_thru(model, assessed[pair])])
    findings += check_combs(run, None if errors(findings) else model)
    return Examination(ports, thrus, model, worst_first(findings))


def _solve_thrus(
    run: Run,
    ports: dict[int, PortData],
    solvable: list[int],
) -> tuple[dict[Pair, SolvedThru], list[Finding]]:
    """The measured thrus between solvable ports, and an error for each that has no transmission."""
    thrus = {}
    unconnected = []
    for pair in run.pairs:
        if pair in run.thrus and set(pair) <= set(solvable):
            try:
                thrus[pair] = solve_thru(run, pair, ports)
            except SolveError as error:
                unconnected.append(Finding("error", "thru-not-connected", str(error), thru_suspects(pair), ports=pair))
    return thrus, unconnected


def _on_port(noises: dict[Pair, NoiseBounds], port: int) -> list[NoiseBounds]:
    return [noise for pair, noise in noises.items() if port in pair]
