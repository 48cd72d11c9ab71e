"""What the page shows and what it answers, handed between the run's thread and the server's.

The run's thread alone talks to the analyser, and the board holds all that a browser needs. So a tab can be reloaded,
closed or opened twice at any time.
"""

import threading
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence

from pydantic import BaseModel

from ..dialogue.view import Prompt
from ..errors import RunStopped
from ..findings import Finding

WATCHED_FOR = 3.0  # s after a browser last asked for news
MOST_WISHES = 20  # that wait while the run is busy
MOST_WARNINGS = 8  # the latest; the terminal has them all
PAUSE = 0.2  # s; on Windows, Ctrl-C does not get through a longer wait
OUTDATED = "outdated"  # the key of the reply that a prompt gets once its words no longer hold
_EXIT = "go-"  # before the name of a screen, in the key of its tab


class Reply(BaseModel):
    """A choice made on the page: the number of its `question`, the choice's `key`, and the `fields` of its form."""

    question: int
    key: str
    fields: dict[str, str] = {}


class Wish(BaseModel):
    """Something that answers no question, such as another format for the trace: its `key`, and its `fields`."""

    key: str
    fields: dict[str, str] = {}


class Left(RunStopped):
    """The operator has gone to another `screen`."""

    def __init__(self, screen: str):
        super().__init__("Stopped.")
        self.screen = screen


class Board:
    """The parts of the page by name, each with the version in which it last changed.

    Attributes
    ----------
    wording : callable
        What is made of each of the library's messages before it is shown.
    is_outdated : callable
        Asked while the run's thread waits. If it is true, the prompt gets the reply `OUTDATED`.
    exits : sequence of str
        The screens to which the operator can go in place of answering.
    on_wish : dict of str to callable
        What the run's thread does, while it waits, with the fields of each kind of wish.
    report : bytes
        The report that was written last. The server opens no file of the folder.
    """

    def __init__(self, wording: Callable[[str], str]) -> None:
        self.wording = wording
        self.is_outdated: Callable[[], bool] = lambda: False
        self._lock = threading.Condition()
        self._parts: dict[str, tuple[int, object]] = {}
        self._version = 0
        self._version_seen = 0
        self._seen_at = float("-inf")
        self._question = 0
        self._open_keys: set[str] = set()
        self._reply: Reply | None = None
        self._is_quitting = False
        self._findings: Sequence[Finding] = ()
        self._warnings: list[str] = []
        self._wishes: deque[Wish] = deque(maxlen=MOST_WISHES)
        self.exits: Sequence[str] = ()
        self.on_wish: dict[str, Callable[[Mapping[str, str]], None]] = {}
        self.report = b""

    # For the run's thread.

    def show(self, **parts: object) -> None:
        """Replace some `parts` of the page. Each is data that can be written as JSON, or None to hide it."""
        with self._lock:
            self._version += 1
            self._parts.update({name: (self._version, value) for name, value in parts.items()})

    def begin_screen(self, name: str, exits: Sequence[str]) -> None:
        """Turn to a screen, and clear away what belonged to the last one."""
        self.exits = exits
        self.on_wish = {}
        self.show_findings(())
        self.show(screen=name, result=None, job=None, lot=None, practice=None, delay=None)
        self.show(plan=None, figures=None, live=None, charts=None, markers=None)

    def show_findings(self, findings: Sequence[Finding]) -> None:
        """Replace the list of `findings`."""
        self._findings = findings
        self.show(findings=self.finding_rows(findings))

    def finding_rows(self, findings: Sequence[Finding]) -> list[dict[str, str]]:
        """Return `findings` as the page takes them."""
        return [
            {"severity": each.severity, "code": each.code, "message": self.wording(each.message)} for each in findings
        ]

    def show_problem(self, form: str, field: str, message: str) -> None:
        """Show a `message` beside a `field` of a `form`, or below the form if that is empty."""
        self.show(problem={"form": form, "field": field, "text": self.wording(message)})

    def add_warning(self, message: str) -> None:
        """Add a `message` to the list of warnings, unless the page has it already, there or as a finding."""
        if message not in self._warnings and all(finding.message != message for finding in self._findings):
            self._warnings = [*self._warnings, message][-MOST_WARNINGS:]
            self.show(warnings=[self.wording(each) for each in self._warnings])

    def clear_warnings(self) -> None:
        """Empty the list of warnings, once the operator has gone on from them."""
        self._warnings = []
        self.show(warnings=[])

    def prompt(self, prompt: Prompt, controls: Sequence[str] = ()) -> None:
        """Show a `prompt`. From here on one reply to it is accepted, and none to an earlier prompt.

        `controls` are the keys of what else can be used on the page, such as "verify".
        """
        with self._lock:
            self._question += 1
            self._open_keys = {*prompt.by_key(), *controls, *self._exit_keys(prompt, controls)}
            self._reply = None
            self.reword(prompt, controls)
            self.show(progress=None)

    def reword(self, prompt: Prompt, controls: Sequence[str]) -> None:
        """Give the present prompt the words of another with the same keys. A reply that is on its way still counts."""
        shown = {
            "question": self._question,
            "heading": prompt.heading,
            "instruction": prompt.instruction,
            "detail": " ".join(prompt.details),
            "severity": prompt.severity,
            "choices": [{"key": choice.key, "label": choice.label} for choice in prompt.choices],
            "controls": [*controls, *map(str, range(1, prompt.step_count + 1))],
            "exits": self._exit_keys(prompt, controls),
        }
        self.show(prompt=shown)

    def ask(self, prompt: Prompt, controls: Sequence[str] = ()) -> Reply:
        """Show a `prompt` and wait for its reply. RunStopped is raised if the operator quits or leaves."""
        self.prompt(prompt, controls)
        while True:
            if reply := self.wait_for_reply():
                return reply

    def wait_for_reply(self, *, until_seen: bool = False) -> Reply | None:
        """Return the reply to the present prompt, or None after a short wait. RunStopped is raised as for `ask`.

        With `until_seen`, the wait ends once a browser has fetched all that is shown. That paces a live trace.
        """

        def is_over() -> bool:
            is_seen = until_seen and self.is_watched and self._version_seen == self._version
            return self.has_news() or bool(self._wishes) or is_seen

        if self.is_outdated():
            self.outdate()
        with self._lock:
            self._lock.wait_for(is_over, PAUSE)
            self._stop_if_asked()
            reply, wishes = self._reply, list(self._wishes)
            self._wishes.clear()
        for wish in wishes:
            if wish.key in self.on_wish:
                self.on_wish[wish.key](wish.fields)
        if reply and reply.key.startswith(_EXIT):
            self.clear_warnings()
            self.show(problem=None)
            raise Left(reply.key.removeprefix(_EXIT))
        return reply

    def outdate(self) -> None:
        """Give the present prompt the reply `OUTDATED`. One that has arrived already still counts."""
        with self._lock:
            self._open_keys = set()
            self._reply = self._reply or Reply(question=self._question, key=OUTDATED)

    def has_news(self) -> bool:
        """Tell whether the operator has replied to the present prompt, or has quit."""
        return self._reply is not None or self._is_quitting

    def show_progress(self, fraction: float) -> None:
        """Show the `fraction` of a measurement that is done. RunStopped is raised as for `ask`."""
        if fraction < 1:  # a sweep that is done is worth keeping
            self._stop_if_asked()
        self.show(progress=fraction)

    @property
    def is_watched(self) -> bool:
        """Whether the page is open in a browser."""
        return time.monotonic() - self._seen_at < WATCHED_FOR

    def end_with(self, prompt: Prompt) -> None:
        """Show a last `prompt`, and give an open page a moment to fetch it."""
        with self._lock:
            self.prompt(prompt)
            self.show(ended=True, live=None, delay=None)
            self._lock.wait_for(lambda: self._version_seen == self._version or not self.is_watched, WATCHED_FOR)

    def _exit_keys(self, prompt: Prompt, controls: Sequence[str]) -> list[str]:
        """Work that is under way cannot be left."""
        return [_EXIT + screen for screen in self.exits] if prompt.choices or controls else []

    def _stop_if_asked(self) -> None:
        if self._is_quitting:
            raise RunStopped("Stopped.")

    # For the server's thread.

    def changes_since(self, version: int) -> dict[str, object]:
        """Return the present "version", and the "parts" that have changed since an earlier `version`."""
        with self._lock:
            self._version_seen = self._version
            self._seen_at = time.monotonic()
            self._lock.notify_all()
            parts = {name: value for name, (changed, value) in self._parts.items() if changed > version}
            return {"version": self._version, "parts": parts}

    def accept(self, reply: Reply) -> bool:
        """Hand a `reply` to the run, and tell whether it was the first to the present prompt and one of its choices."""
        with self._lock:
            if reply.question != self._question or reply.key not in self._open_keys:
                return False
            self._open_keys = set()
            self._reply = reply
            self._lock.notify_all()
            return True

    def wish(self, wish: Wish) -> None:
        """Hand a `wish` to the run, which grants it the next time that it waits."""
        with self._lock:
            self._wishes.append(wish)
            self._lock.notify_all()

    def quit(self) -> None:
        """Have the run stop at its next chance."""
        with self._lock:
            self._is_quitting = True
            self._lock.notify_all()
