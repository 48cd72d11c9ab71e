"""A person as the operator, at a terminal or on a page: of a run, with the repairs that it offers, and of a check."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from ..bench.live import LiveSweeps
from ..bench.operator import Answer, GiveDelay, Operator, Retake, Swap
from ..bench.steps.kinds import kind_of, steps_of, steps_of_suspects
from ..bench.steps.review import Review
from ..bench.steps.step import Step, takes_reflects
from ..errors import InstrumentError, RunStopped
from ..findings import Finding, Repair, errors, faults, verdict
from ..report import summary
from ..run import Run
from ..run.history import now
from ..units import duration, ports_named
from .view import ENTER, Choice, InputEnded, PlanRow, Prompt, View, Watch

SWAP_CAUTION = "Swap only if you know the port: a swap on the wrong one hides the fault for good."


def likeliest_step(findings: Sequence[Finding], taken: Step, steps: Sequence[Step], retaken: Sequence[Step]) -> Step:
    """Return the step that is most worth taking again for the first of the `findings`.

    That is the step just `taken` if it is a suspect, and then in turn those that have not been `retaken` to no avail.
    """
    if not findings:
        return taken
    finding = findings[0]
    suspects = steps_of_suspects(finding, steps)
    if suspects and finding.code == "open-short-swapped":
        # A short that is measured again either repeats, or turns out to be what was stored as the open.
        of_shorts = tuple((port, name) for port, name in finding.suspects if "short" in name)
        shorts = steps_of_suspects(replace(finding, suspects=of_shorts), steps) or suspects
        return next((step for step in shorts if step.number > taken.number), shorts[0])
    if not suspects:  # a bad reflect may be what spoils the thru
        reflects = [step for step in steps if takes_reflects(step)]
        suspects = [taken, *reflects]
    return min(suspects, key=lambda step: (retaken.count(step), step != taken))


def retake(key: str, step: Step) -> Choice:
    """Return the choice of taking a `step` again, under this `key`."""
    return Choice(key, f"retake step {step.number}", Retake(step.number))


def swap_choices(error: Finding) -> list[Choice]:
    """Return the swaps that might cure an `error`: one if it names the port, and one for each port if it cannot."""
    if error.kind.repair is not Repair.SWAP:
        return []
    names: dict[int, list[str]] = {}
    for port, name in error.suspects:
        names.setdefault(port, []).append(name)
    swaps = [Swap(port, *of_port) for port, of_port in names.items() if len(of_port) == 2]
    if len(swaps) == 1:
        return [Choice("s", f"swap the {swaps[0].first} and {swaps[0].second}", swaps[0])]
    return [Choice(f"s{swap.port}", f"swap on port {swap.port}", swap) for swap in swaps]


class Attended(Operator):
    """Decides what the person is shown and asked at each point of a run, and what follows from the answer.

    Parameters
    ----------
    view : View
        The terminal or the page.
    path : Path
        The file that the run is saved to.
    simulated : Operator or None
        Connects the standards, if the analyser is a simulator that allows it.
    yes : bool
        Whether to ask only where a person must connect or repair something. With `simulated`, nothing is asked.
    """

    def __init__(self, view: View, path: Path, simulated: Operator | None, *, yes: bool = False):
        self.view = view
        self.path = path
        self.may_ask_more = view.has_person and not yes  # than a script expects
        self._simulated = simulated
        self._yes = yes
        self._is_unattended = yes and simulated is not None
        self._steps: Sequence[Step] = ()
        self._done: Sequence[Step] = ()
        self._ages: dict[int, str] = {}  # by step, of the readings that were there at the start
        self._findings: Sequence[Finding] = ()  # those that the person has not accepted
        self._faults: Sequence[Finding] = ()  # accepted or not
        self._last: Step | None = None  # the step that was taken last, and so is still connected
        self._confirmed: Step | None = None  # one whose connection was confirmed together with its retake
        self._other_device: Step | None = None  # one that called for a sensor or the like, until a standard is measured
        self._retaken: list[Step] = []  # since the present error arose
        self._asked = ""  # the last request outside the steps, until a step is taken
        self._has_closed = False  # whether the last step was taken off for a closing sweep
        self._has_skipped = False  # the first sweep of the empty ports, and so wants no closing one
        self._news = ""  # what has changed since the last review

    def begin(self, run: Run, steps: Sequence[Step], findings: Sequence[Finding]) -> Retake | None:
        """Show the settings and the plan. In a run that is already finished, offer to take a step again."""
        self._steps = steps
        self._note(run, findings)
        self._ages = {step.number: _age(step, run) for step in self._done}
        facts = [*summary.facts(run), ("Saving to", str(self.path))]
        if self._simulated:
            self._simulated.begin(run, steps, findings)
            facts.append(("Simulator", "The standards connect themselves."))
        self.view.show_run(facts, self._plan(), findings)
        if run.missing():
            wiring = list(dict.fromkeys(line for step in steps for line in kind_of(step).wiring(run.plan)))
            if wiring and not self.view.spares_keys:  # the settings have it too
                self.view.ask(Prompt("Before the first step", "Wire the bench", [Choice(ENTER, "go on")], wiring))
            return None
        if errors(findings) or not self.may_ask_more:
            return None
        return _step_in(self._choose(self._verdict(Review.of(run, findings), [])))

    def empty_ports(self, ports: Sequence[int]) -> bool:
        """Ask for the `ports` to be emptied."""
        if self._simulated:
            return self._simulated.empty_ports(ports)
        if not (self.may_ask_more or self._has_unit()):  # with a unit, the user has asked for this sweep
            return False
        prompt = Prompt(
            "Before the first step: empty ports",
            f"Take everything off the cable ends at {ports_named(ports)}",
            [Choice(ENTER, "measure"), Choice("s", "skip")],
            [
                "This sweep will show an open and a short that get mixed up, and a cable that moves.",
                "Skip it for probes, fixtures and waveguide.",
            ],
        )
        self._has_skipped = not self._agrees_to(prompt)
        return not self._has_skipped

    def empty_ports_again(self, ports: Sequence[int]) -> bool:
        """Ask for the `ports` to be emptied for the closing sweep."""
        if self._simulated:
            self._has_closed = True
            return self._simulated.empty_ports_again(ports)
        if not self.may_ask_more or self._has_skipped:
            return False
        return self._closes("empty ports", f"Take everything off the cable ends at {ports_named(ports)}")

    def short_again(self, step: Step, is_requested: bool) -> bool:
        """Ask for the short of a `step` in place of the empty port."""
        if self._simulated:
            self._has_closed = True
            return self._simulated.short_again(step, is_requested)
        is_offered = self.may_ask_more and not self._has_skipped
        return (is_requested or is_offered) and self._closes(step.title, step.instruction)

    def _closes(self, title: str, instruction: str) -> bool:
        self._done = self._steps
        details = ["This sweep will show a cable that has moved."]
        if any(kind_of(step).is_driven for step in self._steps):
            details.append("Switch any external generator's RF off.")
        lay = "as they lay for the thru" if any(kind_of(step).is_thru for step in self._steps) else "as they lie"
        choices = [Choice(ENTER, "measure"), Choice("s", "skip")]
        prompt = Prompt(f"After the last step: {title}", f"{instruction}. Leave the cables {lay}", choices, details)
        is_agreed = self._agrees_to(prompt)
        self._has_closed |= is_agreed
        return is_agreed

    def _agrees_to(self, prompt: Prompt) -> bool:
        """The same request comes twice in a row only if the sweep found something else on a port."""
        is_repeat, self._asked = prompt.heading == self._asked, prompt.heading
        if is_repeat:
            instruction = f"Something else is still connected. {prompt.instruction}"
            prompt = replace(prompt, instruction=instruction, details=(), severity="warning")
        if self.view.ask(prompt).key != ENTER:
            return False
        self.view.show_work(prompt.heading, "Measuring…")
        return True

    def connect(self, step: Step) -> Retake | None:
        """Have a step connected that must not be swept meanwhile."""
        if step.ports:
            self._other_device = step
        return self._have_connected(step, None)

    def connect_with_live_sweeps(self, run: Run, step: Step, sweeps: LiveSweeps) -> Retake | None:
        """Have a step connected, with a live trace where the view has one."""
        if not self.view.has_trace:
            return self._have_connected(step, None)
        reason_to_ask = sweeps.reason_to_ask()
        if self._other_device and not reason_to_ask:
            reason_to_ask = f"something may still be connected from step {self._other_device.number}"
        other_step = self._have_connected(step, Watch(run, step, sweeps, reason_to_ask))
        if other_step is None:
            self._other_device = None
        return other_step

    def progress(self, step: Step, fraction: float) -> None:
        """Show how far the sweep has come."""
        self.view.show_progress(fraction)

    def review(self, run: Run, step: Step, findings: Sequence[Finding]) -> Answer:
        """Show the step's figures and findings, and at the end the verdict. Ask what to do about them."""
        self._last = step
        if self._has_closed and self._simulated:
            self._simulated.review(run, step, findings)  # which puts the step back on
        elif self._has_closed:
            self._last = None
        self._has_closed = False
        self._retaken = [*self._retaken, step] if errors(self._findings) else []
        self._ages.pop(step.number, None)
        self._note(run, findings)
        review = Review.of(run, findings)
        self._faults = faults(review.findings)
        self.view.show_reading(run, step, self._news, kind_of(step).figures(step, review), self._plan())
        self.view.show_findings(findings)
        answer = None if self._is_unattended else self._decide(step, review, findings)
        if isinstance(answer, Swap):
            self._news = f"Swapped the {answer.first} and the {answer.second} on port {answer.port}, and saved."
        elif isinstance(answer, GiveDelay):
            self._news = "Solved again with that delay, and saved."
        elif answer is None:
            self._findings = ()
            self.view.show_findings(())
        return answer

    def have_ready_for_push(self, run: Run | None, ports: Sequence[int]) -> bool:
        """See that the `ports` are fit for the sweep that proves a push. Tell whether the push is to go ahead."""
        if run and not self._steps:  # it was made on another day
            self._steps = steps_of(run.plan)
            if self._simulated:
                self._simulated.begin(run, self._steps, ())
        thrus = [step for step in self._steps if kind_of(step).is_thru]
        if self._last in (thrus or self._steps):
            return True
        if thrus:
            instruction, needs_no_key = thrus[-1].instruction, self._simulated is not None and self.view.spares_keys
        else:  # a terminal pushes only as its run ends, when no device is on
            instruction = f"Take any delicate device off {ports_named(ports)}"
            instruction += ", and connect a thru" if len(ports) > 1 else ""
            needs_no_key = self.view.spares_keys
        if not (needs_no_key or self.view.is_ready("To prove the push", instruction, "push")):
            return False
        if self._simulated and thrus:
            self._simulated.connect(thrus[-1])
        return True

    def forget_connection(self) -> None:
        """Take note that from here on anything may be connected."""
        self._last = None

    @contextmanager
    def telling_how_to_resume(self) -> Iterator[None]:
        """Add to the message of a run that stops how to go on with it. Ctrl-C is such a stop."""
        try:
            yield
        except KeyboardInterrupt:
            raise RunStopped(f"Interrupted.{self._how_to_resume()}") from None
        except (RunStopped, InstrumentError) as error:
            raise type(error)(f"{error}{self._how_to_resume()}") from error

    def _how_to_resume(self) -> str:
        argument = f'"{self.path}"' if " " in str(self.path) else self.path
        advice = f"run the command again with -o {argument} --resume."
        if self._done:
            saved = f"{len(self._done)} of {len(self._steps)} steps are saved"
            return f" {saved}: {advice} Another power or sweep needs a new run."
        if self._has_unit() and self.path.exists():
            return f" Each state that was measured is saved: {advice}"
        return ""

    def _have_connected(self, step: Step, watch: Watch | None) -> Retake | None:
        kind = kind_of(step)
        is_confirmed = self._is_unattended or step == self._confirmed
        self._confirmed, self._asked = None, ""
        self._news = kind.done
        self.view.show_step(step, self._plan(present=step))
        if self._simulated and watch:  # so that the trace shows it
            self._simulated.connect(step)
        if not is_confirmed:
            prompt = Prompt(str(step), step.instruction, self._choices_before(step))
            if other_step := _step_in(self._choose(prompt, watch)):
                return other_step
        if self._simulated and not watch:
            self._simulated.connect(step)
        self.view.show_work(str(step), kind.doing)
        return None

    def _choices_before(self, step: Step) -> list[Choice]:
        choices = [Choice(ENTER, kind_of(step).verb)]
        if step in self._done:
            choices.append(Choice("k", "keep the reading", Retake(None)))
        elif self._last and self._last != step:
            choices.append(retake("r", self._last))
        if step.number > 1:
            choices.append(Choice("b", "back", Retake(step.number - 1)))
        return choices

    def _decide(self, step: Step, review: Review, findings: Sequence[Finding]) -> Answer:
        suspect = likeliest_step(findings, step, self._steps, self._retaken)
        if errors(findings):
            return self._repair(step, errors(findings)[0], suspect)
        is_finished = not review.run.missing()
        needs_one_key = self.view.spares_keys and kind_of(step).is_automatic
        if self._yes or not (findings or (is_finished and not needs_one_key)):
            return None
        again = retake("r", suspect)
        if is_finished:
            prompt = self._verdict(review, [again])
        else:
            prompt = Prompt(str(step), "Measured, with a warning", [Choice(ENTER, "go on"), again], severity="warning")
        if findings and self.may_ask_more:
            prompt = replace(prompt, needing_delay=review.thrus_that_need_a_delay())
        return self._choose(prompt).answer

    def _repair(self, taken: Step, error: Finding, suspect: Step) -> Answer:
        again, swaps = retake(ENTER, suspect), swap_choices(error)
        instruction = f"Something is wrong. Check the {suspect.title}"
        if self.view.spares_keys:
            instruction = f"{suspect.instruction} and press Enter, or type k to keep what was measured"
        caution = [SWAP_CAUTION] if len(swaps) > 1 else []
        choices = [again, *swaps, Choice("k", "keep it anyway")]
        choice = self._choose(Prompt(str(taken), instruction, choices, caution, "error"))
        if choice == again and self.view.spares_keys:
            self._confirmed = suspect
        return choice.answer

    def _verdict(self, review: Review, other_choices: Sequence[Choice]) -> Prompt:
        """Show all that the verdict counts, which includes what was accepted on the way, and return its prompt."""
        self.view.show_findings(faults(review.findings))
        severity, sentence = verdict(review.findings)
        choices = [Choice(ENTER, "finish"), *other_choices]
        return Prompt("All steps are done", sentence, choices, review.thru_lines(), severity)

    def _choose(self, prompt: Prompt, watch: Watch | None = None) -> Choice:
        """Going to any step is a choice too."""
        return self.view.ask(replace(prompt, step_count=len(self._steps)), watch)

    def _note(self, run: Run, findings: Sequence[Finding]) -> None:
        self._done = [step for step in self._steps if step.is_done(run)]
        self._findings = self._faults = findings

    def _plan(self, present: Step | None = None) -> list[PlanRow]:
        suspects = [step for fault in self._faults for step in steps_of_suspects(fault, self._steps)]
        rows = []
        for step in self._steps:
            state = "done" if step in self._done else "waiting"
            state = "suspect" if step in suspects else state
            rows.append(PlanRow(step.number, step.title, state, step == present, self._ages.get(step.number, "")))
        return rows

    def _has_unit(self) -> bool:
        return any(kind_of(step).is_automatic for step in self._steps)


def _age(step: Step, run: Run) -> str:
    taken = kind_of(step).taken_at(step, run)
    return f"kept, {duration(now() - taken)} old" if taken else "kept"


def _step_in(choice: Choice) -> Retake | None:
    return choice.answer if isinstance(choice.answer, Retake) else None


class Cancelled(RunStopped):
    """The person does not want the check after all."""


class Checking(Operator):
    """Asks on a `view` for each connection of a check, which any `simulated` operator then makes.

    If the bench `is_ready`, the first connection is taken as made.
    """

    def __init__(self, view: View, simulated: Operator | None = None, *, is_ready: bool = False):
        self._view = view
        self._simulated = simulated
        self._is_ready = is_ready
        self._asked: list[str] = []

    def empty_ports_again(self, ports: Sequence[int]) -> bool:
        """Ask for the `ports` to be emptied."""
        self._have(f"Take everything off the cable ends at {ports_named(ports)}, and lay them as for measuring")
        return self._simulated.empty_ports_again(ports) if self._simulated else True

    def short_again(self, step: Step, is_requested: bool) -> bool:
        """Ask for the short of a `step` in place of the empty port."""
        if not is_requested and (self._is_ready or not self._view.has_person):
            return False  # a script has emptied the ports, and expects no other question
        self.connect(step)
        return True

    def connect(self, step: Step) -> None:
        """Ask for the device of a `step`."""
        self._have(step.instruction)
        if self._simulated:
            self._simulated.connect(step)

    def _have(self, instruction: str) -> None:
        is_repeat = instruction in self._asked[-1:]  # as it is only if the sweep found something else
        self._asked.append(instruction)
        is_first = instruction == self._asked[0]
        if is_first and self._is_ready:
            return
        heading = "Check: something else seems to be connected" if is_repeat else "Check"
        try:
            if not self._view.is_ready(heading, instruction, "measure"):
                raise Cancelled("Stopped.")
        except InputEnded:
            if self._view.has_person or not is_first:  # or else a script without any input has prepared the bench
                raise
        self._view.show_work("Check", "Measuring…")
