"""Solving a run, finished or not. Nothing is judged here: the checks read the `Solution`.

`_joined` is the one way from solved ports and thrus to error terms. A calibration reaches it once, through `solve`, and
an uncertainty again for each small step of its `Inputs`, through `solve_terms`.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

import numpy as np

from ..core.arrays import Complex, Real, all_finite, evenly, median, zeros
from ..core.grid import describe_ranges
from ..core.leakage import NEGLIGIBLE, Leakage, SharedPart, shared_part
from ..core.model import ErrorModel
from ..core.sign import Estimate, Hints, Transmission, choose_root, follow_witness, is_same_thru
from ..core.solt import solve_twelve_terms
from ..core.thru import Pair, join_ports, spanning_thrus
from ..core.waves import FILLER, Waves
from ..errors import InputError, SolveError
from ..findings import leave_sign_open
from ..frozen import frozen
from ..kits.circuit import Circuit
from ..kits.kit import Standard
from ..kits.table import Table
from .fixture import Fixture, moved
from .plan import Plan
from .readings import Readings, SwitchSource
from .run import Run
from .stages import PortData, SolvedThru, ThruData, negated, port_data, thru_data
from .unit import THRU, stored_two_port

# A kit error of 0.01 then turns S21 by some 10°, which is a third of what the witness tolerates at a point.
MOST_WITNESS_ERROR_GAIN = 20.0
SLOPE_POINTS = 32
# −54 dB of a full transmission throughout counts as leakage even if it is rough, as a coarse sweep makes it look.
NOT_NOISE = 2e-3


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
    leakage = _leakage_of(run, {port: ports[port] for port in solvable}) if run.pairs else None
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
    at_standards, behind_fixtures = _joined(inputs, solution.signs)
    return solution._replace(model_at_standards=at_standards, model=behind_fixtures)


def solve_terms(inputs: Inputs, signs: Mapping[Pair, Complex]) -> tuple[ErrorModel, ErrorModel]:
    """Join the ports into one error model, and return it at the planes of the standards and behind the fixtures.

    Of the two roots that an unknown thru has at each point, the one nearer to its α2/α1 in `signs` is taken.
    """
    needs_ratio = [] if inputs.switch_source == "solved" else inputs.tree
    return _joined(inputs, {pair: inputs.thrus[pair].ratio_near(signs[pair]) for pair in needs_ratio})


def _joined(inputs: Inputs, ratios: Mapping[Pair, Complex]) -> tuple[ErrorModel, ErrorModel]:
    """Do as `solve_terms`, with the α2/α1 of each thru. The 12 terms do without those."""
    matrices = {port: data.matrix for port, data in inputs.ports.items()}
    tree = {pair: inputs.thrus[pair] for pair in inputs.tree}
    if tree and inputs.switch_source == "solved":
        model = solve_twelve_terms(inputs.frequency, matrices, {pair: thru.paths for pair, thru in tree.items()})
    else:
        joined = join_ports(matrices, {pair: ratios[pair] for pair in tree})
        model = ErrorModel(inputs.frequency, tuple(matrices), joined, _switch_terms(inputs))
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


# The sign of each thru


def _with_sign(run: Run, pair: Pair, thru: ThruData) -> SolvedThru:
    """Solve a thru as an unknown and choose its sign. SOLT needs neither for its terms, but the checks do."""
    unknown, definition = thru.unknown, thru.definition
    _require_transmission(pair, thru)
    if definition is None:
        hints = _gather_hints(run, pair, _witnessed_thru(run, pair))
        root = choose_root(unknown, hints)
        return SolvedThru(root, negated(unknown.ratio, root.flipped), None, unknown, hints.cutoff)
    if not definition[:, 1, 0].all():
        raise SolveError("The thru's definition has no transmission. Check the kit, or use SOLR.")
    cutoff = _thru_cutoff(run, pair)
    estimate = _estimate_from(run.thru_definition(pair).definition, definition, cutoff)
    witness = None if cutoff else _witnessed_thru(run, pair)
    hints = Hints(cutoff=cutoff, estimate=estimate, witness=follow_witness(witness) if witness else None)
    return SolvedThru(choose_root(unknown, hints), thru.ratio, definition, unknown, cutoff)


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


def _gather_hints(run: Run, pair: Pair, witness: Transmission | None) -> Hints:
    """All that can help to choose the sign of an unknown thru's S21: the user's word, the kit and the `witness`."""
    cutoff = _thru_cutoff(run, pair)
    curve = follow_witness(witness) if witness and not cutoff else None
    if run.thru.estimate:
        s = run.thru.estimate.at(run.frequency, "The thru's estimate")
        return Hints(cutoff=cutoff, estimate=_estimate_from(run.thru.estimate, s, cutoff), witness=curve)

    def defined(standard: Standard) -> Estimate:
        return _estimate_from(standard.definition, standard.response(run.frequency, run.kits.z0), cutoff)

    if stored := stored_thru(run.plan, pair):
        return Hints(estimate=defined(stored))

    candidates = [] if run.plan.unit else _defined_thrus(run, pair)
    recognised = [standard for standard in candidates if witness and _seen_by(witness, standard, run.kits.z0)]
    if recognised or curve:
        candidates = recognised  # a witness that could be followed shows the others not to be this thru
    return Hints(
        delay=run.thru.delays.get(pair),
        cutoff=cutoff,
        witness=curve,
        kit_thrus=[defined(standard) for standard in candidates],
        kit_thrus_witnessed=bool(recognised),
    )


def _estimate_from(source: Circuit | Table, s: Complex, cutoff: float | None) -> Estimate:
    """A thru's data `s`, shaped (points, 2, 2), with the delay that its `source` shows.

    With a waveguide's `cutoff`, the slope of a table is not the delay, and is left out.
    """
    if isinstance(source, Circuit):
        return Estimate(s[:, 1, 0], source.delay)
    steps = np.diff(source.frequency)
    if cutoff or not steps.any():
        return Estimate(s[:, 1, 0], None)
    at = np.flatnonzero(steps)[evenly(np.count_nonzero(steps), SLOPE_POINTS)]
    turns = np.angle(source.s[at, 1, 0] * source.s[at + 1, 1, 0].conj()) / (2 * np.pi)
    delay = median(turns / steps[at])
    return Estimate(s[:, 1, 0], delay if delay >= 0 else None)  # a table that seems to advance is too coarse itself


def stored_thru(plan: Plan, pair: Pair) -> Standard | None:
    """Return the data that the electronic unit of a `plan` has for the thru of a `pair`, if it covers the sweep."""
    standard = stored_two_port(plan.kits, THRU, pair) if plan.unit else None
    return standard if standard and standard.covers(plan.frequency).all() else None


def _thru_cutoff(run: Run, pair: Pair) -> float | None:
    """The cutoff in Hz of the waveguide that a thru is made of: the user's, or else the one that both kits share.

    It is None for coax, and for a transition.
    """
    if run.thru.cutoff is not None:
        return run.thru.cutoff
    first, second = (run.kits.cutoff(port) for port in pair)
    if first and second and math.isclose(first, second, rel_tol=1e-3):
        return first
    return None


def _defined_thrus(run: Run, pair: Pair) -> list[Standard]:
    """The thrus of either port's kit that have a length and a sure sign, and are defined over the whole sweep."""
    kits = dict.fromkeys(run.kits.kits[port] for port in pair)
    return [
        standard
        for kit in kits
        for standard in kit.standards
        if standard.is_thru
        and not standard.is_flush
        and set(standard.ports) <= set(pair)
        and standard.covers(run.frequency).all()
        and not (isinstance(standard.definition, Table) and leave_sign_open(standard.definition.findings))
    ]


def _seen_by(witness: Transmission, standard: Standard, z0: float) -> bool:
    """Whether the witness saw this thru. Only its upper third counts, since at low frequencies all thrus are alike."""
    covered = standard.covers(witness.frequency)
    count = covered.sum() // 3
    if count < 5:
        return False
    frequency = witness.frequency[covered][-count:]
    return is_same_thru(witness.s21[covered][-count:], standard.response(frequency, z0)[:, 1, 0])


# The leakage between the ports, from the sweeps of the reflects


def seen_on(run: Run, receiver: int, source: int) -> tuple[Complex, Complex]:
    """Return the idle port's raw a and b of each reflect step that swept this path, both shaped (steps, points)."""

    def of_reflects(port: int, other: int, at: tuple[slice, int, int]) -> list[tuple[Complex, Complex]]:
        leaked = [reading.leaked.get(other) for (on, _), reading in run.reflects.items() if on == port]
        return [(waves.a[at], waves.b[at]) for waves in leaked if waves and np.abs(waves.b[at]).max() > FILLER]

    driving = of_reflects(source, receiver, np.s_[:, 1, 0])
    idle = of_reflects(receiver, source, np.s_[:, 0, 1])
    # One sweep may hold a reflect on each port, and counts once.
    steps = driving + [step for step in idle if not any(np.array_equal(step[1], b) for _, b in driving)]
    return np.array([a for a, _ in steps]), np.array([b for _, b in steps])


def full_transmission(first: PortData, second: PortData) -> Real:
    """Return about what a flush thru between two solved ports would read."""
    return np.sqrt(first.tracking * second.tracking)


def shared_on(steps: Complex, full: Real) -> SharedPart | None:
    """Judge the `steps` of `seen_on` beside a `full` transmission, or return None if they show only noise."""
    if not len(steps):
        return None
    part = shared_part(steps, full)
    shows = part.steady.any() or (part.smooth > NEGLIGIBLE * full).any() or median(part.floor / full) > NOT_NOISE
    return part if shows else None


def _leakage_of(run: Run, ports: Mapping[int, PortData]) -> Leakage | None:
    """Return the leakage between all ports of a `run`, as far as they are among the solved `ports`, if any shows."""
    found = None
    for receiver, source in permutations(ports, 2):
        a, b = seen_on(run, receiver, source)
        part = shared_on(b, full_transmission(ports[receiver], ports[source])) if len(b) else None
        if part is None:
            continue
        shape = len(run.frequency), len(run.ports), len(run.ports)
        found = found or Leakage(zeros(*shape), zeros(*shape), np.zeros(shape))
        path = np.s_[:, run.ports.index(receiver), run.ports.index(source)]
        found.a[path], found.b[path] = (np.where(part.steady, steps.mean(axis=0), 0) for steps in (a, b))
        found.floor[path] = part.floor
    return found


def thru_without(leakage: Leakage | None, run: Run, pair: Pair) -> Waves:
    """Return the mean of the thru that a `run` has between a `pair` of ports, less the run's `leakage`."""
    raw = run.thrus[pair].mean
    if leakage is None:
        return raw
    own = leakage.select([run.ports.index(port) for port in pair])
    b = raw.b - own.b
    if run.switch_source == "waves":
        return Waves(raw.frequency, raw.a - own.a, b, coherent=False)
    # The idle waves were not measured, but made of switch terms and the outgoing ones.
    kept = np.divide(b, raw.b, out=np.ones_like(b), where=(own.b != 0) & (raw.b != 0))
    return Waves(raw.frequency, raw.a * kept, b, coherent=False)
