"""The live trace, which runs while the page waits for a connection, and whether it holds still."""

from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict
from typing import Literal, Protocol

import numpy as np

from ..bench.steps.kinds import kind_of
from ..checks.likeness import Reflection, Transmission, reflects_like
from ..core.arrays import Complex
from ..core.waves import Waves
from ..dialogue.view import Prompt, Watch
from ..errors import InputError, InstrumentError
from ..frozen import frozen
from .board import OUTDATED, Board, Reply
from .charts import StepTraces

START, STOP = "start-live", "stop-live"  # the keys of the page's button

SWEEPS_COMPARED = 3  # earlier ones, so that a slow creep adds up
STRETCH = 32  # points
LEAST_MOVEMENT = 0.003  # -50 dB of a full reflection, or 0.17° of its phase
MOST_NOISE = 0.05  # beyond this nothing can be called still
LEAST_CORRELATION = 0.7  # which noise reaches in about one stretch in ten million


@frozen
class Judgement:
    """The `state` of a live trace, and a `text` that says it with its figure."""

    state: Literal["waiting", "still", "moving"]
    text: str


class Steadiness:
    """Compares each live sweep with the few before it.

    Two sweeps always differ by their noise, which is independent from point to point. A connector or a cable that moves
    changes neighbouring points alike. So a small change counts only where it is correlated along the frequency axis.
    """

    def __init__(self) -> None:
        self._earlier: deque[Complex] = deque(maxlen=SWEEPS_COMPARED)

    def judge(self, sweep: Complex) -> Judgement:
        """Take in the next `sweep`, shaped (points, traces) with about 1 for a full reflection, and judge it."""
        changes = [_change(sweep - earlier) for earlier in self._earlier]
        self._earlier.append(sweep)
        movement = max((size for size, is_movement in changes if is_movement), default=0.0)
        if movement:
            return Judgement("moving", f"Moving, by {_decibels(movement)}")
        if len(changes) < SWEEPS_COMPARED:
            return Judgement("waiting", "Watching…")
        largest = max(size for size, _ in changes)
        if largest > MOST_NOISE:
            return Judgement("moving", f"Too noisy to tell, at {_decibels(largest)}")
        return Judgement("still", f"Holds still, within {_decibels(largest)}")


def _change(difference: Complex) -> tuple[float, bool]:
    """The largest rms `difference` in a stretch that moved, and True; or else that of any stretch, and False."""
    points = len(difference)
    if points < STRETCH:  # too few to tell noise from movement
        largest = float(np.abs(difference).max())
        return largest, largest > LEAST_MOVEMENT
    starts = np.minimum(np.arange(0, points, STRETCH), points - STRETCH)
    stretches = difference[starts[:, None] + np.arange(STRETCH)]
    power = np.mean(np.abs(stretches) ** 2, axis=1)
    # The magnitude of this sum is the same however quickly a cable's delay turns the phase.
    shared = np.abs(np.mean(stretches[:, 1:] * stretches[:, :-1].conj(), axis=1))
    moved = (power > LEAST_MOVEMENT**2) & (shared > LEAST_CORRELATION * power)
    if moved.any():
        return float(np.sqrt(power[moved].max())), True
    return float(np.sqrt(power.max())), False


def _decibels(size: float) -> str:
    return f"{20 * np.log10(max(size, 1e-6)):z.0f} dB"


class Watched(Protocol):
    """What a live trace shows."""

    def begin(self) -> None:
        """Forget the earlier sweeps."""

    def sweep(self, give_up: Callable[[], bool]) -> dict[str, object] | None:
        """Sweep once, and return the page's parts "live" and "charts", or None if the sweep was given up."""

    def at_rest(self) -> dict[str, object]:
        """Return the parts to show while nothing is swept."""

    def rf_off(self) -> None:
        """Switch the source off until the next sweep."""


class WatchedStep:
    """The connections of a step, with whether they hold still and what they look like."""

    def __init__(self, watch: Watch):
        run, step = watch.run, watch.step
        self._sweeps = watch.sweeps
        self._traces = StepTraces(run, step)
        self._steadiness = Steadiness()
        self._count = len(step.ports)
        is_thru = kind_of(step).is_thru
        self._thru = Transmission(run, (step.ports[0], step.ports[1])) if is_thru else None
        self._reflects = [] if is_thru else [Reflection(run, *connection) for connection in step.connections.items()]

    def begin(self) -> None:
        self._steadiness = Steadiness()

    def sweep(self, give_up: Callable[[], bool]) -> dict[str, object] | None:
        everything = self._sweeps.take(give_up) if self._thru else self._sweeps.take_with_other_ports(give_up)
        if everything is None:
            return None
        waves = Waves(everything.frequency, everything.a[:, : self._count], everything.b[:, : self._count])
        judgement = self._steadiness.judge(self._traces.scaled(waves))
        likeness = self._thru.judge(waves) if self._thru else reflects_like(self._reflects, everything)
        return {"live": asdict(judgement) | {"looks": likeness._asdict()}, "charts": self._traces.charts(waves)}

    def at_rest(self) -> dict[str, object]:
        return {"charts": None}

    def rf_off(self) -> None:
        self._sweeps.rf_off()


class LiveTrace:
    """The live trace of something that is `watched`. It sweeps only while the page is open.

    With a `reason_to_ask`, it starts only at the operator's wish. `is_wanted` is False if the operator stopped the
    trace at an earlier step, and is kept up to date for the next.
    """

    def __init__(self, board: Board, watched: Watched, reason_to_ask: str, is_wanted: bool, *, is_fluid: bool = False):
        self._board = board
        self._watched = watched
        self._reason_to_ask = reason_to_ask
        self._is_fluid = is_fluid  # as quick as the browser draws; steadiness needs sweeps that lie further apart
        self.is_wanted = is_wanted

    def ask(self, prompt: Prompt, controls: Sequence[str] = ()) -> Reply:
        """Show a `prompt` with the trace, and wait for its reply, as `Board.ask` does."""
        is_on = self.is_wanted and not self._reason_to_ask
        self._board.show(**self._watched.at_rest())
        while True:
            reply = self._watch(prompt, controls) if is_on else self._ask_without_sweeping(prompt, controls)
            if reply.key not in (START, STOP):
                self._board.show(live=None)
                return reply
            is_on = self.is_wanted = reply.key == START

    def _ask_without_sweeping(self, prompt: Prompt, controls: Sequence[str], why: str = "") -> Reply:
        self._rf_off()  # a measurement leaves it on, and something is about to be taken off
        text = self._board.wording(why) or "The live trace is off."
        if self._reason_to_ask and not why:
            text = f"A live trace puts RF on an open port, and {self._reason_to_ask}. It starts only when you ask."
        self._board.show(live={"state": "off", "text": text}, **self._watched.at_rest())
        return self._board.ask(prompt, [*controls, START])

    def _watch(self, prompt: Prompt, controls: Sequence[str]) -> Reply:
        board = self._board
        board.show(live=asdict(Judgement("waiting", "Watching…")))
        board.prompt(prompt, [*controls, STOP])
        self._watched.begin()
        while True:
            why_it_ended = ""
            if board.is_watched:
                why_it_ended = self._sweep()
            elif self._reason_to_ask:
                why_it_ended = "The live trace was stopped, because the page was closed."
            else:
                self._rf_off()
            if why_it_ended:
                board.outdate()  # or a reply could be accepted, and then be cleared by the next prompt
            reply = board.wait_for_reply(until_seen=self._is_fluid)
            if reply and reply.key == OUTDATED and why_it_ended:
                return self._ask_without_sweeping(prompt, controls, why_it_ended)
            if reply:
                return reply

    def _sweep(self) -> str:
        """Sweep once, and show it. A failure is returned in words, since the step itself may still succeed."""
        board = self._board
        try:
            if parts := self._watched.sweep(give_up=lambda: board.has_news() or not board.is_watched):
                board.show(**parts)
        except (InputError, InstrumentError) as error:
            return f"No live trace. {error}"
        return ""

    def _rf_off(self) -> None:
        with suppress(InstrumentError):  # the step's own sweep will report what is wrong
            self._watched.rf_off()
