"""The one kind of finding, the table of its codes, and the verdict. Every other package may import this one."""

from .codes import CODES
from .finding import Finding, Severity, at_ports, errors, faults, thru_suspects, worst_first
from .kind import Check, Kind, Repair
from .verdict import Verdict, verdict

__all__ = [
    "CODES",
    "Check",
    "Finding",
    "Kind",
    "Repair",
    "Severity",
    "Verdict",
    "at_ports",
    "errors",
    "faults",
    "thru_suspects",
    "verdict",
    "worst_first",
]
