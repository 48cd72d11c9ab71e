"""An R&S analyser's remote interface, its frequency reference, and what it says of its own hardware."""

from ..analyser.capabilities import begins_with
from ..devices import Real
from ..scpi import Call, Reply, ScpiError, command, setting
from .channel import RohdeSchwarzChannel
from .state import RohdeSchwarzState, quoted

_LANGUAGES = ("SCPI", "PNA", "ENA", "HP8510", "HP8530", "HP8714", "HP8720", "HP8753", "ZVR", "ZVABT")
_ABSENT_WHILE_EMULATING = ("CONF", "INST", "CALC:PAR:SDEF")
_ABSENT_IN_A_SPECTRUM_TAB = ("CONF", "INST:NSEL", "INST:PORT", "CALC:PAR", "CALC:DATA", "SOUR", "SENS:CORR")
_EMULATED_PNA = "Agilent Technologies,E8362B,{serial},A.09.50"
_REFERENCE_UNLOCKED = 2  # its bit in STATus:QUEStionable:INTegrity:HARDware


class System(RohdeSchwarzState):
    """The commands that concern the whole instrument."""

    def before(self, header: str) -> None:
        """Also refuse R&S's own commands while another analyser is emulated, and a VNA's in another kind of tab."""
        super().before(header)
        if self.tab != "VNA" and begins_with(header, _ABSENT_IN_A_SPECTRUM_TAB):
            raise ScpiError(-113)
        if self.language != "SCPI" and begins_with(header, _ABSENT_WHILE_EMULATING):
            raise ScpiError(-113)

    def installed_options(self) -> str:
        """List the receiver attenuators, the model's own options, and frequency conversion."""
        model = self.capabilities.name.partition("-")[0]
        options = [f"{model}-B3{port}" for port in sorted(self.attenuated_ports)]
        options += [f"{model}-{option}" for option in self.capabilities.options]
        if self.conversion_fitted:
            options.append(f"{model}-K4")
        return ",".join(options) or "0"

    def queue_error(self, error: ScpiError, detail: str = "") -> None:
        """An error's text ends in the whole command, and not just its header."""
        super().queue_error(error, self.executed[-1] if detail else "")

    def decode(self, call: Call, first: int, *, text_only: bool = False) -> Real:
        """Over GPIB, a line feed cuts a block short unless only EOI ends a message."""
        block = call.raw(first)
        if self.on_gpib and self.gpib_terminator != "EOI" and isinstance(block, bytes) and b"\n" in block:
            raise ScpiError(-161)
        return super().decode(call, first, text_only=text_only)

    def measure(self, channel: RohdeSchwarzChannel) -> None:
        """Also report an external reference that is selected, but missing."""
        super().measure(channel)
        self.set_condition(_REFERENCE_UNLOCKED, self.reference == "EXT" and not self.reference_connected)

    _tab = setting("INSTrument:SELect", "tab", lambda call: call.choice(("VNA", "SANalyzer")))
    _gpib_terminator = setting(
        "SYSTem:COMMunicate:GPIB[:SELF]:RTERminator", "gpib_terminator", lambda call: call.choice(("LFEoi", "EOI"))
    )
    _reference = setting(
        "[SENSe#:]ROSCillator[:SOURce]", "reference", lambda call: call.choice(("INTernal", "EXTernal"))
    )
    _reference_frequency = setting(
        "[SENSe#:]ROSCillator:EXTernal:FREQuency", "reference_frequency", lambda call: call.number(0, 1e6, 20e6)
    )

    @command("*IDN?")
    def _identify(self, call: Call) -> Reply:
        """Give the identity, which may be that of an emulated PNA."""
        if self.emulation_changes_identity and self.language == "PNA":
            return _EMULATED_PNA.format(serial=self.identity.split(",")[2])
        return self.identity

    @command("&GTL", "&GTR", "@LOC", "@REM")
    def _local_or_remote(self, call: Call) -> None:
        """Hand control to the front panel, or take it. There is no panel to lock."""

    @command("SYSTem:ERRor:ALL?")
    def _all_errors(self, call: Call) -> Reply:
        """Give every entry of the error queue, and empty it."""
        entries = ",".join(self.errors) or '0,"No error"'
        self.errors.clear()
        return entries

    @command("SYSTem:LANGuage", "SYSTem:LANGuage?")
    def _language(self, call: Call) -> Reply:
        """The remote language. Choosing one also sets its default byte order."""
        if call.is_query:
            return quoted([self.language])
        language = call.string().upper()
        if language not in _LANGUAGES:
            raise ScpiError(-151)
        self.language = language
        self.byte_order = self.default_byte_order()
        return None

    @command("INSTrument:PORT:COUNt?", "INSTrument:TPORt:COUNt?")
    def _port_count(self, call: Call) -> Reply:
        """Count the test ports."""
        return self.show(self.capabilities.ports)

    @command("SYSTem:FREQuency?")
    def _frequency_range(self, call: Call) -> Reply:
        """Give the MINimum or MAXimum frequency."""
        return self.show(call.number(0, self.capabilities.lowest, self.capabilities.highest))
