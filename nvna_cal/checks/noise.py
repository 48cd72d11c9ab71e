"""Noise and loose connections, seen in repeated sweeps or in how rough a single trace is."""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..core.arrays import Index, Mask, Real, median, wrap
from ..core.sol import correct_reflection
from ..core.thru import Pair
from ..findings import Finding, Severity, thru_suspects
from ..run import Reading, Run
from ..run.readings import SwitchSource
from ..run.stages import PortData, SolvedThru
from ..units import listed
from .connections import DISTINCT
from .quality import NOISY, UNUSABLE, Band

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
        least = level * np.max([bounds.least for bounds in seen], axis=0)
        most = level * np.min([bounds.most for bounds in seen], axis=0)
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


SEATED = 0.001  # −60 dB: what a tight precision connector holds


def check_repeats(run: Run, data: PortData) -> Iterator[Finding]:
    """Find the frequencies at which a port's standards move from sweep to sweep. This works from the first one on."""
    readings = {name: run.reflects[data.port, name] for name in data.names}
    repeated = {name: reading for name, reading in readings.items() if len(reading.sweeps) > 1}
    if not repeated:
        return
    tracking = _rough_tracking(data)
    moves = {name: pooled(scatter(reading) / tracking) for name, reading in repeated.items()}
    moving = {name: _too_much(run.frequency, name, moves) for name in moves}
    names = sorted((name for name in moves if moving[name].any()), key=lambda name: -moves[name].mean())
    if names:
        yield _unstable(
            f"Port {data.port}: the {listed(names)} {'move' if len(names) > 1 else 'moves'}",
            Band(run.frequency, np.any([moving[name] for name in names], axis=0)),
            move=np.max([moves[name] for name in names], axis=0),
            suspects=tuple((data.port, name) for name in names),
        )


def _rough_tracking(data: PortData) -> Real:
    """The size of the tracking at each point, from the standards there are. It is infinite where they cannot tell."""
    tracking = np.zeros(len(data.measured[0]))
    for i, j in combinations(range(len(data.names)), 2):
        apart = np.abs(data.ideal[i] - data.ideal[j])
        usable = (apart > DISTINCT) & data.valid[i] & data.valid[j]
        estimate = np.abs(data.measured[i] - data.measured[j])[usable] / apart[usable]
        tracking[usable] = np.maximum(tracking[usable], estimate)
    if len(data.names) == 1:
        # Directivity is small beside the reading of a full reflection, so that reading stands in for the tracking.
        tracking = np.where(np.abs(data.ideal[0]) > 0.5, np.abs(data.measured[0]), 0)
    return np.where(tracking > 0, tracking, np.inf)


def _too_much(frequency: Real, name: str, moves: dict[str, Real]) -> Mask:
    noisy = moves[name] > NOISY
    others = [move for other, move in moves.items() if other != name]
    if not others:
        return noisy
    # Phase noise spares a load, so a standard is only compared with the noisiest of the others. A loose connection
    # moves a whole sweep, while chance lets single points stand out.
    loose = moves[name] > np.maximum(SEATED, 10 * np.max(others, axis=0))
    return noisy | loose if Band(frequency, loose).is_wide else noisy


def check_thru_repeats(run: Run, pair: Pair) -> Iterator[Finding]:
    """Find the frequencies at which a thru's transmission moves from sweep to sweep."""
    reading = run.thrus[pair]
    if len(reading.sweeps) < 2:
        return
    move = pooled(scatter(reading, receiver=1) / np.abs(reading.mean.b[:, 1, 0]))
    if band := Band(run.frequency, move > NOISY):
        yield _unstable(f"Ports {pair[0]} and {pair[1]}: the thru moves", band, move, thru_suspects(pair))


def _unstable(subject: str, band: Band, move: Real, suspects: tuple[tuple[int, str], ...]) -> Finding:
    severity: Severity = "error" if Band(band.frequency, move > UNUSABLE).is_wide else "warning"
    band = band.bridged()
    return Finding(
        severity,
        "unstable",
        f"{subject} by up to {move[band.marked].max():.2g} from sweep to sweep, at {band}. If one connection does "
        "this, tighten it, let the cable settle and measure it again. If all do, it is noise: narrow the IF bandwidth, "
        "or do not rely on those frequencies.",
        suspects,
        band.ranges,
    )
