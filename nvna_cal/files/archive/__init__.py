"""The .nvcal file, which stores a run and its calibration."""

from .container import load, load_run, run_in
from .keeper import afresh, save, update
from .stored import Stored

__all__ = ["Stored", "afresh", "load", "load_run", "run_in", "save", "update"]
