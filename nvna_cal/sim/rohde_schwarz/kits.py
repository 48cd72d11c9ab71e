"""The queries about an R&S analyser's connector types and calibration kits, after recorded replies."""

import math
from collections.abc import Callable

from ..kits import SimulatedKit, SimulatedStandard
from ..scpi import Call, Reply, ScpiError, command
from .state import RohdeSchwarzState

_SPEED_OF_LIGHT = 299_792_458.0
_LISTED_AS = {"open": "OP", "short": "SH", "load": "MMT", "sliding load": "SM", "thru": "TH"}
_ON_A_ZVA = {"3.5 mm": "PC 3.5", "7 mm": "PC 7"}


def _string(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _entry(standard: SimulatedStandard) -> str:
    """A standard that is bound to ports has no gender, and is listed as male."""
    if not standard.ports:
        return standard.genders + _LISTED_AS[standard.kind]
    ports = "".join(f"P{port}" for port in standard.ports)
    return f"{'M' * len(standard.ports)}{_LISTED_AS[standard.kind]}({ports})"


def _figures(standard: SimulatedStandard) -> list[float]:
    """All that follows the band. A table answers as an ideal standard, and a length is in m whatever the delay mode."""
    if standard.kind == "sliding load":
        return []
    if standard.is_table:
        standard = SimulatedStandard(standard.kind, standard.genders)
    one_pass = 20 * math.log10(math.e) * standard.loss * standard.delay / (2 * 50)  # dB at 1 GHz
    length = standard.delay * _SPEED_OF_LIGHT
    if standard.kind == "thru":
        return [length, one_pass, 50]
    unit = 1e-15 if standard.kind == "open" else 1e-12
    own = [value * 1e9**power / unit for power, value in enumerate(standard.polynomial)]
    unused = [0.0] * 4
    return [length, 2 * one_pass, 50, *(own + unused if standard.kind == "open" else unused + own)]


def _standard_query(spelling: str, genders: str, kind: str) -> Callable[["Kits", Call], Reply]:
    @command(f"[SENSe#:]CORRection:CKIT:{genders}{spelling}:WLABel?")
    def handle(analyser: "Kits", call: Call) -> Reply:
        return analyser.describe_standard(call, genders, kind)

    return handle


class Kits(RohdeSchwarzState):
    """Kits belong to the instrument. The commands that define them are not modelled."""

    def _connector_of(self, kit: SimulatedKit) -> str:
        return _ON_A_ZVA.get(kit.connector, kit.connector) if self.family == "zva" else kit.connector

    def _kits_for(self, connector: str) -> list[SimulatedKit]:
        kits = [kit for kit in self.kits if self._connector_of(kit) == connector]
        if not kits:
            raise ScpiError(-222)
        return kits

    def _named_kit(self, call: Call, first: int) -> SimulatedKit:
        for kit in self.kits:
            if (kit.name, kit.label) == (call.string(first), call.string(first + 1)):
                return kit
        raise ScpiError(-222)

    @command("[SENSe#:]CORRection:CONNection:CATalog?")
    def _list_connectors(self, call: Call) -> Reply:
        """List the connector types."""
        return _string(",".join(dict.fromkeys(map(self._connector_of, self.kits))))

    @command("[SENSe#:]CORRection:CONNection?")
    def _describe_connector(self, call: Call) -> Reply:
        """Give a connector's mode, whether it has genders, its permittivity and its impedance."""
        self._kits_for(call.string())
        return f"{_string(call.string())},TEM,GEND,1.00062,50"

    @command("[SENSe#:]CORRection:CKIT:LCATalog?")
    def _list_kits(self, call: Call) -> Reply:
        """Give the name and the label of each kit for a connector. An empty label keeps its place."""
        return _string(",".join(f"{kit.name},{kit.label}" for kit in self._kits_for(call.string())))

    @command("[SENSe#:]CORRection:CKIT:STANdard:LCATalog?")
    def _list_standards(self, call: Call) -> Reply:
        """List the standards of a kit."""
        return _string(",".join(map(_entry, self._named_kit(call, 0).standards)))

    def describe_standard(self, call: Call, genders: str, kind: str) -> Reply:
        """Give the standard of these `genders` and this `kind`, in the kit and for any ports that `call` names."""
        kit = self._named_kit(call, 1)
        if kit not in self._kits_for(call.string(0)):
            raise ScpiError(-222)
        ports = tuple(call.integer(index) for index in range(3, len(call.arguments)))
        for standard in kit.standards:
            if (standard.kind, standard.ports) == (kind, ports) and (ports or standard.genders == genders):
                strings = map(_string, (call.string(0), kit.name, kit.label, standard.label))
                numbers = (standard.lowest, kit.highest, *_figures(standard), *ports)
                return ",".join([*strings, *(f"{number:.12G}" for number in numbers)])
        raise ScpiError(-222)

    _male_open = _standard_query("OPen", "M", "open")
    _female_open = _standard_query("OPen", "F", "open")
    _male_short = _standard_query("SHort", "M", "short")
    _female_short = _standard_query("SHort", "F", "short")
    _male_match = _standard_query("MTCh", "M", "load")
    _female_match = _standard_query("MTCh", "F", "load")
    _male_sliding_match = _standard_query("SMatch", "M", "sliding load")
    _female_sliding_match = _standard_query("SMatch", "F", "sliding load")
    _male_thru = _standard_query("THrough", "MM", "thru")
    _mixed_thru = _standard_query("THrough", "MF", "thru")
    _female_thru = _standard_query("THrough", "FF", "thru")
