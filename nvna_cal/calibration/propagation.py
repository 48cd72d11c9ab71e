"""Linear propagation (GUM, JCGM 102) from the standards and the noise to a corrected device.

Each source is a few independent deviations of one standard uncertainty. Every deviation is sent through
the solver itself as a small step, so all methods and any number of ports need no Jacobian of their own.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import skrf

from ..core.arrays import Complex, Real, in_blocks
from ..core.model import ErrorModel
from ..core.thru import Pair, join_ports, known_ratio, reciprocal_ratio, spanning_thrus
from ..core.waves import Waves
from ..errors import InputError
from ..run.record import Reading, Run
from ..run.stages import PortData, SolvedThru, switch_terms
from ..units import listed, ports_named
from .device import Device
from .uncertainty import Uncertainty

# Small enough to be linear to 1 part in 10^4, large enough to stand clear of rounding.
STEP = 1e-3
DEVICE_NOISE, STANDARDS_NOISE, REPEATABILITY = (
    "noise of the device",
    "noise of the standards",
    "connection repeatability",
)


@dataclass(frozen=True, eq=False)
class _Inputs:
    run: Run
    ports: dict[int, PortData]
    thrus: dict[Pair, SolvedThru]  # only those that the solution uses
    device: Device
    added: Complex | float = 0.0  # to the corrected result

    def result(self) -> Complex:
        ratios = {pair: self._ratio(pair, thru) for pair, thru in self.thrus.items()}
        matrices = join_ports({port: data.matrix for port, data in self.ports.items()}, ratios)
        switch = switch_terms(self.run) if self.device.a is None else None
        return self.device.corrected_by(ErrorModel(self.run.frequency, self.run.ports, matrices, switch)) + self.added

    def _ratio(self, pair: Pair, nominal: SolvedThru) -> Complex:
        if len(self.device.ports) == 1:
            return nominal.ratio  # it cancels in a reflection
        raw = self.run.thrus[pair].mean
        parts = (self.ports[pair[0]].matrix, self.ports[pair[1]].matrix, raw.a, raw.b)
        if nominal.definition is not None:
            return in_blocks(partial(known_ratio, fit=self.run.thru.fit), *parts, nominal.definition)
        ratio = in_blocks(reciprocal_ratio, *parts)[:, 0]
        return np.where((ratio * nominal.ratio.conj()).real < 0, -ratio, ratio)

    def with_reflects(self, field: str, users: Iterable[tuple[int, str]], step: Complex | complex) -> "_Inputs":
        ports = dict(self.ports)
        for port, name in users:
            values = list(getattr(ports[port], field))
            values[ports[port].names.index(name)] = values[ports[port].names.index(name)] + step
            ports[port] = replace(ports[port], **{field: values})  # type: ignore[arg-type]
        return replace(self, ports=ports)

    def with_definitions(self, pairs: Iterable[Pair], step: Complex) -> "_Inputs":
        moved = {
            p: replace(thru, definition=thru.definition + step)
            for p in pairs
            if (thru := self.thrus[p]).definition is not None
        }
        return replace(self, thrus=self.thrus | moved)


# The budget's line, the degrees of freedom, and the inputs after each step.
_Source = tuple[str, float, Iterable[_Inputs]]


def propagate(
    run: Run,
    ports: dict[int, PortData],
    thrus: dict[Pair, SolvedThru],
    device: Device,
    network: skrf.Network,
    repeatability: float | None,
) -> Uncertainty:
    if repeatability is not None and not 0 <= repeatability <= 0.1:
        raise InputError("Repeatability is the standard uncertainty of a reflection, from 0 to 0.1: 0.001 is -60 dB.")
    nominal = _Inputs(run, ports, {pair: thrus[pair] for pair in spanning_thrus(run.ports, run.pairs)[0]}, device)
    base, absent = nominal.result(), list[str]()
    budget: dict[str, Real] = defaultdict(lambda: np.zeros((*base.shape, 2, 2), order="F"))
    variance, scatter = np.zeros(base.shape, order="F"), np.zeros(base.shape, order="F")
    sources = (*_definitions(nominal, absent), *_noise(nominal, absent), *_connections(nominal, repeatability, absent))
    for name, freedom, steps in sources:
        covariance, own = budget[name], np.zeros_like(variance)
        for stepped in steps:
            change = (stepped.result() - base) / STEP
            rr, ii = change.real**2, change.imag**2
            covariance[..., 0, 0] += rr
            covariance[..., 1, 1] += ii
            covariance[..., 0, 1] += change.real * change.imag
            own += rr + ii
        covariance[..., 1, 0] = covariance[..., 0, 1]
        variance += own
        scatter += own**2 / freedom
    # Welch-Satterthwaite, on the sum of both variances.
    effective = np.divide(variance**2, scatter, out=np.full_like(variance, np.inf), where=scatter > 0)
    absent.append("drift, leakage and receiver linearity (not modelled)")
    return Uncertainty(network, device.ports, dict(budget), tuple(absent), effective)


def _relevant_ports(nominal: _Inputs) -> Sequence[int]:
    return nominal.device.ports if len(nominal.device.ports) == 1 else nominal.run.ports


def _relevant_pairs(nominal: _Inputs) -> Sequence[Pair]:
    return [] if len(nominal.device.ports) == 1 else list(nominal.thrus)


def _axes(covariance: Real) -> list[Complex]:
    """Two independent deviations that add up to this covariance (its Cholesky factor)."""
    first = np.sqrt(covariance[:, 0, 0])
    shared = np.divide(covariance[:, 0, 1], first, out=np.zeros_like(first), where=first > 0)
    return [STEP * (first + 1j * shared), STEP * 1j * np.sqrt(np.maximum(covariance[:, 1, 1] - shared**2, 0))]


def _unit(i: int, j: int, size: int) -> Complex:
    """A reciprocal change of one parameter."""
    matrix = np.zeros((size, size), dtype=complex)
    matrix[i, j] = matrix[j, i] = 1
    return matrix


def _definitions(nominal: _Inputs, absent: list[str]) -> Iterator[_Source]:
    run = nominal.run
    physical: dict[object, list[tuple[int, str]]] = defaultdict(list)
    for port in _relevant_ports(nominal):
        for name in run.standards[port]:
            physical[run.kits.identity(port, name)].append((port, name))
    unstated = []
    for users in physical.values():
        name, on = users[0][1], [port for port, _ in users]
        label = f"definition of the {name}" + (
            f" on {ports_named(on)}" if len(on) < len(_relevant_ports(nominal)) else ""
        )
        if (covariance := run.kits.reflect(*users[0]).covariance(run.frequency)) is None:
            unstated.append(label.removeprefix("definition of "))
        else:
            yield label, np.inf, [nominal.with_reflects("ideal", users, step) for step in _axes(covariance)]
    adapters: dict[object, list[Pair]] = defaultdict(list)
    for pair in _relevant_pairs(nominal) if run.method == "solt" else ():
        thru = run.thru_definition(pair)
        adapters[run.kits.kits[pair[0]].name, thru.name, frozenset(thru.ports)].append(pair)
    for pairs in adapters.values():
        thru = run.thru_definition(pairs[0])
        if thru.uncertainty is not None:
            steps = [
                _unit(i, j, 2) * part * thru.uncertainty * STEP for i, j in ((0, 0), (0, 1), (1, 1)) for part in (1, 1j)
            ]
            yield "definition of the thru", np.inf, [nominal.with_definitions(pairs, step) for step in steps]
        elif not thru.is_flush:
            unstated.append("the thru")
    if unstated:
        absent.append(f"definition of {listed(dict.fromkeys(unstated))} (the kit gives no uncertainty)")


def _scatter(sweeps: Sequence[Waves]) -> Iterator[tuple[Complex, Complex]]:
    """Steps of (a, b) whose covariance is that of the mean, with every correlation between the ratios."""
    values = np.array([(ratios.a, ratios.b) for ratios in map(Waves.ratios, sweeps)])
    count = len(values)
    steps = np.moveaxis((values - values.mean(axis=0)) * (STEP / np.sqrt(count * (count - 1))), 2, 0)
    flat = np.ascontiguousarray(steps).reshape(len(steps), count, -1).view(float)
    moving = np.flatnonzero(flat.any(axis=(0, 1)))
    if count > len(moving):
        # More sweeps than numbers: fewer steps carry the same covariance.
        fewer = np.zeros((len(flat), len(moving), flat.shape[2]))
        if len(moving):
            fewer[:, :, moving] = np.linalg.qr(flat[:, :, moving], mode="r")
        steps = fewer.view(complex).reshape(len(flat), len(moving), *steps.shape[2:])
    for index in range(steps.shape[1]):
        yield steps[:, index, 0], steps[:, index, 1]


def _noise(nominal: _Inputs, absent: list[str]) -> Iterator[_Source]:
    run, device = nominal.run, nominal.device

    def reflect_steps(key: tuple[int, str]) -> Iterator[_Inputs]:
        for _, b in _scatter(run.reflects[key].sweeps):
            yield nominal.with_reflects("measured", [key], b[:, 0, 0])

    def thru_steps(pair: Pair) -> Iterator[_Inputs]:
        mean = run.thrus[pair].mean
        for a, b in _scatter(run.thrus[pair].sweeps):
            moved = Reading((Waves(run.frequency, mean.a + a, mean.b + b),))
            yield replace(nominal, run=replace(run, thrus=run.thrus | {pair: moved}))

    def device_steps() -> Iterator[_Inputs]:
        for a, b in _scatter(device.repeats):
            yield replace(nominal, device=replace(device, a=None if device.a is None else device.a + a, b=device.b + b))

    readings = [(r, reflect_steps(key)) for key, r in run.reflects.items() if key[0] in _relevant_ports(nominal)]
    readings += [(run.thrus[pair], thru_steps(pair)) for pair in _relevant_pairs(nominal)]
    yield from ((STANDARDS_NOISE, len(r.sweeps) - 1, steps) for r, steps in readings if len(r.sweeps) > 1)
    if single := sum(len(reading.sweeps) == 1 for reading, _ in readings):
        absent.append(f"{STANDARDS_NOISE} ({single} of {len(readings)} were swept only once)")
    if device.repeats:
        yield DEVICE_NOISE, len(device.repeats) - 1, device_steps()
    else:
        absent.append(f"{DEVICE_NOISE} (it was swept only once)")


def _connections(nominal: _Inputs, repeatability: float | None, absent: list[str]) -> Iterator[_Source]:
    """Every connection adds its own small reflection. An unknown thru absorbs it, being still reciprocal."""
    if repeatability is None:
        absent.append(f"{REPEATABILITY} (not stated)")
        return
    run, size = nominal.run, len(nominal.device.ports)

    def steps(step: complex) -> Iterator[_Inputs]:
        for port in _relevant_ports(nominal):
            yield from (nominal.with_reflects("ideal", [(port, name)], step) for name in run.standards[port])
        for pair in _relevant_pairs(nominal) if run.method == "solt" else ():
            yield from (nominal.with_definitions([pair], _unit(end, end, 2) * step) for end in (0, 1))
        yield from (replace(nominal, added=_unit(end, end, size) * step) for end in range(size))

    for part in (1, 1j):
        yield REPEATABILITY, np.inf, steps(part * repeatability * STEP)
