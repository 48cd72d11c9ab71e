"""The terminal's view of the dialogue."""

from collections.abc import Sequence
from contextlib import ExitStack, suppress

from ..bench.analyser import Progress
from ..bench.steps.step import Step
from ..dialogue.view import Choice, PlanRow, Prompt, View, Watch, delay_choice
from ..errors import InputError, RunStopped
from ..findings import Finding
from ..report.summary import Row
from ..report.terminal import STYLES, Screen
from ..run import Run
from .prompts import SEPARATOR, ask, confirm, is_somebody_there

# By the first word of a choice's label.
_MEANINGS = {
    "measure": "Sweeps what is connected. Tighten the connectors first.",
    "retake": "Measures that step again, in place of its reading. Put its standard back on first.",
    "back": "Goes to the step before, where you can measure it again or keep its reading.",
    "keep": "Goes on with the reading as it is. Any finding about it stays with the calibration.",
    "swap": "Exchanges the two readings without measuring. Do it only if you did mix those standards up.",
    "skip": "Goes on without this sweep, and so without the check that needs it.",
    "go": "Goes to the next step. Any warning stays with the calibration.",
    "finish": "Solves and saves the calibration, and puts the analyser back as it was.",
    "cancel": "Leaves this out, and changes nothing.",
}


class Wizard(View):
    """Prints the dialogue line by line. What still stands on the screen since the last step is not printed again."""

    spares_keys = True

    def __init__(self, screen: Screen):
        self.has_person = is_somebody_there()
        self._screen = screen
        self._heading = ""
        self._shown: set[Finding | str] = set()
        self._bar = ExitStack()
        self._report: Progress | None = None

    def show_run(self, facts: Sequence[Row], plan: Sequence[PlanRow], findings: Sequence[Finding]) -> None:
        """Print the settings and the plan as tables."""
        self._screen.table(facts)
        self._screen.say()
        self._screen.say("Plan", "bold")
        self._screen.table((f"{row.number:>2}", row.title, row.note) for row in plan)
        self.show_findings(findings)

    def show_step(self, step: Step, plan: Sequence[PlanRow]) -> None:
        """Begin a paragraph for the step."""
        self._begin_paragraph(str(step))

    def show_reading(self, run: Run, step: Step, news: str, figures: str, plan: Sequence[PlanRow]) -> None:
        """Print the news and the figures."""
        self.end_progress()
        self._screen.say(news, "dim")
        self._shown.clear()
        self._say_once(figures)

    def show_findings(self, findings: Sequence[Finding]) -> None:
        """Print those that are new on the screen."""
        self._screen.findings(finding for finding in findings if finding not in self._shown)
        self._shown.update(findings)

    def show_work(self, heading: str, doing: str) -> None:
        """Print nothing: a sweep has its progress bar, and the rest is quick."""

    def show_progress(self, fraction: float) -> None:
        """Show a progress bar."""
        if self._report is None:
            self._report = self._bar.enter_context(self._screen.progress("Sweeping"))
        self._report(fraction)

    def end_progress(self) -> None:
        """Remove the progress bar, if there is one."""
        self._bar.close()
        self._report = None

    def ask(self, prompt: Prompt, watch: Watch | None = None) -> Choice:
        """Ask for any delays first, and then for a key."""
        self.end_progress()
        if given := self._delay_for(prompt):
            return given
        sentence = f"{prompt.instruction.removesuffix('.')}."
        if prompt.severity is None:
            if prompt.heading != self._heading:
                self._begin_paragraph(prompt.heading)
            self._screen.say(" ".join([sentence, *prompt.details]))
        else:
            for line in prompt.details:
                self._say_once(line)
            opening = "" if prompt.heading == self._heading else f"{prompt.heading}. "
            self._screen.say(opening + sentence, STYLES[prompt.severity])
        return self._choose(prompt)

    def agrees(self, heading: str, question: str, yes: str, no: str) -> bool:
        """Ask for y. The calibration is done whether or not anybody answers, so no answer is a no."""
        with suppress(RunStopped):
            return confirm(self._screen, question)
        return False

    def _begin_paragraph(self, heading: str) -> None:
        self._heading = heading
        self._shown.clear()
        self._screen.say()
        self._screen.say(heading, "bold")

    def _say_once(self, line: str) -> None:
        if line and line not in self._shown:
            self._screen.say(line)
            self._shown.add(line)

    def _delay_for(self, prompt: Prompt) -> Choice | None:
        for first, second in prompt.needing_delay:
            question = f"The rough delay of thru {first}-{second}, like 250ps{SEPARATOR}Enter not known"
            while text := ask(self._screen, question):
                if text.lower() == "q":
                    raise RunStopped("Stopped.")
                try:
                    return delay_choice((first, second), text)
                except InputError as error:
                    self._screen.say(str(error))
        return None

    def _choose(self, prompt: Prompt) -> Choice:
        """Quitting and help are always among the keys."""
        choices = prompt.by_key()
        rows = [(choice.key or "Enter", choice.label) for choice in prompt.choices]
        if prompt.step_count:
            rows.append((f"1-{prompt.step_count}", "go to step"))
        rows.append(("q", "quit"))
        while True:
            key = ask(self._screen, SEPARATOR.join([*map(" ".join, rows), "? help"]), [*choices, "q", "?", "h"])
            if key == "q":
                raise RunStopped("Stopped.")
            if key in choices:
                return choices[key]
            self._screen.say("Press Enter alone, or type one of the other keys and then Enter.")
            self._screen.table(_explained(prompt))


def _explained(prompt: Prompt) -> list[tuple[str, str]]:
    rows = [
        (choice.key or "Enter", _MEANINGS.get(choice.label.split()[0], f"{choice.label.capitalize()}."))
        for choice in prompt.choices
    ]
    if not prompt.step_count:
        return [*rows, ("q", "Quits. All that is finished is saved.")]
    rows.append((f"1-{prompt.step_count}", "Goes to that step of the plan. The other readings are kept."))
    return [*rows, ("q", "Quits. Every finished step is saved, and --resume goes on from there.")]
