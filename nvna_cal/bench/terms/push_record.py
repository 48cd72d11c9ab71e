"""The moment at which a push cannot be taken back: the last look at the calibration's file, and the entry in it."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from ...calibration import keeping
from ...calibration.calibration import Calibration
from ...errors import CalibrationWarning, InputError, InstrumentError, LinkError, warn
from ...findings import Finding, errors
from ...interruptions import uninterrupted
from ...run.blame import handed_on, has_cleared_doubts
from ...run.doubt import as_lines
from ...run.history import Push
from ...run.lab_record import now
from ..analyser import Analyser, require_unused
from ..capabilities import ChannelCapabilities
from ..storing import NotingChannel


def require_ok(cal: Calibration, way_round: str = "") -> None:
    """Refuse to push a calibration whose verdict is not to use it."""
    if not cal.ok:
        raise InputError(
            f"Not pushed, because the calibration has an error. {errors(cal.findings)[0].message}{way_round}"
        )


class Storing:
    """Decides on one push, stores it and records it. Making it raises an InputError if `cal` may not be pushed.

    Attributes
    ----------
    cal : Calibration
        As its file was at the last look.
    name : str
        Its name on the analyser.
    checksum : str
        That of the loaded terms, which has to be set before they are kept.
    findings : list of Finding
        What there is to say about the storing.
    """

    def __init__(
        self, analyser: Analyser, cal: Calibration, name: str, channel: int | None, *, overwrite: bool, force: bool
    ):
        self.cal = cal
        self.name = name
        self.checksum = ""
        self.findings: list[Finding] = []
        self._analyser = analyser
        self._channel = channel
        self._overwrite = overwrite
        self._force = force
        self._has_begun = False
        self._entry: Push | None = None
        self._problem = ""
        self._decide()

    @contextmanager
    def step(self) -> Iterator[Callable[[ChannelCapabilities], None]]:
        """Give the function that keeps the loaded terms. From its call on, Ctrl-C waits until the push is recorded."""
        with ExitStack() as rest:

            def keep(can: ChannelCapabilities) -> None:
                assert can.terms is not None
                self._decide()
                rest.enter_context(uninterrupted())
                self._leave_doubts(can.note)
                self._has_begun = True
                can.terms.keep(self.name, self._channel)
                self._record(self._channel)

            yield keep

    @contextmanager
    def accounted_for(self) -> Iterator[None]:
        """Surround the whole push. If it ends early with something stored, record that and say so."""
        try:
            yield
        except BaseException as failure:
            with uninterrupted():
                if self._has_begun and (news := self._news_after(failure)):
                    vars(failure)["push"] = self._entry
                    text = f"{news} {self._problem}".strip()
                    failure.add_note(text)
                    with suppress(CalibrationWarning):  # where warnings are errors, it must not hide the failure
                        warn(text)
            raise
        if self._problem:
            warn(self._problem)

    def _decide(self) -> None:
        self.cal = keeping.afresh(self.cal)
        if not self._force:
            require_ok(self.cal, " To push it anyway, use --force.")

    def _leave_doubts(self, store: NotingChannel | None) -> None:
        """They go first, so that the terms are never on the analyser without them."""
        note = " ".join(as_lines(handed_on(self.cal.origin, self.cal.findings), brief=True))
        if not (note or self._overwrite or has_cleared_doubts(self.cal.origin)):
            return  # an earlier push has left nothing that would have to be taken back
        reason = "This analyser's driver cannot do that."
        if store:
            try:
                store.leave_note(self.checksum, note)
                return
            except LinkError:
                raise
            except InstrumentError as error:
                reason = str(error)
        if note:
            message = f"The findings of {self.name} were not left on the analyser, so a pull may lack them. {reason}"
            self.findings.append(Finding("info" if self.cal.ok else "warning", "push-without-doubts", message))

    def _record(self, channel: int | None) -> None:
        cal = self.cal
        self._entry = Push(self.name, self._analyser.identity, channel, not cal.ok, cal.fingerprint, now())
        file = keeping.file_of(cal)
        if file and file.exists() and not keeping.is_only_for_reading(cal):
            self._problem = keeping.record(cal, self._entry).problem

    def _news_after(self, failure: BaseException) -> str:
        """Find out what a push has left that had begun to store, and record it. Empty if it has left nothing."""
        channel = self._channel
        if self._entry:
            state = "not switched on" if channel is None else f"switched on in channel {channel}"
            return f"The push itself was finished: {self.name} is stored, and {state}."
        try:
            require_unused(self._analyser, self.name)
        except InputError:  # the analyser answers, so the driver has put the channel back
            if isinstance(failure, InstrumentError) and not isinstance(failure, LinkError) and self._overwrite:
                return ""  # a refusal, which leaves the former calibration of that name
            channel = None
        except InstrumentError:
            pass
        else:
            return ""
        self._record(channel)
        state = "" if channel is None else f", and switched on in channel {channel}"
        return f"The push was cut off while it was storing, so {self.name} may be stored{state}. Push it again."
