"""The bench: an error box at each port, whatever is connected, and the receivers."""

from dataclasses import dataclass

import numpy as np

from . import devices
from .devices import Complex, Device, Real, delayed

PORTS = 4


@dataclass(frozen=True)
class Attenuators:
    """In dB at each port. They change the error boxes, as real ones do."""

    source: tuple[float, ...] = (0.0,) * PORTS
    receiver: tuple[float, ...] = (0.0,) * PORTS


@dataclass(frozen=True)
class Boxes:
    """Each shaped (points, port)."""

    directivity: Complex
    match: Complex
    outward: Complex  # to the device
    inward: Complex
    termination: Complex  # of the source and its switch, seen from the receivers


class Bench:
    """`noise` is a receiver's scatter relative to a -10 dBm source, at 1 kHz IF bandwidth."""

    def __init__(self, seed: int, noise: float):
        self.noise = noise
        self.loose: dict[int, float] = {}  # how much a port's connection moves from sweep to sweep
        self.random = np.random.default_rng([seed, 1])
        self._draws = np.random.default_rng([seed, 0]).uniform(size=(12, PORTS))
        self._cached: tuple[Real, Attenuators, Boxes] | None = None
        self.catalogue: dict[str, tuple[int, Device]] = {
            "short": (1, devices.short),
            "open": (1, devices.open_),
            "load": (1, devices.load),
            "sensor": (1, devices.sensor),
            "nothing": (1, devices.bare),
            "flush": (2, devices.flush),
            "adapter": (2, devices.adapter),
        }
        self.connected: dict[tuple[int, ...], Device] = {}
        self.connect("dut", 1, 2)

    def connect(self, name: str, *ports: int) -> None:
        """Raises ValueError for what does not exist or does not fit."""
        size, device = (
            (len(ports), devices.device(len(ports))) if name == "dut" else self.catalogue.get(name, (0, None))
        )
        if (
            device is None
            or not ports
            or size != len(set(ports))
            or size != len(ports)
            or not set(ports) <= set(range(1, PORTS + 1))
        ):
            raise ValueError(f"cannot connect {name!r} to ports {ports}")
        self.connected = {at: d for at, d in self.connected.items() if not set(at) & set(ports)} | {ports: device}

    def boxes(self, frequency: Real, attenuators: Attenuators) -> Boxes:
        if self._cached and self._cached[1] == attenuators and np.array_equal(self._cached[0], frequency):
            return self._cached[2]
        f, u = frequency[:, None], self._draws
        rise, cable = f / 50e9, (0.25 + 0.2 * u[0]) * 1e-9
        loss = 10 ** (-(0.3 + (0.2 + 0.2 * u[1]) * np.sqrt(f / 1e9)) / 20)
        padded = 10 ** (-np.array(attenuators.receiver) / 20)

        def term(size: Real, turn: Real, delay: Real) -> Complex:
            return size * delayed(f * delay - turn, 1.0)

        boxes = Boxes(
            directivity=term(0.02 + 0.03 * u[2] + 0.05 * rise, u[3], 0.1e-9 * u[4]) * padded,
            match=term(0.05 + 0.05 * u[5] + 0.1 * rise, u[6], 0.05e-9 + 0.1e-9 * u[7]),
            outward=term(loss, u[8], cable),
            inward=term(loss * (0.6 + 0.4 * u[9]), u[10], cable * 0.9) * padded,
            termination=term(
                (0.1 + 0.1 * u[11] + 0.15 * rise) / (1 + np.array(attenuators.source) / 20), u[3] + u[8], 0.2e-9 * u[1]
            ),
        )
        self._cached = frequency, attenuators, boxes
        return boxes

    def _settle(self, frequency: Real, drive: int, source: Real, boxes: Boxes) -> tuple[Complex, Complex, Complex]:
        """Waves leaving the source, and into and out of the device, once all reflections have died down."""
        emitted = np.zeros((len(frequency), PORTS), dtype=complex)
        emitted[:, drive - 1] = source
        loop = 1 / (1 - boxes.termination * boxes.directivity)
        offered = boxes.outward * loop * emitted
        seen = boxes.match + boxes.outward * boxes.inward * boxes.termination * loop
        ports, device = next(((at, d) for at, d in self.connected.items() if drive in at), ((drive,), devices.bare))
        at = [port - 1 for port in ports]
        s = (
            device(frequency)
            + sum(
                np.diag([self.loose.get(port, 0.0) * self.random.normal() for port in ports]) * part for part in (1, 1j)
            )
            * delayed(frequency, 5e-12)[:, None, None]
        )
        out_of_device = np.zeros_like(emitted)
        out_of_device[:, at] = np.linalg.solve(np.eye(len(at)) - s * seen[:, None, at], s @ offered[:, at, None])[
            ..., 0
        ]
        from_source = loop * (emitted + boxes.termination * boxes.inward * out_of_device)
        return from_source, offered + seen * out_of_device, out_of_device

    def incident_watts(self, frequency: Real, drive: int, dbm: Real, attenuators: Attenuators) -> Real:
        """The truth at the reference planes, shaped (points, port)."""
        return np.abs(self._settle(frequency, drive, _root_watts(dbm), self.boxes(frequency, attenuators))[1]) ** 2

    def sweep(
        self, frequency: Real, drive: int, dbm: Real, ifbw: Real, attenuators: Attenuators
    ) -> tuple[Complex, Complex]:
        """What the reference and test receivers read, in √W, shaped (points, port)."""
        boxes = self.boxes(frequency, attenuators)
        reference, _, out_of_device = self._settle(frequency, drive, _root_watts(dbm), boxes)
        readings = np.array([reference, boxes.directivity * reference + boxes.inward * out_of_device])
        if self.noise:
            scatter = self.random.standard_normal((*readings.shape, 2)).view(complex)[..., 0]
            readings += scatter * (self.noise * 0.01 * np.sqrt(ifbw / 1e3))[:, None]
        # The local oscillator starts each point with a phase of its own.
        readings *= np.exp(2j * np.pi * self.random.uniform(size=(len(frequency), 1)))
        return readings[0], readings[1]


def _root_watts(dbm: Real) -> Real:
    # A little under the setting, so that mismatch never lifts the wave above it.
    return 0.95 * 10 ** ((dbm - 30) / 20)
