"""Catching a data sheet that was typed with the wrong unit or a lost exponent.

The limits are an order of magnitude beyond any published coaxial or on-wafer kit.
"""

import numpy as np

from ..units import hertz, seconds
from .circuit import KEYSIGHT_SCALES, Circuit
from .kit import Standard

ASSUMED_TOP = 18e9  # for a kit that states no upper frequency


def implausible(standard: Standard, z0: float) -> list[str]:
    circuit = standard.definition
    if not isinstance(circuit, Circuit):
        return []
    found = []
    longest = 20e-9 if standard.is_thru else 1e-9
    if not -100e-12 <= circuit.delay <= longest or 0 < abs(circuit.delay) < 0.1e-12:
        found.append(f"a delay of {circuit.delay * 1e12:.4g} ps, where 0.1 ps to {seconds(longest)} is usual")
    if circuit.loss and not 0.01e9 <= circuit.loss <= 200e9:
        found.append(f"a loss of {circuit.loss / 1e9:.3g} GΩ/s, where about 1 to 10 is usual")
    if circuit.offset_z0 and not z0 / 10 <= circuit.offset_z0 <= z0 * 10:
        found.append(f"an offset impedance of {circuit.offset_z0:g} Ω in a {z0:g} Ω system")
    if abs(circuit.inductance) > 10e-9 or abs(circuit.capacitance) > 10e-12:
        found.append(f"{circuit.inductance:g} H and {circuit.capacitance:g} F in a load")
    if circuit.kind in KEYSIGHT_SCALES:
        found += _implausible_polynomial(circuit, standard.high if standard.high < np.inf else ASSUMED_TOP)
    return found


def _implausible_polynomial(circuit: Circuit, top: float) -> list[str]:
    letter, unit = ("C", "fF") if circuit.kind == "open" else ("L", "pH")
    scales = KEYSIGHT_SCALES[circuit.kind]
    values = circuit.reactive_part(np.linspace(0, top, 50)) / scales[0]
    worst = values[np.argmax(np.abs(values))]
    if not abs(worst) <= 2000:
        return [f"{letter}(f) reaching {worst:.3g} {unit} below {hertz(top)}, where under 500 is usual"]
    on_sheet = [abs(value / scale) for value, scale in zip(circuit.polynomial, scales, strict=False)]
    if any(0 < value < 1e-9 for value in on_sheet):
        return [f"{letter} coefficients that are as good as zero, as if their exponent was applied twice"]
    if len(on_sheet) == 4 and all(on_sheet) and top < 70e9 and np.ptp(values) < 0.002 * (top / 1e9):
        return [f"{letter}1 to {letter}3 with no effect, as R&S figures have when read in Keysight scaling"]
    return []
