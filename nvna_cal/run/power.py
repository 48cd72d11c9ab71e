"""What a sweep sends from each port, and the ceiling that it must stay under.

Levels are in dBm as the analyser shows them, so a declared booster or loss is included.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.arrays import Real
from ..errors import InstrumentError
from ..units import hertz
from .sweep import SAME_LEVEL, Curve, Sweep, SweepOptions, has_segment_power

# The entries of `Sweep.hardware` that change the level. Files store them under these names.
SLOPE = "power slope"  # dB/GHz for all ports, counted from 0 Hz
SLOPE_SWITCH = "power slope switch"
PORT_SLOPE = "power slope of port {port}"  # dB/GHz, counted from the sweep's start
PORT_LIMIT = "power limit of port {port}"  # dBm at the source
PORT_LIMIT_SWITCH = "power limit switch of port {port}"


def is_level_setting(name: str) -> bool:
    """Say whether the entry `name` of `Sweep.hardware` changes only the level, and so no error term."""
    return name.startswith(("power slope", "power limit"))


def needed_beside(settings: Mapping[str, str], ports: Iterable[int]) -> list[str]:
    """Return the names that `settings` lacks although it has their partner in use. Those are unknown, not absent."""
    pairs = [(SLOPE_SWITCH, SLOPE), (SLOPE, SLOPE_SWITCH)]
    pairs += [(PORT_LIMIT_SWITCH.format(port=port), PORT_LIMIT.format(port=port)) for port in ports]
    return [other for name, other in pairs if settings.get(name, "0") != "0" and other not in settings]


def output(sweep: Sweep, port: int) -> Real:
    """Return the dBm that `port` sends at each point of a `sweep`, with its segments and its slope."""
    dbm = _set_levels(sweep, port)
    if has_slope(sweep, [port]):
        gigahertz = sweep.frequency() / 1e9
        dbm += _common_slope(sweep) * gigahertz + _port_slope(sweep, port) * (gigahertz - gigahertz[0])
    return dbm


def noise_gain(usual: Sweep | None, lowered: Sweep, ports: Sequence[int]) -> float:
    """Return how many times more noise a `lowered` sweep of some `ports` has than the `usual` one, if that is known."""
    if usual is None:
        return 1.0
    return float(10 ** (max(0.0, *(np.max(output(usual, port) - output(lowered, port)) for port in ports)) / 20))


def source_limit(sweep: Sweep, port: int) -> float:
    """Return the analyser's own limit on the source of `port`, in dBm. `output` does not count on it."""
    if sweep.hardware.get(PORT_LIMIT_SWITCH.format(port=port), "0") == "0":
        return np.inf
    return float(sweep.hardware[PORT_LIMIT.format(port=port)])


def highest(sweep: Sweep, ports: Iterable[int]) -> float:
    """Return the most dBm that any of the `ports` sends anywhere in a `sweep`."""
    return max(float(output(sweep, port).max()) for port in ports)


def has_slope(sweep: Sweep, ports: Iterable[int]) -> bool:
    """Say whether the level of any of the `ports` follows a slope."""
    return bool(_common_slope(sweep)) or any(_port_slope(sweep, port) for port in ports)


def _common_slope(sweep: Sweep) -> float:
    return float(sweep.hardware.get(SLOPE, 0)) if sweep.hardware.get(SLOPE_SWITCH, "0") != "0" else 0.0


def _port_slope(sweep: Sweep, port: int) -> float:
    return float(sweep.hardware.get(PORT_SLOPE.format(port=port), 0))


def _set_levels(sweep: Sweep, port: int) -> Real:
    """The level that is set for each point: its segment's, or else the port's."""
    own = float(sweep.power_at(port))
    if not sweep.segments:
        return np.full(sweep.points, own)
    levels = [own if segment.power is None else float(segment.power) for segment in sweep.segments]
    return np.repeat(levels, [segment.points for segment in sweep.segments])


def at_power(sweep: Sweep, dbm: float, ports: Sequence[int], idle: Iterable[int] = ()) -> Sweep:
    """Return `sweep` with `ports` set to `dbm`. The `idle` ones keep their level, since they may not reach that."""
    kept = {port: sweep.lowest_power(port) for port in idle if port not in ports}
    segments = tuple(replace(segment, power=None) for segment in sweep.segments)
    return replace(sweep, power=dbm, port_power=kept, segments=segments, copied_from=None)


def as_tones(sweep: Sweep, port: int) -> Sweep:
    """Return the settings with which no single tone of `port` has more power than the `sweep` at that frequency."""
    if _port_slope(sweep, port):  # every tone would be the start of its own sweep
        sweep = _flattened(sweep, {port: output(sweep, port)})
    return sweep.unsegmented()


def tone_levels(sweep: Sweep, port: int) -> Real:
    """Return the dBm that a sensor on `port` gets over the band of a `sweep`."""
    return output(as_tones(sweep, port), port)


def tone(sweep: Sweep, hz: float) -> Sweep:
    """Return an unsegmented `sweep` as it is while its source stays at `hz`."""
    return replace(sweep, start=hz, stop=hz, points=1, spacing="linear")


def curve_of(frequency: Real, dbm: Real) -> Curve:
    """Return the corners of the level `dbm`, which is given at each `frequency`."""
    hz, dbm = _one_level_each(frequency, dbm)
    on_line = dbm[:-2] + (dbm[2:] - dbm[:-2]) * (hz[1:-1] - hz[:-2]) / (hz[2:] - hz[:-2])
    is_corner = np.ones(len(hz), dtype=bool)
    is_corner[1:-1] = np.abs(dbm[1:-1] - on_line) > 1e-9
    return tuple(zip(hz[is_corner].tolist(), dbm[is_corner].tolist(), strict=True))


def _one_level_each(frequency: Real, dbm: Real) -> tuple[Real, Real]:
    """Sort the points. Where segments share one, the highest level holds there, and on each side that side's own."""
    order = np.argsort(frequency, kind="stable")
    dbm = dbm[order]
    hz, first, counts = np.unique(frequency[order], return_index=True, return_counts=True)
    top = np.maximum.reduceat(dbm, first)
    steps = []
    for point in map(int, np.flatnonzero(counts > 1)):
        levels = dbm[first[point] : first[point] + counts[point]]
        for side in {max(point - 1, 0), min(point + 1, len(hz) - 1)} - {point}:
            own = levels[np.argmin(np.abs(levels - top[side]))]
            if own < top[point]:
                steps.append((np.nextafter(hz[point], hz[side]), own))
    points = np.concatenate([np.column_stack([hz, top]), np.reshape(steps, (-1, 2))])
    points = points[np.argsort(points[:, 0], kind="stable")]
    return points[:, 0], points[:, 1]


def level_at(curve: Curve, frequency: Real) -> Real:
    """Return the dBm of a `curve` at each `frequency`. Beyond its ends it stays level."""
    hz, dbm = zip(*curve, strict=True)
    return np.asarray(np.interp(frequency, hz, dbm))


class Limit(NamedTuple):
    """One bound on the power: its `name`, as it follows "more than", and its `curves` by port."""

    name: str
    curves: Mapping[int, Curve]

    @classmethod
    def flat(cls, name: str, dbm: float, ports: Iterable[int]) -> "Limit":
        """Return the limit of `dbm` at every frequency."""
        return cls(name, dict.fromkeys(ports, ((0.0, dbm),)))

    @classmethod
    def of(cls, name: str, sweep: Sweep, ports: Iterable[int]) -> "Limit":
        """Return the limit of what the `ports` send in a `sweep`."""
        return cls(name, {port: curve_of(sweep.frequency(), output(sweep, port)) for port in ports})

    @classmethod
    def stated(cls, stated: Sweep | SweepOptions | None, ports: Iterable[int]) -> "Limit | None":
        """Return the limit of the power that a user has `stated`, or None if none was."""
        name = "the stated power"
        if isinstance(stated, Sweep):
            return cls.of(name, stated, ports)
        return None if stated is None or stated.power is None else cls.flat(name, stated.power, ports)


class Excess(NamedTuple):
    """The point at which a sweep is furthest above a `limit`: its `port` sends `dbm` at `hz`, and may send `most`."""

    limit: str
    port: int
    hz: float
    dbm: float
    most: float


class Ceiling(NamedTuple):
    """The most that each port may send at each frequency: the lowest of its `limits`."""

    limits: tuple[Limit, ...] = ()

    def under(self, limit: Limit) -> "Ceiling":
        """Return this ceiling, lowered to a further `limit`."""
        return Ceiling((*self.limits, limit))

    def at(self, port: int, frequency: Real) -> Real:
        """Return the most dBm for `port` at each `frequency`. It is infinite where no limit knows the port."""
        levels = [level_at(limit.curves[port], frequency) for limit in self.limits if port in limit.curves]
        lowest: Real = np.min([np.full(len(frequency), np.inf), *levels], axis=0)
        return lowest

    def excess(self, sweep: Sweep, ports: Iterable[int]) -> Excess | None:
        """Return where the `ports` of a `sweep` are furthest above the ceiling, or None if they are nowhere."""
        frequency = sweep.frequency()
        found = []
        for port in ports:
            dbm = output(sweep, port)
            for limit in self.limits:
                if port in limit.curves:
                    most = level_at(limit.curves[port], frequency)
                    point = np.argmax(dbm - most)
                    found.append(Excess(limit.name, port, frequency[point], dbm[point], most[point]))
        worst = max(found, key=lambda each: each.dbm - each.most, default=None)
        return worst if worst and worst.dbm > worst.most + SAME_LEVEL else None

    def require(self, sweep: Sweep, ports: Iterable[int]) -> None:
        """Raise an InstrumentError if any of the `ports` would be above the ceiling in a `sweep`, as read back."""
        if excess := self.excess(sweep, ports):
            raise InstrumentError(
                f"Port {excess.port} would send {excess.dbm:.4g} dBm at {hertz(excess.hz)}, which is more than "
                f"{excess.limit} ({excess.most:.4g} dBm). It was not swept. State a power that the analyser can set "
                "and your device can take, with --power."
            )

    def fitted(self, sweep: Sweep, ports: Sequence[int]) -> Sweep:
        """Return `sweep` with the `ports` lowered until they are under the ceiling. No point gets more than it had.

        A slope is kept, or else switched off, whichever leaves more of the power that was asked for.
        """
        if not self.excess(sweep, ports):
            return sweep
        frequency = sweep.frequency()
        asked = {port: output(sweep, port) for port in ports}
        allowed = {port: np.minimum(dbm, self.at(port, frequency)) for port, dbm in asked.items()}
        rises = {port: dbm - _set_levels(sweep, port) for port, dbm in asked.items()}
        choices = [_set_below(sweep, {port: allowed[port] - rises[port] for port in ports})]
        if has_slope(sweep, ports):
            choices.append(_flattened(sweep, allowed))
        return max(choices, key=lambda each: round(sum(output(each, port).mean() for port in ports), 3))


def _flattened(sweep: Sweep, allowed: Mapping[int, Real]) -> Sweep:
    """Return `sweep` without a slope at the ports of `allowed`, and at the highest levels that those dBm permit."""
    switches = {SLOPE_SWITCH, *(PORT_SLOPE.format(port=port) for port in allowed)}
    hardware = {name: "0" if name in switches else value for name, value in sweep.hardware.items()}
    return _set_below(replace(sweep, hardware=hardware), allowed)


def _set_below(sweep: Sweep, allowed: Mapping[int, Real]) -> Sweep:
    """Set each port, or each segment that has a power of its own, to the least dBm that is `allowed` at its points."""

    def least(*levels: Real) -> float:
        return float(np.floor(round(min(dbm.min() for dbm in levels) * 100, 4)) / 100)  # analysers take 0.01 dB

    if has_segment_power(sweep):
        ends = np.cumsum([segment.points for segment in sweep.segments])[:-1]
        parts = zip(*(np.split(dbm, ends) for dbm in allowed.values()), strict=True)
        segments = [replace(each, power=least(*part)) for each, part in zip(sweep.segments, parts, strict=True)]
        return replace(sweep, segments=tuple(segments), copied_from=None)
    levels = sweep.port_power | {port: least(dbm) for port, dbm in allowed.items()}
    power = levels[next(iter(allowed))]
    port_power = {port: dbm for port, dbm in levels.items() if dbm != power}
    return replace(sweep, power=power, port_power=port_power, copied_from=None)
