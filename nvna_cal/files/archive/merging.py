"""Joining what two programs have recorded about one calibration."""

import heapq
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ...run import Run, blame
from ...run.fixture import moved_back
from ...run.history import Verification
from ...run.imported import CalibrationOrigin
from .stored import Stored

Entry = TypeVar("Entry")


def merged(ours: Stored, theirs: Stored) -> Stored:
    """Return `ours` with whatever `theirs` has recorded that holds for it too."""
    has_same_terms = _has_same_terms(ours, theirs)
    origin = _with_entries_of(ours, theirs) if has_same_terms else ours.origin
    if has_same_terms or isinstance(origin, Run) or _is_same_import(ours, theirs):
        origin = blame.merged_doubts(origin, ours.model, ours.findings, theirs.origin)
    if origin is ours.origin:
        return ours
    findings = blame.findings_with_doubts(ours.findings, ours.origin, origin) if ours.model else ()
    return Stored(origin, ours.model, findings)


def _with_entries_of(ours: Stored, theirs: Stored) -> CalibrationOrigin:
    own, other = ours.origin.record, theirs.origin.record
    verifications = _joined(
        own.verifications, other.verifications, _identity, lambda each: (each.time, not each.passed)
    )
    pushes = _joined(own.pushes, other.pushes, lambda each: each, lambda each: (each.time,))
    checks = _joined(own.checks, other.checks, lambda each: repr(vars(each)), lambda each: (each.time, not each.passed))
    return replace(ours.origin, record=replace(own, verifications=verifications, pushes=pushes, checks=checks))


def _is_same_import(ours: Stored, theirs: Stored) -> bool:
    """Imported terms stand in for readings: they stay the same behind moved planes."""
    if ours.model is None or theirs.model is None:
        return False
    first = replace(ours, model=moved_back(ours.model, ours.origin.fixtures))
    second = replace(theirs, model=moved_back(theirs.model, theirs.origin.fixtures))
    return _has_same_terms(first, second)


def _has_same_terms(ours: Stored, theirs: Stored) -> bool:
    if ours.model is None or theirs.model is None:
        return ours.origin.record.started == theirs.origin.record.started and ours.model is None
    first, second = ours.model.matrices, theirs.model.matrices
    return first.shape == second.shape and np.allclose(first, second, rtol=0, atol=1e-9)


def _joined(
    ours: Sequence[Entry],
    theirs: Sequence[Entry],
    identity: Callable[[Entry], Hashable],
    order: Callable[[Entry], Any],
) -> tuple[Entry, ...]:
    """Entries keep their order. Clocks decide only between those of which neither program knew the other."""
    only_ours = _beyond(ours, theirs, identity)
    only_theirs = _beyond(theirs, ours, identity)
    if not only_ours or not only_theirs:
        return tuple(theirs if only_theirs else ours)
    return (*_beyond(ours, only_ours, identity), *heapq.merge(only_theirs, only_ours, key=order))


def _beyond(entries: Sequence[Entry], others: Sequence[Entry], identity: Callable[[Entry], Hashable]) -> list[Entry]:
    """Two entries can be alike to the second, so they are counted."""
    known = Counter(map(identity, others))
    new = []
    for entry in entries:
        known[identity(entry)] -= 1
        if known[identity(entry)] < 0:
            new.append(entry)
    return new


def _identity(entry: Verification) -> Hashable:
    return entry.time, entry.device, entry.measured.tobytes(), entry.certified.tobytes(), entry.limit.tobytes()
