"""The state of a Keysight analyser, on which the commands in this folder act."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from ..analyser import Analyser
from ..channel import LEAKAGE, Channel, Trace, s_parameter
from ..correction import Correction
from ..devices import Complex, Real
from ..error_boxes import ALL_PORTS, PORTS
from ..kits import KITS
from ..physics import Bench
from ..scpi import ScpiError
from .models import Series, series_of

NO_TRACE = (106, "Requested measurement not found")
_FIRST_TRACE = "CH1_S11_1"


def quoted(items: Iterable[object]) -> str:
    """Return `items` as Keysight sends a list: in one string, with commas between them."""
    return '"' + ",".join(map(str, items)) + '"'


@dataclass
class KeysightTrace(Trace):
    """A trace with what only its display needs.

    Attributes
    ----------
    delay : float
        The electrical delay, in seconds.
    markers : dict
        The frequency in Hz of each marker that is on, by its number.
    discrete_markers : set of int
        The markers that keep to the measured points.
    """

    delay: float = 0.0
    markers: dict[int, float] = field(default_factory=dict)
    discrete_markers: set[int] = field(default_factory=set)


@dataclass
class OffsetRange:
    """A range of the frequency offset mode: whether it `is_coupled` to the sweep, or else its `spacing` and `cw`."""

    is_coupled: bool = True
    spacing: str = "LIN"
    cw: float = 1e9


@dataclass
class GlobalSource:
    """A port that `is_global` and `is_on` sends its own `power` in dBm, whatever a channel says."""

    is_global: bool = False
    is_on: bool = False
    ignores_rf_off: bool = False
    power: float = -5.0
    frequency: float = 1e9


@dataclass
class KeysightChannel(Channel):
    """A channel with the settings that only Keysight has.

    Attributes
    ----------
    triggered_mode : {"SING", "GRO"}
        The sweep mode that started the last triggered sweep.
    factory_correction : {"AUTO", "OFF"}
        On models that have it.
    gain_ranging : bool
        On models that have it.
    receiver_gain : dict
        "Auto", "Low" or "High" by driving port and receiving port, where it has been set.
    automatic_attenuation : list of bool
        For each port, whether its source attenuator follows the power.
    slope, slope_on : float, bool
        The rise of the power with frequency in dB/GHz, and whether it is applied.
    source_mode : list of str
        For each port, whether its source is ON, OFF, or on when a trace needs it (AUTO).
    offset_on, offset_ranges : bool, dict
        Whether the frequency offset mode is on, and its ranges by name.
    measurement_class : str
        Its name. Every class measures as "Standard" does.
    dwell, stated_time : float
        The wait at each point, and the sweep time that was set or 0, in seconds.
    dc_sources : set of str
        The names of the DC sources that are on.
    """

    triggered_mode: str = "SING"
    factory_correction: str = "AUTO"
    gain_ranging: bool = True
    receiver_gain: dict[tuple[int, int], str] = field(default_factory=dict)
    automatic_attenuation: list[bool] = field(default_factory=lambda: [True] * PORTS)
    slope: float = 0.0
    slope_on: bool = False
    measurement_class: str = "Standard"
    dwell: float = 0.0
    stated_time: float = 0.0
    source_mode: list[str] = field(default_factory=lambda: ["AUTO"] * PORTS)
    dc_sources: set[str] = field(default_factory=set)
    offset_on: bool = False
    offset_ranges: dict[str, OffsetRange] = field(
        default_factory=lambda: {name: OffsetRange() for name in ("Source", "Receivers", "Source2")}
    )

    def fixed_sources(self) -> dict[int, float]:
        """The first source feeds ports 1 and 2, and the second ports 3 and 4."""
        ranges = {port: self.offset_ranges["Source" if port <= 2 else "Source2"] for port in ALL_PORTS}
        fixed = {port: each.cw for port, each in ranges.items() if not each.is_coupled and each.spacing == "CW"}
        return fixed if self.offset_on else {}

    def distinct_source_levels(self, port: int) -> list[float]:
        """A source that is switched off only leaks."""
        leakage = LEAKAGE if self.source_mode[port - 1] == "OFF" else 0.0
        return [level + leakage for level in super().distinct_source_levels(port)]

    def sweep_time(self) -> float:
        """Add the dwell time, and keep to a longer time that was set."""
        return max(super().sweep_time() + self.dwell * len(self.frequency()), self.stated_time)

    def source_levels(self, port: int) -> Real:
        """Add the slope, which counts from 0 Hz."""
        if self.slope_on:
            return super().source_levels(port) + self.slope * self.frequency() / 1e9
        return super().source_levels(port)

    def highest_source_level(self, port: int) -> float:
        """Take the slope into account."""
        return float(self.source_levels(port).max()) if self.slope_on else super().highest_source_level(port)


@dataclass(kw_only=True)
class CalSet(Correction):
    """Error terms, with what a Cal Set keeps beside them.

    Attributes
    ----------
    settings : dict
        The stimulus and the attenuators of the channel in which it was made, by the channel's attribute.
    receiver_terms : dict
        The response tracking of single receivers, by their names. It is stored, but not applied.
    description : str
        The user's text.
    """

    settings: dict[str, object]
    receiver_terms: dict[str, Complex] = field(default_factory=dict)
    description: str = ""


class KeysightState(Analyser[KeysightChannel]):
    """What a Keysight analyser keeps beside its channels.

    `model`: such as "N5245B". See `models.SERIES`.

    Attributes
    ----------
    numbers : dict
        Each trace's measurement number, by its name.
    windows : dict
        By window number, the name of the trace at each place in the window.
    active : str
        The name of the active trace, or "".
    held_channels : list of int
        The channels that SYSTem:CHANnels:HOLD has stopped.
    cal_sets, saved_cal_sets : dict
        By name, each Cal Set as it is being edited, and as it was last saved.
    kits : list of SimulatedKit
        The installed calibration kits.
    files : dict
        The content of each exported file, by its path.
    remote_drive_access : bool
        Whether files can be fetched and deleted. A real analyser is delivered with this off.
    reports_overloads : bool
        The preference that puts receiver overloads into the error queue. A preset leaves it.
    global_sources : dict of int to GlobalSource
        By source port. A preset leaves them.
    modules : dict of str to int
        How many switch and amplifier modules of each kind, such as "M9161", a PXI or Streamline model controls.
    """

    capabilities: Series
    channel_type = KeysightChannel
    signed = True
    new_segment_is_on = False
    no_channel = ScpiError(122, "Channel not found")

    def __init__(self, bench: Bench, model: str, serial: str):
        super().__init__(bench, series_of(model))
        self.model = model
        self.kits = list(KITS)
        self.files: dict[str, bytes] = {}
        self.remote_drive_access = True
        self.reports_overloads = True
        self.global_sources = {port: GlobalSource() for port in range(1, PORTS + 2)}  # the last is Port 1 Src2
        self.modules: dict[str, int] = {}
        self.identity = f"{self.capabilities.maker},{model},{serial},{self.capabilities.firmware}"
        self.cal_sets: dict[str, CalSet] = {}
        self.saved_cal_sets: dict[str, CalSet] = {}

    def preset(self) -> None:
        """Also show S11 in window 1, and trigger internally. Cal Sets are kept."""
        super().preset()
        self.trigger_source = "IMM"
        self.trigger_scope = "ALL"
        self.channels_coupled = False
        self.interface_control = False
        self.test_set_control = False
        self.snp_format = "AUTO"
        self.held_channels: list[int] = []
        self.channels[1].traces[_FIRST_TRACE] = KeysightTrace(s_parameter(1, 1))
        self.channels[1].selected = _FIRST_TRACE
        self.numbers = {_FIRST_TRACE: 1}
        self.windows = {1: {1: _FIRST_TRACE}}
        self.active = _FIRST_TRACE

    def selected_name(self, channel: Channel) -> str:
        """Return the name of the selected trace of `channel`, or raise ScpiError 103."""
        if not channel.selected:
            raise ScpiError(103, "CALC measurement selection set to none")
        return channel.selected
