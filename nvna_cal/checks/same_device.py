"""A device that is measured again, against what the same calibration made of it when it was new."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Complex, Mask, Real, median
from ..findings import Finding
from ..units import hertz, ports_named
from .closing import MOST_REST, MOST_TURN, OTHER_THING, Change
from .quality import NOISE_PEAK, Band

LEAST_TRANSMISSION = 1e-3  # a change below −60 dB may be leakage
# The turn of one reflection shows a cable to be the cause, or to be steady, if it fits to this share of the whole.
ATTRIBUTED = 0.25
STRONG = 0.3  # a reflection that shows a moved cable by itself


class Repeat(NamedTuple):
    """Corrected S-parameters on some `ports`, as they are `now` and were `then`, shaped (points, ports, ports).

    `noise` is the RMS noise of their difference, shaped (points,).
    """

    ports: tuple[int, ...]
    frequency: Real
    now: Complex
    then: Complex
    noise: Real

    @property
    def is_other_device(self) -> bool:
        """Whether the sizes differ so much that no drift can be the cause."""
        now, then = np.abs(self.now), np.abs(self.then)
        floor = np.where(np.eye(len(self.ports)), 0.5, 10 * LEAST_TRANSMISSION + NOISE_PEAK * self.noise[:, None, None])
        return bool(np.median(np.abs(now - then) / np.maximum(np.maximum(now, then), floor), axis=0).max() > 0.5)

    def change(self, row: int, column: int) -> Change:
        """Return the change of one S-parameter."""
        return Change(self.frequency, self.now[:, row, column], self.then[:, row, column], self.noise)


def check_same_device(repeat: Repeat, name: str) -> list[Finding]:
    """Find where a device with this `name` misses its earlier values by more than a cable's turn of 2.9° would."""
    size = np.abs(repeat.then)
    reflection_limit = MOST_REST + (MOST_TURN - MOST_REST) * size
    limit = np.where(np.eye(len(repeat.ports)), reflection_limit, LEAST_TRANSMISSION + MOST_TURN / 2 * size)
    miss = np.abs(repeat.now - repeat.then)
    share = miss / (limit + NOISE_PEAK * repeat.noise[:, None, None])
    point, row, column = np.unravel_index(share.argmax(), share.shape)
    worst = (
        f"S{repeat.ports[row]}{repeat.ports[column]} of {name} has changed by {miss[point, row, column]:.2g} at "
        f"{hertz(repeat.frequency[point])}"
    )
    band = Band(repeat.frequency, share.max(axis=(1, 2)) > 1)
    if not band:
        message = f"At worst, {worst}, which is {share.max():.0%} of its limit."
        return [Finding("info", "device-repeats", message, ports=repeat.ports)]
    ports = _ports_to_blame(repeat, share.max(axis=0) > 1)
    redo = ",".join(map(str, ports))
    message = (
        f"{ports_named(ports).capitalize()}: {worst} since the calibration. Check its connections and the cables and "
        f"check again, or take {ports_named(ports)} again (calibrate --reuse CAL --redo {redo})."
    )
    places = np.ndindex(share.shape[1:])
    is_delay = not any(repeat.change(row, column).beyond(limit[:, row, column]) for row, column in places)
    return [Finding("error", "check-failed", message, ranges=() if is_delay else band.bridged().ranges, ports=ports)]


def weakly_tested(repeat: Repeat) -> list[int]:
    """Return the ports whose reflection is too weak to show a moved cable by itself."""
    return [port for at, port in enumerate(repeat.ports) if median(np.abs(repeat.then[:, at, at])) < STRONG]


def _ports_to_blame(repeat: Repeat, failed: Mask) -> tuple[int, ...]:
    """`failed` marks the S-parameters. A transmission blames both of its ports, unless their reflections tell."""
    blamed = set()
    for row, column in zip(*np.nonzero(failed), strict=True):
        blamed |= {int(row)} if row == column else _ends_to_blame(repeat, int(row), int(column))
    return tuple(sorted(repeat.ports[position] for position in blamed))


def _ends_to_blame(repeat: Repeat, first: int, second: int) -> set[int]:
    path = repeat.change(first, second)
    both = 2 * path.delay  # a transmission passes each cable once
    if median(path.rest) < OTHER_THING * median(np.abs(path.now - path.then)):
        for moved, steady in ((first, second), (second, first)):
            misses = repeat.change(moved, moved).delay - both, repeat.change(steady, steady).delay
            if np.abs(misses).max() < ATTRIBUTED * abs(both):
                return {moved}
    return {first, second}
