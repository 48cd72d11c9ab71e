"""The page after the run: the solved calibration, with the forms for its verification, push and report."""

import base64
import re
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path, PureWindowsPath

from ..bench.steps.review import Review
from ..calibration.verify.limits import Tolerances
from ..dialogue.result import PushWish, Result
from ..dialogue.view import Prompt
from ..errors import CalibrationToolError, InputError, RunStopped
from ..findings import Severity, faults, worst_first
from .board import Board, Reply, finding_rows
from .charts import result_charts, verification_chart

VERIFY, PUSH, REPORT = FORMS = "verify", "push", "report"  # the keys of the forms, and the names of their outcomes

Fields = Mapping[str, str]  # of a form: each arrives as text, and a box that is not ticked does not arrive


class ResultPage:
    """Shows a `result`, hands it the operator's forms, and shows what came of them."""

    def __init__(self, board: Board, result: Result):
        self._board = board
        self._result = result
        self._cal = result.afresh()  # for what the file's later entries do not change
        self._thru_lines = Review.of(self._cal.run, ()).thru_lines() if self._cal.run else []
        self._push_state = "Not pushed in this run, and not switched on."

    def attend(self, asked: PushWish | None) -> None:
        """Make the push that was `asked` for with the run, and serve the operator until they quit."""
        sweep = self._cal.origin.sweep
        wish = asked or PushWish(self._result.path.stem.replace("-", "_"), sweep.copied_from if sweep else None)
        self._board.show(
            result=result_charts(self._cal) | {"wish": wish._asdict()}, plan=None, charts=None, figures=None
        )
        self._show_outcome(PUSH, None, self._push_state)
        actions = {VERIFY: self._verify, PUSH: self._push_from_form, REPORT: self._report}
        with suppress(RunStopped, KeyboardInterrupt):
            if asked:
                self._attempt(PUSH, partial(self._push, self._result.push_after_run, asked))
            while True:
                reply = self._wait_for_form()
                self._attempt(reply.key, partial(actions[reply.key], reply.fields))

    def _wait_for_form(self) -> Reply:
        """Keep the verdict up to date meanwhile, since another program may record a verification at any time."""
        seen = _state_of(self._result.path)
        self._board.prompt(self._verdict(), FORMS)
        while not (reply := self._board.wait_for_reply()):
            if (state := _state_of(self._result.path)) != seen:
                seen = state
                self._board.reword(self._verdict(), FORMS)
        return reply

    def _verdict(self) -> Prompt:
        cal = self._result.afresh()
        self._board.show_findings(cal.findings)
        severity, sentence = cal.verdict
        details = [*self._thru_lines, self._push_state]  # on a small screen, the forms are out of sight
        return Prompt(f"Saved as {self._result.path}", sentence, (), details, severity)

    def _attempt(self, form: str, action: Callable[[], None]) -> None:
        """A failure is shown at its form, beside the last outcome. The calibration is safe, so the page stays."""
        self._board.show(problem=None)
        try:
            action()
        except RunStopped:
            raise
        except (CalibrationToolError, OSError) as error:
            self._board.show(problem={"form": form, "text": str(error)})

    def _verify(self, fields: Fields) -> None:
        limits = _limits(fields)
        with _certificate_file(fields) as reference:
            recorded = self._result.verify(reference, _device_ports(fields), limits)
        if recorded is None:
            return
        result = recorded.result
        lines = [f"Certificate: {result.certificate}.", f"Limit: {result.basis}.", f"Compared: {result.coverage}."]
        lines.append(recorded.problem or f"Recorded in {self._result.path}.")
        severity: Severity = "warning" if result.remarks else "info"
        self._show_outcome(VERIFY, severity if result.passed else "error", str(result), detail=" ".join(lines))
        self._board.show(verification=[verification_chart(result)])
        self._board.show(report=None)  # it lacks this verification

    def _push_from_form(self, fields: Fields) -> None:
        self._push(self._result.push, _push_wish(fields))

    def _push(self, push: Callable[[PushWish], None], wish: PushWish) -> None:
        count = len(self._result.pushes)
        try:
            push(wish)
        finally:
            if len(self._result.pushes) > count:
                self._show_last_push()

    def _show_last_push(self) -> None:
        name, channel, findings, why_not_on = self._result.pushes[-1]
        severity: Severity = "warning"
        if findings is None:
            self._push_state = f"The push as {name} was stopped while it was storing. Look at the analyser."
        elif channel is None:
            self._push_state = f"Stored as {name}, but NOT switched on. Recall it on the analyser to use it."
        else:
            self._push_state = f"Pushed as {name}. Correction is ON in channel {channel}."
            severity = "warning" if faults(findings) else "info"
        rows = finding_rows(worst_first(findings or ()))
        self._show_outcome(PUSH, severity, self._push_state, detail=why_not_on, findings=rows)
        self._board.show(report=None)  # it lacks this push

    def _report(self, fields: Fields) -> None:
        if html := self._result.report(is_asked_for=True):
            self._show_outcome(REPORT, "info", f"Wrote {html}.")

    def _show_outcome(self, form: str, severity: Severity | None, text: str, **more: object) -> None:
        self._board.show(**{form: {"severity": severity, "text": text, **more}})


def _state_of(path: Path) -> tuple[int, int, int] | None:
    """What changes whenever a file is written."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns


def _push_wish(fields: Fields) -> PushWish:
    """Read the `fields` of the push form, or raise an InputError."""
    channel = None
    if "activate" in fields:
        text = fields.get("channel", "").strip()
        if not re.fullmatch(r"[1-9]\d{0,2}", text):
            raise InputError("Give the number of the channel in which to switch the calibration on, such as 1.")
        channel = int(text)
    return PushWish(fields.get("name", "").strip(), channel, "overwrite" in fields, "force" in fields)


def _device_ports(fields: Fields) -> list[int] | None:
    """Return the ports in the `fields` of the verification form, or None if it names none. May raise an InputError."""
    text = fields.get("ports", "").strip()
    if not text:
        return None
    if not re.fullmatch(r"\d\d?([ ,]+\d\d?)*", text):
        raise InputError(f"{text!r} is not a list of ports. Write it like 1,2.")
    return [int(port) for port in re.findall(r"\d+", text)]


def _limits(fields: Fields) -> dict[str, float | None]:
    """Return the limits in the `fields` of the verification form, or raise an InputError."""
    stated = {name: _number(fields.get(name, "")) for name in ("tolerance", "tolerance_db", "tolerance_deg")}
    Tolerances(*stated.values())  # so that a wrong one is refused before anything is measured
    return stated


@contextmanager
def _certificate_file(fields: Fields) -> Iterator[Path]:
    """Keep the certificate in the `fields` of the verification form as a temporary file, under its own name.

    Raises
    ------
    InputError
        If there is none. One from inside the context names the file without its temporary folder.
    """
    name = re.sub(r'[<>:"|?*\x00-\x1f]', "_", PureWindowsPath(fields.get("certificate_name", "")).name)
    if not name.strip(". "):
        raise InputError("Choose the file of the device's certificate.")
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


def _number(text: str) -> float | None:
    if not text.strip():
        return None
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{text!r} is not a number. Write a limit like 0.3, with a decimal point.") from None
