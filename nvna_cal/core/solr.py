"""SOLR: calibrating two ports with a short, an open, a load and an unknown but reciprocal thru.

A. Ferrero and U. Pisani, "Two-port network analyzer calibration using an unknown 'thru'", IEEE Microwave and Guided
Wave Letters 2(12), 1992, in the notation of T. Reveyrand, "Unknown Thru Calibration Algorithm", INMMiC 2018.

Each port has a matrix from its measured waves to those at its reference plane, at each frequency::

    (a, b)ᵀ = α · [[1, β], [γ, δ]] · (am, bm)ᵀ

1. Three known reflections give β, γ and δ of each port.
2. Reciprocity of the thru gives α2/α1, up to its sign. Only that ratio matters to S-parameters.
3. The thru's own S-parameters follow, and its phase tells the sign (see `sign`).

The first half of this file has these equations as the papers write them. The second half, with `sol.solve_port`, is
the same algebra multiplied out. That is over ten times as fast, so it is what runs, and the tests hold it against the
first half.
"""

import numpy as np

from ..frozen import frozen
from .arrays import Complex, Index, Real, either_root, in_blocks, two_by_two
from .waves import Waves

# The equations


def plain_port_matrix(measured: Complex, ideal: Complex) -> Complex:
    """Step 1. A standard with the definition Γ and the reading Γm gives −Γ·Γm·β + γ + Γm·δ = Γ.

    Both arguments are shaped (points, 3 standards). The result is [[1, β], [γ, δ]], shaped (points, 2, 2).
    """
    rows = np.stack([-ideal * measured, np.ones_like(ideal), measured], axis=-1)
    beta, gamma, delta = np.linalg.solve(rows, ideal[..., None])[..., 0].T
    return two_by_two(1.0, beta, gamma, delta)


def plain_correct(first: Complex, second: Complex, am: Complex, bm: Complex) -> Complex:
    """S = B·A⁻¹, of the waves that the matrices of the `first` and the `second` port make of the measured ones.

    All arrays are shaped (points, 2, 2). Element (i, j) of a wave is at port i while port j drives.
    """
    a1, b1 = (first @ np.stack([am[:, 0], bm[:, 0]], axis=1)).swapaxes(0, 1)
    a2, b2 = (second @ np.stack([am[:, 1], bm[:, 1]], axis=1)).swapaxes(0, 1)
    a, b = np.stack([a1, a2], axis=1), np.stack([b1, b2], axis=1)
    s: Complex = b @ np.linalg.inv(a)
    return s


def plain_alpha_ratio(first: Complex, second: Complex, am: Complex, bm: Complex) -> Complex:
    """Step 2. Let X be the thru as corrected with α1 = α2 = 1. Then S21 = X21·α2/α1 and S12 = X12·α1/α2.

    A reciprocal thru has S21 = S12, so α2/α1 = ±√(X12/X21). The result is one of the two roots, shaped (points,).
    """
    x = plain_correct(first, second, am, bm)
    return np.sqrt(x[:, 0, 1] / x[:, 1, 0])


def plain_thru(first: Complex, second: Complex, am: Complex, bm: Complex, ratio: Complex) -> Complex:
    """Step 3. With the second port's matrix scaled by the `ratio` α2/α1, the thru is corrected as any device is."""
    return plain_correct(first, ratio[:, None, None] * second, am, bm)


# The fast form


def alpha_ratio(first: Complex, second: Complex, raw: Waves) -> Complex:
    """Find α2/α1 as `plain_alpha_ratio` does, from the thru's `raw` ratios to the driving wave.

    The result is either root at each point, and is not finite where nothing is transmitted.
    """
    with np.errstate(all="ignore"):
        return in_blocks(_alpha_ratio, first, second, raw.a, raw.b)


@frozen(eq=False)
class ReciprocalThru:
    """A thru between two solved ports, taken as unknown but reciprocal. Its sign is still open.

    Attributes
    ----------
    first, second : (points, 2, 2) complex arrays
        The matrices of its ports, each with α = 1.
    raw : Waves
        Its reading, as ratios to the driving wave.
    ratio, s21 : (points,) complex arrays
        Either root of α2/α1 at each point, and the S21 that goes with it.
    s11, s22 : (points,) complex arrays
        Its reflections, which are the same for both roots.
    """

    first: Complex
    second: Complex
    raw: Waves
    ratio: Complex
    s21: Complex
    s11: Complex
    s22: Complex

    @classmethod
    def solve(cls, first: Complex, second: Complex, raw: Waves) -> "ReciprocalThru":
        """Find α2/α1 as `alpha_ratio` does, and with it the thru, as `plain_thru` does."""
        with np.errstate(all="ignore"):
            ratio, s21, s11, s22 = in_blocks(_thru, first, second, raw.a, raw.b).T
        return cls(first, second, raw, ratio, s21, s11, s22)

    @property
    def frequency(self) -> Real:
        """The points, in Hz."""
        return self.raw.frequency

    def above(self, start: int) -> "ReciprocalThru":
        """Return the same thru from the point with the index `start` on."""
        raw = Waves(self.frequency[start:], self.raw.a[start:], self.raw.b[start:])
        return self.solve(self.first[start:], self.second[start:], raw)

    def s_at(self, points: Index) -> Complex:
        """Return its S-parameters at the indices `points`, shaped (len(points), 2, 2), with the root of `s21`."""
        return two_by_two(self.s11[points], self.s21[points], self.s21[points], self.s22[points])


# Below, X = B·A⁻¹ is written out for driving waves of 1. At each port the corrected b is γ times the corrected a,
# plus the determinant δ − β·γ times the raw b.


def _alpha_ratio(first: Complex, second: Complex, a: Complex, b: Complex) -> Complex:
    x21, x12 = _transmissions(_determinant(first), _determinant(second), a, b)
    return either_root(x12 / x21)


def _transmissions(d1: Complex, d2: Complex, a: Complex, b: Complex) -> tuple[Complex, Complex]:
    """X21 and X12, both times det(A)."""
    return d2 * (b[:, 1, 0] - b[:, 1, 1] * a[:, 1, 0]), d1 * (b[:, 0, 1] - b[:, 0, 0] * a[:, 0, 1])


def _thru(first: Complex, second: Complex, a: Complex, b: Complex) -> Complex:
    """The columns α2/α1, S21, S11 and S22."""
    result = np.empty((len(b), 4), dtype=complex, order="F")
    beta1, gamma1, d1 = first[:, 0, 1], first[:, 1, 0], _determinant(first)
    beta2, gamma2, d2 = second[:, 0, 1], second[:, 1, 0], _determinant(second)
    x21, x12 = _transmissions(d1, d2, a, b)
    result[:, 0] = either_root(x12 / x21)
    a11, a12 = 1 + beta1 * b[:, 0, 0], a[:, 0, 1] + beta1 * b[:, 0, 1]
    a21, a22 = a[:, 1, 0] + beta2 * b[:, 1, 0], 1 + beta2 * b[:, 1, 1]
    inverse = np.reciprocal(a11 * a22 - a12 * a21)
    np.multiply(x21 * result[:, 0], inverse, out=result[:, 1])
    np.add(gamma1, d1 * (b[:, 0, 0] * a22 - b[:, 0, 1] * a21) * inverse, out=result[:, 2])
    np.add(gamma2, d2 * (b[:, 1, 1] * a11 - b[:, 1, 0] * a12) * inverse, out=result[:, 3])
    return result


def _determinant(matrix: Complex) -> Complex:
    return matrix[:, 1, 1] - matrix[:, 0, 1] * matrix[:, 1, 0]
