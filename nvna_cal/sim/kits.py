"""The calibration kits that are installed on the simulated analysers, in SI units."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class SimulatedStandard:
    """One standard.

    Attributes
    ----------
    kind : {"open", "short", "load", "sliding load", "thru"}
    genders : str
        "M" or "F" for each of its ports.
    delay, loss : float
        Of its offset, in s and Ω/s.
    polynomial : tuple of float
        C0 to C3 of an open, or L0 to L3 of a short.
    ports : tuple of int
        The analyser ports that it is bound to, which only R&S has.
    is_table : bool
        Whether it is defined by S-parameters, which no reply gives.
    """

    kind: str
    genders: str
    delay: float = 0.0
    loss: float = 0.0
    polynomial: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)
    label: str = ""
    lowest: float = 0.0
    ports: tuple[int, ...] = ()
    is_table: bool = False


@dataclass(frozen=True)
class SimulatedKit:
    """A kit for a `connector`, up to the frequency `highest` in Hz. Only R&S has the `label`."""

    name: str
    connector: str
    highest: float
    standards: tuple[SimulatedStandard, ...]
    label: str = ""


def _in_both_genders(*reflects: SimulatedStandard) -> tuple[SimulatedStandard, ...]:
    return tuple(replace(each, genders=gender) for each in reflects for gender in "MF")


_LOAD = SimulatedStandard("load", "M")
_FLUSH = SimulatedStandard("thru", "MF")
_REFLECTS_35 = _in_both_genders(
    SimulatedStandard("open", "M", 29.243e-12, 2.2e9, (49.433e-15, -310.13e-27, 23.168e-36, -0.15966e-45)),
    SimulatedStandard("short", "M", 31.785e-12, 2.36e9, (2.0765e-12, -108.54e-24, 2.1705e-33, -0.01e-42)),
    _LOAD,
)
_REFLECTS_24 = _in_both_genders(
    SimulatedStandard("open", "M", 20.837e-12, 3.23e9, (29.72e-15, 165.78e-27, -3.5385e-36, 0.071e-45)),
    SimulatedStandard("short", "M", 22.548e-12, 3.554e9, (2.1636e-12, -146.35e-24, 4.0443e-33, -0.0363e-42)),
    _LOAD,
)
_OPEN_N = SimulatedStandard("open", "M", 40.856e-12, 0.93e9, (89.939e-15, 2536.8e-27, -264.99e-36, 13.4e-45))
_SHORT_N = SimulatedStandard("short", "M", 45.955e-12, 1.087e9, (3.3998e-12, -496.4808e-24, 34.8314e-33, -0.7847e-42))
_REFLECTS_N = (_OPEN_N, replace(_OPEN_N, genders="F", delay=41.17e-12), *_in_both_genders(_SHORT_N, _LOAD))
_TABLES = _in_both_genders(*(SimulatedStandard(kind, "M", lowest=300e3, is_table=True) for kind in ("open", "short")))
_TABLE_LOADS = _in_both_genders(replace(_LOAD, lowest=300e3, is_table=True))

KITS = (
    SimulatedKit(
        "85052D", "3.5 mm", 26.5e9, (*_REFLECTS_35, _FLUSH, SimulatedStandard("thru", "MM", 94.75e-12, 2.51e9))
    ),
    SimulatedKit("85056A", "2.4 mm", 50e9, (*_REFLECTS_24, _FLUSH)),  # the standards on the bench
    SimulatedKit("85032F", "N 50 Ohm", 9e9, (*_REFLECTS_N, _FLUSH)),
    SimulatedKit("Measured loads", "3.5 mm", 8e9, (*_REFLECTS_35[:4], *_TABLE_LOADS)),
    SimulatedKit("Measured kit", "3.5 mm", 8e9, (*_TABLES, *_TABLE_LOADS), label="101234"),
)
IDEAL_STANDARDS = (*_in_both_genders(SimulatedStandard("open", "M"), SimulatedStandard("short", "M"), _LOAD), _FLUSH)
