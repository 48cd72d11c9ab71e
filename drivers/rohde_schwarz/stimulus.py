"""The power of a channel on an R&S analyser: one level for the channel, and an offset from it for each port."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from nvna_cal.driver import InputError, Sweep, has_segment_power

from ..scpi.settings.reader import plain
from ..scpi.settings.signal_path import ByPort
from ..scpi.settings.stimulus import Stimulus
from .signal_path import cal_power_offset_queries


class _Levels(NamedTuple):
    """The `channel`'s power in dBm, how far each source lies above it, and the `gains` declared behind it, in dB."""

    channel: float
    offsets: ByPort
    gains: ByPort


class RohdeSchwarzStimulus(Stimulus):
    """The stimulus of one R&S channel."""

    cw_type = "POIN"
    keeps_order = False

    def _read_levels(self) -> _Levels:
        level_query = f"SOUR{self.channel}:POW?"
        offset_queries = {port: f"SOUR{self.channel}:POW{port}:OFFS?" for port in self.ports}
        gain_queries = cal_power_offset_queries(self.channel, self.ports)
        # One message serves all, although only the cal power offsets may be refused.
        needed = [level_query, *offset_queries.values()]
        replies = self.reader.optional_texts({query: query for query in (*needed, *gain_queries.values())})
        missing = [query for query in needed if query not in replies]
        replies |= zip(missing, self.reader.texts(missing), strict=True)

        level = self._decibels(level_query, replies[level_query])
        offsets = {port: self._offset(query, replies[query], level) for port, query in offset_queries.items()}
        gains = {port: self._decibels(query, replies.get(query, "0")) for port, query in gain_queries.items()}
        return _Levels(level, offsets, gains)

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
        levels = self._read_levels()
        return {port: levels.channel + db + levels.gains[port] for port, db in levels.offsets.items()}

    def read_top_of_power_sweep(self) -> ByPort:
        """Return each port's highest power in a power sweep, in dBm. A port may also stay at a level of its own."""
        ends = self.reader.numbers({end: f"SOUR{self.channel}:POW:{end}?" for end in ("STAR", "STOP")})
        rise = max(max(ends.values()) - self._read_levels().channel, 0.0)
        return {port: dbm + rise for port, dbm in self.read_power().items()}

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
        sources = {port: sweep.power_at(port) - present.gains[port] for port in self.ports}
        # The sweep's own power may be that of a port with a booster, which this channel need not have.
        level = sources[next((port for port in self.ports if port not in sweep.port_power), self.ports[0])]
        wanted = {port: dbm - level for port, dbm in sources.items()}
        commands = {port: f"SOUR{self.channel}:POW{port}:OFFS {db:.15g},CPAD" for port, db in wanted.items()}
        self.link.write_all(
            [
                *(commands[port] for port, db in wanted.items() if db < present.offsets[port]),
                f"SOUR{self.channel}:POW {level:.15g}",
                *(commands[port] for port, db in wanted.items() if db > present.offsets[port]),
            ]
        )

    def limited(self, sweep: Sweep) -> Sweep:
        """Return `sweep` with a port's negative offset kept, as far as it would otherwise get more than it has."""
        if has_segment_power(sweep):
            return sweep
        levels = self._read_levels()
        port_power = dict(sweep.port_power)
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
        """Return the low end of the analyser's range, in Hz."""
        return self.link.number("SYST:FREQ? MIN")

    def segment_power_headers(self) -> list[str]:
        levels = self._read_levels()
        if any(levels.offsets.values()) or any(levels.gains.values()):
            raise InputError(
                "Power by segment and port or cal power offsets cannot be copied together. Switch one of them off."
            )
        return ["POW"]
