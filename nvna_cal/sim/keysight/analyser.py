"""A Keysight PNA-X, or another model with its command set, joined from one class for each job."""

from .correction_status import CorrectionStatus
from .display import Display
from .ecal import ECalCommands
from .external import ExternalEquipment
from .frequency_offset import FrequencyOffset
from .kits import Kits
from .levels import LevelCommands
from .markers import Markers
from .signal_path import SignalPathCommands
from .stimulus import StimulusCommands
from .system import System
from .triggers import Triggers


class PNA(
    CorrectionStatus,
    Display,
    ECalCommands,
    ExternalEquipment,
    FrequencyOffset,
    Kits,
    LevelCommands,
    Markers,
    SignalPathCommands,
    StimulusCommands,
    System,
    Triggers,
):
    """A simulated Keysight analyser. `KeysightState` describes its arguments."""
