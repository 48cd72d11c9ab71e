import _trials as trials
import numpy as np
import pytest
from _synthetic import Bench, between_steps, line, network

import nvna_cal as nc
from tests.helpers import F, codes, message, worst


def solve(kit, f, thru, noise=0.0, **options):
    bench = Bench(f, noise=noise)
    return nc.solr(kit, bench.reflects(kit), bench.waves(thru), **options)


def test_the_root_is_right_in_broadband_cases():
    outcomes = [trials.broadband(seed) for seed in range(300)]
    assert all(outcome["right"] and not outcome["error"] for outcome in outcomes)


@pytest.mark.parametrize("kind", trials.HARD)
def test_the_root_is_never_wrong_without_a_warning(kind):
    outcomes = [trials.hard(kind, seed) for seed in range(150)]
    assert not any(outcome["silently wrong"] or outcome.get("silently wrong with estimate") for outcome in outcomes)
    assert any(not outcome["right"] for outcome in outcomes) == (kind != "waveguide with cutoff")


def test_a_lossy_thru_with_many_points_has_no_flips(kit):
    """Field report: scattered 180° jumps with a 5 dB thru and 10,000 points."""
    f = np.linspace(1e7, 20e9, 10_000)
    cal = solve(kit, f, line(f, 300e-12, 5), noise=1e-3)
    assert worst(cal.thru, line(f, 300e-12, 5)) < 0.05
    assert cal.thrus[1, 2].root.confidence > 0.9


def test_a_delay_that_is_off_is_named_and_overruled(kit):
    f = np.linspace(0.1e9, 40e9, 401)
    cal = solve(kit, f, line(f, 77e-12), thru_delay=92e-12)
    assert worst(cal.thru, line(f, 77e-12)) < 1e-10
    assert "92 ps, looks wrong. The data shows 77 ps" in message(cal, "delay-disagrees")


def test_nanoseconds_for_picoseconds_do_not_overrule_clear_data(kit):
    f = np.arange(1, 201) * 1e8
    cal = solve(kit, f, line(f, 77e-12), thru_delay=77e-9)
    assert worst(cal.thru, line(f, 77e-12)) < 1e-10
    assert codes(cal, "warning") == {"delay-disagrees"}


@pytest.mark.parametrize(
    ("f", "delay", "reason"),
    [
        (np.array([5e9]), 90e-12, "one frequency"),
        (np.linspace(9.975e9, 10.025e9, 101), 80e-12, "too narrow"),
        (np.linspace(2e9, 20e9, 10), 300e-12, "too far apart"),
        (np.linspace(0.1e9, 20e9, 200), 3.5e-9, "too far apart"),
    ],
)
def test_where_the_data_cannot_decide_it_asks_and_a_delay_settles_it(kit, f, delay, reason):
    unaided = solve(kit, f, line(f, delay))
    assert reason in message(unaided, "root-undecided")
    assert unaided.thrus[1, 2].root.confidence == 0
    aided = solve(kit, f, line(f, delay), thru_delay=delay * 1.002)
    assert worst(aided.thru, line(f, delay)) < 1e-10
    assert not codes(aided, "warning") | codes(aided, "error")


def test_a_long_lossy_cable_that_aliases_to_an_adapter_is_suspected(kit):
    f = np.arange(1, 201) * 1e8
    assert codes(solve(kit, f, line(f, 5.08e-9, 0.8 * np.sqrt(f / 1e9))), "warning") == {"root-undecided"}


def test_a_narrow_band_and_a_delay_that_disagree_are_reported(kit):
    f = np.linspace(9.975e9, 10.025e9, 101)
    assert codes(solve(kit, f, line(f, 80e-12), thru_delay=100e-12), "warning") == {"delay-disagrees"}


@pytest.mark.parametrize("aid", ["cutoff", "estimate"])
def test_a_waveguide_takes_its_cutoff_or_a_rough_file(kit, aid):
    f, cutoff = np.linspace(8.2e9, 12.4e9, 101), 6.557e9
    thru, rough = (
        between_steps(np.exp(-2j * np.pi * np.sqrt(f**2 - cutoff**2) * t), (0, 0)) for t in (100e-12, 104e-12)
    )
    unaided = solve(kit, f, thru)
    assert worst(unaided.thru, thru) > 1.9
    assert codes(unaided, "warning") == {"root-undecided"}
    cal = solve(kit, f, thru, **({"cutoff": cutoff} if aid == "cutoff" else {"thru_estimate": network(f, rough)}))
    assert worst(cal.thru, thru) < 1e-10
    assert not codes(cal, "warning")


def test_an_estimate_of_another_thru_is_reported(kit):
    assert codes(solve(kit, F, line(F, 80e-12), thru_estimate=network(F, line(F, 200e-12))), "warning") == {
        "estimate-disagrees"
    }


@pytest.mark.parametrize("width", [0.01, 0.1, 0.5, 3])
def test_a_notch_between_two_points_does_not_flip_the_rest(kit, width):
    step = F[1] - F[0]
    x = 1j * (F - F[50] - step / 2) / (width * step)
    thru = between_steps(np.exp(-2j * np.pi * F * 80e-12) * (x + 0.01) / (1 + x), (0, 0))
    assert worst(solve(kit, F, thru).thru, thru) < 1e-9


def test_segments_that_touch_repeat_a_frequency(kit):
    f = np.r_[np.linspace(1e8, 5e9, 50), np.linspace(5e9, 20e9, 100)]
    cal = solve(kit, f, line(f, 80e-12))
    assert worst(cal.thru, line(f, 80e-12)) < 1e-10
    assert not codes(cal, "warning")
