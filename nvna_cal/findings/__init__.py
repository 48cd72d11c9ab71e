"""The one kind of finding, the table of its codes, and the verdict. Every other package may import this one."""

from .codes import CODES
from .finding import (
    Finding,
    Severity,
    Verdict,
    about,
    at_ports,
    errors,
    faults,
    leave_sign_open,
    tallied,
    thru_suspects,
    verdict,
    worst_first,
)
from .kind import Blames, Check, Kind, Repair

__all__ = [
    "CODES",
    "Blames",
    "Check",
    "Finding",
    "Kind",
    "Repair",
    "Severity",
    "Verdict",
    "about",
    "at_ports",
    "errors",
    "faults",
    "leave_sign_open",
    "tallied",
    "thru_suspects",
    "verdict",
    "worst_first",
]
