"""Thrus that look like another at first sight: a half wave in a narrow band, microstrip, and unequal receivers."""

import numpy as np
import pytest
from _synthetic import Bench, definition, line

import nvna_cal as nc
from nvna_cal.bench.operator import SimulatedOperator
from nvna_cal.sim import Simulator
from tests.helpers import codes, connect, faults, named_points, worst

NARROW = np.linspace(2.43e9, 2.45e9, 201)


def solt(kit, f, delay, seed=0, noise=0.0, twelve_terms=False):
    bench = Bench(f, seed, noise=noise)
    thru = line(f, delay, 0.04 * bool(delay))
    if twelve_terms:
        return nc.solt(kit, bench.reflects(kit, raw=True), bench.raw(thru), "solve", thru_definition="flush")
    return nc.solt(kit, bench.reflects(kit), bench.waves(thru), thru_definition="flush")


@pytest.mark.parametrize("twelve_terms", [False, True])
@pytest.mark.parametrize("delay", [205e-12, 210e-12, 615e-12])
def test_solt_refuses_a_thru_that_is_half_a_wave_too_long(kit, delay, twelve_terms):
    assert "thru-differs" in codes(solt(kit, NARROW, delay, noise=3e-4, twelve_terms=twelve_terms), "error")


@pytest.mark.parametrize(("span", "points"), [(20e6, 201), (1e6, 51), (1e5, 3), (1e6, 2), (0, 1)])
def test_a_noisy_flush_thru_stays_quiet(kit, span, points):
    f = np.linspace(2.44e9, 2.44e9 + span, points)
    assert not any("thru-differs" in faults(solt(kit, f, 0, seed, noise=1e-3)) for seed in range(10))


def test_solt_says_when_the_band_cannot_show_the_length(kit):
    assert "thru-length-untested" in codes(solt(kit, np.array([2.44e9]), 205e-12), "info")
    assert "thru-length-untested" not in codes(solt(kit, NARROW, 0, noise=1e-4), "info")


def microstrip(f):
    return line(f, 315e-12 * (1 + 0.055 * f / 14e9), 8.7 * f / 60e9)


@pytest.mark.parametrize("given", [None, 330e-12])
def test_microstrip_is_followed_up_from_dc(kit, given):
    f = np.linspace(0.1e9, 14e9, 279)
    bench = Bench(f, noise=1e-4)
    cal = nc.solr(kit, bench.reflects(kit), bench.waves(microstrip(f)), thru_delay=given)
    assert not faults(cal)
    assert worst(cal.thru, microstrip(f)) < 0.01


def test_a_bent_phase_far_from_dc_stays_in_doubt(kit):
    f = np.linspace(8e9, 30e9, 279)
    bench = Bench(f)
    assert "root-undecided" in faults(nc.solr(kit, bench.reflects(kit), bench.waves(microstrip(f))))


@pytest.mark.parametrize(("level", "peak", "warns"), [(6.5, 4, False), (0, 11, True), (6.5, 8, True), (11, 0, True)])
def test_receivers_that_barely_pass_the_limit_are_no_isolator(level, peak, warns):
    f, kit = np.linspace(0.2e9, 150e9, 250), nc.load_kit("ideal")
    bench = Bench(f)
    bench.outward[:], bench.inward[:] = 0.8, 0.8
    gain = 10 ** ((level + peak * np.exp(-(((f - 140e9) / 3e9) ** 2))) / 40)
    bench.outward[:, 0] *= gain
    bench.inward[:, 0] /= gain
    cal = nc.solr(kit, bench.reflects(kit), bench.waves(line(f, 5e-12, 0.4)))
    assert ("thru-one-way" in faults(cal)) == warns


def test_standards_that_fail_high_up_are_not_taken_for_switch_terms(kit):
    f = np.linspace(0.1e9, 10e9, 101)
    bench = Bench(f)
    bench.switch[:] = 0
    loss = np.where(f > 5e9, 0.8, 1)[:, None, None]
    reflects = {
        port: {name: bench.raw(loss * definition(kit, name, f), [port]) for name in ("short", "open", "load")}
        for port in (1, 2)
    }
    cal = nc.solr(kit, reflects, bench.raw(line(f, 50e-12)), "none")
    assert faults(cal) - {"resonance"} == {"thru-active"}
    assert (named_points(cal, "thru-active") == (f > 5e9)).all()


@pytest.mark.parametrize(("points", "stop"), [(11, 2.45e9), (1, 2.43e9)])
@pytest.mark.parametrize(("delay", "expected"), [(205e-12, {"thru-differs"}), (0, set())])
def test_the_witness_tells_the_length_where_the_band_cannot(kit, points, stop, delay, expected):
    with Simulator("pnax") as sim, connect(sim) as vna:

        class WithThisThru(SimulatedOperator):
            def connect(self, step):
                super().connect(step)
                if step.kind == "thru":
                    sim.bench.attach(lambda f: line(f, delay), 1, 2)

        sweep = nc.Sweep(2.43e9, stop, points, 1e3, -10)
        cal = nc.calibrate(vna, kit, WithThisThru(vna), method="solt", thru_definition="flush", sweep=sweep)
    assert codes(cal, "error") == expected
    assert "thru-length-untested" not in codes(cal, "info")
