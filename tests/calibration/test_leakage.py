from dataclasses import replace

import numpy as np
import pytest
from _synthetic import REFLECTS, Bench, cascade, definition, gaussian, line, network, two_port

import nvna_cal as nc
from nvna_cal.sim import Simulator
from tests.helpers import SWEEP, F, codes, connect, faults, worst

PAD = line(F, 1e-10, 40, (0.1, 0.05))
THRU = line(F, 80e-12, 0.2, (0.1, -0.05))


class Leaking:
    """A bench whose raw transmissions have a leakage added, which is steady or differs for each connection."""

    def __init__(self, db, *, steady=True, noise=0.0, delay=1.3e-9):
        self.bench, self.steady = Bench(F, noise=noise), steady
        flush = np.abs(Bench(F).raw(line(F, 0)).s)
        self.leak = 10 ** (db / 20) * flush * line(F, delay) * [[0, 1j], [1, 0]]

    def raw(self, s):
        factor = 1 if self.steady else gaussian(self.bench.random, 1) / np.sqrt(2)
        return network(F, self.bench.raw(s).s + factor * self.leak)

    def waves(self, s):
        waves = self.bench.waves(s)
        driving = np.diagonal(waves.a, axis1=1, axis2=2)[:, None, :]
        return nc.Waves(F, waves.a, waves.b + self.leak * driving)

    def reflects(self, kit, read):
        true = {name: definition(kit, name, F)[:, 0, 0] for name in REFLECTS}
        return {
            1: {name: read(two_port(gamma, 0, 0, 1)) for name, gamma in true.items()},
            2: {name: read(two_port(1, 0, 0, gamma)) for name, gamma in true.items()},
        }

    def solr(self, kit, thru=THRU):
        return nc.solr(kit, self.reflects(kit, self.raw), self.raw(thru), self.bench.switch_terms())


@pytest.fixture(scope="module")
def steady(kit):
    bench = Leaking(-50)
    return bench, bench.solr(kit)


def test_every_way_of_correcting_removes_a_steady_leakage(steady, tmp_path):
    bench, cal = steady
    raw, switch = bench.raw(PAD), bench.bench.switch_terms()
    waves = nc.Waves.from_raw(F, raw.s, [term.s[:, 0, 0] for term in switch[::-1]])
    cal.save(tmp_path / "c.nvcal")
    results = [
        cal.correct(raw),
        cal.correct([raw, raw], switch_terms=switch),
        cal.correct(waves),
        cal.correct_waves(waves).s(),
        cal.correct(raw.flipped(), (2, 1)).flipped(),
        cal.model.correct_raw(raw.s),
        cal.uncertainty(raw).network,
        cal.to_skrf().apply_cal(raw),
        nc.from_skrf(cal.to_skrf()).correct(raw),
        nc.from_skrf(cal.to_skrf()).correct(waves),
        nc.load(tmp_path / "c.nvcal").correct(raw),
        cal.extend({1: 2e-11}).correct(bench.raw(cascade(line(F, 2e-11), PAD))),
    ]
    assert max(worst(each, PAD) for each in results) < 1e-5
    assert worst(cal.model.without_leakage().correct_raw(raw.s), PAD) > 2e-3
    assert cal.verify(raw, network(F, PAD)).passed
    assert "leakage-corrected" in codes(cal, "info") and not faults(cal)


def test_waves_and_twelve_terms_are_freed_of_it_too(kit):
    bench = Leaking(-50)
    from_waves = nc.solr(kit, bench.reflects(kit, bench.waves), bench.waves(THRU))
    twelve = nc.solt(kit, bench.reflects(kit, bench.raw), bench.raw(line(F, 0)), switch_terms="solve")
    for cal in (from_waves, twelve):
        assert worst(cal.correct(bench.waves(PAD)), PAD) < 1e-5
        assert worst(cal.correct(bench.raw(PAD)), PAD) < 1e-5
        assert worst(cal.to_skrf().apply_cal(bench.raw(PAD)), PAD) < 1e-5


def test_exports_carry_it_or_say_that_they_do_not(steady, cli):
    bench, cal = steady
    cal.save("c.nvcal")
    cli("export c.nvcal --terms 12 -o twelve.csv")
    table = np.genfromtxt("twelve.csv", delimiter=",", names=True)
    assert worst(table["isolation_p1_to_p2_re"] + 1j * table["isolation_p1_to_p2_im"], bench.leak[:, 1, 0]) < 1e-9
    assert "leakage" in cli("export c.nvcal --terms 8 -o eight.csv").err
    cli("export c.nvcal --readings folder")
    cli("solve folder --kit folder/kit.toml -o again.nvcal")
    assert worst(nc.load("again.nvcal").correct(bench.raw(PAD)), PAD) < 1e-5


def test_leakage_that_changes_is_a_floor(kit):
    bench = Leaking(-50, steady=False, noise=1e-5)
    cal = bench.solr(kit)
    assert not cal.model.isolation.any() and "leakage-floor" in codes(cal, "info")
    with pytest.warns(nc.CalibrationWarning, match="leakage floor"):
        results = [cal.uncertainty(bench.raw(PAD)) for _ in range(12)]
    assert "near-leakage" in codes(results[0], "warning")
    assert np.mean([result.covers(PAD)[:, 1, 0] for result in results]) > 0.85
    assert not cal.uncertainty(bench.raw(line(F, 1e-10, 10))).findings


@pytest.mark.parametrize("is_steady", [True, False])
@pytest.mark.parametrize("db", [-41, -45])
def test_leakage_is_not_taken_for_noise(kit, db, is_steady):
    cal = Leaking(db, steady=is_steady, noise=1e-5, delay=2.4e-9).solr(kit, line(F, 80e-12, 3))
    assert "noisy" not in faults(cal)


@pytest.mark.parametrize("noise", [1e-5, 3e-4])
def test_noise_is_not_taken_for_leakage(kit, noise):
    assert Leaking(-400, noise=noise).solr(kit).model.leakage is None


def test_a_stale_trace_in_the_files_is_not_subtracted(kit):
    bench = Leaking(-3)
    cal = nc.solr(kit, bench.reflects(kit, bench.raw), bench.bench.raw(THRU), bench.bench.switch_terms())
    assert not cal.model.isolation.any() and "leakage" in faults(cal)


def measured(vna, cal):
    with nc.measuring(vna, cal) as session:
        return session.measure()


@pytest.mark.parametrize(("family", "paired"), [("pnax", False), ("pnax", True), ("zna", False)])
def test_the_bench_corrects_it_and_a_push_carries_it_or_says_so(kit, family, paired):
    pad = network(SWEEP.frequency(), line(SWEEP.frequency(), 1e-10, 40))
    with Simulator(family, leakage=-50, noise=0) as sim, connect(sim) as vna:
        cal = nc.calibrate(vna, nc.load_kit("85056A"), sweep=SWEEP, paired=paired)
        pushed = {finding.code for finding in nc.push(vna, cal, "leaky")}
        assert ("push-leakage" in pushed) == (family == "zna")
        sim.connect(pad, 1, 2)
        assert worst(measured(vna, cal), pad) < 1e-5
        pulled = nc.pull(vna, "leaky")
        assert ("leakage-left-out" in faults(pulled)) == (family == "zna")
        if family == "pnax":
            assert worst(measured(vna, pulled), pad) < 1e-5


def test_three_ports_one_driven_port_and_other_frequencies(kit):
    pad = network(SWEEP.frequency(), line(SWEEP.frequency(), 1e-10, 40))
    with Simulator(leakage=-50, noise=0) as sim, connect(sim) as vna:
        cal = nc.calibrate(vna, kit, sweep=SWEEP, ports=[1, 2, 3])
        sim.connect(pad, 2, 3)
        with nc.measuring(vna, cal) as session:
            raw = session.acquire()
    for result in (cal.correct(raw).s, cal.to_skrf().apply_cal(nc.raw_network(raw)).s):
        assert worst(result[:, 2, 1], pad.s[:, 1, 0]) < 1e-5
        assert worst(result[:, 1, 0], 0) < 1e-5
    origin = replace(raw.origin, drives=(2,))
    driven = cal.correct_waves(nc.Waves(raw.frequency, raw.a[:, :, 1:2], raw.b[:, :, 1:2], origin=origin))
    assert worst(driven.b[:, 0, 0] / driven.a[:, 1, 0], 0) < 1e-5
    fewer = nc.Waves(raw.frequency[::3], raw.a[::3], raw.b[::3], origin=raw.origin)
    assert worst(cal.correct(fewer).s[:, 2, 1], pad.s[::3, 1, 0]) < 1e-5


def test_exported_s_parameters_of_later_ports_solve_again(kit, cli):
    with Simulator(leakage=-50, noise=0) as sim, nc.connect(sim.address) as vna:
        nc.calibrate(vna, kit, ports=(2, 3), sweep=nc.Sweep(1e8, 8e9, 21, 1e3, -12), path="c.nvcal")
    cli("export c.nvcal --readings folder --touchstone")
    cli("solve folder --kit folder/kit.toml -o again.nvcal")
    assert worst(nc.load("again.nvcal").model.isolation, nc.load("c.nvcal").model.isolation) < 1e-9
