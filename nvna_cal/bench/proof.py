"""Proving that an analyser applies uploaded terms as we do. Reading them back cannot show swapped ports."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, permutations

import numpy as np

from ..core.arrays import Complex, diagonal
from ..core.model import ErrorModel, correct
from ..core.waves import Waves
from ..errors import InputError, InstrumentError
from ..findings import Finding
from ..units import listed
from .analyser import TermChannel, TermKey
from .data_flow import SAME_SWEEP, DataFlow, distance, find_data_flow
from .storing import checksum_of

STORED_PRECISION = 1e-6  # analysers keep terms in 32 bits
SAME_SWITCH_TERMS = 0.02
TRANSMITS = 0.1  # below this, a wrong load match would move the result by less than SAME_SWEEP


class UnprovenError(InstrumentError):
    """What is connected cannot settle a question that the push depends on."""


@dataclass(frozen=True, eq=False)
class Proof:
    """What the private channel has shown.

    Attributes
    ----------
    flow : DataFlow
        The data that the analyser applies the terms to.
    corrected : ndarray, shape (points, ports, ports)
        The test sweep, as the analyser corrected it.
    findings : list of Finding
        "push-verified", and after it "push-unproved" if nothing transmitted.
    checksum : str
        That of the terms as they were sent.
    """

    flow: DataFlow
    corrected: Complex
    findings: list[Finding]
    checksum: str


def terms_of(model: ErrorModel, transmission: bool) -> dict[TermKey, Complex]:
    """Convert a model to the terms that analysers take.

    Parameters
    ----------
    model : ErrorModel
    transmission : bool
        Whether to include the terms between ports.

    Returns
    -------
    dict
        Values shaped (points,), by the term's name, the receiver's port and the source's port.

    Raises
    ------
    InputError
        If a term is not finite.
    """
    twelve = model.twelve_terms()
    terms: dict[TermKey, Complex] = {}
    for index, port in enumerate(model.ports):
        terms["directivity", port, port] = twelve.directivity[:, index]
        terms["source_match", port, port] = twelve.source_match[:, index]
        terms["reflection_tracking", port, port] = twelve.reflection_tracking[:, index]
    if transmission:
        for (column, source), (row, receiver) in permutations(enumerate(model.ports), 2):
            terms["load_match", receiver, source] = twelve.load_match[:, row, column]
            terms["transmission_tracking", receiver, source] = twelve.transmission_tracking[:, row, column]
    if not all(np.isfinite(values).all() for values in terms.values()):
        raise InputError("Some error terms are not finite, so they cannot be pushed. Calibrate again.")
    return terms


def try_terms(
    store: TermChannel,
    transmission: bool,
    model_for: Callable[[DataFlow], ErrorModel],
    *,
    check_switch_terms: bool = True,
) -> Proof:
    """Load terms into the private channel, read them back, and have one sweep corrected both there and here.

    Parameters
    ----------
    store : TermChannel
        The private channel.
    transmission : bool
        Whether the terms include those between ports.
    model_for : callable
        Gives the model for the data that the analyser turns out to apply terms to.
    check_switch_terms : bool
        Whether the model's switch terms must be those that the sweep shows.

    Returns
    -------
    Proof

    Raises
    ------
    InputError
        If the model lacks switch terms that the analyser needs.
    InstrumentError
        If a check fails. It is an UnprovenError if that is because nothing transmits.
    """
    flow = _data_flow(store, transmission)
    model = model_for(flow)
    if flow.removes_switch_terms:
        model = replace(model, switch_terms=None, tracking_excess=None)
    elif transmission and model.switch_terms is None:
        raise InputError(
            "This calibration has no switch terms, and the analyser's terms must include them. Solve it with them."
        )
    terms = terms_of(model, transmission)
    _upload(store, terms)

    taken, theirs = store.acquire_corrected()
    raw = (taken.taps[flow.tap] if flow.tap else taken.waves).ratios()
    miss = _require_same_correction(model, raw, theirs, transmission)
    if transmission and check_switch_terms:
        _require_fitting_switch_terms(model, raw, theirs)

    message = (
        f"All {len(terms)} terms read back right, and the analyser corrects a test sweep as we do, within {miss:.1g}."
    )
    pairs = _transmitting_pairs(theirs, model.ports)
    if transmission and pairs and len(model.ports) > 2:
        message += f" Transmission was tried on ports {listed(pairs)}; every pair's terms are sent in the same way."
    findings = [Finding("info", "push-verified", message)]
    if transmission and not pairs:
        findings.append(_unproved())
    return Proof(flow, theirs, findings, checksum_of(terms))


def _data_flow(store: TermChannel, transmission: bool) -> DataFlow:
    placeholder = store.acquire_placeholder(transmission)
    if placeholder is None:
        return DataFlow()
    flow = find_data_flow(*placeholder, transmission)
    if flow.removes_switch_terms is None:
        raise UnprovenError(
            "Nothing that is connected transmits, so a test sweep cannot show how this analyser treats "
            "switch terms. Nothing was kept. Connect a thru and push again."
        )
    return flow


def _upload(store: TermChannel, terms: Mapping[TermKey, Complex]) -> None:
    store.write_terms(terms)
    for key, sent in terms.items():
        if not np.allclose(store.read_term(key), sent, rtol=STORED_PRECISION, atol=1e-12):
            name, receiver, source = key
            raise InstrumentError(
                f"The analyser did not store {name} ({receiver},{source}) as sent. Nothing was kept. "
                "Run 'nvna-cal doctor'."
            )


def _require_same_correction(model: ErrorModel, raw: Waves, theirs: Complex, transmission: bool) -> float:
    """Correct `raw` as the analyser should have, and return the largest distance of `theirs` from that."""
    if not transmission:
        ours = _corrected_reflections(model, raw)
        theirs = diagonal(theirs)
    elif model.switch_terms is None:
        ours = correct(model.matrices, raw.a, raw.b)
    else:
        ours = model.correct_raw(raw.b)
    miss = float(distance(theirs, ours).max())
    if miss > SAME_SWEEP:
        raise InstrumentError(
            f"The analyser's correction of a test sweep differs from ours by {miss:.2g}, although the terms read back "
            "right. Nothing was kept. Run 'nvna-cal doctor', and use 'measure' in the meantime."
        )
    return miss


def _corrected_reflections(model: ErrorModel, raw: Waves) -> Complex:
    """Correct each port by itself. The result is shaped (points, ports)."""
    reflections = []
    for index in range(raw.port_count):
        waves = raw.select([index])
        reflections.append(correct(model.matrices[:, [index]], waves.a, waves.b)[:, 0, 0])
    return np.stack(reflections, axis=1)


def _require_fitting_switch_terms(model: ErrorModel, raw: Waves, theirs: Complex) -> None:
    from_waves = correct(model.matrices, raw.a, raw.b)
    miss = float(np.median(np.abs(theirs - from_waves).max(axis=(1, 2))))
    if miss > SAME_SWITCH_TERMS:
        raise InstrumentError(
            f"The calibration's switch terms do not fit this analyser: they move a test sweep by {miss:.2g}. "
            "Nothing was kept. Check that they are not swapped or, with twelve terms, that the thru was as defined. "
            "Or calibrate again."
        )


def _transmitting_pairs(s: Complex, ports: Sequence[int]) -> list[str]:
    """Name the pairs of `ports` between which `s` transmits both ways, as in "1-2"."""
    size = np.median(np.abs(s), axis=0)
    return [
        f"{first}-{second}"
        for (i, first), (j, second) in combinations(enumerate(ports), 2)
        if min(size[i, j], size[j, i]) >= TRANSMITS
    ]


def _unproved() -> Finding:
    return Finding(
        "warning",
        "push-unproved",
        "What is connected does not transmit both ways, so the test sweep cannot prove the transmission terms. "
        "To prove them, connect a thru between two of the ports and push again.",
    )
