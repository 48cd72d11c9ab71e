"""The analyser's own 12-term correction (D. Rytting's flow graph, for any number of ports)."""

from dataclasses import dataclass, field

import numpy as np

from .devices import Complex, Real

TermKey = tuple[str, int, int]  # the term's name, the receiver's port and the source's port


@dataclass
class Correction:
    """A set of error terms in the analyser.

    Attributes
    ----------
    frequency : ndarray, shape (points,)
        In Hz.
    terms : dict
        Arrays shaped (points,), by name, receiver port and source port. Each port has "directivity", "source match"
        and "reflection". Each ordered pair has "load match", "transmission" and, optionally, "isolation".
    """

    frequency: Real
    terms: dict[TermKey, Complex] = field(default_factory=dict)

    def ports(self) -> list[int]:
        """Return the calibrated ports, in rising order."""
        return sorted(port for name, port, _ in self.terms if name == "directivity")

    def has_transmission(self) -> bool:
        """Tell whether it has terms between ports."""
        return any(name == "transmission" for name, _, _ in self.terms)


def corrected_ports(correction: Correction, receiver: int, source: int) -> list[int]:
    """Find the ports that are corrected together with one S-parameter."""
    ports = correction.ports()
    if not {receiver, source} <= set(ports):
        return []
    if correction.has_transmission():
        return ports
    return [receiver] if receiver == source else []


def apply_terms(correction: Correction, ports: list[int], raw: Complex) -> Complex:
    """Correct raw ratios: find the waves that leave and enter the device, B and A, and return S = B·A⁻¹.

    `ports`: the ports, in the order of the rows and columns.
    `raw`: shaped (points, receiver, source). Each test receiver's wave over the driving port's reference wave.
    The result is shaped (points, receiver, source).
    """
    terms = correction.terms
    leaving = np.empty_like(raw)
    entering = np.empty_like(raw)
    for i, j in np.ndindex(len(ports), len(ports)):
        receiver, source = ports[i], ports[j]
        if receiver == source:
            directivity = terms["directivity", source, source]
            leaving[:, i, j] = (raw[:, i, j] - directivity) / terms["reflection", source, source]
            entering[:, i, j] = 1 + terms["source match", source, source] * leaving[:, i, j]
        else:
            isolation = terms.get(("isolation", receiver, source), 0)
            leaving[:, i, j] = (raw[:, i, j] - isolation) / terms["transmission", receiver, source]
            entering[:, i, j] = terms["load match", receiver, source] * leaving[:, i, j]
    corrected: Complex = leaving @ np.linalg.inv(entering)
    return corrected
