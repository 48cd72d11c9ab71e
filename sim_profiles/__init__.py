"""pyvisa-sim profiles, for testing automation without a socket."""

from pathlib import Path

from nvna_cal.errors import InputError

__all__ = ["ADDRESS", "library"]

ADDRESS = "TCPIP0::localhost::hislip0::INSTR"


def library(name: str) -> str:
    """The `visa_library` for "pnax", "zna", "u2000" or "nrp". Each has its instrument at ADDRESS."""
    profiles = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.yaml"))}
    if name not in profiles:
        raise InputError(f"There is no profile {name!r}. Choose from {', '.join(profiles)}.")
    return f"{profiles[name]}@sim"
