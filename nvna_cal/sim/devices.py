"""Things to put on the ports, each a function from frequency to S-parameters (points, ports, ports)."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

Complex = NDArray[np.complexfloating[Any, Any]]
Real = NDArray[np.float64]
Device = Callable[[Real], Complex]

Z0 = 50.0


def delayed(frequency: Real, delay: float) -> Complex:
    turn: Complex = np.exp(-2j * np.pi * frequency * delay)
    return turn


def _line(frequency: Real, delay: float, loss: float, impedance: float) -> tuple[Complex, Complex]:
    """Characteristic impedance and propagation γ·l of a coaxial line with skin loss."""
    skin = loss * np.sqrt(frequency / 1e9)
    return (
        impedance + (1 - 1j) * skin / (4 * np.pi * frequency),
        (1 + 1j) * skin * delay / (2 * impedance) + 2j * np.pi * frequency * delay,
    )


def _behind_line(frequency: Real, end: Complex, delay: float, loss: float) -> Complex:
    line, propagation = _line(frequency, delay, loss, Z0)
    seen = line * (end + line * np.tanh(propagation)) / (line + end * np.tanh(propagation))
    return ((seen - Z0) / (seen + Z0))[:, None, None]


def short(frequency: Real) -> Complex:
    """That of an 85056A."""
    inductance = np.polyval([-0.0363e-42, 4.0443e-33, -146.35e-24, 2.1636e-12], frequency)
    return _behind_line(frequency, 2j * np.pi * frequency * inductance, 22.548e-12, 3.554e9)


def open_(frequency: Real) -> Complex:
    """That of an 85056A."""
    capacitance = np.polyval([0.071e-45, -3.5385e-36, 165.78e-27, 29.72e-15], frequency)
    return _behind_line(frequency, 1 / (2j * np.pi * frequency * capacitance), 20.837e-12, 3.23e9)


def load(frequency: Real) -> Complex:
    return np.zeros((len(frequency), 1, 1), dtype=complex)


def bare(frequency: Real) -> Complex:
    """A cable end with nothing on it."""
    return 0.98 * delayed(frequency, 3e-12)[:, None, None]


def sensor(frequency: Real) -> Complex:
    return ((0.08 + 0.1 * frequency / 50e9) * delayed(frequency, 140e-12))[:, None, None]


def flush(frequency: Real) -> Complex:
    return np.tile(np.array([[0, 1], [1, 0]], dtype=complex), (len(frequency), 1, 1))


def adapter(frequency: Real) -> Complex:
    """80 ps in three sections of different impedance: reciprocal, but lossy, mismatched and unsymmetric."""

    def chain(delay: float, impedance: float) -> Complex:
        line, propagation = _line(frequency, delay, 6e9, impedance)
        cosh, sinh = np.cosh(propagation), np.sinh(propagation)
        return np.array([[cosh, line * sinh / Z0], [sinh * Z0 / line, cosh]]).transpose(2, 0, 1)

    (a, b), (c, d) = reduce(np.matmul, [chain(14e-12, 53), chain(45e-12, 48), chain(21e-12, 51.5)]).transpose(1, 2, 0)
    two = np.full_like(a, 2)
    s: Complex = (np.array([[a + b - c - d, two], [two, d + b - c - a]]) / (a + b + c + d)).transpose(2, 0, 1)
    return s


def device(ports: int) -> Device:
    """A mismatched device in which every parameter differs, so that swapped ports or directions show."""
    row, column = np.indices((ports, ports))
    size = np.where(row == column, 0.3 - 0.05 * row, np.where(row > column, 0.6, 0.25))
    size = size * min(1, 2.2 / ports)
    delay = (60 + 35 * row + 22 * column) * 1e-12

    def response(frequency: Real) -> Complex:
        s: Complex = size * np.exp((-2j * np.pi * delay - 4e-12) * frequency[:, None, None])
        return s

    return response


def tabulated(grid: Real, values: Complex) -> Device:
    def response(frequency: Real) -> Complex:
        columns = [np.interp(frequency, grid, column) for column in values.reshape(len(grid), -1).T]
        return np.stack(columns, axis=-1).reshape(len(frequency), *values.shape[1:])

    return response
