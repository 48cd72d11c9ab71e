"""Leakage: what reaches an idle port's receivers from the driving port, whatever is connected.

The reflects transmit nothing, so each of their sweeps shows it. Only the part on which they agree belongs to the
analyser, and can be taken from other readings. The rest is a floor under every transmission.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..frozen import frozen
from . import grid
from .arrays import Complex, Mask, Real, zeros
from .waves import FILLER, Waves

FEWEST_STEPS = 3
# The mean is subtracted where its power is this many times the variance between the steps. Below that it would add
# noise, or the leakage of one standard to a device that has another.
STEADY = 4.0
# As shares of a full transmission: strong leakage has to agree within 5%, since what changes with the standards comes
# through the ports, and a thru has none of it. More than −20 dB is a fault, or a stale trace in the files.
STRONG = 0.01
STEADY_IF_STRONG = 400.0
MOST_CORRECTED = 0.1
NEGLIGIBLE = 1e-4  # −80 dB: a floor below this is the noise of an ordinary sweep
POOLED_POINTS = 11
# Leakage keeps its phase step from point to point, and noise does not. Over this many points, noise has a correlation
# of about 0.2.
SMOOTH_POINTS = 21
FEWEST_SMOOTH_POINTS = 16
SMOOTH = 0.7


@frozen(eq=False)
class Leakage:
    """The leakage between the ports, in raw ratios to the driving wave.

    Attributes
    ----------
    a, b : complex, shape (points, receiver port, source port)
        What is taken from an idle port's incident and outgoing wave. `b` is the isolation of the 12-term model.
    floor : real, shape (points, receiver port, source port)
        The RMS of what stays in `b` after that. It is 0 on a path that showed nothing but noise.
    """

    a: Complex
    b: Complex
    floor: Real

    @classmethod
    def of_isolation(cls, isolation: Complex, switch_terms: Complex | None) -> "Leakage | None":
        """Take over the `isolation` terms of another calibration, or return None if they are zero.

        They come before its `switch_terms`, shaped (points, ports), so an idle port sends back its share of them.
        """
        if np.abs(isolation).max() <= FILLER:
            return None
        sent_back = 0 * isolation if switch_terms is None else switch_terms[:, :, None] * isolation
        return cls(sent_back, isolation, np.zeros(isolation.shape))

    def select(self, positions: Sequence[int]) -> "Leakage":
        """Keep the ports at these `positions`, from 0."""
        at = list(positions)
        return Leakage(self.a[:, at][:, :, at], self.b[:, at][:, :, at], self.floor[:, at][:, :, at])

    def resample(self, own: Real, frequency: Real) -> "Leakage":
        """Interpolate from its `own` frequencies to another `frequency`, both in Hz."""
        floor = np.apply_along_axis(lambda path: np.interp(frequency, own, path), 0, self.floor)
        return Leakage(grid.interpolate(own, self.a, frequency), grid.interpolate(own, self.b, frequency), floor)


class SharedPart(NamedTuple):
    """What the reflects show of one path, each shaped (points,).

    The mean is subtracted at the `steady` points. `floor` is the RMS of what is left, and `smooth` is the same where
    that is no noise, and 0 elsewhere.
    """

    steady: Mask
    floor: Real
    smooth: Real


def shared_part(steps: Complex, full: Real) -> SharedPart:
    """Judge the raw transmission of one path during the reflects, shaped (steps, points).

    `full` is the size that a flush thru would read, shaped (points,).
    """
    mean = steps.mean(axis=0)
    power = _pooled(np.abs(mean) ** 2, POOLED_POINTS)
    variance = _pooled((np.abs(steps - mean) ** 2).sum(axis=0) / max(len(steps) - 1, 1), POOLED_POINTS)
    level = np.abs(mean) / full
    needed = np.where(level > STRONG, STEADY_IF_STRONG, STEADY)
    steady = (power > needed * variance) & (level <= MOST_CORRECTED) & (len(steps) >= FEWEST_STEPS)
    floor = np.sqrt(np.where(steady, variance, variance + power))
    return SharedPart(steady, floor, np.where(_is_smooth(steps - np.where(steady, mean, 0)), floor, 0))


def _is_smooth(steps: Complex) -> Mask:
    points = steps.shape[1]
    if points < FEWEST_SMOOTH_POINTS:
        return np.zeros(points, dtype=bool)
    turns = steps[:, 1:] * steps[:, :-1].conj()
    alike = sum(np.hypot(_pooled(turn.real, SMOOTH_POINTS), _pooled(turn.imag, SMOOTH_POINTS)) for turn in turns)
    power = (np.abs(steps) ** 2).sum(axis=0)
    is_smooth = alike > SMOOTH * _pooled((power[1:] + power[:-1]) / 2, SMOOTH_POINTS)
    return np.append(is_smooth, is_smooth[-1])


def _pooled(values: Real, count: int) -> Real:
    """The mean of the `count` values that are nearest to each."""
    count = min(len(values), count)
    means = np.convolve(values, np.ones(count) / count, mode="valid")
    return np.pad(means, ((count - 1) // 2, count // 2), mode="edge")


def leaked_around(port: int, sweeps: Sequence[Waves], ports: Sequence[int], drives: Sequence[int]) -> dict[int, Waves]:
    """Return what passed between a reflect's `port` and each other one, as `Reading.leaked` holds it.

    The rows of the `sweeps` are those of `ports`, and their columns those of `drives`.
    """
    leaked = {}
    for other in ports:
        if other == port:
            continue
        frequency = sweeps[0].frequency
        a, b = zeros(len(frequency), 2, 2) + np.eye(2), zeros(len(frequency), 2, 2)
        for column, (source, receiver) in enumerate(((port, other), (other, port))):
            if source not in drives:
                continue
            driving, idle = (np.s_[:, ports.index(each), drives.index(source)] for each in (source, receiver))
            if all(sweep.a[driving].all() for sweep in sweeps):
                a[:, 1 - column, column] = np.mean([sweep.a[idle] / sweep.a[driving] for sweep in sweeps], axis=0)
                b[:, 1 - column, column] = np.mean([sweep.b[idle] / sweep.a[driving] for sweep in sweeps], axis=0)
        if np.abs(b).max() > FILLER:
            leaked[other] = Waves(frequency, a, b, coherent=False)
    return leaked
