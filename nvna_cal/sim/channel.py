"""The state of one analyser channel."""

from dataclasses import dataclass, field

import numpy as np

from .devices import Complex, Real
from .physics import PORTS, Attenuators

Wave = tuple[str, int, int]  # "a" or "b", the receiver's port, the driving port
Terms = dict[tuple[str, int, int], Complex]  # by name, receiver port and source port


@dataclass(frozen=True)
class Parameter:
    """A receiver, a ratio of two receivers, or (with `corrected`) an S-parameter."""

    text: str
    top: Wave
    bottom: Wave | None = None
    corrected: bool = False


def s_parameter(receiver: int, source: int) -> Parameter:
    return Parameter(f"S{receiver}{source}", ("b", receiver, source), ("a", source, source), corrected=True)


@dataclass
class Segment:
    start: float
    stop: float
    ifbw: float
    power: list[float]
    points: int = 21
    on: bool = False


@dataclass
class Correction:
    frequency: Real
    terms: Terms = field(default_factory=dict)

    def ports(self) -> list[int]:
        return sorted(port for name, port, _ in self.terms if name == "directivity")


@dataclass
class Channel:
    start: float
    stop: float
    power: list[float]
    ifbw: float
    points: int = 201
    spacing: str = "LIN"
    cw: float = 1e9
    source_attenuation: list[float] = field(default_factory=lambda: [0.0] * PORTS)
    receiver_attenuation: list[float] = field(default_factory=lambda: [0.0] * PORTS)
    segments: list[Segment] = field(default_factory=list)
    segment_power: bool = False
    segment_ifbw: bool = False
    averaging: bool = False
    average_count: int = 1
    generation: str = "ANAL"
    traces: dict[str, Parameter] = field(default_factory=dict)
    selected: str = ""
    continuous: bool = True
    count: int = 1
    correction: Correction | None = None
    correcting: bool = False
    own: dict[str, object] = field(default_factory=dict)  # settings that only one vendor has
    ends: float | None = field(default=None, compare=False)  # when the single sweep under way is done
    data: dict[int, tuple[Complex, Complex]] = field(default_factory=dict, compare=False)  # by driving port

    def is_cw(self) -> bool:
        return self.spacing in ("CW", "POIN", "POW")

    def _per_point(self, values: list[float], default: float, individually: bool) -> Real:
        if self.spacing == "SEGM" and individually:
            return np.repeat(values, [s.points * s.on for s in self.segments])
        return np.full(len(self.frequency()), default)

    def frequency(self) -> Real:
        if self.spacing == "SEGM":
            return np.concatenate([np.linspace(s.start, s.stop, s.points) for s in self.segments if s.on])
        if self.is_cw():
            return np.full(self.points, self.cw)
        return (np.geomspace if self.spacing == "LOG" else np.linspace)(self.start, self.stop, self.points)

    def powers(self, port: int) -> Real:
        return self._per_point([s.power[port - 1] for s in self.segments], self.power[port - 1], self.segment_power)

    def bandwidths(self) -> Real:
        return self._per_point([s.ifbw for s in self.segments], self.ifbw, self.segment_ifbw)

    def attenuators(self) -> Attenuators:
        return Attenuators(tuple(self.source_attenuation), tuple(self.receiver_attenuation))

    def drives(self) -> list[int]:
        """Only the ports that some trace needs; a corrected S-parameter needs all that are calibrated with it."""
        ports = {wave[2] for trace in self.traces.values() for wave in (trace.top, trace.bottom) if wave}
        if self.correcting and self.correction and any(trace.corrected for trace in self.traces.values()):
            ports |= {source for name, _, source in self.correction.terms if name == "transmission"}
        return sorted(ports)

    def sweep_time(self) -> float:
        """For one driving port."""
        return float((1.1 / self.bandwidths()).sum())
