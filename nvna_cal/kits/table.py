"""S-parameters known at listed frequencies: a data-based standard or a certificate."""

from dataclasses import dataclass

import numpy as np

from ..core import grid
from ..core.arrays import Complex, Real


@dataclass(frozen=True, eq=False)
class Table:
    frequency: Real
    s: Complex  # (points, ports, ports)
    z0: float | None = None  # None: the file does not say
    covariance: Real | None = None  # (points, 2, 2), of a one-port's real and imaginary parts

    def at(self, frequency: Real, what: str) -> Complex:
        grid.require_inside(self.frequency, frequency, what)
        return grid.interpolate(self.frequency, self.s, frequency)

    def covariance_at(self, frequency: Real) -> Real | None:
        if self.covariance is None:
            return None
        columns = [np.interp(frequency, self.frequency, c) for c in self.covariance.reshape(-1, 4).T]
        return np.stack(columns, axis=-1).reshape(-1, 2, 2)

    def interpolation_error(self, frequency: Real) -> Real:
        columns = self.s.reshape(len(self.frequency), -1).T
        errors: Real = np.max([grid.interpolation_error(self.frequency, c, frequency) for c in columns], axis=0)
        return errors
