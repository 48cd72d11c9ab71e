"""The analyser's own 12-term correction (D. Rytting's flow graph, for any number of ports)."""

import numpy as np

from .channel import Correction
from .devices import Complex


def group_of(correction: Correction, receiver: int, source: int) -> list[int]:
    """The ports that are corrected together with this parameter; empty when it has no terms."""
    if any(name == "transmission" for name, _, _ in correction.terms):
        ports = correction.ports()
        return ports if {receiver, source} <= set(ports) else []
    return [receiver] if receiver == source and receiver in correction.ports() else []


def apply_terms(correction: Correction, ports: list[int], raw: Complex) -> Complex:
    leaving, entering = np.empty_like(raw), np.empty_like(raw)
    for i, j in np.ndindex(len(ports), len(ports)):

        def term(name: str, receiver: int = ports[i], source: int = ports[j]) -> Complex:
            return correction.terms[name, receiver, source]

        if i == j:
            leaving[:, i, j] = (raw[:, i, j] - term("directivity")) / term("reflection")
            entering[:, i, j] = 1 + term("source match") * leaving[:, i, j]
        else:
            leaving[:, i, j] = (raw[:, i, j] - correction.terms.get(("isolation", ports[i], ports[j]), 0)) / term(
                "transmission"
            )
            entering[:, i, j] = term("load match") * leaving[:, i, j]
    corrected: Complex = leaving @ np.linalg.inv(entering)
    return corrected
