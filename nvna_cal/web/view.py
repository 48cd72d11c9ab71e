"""The page's view of a guided run."""

from collections.abc import Callable, Sequence

from ..bench.steps.kinds import kind_of
from ..bench.steps.step import Step
from ..dialogue.view import ENTER, Choice, PlanRow, Prompt, View, Watch, delay_choice
from ..errors import InputError
from ..findings import Finding
from ..report.summary import Row
from ..run import Run
from .board import Board
from .charts import StepTraces
from .live_trace import LiveTrace, WatchedStep
from .practice import Practice

DELAY = "delay"  # the key of the form for a thru's delay


class PageView(View):
    """Puts the dialogue on the `board`.

    `tell` is given the settings once the run has begun. A view that `confirms_settings` then waits for the operator
    to accept them, before any power is sent. `practice` offers the slips of a simulated bench.
    """

    has_trace = True

    def __init__(
        self,
        board: Board,
        tell: Callable[[Sequence[Row]], None],
        practice: Practice | None = None,
        *,
        confirms_settings: bool = False,
    ):
        self._board = board
        self._tell = tell
        self._practice = practice
        self._confirms_settings = confirms_settings
        self._wants_live_trace = True
        self._taken: tuple[Run, Step] | None = None  # drawn only if there is a question about it

    def show_run(self, facts: Sequence[Row], plan: Sequence[PlanRow], findings: Sequence[Finding]) -> None:
        """Fill the page, and the terminal too."""
        self._board.show(facts=facts, plan=_rows(plan))
        self._board.show_findings(findings)
        self._tell(facts)
        if self._confirms_settings:
            stated = {row[0]: row[1] for row in facts}
            details = [f"{stated['Method']}, with the kit {stated['Kit']}.", "Take any delicate device off the ports."]
            self._board.ask(Prompt("Check the sweep and the power", stated["Sweep"], [Choice(ENTER, "start")], details))

    def show_step(self, step: Step, plan: Sequence[PlanRow]) -> None:
        """Mark the step in the plan."""
        self._taken = None
        self._board.show(plan=_rows(plan), charts=None)

    def show_reading(self, run: Run, step: Step, news: str, figures: str, plan: Sequence[PlanRow]) -> None:
        """Show the figures below the charts."""
        self._taken = run, step
        self._board.show(figures={"step": f"Step {step.number}, {step.title}", "text": figures}, plan=_rows(plan))

    def show_findings(self, findings: Sequence[Finding]) -> None:
        """Replace the list."""
        self._board.show_findings(findings)

    def show_work(self, heading: str, doing: str) -> None:
        """Show a prompt that has no choices."""
        self._board.prompt(Prompt(heading, doing))

    def show_progress(self, fraction: float) -> None:
        """Show a progress bar."""
        self._board.show_progress(fraction)

    def ask(self, prompt: Prompt, watch: Watch | None = None) -> Choice:
        """Show a button for each choice, above the live trace or the reading in question."""
        if watch:
            live = LiveTrace(self._board, WatchedStep(watch), watch.reason_to_ask, self._wants_live_trace)
            if self._practice:
                self._practice.offer_standards(watch.run, watch.step)
            reply = live.ask(prompt)
            if self._practice:
                self._practice.withdraw()
            self._wants_live_trace = live.is_wanted
            return prompt.by_key()[reply.key]
        if self._taken and prompt.step_count:
            self._draw(*self._taken)
        if prompt.needing_delay:
            return self._ask_with_delay(prompt)
        return prompt.by_key()[self._board.ask(prompt).key]

    def agrees(self, heading: str, question: str, yes: str, no: str) -> bool:
        """Show two buttons, of which the pedal presses the harmless one."""
        return self._board.ask(Prompt(heading, question, [Choice(ENTER, no), Choice("y", yes)])).key == "y"

    def _draw(self, run: Run, step: Step) -> None:
        waves = kind_of(step).trace(step, run)
        self._board.show(charts=StepTraces(run, step).charts(waves) if waves else None)

    def _ask_with_delay(self, prompt: Prompt) -> Choice:
        pairs = {f"{first}-{second}": (first, second) for first, second in prompt.needing_delay}
        problem = ""
        while True:
            self._board.show(delay={"thrus": list(pairs), "problem": problem})
            reply = self._board.ask(prompt, [DELAY])
            self._board.show(delay=None)
            if reply.key != DELAY:
                return prompt.by_key()[reply.key]
            try:
                pair = pairs.get(reply.fields.get("thru", ""), prompt.needing_delay[0])
                return delay_choice(pair, reply.fields.get("delay", ""))
            except InputError as error:
                problem = str(error)


def _rows(plan: Sequence[PlanRow]) -> list[dict[str, object]]:
    return [row._asdict() for row in plan]
