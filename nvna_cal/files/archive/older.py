"""Giving doubts to a file that holds its warnings, errors and failed verifications without them."""

import hashlib
from dataclasses import replace

from ...core.model import ErrorModel
from ...findings import CODES, Check, Finding, Repair, worst_first
from ...run import blame
from ...run.doubt import Doubt
from ...run.history import standing_failures
from .stored import Stored

_FIRST_FORMAT_WITH_DOUBTS = 3


def with_its_doubts(stored: Stored, file_format: int) -> Stored:
    """Lay the faults that a file of an older format records on its readings, and in any file those of unknown codes."""
    held = {doubt.finding for doubt in blame.doubts_of(stored.origin)}
    findings = stored.findings
    faults = [finding for finding in findings if finding.severity != "info" and finding not in held]
    doubts = [Doubt(finding, Check.IMPORT) for finding in faults if finding.code not in CODES]
    if file_format < _FIRST_FORMAT_WITH_DOUBTS:
        doubts += [doubt for finding in faults if (doubt := _doubt_of(finding))]
        failures = standing_failures(stored.origin.record.verifications)
        doubts += [blame.doubt_of_failure(failure, _verified_model(stored)) for failure in failures]
        findings = tuple(finding for finding in findings if finding.kind.check is not Check.VERIFICATION)
    if not doubts:
        return replace(stored, findings=findings)
    # Two programs that read the same file must give a doubt the same key.
    origin = blame.with_doubts(stored.origin, [replace(doubt, key=_key(doubt.finding)) for doubt in doubts])
    if stored.model is not None:
        findings = worst_first([*(doubt.finding for doubt in blame.doubts_of(origin)), *findings])
    return Stored(origin, stored.model, findings)


def _doubt_of(finding: Finding) -> Doubt | None:
    """Such a file does not say which test found what. The suspects tell the ports."""
    finding = replace(finding, ports=tuple(sorted({port for port, _ in finding.suspects})))
    # Either the empty port or a comparison can name the port of a swap. The first will find it again by itself.
    is_swap = finding.kind.check is Check.EMPTY_PORT and finding.kind.repair is Repair.SWAP
    if finding.kind.check is Check.COMPARISON or (is_swap and len(finding.ports) == 1 and finding.severity == "error"):
        return Doubt(finding, Check.COMPARISON)
    return blame.doubt_of(finding) if blame.blames_readings(finding) else None


def _verified_model(stored: Stored) -> ErrorModel | None:
    """A calibration with moved planes may have inherited its failures from other terms."""
    return None if stored.origin.fixtures else stored.model


def _key(finding: Finding) -> str:
    return hashlib.sha256(str(finding).encode()).hexdigest()[:12]
