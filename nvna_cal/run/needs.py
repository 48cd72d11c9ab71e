"""The one list of the readings that a plan needs. Both a run and its steps tell from it what is missing."""

from typing import NamedTuple

from ..core.thru import Pair
from . import comb
from .harmonics import HarmonicRepeats
from .plan import Plan
from .readings import PowerReading, Reading, Readings


class Need(NamedTuple):
    """A reading that is needed: the `field` of `Readings` that holds it, and its `key` if that is a dict."""

    field: str
    key: tuple[int, str] | Pair | str | None = None

    def met_by(self, readings: Readings) -> Reading | PowerReading | HarmonicRepeats | None:
        """Return that reading, or None if it has not been taken."""
        held = getattr(readings, self.field)
        reading: Reading | PowerReading | HarmonicRepeats | None = held if self.key is None else held.get(self.key)
        return reading


def needs_of(plan: Plan) -> dict[Need, str]:
    """Return every reading that a `plan` needs, with a few words for it."""
    needs = {Need("reflects", (port, name)): f"{name} on port {port}" for port, name in plan.reflects}
    if plan.power_port:
        needs[Need("power")] = f"power sensor on port {plan.power_port}"
    needs |= {Need("thrus", (p, q)): f"thru between ports {p} and {q}" for p, q in plan.pairs}
    needs |= {Need("far_shorts", ends): f"short behind the thru on port {ends[0]}" for ends in plan.far_shorts}
    if plan.comb:
        keys = [plan.comb.key(kind, sweep) for kind in comb.connections(plan) for sweep in comb.sweeps_in(plan, kind)]
        needs |= {Need("harmonics", key): f"step {key!r}" for key in keys}
    return needs
