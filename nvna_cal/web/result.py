"""The page after the run: the solved calibration, with its verification, push and report."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

from ..bench import pushing
from ..bench.analyser import Analyser, require_unused
from ..bench.choices import ENTER, Choice
from ..bench.measuring import acquire
from ..bench.push_record import require_ok
from ..bench.simulated import connect_certified_device, connects_devices
from ..bench.steps.review import Review
from ..calibration import keeping
from ..calibration.calibration import Calibration, load
from ..calibration.certificate import independent_certificate
from ..calibration.device import choose_ports
from ..errors import CalibrationToolError, InputError, RunStopped
from ..findings import Severity, faults, worst_first
from ..run.lab_details import LabDetails
from ..units import ports_named
from . import forms
from .board import Board, Prompt, finding_rows
from .charts import result_charts, verification_chart
from .forms import Fields, PushWish
from .operator import PageOperator

VERIFY, PUSH, REPORT = "verify", "push", "report"  # the keys of the forms, and the names of their outcomes


class ResultPage:
    """Shows a calibration that is solved and saved, and does what the operator asks for.

    Parameters
    ----------
    board : Board
        The page.
    operator : PageOperator
        The one that made the calibration.
    analyser : Analyser
        The analyser, which is still open.
    cal : Calibration
        The result of the run.
    details : LabDetails
        Who verifies, and with which equipment.
    compare : Path or None
        An earlier calibration, for the report.

    Attributes
    ----------
    pushed : list of PushWish
        The pushes that have succeeded.
    """

    def __init__(
        self,
        board: Board,
        operator: PageOperator,
        analyser: Analyser,
        cal: Calibration,
        details: LabDetails,
        compare: Path | None,
    ):
        self._board = board
        self._operator = operator
        self._analyser = analyser
        self._cal = cal
        self._details = details
        self._path = operator.path
        self._compare = compare
        self._thru_lines = Review.of(cal.run, ()).thru_lines() if cal.run else []
        self.pushed: list[PushWish] = []
        self._push_state = "Not pushed in this run, and not switched on."

    def attend(self, wish: PushWish, push_at_once: bool, channel: int) -> Calibration:
        """Serve the operator until they quit, on the page or with Ctrl-C.

        Parameters
        ----------
        wish : PushWish
            What the form for a push starts with.
        push_at_once : bool
            Whether that push has already been asked for.
        channel : int
            The channel in which to offer to switch that push on, if it names none.

        Returns
        -------
        Calibration
            With its verifications.
        """
        result = result_charts(self._cal) | {"wish": asdict(wish)}
        self._board.show(result=result, plan=None, charts=None, figures=None)
        self._show_outcome(PUSH, None, self._push_state)
        actions = {VERIFY: self._verify, PUSH: self._push_from_form, REPORT: self._report}
        with suppress(RunStopped, KeyboardInterrupt):
            if push_at_once:
                self._attempt(PUSH, partial(self._push_as_asked, wish, channel))
            self._operator.checklist.last = None  # from here on, anything may be connected
            while True:
                reply = self._board.ask(self._verdict_prompt(list(actions)))
                self._attempt(reply.key, partial(actions[reply.key], reply.fields))
        return self._cal

    def _verdict_prompt(self, controls: Sequence[str]) -> Prompt:
        self._cal = keeping.afresh(self._cal)
        self._board.show_findings(self._cal.findings)
        severity, sentence = self._cal.verdict
        detail = " ".join([*self._thru_lines, self._push_state])  # on a small screen, the forms are out of sight
        return Prompt(f"Saved as {self._path}", sentence, (), detail, severity, controls)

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
        cal = self._cal
        limits = forms.tolerances(fields)
        with forms.certificate_file(fields) as reference:
            table = independent_certificate(cal, reference).table
            ports = choose_ports(cal.origin, table.s.shape[1], forms.device_ports(fields))
            if len(ports) != table.s.shape[1]:
                raise InputError(f"{reference.name} is a {table.s.shape[1]}-port. Give as many ports.")
            instruction = f"Connect the device of {reference.name} to {ports_named(ports)}"
            if not self._is_connected("Verification", instruction, "measure"):
                return
            if connects_devices(self._analyser):
                connect_certified_device(self._analyser, cal, table, ports)
            self._board.prompt(Prompt("Verification", "Measuring…"))
            sweeps = acquire(self._analyser, cal, ports, progress=self._board.show_progress)
            result = cal.verify(
                sweeps,
                reference,
                ports,
                tolerance=limits.vector,
                tolerance_db=limits.db,
                tolerance_deg=limits.degrees,
                record=self._details,
            )
        result = replace(result, device="a live sweep")
        recorded = keeping.record(cal, result)
        self._cal = recorded.cal
        lines = [f"Certificate: {result.certificate}.", f"Limit: {result.basis}.", f"Compared: {result.coverage}."]
        lines.append(recorded.problem or f"Recorded in {self._path}.")
        severity: Severity = "warning" if result.remarks else "info"
        if not result.passed:
            severity = "error"
        self._show_outcome(VERIFY, severity, str(result), detail=" ".join(lines))
        self._board.show(verification=[verification_chart(result)])
        self._board.show(report=None)  # it lacks this verification

    def _push_from_form(self, fields: Fields) -> None:
        self._push(forms.push_wish(fields))

    def _push_as_asked(self, wish: PushWish, channel: int) -> None:
        """The push of the command line, with the offer to switch it on."""
        if wish.channel is not None:
            self._push(wish)
            return
        self._require_pushable(wish)
        reason = pushing.reason_not_to_switch_on(self._analyser, self._cal, channel)
        if not reason and self._wants_it_on(channel):
            if not wish.overwrite:
                require_unused(self._analyser, wish.name)
            # The answer covers the channel's calibration, but not a stored one.
            wish = replace(wish, channel=channel, overwrite=True)
        self._push(wish, reason)

    def _wants_it_on(self, channel: int) -> bool:
        self._board.show_findings(faults(self._cal.findings))
        choices = [Choice(ENTER, "only store it"), Choice("y", "switch it on")]
        detail = "That replaces any calibration which the channel has."
        return self._board.ask(Prompt("Push", f"Switch it on in channel {channel}?", choices, detail)).key == "y"

    def _require_pushable(self, wish: PushWish) -> None:
        pushing.require_name(wish.name)
        if not wish.force:
            require_ok(self._cal)

    def _push(self, wish: PushWish, remark: str = "") -> None:
        self._require_pushable(wish)
        if thru := self._operator.checklist.thru_to_connect():
            if not self._is_connected("To prove the push", thru.instruction, "push"):
                return
            if self._operator.simulated:
                self._operator.simulated.connect(thru)
        self._board.prompt(Prompt("Push", "Storing and proving the calibration…"))
        # This raises unless the calibration ends up switched on in the channel, if one is given.
        findings = pushing.push(
            self._analyser, self._cal, wish.name, channel=wish.channel, overwrite=wish.overwrite, force=wish.force
        )
        self.pushed.append(wish)
        if wish.channel is None:
            self._push_state = f"Stored as {wish.name}, but NOT switched on. Recall it on the analyser to use it."
        else:
            self._push_state = f"Pushed as {wish.name}. Correction is ON in channel {wish.channel}."
        severity: Severity = "warning" if wish.channel is None or faults(findings) else "info"
        self._show_outcome(
            PUSH, severity, self._push_state, detail=remark, findings=finding_rows(worst_first(findings))
        )
        self._board.show(report=None)  # it lacks this push

    def _report(self, fields: Fields) -> None:
        self._board.prompt(Prompt("Report", "Writing the report…"))
        from ..report.contents import gather
        from ..report.html import write_report  # matplotlib is slow to load

        html = report_beside(self._path)
        write_report(html, gather(self._path, load(self._path), compare=self._compare))
        self._show_outcome(REPORT, "info", f"Wrote {html}.")

    def _is_connected(self, heading: str, instruction: str, action: str) -> bool:
        choices = [Choice(ENTER, action), Choice("c", "cancel")]
        return self._board.ask(Prompt(heading, instruction, choices)).key == ENTER

    def _show_outcome(self, form: str, severity: Severity | None, text: str, **more: object) -> None:
        self._board.show(**{form: {"severity": severity, "text": text, **more}})


def report_beside(path: Path) -> Path:
    """Return where the page writes the report of the calibration in `path`."""
    return path.with_suffix(".html")
