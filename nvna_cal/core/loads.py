"""What a perfect load would read, from a small unknown reflection that is moved along a precise line.

A sliding load draws a circle about the line's own reflection. An offset load gives two points of that circle, and the
angle between them is known. The readings of a slide are shaped (positions, points).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .arrays import Complex, Mask, Real, evenly
from .sol import correct_reflection

# How much the centre may magnify the error of a reading. Six even positions reach this on an arc of about 90°.
MOST_GAIN = 3.0
# The least |1 − z| for an offset with the round trip z: a turn of 40° to 320°.
LEAST_TURN = 0.68

LONGEST_TRAVEL = 1.5e-9  # s, round trip: over 20 cm
SEARCHED_POINTS = 64
# A circle is told from noise if its radius is this many times its scatter, and more than a bench drifts by.
CLEAR_OF_SCATTER = 5.0
SMALLEST_RADIUS = 0.002
# The mean cosine between the angles that were read and those of a steady travel. Noise gives under 0.5.
LEAST_COHERENCE = 0.7

MOST_ROUNDS = 20
SETTLED = 1e-14


class Circle(NamedTuple):
    """A circle at each point of a sweep, and the RMS distance of its readings from it."""

    centre: Complex
    radius: Real
    scatter: Real


def fit_circle(readings: Complex) -> Circle:
    """Fit |Γ − c|² = r² by linear least squares. Readings that hardly bend have their mean as the centre."""
    mean = readings.mean(axis=0)
    z = readings - mean
    power = np.abs(z) ** 2
    # The normal equations are p·c + q·c* = m.
    p, q, m = power.mean(axis=0), (z**2).mean(axis=0), (z * power).mean(axis=0)
    with np.errstate(all="ignore"):
        centre = (p * m - q * m.conj()) / (p**2 - np.abs(q) ** 2)
    centre = np.where(np.abs(centre) <= 2 * MOST_GAIN * np.sqrt(p), centre, 0)
    distances = np.abs(z - centre)
    return Circle(mean + centre, distances.mean(axis=0), distances.std(axis=0))


def offset_centre(readings: Complex, round_trip: Complex) -> Complex:
    """Return (Γ2 − z·Γ1)/(1 − z), for a load alone and behind a line whose S21·S12 is z."""
    alone, behind = readings
    with np.errstate(all="ignore"):
        centre = (behind - round_trip * alone) / (1 - round_trip)
    return np.asarray(np.where(np.abs(1 - round_trip) >= LEAST_TURN, centre, alone), dtype=complex)


def perfect_reading(
    readings: Complex, centre_of: Callable[[Complex], Complex], solve: Callable[[Complex], Complex]
) -> Complex:
    """Return the raw reading of the line's own reflection.

    The centre of the raw readings is off by about |Γ|²·|e11|. So the port is solved with a guess, the centre of the
    corrected readings is mapped back, and that is the next guess. `solve` gives the port's matrix for a guess.
    """
    guess: Complex = centre_of(readings)
    for _ in range(MOST_ROUNDS):
        matrix = solve(guess)
        with np.errstate(all="ignore"):
            centre = centre_of(np.array([correct_reflection(matrix, each) for each in readings]))
            better = (centre * matrix[:, 0, 0] - matrix[:, 1, 0]) / (matrix[:, 1, 1] - centre * matrix[:, 0, 1])
        last, guess = guess, np.where(np.isfinite(better), better, guess)
        if np.abs(guess - last).max() <= SETTLED * np.abs(readings).max():
            break
    return guess


def spread_enough(axis: Real, readings: Complex) -> Mask:
    """Find the points at which the positions of a slide lie far enough round their circle.

    Bunched readings cannot judge themselves, because their noise makes a small circle of its own. So the travel to
    each position is found where the circle is clear, and judges every point. `axis` is the frequency in Hz, or
    √(f² − fc²) in waveguide, and the `readings` are scaled so that a full reflection has about the size 1.
    """
    circle = fit_circle(readings)
    directions = np.exp(1j * np.angle(readings - circle.centre))
    is_clear = circle.radius > np.maximum(CLEAR_OF_SCATTER * circle.scatter, SMALLEST_RADIUS)
    clear = np.flatnonzero(is_clear & (_gain(directions) < MOST_GAIN) & (axis > 0))
    if not len(clear):
        return np.zeros(len(axis), dtype=bool)
    turns = directions / directions[0]
    sample = clear[evenly(len(clear), SEARCHED_POINTS)]
    delays = np.arange(-LONGEST_TRAVEL, LONGEST_TRAVEL, 1 / (16 * axis[sample[-1]]))
    delays = np.append(0.0, delays[np.argsort(np.abs(delays))])  # of travels that fit alike, the shortest comes first
    fits = (turns[:, sample] @ np.exp(2j * np.pi * np.outer(axis[sample], delays))).real
    expected = np.exp(-2j * np.pi * np.outer(delays[fits.round(6).argmax(axis=1)], axis))
    spread = _gain(expected) < MOST_GAIN
    if not spread.any():
        return spread
    is_travel = (turns / expected)[1:, spread].real.mean() > LEAST_COHERENCE
    return spread & bool(is_travel and np.median(circle.radius[spread]) > SMALLEST_RADIUS)


def _gain(directions: Complex) -> Real:
    """How much an error of the readings grows in the circle, from the unit vectors that point at them."""
    slopes = np.stack([directions.real.T, directions.imag.T, np.ones(directions.T.shape)], axis=-1)
    least = np.linalg.eigvalsh(slopes.transpose(0, 2, 1) @ slopes)[:, 0]
    gain: Real = 1 / np.sqrt(np.maximum(least, 1e-24))
    return gain
