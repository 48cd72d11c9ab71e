# The public names. lazy_loader reads this file to build __all__, so each is listed here alone.
from .bench.analyser import (
    Acquisition as Acquisition,
    Analyser as Analyser,
    Channel as Channel,
    PowerSensor as PowerSensor,
)
from .bench.checking import check as check
from .bench.discovery import connect as connect, connect_sensor as connect_sensor, connect_supply as connect_supply
from .bench.guided.calibrate import calibrate as calibrate
from .bench.installed_kits import pull_kit as pull_kit
from .bench.operator import Operator as Operator, Retake as Retake, Swap as Swap
from .bench.session.opening import acquire as acquire, measuring as measuring
from .bench.steps.step import Step as Step
from .bench.terms.pulling import pull as pull
from .bench.terms.pushing import push as push
from .bench.unit.unit import connect_unit as connect_unit
from .calibration.calibration import Calibration as Calibration, load as load
from .calibration.power_curve import save_power_sweeps as save_power_sweeps
from .calibration.power_curve_reader import read_power_sweeps as read_power_sweeps
from .calibration.solve.from_memory import sol as sol, solr as solr, solt as solt
from .calibration.solve.from_scikit import from_skrf as from_skrf
from .calibration.to_scikit import raw_network as raw_network, switch_terms as switch_terms
from .core.waves import Waves as Waves
from .devices.limits import Limits as Limits
from .devices.limits_file import load_limits as load_limits
from .devices.lot import Lot as Lot
from .errors import (
    CalibrationToolError as CalibrationToolError,
    CalibrationWarning as CalibrationWarning,
    InputError as InputError,
    InstrumentError as InstrumentError,
    RunStopped as RunStopped,
    SolveError as SolveError,
)
from .files.kits.loading import load_kit as load_kit
from .files.measurements.formats import read as read, write as write
from .findings import Finding as Finding
from .kits.kit import Kit as Kit
from .report.explaining import explain as explain
from .report.html import write_report as write_report
from .run.sweep import Segment as Segment, Sweep as Sweep
