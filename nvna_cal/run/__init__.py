"""A calibration run: its plan, its readings and the laboratory's record, and its solution."""

from .history import Record
from .plan import Plan
from .readings import Reading, Readings
from .run import Run

__all__ = ["Plan", "Reading", "Readings", "Record", "Run"]
