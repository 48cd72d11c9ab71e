"""What a thru adds: the ratio α2/α1 between two ports that were solved alone.

A. Ferrero and U. Pisani, "Two-port network analyzer calibration using an unknown 'thru'",
IEEE Microwave and Guided Wave Letters 2(12), 1992.
"""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np

from .arrays import Complex, two_by_two
from .model import stack_ports

Pair = tuple[int, int]
ThruFit = Literal["least-squares", "direct"]


def reciprocal_ratio(x: Complex) -> Complex:
    """One root of α2/α1 from X, the thru corrected with both α set to 1. The other is its negative."""
    with np.errstate(all="ignore"):
        return np.sqrt(x[:, 0, 1] / x[:, 1, 0])


def rescale(x: Complex, ratio: Complex) -> Complex:
    """The thru's S-parameters once α2/α1 is known."""
    return two_by_two(x[:, 0, 0], x[:, 0, 1] / ratio, x[:, 1, 0] * ratio, x[:, 1, 1])


def known_ratio(a: Complex, b: Complex, s: Complex, fit: ThruFit) -> Complex:
    """α2/α1 from the thru's definition `s` and its waves, corrected with both α set to 1."""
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
    alpha: dict[int, Complex] = {}
    for (first, second), ratio in ratios.items():
        if not alpha:
            alpha[next(iter(matrices))] = np.ones_like(ratio)
        if first in alpha:
            alpha[second] = alpha[first] * ratio
        else:
            alpha[first] = alpha[second] / ratio
    joined = stack_ports(list(matrices.values()))
    for position, port in enumerate(matrices):
        if position and port in alpha:
            joined[:, position] *= alpha[port][:, None, None]
    return joined
