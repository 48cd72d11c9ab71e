"""Changes to a sweep that a user states one by one."""

from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

from .sweep import Sweep


@dataclass(frozen=True)
class SweepOptions:
    """The parts of a sweep that a user states. None leaves a part as it is.

    Parameters
    ----------
    start, stop : float, optional
        The first and last frequency, in Hz.
    points : int, optional
        The number of points.
    ifbw : float, optional
        The IF bandwidth of all segments, in Hz.
    power : float, optional
        The power of all ports and segments, in dBm.
    spacing : {"linear", "log"}, optional
        How the points are spaced.
    """

    start: float | None = None
    stop: float | None = None
    points: int | None = None
    ifbw: float | None = None
    power: float | None = None
    spacing: Literal["linear", "log"] | None = None

    def stated(self) -> dict[str, Any]:
        """Return the parts that are stated, under the names that `Sweep` has for them."""
        return {name: value for name, value in asdict(self).items() if value is not None}

    def whole_sweep(self) -> Sweep | None:
        """Return the sweep that these options give by themselves, or None if they leave a part of it open."""
        if None in (self.start, self.stop, self.points, self.ifbw, self.power):
            return None
        return Sweep(**self.stated())

    def applied_to(self, sweep: Sweep) -> Sweep:
        """Return `sweep` with what is stated, and the same hardware. New frequencies replace its segments."""
        stated = self.stated()
        if not stated:
            return sweep
        if sweep.segments and stated.keys() & {"start", "stop", "points", "spacing"}:
            sweep = sweep.unsegmented()
        if self.ifbw is not None:
            sweep = replace(sweep, segments=tuple(replace(each, ifbw=None) for each in sweep.segments))
        if self.power is not None:
            sweep = replace(sweep, segments=tuple(replace(each, power=None) for each in sweep.segments), port_power={})
        return replace(sweep, **stated, copied_from=None)
