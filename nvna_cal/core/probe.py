"""Carrying the scale of the waves through a reciprocal two-port, such as a probe, that is not known beforehand.

Let M be one port's matrix from raw waves to (a, b): absolute at a coaxial plane, and relative at the probe's tip. The
probe's own wave matrix is α·M_tip·M_coax⁻¹. Its determinant is S21/S12 = 1, so α² = det M_coax / det M_tip. The other
root of α goes with the other sign of S21. All matrices are shaped (points, 2, 2).
"""

import numpy as np

from .arrays import Complex, determinant, two_by_two


def common_factor(coax: Complex, tip: Complex, s21: Complex | None = None) -> Complex:
    """Return α: the root that gives the probe a transmission nearest to `s21`, or either one without that."""
    alpha: Complex = np.sqrt(determinant(coax) / determinant(tip))
    if s21 is None:
        return alpha
    own = 1 / (alpha * (tip @ np.linalg.inv(coax))[:, 1, 1])
    return np.where((own * s21.conj()).real < 0, -alpha, alpha)


def s_parameters(coax: Complex, tip: Complex, s21: Complex | None = None) -> Complex:
    """Return the probe, with its port 1 at the coaxial plane. `s21` chooses the sign, as for `common_factor`."""
    waves: Complex = common_factor(coax, tip, s21)[:, None, None] * tip @ np.linalg.inv(coax)
    transmission: Complex = 1 / waves[:, 1, 1]
    return two_by_two(-waves[:, 1, 0] * transmission, transmission, transmission, waves[:, 0, 1] * transmission)
