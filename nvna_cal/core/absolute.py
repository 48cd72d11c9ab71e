"""From relative waves to watts, volts and amperes. Waves are RMS, in √W."""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError, SolveError
from ..units import hertz
from .arrays import Complex, Real
from .grid import describe_ranges, tolerance

SAMPLES_PER_CYCLE = 32  # of the highest harmonic


def power_scale(frequency: Real, a: Complex, b: Complex, watts: Real, incident: bool) -> Real:
    """|α| from a sensor that receives |α|²·|a|² and absorbs |α|²·(|a|² − |b|²), whatever its mismatch."""
    net = np.abs(a) ** 2 - np.abs(b) ** 2
    if (net <= 0).any():
        raise SolveError(
            f"The power sensor reflects all that reaches it at {describe_ranges(frequency, net <= 0)}. "
            "Check that it was connected to this port."
        )
    scale: Real = np.sqrt(watts / (np.abs(a) ** 2 if incident else net))
    return scale


def phase_shift(frequency: Real, a: Complex, b: Complex, reference: Real, reflection: Complex) -> Real:
    """arg α from a generator that emits the phase `reference` from behind its own `reflection`."""
    emitted = b - reflection * a
    silent = np.abs(emitted) <= 1e-9 * np.abs(emitted).max()
    if silent.any():
        raise SolveError(
            f"The phase reference emits nothing at {describe_ranges(frequency, silent)}. "
            "Check its drive, or leave those harmonics out."
        )
    return reference - np.angle(emitted)


def dbm(watts: Real) -> Real:
    """NaN where power flows the other way."""
    with np.errstate(all="ignore"):
        return 10 * np.log10(watts) + 30


@dataclass(frozen=True, eq=False)
class Power:
    """Watts at the reference planes, shaped (points, port, driving port)."""

    frequency: Real
    ports: tuple[int, ...]
    incident: Real
    reflected: Real

    @property
    def delivered(self) -> Real:
        """Into the device; negative where the device gives power out."""
        return self.incident - self.reflected


@dataclass(frozen=True, eq=False)
class Waveforms:
    """One period of voltage, and of current into the device, shaped (samples, port). DC is not measured."""

    time: Real
    ports: tuple[int, ...]
    voltage: Real
    current: Real


def fundamental(frequency: Real) -> float:
    """The lowest line, of which every other must be a harmonic."""
    lowest = float(frequency[0])
    if lowest <= 0 or (np.abs(frequency - np.rint(frequency / lowest) * lowest) > tolerance(frequency)).any():
        raise InputError(
            f"These frequencies are not harmonics of the lowest one, {hertz(lowest)}. "
            "Measure at a fundamental and its multiples."
        )
    return lowest


def waveforms(frequency: Real, ports: tuple[int, ...], a: Complex, b: Complex, z0: float) -> Waveforms:
    """`a` and `b` are (harmonics, port)."""
    lowest = fundamental(frequency)
    harmonics = np.rint(frequency / lowest).astype(int)
    if harmonics[-1] > 10_000 or len(set(harmonics)) < len(harmonics):
        raise InputError("Waveforms take each harmonic once, up to the 10,000th. Leave the others out.")
    samples = max(256, SAMPLES_PER_CYCLE * int(harmonics[-1]))

    def in_time(phasors: Complex) -> Real:
        spectrum = np.zeros((samples // 2 + 1, len(ports)), dtype=complex)
        spectrum[harmonics] = phasors * samples / np.sqrt(2)
        return np.fft.irfft(spectrum, samples, axis=0)

    time = np.arange(samples) / (samples * lowest)
    return Waveforms(time, ports, in_time((a + b) * np.sqrt(z0)), in_time((a - b) / np.sqrt(z0)))
