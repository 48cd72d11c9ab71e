"""The one-port calibration (SOL): a port's error terms from three or more known reflections.

With Γ a standard's definition and Γm its reading, each standard gives −Γ·Γm·β' + γ' + Γm·δ' = Γ for the port's
matrix [[1, β'], [γ', δ']] (T. Reveyrand, "Unknown Thru Calibration Algorithm", INMMiC 2018).
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from .arrays import Complex, Mask, Real, in_blocks, two_by_two


def solve_port(measured: Sequence[Complex], ideal: Sequence[Complex], valid: Sequence[Mask]) -> Complex:
    """Solve one port: exactly for three standards, and by least squares for more.

    Each standard has a raw reflection, a definition, and the points at which it counts, all shaped (points,). Three
    must count everywhere. The port's matrix has α = 1 and the shape (points, 2, 2), and is not finite where the
    standards allow no solution.
    """
    with np.errstate(all="ignore"):
        if len(measured) == 3:
            return in_blocks(_exact, *measured, *ideal)
        return _least_squares(np.array(measured), np.array(ideal), np.array(valid))


def _exact(m0: Complex, m1: Complex, m2: Complex, g0: Complex, g1: Complex, g2: Complex) -> Complex:
    """Solve for three standards with the readings m and the definitions g."""
    # Counted from the third definition, the others are r = g − g2 and the third is 0. With d = δ' − g2·β', its equation
    # gives γ' = g2 − m2·d, and each of the others becomes −r·m·β' + (m − m2)·d = r.
    r0, r1 = g0 - g2, g1 - g2
    u0, u1 = r1 * (m0 - m2), r0 * (m1 - m2)
    inverse = np.reciprocal(m1 * u0 - m0 * u1)
    d = r0 * r1 * (m1 - m0) * inverse
    # Written straight into the result, to save three copies.
    matrix = np.empty((len(m0), 2, 2), dtype=complex, order="F")
    matrix[:, 0, 0] = 1
    beta = np.multiply(u1 - u0, inverse, out=matrix[:, 0, 1])
    np.subtract(g2, m2 * d, out=matrix[:, 1, 0])
    np.add(d, g2 * beta, out=matrix[:, 1, 1])
    return matrix


def _least_squares(measured: Complex, ideal: Complex, valid: Mask) -> Complex:
    """Fit e00 + Γ·Γm·e11 − Γ·Δe = Γm, whose residual is the error of a reading. Arrays are (standards, points)."""
    # Gram-Schmidt: the column of e00 is taken out of the others, then that of Δe, which leaves e11 alone.
    e00_column = valid.astype(complex)
    e11_column, e11_on_e00 = _project_out(ideal * measured * valid, e00_column)
    delta_column, delta_on_e00 = _project_out(-ideal * valid, e00_column)
    target, target_on_e00 = _project_out(measured * valid, e00_column)
    e11_column, e11_on_delta = _project_out(e11_column, delta_column)
    target, target_on_delta = _project_out(target, delta_column)
    _, e11 = _project_out(target, e11_column)
    delta_e = target_on_delta - e11 * e11_on_delta
    e00 = target_on_e00 - e11 * e11_on_e00 - delta_e * delta_on_e00
    return two_by_two(1.0, -e11 / delta_e, e00 / delta_e, -1 / delta_e)


def _project_out(vector: Complex, basis: Complex) -> tuple[Complex, Complex]:
    """Return the part of `vector` that is orthogonal to `basis`, and the multiple of `basis` that was taken away."""
    multiple = (basis.conj() * vector).sum(axis=0) / (np.abs(basis) ** 2).sum(axis=0)
    return vector - multiple * basis, multiple


def correct_reflection(matrix: Complex, measured: Complex) -> Complex:
    """Correct a raw reflection Γm with its port's `matrix` [[α, β], [γ, δ]]: Γ = (γ + δ·Γm) / (α + β·Γm)."""
    alpha, beta = matrix[:, 0, 0], matrix[:, 0, 1]
    gamma, delta = matrix[:, 1, 0], matrix[:, 1, 1]
    return (gamma + delta * measured) / (alpha + beta * measured)


def error_gain(ideal: Sequence[Complex], valid: Sequence[Mask]) -> Real:
    """Find how much an error in one standard grows in the result, for the best three standards at each point.

    An error in standard k reaches a device through the Lagrange polynomial of the three definitions, whose size is set
    by 1/|(Γk − Γi)(Γk − Γj)|. That is 1 for an ideal short, open and load, and 1e30 where fewer than three are `valid`.
    """
    best: Real | float = 1e-30
    for i, j, k in combinations(range(len(ideal)), 3):
        ij, ik, jk = np.abs(ideal[i] - ideal[j]), np.abs(ideal[i] - ideal[k]), np.abs(ideal[j] - ideal[k])
        spread = np.minimum(ij * np.minimum(ik, jk), ik * jk)
        spread[~(valid[i] & valid[j] & valid[k])] = 0
        best = np.maximum(best, spread)
    return np.broadcast_to(1 / best, len(ideal[0]))
