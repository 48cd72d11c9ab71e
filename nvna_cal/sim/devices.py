"""Things to put on the ports.

A device is a function from frequencies in Hz, shaped (points,), to S-parameters shaped (points, ports, ports).
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Complex = NDArray[np.complexfloating[Any, Any]]
Real = NDArray[np.float64]
Device = Callable[[Real], Complex]

Z0 = 50.0
SLIDE_MARKS = (0.0, 4.6e-3, 11.4e-3, 19.3e-3, 28.1e-3, 37.5e-3)  # m; they serve from 2 GHz to 50 GHz
OFFSET_LENGTH = 1.8e-3  # m


def delayed(frequency: Real, delay: float | Real) -> Complex:
    """Return exp(-jωτ) for each `frequency` in Hz and a `delay` τ in seconds."""
    rotation: Complex = np.exp(-2j * np.pi * frequency * delay)
    return rotation


def _line(frequency: Real, delay: float, loss: float, impedance: float) -> tuple[Complex, Complex]:
    """Characteristic impedance and propagation γ·l of a coaxial line whose skin loss is in Ω/s at 1 GHz."""
    skin = loss * np.sqrt(frequency / 1e9)
    characteristic = impedance + (1 - 1j) * skin / (4 * np.pi * frequency)
    propagation = (1 + 1j) * skin * delay / (2 * impedance) + 2j * np.pi * frequency * delay
    return characteristic, propagation


def _behind_line(frequency: Real, end: Complex, delay: float, loss: float) -> Complex:
    """The reflection of a 50 Ω line that ends in the impedance `end`."""
    line, propagation = _line(frequency, delay, loss, Z0)
    seen = line * (end + line * np.tanh(propagation)) / (line + end * np.tanh(propagation))
    return ((seen - Z0) / (seen + Z0))[:, None, None]


def short(frequency: Real) -> Complex:
    """Return the reflection of an 85056A's short at each `frequency` in Hz."""
    inductance = np.polyval([-0.0363e-42, 4.0443e-33, -146.35e-24, 2.1636e-12], frequency)
    return _behind_line(frequency, 2j * np.pi * frequency * inductance, 22.548e-12, 3.554e9)


def open_(frequency: Real) -> Complex:
    """Return the reflection of an 85056A's open at each `frequency` in Hz."""
    capacitance = np.polyval([0.071e-45, -3.5385e-36, 165.78e-27, 29.72e-15], frequency)
    return _behind_line(frequency, 1 / (2j * np.pi * frequency * capacitance), 20.837e-12, 3.23e9)


def load(frequency: Real) -> Complex:
    """Return the reflection of a perfect load at each `frequency` in Hz."""
    return np.zeros((len(frequency), 1, 1), dtype=complex)


def real_load(travel: float = 0.0) -> Device:
    """Return a load that reflects 0.005 to 0.04, behind `travel` metres of a perfect air line."""

    def response(frequency: Real) -> Complex:
        element = 0.005 + 0.035 * frequency / (frequency + 20e9) * delayed(frequency, 12e-12)
        return (element * delayed(frequency, 2 * travel / 299_792_458))[:, None, None]

    return response


def bare(frequency: Real) -> Complex:
    """Return the reflection of a coaxial port with nothing on it, at each `frequency` in Hz.

    It is fitted to a measured 2.92 mm port: an open whose phase is -27° at 10 GHz. Above 12 GHz the coupling nut
    resonates and then radiates, so that nothing may be concluded from it there.
    """
    ghz = frequency / 1e9
    degrees = -(2.53 * ghz + 3.25e-8 * ghz**6)
    radiation = 1 / np.sqrt(1 + (ghz / 35.5) ** 9)
    resonance = 1 - 0.45 / (1 + 8j * (ghz / 22 - 22 / ghz))
    reflection: Complex = radiation * resonance * np.exp(1j * np.radians(degrees))
    return reflection[:, None, None]


def sensor(frequency: Real) -> Complex:
    """Return the reflection of a power sensor at each `frequency` in Hz."""
    return ((0.08 + 0.1 * frequency / 50e9) * delayed(frequency, 140e-12))[:, None, None]


def flush(frequency: Real) -> Complex:
    """Return the S-parameters of two ports joined directly, at each `frequency` in Hz."""
    return np.tile(np.array([[0, 1], [1, 0]], dtype=complex), (len(frequency), 1, 1))


def _abcd(frequency: Real, delay: float, impedance: float) -> Complex:
    """The chain matrix of a lossy line, normalised to 50 Ω."""
    line, propagation = _line(frequency, delay, 6e9, impedance)
    cosh, sinh = np.cosh(propagation), np.sinh(propagation)
    return np.array([[cosh, line * sinh / Z0], [sinh * Z0 / line, cosh]]).transpose(2, 0, 1)


def adapter(frequency: Real) -> Complex:
    """Return the S-parameters of an adapter at each `frequency` in Hz.

    It is 80 ps long, in three sections of different impedance: reciprocal, but lossy, mismatched and unsymmetric.
    """
    chain = _abcd(frequency, 14e-12, 53) @ _abcd(frequency, 45e-12, 48) @ _abcd(frequency, 21e-12, 51.5)
    (a, b), (c, d) = chain.transpose(1, 2, 0)
    two = np.full_like(a, 2)
    s: Complex = (np.array([[a + b - c - d, two], [two, d + b - c - a]]) / (a + b + c + d)).transpose(2, 0, 1)
    return s


def device(ports: int) -> Device:
    """Return a mismatched device with this many `ports`. Every parameter differs, so that swapped ports show."""
    row, column = np.indices((ports, ports))
    size = np.select([row == column, row > column], [0.3 - 0.05 * row, 0.6], default=0.25)
    size = size * min(1, 2.2 / ports)  # keeps it passive
    delay = (60 + 35 * row + 22 * column) * 1e-12

    def response(frequency: Real) -> Complex:
        s: Complex = size * np.exp((-2j * np.pi * delay - 4e-12) * frequency[:, None, None])
        return s

    return response


def tabulated(grid: Real, values: Complex) -> Device:
    """Return a device that is known from a table.

    Each S-parameter is interpolated with its delay taken out, so that a long line keeps its magnitude between the
    points. Above the table it keeps its magnitude and its delay. Below the table it also turns to the nearer of 0° and
    180° at DC, where the response of any real device is real.

    `grid`: shaped (points,). Frequencies in Hz, in any order. Of repeated ones the first counts.
    `values`: shaped (points, ports, ports). The S-parameters there.
    """
    grid, first = np.unique(grid, return_index=True)
    values = values[first]
    columns = values.reshape(len(grid), -1).T
    delays = [_delay(grid, column) for column in columns]
    most_gain = max(1.0, float(np.linalg.norm(values[0], 2)))

    def response(frequency: Real) -> Complex:
        parameters = [_look_up(frequency, grid, column, delay) for column, delay in zip(columns, delays, strict=True)]
        s = np.stack(parameters, axis=-1).reshape(len(frequency), *values.shape[1:])
        # Turning each parameter by itself can make a passive device give out more than it takes in.
        below = frequency < grid[0]
        gain = np.linalg.norm(s[below], 2, axis=(1, 2))
        s[below] /= np.maximum(gain / most_gain, 1)[:, None, None]
        return s

    return response


def _delay(grid: Real, values: Complex) -> float:
    """The mean delay in seconds, found first from the finer steps, across which the phase is least likely to wrap."""
    steps = np.diff(grid)
    delay = 0.0
    if not len(steps):
        return delay
    for used in (steps <= np.median(steps), steps <= steps.max()):
        rest = values * delayed(grid, -delay)
        turns = (rest[1:] * rest[:-1].conj())[used]
        weights = np.abs(turns)  # the phase of a small value says little
        if weights.any():
            delay -= float(weights @ np.angle(turns) / (weights @ steps[used])) / (2 * np.pi)
    return delay


def _look_up(frequency: Real, grid: Real, values: Complex, delay: float) -> Complex:
    """One S-parameter at any frequencies."""
    rest = values * delayed(grid, -delay)
    interpolated: Complex = np.interp(frequency, grid, rest)
    below = frequency < grid[0]
    off_the_real_axis = np.angle(rest[0] ** 2) / 2
    interpolated[below] *= np.exp(-1j * off_the_real_axis * (1 - frequency[below] / grid[0]))
    return interpolated * delayed(frequency, delay)
