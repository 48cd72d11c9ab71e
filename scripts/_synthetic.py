"""Benches whose truth is known, for the tests, the campaign and the benchmark. No solver code is used."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import skrf
from numpy.typing import NDArray

import nvna_cal as nc

Array = NDArray[Any]
REFLECTS = ("short", "open", "load")


def network(frequency: Array, s: Array, z0: float = 50.0) -> skrf.Network:
    """Return S-parameters `s` at each `frequency` in Hz as a Network, referred to `z0` in Ω."""
    return skrf.Network(frequency=skrf.Frequency.from_f(frequency, unit="hz"), s=s, z0=z0)


def two_port(s11: Any, s12: Any, s21: Any, s22: Any) -> Array:
    """Return the matrices [[s11, s12], [s21, s22]], shaped (points, 2, 2). Each may be a number or an array."""
    return np.stack(np.broadcast_arrays(s11, s12, s21, s22), axis=-1).reshape(-1, 2, 2).astype(complex)


def cascade(first: Array, second: Array) -> Array:
    """Return the two-port that `first` and `second` make, each shaped (points, 2, 2)."""
    loop = 1 - first[:, 1, 1] * second[:, 0, 0]
    return two_port(
        first[:, 0, 0] + first[:, 0, 1] * first[:, 1, 0] * second[:, 0, 0] / loop,
        first[:, 0, 1] * second[:, 0, 1] / loop,
        first[:, 1, 0] * second[:, 1, 0] / loop,
        second[:, 1, 1] + second[:, 0, 1] * second[:, 1, 0] * first[:, 1, 1] / loop,
    )


def line(frequency: Array, delay: float, loss_db: Any = 0.0, ends: tuple[complex, complex] = (0, 0)) -> Array:
    """Return a line of `delay` seconds and `loss_db` at each `frequency` in Hz, between steps that reflect `ends`."""
    return between_steps(10 ** (-loss_db / 20) * np.exp(-2j * np.pi * frequency * delay), ends)


def between_steps(transmission: Array, ends: tuple[complex, complex]) -> Array:
    """Return a matched `transmission` between two lossless steps, whose reflections are `ends`."""
    first, second = ends
    loop = 1 - first * second * transmission**2
    s21 = np.sqrt((1 - abs(first) ** 2) * (1 - abs(second) ** 2)) * transmission / loop
    s11 = (second * transmission**2 - np.conj(first)) / loop
    return two_port(s11, s21, s21, (first * transmission**2 - np.conj(second)) / loop)


def gaussian(random: np.random.Generator, *shape: int) -> Array:
    """Draw complex numbers of a `shape` from `random`. The real and the imaginary part each have a variance of 1."""
    values: Array = random.standard_normal((*shape, 2)).view(complex)[..., 0]
    return values


def definition(kit: nc.Kit, name: str, frequency: Array, port: int = 1) -> Array:
    """Return the S-parameters of a `kit`'s female standard called `name` for a `port`, at each `frequency` in Hz."""
    standard = next(
        s for s in kit.standards if s.name == name and s.genders != ("male",) and port in (s.ports or [port])
    )
    return standard.response(frequency, kit.z0)


class Bench:
    """An analyser with random error boxes and switch terms, whose arrays may be changed to make a fault.

    Parameters
    ----------
    frequency
        In Hz.
    seed
        A seed, or a generator of random numbers.
    ports
        How many it has.
    noise
        The standard deviation of the real and of the imaginary part of each raw wave, whose drive is 1.
    cable_loss
        In dB each way, at the top frequency.
    match
        The largest port match.
    """

    def __init__(
        self,
        frequency: Array,
        seed: Any = 0,
        ports: int = 2,
        noise: float = 0.0,
        cable_loss: float = 2.0,
        match: float = 0.2,
    ):
        self.frequency, self.noise, self.random = frequency, noise, np.random.default_rng(seed)

        def term(low: float, high: float, longest: float) -> Array:
            size = self.random.uniform(low, high, ports)
            turn = self.random.uniform(0, 1, ports)
            delay = self.random.uniform(0, longest, ports)
            values: Array = size * np.exp(2j * np.pi * (turn - frequency[:, None] * delay))
            return values

        loss = 10 ** (-cable_loss * np.sqrt(frequency / frequency[-1])[:, None] / 20)
        self.directivity, self.match = term(0.01, 0.15, 0.2e-9), term(match / 4, match, 0.2e-9)
        self.outward, self.inward = term(0.6, 1, 0.5e-9) * loss, term(0.6, 1, 0.5e-9) * loss
        self.switch = term(0.05, 0.3, 0.3e-9)

    def waves(self, s: Array, ports: Sequence[int] = (1, 2)) -> nc.Waves:
        """Measure `s` on some `ports`. Each point and drive gets an arbitrary factor, as on a real analyser."""
        at, eye = [port - 1 for port in ports], np.eye(len(ports))
        inverse = np.reciprocal if len(ports) == 1 else np.linalg.inv
        inside = s @ inverse(eye - self.match[:, at, None] * s)
        boxed = self.directivity[:, at, None] * eye + self.inward[:, at, None] * inside * self.outward[:, None, at]
        a = inverse(eye - self.switch[:, at, None] * boxed)
        b = boxed @ a
        if self.noise:
            a, b = a + self.noise * gaussian(self.random, *a.shape), b + self.noise * gaussian(self.random, *a.shape)
        shape = (len(s), 1, len(ports))
        factor = self.random.uniform(0.5, 2, shape) * np.exp(2j * np.pi * self.random.uniform(size=shape))
        return nc.Waves(self.frequency, a * factor, b * factor)

    def raw(self, s: Array, ports: Sequence[int] = (1, 2)) -> skrf.Network:
        """Measure `s` on some `ports` as raw S-parameters, with the switch terms still in them."""
        waves = self.waves(s, ports)
        return network(self.frequency, waves.b / np.diagonal(waves.a, axis1=1, axis2=2)[:, None, :])

    def switch_terms(self) -> tuple[skrf.Network, skrf.Network]:
        """Return the forward and the reverse switch term of ports 1 and 2."""
        return network(self.frequency, self.switch[:, 1]), network(self.frequency, self.switch[:, 0])

    def reflects(
        self, kit: nc.Kit, ports: Sequence[int] = (1, 2), *, raw: bool = False, names: Sequence[str] = REFLECTS
    ) -> dict[int, dict[str, Any]]:
        """Measure a `kit`'s standards called `names` on some `ports`, as waves or as `raw` S-parameters."""
        measure = self.raw if raw else self.waves
        return {p: {name: measure(definition(kit, name, self.frequency, p), [p]) for name in names} for p in ports}


def unknown_thru(kit: nc.Kit, reflects: Any, thru: skrf.Network, switch_terms: Any, delay: float) -> Any:
    """Set up scikit-rf's SOLR for a `kit`, raw `reflects`, `thru` and `switch_terms`, and a `delay` in seconds."""
    f = thru.f
    measured = [network(f, two_port(reflects[1][n].s[:, 0, 0], 0, 0, reflects[2][n].s[:, 0, 0])) for n in REFLECTS]
    defined = [definition(kit, name, f)[:, 0, 0] for name in REFLECTS]
    ideals = [network(f, two_port(reflection, 0, 0, reflection)) for reflection in defined]
    return skrf.calibration.UnknownThru(
        [*measured, thru], [*ideals, network(f, line(f, delay))], switch_terms=switch_terms
    )
