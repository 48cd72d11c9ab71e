"""An R&S ZNA, ZNB, ZND, ZNL or ZVA, joined from one class for each job."""

from .cal_units import CalUnitCommands
from .calibration import Calibration
from .configuration import Configuration
from .conversion import Conversion
from .correction_status import CorrectionStatus
from .display import Display
from .files import Files
from .groups import Groups
from .kits import Kits
from .levels import LevelCommands
from .rf_path import RfPath
from .stimulus import StimulusCommands
from .system import System
from .traces import Traces
from .triggers import Triggers


class RohdeSchwarz(
    CalUnitCommands,
    Calibration,
    Configuration,
    Conversion,
    CorrectionStatus,
    Display,
    Files,
    Groups,
    Kits,
    LevelCommands,
    RfPath,
    StimulusCommands,
    System,
    Traces,
    Triggers,
):
    """A simulated R&S analyser. `RohdeSchwarzState` describes its arguments."""
