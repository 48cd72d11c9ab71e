"""The one import that an instrument's driver needs.

`Analyser` and `Channel` are all that a calibration asks for. The other protocols are optional: the bench skips or
declines by name what a driver cannot do.
"""

from .bench.analyser import (
    Acquisition,
    Analyser,
    Channel,
    Link,
    ListingAnalyser,
    PowerSensor,
    Progress,
    Supply,
    TermChannel,
    TermKey,
    ToneChannel,
    no_progress,
    require_unused,
)
from .bench.capabilities import (
    AdjustableChannel,
    Assumption,
    DerivingAnalyser,
    GatedChannel,
    GuardedAnalyser,
    HarmonicChannel,
    HarmonicMode,
    InstalledKit,
    KitAnalyser,
    LimitedSourceAnalyser,
    MultiChannelAnalyser,
    PowerReportingAnalyser,
    SelectiveChannel,
    SelfTestingChannel,
    SnapshotAnalyser,
    StatusChannel,
)
from .bench.gate import silent_channel
from .bench.rf_switch import LEFT_OFF, RfSwitch, switched_off_by_another
from .bench.storing import (
    ChannelTrial,
    FactoryChannel,
    NotingChannel,
    ProvingChannel,
    PullingAnalyser,
    SParameters,
    StoredCalibration,
    checksum_of,
)
from .bench.unit.driver import Characterisation, Path, PowerLimits, UnitDriver
from .core.arrays import Complex, Real, zeros
from .core.grid import describe, same_grid
from .core.waves import Origin, Waves
from .errors import CalibrationWarning, InputError, InstrumentError, LinkError, warn
from .findings import Finding
from .interruptions import uninterrupted
from .kits.circuit import Circuit
from .kits.data_sheet import COEFFICIENTS, decibels_per_loss
from .kits.kit import Gender, Kit, Standard
from .kits.table import Table
from .run import power
from .run.harmonics import HarmonicReading, HarmonicSweep
from .run.sweep import SAME_LEVEL, Segment, Spacing, Sweep, SweepOptions, has_segment_power, rounds_to
from .run.unit import Warmth
from .units import SPEED_OF_LIGHT, hertz, listed, ports_named

__all__ = [
    "COEFFICIENTS",
    "LEFT_OFF",
    "SAME_LEVEL",
    "SPEED_OF_LIGHT",
    "Acquisition",
    "AdjustableChannel",
    "Analyser",
    "Assumption",
    "CalibrationWarning",
    "Channel",
    "ChannelTrial",
    "Characterisation",
    "Circuit",
    "Complex",
    "DerivingAnalyser",
    "FactoryChannel",
    "Finding",
    "GatedChannel",
    "Gender",
    "GuardedAnalyser",
    "HarmonicChannel",
    "HarmonicMode",
    "HarmonicReading",
    "HarmonicSweep",
    "InputError",
    "InstalledKit",
    "InstrumentError",
    "Kit",
    "KitAnalyser",
    "LimitedSourceAnalyser",
    "Link",
    "LinkError",
    "ListingAnalyser",
    "MultiChannelAnalyser",
    "NotingChannel",
    "Origin",
    "Path",
    "PowerLimits",
    "PowerReportingAnalyser",
    "PowerSensor",
    "Progress",
    "ProvingChannel",
    "PullingAnalyser",
    "Real",
    "RfSwitch",
    "SParameters",
    "Segment",
    "SelectiveChannel",
    "SelfTestingChannel",
    "SnapshotAnalyser",
    "Spacing",
    "Standard",
    "StatusChannel",
    "StoredCalibration",
    "Supply",
    "Sweep",
    "SweepOptions",
    "Table",
    "TermChannel",
    "TermKey",
    "ToneChannel",
    "UnitDriver",
    "Warmth",
    "Waves",
    "checksum_of",
    "decibels_per_loss",
    "describe",
    "has_segment_power",
    "hertz",
    "listed",
    "no_progress",
    "ports_named",
    "power",
    "require_unused",
    "rounds_to",
    "same_grid",
    "silent_channel",
    "switched_off_by_another",
    "uninterrupted",
    "warn",
    "zeros",
]
