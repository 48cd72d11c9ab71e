"""The rules for doubts: which readings a finding blames, and what clears it.

A doubt lies on every reading that it blames, and stands while any of them is in use. So whatever keeps a reading keeps
its doubts, and taking it again leaves them behind. Imported terms have no readings, and hold their doubts themselves.
Beyond that, only passing the same test clears one.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from ..core.arrays import Complex, Real
from ..core.grid import ranges_of, within
from ..core.model import ErrorModel, correct, uncorrect
from ..core.thru import Pair
from ..findings import Blames, Check, Finding, Repair, errors, faults, leave_sign_open, worst_first
from .doubt import Doubt
from .fixture import moved_back
from .history import CheckResult, Trial, Verification, as_matrices, makes_good, standing_failures
from .imported import CalibrationOrigin, Imported
from .readings import BARE_TOP, EMPTY, Reading
from .run import Run

Origin = TypeVar("Origin", bound=CalibrationOrigin)
Place = tuple[int, str] | Pair  # the key of a reflect, or of a thru

LENT = "switch-terms-lent"
OTHER_SIGN = "root-changed"
_OF_A_PORT = (Check.PORT, Check.EMPTY_PORT, Check.REPEATS)
_OF_A_THRU = (Check.THRU, Check.SIGN)
_OF_THE_WHOLE = (Check.LEAKAGE, Check.LOOP, Check.AGE, Check.COMBS, Check.UNIT)
# Every solution makes these tests, as far as its readings allow.
_OF_A_SOLUTION = (*_OF_A_PORT, *_OF_A_THRU, *_OF_THE_WHOLE, Check.CLOSING, Check.CROSS_CHECK)
_NOT_TESTED_AGAIN = (
    " This was found in an earlier solution of these readings, and this one cannot rule it out. "
    "Take them again, or cure it in that solution."
)
# A verification's limit is known only in the direction in which it failed, so a second look keeps well inside it.
_SHARE_OF_LIMIT = 0.5


def doubts_of(origin: CalibrationOrigin) -> list[Doubt]:
    """Return the doubts that stand against `origin`, each once."""
    standing = {doubt.key: doubt for place, held in _held(origin).items() for doubt in held if _stands(doubt, place)}
    return list(standing.values())


def every_doubt(origin: CalibrationOrigin) -> dict[str, Doubt]:
    """Return all doubts that `origin` holds by their keys, whether they stand or not."""
    return {doubt.key: doubt for held in _held(origin).values() for doubt in held}


def findings_with_doubts(
    findings: Iterable[Finding], before: CalibrationOrigin, after: CalibrationOrigin
) -> tuple[Finding, ...]:
    """Return `findings` with the doubts that stand `after` a change, in place of those that stood `before` it."""
    standing = [doubt.finding for doubt in doubts_of(after)]
    gone = {doubt.finding for doubt in doubts_of(before)} - set(standing)
    kept = [finding for finding in findings if finding not in gone]
    return worst_first([*kept, *(finding for finding in standing if not _is_half_repaired(finding, kept))])


def _is_half_repaired(swap: Finding, findings: Sequence[Finding]) -> bool:
    """Once one of two swapped readings is right, they are alike. That error names what is left to do."""
    return swap.kind.repair is Repair.SWAP and any(
        error.code == "same-standard" and set(error.suspects) <= set(swap.suspects) for error in errors(findings)
    )


def has_cleared_doubts(origin: CalibrationOrigin) -> bool:
    """Tell whether `origin` once had a doubt that a test has cleared since."""
    return any(doubt.cleared for held in _held(origin).values() for doubt in held)


def _stands(doubt: Doubt, place: Place | None) -> bool:
    is_swapped_back = place and doubt.finding.kind.repair is Repair.SWAP and doubt.standard not in ("", place[1])
    return not doubt.cleared and not is_swapped_back


def _readings(origin: CalibrationOrigin) -> dict[Place, Reading]:
    return dict([*origin.readings.reflects.items(), *origin.readings.thrus.items()])


def _held(origin: CalibrationOrigin) -> dict[Place | None, tuple[Doubt, ...]]:
    """The doubts at each place. Those of imported terms have the place None."""
    if isinstance(origin, Imported):
        return {None: origin.doubts}
    return {place: reading.doubts for place, reading in _readings(origin).items()}


def _changed(origin: Origin, change: Callable[[Place | None, tuple[Doubt, ...]], Iterable[Doubt]]) -> Origin:
    """Apply `change` to the doubts that are `_held` at each place."""
    if isinstance(origin, Imported):
        return replace(origin, doubts=tuple(change(None, origin.doubts)))

    def changed(place: Place, reading: Reading) -> Reading:
        return reading.with_doubts(tuple(change(place, reading.doubts)))

    assert isinstance(origin, Run)
    reflects = {place: changed(place, reading) for place, reading in origin.reflects.items()}
    thrus = {place: changed(place, reading) for place, reading in origin.thrus.items()}
    return replace(origin, readings=replace(origin.readings, reflects=reflects, thrus=thrus))


def _blamed(origin: CalibrationOrigin, doubt: Doubt) -> list[Place]:
    finding, readings = doubt.finding, origin.readings
    ports = set(finding.ports or origin.ports)
    if doubt.check is Check.LOOP:  # any thru of the loop may be the wrong one
        return list(readings.thrus)
    if doubt.check is Check.COMBS and finding.kind.blames is not Blames.S_PARAMETERS:
        return []  # the combs' readings never leave the run that tests them
    reflects: list[Place] = [place for place in readings.reflects if place[0] in ports]
    if doubt.check is Check.VERIFICATION:
        return reflects + [pair for pair in readings.thrus if len(ports) > 1 and ports & set(pair)]
    if doubt.check is Check.STILL_GOOD:
        return reflects + [pair for pair in readings.thrus if ports & set(pair)]
    thrus: list[Place] = [pair for pair in readings.thrus if set(pair) <= ports]
    if any(name == "thru" for _, name in finding.suspects):
        return [pair for pair in readings.thrus if set(pair) == {port for port, _ in finding.suspects}]
    if finding.suspects:
        return [place for place in readings.reflects if place in finding.suspects]
    return thrus if finding.kind.blames is Blames.THRU_ALONE and len(ports) > 1 else reflects + thrus


def with_doubts(origin: Origin, doubts: Sequence[Doubt]) -> Origin:
    """Lay new `doubts` on the readings of `origin` that they blame."""
    if not doubts:
        return origin
    blamed = {doubt: _blamed(origin, doubt) for doubt in doubts}

    def added(place: Place | None, held: tuple[Doubt, ...]) -> list[Doubt]:
        name = place[1] if place and isinstance(place[1], str) else ""
        return [*held, *(replace(doubt, standard=name) for doubt in doubts if place is None or place in blamed[doubt])]

    return _changed(origin, added)


def _cleared(origin: Origin, is_cleared: Callable[[Doubt], bool]) -> Origin:
    keys = {doubt.key for doubt in doubts_of(origin) if is_cleared(doubt)}

    def marked(place: Place | None, held: tuple[Doubt, ...]) -> list[Doubt]:
        return [replace(each, cleared=True, failure=None, raw=None) if each.key in keys else each for each in held]

    return _changed(origin, marked) if keys else origin


def after_solving(run: Run, model: ErrorModel | None, findings: Sequence[Finding]) -> tuple[Run, tuple[Finding, ...]]:
    """Settle the doubts of a `run` whose new solution has these `findings`, and this `model` if it is finished.

    Returns the run with its doubts, and the findings with those doubts that the solution could not test again.
    """

    def untested(place: Place | None, held: tuple[Doubt, ...]) -> list[Doubt]:
        return [_marked_as_earlier(doubt) for doubt in held if not _was_tested(doubt, run, findings)]

    settled = _cleared(_changed(run, untested), lambda doubt: bool(model and _is_cured_by_retaking(doubt, run, model)))
    steady = {port: name for port, name in run.readings.closing if port in _ports_with("cable-steady", findings)}
    settled = _cleared(settled, lambda doubt: _is_superseded(doubt, run, steady))
    settled = with_doubts(settled, [doubt_of(finding) for finding in findings if blames_readings(finding)])
    return settled, findings_with_doubts(findings, settled, settled)


def blames_readings(finding: Finding) -> bool:
    """Tell whether `finding` is a warning or an error from one of the tests that a solution makes of its readings."""
    return finding.severity != "info" and finding.kind.check in _OF_A_SOLUTION


def doubt_of(finding: Finding) -> Doubt:
    """Return the doubt that a `finding` of a solution raises."""
    is_from_thru = len(finding.ports) == 2 and finding.kind.check in _OF_A_PORT
    return Doubt(finding, Check.THRU if is_from_thru else finding.kind.check)


def _was_tested(doubt: Doubt, run: Run, findings: Sequence[Finding]) -> bool:
    """Whether solving `run` has made the test of `doubt` again, so that `findings` have the last word on it."""
    if doubt.check not in _OF_A_SOLUTION:
        return False
    old, ports = doubt.finding, doubt.finding.ports
    if any(
        new.code == old.code and ports in (new.ports, ()) and new.severity in (old.severity, "error")
        for new in findings
    ):
        return True
    if doubt.check is Check.CLOSING:
        # A cable that is laid back is steady again, but a standard may have been taken while it lay otherwise.
        answered = _ports_with("cable-steady", findings) | _ports_with("cable-moved", findings)
        return old.code != "cable-moved" and set(ports) <= answered
    if doubt.check is Check.CROSS_CHECK:
        return sum(new.code in ("cross-check-agrees", old.code) and new.ports == ports for new in findings) == 2
    # After an error, the tests that would only show its consequences are not made.
    scope = set(run.ports if doubt.check is Check.LOOP else ports or run.ports)
    is_masked = any(error.ports and set(error.ports) <= scope for error in errors(findings))
    return _has_evidence(doubt.check, ports, run) and (not is_masked or _is_partly_retaken(doubt, run))


def _ports_with(code: str, findings: Iterable[Finding]) -> set[int]:
    return {port for finding in findings if finding.code == code for port in finding.ports}


def _is_partly_retaken(doubt: Doubt, origin: CalibrationOrigin) -> bool:
    held = _held(origin)
    is_blamed = [any(each.key == doubt.key for each in held[place]) for place in _blamed(origin, doubt)]
    return any(is_blamed) and not all(is_blamed)


def _has_evidence(check: Check, ports: tuple[int, ...], run: Run) -> bool:
    if check in _OF_A_THRU:
        return ports in run.thrus if ports else bool(run.thrus)
    return {
        Check.EMPTY_PORT: set(ports or run.ports) <= set(run.readings.empty),
        Check.LEAKAGE: any(reading.leakage or reading.leaked for reading in run.reflects.values()),
        Check.LOOP: len(run.thrus) >= len(run.ports) and (not ports or ports in run.thrus),
        Check.AGE: any(reading.taken for reading in run.reflects.values()),
        Check.COMBS: run.plan.comb is not None,
        Check.UNIT: run.plan.unit is not None,
    }.get(check, True)


def _marked_as_earlier(doubt: Doubt) -> Doubt:
    if doubt.check not in _OF_A_SOLUTION or doubt.earlier:
        return doubt
    return replace(
        doubt, earlier=True, finding=replace(doubt.finding, message=doubt.finding.message + _NOT_TESTED_AGAIN)
    )


def after_lending(run: Run, findings: Iterable[Finding]) -> Run:
    """Return a `run` with the `findings` against its lent switch terms, in place of those against the former ones."""
    run = _changed(run, lambda place, held: [doubt for doubt in held if doubt.finding.code != LENT])
    return with_doubts(run, [Doubt(finding, Check.RESULT) for finding in findings])


def after_verifying(origin: Origin, model: ErrorModel, result: Verification) -> Origin:
    """Return `origin` with the doubt of a `result` of its `model` that failed, or without those that a pass clears."""
    if not result.passed:
        return with_doubts(origin, [doubt_of_failure(result, model)])
    return _cleared(origin, lambda doubt: doubt.trial is not None and makes_good(result, doubt.trial, doubt.failure))


def doubt_of_failure(failure: Verification, model: ErrorModel | None) -> Doubt:
    """Return the doubt of a verification that failed. `model` is the one that was verified, if it is at hand."""
    finding = Finding(
        "error",
        "verification-failed",
        f"It failed verification on {failure.time:%Y-%m-%d %H:%M} UTC, with {failure.title}: {failure.worst()}. "
        "Check the device and its connections and verify it again, with limits as tight, or calibrate again.",
        ranges=ranges_of(failure.frequency, (failure.error - failure.limit).max(axis=1) > 0),
        ports=failure.ports,
    )
    matrices = _matrices_for(failure, model) if model else None
    raw = None if matrices is None else uncorrect(matrices, as_matrices(failure, failure.measured))
    return Doubt(finding, Check.VERIFICATION, trial=Trial.of(failure), failure=failure, raw=raw)


def _matrices_for(failure: Verification, model: ErrorModel) -> Complex | None:
    is_whole = len(set(failure.parameters)) == len(failure.ports) ** 2
    is_in_band = within(failure.frequency, model.frequency[0], model.frequency[-1]).all()
    if not (is_whole and is_in_band and set(failure.ports) <= set(model.ports)):
        return None
    return model.select(failure.ports).resample(failure.frequency).matrices


def _is_cured_by_retaking(doubt: Doubt, origin: CalibrationOrigin, model: ErrorModel) -> bool:
    """A verification cannot tell which of its readings was bad. Once some are new, its device's reading can."""
    failure = doubt.failure
    if failure is None or doubt.raw is None or (len(failure.ports) > 1 and not origin.has_transmission):
        return False
    # The device was at the planes of that time, which may have been moved since.
    planes = (moved_back(model, origin.fixtures[count:]) for count in range(len(origin.fixtures) + 1))
    return _is_partly_retaken(doubt, origin) and any(_would_pass(failure, doubt.raw, each) for each in planes)


def _would_pass(failure: Verification, raw: Complex, model: ErrorModel) -> bool:
    matrices = _matrices_for(failure, model)
    if matrices is None:
        return False
    corrected = correct(matrices, np.broadcast_to(np.eye(len(failure.ports), dtype=complex), raw.shape), raw)
    error = np.abs(corrected - as_matrices(failure, failure.certified))
    return bool((error <= _SHARE_OF_LIMIT * as_matrices(failure, failure.limit)).all())


def after_checking(origin: Origin, result: CheckResult) -> Origin:
    """Return `origin` with the doubts of a check's `result`, in place of those whose test it has made again."""

    def test_of(ports: Sequence[int]) -> str:
        return " ".join(result.tests.get(port, "") for port in ports)

    steady = {port: result.tests[port] for port in _ports_with("cable-steady", result.findings)}

    def is_answered(doubt: Doubt) -> bool:
        is_repeated = doubt.check is Check.STILL_GOOD and doubt.compared_with == test_of(doubt.finding.ports)
        return is_repeated or _is_superseded(doubt, origin, steady)

    raised = [Doubt(each, Check.STILL_GOOD, compared_with=test_of(each.ports)) for each in errors(result.findings)]
    return with_doubts(_cleared(origin, is_answered), raised)


def _is_superseded(doubt: Doubt, origin: CalibrationOrigin, steady: dict[int, str]) -> bool:
    """Once a part was taken again, a failed check cannot be repeated. Ports that are `steady` since then answer it.

    `steady` has what was on each. A failure has `ranges` if it is more than a delay, which an empty port may not see.
    """
    if doubt.check is not Check.STILL_GOOD:
        return False
    is_high = any(top > BARE_TOP for _, top in doubt.finding.ranges)
    answered = {port for port, name in steady.items() if name != EMPTY or not is_high}
    return set(doubt.finding.ports) <= answered and _is_partly_retaken(doubt, origin)


class Comparison(NamedTuple):
    """What holding a calibration against another one has shown.

    Attributes
    ----------
    findings : tuple of Finding
    agreeing : set of tuple of int
        The ports, and the thrus, on which the two have neither a swap nor a sign between them.
    frequency : real, shape (points,)
        Where they were compared, in Hz.
    other : Run or Imported
        The other calibration's origin, which has this `fingerprint`.
    """

    findings: tuple[Finding, ...]
    agreeing: Collection[tuple[int, ...]]
    frequency: Real
    other: CalibrationOrigin
    fingerprint: str


def after_comparing(origin: Origin, comparison: Comparison) -> Origin:
    """Return `origin` with the doubts that a `comparison` raises, and without those that it has answered."""
    origin = _cleared(origin, lambda doubt: doubt.check is Check.COMPARISON and _is_answered(doubt, origin, comparison))
    raised = [
        Doubt(each, Check.COMPARISON, compared_with=comparison.fingerprint) for each in faults(comparison.findings)
    ]
    return with_doubts(origin, raised)


def _is_answered(doubt: Doubt, origin: CalibrationOrigin, comparison: Comparison) -> bool:
    old = doubt.finding
    if any((new.severity, new.subject) == (old.severity, old.subject) for new in comparison.findings):
        return True  # it is raised anew
    places: list[tuple[int, ...]] = [old.ports]
    if not old.ports:
        places = [*((port,) for port in origin.ports), *origin.pairs]
    is_covered = within(np.ravel(old.ranges), comparison.frequency[0], comparison.frequency[-1]).all()
    if not (is_covered and all(place in comparison.agreeing for place in places)):
        return False
    return comparison.fingerprint == doubt.compared_with or _is_second_opinion(comparison.other, doubt, origin)


def _is_second_opinion(other: CalibrationOrigin, doubt: Doubt, origin: CalibrationOrigin) -> bool:
    """A calibration that has an error, a guessed sign or the very readings in doubt agrees for the wrong reason.

    Imported terms cannot show which readings they were made from, and may be a pushed copy of ours.
    """
    is_unfit = leave_sign_open if doubt.finding.code == OTHER_SIGN else errors
    if isinstance(other, Imported) or is_unfit(each.finding for each in doubts_of(other)):
        return False
    ours, theirs = _readings(origin), _readings(other)
    return not any(place in theirs and ours[place].is_same(theirs[place]) for place in _blamed(origin, doubt))


def merged_doubts(
    ours: Origin, model: ErrorModel | None, findings: Sequence[Finding], theirs: CalibrationOrigin, *, is_alike: bool
) -> Origin:
    """Return `ours` with what `theirs` has raised or cleared on the readings that the two share.

    `model` and `findings` are those of our solution, if there is one yet. Imported terms are taken to be the same.
    A test judges terms, so their pass counts only if `is_alike`: ours are theirs, or theirs with the planes moved on.
    """
    offered = _on_shared_readings(ours, theirs)
    if not any(offered.values()):
        return ours
    standing = doubts_of(ours)
    carried = {doubt.finding for doubt in standing if doubt.earlier or doubt.check not in _OF_A_SOLUTION}
    fresh = [finding for finding in findings if finding not in carried]

    def is_news(doubt: Doubt) -> bool:
        if doubt.check not in _OF_A_SOLUTION:
            return doubt.check is not Check.RESULT  # ours were read afresh, perhaps from mended files
        if any(each.finding.subject == doubt.finding.subject for each in standing):
            return False
        return isinstance(ours, Run) and model is not None and not _was_tested(doubt, ours, fresh)

    def joined(place: Place | None, held: tuple[Doubt, ...]) -> list[Doubt]:
        keys = {doubt.key for doubt in held}
        new = [doubt for doubt in offered.get(place, ()) if doubt.key not in keys and is_news(doubt)]
        return [*(unanswered.get(doubt.key, doubt) for doubt in held), *map(_marked_as_earlier, new)]

    # Ours may have been cleared under another kit, and then be solved to the very terms that failed.
    failed_at = {each.time for each in standing_failures(ours.record.verifications)}
    unanswered = {each.key: each for each in doubts_of(theirs) if each.failure and each.failure.time in failed_at}
    cleared = {
        doubt.key
        for held in offered.values()
        for doubt in held
        if doubt.cleared and (is_alike or doubt.check is Check.STILL_GOOD)  # that one judges the bench
    }
    ours = _changed(ours, joined)

    def is_cleared(doubt: Doubt) -> bool:
        is_cured = model is not None and _is_cured_by_retaking(doubt, ours, model)
        return is_cured or doubt.key in cleared or _was_passed_since(doubt, ours.record.verifications)

    return _cleared(ours, is_cleared)


def _on_shared_readings(ours: CalibrationOrigin, theirs: CalibrationOrigin) -> dict[Place | None, tuple[Doubt, ...]]:
    own, other = _readings(ours), _readings(theirs)
    return {
        place: doubts
        for place, doubts in _held(theirs).items()
        if doubts and place in _held(ours) and (place is None or own[place].is_same(other[place]))
    }


def _was_passed_since(doubt: Doubt, verifications: Sequence[Verification]) -> bool:
    trial, failure = doubt.trial, doubt.failure
    if trial is None or failure is None:
        return False
    return any(later.time > failure.time and makes_good(later, trial, failure) for later in verifications)


def handed_on(origin: CalibrationOrigin, findings: Iterable[Finding]) -> list[Doubt]:
    """Return every warning and error of a calibration as a doubt, the worst first, for terms that leave without it."""
    held = {doubt.finding: doubt for doubt in doubts_of(origin)}
    return [held.get(finding) or Doubt(finding, Check.IMPORT) for finding in faults(worst_first(findings))]
