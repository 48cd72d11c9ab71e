"""The factory data of a simulated unit: made up, or read from a folder of Touchstone files."""

import os
import re
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..devices import Complex, Real, delayed

LETTERS = "ABCD"
# The magnitude at DC and at the highest frequency, the phase at DC in degrees, and the round trip in ps.
_OPEN_SHORT_LOAD = ((0.97, 0.62, 0, 780), (0.93, 0.55, 180, 776), (0.03, 0.22, 20, 610))
_IMPEDANCES = (
    (0.95, 0.52, 0, 420),
    (0.85, 0.45, 180, 416),
    (0.10, 0.18, 30, 350),
    (0.55, 0.48, 95, 423),
    (0.60, 0.50, -85, 418),
    (0.75, 0.40, 45, 431),
    (0.35, 0.44, -140, 409),
)


@dataclass(frozen=True, eq=False)
class States:
    """The S-parameters of every state, each shaped (points, ports, ports). The unit's ports are counted from 0.

    Attributes
    ----------
    frequency : ndarray, shape (points,)
        In Hz.
    reflects : list of list of ndarray
        For each port, its states in their order.
    thrus, confidence : dict of (int, int) to ndarray
        By path, with the lower port first.
    """

    frequency: Real
    reflects: list[list[Complex]]
    thrus: dict[tuple[int, int], Complex]
    confidence: dict[tuple[int, int], Complex]


def made_up(frequency: Real, ports: int, states: int) -> States:
    """Make up the data of a unit, in which each port and each path differs from the others.

    `frequency` is in Hz, shaped (points,).
    `states`: how many reflection states. Three are an open, a short and a load; more are unnamed impedances.
    """

    def trace(low: float, high: float, degrees: float, picoseconds: float) -> Complex:
        size = low + (high - low) * frequency / frequency[-1]
        values: Complex = size * np.exp(1j * np.radians(degrees)) * delayed(frequency, picoseconds * 1e-12)
        return values

    def two_port(s11: Complex, s21: Complex, s22: Complex) -> Complex:
        return np.stack([s11, s21, s21, s22], axis=-1).reshape(-1, 2, 2)

    figures = _OPEN_SHORT_LOAD if states == 3 else _IMPEDANCES[:states]
    reflects = [
        [trace(low, high - 0.02 * port, angle, ps + 13 * port)[:, None, None] for low, high, angle, ps in figures]
        for port in range(ports)
    ]
    # An ECal's thru has a DC block, so that its phase does not come to zero at DC.
    degrees = 0 if states == 3 else 53
    thrus, confidence = {}, {}
    for p, q in combinations(range(ports), 2):
        s21 = trace(0.7, 0.4, degrees, 470 + 28 * (p + q))
        thrus[p, q] = two_port(trace(0.08, 0.3, 10, 300 + 40 * p), s21, trace(0.2, 0.12, -60, 380 + 40 * q))
        confidence[p, q] = two_port(trace(0.3, 0.2, 170, 410), s21 / 12, trace(0.15, 0.35, 80, 440))
    return States(frequency, reflects, thrus, confidence)


def from_folder(folder: str | os.PathLike[str]) -> States:
    """Read a unit's data from Touchstone files on one frequency grid.

    `folder`: it holds PORT_A_*.s1p, PORT_B_*.s1p and so on, whose names give the order of the states. Each path has a
    THRU_AB*.s2p, and may have a VERIFY_AB*.s2p for its confidence state.

    Raises
    ------
    InputError
        If a file cannot be read, a port has fewer than three states, a path has no thru, or the frequencies differ.
    """
    import skrf  # slow to import, and most benches never need it

    def read(pattern: str) -> list[skrf.Network]:
        files = [file for file in sorted(Path(folder).glob("*")) if re.fullmatch(pattern, file.name, re.IGNORECASE)]
        networks = [skrf.Network() for _ in files]
        for network, file in zip(networks, files, strict=True):
            try:
                network.read_touchstone(str(file))
            except (OSError, ValueError, IndexError) as error:
                raise InputError(f"{file} cannot be read ({error}). Save it as plain Touchstone text.") from error
        return networks

    reflects = [states for letter in LETTERS if (states := read(rf"PORT_{letter}_.*\.s1p"))]
    paths = {(p, q): LETTERS[p] + LETTERS[q] for p, q in combinations(range(len(reflects)), 2)}
    thrus = {path: each for path, name in paths.items() for each in read(rf"THRU_{name}.*\.s2p")}
    confidence = {path: each for path, name in paths.items() for each in read(rf"VERIFY_{name}.*\.s2p")}
    if not reflects or min(map(len, reflects)) < 3 or len(thrus) < len(paths):
        raise InputError(f"{folder} needs three files PORT_A_*.s1p or more for each port, and a THRU_AB*.s2p.")
    frequency = reflects[0][0].f
    networks = [*(each for states in reflects for each in states), *thrus.values(), *confidence.values()]
    if not all(np.array_equal(network.f, frequency) for network in networks):
        raise InputError(f"The files in {folder} differ in their frequencies. Put them on one grid.")
    return States(
        frequency,
        [[network.s for network in states] for states in reflects],
        {path: network.s for path, network in thrus.items()},
        {path: network.s for path, network in confidence.items()},
    )


def touchstone(frequency: Real, s: Complex, decimals: int) -> list[str]:
    """Return the lines of a Touchstone file for `s` at each `frequency` in Hz, in GHz and with so many `decimals`."""
    parts = np.ascontiguousarray(s.transpose(0, 2, 1)).reshape(len(s), -1).view(float)
    rows = np.column_stack([frequency / 1e9, parts]).tolist()
    return ["# GHz S RI R 50.0", *(" ".join(f"{value:.{decimals}f}" for value in row) for row in rows)]
