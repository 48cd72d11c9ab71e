"""Solving a run piece by piece, so that each piece can be checked as soon as it is measured."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core import sol
from ..core.arrays import Complex, Mask, Real, determinant, right_divide
from ..core.grid import describe_ranges
from ..core.model import ErrorModel, correct_waves, stack_ports
from ..core.root import Root, choose_root
from ..core.thru import Pair, join_ports, known_ratio, reciprocal_ratio, rescale, spanning_thrus
from ..errors import SolveError
from ..kits.kit import Standard
from .record import Run


@dataclass(frozen=True, eq=False)
class PortData:
    """The reflects measured so far on one port, in the order of the plan."""

    port: int
    names: list[str]
    measured: list[Complex]
    ideal: list[Complex]
    valid: list[Mask]

    @cached_property
    def matrix(self) -> Complex:
        return sol.solve_port(self.measured, self.ideal, self.valid)

    @cached_property
    def error_gain(self) -> Real:
        return sol.error_gain(self.ideal, self.valid)

    @cached_property
    def singular(self) -> Mask:
        with np.errstate(all="ignore"):
            return ~(np.abs(determinant(self.matrix)) > 1e-11 * np.abs(self.matrix[:, 1, 1]))


@dataclass(frozen=True, eq=False)
class SolvedThru:
    """`s` is the thru solved as an unknown, in SOLT too. `ratio` is α of the second port over the first."""

    s: Complex
    root: Root
    ratio: Complex
    definition: Complex | None = None


def port_data(run: Run) -> dict[int, PortData]:
    responses: dict[Standard, Complex] = {}
    ports = {}
    for port, planned in run.standards.items():
        names = [name for name in planned if (port, name) in run.reflects]
        standards = [run.kits.reflect(port, name) for name in names]
        for standard in standards:
            if standard not in responses:
                responses[standard] = standard.response(run.frequency, run.kits.z0)[:, 0, 0]
        ports[port] = PortData(
            port,
            names,
            [run.reflects[port, name].mean.b[:, 0, 0] for name in names],
            [responses[standard] for standard in standards],
            [standard.covers(run.frequency) for standard in standards],
        )
    return ports


def solve_thru(run: Run, pair: Pair, ports: dict[int, PortData]) -> SolvedThru:
    raw, known = run.thrus[pair].mean, run.thru
    a, b = correct_waves(stack_ports([ports[port].matrix for port in pair]), raw.a, raw.b)
    x = right_divide(b, a)
    ratio = reciprocal_ratio(x)
    if (dead := ~np.isfinite(ratio) | (np.minimum(np.abs(raw.b[:, 0, 1]), np.abs(raw.b[:, 1, 0])) <= 1.01e-10)).any():
        raise SolveError(
            f"The thru between ports {pair[0]} and {pair[1]} has no transmission in one direction or both, at "
            f"{describe_ranges(run.frequency, dead)}. Connect it, and measure all four S-parameters: "
            "columns filled with zeros or -200 dB are not data."
        )
    s21, definition = x[:, 1, 0] * ratio, None
    if run.method == "solt":
        definition = run.thru_definition(pair).response(run.frequency, run.kits.z0)
        root = choose_root(run.frequency, s21, cutoff=known.cutoff, estimate=definition[:, 1, 0])
    else:
        estimate = known.estimate.at(run.frequency, "The thru's estimate")[:, 1, 0] if known.estimate else None
        root = choose_root(run.frequency, s21, known.delays.get(pair), known.cutoff, estimate)
    ratio = ratio * root.sign
    used = ratio if definition is None else known_ratio(a, b, definition, known.fit)
    if not (np.isfinite(used) & (used != 0)).all():
        raise SolveError("The thru's definition has no transmission. Check the kit, or use SOLR.")
    return SolvedThru(rescale(x, ratio), root, used, definition)


def assemble(run: Run, ports: dict[int, PortData], thrus: dict[Pair, SolvedThru]) -> ErrorModel:
    tree, _ = spanning_thrus(run.ports, run.pairs)
    matrices = join_ports({p: data.matrix for p, data in ports.items()}, {pair: thrus[pair].ratio for pair in tree})
    return ErrorModel(run.frequency, run.ports, matrices, switch_terms(run))


def switch_terms(run: Run) -> Complex | None:
    """a/b of each port while it is idle, from the first thru that touches it."""
    if run.method == "sol" or run.switch_source == "none":
        return None
    terms: dict[int, Complex] = {}
    for pair in reversed(run.pairs):
        waves = run.thrus[pair].mean
        terms |= {port: waves.a[:, idle, 1 - idle] / waves.b[:, idle, 1 - idle] for idle, port in enumerate(pair)}
    return stack_ports([terms[port] for port in run.ports])
