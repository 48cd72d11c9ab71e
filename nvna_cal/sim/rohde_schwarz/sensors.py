"""R&S NRP power sensors."""

from ..analyser.capabilities import begins_with
from ..scpi import Call, Reply, ScpiError, command, setting
from ..sensor import Sensor

_MEASURING = 16  # its bit in STATus:OPERation
_POLLS_PER_MEASUREMENT = 2
_ABSENT_ON_NRP_Z = (r"\*CLS", r"\*OPC", r"\*ESR", r"\*WAI", "UNIT")
_BAND = {"MINFREQ": 50e6, "MAXFREQ": 50e9}  # Hz
# An NRP-Z answers for a keyword with a number.
_NRP_Z_CODES = {'"POW:AVG"': "1", "MOV": "1", "REP": "2", "HOLD": "1", "IMM": "2", "BUS": "8"}


class NRP(Sensor):
    """A sensor that measures on INITiate, and gives its result on FETCh?.

    With an `identity` that names an NRP-Z, it speaks that older dialect. It then has no *CLS, *OPC? or unit, answers
    1 for off and 2 for on, and has its result only once its status has been polled until the measurement is over.
    """

    identity = "ROHDE&SCHWARZ,NRP50S,SIM00003,02.40"
    factory_pad = 0.0  # dB that its S-parameter correction makes up for

    def deliver_with_attenuator(self, db: int) -> None:
        """Become an NRP18S-10, -20 or -25, which has its attenuator on and corrects for it from every start."""
        self.identity = f"ROHDE&SCHWARZ,NRP18S-{db},SIM00003,02.40"
        self.pad = self.factory_pad = db
        self.s_parameters = True

    def gain(self) -> float:
        """Also apply the S-parameter correction."""
        return super().gain() * (10 ** (self.factory_pad / 10) if self.s_parameters else 1)

    def _is_nrp_z(self) -> bool:
        return ",NRP-Z" in self.identity

    def reset(self) -> None:
        """Also reset the settings that only this sensor has, and forget the last result."""
        super().reset()
        self.function = '"POW:AVG"'
        self.averaging = "MOV"
        self.s_parameters = bool(self.factory_pad)
        self.s_gamma = False
        self._result = ""
        self._polls_to_go = 0

    def before(self, header: str) -> None:
        """Refuse what an NRP-Z lacks."""
        super().before(header)
        if self._is_nrp_z() and begins_with(header, _ABSENT_ON_NRP_Z):
            raise ScpiError(-113)

    def show(self, value: object) -> str:
        """An NRP-Z gives codes for switches and keywords."""
        if self._is_nrp_z() and isinstance(value, bool):
            return "2" if value else "1"
        if self._is_nrp_z() and isinstance(value, str):
            return _NRP_Z_CODES.get(value, "4")
        return super().show(value)

    _offset = setting("[SENSe#:]CORRection:OFFSet:STATe", "offset", Call.flag)
    _s_parameters = setting("[SENSe#:]CORRection:SPDevice:STATe", "s_parameters", Call.flag)
    _s_gamma = setting("[SENSe#:]SGAMma:CORRection:STATe", "s_gamma", Call.flag)
    _averaging = setting("[SENSe#:]AVERage:TCONtrol", "averaging", lambda call: call.choice(("MOVing", "REPeat")))
    _function = setting("[SENSe#:]FUNCtion", "function", lambda call: f'"{call.string()}"')

    @command("INITiate[:IMMediate]")
    def _initiate(self, call: Call) -> None:
        """Measure once, which needs single mode."""
        if self.continuous:
            raise ScpiError(-213)
        if self._is_nrp_z():
            self._polls_to_go = _POLLS_PER_MEASUREMENT
        else:
            self._result = self.reading()

    @command("STATus:OPERation:CONDition?")
    def _operation(self, call: Call) -> Reply:
        """Say whether a measurement is under way."""
        if self._polls_to_go == 1:
            self._result = self.reading()
        self._polls_to_go = max(self._polls_to_go - 1, 0)
        return self.show(_MEASURING if self._polls_to_go else 0)

    @command("FETCh#?")
    def _fetch(self, call: Call) -> Reply:
        """Give the last result."""
        if not self._result:
            raise ScpiError(-200)
        return self._result

    @command("SYSTem:INFO?")
    def _information(self, call: Call) -> Reply:
        """Give an end of the band, which is that of an NRP50S whatever the identity."""
        item = call.string().upper()
        if item not in _BAND:
            raise ScpiError(-224)
        return f'"{_BAND[item]:g}"'
