"""An electronic calibration unit on the bench: its switches, its memory and its faults."""

import os
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...errors import InputError
from .. import devices
from ..devices import Complex, Real, delayed
from ..physics import Bench
from .states import States, from_folder, made_up

ADAPTER_DELAY = 60e-12  # s, one way
_COLD_ERROR = 0.004  # how far a cold unit's states lie from their stored data
_COMPRESSION_PER_DB = 0.004


@dataclass(frozen=True)
class Model:
    """A model's make, ports, reflection states, range in Hz and compression level in dBm."""

    make: str
    ports: int
    states: int
    band: tuple[float, float]
    compression: float


MODELS = {
    "85093C": Model("keysight", 2, 4, (300e3, 9e9), 9),
    "N4431B": Model("keysight", 4, 4, (9e3, 13.5e9), 7),
    "N4433A": Model("keysight", 4, 4, (300e3, 20e9), -7),
    "N4691D": Model("keysight", 2, 7, (300e3, 26.5e9), -5),
    "N7555A": Model("keysight", 2, 4, (9e3, 26.5e9), -15),
    "ZN-Z52": Model("rohde-schwarz", 4, 3, (100e3, 26.5e9), -10),
    "ZV-Z53": Model("rohde-schwarz", 2, 3, (300e3, 24e9), -10),
    "LibreCAL": Model("librecal", 4, 3, (9e3, 8.5e9), 0),
}


@dataclass(frozen=True)
class Setting:
    """A "reflect" on one of the unit's `ports` with its `state` from 0, or a "thru" or "confidence" between two."""

    kind: str
    ports: tuple[int, ...]
    state: int = 0


class SimulatedUnit:
    """An electronic calibration unit. Put it into a `Simulator`'s `units` to plug it in.

    Parameters
    ----------
    model : str
        85093C, N4431B, N4433A, N4691D or N7555A for Keysight, ZN-Z52 or ZV-Z53 for R&S, or LibreCAL.
    serial : str
        Its serial number.
    folder : path, optional
        Touchstone files PORT_A_*.s1p, THRU_AB*.s2p, VERIFY_AB*.s2p and so on, in place of made-up data.

    Attributes
    ----------
    wiring : dict of int to int
        The unit's port, from 0, on each analyser port. See `Simulator.connect_unit`.
    user_data : bool
        Whether it holds a second characterisation, which includes an adapter on each port.
    adapters : bool
        Whether those adapters are fitted.
    stuck : set of Setting
        The settings that it accepts without switching.
    unplug_after : int or None
        How many more times it switches before its USB cable comes out.
    is_plugged_in, is_warm, has_thermometer, stores_thru : bool
        Its condition, and what it can tell. A cold unit's states are off by 0.004.
    files_end_with_line_feed : bool
        Whether a LibreCAL's files do. A user's own need not.
    settling : float
        How many seconds after a switch a sweep still sees the old state.
    sends_frequencies, finds_orientation : bool
        For an ECal: whether its data has a column of frequencies, and whether the analyser can look for it.
    firmware : str
        For a LibreCAL. Before 0.2.1 it sends no whole files.

    Raises
    ------
    InputError
        If there is no such model, or the folder does not hold a unit.
    """

    def __init__(self, model: str, serial: str = "SIM00001", folder: str | os.PathLike[str] | None = None):
        if model not in MODELS:
            raise InputError(f"There is no simulated unit {model!r}. Choose from {', '.join(MODELS)}.")
        self.name = model
        self.model = MODELS[model]
        self.serial = serial
        if folder:
            self.data = from_folder(folder)
        else:
            frequency = np.linspace(*self.model.band, 201).round(-3)
            self.data = made_up(frequency, self.model.ports, self.model.states)
        if self.model.make == "librecal":
            self.data = _rounded(self.data)
        self.wiring: dict[int, int] = {}
        self.user_data = False
        self.adapters = False
        self.stuck: set[Setting] = set()
        self.unplug_after: int | None = None
        self.is_plugged_in = True
        self.is_warm = True
        self.has_thermometer = True
        self.stores_thru = True
        self.files_end_with_line_feed = True
        self.settling = 0.0
        self.sends_frequencies = True
        self.finds_orientation = True
        self.firmware = "0.3.0"
        self.settings: list[Setting] = []
        self._former: list[Setting] = []
        self._settled_at = 0.0

    @property
    def port_count(self) -> int:
        """How many ports it has."""
        return len(self.data.reflects)

    def stored(self, setting: Setting, *, with_adapters: bool) -> Complex:
        """Return the data of a `setting` on the unit's own frequencies, `with_adapters` or without."""
        if setting.kind == "reflect":
            s = self.data.reflects[setting.ports[0]][setting.state]
        else:
            first, second = setting.ports
            s = (self.data.thrus if setting.kind == "thru" else self.data.confidence)[first, second]
        return s * delayed(self.data.frequency, 2 * ADAPTER_DELAY)[:, None, None] if with_adapters else s

    def response(self, setting: Setting, frequency: Real, *, with_adapters: bool) -> Complex:
        """Return the data of a `setting` at any `frequency` in Hz, `with_adapters` or without."""
        return devices.tabulated(self.data.frequency, self.stored(setting, with_adapters=with_adapters))(frequency)

    def switch(self, setting: Setting) -> None:
        """Take a `setting`. What becomes of the other ports depends on the make."""
        if self.unplug_after is not None:
            self.unplug_after -= 1
            self.is_plugged_in = self.unplug_after >= 0
        if setting in self.stuck:
            return
        self._former = self._present()
        self._settled_at = time.monotonic() + self.settling
        others = []
        if self.model.make == "librecal":
            others = [each for each in self.settings if set(each.ports).isdisjoint(setting.ports)]
        elif self.model.make == "keysight":
            spare = [port for port in range(self.port_count) if port not in setting.ports]
            others = [Setting("reflect", (port,), (setting.state + 1) % 3) for port in spare]
        self.settings = [setting, *others]

    def _present(self) -> list[Setting]:
        if not self.is_plugged_in:
            return []
        return self._former if time.monotonic() < self._settled_at else self.settings

    def connect(self, bench: Bench, ports: Sequence[int | None]) -> None:
        """Put the unit on a `bench`, with each of its ports on one of the analyser's `ports`, or on none."""
        if len(ports) > self.port_count:
            raise ValueError(f"cannot connect a unit with {self.port_count} ports to ports {tuple(ports)}")
        wiring = {port: side for side, port in enumerate(ports) if port is not None}
        for port in self.sides_on(bench):
            bench.connect("nothing", port)
        bench.attach(partial(self._s_parameters, bench, list(wiring.values())), *(port for port in ports if port))
        self.wiring = wiring

    def move_to(self, bench: Bench, ports: Sequence[int]) -> None:
        """Put the unit on some `ports` of a `bench` as a person would, who leaves a cable on that is still needed."""
        if len(ports) > self.port_count:
            raise ValueError(f"cannot connect a unit with {self.port_count} ports to ports {tuple(ports)}")
        staying = {side: port for port, side in self.sides_on(bench).items() if port in ports}
        new = (port for port in ports if port not in staying.values())
        self.connect(bench, [staying.get(side) or next(new, None) for side in range(self.port_count)])

    def sides_on(self, bench: Bench) -> dict[int, int]:
        """Return the `wiring`, as long as nothing else has taken the unit's place on the `bench`."""
        device = bench.connected.get(tuple(self.wiring))
        return self.wiring if isinstance(device, partial) and device.func == self._s_parameters else {}

    def _s_parameters(self, bench: Bench, sides: list[int], frequency: Real) -> Complex:
        """What the analyser sees at the unit's ports `sides`. A port that is set to nothing reflects a little."""
        s: Complex = np.zeros((len(frequency), self.port_count, self.port_count), complex)
        s += 0.3 * np.eye(self.port_count)
        for setting in self._present():
            ports = np.array(setting.ports)
            response = self.response(setting, frequency, with_adapters=self.adapters)
            # Stored data has the noise of its measurement, but the switches themselves are reciprocal.
            s[:, ports[:, None], ports] = (response + response.transpose(0, 2, 1)) / 2
            if not self.is_warm:
                s[:, ports, ports] += _COLD_ERROR * 1j**setting.state
        excess = max(bench.drive_level - self.model.compression, 0.0)
        compressed: Complex = s * (1 - _COMPRESSION_PER_DB * excess * np.abs(s) ** 2)
        return compressed[:, sides][:, :, sides]


def _rounded(data: States) -> States:
    """A LibreCAL stores six decimals. The simulated one is just what those say."""
    return replace(
        data,
        reflects=[[s.round(6) for s in states] for states in data.reflects],
        thrus={path: s.round(6) for path, s in data.thrus.items()},
    )
