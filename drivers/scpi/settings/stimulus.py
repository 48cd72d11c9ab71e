"""Reading and setting a channel's stimulus. Both vendors spell frequencies and segments alike, but not levels."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from nvna_cal.driver import InputError, Segment, Spacing, Sweep, SweepOptions, has_segment_power, listed, rounds_to

from .reader import Reader
from .signal_path import ByPort

_SPACINGS: dict[str, Spacing] = {"LIN": "linear", "LOG": "log", "SEGM": "segmented"}
_SWEEP_TYPES = {spacing: word for word, spacing in _SPACINGS.items()}
_ANY_IFBW = 1e3  # Hz, for a sweep of which only the levels matter


class Stimulus(ABC):
    """The frequencies, power and IF bandwidth of one `channel` at some `ports`, through a `reader` of its own.

    A vendor adds its commands for the power.

    Attributes
    ----------
    cw_type : str
        The sweep type that stays at one frequency.
    keeps_order : bool
        Whether the analyser carries out the settings of one message in their order.
    """

    cw_type: str
    keeps_order: bool

    def __init__(self, reader: Reader, channel: int, ports: Sequence[int]):
        self.reader = reader
        self.link = reader.link
        self.channel = channel
        self.ports = ports
        self._sense = f"SENS{channel}"
        self._written: Sweep | None = None  # None while the channel's state is not known
        self._segment_table: list[str] = []  # the commands that built it

    @abstractmethod
    def read_power(self) -> ByPort:
        """Return each port's power in dBm."""

    @abstractmethod
    def read_top_of_power_sweep(self) -> ByPort:
        """Return each port's highest power in a power sweep, in dBm."""

    @abstractmethod
    def write_power(self, sweep: Sweep) -> None:
        """Give each port its power in `sweep`. On the way, none has more than both its old and its new one."""

    @abstractmethod
    def segment_power_headers(self) -> list[str]:
        """Return the ends of the headers that hold a segment's power."""

    @abstractmethod
    def read_segment_power(self, rows: Sequence[int]) -> dict[int, list[float]]:
        """Return the dBm of each port in these `rows` of the segment table. Where that is in doubt, the lower."""

    @abstractmethod
    def lowest_frequency(self) -> float:
        """Return the low end of the analyser's range, in Hz."""

    def reaches(self, port: int, dbm: float) -> bool:
        """Say whether `port` can be set to `dbm` with the channel's attenuator, as far as the analyser tells."""
        return True

    def limited(self, sweep: Sweep) -> Sweep:
        """Return `sweep` with less power at any port that this channel keeps below its nominal power."""
        return sweep

    def settable(self, sweep: Sweep) -> Sweep:
        """Return `sweep` as it can be set. Where the ports share one level, those with their own take the others'."""
        return sweep

    def sweep_time(self) -> float:
        """Return the seconds that a sweep from one port takes."""
        return self.link.number(f"{self._sense}:SWE:TIME?")

    def read_by_port(self) -> dict[int, Sweep]:
        """Return the frequencies and levels of each port in any type of sweep. A power sweep has its highest level."""
        (kind,) = self.reader.texts([f"{self._sense}:SWE:TYPE?"])
        levels = self.read_top_of_power_sweep() if kind == "POW" else self.read_power()
        if kind == "SEGM":
            return self._segmented_by_port(levels)
        if kind in ("LIN", "LOG"):
            headers = ("FREQ:STAR", "FREQ:STOP", "SWE:POIN")
            start, stop, points = self.reader.numbers({each: f"{self._sense}:{each}?" for each in headers}).values()
        else:
            start = stop = self.link.number(f"{self._sense}:FREQ:CW?")
        points = int(points) if start < stop else 1
        spacing = _SPACINGS.get(kind, "linear")
        return {port: Sweep(start, stop, points, _ANY_IFBW, dbm, spacing) for port, dbm in levels.items()}

    def _segmented_by_port(self, levels: ByPort) -> dict[int, Sweep]:
        rows, has_power = self._read_rows()
        own = self.read_segment_power(list(rows)) if has_power else {}
        edges = [edge for row in rows.values() for edge in (row.start, row.stop)]
        sweeps = {}
        for port, dbm in levels.items():
            powers = own.get(port, [dbm] * len(rows))
            segments = tuple(replace(row, power=power) for row, power in zip(rows.values(), powers, strict=True))
            points = sum(segment.points for segment in segments) if min(edges) < max(edges) else 1
            sweeps[port] = Sweep(min(edges), max(edges), points, _ANY_IFBW, dbm, "segmented", segments)
        return sweeps

    def _read_rows(self) -> tuple[dict[int, Segment], bool]:
        """The segments that are switched on, by row and without a power, and whether they have their own."""
        table = f"{self._sense}:SEGM"
        has = self.reader.numbers(
            {"rows": f"{table}:COUN?", "ifbw": f"{table}:BWID:CONT?", "power": f"{table}:POW:CONT?"}
        )
        headers = ["FREQ:STAR", "FREQ:STOP", "SWE:POIN", *(["BWID"] if has["ifbw"] else [])]
        states = self.reader.numbers({row: f"{table}{row}:STAT?" for row in range(1, int(has["rows"]) + 1)})
        rows = [row for row, is_on in states.items() if is_on]
        if not rows:
            raise InputError(f"Channel {self.channel} has no segment that is switched on. Switch one on.")
        cells = self.reader.numbers({(row, each): f"{table}{row}:{each}?" for row in rows for each in headers})
        segments = {
            row: Segment(
                cells[row, "FREQ:STAR"], cells[row, "FREQ:STOP"], int(cells[row, "SWE:POIN"]), cells.get((row, "BWID"))
            )
            for row in rows
        }
        return segments, bool(has["power"])

    def _read_segments(self) -> tuple[Segment, ...]:
        """Where a segment's ports differ, the lowest power is taken for all."""
        rows, has_power = self._read_rows()
        segments = tuple(rows.values())
        if any(second < first for first, second in pairwise(hz for each in segments for hz in (each.start, each.stop))):
            raise InputError(
                f"The segments of channel {self.channel} overlap or run backwards. Put them in rising order."
            )
        if not has_power:
            return segments
        self.segment_power_headers()  # which raises if they cannot be copied
        powers = zip(*self.read_segment_power(list(rows)).values(), strict=True)
        return tuple(replace(segment, power=min(dbm)) for segment, dbm in zip(segments, powers, strict=True))

    def read(self) -> Sweep:
        """Return the stimulus without any hardware, or raise an InputError if the channel has no frequency sweep."""
        # Linear and logarithmic sweeps are read with the same queries, so those can share a message.
        was_plain = self.reader.replies.get(f"{self._sense}:SWE:TYPE?") in ("LIN", "LOG")
        if was_plain and self._written and not self._written.segments:
            with self.reader.again():
                return self.read_with(SweepOptions())
        return self.read_with(SweepOptions())

    def read_with(self, options: SweepOptions) -> Sweep:
        """Return the stimulus as `options` change it. They must make up for a channel that has no frequency sweep."""
        self.reader.replies.clear()
        # First, because a channel in CW mode has no start to ask for.
        (kind,) = self.reader.texts([f"{self._sense}:SWE:TYPE?"])
        segments: tuple[Segment, ...] = ()
        queries = {"ifbw": f"{self._sense}:BWID?"}
        if kind in ("LIN", "LOG"):
            queries |= {
                "start": f"{self._sense}:FREQ:STAR?",
                "stop": f"{self._sense}:FREQ:STOP?",
                "points": f"{self._sense}:SWE:POIN?",
            }
            span = {}
        elif kind == "SEGM" and options.whole_sweep() is None:
            segments = self._read_segments()
            span = {"start": segments[0].start, "stop": segments[-1].stop, "points": sum(s.points for s in segments)}
        else:
            span = self._stated_span(kind, options)
            kind = "LIN"
        figures = span | self.reader.numbers(queries)
        powers = self.read_power()
        power = powers[self.ports[0]]
        sweep = Sweep(
            start=figures["start"],
            stop=figures["stop"],
            points=int(figures["points"]),
            ifbw=figures["ifbw"],
            power=power,
            spacing=_SPACINGS[kind],
            segments=segments,
            port_power={port: dbm for port, dbm in powers.items() if dbm != power},
        )
        return options.applied_to(sweep)

    def _stated_span(self, kind: str, options: SweepOptions) -> dict[str, float]:
        needed = ["start", "stop", "points"]
        if kind == "POW":
            needed.append("power")  # a power sweep has no one level to copy
        stated = options.stated()
        if not stated.keys() >= set(needed):
            raise InputError(
                f"Channel {self.channel} has the sweep type {kind}, and a calibration needs a frequency sweep. "
                f"Change it, choose another --channel, or give {listed(f'--{name}' for name in needed)}."
            )
        return stated

    def write(self, sweep: Sweep) -> None:
        """Set the stimulus of `sweep`. What the last call has set already is not sent again."""
        before = self._written
        self._written = None
        rises = [sweep.power_at(port) - before.power_at(port) for port in self.ports] if before else []
        # More power comes after the new frequencies. Segment powers are set with RF off, and rest on the ports' own.
        if max(rises, default=0) > 0 and not has_segment_power(sweep):
            self._write_frequencies(sweep, before)
            self.write_power(sweep)
        else:
            if before is None or any(rises):
                self.write_power(sweep)
            self._write_frequencies(sweep, before)
        self._written = sweep

    def forget(self) -> None:
        """Let the next `write` send everything, because the channel was set in another way."""
        self._written = None
        self._segment_table = []

    def _write_frequencies(self, sweep: Sweep, before: Sweep | None) -> None:
        has_new_table = self._write_segments(sweep)
        sweep_type = f"{self._sense}:SWE:TYPE {_SWEEP_TYPES[sweep.spacing]}"
        commands = self._range_commands(sweep)
        if before is not None and before.spacing == sweep.spacing and not has_new_table:
            if commands != self._range_commands(before):
                self.link.write_all(commands, repeatable=True)
        elif self.keeps_order:
            self.link.write_all([sweep_type, *commands], repeatable=True)
        else:
            self.link.write(sweep_type)
            self.link.write_all(commands, repeatable=True)

    def _range_commands(self, sweep: Sweep) -> list[str]:
        commands = [f"{self._sense}:BWID {sweep.ifbw:.15g}"]
        if sweep.segments:
            return commands
        return [
            *commands,
            f"{self._sense}:SWE:POIN {sweep.points}",
            f"{self._sense}:FREQ:STAR {sweep.start:.15g}",
            f"{self._sense}:FREQ:STOP {sweep.stop:.15g}",
        ]

    def _write_segments(self, sweep: Sweep) -> bool:
        """Give the channel the segments of `sweep`, and say whether its table had to change for that."""
        if not sweep.segments:
            return False
        commands = self.segment_commands(sweep)
        if commands == self._segment_table:
            return False
        self._segment_table = []
        if self.keeps_order:
            self.link.write_all(commands)
        else:
            for command in commands:
                self.link.write(command)
        self._segment_table = commands
        return True

    def segment_commands(self, sweep: Sweep) -> list[str]:
        """Return the commands that replace the table with that of `sweep`, in the order that they need."""
        table = f"{self._sense}:SEGM"
        own_ifbw = any(segment.ifbw for segment in sweep.segments)
        own_power = has_segment_power(sweep)
        powers = self.segment_power_headers() if own_power else []
        commands = [f"{table}:DEL:ALL"]
        for number, segment in enumerate(sweep.segments, 1):
            row = f"{table}{number}"
            commands.append(f"{row}:ADD")
            if number == 1:
                commands += [f"{table}:BWID:CONT {own_ifbw:d}", f"{table}:POW:CONT {own_power:d}"]
            stop = segment.stop if segment.points > 1 else segment.start
            commands += [
                f"{row}:SWE:POIN {segment.points}",
                f"{row}:FREQ:STOP {stop:.15g}",
                f"{row}:FREQ:STAR {segment.start:.15g}",
            ]
            if own_ifbw:
                commands.append(f"{row}:BWID {segment.ifbw or sweep.ifbw:.15g}")
            dbm = sweep.power if segment.power is None else segment.power
            commands += [f"{row}:{header} {dbm:.15g}" for header in powers]
            commands.append(f"{row}:STAT ON")
        return commands


def one_level_only(model: str) -> InputError:
    """Return the error for a sweep that would drive the ports of a `model` without port offsets at different levels."""
    return InputError(f"This {model} has one source level for all its ports. Ask for the same power at each.")


def as_rounded(asked: Sweep, got: Sweep, ports: Sequence[int]) -> Sweep:
    """Return what was `asked` of `ports` as a sound analyser gives it back, with bandwidths as near as it `got`."""
    segments = asked.segments
    if len(segments) == len(got.segments):
        segments = tuple(_segment_as_rounded(asked, *pair) for pair in zip(segments, got.segments, strict=True))
    power = asked.power_at(ports[0])
    differing = {port: asked.power_at(port) for port in ports if asked.power_at(port) != power}
    return replace(asked, ifbw=_rounded(asked.ifbw, got.ifbw), segments=segments, power=power, port_power=differing)


def _segment_as_rounded(sweep: Sweep, wanted: Segment, taken: Segment) -> Segment:
    # Once one segment has a bandwidth or a power of its own, the analyser gives every segment one.
    if taken.ifbw:
        wanted = replace(wanted, ifbw=_rounded(wanted.ifbw or sweep.ifbw, taken.ifbw))
    if wanted.power is None and has_segment_power(sweep):
        wanted = replace(wanted, power=sweep.power)
    return wanted


def _rounded(wanted: float, taken: float) -> float:
    return taken if rounds_to(wanted, taken) else wanted
