"""What an analyser shows of one S-parameter: its size in dB, its phase, its VSWR and its group delay."""

from typing import NamedTuple

import numpy as np

from .arrays import Complex, Real
from .waves import FILLER

_WIDEST_STEP = 10  # times the steps beside it


class Quantity(NamedTuple):
    """How a quantity is shown: a value is divided by `scale`, and then has this `unit` and so many `decimals`."""

    title: str
    unit: str
    scale: float
    decimals: int


QUANTITIES = {
    "db": Quantity("Magnitude", "dB", 1.0, 2),
    "phase": Quantity("Phase", "°", 1.0, 1),
    "vswr": Quantity("VSWR", "", 1.0, 2),
    "delay": Quantity("Group delay", "ns", 1e-9, 3),
}


def parameters(port_count: int) -> dict[str, tuple[int, int]]:
    """Return the row and the column of each S-parameter by its name, in Touchstone order."""
    indices = [(row, column) for row in range(port_count) for column in range(port_count)]
    if port_count == 2:
        indices = [(0, 0), (1, 0), (0, 1), (1, 1)]
    return {parameter_name(row, column): (row, column) for row, column in indices}


def parameter_name(row: int, column: int) -> str:
    """Return "S21" for row 1 and column 0. From port 10 on it is "S10_1"."""
    separator = "_" if max(row, column) >= 9 else ""
    return f"S{row + 1}{separator}{column + 1}"


def driving(s: Complex) -> list[int]:
    """Return the columns of `s`, shaped (points, ports, ports), that were measured. An idle port's are all zero."""
    has_data = np.abs(s).max(axis=(0, 1)) > FILLER
    return np.flatnonzero(has_data).tolist() or list(range(s.shape[2]))


def trace(quantity: str, frequency: Real, values: Complex) -> Real:
    """Return one of the `QUANTITIES` of `values` at each `frequency` in Hz: in dB, degrees, as a ratio or in s."""
    if quantity == "delay":
        return group_delay(frequency, values)
    if quantity == "phase":
        return np.degrees(np.angle(values))
    return {"db": decibels, "vswr": vswr}[quantity](values)


def phase_near(degrees: Real, middle: float) -> Real:
    """Return phases with whole turns added, so that each lies within 180° of the `middle` one."""
    near: Real = degrees - 360 * np.rint((degrees - middle) / 360)
    return near


def decibels(values: Complex | Real) -> Real:
    """Return the size of `values` in dB, and no less than -200."""
    return 20 * np.log10(np.maximum(np.abs(values), 1e-10))


def vswr(reflection: Complex | Real) -> Real:
    """Return the standing-wave ratio, which is infinite from a `reflection` of 1 on."""
    size = np.abs(reflection)
    ratio: Real = np.divide(1 + size, 1 - size, out=np.full(size.shape, np.inf), where=size < 1)
    return ratio


def group_delay(frequency: Real, values: Complex) -> Real:
    """Return -dφ/dω in s, from the two neighbours of each point. It is NaN where they share one `frequency`."""
    below, above, aperture = _neighbours(frequency)
    phase = np.unwrap(np.angle(values))
    return (phase[below] - phase[above]) / (2 * np.pi * aperture)


def group_delay_uncertainty(frequency: Real, degrees: Real) -> Real:
    """Return that of `group_delay` in s, if the phases are uncertain by these `degrees`, each independently."""
    below, above, aperture = _neighbours(frequency)
    seconds: Real = np.hypot(degrees[below], degrees[above]) / (360 * aperture)
    return seconds


def longest_delay(frequency: Real) -> Real:
    """Return the longest group delay in s that each point can show: its phase turns by 180° to a neighbour."""
    below, above, _ = _neighbours(frequency)
    step = np.maximum(frequency - frequency[below], frequency[above] - frequency)
    seconds: Real = 0.5 / np.where(step > 0, step, np.nan)
    return seconds


def gaps(frequency: Real) -> list[int]:
    """Return the points after which the sweep leaves out a band, as between two segments."""
    steps = np.diff(frequency)
    if len(steps) < 3:
        return []
    beside = np.maximum(np.append(0, steps[:-1]), np.append(steps[1:], 0))
    return [int(at) for at in np.flatnonzero(steps > _WIDEST_STEP * beside)]


def _neighbours(frequency: Real) -> tuple[list[int], list[int], Real]:
    """At an end of the sweep, and beside a gap, a point stands in for the neighbour that it lacks."""
    last = len(frequency) - 1
    below, above = [0, *range(last)], [*range(1, last + 1), last]
    for at in gaps(frequency):
        above[at], below[at + 1] = at, at + 1
    aperture = frequency[above] - frequency[below]
    return below, above, np.where(aperture > 0, aperture, np.nan)


def in_words(quantity: str, value: float, more_decimals: int = 0) -> str:
    """Return a `value` of one of the `QUANTITIES` with its unit, such as "-3.20 dB"."""
    if not np.isfinite(value):
        return "not known" if np.isnan(value) else "infinite"
    _, unit, scale, decimals = QUANTITIES[quantity]
    number = f"{value / scale:z.{decimals + more_decimals}f}"
    return f"{number} {unit}" if unit.isalpha() else number + unit
