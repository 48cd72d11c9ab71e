"""The power of a channel on a Keysight analyser."""

from collections.abc import Sequence

from nvna_cal.driver import SAME_LEVEL, Sweep

from ..scpi.settings.signal_path import ByPort
from ..scpi.settings.stimulus import Stimulus

_ENDS = ("STAR", "STOP")


class KeysightStimulus(Stimulus):
    """The stimulus of one Keysight channel. Each port has a power of its own, which includes its offset."""

    cw_type = "CW"
    keeps_order = True

    def read_power(self) -> ByPort:
        """Return each port's power in dBm."""
        return self.reader.numbers({port: f"SOUR{self.channel}:POW{port}?" for port in self.ports})

    def read_top_of_power_sweep(self) -> ByPort:
        """Return each port's highest power in a power sweep, in dBm."""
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
        """Say whether `port` can be set to `dbm` with the channel's attenuator, as far as the analyser tells."""
        limits = self.reader.optional_numbers({end: f"SOUR{self.channel}:POW{port}? {end}" for end in ("MIN", "MAX")})
        return limits.get("MIN", dbm) - SAME_LEVEL <= dbm <= limits.get("MAX", dbm) + SAME_LEVEL

    def lowest_frequency(self) -> float:
        """Return the low end of the range that the analyser is specified for, in Hz."""
        # The analyser can be set a little lower than that. Old firmware tells only this lower limit.
        limits = self.reader.fresh().optional_numbers({"specified": "SYST:CAP:PRES:FREQ:MIN?"})
        return limits.get("specified") or self.link.number(f"SENS{self.channel}:FREQ:STAR? MIN")

    def segment_power_headers(self) -> list[str]:
        return [f"POW{port}" for port in self.ports]
