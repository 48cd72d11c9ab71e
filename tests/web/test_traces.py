"""Thinning a trace, and judging whether it holds still."""

import numpy as np
import pytest

import nvna_cal as nc
from nvna_cal.bench.steps.kinds import kind_of, steps_of
from nvna_cal.sim import devices
from nvna_cal.web.charts import StepTraces, decibel_chart, smith_chart, thinned
from nvna_cal.web.live_trace import Steadiness
from tests.helpers import connect


def cable(points, delay=3e-9):
    return np.exp(-2j * np.pi * np.linspace(0.1e9, 20e9, points) * delay)


@pytest.mark.parametrize("points", [1201, 1601, 20001])
@pytest.mark.parametrize("spike", [0.9, 1.1, np.exp(0.2j)])
def test_thinning_keeps_a_spike_of_one_point(points, spike):
    for at in np.random.default_rng(1).integers(points, size=20):
        trace = cable(points, 1e-9)
        trace[at] *= spike
        kept = thinned(trace)
        assert at in kept and len(kept) <= 1202


def test_charts_take_zeros_and_values_that_are_not_numbers():
    trace = {"S11": np.array([0, np.nan, 1, 5j, 1 / 3])}
    assert np.isfinite(decibel_chart("", np.arange(1.0, 6.0), trace)["lines"][0]["y"]).all()
    line = smith_chart("", trace)["lines"][0]
    assert (line["real"] >= 0).all() and line["real"][-1] == pytest.approx(2)


def states(sweeps, noise):
    random, steadiness = np.random.default_rng(2), Steadiness()
    noisy = [sweep + noise * random.normal(size=(len(sweep), 2)) @ [1, 1j] for sweep in sweeps]
    return [steadiness.judge(sweep[:, None]).state for sweep in noisy]


@pytest.mark.parametrize(("points", "noise"), [(1, 1e-4), (11, 1e-4), (201, 1e-4), (201, 1e-2), (20001, 5e-3)])
def test_noise_is_not_movement(points, noise):
    assert states([cable(points)] * 12, noise) == ["waiting"] * 3 + ["still"] * 9


@pytest.mark.parametrize("points", [1, 11, 201, 20001])
@pytest.mark.parametrize("delay", [0, 3e-9, 47e-9])
def test_half_a_degree_shows_behind_any_cable_until_it_has_settled(points, delay):
    before = cable(points, delay)
    after = before * np.exp(1j * np.radians(0.5))
    assert states([before] * 4 + [after] * 4, 2e-4)[3:] == ["still", "moving", "moving", "moving", "still"]


def test_a_slow_creep_and_a_wandering_resonance_show():
    assert states([cable(201) * np.exp(0.0015j * sweep) for sweep in range(6)], 1e-4)[-1] == "moving"
    points = np.arange(20001)
    dips = [cable(20001) * (1 - 0.1 / (1 + 1j * (points - centre) / 4)) for centre in range(9000, 9050, 10)]
    assert states(dips, 1e-4)[-1] == "moving"


def test_a_trace_that_is_lost_in_noise_is_not_called_still():
    assert states([cable(201)] * 5, 0.2)[-1] == "moving"


def test_a_thru_is_shown_corrected(sim, kit):
    sim.instrument.hands = "ALL"
    with connect(sim) as vna:
        run = nc.calibrate(vna, kit, sweep=nc.Sweep(1e9, 20e9, 21, 1e3, -10)).run
    short, *_, thru = steps_of(run.plan)
    lines = StepTraces(run, thru).charts(kind_of(thru).trace(thru, run))[1]["lines"]
    truth = np.abs(devices.adapter(run.frequency))
    for line, (name, row, column) in zip(lines, [("S11", 0, 0), ("S22", 1, 1), ("S21", 1, 0)], strict=True):
        assert line["name"] == name
        assert 10 ** (line["y"] / 20) == pytest.approx(truth[:, row, column], abs=1e-3)
    assert np.abs(StepTraces(run, short).charts(kind_of(short).trace(short, run))[1]["lines"][0]["y"]).max() < 4
