"""An amplifier's figures from its waves at rising levels: its gains, its compression, and what its supplies give."""

import re
from collections.abc import Sequence
from dataclasses import field
from typing import Literal, NamedTuple

import numpy as np

from ..errors import InputError
from ..frozen import frozen
from ..units import hertz, is_number
from . import absolute
from .arrays import Complex, Real

INPUT, OUTPUT = 0, 1  # the sides of an amplifier, as positions among its ports

_SIDES = {
    **dict.fromkeys(("gate", "base", "input", "in", "vg", "vgs", "vgg", "vb", "vbe", "vbb"), INPUT),
    **dict.fromkeys(("drain", "collector", "output", "out", "vd", "vds", "vdd", "vc", "vce", "vcc"), OUTPUT),
}
HOW_TO_NAME = "Name the output's supply drain, collector or output, and the input's gate, base or input."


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


_USUAL = Basis("power", "small-signal")


@frozen
class CompressionPoint:
    """Where a gain has fallen by some dB.

    Attributes
    ----------
    level_dbm : float
        The level of the sweep.
    incident_dbm, input_dbm, output_dbm : float
        The power that arrives at the input, that goes into it, and that the load takes.
    basis : Basis
        Which `gain` has fallen, and from which `reference`.
    """

    level_dbm: float
    incident_dbm: float
    input_dbm: float
    output_dbm: float
    basis: Basis = _USUAL


@frozen(eq=False)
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
    supplies : tuple of str
        Their names, if they have any.
    gain : {"power", "transducer"} or None
        The gain whose compression is given. None takes the power gain, unless the input reflects more than it gets.
    compression_from : {"small-signal", "peak"}, float or None
        What compression counts from. A number is a level of the sweep in dBm. None takes the small-signal gain, and
        the peak if there is none, or if only the peak gives a 1 dB point.
    """

    frequency: Real
    level_dbm: Real
    a: Complex
    b: Complex
    dc_volts: Real
    dc_amps: Real
    supplies: tuple[str, ...] = field(default=(), kw_only=True)
    gain: Gain | None = field(default=None, kw_only=True)
    compression_from: Reference | None = field(default=None, kw_only=True)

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
    def transducer_gain_db(self) -> Real:
        """The transducer gain from a matched source, Gt = Pout/|a1|²."""
        return self.output_dbm - self.incident_dbm

    @property
    def saturated_dbm(self) -> float:
        """The highest Pout of the sweep. It is the saturated power if the output has stopped rising."""
        return float(np.fmax.reduce(self.output_dbm))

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
    def drain_efficiency_percent(self) -> Real:
        """Pout over the power of the output's supply alone. It is NaN if no supply is known to feed the output."""
        position = feeding(self.supplies, self.dc_volts.shape[1]).get(OUTPUT)
        if position is None:
            return np.full(len(self.level_dbm), np.nan)
        watts = self.dc_volts[:, position] * self.dc_amps[:, position]
        return -100 * self._absorbed(OUTPUT)[:, 0] / np.where(watts > 0, watts, np.nan)

    @property
    def pae_percent(self) -> Real:
        """The power-added efficiency, (Pout − Pin)/Pdc."""
        return self.efficiency_percent - 100 * self._absorbed(INPUT)[:, 0] / self.dc_watts

    @property
    def small_signal_gain_db(self) -> float | None:
        """The power gain extrapolated to zero power, or None unless it is flat within 0.1 dB at the first levels."""
        return self.reference_gain_db(_USUAL)

    @property
    def basis(self) -> Basis:
        """Which gain `compression_db` is that of, and what it counts from."""
        return self._bases(self.gain, self.compression_from)[0]

    @property
    def compression_db(self) -> Real:
        """How far the gain lies below its reference, as `basis` names them. It is NaN if there is no such reference."""
        return self._compression_db(self.basis)

    @property
    def p1db(self) -> CompressionPoint | None:
        """The 1 dB compression point, or None. See `compression_point`."""
        return self.compression_point(1)

    @property
    def p3db(self) -> CompressionPoint | None:
        """The 3 dB compression point, or None. See `compression_point`."""
        return self.compression_point(3)

    def compression_point(
        self, db: float, *, gain: Gain | None = None, compression_from: Reference | None = None
    ) -> CompressionPoint | None:
        """Find where the gain first falls some way below its reference, between the measured levels.

        Parameters
        ----------
        db : float
            The compression, in dB.
        gain, compression_from : optional
            In place of the attributes of these names.

        Returns
        -------
        CompressionPoint or None
            None if the sweep does not get that far, or has no such reference. Its `basis` says what was taken.

        Raises
        ------
        InputError
            If `db` is not a number above 0, or a choice is not known.

        Examples
        --------
        >>> curve.compression_point(2, gain="transducer", compression_from="peak").output_dbm
        """
        if not is_number(db) or db <= 0:
            raise InputError(f"A compression is a number of dB above 0, such as 1, not {db!r}.")
        require_choices(gain, compression_from)
        reference = self.compression_from if compression_from is None else compression_from
        for basis in self._bases(gain or self.gain, reference):
            level = self._level_at(db, basis)
            if level is not None:
                powers = (self.incident_dbm, self.input_dbm, self.output_dbm)
                incident, into, out = (_interpolated(self.level_dbm, power, level) for power in powers)
                return CompressionPoint(level, incident, into, out, basis)
        return None

    def reference_gain_db(self, basis: Basis) -> float | None:
        """Return the gain that compression counts from.

        Parameters
        ----------
        basis : Basis
            That of the sweep, or of a compression point.

        Returns
        -------
        float or None
            In dB. None if the sweep does not show it.
        """
        gain = self._gain_db(basis)
        if basis.reference == "small-signal":
            return _small_signal_gain(self.output_dbm - gain, gain)
        if is_noise(self.output_dbm) or not self.level_dbm[0] <= self._start(basis) <= self.level_dbm[-1]:
            return None
        value = _interpolated(self.level_dbm, gain, self._start(basis))
        return None if np.isnan(value) else value

    def _bases(self, gain: Gain | None, reference: Reference | None) -> list[Basis]:
        """The basis for what the user has chosen, and then the peak if the small-signal gain gives no 1 dB point."""
        if gain is None:
            reflects_all = (self._absorbed(INPUT)[:, 0] <= 0).any()
            is_usual = reference in (None, "small-signal") and self._level_at(1, _USUAL) is not None
            gain = "transducer" if reflects_all and not is_usual else "power"
        if reference is not None:
            return [Basis(gain, reference)]
        small_signal, peak = Basis(gain, "small-signal"), Basis(gain, "peak")
        if self.reference_gain_db(small_signal) is None:
            return [peak]
        needs_peak = self._level_at(1, small_signal) is None and self._level_at(1, peak) is not None
        return [small_signal, peak] if needs_peak else [small_signal]

    def _gain_db(self, basis: Basis) -> Real:
        return self.gain_db if basis.gain == "power" else self.transducer_gain_db

    def _start(self, basis: Basis) -> float:
        """The level at which the gain is the reference. A gain that expands is lower before it, but not compressed."""
        if basis.reference == "small-signal":
            return -np.inf
        if basis.reference == "peak":
            return float(self.level_dbm[np.nan_to_num(self._gain_db(basis), nan=-np.inf).argmax()])
        return basis.reference

    def _compression_db(self, basis: Basis) -> Real:
        reference = self.reference_gain_db(basis)
        return (np.nan if reference is None else reference) - self._gain_db(basis)

    def _level_at(self, db: float, basis: Basis) -> float | None:
        return _first_crossing(self.level_dbm, self._compression_db(basis), db, self._start(basis))

    def _absorbed(self, side: int) -> Real:
        """Watts into one side of the amplifier, shaped (levels, harmonics)."""
        watts: Real = np.abs(self.a[..., side]) ** 2 - np.abs(self.b[..., side]) ** 2
        return watts


def _dbm(watts: Real) -> Real:
    return absolute.dbm(np.where(watts > 0, watts, np.nan))


def _ratio(numerator: Complex, denominator: Complex) -> Complex:
    with np.errstate(all="ignore"):
        return numerator / denominator


def require_choices(gain: object, reference: object) -> None:
    """Raise an InputError unless each of `gain` and `reference` is one of its choices, or None."""
    if gain is not None and not (isinstance(gain, str) and gain in ("power", "transducer")):
        raise InputError(f"The gain is 'power' or 'transducer', not {gain!r}.")
    is_word = isinstance(reference, str) and reference in ("small-signal", "peak")
    if not (reference is None or is_word or is_number(reference)):
        raise InputError(f"Compression counts from 'small-signal', 'peak' or a level in dBm, not {reference!r}.")


def _small_signal_gain(drive_dbm: Real, gain_db: Real) -> float | None:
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


def _first_crossing(level: Real, values: Real, target: float, start: float) -> float | None:
    """Find the first `level` beyond `start` at which `values` rise to a `target`, or None. Nothing is extrapolated."""
    above = int(np.argmax((values >= target) & (level > start)))
    if above == 0 or np.isnan(values[above - 1]):
        return None
    between = np.linspace(max(level[above - 1], start), level[above], 1001)
    curve = _cubic_near(level, values, between[500])(between)
    return float(np.interp(target, np.maximum.accumulate(curve), between))


def _interpolated(level: Real, values: Real, at: float) -> float:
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


def require_supply_names(names: Sequence[object]) -> None:
    """Raise an InputError unless `names` can head the columns of a file, and no two claim one side of the device."""
    for name in names:
        if not isinstance(name, str) or not re.fullmatch(r"(?!(dc|[vi])\d+$)[A-Za-z][A-Za-z0-9]*", name):
            raise InputError(
                f"A supply's name is one word, such as drain, that no column of a file has. {name!r} is not."
            )
    meanings = [_SIDES.get(str(name).lower(), str(name).lower()) for name in names]
    for name, meaning in zip(names, meanings, strict=True):
        if meanings.count(meaning) > 1:
            raise InputError(f"The supply {name} and another would feed the same port. Give one another name.")


def feeding(names: Sequence[str], count: int) -> dict[int, int]:
    """Return, for each side that has one, the position of its supply among `count` of them.

    The `names` tell. A lone supply feeds the output unless its name says otherwise. Of two without names, the first
    feeds the input.
    """
    named = {_SIDES[name.lower()]: position for position, name in enumerate(names) if name.lower() in _SIDES}
    if count == 1 and not named:
        return {OUTPUT: 0}
    if count == 2 and not names:
        return {INPUT: 0, OUTPUT: 1}
    return named
