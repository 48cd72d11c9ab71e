"""Resonances of a standard, seen as sharp peaks where a sound calibration is smooth.

A worn or dirty standard absorbs at some frequency. A short or an open then reflects less than its definition, so the
tracking comes out too small and the thru's transmission too large. A load reflects more, which moves the directivity
and the thru's reflections. Such a peak shows even when the thru has so much loss that it stays passive.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...core.arrays import Index, Mask, Real
from ...findings import Finding
from ...run import Run
from ..quality import FEWEST_POINTS, LEAST_RIPPLE, AssessedPort, AssessedThru, Band, Quality
from .port import all_standards

# The errors of a sound kit change slowly with frequency, so a peak of this height is not one of them.
HEIGHT = 0.02
# The sweep is cut into blocks 2.5% wide, and each is compared with the second to the eighth block on either side.
# From 5% off its centre on, a resonance with a Q of 20 has fallen to a fifth.
BLOCK_WIDTH = 0.025
NEAREST = 2
FARTHEST = 8
FEWEST_BLOCKS = 40  # a narrow sweep gets narrower blocks
# A resonating load also lowers the solved transmission, but by less than this, in nepers. A deeper notch is real.
OWN_NOTCH = 0.2
FEWEST_FOR_SPIKES = 7  # points, so that each has a neighbour to show what is usual


def check_thru_resonance(thru: AssessedThru) -> Iterator[Finding]:
    """Find peaks in a solved `thru`, and single points that leave its curve."""
    if band := Band(thru.frequency, _peaks(thru) | _spikes(thru)):
        yield Finding(
            "warning",
            "resonance",
            f"{thru.where}: the solved thru has a sharp peak at {band}. Unless the thru itself "
            "resonates there, a standard does, or a reading was disturbed. Inspect and clean the standards and "
            "measure them again, or do not rely on those frequencies.",
            ranges=band.ranges,
        )


def _peaks(thru: AssessedThru) -> Mask:
    frequency, quality = thru.frequency, thru.quality
    log_transmission = np.log(thru.transmission)
    reflection = np.maximum(thru.s11, thru.s22)
    traces = np.array([log_transmission, reflection])
    around = _surroundings(frequency, traces)
    if len(frequency) < FEWEST_POINTS or (around.tops - around.levels).max() <= HEIGHT:
        return np.zeros(len(frequency), dtype=bool)
    heights = around.heights(traces)
    tops = quality.relative_to(thru.transmission).exceeds(heights[0], HEIGHT) | quality.exceeds(heights[1], HEIGHT)
    # The pass band of a filter is a peak too, and so is the reflection at a notch.
    loss = -log_transmission[None]
    notch = _surroundings(frequency, loss).heights(loss)[0] > OWN_NOTCH
    own = _near(frequency, notch | (reflection > 0.7))
    return _with_skirts(tops & ~own, heights.max(axis=0) > 0)


def _spikes(thru: AssessedThru) -> Mask:
    """Points that lie off the curve through their two neighbours, in any direction, where those around do not."""
    transmission = thru.transmission
    spikes = np.zeros(len(transmission), dtype=bool)
    if len(transmission) < FEWEST_FOR_SPIKES:
        return spikes
    # On even steps, S21[k−1]·S21[k+1] equals S21[k]² for any delay and loss. Squaring takes out the sign.
    squared = thru.solved.s21**2
    middle = squared[1:-1] ** 2
    bend = np.abs(squared[:-2] * squared[2:] - middle) / (4 * (transmission[1:-1] ** 2) ** 2)
    # Near DC a cable's skin effect bends the curve at the second point, by less than it loses over the next few.
    bend[0] -= abs(math.log(transmission[2] / transmission[4]))
    if bend.max() < HEIGHT:
        return spikes
    # Where the steps change, a spike must lie above both its neighbours or below both.
    rises = np.diff(np.log(transmission))
    turn = np.where(rises[:-1] * rises[1:] < 0, np.minimum(np.abs(rises[:-1]), np.abs(rises[1:])), 0)
    steps = np.diff(thru.frequency)
    even = np.abs(np.diff(steps)) < 0.1 * steps[1:]
    height = np.maximum(_beyond_usual(turn), np.where(even, _beyond_usual(bend), 0))
    relative = thru.quality.relative_to(transmission)
    # A noisy or ill-conditioned neighbour bends the curve as well.
    of_three = Quality(_worst_of_three(relative.noise), _worst_of_three(relative.error_gain))
    spikes[1:-1] = of_three.exceeds(height, HEIGHT)
    return spikes


def _worst_of_three(values: Real) -> Real:
    return np.maximum(np.maximum(values[:-2], values[2:]), values[1:-1])


def _beyond_usual(bend: Real) -> Real:
    """A spike bends the curve at its two neighbours as well, so the three points beyond each show what is usual."""
    padded = np.pad(bend, 4)
    usual = np.max([padded[offset : offset + len(bend)] for offset in (0, 1, 2, 6, 7, 8)], axis=0)
    beyond: Real = bend - 3 * usual
    return beyond


def _with_skirts(tops: Mask, raised: Mask) -> Mask:
    """Each unbroken run of raised points that holds a top."""
    run_number = np.cumsum(~raised)
    return raised & np.isin(run_number, run_number[tops])


def check_port_resonance(run: Run, port: AssessedPort) -> Iterator[Finding]:
    """Find dips in the tracking and peaks in the directivity or match of a port that has no thru to judge it by."""
    frequency = run.frequency
    if len(frequency) < FEWEST_POINTS:
        return
    # A load's error adds to the directivity and to the match, and may cancel part of either.
    traces = np.array([-np.log(port.tracking), port.directivity, port.match])
    # Unlike a solved thru, the error terms hold every echo of the analyser and its cable, which now and then add up.
    heights = _surroundings(frequency, traces).heights(traces).max(axis=0)
    tops = port.quality.exceeds(heights - LEAST_RIPPLE, HEIGHT)
    if band := Band(frequency, _with_skirts(tops, heights > 0)):
        yield Finding(
            "warning",
            "resonance",
            f"Port {port.data.port}: the error terms have a sharp peak at {band}. A standard, the cable or a fixture "
            "resonates there, or a reading was disturbed. Inspect and clean the standards and measure them again, or "
            "do not rely on those frequencies.",
            all_standards(port.data),
            band.ranges,
        )


class _Surroundings(NamedTuple):
    """The first point of each block, and for each trace the block's top and the level above which it is a peak."""

    starts: Index
    tops: Real
    levels: Real

    def heights(self, traces: Real) -> Real:
        """How far each point lies above its level."""
        return traces - self.levels.repeat(np.diff(self.starts, append=traces.shape[1]), axis=1)


def _surroundings(frequency: Real, traces: Real) -> _Surroundings:
    """Find the level above which each point is a peak.

    A point must top both its shoulders, which a slope or a step at a band switch does not. It must do so by more than
    the quieter shoulder varies, which a ripple does not.

    The `traces` are shaped (traces, points).
    """
    starts = _block_starts(frequency)
    tops = np.maximum.reduceat(traces, starts, axis=1)
    bottoms = np.minimum.reduceat(traces, starts, axis=1)
    highest_below, highest_above = _shoulders(tops, np.maximum)
    lowest_below, lowest_above = _shoulders(bottoms, np.minimum)
    below, above = highest_below - lowest_below, highest_above - lowest_above
    variation = np.minimum(below, above)
    # A shoulder that the end of the sweep cuts short says nothing about ripple.
    for end in (slice(None, FARTHEST), slice(-FARTHEST, None)):
        variation[:, end] = np.maximum(below[:, end], above[:, end])
    return _Surroundings(starts, tops, np.maximum(highest_below, highest_above) + variation)


def _shoulders(blocks: Real, extreme: np.ufunc) -> tuple[Real, Real]:
    """The extreme of the shoulder below each block, and of that above. The end blocks stand in for any beyond them."""
    count, width = blocks.shape[1], FARTHEST - NEAREST + 1
    padded = blocks.take(np.arange(-FARTHEST, count + FARTHEST), axis=1, mode="clip")
    running = extreme.reduce([padded[:, shift : shift + count + FARTHEST + NEAREST] for shift in range(width)])
    return running[:, :count], running[:, -count:]


def _block_starts(frequency: Real) -> Index:
    low, high = math.log(max(frequency[0], 1.0)), math.log(max(frequency[-1], 1.0))
    count = max(int((high - low) / BLOCK_WIDTH), FEWEST_BLOCKS)
    edges = np.exp(low + (high - low) / count * np.arange(1, count))
    starts: Index = np.concatenate([[0], frequency[:-1].searchsorted(edges)])
    is_new: Mask = np.concatenate([[True], starts[1:] > starts[:-1]])
    return starts[is_new]


def _near(frequency: Real, marked: Mask) -> Mask:
    """The points within a shoulder's reach of a marked one."""
    reach = 1 + BLOCK_WIDTH * FARTHEST
    centres = frequency[marked]
    near: Mask = centres.searchsorted(frequency * reach, "right") > centres.searchsorted(frequency / reach)
    return near
