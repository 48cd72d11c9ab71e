"""Making and recognising scikit-rf's Networks.

scikit-rf takes longer to import than a short sweep takes to correct, so only `make_network` imports it.
"""

import sys
from typing import TYPE_CHECKING, TypeGuard

import numpy as np

from ...core.arrays import Complex, Real
from ...core.waves import FILLER

if TYPE_CHECKING:
    import skrf


def is_network(value: object) -> "TypeGuard[skrf.Network]":
    """Tell whether `value` is a Network. Nothing can be one before scikit-rf has been imported."""
    return isinstance(value, getattr(sys.modules.get("skrf"), "Network", ()))


def make_network(frequency: Real, s: Complex, z0: float | Real | Complex, name: str | None = None) -> "skrf.Network":
    """Build a Network of `s`, shaped (points, ports, ports) or (points,). A frequency, in Hz, may come twice."""
    import skrf

    if (np.diff(frequency) > 0).all():
        return skrf.Network(frequency=skrf.Frequency.from_f(frequency, unit="hz"), s=s, z0=z0, name=name)
    # scikit-rf warns of a repeated frequency wherever one is set, and a warnings filter would reach other threads.
    network = make_network(np.arange(len(frequency), dtype=float), s, z0, name)
    network.frequency._f = np.array(frequency, dtype=float)
    return network


def is_filler(column: Complex) -> bool:
    """Tell whether a parameter, shaped (points,), is zero or −200 dB throughout, as what was not measured is."""
    return bool(abs(column[0]) <= FILLER and np.abs(column).max() <= FILLER)
