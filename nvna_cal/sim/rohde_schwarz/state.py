"""The state of an R&S analyser, on which the commands in this folder act."""

from collections.abc import Iterable
from itertools import count

from ..analyser import Analyser
from ..analyser.data_flow import NOT_A_NUMBER
from ..channel import Parameter, s_parameter
from ..error_boxes import PORTS
from ..kits import IDEAL_STANDARDS, KITS, SimulatedKit
from ..physics import Bench
from ..scpi import Call, ScpiError
from .channel import NumberedTrace, RohdeSchwarzChannel, UserCalibration
from .models import Model, model_of

HOME = r"C:\Users\Public\Documents\Rohde-Schwarz\Vna"
POOL = HOME + r"\Calibration\Data"


def quoted(items: Iterable[object]) -> str:
    """Return `items` as R&S sends a list: in one string, with commas between them."""
    return "'" + ",".join(map(str, items)) + "'"


class RohdeSchwarzState(Analyser[RohdeSchwarzChannel]):
    """What an R&S analyser keeps beside its channels.

    The manuals leave some behaviour open. The attributes from `cascade` on choose between the two readings of each.

    Attributes
    ----------
    active : int
        The active channel.
    attenuated_ports : set of int
        The ports that have a receiver attenuator, each of which is an option.
    cal_sets : dict
        The calibration pool, by file name.
    kits : list of SimulatedKit
        The installed calibration kits.
    conversion_fitted : bool
        Whether it has option K4, for frequency conversion.
    reference_connected : bool
        Whether a signal arrives at the input for an external frequency reference.
    on_gpib : bool
        Whether messages arrive as over GPIB, where a line feed can end one even inside a binary block.
    tab : str
        The kind of a ZNL's active set-up: "VNA", or "SAN" for a spectrum analyser.
    cascade : bool
        Whether pushed terms follow the factory calibration instead of replacing it.
    switch_corrected : bool
        Whether pushed terms act on B·A⁻¹ instead of on plain ratios.
    correction_on_without_calibration : bool
        Whether a new channel's switches for its calibration and its source power calibration read 1.
    source_attenuators_fitted : bool
        If not, they read 0 dB and refuse to be set.
    obeys_abort : bool
        Whether ABORt ends a sweep, or is accepted and ignored.
    defers_selection : bool
        Whether a trace becomes the active one only at the end of the message that selects it.
    emulation_changes_identity : bool
        Whether *IDN? names the emulated analyser.
    measures_idle_reference : bool
        If not, a trace of the a-wave of a port that does not drive is refused.
    """

    capabilities: Model
    channel_type = RohdeSchwarzChannel
    spacings = (*Analyser.spacings, "POINt")
    before_first_sweep = NOT_A_NUMBER
    continues_after_error = True

    def __init__(self, bench: Bench, family: str, serial: str, model_name: str | None = None):
        model = model_of(family, model_name)
        self.language = "SCPI"
        self.correction_on_without_calibration = False
        super().__init__(bench, model)
        self.family = family
        self.identity = f"{model.maker},{model.name},{serial},{model.firmware}"
        self.directory = HOME + r"\Traces"
        self.folders: dict[str, dict[str, bytes]] = {}  # those that a client has made, with their files
        self.cal_unit_address = ""
        self.attenuated_ports = set(range(1, model.ports + 1)) if model.has_receiver_attenuators else set()
        self.cal_sets: dict[str, UserCalibration] = {}
        self.kits = [SimulatedKit("3.5 mm Ideal Kit", "3.5 mm", 1e12, IDEAL_STANDARDS), *KITS]
        self.files_beside_pool: dict[str, bytes] = {}
        self.calibrates_all_channels = False
        self.several_calibration_types = False
        self.gpib_terminator = "LFE"
        self.reference_connected = True
        self.conversion_fitted = model.has_conversion
        self.on_gpib = False
        self.tab = "VNA"
        self.cascade = False
        self.switch_corrected = False
        self.source_attenuators_fitted = True
        self.obeys_abort = True
        self.defers_selection = False
        self.deferred_selections: list[tuple[RohdeSchwarzChannel, str]] = []
        self.emulation_changes_identity = False
        self.measures_idle_reference = True

    def default_byte_order(self) -> str:
        """It is little-endian, except while a PNA or an HP analyser is emulated."""
        return "NORM" if self.language.startswith(("PNA", "HP")) else "SWAP"

    def preset(self) -> None:
        """Also measure S21. The calibration pool and the remote language are kept."""
        super().preset()
        self.scope = "ALL"
        self.reference = "INT"
        self.reference_frequency = 10e6
        self.add_trace(1, "Trc1", s_parameter(2, 1))

    def new_channel(self) -> RohdeSchwarzChannel:
        """Where the channels share their sweep mode, a new one takes it too."""
        channel = super().new_channel()
        channel.receives_where_it_sends = self.capabilities.name.startswith("ZNB")
        channel.correcting = self.correction_on_without_calibration
        channel.source_corrected = [self.correction_on_without_calibration] * PORTS
        if self.capabilities.shares_sweep_mode:
            channel.continuous = all(other.continuous for other in self.channels.values())
        return channel

    def port_index(self, port: int) -> int:
        """A compact model has fewer ports than the bench."""
        if port > self.capabilities.ports:
            raise ScpiError(-114)
        return super().port_index(port)

    def measurable(self, parameter: Parameter) -> Parameter:
        """Return `parameter`, or raise an ScpiError if this unit lacks a source or a receiver for it."""
        for wave in filter(None, (parameter.numerator, parameter.denominator)):
            if wave.port > self.capabilities.ports or wave.drive > self.capabilities.sources:
                raise ScpiError(-222)
            if wave.kind == "a" and wave.port != wave.drive and not self.measures_idle_reference:
                raise ScpiError(-151)
        return parameter

    def swept_channel(self, call: Call) -> RohdeSchwarzChannel:
        """A channel in CW mode has no start or stop."""
        channel = self.channel(call)
        if channel.is_cw():
            raise ScpiError(-221)
        return channel

    def channel_name(self, number: int) -> str:
        """Return the name of the channel with this `number`, which need not exist yet."""
        if number in self.channels and self.channels[number].name:
            return self.channels[number].name
        return f"Ch{number}"

    def find_trace(self, name: str) -> tuple[int, str]:
        """Return the channel number and own spelling of the trace `name`, or raise ScpiError -151."""
        for number, channel in self.channels.items():
            if known := channel.find_trace(name):
                return number, known
        raise ScpiError(-151)

    def trace_names(self) -> dict[int, str]:
        """Return the names of all channels' traces, by trace number."""
        return {
            trace.number: name
            for channel in self.channels.values()
            for name, trace in channel.traces.items()
            if isinstance(trace, NumberedTrace)
        }

    def add_trace(self, number: int, name: str, parameter: Parameter) -> None:
        """Make a trace, and make it and its channel the active ones.

        `number`: the channel. A missing one is made with the factory settings.
        `name`: the trace's name. It replaces a trace of that name in the same channel.

        Raises
        ------
        ScpiError
            If another channel has a trace of that name, or the unit cannot measure the parameter.
        """
        self.measurable(parameter)
        if any(other.find_trace(name) for key, other in self.channels.items() if key != number):
            raise ScpiError(-221)
        channel = self.channels.setdefault(number, self.new_channel())
        channel.traces.pop(channel.find_trace(name), None)
        taken = self.trace_names()
        channel.traces[name] = NumberedTrace(parameter, number=next(free for free in count(1) if free not in taken))
        channel.selected = name
        self.active = number
