import numpy as np
import pytest
import skrf
from _synthetic import Bench, gaussian, line, network

from nvna_cal.core.model import TwelveTerms
from nvna_cal.core.solt import from_twelve_terms
from tests.helpers import F, worst


def unrelated_terms(ports):
    """Terms drawn one by one, so that no 8-term model gives them."""
    random = np.random.default_rng(ports)
    others = 1 - np.eye(ports)
    return TwelveTerms(
        directivity=0.05 * gaussian(random, len(F), ports),
        source_match=0.1 * gaussian(random, len(F), ports),
        reflection_tracking=0.7 + 0.1 * gaussian(random, len(F), ports),
        load_match=0.1 * gaussian(random, len(F), ports, 1) * others,
        transmission_tracking=(0.6j + 0.2 * gaussian(random, len(F), ports, ports)) * others,
    )


@pytest.mark.parametrize("ports", [2, 3, 4])
def test_any_twelve_terms_come_back_as_they_were(ports):
    terms = unrelated_terms(ports)
    again = from_twelve_terms(F, tuple(range(1, ports + 1)), terms).twelve_terms()
    for name, values in vars(terms).items():
        assert worst(getattr(again, name), values) < 1e-13, name


def test_they_correct_as_scikit_rf_does():
    terms = unrelated_terms(2)
    coefficients = {}
    for way, source, receiver in (("forward", 0, 1), ("reverse", 1, 0)):
        coefficients |= {
            f"{way} directivity": terms.directivity[:, source],
            f"{way} source match": terms.source_match[:, source],
            f"{way} reflection tracking": terms.reflection_tracking[:, source],
            f"{way} load match": terms.load_match[:, receiver, source],
            f"{way} transmission tracking": terms.transmission_tracking[:, receiver, source],
            f"{way} isolation": np.zeros(len(F), dtype=complex),
        }
    raw = Bench(F).raw(line(F, 90e-12, 3, (0.2, -0.1j)))
    expected = skrf.calibration.TwelveTerm.from_coefs(raw.frequency, coefficients, n_thrus=1).apply_cal(raw)
    model = from_twelve_terms(F, (1, 2), terms)
    assert worst(network(F, model.correct_raw(raw.s)), expected) < 1e-12
    turned = model.select([2, 1]).correct_raw(raw.s[:, ::-1, ::-1])
    assert worst(turned[:, ::-1, ::-1], expected) < 1e-12
