"""What the dialogue needs of a terminal or a page, and the questions that it hands them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from ..bench.live import LiveSweeps
from ..bench.operator import Answer, GiveDelay, Retake
from ..bench.steps.step import Step
from ..core.thru import Pair
from ..errors import InputError, RunStopped
from ..findings import Finding, Severity
from ..frozen import frozen
from ..report.summary import Row
from ..run import Run
from ..run.plan import LONGEST_DELAY
from ..units import SECONDS, parse_quantity

ENTER = ""


class InputEnded(RunStopped):
    """A question has no answer, because the answers came from a script that has no more."""


class Choice(NamedTuple):
    """One thing that the operator can do: the `key` typed before Enter, a `label`, and the sequencer's `answer`."""

    key: str
    label: str
    answer: Answer = None


@frozen
class Prompt:
    """One question.

    Attributes
    ----------
    heading, instruction : str
        Where the run stands, and what to do or what was found, without a full stop unless it is a verdict.
    choices : sequence of Choice
    details : sequence of str
        Further sentences.
    severity : {"info", "warning", "error"} or None
        Colours the instruction.
    step_count : int
        If it is given, the number of any step is a choice too.
    needing_delay : sequence of (int, int)
        The thrus whose rough delay may be given in place of a choice.
    """

    heading: str
    instruction: str
    choices: Sequence[Choice] = ()
    details: Sequence[str] = ()
    severity: Severity | None = None
    step_count: int = 0
    needing_delay: Sequence[Pair] = ()

    def by_key(self) -> dict[str, Choice]:
        """Return every choice by its key, those that go to a step included."""
        steps = [Choice(str(number), "go to step", Retake(number)) for number in range(1, self.step_count + 1)]
        return {choice.key: choice for choice in (*steps, *self.choices)}


class PlanRow(NamedTuple):
    """A step in the plan. Its `state` is "waiting", "done" or "suspect", and its `note` the age of a kept reading."""

    number: int
    title: str
    state: str
    present: bool
    note: str


class Watch(NamedTuple):
    """What a live trace of a `step` needs. With a `reason_to_ask`, it may start only at the operator's wish."""

    run: Run
    step: Step
    sweeps: LiveSweeps
    reason_to_ask: str


class View(ABC):
    """Shows what the dialogue hands it, and brings back a choice. Asking raises RunStopped if the operator quits."""

    # False where the answers come from a script, which expects no question that only some runs have.
    has_person = True
    # Whether a connection can be watched while it is made.
    has_trace = False
    # Whether a question is left out where the key before has as good as answered it.
    spares_keys = False

    @abstractmethod
    def show_run(self, facts: Sequence[Row], plan: Sequence[PlanRow], findings: Sequence[Finding]) -> None:
        """Show the settings, the steps and what is known so far. This is called once, at the start."""

    @abstractmethod
    def show_step(self, step: Step, plan: Sequence[PlanRow]) -> None:
        """Show that a `step` is the next to be connected."""

    @abstractmethod
    def show_reading(self, run: Run, step: Step, news: str, figures: str, plan: Sequence[PlanRow]) -> None:
        """Show a `step` that was taken, or changed as the `news` says."""

    @abstractmethod
    def show_findings(self, findings: Sequence[Finding]) -> None:
        """Show the findings that matter at this moment."""

    @abstractmethod
    def show_work(self, heading: str, doing: str) -> None:
        """Show that the program is busy."""

    @abstractmethod
    def show_progress(self, fraction: float) -> None:
        """Show how much of a measurement is done, from 0 to 1."""

    @abstractmethod
    def ask(self, prompt: Prompt, watch: Watch | None = None) -> Choice:
        """Wait for a choice, with a live trace if there is something to `watch`."""

    @abstractmethod
    def agrees(self, heading: str, question: str, yes: str, no: str) -> bool:
        """Ask a `question` whose plain answer, Enter, is no. `yes` and `no` say what each answer does."""

    def is_ready(self, heading: str, instruction: str, action: str) -> bool:
        """Ask for a connection that is no step of a run, and tell whether it was made for that `action`."""
        return self.ask(Prompt(heading, instruction, [Choice(ENTER, action), Choice("c", "cancel")])).key == ENTER


def delay_choice(pair: Pair, text: str) -> Choice:
    """Return the choice that gives a thru the delay that a person has typed, or raise an InputError."""
    delay = parse_quantity(text, SECONDS, bare=True)
    if not 0 <= delay <= LONGEST_DELAY:
        raise InputError(f"{text} is not a thru's delay. Give it with its unit, like 80ps or 4.3ns.")
    return Choice(text, "use this delay", GiveDelay(pair, delay))
