"""The stages of an R&S analyser's data flow, and the queries that read them.

UCData is raw. NCData has been through the factory calibration. SDATa has been through the whole channel, and
FDATa is that in the trace's display format.
"""

from functools import lru_cache

import numpy as np

from ..analyser.data_flow import NOT_A_NUMBER
from ..analyser.formats import SHARED_FORMATS, formatted
from ..analyser.settings import channel_setting, port_setting, stored_setting
from ..channel import Parameter, Trace, Wave
from ..devices import Z0, Complex, Real, delayed
from ..error_boxes import Boxes, SignalPath, smooth_boxes
from ..scpi import Call, Reply, ScpiError, command
from .channel import RohdeSchwarzChannel
from .state import RohdeSchwarzState

_WAVE_UNIT = np.sqrt(Z0)  # a single receiver reads in volts
_VOLTS_TO_ROOT_MILLIWATTS = np.sqrt(1e3 / Z0)
_FORMATS = (*SHARED_FORMATS, "ISMith", "COMPlex", "MAGNitude")
_SAME_FORMAT = {"COMP": "POL", "MAGN": "MLOG"}  # older names
_FACTORY_SEED = 99


def factory_terms(frequency: Real) -> dict[str, Complex]:
    """Return the factory calibration, which reaches only to the front panel.

    `frequency` is in Hz, shaped (points,).
    Returns the terms "directivity", "source match" and "reflection", each shaped (points, port).
    """
    boxes = _factory_boxes(np.asarray(frequency, float).tobytes())
    return {"directivity": boxes.directivity, "source match": boxes.match, "reflection": boxes.outward * boxes.inward}


@lru_cache(maxsize=2)  # every trace of a sweep needs them
def _factory_boxes(frequency: bytes) -> Boxes:
    return smooth_boxes(_FACTORY_SEED, np.frombuffer(frequency), SignalPath())


def _trace(channel: RohdeSchwarzChannel, name: str) -> Trace:
    if name not in channel.traces:
        raise ScpiError(-200)
    return channel.traces[name]


def _scaled(values: Complex, factor: Complex | float) -> Complex:
    """Missing values keep their mark."""
    return np.where(values.real == NOT_A_NUMBER, values, values * factor)


def _plane_shift(channel: RohdeSchwarzChannel, wave: Wave | None) -> float:
    """The delay that a port's offset adds to a wave: an incident one is later there, and an outgoing one sooner."""
    if wave is None:
        return 0.0
    delay = channel.delays[wave.port - 1]
    return delay if wave.kind == "a" else -delay


class Data(RohdeSchwarzState):
    """Computes and sends the data of each stage."""

    def receivers(self, channel: RohdeSchwarzChannel, drive: int, stage: str) -> tuple[Complex, Complex]:
        """Apply the factory calibration from NCD on."""
        a, b = channel.data[drive]
        waves_stay_raw = not self.capabilities.factory_corrects_waves and not self.cascade
        if stage == "UCD" or not channel.factory_corrected or (stage == "SDAT" and waves_stay_raw):
            return a, b
        factory = factory_terms(channel.frequency())
        outgoing = (b - factory["directivity"] * a) / factory["reflection"]
        incident = a + factory["source match"] * outgoing
        return incident, outgoing

    def terms_input(self, channel: RohdeSchwarzChannel, ports: list[int]) -> Complex:
        """Follow `cascade` and `switch_corrected`."""
        stage = "NCD" if self.cascade else "UCD"
        ratios = self.raw_matrix(channel, ports, stage, "b")
        if self.switch_corrected:
            return ratios @ np.linalg.inv(self.raw_matrix(channel, ports, stage, "a"))
        return ratios

    def complex_data(self, channel: RohdeSchwarzChannel, parameter: Parameter, stage: str) -> Complex:
        """Return a parameter's values.

        `stage`: where the data is read. The ports' offsets act on SDAT alone.

        Raises
        ------
        ScpiError
            If an S-parameter is asked for at UCD.
        """
        if parameter.is_s_parameter and stage == "UCD":
            raise ScpiError(-200)
        values = self.trace_data(channel, parameter, "NCD" if parameter.is_s_parameter else stage, _WAVE_UNIT)
        delay = _plane_shift(channel, parameter.numerator) - _plane_shift(channel, parameter.denominator)
        if stage == "SDAT" and delay:
            return _scaled(values, delayed(channel.frequency(), delay))
        return values

    def read_trace(self, channel: RohdeSchwarzChannel, name: str, stage: str) -> Real | Complex:
        """Return a trace's values. As FDAT, a single wave's logarithmic magnitude is in dBm.

        Raises
        ------
        ScpiError
            If there is no such trace, or it has no data at that stage.
        """
        trace = _trace(channel, name)
        if stage != "FDAT":
            return self.complex_data(channel, trace.parameter, stage)
        values = self.complex_data(channel, trace.parameter, "SDAT")
        if trace.parameter.denominator is None and trace.format == "MLOG":
            values = _scaled(values, _VOLTS_TO_ROOT_MILLIWATTS)
        return formatted(values, channel.frequency(), trace.format)

    _delay = port_setting("[SENSe#:]CORRection:EDELay#[:TIME]", "delays", lambda call: call.number(0, -1.0, 1.0))
    _factory_correction = channel_setting("[SENSe#:]CORRection:FACTory[:STATe]", "factory_corrected", Call.flag)
    _enhanced_wave_correction = stored_setting("[SENSe#:]CORRection:EWAVe[:STATe]", False, Call.flag)
    _receiver_power_correction = stored_setting("[SENSe#:]CORRection:POWer#:STATe", False, Call.flag)
    _deembedding = stored_setting("CALCulate#:TRANsform:VNETworks:SENDed:DEEMbedding#[:STATe]", False, Call.flag)
    _embedding = stored_setting("CALCulate#:TRANsform:VNETworks:SENDed:EMBedding#[:STATe]", False, Call.flag)

    @command("[SENSe#:]CORRection:OFFSet#:STATe", "[SENSe#:]CORRection:OFFSet#:STATe?")
    def _offset_state(self, call: Call) -> Reply:
        """Whether a port has an offset. OFF clears it, and ON does nothing."""
        delays = self.channel(call).delays
        index = self.port_index(call.suffixes[1])
        if call.is_query:
            return self.show(delays[index] != 0)
        if not call.flag():
            delays[index] = 0.0
        return None

    @command("CALCulate#:FORMat", "CALCulate#:FORMat?")
    def _trace_format(self, call: Call) -> Reply:
        """The display format of the channel's active trace."""
        channel = self.channel(call)
        trace = _trace(channel, channel.selected)
        if call.is_query:
            return trace.format
        chosen = call.choice(_FORMATS)
        trace.format = _SAME_FORMAT.get(chosen, chosen)
        return None

    @command("CALCulate#:DATA?")
    def _active_data(self, call: Call) -> Reply:
        """Give the data of the channel's active trace."""
        channel = self.channel(call)
        return self.encode(self.read_trace(channel, channel.selected, call.choice(self.capabilities.stages)))

    @command("CALCulate#:DATA:TRACe?")
    def _named_data(self, call: Call) -> Reply:
        """Give the data of a trace in any channel."""
        number, name = self.find_trace(call.string())
        return self.encode(self.read_trace(self.channels[number], name, call.choice(self.capabilities.stages, 1)))

    @command("CALCulate#:DATA:STIMulus?")
    def _axis(self, call: Call) -> Reply:
        """Give the channel's frequencies."""
        return self.encode(self.channel(call).frequency())
