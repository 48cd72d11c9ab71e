"""The operator of `nvna-cal check` at a terminal."""

from collections.abc import Sequence

from ..bench.operator import Operator
from ..bench.steps.kinds import Step
from ..errors import RunStopped
from ..report.terminal import STYLES, Screen
from ..units import ports_named
from .prompts import SEPARATOR, ask, is_somebody_there


class AtTheTerminal(Operator):
    """Asks for each connection. If the bench `is_ready`, the first one is taken as made."""

    def __init__(self, screen: Screen, *, is_ready: bool):
        self._screen = screen
        self._is_ready = is_ready
        self._first = ""
        self._last = ""

    def empty_ports_again(self, ports: Sequence[int]) -> bool:
        self._have(f"Take everything off the cable ends at {ports_named(ports)}, and lay them as for measuring")
        return True

    def short_again(self, step: Step, is_requested: bool) -> bool:
        if not is_requested and (self._is_ready or not is_somebody_there()):
            return False  # a script has emptied the ports, and expects no other question
        self._have(step.instruction)
        return True

    def connect(self, step: Step) -> None:
        self._have(step.instruction)

    def _have(self, instruction: str) -> None:
        is_repeat, self._last = instruction == self._last, instruction
        self._first = self._first or instruction
        is_first = instruction == self._first
        if is_first and self._is_ready:
            return
        if is_repeat:
            self._screen.say("Something else seems to be connected.", STYLES["warning"])
        self._screen.say(f"{instruction}.")
        try:
            answer = ask(self._screen, f"Enter measure{SEPARATOR}q quit", ["", "q"])
        except RunStopped:
            if is_somebody_there() or not is_first:
                raise
            return  # a script without any input has prepared the bench
        if answer == "q":
            raise RunStopped("Stopped.")
