"""Writing a power sweep as generic MDIF, the format of swept data in circuit simulators.

A file is a series of blocks. ``VAR name(type) = value`` gives a block's place in the outer sweep. Between ``BEGIN`` and
``END``, the lines that start with % name the columns with their types, and the numbers follow in the same layout. The
first column is the inner sweep, and a complex value is its real and its imaginary part.
"""

from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from ..core.amplifier import INPUT, OUTPUT, AmplifierResponse
from ..units import one_line
from .atomic import replacing

_USUAL_Z0 = 50.0
_LEGEND = (
    "Level_dBm is the level of the sweep, and freq is the fundamental in Hz.",
    "Port 1 is the amplifier's input, and port 2 its output. A goes into a port, and B comes out of it.",
    "A1_h2 is A1 at the second harmonic. Waves are RMS, not peak, in sqrt(W): the power is |A|^2.",
    "S[1,1] is B1/A1 and S[2,1] is B2/A1 at the fundamental, into the load A2/B2.",
    "S[1,2] and S[2,2] were not measured, and are given as 0.",
)


def write_mdif(path: Path, response: AmplifierResponse, z0: float, comments: Iterable[str]) -> None:
    """Write an amplifier's waves, referred to `z0` in Ω, with one block for each level."""
    lines = [f"! {one_line(text)}" for text in (*comments, *_LEGEND, f"The reference impedance is {z0:g} ohm.")]
    for index, level in enumerate(response.level_dbm.tolist()):
        rows = _rows(response, index)
        lines += ["", f"VAR Level_dBm(real) = {level!r}", "BEGIN PowerSweep"]
        if z0 != _USUAL_Z0:
            lines.append(f"# Hz S RI R {z0!r}")
        lines += ["% " + " ".join(_heading(name, value) for name, value in row.items()) for row in rows]
        lines += [" ".join(map(_as_text, row.values())) for row in rows]
        lines.append("END")
    text = "\n".join(lines).replace("°", " deg").replace("Ω", "ohm")
    with replacing(path) as file:
        file.write(f"{text}\n".encode("ascii", "replace"))


def _rows(response: AmplifierResponse, index: int) -> list[Mapping[str, complex]]:
    """The values at one level, by name, as they are spread over the lines."""
    rows: list[Mapping[str, complex]] = [
        {
            "freq": response.frequency[0],
            "S[1,1]": response.input_reflection[index],
            "S[1,2]": 0j,
            "S[2,1]": response.transmission[index],
            "S[2,2]": 0j,
        }
    ]
    for order, (a, b) in enumerate(zip(response.a[index], response.b[index], strict=True), start=1):
        waves = {"A1": a[INPUT], "B1": b[INPUT], "A2": a[OUTPUT], "B2": b[OUTPUT]}
        rows.append({f"{name}_h{order}": wave for name, wave in waves.items()})
    for number, (volts, amps) in enumerate(zip(response.dc_volts[index], response.dc_amps[index], strict=True), 1):
        rows.append({f"Vdc{number}": volts, f"Idc{number}": amps})
    return rows


def _heading(name: str, value: complex) -> str:
    return f"{name}(complex)" if np.iscomplexobj(value) else f"{name}(real)"


def _as_text(value: complex) -> str:
    parts = (value.real, value.imag) if np.iscomplexobj(value) else (value.real,)
    return " ".join(repr(float(part)) for part in parts)
