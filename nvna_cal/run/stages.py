"""Solving a run piece by piece, so that each piece can be checked as soon as it is measured."""

from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np

from ..core import sol
from ..core.arrays import Complex, Index, Mask, Real, all_finite, in_blocks
from ..core.grid import describe_ranges
from ..core.model import ErrorModel
from ..core.root import Root, choose_root
from ..core.thru import Pair, join_ports, known_ratio, reciprocal_ratio, solved_thru, spanning_thrus
from ..core.waves import FILLER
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
    error_gain: Real  # huge until there are three

    def at(self, points: Index) -> "PortData":
        measured, ideal = [values[points] for values in self.measured], [values[points] for values in self.ideal]
        return PortData(
            self.port, self.names, measured, ideal, [v[points] for v in self.valid], self.error_gain[points]
        )

    @cached_property
    def matrix(self) -> Complex:
        return sol.solve_port(self.measured, self.ideal, self.valid)

    @cached_property
    def singular(self) -> Mask:
        """Where the tracking is nothing, as when two readings are the same."""
        beta, gamma, delta = self.matrix[:, 0, 1], self.matrix[:, 1, 0], self.matrix[:, 1, 1]
        with np.errstate(all="ignore"):
            return ~(np.abs(delta - beta * gamma) > 1e-11 * np.abs(delta))


@dataclass(frozen=True, eq=False)
class SolvedThru:
    """`ratio` is α of the second port over the first, as the method finds it."""

    root: Root
    ratio: Complex
    definition: Complex | None
    _parts: tuple[Complex, ...]  # the arguments of solved_thru

    @cached_property
    def s(self) -> Complex:
        """The thru solved as an unknown, in SOLT too."""
        return in_blocks(solved_thru, *self._parts)

    def s_at(self, points: Index) -> Complex:
        return solved_thru(*(part[points] for part in self._parts))


def port_data(run: Run) -> dict[int, PortData]:
    # Ports usually share their standards, which are then evaluated once.
    @cache
    def definition(standard: Standard) -> tuple[Complex, Mask]:
        return standard.response(run.frequency, run.kits.z0)[:, 0, 0], standard.covers(run.frequency)

    @cache
    def definitions(*standards: Standard) -> tuple[list[Complex], list[Mask], Real]:
        ideal, valid = [definition(s)[0] for s in standards], [definition(s)[1] for s in standards]
        return ideal, valid, sol.error_gain(ideal, valid) if standards else np.zeros(0)

    ports = {}
    for port, planned in run.standards.items():
        names = [name for name in planned if (port, name) in run.reflects]
        measured = [run.reflects[port, name].mean.b[:, 0, 0] for name in names]
        ports[port] = PortData(port, names, measured, *definitions(*(run.kits.reflect(port, name) for name in names)))
    return ports


def solve_thru(run: Run, pair: Pair, ports: dict[int, PortData]) -> SolvedThru:
    raw, known = run.thrus[pair].mean, run.thru
    parts = (ports[pair[0]].matrix, ports[pair[1]].matrix, raw.a, raw.b)
    ratio, s21 = in_blocks(reciprocal_ratio, *parts).T
    weakest = np.minimum(np.abs(raw.b[:, 0, 1]), np.abs(raw.b[:, 1, 0]))
    if weakest.min() <= FILLER or not all_finite(s21):
        raise SolveError(
            f"The thru between ports {pair[0]} and {pair[1]} has no transmission in one direction or both, at "
            f"{describe_ranges(run.frequency, (weakest <= FILLER) | ~np.isfinite(s21))}. Connect it, and measure "
            "all four S-parameters: columns filled with zeros or -200 dB are not data."
        )
    if run.method == "solr":
        estimate = known.estimate.at(run.frequency, "The thru's estimate")[:, 1, 0] if known.estimate else None
        root = choose_root(run.frequency, s21, known.delays.get(pair), known.cutoff, estimate)
        np.negative(ratio, out=ratio, where=root.flipped)
        return SolvedThru(root, ratio, None, (*parts, ratio))
    definition = run.thru_definition(pair).response(run.frequency, run.kits.z0)
    if not definition[:, 1, 0].all():
        raise SolveError("The thru's definition has no transmission. Check the kit, or use SOLR.")
    root = choose_root(run.frequency, s21, cutoff=known.cutoff, estimate=definition[:, 1, 0])
    used = in_blocks(partial(known_ratio, fit=known.fit), *parts, definition)
    return SolvedThru(root, used, definition, (*parts, np.where(root.flipped, -ratio, ratio)))


def assemble(run: Run, ports: dict[int, PortData], thrus: dict[Pair, SolvedThru]) -> ErrorModel:
    tree, _ = spanning_thrus(run.ports, run.pairs)
    matrices = join_ports({p: data.matrix for p, data in ports.items()}, {pair: thrus[pair].ratio for pair in tree})
    return ErrorModel(run.frequency, run.ports, matrices, switch_terms(run))


def switch_terms(run: Run) -> Complex | None:
    """a/b of each port while it is idle, from the first thru that touches it."""
    if run.method == "sol" or run.switch_source == "none":
        return None
    terms = np.empty((len(run.frequency), len(run.ports)), dtype=complex, order="F")
    for position, port in enumerate(run.ports):
        pair = next(pair for pair in run.pairs if port in pair)
        waves, idle = run.thrus[pair].mean, pair.index(port)
        np.divide(waves.a[:, idle, 1 - idle], waves.b[:, idle, 1 - idle], out=terms[:, position])
    return terms
