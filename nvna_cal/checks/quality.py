"""How far each point of a solved port or thru can be trusted, which points are judged, and which a finding is about.

The noise comes from repeated sweeps, or else from how rough a single trace is.
"""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache, reduce
from typing import NamedTuple

import numpy as np

from ..core.arrays import Index, Mask, Real, evenly, median, quantile, wrap
from ..core.grid import Ranges, name_ranges, ranges_of, within
from ..core.sol import correct_reflection
from ..core.thru import Pair
from ..frozen import frozen
from ..run import Reading, Run
from ..run.readings import SwitchSource
from ..run.stages import PortData, SolvedThru

# Noise changes slowly along a sweep, so it is estimated in windows. Fewer points than this say too little.
FEWEST_POINTS = 12
WINDOW_POINTS = 24
MOST_WINDOWS = 32
# From the median size of third differences to the RMS of the complex noise behind them. They have 20 times the
# variance of a point, the median of their size is 0.6745 standard deviations, and a magnitude or a phase sees only one
# of the noise's two parts.
MEDIAN_TO_RMS = math.sqrt(2 / 20) / 0.6745
# A ripple at two points to the period passes for noise of this many times its amplitude.
RIPPLE_TO_RMS = 2.7
# One window gives the noise within a third, so the lowest of several estimates is too low by about this factor.
LOW_BY_CHANCE = 1.5
# Two sweeps give a point's scatter only within a factor of three. Nine points together give it within a half.
POOLED_POINTS = 9

# Two mismatches of 0.2 inside an error box make its tracking ripple by about this much.
LEAST_RIPPLE = 0.05
# In seconds: the round trip of 3 m of cable. It sets how fine a sweep must be to resolve that ripple.
LONGEST_ECHO = 30e-9
# Where ripple hides the noise, the receiver's floor is taken to lie 90 dB below the port's best tracking.
USUAL_FLOOR = 3e-5
# Noise of this size in corrected units changes no check, so it need not be known any better.
NEGLIGIBLE = 5e-4
# A solved S21 is the geometric mean of two readings, and so has this share of the noise of one.
THRU_SHARE = math.sqrt(0.5)
# A solved S11 holds the noise of the thru's reading and of the load's, and so twice that of S21.
MOST_REFLECTION_NOISE = 3.0

# How far the errors of a kit can move a corrected value: on a good bench, on a poor one, and on none.
GOOD_KIT = 0.03
POOR_KIT = 0.05
NO_KIT = 0.1
# The RMS noise, in corrected units, that is worth a warning. It is more than a good kit's own uncertainty, and a
# calibration with it is off by about 0.05 at the worst of a few hundred points.
NOISY = 0.01
UNUSABLE = 0.1  # −20 dB: no better than an uncorrected port
# Complex Gaussian noise passes 4 times its RMS once in 9 million points, and the RMS may be estimated a third low.
NOISE_PEAK = 6.0
# It cannot pass this many times its RMS over a quarter of a sweep.
WIDE_NOISE_PEAK = 2.0

# Beyond this, a kit error of 0.01 can become 0.05 in the result.
MOST_ERROR_GAIN = 5.0
# A wrong connection spoils most of a sweep, so a few hundred points show it as well as 100,000.
JUDGED_POINTS = 200
# Readings 30 dB weaker than the rest of the sweep, as below a coupler's band, may be mostly noise.
WEAK = 1 / 30

# A fault in less than this share of the span leaves a calibration that is of use elsewhere.
WIDE = 0.25


class Windows(NamedTuple):
    """Short runs of neighbouring points, spread over a sweep. Each stands for the points around it.

    `points` has the indices of each, shaped (windows, length), and `shares` how many points each stands for.
    """

    points: Index
    shares: Index

    def spread(self, per_window: Real) -> Real:
        """Give every point the value of its window, from `per_window` shaped (windows,) to shape (points,)."""
        return per_window.repeat(self.shares)


@lru_cache(maxsize=16)
def windows_for(count: int) -> Windows:
    """Lay windows over a sweep of `count` points."""
    number = min(max(count // WINDOW_POINTS, 1), MOST_WINDOWS)
    edges = np.linspace(0, count, number + 1).round().astype(np.intp)
    length = min(count, WINDOW_POINTS)
    starts = (edges[:-1] + edges[1:] - length) // 2
    return Windows(starts[:, None] + np.arange(length), np.diff(edges))


def _typical(rows: Real) -> Real:
    """The median along the last axis."""
    return np.sort(rows)[..., rows.shape[-1] // 2]


def _third_differences(rows: Real) -> Real:
    return rows[..., 3:] - rows[..., :-3] - 3 * (rows[..., 2:-1] - rows[..., 1:-2])


def _roughness(rows: Real) -> Real:
    """The RMS noise that would make each row as rough as it is.

    This is an upper bound, because a ripple that the sweep does not resolve looks the same. A median is taken, so that
    a resonance, a band switch or the start of a segment does not count.
    """
    return _typical(np.abs(_third_differences(rows))) * MEDIAN_TO_RMS


def apparent_noise(traces: Real) -> Real:
    """Return the RMS noise that `traces`, shaped (..., points), would pass for in each window."""
    return _roughness(traces[..., windows_for(traces.shape[-1]).points])


class NoiseBounds(NamedTuple):
    """The RMS noise of one reading in corrected units, in each window, as a corrected device shows it.

    The error boxes have been divided out of a corrected device, so it is smooth however they ripple.

    `least` is without what the device's own ripple can explain, and `most` is with it. Both are shaped (windows,).
    """

    least: Real
    most: Real


UNKNOWN_NOISE = NoiseBounds(least=np.zeros(1), most=np.full(1, np.inf))


def thru_noise(thru: SolvedThru, switch_source: SwitchSource) -> NoiseBounds:
    """Estimate the noise of both ports together, from the roughness of the solved thru between them."""
    if len(thru.s21) < FEWEST_POINTS:
        return UNKNOWN_NOISE
    points = windows_for(len(thru.s21)).points
    s21 = thru.s21[points]
    transmission, s11, s22 = np.abs(s21), np.abs(thru.unknown.s11[points]), np.abs(thru.unknown.s22[points])
    level = _typical(transmission)
    ripple = RIPPLE_TO_RMS * level * (s11 * s22).max(axis=1)
    # What a mismatch takes from the transmission it adds to the reflection, so their sum ripples only through loss.
    outgoing = np.sqrt(transmission**2 + (s11**2 + s22**2) / 2)
    most = _roughness(outgoing)
    least = most - ripple * np.abs(1 - _typical(outgoing) ** 2)
    if thru.root.doubt is None:
        # Millimetre-wave extenders have far more noise in phase than in magnitude.
        phase = wrap(2 * (np.angle(s21) - thru.root.line[points])) / 2  # of the root that is nearer to the line
        least = np.maximum(least, level * _roughness(phase) - ripple)
        most = np.maximum(most, least)
    if switch_source == "none":
        # Switch terms that are still in the data ripple far more in the reflection than in the transmission.
        least[_roughness(thru.unknown.s11[points].real) > MOST_REFLECTION_NOISE * most] = 0
    return NoiseBounds(np.maximum(least, 0) / THRU_SHARE, most / THRU_SHARE)


def empty_port_noise(data: PortData, empty: Reading) -> NoiseBounds:
    """Estimate the noise of a port that has all its standards in `data`, from its corrected `empty` reading."""
    if len(data.tracking) < FEWEST_POINTS:
        return UNKNOWN_NOISE
    points = windows_for(len(data.tracking)).points
    flat = points.ravel()
    size = np.abs(correct_reflection(data.matrix[flat], empty.mean.b[flat, 0, 0])).reshape(points.shape)
    most = _roughness(size)
    # It holds the noise of up to four readings. A device that was left on may ripple, unless it reflects fully.
    return NoiseBounds(least=np.where(_typical(size) > 0.8, most / 2, 0), most=most)


def receiver_floor(frequency: Real, data: PortData, seen: list[NoiseBounds]) -> Real:
    """Estimate a port's noise from single sweeps.

    `seen` is what its thrus and its empty port show. The result is RMS in raw units, shaped (points,). Divided by each
    point's own tracking, it shows single weak points too.
    """
    tracking = data.tracking
    if len(frequency) < FEWEST_POINTS:
        return np.full(len(frequency), USUAL_FLOOR * tracking.max())
    windows = windows_for(len(frequency))
    points = windows.points
    level = _typical(tracking[points])
    if seen:
        least = level * reduce(np.maximum, (bounds.least for bounds in seen))
        most = level * reduce(np.minimum, (bounds.most for bounds in seen))
    else:
        least = _roughness(tracking[points]) - level * _ripple(frequency, data, points)
        most = np.full(len(points), np.inf)
    # A receiver's floor is much the same all over, so the other windows speak for one in which ripple hides it.
    usual = max(median(least), USUAL_FLOOR * level.max())
    floor = np.minimum(np.maximum(least, usual), LOW_BY_CHANCE * most)
    if floor.max() > NEGLIGIBLE * tracking.min():
        # A thru's noise may be the other port's. And a wrong definition makes the tracking rough, but not the readings.
        readings = np.abs([measured[points] for measured in data.measured])
        own = np.minimum(_roughness(tracking[points]) / THRU_SHARE, _roughness(readings).min(axis=0))
        floor = np.minimum(floor, LOW_BY_CHANCE * own)
    return windows.spread(floor)


def _ripple(frequency: Real, data: PortData, points: Index) -> Real:
    """How much of the tracking's ripple can pass for noise in each window, relative to the tracking."""
    from_device = data.from_device[points]
    match = _typical(np.abs(data.matrix[:, 0, 1][points]) * from_device)
    directivity = _typical(np.abs(data.matrix[:, 1, 0][points]) * from_device / data.tracking[points])
    # The mismatches that echo inside the error box show at its two ends, as port match and as directivity.
    ripple = np.maximum(2 * match * np.clip(directivity, match, 1), LEAST_RIPPLE)
    step = (frequency[points[:, -1]] - frequency[points[:, 0]]) / (points.shape[1] - 1)
    unresolved: Real = np.minimum((2 * np.pi * step * LONGEST_ECHO) ** 3, 1)
    return ripple * unresolved


def scatter(reading: Reading, receiver: int = 0) -> Real:
    """Measure how much a raw ratio moves from sweep to sweep.

    It is the RMS distance of one sweep from the mean, shaped (points,), at the `receiver` with this position while the
    first port drives. The reading has two sweeps or more.
    """
    ratios = [sweep.b[:, receiver, 0] / sweep.a[:, 0, 0] for sweep in reading.sweeps]
    deviation: Real = np.std(ratios, axis=0, ddof=1)
    return deviation


def pooled(deviation: Real) -> Real:
    """Steady each point's `deviation`, shaped (points,), with those of its neighbours.

    Returns their RMS, but at most three times the point's own, so that one bad point does not spoil those beside it.
    """
    padded = np.pad(deviation**2, POOLED_POINTS // 2, mode="reflect")
    variance = np.convolve(padded, np.full(POOLED_POINTS, 1 / POOLED_POINTS), mode="valid")
    steadied: Real = np.minimum(np.sqrt(variance), 3 * deviation)
    return steadied


class Band(NamedTuple):
    """The `marked` points of a sweep, whose `frequency` is in Hz. It is true if there are any, and prints as ranges."""

    frequency: Real
    marked: Mask

    def __bool__(self) -> bool:
        return bool(self.marked.any())

    def __str__(self) -> str:
        return name_ranges(self.ranges)

    @property
    def ranges(self) -> Ranges:
        """The lowest and the highest frequency of each unbroken run of points, in Hz."""
        return ranges_of(self.frequency, self.marked)

    @property
    def is_wide(self) -> bool:
        """Whether it covers over a quarter of the span. This counts hertz, so that it does not depend on spacing."""
        steps = np.diff(self.frequency)
        if not steps.any():
            return bool(self.marked.mean() > WIDE)
        # The smaller of a point's two steps, so that the gap between two segments does not count.
        widths = np.minimum(np.append(steps, steps[-1]), np.append(steps[0], steps))
        if not widths.any():
            return bool(self.marked.mean() > WIDE)
        return bool(widths[self.marked].sum() > WIDE * widths.sum())

    def extended(self) -> "Band":
        """Return the band with each range longer by half at its upper end.

        A check sees only one part of a standard's error. That error turns and grows with frequency, so it goes on above
        the points at which it shows.
        """
        marked = self.marked.copy()
        for low, high in self.ranges:
            marked |= within(self.frequency, low, high + (high - low) / 2)
        return Band(self.frequency, marked)

    def bridged(self) -> "Band":
        """Return the band with its small gaps closed, for noise and ripple, which pass a limit only now and then."""
        points = np.flatnonzero(self.marked)
        longest_gap = max(3, len(self.marked) // 50)
        steps = np.diff(points)
        marked = self.marked.copy()
        for at in np.flatnonzero((steps > 1) & (steps <= longest_gap + 1)):
            marked[points[at] : points[at + 1]] = True
        return Band(self.frequency, marked)


@frozen(eq=False)
class Quality:
    """The errors that a sound bench may have at each point.

    `noise` is RMS, in corrected units. `error_gain` is how much an error in one standard grows in the result.
    """

    noise: Real
    error_gain: Real

    @cached_property
    def well_conditioned(self) -> Mask:
        """The points at which the standards lie far enough apart to be judged."""
        return self.error_gain <= MOST_ERROR_GAIN

    @property
    def can_be_judged(self) -> Mask:
        """The points that are neither ill-conditioned nor lost in noise. Those have findings of their own."""
        return self.well_conditioned & (self.noise < UNUSABLE)

    def relative_to(self, signal: Real) -> "Quality":
        """Return the quality of a change that is measured as a share of `signal`, which is shaped (points,)."""
        return Quality(self.noise / signal, self.error_gain)

    def exceeds(self, deviation: Real, kit_error: float, peak: float = NOISE_PEAK) -> Mask:
        """Find the points that are further off than the kit and the noise can explain.

        `kit_error` holds for standards as far apart as an ideal short, open and load, and the noise may reach `peak`
        times its RMS. Only points that can be judged are marked.
        """
        suspect = deviation > kit_error
        if not suspect.any():
            return suspect
        allowed = kit_error * np.maximum(self.error_gain, 1) + peak * self.noise
        return (deviation > allowed) & self.can_be_judged


class AssessedPort(NamedTuple):
    """A port that has all its standards, with the sizes of its error terms.

    `tracking` is |e10·e01|, `match` is |e11|, and `directivity` is |e00| over the tracking, each shaped (points,). Its
    connections are judged at the indices `strong_points`.
    """

    data: PortData
    tracking: Real
    match: Real
    directivity: Real
    quality: Quality
    strong_points: Index


def assess_port(run: Run, data: PortData, thrus: Sequence[NoiseBounds] = ()) -> AssessedPort:
    """Work out the sizes of a port's error terms, and its noise.

    The noise comes from repeated sweeps where every standard has them, and otherwise from the traces. There, the noise
    of its `thrus` tells noise from ripple better than the standards can.
    """
    beta, gamma, tracking = data.matrix[:, 0, 1], data.matrix[:, 1, 0], data.tracking
    readings = [run.reflects[data.port, name] for name in data.names]
    if all(len(reading.sweeps) > 1 for reading in readings):
        noise = np.max([_noise_of_mean(reading, tracking) for reading in readings], axis=0)
    else:
        seen = list(thrus)
        if data.port in run.readings.empty:
            seen.append(empty_port_noise(data, run.readings.empty[data.port]))
        noise = receiver_floor(run.frequency, data, seen) / tracking
    return AssessedPort(
        data,
        tracking,
        match=np.abs(beta) * data.from_device,
        directivity=np.abs(gamma) * data.from_device / tracking,
        quality=Quality(noise, data.error_gain),
        strong_points=strong_points(data),
    )


def _noise_of_mean(reading: Reading, tracking: Real) -> Real:
    noise: Real = pooled(scatter(reading) / tracking) / np.sqrt(len(reading.sweeps))
    return noise


def joined(first: Quality, second: Quality) -> Quality:
    """Return the quality of a measurement between two ports, whose own qualities are `first` and `second`."""
    return Quality(np.maximum(first.noise, second.noise), np.maximum(first.error_gain, second.error_gain))


class AssessedThru(NamedTuple):
    """A solved thru, with the sizes of its S-parameters.

    `transmission`, `s11` and `s22` are those sizes, and `noise` is the RMS noise on S21, each shaped (points,). The
    `quality` has the noise of its worst S-parameter, and the conditioning of its worse port.
    """

    solved: SolvedThru
    first: AssessedPort
    second: AssessedPort
    transmission: Real
    s11: Real
    s22: Real
    noise: Real
    quality: Quality

    @property
    def frequency(self) -> Real:
        """The sweep, in Hz."""
        return self.solved.unknown.frequency

    @property
    def pair(self) -> Pair:
        """The numbers of its ports."""
        return self.first.data.port, self.second.data.port

    @property
    def where(self) -> str:
        """The start of a message about it."""
        return f"Ports {self.pair[0]} and {self.pair[1]}"

    def beyond(self, deviation: Real, kit_error: float) -> Band:
        """Return the points at which a `deviation` is more than a `kit_error` and noise explain. See `Quality`."""
        # A fault can make the thru ripple so that it passes for noise, and must not hide behind that.
        band = Band(self.frequency, self.quality.exceeds(deviation, kit_error, WIDE_NOISE_PEAK))
        if not band or band.is_wide:
            return band
        return Band(self.frequency, self.quality.exceeds(deviation, kit_error))


def assess_thru(thru: SolvedThru, first: AssessedPort, second: AssessedPort, seen: NoiseBounds) -> AssessedThru:
    """Work out the sizes of a thru's S-parameters, and its noise from that of its ports and that `seen` in itself."""
    # A pad on one port weakens its reflection twice, but the transmission only once.
    from_ports = np.sqrt(first.quality.noise * second.quality.noise)
    noise = THRU_SHARE * np.maximum(from_ports, windows_for(len(from_ports)).spread(seen.least))
    of_ports = joined(first.quality, second.quality)
    return AssessedThru(
        thru,
        first,
        second,
        transmission=np.abs(thru.s21),
        s11=np.abs(thru.unknown.s11),
        s22=np.abs(thru.unknown.s22),
        noise=noise,
        quality=Quality(np.maximum(of_ports.noise, noise), of_ports.error_gain),
    )


def strong_points(data: PortData) -> Index:
    """Sample a port's sweep, leaving out the points at which noise alone could look like a wrong connection.

    Returns at least one index.
    """
    some = evenly(len(data.measured[0]), JUDGED_POINTS)
    level = np.abs([measured[some] for measured in data.measured]).max(axis=0)
    strong: Index = some[level >= WEAK * quantile(level, 0.9)]
    return strong


def well_conditioned(points: Index, *ports: PortData) -> Index:
    """Keep those of the `points` at which the standards of all `ports` lie apart, or all if that would leave none."""
    good = points
    for data in ports:
        good = good[data.error_gain[good] <= MOST_ERROR_GAIN]
    return good if len(good) else points
