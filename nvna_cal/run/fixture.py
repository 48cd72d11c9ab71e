"""A two-port through which a calibration's reference plane was moved, and what that does to the error terms."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.arrays import Complex, two_by_two
from ..core.grid import Ranges
from ..core.model import ErrorModel
from ..findings import Finding
from ..frozen import frozen


@frozen(eq=False)
class Fixture:
    """What lies between a port's former reference plane and its new one.

    Attributes
    ----------
    port : int
        The analyser's port.
    s : complex, shape (points, 2, 2)
        Its S-parameters at the calibration's frequencies. Its port 1 faces the analyser.
    description : str
        What it is, to follow "moved through": "the fixture left.s2p", or "a delay of 12 ps".
    too_coarse : tuple of (float, float)
        The ranges, in Hz, in which its data had too few points to be interpolated.
    findings : tuple of Finding
        The warnings and errors that its file states.
    """

    port: int
    s: Complex
    description: str
    too_coarse: Ranges = ()
    findings: tuple[Finding, ...] = ()


def moved(model: ErrorModel, fixtures: Sequence[Fixture]) -> ErrorModel:
    """Return `model` with its planes moved through the `fixtures`, in their order. The waves keep their scale."""
    return _multiplied(model, [(fixture.port, _wave_matrix(fixture.s)) for fixture in fixtures])


def moved_back(model: ErrorModel, fixtures: Sequence[Fixture]) -> ErrorModel:
    """Return `model` as it was before it was `moved` through these `fixtures`."""
    inverses = [(fixture.port, np.linalg.inv(_wave_matrix(fixture.s)).astype(complex)) for fixture in fixtures]
    return _multiplied(model, inverses[::-1])


def _wave_matrix(s: Complex) -> Complex:
    """From the waves (a, b) in front of a two-port to those behind it.

    b = S11·a + S12·b' gives b', and then a' = S21·a + S22·b'.
    """
    s11, s12, s21, s22 = s[:, 0, 0], s[:, 0, 1], s[:, 1, 0], s[:, 1, 1]
    return two_by_two(s21 - s22 * s11 / s12, s22 / s12, -s11 / s12, 1 / s12)


def _multiplied(model: ErrorModel, factors: Sequence[tuple[int, Complex]]) -> ErrorModel:
    if not factors:
        return model
    matrices = model.matrices.copy(order="F")
    for port, factor in factors:
        if port in model.ports:
            position = model.ports.index(port)
            matrices[:, position] = factor @ matrices[:, position]
    return replace(model, matrices=matrices)
