"""A whole simulated bench, served on 127.0.0.1."""

from numbers import Integral, Real
from typing import TYPE_CHECKING, Self

import numpy as np

from ..errors import InputError
from . import devices
from .error_boxes import ALL_PORTS, PORTS
from .keysight.analyser import PNA
from .keysight.sensors import U2000
from .librevna.program import LibreVNA
from .librevna.servers import OneClientServer
from .physics import Bench
from .rohde_schwarz.analyser import RohdeSchwarz
from .rohde_schwarz.sensors import NRP
from .sensor import Sensor
from .servers import PROTOCOLS, Server
from .supply import Supply
from .unit.librecal import LibreCALServer
from .unit.unit import SimulatedUnit

if TYPE_CHECKING:
    import skrf

FAMILIES = ("pnax", "zna", "znb", "zva", "znl", "librevna")
SENSORS: dict[str, type[Sensor]] = {"u2000": U2000, "nrp": NRP}
SERIAL_PREFIX = "SIMULATED"
DEFAULT_MODEL = "N5245B"
DEFAULT_NOISE = 2e-5


class Simulator:
    """An analyser on a simulated bench, which answers SCPI at `address` until it is closed.

    Parameters
    ----------
    family : {"pnax", "zna", "znb", "znl", "zva", "librevna"}
        The analyser.
    seed : int
        Draws the error terms and the noise. One seed is always the same instrument.
    noise : float
        A receiver's scatter relative to a -10 dBm source, at 1 kHz IF bandwidth; 0 for none.
    port : int
        The TCP port on 127.0.0.1, or 0 for any free one.
    model : str
        For "pnax", the Keysight model to be. For "znl", a ZNL20 or else a model such as "ZNL6", "ZNLE18", the one-way
        "ZND" or the two-way "ZND-K5". These have two ports.
    cascade : bool
        For an R&S, whether pushed terms follow the factory calibration instead of replacing it.
    protocol : {"socket", "hislip", "vxi11"}
        How the analyser and its power sensors are served.
    realistic : bool
        Whether the error terms have the ripple, low-end roll-off and band breaks of real ones. That makes another
        instrument than the smooth one of the same seed.
    leakage : float, optional
        What passes between any two ports whatever is connected, in dB beside a flush thru, such as -50.

    Attributes
    ----------
    address : str
        The VISA resource name, for `nvna_cal.connect` or any other client.
    bench : Bench
        The physics: error boxes, and what is connected.
    units : list of SimulatedUnit
        The electronic calibration units: one of the analyser's make, and a LibreCAL. Change the list in place.
    nvna : Nvna
        The combs and the nonlinear devices, with their true waves and their faults.
    supply : Supply
        The source-measure unit that biases the amplifier. It has `outputs`, and takes faults as the analyser does.
    instrument : Instrument
        The analyser's state. It also takes faults (``inject``), counts its ``replies`` and has a ``latency``.

    Raises
    ------
    InputError
        If an argument is out of range, or the port is taken.

    Examples
    --------
    >>> with Simulator("zna", protocol="hislip") as sim, nvna_cal.connect(sim.address) as vna:
    ...     cal = nvna_cal.calibrate(vna, nvna_cal.load_kit("85056A"))
    """

    def __init__(
        self,
        family: str = "pnax",
        *,
        seed: int = 0,
        noise: float = DEFAULT_NOISE,
        port: int = 0,
        model: str = DEFAULT_MODEL,
        cascade: bool = False,
        protocol: str = "socket",
        realistic: bool = False,
        leakage: float | None = None,
    ):
        if seed < 0 or not noise >= 0:
            raise InputError("The simulator's seed and noise cannot be negative.")
        if protocol not in PROTOCOLS:
            raise InputError(f"The simulator has no protocol {protocol!r}. Choose from {', '.join(PROTOCOLS)}.")
        if family == "librevna" and protocol != "socket":
            raise InputError("The LibreVNA's program serves only a raw socket. Leave the protocol out.")
        if leakage is not None and not (isinstance(leakage, Real) and leakage < 0):
            raise InputError("The simulator's leakage is a level in dB below 0, such as -50.")
        self.bench = Bench(seed, noise, realistic=realistic)
        self.bench.leakage = leakage
        serial = f"{SERIAL_PREFIX}{seed:04}"
        self.instrument = _analyser(family, self.bench, serial, model, cascade)
        self.nvna = self.instrument.nvna
        self.instrument.sensor_address = self.sensor_address
        self.supply = Supply(self.instrument)
        self.instrument.supply_address = self.supply_address
        self.units = self.instrument.units
        if family != "librevna":
            self.units.append(SimulatedUnit("N4691D" if family == "pnax" else "ZN-Z52"))
        self.units.append(SimulatedUnit("LibreCAL", "SIM00002"))
        self.instrument.librecal_address = self.librecal_address
        self._server_class = PROTOCOLS[protocol]
        self._servers: dict[str, Server] = {}
        try:
            server_class = OneClientServer if family == "librevna" else self._server_class
            self._servers["analyser"] = server_class(self.instrument, port)
        except (OSError, OverflowError) as error:
            self.close()
            raise InputError(
                f"Cannot listen on port {port} ({error}). Choose another, or 0 for any free one."
            ) from error
        self.address = self._servers["analyser"].address

    def sensor_address(self, kind: str) -> str:
        """Serve a power sensor, which sees the port that "sensor" is connected to.

        Parameters
        ----------
        kind : {"u2000", "nrp"}
            The sensor.

        Returns
        -------
        str
            Its VISA resource name.

        Raises
        ------
        InputError
            If there is no such sensor.
        """
        if kind not in SENSORS:
            raise InputError(f"There is no simulated sensor {kind!r}. Choose from {', '.join(SENSORS)}.")
        if kind not in self._servers:
            self._servers[kind] = self._server_class(SENSORS[kind](self.instrument))
        return self._servers[kind].address

    def connect(self, name: "str | skrf.Network", *ports: int) -> None:
        """Put a standard or a device on some ports, in place of whatever was there.

        Parameters
        ----------
        name : str or skrf.Network
            One of short, open, load, real_load, offset_load (that behind 1.8 mm), sliding_load_1 to sliding_load_6,
            sensor, nothing, flush, adapter, dut, amplifier, diode and comb, or a network of
            your own. A network is renormalised to 50 ohms and interpolated. Beyond its first and last frequency it
            keeps its magnitude and its delay, which is only a guess.
        *ports : int
            The analyser's port for each of the device's, in their order.

        Raises
        ------
        InputError
            If there is no such device, or it does not fit the ports.

        Examples
        --------
        >>> sim.connect("open", 1)
        >>> sim.connect(skrf.Network("filter.s2p"), 1, 2)
        """
        if not all(isinstance(port, Integral) for port in ports):
            raise InputError(f"Give each port as a whole number of its own, as in connect('dut', 1, 2), not {ports}.")
        if not isinstance(name, str):
            device = _as_device(name, ports)
            with self.instrument.lock:
                self.bench.attach(device, *ports)
            return
        with self.instrument.lock:
            try:
                self.bench.connect(name, *ports)
            except ValueError as error:
                raise InputError(f"The simulator {error}. It has dut, {', '.join(self.bench.catalogue)}.") from error

    def move_cable(self, port: int, delay: float) -> None:
        """Lay a port's cable so that it is longer than at first.

        Parameters
        ----------
        port : int
            The analyser's port.
        delay : float
            The extra delay one way, in seconds. 1e-12 turns it by 7.2° at 20 GHz, and 0 lays it back.

        Raises
        ------
        InputError
            If there is no such port, or the delay is over a nanosecond.
        """
        if port not in ALL_PORTS or not abs(delay) <= 1e-9:
            raise InputError(f"Give a port from 1 to {PORTS}, and a delay in seconds such as 1e-12.")
        with self.instrument.lock:
            self.bench.cable_delays[port] = float(delay)

    def librecal_address(self) -> str:
        """Serve the first LibreCAL among the `units`, and return its address. Raise an InputError if there is none."""
        unit = next((each for each in self.units if each.model.make == "librecal"), None)
        if unit is None:
            raise InputError("This bench has no LibreCAL. Add SimulatedUnit('LibreCAL') to its units.")
        key = f"librecal {id(unit)}"
        if key not in self._servers:
            self._servers[key] = LibreCALServer(self.instrument, unit)
        return self._servers[key].address

    def connect_unit(self, unit: SimulatedUnit, *ports: int | None) -> None:
        """Put an electronic unit on some ports, in place of whatever was there.

        Parameters
        ----------
        unit : SimulatedUnit
            One of the `units`.
        *ports : int or None
            The analyser's port for each of the unit's, in their order. None leaves one unconnected.

        Raises
        ------
        InputError
            If the unit does not fit the ports.
        """
        with self.instrument.lock:
            try:
                unit.connect(self.bench, ports)
            except ValueError as error:
                raise InputError(f"The simulator {error}.") from error

    def supply_address(self) -> str:
        """Serve the amplifier's `supply`, and return its VISA resource name."""
        if "supply" not in self._servers:
            self._servers["supply"] = self._server_class(self.supply)
        return self._servers["supply"].address

    def read_supply(self) -> tuple[float, float]:
        """Return the DC voltage and current of the "amplifier", in V and A."""
        with self.instrument.lock:
            return self.instrument.read_supply()

    def close(self) -> None:
        """Stop serving the analyser and its sensors."""
        for server in self._servers.values():
            server.stop()
        if isinstance(self.instrument, LibreVNA):
            self.instrument.stream.stop()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def _analyser(family: str, bench: Bench, serial: str, model: str, cascade: bool) -> PNA | RohdeSchwarz | LibreVNA:
    if family not in FAMILIES:
        raise InputError(f"There is no simulator {family!r}. Choose from {', '.join(FAMILIES)}.")
    if cascade and family in ("pnax", "librevna"):
        raise InputError("Only the R&S simulators have a factory calibration to cascade. Choose one of those.")
    if family == "pnax":
        return PNA(bench, model, serial)
    if family == "librevna":
        return LibreVNA(bench, serial)
    analyser = RohdeSchwarz(bench, family, serial, None if model == DEFAULT_MODEL else model)
    analyser.cascade = cascade
    return analyser


def _as_device(network: "skrf.Network", ports: tuple[int, ...]) -> devices.Device:
    import skrf  # slow to import, and most benches never need it

    if not isinstance(network, skrf.Network):
        raise InputError(f"Give the simulator a device's name or a skrf.Network, not a {type(network).__name__}.")
    if not len(network.f) or not np.isfinite(network.s).all() or not (np.diff(network.f) > 0).all():
        raise InputError("The simulator needs a network with rising frequencies, and finite S-parameters at each.")
    if len(ports) != network.nports or len(set(ports) & set(ALL_PORTS)) != len(ports):
        raise InputError(
            f"A {network.nports}-port network cannot be connected to ports {ports}. "
            f"Give one of the ports 1 to {PORTS} for each of its own."
        )
    network = network.copy()
    if (network.z0 != devices.Z0).any():
        network.renormalize(devices.Z0)
    return devices.tabulated(network.f, network.s)
