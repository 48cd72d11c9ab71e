"""Proving that an analyser applies uploaded terms as we do. Reading them back cannot show swapped ports."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations, permutations

import numpy as np

from ..checks.finding import Finding
from ..core.arrays import Complex, diagonal
from ..core.model import ErrorModel, correct
from ..core.waves import Waves
from ..errors import InputError, InstrumentError
from ..units import listed
from .analyser import Acquisition, TermChannel, TermKey

STORED_PRECISION = 1e-6  # analysers keep terms in 32 bits
SAME_SWEEP = 1e-4  # two corrections of one sweep differ only by that rounding, times the correction's gain
SAME_SWITCH_TERMS = 0.02
TRANSMITS = 0.1  # below this, a wrong load match would move the result by less than SAME_SWEEP


class UnprovenError(InstrumentError):
    """What is connected cannot settle a question that the push depends on."""


def terms_of(model: ErrorModel, transmission: bool) -> dict[TermKey, Complex]:
    t, ports = model.twelve_terms(), model.ports
    terms: dict[TermKey, Complex] = {}
    for n, port in enumerate(ports):
        terms["directivity", port, port] = t.directivity[:, n]
        terms["source_match", port, port] = t.source_match[:, n]
        terms["reflection_tracking", port, port] = t.reflection_tracking[:, n]
    for source, receiver in permutations(range(len(ports)), 2) if transmission else ():
        terms["load_match", ports[receiver], ports[source]] = t.load_match[:, receiver, source]
        terms["transmission_tracking", ports[receiver], ports[source]] = t.transmission_tracking[:, receiver, source]
    if not all(np.isfinite(values).all() for values in terms.values()):
        raise InputError("Some error terms are not finite, so they cannot be pushed. Calibrate again.")
    return terms


def try_terms(
    store: TermChannel,
    ports: Sequence[int],
    transmission: bool,
    model_for: Callable[[str], ErrorModel],
    *,
    switch_terms_are_real: bool = True,
) -> list[Finding]:
    """Load the terms into the private channel and check them. `model_for` gives the model for a tap."""
    findings, tap, switch_corrected = [], "", False
    if placeholder := store.acquire_placeholder(transmission):
        tap, switch_corrected = _data_flow(*placeholder, transmission)
        flow = f"after its factory calibration ({tap} data)" if tap else "to the raw data"
        findings.append(
            Finding(
                "info",
                "push-data-flow",
                "A test sweep shows that the analyser applies terms "
                f"{flow}{', and removes the switch terms itself' * switch_corrected}.",
            )
        )
    model = model_for(tap)
    if transmission and model.switch_terms is None and not switch_corrected:
        raise InputError(
            "This calibration has no switch terms, and the analyser's terms must include them. Solve it with them."
        )
    terms = terms_of(replace(model, switch_terms=None) if switch_corrected else model, transmission)
    store.write_terms(terms)
    for key, sent in terms.items():
        if not np.allclose(store.read_term(key), sent, rtol=STORED_PRECISION, atol=1e-12):
            raise InstrumentError(
                f"The analyser did not store {key[0]} ({key[1]},{key[2]}) as sent. Nothing was kept. Run "
                "'nvna-cal doctor'."
            )
    taken, theirs = store.acquire_corrected()
    raw = (taken.taps[tap] if tap else taken.waves).ratios()
    ours = _corrected(model, raw, transmission, own_switch_terms=switch_corrected)
    if not transmission:
        theirs = diagonal(theirs)
    if (miss := float((np.abs(theirs - ours) / (1 + np.abs(ours))).max())) > SAME_SWEEP:
        raise InstrumentError(
            f"The analyser's correction of a test sweep differs from ours by {miss:.2g}, although the terms read back "
            "right. Nothing was kept. Run 'nvna-cal doctor', and use 'measure' in the meantime."
        )
    message = (
        f"All {len(terms)} terms read back right, and the analyser corrects a test sweep as we do, within {miss:.1g}."
    )
    findings.append(Finding("info", "push-verified", message))
    if transmission and switch_terms_are_real:
        _require_fitting_switch_terms(model, raw, theirs)
    return findings + (_unproved(theirs, ports) if transmission else [])


def _corrected(model: ErrorModel, raw: Waves, transmission: bool, *, own_switch_terms: bool) -> Complex:
    if transmission:
        return correct(model.matrices, raw.a, raw.b) if own_switch_terms else model.correct_raw(raw.b)
    ones = [(model.matrices[:, [n]], raw.select([n])) for n in range(raw.port_count)]
    return np.concatenate([correct(matrix, waves.a, waves.b)[:, 0] for matrix, waves in ones], axis=1)


def _require_fitting_switch_terms(model: ErrorModel, raw: Waves, theirs: Complex) -> None:
    from_waves = correct(model.matrices, raw.a, raw.b)
    if (miss := float(np.median(np.abs(theirs - from_waves).max(axis=(1, 2))))) > SAME_SWITCH_TERMS:
        raise InstrumentError(
            f"The calibration's switch terms do not fit this analyser: they move a test sweep by {miss:.2g}. "
            "Nothing was kept. Check that they are not swapped, or calibrate again."
        )


def _unproved(theirs: Complex, ports: Sequence[int]) -> list[Finding]:
    size = np.median(np.abs(theirs), axis=0)
    unproved = [
        f"{ports[i]}-{ports[j]}"
        for i, j in combinations(range(len(ports)), 2)
        if min(size[i, j], size[j, i]) < TRANSMITS
    ]
    if not unproved:
        return []
    message = (
        f"What is connected does not transmit both ways between ports {listed(unproved)}, so the test sweep cannot "
        "prove those transmission terms. To prove them, connect a thru there and push again."
    )
    return [Finding("warning", "push-unproved", message)]


def _data_flow(taken: Acquisition, seen: Complex, transmission: bool) -> tuple[str, bool]:
    """Which tap the S traces show under error-free terms, and whether the switch terms are gone from them."""

    def distance(first: Complex, second: Complex) -> float:
        difference = np.abs(first - second) / (1 + np.abs(second))
        return float((difference if transmission else np.diagonal(difference, axis1=1, axis2=2)).max())

    for tap, waves in {"": taken.waves, **taken.taps}.items():
        plain, removed = waves.ratios().b, waves.s()
        misses = distance(seen, plain), distance(seen, removed) if transmission else np.inf
        if min(misses) <= SAME_SWEEP:
            if transmission and distance(plain, removed) < 10 * SAME_SWEEP:
                raise UnprovenError(
                    "Nothing that is connected transmits, so a test sweep cannot show how this analyser treats "
                    "switch terms. Nothing was kept. Connect a thru and push again."
                )
            return tap, misses[1] < misses[0]
    raise InstrumentError(
        "A test sweep does not show which data this analyser applies pushed terms to, so they could be applied "
        "wrongly. Nothing was kept. Use 'measure', which corrects on the PC."
    )
