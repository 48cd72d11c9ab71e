"""The equations of the papers give the truth, and the fast form that runs gives what they give."""

import numpy as np
import pytest
from _synthetic import REFLECTS, Bench, definition, gaussian, line

import nvna_cal as nc
from nvna_cal.core import sol, solr
from nvna_cal.core.arrays import BLOCK
from tests.helpers import F, worst


def by_the_equations(kit, frequency, reflects, thru):
    ideal = np.stack([definition(kit, name, frequency)[:, 0, 0] for name in REFLECTS], axis=1)
    first, second = (
        solr.plain_port_matrix(np.stack([reflects[port][name].s()[:, 0, 0] for name in REFLECTS], axis=1), ideal)
        for port in (1, 2)
    )
    return first, second, solr.plain_alpha_ratio(first, second, thru.a, thru.b)


def test_the_equations_recover_a_known_thru_but_for_its_sign(kit):
    bench, truth = Bench(F), line(F, 80e-12, 0.5, (0.15, -0.1))
    raw = bench.waves(truth)
    first, second, ratio = by_the_equations(kit, F, bench.reflects(kit), raw)
    sign = np.sign((solr.plain_thru(first, second, raw.a, raw.b, ratio)[:, 1, 0] / truth[:, 1, 0]).real)
    assert worst(solr.plain_thru(first, second, raw.a, raw.b, sign * ratio), truth) < 1e-12


def test_a_calibration_of_noisy_readings_is_that_of_the_equations(kit):
    bench = Bench(F, noise=1e-3)
    reflects, raw = bench.reflects(kit), bench.waves(line(F, 80e-12, 0.5, (0.15, -0.1)))
    first, second, ratio = by_the_equations(kit, F, reflects, raw)
    matrices = nc.solr(kit, reflects, raw).model.matrices
    alpha = matrices[:, 1, 0, 0]
    assert worst(matrices[:, 0], first) < 1e-12
    assert worst(matrices[:, 1] / alpha[:, None, None], second) < 1e-12
    assert worst((alpha / ratio) ** 2, 1) < 1e-12


@pytest.mark.parametrize("points", [1, 500, 2 * BLOCK + 7])
def test_the_fast_form_is_the_same_algebra_for_any_numbers(points):
    random = np.random.default_rng(points)
    matrices = []
    for _ in range(2):
        measured, ideal = gaussian(random, points, 3), gaussian(random, points, 3)
        matrices.append(solr.plain_port_matrix(measured, ideal))
        fast = sol.solve_port(list(measured.T), list(ideal.T), [np.ones(points, dtype=bool)] * 3)
        np.testing.assert_allclose(fast, matrices[-1], rtol=1e-9)

    raw = nc.Waves(np.arange(points), gaussian(random, points, 2, 2), gaussian(random, points, 2, 2))
    thru = solr.ReciprocalThru.solve(*matrices, raw.ratios())
    np.testing.assert_allclose(thru.ratio**2, solr.plain_alpha_ratio(*matrices, raw.a, raw.b) ** 2, rtol=1e-9)
    np.testing.assert_allclose(solr.alpha_ratio(*matrices, raw.ratios()), thru.ratio, rtol=1e-12)
    plain = solr.plain_thru(*matrices, raw.a, raw.b, thru.ratio)
    np.testing.assert_allclose(thru.s_at(np.arange(points)), plain, rtol=1e-9)
