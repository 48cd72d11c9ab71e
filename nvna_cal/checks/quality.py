"""How far each point of a solved port or thru can be trusted, which points are judged, and which a finding is about."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core.arrays import Index, Mask, Real, evenly, quantile
from ..core.grid import Ranges, name_ranges, ranges_of, within
from ..core.thru import Pair
from ..frozen import frozen
from ..run import Reading, Run
from ..run.stages import PortData, SolvedThru
from .noise import THRU_SHARE, NoiseBounds, empty_port_noise, pooled, receiver_floor, scatter, windows_for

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
