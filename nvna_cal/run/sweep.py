"""The settings of an analyser channel: its stimulus, and the hardware in its signal path."""

import math
import re
from collections.abc import Mapping
from dataclasses import asdict, field, replace
from functools import lru_cache
from typing import Any, Literal

import numpy as np

from ..arguments import is_whole, require_type
from ..core.arrays import Real
from ..core.grid import same_grid
from ..errors import InputError
from ..frozen import frozen
from ..units import hertz, is_number, listed

Spacing = Literal["linear", "log", "segmented"]
Curve = tuple[tuple[float, float], ...]  # a level over frequency, by its corners in Hz and dBm

MOST_POINTS = 1_000_001
BANDWIDTH_ROUNDING = 1.7  # the widest gap between two bandwidth steps
SAME_LEVEL = 0.011  # dB; analysers set their power in steps of 0.01 dB


@lru_cache(maxsize=8)  # slow to work out, and needed for the ceiling of every witness sweep
def _log_grid(start: float, stop: float, points: int) -> Real:
    return np.geomspace(start, stop, points)


def rounds_to(wanted: float, taken: float) -> bool:
    """Say whether an analyser could rightly have rounded the IF bandwidth `wanted` to `taken`, both in Hz."""
    return 1 / BANDWIDTH_ROUNDING < taken / wanted < BANDWIDTH_ROUNDING


@frozen
class Segment:
    """One evenly spaced part of a segmented sweep.

    Parameters
    ----------
    start, stop : float
        Its first and last frequency, in Hz.
    points : int
        Its number of points.
    ifbw : float, optional
        Its IF bandwidth in Hz. The default is the sweep's.
    power : float, optional
        Its power at every port, in dBm. The default is the sweep's.
    """

    start: float
    stop: float
    points: int
    ifbw: float | None = None
    power: float | None = None

    def __post_init__(self) -> None:
        levels = [level for level in (self.ifbw, self.power) if level is not None]
        if not is_whole(self.points) or not all(map(is_number, (self.start, self.stop, *levels))):
            raise InputError("A segment takes plain numbers in Hz and dBm, such as 1e9, and a whole number of points.")


@frozen
class Sweep:
    """The settings of a channel. A new calibration takes the hardware that is left out from the user's channel.

    Parameters
    ----------
    start, stop : float
        The first and last frequency, in Hz.
    points : int
        The number of points.
    ifbw : float
        The IF bandwidth, in Hz.
    power : float
        The port power in dBm as the analyser shows it, which includes the power offset.
    spacing : {"linear", "log", "segmented"}
        How the points are spaced.
    segments : tuple of Segment
        The parts of a segmented sweep, in rising order.
    port_power : dict of int to float
        The power in dBm of each port that differs from `power`.
    source_attenuation, receiver_attenuation : dict of int to float
        The step attenuators in dB, by port.
    rf_path : dict of str to str
        The switches of a Keysight analyser's RF path, by the analyser's names.
    copied_from : int, optional
        The user's channel, if this is an unchanged copy of it.
    power_offset : dict of int to float
        By port, the gain in dB of what follows the source, such as a booster. The source runs that much lower.
    hardware : dict of str to str
        Every other setting that the driver copies, by its name. Only a driver fills this in.
    derived_from : int, optional
        The user's channel that it came from, changed or not. That channel tells later what is connected.
    channel_power : dict of int to tuple
        If a power above that channel's was stated: what its ports sent then, as corners in Hz and dBm. A later
        measurement keeps the stated power until they send less. Only a run fills this in.

    Raises
    ------
    InputError
        If a value is not a number, or the values give no sweep.

    Examples
    --------
    >>> print(Sweep(start=1e9, stop=2e9, points=11, ifbw=1e3, power=-10))
    1 GHz to 2 GHz, 11 points, linear, IF bandwidth 1 kHz, -10 dBm
    """

    start: float
    stop: float
    points: int
    ifbw: float
    power: float
    spacing: Spacing = "linear"
    segments: tuple[Segment, ...] = ()
    port_power: dict[int, float] = field(default_factory=dict)
    source_attenuation: dict[int, float] = field(default_factory=dict)
    receiver_attenuation: dict[int, float] = field(default_factory=dict)
    rf_path: dict[str, str] = field(default_factory=dict)
    copied_from: int | None = None
    power_offset: dict[int, float] = field(default_factory=dict)
    hardware: dict[str, str] = field(default_factory=dict)
    derived_from: int | None = field(default=None, compare=False)
    channel_power: dict[int, Curve] = field(default_factory=dict, compare=False, repr=False)

    def __post_init__(self) -> None:
        if self.copied_from:  # so that it outlasts any change
            object.__setattr__(self, "derived_from", self.copied_from)
        figures = (self.start, self.stop, self.ifbw, self.power)
        if not is_whole(self.points) or not all(map(is_number, figures)):
            raise InputError("A sweep takes plain numbers in Hz and dBm, such as 1e9, and a whole number of points.")
        if self.start == self.stop and self.points > 1:
            raise InputError(
                f"A sweep of {self.points} points that starts and stops at {hertz(self.start)} is not possible. "
                "For one frequency, give --points 1."
            )
        if not 0 < self.start <= self.stop:
            raise InputError(
                f"A sweep from {hertz(self.start)} to {hertz(self.stop)} is not possible. "
                "The start must be above 0 and below the stop."
            )
        if not 1 <= self.points <= MOST_POINTS or not self.ifbw > 0:
            raise InputError(f"A sweep needs 1 to {MOST_POINTS:,} points and an IF bandwidth above 0.")
        if not isinstance(self.spacing, str) or self.spacing not in ("linear", "log", "segmented"):
            raise InputError(f"A sweep's spacing is 'linear', 'log' or 'segmented', not {self.spacing!r}.")
        require_type("segments", self.segments, tuple | list, "a tuple of nvna_cal.Segment")
        for segment in self.segments:
            require_type("Each segment", segment, Segment, "a nvna_cal.Segment")
        for name in ("rf_path", "hardware"):
            require_type(name, getattr(self, name), Mapping, "a dict from each element's name to its setting")
        if (self.spacing == "segmented") != bool(self.segments):
            raise InputError("A sweep has segments when its spacing is 'segmented', and only then.")
        for name in ("port_power", "source_attenuation", "receiver_attenuation", "power_offset"):
            if not _is_number_by_port(getattr(self, name)):
                raise InputError(f"A sweep's {name} gives a number for each port, such as {{1: 10.0}}.")

    def frequency(self) -> Real:
        """Return the frequency of each point, in Hz."""
        if self.segments:
            return np.concatenate([np.linspace(each.start, each.stop, each.points) for each in self.segments])
        if self.spacing == "log":
            return _log_grid(self.start, self.stop, self.points).copy()
        return np.linspace(self.start, self.stop, self.points)

    def power_at(self, port: int) -> float:
        """Return the power of `port` in dBm, wherever no segment has its own."""
        return self.port_power.get(port, self.power)

    def lowest_power(self, port: int) -> float:
        """Return the lowest power of `port` anywhere in the sweep, in dBm."""
        return min(self._segment_powers(), default=self.power_at(port))

    def unsegmented(self) -> "Sweep":
        """Return a linear sweep over the same range. If segments have their own powers, it takes the lowest."""
        linear = replace(self, spacing="linear", segments=())
        if self._segment_powers():
            return replace(linear, power=min(self._segment_powers()), port_power={})
        return linear

    def on_grid(self, frequency: Real) -> "Sweep":
        """Return these levels and this hardware on other frequencies.

        Parameters
        ----------
        frequency : ndarray, shape (points,)
            Rising frequencies, in Hz.

        Returns
        -------
        Sweep
            Linear or logarithmic if that gives exactly these frequencies, and otherwise segmented.
        """
        linear = replace(
            self.unsegmented(), start=float(frequency[0]), stop=float(frequency[-1]), points=len(frequency)
        )
        for sweep in (linear, replace(linear, spacing="log")):
            if same_grid(sweep.frequency(), frequency):
                return sweep
        return replace(linear, spacing="segmented", segments=_even_stretches(frequency))

    def differences(self, other: "Sweep") -> list[str]:
        """Compare two sweeps. Hardware is compared where both state it.

        Parameters
        ----------
        other : Sweep
            The sweep that is expected.

        Returns
        -------
        list of str
            Each difference in words, with this sweep's value first, such as "power (0 dBm, not -10 dBm)".
        """
        return [
            *self._stimulus_differences(other),
            *_db_differences("source attenuator", self.source_attenuation, other.source_attenuation),
            *_db_differences("receiver attenuator", self.receiver_attenuation, other.receiver_attenuation),
            *_db_differences("power offset", self.power_offset, other.power_offset),
            *_text_differences("RF path element ", self.rf_path, other.rf_path),
            *_text_differences("", self.hardware, other.hardware),
        ]

    def span(self) -> str:
        """Describe the frequencies, as in "1 GHz to 2 GHz, 11 points, linear"."""
        spacing = f"{len(self.segments)} segments" if self.segments else self.spacing
        return f"{hertz(self.start)} to {hertz(self.stop)}, {self.points} points, {spacing}"

    def __str__(self) -> str:
        powers = set(self._segment_powers()) or {self.power, *self.port_power.values()}
        bandwidths = {segment.ifbw or self.ifbw for segment in self.segments} or {self.ifbw}
        text = f"{self.span()}, IF bandwidth {listed(map(hertz, sorted(bandwidths)))}"
        text += f", {listed(f'{dbm:g}' for dbm in sorted(powers))} dBm"
        for name, by_port in (
            ("power offsets", self.power_offset),
            ("source attenuators", self.source_attenuation),
            ("receiver attenuators", self.receiver_attenuation),
        ):
            if any(by_port.values()):
                text += f", {name} {'/'.join(f'{db:g}' for db in by_port.values())} dB"
        return text

    def _segment_powers(self) -> list[float]:
        return [segment.power for segment in self.segments if segment.power is not None]

    def _segment_overrides(self) -> list[tuple[float | None, float | None]]:
        """Each segment's own bandwidth and power, or nothing if no segment has either."""
        overrides = [(segment.ifbw, segment.power) for segment in self.segments]
        return overrides if any(each != (None, None) for each in overrides) else []

    def _stimulus_differences(self, other: "Sweep") -> list[str]:
        found = []
        if not same_grid(self.frequency(), other.frequency()):
            found.append(f"frequencies ({self.span()}, not {other.span()})")
        elif self._segment_overrides() != other._segment_overrides():
            found.append("the segments' power or IF bandwidth")
        if not math.isclose(self.ifbw, other.ifbw, rel_tol=1e-5):
            found.append(f"IF bandwidth ({hertz(self.ifbw)}, not {hertz(other.ifbw)})")
        levels = [(self.power, other.power)]
        levels += [(self.power_at(port), other.power_at(port)) for port in (*self.port_power, *other.port_power)]
        for mine, theirs in levels:
            if abs(mine - theirs) > SAME_LEVEL:
                return [*found, f"power ({mine:g} dBm, not {theirs:g} dBm)"]
        return found


def has_segment_power(sweep: Sweep) -> bool:
    """Tell whether any segment of a `sweep` has a power of its own, which overrides that of the ports."""
    return any(segment.power is not None for segment in sweep.segments)


def _is_number_by_port(values: object) -> bool:
    if not isinstance(values, Mapping):
        return False
    return all(is_whole(port) and is_number(value) for port, value in values.items())


def _db_differences(name: str, mine: Mapping[int, float], theirs: Mapping[int, float]) -> list[str]:
    return [
        f"{name} of port {port} ({mine[port]:g} dB, not {theirs[port]:g} dB)"
        for port in sorted(mine.keys() & theirs.keys())
        if abs(mine[port] - theirs[port]) > SAME_LEVEL
    ]


def _text_differences(prefix: str, mine: Mapping[str, str], theirs: Mapping[str, str]) -> list[str]:
    return [
        f"{prefix}{name} ({value}, not {theirs[name]})"
        for name, value in mine.items()
        if name in theirs and theirs[name] != value
    ]


def _even_stretches(frequency: Real) -> tuple[Segment, ...]:
    """Cut a list of frequencies into segments whose steps are equal within 1 Hz."""
    segments = []
    step = np.diff(frequency)
    first = 0
    while first < len(frequency):
        last = min(first + 1, len(step))
        while last < len(step) and abs(step[last] - step[first]) < 1:
            last += 1
        segments.append(Segment(float(frequency[first]), float(frequency[last]), last - first + 1))
        first = last + 1
    return tuple(segments)


@frozen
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


def powers_in(settings: str) -> list[float]:
    """Return the levels in dBm that a printed `Sweep` names. Other words name none."""
    levels = re.search(r"Hz, ((?:-?\d+(?:\.\d+)?(?:, | and )?)+) dBm", settings)
    return [float(level) for level in re.split(", | and ", levels[1]) if level] if levels else []
