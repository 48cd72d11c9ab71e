"""What an R&S channel and its calibration hold beyond those of any analyser."""

from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from ..channel import LEAKAGE, Channel, Trace, Wave
from ..correction import Correction
from ..devices import Real
from ..error_boxes import PORTS


@dataclass(frozen=True)
class PortLevel:
    """A port's own level: `db` is added to the channel's power in the `mode` "CPAD", and is in dBm with "ONLY"."""

    db: float = 0.0
    mode: str = "CPAD"


@dataclass(frozen=True)
class DeclaredCalibration:
    """The `name`, `method` and `ports` of a calibration that has been begun but not saved."""

    name: str
    method: str
    ports: tuple[int, ...]


@dataclass
class NumberedTrace(Trace):
    """A trace with its `number`, which is unique across all channels."""

    number: int = 1


@dataclass(kw_only=True)
class UserCalibration(Correction):
    """Error terms, with the settings of the channel in which they were made.

    Attributes
    ----------
    method, spacing, generation, conversion : str
        The calibration type, the sweep type, stepped or swept mode and the frequency conversion, in short form.
    ifbw, power : float
        In Hz and dBm.
    cal_power_offset : tuple of float
        In dB, for each port.
    """

    method: str
    spacing: str
    generation: str
    conversion: str
    ifbw: float
    power: float
    cal_power_offset: tuple[float, ...]
    receiver_attenuation: tuple[float, ...] = ()
    date: datetime = field(default_factory=datetime.now)


@dataclass
class RohdeSchwarzChannel(Channel):
    """A channel with the settings that only R&S has. Each list holds one value for each port.

    Attributes
    ----------
    name : str
        Its name, or "" for the default, such as "Ch1".
    measured : bool
        Whether it takes part in sweeps at all.
    base_power : float
        The channel's power, in dBm. `power` holds what results from `port_levels`.
    slope : list of float
        How much the power rises from the start frequency on, in dB/GHz.
    source_on : list of bool
        Whether each port's source is switched on.
    cal_power_offset : list of float
        The gain in dB of what follows the port, as declared to a source power calibration. It moves no source.
    source_correction : dict
        By port, what a source power calibration adds to the level in dB, while `source_corrected` is on.
    delays : list of float
        How far each port's reference plane is shifted, in seconds.
    conversion : str
        "FUND" while source and receivers have the same frequency.
    source_frequencies : dict
        By port, the frequency in Hz at which its source stays while the conversion is "ARB".
    references_at_receiver : set of int
        The ports whose reference receiver then sweeps, instead of staying with the source.
    receives_where_it_sends : bool
        Whether both receivers of a port always stay with its source, as on a ZNB.
    factory_corrected : bool
        Whether the factory calibration is applied. Only a ZVA can switch it off.
    group : tuple of int
        The ports of the S-parameter group.
    declared : DeclaredCalibration or None
        The calibration in progress.
    """

    generation: str = "STEP"
    name: str = ""
    measured: bool = True
    base_power: float = field(init=False)
    port_levels: list[PortLevel] = field(default_factory=lambda: [PortLevel()] * PORTS)
    slope: list[float] = field(default_factory=lambda: [0.0] * PORTS)
    source_on: list[bool] = field(default_factory=lambda: [True] * PORTS)
    cal_power_offset: list[float] = field(default_factory=lambda: [0.0] * PORTS)
    source_correction: dict[int, float] = field(default_factory=dict)
    source_corrected: list[bool] = field(default_factory=lambda: [False] * PORTS)
    delays: list[float] = field(default_factory=lambda: [0.0] * PORTS)
    conversion: str = "FUND"
    source_frequencies: dict[int, float] = field(default_factory=dict)
    references_at_receiver: set[int] = field(default_factory=set)
    receives_where_it_sends: bool = False
    factory_corrected: bool = True
    group: tuple[int, ...] = ()
    declared: DeclaredCalibration | None = None

    def __post_init__(self) -> None:
        self.base_power = self.power[0]

    def update_port_powers(self) -> None:
        """Work out each port's power again, after a change of `base_power` or `port_levels`."""
        for index, level in enumerate(self.port_levels):
            self.power[index] = self.base_power + level.db if level.mode == "CPAD" else level.db

    def distinct_source_levels(self, port: int) -> list[float]:
        """Also follow the source power calibration and the switch of `port`."""
        shift = self.source_correction.get(port, 0.0) if self.source_corrected[port - 1] else 0.0
        if not self.source_on[port - 1]:
            shift += LEAKAGE
        return [level + shift for level in super().distinct_source_levels(port)]

    def source_levels(self, port: int) -> Real:
        """Also follow the slope of `port`."""
        frequency = self.frequency()
        rise: Real = self.slope[port - 1] * (frequency - frequency[0]) / 1e9
        return super().source_levels(port) + rise

    def highest_source_level(self, port: int) -> float:
        """Also follow the slope of `port`."""
        if self.slope[port - 1]:
            return float(np.max(self.source_levels(port)))
        return super().highest_source_level(port)

    def fixed_sources(self) -> dict[int, float]:
        """They count only while the conversion is arbitrary."""
        return self.source_frequencies if self.conversion == "ARB" else {}

    def receivers_at_source(self, drive: int) -> list[Wave]:
        """The reference receiver of `drive` stays with its source, unless it is told otherwise."""
        if drive not in self.fixed_sources():
            return []
        if self.receives_where_it_sends:
            return [Wave("a", drive, drive), Wave("b", drive, drive)]
        return [] if drive in self.references_at_receiver else [Wave("a", drive, drive)]

    def find_trace(self, name: str) -> str:
        """Return the `name` of a trace as it was defined, whatever the case of its letters, or "" if there is none."""
        return next((known for known in self.traces if known.upper() == name.upper()), "")

    def delete_trace(self, name: str) -> None:
        """Delete the trace `name`. If it was the active one, the channel's first takes its place."""
        del self.traces[name]
        if self.selected == name:
            self.selected = next(iter(self.traces), "")
