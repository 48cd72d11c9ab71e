"""What a compression counts from, and the level at which a gain has fallen that far."""

from typing import Literal, NamedTuple

import numpy as np

from ..errors import InputError
from ..units import is_number
from .arrays import Real

Gain = Literal["power", "transducer"]
Reference = Literal["small-signal", "peak"] | float  # a number is a level of the sweep, in dBm

FLAT = 0.1  # dB; a gain that lies further from the small-signal gain is compressed, expanded or noisy
LEAST_SPAN = 1.9  # dB; closer levels would magnify their noise on the way to zero power
MOST_SPAN = 10.0  # dB
MOST_FITTED_CHANGE = 0.3  # dB; beyond it, the fifth order shows
NOISY_STEP = 0.5  # dB; noise falls and rises again by more at about every fourth level


class Basis(NamedTuple):
    """What a compression is that of: a `gain`, and the `reference` that it counts from. It prints as words.

    Attributes
    ----------
    gain : {"power", "transducer"}
        Pout/Pin, or Pout/|a1|².
    reference : {"small-signal", "peak"} or float
        The small-signal gain, the highest gain, or the gain at this level of the sweep in dBm.
    """

    gain: Gain
    reference: Reference

    def __str__(self) -> str:
        words = {"small-signal": "its small-signal value", "peak": "its peak"}
        start = words[self.reference] if isinstance(self.reference, str) else f"its value at {self.reference:g} dBm"
        return f"the {self.gain} gain from {start}"


def require_choices(gain: object, reference: object) -> None:
    """Raise an InputError unless each of `gain` and `reference` is one of its choices, or None."""
    if gain is not None and not (isinstance(gain, str) and gain in ("power", "transducer")):
        raise InputError(f"The gain is 'power' or 'transducer', not {gain!r}.")
    is_word = isinstance(reference, str) and reference in ("small-signal", "peak")
    if not (reference is None or is_word or is_number(reference)):
        raise InputError(f"Compression counts from 'small-signal', 'peak' or a level in dBm, not {reference!r}.")


def small_signal_gain(drive_dbm: Real, gain_db: Real) -> float | None:
    """Extrapolate the gain at the lowest levels to zero power, or return None if they are too few or it is not flat.

    While the third order dominates, the gain in dB is a straight line over the power in watts. The first level's gain
    would not do: 20 dB below the 1 dB point it has fallen by 0.01 dB, which moves that point by 0.05 dB.
    """
    rise = drive_dbm - drive_dbm[0]
    if not (rise >= LEAST_SPAN).any():
        return None
    is_low = (rise <= MOST_SPAN) & (np.abs(gain_db - gain_db[0]) <= MOST_FITTED_CHANGE)
    count = max(int(np.cumprod(is_low).sum()), int(np.argmax(rise >= LEAST_SPAN)) + 1)
    power, gain = 10 ** (rise[:count] / 10), gain_db[:count]
    if not np.isfinite(gain).all():
        return None
    line = np.polynomial.Polynomial.fit(power, gain, 1)
    if abs(line(0) - gain[0]) > FLAT or np.abs(line(power) - gain).max() > FLAT:
        return None
    return float(line(0))


def is_noise(output_dbm: Real) -> bool:
    """Tell whether an output jumps about as the drive rises. The gain of noise falls too, but does not compress."""
    steps = np.diff(output_dbm)
    dips = int(((steps[:-1] < -NOISY_STEP) & (steps[1:] > NOISY_STEP)).sum())
    return dips > max(1, len(output_dbm) / 10)


def first_crossing(level: Real, values: Real, target: float, start: float) -> float | None:
    """Find the first `level` beyond `start` at which `values` rise to a `target`, or None. Nothing is extrapolated."""
    above = int(np.argmax((values >= target) & (level > start)))
    if above == 0 or np.isnan(values[above - 1]):
        return None
    between = np.linspace(max(level[above - 1], start), level[above], 1001)
    curve = _cubic_near(level, values, between[500])(between)
    return float(np.interp(target, np.maximum.accumulate(curve), between))


def interpolated(level: Real, values: Real, at: float) -> float:
    """Return `values`, which are given at each rising `level`, `at` a level between those. NaN if a neighbour is."""
    if np.isnan(np.interp(at, level, values)):
        return np.nan
    return float(_cubic_near(level, values, at)(at))


def _cubic_near(level: Real, values: Real, at: float) -> "np.polynomial.Polynomial":
    """Through two points on either side, as far as there are any. A straight line would miss 0.02 dB in 1 dB steps."""
    known = np.isfinite(values)
    level, values = level[known], values[known]
    above = int(np.searchsorted(level, at))
    near = slice(max(above - 2, 0), above + 2)
    if len(level[near]) == 1:
        return np.polynomial.Polynomial(values[near])
    return np.polynomial.Polynomial.fit(level[near], values[near], len(level[near]) - 1)
