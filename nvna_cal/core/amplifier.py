"""An amplifier's figures, from its waves at rising levels."""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..units import hertz, is_number
from . import absolute
from .arrays import Complex, Real

INPUT, OUTPUT = 0, 1  # positions on the waves' last axis

FLAT = 0.1  # dB; a gain that lies further from the small-signal gain is compressed, expanded or noisy
LEAST_SPAN = 1.9  # dB; closer levels would magnify their noise on the way to zero power
MOST_SPAN = 10.0  # dB
MOST_FITTED_CHANGE = 0.3  # dB; beyond it, the fifth order shows


@dataclass(frozen=True)
class CompressionPoint:
    """Where the power gain has fallen by some dB from the small-signal gain.

    Attributes
    ----------
    level_dbm : float
        The level of the sweep.
    incident_dbm, input_dbm, output_dbm : float
        The power that arrives at the input, that goes into it, and that the load takes.
    """

    level_dbm: float
    incident_dbm: float
    input_dbm: float
    output_dbm: float


@dataclass(frozen=True, eq=False)
class AmplifierResponse:
    """An amplifier's waves at the reference planes, and the figures that follow from them.

    Each figure has one value for each level, and is that of the fundamental unless it says otherwise. A figure in dB
    is NaN where its power is zero, or flows the other way.

    Attributes
    ----------
    frequency : real, shape (harmonics,)
        The fundamental and its multiples, in Hz.
    level_dbm : real, shape (levels,)
        The levels that were asked for, as far as they were measured.
    a, b : complex, shape (levels, harmonics, 2)
        The waves into and out of the input and the output, as RMS values in √W.
    dc_volts, dc_amps : real, shape (levels, supplies)
        What each DC supply gave. There are no supplies if none was read.
    """

    frequency: Real
    level_dbm: Real
    a: Complex
    b: Complex
    dc_volts: Real
    dc_amps: Real

    @property
    def incident_dbm(self) -> Real:
        """The power that arrives at the input, |a1|²."""
        return _dbm(np.abs(self.a[:, 0, INPUT]) ** 2)

    def __repr__(self) -> str:
        return f"<AmplifierResponse at {hertz(self.frequency[0])}, {len(self.level_dbm)} levels>"

    @property
    def input_dbm(self) -> Real:
        """The power that goes into the input, Pin = |a1|² − |b1|²."""
        return _dbm(self._absorbed(INPUT)[:, 0])

    @property
    def output_dbm(self) -> Real:
        """The power that the load takes, Pout = |b2|² − |a2|²."""
        return _dbm(-self._absorbed(OUTPUT)[:, 0])

    @property
    def gain_db(self) -> Real:
        """The power gain, Pout/Pin."""
        return self.output_dbm - self.input_dbm

    @property
    def transmission(self) -> Complex:
        """The ratio b2/a1, which is the large-signal S21 into this load."""
        return _ratio(self.b[:, 0, OUTPUT], self.a[:, 0, INPUT])

    @property
    def am_pm_deg(self) -> Real:
        """How far the phase of b2/a1 has moved since the first level, in degrees."""
        phase = np.unwrap(np.angle(self.transmission))
        degrees: Real = np.degrees(phase - phase[0])
        return degrees

    @property
    def input_reflection(self) -> Complex:
        """The reflection of the input, b1/a1."""
        return _ratio(self.b[:, 0, INPUT], self.a[:, 0, INPUT])

    @property
    def load_reflection(self) -> Complex:
        """The reflection that the output sees, a2/b2, shaped (levels, harmonics)."""
        return _ratio(self.a[..., OUTPUT], self.b[..., OUTPUT])

    @property
    def harmonics_dbc(self) -> Real:
        """Pout at each harmonic over that at the fundamental, shaped (levels, harmonics). The first column is 0."""
        return _dbm(-self._absorbed(OUTPUT)) - self.output_dbm[:, None]

    @property
    def drive_harmonics_dbc(self) -> Real:
        """The same for the wave that arrives at the input. The amplifier passes these harmonics on with its own."""
        return _dbm(np.abs(self.a[..., INPUT]) ** 2) - self.incident_dbm[:, None]

    @property
    def dc_watts(self) -> Real:
        """The power of all supplies, Pdc. It is NaN if they were not read, or give none."""
        watts = (self.dc_volts * self.dc_amps).sum(axis=1)
        return np.where(watts > 0, watts, np.nan)

    @property
    def efficiency_percent(self) -> Real:
        """The efficiency, Pout/Pdc."""
        return -100 * self._absorbed(OUTPUT)[:, 0] / self.dc_watts

    @property
    def pae_percent(self) -> Real:
        """The power-added efficiency, (Pout − Pin)/Pdc."""
        return self.efficiency_percent - 100 * self._absorbed(INPUT)[:, 0] / self.dc_watts

    @property
    def small_signal_gain_db(self) -> float | None:
        """The power gain extrapolated to zero power, or None unless it is flat within 0.1 dB at the first levels."""
        return _small_signal_gain(self.input_dbm, self.gain_db)

    @property
    def compression_db(self) -> Real:
        """How far the gain lies below the small-signal gain. It is NaN if there is none."""
        reference = self.small_signal_gain_db
        return (np.nan if reference is None else reference) - self.gain_db

    @property
    def p1db(self) -> CompressionPoint | None:
        """The 1 dB compression point, or None. See `compression_point`."""
        return self.compression_point(1)

    @property
    def p3db(self) -> CompressionPoint | None:
        """The 3 dB compression point, or None. See `compression_point`."""
        return self.compression_point(3)

    def compression_point(self, db: float) -> CompressionPoint | None:
        """Find where the gain first falls some way below the small-signal gain, between the measured levels.

        Parameters
        ----------
        db : float
            The compression, in dB.

        Returns
        -------
        CompressionPoint or None
            None if the sweep does not get that far, or has no small-signal gain.

        Raises
        ------
        InputError
            If `db` is not a number above 0.
        """
        if not is_number(db) or db <= 0:
            raise InputError(f"A compression is a number of dB above 0, such as 1, not {db!r}.")
        level = _first_crossing(self.level_dbm, self.compression_db, db)
        if level is None:
            return None
        powers = (self.incident_dbm, self.input_dbm, self.output_dbm)
        return CompressionPoint(level, *(_interpolated(self.level_dbm, power, level) for power in powers))

    def _absorbed(self, side: int) -> Real:
        """Watts into one side of the amplifier, shaped (levels, harmonics)."""
        watts: Real = np.abs(self.a[..., side]) ** 2 - np.abs(self.b[..., side]) ** 2
        return watts


def _dbm(watts: Real) -> Real:
    return absolute.dbm(np.where(watts > 0, watts, np.nan))


def _ratio(numerator: Complex, denominator: Complex) -> Complex:
    with np.errstate(all="ignore"):
        return numerator / denominator


def _small_signal_gain(input_dbm: Real, gain_db: Real) -> float | None:
    """Extrapolate the gain at the lowest levels to zero power.

    While the third order dominates, the gain in dB is a straight line over the power in watts. The first level's gain
    would not do: 20 dB below the 1 dB point it has fallen by 0.01 dB, which moves that point by 0.05 dB.

    Parameters
    ----------
    input_dbm, gain_db : real, shape (levels,)
        At rising levels.

    Returns
    -------
    float or None
        In dB. None if the levels are too few, or if the gain is not flat at the first of them.
    """
    rise = input_dbm - input_dbm[0]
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


def _first_crossing(level: Real, values: Real, target: float) -> float | None:
    """Find the level at which `values` first rise to a `target`. Nothing is extrapolated.

    Parameters
    ----------
    level, values : real, shape (levels,)
        The levels rise.
    target : float

    Returns
    -------
    float or None
        None unless a level below the target is followed by one that reaches it.
    """
    above = int(np.argmax(values >= target))
    if above == 0 or np.isnan(values[above - 1]):
        return None
    between = np.linspace(level[above - 1], level[above], 1001)
    curve = _cubic_near(level, values, between[500])(between)
    return float(np.interp(target, np.maximum.accumulate(curve), between))


def _interpolated(level: Real, values: Real, at: float) -> float:
    """Return `values`, which are given at each rising `level`, `at` a level between those."""
    return float(_cubic_near(level, values, at)(at))


def _cubic_near(level: Real, values: Real, at: float) -> "np.polynomial.Polynomial":
    """Through two points on either side, as far as there are any. A straight line would miss 0.02 dB in 1 dB steps."""
    known = np.isfinite(values)
    level, values = level[known], values[known]
    above = int(np.searchsorted(level, at))
    near = slice(max(above - 2, 0), above + 2)
    return np.polynomial.Polynomial.fit(level[near], values[near], len(level[near]) - 1)
