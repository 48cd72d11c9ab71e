"""What a person is offered at each point of a run, whether at a terminal or on a page."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError, InstrumentError, RunStopped
from ..findings import Finding, errors
from ..run import Run
from ..run.lab_record import now
from ..run.plan import LONGEST_DELAY
from ..run.unit import UNIT
from ..units import SECONDS, duration, parse_quantity, ports_named
from .operator import Answer, Retake
from .repairs import likeliest_step, possible_swaps
from .steps.kinds import KINDS, Step

ENTER = ""
SWAP_CAUTION = "Swap only if you know the port: a swap on the wrong one hides the fault for good."


@dataclass(frozen=True)
class Choice:
    """One thing that the operator can do.

    Attributes
    ----------
    key : str
        What is typed before Enter, which is nothing for `ENTER`.
    label : str
        A few words for a line of choices, or a button.
    answer : Retake, Swap, GiveDelay or None
        What the sequencer is told.
    """

    key: str
    label: str
    answer: Answer = None


class Checklist:
    """Which steps of a run are done, and which choices follow from that.

    Attributes
    ----------
    steps, done : sequence of Step
        All steps of the run, and those that have their reading.
    last : Step or None
        The step that was taken last, since this program started.
    """

    def __init__(self) -> None:
        self.steps: Sequence[Step] = ()
        self.done: Sequence[Step] = ()
        self.last: Step | None = None
        self._is_failing = False
        self._retaken: list[int] = []  # the steps taken again since the present error arose

    def begin(self, run: Run, steps: Sequence[Step]) -> None:
        """Take note of the `steps` of a `run`, which may be a resumed one."""
        self.steps = steps
        self.done = [step for step in steps if step.is_done(run)]

    def tick(self, run: Run, step: Step, findings: Sequence[Finding]) -> Step:
        """Take note of a `step` that was measured, with its `run` and new `findings`. Return the best one to retake."""
        self.last = step
        self.done = [each for each in self.steps if each.is_done(run)]
        self._retaken = [*self._retaken, step.number] if self._is_failing else []
        self._is_failing = bool(errors(findings))
        return self.steps[likeliest_step(findings, step, self.steps, self._retaken) - 1]

    def choices_before(self, step: Step) -> list[Choice]:
        """Return the choices while a `step` waits for its connection."""
        choices = [Choice(ENTER, "zero" if step.kind == "zero" else "measure")]
        if step in self.done:
            choices.append(Choice("k", "keep the reading", Retake(None)))
        elif self.last and self.last != step:
            choices.append(retake("r", self.last))
        if step.number > 1:
            choices.append(Choice("b", "back", Retake(step.number - 1)))
        return choices

    def thru_to_connect(self) -> Step | None:
        """Return the thru step that a push needs connected, or None if the run has no thru or ended with one."""
        thrus = [step for step in self.steps if step.kind == "thru"]
        if not thrus or (self.last and self.last.kind == "thru"):
            return None
        return thrus[-1]

    @contextmanager
    def telling_how_to_resume(self, path: Path) -> Iterator[None]:
        """Add to the message of a run that stops how to go on with it from its file, `path`. Ctrl-C is such a stop."""
        try:
            yield
        except KeyboardInterrupt:
            raise RunStopped(f"Interrupted.{self._how_to_resume(path)}") from None
        except (RunStopped, InstrumentError) as error:
            raise type(error)(f"{error}{self._how_to_resume(path)}") from error

    def _how_to_resume(self, path: Path) -> str:
        argument = f'"{path}"' if " " in str(path) else path
        if not self.done and any(step.kind == UNIT for step in self.steps) and path.exists():
            return f" Each state that was measured is saved: run the command again with -o {argument} --resume."
        if not self.done:
            return ""
        return (
            f" {len(self.done)} of {len(self.steps)} steps are saved: run the command again with -o {argument} "
            "--resume. Another power or sweep needs a new run."
        )


def retake(key: str, step: Step) -> Choice:
    """Return the choice of taking a `step` again, under this `key`."""
    return Choice(key, f"retake step {step.number}", Retake(step.number))


def swap_choices(error: Finding) -> list[Choice]:
    """Return the swaps that might cure an `error`. If there are several, show `SWAP_CAUTION` with them."""
    swaps = possible_swaps(error)
    if len(swaps) == 1:
        return [Choice("s", f"swap the {swaps[0].first} and {swaps[0].second}", swaps[0])]
    return [Choice(f"s{swap.port}", f"swap on port {swap.port}", swap) for swap in swaps]


def kept_state(step: Step, run: Run) -> str:
    """Return a few words on the age of a `step`'s reading in a resumed `run`, or "" if it has none."""
    if not step.is_done(run):
        return ""
    taken = KINDS[step.kind].taken_at(step, run.readings)
    return f"kept, {duration(now() - taken)} old" if taken else "kept"


def how_to_empty(ports: Sequence[int]) -> str:
    """Return the instruction for the sweep of the empty `ports`, with its reason."""
    return (
        f"Take everything off the cable ends at {ports_named(ports)}. This sweep will show an open and a short "
        "that get mixed up. Skip it for probes, fixtures and waveguide."
    )


def typed_delay(text: str) -> float:
    """Return the delay in seconds that a person's `text` gives for a thru, or raise an InputError."""
    delay = parse_quantity(text, SECONDS, bare=True)
    if not 0 <= delay <= LONGEST_DELAY:
        raise InputError(f"{text} is not a thru's delay. Give it with its unit, like 80ps or 4.3ns.")
    return delay
