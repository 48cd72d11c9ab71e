"""Calibrate vector network analysers with SOLR, SOLT or SOL."""

from importlib import import_module
from typing import TYPE_CHECKING

from .errors import CalibrationToolError, CalibrationWarning, InputError, InstrumentError, RunStopped, SolveError

if TYPE_CHECKING:
    from .bench.analyser import Acquisition, Analyser, Channel, PowerSensor
    from .bench.discovery import connect, connect_sensor
    from .bench.guided import calibrate
    from .bench.measure import acquire
    from .bench.operator import Operator, Retake, Swap
    from .bench.plan import Step
    from .bench.pushing import push
    from .calibration.calibration import Calibration, load
    from .calibration.solvers import sol, solr, solt
    from .checks.finding import Finding
    from .core.sweep import Segment, Sweep
    from .core.waves import Waves
    from .files.kits import load_kit
    from .files.measurement import read, write
    from .kits.kit import Kit

# Loaded on first use, so that "nvna-cal --help" does not wait for numpy and scikit-rf.
_HOMES = {
    "bench.analyser": ("Acquisition", "Analyser", "Channel", "PowerSensor"),
    "bench.discovery": ("connect", "connect_sensor"),
    "bench.guided": ("calibrate",),
    "bench.measure": ("acquire",),
    "bench.operator": ("Operator", "Retake", "Swap"),
    "bench.plan": ("Step",),
    "bench.pushing": ("push",),
    "calibration.calibration": ("Calibration", "load"),
    "calibration.solvers": ("sol", "solr", "solt"),
    "checks.finding": ("Finding",),
    "core.sweep": ("Segment", "Sweep"),
    "core.waves": ("Waves",),
    "files.kits": ("load_kit",),
    "files.measurement": ("read", "write"),
    "kits.kit": ("Kit",),
}

__all__ = [
    "Acquisition", "Analyser", "Calibration", "CalibrationToolError", "CalibrationWarning", "Channel", "Finding",
    "InputError", "InstrumentError", "Kit", "Operator", "PowerSensor", "Retake", "RunStopped", "Segment", "SolveError",
    "Step", "Swap", "Sweep", "Waves", "acquire", "calibrate", "connect", "connect_sensor", "load", "load_kit", "push",
    "read", "sol", "solr", "solt", "write",
]  # fmt: skip

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f".{home}", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
