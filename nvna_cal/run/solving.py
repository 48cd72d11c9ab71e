"""Solving a run, finished or not. Nothing is judged here: the checks read the `Solution`.

`solve_terms` is the one way from readings and definitions to error terms. A calibration calls it once, and an
uncertainty calls it again for each small step of its `Inputs`.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.arrays import Complex, Real, all_finite
from ..core.grid import describe_ranges
from ..core.leakage import Leakage
from ..core.model import ErrorModel
from ..core.sign import Hints, Transmission, choose_root, follow_witness
from ..core.solt import solve_twelve_terms
from ..core.thru import Pair, join_ports, spanning_thrus
from ..core.waves import FILLER
from ..errors import InputError, SolveError
from ..frozen import frozen
from .fixture import Fixture, moved
from .hints import estimate_from, gather_hints, thru_cutoff
from .leakage import leakage_of, thru_without
from .readings import Readings, SwitchSource
from .run import Run
from .stages import PortData, SolvedThru, ThruData, negated, port_data, thru_data

# A kit error of 0.01 then turns S21 by some 10°, which is a third of what the witness tolerates at a point.
MOST_WITNESS_ERROR_GAIN = 20.0


@frozen(eq=False)
class Inputs:
    """All that the error terms depend on, but for the signs. The `thrus` are in the order of the plan."""

    frequency: Real
    ports: dict[int, PortData]
    thrus: dict[Pair, ThruData]
    switch_source: SwitchSource
    fixtures: tuple[Fixture, ...]
    leakage: Leakage | None = None  # the thrus are free of it already

    @property
    def tree(self) -> list[Pair]:
        """The thrus that enter the terms, in the order of their use. Those that close a loop only serve a check."""
        if not self.thrus:
            return []
        tree, _ = spanning_thrus(list(self.ports), list(self.thrus))
        return tree

    def with_ports(self, changed: Mapping[int, PortData]) -> "Inputs":
        """Return these inputs with some ports `changed`. What does not touch those stays solved."""
        ports = {**self.ports, **changed}
        thrus = {
            (p, q): replace(thru, first=ports[p], second=ports[q]) if p in changed or q in changed else thru
            for (p, q), thru in self.thrus.items()
        }
        return replace(self, ports=ports, thrus=thrus)

    def with_thrus(self, changed: Mapping[Pair, ThruData]) -> "Inputs":
        """Return these inputs with some thrus `changed`."""
        return replace(self, thrus={**self.thrus, **changed})


class Solution(NamedTuple):
    """A run, solved as far as its readings allow.

    `ports` has every port, and `solvable` names those that have all their standards and a solution at every point.
    Each measured thru between those is in `thrus`, or else in `unsolved` with the reason. The `model` holds behind
    the run's fixtures, and `model_at_standards` in front of them. Both are None until everything is solved.
    """

    inputs: Inputs
    solvable: list[int]
    thrus: dict[Pair, SolvedThru]
    unsolved: dict[Pair, str]
    model_at_standards: ErrorModel | None = None
    model: ErrorModel | None = None

    @property
    def ports(self) -> dict[int, PortData]:
        """The readings and definitions of each port."""
        return self.inputs.ports

    @property
    def signs(self) -> dict[Pair, Complex]:
        """α2/α1 of each thru, by which `solve_terms` knows the roots that were chosen."""
        return {pair: thru.ratio for pair, thru in self.thrus.items()}


def solve(run: Run) -> Solution:
    """Solve whatever a `run` holds so far: each port, then each thru with its sign, then the whole."""
    ports = port_data(run)
    complete = [port for port, data in ports.items() if len(data.names) == len(run.standards[port])]
    solvable = [port for port in complete if not ports[port].singular.any()]
    pairs = [pair for pair in run.pairs if pair in run.thrus and set(pair) <= set(solvable)]
    leakage = leakage_of(run, {port: ports[port] for port in solvable}) if run.pairs else None
    measured = {pair: thru_data(run, pair, ports, thru_without(leakage, run, pair)) for pair in pairs}
    thrus, unsolved = {}, {}
    for pair, thru in measured.items():
        try:
            thrus[pair] = _with_sign(run, pair, thru)
        except SolveError as error:
            unsolved[pair] = str(error)
    inputs = Inputs(run.frequency, ports, measured, run.switch_source, run.fixtures, leakage)
    solution = Solution(inputs, solvable, thrus, unsolved)
    if len(solvable) < len(ports) or len(thrus) < len(run.pairs):
        return solution
    at_standards, behind_fixtures = solve_terms(inputs, solution.signs)
    return solution._replace(model_at_standards=at_standards, model=behind_fixtures)


def solve_terms(inputs: Inputs, signs: Mapping[Pair, Complex]) -> tuple[ErrorModel, ErrorModel]:
    """Join the ports into one error model, and return it at the planes of the standards and behind the fixtures.

    Of the two roots that an unknown thru has at each point, the one nearer to its α2/α1 in `signs` is taken.
    """
    matrices = {port: data.matrix for port, data in inputs.ports.items()}
    tree = {pair: inputs.thrus[pair] for pair in inputs.tree}
    if tree and inputs.switch_source == "solved":
        model = solve_twelve_terms(inputs.frequency, matrices, {pair: thru.paths for pair, thru in tree.items()})
    else:
        ratios = {pair: thru.ratio_near(signs[pair]) for pair, thru in tree.items()}
        model = ErrorModel(inputs.frequency, tuple(matrices), join_ports(matrices, ratios), _switch_terms(inputs))
    if tree and inputs.leakage:
        model = replace(model, leakage=inputs.leakage)
    return model, moved(model, inputs.fixtures)


def _switch_terms(inputs: Inputs) -> Complex | None:
    """a/b of each port while it is idle, from the first thru that touches it, shaped (points, ports)."""
    if not inputs.thrus or inputs.switch_source == "none":
        return None
    terms = np.empty((len(inputs.frequency), len(inputs.ports)), dtype=complex, order="F")
    for position, port in enumerate(inputs.ports):
        pair = next(pair for pair in inputs.thrus if port in pair)
        raw = inputs.thrus[pair].raw
        idle = pair.index(port)
        driving = 1 - idle
        np.divide(raw.a[:, idle, driving], raw.b[:, idle, driving], out=terms[:, position])
    return terms


def _with_sign(run: Run, pair: Pair, thru: ThruData) -> SolvedThru:
    """Solve a thru as an unknown and choose its sign. SOLT needs neither for its terms, but the checks do."""
    unknown, definition = thru.unknown, thru.definition
    _require_transmission(pair, thru)
    if definition is None:
        root = choose_root(unknown, gather_hints(run, pair, _witnessed_thru(run, pair)))
        return SolvedThru(root, negated(unknown.ratio, root.flipped), None, unknown)
    if not definition[:, 1, 0].all():
        raise SolveError("The thru's definition has no transmission. Check the kit, or use SOLR.")
    cutoff = thru_cutoff(run, pair)
    estimate = estimate_from(run.thru_definition(pair).definition, definition, cutoff)
    witness = None if cutoff else _witnessed_thru(run, pair)
    hints = Hints(cutoff=cutoff, estimate=estimate, witness=follow_witness(witness) if witness else None)
    return SolvedThru(choose_root(unknown, hints), thru.ratio, definition, unknown)


def _require_transmission(pair: Pair, thru: ThruData) -> None:
    weakest = np.minimum(np.abs(thru.raw.b[:, 0, 1]), np.abs(thru.raw.b[:, 1, 0]))
    s21 = thru.unknown.s21
    if weakest.min() > FILLER and all_finite(s21):
        return
    where = describe_ranges(thru.raw.frequency, (weakest <= FILLER) | ~np.isfinite(s21))
    raise SolveError(
        f"The thru between ports {pair[0]} and {pair[1]} has no transmission in one direction or both, at {where}. "
        "Connect it, and measure all four S-parameters: columns filled with zeros or -200 dB are not data."
    )


def _witnessed_thru(run: Run, pair: Pair) -> Transmission | None:
    """The thru at those points of the witness sweep where the kit calibrates both ports."""
    reflects = {(port, name): reading for (port, name), reading in run.reflects.items() if port in pair}
    witness = replace(run, readings=Readings(reflects, {pair: run.thrus[pair]})).at_witness()
    if witness is None:
        return None
    try:
        thru = thru_data(witness, pair, port_data(witness), witness.thrus[pair].mean)
    except InputError:  # the source was off somewhere in the witness, which the user's sweep does not need
        return None
    s21 = thru.unknown.s21
    error_gain = np.maximum(thru.first.error_gain, thru.second.error_gain)
    usable = (error_gain < MOST_WITNESS_ERROR_GAIN) & np.isfinite(s21) & (s21 != 0)
    return Transmission(witness.frequency[usable], s21[usable])
