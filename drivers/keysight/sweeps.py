"""How a channel on a Keysight analyser sweeps: its power, its traces, its trigger, and its frequency offset mode.

The manual calls a trace a measurement.
"""

from collections.abc import Mapping, Sequence

from nvna_cal.driver import SAME_LEVEL, HarmonicSweep, Sweep

from ..scpi.channel.harmonics import Change, OffsetCommands
from ..scpi.channel.traces import Kind, Trace, Traces
from ..scpi.channel.trigger import EVENT_STATUS, HardwareFault, Trigger
from ..scpi.inventory import Inventory
from ..scpi.link import Link, RefusedError, integers_in, quote, unquote
from ..scpi.saved_setup import SavedSetup
from ..scpi.settings.signal_path import ByPort
from ..scpi.settings.stimulus import Stimulus

_ENDS = ("STAR", "STOP")


class KeysightStimulus(Stimulus):
    """The stimulus of one Keysight channel. Each port has a power of its own, which includes its offset."""

    cw_type = "CW"
    keeps_order = True

    def read_power(self) -> ByPort:
        return self.reader.numbers({port: f"SOUR{self.channel}:POW{port}?" for port in self.ports})

    def read_top_of_power_sweep(self) -> ByPort:
        source = f"SOUR{self.channel}:POW"
        tops = {}
        for port in self.ports:
            ends = self.reader.optional_numbers({end: f"{source}{port}:PORT:{end}?" for end in _ENDS})
            if not ends:  # old firmware has one range for all ports
                ends = self.reader.numbers({end: f"{source}:{end}?" for end in _ENDS})
            tops[port] = max(ends.values())
        return tops

    def read_segment_power(self, rows: Sequence[int]) -> dict[int, list[float]]:
        """Return the dBm of each port in these `rows` of the segment table."""
        table = f"SENS{self.channel}:SEGM"
        dbm = self.reader.numbers({(row, port): f"{table}{row}:POW{port}?" for row in rows for port in self.ports})
        return {port: [dbm[row, port] for row in rows] for port in self.ports}

    def write_power(self, sweep: Sweep) -> None:
        """Give each port its power in `sweep`. The ports are not coupled in a private channel."""
        self.link.write_all([f"SOUR{self.channel}:POW{port} {sweep.power_at(port):.15g}" for port in self.ports])

    def reaches(self, port: int, dbm: float) -> bool:
        limits = self.reader.optional_numbers({end: f"SOUR{self.channel}:POW{port}? {end}" for end in ("MIN", "MAX")})
        return limits.get("MIN", dbm) - SAME_LEVEL <= dbm <= limits.get("MAX", dbm) + SAME_LEVEL

    def lowest_frequency(self) -> float:
        """Return the low end of the range that the analyser is specified for, in Hz."""
        # The analyser can be set a little lower than that. Old firmware tells only this lower limit.
        specified = self.reader.fresh().optional_number("SYST:CAP:PRES:FREQ:MIN?")
        return specified or self.link.number(f"SENS{self.channel}:FREQ:STAR? MIN")

    def segment_power_headers(self) -> list[str]:
        return [f"POW{port}" for port in self.ports]


_HARDWARE_FAULTS = {
    1: HardwareFault("a lost phase lock", "Check the reference loops on the front panel, and try again."),
    2: HardwareFault("an unlevelled source", "Lower the power or the source attenuator, and try again."),
}
PLACES_IN_A_WINDOW = 16
_PARAMETERS = {
    Kind.B_RATIO: "b{receiver}/a{drive},{drive}",
    Kind.A_RATIO: "a{receiver}/a{drive},{drive}",
    Kind.A_LEVEL: "a{receiver},{drive}",
    Kind.B_LEVEL: "b{receiver},{drive}",
    Kind.CORRECTED: "S{receiver}{drive}",
}


def measurement_numbers(link: Link, channel: int) -> dict[str, int]:
    """Return the number of each trace in `channel` of the analyser on `link`, by the trace's name."""
    numbers = integers_in(link.query(f"SYST:MEAS:CAT? {channel}"))
    names = link.query_all([f"SYST:MEAS{number}:NAME?" for number in numbers])
    return {unquote(name): number for name, number in zip(names, numbers, strict=True)}


class KeysightTraces(Traces):
    """Traces that are selected by name before they are read, as old firmware needs. See `Traces`."""

    root_watts = 1e-3**0.5
    parameters = _PARAMETERS

    def __init__(self, analyser: Inventory, channel: int, saved: SavedSetup, ports: Sequence[int]):
        super().__init__(analyser, channel, saved, ports)
        self._window = saved.numbers[0]
        self._places: dict[Trace, int] = {}

    def _define(self, traces: Sequence[Trace]) -> None:
        commands = [f"CALC{self.channel}:PAR:DEF:EXT {self._definition(trace)}" for trace in traces]
        if not self.present:
            commands.append(f"DISP:WIND{self._window}:STAT ON")
        # Old firmware may need a trace to be shown. Its windows hold only a few, and the rest work unseen.
        self._places = {trace: place for trace, place in self._places.items() if trace in self.present}
        free = [place for place in range(1, PLACES_IN_A_WINDOW + 1) if place not in self._places.values()]
        for trace, place in zip(traces, free, strict=False):
            self._places[trace] = place
            commands.append(f"DISP:WIND{self._window}:TRAC{place}:FEED {self.name(trace)}")
        self.link.write_all(commands)

    def _delete(self, traces: Sequence[Trace]) -> None:
        self.select(self.present[0])  # the command needs some measurement to be selected
        super()._delete(traces)

    def select(self, trace: Trace) -> None:
        """Make `trace` the one on which the channel's commands act."""
        self.link.write(self._selection(trace))

    def _selection(self, trace: Trace) -> str:
        return f"CALC{self.channel}:PAR:SEL {self.name(trace)}"

    def axis_query(self) -> str:
        """Return the message that reads the channel's frequencies."""
        return f"{self._selection(self.present[0])};:CALC{self.channel}:X?"

    def data_query(self, trace: Trace, access_point: str) -> str:
        """Return the message that selects `trace` and reads it. There is only one `access_point`."""
        return f"{self._selection(trace)};:CALC{self.channel}:DATA? SDATA"


class NumberedTraces(KeysightTraces):
    """Traces that are addressed by their measurement number, which the analyser chooses. See `Traces`."""

    def __init__(self, analyser: Inventory, channel: int, saved: SavedSetup, ports: Sequence[int]):
        super().__init__(analyser, channel, saved, ports)
        self._numbers: dict[str, int] = {}

    def _define(self, traces: Sequence[Trace]) -> None:
        self._numbers = {}
        super()._define(traces)

    def _number_of(self, trace: Trace) -> int:
        if not self._numbers:
            self._numbers = measurement_numbers(self.link, self.channel)
        name = self.saved.trace_name(*trace)
        if name not in self._numbers:
            raise self.link.puzzled("SYST:MEAS:NAME?", ", ".join(self._numbers))
        return self._numbers[name]

    def _selection(self, trace: Trace) -> str:
        return f"CALC{self.channel}:PAR:MNUM {self._number_of(trace)}"

    def axis_query(self) -> str:
        return f"CALC{self.channel}:MEAS{self._number_of(self.present[0])}:X?"

    def data_query(self, trace: Trace, access_point: str) -> str:
        """Return the query for the complex data of `trace`. There is only one `access_point`."""
        return f"CALC{self.channel}:MEAS{self._number_of(trace)}:DATA:SDATA?"


class KeysightTrigger(Trigger):
    """Single sweeps on a Keysight analyser. The channel falls back to HOLD after each."""

    hardware_faults = _HARDWARE_FAULTS

    def _start_command(self) -> str:
        return f"SENS{self.channel}:SWE:MODE SING"

    def _progress_queries(self) -> list[str]:
        return [f"SENS{self.channel}:SWE:MODE?", EVENT_STATUS]

    def _is_done(self, replies: Mapping[str, str]) -> bool:
        if replies[f"SENS{self.channel}:SWE:MODE?"] != "HOLD":
            return False
        # The manual leaves open whether *OPC waits for this command, so an earlier poll may have taken its bit.
        return super()._is_done(replies) or bool(self.link.number("*OPC?"))

    def stop(self) -> None:
        super().stop()
        self.link.write(f"SENS{self.channel}:SWE:MODE HOLD")


class KeysightOffset(OffsetCommands):
    """The frequency offset mode. The receivers stay coupled to the channel's sweep."""

    option = "080"

    def fixed_source(self, setup: HarmonicSweep, ports: Sequence[int]) -> list[Change]:
        """Uncouple the source of `setup`. All receivers move together, so `ports` plays no part."""
        offset = f"SENS{self.channel}:FOM"
        # Ports 3 and 4 have a second source, if one is fitted.
        query = f"{offset}:RNUM? {quote('Source')}"
        numbers = [self.link.try_query(query) or ""]  # a plain query would wait out its timeout without the option
        if not numbers[0]:
            raise RefusedError(f"The analyser does not answer {query}. Run 'nvna-cal doctor'.")
        if setup.drive > 2 and (second := self.link.try_query(f"{offset}:RNUM? {quote('Source2')}")):
            numbers.append(second)
        changes = []
        for number in numbers:
            if not number.lstrip("+").isdigit():
                raise self.link.puzzled(f"{offset}:RNUM?", number)
            source = f"{offset}:RANG{int(number)}"
            changes += [
                Change(f"{source}:COUP", "0", None),
                Change(f"{source}:SWE:TYPE", "CW", None),
                Change(f"{source}:FREQ:CW", f"{setup.fundamental:.15g}", None),
            ]
        return [*changes, Change(f"{offset}:STAT", "1", "0")]

    def source_switches(self, ports: Sequence[int], drive: int | None) -> list[Change]:
        """Switch the other `ports` off before `drive` goes on, because two ports share a source."""
        modes = {port: "OFF" for port in ports if port != drive}
        if drive is not None:
            modes[drive] = "ON"
        return [Change(f"SOUR{self.channel}:POW{port}:MODE", mode, "AUTO") for port, mode in modes.items()]
