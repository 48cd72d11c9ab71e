"""An R&S ZN-Z5x or ZV-Z5x calibration unit, through the analyser that it is plugged into."""

import re
from collections.abc import Sequence
from itertools import combinations
from uuid import uuid4

from nvna_cal.driver import (
    Analyser,
    Channel,
    Characterisation,
    InstrumentError,
    Path,
    PowerLimits,
    Table,
    UnitDriver,
    Warmth,
    power,
)

from ..scpi.channel.private import PrivateChannel
from ..scpi.link import Link, RefusedError, items_in, quote, unquote
from ..touchstone import characterisation_of, table_in
from .analyser import RohdeSchwarz

FACTORY = "Factory"
_UNIT = "SYST:COMM:RDEV:AKAL"
_SWITCH = "SYST:COMM:AKAL:CONN"
# Each state as SCPI and as a file's name spell it.
_STATES = {"open": ("OPEN", "Open"), "short": ("SHOR", "Short"), "load": ("MATC", "Match")}
_MOST_PORTS = 24
_SLOW = 30.0  # s, for the export and the search for the ports


class CalUnit(UnitDriver):
    """An R&S calibration unit.

    Parameters
    ----------
    analyser : RohdeSchwarz
        The analyser that it is plugged into.
    address : str
        The analyser's name for it.
    """

    # R&S's own routine uses -10 dBm. The damage level lies above the analysers' own output; 20 dBm is a guess.
    limits = PowerLimits(compression=-10, damage=20)

    def __init__(self, analyser: RohdeSchwarz, address: str):
        self._link = analyser.link
        self.address = address
        self._read_before: dict[str, Characterisation] = {}
        # The form of an address is not documented. Where it shows no model and number, all of it is the serial number.
        named = re.search(r"(Z[NV]-Z\d+)[\W_]+([A-Za-z0-9]+)\W*$", address)
        self.model, self.serial = named.groups() if named else ("R&S calibration unit", address)

    @classmethod
    def behind(cls, analyser: Analyser) -> list["CalUnit"]:
        """Return the units that are plugged into the `analyser`."""
        if not isinstance(analyser, RohdeSchwarz):
            return []
        return [cls(analyser, address) for address in items_in(analyser.link.try_query(f"{_UNIT}:ADDR:ALL?"))]

    def _select(self) -> None:
        """Every command acts on the unit that is selected, which someone else may have changed."""
        self._link.write(f"{_UNIT}:ADDR {quote(self.address)}")

    def characterisations(self) -> list[str]:
        """Return "Factory" and the users' data sets. A ZVA cannot list those."""
        self._select()
        names = items_in(self._link.try_query(f"{_UNIT}:CKIT:CAT?"))
        return [FACTORY, *(name for name in names if name.lower() != FACTORY.lower())]

    def read(self, name: str, channel: Channel | None) -> Characterisation:
        """Read the data set `name` on its own frequencies, whatever the `channel`. See `UnitDriver`."""
        if name not in self._read_before:
            self._select()
            connectors = self._connectors(name)
            date = unquote(self._link.try_query(f"{_UNIT}:DATE? {quote(name)}") or "")
            reflects, thrus = _read_files(self._link, name, list(connectors))
            self._read_before[name] = characterisation_of(name, reflects, thrus, date, connectors)
        return self._read_before[name]

    def _connectors(self, name: str) -> dict[str, str]:
        fields = items_in(self._link.try_query(f"{_UNIT}:PORT? {quote(name)}"))
        if not fields:
            return {str(port): "" for port in range(1, self._count_ports() + 1)}
        genders = {"M": "male", "F": "female"}
        triples = zip(fields[0::3], fields[1::3], fields[2::3], strict=False)
        return {
            port: f"{kind} {genders.get(gender[0].upper(), '')}".strip()
            for port, kind, gender in triples
            if port.isdigit()
        }

    def _count_ports(self) -> int:
        """A ZVA has no query for it."""
        for port in range(1, _MOST_PORTS + 1):
            if not self._link.try_write(f"{_SWITCH} OPEN,{port}"):
                return port - 1
        return _MOST_PORTS

    def set_reflect(self, port: str, state: str) -> None:
        """Switch one `port` to the `state` "open", "short" or "load"."""
        self._set(f"{_STATES[state][0]},{port}")

    def set_thru(self, path: Path) -> None:
        """Join the two ports of a `path`."""
        self._set(f"THR,{path[0]},{path[1]}")

    def _set(self, arguments: str) -> None:
        self._select()
        self._link.write(f"{_SWITCH} {arguments}")
        self._link.query("*OPC?")

    def require_present(self) -> None:
        """Raise an InstrumentError unless the analyser still lists this unit."""
        if self.address not in items_in(self._link.query(f"{_UNIT}:ADDR:ALL?")):
            raise InstrumentError("The analyser does not list it.")

    def temperature(self) -> tuple[float | None, Warmth]:
        """Return no temperature, since there is no query for it, and whether the unit is warm."""
        self._select()
        warmth: dict[str | None, Warmth] = {"1": "warm", "0": "cold"}
        return None, warmth.get(self._link.try_query(f"{_UNIT}:WARM?"), "unknown")

    def ask_orientation(self, name: str, channel: Channel, ports: Sequence[int]) -> dict[int, str]:
        """Let the analyser look on the `ports`, unless its own level for that is more than `channel` may send.

        It takes no data set, so `name` is not used.
        """
        assert isinstance(channel, PrivateChannel)
        search = power.at_power(channel.sweep, self.limits.compression, ports)
        if any(offset > 0 for offset in search.power_offset.values()) or channel.rf.ceiling.excess(search, ports):
            return {}
        self._select()
        channel.rf.on(search, ports)
        try:
            numbers = re.findall(r"\d+", self._link.query("SENS:CORR:COLL:AUTO:PORT:CONN?", timeout=_SLOW))
        except RefusedError:
            return {}
        pairs = zip(map(int, numbers[0::2]), numbers[1::2], strict=False)
        return {port: side for port, side in pairs if port in ports and int(side)}


def _read_files(link: Link, name: str, ports: Sequence[str]) -> tuple[dict[str, dict[str, Table]], dict[Path, Table]]:
    """Export a data set to a new folder on the analyser, fetch its reflects and thrus, and remove the folder."""
    current = unquote(link.query("MMEM:CDIR?")).rstrip("\\")
    folder = f"{current}\\nvna-cal-{link.noted(uuid4().hex[:8])}"
    reflect_files = {
        (port, state): f"{folder}\\CalibrationUnit {word} (P{port}).s1p"
        for port in ports
        for state, (_, word) in _STATES.items()
    }
    thru_files = {(p, q): f"{folder}\\CalibrationUnit Through (P{p}P{q}).s2p" for p, q in combinations(ports, 2)}
    export = f"MMEM:AKAL:FACT:CONV {quote(folder)}"
    if name != FACTORY:
        export = f"MMEM:AKAL:USER:CONV {quote(folder)},{quote(name)}"

    link.write(f"MMEM:MDIR {quote(folder)}")
    left = [*reflect_files.values(), *thru_files.values()]
    try:
        link.write(export, timeout=_SLOW)
        link.query("*OPC?", timeout=_SLOW)
        reflects: dict[str, dict[str, Table]] = {port: {} for port in ports}
        for (port, state), file in reflect_files.items():
            reflects[port][state] = table_in(_text_of(link, file), file)
        thrus = {}
        for path, file in thru_files.items():
            try:
                thrus[path] = table_in(_text_of(link, file), file)
            except RefusedError:  # R&S solves the thru as an unknown, and need not store it
                left.remove(file)
        return reflects, thrus
    finally:
        for command in [*(f"MMEM:DEL {quote(file)}" for file in left), f"MMEM:RDIR {quote(folder)}"]:
            link.try_write(command)  # the export may have failed before it wrote this


def _text_of(link: Link, file: str) -> str:
    return link.block(f"MMEM:DATA? {quote(file)}").decode("latin-1")
