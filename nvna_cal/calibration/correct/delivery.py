"""The one way in for a measurement that is corrected, and the one way out for a result.

    with delivering(cal) as delivery:
        sweeps, ports = delivery.admit(raw, port)
        ...
        return delivery.deliver(result, findings)

The result holds the findings of the calibration, those that its measurement brought along, those of the checks, and
every warning that anything gave inside the block. So no step has to remember to pass one on.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from typing import Any, Protocol, TypeVar, cast

import numpy as np

from ...checks.record import age_in_words, check_replaced, check_too_old
from ...core import grid
from ...core.arrays import Mask, Real
from ...core.model import ErrorModel
from ...core.waves import Origin, Waves, require_rising
from ...errors import InputError, collecting, warn_of
from ...files.measurements import headers
from ...files.measurements.measured import Measured
from ...findings import Finding, faults
from ...run import Run
from ...run.history import Verification, now
from ...run.imported import CalibrationOrigin
from ..fingerprint import former_fingerprints
from . import inputs, result_checks as checks
from .device import Ports, ports_for
from .inputs import WHAT, Measurement

Result = TypeVar("Result")
_MOVED_IN_TITLE = re.compile(r", with ports? [\d, and]+ moved")


class Corrector(Protocol):
    """What correcting needs of a `Calibration`, which explains these."""

    @property
    def origin(self) -> CalibrationOrigin: ...
    @property
    def run(self) -> Run | None: ...
    @property
    def model(self) -> ErrorModel: ...
    @property
    def findings(self) -> tuple[Finding, ...]: ...
    @property
    def fingerprint(self) -> str: ...
    @property
    def title(self) -> str: ...
    @property
    def _replaced(self) -> datetime | None: ...
    def provenance(self, ports: tuple[int, ...]) -> list[str]: ...
    def _for_a_result(self) -> "Corrector": ...


@contextmanager
def delivering(cal: Corrector) -> Iterator["Delivery"]:
    """Make one result with `cal` inside the block. It gets what the calibration's file has recorded since, too."""
    latest = cal._for_a_result()
    with collecting("while-correcting") as warned:
        yield Delivery(latest, warned)


class Delivery:
    """All that is known against one result of `cal` while it is made, and what was `warned` of meanwhile."""

    def __init__(self, cal: Corrector, warned: list[Finding]):
        self._cal = cal
        self._warned = warned
        self._shown_before: list[Finding] = []
        self._found: list[Finding] = []
        self._circumstances: list[str] = []
        self._ports: tuple[int, ...] = ()
        self._taken: datetime | None = None

    def admit(self, raw: Measurement, port: Ports) -> tuple[list[Measured], tuple[int, ...]]:
        """Hold each sweep of a user's measurement against the calibration. Return them, and the result's ports."""
        origin = self._cal.origin
        sweeps = inputs.sweeps_of(raw, WHAT)
        first = sweeps[0]
        require_rising(first.frequency)
        ports = ports_for(origin, first, port)
        present = inputs.ports_in(first, ports, origin.ports, WHAT)
        # Every measured port is corrected before some are picked, so the terms of each enter the result.
        involved = [each for each in present if each in origin.ports] if origin.has_transmission else ports
        is_order_given = port is not None and len(ports) == len(present)
        bench = checks.bench_of(origin)
        for sweep in sweeps:
            if sweep.origin.corrected:
                _refuse_own_result(self._cal, sweep)
            self.add(checks.other_correction(sweep, origin.record.correction))
            self.add(checks.other_bench(sweep.origin, bench, involved))
            self.add(checks.unchecked_bench(sweep.origin, bench))
            self.add(checks.other_ports(sweep, ports, origin.ports, WHAT))
            if origin.sweep:  # its ports are the analyser's, while those of files may be numbered anyhow
                self.add(checks.other_noted_ports(sweep, present, is_order_given=is_order_given))
            self.add(checks.other_impedance(sweep, origin.z0, WHAT))
        self.add(checks.interpolation(self._cal.model.select(involved), first.frequency))
        self.made_of([sweep.origin for sweep in sweeps], ports)
        return sweeps, ports

    def made_of(self, sweeps: Sequence[Origin], ports: tuple[int, ...]) -> None:
        """State that the result is for these `ports`, and is made of `sweeps` whose findings it gets."""
        self._ports = ports
        self._circumstances = headers.circumstances(sweeps[0])
        self._taken = sweeps[0].taken
        for sweep in sweeps:
            # Those of raw data were shown when it was measured or read.
            (self._found if sweep.corrected else self._shown_before).extend(sweep.findings)

    def carry(self, findings: Iterable[Finding]) -> None:
        """Give the result `findings` that have been shown already."""
        self._shown_before += findings

    def add(self, findings: Iterable[Finding]) -> None:
        """Give the result the `findings` of a check."""
        self._found += findings

    def deliver(self, result: Result, findings: Iterable[Finding] = ()) -> Result:
        """Warn of all that was found and of these last `findings`, and return `result` with the same warnings in it.

        It is Measured, Waves, a Verification, or a dataclass with `findings` and `notes`, which its writers read. The
        calibration's own findings are in it too, but are not warned of again for each device.
        """
        last = list(findings)
        self.add(last)
        if isinstance(result, Verification) and not result.passed:
            _refuse_other_hardware(self._found)
        when = self._taken or now()
        if not isinstance(result, Verification):  # which is itself a test of an old calibration
            self.add(check_too_old(self._cal.origin, when))
            self.add(check_replaced(self._cal._replaced, self._taken))
        warn_of(self._found)
        own = self.own_findings()
        if isinstance(result, Verification):  # it is stored with its calibration, which has its own findings
            remarks = tuple(each.message for each in own if each.severity != "info" or each in last)
            unchecked = [each.message.rstrip(".") for each in own if each.message not in remarks]
            return _with(result, remarks=remarks, coverage=". ".join([result.coverage, *unchecked]))
        cal = self._cal
        heading = cal.provenance(self._ports) if self._ports else headers.calibration_lines(cal.findings)
        age = f"Calibration's age{' when measured' if self._taken else ''}: {age_in_words(cal.origin, when)}"
        notes = (*heading, age, *self._circumstances, *headers.finding_lines(own))
        held = faults([*cal.findings, *own])
        if isinstance(result, Waves):
            return _with(result, origin=replace(result.origin, findings=held, notes=notes))
        if isinstance(result, Measured):
            return _with(result, origin=replace(result.origin, findings=held), comments="\n".join(notes))
        return _with(result, findings=held, notes=notes)

    def own_findings(self) -> list[Finding]:
        """Return the findings so far that are not the calibration's, each once."""
        everything = (*self._shown_before, *self._warned, *self._found)
        return list({finding.message: finding for finding in everything}.values())


def _with(result: Result, **fields: object) -> Result:
    changed: Result = replace(cast(Any, result), **fields)
    return changed


def _refuse_other_hardware(findings: Iterable[Finding]) -> None:
    """A sound calibration fails with such a measurement too, so the failure must not be laid on its readings."""
    for finding in findings:
        if finding.code == "other-hardware":
            raise InputError(f"This measurement cannot verify the calibration. {finding.message}")


def is_own_result(cal: Corrector, comments: str) -> bool:
    """Tell whether `comments` are those of a result of `cal`, wherever its planes lay then."""
    stated = headers.stated_fingerprints(comments)
    if not stated.isdisjoint([cal.fingerprint, *former_fingerprints(cal.model, cal.origin.fixtures)]):
        return True
    # Release 1.0 wrote no fingerprint, and 1.1 only the one with moved planes. There the title has to tell.
    title = headers.stated_title(comments)
    if len(stated) >= (2 if _MOVED_IN_TITLE.search(title) else 1):
        return False
    return _unmoved(title).startswith(_unmoved(cal.title))


def _unmoved(title: str) -> bytes:
    return _MOVED_IN_TITLE.sub("", title).encode("ascii", "backslashreplace")


def _refuse_own_result(cal: Corrector, sweep: Measured) -> None:
    if is_own_result(cal, sweep.comments):
        what = f"{WHAT} {sweep.name!r}" if sweep.name else WHAT
        raise InputError(
            f"{what} was already corrected by this calibration, and correcting it again would give wrong "
            "numbers. Give the raw measurement, which 'measure --raw' keeps."
        )


def flag_columns(findings: Iterable[Finding], frequency: Real, notes: Sequence[str]) -> dict[str, Real]:
    """Return a CSV column for each warning and error, which is 1 at each `frequency` in Hz where it applies.

    A CSV file has no comments, so the heading has the words of a result's own finding, which its `notes` tell apart.
    That of a calibration's has the code, such as "warning noisy".
    """
    columns: dict[str, Real] = {}
    for finding in faults(findings):
        is_own = headers.finding_lines([finding])[0] in notes
        heading = as_heading(f"{finding.severity} {finding.message if is_own else finding.code}")
        columns[heading] = np.maximum(columns.get(heading, 0.0), _applies(finding, frequency))
    return columns


def flags_at_any(findings: Sequence[Finding], frequency: Real, notes: Sequence[str], rows: int) -> dict[str, Real]:
    """Do as `flag_columns` for a table of `rows` times or levels, each of which rests on every `frequency`.

    A warning about other frequencies is left out.
    """
    columns = flag_columns(findings, frequency, notes)
    return {name: np.ones(rows) for name, applies in columns.items() if applies.any()}


def as_heading(text: str) -> str:
    """Return `text` in plain ASCII, without any character that might pass for a separator, a quote or a comment."""
    return re.sub(r"[^A-Za-z0-9 ()/:.+-]", "", text.replace(";", " /"))


def _applies(finding: Finding, frequency: Real) -> Mask:
    applies = np.full(len(frequency), not finding.ranges)
    for low, high in finding.ranges:
        applies |= grid.within(frequency, low, high)
    # An error condemns the whole calibration, so no table may look free of it.
    return ~applies if finding.severity == "error" and not applies.any() else applies
