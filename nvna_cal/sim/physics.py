"""The bench: an error box at each port, whatever is connected, and the receivers."""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from . import devices
from .devices import Complex, Device, Real, delayed
from .error_boxes import ALL_PORTS, PORTS, Boxes, SignalPath, smooth_boxes, with_hardware
from .realistic import with_real_features


@dataclass(frozen=True)
class _SteadyState:
    """The waves once all reflections have died down, in √W and shaped (points, port)."""

    reference: Complex
    into_device: Complex
    out_of_device: Complex


@dataclass(frozen=True)
class _CachedBoxes:
    frequency: Real
    path: SignalPath
    boxes: Boxes


class Bench:
    """Four ports with their error boxes and receivers. A two-port "dut" is on ports 1 and 2 at first.

    Parameters
    ----------
    seed : int
        Chooses the error boxes and the noise. One seed is always the same instrument.
    noise : float
        A receiver's scatter, relative to the wave of a -10 dBm source, at 1 kHz IF bandwidth.
    realistic : bool
        Give the error boxes the ripple, low-end roll-off and band breaks of real ones. That makes another instrument
        than the plain one of the same seed.

    Attributes
    ----------
    catalogue : dict
        The number of ports and the response of each device that can be connected, by name.
    connected : dict
        The response of each device on the bench, by the ports that it is on.
    loose : dict
        By port, how much a loose connection's reflection moves from sweep to sweep.
    cable_delays : dict
        By port, the one-way delay in seconds that its cable has gained by being moved.
    boosters : dict
        By port, the gain in dB of an amplifier between the source and the couplers. A power offset describes one.
    leakage : float or None
        In dB beside a flush thru, what reaches the receivers of each idle port, whatever is connected.
    drive_level : float
        The highest level of the latest sweep in dBm, for devices that compress.
    """

    def __init__(self, seed: int, noise: float, *, realistic: bool = False):
        self.noise = noise
        self.boosters: dict[int, float] = {}
        self.loose: dict[int, float] = {}
        self.leakage: float | None = None
        self.cable_delays: dict[int, float] = {}
        self.drive_level = -np.inf
        self.random = np.random.default_rng([seed, 1])
        self._seed = seed
        self._realistic = realistic
        self._cached: deque[_CachedBoxes] = deque(maxlen=4)  # a run goes back and forth between a few sweeps
        self.catalogue: dict[str, tuple[int, Device]] = {
            "short": (1, devices.short),
            "open": (1, devices.open_),
            "load": (1, devices.load),
            "real_load": (1, devices.real_load()),
            "offset_load": (1, devices.real_load(devices.OFFSET_LENGTH)),
            **{f"sliding_load_{n}": (1, devices.real_load(mark)) for n, mark in enumerate(devices.SLIDE_MARKS, 1)},
            "sensor": (1, devices.sensor),
            "nothing": (1, devices.bare),
            "flush": (2, devices.flush),
            "adapter": (2, devices.adapter),
        }
        self.connected: dict[tuple[int, ...], Device] = {}
        self.connect("dut", 1, 2)

    def connect(self, name: str, *ports: int) -> None:
        """Connect a device by its name, and take off whatever was on any of its ports.

        Parameters
        ----------
        name : str
            One in `catalogue`, or "dut", which has as many ports as it is given.
        *ports : int
            The analyser's ports, in the order of the device's.

        Raises
        ------
        ValueError
            If the device does not exist or does not fit the ports.
        """
        if name == "dut" and _are_distinct_ports(ports):
            self.attach(devices.device(len(ports)), *ports)
        elif name in self.catalogue and _are_distinct_ports(ports) and self.catalogue[name][0] == len(ports):
            self.attach(self.catalogue[name][1], *ports)
        else:
            raise ValueError(f"cannot connect {name!r} to ports {ports}")

    def attach(self, device: Device, *ports: int) -> None:
        """Connect a device that is not in the catalogue, and take off whatever was on any of its ports.

        Parameters
        ----------
        device : callable
            Gives S-parameters shaped (points, ports, ports) for frequencies in Hz.
        *ports : int
            The analyser's ports, in the order of the device's.

        Raises
        ------
        ValueError
            If a port is repeated or does not exist, or the device has another number of them.
        """
        size = device(np.array([1e9])).shape[1]
        if not _are_distinct_ports(ports) or size != len(ports):
            raise ValueError(f"cannot connect a {size}-port to ports {ports}")
        self.connected = {taken: other for taken, other in self.connected.items() if set(taken).isdisjoint(ports)}
        self.connected[ports] = device

    def terminate(self, name: str, port: int) -> None:
        """Take a two-port off one of its ports, and put a one-port on that end.

        Parameters
        ----------
        name : str
            A one-port in `catalogue`.
        port : int
            The analyser's port that becomes free.

        Raises
        ------
        ValueError
            If there is no such one-port, or no two-port on that port.
        """
        ports = next((taken for taken in self.connected if port in taken), ())
        if len(ports) != 2 or name not in self.catalogue or self.catalogue[name][0] != 1:
            raise ValueError(f"cannot put {name!r} on a two-port at port {port}")
        two_port, end, far = self.connected[ports], self.catalogue[name][1], ports.index(port)
        near = 1 - far

        def terminated(frequency: Real) -> Complex:
            s, reflection = two_port(frequency), end(frequency)[:, 0, 0]
            seen = s[:, near, near] + s[:, near, far] * s[:, far, near] * reflection / (1 - s[:, far, far] * reflection)
            return np.asarray(seen[:, None, None])

        self.attach(terminated, ports[near])

    def boxes(self, frequency: Real, path: SignalPath) -> Boxes:
        """Return the true error boxes.

        Parameters
        ----------
        frequency : ndarray, shape (points,)
            In Hz.
        path : SignalPath
            The channel's hardware settings.
        """
        boxes = self._unmoved_boxes(frequency, path)
        if not self.cable_delays:
            return boxes
        way = delayed(frequency[:, None], np.array([self.cable_delays.get(port, 0.0) for port in ALL_PORTS]))
        return replace(boxes, outward=boxes.outward * way, inward=boxes.inward * way, match=boxes.match * way**2)

    def _unmoved_boxes(self, frequency: Real, path: SignalPath) -> Boxes:
        for cached in self._cached:
            if cached.path == path and np.array_equal(cached.frequency, frequency):
                return cached.boxes
        boxes = self._compute_boxes(frequency, path)
        self._cached.append(_CachedBoxes(frequency, path, boxes))
        return boxes

    def _compute_boxes(self, frequency: Real, path: SignalPath) -> Boxes:
        boxes = smooth_boxes(self._seed, frequency, path)
        if self._realistic:
            boxes = with_real_features(boxes, self._seed, frequency)
        for hardware in sorted(path.hardware):
            boxes = with_hardware(boxes, frequency, hardware)
        return boxes

    def incident_watts(self, frequency: Real, drive: int, dbm: Real, path: SignalPath) -> Real:
        """Return the true power that travels towards the device at each reference plane.

        Parameters
        ----------
        frequency, drive, dbm, path
            As for `sweep`.

        Returns
        -------
        ndarray, shape (points, port)
            In W.
        """
        return np.abs(self._steady_state(frequency, drive, dbm, self.boxes(frequency, path)).into_device) ** 2

    def sweep(self, frequency: Real, drive: int, dbm: Real, ifbw: Real, path: SignalPath) -> tuple[Complex, Complex]:
        """Sweep from one port, and return what the receivers read.

        Parameters
        ----------
        frequency : ndarray, shape (points,)
            In Hz.
        drive : int
            The driving port.
        dbm : ndarray, shape (points,)
            The source's level.
        ifbw : ndarray, shape (points,)
            The IF bandwidth, in Hz.
        path : SignalPath
            The channel's hardware settings.

        Returns
        -------
        a, b : ndarray, shape (points, port)
            The reference and the test receivers' waves, in √W.
        """
        boxes = self.boxes(frequency, path)
        waves = self._steady_state(frequency, drive, dbm, boxes)
        readings = np.array([waves.reference, boxes.directivity * waves.reference + boxes.inward * waves.out_of_device])
        if self.leakage is not None:
            for idle in set(range(PORTS)) - {drive - 1}:
                way = 10 ** (self.leakage / 20) * delayed(frequency, (0.3 * drive + 0.2 * idle) * 1e-9)
                sent = waves.reference[:, drive - 1] * boxes.outward[:, drive - 1]
                leaked = sent * way * boxes.inward[:, idle]
                readings[:, :, idle] += [boxes.termination[:, idle] * leaked, leaked]
        if self.noise:
            readings += self.scatter(readings.shape) * (self.noise * 0.01 * np.sqrt(ifbw / 1e3))[:, None]
        # The local oscillator starts each point with a phase of its own.
        readings *= np.exp(2j * np.pi * self.random.uniform(size=(len(frequency), 1)))
        return readings[0], readings[1]

    def scatter(self, shape: tuple[int, ...]) -> Complex:
        """Return complex Gaussian noise of this `shape`, with a standard deviation of 1 in each part."""
        return self.random.standard_normal((*shape, 2)).view(complex)[..., 0]

    def _device_at(self, port: int, frequency: Real) -> tuple[tuple[int, ...], Complex]:
        """The ports of the device that is on this port, and its S-parameters as they are during this sweep."""
        ports = next((taken for taken in self.connected if port in taken), (port,))
        device = self.connected.get(ports, devices.bare)
        looseness = np.array([self.loose.get(each, 0.0) for each in ports])
        real, imaginary = self.random.normal(size=(2, len(ports)))
        movement = np.diag(looseness * (real + 1j * imaginary))
        return ports, device(frequency) + movement * delayed(frequency, 5e-12)[:, None, None]

    def _steady_state(self, frequency: Real, drive: int, dbm: Real, boxes: Boxes) -> _SteadyState:
        self.drive_level = float(np.max(dbm)) + self.boosters.get(drive, 0.0)
        source = np.zeros((len(frequency), PORTS), dtype=complex)
        # A little under the setting, so that mismatch never lifts the wave above it.
        source[:, drive - 1] = 0.95 * 10 ** ((dbm + self.boosters.get(drive, 0.0) - 30) / 20)

        # To the device, each port is a source of the wave `offered` with the reflection `seen`.
        loop = 1 / (1 - boxes.termination * boxes.directivity)
        offered = boxes.outward * loop * source
        seen = boxes.match + boxes.outward * boxes.inward * boxes.termination * loop

        # b = S·a and a = offered + seen·b, so (1 - S·seen)·b = S·offered.
        ports, s = self._device_at(drive, frequency)
        used = [port - 1 for port in ports]
        solution = np.linalg.solve(np.eye(len(used)) - s * seen[:, None, used], s @ offered[:, used, None])
        out_of_device = np.zeros_like(source)
        out_of_device[:, used] = solution[..., 0]

        return _SteadyState(
            reference=loop * (source + boxes.termination * boxes.inward * out_of_device),
            into_device=offered + seen * out_of_device,
            out_of_device=out_of_device,
        )


def _are_distinct_ports(ports: tuple[int, ...]) -> bool:
    return bool(ports) and len(set(ports)) == len(ports) and set(ports) <= set(ALL_PORTS)
