"""Telling one set of error terms from another, so that a verification or a push counts only for its own."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.arrays import evenly
from ..core.model import ErrorModel
from ..run import Record
from ..run.fixture import Fixture, moved_back
from ..run.history import standing_failures
from ..run.run import Setting

_POINTS = 256
_DECIMALS = 7  # so that solving the same readings on another computer gives the same fingerprint


def fingerprint_of(model: ErrorModel) -> str:
    """Return twelve hexadecimal digits that follow from the terms of `model`."""
    sample = model.matrices[evenly(len(model.frequency), _POINTS)]
    rounded = np.round([sample.real, sample.imag], _DECIMALS) + 0.0  # adding zero turns -0 into 0
    return hashlib.sha256(rounded.astype("<f8").tobytes()).hexdigest()[:12]


def former_fingerprints(model: ErrorModel, fixtures: Sequence[Fixture]) -> list[str]:
    """Return those that `model` had before each of its `fixtures` was added. The first is that without any."""
    return [fingerprint_of(moved_back(model, fixtures[count:])) for count in range(len(fixtures))]


def record_for(setting: Setting, model: ErrorModel) -> Record:
    """Return the record of a `setting` with the verifications and pushes of these very terms.

    The entry of a verification that failed in front of a fixture stays too, and so does every check from there.
    """
    record = setting.record
    if not (record.verifications or record.pushes or record.checks):
        return record
    own = fingerprint_of(model)
    former = former_fingerprints(model, setting.fixtures)
    inherited = standing_failures([each for each in record.verifications if each.fingerprint in former])
    return replace(
        record,
        verifications=tuple(each for each in record.verifications if each.fingerprint == own or each in inherited),
        checks=tuple(each for each in record.checks if each.fingerprint in {own, *former}),
        pushes=tuple(each for each in record.pushes if each.fingerprint == own),
    )
