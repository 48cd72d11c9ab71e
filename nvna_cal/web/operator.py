"""The operator at the bench page."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from ..bench.choices import (
    ENTER,
    SWAP_CAUTION,
    Checklist,
    Choice,
    how_to_empty,
    kept_state,
    retake,
    swap_choices,
    typed_delay,
)
from ..bench.live import LiveSweeps
from ..bench.operator import Answer, GiveDelay, Operator, Retake
from ..bench.repairs import steps_of_suspects
from ..bench.steps.kinds import Step
from ..bench.steps.review import Review
from ..core.thru import Pair
from ..errors import InputError
from ..findings import Finding, errors, faults, verdict
from ..report import summary
from ..run import Run
from .board import Board, Prompt, Reply
from .live_view import LiveView
from .traces import StepTraces, stored_waves

DELAY = "delay"  # the key of the form for a thru's delay


class PageOperator(Operator):
    """Shows each step on the page, and asks there what to do about findings.

    Parameters
    ----------
    board : Board
        The page.
    path : Path
        The file that the run is saved to.
    simulated : Operator or None
        Connects the standards, if the analyser is a simulator that allows it.
    announce : callable
        Called once the run has begun, to tell the operator where the page is.
    """

    def __init__(self, board: Board, path: Path, simulated: Operator | None, announce: Callable[[], None]):
        self.checklist = Checklist()
        self._board = board
        self.path = path
        self.simulated = simulated
        self._announce = announce
        self._ages: dict[int, str] = {}  # by step, of the readings that a resumed run kept
        self._findings: Sequence[Finding] = ()
        self._wants_live_trace = True
        self._other_device: Step | None = None  # one that called for a sensor or the like, until a standard is measured

    def begin(self, run: Run, steps: Sequence[Step], findings: Sequence[Finding]) -> Retake | None:
        """Show the settings and the plan. In a run that is already finished, offer to take a step again."""
        self.checklist.begin(run, steps)
        self._ages = {step.number: kept_state(step, run) for step in steps}
        facts = [*summary.facts(run), ("Saving to", str(self.path))]
        if self.simulated:
            self.simulated.begin(run, steps, findings)
            facts.append(("Simulator", "The standards connect themselves."))
        self._board.show(facts=facts)
        self._show_findings(findings)
        self._show_plan(None)
        self._announce()
        if run.plan.comb and run.missing():
            wiring = " ".join(run.plan.comb.wiring())
            self._board.ask(Prompt("Before the first step", "Wire the combs", [Choice(ENTER, "go on")], wiring))
        if run.missing() or errors(findings):
            return None
        return _step_in(self._choose(_verdict_prompt(Review.of(run, findings), [])))

    def empty_ports(self, ports: Sequence[int]) -> bool:
        """Ask for the `ports` to be emptied."""
        if self.simulated:
            return self.simulated.empty_ports(ports)
        instruction, _, reason = how_to_empty(ports).partition(". ")
        choices = [Choice(ENTER, "measure"), Choice("s", "skip")]
        prompt = Prompt("Before the first step: empty ports", instruction, choices, reason)
        if self._board.ask(prompt).key != ENTER:
            return False
        self._board.prompt(Prompt(prompt.heading, "Measuring…"))
        return True

    def connect(self, step: Step) -> Retake | None:
        """Show the instruction of a step that has no live trace, and wait for a choice."""
        if step.ports:
            self._other_device = step
        self._board.show(charts=None)
        return self._connect(step, self._board.ask)

    def connect_with_live_sweeps(self, run: Run, step: Step, sweeps: LiveSweeps) -> Retake | None:
        """Show the instruction and the live trace, and wait for a choice."""
        reason_to_ask = sweeps.reason_to_ask()
        if self._other_device and not reason_to_ask:
            reason_to_ask = f"something may still be connected from step {self._other_device.number}"
        view = LiveView(self._board, sweeps, StepTraces(run, step), reason_to_ask, self._wants_live_trace)
        choice = self._connect(step, view.ask)
        self._wants_live_trace = view.is_wanted
        if choice is None:
            self._other_device = None
        return choice

    def progress(self, step: Step, fraction: float) -> None:
        """Show a progress bar."""
        self._board.show_progress(fraction)

    def review(self, run: Run, step: Step, findings: Sequence[Finding]) -> Answer:
        """Show the step's figures and findings, and at the end the verdict. Ask what to do about them."""
        suspect = self.checklist.tick(run, step, findings)
        review = Review.of(run, findings)
        self._ages.pop(step.number, None)
        self._board.show(figures={"step": f"Step {step.number}, {step.title}", "text": review.figures(step)})
        self._show_findings(findings)
        self._show_plan(None)
        is_finished = not run.missing()
        if not (findings or is_finished):
            return None
        waves = stored_waves(run, step)
        self._board.show(charts=StepTraces(run, step).charts(waves) if waves else None)
        if errors(findings):
            return self._choose(_repair_prompt(step, errors(findings)[0], suspect))
        again = retake("r", suspect)
        if is_finished:
            self._show_findings(faults(review.findings))  # the verdict counts those that were kept, too
            prompt = _verdict_prompt(review, [again])
        else:
            prompt = Prompt(str(step), "Measured, with a warning", [Choice(ENTER, "go on"), again], severity="warning")
        pairs = review.thrus_that_need_a_delay() if findings else []
        answer = self._choose_or_give_delay(prompt, pairs) if pairs else self._choose(prompt)
        if answer is None:
            self._show_findings(())
        return answer

    def _connect(self, step: Step, ask: Callable[[Prompt], Reply]) -> Retake | None:
        if self.simulated:
            self.simulated.connect(step)
        self._show_plan(step)
        prompt = self._with_steps(Prompt(str(step), step.instruction, self.checklist.choices_before(step)))
        other_step = _step_in(_answer_to(prompt, ask(prompt)))
        if other_step is None:
            self._board.prompt(Prompt(str(step), "Zeroing…" if step.kind == "zero" else "Measuring…"))
        return other_step

    def _choose(self, prompt: Prompt) -> Answer:
        return _answer_to(prompt, self._board.ask(self._with_steps(prompt)))

    def _choose_or_give_delay(self, prompt: Prompt, pairs: Sequence[Pair]) -> Answer:
        prompt = self._with_steps(replace(prompt, controls=[DELAY]))
        names = {f"{first}-{second}": (first, second) for first, second in pairs}
        problem = ""
        while True:
            self._board.show(delay={"thrus": list(names), "problem": problem})
            reply = self._board.ask(prompt)
            self._board.show(delay=None)
            if reply.key != DELAY:
                return _answer_to(prompt, reply)
            try:
                pair = names.get(reply.fields.get("thru", ""), pairs[0])
                return GiveDelay(pair, typed_delay(reply.fields.get("delay", "")))
            except InputError as error:
                problem = str(error)

    def _with_steps(self, prompt: Prompt) -> Prompt:
        """A click on any step of the plan goes to it."""
        return replace(prompt, controls=[*prompt.controls, *(str(step.number) for step in self.checklist.steps)])

    def _show_findings(self, findings: Sequence[Finding]) -> None:
        self._findings = findings
        self._board.show_findings(findings)

    def _show_plan(self, present: Step | None) -> None:
        steps = self.checklist.steps
        suspects = [step for error in errors(self._findings) for step in steps_of_suspects(error, steps)]
        rows = []
        for step in steps:
            state = "done" if step in self.checklist.done else "waiting"
            rows.append(
                {
                    "number": step.number,
                    "title": step.title,
                    "state": "suspect" if step in suspects else state,
                    "present": step == present,
                    "note": self._ages.get(step.number, ""),
                }
            )
        self._board.show(plan=rows)


def _verdict_prompt(review: Review, other_choices: Sequence[Choice]) -> Prompt:
    severity, sentence = verdict(review.findings)
    choices = [Choice(ENTER, "finish"), *other_choices]
    return Prompt("All steps are done", sentence, choices, " ".join(review.thru_lines()), severity)


def _repair_prompt(taken: Step, error: Finding, suspect: Step) -> Prompt:
    swaps = swap_choices(error)
    choices = [retake(ENTER, suspect), *swaps, Choice("k", "keep it anyway")]
    caution = SWAP_CAUTION if len(swaps) > 1 else ""
    return Prompt(str(taken), f"Something is wrong. Check the {suspect.title}", choices, caution, "error")


def _answer_to(prompt: Prompt, reply: Reply) -> Answer:
    if reply.key.isdigit():
        return Retake(int(reply.key))
    return next(choice.answer for choice in prompt.choices if choice.key == reply.key)


def _step_in(answer: Answer) -> Retake | None:
    return answer if isinstance(answer, Retake) else None
