"""The state of one analyser channel: its stimulus, traces, correction and last sweep."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from .correction import Correction
from .devices import Complex, Real
from .error_boxes import PORTS, Hardware, SignalPath

LEAKAGE = -200.0  # dB, of a source that is switched off


@dataclass(frozen=True)
class Wave:
    """What one receiver reads while one port drives.

    Attributes
    ----------
    kind : {"a", "b"}
        The reference or the test receiver.
    port, drive : int
        The receiver's port, and the driving port.
    """

    kind: str
    port: int
    drive: int


@dataclass(frozen=True)
class Parameter:
    """What a trace measures: one receiver, a ratio of two, or an S-parameter.

    Attributes
    ----------
    text : str
        Its name in the analyser's catalogue.
    numerator, denominator : Wave
        A single receiver has no denominator.
    is_s_parameter : bool
        Only S-parameters are corrected.
    """

    text: str
    numerator: Wave
    denominator: Wave | None = None
    is_s_parameter: bool = False

    def drives(self) -> set[int]:
        """Return the ports that must drive to measure this without correction."""
        return {wave.drive for wave in (self.numerator, self.denominator) if wave is not None}


def s_parameter(receiver: int, source: int) -> Parameter:
    """Return the S-parameter from the port `source` to the port `receiver`."""
    return Parameter(f"S{receiver}{source}", Wave("b", receiver, source), Wave("a", source, source), True)


@dataclass
class Trace:
    """One trace of a channel: the `parameter` that it measures, and the short form of its display `format`."""

    parameter: Parameter
    format: str = "MLOG"


@dataclass
class Segment:
    """One row of a segmented sweep, with `start`, `stop` and `ifbw` in Hz, and the source's `power` in dBm by port."""

    start: float
    stop: float
    ifbw: float
    power: list[float]
    points: int = 21
    on: bool = False


@lru_cache(maxsize=32)  # each sweep and each trace needs its frequencies several times
def _grid(start: float, stop: float, points: int, is_logarithmic: bool = False) -> Real:
    return np.geomspace(start, stop, points) if is_logarithmic else np.linspace(start, stop, points)


@dataclass
class Channel:
    """The settings that both vendors' channels have. Each vendor's subclass adds its own.

    Frequencies are in Hz, powers in dBm and attenuations in dB. Lists of numbers hold one for each port, and
    keywords are in their short form.

    Attributes
    ----------
    power : list of float
        The level of the source itself while each port drives.
    power_sweep : dict
        The source's level at the "start" and at the "stop" of a power sweep. All ports share it.
    power_offset : list of float
        The gain that the user has declared between the source and each port. Commands set and read the port's
        power, which is the source's level plus this offset.
    hardware : dict
        What is in the signal path that is not there by default, by the setting that selects it.
    spacing : str
        The sweep type.
    ports_coupled : bool
        Whether setting one port's power sets them all.
    segment_power, segment_ifbw : bool
        Whether each segment has its own power and its own bandwidth.
    selected : str
        The name of the trace on which commands act, or "".
    count : int
        How many sweeps one trigger starts.
    cal_set : str
        The name of the stored calibration that is attached, or "".
    correcting : bool
        Whether correction is switched on.
    stored : dict
        The settings without effect on the data that differ from their defaults. See `stored_setting`.
    ends : float or None
        When the triggered sweep that is under way will be done, on the clock of `time.monotonic`.
    data : dict
        The waves (a, b) of the last sweep, by driving port, each in √W and shaped (points, port).
    """

    start: float
    stop: float
    power: list[float]
    ifbw: float
    points: int = 201
    spacing: str = "LIN"
    cw: float = 1e9
    power_sweep: dict[str, float] = field(default_factory=lambda: {"start": -10.0, "stop": 0.0})
    ports_coupled: bool = True
    power_offset: list[float] = field(default_factory=lambda: [0.0] * PORTS)
    hardware: dict[str, Hardware] = field(default_factory=dict)
    source_attenuation: list[float] = field(default_factory=lambda: [0.0] * PORTS)
    receiver_attenuation: list[float] = field(default_factory=lambda: [0.0] * PORTS)
    segments: list[Segment] = field(default_factory=list)
    segment_power: bool = False
    segment_ifbw: bool = False
    averaging: bool = False
    average_count: int = 1
    generation: str = "ANAL"
    traces: dict[str, Trace] = field(default_factory=dict)
    selected: str = ""
    continuous: bool = True
    count: int = 1
    cal_set: str = ""
    correction: Correction | None = None
    correcting: bool = False
    stored: dict[tuple[str, tuple[int, ...]], object] = field(default_factory=dict)
    ends: float | None = field(default=None, compare=False)
    data: dict[int, tuple[Complex, Complex]] = field(default_factory=dict, compare=False)

    def is_cw(self) -> bool:
        """Tell whether the sweep stays at one frequency."""
        return self.spacing in ("CW", "POIN", "POW")

    def active_segments(self) -> list[Segment]:
        """Return the segments that are on."""
        return [segment for segment in self.segments if segment.on]

    def frequency(self) -> Real:
        """Return the frequency of each point, in Hz."""
        if self.spacing == "SEGM":
            return np.concatenate([_grid(each.start, each.stop, each.points) for each in self.active_segments()])
        if self.is_cw():
            return np.full(self.points, self.cw)
        return _grid(self.start, self.stop, self.points, self.spacing == "LOG").copy()

    def _at_each_point(self, values: list[float]) -> Real:
        """Spread one value over the whole sweep, or one for each active segment over that segment."""
        if len(values) == 1:
            return np.full(len(self.frequency()), values[0])
        return np.repeat(values, [segment.points for segment in self.active_segments()])

    def distinct_source_levels(self, port: int) -> list[float]:
        """Return the source's levels in dBm while `port` drives: one, each segment's, or a power sweep's two ends."""
        if self.spacing == "POW":
            return list(self.power_sweep.values())
        if self.spacing == "SEGM" and self.segment_power and self.active_segments():
            return [segment.power[port - 1] for segment in self.active_segments()]
        return [self.power[port - 1]]

    def highest_source_level(self, port: int) -> float:
        """Return the source's highest level in the sweep while `port` drives, in dBm."""
        return max(self.distinct_source_levels(port))

    def source_levels(self, port: int) -> Real:
        """Return the source's level at each point while `port` drives, in dBm."""
        if self.spacing == "POW":
            start, stop = self.distinct_source_levels(port)
            return np.linspace(start, stop, self.points)
        return self._at_each_point(self.distinct_source_levels(port))

    def fixed_sources(self) -> dict[int, float]:
        """Return, by port, the frequency in Hz of each source that stays there while the receivers sweep."""
        return {}

    def receivers_at_source(self, drive: int) -> list[Wave]:
        """Return the receivers that stay with the fixed source of the port `drive`, and so do not sweep."""
        return []

    def bandwidths(self) -> Real:
        """Return the IF bandwidth at each point, in Hz."""
        if self.spacing == "SEGM" and self.segment_ifbw:
            return self._at_each_point([segment.ifbw for segment in self.active_segments()])
        return self._at_each_point([self.ifbw])

    def signal_path(self) -> SignalPath:
        """Return the settings on which the error boxes depend."""
        return SignalPath(
            tuple(self.source_attenuation), tuple(self.receiver_attenuation), frozenset(self.hardware.values())
        )

    def select_hardware(self, hardware: Hardware, default: str) -> None:
        """Put `hardware` in the signal path, or restore the usual path if its value is the setting's `default`."""
        if hardware.value == default:
            self.hardware.pop(hardware.setting, None)
        else:
            self.hardware[hardware.setting] = hardware

    def hardware_value(self, setting: str, default: str) -> str:
        """Return the value of a `setting` that selects hardware, which is `default` until it is changed."""
        return self.hardware[setting].value if setting in self.hardware else default

    def drives(self) -> list[int]:
        """Return the ports that some trace needs. A corrected S-parameter needs all that are calibrated with it."""
        parameters = [trace.parameter for trace in self.traces.values()]
        ports = {port for parameter in parameters for port in parameter.drives()}
        if self.correcting and self.correction and any(parameter.is_s_parameter for parameter in parameters):
            ports |= {source for name, _, source in self.correction.terms if name == "transmission"}
        return sorted(ports)

    def has_data(self) -> bool:
        """Tell whether the last sweep has the driving ports and the number of points that the channel needs."""
        points = len(self.frequency())
        return set(self.drives()) <= set(self.data) and all(len(a) == points for a, _ in self.data.values())

    def sweep_time(self) -> float:
        """Return the seconds that a sweep from one driving port takes."""
        return float((1.1 / self.bandwidths()).sum())
