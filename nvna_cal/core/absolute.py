"""From relative waves to watts, volts and amperes. Waves are RMS, in √W."""

from collections.abc import Mapping
from dataclasses import field, replace

import numpy as np

from ..drawable import Drawable
from ..errors import InputError, SolveError
from ..findings import Finding, tallied
from ..frozen import frozen
from ..units import hertz, ports_named
from .arrays import Complex, Real, determinant, two_by_two
from .grid import describe, describe_ranges, tolerance

SAMPLES_PER_CYCLE = 32  # of the highest harmonic
HIGHEST_HARMONIC = 10_000
# A sensor reflects 0.3 at worst, and perhaps 0.5 behind an adapter. An open or empty port reflects 0.9 or more.
WORST_SENSOR_REFLECTION = 0.8
SENSOR_OHMS = 50.0
COMB_OHMS = 50.0


def power_scale(frequency: Real, a: Complex, b: Complex, watts: Real, incident: bool, z0: float) -> Real:
    """Return |α|, which turns relative waves into √W, from a sensor's reading in `watts`, whatever its mismatch.

    The sensor receives |α|²·|a|² and absorbs |α|²·(|a|² − |b|²), and `incident` says that it reads the former. `a` and
    `b` are corrected with the relative model, and refer to `z0` in Ω. All arrays are shaped (points,). What reflects
    nearly everything is no sensor, and raises a SolveError.
    """
    reflecting = np.abs(b) >= WORST_SENSOR_REFLECTION * np.abs(a)
    if reflecting.any():
        raise SolveError(
            f"The power sensor reflects nearly all that reaches it ({WORST_SENSOR_REFLECTION} or more) at "
            f"{describe_ranges(frequency, reflecting)}, as an open port does. Check that it was connected to this "
            "port, and that it is made for these frequencies."
        )
    relative = _incident_on_sensor(a, b, z0) if incident else np.abs(a) ** 2 - np.abs(b) ** 2
    scale: Real = np.sqrt(watts / relative)
    return scale


def _incident_on_sensor(a: Complex, b: Complex, z0: float) -> Real:
    """A sensor shows the incident power in its own impedance: 50 Ω or `z0`, whichever it is better matched to."""
    step = (SENSOR_OHMS - z0) / (SENSOR_OHMS + z0)
    a50, b50 = a - step * b, b - step * a  # the waves in 50 Ω, but for a factor √(1 − step²)
    if np.abs(b50 / a50).mean() < np.abs(b / a).mean():
        a = a50 / np.sqrt(1 - step**2)
    return np.abs(a) ** 2


def phase_shift(frequency: Real, a: Complex, b: Complex, reference: Real, reflection: Complex, z0: float) -> Real:
    """Return arg α = reference − arg(b − Γ·a) in radians, from a phase reference such as a comb generator.

    `reference` is the phase in radians of the wave that it sends into 50 Ω, and `reflection` its own Γ. That and the
    waves, which are corrected with the relative model, refer to `z0` in Ω. All arrays are shaped (points,). A frequency
    at which it emits nothing raises a SolveError.
    """
    emitted = b - reflection * a
    silent = np.abs(emitted) <= 1e-9 * np.abs(emitted).max()
    if silent.any():
        raise SolveError(
            f"The phase reference emits nothing at {describe_ranges(frequency, silent)}. "
            "Check its drive, or leave those harmonics out."
        )
    # Into z0 it sends that wave times (1 + step·Γ), but for a real factor.
    step = (z0 - COMB_OHMS) / (z0 + COMB_OHMS)
    return reference + np.angle(1 + step * reflection) - np.angle(emitted)


def dbm(watts: Real) -> Real:
    """Watts as dBm; NaN where the power is negative, and so flows the other way."""
    with np.errstate(all="ignore"):
        return 10 * np.log10(watts) + 30


@frozen(eq=False)
class Power(Drawable):
    """Power at the reference planes, as `Calibration.power` returns it.

    Attributes
    ----------
    frequency : array, shaped (points,)
        In Hz.
    ports : tuple of int
        The analyser's ports, in the order of the arrays.
    incident, reflected : arrays, shaped (points, port, driving port)
        |a|² towards the device and |b|² out of it, in watts.
    drives : tuple of int
        The driving ports, in the order of the arrays. Empty if the waves do not say which port drove.
    notes : tuple of str
        Lines that name the calibration, and its warnings with their frequency ranges.
    findings : tuple of Finding
        The warnings and errors of the calibration, and then those of this result.

    Examples
    --------
    >>> power = cal.power(waves)
    >>> gain = -power.delivered[:, 1, 0] / power.delivered[:, 0, 0]  # while the first port drives
    """

    frequency: Real
    ports: tuple[int, ...]
    incident: Real
    reflected: Real
    drives: tuple[int, ...] = ()
    notes: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()

    @property
    def delivered(self) -> Real:
        """Watts into the device, shaped like `incident`; negative where the device gives power out."""
        return self.incident - self.reflected

    def __repr__(self) -> str:
        return f"<Power at {ports_named(self.ports)}, {describe(self.frequency)}{tallied(self.findings)}>"


@frozen(eq=False)
class Waveforms(Drawable):
    """One period of voltage and current at the reference planes, as `Calibration.waveforms` returns it.

    The phasors are v = √Z0·(a + b) and i = (a − b)/√Z0. Each curve has a mean of zero, unless its port is in `dc`.

    Attributes
    ----------
    time : array, shaped (samples,)
        In seconds.
    ports : tuple of int
        The analyser's ports, in the order of the arrays.
    voltage, current : arrays, shaped (samples, port)
        In volts, and in amperes into the device.
    notes : tuple of str
        Lines that name the calibration, and its warnings with their frequency ranges.
    findings : tuple of Finding
        The warnings and errors of the calibration, and then those of this result.
    dc : dict of int to (float, float)
        By port, the volts and amperes of the supply that the curves include.

    Examples
    --------
    >>> result = cal.waveforms(waves)
    >>> load_line = result.voltage[:, 1], result.current[:, 1]
    """

    time: Real
    ports: tuple[int, ...]
    voltage: Real
    current: Real
    notes: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()
    dc: Mapping[int, tuple[float, float]] = field(default_factory=dict, kw_only=True)

    def with_dc(self, dc: Mapping[int, tuple[float, float]]) -> "Waveforms":
        """Return these waveforms on a bias, as for a transistor that is fed through bias tees.

        Parameters
        ----------
        dc : dict of int to (float, float)
            By analyser port, the volts and the amperes into the device. They replace any that were included.

        Returns
        -------
        Waveforms
        """
        volts, amps = np.transpose(
            [np.subtract(dc.get(port, (0, 0)), self.dc.get(port, (0, 0))) for port in self.ports]
        )
        return replace(self, voltage=self.voltage + volts, current=self.current + amps, dc=dict(dc))

    def __repr__(self) -> str:
        peak = np.abs(self.voltage).max()
        return f"<Waveforms at {ports_named(self.ports)}, up to {peak:.3g} V{tallied(self.findings)}>"


def fundamental(frequency: Real) -> float:
    """Return the lowest `frequency` in Hz, or raise an InputError unless every other is a multiple of it."""
    lowest = float(frequency[0])
    if lowest <= 0 or (np.abs(frequency - np.rint(frequency / lowest) * lowest) > tolerance(frequency)).any():
        raise InputError(
            f"These frequencies are not harmonics of the lowest one, {hertz(lowest)}. "
            "Measure at a fundamental and its multiples."
        )
    return lowest


def waveforms(frequency: Real, ports: tuple[int, ...], a: Complex, b: Complex, z0: float) -> Waveforms:
    """Sum the harmonics into one period of voltage and current, or raise an InputError if they are no distinct ones.

    `a` and `b` are RMS waves in √W at the reference planes, shaped (harmonics, port). They share one time origin, and
    refer to `z0` in Ω.
    """
    lowest = fundamental(frequency)
    harmonics = np.rint(frequency / lowest).astype(int)
    if harmonics[-1] > HIGHEST_HARMONIC or len(set(harmonics)) < len(harmonics):
        raise InputError(f"Waveforms take each harmonic once, up to the {HIGHEST_HARMONIC:,}th. Leave the others out.")
    samples = max(256, SAMPLES_PER_CYCLE * int(harmonics[-1]))

    def in_time(phasors: Complex) -> Real:
        spectrum = np.zeros((samples // 2 + 1, len(ports)), dtype=complex)
        spectrum[harmonics] = phasors * samples / np.sqrt(2)
        return np.fft.irfft(spectrum, samples, axis=0)

    time = np.arange(samples) / (samples * lowest)
    return Waveforms(time, ports, in_time((a + b) * np.sqrt(z0)), in_time((a - b) / np.sqrt(z0)))


def probe_factor(coax: Complex, tip: Complex, s21: Complex | None = None) -> Complex:
    """Carry α through a reciprocal two-port, such as a probe, that is not known beforehand.

    Let M be one port's matrix from raw waves to (a, b), shaped (points, 2, 2): absolute at the `coax` plane, and
    relative at the `tip`. The probe's own wave matrix is α·M_tip·M_coax⁻¹. Its determinant is S21/S12 = 1, so
    α² = det M_coax / det M_tip. The other root goes with the other sign of the probe's S21: the one nearest to `s21` is
    returned, or either one without that.
    """
    alpha: Complex = np.sqrt(determinant(coax) / determinant(tip))
    if s21 is None:
        return alpha
    own = 1 / (alpha * (tip @ np.linalg.inv(coax))[:, 1, 1])
    return np.where((own * s21.conj()).real < 0, -alpha, alpha)


def probe_s_parameters(coax: Complex, tip: Complex, s21: Complex | None = None) -> Complex:
    """Return the probe, with its port 1 at the coaxial plane. `s21` chooses the sign, as for `probe_factor`."""
    waves: Complex = probe_factor(coax, tip, s21)[:, None, None] * tip @ np.linalg.inv(coax)
    transmission: Complex = 1 / waves[:, 1, 1]
    return two_by_two(-waves[:, 1, 0] * transmission, transmission, transmission, waves[:, 0, 1] * transmission)
