"""Sweeps for looking at, while an operator makes a step's connections. None of them becomes a reading."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

from ..core.waves import Waves
from ..errors import InputError, InstrumentError
from ..run.power import highest
from ..run.sweep import Sweep
from .analyser import Channel, Progress
from .channel import OpenChannel

MOST_UNASKED_DBM = 0.0
SLOW_SWEEP = 1.0  # s
QUICK_SWEEP = 0.3  # s
QUICK_BANDWIDTHS = (100.0, 1e3, 10e3, 30e3)  # Hz, which every analyser has

_T = TypeVar("_T")


class _GivenUp(Exception):
    """Raised inside a sweep, to end it early."""


class LiveSweeps:
    """Live sweeps of one step's ports, at the run's frequencies and power.

    A slow sweep is taken with a wider IF bandwidth, until `close` puts the run's own back.

    Parameters
    ----------
    channel : Channel
        The run's private channel, set to the run's sweep.
    ports : sequence of int
        The ports that drive and receive.
    """

    def __init__(self, channel: Channel | OpenChannel, ports: Sequence[int]):
        if not isinstance(channel, OpenChannel):  # a script has opened it, and so has stated its power
            channel = OpenChannel(channel, ports, channel.sweep)
        self._channel = channel
        self._ports = ports
        self._own_sweep = channel.sweep
        self._is_widened = False
        self._is_closed = False

    def reason_to_ask(self) -> str:
        """Return why RF may go onto these open ports only at the operator's wish, or "" if there is no such reason."""
        return reason_to_ask(self._own_sweep, self._ports)

    def take(self, give_up: Callable[[], bool]) -> Waves | None:
        """Sweep once.

        Parameters
        ----------
        give_up : callable
            Asked now and then during the sweep. True ends it early.

        Returns
        -------
        Waves or None
            The raw waves, or None if the sweep was ended early.

        Raises
        ------
        InputError
            If the step is over, or the sweep is slow and the driver cannot end one early.
        InstrumentError
            If the sweep cannot be trusted.
        """
        return self._take(self._ports, give_up)

    def take_with_other_ports(self, give_up: Callable[[], bool]) -> Waves | None:
        """Do what `take` does with `give_up`, and read the run's other ports too, if the driver can.

        They send nothing. Their rows follow those of the step's ports, and show whether something joins them.
        """
        others = [port for port in self._channel.ports if port not in self._ports]
        return self._take([*self._ports, *others], give_up)

    def _take(self, receivers: Sequence[int], give_up: Callable[[], bool]) -> Waves | None:
        if self._is_closed:
            raise InputError("Live sweeps are possible only while their step waits for its connections.")
        is_slow = is_too_slow(self._own_sweep, self._ports)
        if self._channel.can.select is None:
            if is_slow:
                raise InputError("This analyser's driver cannot break off a sweep, and this one is too slow to watch.")
            return self._channel.driver.acquire(self._ports).waves
        if is_slow and not self._is_widened:
            self._widen_bandwidth()
        return unless_given_up(lambda progress: self._channel.waves(receivers, self._ports, progress=progress), give_up)

    def rf_off(self) -> None:
        """Switch the source off until the next sweep, if the driver can."""
        self._channel.rf_off()

    def close(self) -> None:
        """End the live sweeps, and raise an InstrumentError if the channel does not go back to the run's sweep."""
        self._is_closed = True
        if self._is_widened:
            self._channel.adjust(self._own_sweep)

    def _widen_bandwidth(self) -> None:
        if self._channel.can.adjust is None:
            return
        sweep = self._own_sweep
        segments = tuple(replace(segment, ifbw=None) for segment in sweep.segments)
        self._is_widened = True  # before the change, because a lost reply leaves open how far it got
        with suppress(InputError, InstrumentError):  # the run's own bandwidth shows the same, more slowly
            self._channel.adjust(replace(sweep, ifbw=quick_bandwidth(sweep, self._ports), segments=segments))


def reason_to_ask(sweep: Sweep, ports: Sequence[int]) -> str:
    """Return why a `sweep` may run on open `ports` only at the operator's wish, or "" if there is no such reason."""
    if any(sweep.power_offset.values()):
        return "this sweep has a power offset"
    if (level := highest(sweep, ports)) > MOST_UNASKED_DBM:
        return f"the source is at {level:+g} dBm"
    return ""


def is_too_slow(sweep: Sweep, ports: Sequence[int]) -> bool:
    """Tell whether a `sweep` from each of the `ports` takes too long to be watched."""
    return _seconds(sweep) * len(ports) > SLOW_SWEEP


def quick_bandwidth(sweep: Sweep, ports: Sequence[int]) -> float:
    """Return the IF bandwidth in Hz at which a `sweep` from each of the `ports` can be watched."""
    needed = sweep.points * len(ports) / QUICK_SWEEP
    return max(next((each for each in QUICK_BANDWIDTHS if each >= needed), QUICK_BANDWIDTHS[-1]), sweep.ifbw)


def unless_given_up(sweep: Callable[[Progress], _T], give_up: Callable[[], bool]) -> _T | None:
    """Return what a `sweep` gives, or None if `give_up` turns True while it reports its progress."""

    def progress(fraction: float) -> None:
        if give_up():
            raise _GivenUp

    try:
        return sweep(progress)
    except _GivenUp:
        return None


def _seconds(sweep: Sweep) -> float:
    """The least time that a `sweep` takes from one port."""
    if sweep.segments:
        return sum(segment.points / (segment.ifbw or sweep.ifbw) for segment in sweep.segments)
    return sweep.points / sweep.ifbw
