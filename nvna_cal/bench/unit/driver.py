"""The protocol that the driver of an electronic calibration unit fulfils. Inherit from it to get its defaults."""

from collections.abc import Callable, Sequence
from dataclasses import field
from typing import Protocol

from ...frozen import frozen
from ...kits.table import Table
from ...run.unit import Warmth
from ..analyser import Analyser, Channel

Path = tuple[str, str]  # two of the unit's ports, in the unit's own order


@frozen
class PowerLimits:
    """The levels that a unit stands.

    Attributes
    ----------
    compression : float
        The highest level, in dBm, at which its states are as they were stored.
    damage : float
        The level that harms it, in dBm.
    """

    compression: float
    damage: float


@frozen(eq=False)
class Characterisation:
    """One set of stored data of a unit.

    Attributes
    ----------
    name : str
        Its name in the unit's memory.
    band : (float, float)
        Its lowest and its highest frequency, in Hz.
    reflects : dict of str to dict of str to Table
        By the unit's port, the reflection of each state under the state's name.
    thrus, confidence : dict of (str, str) to Table
        The thru and the confidence attenuator of each path that has such data. Port 1 is the path's first.
    date : str
        When it was measured, as the unit words it.
    connectors : dict of str to str
        The connector of each port, such as "APC 3.5 female", where the unit states it.
    z0 : float
        The reference impedance, in Ω.
    """

    name: str
    band: tuple[float, float]
    reflects: dict[str, dict[str, Table]]
    thrus: dict[Path, Table] = field(default_factory=dict)
    confidence: dict[Path, Table] = field(default_factory=dict)
    date: str = ""
    connectors: dict[str, str] = field(default_factory=dict)
    z0: float = 50.0

    @property
    def states(self) -> tuple[str, ...]:
        """The names of the reflection states that every port has."""
        ports = list(self.reflects.values())
        return tuple(name for name in ports[0] if all(name in port for port in ports)) if ports else ()

    def path(self, first: str, second: str) -> Path:
        """Return the ports `first` and `second` in the unit's own order."""
        order = list(self.reflects)
        return (first, second) if order.index(first) < order.index(second) else (second, first)


class UnitDriver(Protocol):
    """An electronic calibration unit. A driver only reads its memory, and raises an InstrumentError on any failure.

    Attributes
    ----------
    model, serial : str
        As the unit gives them.
    address : str
        The analyser's name for it, if it has one. A user may give that in place of the serial number.
    limits : PowerLimits
        The levels that it stands.
    orients_at_channel_power : bool
        Whether `ask_orientation` sweeps at the power of the channel that it is given. Only then does a run ask it.
    """

    model: str
    serial: str
    address: str = ""
    limits: PowerLimits
    orients_at_channel_power: bool = False

    @classmethod
    def behind(cls, analyser: Analyser) -> Sequence["UnitDriver"]:
        """Return this driver's units that are plugged into the `analyser`."""
        return []

    @classmethod
    def on_this_computer(cls, timeout: float) -> Sequence["UnitDriver"]:
        """Open this driver's units that are plugged into this computer. Each reply may take `timeout` seconds."""
        return []

    @classmethod
    def at_address(cls, address: str, timeout: float) -> "UnitDriver | None":
        """Open the unit at an `address` with a `timeout` in seconds, or return None if the address is not for it."""
        return None

    def characterisations(self) -> list[str]:
        """Return the names of the stored data sets, with the factory's first."""

    def read(self, name: str, channel: Channel | None) -> Characterisation:
        """Read a stored data set, without sweeping.

        Parameters
        ----------
        name : str
            One of `characterisations`.
        channel : Channel or None
            An open channel inside the unit's range. The data then needs to cover only its frequencies.

        Returns
        -------
        Characterisation
        """

    def set_reflect(self, port: str, state: str) -> None:
        """Switch one `port` to a reflection `state`. The other ports may change with it."""

    def set_thru(self, path: Path) -> None:
        """Join the two ports of a `path`."""

    def set_confidence(self, path: Path) -> None:
        """Put the confidence attenuator into a `path`. This is called only if there is data for it."""
        raise NotImplementedError

    def require_present(self) -> None:
        """Raise an InstrumentError if the unit has been unplugged. This is called after every sweep."""

    def temperature(self) -> tuple[float | None, Warmth]:
        """Return the temperature in °C or None, and whether the unit is "warm", "cold", "hot" or "unknown"."""
        return None, "unknown"

    def ask_orientation(self, name: str, channel: Channel, ports: Sequence[int]) -> dict[int, str]:
        """Return the unit's port on each of `ports` where the analyser finds the data set `name` with `channel`."""
        return {}

    def assumptions(self, name: str, channel: Channel) -> Sequence[tuple[str, Callable[[], str]]]:
        """Return what the doctor can try with the data set `name` on `channel`: each a sentence, and its test."""
        return []

    def close(self) -> None:
        """Let go of the unit."""
