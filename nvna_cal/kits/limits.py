"""What a data sheet promises of a standard, band by band, and the standard uncertainty that follows from it."""

from collections.abc import Sequence

import numpy as np

from ..core import grid
from ..core.arrays import Complex, Real
from ..frozen import frozen
from ..units import hertz


@frozen
class BandLimit:
    """How far a reflect may lie from its definition, from the end of the band before up to a frequency.

    Attributes
    ----------
    up_to : float or None
        The band's highest frequency in Hz, which belongs to it. None if it has no end.
    return_loss : float or None
        For a load, the least return loss in dB.
    phase : float or None
        For an open or a short, the largest deviation of the phase either way, in degrees.
    magnitude : float or None
        The same for the magnitude, linear. Few data sheets state it.
    """

    up_to: float | None = None
    return_loss: float | None = None
    phase: float | None = None
    magnitude: float | None = None

    def deviations(self) -> tuple[float, float]:
        """Return the standard uncertainties along the reflection and across it.

        A load lies anywhere in a disc, and the other figures anywhere between their limits.
        """
        if self.return_loss is not None:
            radius = 10 ** (-self.return_loss / 20)
            return radius / 2, radius / 2
        return (self.magnitude or 0.0) / np.sqrt(3), np.radians(self.phase or 0.0) / np.sqrt(3)

    def __str__(self) -> str:
        if self.return_loss is not None:
            text = f"return loss at least {self.return_loss:g} dB"
        else:
            text = f"phase within {self.phase:g} deg"
        if self.magnitude is not None:
            text += f" and magnitude within {self.magnitude:g}"
        return text if self.up_to is None else f"{text} up to {hertz(self.up_to)}"


def covariance_within(limits: Sequence[BandLimit], frequency: Real, reflection: Complex) -> Real:
    """Return the covariance of a `reflection` that keeps its `limits`, shaped (points, 2, 2). It is NaN above them."""
    along, across = np.full((2, len(frequency)), np.nan)
    for limit in reversed(limits):
        band = slice(None) if limit.up_to is None else frequency <= limit.up_to + grid.tolerance(limit.up_to)
        along[band], across[band] = limit.deviations()
    cos, sin = np.cos(np.angle(reflection)), np.sin(np.angle(reflection))
    mixed = (along**2 - across**2) * cos * sin
    real, imaginary = (along * cos) ** 2 + (across * sin) ** 2, (along * sin) ** 2 + (across * cos) ** 2
    return np.column_stack([real, mixed, mixed, imaginary]).reshape(-1, 2, 2)
