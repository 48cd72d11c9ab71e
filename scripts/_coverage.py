"""How often the 95% regions hold the truth, on benches with their own physics and errors that the budget leaves out.

The benches have connectors, cables that flex, an imperfect kit, drift, noise and compression. Each figure is a standard
deviation at 40 GHz, and falls with frequency as the physics does.
"""

from concurrent.futures import Executor
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
from _synthetic import REFLECTS, Array, cascade, gaussian, network, two_port

import nvna_cal as nc
from nvna_cal.kits.circuit import Circuit
from nvna_cal.kits.kit import BandLimit, Standard

TOP = 40e9
BAND_ENDS = (8e9, 20e9, TOP)
REPEATABILITY = 0.001
BENCHES = 400


class Grade(NamedTuple):
    """Each part of the load's error, and in degrees: the short and the open, and a cable that is laid or handled."""

    load: float
    phase: float
    flex: float
    handling: float

    @property
    def cable_delay(self) -> float:
        """The standard uncertainty of a cable's one-way delay, in seconds."""
        return float(np.hypot(self.flex, self.handling) / 360 / TOP)

    def kit(self) -> nc.Kit:
        """Return the kit with the limits of its data sheet: two standard deviations at the top of each band."""
        of_phase = tuple(BandLimit(end, phase=2 * self.phase * end / TOP) for end in BAND_ENDS)
        radii = {end: 2 * self.load * (0.3 + 0.7 * end / TOP) for end in BAND_ENDS}
        of_load = tuple(BandLimit(end, return_loss=-20 * np.log10(radius)) for end, radius in radii.items())
        standards = (
            Standard("short", Circuit("short", delay=22.5e-12), limits=of_phase),
            Standard("open", Circuit("open", delay=22.3e-12), limits=of_phase),
            Standard("load", Circuit("load"), limits=of_load),
        )
        return nc.Kit("limited", 50.0, standards)


GRADES = {
    "careful": Grade(0.004, 0.4, 0.25, 0.1),
    "flexible": Grade(0.004, 0.4, 1.0, 0.2),
    "economy": Grade(0.012, 0.8, 1.0, 0.2),
}


class FlexingBench:
    """A bench of some `grade`, drawn from a `seed`, with so many `points` up to 40 GHz."""

    def __init__(self, grade: Grade, seed: int, points: int):
        self.grade, self.random = grade, np.random.default_rng([1000, seed])
        self.rise = np.arange(1, points + 1) / points
        self.frequency = TOP * self.rise
        self.fronts = [self._coupler_and_cable() for _ in range(2)]
        self.ends = [self._connector() for _ in range(2)]
        self.switch = [self._echoes(self.random.uniform(0.03, 0.15), 2e-9) for _ in range(2)]
        self.turn = np.zeros(2)  # of each cable, in radians one way at the top
        self.drift = self.random.normal(size=(2, 3))
        self.compression = self.random.normal(0, 0.0006, (2, 1))
        self.noise = 10 ** self.random.uniform(-5, -4.3)
        self.age = 0.0

    def line(self, delay: float) -> Array:
        """Return the transmission of a `delay` in seconds."""
        transmission: Array = np.exp(-2j * np.pi * self.frequency * delay)
        return transmission

    def _echoes(self, size: float, latest: float) -> Array:
        echoes = sum(gaussian(self.random, 1) * self.line(self.random.uniform(0, latest)) for _ in range(4))
        scaled: Array = size * (0.3 + 0.7 * self.rise) * echoes / 8**0.5
        return scaled

    def _coupler_and_cable(self) -> Array:
        uniform = self.random.uniform
        cable = self.line(uniform(2e-9, 4e-9)) * 10 ** (-uniform(1, 3) * self.rise**0.5 / 20)
        there, back = (uniform(0.7, 1.1) * self.line(uniform(0, 1e-9)) for _ in range(2))
        return cascade(two_port(self._echoes(0.06, 1e-9), back, there, self._echoes(0.12, 1e-9)), _matched(cable))

    def _connector(self) -> Array:
        parts = []
        for shortest, longest in ((20e-12, 80e-12), (3e-12, 25e-12)):
            bead = _lumped(*(0.03j * self.rise * size for size in self.random.normal(size=2)))
            parts += [bead, _matched(self.line(self.random.uniform(shortest, longest)))]
        return reduce(cascade, parts)

    def _box(self, port: int) -> Array:
        turn, (gain, phase, directivity) = self.turn[port] * self.rise, self.age * self.drift[port]
        front = self.fronts[port].copy()
        front[:, 0, 0] += 1e-4 * directivity
        front[:, 0, 1] *= 1 + 3e-4 * gain + 1e-3j * self.rise * phase
        cable, echo = np.exp((0.1 - 1j) * turn), 0.03 * turn * self.line(0.9e-9)
        resistance, inductance, capacitance = REPEATABILITY * self.random.normal(size=3)
        junction = _lumped(
            0.3 * self.rise**0.5 * resistance + 2j * self.rise * inductance, 2j * self.rise * capacitance
        )
        return reduce(cascade, [front, two_port(echo, cable, cable, echo), self.ends[port], junction])

    def move(self, degrees: float, ports: tuple[int, ...] = (0, 1)) -> None:
        """Turn the cables at the positions `ports` by a random phase with the standard deviation `degrees`."""
        self.turn[list(ports)] += np.radians(degrees) * self.random.normal(size=len(ports))

    def read(self, s: Array) -> list[Any]:
        """Connect the two-port `s`, and return three sweeps of its raw ratios."""
        self.age += 0.1
        m = reduce(cascade, [self._box(0), s, self._box(1)[:, ::-1, ::-1]])
        forward, reverse = self.switch
        s21, s12 = m[:, 1, 0] / (1 - m[:, 1, 1] * forward), m[:, 0, 1] / (1 - m[:, 0, 0] * reverse)
        raw = two_port(m[:, 0, 0] + m[:, 0, 1] * forward * s21, s12, s21, m[:, 1, 1] + m[:, 1, 0] * reverse * s12)
        raw *= 1 - self.compression * np.abs(raw) ** 2
        jitter, floor = gaussian(self.random, 2, 3, *raw.shape)
        return [network(self.frequency, sweep) for sweep in raw * (1 + 1e-4 * jitter) + self.noise * floor]

    def _as_made(self, standard: Standard) -> Array:
        if standard.name == "load":
            return self._echoes(self.grade.load * 2**0.5, 80e-12)
        phase, loss = self.random.normal(size=2)
        error = np.exp(1j * np.radians(self.grade.phase) * self.rise * phase + 0.001 * self.rise**0.5 * loss)
        made: Array = standard.response(self.frequency, 50.0)[:, 0, 0] * error
        return made

    def calibrate(self, kit: nc.Kit) -> nc.Calibration:
        """Run SOLR with one `kit` on both ports. The cables are left as they lay for the reflects."""
        true = {standard.name: self._as_made(standard) for standard in kit.standards}
        reflects: dict[int, dict[str, Any]] = {1: {}, 2: {}}
        for port, readings in reflects.items():
            for name in REFLECTS:
                self.move(self.grade.handling, (port - 1,))
                readings[name] = self.read(two_port(true[name], 0, 0, true[name]))
        at_rest = self.turn.copy()
        self.move(self.grade.flex)
        thru = self.read(reduce(cascade, [self._connector(), _matched(self.line(100e-12)), self._connector()]))
        self.turn = at_rest
        forward, reverse = (network(self.frequency, term) for term in self.switch)
        return nc.solr(kit, reflects, thru, (forward, reverse), thru_delay=230e-12)


def _matched(transmission: Array) -> Array:
    return two_port(0, transmission, transmission, 0)


def _lumped(z: Array, y: Array) -> Array:
    """A series impedance and then a shunt admittance, both normalised."""
    series = two_port(z / (2 + z), 2 / (2 + z), 2 / (2 + z), z / (2 + z))
    return cascade(series, two_port(-y / (2 + y), 2 / (2 + y), 2 / (2 + y), -y / (2 + y)))


# The reflection and the transmission of each device. The transmission is counted where there is one.
DEVICES = {"line": (0.02, 0.97), "20 dB pad": (0.03, 0.1), "mismatch": (0.1, 0.0), "short": (-0.99, 0.0)}


def inside(grade: Grade, seed: int, points: int = 80, *, with_cables: bool = True) -> Array:
    """Return the share of one bench's points whose region holds the truth, shaped (device, quarter of the band)."""
    bench = FlexingBench(grade, seed, points)
    cal = bench.calibrate(grade.kit())
    at_rest, shares = bench.turn, []
    for reflection, transmission in DEVICES.values():
        bench.turn = at_rest.copy()
        bench.move(grade.flex)
        s11, s21 = reflection * bench.line(110e-12), transmission * bench.line(200e-12)
        truth = two_port(s11, s21, s21, s11)
        delay = grade.cable_delay if with_cables else None
        result = cal.uncertainty(bench.read(truth), repeatability=REPEATABILITY, cable_delay=delay)
        shares.append(result.covers(truth)[:, 1 if transmission else 0, 0].reshape(4, -1).mean(axis=1))
    return np.array(shares)


def main(pool: Executor, share: float) -> None:
    """Print the coverage of the worst device in each quarter, for a `share` of the benches in a `pool`."""
    seeds = range(round(BENCHES * share))
    print(f"| {len(seeds)} benches each | First quarter | Second | Third | Fourth |")
    rows = [(name, grade, True) for name, grade in GRADES.items()]
    for name, grade, with_cables in (*rows, ("flexible, cables left out", GRADES["flexible"], False)):
        shares = np.mean(list(pool.map(partial(inside, grade, with_cables=with_cables), seeds)), axis=0)
        print(f"| {name} | {' | '.join(f'{each:.1%}' for each in shares.min(axis=0))} |", flush=True)
