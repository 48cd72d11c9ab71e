"""An R&S analyser's arbitrary frequency conversion (option K4), as far as a source that stays at one frequency."""

from ..analyser.settings import stored_setting
from ..error_boxes import ALL_PORTS
from ..scpi import Call, Reply, ScpiError, command
from .channel import RohdeSchwarzChannel
from .state import RohdeSchwarzState

_SWEEP_TYPES = ("SWEep", "CW", "FIXed")


class Conversion(RohdeSchwarzState):
    """The frequencies of each port's source and receivers. Formulas other than 1/1 are refused as not modelled."""

    _phase_mode = stored_setting(
        "[SENSe#:]PHASe:MODE", "NCOH", lambda call: call.choice(("NCOHerent", "COHerent", "LNCoherent"))
    )

    def _converting_channel(self, call: Call) -> RohdeSchwarzChannel:
        if not self.conversion_fitted:
            raise ScpiError(-200, "Execution error;option not installed")
        return self.channel(call)

    def _fixed_frequency(self, call: Call) -> float | None:
        """Read a formula, and return its frequency in Hz, or None if it follows the sweep."""
        ratio = call.integer(0, 1), call.integer(1, 1)
        offset = call.number(2)
        if call.choice(_SWEEP_TYPES, 3) != "SWE":
            return offset
        if ratio != (1, 1) or offset:
            raise ScpiError(-224)
        return None

    @command(
        "SOURce#:FREQuency#:CONVersion:ARBitrary:IFRequency", "SOURce#:FREQuency#:CONVersion:ARBitrary:IFRequency?"
    )
    def _source_formula(self, call: Call) -> Reply:
        """A port's source frequency. One that is out of range gives an error, and is applied all the same."""
        channel = self._converting_channel(call)
        port = self.port_index(call.suffixes[1]) + 1
        if call.is_query:
            fixed = channel.source_frequencies.get(port)
            return "1,1,0,SWE" if fixed is None else f"1,1,{fixed:.15g},CW"
        fixed = self._fixed_frequency(call)
        channel.conversion = "ARB"
        channel.source_frequencies.pop(port, None)
        if fixed is None:
            return None
        channel.source_frequencies[port] = max(fixed, 1.0)
        if not self.capabilities.lowest <= fixed <= self.capabilities.highest:
            raise ScpiError(-222)
        return None

    @command("[SENSe#:]FREQuency#:CONVersion:ARBitrary", "[SENSe#:]FREQuency#:CONVersion:ARBitrary?")
    def _receiver_formula(self, call: Call) -> Reply:
        """The receivers' frequency, which can only follow the sweep here."""
        channel = self._converting_channel(call)
        if call.is_query:
            return "1,1,0,SWE"
        if self._fixed_frequency(call) is not None:
            raise ScpiError(-224)
        channel.conversion = "ARB"
        return None

    @command("[SENSe#:]FREQuency#:CONVersion:AWReceiver[:STATe]", "[SENSe#:]FREQuency#:CONVersion:AWReceiver[:STATe]?")
    def _reference_at_receiver_frequency(self, call: Call) -> Reply:
        """Whether a port's reference receiver leaves its source's frequency.

        A ZVA has one switch for all ports. A ZNA takes and gives words, of which SRC acts here as OFF does.
        """
        channel = self._converting_channel(call)
        port = self.port_index(call.suffixes[1]) + 1
        is_switch = self.family == "zva"
        if call.is_query:
            is_on = port in channel.references_at_receiver
            return self.show(is_on) if is_switch else "ON" if is_on else "OFF"
        ports = set(ALL_PORTS) if is_switch else {port}
        if call.flag() if is_switch else call.choice(("OFF", "ON", "SRC")) == "ON":
            channel.references_at_receiver |= ports
        else:
            channel.references_at_receiver -= ports
        return None
