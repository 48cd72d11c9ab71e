"""The SIM: commands, with which a client does what a person would do at the bench. No real analyser has them."""

import numpy as np

from ...errors import InputError
from .. import combs, devices
from ..error_boxes import ALL_PORTS, PORTS
from ..nvna import Generator
from ..scpi import Call, Reply, ScpiError, command, setting
from .state import ChannelT
from .transfer import Transfer


class BenchCommands(Transfer[ChannelT]):
    """Connects and defines devices, and finds the bench's power sensors."""

    _realtime = setting("SIM:REALtime", "realtime", Call.flag)
    _hands = setting("SIM:HANDs", "hands", lambda call: call.choice(("NONE", "STANdards", "ALL")))

    @command("SIM:CONNect")
    def _connect_device(self, call: Call) -> None:
        """Connect the named device to the ports that follow."""
        name = call.string(0).lower()
        ports = [call.integer(index) for index in range(1, len(call.arguments))]
        try:
            self.bench.connect(name, *ports)
        except ValueError as error:
            raise ScpiError(-224) from error

    @command("SIM:TERMinate")
    def _terminate(self, call: Call) -> None:
        """Put the named one-port on the end of a two-port, in place of the cable of the port that follows."""
        try:
            self.bench.terminate(call.string(0).lower(), call.integer(1, 1, PORTS))
        except ValueError as error:
            raise ScpiError(-224) from error

    @command("SIM:CABLe")
    def _move_cable(self, call: Call) -> None:
        """Take a port, and the one-way delay in seconds that its cable has gained."""
        self.bench.cable_delays[call.integer(0, 1, PORTS)] = call.number(1, -1e-9, 1e-9)

    @command("SIM:DEFine")
    def _define_device(self, call: Call) -> None:
        """Take a name, the port count, then for each point its frequency and its S-parameters, row by row."""
        name = call.string(0).lower()
        ports = call.integer(1, 1, PORTS)
        numbers = self.decode(call, 2, text_only=True)
        per_point = 1 + 2 * ports**2
        if len(numbers) % per_point or not np.isfinite(numbers).all():
            raise ScpiError(-224)
        table = numbers.reshape(-1, per_point)
        s = np.ascontiguousarray(table[:, 1:]).view(complex).reshape(-1, ports, ports)
        self.bench.catalogue[name] = ports, devices.tabulated(table[:, 0], s)

    @command("SIM:COMB:PHASe?")
    def _comb_phase(self, call: Call) -> Reply:
        """Give the standard comb's certified phase in radians at a frequency. The kit's ohms may follow."""
        z0 = call.number(1, 1e-6) if call.has(1) else devices.Z0
        return repr(float(combs.STANDARD.certified(np.array([call.number(0, 0)]), z0)[0]))

    @command("SIM:COMB:RECeiver")
    def _feed_reference_comb(self, call: Call) -> None:
        """Feed the reference comb to a receiver, such as B4."""
        self.nvna.reference_receiver = call.choice([f"{kind}{port}" for kind in "AB" for port in ALL_PORTS]).lower()

    @command("SIM:GENerator")
    def _set_generator(self, call: Call) -> None:
        """Take the port, frequency and level of an external generator, or OFF."""
        if call.word().upper() == "OFF":
            self.nvna.generator = None
        else:
            self.nvna.generator = Generator(
                call.integer(0, 1, PORTS), call.number(1, 1e6, 67e9), call.number(2, -150, 30)
            )

    @command("SIM:SUPPly?")
    def _read_supply(self, call: Call) -> Reply:
        """Give the amplifier's DC volts and amperes."""
        return ",".join(map(repr, self.read_supply()))

    @command("SIM:SUPPly:ADDRess?")
    def _find_supply(self, call: Call) -> Reply:
        """Give the address of the source-measure unit that biases the amplifier."""
        assert self.supply_address
        return self.supply_address()

    def read_supply(self) -> tuple[float, float]:
        """Return the amplifier's DC volts and amperes. A source stays on after its sweep, until RF is switched off."""
        return self.nvna.supply(self.output or self.nvna.generator is not None)

    @command("SIM:SENSor?")
    def _find_sensor(self, call: Call) -> Reply:
        """Give the address of a power sensor on this bench."""
        assert self.sensor_address
        return self.sensor_address(call.choice(("U2000", "NRP")).lower())

    @command("SIM:UNIT:CONNect")
    def _connect_unit(self, call: Call) -> None:
        """Put the unit with a serial number on the ports that follow. A cable that is already on it stays."""
        serial = call.string(0)
        ports = [call.integer(index, 1, PORTS) for index in range(1, max(len(call.arguments), 2))]
        for unit in self.units:
            if unit.serial == serial:
                try:
                    unit.move_to(self.bench, ports)
                except ValueError as error:
                    raise ScpiError(-224) from error

    @command("SIM:UNIT:LIBRecal?")
    def _find_librecal(self, call: Call) -> Reply:
        """Give the address of the LibreCAL on this bench."""
        assert self.librecal_address
        try:
            return self.librecal_address()
        except InputError as error:
            raise ScpiError(-241) from error
