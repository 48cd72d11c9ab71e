"""Comb generators. Each sends a negative pulse, so its lines lie near 180°."""

from dataclasses import dataclass

import numpy as np

from .devices import Z0, Complex, Real, delayed

RATE = 10e6  # Hz; the analyser's reference output drives the combs


@dataclass(frozen=True)
class Comb:
    """One comb generator. As a device, it is the reflection of its output.

    Attributes
    ----------
    dbm : float
        The level of its lines at low frequencies.
    ripple_degrees, ripple_period : float
        How far its phase departs from 180°, and over how many Hz that repeats.
    delay : float
        From its drive to its pulse, in seconds.
    mismatch : float
        The size of its reflection.
    """

    dbm: float
    ripple_degrees: float
    ripple_period: float
    delay: float
    mismatch: float

    def __call__(self, frequency: Real) -> Complex:
        """Return its reflection at each `frequency` in Hz, as S-parameters."""
        return (self.mismatch * delayed(frequency, 90e-12))[:, None, None]

    def phase(self, frequency: Real) -> Real:
        """Return the phase in radians of the line at each `frequency` in Hz, as its certificate would give it."""
        return np.radians(180 + self.ripple_degrees * np.sin(2 * np.pi * frequency / self.ripple_period))

    def certified(self, frequency: Real, z0: float) -> Real:
        """Return its `phase` into 50 Ω, on a bench whose waves refer to `z0` ohms because its kit does."""
        reflection = self(frequency)[:, 0, 0]
        ohms = z0 * (1 + reflection) / (1 - reflection)
        return self.phase(frequency) + np.angle((ohms + z0) / (ohms + Z0))

    def lines(self, frequency: Real, dbm: float | None = None) -> Complex:
        """Return the wave in √W that it emits at each `frequency` in Hz, if that is a multiple of its drive's.

        `dbm` takes the place of its own level.
        """
        size = 10 ** (((self.dbm if dbm is None else dbm) - 30 - frequency / 5e9) / 20)
        lines: Complex = size * np.exp(1j * self.phase(frequency)) * delayed(frequency, self.delay)
        return lines


STANDARD = Comb(dbm=-45.0, ripple_degrees=2.0, ripple_period=13e9, delay=137e-12, mismatch=0.25)
REFERENCE = Comb(dbm=-48.0, ripple_degrees=7.0, ripple_period=9e9, delay=611e-12, mismatch=0.15)


def idle_standard(frequency: Real) -> Complex:
    """Return the standard comb's reflection at each `frequency` in Hz, while neither comb is driven."""
    return STANDARD(frequency)


def standard_input(frequency: Real) -> Complex:
    """Return the reflection of the standard comb's input at each `frequency` in Hz."""
    return (0.1 * delayed(frequency, 60e-12))[:, None, None]
