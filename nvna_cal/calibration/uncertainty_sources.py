"""The sources of uncertainty: the standards' definitions, noise, connections, cables and leakage.

Each source is a few independent deviations of one standard uncertainty. Each deviation is given as a `Case` whose
inputs are moved by a small part of it.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..checks.recheck import cable_changes
from ..core import grid
from ..core.arrays import Complex, Real, two_by_two
from ..core.leakage import FEWEST_STEPS
from ..core.model import ErrorModel
from ..core.thru import Pair
from ..core.waves import Waves
from ..frozen import frozen
from ..run import Run
from ..run.fixture import Fixture, moved, moved_back
from ..run.imported import CalibrationOrigin
from ..run.solving import Inputs, Solution, solve_terms
from ..run.stages import PortData
from ..units import listed, ports_named
from .correct.device import Device

# In standard uncertainties: small enough to be linear to 1 part in 10^4, large enough to stand clear of rounding.
STEP = 1e-3

DEVICE_NOISE = "noise of the device"
STANDARDS_NOISE = "noise of the standards"
REPEATABILITY = "connection repeatability"
CABLES = "cable movement"
CABLES_AS_SEEN = "cable movement, from the closing sweeps"
LEAKAGE = "leakage"
OF_THE_STANDARDS = ("definition of", "switch terms")  # how the name of everything from `definitions` starts

LOSS_PER_PHASE = 0.1  # in nepers for each radian: a cable that is bent changes its loss too, but far less

Reflect = tuple[int, str]  # a port, and the name of a standard on it


@frozen(eq=False)
class Case:
    """A device, and as much of a calibration's `inputs` as reaches its result. Imported terms have no ports there.

    Each `with_` method adds a complex step, one value or one for each point, to one input. The `model` is None once a
    step has made it invalid. `added` goes on top of the corrected S-parameters, for the device's own connections.
    """

    inputs: Inputs
    signs: dict[Pair, Complex]
    model: ErrorModel | None
    device: Device
    added: Complex | float = 0.0

    @classmethod
    def of(cls, device: Device, model: ErrorModel, solution: Solution | None) -> "Case":
        """Return the case as it was measured, for a calibration with this `model` and, unless imported, `solution`."""
        if solution is None:
            return cls(Inputs(model.frequency, {}, {}, "none", ()), {}, model, device)
        inputs = solution.inputs
        if len(device.measured) == 1:  # all thrus cancel in the reflection of a one-port
            inputs = replace(inputs, ports={port: inputs.ports[port] for port in device.measured}, thrus={})
        # Solved afresh, so that a step is all that separates another case from this one.
        _, model = solve_terms(inputs, solution.signs)
        return cls(inputs, solution.signs, model, device)

    def corrected(self) -> Complex:
        """Return the S-parameters of all the device's measured ports."""
        model = self.model
        if model is None:
            _, model = solve_terms(self.inputs, self.signs)
        return self.device.corrected_by(model) + self.added

    def with_reflect_definition(self, reflects: Iterable[Reflect], step: Complex) -> "Case":
        """Move the definition of one physical standard, at each of the `reflects` for which it served."""
        changed: dict[int, PortData] = {}
        for port, name in reflects:
            data = changed.get(port, self.inputs.ports[port])
            changed[port] = replace(data, ideal=_stepped(data.ideal, data.names.index(name), step))
        return self._with(self.inputs.with_ports(changed))

    def with_reflect_reading(self, reflect: Reflect, step: Complex) -> "Case":
        """Move the raw reflection of one standard on one port."""
        port, name = reflect
        data = self.inputs.ports[port]
        changed = replace(data, measured=_stepped(data.measured, data.names.index(name), step))
        return self._with(self.inputs.with_ports({port: changed}))

    def with_thru_definition(self, pairs: Iterable[Pair], step: Complex) -> "Case":
        """Move the S-parameters of one physical thru, at each of the `pairs` for which it served."""
        known = _known_thrus(self)
        changed = {pair: replace(self.inputs.thrus[pair], definition=known[pair] + step) for pair in pairs}
        return self._with(self.inputs.with_thrus(changed))

    def with_thru_reading(self, pair: Pair, step_a: Complex, step_b: Complex) -> "Case":
        """Move the raw waves of one thru."""
        thru = self.inputs.thrus[pair]
        raw = Waves(thru.raw.frequency, thru.raw.a + step_a, thru.raw.b + step_b)
        return self._with(self.inputs.with_thrus({pair: replace(thru, raw=raw)}))

    def with_device_reading(self, step_a: Complex, step_b: Complex) -> "Case":
        """Move the raw waves of the device."""
        device = self.device
        a = None if device.a is None else device.a + step_a
        return replace(self, device=replace(device, a=a, b=device.b + step_b))

    def _with(self, inputs: Inputs) -> "Case":
        return replace(self, inputs=inputs, model=None)


def _stepped(values: list[Complex], position: int, step: Complex) -> list[Complex]:
    stepped = list(values)
    stepped[position] = values[position] + step
    return stepped


class Source(NamedTuple):
    """A source for which there is data: its line in the budget, its `steps`, and its degrees of `freedom`."""

    name: str
    steps: Iterable[Case]
    freedom: float = np.inf


class Omission(NamedTuple):
    """A source for which there is no data: its `name`, and the `reason` in a few words."""

    name: str
    reason: str

    def __str__(self) -> str:
        return f"{self.name} ({self.reason})"


def definitions(nominal: Case, run: Run | None) -> Iterator[Source | Omission]:
    """A source for each physical standard behind the `nominal` inputs, and one omission for all that state nothing."""
    if run is None:
        yield Omission("definition of the standards", "the terms were imported")
        return
    if run.readings.delta_match and nominal.inputs.tree:
        yield Omission("switch terms", "they come from a delta match")
    unstated = []
    for standard, steps in (*_reflect_definitions(nominal, run), *_thru_definitions(nominal, run)):
        if steps:
            yield Source(f"definition of {standard}", steps)
        else:
            unstated.append(standard)
    if unstated:
        yield Omission(f"definition of {listed(dict.fromkeys(unstated))}", "the kit gives no uncertainty")


def _reflect_definitions(nominal: Case, run: Run) -> Iterator[tuple[str, list[Case]]]:
    physical: dict[object, list[Reflect]] = defaultdict(list)
    for port in nominal.inputs.ports:
        for name in run.standards[port]:
            physical[run.kits.identity(port, name)].append((port, name))
    for reflects in physical.values():
        port, name = reflects[0]
        standard, served = run.kits.reflect(port, name), sorted({port for port, _ in reflects})
        label = f"the {standard.name if standard.positions else name}"
        if len(served) < len(nominal.inputs.ports):
            label += f" on {ports_named(served)}"
        data = nominal.inputs.ports
        counts = np.any([data[on].valid[data[on].names.index(own)] for on, own in reflects], axis=0)
        if not counts.any():  # as a fixed load, where a sliding one serves throughout
            continue
        covariance = standard.covariance(run.frequency, run.z0)
        if covariance is None:
            yield label, []
            continue
        unstated = np.isnan(covariance[:, 0, 0])
        if not unstated.all():
            deviations = _deviations(np.nan_to_num(covariance))
            yield label, [nominal.with_reflect_definition(reflects, STEP * deviation) for deviation in deviations]
        unstated &= counts & grid.within(run.frequency, *nominal.device.frequency[[0, -1]])
        if unstated.any():
            yield f"{label} at {grid.describe_ranges(run.frequency, unstated)}", []


def magnitudes(nominal: Case, run: Run | None) -> Iterator[Omission]:
    """Name the reflects behind the `nominal` inputs whose limits say nothing of their magnitude."""
    if run is None:
        return
    names = [
        f"the {name}"
        for port in nominal.inputs.ports
        for name in run.standards[port]
        if any(limit.phase and limit.magnitude is None for limit in run.kits.reflect(port, name).limits)
    ]
    if names:
        yield Omission(f"magnitude of {listed(dict.fromkeys(names))}", "the kit limits only the phase")


def _thru_definitions(nominal: Case, run: Run) -> Iterator[tuple[str, list[Case]]]:
    physical: dict[object, list[Pair]] = defaultdict(list)
    for pair in _known_thrus(nominal):
        thru = run.thru_definition(pair)
        physical[run.kits.kits[pair[0]].name, thru.name, frozenset(thru.ports)].append(pair)
    for pairs in physical.values():
        thru = run.thru_definition(pairs[0])
        if thru.uncertainty is not None:
            size = STEP * thru.uncertainty
            steps = [_reciprocal(i, j, 2) * part * size for i, j in ((0, 0), (0, 1), (1, 1)) for part in (1, 1j)]
            yield "the thru", [nominal.with_thru_definition(pairs, step) for step in steps]
        elif not thru.is_flush:
            yield "the thru", []


def _known_thrus(nominal: Case) -> dict[Pair, Complex]:
    definitions = {pair: nominal.inputs.thrus[pair].definition for pair in nominal.inputs.tree}
    return {pair: definition for pair, definition in definitions.items() if definition is not None}


def _deviations(covariance: Real) -> list[Complex]:
    """Two independent deviations that add up to this covariance (its Cholesky factor)."""
    real = np.sqrt(covariance[:, 0, 0])
    shared = np.divide(covariance[:, 0, 1], real, out=np.zeros_like(real), where=real > 0)
    imaginary = np.sqrt(np.maximum(covariance[:, 1, 1] - shared**2, 0))
    return [real + 1j * shared, 1j * imaginary]


def _reciprocal(row: int, column: int, size: int) -> Complex:
    """A reciprocal change of one parameter by 1."""
    matrix = np.zeros((size, size), dtype=complex)
    matrix[row, column] = matrix[column, row] = 1
    return matrix


def standards_noise(nominal: Case, run: Run | None) -> Iterator[Source | Omission]:
    """A source for each standard behind the `nominal` inputs that was swept again, and one omission for the rest."""
    if run is None:
        yield Omission("noise and connections of the standards", "the terms were imported")
        return
    readings = [
        (reading.sweeps, _reflect_noise(nominal, reflect, reading.sweeps))
        for reflect, reading in run.reflects.items()
        if reflect[0] in nominal.inputs.ports
    ]
    for pair in nominal.inputs.tree:
        sweeps = run.thrus[pair].sweeps
        readings.append((sweeps, _thru_noise(nominal, pair, sweeps)))
    repeated = [Source(STANDARDS_NOISE, steps, len(sweeps) - 1) for sweeps, steps in readings if len(sweeps) > 1]
    yield from repeated
    if len(repeated) < len(readings):
        yield Omission(STANDARDS_NOISE, f"{len(readings) - len(repeated)} of {len(readings)} were swept only once")


def _reflect_noise(nominal: Case, reflect: Reflect, sweeps: Sequence[Waves]) -> Iterator[Case]:
    for _, b in _scatter([sweep.ratios() for sweep in sweeps]):
        yield nominal.with_reflect_reading(reflect, b[:, 0, 0])


def _thru_noise(nominal: Case, pair: Pair, sweeps: Sequence[Waves]) -> Iterator[Case]:
    for a, b in _scatter([sweep.ratios() for sweep in sweeps]):
        yield nominal.with_thru_reading(pair, a, b)


def device_noise(nominal: Case) -> Source | Omission:
    """The scatter between the repeated sweeps of the device in the `nominal` inputs."""
    repeats = nominal.device.repeats
    if not repeats:
        return Omission(DEVICE_NOISE, "it was swept only once")
    return Source(DEVICE_NOISE, (nominal.with_device_reading(a, b) for a, b in _scatter(repeats)), len(repeats) - 1)


def _scatter(ratios: Sequence[Waves]) -> Iterator[tuple[Complex, Complex]]:
    """Steps of a and b whose covariance is that of the mean, with every correlation between the ratios."""
    values = np.array([(sweep.a, sweep.b) for sweep in ratios])
    count = len(values)
    deviations = (values - values.mean(axis=0)) / np.sqrt(count * (count - 1))
    steps = STEP * _fewest(np.moveaxis(deviations, 2, 0))
    for index in range(steps.shape[1]):
        yield steps[:, index, 0], steps[:, index, 1]


def _fewest(deviations: Complex) -> Complex:
    """As few deviations as carry the same covariance. Both arrays are shaped (points, deviation, ...)."""
    points, count = deviations.shape[:2]
    numbers = np.ascontiguousarray(deviations).reshape(points, count, -1).view(float)
    varying = np.flatnonzero(numbers.any(axis=(0, 1)))
    if count <= len(varying):
        return deviations
    fewer = np.zeros((points, len(varying), numbers.shape[2]))
    if len(varying):
        fewer[:, :, varying] = np.linalg.qr(numbers[:, :, varying], mode="r")
    return fewer.view(complex).reshape(points, len(varying), *deviations.shape[2:])


def connections(nominal: Case, repeatability: float | None) -> Source | Omission:
    """Every connection is a small two-port of its own: a random series impedance z, shunt admittance y and length.

    To first order it reflects (z − y)/2 on both sides and transmits 1 − (z + y)/2 − jθ. With z and y of one size, the
    two changes are independent and of one size too. The length θ, in radians, is given that size as well, so that
    the phase is not understated for a junction without loss. An unknown thru absorbs its connections, being still
    reciprocal. `repeatability` is the standard uncertainty of each part of the reflection.
    """
    if repeatability is None:
        return Omission(REPEATABILITY, "not stated")
    return Source(REPEATABILITY, _connection_steps(nominal, STEP * repeatability))


def _connection_steps(nominal: Case, size: float) -> Iterator[Case]:
    for port, data in nominal.inputs.ports.items():
        for place, (name, ideal) in enumerate(zip(data.names, data.ideal, strict=True)):
            gain = data.moved_load.connection_gain(place) if data.moved_load else 1.0
            for change in _junction_changes(ideal[:, None, None], size):
                yield nominal.with_reflect_definition([(port, name)], gain * change[:, 0, 0])
    for pair, definition in _known_thrus(nominal).items():
        for change in _junction_changes(definition, size):
            yield nominal.with_thru_definition([pair], change)
    for change in _junction_changes(nominal.corrected(), size):
        yield replace(nominal, added=change)


def cables(nominal: Case, origin: CalibrationOrigin, delay: float | None) -> Source | Omission:
    """Each port's cable is longer or shorter for the device than it was for the standards, whatever the others do.

    `delay` is the standard uncertainty of its one-way delay, in seconds. Without it, the changes that the `origin` has
    seen serve. The cable lies in front of any fixtures.
    """
    if delay is not None:
        return Source(CABLES, _cable_steps(nominal, origin.fixtures, STEP * delay))
    seen = cable_changes(origin)
    if unseen := [port for port in nominal.device.ports if port not in seen]:
        return Omission(CABLES, f"not stated, and no closing sweep of {ports_named(unseen)} shows it")
    return Source(CABLES_AS_SEEN, _cable_steps(nominal, origin.fixtures, STEP * _spread(list(seen.values()))))


def _spread(changes: list[list[float]]) -> float:
    """The RMS of the few changes of all cables, widened by Student's t. Steady cables do not excuse one that moves."""
    from scipy.special import stdtrit  # slow to load, and seldom needed

    pooled = np.concatenate(changes)
    widened = np.sqrt(np.mean(pooled**2)) * stdtrit(len(pooled), 0.975) / 1.96
    return float(max(widened, *(np.sqrt(np.mean(np.square(own))) for own in changes)))


def _cable_steps(nominal: Case, fixtures: Sequence[Fixture], delay: float) -> Iterator[Case]:
    assert nominal.model is not None
    at_standards = moved_back(nominal.model, fixtures)
    turn = 2 * np.pi * at_standards.frequency * delay
    for port in nominal.device.measured:
        for s21 in (np.exp(-1j * turn), np.exp(-LOSS_PER_PHASE * turn + 0j)):
            line = Fixture(port, two_by_two(0 * s21, s21, s21, 0 * s21), "a change of the cable")
            yield replace(nominal, model=moved(at_standards, [line, *fixtures]))


def leakage(nominal: Case, run: Run | None) -> Iterator[Source | Omission]:
    """The floor that the correction of the leakage leaves in the device's raw transmissions, and in the thrus'."""
    assert nominal.model is not None
    if len(nominal.device.measured) == 1:
        return
    known = nominal.model.leakage
    if known and known.floor.any():
        yield Source(LEAKAGE, _leakage_steps(nominal, nominal.model), 2 * FEWEST_STEPS)  # each step gives two parts
    elif run and any(reading.leaked for reading in run.reflects.values()):
        yield Omission(LEAKAGE, "the reflects showed none above their noise")
    else:
        yield Omission(LEAKAGE, "not measured")


def _leakage_steps(nominal: Case, model: ErrorModel) -> Iterator[Case]:
    device = nominal.device
    columns = [device.measured.index(port) for port in device.drives]
    for step in _floor_steps(model.select(device.measured).resample(device.frequency)):
        yield nominal.with_device_reading(0 * step[:, :, columns], step[:, :, columns])
    for pair in nominal.inputs.tree:
        for step in _floor_steps(model.select(pair)):
            yield nominal.with_thru_reading(pair, 0 * step, step)


def _floor_steps(model: ErrorModel) -> Iterator[Complex]:
    assert model.leakage is not None
    floor = model.leakage.floor
    for row, column in np.argwhere(floor.any(axis=0)):
        for part in (1, 1j):
            step = np.zeros(floor.shape, dtype=complex)
            step[:, row, column] = STEP * part * floor[:, row, column] / np.sqrt(2)
            yield step


def _junction_changes(s: Complex, size: float) -> Iterator[Complex]:
    """How the S-parameters `s` change, to first order, with each deviation of the junction at each of their ports."""
    for port, unit in enumerate(np.eye(s.shape[1])):
        out_of, into = s[:, :, port, None], s[:, None, port, :]
        by_reflection = np.outer(unit, unit) + out_of * into
        by_transmission = unit[:, None] * into + out_of * unit
        yield size * by_reflection
        yield 1j * size * by_reflection
        yield size * by_transmission
        yield 1j * np.sqrt(2) * size * by_transmission  # the reactances and the length together
