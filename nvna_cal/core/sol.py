"""One port from three or more known reflections.

Each standard gives −Γ·Γm·β' + γ' + Γm·δ' = Γ (T. Reveyrand, "Unknown Thru Calibration Algorithm",
INMMiC 2018), for the port's matrix [[1, β'], [γ', δ']].
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from .arrays import Complex, Mask, Real, in_blocks, two_by_two


def solve_port(measured: Sequence[Complex], ideal: Sequence[Complex], valid: Sequence[Mask]) -> Complex:
    """The port's matrix, shaped (points, 2, 2). `valid` marks the points where each standard counts."""
    with np.errstate(all="ignore"):
        if len(measured) == 3:
            return in_blocks(_exact, *measured, *ideal)
        return _least_squares(np.array(measured), np.array(ideal), np.array(valid))


def _exact(m0: Complex, m1: Complex, m2: Complex, g0: Complex, g1: Complex, g2: Complex) -> Complex:
    # Subtracting the first equation removes γ' and leaves two unknowns.
    p0 = g0 * m0
    p1, p2, q1, q2, r1, r2 = p0 - g1 * m1, p0 - g2 * m2, m1 - m0, m2 - m0, g1 - g0, g2 - g0
    inverse, matrix = np.reciprocal(p1 * q2 - p2 * q1), np.empty((len(p0), 2, 2), dtype=complex, order="F")
    matrix[:, 0, 0] = 1
    beta = np.multiply(r1 * q2 - r2 * q1, inverse, out=matrix[:, 0, 1])
    delta = np.multiply(p1 * r2 - p2 * r1, inverse, out=matrix[:, 1, 1])
    np.subtract(g0 + p0 * beta, m0 * delta, out=matrix[:, 1, 0])
    return matrix


def _least_squares(measured: Complex, ideal: Complex, valid: Mask) -> Complex:
    """Gram-Schmidt on e00 + Γ·Γm·e11 − Γ·Δe = Γm, whose residual is the error of a reading."""

    def remove(vector: Complex, basis: Complex) -> tuple[Complex, Complex]:
        share = (basis.conj() * vector).sum(axis=0) / (np.abs(basis) ** 2).sum(axis=0)
        return vector - share * basis, share

    ones = valid.astype(complex)
    product, product_mean = remove(ideal * measured * valid, ones)
    negated, negated_mean = remove(-ideal * valid, ones)
    target, target_mean = remove(measured * valid, ones)
    product, product_share = remove(product, negated)
    target, target_share = remove(target, negated)
    _, e11 = remove(target, product)
    delta_e = target_share - e11 * product_share
    e00 = target_mean - e11 * product_mean - delta_e * negated_mean
    return two_by_two(1.0, -e11 / delta_e, e00 / delta_e, -1 / delta_e)


def correct_reflection(matrix: Complex, measured: Complex) -> Complex:
    return (matrix[:, 1, 0] + matrix[:, 1, 1] * measured) / (matrix[:, 0, 0] + matrix[:, 0, 1] * measured)


def error_gain(ideal: Sequence[Complex], valid: Sequence[Mask]) -> Real:
    """How much an error in one standard grows in the result, for the best three at each point.

    An error in standard k reaches a device through the Lagrange polynomial of the three definitions,
    whose size is set by 1/|(Γk − Γi)(Γk − Γj)|. An ideal short, open and load give 1.
    """
    best: Real | float = 1e-30
    for i, j, k in combinations(range(len(ideal)), 3):
        ij, ik, jk = np.abs(ideal[i] - ideal[j]), np.abs(ideal[i] - ideal[k]), np.abs(ideal[j] - ideal[k])
        spread = np.minimum(ij * np.minimum(ik, jk), ik * jk)
        spread[~(valid[i] & valid[j] & valid[k])] = 0
        best = np.maximum(best, spread)
    return np.broadcast_to(1 / best, len(ideal[0]))
