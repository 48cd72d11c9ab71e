"""The user calibration of an R&S analyser's channel."""

from itertools import permutations

import numpy as np

from ..correction import TermKey
from ..error_boxes import PORTS
from ..scpi import Call, Reply, ScpiError, command, setting
from .channel import DeclaredCalibration, RohdeSchwarzChannel, UserCalibration
from .data import factory_terms
from .state import RohdeSchwarzState

_PORT_TERMS = {"DIRECTIVITY": "directivity", "SRCMATCH": "source match", "REFLTRACK": "reflection"}
_PAIR_TERMS = {"LOADMATCH": "load match", "TRANSTRACK": "transmission"}


def _error_free(declared: DeclaredCalibration, channel: RohdeSchwarzChannel) -> UserCalibration:
    """Terms that change nothing: every tracking is 1, and the rest are 0."""
    keys = [(name, port, port) for name in _PORT_TERMS.values() for port in declared.ports]
    if declared.method != "FOP":
        keys += [(name, i, j) for name in _PAIR_TERMS.values() for i, j in permutations(declared.ports, 2)]
    correction = UserCalibration(
        channel.frequency(),
        method=declared.method,
        spacing=channel.spacing,
        generation=channel.generation,
        conversion=channel.conversion,
        ifbw=channel.ifbw,
        power=channel.base_power,
        cal_power_offset=tuple(channel.cal_power_offset),
        receiver_attenuation=tuple(channel.receiver_attenuation),
    )
    for name, receiver, source in keys:
        value = 1 if name in ("reflection", "transmission") else 0
        correction.terms[name, receiver, source] = np.full(len(correction.frequency), value, dtype=complex)
    return correction


def _term_key(call: Call) -> TermKey:
    """The term that a command names. The source's port comes first, and the load's second."""
    name = call.string(0).upper()
    source = call.integer(1, 1, PORTS)
    load = call.integer(2, 0, PORTS)
    if name in _PORT_TERMS:
        return _PORT_TERMS[name], source, source
    if name in _PAIR_TERMS:
        return _PAIR_TERMS[name], load, source
    raise ScpiError(-151)


class Calibration(RohdeSchwarzState):
    """Makes an error-free calibration, whose terms a client then overwrites."""

    _all_channels = setting("[SENSe:]CORRection:COLLect:CHANnels:ALL", "calibrates_all_channels", Call.flag)
    _several_types = setting("[SENSe:]CORRection:COLLect:CHANnels:MCTYpes", "several_calibration_types", Call.flag)

    @command("[SENSe#:]CORRection:COLLect:METHod:DEFine")
    def _declare_calibration(self, call: Call) -> None:
        """Begin a calibration with a name, a method and its ports."""
        name = call.string(0)
        method = call.choice(("FOPort", "TOSM", "UOSM"), 1)
        ports = tuple(call.integer(index, 1, self.capabilities.sources) for index in range(2, len(call.arguments)))
        fewest_ports = 1 if method == "FOP" else 2
        if len(set(ports)) < fewest_ports:
            raise ScpiError(-109)
        self.channel(call).declared = DeclaredCalibration(name, method, ports)

    @command("[SENSe#:]CORRection:COLLect:DELete")
    def _delete_declared_calibration(self, call: Call) -> None:
        """Give up the calibration that was begun under a name. ALL also deletes the one that the channel has."""
        channel = self.channel(call)
        if call.word().upper() == "ALL":
            channel.declared = None
            channel.correction = None
            channel.cal_set = ""
            channel.correcting = self.correction_on_without_calibration
            return
        if channel.declared is None or channel.declared.name != call.string():
            raise ScpiError(-151)
        channel.declared = None

    @command("[SENSe#:]CORRection:COLLect:SAVE:SELected:DEFault")
    def _save_default_calibration(self, call: Call) -> None:
        """Finish the calibration with the terms of an error-free analyser, and switch it on."""
        channel = self.channel(call)
        if channel.declared is None:
            raise ScpiError(-200)
        for each in self.channels.values() if self.calibrates_all_channels else [channel]:
            each.correction = _error_free(channel.declared, each)
            each.correcting = True
        channel.declared = None

    @command("[SENSe#:]CORRection:CDATa")
    def _write_term(self, call: Call) -> None:
        """Overwrite one error term, which is held in 32 bits. The channel must be idle."""
        channel = self.channel(call)
        key = _term_key(call)
        if channel.correction is None or key not in channel.correction.terms:
            raise ScpiError(-200)
        values = self.decode(call, 3)
        if channel.continuous or channel.ends is not None or len(values) != 2 * len(channel.correction.frequency):
            raise ScpiError(-221)
        channel.correction.terms[key] = values.astype(np.float32).astype(float).view(complex)

    @command("[SENSe#:]CORRection:CDATa?")
    def _read_term(self, call: Call) -> Reply:
        """Give one error term: the factory's, if the channel has no user calibration."""
        channel = self.channel(call)
        key = _term_key(call)
        name, receiver, _ = key
        if channel.correction is None and receiver:
            # The factory's error boxes lose nothing on the way out, so a path has the terms of its receiving port.
            of_port = {"load match": "source match", "transmission": "reflection"}.get(name, name)
            return self.encode(factory_terms(channel.frequency())[of_port][:, receiver - 1])
        if channel.correction is None or key not in channel.correction.terms:
            raise ScpiError(-200)
        return self.encode(channel.correction.terms[key])
