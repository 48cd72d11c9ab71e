"""A known device is embedded in random error boxes, and must come out again."""

from itertools import product

import numpy as np
import pytest
import skrf
from _synthetic import REFLECTS, Bench, definition, gaussian, line, network, two_port, unknown_thru
from hypothesis import given, settings, strategies as st

import nvna_cal as nc
from nvna_cal.kits.circuit import Circuit
from nvna_cal.kits.kit import Standard
from tests.helpers import F, codes, solved, worst

seeds = st.integers(0, 10_000)
ADAPTER = line(F, 80e-12, 0.5, (0.15, -0.1))


def devices(bench):
    return {
        "random": 0.4 * gaussian(bench.random, len(F), 2, 2),
        "amplifier": two_port(0.3j, 0.01, 12 * np.exp(-2j * np.pi * F * 2e-10), -0.4),
        "no transmission": two_port(np.exp(-2j * np.pi * F * 1e-10), 0, 0, 0.5),
    }


def with_thru(kit, **circuit):
    return nc.Kit("with thru", kit.z0, (*kit.standards[:3], Standard("thru", Circuit("thru", **circuit))))


def calibrate(method, kit, bench, kind):
    """`kind` is the form of every measurement."""
    if kind == "switch-corrected":
        bench.switch[:] = 0
    measure = bench.waves if kind == "waves" else bench.raw
    switch = {"waves": None, "raw": bench.switch_terms(), "switch-corrected": "none"}[kind]
    reflects, fit = bench.reflects(kit, raw=kind != "waves"), "direct" if "direct" in method else "least-squares"
    if method.startswith("solr"):
        return nc.solr(kit, reflects, measure(ADAPTER), switch, 75e-12 if "delay" in method else None), measure
    if "modelled" in method:
        kit = with_thru(kit, delay=60e-12, loss=3e9, offset_z0=52.0)
    known = ADAPTER if "tabulated" in method else definition(kit, "thru", F)
    table = network(F, known) if "tabulated" in method else None
    return nc.solt(kit, reflects, measure(known), switch, thru_definition=table, fit=fit), measure


METHODS = ["solr", "solr delay", *map(" ".join, product(["flush", "modelled", "tabulated"], ["direct", "squares"]))]


@pytest.mark.parametrize("kind", ["waves", "raw", "switch-corrected"])
@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=10)  # each holds an identity of algebra at 101 points
@given(seed=seeds)
def test_two_port_methods_recover_the_device(kit, method, kind, seed):
    bench = Bench(F, seed)
    cal, measure = calibrate(method, kit, bench, kind)
    assert cal.ok
    for device in devices(bench).values():
        assert worst(cal.correct(measure(device)), device) < 1e-10


@pytest.mark.parametrize("raw", [False, True])
@given(seed=seeds, port=st.sampled_from([1, 2]))
def test_sol_recovers_a_reflection(kit, raw, seed, port):
    bench = Bench(F, seed)
    cal, device = nc.sol(kit, bench.reflects(kit, [port], raw=raw)), 0.5 * gaussian(bench.random, len(F), 1, 1)
    assert worst(cal.correct((bench.raw if raw else bench.waves)(device, [port])), device) < 1e-10


def test_solr_gives_the_thru_and_its_delay(kit):
    bench = Bench(F)
    cal = nc.solr(kit, bench.reflects(kit), bench.waves(ADAPTER))
    assert worst(cal.thru, ADAPTER) < 1e-10
    assert cal.thru_delay == pytest.approx(80e-12, abs=0.2e-12)


def test_with_a_thru_that_differs_from_its_definition_solt_is_wrong_and_solr_right(kit):
    bench = Bench(F)
    reflects, thru, device = bench.reflects(kit), bench.waves(line(F, 40e-12)), devices(bench)["amplifier"]
    by_solt, by_solr = nc.solt(kit, reflects, thru), nc.solr(kit, reflects, thru)
    assert worst(by_solt.correct(bench.waves(device)), device) > 1
    assert worst(by_solr.correct(bench.waves(device)), device) < 1e-10
    assert codes(by_solt, "error") == {"thru-differs"}


@given(seed=seeds)
def test_agrees_with_scikit_rf_on_noisy_data(kit, seed):
    bench = Bench(F[::5], seed, noise=1e-3)
    reflects, thru, raw = (
        bench.reflects(kit, raw=True),
        bench.raw(ADAPTER[::5]),
        bench.raw(devices(bench)["random"][::5]),
    )
    cal = nc.solr(kit, reflects, thru, bench.switch_terms(), 80e-12)
    peer = unknown_thru(kit, reflects, thru, bench.switch_terms(), 80e-12)
    assert worst(cal.correct(raw), peer.apply_cal(raw)) < 1e-10
    assert worst(cal.to_skrf().apply_cal(raw), peer.apply_cal(raw)) < 1e-10
    ours, theirs = cal.model.twelve_terms(), peer.coefs_12term
    for way, (source, receiver) in {"forward": (0, 1), "reverse": (1, 0)}.items():
        for name in ("directivity", "source match", "reflection tracking", "load match", "transmission tracking"):
            term = getattr(ours, name.replace(" ", "_"))
            assert (
                worst(term[:, source] if term.ndim == 2 else term[:, receiver, source], theirs[f"{way} {name}"]) < 1e-10
            )


def test_agrees_with_the_cascade_form(kit):
    bench, cal = solved(kit)
    e, device = cal.model.e_terms(), devices(bench)["random"]
    (e00, e33), (e11, e22), (first, second) = e.directivity.T, e.match.T, e.tracking.T

    def cascade(s):
        return two_port(1, -s[:, 1, 1], s[:, 0, 0], -np.linalg.det(s)) / s[:, 1, 0, None, None]

    e10e32 = e.towards_device[:, 0] * e.from_device[:, 1]
    left, right = two_port(1, -e11, e00, first - e00 * e11), two_port(1, -e33, e22, second - e22 * e33)
    assert worst(left @ cascade(device) @ right / e10e32[:, None, None], cascade(bench.waves(device).s())) < 1e-9
    assert worst(e10e32**2, first * second / np.linalg.det(cascade(bench.waves(ADAPTER).s()))) < 1e-10


def test_the_terms_are_those_of_the_bench(kit):
    bench, cal = solved(kit)
    e = cal.model.e_terms()
    assert worst(e.directivity, bench.directivity) < 1e-12
    assert worst(e.match, bench.match) < 1e-12
    assert worst(e.tracking, bench.outward * bench.inward) < 1e-12
    assert worst(cal.model.switch_terms, bench.switch) < 1e-12


def test_corrected_waves_obey_the_device_and_the_four_by_four(kit):
    bench, cal = solved(kit)
    device = devices(bench)["amplifier"]
    raw = bench.waves(device)
    waves = cal.correct_waves(raw)
    assert worst(device @ waves.a, waves.b) < 1e-10
    stacked = cal.model.wave_matrix() @ np.stack([raw.a, raw.b], axis=2).reshape(-1, 4, 2)
    assert worst(stacked[:, ::2], waves.a) + worst(stacked[:, 1::2], waves.b) < 1e-12


def test_least_squares_on_four_reflects_agrees_with_scikit_rf(kit):
    extra = Standard("offset", Circuit("short", delay=70e-12))
    four, bench = nc.Kit("four", 50.0, (*kit.standards, extra)), Bench(F, noise=1e-3)
    reflects, raw = bench.reflects(four, [1], raw=True, names=(*REFLECTS, "offset")), bench.raw(ADAPTER[:, :1, :1], [1])
    peer = skrf.calibration.OnePort(
        list(reflects[1].values()), [network(F, definition(four, n, F)) for n in reflects[1]]
    )
    cal = nc.sol(four, reflects)
    assert worst(cal.correct(raw), peer.apply_cal(raw)) < 1e-10
    assert worst(cal.to_skrf().apply_cal(raw), peer.apply_cal(raw)) < 1e-10


def test_least_squares_solt_averages_both_directions(kit):
    variances = {"direct": 0.0, "least-squares": 0.0}
    for seed in range(30):
        bench = Bench(F, seed)
        reflects, device = bench.reflects(kit), bench.waves(ADAPTER)
        bench.noise = 1e-3
        thru = bench.waves(line(F, 0))
        for fit in variances:
            variances[fit] += (nc.solt(kit, reflects, thru, fit=fit).correct(device).s - ADAPTER).var()
    assert variances["least-squares"] == pytest.approx(variances["direct"] / 2, rel=0.2)
    scaled = nc.Waves(F, thru.a * [1, 1e3j], thru.b * [1, 1e3j])
    assert worst(nc.solt(kit, reflects, scaled).correct(device), nc.solt(kit, reflects, thru).correct(device)) < 1e-12


def test_a_long_sweep_crosses_the_blocks_unharmed(kit):
    f = np.linspace(0.1e9, 20e9, 11_003)
    bench, cal = solved(kit, f)
    device = 0.4 * gaussian(bench.random, len(f), 2, 2)
    assert worst(cal.correct(bench.raw(device)), device) < 1e-10


def test_repeats_are_averaged_as_ratios(kit):
    bench, cal = solved(kit)
    bench.noise = 1e-3
    sweeps = [bench.waves(ADAPTER) for _ in range(25)]
    assert (cal.correct(sweeps).s - ADAPTER).std() == pytest.approx(
        (cal.correct(sweeps[0]).s - ADAPTER).std() / 5, rel=0.2
    )
