"""The steady state of the whole bench at a fundamental and its harmonics."""

from dataclasses import dataclass

import numpy as np

from . import combs, devices
from .devices import Complex, Real
from .error_boxes import PORTS, Boxes, SignalPath
from .nonlinear import Amplifier, Diode
from .physics import Bench

_MOST_HARMONICS = 32
_HIGHEST_FREQUENCY = 67e9  # Hz; the error boxes mean nothing above it
_SECOND_HARMONIC = -30.0  # dBc, of a source. Each further one is 2 dB lower.
_LEAST_COMB_DRIVE = 1e-3  # √W


@dataclass(frozen=True)
class Spectrum:
    """Waves in √W at each `frequency` in Hz.

    Attributes
    ----------
    a, b : ndarray, shape (frequency, port)
        Into and out of the devices, at the reference planes.
    readings : ndarray, shape (2, frequency, port)
        At the reference receivers, and at the test receivers.
    """

    frequency: Real
    a: Complex
    b: Complex
    readings: Complex


def driven(
    bench: Bench, fundamental: float, port: int, dbm: float, path: SignalPath, comb_dbm: float | None = None
) -> Spectrum:
    """Solve the bench while a source with harmonics of its own drives one port.

    `fundamental`: the source's frequency, in Hz. `comb_dbm`: another level for the standard comb's lines.
    """
    order = np.arange(1, np.clip(_HIGHEST_FREQUENCY // fundamental, 1, _MOST_HARMONICS) + 1)
    frequency = fundamental * order
    dbc = np.where(order == 1, 0, _SECOND_HARMONIC - 2 * (order - 2))
    level = dbm + bench.boosters.get(port, 0.0) + dbc
    source = np.zeros((len(order), PORTS), dtype=complex)
    source[:, port - 1] = 0.95 * 10 ** ((level - 30) / 20) * np.exp(0.7j * (order - 1) ** 2)

    boxes = bench.boxes(frequency, path)
    seen = _seen(boxes)
    offered = boxes.outward * _loop(boxes) * source
    ports = next((taken for taken in bench.connected if port in taken), (port,))
    device = bench.connected.get(ports, devices.bare)
    used = [each - 1 for each in ports]
    b = np.zeros_like(source)
    if isinstance(device, Amplifier | Diode):
        b[:, used] = device.outgoing(frequency, offered[:, used], seen[:, used])
    else:
        s = device(frequency)
        b[:, used] = np.linalg.solve(np.eye(len(used)) - s * seen[:, None, used], s @ offered[:, used, None])[..., 0]

    arriving = (offered + seen * b)[0, port - 1]
    if device is combs.standard_input and abs(arriving) > _LEAST_COMB_DRIVE:
        lines = combs.STANDARD.lines(frequency, comb_dbm) * np.exp(1j * order * np.angle(arriving))
        b += emitted(bench, frequency, lines, path).b
    return _spectrum(frequency, boxes, source, b)


def emitted(bench: Bench, frequency: Real, lines: Complex, path: SignalPath) -> Spectrum:
    """Solve the `bench`, with this `path`, while the standard comb emits `lines` in √W at each `frequency` in Hz."""
    boxes = bench.boxes(frequency, path)
    b = np.zeros((len(frequency), PORTS), dtype=complex)
    for ports, device in bench.connected.items():
        if device is combs.STANDARD:
            index = ports[0] - 1
            b[:, index] = lines / (1 - device(frequency)[:, 0, 0] * _seen(boxes)[:, index])
    return _spectrum(frequency, boxes, np.zeros_like(b), b)


def _loop(boxes: Boxes) -> Complex:
    return 1 / (1 - boxes.termination * boxes.directivity)


def _seen(boxes: Boxes) -> Complex:
    """The reflection that a device sees when it looks into each port."""
    return boxes.match + boxes.outward * boxes.inward * boxes.termination * _loop(boxes)


def _spectrum(frequency: Real, boxes: Boxes, source: Complex, b: Complex) -> Spectrum:
    reference = _loop(boxes) * (source + boxes.termination * boxes.inward * b)
    test = boxes.directivity * reference + boxes.inward * b
    return Spectrum(frequency, boxes.outward * reference + boxes.match * b, b, np.array([reference, test]))
