"""S-parameters known at listed frequencies: a data-based standard or a certificate."""

import numpy as np

from ..core import grid
from ..core.arrays import Complex, Real
from ..findings import Finding
from ..frozen import frozen


@frozen(eq=False)
class Table:
    """S-parameters at listed frequencies.

    Attributes
    ----------
    frequency : ndarray of shape (points,)
        In Hz, rising.
    s : ndarray of shape (points, ports, ports)
        The S-parameters.
    z0 : float or None
        The reference impedance in Ω, or None where the file does not say.
    covariance : ndarray of shape (points, 2, 2), or None
        The covariance of a one-port's real and imaginary parts.
    findings : tuple of Finding
        The warnings and errors that its file states, if that is a result of nvna-cal.
    """

    frequency: Real
    s: Complex
    z0: float | None = None
    covariance: Real | None = None
    findings: tuple[Finding, ...] = ()

    def at(self, frequency: Real, what: str) -> Complex:
        """Interpolate the S-parameters, with each one's delay taken out first.

        Parameters
        ----------
        frequency : ndarray of shape (points,)
            In Hz, rising.
        what : str
            What an error message calls the table.

        Returns
        -------
        ndarray of shape (points, ports, ports)

        Raises
        ------
        InputError
            If a frequency lies outside the table.
        """
        grid.require_inside(self.frequency, frequency, what)
        return grid.interpolate(self.frequency, self.s, frequency)

    def covariance_at(self, frequency: Real) -> Real | None:
        """Interpolate the covariance linearly.

        Parameters
        ----------
        frequency : ndarray of shape (points,)
            In Hz.

        Returns
        -------
        ndarray of shape (points, 2, 2), or None
            None if the table has no covariance.
        """
        if self.covariance is None:
            return None
        entries = [np.interp(frequency, self.frequency, entry) for entry in self.covariance.reshape(-1, 4).T]
        return np.stack(entries, axis=-1).reshape(-1, 2, 2)

    def interpolation_error(self, frequency: Real) -> Real:
        """Estimate how far `at` may be from the truth.

        Parameters
        ----------
        frequency : ndarray of shape (points,)
            In Hz, within the table.

        Returns
        -------
        ndarray of shape (points,)
            The largest error of any S-parameter, as a vector distance.
        """
        parameters = self.s.reshape(len(self.frequency), -1).T
        errors = [grid.interpolation_error(self.frequency, parameter, frequency) for parameter in parameters]
        largest: Real = np.max(errors, axis=0)
        return largest
