"""Which thrus join the ports, and joining them by the ratios α2/α1 that SOLR or SOLT finds for each thru."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np

from .arrays import Complex

Pair = tuple[int, int]
ThruFit = Literal["least-squares", "direct"]


def spanning_thrus(ports: Sequence[int], thrus: Sequence[Pair]) -> tuple[list[Pair], set[int]]:
    """Return the thrus that carry α from the first port to all others, and the ports that no chain of them reaches.

    Each reaches one further port, and they come in order of use. Earlier `thrus` are preferred.
    """
    reached = {ports[0]}
    tree: list[Pair] = []
    while leading_out := [pair for pair in thrus if len(reached.intersection(pair)) == 1 and pair[0] != pair[1]]:
        tree.append(leading_out[0])
        reached.update(leading_out[0])
    return tree, set(ports) - reached


def join_ports(matrices: Mapping[int, Complex], ratios: Mapping[Pair, Complex]) -> Complex:
    """Scale each port's matrix by its α, so that they form one model, shaped (points, ports, 2, 2).

    The `matrices` have α = 1. The first port keeps that, as does a port that no thru reaches. The `ratios` are α of a
    thru's second port over that of its first, in the order of `spanning_thrus`.
    """
    ports = list(matrices)
    alpha: dict[int, Complex] = {}  # of the ports after the first
    for (first, second), ratio in ratios.items():
        if first == ports[0]:
            alpha[second] = ratio
        elif first in alpha:
            alpha[second] = alpha[first] * ratio
        else:
            alpha[first] = alpha.get(second, 1.0) / ratio
    joined = np.empty((len(matrices[ports[0]]), len(ports), 2, 2), dtype=complex, order="F")
    for position, port in enumerate(ports):
        if port in alpha:
            np.multiply(matrices[port], alpha[port][:, None, None], out=joined[:, position])
        else:
            joined[:, position] = matrices[port]
    return joined
