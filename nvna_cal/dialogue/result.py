"""What follows a run: its checks, its verification, its push and its report."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple

from ..bench.analyser import Analyser, require_unused
from ..bench.capabilities import Capabilities
from ..bench.checking import check_and_record, ports_to_verify, verify_live
from ..bench.operator import SimulatedOperator
from ..bench.simulated import connects_standards
from ..bench.terms import pushing
from ..bench.terms.pushing import require_ok
from ..calibration import keeping
from ..calibration.calibration import Calibration, load
from ..errors import InputError
from ..files import FileState, state_of
from ..findings import Finding, faults
from ..run.history import CheckResult, LabDetails, Verification
from ..units import ports_named
from .attended import Attended, Cancelled, Checking
from .preparing import channel_for


class PushWish(NamedTuple):
    """How a calibration is to be pushed. Each field is the argument of `nvna_cal.push` with the same name."""

    name: str
    channel: int | None = None
    overwrite: bool = False
    force: bool = False


class Pushed(NamedTuple):
    """A push that has left something on the analyser.

    It has no `findings` if it was stopped after it had begun to store. `why_not_on` tells why it was not offered to
    switch it on.
    """

    name: str
    channel: int | None
    findings: Sequence[Finding] | None
    why_not_on: str = ""


class Result:
    """A calibration that is saved, on its open analyser. Every decision is made on what its file holds at the time.

    Attributes
    ----------
    pushes : list of Pushed
        With the oldest first.
    """

    def __init__(
        self, operator: Attended, analyser: Analyser, cal: Calibration, details: LabDetails | None, compare: Path | None
    ):
        self.path = operator.path
        self.pushes: list[Pushed] = []
        self._operator = operator
        self._view = operator.view
        self._analyser = analyser
        self._cal = cal
        self._details = details  # of whoever verifies
        self._compare = compare  # an earlier calibration, for the report
        self._state: FileState | None = None
        self._is_replaced = False

    @property
    def can_push(self) -> bool:
        """Whether the analyser takes a calibration at all."""
        return Capabilities(self._analyser).push

    def afresh(self) -> Calibration:
        """Return the calibration with all that its file has recorded by now."""
        self._look_at_the_file()
        return self._cal

    def is_replaced(self) -> bool:
        """Tell whether the file holds something else by now. One that is gone has not been replaced."""
        self._look_at_the_file()
        return self._is_replaced

    def require_current(self) -> None:
        """Raise an InputError if what the person has decided on is no longer in the file."""
        if self.is_replaced():
            raise InputError(f"{self.path} holds something else by now, so nothing was done. Look at it again.")

    def reopen(self) -> None:
        """Go on with the calibration that is in the file by now, or raise an InputError if there is none."""
        self._cal, self._is_replaced = keeping.opened(self.path), False
        self._operator.forget_connection()

    def _look_at_the_file(self) -> None:
        """A live trace asks many times a second, so the file is read only when it has changed."""
        state = state_of(self.path)
        if state == self._state:
            return
        self._state = state
        try:
            self._is_replaced = state is not None and load(self.path).fingerprint != self._cal.fingerprint
        except InputError:
            self._is_replaced = True
        self._cal = keeping.afresh(self._cal)

    def verify(
        self, reference: Path, ports: Sequence[int] | None, limits: Mapping[str, Any]
    ) -> keeping.Recorded[Verification] | None:
        """Ask for the device of a `reference`, measure it and record the outcome. Return None if that is cancelled."""
        self.require_current()
        ports = ports_to_verify(self._cal, reference, ports)
        self._operator.forget_connection()
        instruction = f"Connect the device of {reference.name} to {ports_named(ports)}"
        if not self._view.is_ready("Verification", instruction, "measure"):
            return None
        self.require_current()
        self._view.show_work("Verification", "Measuring…")
        progress = self._view.show_progress
        recorded = verify_live(
            self._analyser, self.afresh(), reference, ports, limits=limits, details=self._details, progress=progress
        )
        self._cal = recorded.cal
        return recorded

    def check(self, device: Literal["thru", "short"] | None) -> keeping.Recorded[CheckResult] | None:
        """Ask for the empty ports or a `device`, and record whether the calibration holds. None means cancelled."""
        self.require_current()
        self._operator.forget_connection()
        cal = self.afresh()
        is_simulated = connects_standards(self._analyser)
        simulated = SimulatedOperator(self._analyser, cal.run.plan) if is_simulated and cal.run else None
        try:
            recorded = check_and_record(self._analyser, cal, Checking(self._view, simulated), device=device)
        except Cancelled:
            return None
        self._cal = recorded.cal
        return recorded

    def users_channel(self) -> int:
        """Return the channel in which the calibration would be switched on."""
        return channel_for(self._analyser, self._cal.origin.sweep)

    def may_push(self, wish: PushWish) -> bool:
        """Tell whether the verdict allows this push."""
        return wish.force or self.afresh().ok

    def push_after_run(self, wish: PushWish) -> None:
        """Make the push that was asked for with the run. If it names no channel, offer to switch it on."""
        self._require_pushable(wish)
        why_not_on = ""
        if wish.channel is None and self._operator.may_ask_more:
            channel = self.users_channel()
            why_not_on = pushing.reason_not_to_switch_on(self._analyser, self._cal, channel)
            if not why_not_on and self._wants_it_on(channel):
                if not wish.overwrite:
                    require_unused(self._analyser, wish.name)
                # The answer covers the channel's calibration, but not a stored one.
                wish = wish._replace(channel=channel, overwrite=True)
        self._push(wish, why_not_on)

    def push(self, wish: PushWish) -> None:
        """Make a push that is asked for later, when anything may be connected."""
        self._require_pushable(wish)
        self._operator.forget_connection()
        self._push(wish)

    def report(
        self, *, is_asked_for: bool, lot: Path | None = None, number: str | None = None, approver: str | None = None
    ) -> Path | None:
        """Write the report and return its file, unless the person declines. One that exists is always asked about.

        The report of a `lot` has that in its name too.
        """
        html = self.path.with_name(f"{self.path.stem}-{lot.name}.html") if lot else self.path.with_suffix(".html")
        exists = html.exists()
        if exists or not is_asked_for:
            verb = "Replace" if exists else "Write"
            if not self._view.agrees("Report", f"{verb} the report {html}?", f"{verb.lower()} it", "cancel"):
                return None
        self.require_current()
        self._view.show_work("Report", "Writing the report…")
        from ..report.html import write_report  # matplotlib is slow to load

        return write_report(
            self.path, html, number=number, approver=approver, lot=lot, compare=self._compare, overwrite=exists
        )

    def _require_pushable(self, wish: PushWish) -> None:
        """Refuse before anybody is asked anything. The push itself looks again."""
        pushing.require_name(wish.name)
        self.require_current()
        if not self.may_push(wish):
            require_ok(self._cal)

    def _wants_it_on(self, channel: int) -> bool:
        self._view.show_findings(faults(self._cal.findings))
        question = f"Switch it on in channel {channel}, in place of any calibration there?"
        return self._view.agrees("Push", question, "switch it on", "only store it")

    def _push(self, wish: PushWish, why_not_on: str = "") -> None:
        if not self._operator.have_ready_for_push(self._cal.run, self._cal.ports):
            return
        self.require_current()
        self._view.show_work("Push", "Storing and proving the calibration…")
        try:
            findings = pushing.push(self._analyser, self._cal, **wish._asdict())
        except BaseException as error:
            if entry := pushing.stored_despite(error):
                self.pushes.append(Pushed(entry.name, entry.channel, None))
            raise
        self.pushes.append(Pushed(wish.name, wish.channel, findings, why_not_on))
