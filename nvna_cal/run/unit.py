"""What a run keeps of its electronic calibration unit. The stored S-parameters are the kits of its ports."""

from dataclasses import field
from typing import Literal

from ..core.thru import Pair
from ..frozen import frozen
from ..kits.assignment import KitAssignment
from ..kits.kit import Standard

Warmth = Literal["warm", "cold", "hot", "unknown"]

UNIT = "unit"  # the kind of step, and what it connects to a port
THRU = "thru"
CONFIDENCE = "confidence"


@frozen
class UnitPort:
    """The side of a unit that one analyser port was measured on.

    Attributes
    ----------
    name : str
        What the unit calls that port, such as "A". It is empty until the port has been measured.
    connector : str
        Its connector according to the characterisation, or empty if that states none.
    temperature : float or None
        The unit's, in °C, if it reports one.
    warmth : {"warm", "cold", "hot", "unknown"}
        How the unit judged its own temperature.
    adapter : float or None
        The one-way delay, in seconds, of what was put between the unit and a cable that was bare when the run began.
    """

    name: str
    connector: str
    temperature: float | None
    warmth: Warmth
    adapter: float | None = None


@frozen
class UnitRecord:
    """The electronic unit of a run.

    Attributes
    ----------
    model, serial : str
        As the unit gives them.
    port_count : int
        How many ports it has.
    characterisation, date : str
        The name of the stored data that is used, and its date as the unit words it.
    other_characterisations : tuple of str
        The names of the others in its memory.
    ports : dict of int to UnitPort
        By analyser port.
    is_chosen : bool
        Whether the user named the characterisation.
    """

    model: str
    serial: str
    port_count: int
    characterisation: str
    date: str
    other_characterisations: tuple[str, ...] = ()
    ports: dict[int, UnitPort] = field(default_factory=dict)
    is_chosen: bool = True

    def __str__(self) -> str:
        dated = f" of {self.date}" if self.date else ""
        parts = [f"{self.model}, serial {self.serial}, characterisation {self.characterisation}{dated}"]
        for number, port in self.ports.items():
            if port.name:
                heat = "" if port.temperature is None else f" at {port.temperature:.1f} °C"
                parts.append(f"its port {port.name} on port {number}{heat}")
        return "; ".join(parts)


def stored_two_port(kits: KitAssignment, name: str, pair: Pair) -> Standard | None:
    """Find a unit's stored data for the state `name`, "thru" or "confidence", or None if it has none.

    Its port 1 faces the first of the `pair`, which is the lower one.
    """
    return next((each for each in kits.kits[pair[0]].standards if (each.name, each.ports) == (name, pair)), None)
