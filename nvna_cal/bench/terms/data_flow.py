"""Which of its data an analyser applies error terms to, and how terms are moved across its factory calibration."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...calibration.solve.from_terms import from_terms
from ...core.arrays import Complex, Real, diagonal
from ...core.model import ErrorModel, correct_waves
from ...core.waves import Waves, lacks_idle_waves
from ...errors import InstrumentError
from ...frozen import frozen
from ..analyser import Acquisition, TermKey

SAME_SWEEP = 1e-4  # two corrections of one sweep differ only by rounding to 32 bits, times the correction's gain


@frozen(eq=False)
class DataFlow:
    """What a sweep under error-free terms has shown.

    Attributes
    ----------
    tap : str
        The access point whose data the terms act on. It is empty for the raw data.
    removes_switch_terms : bool or None
        Whether the analyser removes them before it applies the terms. None if nothing transmitted to show that.
    taken : Acquisition or None
        That sweep. None on an analyser whose terms are known to act on the plain raw ratios.
    """

    tap: str = ""
    removes_switch_terms: bool | None = False
    taken: Acquisition | None = None

    def __str__(self) -> str:
        where = f"after its factory calibration ({self.tap} data)" if self.tap else "to the raw data"
        if self.removes_switch_terms:
            where += ", and removes the switch terms itself"
        return f"the analyser applies terms {where}"


def distance(first: Complex, second: Complex) -> Real:
    """Return how far `first` lies from `second`: in absolute terms for small values, and relative for large ones."""
    scaled: Real = np.abs(first - second) / (1 + np.abs(second))
    return scaled


def _distance_by_point(first: Complex, second: Complex, transmission: bool) -> Real:
    if not transmission:
        first, second = diagonal(first), diagonal(second)
    worst: Real = distance(first, second).reshape(len(first), -1).max(axis=1)
    return worst


def find_data_flow(taken: Acquisition, shown: Complex, transmission: bool) -> DataFlow:
    """Find the access point of a sweep `taken` under error-free terms whose data the analyser has `shown`.

    That is its S-parameters, shaped (points, ports, ports), and `transmission` is whether the terms include those
    between ports. If they equal none of its data, an InstrumentError is raised.
    """
    for tap, waves in {"": taken.waves, **taken.taps}.items():
        plain = waves.ratios().b
        without_switch_terms = waves.s() if transmission else plain
        from_plain = _distance_by_point(shown, plain, transmission)
        from_removed = _distance_by_point(shown, without_switch_terms, transmission)
        if min(np.median(from_plain), np.median(from_removed)) > SAME_SWEEP:
            continue
        if lacks_idle_waves(waves):  # without which the analyser cannot remove switch terms either
            return DataFlow(tap, False, taken)
        if transmission and distance(plain, without_switch_terms).max() < 10 * SAME_SWEEP:
            return DataFlow(tap, None, taken)
        return DataFlow(tap, bool(from_removed.mean() < from_plain.mean()), taken)
    raise InstrumentError(
        "A test sweep does not show which data this analyser applies error terms to, so they could be applied "
        "wrongly. Use 'measure', which corrects on the PC."
    )


def factory_stage(terms: Mapping[TermKey, Complex] | None, taken: Acquisition, tap: str) -> Complex:
    """Return the matrices from each port's raw waves (a, b) to those at `tap`, shaped (points, ports, 2, 2).

    They are made of the factory `terms`. An InstrumentError is raised if there are none, or if in the sweep `taken`
    they do not lead from the one data to the other.
    """
    if terms is None:
        raise InstrumentError(f"The analyser does not give the factory terms that lead to its {tap} data.")
    raw = taken.waves
    factory = from_terms(terms, raw.frequency, "the factory calibration")
    expected = Waves(raw.frequency, *correct_waves(factory.model.matrices, raw.a, raw.b), coherent=False).ratios()
    given = taken.taps[tap].ratios()
    transmission = factory.origin.has_transmission
    misses = np.maximum(
        _distance_by_point(expected.a, given.a, transmission), _distance_by_point(expected.b, given.b, transmission)
    )
    if misses.max() > 10 * SAME_SWEEP:
        raise InstrumentError(f"The analyser's factory terms miss its own {tap} data by {misses.max():.2g}.")
    return factory.model.matrices


def preceded_by(model: ErrorModel, stage: Complex, transmission: bool) -> ErrorModel:
    """Return one model for the waves that enter a `stage`, from the `model` that corrects those which leave it.

    The stage is shaped as from `factory_stage`. With `transmission` the model joins its ports, which share one scale.
    """
    matrices = model.matrices @ stage
    scale = matrices[:, :1, :1, :1] if transmission else matrices[:, :, :1, :1]
    switch_terms = model.switch_terms
    if switch_terms is not None:
        # An idle port's waves leave the stage as (Γ, 1).
        back = np.linalg.inv(stage)
        a = back[..., 0, 0] * switch_terms + back[..., 0, 1]
        b = back[..., 1, 0] * switch_terms + back[..., 1, 1]
        switch_terms = (a / b).astype(complex)
    return replace(model, matrices=np.asfortranarray(matrices / scale), switch_terms=switch_terms)
