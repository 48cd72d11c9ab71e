"""A step of a run, and all that its kind has to answer.

A `Step` is plain data for the operator. Its kind answers what differs between steps, so no module outside this folder
compares `step.kind`. A new kind of step is one subclass of `StepKind`, with its place in `kinds.KINDS`.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

from ...core.waves import Waves
from ...frozen import frozen
from ...run import Plan, Run
from ...run.run import Need
from .. import simulated
from ..analyser import Analyser, Progress
from .equipment import Equipment
from .review import Review


@frozen
class Step:
    """One connection that an operator is asked to make.

    Attributes
    ----------
    kind : str
        "reflect" or "thru", and with a power sensor also "zero" and "power". A run with a comb adds
        "comb-reflection", "comb", "comb-other-port", "comb-as-device" and "drive". With an electronic unit, "unit"
        takes the place of the reflects and thrus. A run that names such a standard adds "offset_load", or a
        "sliding_load" for each position, whose connections are "sliding_load_1", "sliding_load_2" and so on.
        A cross-check adds "cross-check", and a check may ask for "device".
    connections : dict of int to str
        What goes on each port: a standard's name, "thru", "unit", "sensor", "comb", "idle comb",
        "comb input", "device", or "shorted thru" for the thru with a short on its free end.
    title : str
        A few words for a list of steps, such as "female short on port 1".
    instruction : str
        What to do, as a sentence without its full stop.
    number : int
        The step's place in the run, from 1.
    total : int
        How many steps the run has.
    """

    kind: str
    connections: dict[int, str]
    title: str
    instruction: str
    number: int = 0
    total: int = 0

    @property
    def ports(self) -> tuple[int, ...]:
        """The analyser ports that something is connected to."""
        return tuple(self.connections)

    @property
    def _needs(self) -> list[Need]:
        """The readings that the step gives, in the order in which it takes them."""
        if self.kind == "thru":
            first, second = self.ports
            return [Need("thrus", (first, second))]
        if self.kind in ("zero", "power"):  # zeroing leaves no reading of its own
            return [Need("power")]
        return [Need("reflects", connection) for connection in self.connections.items()]

    def is_done(self, run: Run) -> bool:
        """Tell whether a run already holds this step's reading.

        Parameters
        ----------
        run : Run
            The run as the operator was last handed it.
        """
        return all(need.met_by(run.readings) is not None for need in self._needs)

    def __str__(self) -> str:
        return f"Step {self.number} of {self.total}: {self.title}"


def takes_reflects(step: Step) -> bool:
    """Tell whether a `step` reads a reflect standard, from a kit or inside a unit."""
    return any(need.field == "reflects" for need in step._needs)


class StepKind(ABC):
    """Everything that differs from one kind of step to another."""

    # What the operator is offered, and is told during and after the step.
    verb, doing, done = "measure", "Measuring…", "Measured and saved."
    # Whether the ports may be swept while the operator is still connecting. That suits passive standards only.
    allows_live_sweeps = False
    # Whether it is a plain thru, whose trace shows transmission and through which a push can be proved.
    is_thru = False
    # Whether an external generator of harmonic sweeps has its RF on.
    is_driven = False
    # Whether it goes through several readings by itself, and saves each.
    is_automatic = False

    @abstractmethod
    def steps(self, plan: Plan) -> Iterator[Step]:
        """Yield the steps of this kind that `plan` needs, without their numbers."""

    @abstractmethod
    def take(self, step: Step, run: Run, equipment: Equipment, progress: Progress) -> Iterator[Run]:
        """Measure what the operator has connected, and yield the run whenever there is more to save."""

    def wiring(self, plan: Plan) -> Sequence[str]:
        """Return the sentences on what steps of this kind need wired before the run begins."""
        return ()

    def is_waiting(self, step: Step, run: Run, equipment: Equipment) -> bool:
        """Tell whether `step` has still to be taken."""
        return not step.is_done(run)

    def taken_at(self, step: Step, run: Run) -> datetime | None:
        """Return when `step` was measured, if that is known."""
        reading = step._needs[-1].met_by(run.readings)
        return reading.taken if reading else None

    def figures(self, step: Step, review: Review) -> str:
        """Return one line of figures about what `step` has measured, or "" if there are none."""
        return ""

    def trace(self, step: Step, run: Run) -> Waves | None:
        """Return what `step` has measured as one sweep of its ports, or None if that is not worth drawing."""
        return None

    def simulate(self, step: Step, plan: Plan, simulator: Analyser) -> None:
        """Make the connections of `step` on a simulated bench."""
        for port, name in step.connections.items():
            simulated.connect_device(simulator, name, [port])

    def end_simulating(self, plan: Plan, simulator: Analyser) -> None:  # noqa: B027
        """Switch off whatever `simulate` has switched on."""


def with_readings(run: Run, **taken: Any) -> Run:
    """Return a `run` whose readings have these fields anew."""
    return replace(run, readings=replace(run.readings, **taken))
