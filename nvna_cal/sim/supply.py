"""A two-channel source-measure unit that biases the amplifier. As on a B2902A, a reading switches an output on."""

import re
from typing import Any

from .analyser import Analyser
from .instrument import Instrument
from .scpi import Call, Reply, ScpiError, command

GATE_VOLTS = -0.5
GATE_LEAKAGE = -1e-6  # A
GATE_SHARE = 1e-3  # of the current that the drive adds at the drain


class Supply(Instrument):
    """Channel 1 feeds the drain of the amplifier on the bench of an `analyser`, and channel 2 its gate.

    Attributes
    ----------
    outputs : dict of int to bool
        Whether each channel is on. Both are at first, as a user leaves them before a sweep.
    switched_on_by : list of str
        Each command that has switched an output on as a side effect.
    """

    identity = "Keysight Technologies,B2902A,SIMULATED0001,3.4.2011.5100"
    signed = True

    def __init__(self, analyser: Analyser[Any]):
        super().__init__(analyser.lock)
        self._analyser = analyser
        self.outputs = {1: True, 2: True}
        self.switched_on_by: list[str] = []

    def reset(self) -> None:
        """Switch both outputs off."""
        self.outputs = dict.fromkeys(self.outputs, False)

    def _triggered(self, call: Call) -> tuple[float, float]:
        """The volts and amperes of the channel that a `call` lists, or of the first. That switches it on."""
        listed = re.fullmatch(r"\(@([12])\)", call.word()) if call.has(0) else None
        if call.has(0) and not listed:
            raise ScpiError(-222)
        channel = int(listed[1]) if listed else 1
        if not self.outputs[channel]:
            self.outputs[channel] = True
            self.switched_on_by.append(self.executed[-1])
        volts, amps = self._analyser.read_supply()
        if channel == 1:
            return volts, amps
        return GATE_VOLTS, GATE_LEAKAGE + GATE_SHARE * (amps - self._analyser.nvna.amplifier.idle_amps)

    @command("OUTPut#[:STATe]", "OUTPut#[:STATe]?")
    def _output(self, call: Call) -> Reply:
        (channel,) = call.suffixes
        if channel not in self.outputs:
            raise ScpiError(-114)
        if call.is_query:
            return self.show(self.outputs[channel])
        self.outputs[channel] = call.flag()
        return None

    @command("MEASure:VOLTage[:DC]?")
    def _voltage(self, call: Call) -> Reply:
        return self.show(self._triggered(call)[0])

    @command("MEASure:CURRent[:DC]?")
    def _current(self, call: Call) -> Reply:
        return self.show(self._triggered(call)[1])

    @command("READ?", "MEASure?")
    def _both(self, call: Call) -> Reply:
        return ",".join(map(self.show, self._triggered(call)))

    @command("INITiate[:IMMediate]")
    def _initiate(self, call: Call) -> None:
        self._triggered(call)
