"""What a user states about a calibration, and the one ending of every way to make one.

An option has one name: as a keyword in Python, as a parameter of a command, and as a field of a `Request`, which is
filled by name. Beside its type, a field names the function that checks what was given, and reads it if it is a file.
"""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from types import UnionType
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, TypeAlias, Union, get_args, get_origin

import numpy as np

from ...arguments import as_list, require_flags, require_type, require_whole
from ...checks.judge import judge
from ...core.thru import Pair, ThruFit
from ...errors import InputError, warn
from ...files import PathLike, as_path
from ...files.lab_file import RecordSource, read_details
from ...files.measurements.measured import make_network
from ...findings import Finding, worst_first
from ...frozen import frozen
from ...kits.kit import FLUSH_THRU, Gender, Kit, Standard
from ...kits.table import Table
from ...logs import log
from ...run import Plan, Run, blame
from ...run.history import LabDetails
from ...run.plan import Method, ThruKnowledge, ordered
from ...run.solving import solve
from ...run.unit import CONFIDENCE, stored_two_port
from ...units import is_number
from .. import keeping
from ..calibration import Calibration, load, solve_run

if TYPE_CHECKING:
    import skrf

Kits: TypeAlias = Kit | Mapping[int, Kit]
CableEnds: TypeAlias = Gender | Mapping[int, Gender] | None
Delays: TypeAlias = float | Mapping[Pair, float] | None
TwoPort: TypeAlias = Union["skrf.Network", PathLike]
Reader: TypeAlias = Callable[[str, Any], Any]  # from an option's name and what was given, to the field's value
SYMMETRICAL = 0.002  # |S11 − S22| within the repeatability of two connections


def of_type(kind: type | UnionType, wanted: str) -> Reader:
    """Return the reader of an option that takes this `kind` of value, which `wanted` puts in words."""

    def read(name: str, given: object) -> object:
        require_type(name, given, kind, wanted)
        return given

    return read


def list_like(example: str) -> Reader:
    """Return the reader of an option that takes a list such as `example`."""
    return lambda name, given: as_list(name, given, example)


def whole_number(name: str, given: object) -> object:
    """Read an option that takes a whole number."""
    require_whole(**{name: given})
    return given


def yes_or_no(name: str, given: object) -> bool:
    """Read an option that takes True or False."""
    require_flags(**{name: given})
    return bool(given)


def calibration_or_file(name: str, given: object) -> Calibration:
    """Read an option that takes a calibration, or the path of one. Either is taken as its file is now."""
    if isinstance(given, Calibration):
        return keeping.afresh(given)
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"{name} takes a Calibration or the path of one, not a {type(given).__name__}.")
    return load(given)


def _kits(name: str, given: object) -> object:
    require_type(name, given, Kit | Mapping, "a Kit from nvna_cal.load_kit, or a dict of those by port")
    return given or None


def _record(name: str, given: RecordSource) -> LabDetails:
    return read_details(given)


def _file_name(name: str, given: PathLike) -> Path | None:
    require_type(name, given, str | os.PathLike, "the name of a .nvcal file")
    return as_path(given) if given else None


@frozen(kw_only=True)
class Request:
    """What can be stated about any calibration. `nvna_cal.calibrate` explains each option.

    None takes the default, or what the earlier run has if this one starts from one.
    """

    kit: Annotated[Kits | None, _kits] = None
    method: Annotated[Method | None, of_type(str, "'solr', 'solt' or 'sol'")] = None
    ports: Annotated[Sequence[int] | None, list_like("[1, 2]")] = None
    cable_ends: CableEnds = None
    thru_delay: Delays = None
    cutoff: float | None = None
    thru_estimate: TwoPort | None = None
    thru_definition: TwoPort | Literal["flush"] | None = None
    fit: Annotated[ThruFit | None, of_type(str, "'least-squares' or 'direct'")] = None
    record: Annotated[LabDetails | None, _record] = None
    compare: Annotated[Calibration | None, calibration_or_file] = None
    path: Annotated[Path | None, _file_name] = None
    overwrite: Annotated[bool, yes_or_no] = False

    @classmethod
    def of(cls, stated: Mapping[str, Any]) -> Self:
        """Check and read each value in `stated` that has the name of a field, or raise an InputError."""
        values = {}
        for option in fields(cls):
            given = stated.get(option.name)
            if given is None:
                continue
            if get_origin(option.type) is Annotated:
                _, read = get_args(option.type)
                given = read(option.name, given)
            values[option.name] = given
        return cls(**values)

    def applied_to(self, run: Run) -> Run:
        """Return a `run` with what changes no measurement: the record, and what is known of the thru."""
        record = run.record.with_details(self.record) if self.record else run.record
        return replace(run, plan=replace(run.plan, thru=self._thru_knowledge(run.plan)), record=record)

    def _thru_knowledge(self, plan: Plan) -> ThruKnowledge:
        _refuse_if_ignored(plan, "solr", "delay, cutoff or estimate", self.thru_delay, self.cutoff, self.thru_estimate)
        _refuse_if_ignored(plan, "solt", "definition or fit", self.thru_definition, self.fit)
        known = plan.thru
        if self.thru_delay is not None or self.thru_estimate is not None:
            # Both settle the sign, so a new one of either replaces the old one of both.
            estimate = None if self.thru_estimate is None else _two_port(self.thru_estimate, z0=None)
            known = replace(known, delays=_delays_by_pair(self.thru_delay, plan), estimate=estimate)
        if self.cutoff is not None:
            if not is_number(self.cutoff):
                raise InputError("cutoff is a number in Hz, such as 6.557e9.")
            known = replace(known, cutoff=self.cutoff)
        if self.thru_definition is not None:
            known = replace(known, definition=_defined_thru(self.thru_definition, plan.kits.z0))
        if self.fit is not None:
            known = replace(known, fit=self.fit)
        return known


def finish(run: Run, request: Request) -> Calibration:
    """Solve a finished `run` and put it through every check, whether its readings come from the bench or from files."""
    cal = _compared(_with_confidence_checks(solve_run(run)), request)
    for finding in cal.findings:
        log("findings", finding, finding.severity)
    log("findings", cal, cal.verdict.severity)
    return cal


def findings_so_far(run: Run, request: Request) -> tuple[Run, Sequence[Finding]]:
    """Return what the checks and the comparison of a `request` find in a `run` that need not be finished.

    The run comes back as it is, unless there are new doubts on its readings.
    """
    solution = solve(run)
    findings = judge(run, solution)
    settled, with_doubts = blame.after_solving(run, solution.model, findings)
    if solution.model is not None:  # before that, the steps to come may still clear the doubts of an earlier run
        cal = _compared(Calibration(settled, solution.model, with_doubts, solution), request)
        settled, findings = cal.run or settled, cal.findings
    known = {(doubt.finding.severity, doubt.finding.subject) for doubt in blame.doubts_of(run)}
    has_news = any((doubt.finding.severity, doubt.finding.subject) not in known for doubt in blame.doubts_of(settled))
    return settled if has_news else run, findings


def _compared(cal: Calibration, request: Request) -> Calibration:
    if request.compare is None:
        return cal
    try:
        return cal.compared_with(request.compare)
    except InputError as error:  # not worth losing the run for
        return replace(cal, findings=worst_first([*cal.findings, Finding("warning", "drift", str(error))]))


def _with_confidence_checks(cal: Calibration) -> Calibration:
    """Verify `cal` with each confidence state of its electronic unit, which the solution did not use."""
    run = cal.run
    assert run is not None
    if run.fixtures:  # the unit was not at the planes that the calibration has been moved to
        return cal
    for pair, reading in run.readings.confidence.items():
        standard = stored_two_port(run.kits, CONFIDENCE, pair)
        name = f"the unit's stored confidence state on ports {pair[0]} and {pair[1]}"
        if standard is None or any(each.certificate == name for each in cal.origin.record.verifications):
            continue
        assert isinstance(standard.definition, Table)
        stored = make_network(standard.definition.frequency, standard.definition.s, run.z0, name)
        result = cal.verify(list(reading.sweeps), stored, pair)
        cal = cal.with_verification(replace(result, device="the confidence state"))
    return cal


def note_reversed_thrus(pairs: Iterable[Pair], plan: Plan) -> None:
    """Warn if one of the measured `pairs` has the higher port first, and a `plan`'s own thru definition is lopsided."""
    table = plan.thru.definition.definition if plan.thru.definition else None
    if not isinstance(table, Table) or np.abs(table.s[:, 0, 0] - table.s[:, 1, 1]).max() <= SYMMETRICAL:
        return
    for first, second in pairs:
        if first > second:
            warn(
                f"The thru was measured as {first}-{second}, but port 1 of its definition is taken to have been on "
                f"port {second} of the analyser, the lower one. If it was the other way round, flip the definition."
            )


def _refuse_if_ignored(plan: Plan, method: str, names: str, *values: object) -> None:
    if plan.method != method and any(value is not None for value in values):
        raise InputError(f"A thru's {names} is for {method.upper()}; {plan.method.upper()} would ignore it.")


def _delays_by_pair(delay: Delays, plan: Plan) -> dict[Pair, float]:
    if delay is None:
        return {}
    by_pair = delay if isinstance(delay, Mapping) else dict.fromkeys(plan.pairs, delay)
    if not all(map(is_number, by_pair.values())):
        raise InputError("thru_delay is a number of seconds, such as 80e-12.")
    return {ordered(pair): float(seconds) for pair, seconds in by_pair.items()}


def _defined_thru(definition: TwoPort, z0: float) -> Standard:
    if isinstance(definition, str) and definition.lower() == "flush":
        return FLUSH_THRU
    return Standard("thru", _two_port(definition, z0))


def _two_port(source: TwoPort, z0: float | None) -> Table:
    from ...files.tables import read_table  # which loads the readers of every format

    table = read_table(source)
    if table.s.shape[1] != 2 or not table.s[:, 1, 0].any() or z0 not in (None, table.z0):
        impedance = f", at {z0:g} Ω" if z0 else ""
        raise InputError(f"The thru must be described by a two-port that transmits{impedance}.")
    return table
