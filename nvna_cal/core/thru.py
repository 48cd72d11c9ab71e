"""What a thru adds: the ratio α2/α1 between two ports that were solved alone.

A. Ferrero and U. Pisani, "Two-port network analyzer calibration using an unknown 'thru'",
IEEE Microwave and Guided Wave Letters 2(12), 1992.
"""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np

from .arrays import Complex, either_root
from .model import correct, correct_waves, stack_ports

Pair = tuple[int, int]
ThruFit = Literal["least-squares", "direct"]


def reciprocal_ratio(first: Complex, second: Complex, a: Complex, b: Complex) -> Complex:
    """One root of α2/α1, and the S21 that goes with it, as two columns. The other root is their negative.

    `first` and `second` are the ports' matrices with α = 1; `a` and `b` are ratios to the driving wave.
    With X the thru corrected by those matrices, α2/α1 = √(X12/X21). X12 and X21 share a denominator.
    """
    (b11, b12), (b21, b22), a12, a21 = b[:, 0].T, b[:, 1].T, a[:, 0, 1], a[:, 1, 0]
    beta1, beta2 = first[:, 0, 1], second[:, 0, 1]
    reverse = (first[:, 1, 1] - beta1 * first[:, 1, 0]) * (b12 - b11 * a12)
    forward = (second[:, 1, 1] - beta2 * second[:, 1, 0]) * (b21 - b22 * a21)
    denominator = (1 + beta1 * b11) * (1 + beta2 * b22) - (a12 + beta1 * b12) * (a21 + beta2 * b21)
    result = np.empty((len(b), 2), dtype=complex, order="F")
    with np.errstate(all="ignore"):
        result[:, 0] = either_root(reverse / forward)
        np.divide(forward * result[:, 0], denominator, out=result[:, 1])
    return result


def solved_thru(first: Complex, second: Complex, a: Complex, b: Complex, ratio: Complex) -> Complex:
    """The thru's S-parameters once α2/α1 is known."""
    return correct(stack_ports([first, second * ratio[:, None, None]]), a, b)


def known_ratio(first: Complex, second: Complex, a: Complex, b: Complex, s: Complex, fit: ThruFit) -> Complex:
    """α2/α1 from the thru's definition `s`."""
    a, b = correct_waves(stack_ports([first, second]), a, b)
    a1, a2, b1, b2 = a[:, 0], a[:, 1], b[:, 0], b[:, 1]
    s11, s12, s21, s22 = (s[:, i, j, None] for i, j in np.ndindex(2, 2))
    slopes, targets = (b2 - s22 * a2, s12 * a2), (s21 * a1, b1 - s11 * a1)
    with np.errstate(all="ignore"):
        if fit == "direct":
            return targets[0][:, 0] / slopes[0][:, 0]
        # Weighting a direction by its own size cancels its arbitrary factor.
        weight = 1 / (np.abs(slopes[0]) ** 2 + np.abs(slopes[1]) ** 2)
        ratio: Complex = ((slopes[0].conj() * targets[0] + slopes[1].conj() * targets[1]) * weight).mean(axis=1)
        return ratio


def spanning_thrus(ports: Sequence[int], thrus: Sequence[Pair]) -> tuple[list[Pair], set[int]]:
    """The thrus that reach each further port from the first, in order of use, and the ports not reached."""
    reached, tree = {ports[0]}, []
    while pair := next((p for p in thrus if (p[0] in reached) != (p[1] in reached)), None):
        reached.update(pair)
        tree.append(pair)
    return tree, set(ports) - reached


def join_ports(matrices: Mapping[int, Complex], ratios: Mapping[Pair, Complex]) -> Complex:
    """Scale each port's matrix by its α. `ratios` follows `spanning_thrus`; the first port keeps α = 1."""
    ports = list(matrices)
    alpha: dict[int, Complex | float] = {ports[0]: 1.0}
    for (first, second), ratio in ratios.items():
        if first in alpha:
            alpha[second] = ratio if first == ports[0] else alpha[first] * ratio
        else:
            alpha[first] = alpha[second] / ratio
    joined = np.empty((len(matrices[ports[0]]), len(ports), 2, 2), dtype=complex, order="F")
    for position, port in enumerate(ports):
        if isinstance(scale := alpha.get(port, 1.0), float):
            joined[:, position] = matrices[port]
        else:
            np.multiply(matrices[port], scale[:, None, None], out=joined[:, position])
    return joined
