"""Harmonic sweeps in a private channel: the source stays at a fundamental while the receivers step."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nvna_cal.driver import (
    HarmonicReading,
    HarmonicSweep,
    InputError,
    InstrumentError,
    Origin,
    Sweep,
    Waves,
    describe,
    has_segment_power,
    ports_named,
    power as levels,
    same_grid,
)

from ..identity import Identity
from ..link import Link, RefusedError
from ..settings.reader import not_taken, plain
from .private import HIGHEST_FREQUENCY, PrivateChannel, Source, TraceData
from .traces import RAW, Kind, Trace


class Change(NamedTuple):
    """A setting's `header`, its `value` for harmonic sweeps, and its `usual` one, which is None if it needs none."""

    header: str
    value: str
    usual: str | None


class OffsetCommands(ABC):
    """A vendor's commands for the source of the `channel` with this number, on a `link`.

    Attributes
    ----------
    option : str
        The option that lets source and receivers have different frequencies, as *OPT? lists it.
    """

    option: str

    def __init__(self, link: Link, channel: int):
        self.link = link
        self.channel = channel
        self.model_name = Identity.parse(link.identity).model

    @abstractmethod
    def fixed_source(self, setup: HarmonicSweep, ports: Sequence[int]) -> list[Change]:
        """Return, in their order, the changes that hold the source of `setup` while the receivers of `ports` step."""

    @abstractmethod
    def source_switches(self, ports: Sequence[int], drive: int | None) -> list[Change]:
        """Return the changes that keep the source of the port `drive` on, and those of the other `ports` off."""

    def shared_lo(self) -> list[Change]:
        """Return the changes that give all receivers one LO, where they may have several."""
        return []


class HarmonicSweeps:
    """The part of a private `channel` that makes it a `HarmonicChannel`, with a vendor's `commands`."""

    def __init__(self, channel: PrivateChannel, commands: OffsetCommands):
        self._channel = channel
        self._commands = commands

    @contextmanager
    def harmonic_mode(self, setup: HarmonicSweep, ports: Sequence[int], power: float | None) -> Iterator["Harmonics"]:
        """Set up sweeps of `setup` at `ports`, starting at `power`. See `HarmonicChannel.harmonic_mode`."""
        mode = Harmonics(self._channel, self._commands, setup, ports)
        self._channel.require_untouched()
        try:
            mode.enter(power)
            yield mode
            mode.leave()
        except BaseException:
            if mode.has_swept:
                with suppress(InstrumentError):  # the first failure is the one to report
                    self._channel.rf.keep_off()
            with suppress(InstrumentError):
                mode.leave()
            raise


class Harmonics:
    """A `channel` while it takes the harmonic sweeps of `setup` at some `ports`. It fulfils `HarmonicMode`.

    Attributes
    ----------
    has_swept : bool
        Whether RF may have been on in this mode.
    """

    def __init__(self, channel: PrivateChannel, commands: OffsetCommands, setup: HarmonicSweep, ports: Sequence[int]):
        self.has_swept = False
        self._channel = channel
        self._setup = setup
        self._ports = tuple(ports)
        self._commands = commands
        self._former = channel.sweep
        self._usual: dict[str, str] = {}  # what undoes each change so far
        self._switches: list[Change] = []
        self._is_as_asked = True
        first, last = setup.frequency[[0, -1]].tolist()
        plain_sweep = replace(channel.sweep.unsegmented(), copied_from=None)
        self._asked = replace(plain_sweep, start=first, stop=last, points=setup.harmonics, ifbw=setup.ifbw)
        self._require_possible()

    def _require_possible(self) -> None:
        channel, setup = self._channel, self._setup
        if setup.drive not in self._ports or not set(self._ports) <= set(channel.ports):
            raise InputError(f"The driving port and those that are read must be among {ports_named(channel.ports)}.")
        if setup.reference_port in self._ports:
            raise InputError(f"The receiver {setup.reference} measures the device. Give the comb a spare one.")
        if not channel.reads_idle_references and (len(self._ports) > 1 or setup.reference):
            raise InputError(
                f"The {self._commands.model_name} has one reference receiver for all ports, so it cannot measure the "
                "waves at a device's output. Use an analyser with two receivers at each port."
            )
        # A run with combs drives from each port in turn. Otherwise an idle port's slope is of no account.
        if levels.has_slope(channel.sweep, channel.ports if setup.reference else [setup.drive]):
            raise InputError(
                "This channel has a power slope, so the drive would not have the level that is asked for. "
                "Switch that off, and calibrate again."
            )

    def enter(self, power: float | None) -> None:
        """Make the settings with RF off, and give the driving port `power` in dBm unless that is None."""
        channel, setup = self._channel, self._setup
        self._asked = self._at(power)
        channel.restore_stimulus(self._asked)
        if setup.harmonics > 1 and not setup.external:
            self._fix_source()
        if setup.reference:
            self._change(self._commands.shared_lo())
        axis = channel.link.reals(channel.traces.axis_query(), setup.harmonics, HIGHEST_FREQUENCY)
        if not same_grid(axis, setup.frequency):
            raise InstrumentError(
                f"The analyser's receivers step over {describe(axis)}, which are not the harmonics. "
                "Run 'nvna-cal doctor'."
            )

    def _fix_source(self) -> None:
        commands, setup = self._commands, self._setup
        receivers = [*self._ports, setup.reference_port] if setup.reference_port else self._ports
        try:
            self._change(commands.fixed_source(setup, receivers))
        except RefusedError as error:
            if commands.option in commands.link.query("*OPT?"):
                raise
            raise InputError(
                f"This {commands.model_name} lacks option {commands.option}, so its receivers cannot leave the "
                "source's frequency. Measure the fundamental alone, or drive with an external generator."
            ) from error

    def sweep(self, power: float | None, ifbw: float | None = None) -> HarmonicReading:
        """Sweep once at `power` in dBm, or with the sources off, and at another `ifbw`. See `HarmonicMode.sweep`."""
        channel, setup = self._channel, self._setup
        if setup.external and power is not None:
            raise InputError("The level of an external generator cannot be set from here. Set it on the generator.")
        asked = replace(self._at(power), ifbw=ifbw or setup.ifbw)
        self.has_swept = True
        try:
            switches = self._commands.source_switches(channel.ports, None if power is None else setup.drive)
            if switches != self._switches or asked != self._asked:
                channel.require_untouched()  # a change of ours must not cover up somebody else's
            if switches != self._switches:
                channel.rf.off()
                self._change(switches)
                self._switches = switches
            if asked != self._asked or not self._is_as_asked:
                channel.change_stimulus(asked)
                self._asked = asked
                self._is_as_asked = True
            return self._take(sends=power is not None)
        except BaseException:
            self._is_as_asked = False
            channel.stimulus.forget()
            with suppress(InstrumentError):  # the first failure is the one to report
                channel.rf.keep_off()
            raise

    def leave(self) -> None:
        """Switch RF off, and go back to the former sweep, with no more power than the channel has."""
        channel, drive = self._channel, self._setup.drive
        # If this is cut short, the next sweep finds other replies than these, and is refused.
        for header, usual in self._usual.items():
            if "," not in usual:
                channel.watch.replies[f"{header}?"] = usual
        channel.rf.off()
        self._change([Change(header, usual, None) for header, usual in reversed(self._usual.items())])
        self._usual.clear()
        former = self._former
        if self._asked.power_at(drive) < former.power_at(drive) and not has_segment_power(former):
            former = replace(former, port_power=former.port_power | {drive: self._asked.power_at(drive)})
        channel.restore_stimulus(former)

    def _at(self, power: float | None) -> Sweep:
        if power is None:
            return self._asked
        return replace(self._asked, port_power=self._asked.port_power | {self._setup.drive: power})

    def _change(self, changes: Sequence[Change]) -> None:
        """Send each in a message of its own, since their order matters. Then read all back, and watch them."""
        link = self._channel.link
        for header, value, usual in changes:
            if usual is not None:
                self._usual.setdefault(header, usual)  # first, because a value that is refused may yet be applied
            link.write(f"{header} {value}")
        wanted = {f"{header}?": value for header, value, _ in changes}
        for (query, value), reply in zip(wanted.items(), link.query_all(list(wanted)), strict=True):
            if _fields(reply) != _fields(value):
                raise not_taken(query, reply, value)
            self._channel.watch.replies[query] = plain(reply)

    def _take(self, sends: bool) -> HarmonicReading:
        channel, setup, drive = self._channel, self._setup, self._setup.drive
        a = [Trace(Kind.A_LEVEL, port, drive) for port in self._ports]
        b = [Trace(Kind.B_LEVEL, port, drive) for port in self._ports]
        # The receiver that is also read as a ratio: the reference, or else the driving port's test receiver.
        other = Trace(Kind.B_LEVEL, drive, drive)
        if setup.reference and setup.reference_port:
            other = Trace(Kind.A_LEVEL if setup.reference[0] == "a" else Kind.B_LEVEL, setup.reference_port, drive)
        ratio = other._replace(kind=_RATIO_OF[other.kind])
        traces = list(dict.fromkeys([*a, *b, other]))
        is_driven = sends or setup.external
        source = Source(levels.tone(channel.sweep, setup.fundamental), [drive] if sends else [])
        data = channel.take([*traces, ratio] if is_driven else traces, source)

        def in_root_watts(some: Sequence[Trace]) -> np.ndarray:
            return np.stack([data[trace, RAW] for trace in some], axis=1) * channel.traces.root_watts

        origin = Origin(self._ports, channel.link.identity, drives=(drive,))
        return HarmonicReading(
            Waves(setup.frequency, in_root_watts(a), in_root_watts(b), coherent=False, origin=origin),
            in_root_watts([other])[:, 0] if setup.reference else None,
            _ratio_error(data, ratio, other) if is_driven else 0.0,
        )


_SYNONYMS = {"ON": "1", "OFF": "0", "FIX": "CW"}
_RATIO_OF: Mapping[Kind, Kind] = {Kind.A_LEVEL: Kind.A_RATIO, Kind.B_LEVEL: Kind.B_RATIO}


def _ratio_error(data: TraceData, ratio: Trace, numerator: Trace) -> float:
    """The largest angle in degrees between a ratio trace and the ratio of its two receivers."""
    driving = data[Trace(Kind.A_LEVEL, ratio.drive, ratio.drive), RAW]
    return float(np.abs(np.angle(data[ratio, RAW] * driving * data[numerator, RAW].conj(), deg=True)).max())


def _fields(value: str) -> list[str]:
    """The parts of a value in a form that can be compared. A switch may answer with a word or with a number."""
    return [_SYNONYMS.get(plain(field), plain(field)) for field in value.split(",")]
