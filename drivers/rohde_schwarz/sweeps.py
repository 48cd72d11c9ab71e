"""How a channel on an R&S analyser sweeps: its power, its traces, its trigger, and its frequency conversion.

The power is one level for the channel, with an offset from it for each port.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from nvna_cal.driver import (
    SAME_LEVEL,
    HarmonicSweep,
    InputError,
    InstrumentError,
    Sweep,
    has_segment_power,
    no_progress,
)

from ..scpi.channel.harmonics import Change, OffsetCommands
from ..scpi.channel.traces import RAW, Kind, Trace, Traces
from ..scpi.channel.trigger import LONG_TONE_POINTS, TONE_POINTS, HardwareFault, Trigger
from ..scpi.identity import Identity
from ..scpi.link import Link
from ..scpi.settings.reader import Reader, plain
from ..scpi.settings.signal_path import ByPort
from ..scpi.settings.stimulus import Stimulus, one_level_only
from .models import AnalyserModel
from .signal_path import cal_power_offset_queries


class _Levels(NamedTuple):
    """The `channel`'s power in dBm, how far each source lies above it, and the `gains` declared behind it, in dB.

    The level `is_shared` if the analyser has no command for those offsets.
    """

    channel: float
    offsets: ByPort
    gains: ByPort
    is_shared: bool

    def at_ports(self) -> ByPort:
        return {port: self.channel + db + self.gains[port] for port, db in self.offsets.items()}


class RohdeSchwarzStimulus(Stimulus):
    """The stimulus of one channel of an R&S `model`."""

    cw_type = "POIN"
    keeps_order = False

    def __init__(self, reader: Reader, channel: int, ports: Sequence[int], model: AnalyserModel):
        super().__init__(reader, channel, ports)
        self._model = model

    def _read_levels(self, end: str = "") -> _Levels:
        """The levels of a frequency sweep, or those at one `end` of a power sweep: ":STAR" or ":STOP"."""
        level_query = f"SOUR{self.channel}:POW{end}?"
        offset_queries = {port: f"SOUR{self.channel}:POW{port}:OFFS?" for port in self.ports}
        gain_queries = cal_power_offset_queries(self.channel, self.ports)
        # One message serves all, although only some may be refused.
        levels = [level_query, *offset_queries.values()]
        replies = self.reader.optional_texts({query: query for query in (*levels, *gain_queries.values())})
        needed = [level_query] if self._model.is_compact else levels
        missing = [query for query in needed if query not in replies]
        replies |= zip(missing, self.reader.texts(missing), strict=True)

        level = self._decibels(level_query, replies[level_query])
        offsets = {
            port: self._offset(query, replies.get(query, "0,CPAD"), level) for port, query in offset_queries.items()
        }
        gains = {port: self._decibels(query, replies.get(query, "0")) for port, query in gain_queries.items()}
        return _Levels(level, offsets, gains, is_shared=replies.keys().isdisjoint(offset_queries.values()))

    def _decibels(self, query: str, reply: str) -> float:
        if not re.fullmatch(r"-?[\d.]+(e[-+]\d+)?", plain(reply)):
            raise self.link.puzzled(query, reply)
        return float(plain(reply))

    def _offset(self, query: str, reply: str, level: float) -> float:
        """CPAD adds the number to the channel's `level`, and ONLY puts it in its place."""
        number, _, mode = plain(reply).partition(",")
        if mode not in ("CPAD", "ONLY"):
            raise self.link.puzzled(query, reply)
        db = self._decibels(query, number)
        return db if mode == "CPAD" else db - level

    def read_power(self) -> ByPort:
        """Return each port's power in dBm, with its cal power offset: what the analyser calls Port Power Result."""
        return self._read_levels().at_ports()

    def read_top_of_power_sweep(self) -> ByPort:
        """Return each port's highest power in a power sweep, in dBm. A port may also stay at a level of its own."""
        first, last = (self._read_levels(end).at_ports() for end in (":STAR", ":STOP"))
        return {port: max(first[port], last[port]) for port in self.ports}

    def read_segment_power(self, rows: Sequence[int]) -> dict[int, list[float]]:
        """Return the dBm of each port in these `rows`. Whether a port's offset acts on them is not known."""
        levels = self._read_levels()
        dbm = self.reader.numbers({row: f"SENS{self.channel}:SEGM{row}:POW?" for row in rows})
        return {
            port: [dbm[row] + min(offset, 0.0) + levels.gains[port] for row in rows]
            for port, offset in levels.offsets.items()
        }

    def write_power(self, sweep: Sweep) -> None:
        """Give each port its power in `sweep`. Offsets that fall go before the channel's power, and the rest after."""
        present = self._read_levels()
        level = self._channel_level(sweep, present.gains)
        wanted = {port: sweep.power_at(port) - present.gains[port] - level for port in self.ports}
        if present.is_shared:
            if any(abs(db) > SAME_LEVEL for db in wanted.values()):
                raise one_level_only(Identity.parse(self.link.identity).model)
            wanted = present.offsets
        commands = {port: f"SOUR{self.channel}:POW{port}:OFFS {db:.15g},CPAD" for port, db in wanted.items()}
        self.link.write_all(
            [
                *(commands[port] for port, db in wanted.items() if db < present.offsets[port]),
                f"SOUR{self.channel}:POW {level:.15g}",
                *(commands[port] for port, db in wanted.items() if db > present.offsets[port]),
            ]
        )

    def _channel_level(self, sweep: Sweep, gains: ByPort) -> float:
        """The sweep's own power may be that of a port with a booster, which this channel need not have."""
        port = next((port for port in self.ports if port not in sweep.port_power), self.ports[0])
        return sweep.power_at(port) - gains[port]

    def settable(self, sweep: Sweep) -> Sweep:
        """Return `sweep` with every source at the channel's level, if the analyser has no other."""
        if not self._model.is_compact or not sweep.port_power or not (levels := self._read_levels()).is_shared:
            return sweep
        shared = levels._replace(channel=self._channel_level(sweep, levels.gains))
        return replace(sweep, port_power={port: dbm for port, dbm in shared.at_ports().items() if dbm != sweep.power})

    def limited(self, sweep: Sweep) -> Sweep:
        """Return `sweep` with a port's negative offset kept, as far as it would otherwise get more than it has."""
        if has_segment_power(sweep):
            return sweep
        levels = self._read_levels()
        port_power = dict(sweep.port_power)
        if levels.is_shared:  # the port with the most gain sets the level of all
            top = max(levels.gains.values())
            lower = {port: sweep.power - top + db for port, db in levels.gains.items() if db < top}
            return replace(sweep, port_power=lower | port_power)
        for port, db in levels.offsets.items():
            most = max(levels.channel + levels.gains[port], sweep.power) + db
            if port not in port_power and most < sweep.power:
                port_power[port] = most
        return replace(sweep, port_power=port_power)

    def sweep_time(self) -> float:
        """Return the seconds that a sweep from one port takes. Segments have a query of their own."""
        if self.reader.replies.get(f"SENS{self.channel}:SWE:TYPE?") == "SEGM":
            return self.link.number(f"SENS{self.channel}:SEGM:SWE:TIME:SUM?")
        return super().sweep_time()

    def lowest_frequency(self) -> float:
        return self.link.number("SYST:FREQ? MIN")

    def segment_power_headers(self) -> list[str]:
        levels = self._read_levels()
        if any(levels.offsets.values()) or any(levels.gains.values()):
            raise InputError(
                "Power by segment and port or cal power offsets cannot be copied together. Switch one of them off."
            )
        return ["POW"]


_PARAMETERS = {
    Kind.B_RATIO: "B{receiver}D{drive}/A{drive}D{drive}SAM",
    Kind.A_RATIO: "A{receiver}D{drive}/A{drive}D{drive}SAM",
    Kind.A_LEVEL: "A{receiver}D{drive}SAM",
    Kind.B_LEVEL: "B{receiver}D{drive}SAM",
    Kind.CORRECTED: "S{receiver}{drive}",
    Kind.PLACEHOLDER: "S{receiver}{drive}",
}
_CHECK_THE_REFERENCE = "Check the signal at REF IN, or select the internal reference."
_HARDWARE_FAULTS = {
    1: HardwareFault("an unlocked frequency reference", _CHECK_THE_REFERENCE),
    2: HardwareFault("an unlevelled source"),
    3: HardwareFault("a receiver overload", is_overload=True),
    4: HardwareFault("an IF overload", is_overload=True),
    5: HardwareFault("an unlocked LO", _CHECK_THE_REFERENCE),
}
_FOLLOWS_THE_SWEEP = "1,1,0,SWE"
# About a second, ten seconds and a minute. A tone may have to be waited for, so the shortest that will do is used.
_TONE_LENGTHS = (101, 1001, LONG_TONE_POINTS)


class RohdeSchwarzTraces(Traces):
    """The traces of a private channel on a ZVA, which gives only the data of its selected trace."""

    root_watts = 50**-0.5
    parameters = _PARAMETERS

    def _define(self, traces: Sequence[Trace]) -> None:
        self.link.write_all([f"CALC{self.channel}:PAR:SDEF {self._definition(trace)}" for trace in traces])

    def axis_query(self) -> str:
        return f"CALC{self.channel}:DATA:STIM?"

    def data_query(self, trace: Trace, access_point: str) -> str:
        """Return the message that selects `trace` and reads it. There is only one `access_point`."""
        return f"CALC{self.channel}:PAR:SEL {self.name(trace)};:CALC{self.channel}:DATA? SDAT"


class NamedTraces(RohdeSchwarzTraces):
    """The traces of a private channel on any model but the ZVA, which gives any trace by its name."""

    # Pushed terms may act before or after the factory calibration, so it is read at both points.
    access_points = (RAW, "NCD")

    def data_query(self, trace: Trace, access_point: str) -> str:
        point = "UCD" if access_point == RAW else access_point
        if trace.kind in (Kind.CORRECTED, Kind.PLACEHOLDER):
            point = "SDAT"
        return f"CALC{self.channel}:DATA:TRAC? {self.name(trace)},{point}"


class RohdeSchwarzTrigger(Trigger):
    """Starts sweeps, and ends them without relying on ABOR, which only the ZVA's manual lists."""

    hardware_faults = _HARDWARE_FAULTS
    tone_lengths = _TONE_LENGTHS

    def __init__(self, link: Link, channel: int):
        super().__init__(link, channel)
        self._tone_lengths = list(self.tone_lengths)

    def _start_command(self) -> str:
        return f"INIT{self.channel}:IMM"

    def has_ended(self) -> bool:
        """Say whether the sweep that was started last is over. Asking clears that mark."""
        self.may_be_sweeping = not self._is_done(self._ask(self._progress_queries()))
        return not self.may_be_sweeping

    def end(self) -> None:
        """Stop the sweep that is under way, or wait for it if the analyser sweeps on."""
        openings = self.link.openings
        self.stop()
        self.link.write("*OPC")
        if not self.has_ended():
            self._wait(self.link.number(f"SENS{self.channel}:SWE:TIME?"), no_progress, openings)
            self.may_be_sweeping = False

    def during_tone(self, start: Callable[[int], None], read: Callable[[], float]) -> float:
        """Return what `read` gives during a tone, which is made longer until it outlasts the reading."""
        while True:
            start(self._tone_lengths[0])
            try:
                watts = read()
            except InstrumentError:  # a reading is refused as too low if the tone ended during it
                if self._end_tone():
                    raise
            else:
                if self._end_tone():
                    return watts
            self._lengthen_tone()

    def _end_tone(self) -> bool:
        """Go back to short sweeps, and say whether the tone had lasted until now."""
        has_lasted = not self.has_ended()
        if has_lasted:
            self.end()
        self.link.write(f"SENS{self.channel}:SWE:POIN {TONE_POINTS}")
        return has_lasted

    def _lengthen_tone(self) -> None:
        if len(self._tone_lengths) == 1:
            raise InstrumentError(
                "The power sensor took longer than the tone of a minute, so its reading was not used. "
                "Lower its averaging, or raise the power."
            )
        del self._tone_lengths[0]


class CompactTrigger(RohdeSchwarzTrigger):
    """The trigger of a ZNL, ZNLE or ZND, whose sweeps may have no more than 5001 points."""

    tone_lengths = (101, 1001, 5001)


class RohdeSchwarzOffset(OffsetCommands):
    """Arbitrary frequency conversion in one `channel`, on the `link` to an analyser of this `model`."""

    option = "K4"

    def __init__(self, link: Link, channel: int, model: AnalyserModel):
        super().__init__(link, channel)
        self._model = model

    def fixed_source(self, setup: HarmonicSweep, ports: Sequence[int]) -> list[Change]:
        """Fix the source of `setup`, and let both receivers of each of the `ports` follow the sweep."""
        if self._model.receiver_frequency == "source":
            raise InputError(
                f"A port of the {self.model_name} receives at the frequency at which it sends, so it cannot measure "
                "harmonics of its own source. Use a ZNA, a ZVA or a PNA-X, measure the fundamental alone, or drive "
                "with an external generator."
            )
        sense = f"SENS{self.channel}:FREQ"
        source = f"SOUR{self.channel}:FREQ{setup.drive}:CONV:ARB:IFR"
        self.link.query(f"{source}?")  # refused without the option, before anything is changed
        # Each formula turns the conversion on by itself. It is named first so that it is turned off last.
        changes = [
            Change(f"{sense}:CONV", "ARB", "FUND"),
            Change(source, f"1,1,{setup.fundamental:.15g},CW", _FOLLOWS_THE_SWEEP),
        ]
        for port in ports if self._model.receiver_frequency == "by port" else [""]:
            changes.append(Change(f"{sense}{port}:CONV:ARB", _FOLLOWS_THE_SWEEP, None))
            # Without this, a reference receiver stays at its source's frequency. A ZNA takes only words here.
            changes.append(Change(f"{sense}{port}:CONV:AWR", "ON", "OFF"))
        return changes

    def source_switches(self, ports: Sequence[int], drive: int | None) -> list[Change]:
        """Keep `drive` on throughout. Other `ports` drive no trace, and may share its source, so they are left."""
        source = f"SOUR{self.channel}:POW"
        needed = [f"{source}{ports[0]}:STAT?", f"{source}{ports[0]}:PERM?"]
        if self._model.is_compact and self.link.answered(needed) != needed:
            raise InputError(
                f"This {self.model_name} cannot keep one port's source on between sweeps, which power sweeps and "
                "waveforms need. Measure S-parameters at each level instead."
            )
        if drive is None:
            return [Change(f"{source}{port}:STAT", "0", "1") for port in ports]
        switched_on = [Change(f"{source}{port}:STAT", "1", "1") for port in ports]
        return [*switched_on, Change(f"{source}{drive}:PERM", "1", "0")]

    def shared_lo(self) -> list[Change]:
        """Ask a ZNA, which may have a second LO, for coherent phases."""
        header = f"SENS{self.channel}:PHAS:MODE"
        usual = self.link.try_query(f"{header}?") if self._model.receiver_frequency == "by port" else None
        return [Change(header, "COH", plain(usual))] if usual else []
