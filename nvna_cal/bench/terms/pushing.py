"""Sending a calibration to the analyser, and recording that in its file."""

import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

import numpy as np

from ...arguments import is_whole, require_flags
from ...calibration import keeping
from ...calibration.calibration import Calibration, solve_run
from ...checks.record import check_too_old
from ...core.model import ErrorModel
from ...errors import CalibrationWarning, InputError, InstrumentError, LinkError, warn
from ...findings import Finding, errors, faults
from ...interruptions import tidying_first, uninterrupted
from ...logs import log
from ...run.blame import handed_on, has_cleared_doubts
from ...run.doubt import as_lines
from ...run.history import Push, now
from ...units import listed, ports_named
from ..analyser import Analyser, require_analyser, require_unused
from ..capabilities import Capabilities, ChannelCapabilities
from ..gate import Gate, require_same_hardware
from ..storing import FactoryChannel
from .data_flow import DataFlow, factory_stage, preceded_by
from .proof import Proof, compare_sweeps, misfits, require_fit, try_terms

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,39}")
_TAKEN_NAMES = re.compile(r"nvnacal_.*|ch\d+_calreg", re.IGNORECASE)
_CANNOT_PUSH = "This analyser's driver cannot store a calibration. Use 'measure', or 'export' the terms."


def push(
    analyser: Analyser,
    cal: Calibration,
    name: str,
    *,
    channel: int | None = None,
    overwrite: bool = False,
    force: bool = False,
) -> tuple[Finding, ...]:
    """Store a calibration on the analyser, and prove it there. Nothing is kept unless every check passes.

    The proof sweeps from every calibrated port at the calibration's power, so connect a thru first.

    If the calibration was loaded from a file or saved to one, a verification that has failed there since counts too,
    and the push is recorded there. A push that is stopped is undone, or else recorded and announced by a warning.

    Parameters
    ----------
    analyser : Analyser
        What `connect` returned.
    cal : Calibration
        The calibration to store.
    name : str
        Its name on the analyser: up to 40 letters, digits and underscores.
    channel : int, optional
        The user's channel in which to switch it on and prove it. Without one, it is stored but not switched on.
    overwrite : bool
        Replace a stored calibration of that name, and the one that the channel has.
    force : bool
        Accept error findings, a failed verification and another serial number.

    Returns
    -------
    tuple of Finding
        The calibration's own warnings and errors, then "push-on" or "push-not-on", and "push-verified". Only
        "push-unproved" and "push-relative" can follow that.

    Raises
    ------
    InputError
        If the calibration has an error, does not fit the channel, or would replace another.
    InstrumentError
        If a proof fails. The channel and the stored calibrations are then as they were.

    Examples
    --------
    >>> findings = nvna_cal.push(vna, cal, "bench", channel=1)
    """
    _require_arguments(analyser, cal, name, channel)
    require_flags(overwrite=overwrite, force=force)
    if cal.origin.record.correction and not force:
        raise InputError(
            f"Not pushed, because the standards were already corrected ({cal.origin.record.correction}), and the "
            "analyser applies pushed terms to raw data. Solve it from raw standards. To push it anyway, use --force."
        )
    pending = PendingPush(analyser, cal, name, channel, overwrite=overwrite, force=force)
    require_can_push(analyser)
    gate = Gate.for_stored(analyser, cal.ports, cal.origin, channel=channel, force=force)
    with tidying_first(), pending.accounted_for(), gate.open() as private:
        store = private.can.terms
        if store is None:
            raise InputError(_CANNOT_PUSH)
        require_same_hardware(cal.origin, private.sweep, cal.ports)
        store.check_target(name, channel, overwrite)
        if channel is not None:
            require_fit(channel, analyser.read_sweep(channel, cal.ports), private.sweep)
        proof = try_terms(
            store,
            cal.origin.has_transmission,
            _model_maker(cal, private.can.factory),
            check_switch_terms=analyser.measures_switch_terms,
            takes_isolation=private.can.isolate is not None,
        )
        pending.checksum = proof.checksum
        if channel is None:
            with pending.step() as keep:
                keep(private.can)
            state = Finding("info", "push-not-on", f"{name} is stored, not switched on. Recall it on the analyser.")
        else:
            state = _switch_on(private.can, pending, channel, proof, gate.ports_with_more(channel, private.sweep))
        settings = private.can.prove.needed_settings() if private.can.prove else []

    findings = []
    if proof.flow.taken:
        findings.append(Finding("info", "push-data-flow", f"A test sweep shows that {proof.flow}."))
    findings += [*faults(pending.cal.findings), *check_too_old(pending.cal.origin, now()), *pending.findings]
    if settings:
        findings.append(_settings_finding(settings, name, channel))
    findings += [state, *proof.findings]
    if cal.model.isolation.any() and private.can.isolate is None:
        message = (
            "This calibration corrects leakage, but this analyser takes no term for it, so its traces keep the "
            "leakage. Use 'measure' for weak transmissions."
        )
        findings.append(Finding("warning", "push-leakage", message))
    if cal.level != "relative":
        message = "Only the S-parameter terms were pushed. The power calibration is applied by 'measure' and 'apply'."
        findings.append(Finding("info", "push-relative", message))
    for finding in findings:
        log("pushes", finding, finding.severity)
    return tuple(findings)


def stored_despite(error: BaseException) -> Push | None:
    """Return the push that was recorded although it ended with this `error`, or None if nothing was stored."""
    return vars(error).get("push")


def reason_not_to_switch_on(analyser: Analyser, cal: Calibration, channel: int) -> str:
    """Return the sentences that say why `cal` does not fit a `channel` of the `analyser`, or "" if it does."""
    sweep = cal.origin.sweep
    try:
        differences = misfits(analyser.read_sweep(channel, cal.ports), sweep) if sweep else []
    except InputError as error:
        return f"It cannot be switched on in channel {channel}. {error}"
    if differences:
        return f"It cannot be switched on in channel {channel}, which has other {listed(differences)}."
    return ""


def require_ok(cal: Calibration, way_round: str = "") -> None:
    """Refuse to push a calibration whose verdict is not to use it."""
    if not cal.ok:
        raise InputError(
            f"Not pushed, because the calibration has an error. {errors(cal.findings)[0].message}{way_round}"
        )


def require_can_push(analyser: Analyser) -> None:
    """Raise an InputError if the driver says that its analyser takes no error terms."""
    if not Capabilities(analyser).push:
        raise InputError(_CANNOT_PUSH)


def require_name(name: str) -> None:
    """Raise an InputError unless `name` can name a calibration on every analyser."""
    if not isinstance(name, str) or not _NAME.fullmatch(name) or _TAKEN_NAMES.fullmatch(name):
        raise InputError(
            f"{name!r} cannot name a calibration on the analyser. Give --name or --push up to 40 letters, digits and "
            "underscores, starting with a letter. nvnacal_... and CH1_CALREG are taken."
        )


def require_channel_number(channel: object) -> None:
    """Raise an InputError unless `channel` is a whole number."""
    if not is_whole(channel):
        raise InputError(f"Give the channel as its number, such as 1, not {channel!r}.")


def _require_arguments(analyser: Analyser, cal: Calibration, name: str, channel: int | None) -> None:
    require_analyser(analyser)
    if not isinstance(cal, Calibration):
        raise InputError(
            f"push takes an nvna_cal.Calibration, not a {type(cal).__name__}. Convert one of scikit-rf with "
            "nvna_cal.from_skrf, or read a file with nvna_cal.load."
        )
    require_name(name)
    if channel is not None:
        require_channel_number(channel)


class PendingPush:
    """Decides on one push, stores it and records it. Making it raises an InputError if `cal` may not be pushed.

    Its `cal` is as the file was at the last look, and its `findings` concern the storing. The `checksum` of the loaded
    terms has to be set before they are kept.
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
                self._leave_doubts(can)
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

    def _leave_doubts(self, can: ChannelCapabilities) -> None:
        """They go first, so that the terms are never on the analyser without them."""
        findings = list(self.cal.findings)
        if self.cal.model.isolation.any() and can.isolate is None:
            findings.append(Finding("warning", "leakage-left-out", "The analyser takes no term for the leakage."))
        note = " ".join(as_lines(handed_on(self.cal.origin, findings), brief=True))
        if not (note or self._overwrite or has_cleared_doubts(self.cal.origin)):
            return  # an earlier push has left nothing that would have to be taken back
        reason = "This analyser's driver cannot do that."
        if can.note:
            try:
                can.note.leave_note(self.checksum, note)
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


def _model_maker(cal: Calibration, factory: FactoryChannel | None) -> Callable[[DataFlow], ErrorModel]:
    """Return what gives the terms for either side of a factory calibration. Call it before terms are loaded."""
    transmission = cal.origin.has_transmission
    run = cal.run
    has_both_sides = run is not None and all(each.taps for each in (*run.reflects.values(), *run.thrus.values()))
    factory_terms = None
    if not has_both_sides and factory:
        factory_terms = factory.read_factory_terms(transmission)

    def model_for(flow: DataFlow) -> ErrorModel:
        if flow.tap and run is not None and run.readings.delta_match:
            raise InstrumentError(
                f"Not pushed: this analyser applies terms after its factory calibration (to {flow.tap} data), where "
                "the switch terms of a delta match do not hold. Push a SOLT calibration, or use 'measure'."
            )
        solved = _model_at_tap(cal, flow.tap)
        if solved is not None:
            return solved
        assert flow.taken is not None  # only a sweep can have shown a later access point
        refusal = f"Not pushed: this analyser applies terms after its factory calibration (to {flow.tap} data)."
        advice = "Calibrate on the analyser itself, with 'calibrate'."
        if run is not None and run.record.instrument is None:
            raise InstrumentError(
                f"{refusal} This calibration's files do not say from which side of that they come. {advice}"
            )
        try:
            stage = factory_stage(factory_terms, flow.taken, flow.tap)
        except InstrumentError as error:
            raise InstrumentError(f"{refusal} {error} {advice}") from error
        return preceded_by(cal.model, np.linalg.inv(stage).astype(complex), transmission)

    return model_for


def _switch_on(
    can: ChannelCapabilities, pending: PendingPush, channel: int, proof: Proof, stronger: list[int]
) -> Finding:
    """Prove the loaded terms in the user's `channel`, and keep them. It is not swept if any port is `stronger`."""
    cal, name, store = pending.cal, pending.name, can.terms
    assert store is not None
    transmission = cal.origin.has_transmission
    message = f"{name} is switched on in channel {channel}"
    if transmission:
        message += f", where a corrected trace drives {ports_named(cal.ports)} in turn"
    if can.prove is None:
        with pending.step() as keep:
            keep(can)
        return Finding("info", "push-on", f"{message}. This analyser's driver cannot prove it in that channel.")

    with pending.step() as keep, can.prove.try_in(channel, transmission) as trial:
        status = trial.status()
        reason = f"it has more power on port {listed(stronger)} than the calibration" if stronger else ""
        reason = reason or trial.reason_not_to_sweep()
        if reason:
            swept = f"The channel was not swept, because {reason}."
        else:
            swept = compare_sweeps(
                trial, channel, cal.frequency, cal.ports, proof.corrected, lambda: store.acquire_corrected()[1]
            )
        keep(can)
    return Finding("info", "push-on", f"{message}. The analyser reports {status}. {swept}")


def _settings_finding(settings: list[str], name: str, channel: int | None) -> Finding:
    needed = f"{name} is right only in a channel with {listed(settings)}."
    if channel is None:
        return Finding("warning", "push-settings", f"{needed} Recalling it may not set that, so set it by hand.")
    return Finding("info", "push-settings", f"{needed} Channel {channel} was set that way, and stays so.")


def _model_at_tap(cal: Calibration, tap: str) -> ErrorModel | None:
    """Return the terms for a later data access point of the analyser, or None if there are no readings from there.

    `tap` is the driver's name for that point, and empty for the raw data.
    """
    if not tap:
        return cal.model
    run = cal.run
    if run is None or not all(tap in reading.taps for reading in (*run.reflects.values(), *run.thrus.values())):
        return None
    # Both points give the same solved thru, and so the same root.
    return solve_run(run.at_tap(tap)).model
