"""The .nvcal file, which stores a run and its calibration."""

from .container import load, load_run, run_in
from .keeper import as_it_stands, is_of_older_format, keep_copy, merged, save, update
from .manifest import Stored

__all__ = [
    "Stored",
    "as_it_stands",
    "is_of_older_format",
    "keep_copy",
    "load",
    "load_run",
    "merged",
    "run_in",
    "save",
    "update",
]
