"""A solved calibration on the page, with the forms for its check, verification, push and report."""

import base64
import re
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path, PureWindowsPath
from typing import Literal

from ..bench.steps.review import Review
from ..bench.terms.pushing import require_name
from ..calibration.verify.limits import Tolerances
from ..checks.record import check_too_old
from ..dialogue.result import PushWish, Result
from ..dialogue.view import ENTER, Choice, Prompt
from ..errors import InputError
from ..files import state_of
from ..findings import Severity, faults, worst_first
from ..report import summary
from ..run.history import now
from .board import Board, Reply
from .charts import result_charts, verification_chart
from .folder import Folder
from .forms import Fields, WrongEntry, about, attempt, entry, number, ports, text

VERIFY, PUSH, REPORT, CHECK = "verify", "push", "report", "check"  # the keys of the forms, and names of their outcomes
_CHECK_DEVICES: dict[str, Literal["thru", "short"]] = {"thru": "thru", "short": "short"}


class ResultPage:
    """Shows a `result`, hands it the operator's forms, and shows what came of them.

    With a `folder`, the report can hold one of its lots, and remembers its approver.
    """

    def __init__(self, board: Board, result: Result, folder: Folder | None = None):
        self.result = result
        self._board = board
        self._folder = folder
        self._start_anew()

    def attend(self, asked: PushWish | None = None, *, checks_first: bool = False, next_step: str = "") -> None:
        """Make the push that was `asked` for with the run, and serve the operator until they quit or leave.

        If there is a `next_step`, it is offered with those words, and choosing it returns.
        """
        self._show_calibration(asked)
        actions = {VERIFY: self._verify, PUSH: self._push_from_form, REPORT: self._report, CHECK: self._check}
        if asked:
            with attempt(self._board, PUSH):
                self._push(self.result.push_after_run, asked)
        if checks_first:
            with attempt(self._board, CHECK):
                self._check({})
        while (reply := self._wait_for_form(list(actions), next_step)).key != ENTER:
            with attempt(self._board, reply.key):
                actions[reply.key](reply.fields)

    def _start_anew(self) -> None:
        run = self.result.afresh().run
        self._thru_lines = Review.of(run, ()).thru_lines() if run else []
        self._push_state = "Not pushed from this page, and not switched on." if self.result.can_push else ""
        self._board.show(verify=None, verification=[], report=None, check=None)
        self._show_outcome(PUSH, None, self._push_state)

    def _show_calibration(self, asked: PushWish | None = None) -> None:
        cal = self.result.afresh()
        sweep = cal.origin.sweep
        wish = asked or PushWish(self.result.path.stem.replace("-", "_"), sweep.copied_from if sweep else None)
        offers = {
            "fingerprint": cal.fingerprint,
            "wish": wish._asdict(),
            "can_push": self.result.can_push,
            "lots": self._folder.lots() if self._folder else [],
            "values": self._folder.settings if self._folder else {},
        }
        self._board.show(result=result_charts(cal) | offers, plan=None, charts=None, figures=None)
        self._board.show(facts=[("Calibration", self.result.path.name), *summary.result_facts(cal)])

    def _wait_for_form(self, keys: Sequence[str], next_step: str) -> Reply:
        """Keep the verdict up to date meanwhile, since another program may write the file at any time."""
        self._follow_replacement()
        seen = state_of(self.result.path)
        self._board.prompt(self._verdict(next_step), keys)
        while not (reply := self._board.wait_for_reply()):
            if (state := state_of(self.result.path)) != seen:
                seen = state
                # A form that was filled in for another calibration must not count for this one.
                show = self._board.prompt if self._follow_replacement() else self._board.reword
                show(self._verdict(next_step), keys)
        return reply

    def _follow_replacement(self) -> bool:
        """Turn to the calibration that another program has put into the file, and tell whether there is one."""
        if not self.result.is_replaced():
            return False
        try:
            self.result.reopen()
        except InputError:
            return False  # the verdict says so, and every form is refused
        self._board.add_warning(f"{self.result.path} was replaced. This page shows the calibration that it holds now.")
        self._start_anew()
        self._show_calibration()
        return True

    def _verdict(self, next_step: str) -> Prompt:
        heading = f"Saved as {self.result.path}"
        if self.result.is_replaced():
            self._board.show_findings(())
            return Prompt(heading, "This file no longer holds a finished calibration.", severity="error")
        cal = self.result.afresh()
        self._board.show_findings(worst_first([*cal.findings, *check_too_old(cal.origin, now())]))
        severity, sentence = cal.verdict
        details = [*self._thru_lines, self._push_state]  # on a small screen, the forms are out of sight
        return Prompt(heading, sentence, [Choice(ENTER, next_step)] if next_step and cal.ok else [], details, severity)

    def _check(self, fields: Fields) -> None:
        recorded = self.result.check(_CHECK_DEVICES.get(text(fields, "device")))
        if recorded is None:
            return
        result = recorded.result
        severity: Severity = "info" if result.passed else "error" if result.has_failed else "warning"
        lines = [each.message for each in result.findings if each.severity == "info"]
        lines.append(recorded.problem or (f"Recorded in {self.result.path}." if result.tests else ""))
        # An error is in the verdict, and so above the forms.
        rows = self._board.finding_rows([each for each in result.findings if each.severity == "warning"])
        self._show_outcome(CHECK, severity, str(result), detail=" ".join(lines), findings=rows)
        self._board.show(report=None)  # it lacks this check

    def _verify(self, fields: Fields) -> None:
        limits = _limits(fields)
        with _certificate_file(fields) as reference:
            recorded = self.result.verify(reference, entry(fields, "ports", ports), limits)
        if recorded is None:
            return
        result = recorded.result
        lines = [f"Certificate: {result.certificate}.", f"Limit: {result.basis}.", f"Compared: {result.coverage}."]
        lines.append(recorded.problem or f"Recorded in {self.result.path}.")
        severity: Severity = "warning" if result.remarks else "info"
        self._show_outcome(VERIFY, severity if result.passed else "error", str(result), detail=" ".join(lines))
        self._board.show(verification=[verification_chart(result)])
        self._board.show(report=None)  # it lacks this verification

    def _push_from_form(self, fields: Fields) -> None:
        self._push(self.result.push, _push_wish(fields))

    def _push(self, push: Callable[[PushWish], None], wish: PushWish) -> None:
        count = len(self.result.pushes)
        try:
            push(wish)
        finally:
            if len(self.result.pushes) > count:
                self._show_last_push()

    def _show_last_push(self) -> None:
        name, channel, findings, why_not_on = self.result.pushes[-1]
        severity: Severity = "warning"
        if findings is None:
            self._push_state = f"The push as {name} was stopped while it was storing. Look at the analyser."
        elif channel is None:
            self._push_state = f"Stored as {name}, but NOT switched on. Recall it on the analyser to use it."
        else:
            self._push_state = f"Pushed as {name}. Correction is ON in channel {channel}."
            severity = "warning" if faults(findings) else "info"
        rows = self._board.finding_rows(worst_first(findings or ()))
        self._show_outcome(PUSH, severity, self._push_state, detail=why_not_on, findings=rows)
        self._board.show(report=None)  # it lacks this push

    def _report(self, fields: Fields) -> None:
        lot = entry(fields, "lot", self._folder.lot) if self._folder else None
        own_number, approver = text(fields, "number") or None, text(fields, "approver") or None
        with self._folder.reading() if self._folder else nullcontext():
            html = self.result.report(is_asked_for=True, lot=lot, number=own_number, approver=approver)
        if html:
            self._board.report = html.read_bytes()
            self._show_outcome(REPORT, "info", f"Wrote {html}.")
        if self._folder and approver:
            self._folder.remember({"approver": approver})

    def _show_outcome(self, form: str, severity: Severity | None, words: str, detail: str = "", **more: object) -> None:
        self._board.show(**{form: {"severity": severity, "text": words, "detail": self._board.wording(detail), **more}})


def _push_wish(fields: Fields) -> PushWish:
    """Read the `fields` of the push form, or raise an InputError."""
    channel = None
    if "activate" in fields:
        if not re.fullmatch(r"[1-9][0-9]{0,2}", typed := text(fields, "channel")):
            raise WrongEntry("channel", "Give the number of the channel in which to switch the calibration on.")
        channel = int(typed)
    with about("name"):
        require_name(fields.get("name", "").strip())
    return PushWish(fields.get("name", "").strip(), channel, "overwrite" in fields, "force" in fields)


def _limits(fields: Fields) -> dict[str, float | None]:
    """Return the limits in the `fields` of the verification form, or raise an InputError."""
    stated = {name: entry(fields, name, number) for name in ("tolerance", "tolerance_db", "tolerance_deg")}
    Tolerances(*stated.values())  # so that a wrong one is refused before anything is measured
    return stated


@contextmanager
def _certificate_file(fields: Fields) -> Iterator[Path]:
    """Keep the certificate in the `fields` of the verification form as a temporary file, under its own name.

    An InputError from the block names the file without its temporary folder.
    """
    name = re.sub(r'[<>:"|?*\x00-\x1f]', "_", PureWindowsPath(fields.get("certificate_name", "")).name)
    if not name.strip(". "):
        raise WrongEntry("certificate", "Choose the file of the device's certificate.")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / name
        try:
            path.write_bytes(base64.b64decode(fields.get("certificate", ""), validate=True))
        except (ValueError, OSError):
            raise InputError(f"{name} did not arrive whole. Choose it again, or give it a plainer name.") from None
        try:
            yield path
        except InputError as error:
            raise InputError(str(error).replace(str(path), name)) from error
