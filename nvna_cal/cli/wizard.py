"""The operator at a terminal."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from ..bench.analyser import Progress
from ..bench.choices import ENTER, SWAP_CAUTION, Checklist, Choice, how_to_empty, kept_state, retake, swap_choices
from ..bench.operator import Answer, GiveDelay, Operator, Retake, Swap
from ..bench.simulated import SimulatedOperator
from ..bench.steps.kinds import Step
from ..bench.steps.review import Review
from ..core.thru import Pair
from ..findings import Finding, errors, faults, verdict
from ..report import summary
from ..report.terminal import STYLES, Screen
from ..run import Run
from ..run.unit import UNIT
from .menu import choose
from .prompts import ask, ask_for_delay, is_somebody_there, progress


class Wizard(Operator):
    """Shows each step at the terminal, and asks what to do about findings.

    Parameters
    ----------
    screen : Screen
        The terminal.
    path : Path
        The file that the run is saved to.
    simulated : SimulatedOperator or None
        Connects the standards, if the analyser is a simulator that allows it.
    yes : bool
        Whether to ask only where a person must connect something. With `simulated`, nothing is asked at all.
    """

    def __init__(self, screen: Screen, path: Path, simulated: SimulatedOperator | None, yes: bool):
        self.screen = screen
        self.path = path
        self.checklist = Checklist()
        self._simulated = simulated
        self._yes = yes
        self._unattended = yes and simulated is not None
        self._bar = ExitStack()
        self._report: Progress | None = None
        self._connected: Step | None = None  # a step whose connection was confirmed together with its retake
        self._news = ""  # what has changed since the last review

    def begin(self, run: Run, steps: Sequence[Step], findings: Sequence[Finding]) -> Retake | None:
        """Show the settings and the plan. In a run that is already finished, offer to take a step again."""
        self.checklist.begin(run, steps)
        if self._simulated:
            self._simulated.begin(run, steps, findings)
        self.screen.table([*summary.facts(run), ("Saving to", str(self.path))])
        self.screen.say()
        self.screen.say("Plan", "bold")
        self.screen.table((f"{step.number:>2}", step.title, kept_state(step, run)) for step in steps)
        self.screen.findings(findings)
        if self._simulated:
            self.screen.say("This is a simulator: the standards connect themselves.", "dim")
        if run.missing() or errors(findings) or self._yes or not is_somebody_there():
            return None
        self._show_verdict(Review.of(run, findings), findings)
        return self._step_chosen_from([Choice(ENTER, "finish")])

    def empty_ports(self, ports: Sequence[int]) -> bool:
        """Ask for the `ports` to be emptied, unless the answers come from a script, which expects only the steps."""
        if self._simulated:
            return self._simulated.empty_ports(ports)
        has_unit = any(step.kind == UNIT for step in self.checklist.steps)  # then the user has asked for this sweep
        if not has_unit and (self._yes or not is_somebody_there()):
            return False
        self.screen.say()
        self.screen.say("Before the first step: empty ports", "bold")
        self.screen.say(how_to_empty(ports))
        return choose(self.screen, [Choice(ENTER, "measure"), Choice("s", "skip")]).key == ENTER

    def connect(self, step: Step) -> Retake | None:
        """Show the instruction, and wait for a key."""
        is_connected = self._unattended or step == self._connected
        self._connected = None
        self._news = "Zeroed." if step.kind == "zero" else "Measured and saved."
        self.screen.say()
        self.screen.say(str(step), "bold")
        if not is_connected:
            self.screen.say(f"{step.instruction}.")
            other_step = self._step_chosen_from(self.checklist.choices_before(step))
            if other_step:
                return other_step
        if self._simulated:
            self._simulated.connect(step)
        return None

    def progress(self, step: Step, fraction: float) -> None:
        """Show a progress bar."""
        if self._report is None:
            self._report = self._bar.enter_context(progress(self.screen, "Sweeping"))
        self._report(fraction)

    def end_progress(self) -> None:
        """Remove the progress bar, if there is one."""
        self._bar.close()
        self._report = None

    def review(self, run: Run, step: Step, findings: Sequence[Finding]) -> Answer:
        """Show the step's figures and findings, and at the end the verdict. Ask what to do about them."""
        self.end_progress()
        suspect = self.checklist.tick(run, step, findings)
        review = Review.of(run, findings)
        self.screen.say(self._news, "dim" if findings else "green")
        if figures := review.figures(step):
            self.screen.say(figures)
        self.screen.findings(findings)
        if self._unattended:
            return None
        if errors(findings):
            return self._repair(errors(findings)[0], suspect)
        is_finished = not run.missing()
        if self._yes or not (findings or (is_finished and step.kind != UNIT)):  # a unit needs only one key
            return None
        if findings and (given := self._delay_for(review.thrus_that_need_a_delay())):
            return given
        if is_finished:
            self._show_verdict(review, findings, figures)
        go_on = Choice(ENTER, "finish" if is_finished else "go on")
        return self._step_chosen_from([go_on, retake("r", suspect)])

    def have_thru_connected(self) -> None:
        """See that the last thru is connected for a push, if the run has thrus and did not end with one."""
        thru = self.checklist.thru_to_connect()
        if thru is None:
            return
        if self._simulated:
            self._simulated.connect(thru)
        else:
            ask(self.screen, f"To prove the push: {thru.instruction.lower()}, then press Enter")

    def _show_verdict(self, review: Review, shown_findings: Sequence[Finding], shown_line: str = "") -> None:
        self.screen.findings(fault for fault in faults(review.findings) if fault not in shown_findings)
        for line in review.thru_lines():
            if line != shown_line:
                self.screen.say(line)
        severity, sentence = verdict(review.findings)
        self.screen.say(f"All steps are done. {sentence}", STYLES[severity])

    def _repair(self, error: Finding, suspect: Step) -> Answer:
        swaps = swap_choices(error)
        if len(swaps) > 1:
            self.screen.say(SWAP_CAUTION)
        self.screen.say(f"{suspect.instruction} and press Enter, or type k to keep what was measured.")
        again = retake(ENTER, suspect)
        choice = choose(self.screen, [again, *swaps, Choice("k", "keep it anyway")], len(self.checklist.steps))
        if choice is again:
            self._connected = suspect
        if isinstance(swap := choice.answer, Swap):
            self._news = f"Swapped the {swap.first} and the {swap.second} on port {swap.port}, and saved."
        return choice.answer

    def _delay_for(self, pairs: Sequence[Pair]) -> GiveDelay | None:
        # A script that pipes its answers in does not expect this question.
        for pair in pairs if is_somebody_there() else ():
            delay = ask_for_delay(self.screen, f"The rough delay of thru {pair[0]}-{pair[1]}, like 250ps")
            if delay is not None:
                self._news = "Solved again with that delay, and saved."
                return GiveDelay(pair, delay)
        return None

    def _step_chosen_from(self, choices: Sequence[Choice]) -> Retake | None:
        answer = choose(self.screen, choices, len(self.checklist.steps)).answer
        return answer if isinstance(answer, Retake) else None
