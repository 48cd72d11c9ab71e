"""The signal path of an R&S channel: the settings that are copied, and those that are refused.

The spellings come from the firmware's command lists. docs/rohde-schwarz.md lists what is ignored, and why.
"""

from collections.abc import Iterable, Mapping

from nvna_cal.driver import InputError, Sweep, ports_named, power

from ..scpi.settings.reader import plain
from ..scpi.settings.signal_path import LOWER_THE_POWER_FIRST, Attenuators, ByPort, Copied, Refused, SignalPath

_ZNA = "ZNA*"
_ZNX = "ZNA* ZNB*"
_ZVA = "ZVA*"
_ZNA_ZVA = "ZNA* ZVA*"

# Each is read by itself, but one command sets both.
RECEIVER_PATHS = (
    Copied("test receiver path of port {port}", "SENS{channel}:PATH{port}:MEAS:DIR", _ZNA),
    Copied("reference receiver path of port {port}", "SENS{channel}:PATH{port}:REF:DIR", _ZNA),
)

# They are set in this order.
COPIED = (
    Copied("sweep mode", "SENS{channel}:SWE:GEN", is_timing=True),
    Copied("measurement delay", "SENS{channel}:SWE:DWEL", is_timing=True),
    Copied("IF selectivity", "SENS{channel}:BWID:RES:SEL", is_timing=True),
    Copied("image suppression", "SENS{channel}:FREQ:SBAN"),
    Copied(power.PORT_SLOPE, "SOUR{channel}:POW{port}:LEV:IMM:SLOP"),
    Copied("power slope switch of port {port}", "SOUR{channel}:POW{port}:LEV:IMM:SLOP:STAT"),
    Copied(power.PORT_LIMIT, "SOUR{channel}:POW{port}:LEV:IMM:LLIM:VAL"),
    Copied(power.PORT_LIMIT_SWITCH, "SOUR{channel}:POW{port}:LEV:IMM:LLIM:STAT"),
    Copied("receiver gain control", "SENS{channel}:POW:GAIN:GLOB", _ZNX),
    Copied("source path of port {port}", "SOUR{channel}:PATH{port}:DIR", _ZNA),
    *RECEIVER_PATHS,
    Copied("combiner", "SOUR{channel}:COMB", _ZNA),
    Copied("preamplifier of port {port}", "SENS{channel}:PAMP{port}:STAT", _ZNA),
    Copied("preamplifier gain of port {port}", "SENS{channel}:PAMP{port}:VAL", _ZNA),
    Copied("IF path", "SENS{channel}:IFP", _ZNA),
    Copied("factory calibration switch", "SENS{channel}:CORR:FACT", _ZVA),
    Copied("IF gain of port {port}", "SENS{channel}:POW:IFG{port}:MEAS", _ZVA),
    Copied("reference IF gain of port {port}", "SENS{channel}:POW:IFG{port}:REF", _ZVA),
    Copied("external test LO of port {port}", "SENS{channel}:LOM{port}", _ZVA),
    Copied("external reference LO of port {port}", "SENS{channel}:LOR{port}", _ZVA),
    Copied("internal combiner", "SOUR{channel}:POW:COMB", _ZVA),
    Copied("ZVAX combiner", "SENS{channel}:EUN:COMB", _ZVA),
    Copied("ZVAX low-noise amplifier", "SENS{channel}:EUN:LNAM", _ZVA),
    Copied("ZVAX harmonic filter of port {port}", "SENS{channel}:EUN:HFIL{port}", _ZVA),
    Copied("ZVAX-TRM combiner of port {port}", "SENS{channel}:TEUN:COMB{port}", _ZVA),
    Copied("ZVAX-TRM low-noise amplifier of port {port}", "SENS{channel}:TEUN:LNAM{port}", _ZVA),
    Copied("ZVAX-TRM power amplifier of port {port}", "SENS{channel}:TEUN:PAMP{port}", _ZVA),
    Copied("ZVAX-TRM source loop of port {port}", "SENS{channel}:TEUN:USO{port}", _ZVA),
    Copied("ZVAX-TRM receiver loop of port {port}", "SENS{channel}:TEUN:UME{port}", _ZVA),
)

REFUSED = (
    Refused("frequency conversion", "SENS{channel}:FREQ:CONV", allowed="FUND"),
    Refused("a source that is always on at port {port}", "SOUR{channel}:POW{port}:PERM"),
    Refused(
        "a source that is switched off at port {port}",
        "SOUR{channel}:POW{port}:STAT",
        allowed="1",
        advice="Switch that source on if it is safe, or leave the port out.",
        protects=True,
    ),
    Refused("receiver gain by segment", "SENS{channel}:SEGM:POW:GAIN:CONT", _ZNX),
    Refused(
        "automatic level control", "SOUR{channel}:POW:ALC:CST", _ZNA_ZVA, advice=LOWER_THE_POWER_FIRST, protects=True
    ),
    Refused("true differential mode", "SOUR{channel}:TDIF", _ZNA_ZVA),
    Refused("coherence mode", "SOUR{channel}:CMOD", _ZNA),
    Refused("pulse modulation", "SENS{channel}:PULS:STAT", _ZNA, advice=LOWER_THE_POWER_FIRST, protects=True),
    Refused("a manual electronic attenuator at port {port}", "SOUR{channel}:POW{port}:EATT:MODE", _ZNA, allowed="AUTO"),
    Refused("direct IF access at port {port}", "SENS{channel}:PATH{port}:MEAS:IFSW", _ZNA, allowed="OFF"),
    Refused(
        "a ZVAX pulse modulator at port {port}",
        "SENS{channel}:EUN:PMOD{port}",
        _ZVA,
        advice=LOWER_THE_POWER_FIRST,
        protects=True,
    ),
    Refused(
        "a ZVAX-TRM pulse modulator at port {port}",
        "SENS{channel}:TEUN:PMOD{port}",
        _ZVA,
        advice=LOWER_THE_POWER_FIRST,
        protects=True,
    ),
)


_GAIN_CONTROL = "receiver gain control"
_DIRECT_ACCESS = ("NONE", "B16", "REV", "SRC")


def cal_power_offset_queries(channel: int, ports: Iterable[int]) -> dict[int, str]:
    """Return, for each of `ports`, the query for the gain in dB that `channel` declares behind it."""
    return {port: f"SOUR{channel}:POW{port}:CORR:LEV:OFFS?" for port in ports}


class RohdeSchwarzSignalPath(SignalPath):
    """Attenuators are options of each port, so every query about them may be refused."""

    copied_table = COPIED
    refused_table = REFUSED

    def read_attenuators(self) -> Attenuators:
        source = f"SOUR{self.channel}:POW"
        ports = () if self.model_name.startswith("ZNL") else self.ports  # which has no option for source attenuators
        switches = {port: f"{source}{port}:ATT:AUTO?" for port in ports}
        sources = {port: f"{source}{port}:ATT?" for port in ports}
        receivers = {port: f"SENS{self.channel}:POW:ATT? {port}" for port in self.ports}
        queries = (*switches.values(), *sources.values(), *receivers.values())
        replies = self.reader.optional_numbers({query: query for query in queries})

        automatic = {port: f"{source}{port}:ATT:AUTO:VAL?" for port, query in switches.items() if replies.get(query)}
        replies |= self.reader.optional_numbers({query: query for query in automatic.values()})
        for port, query in automatic.items():  # it follows the power, so it cannot be watched
            self.reader.replies.pop(query, None)
            self.reader.replies.pop(sources[port], None)

        def answered(by_port: Mapping[int, str]) -> ByPort:
            return {port: replies[query] for port, query in by_port.items() if query in replies}

        return Attenuators(answered(sources | automatic), answered(receivers), set(automatic))

    def read_offsets(self) -> ByPort:
        """Return each port's cal power offset in dB, with which R&S declares a booster or a loss."""
        return self.reader.optional_numbers(cal_power_offset_queries(self.channel, self.ports))

    def require_copyable(self) -> None:
        """Also refuse a source power calibration, and a table of receiver gains."""
        super().require_copyable()
        source = f"SOUR{self.channel}:POW"
        queries: dict[int | str, str] = {port: f"{source}{port}:CORR:STAT?" for port in self.ports}
        if _GAIN_CONTROL in self.copied:
            queries[_GAIN_CONTROL] = f"{self.copied[_GAIN_CONTROL].header}?"
        replies = {key: plain(reply) for key, reply in self.refusal_reader.optional_texts(queries).items()}
        if replies.get(_GAIN_CONTROL) == "MAN":
            raise InputError(
                f"Channel {self.channel} uses manual receiver gain, whose table cannot be copied. "
                "Set its AGC mode to Auto, Low Distortion or Low Noise."
            )
        corrected = [port for port in self.ports if replies.get(port, "0") != "0"]
        # The switch may be on with no calibration behind it.
        if corrected and self.link.try_query(f"{source}:CORR:DATA:PAR:COUN?") != "0":
            raise InputError(
                f"Channel {self.channel} uses a source power calibration on {ports_named(corrected)}. That cannot be "
                f"copied, so the measurement would not keep to the channel's power. {LOWER_THE_POWER_FIRST}"
            )

    def _prepare_vendors_own(self, sweep: Sweep) -> None:
        if sweep.rf_path:
            raise InputError("An R&S analyser has no RF path elements. Leave them out of the sweep.")
        present = self.read_offsets()
        for port, db in sweep.power_offset.items():
            if port in self.ports and db != present.get(port, 0):
                self.link.write(f"SOUR{self.channel}:POW{port}:CORR:LEV:OFFS {db:.15g}")

    def _write_copied(self, hardware: Mapping[str, str]) -> None:
        receivers = {port: [row.name.format(port=port) for row in RECEIVER_PATHS] for port in self.ports}
        receiver_names = {name for names in receivers.values() for name in names}
        super()._write_copied({name: value for name, value in hardware.items() if name not in receiver_names})
        if not receiver_names & hardware.keys():
            return
        present = self.read_copied()  # afresh, because the receivers may have followed the source path
        for port, names in receivers.items():
            wanted = [hardware.get(name, present.get(name)) for name in names]
            if wanted != [present.get(name) for name in names]:
                self._write_receiver_path(port, *wanted)

    def _write_receiver_path(self, port: int, test: str | None, reference: str | None) -> None:
        if test != reference or test not in _DIRECT_ACCESS:
            raise InputError(
                f"The direct access to the receivers of port {port} (test {test}, reference {reference}) cannot be "
                "copied. Give both receivers the same path."
            )
        self.link.write(f"SENS{self.channel}:PATH{port}:DIR {test}")
        self.departures.append(f"the receiver paths of port {port} set to {test}")

    def _receiver_attenuator_command(self, port: int, db: float) -> str:
        return f"SENS{self.channel}:POW:ATT {port},{db:g}"

    def _fix_source_attenuator(self, port: int, db: float) -> None:
        # It is not known whether setting a value ends automatic ranging. The ZNA's manual lacks this switch.
        self.link.try_write(f"SOUR{self.channel}:POW{port}:ATT:AUTO 0")
        super()._fix_source_attenuator(port, db)
