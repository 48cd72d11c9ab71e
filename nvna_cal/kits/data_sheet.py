"""The units of vendors' data sheets, and catching a wrong unit, a lost exponent or a missing cutoff.

The limits are an order of magnitude beyond any published coaxial or on-wafer kit.
"""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..units import hertz, listed, seconds
from .circuit import Circuit
from .kit import Kit, Standard

_DECIBELS_PER_NEPER = 20 / math.log(10)

_ASSUMED_TOP = 18e9  # Hz, for a kit that states no upper frequency
_LOWEST_CUTOFF = 100e6  # Hz; the largest standard waveguide, WR-2300, has 257 MHz
# The word, the standard sizes (WR-90, WG16, WM-2540), and Keysight's family of waveguide kits.
_WAVEGUIDE_NAME = re.compile(r"(?i)(?<!coplanar )wave ?guide|(?<![a-z])W[RGM][- ]?\d[\d.]*|\b[a-z]11644A")


class Coefficient(NamedTuple):
    """One of C0 to C3 or L0 to L3. A scale is the SI value of one unit on that vendor's data sheet."""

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

    That is 20·log10(e)·τ/Zo for a reflect, and half of it for a thru.
    """
    passes = 1 if circuit.kind == "thru" else 2
    return _DECIBELS_PER_NEPER * passes * circuit.delay / (2 * (circuit.offset_z0 or z0))


def implausible(standard: Standard, z0: float) -> list[str]:
    """List the figures of a circuit that no real standard has, as phrases that complete "The open has ..."."""
    circuit = standard.definition
    if not isinstance(circuit, Circuit):
        return []
    found = list(_implausible_offset(circuit, z0))
    if abs(circuit.inductance) > 10e-9 or abs(circuit.capacitance) > 10e-12:
        found.append(f"{circuit.inductance:g} H and {circuit.capacitance:g} F in a load")
    if circuit.kind in COEFFICIENTS:
        top = standard.high if np.isfinite(standard.high) else _ASSUMED_TOP
        found.extend(_implausible_polynomial(circuit, top))
    return found


def missing_cutoff(kit: Kit, standards: Sequence[Standard]) -> list[str]:
    """Query offsets that are modelled as coax in a kit that looks like waveguide.

    The kit's names, impedance and range are the evidence, and a kit that states another medium is believed. `standards`
    are those of which nobody said that they are coaxial.
    """
    offsets = [standard for standard in standards if standard.has_coaxial_offset]
    if not offsets or kit.medium not in (None, "waveguide"):
        return []
    signs = list(_signs_of_waveguide(kit))
    if not signs:
        return []
    return [
        f"it looks like a waveguide kit ({listed(signs)}), but the {listed(each.name for each in offsets)} would be "
        'modelled as coax, which gives wrong results. In a TOML kit, state cutoff = "... GHz", or medium = "coaxial"'
    ]


def _signs_of_waveguide(kit: Kit) -> Iterator[str]:
    if any(standard.cutoff for standard in kit.standards):
        yield "other standards have a cutoff"
    if named := _WAVEGUIDE_NAME.search(" ".join([kit.name, kit.description, *(s.label for s in kit.standards)])):
        yield f"it mentions {named[0]}"
    if kit.z0 == 1:
        yield "its impedance is 1 Ω"
    # Data sheets give the cutoff as the lowest frequency, and as the highest either twice that or no real limit.
    reflects = [standard for standard in kit.standards if not standard.is_thru] or kit.standards
    low = min(standard.low for standard in reflects)
    high = max(standard.high for standard in reflects)
    has_open = any(isinstance(s.definition, Circuit) and s.definition.kind == "open" for s in reflects)
    if low >= _LOWEST_CUTOFF and not has_open and (high <= 2.1 * low or high >= 999e9):
        yield f"it starts at {hertz(low)} and has no open"


def _implausible_offset(circuit: Circuit, z0: float) -> Iterator[str]:
    longest = 20e-9 if circuit.kind == "thru" else 1e-9
    if not -100e-12 <= circuit.delay <= longest or 0 < abs(circuit.delay) < 0.1e-12:
        yield f"a delay of {circuit.delay * 1e12:.4g} ps, where 0.1 ps to {seconds(longest)} is usual"
    if circuit.loss and not 0.01e9 <= circuit.loss <= 200e9:
        yield f"a loss of {circuit.loss / 1e9:.3g} GΩ/s, where about 1 to 10 is usual"
    if circuit.offset_z0 and not z0 / 10 <= circuit.offset_z0 <= z0 * 10:
        hint = (
            ' (a waveguide kit that is normalised to 1 Ω needs impedance = "1 ohm")' if circuit.offset_z0 == 1 else ""
        )
        yield f"an offset impedance of {circuit.offset_z0:g} Ω in a {z0:g} Ω system{hint}"
    if circuit.cutoff and circuit.cutoff < _LOWEST_CUTOFF:
        yield f"a cutoff of {hertz(circuit.cutoff)}, which is below that of any standard waveguide"


def _implausible_polynomial(circuit: Circuit, top: float) -> Iterator[str]:
    coefficients = COEFFICIENTS[circuit.kind]
    constant = coefficients[0]
    letter = constant.name[0]
    curve = circuit.reactive_part(np.linspace(0, top, 50)) / constant.rs_scale  # fF or pH
    peak = curve[np.argmax(np.abs(curve))]
    printed = [abs(value / each.keysight_scale) for value, each in zip(circuit.polynomial, coefficients, strict=False)]
    is_flat = top < 70e9 and np.ptp(curve) < 0.002 * (top / 1e9)
    if not abs(peak) <= 2000:
        yield f"{letter}(f) reaching {peak:.3g} {constant.rs_unit} below {hertz(top)}, where under 500 is usual"
    elif any(0 < value < 1e-9 for value in printed):
        yield f"{letter} coefficients that are as good as zero, as if their exponent was applied twice"
    elif len(printed) == 4 and all(printed) and is_flat:
        yield f"{letter}1 to {letter}3 with no effect, as R&S figures have when read in Keysight scaling"
