"""The units in which vendors print a standard's figures, and their size in SI units."""

import math
from typing import NamedTuple

from .circuit import Circuit

_DECIBELS_PER_NEPER = 20 / math.log(10)


class Coefficient(NamedTuple):
    """One of C0 to C3 or L0 to L3 with its units.

    Attributes
    ----------
    name : str
        Such as "C1".
    keysight_scale, rs_scale : float
        The SI value of one unit on either vendor's data sheet.
    keysight_unit, rs_unit : str
        Those units in words, such as "1e-27 F/Hz" and "fF/GHz".
    """

    name: str
    keysight_scale: float
    keysight_unit: str
    rs_scale: float
    rs_unit: str


# Anritsu scales the coefficients as Keysight does.
COEFFICIENTS = {
    "open": (
        Coefficient("C0", 1e-15, "1e-15 F", 1e-15, "fF"),
        Coefficient("C1", 1e-27, "1e-27 F/Hz", 1e-24, "fF/GHz"),
        Coefficient("C2", 1e-36, "1e-36 F/Hz^2", 1e-33, "fF/GHz^2"),
        Coefficient("C3", 1e-45, "1e-45 F/Hz^3", 1e-42, "fF/GHz^3"),
    ),
    "short": (
        Coefficient("L0", 1e-12, "1e-12 H", 1e-12, "pH"),
        Coefficient("L1", 1e-24, "1e-24 H/Hz", 1e-21, "pH/GHz"),
        Coefficient("L2", 1e-33, "1e-33 H/Hz^2", 1e-30, "pH/GHz^2"),
        Coefficient("L3", 1e-42, "1e-42 H/Hz^3", 1e-39, "pH/GHz^3"),
    ),
}


def decibels_per_loss(circuit: Circuit, z0: float) -> float:
    """The factor that turns a coaxial offset's loss in Ω/s into dB/√GHz.

    The figure in dB covers the round trip of a reflect, but one pass of a thru.

    Parameters
    ----------
    circuit : Circuit
        The standard. Its kind, delay and offset impedance count.
    z0 : float
        The system impedance in Ω.

    Returns
    -------
    float
        20·log10(e)·τ/Zo for a reflect, and half of that for a thru.
    """
    passes = 1 if circuit.kind == "thru" else 2
    return _DECIBELS_PER_NEPER * passes * circuit.delay / (2 * (circuit.offset_z0 or z0))
