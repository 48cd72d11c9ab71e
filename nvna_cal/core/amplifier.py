"""An amplifier's figures, from its waves at rising levels."""

from dataclasses import field

import numpy as np

from ..errors import InputError
from ..frozen import frozen
from ..units import hertz, is_number
from . import absolute, compression
from .arrays import Complex, Real
from .bias import INPUT, OUTPUT, feeding
from .compression import Basis, Gain, Reference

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
        compression.require_choices(gain, compression_from)
        reference = self.compression_from if compression_from is None else compression_from
        for basis in self._bases(gain or self.gain, reference):
            level = self._level_at(db, basis)
            if level is not None:
                powers = (self.incident_dbm, self.input_dbm, self.output_dbm)
                incident, into, out = (compression.interpolated(self.level_dbm, power, level) for power in powers)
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
            return compression.small_signal_gain(self.output_dbm - gain, gain)
        if compression.is_noise(self.output_dbm) or not self.level_dbm[0] <= self._start(basis) <= self.level_dbm[-1]:
            return None
        value = compression.interpolated(self.level_dbm, gain, self._start(basis))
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
        return compression.first_crossing(self.level_dbm, self._compression_db(basis), db, self._start(basis))

    def _absorbed(self, side: int) -> Real:
        """Watts into one side of the amplifier, shaped (levels, harmonics)."""
        watts: Real = np.abs(self.a[..., side]) ** 2 - np.abs(self.b[..., side]) ** 2
        return watts


def _dbm(watts: Real) -> Real:
    return absolute.dbm(np.where(watts > 0, watts, np.nan))


def _ratio(numerator: Complex, denominator: Complex) -> Complex:
    with np.errstate(all="ignore"):
        return numerator / denominator
