"""Equipment that a Keysight channel controls: DC sources, test sets, and switch and amplifier modules."""

from collections.abc import Callable

from ..analyser.settings import hardware_setting, stored_setting
from ..scpi import Call, Handler, Reply, ScpiError, command, setting
from .state import KeysightState, quoted

_DC_SOURCES = ("AO1", "AO2")
_DC_STATE = "SOURce#:DC:STATe"


def _module_count(subsystem: str, module: str) -> Handler:
    """Make the handler that counts the modules of one kind."""

    @command(f"{subsystem}:{module}:COUNt?")
    def handle(analyser: KeysightState, call: Call) -> Reply:
        return analyser.show(analyser.modules.get(module, 0))

    return handle


def _state_up_to(highest: int) -> Callable[[Call], str]:
    """Make the reader of a switch's position, such as STATe2."""

    def parse(call: Call) -> str:
        for number in range(highest + 1):
            if call.word(0).upper() in (f"STAT{number}", f"STATE{number}"):
                return f"STAT{number}"
        raise ScpiError(-224)

    return parse


def _switch_path(module: str, states: int) -> Handler:
    """Make the handler of a switch's position. Module n lies in the path of port n."""
    return hardware_setting(f"SENSe#:SWITch:{module}:MODule#:SWITch#:PATH", "STAT1", _state_up_to(states))


class ExternalEquipment(KeysightState):
    """The settings of that equipment. A module changes a port's error box, and the rest have no effect."""

    _interface_control = setting("CONTrol:CHANnel:INTerface:CONTrol[:STATe]", "interface_control", Call.flag)
    _test_set = setting("SENSe#:MULTiplexer#:STATe", "test_set_control", Call.flag)
    _dc_master_switch = stored_setting("SOURce#:DC:ENABle", True, Call.flag)
    _device_control = stored_setting("SENSe#:DUTControl:M9341[:MODule#][:STATe]", False, Call.flag)

    _m9155_count = _module_count("SENSe#:SWITch", "M9155")
    _m9156_count = _module_count("SENSe#:SWITch", "M9156")
    _m9157_count = _module_count("SENSe#:SWITch", "M9157")
    _m9161_count = _module_count("SENSe#:SWITch", "M9161")
    _m9164_count = _module_count("SENSe#:SWITch", "M9164")
    _m9165_count = _module_count("SENSe#:SWITch", "M9165")
    _p9164_count = _module_count("SENSe#:SWITch", "P9164")
    _p9165_count = _module_count("SENSe#:SWITch", "P9165")
    _m9155_path = _switch_path("M9155", 2)
    _m9156_path = _switch_path("M9156", 2)
    _m9157_path = _switch_path("M9157", 6)
    _m9161_path = _switch_path("M9161", 4)
    _m9164_path = _switch_path("M9164", 16)
    _m9165_path = _switch_path("M9165", 16)
    _p9164_path = _switch_path("P9164", 16)
    _p9165_path = _switch_path("P9165", 16)

    _amplifier_count = _module_count("SENSe#:AMPLifier", "M9379")
    _amplifier_power = hardware_setting("SENSe#:AMPLifier:M9379:MODule#:POWer[:STATe]", False, Call.flag)
    _amplifier_attenuator = hardware_setting("SENSe#:AMPLifier:M9379:MODule#:ATTenuation", 28.0, Call.number)
    _amplifier_path = hardware_setting(
        "SENSe#:AMPLifier:M9379:MODule#:PATH", "THRU", lambda call: call.choice(("THRU", "AMPLifier"))
    )
    _amplifier_switch = hardware_setting(
        "SENSe#:AMPLifier:M9379:MODule#:SWITch:PATH", "A", lambda call: call.choice(("A", "B"))
    )

    _modulator_count = _module_count("SOURce#", "M9810")
    _modulator_ranging = stored_setting("SOURce#:M9810:MODule#:ATTenuation:AUTO", True, Call.flag)

    @command("SOURce#:DC:CATalog?")
    def _dc_catalogue(self, call: Call) -> Reply:
        """List the DC sources."""
        self.channel(call)
        return quoted(_DC_SOURCES)

    @command(_DC_STATE, f"{_DC_STATE}?")
    def _dc_state(self, call: Call) -> Reply:
        """Whether a DC source is on: always, or with a name such as "AO1,Port 1" while that port drives."""
        sources = self.channel(call).dc_sources
        name = call.string(0)
        if name.partition(",")[0] not in _DC_SOURCES:
            raise ScpiError(-224)
        if call.is_query:
            return self.show(name in sources)
        if call.flag(1):
            sources.add(name)
        else:
            sources.discard(name)
        return None
