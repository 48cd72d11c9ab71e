"""Faults in part of the band are named with their ranges, and benches that are merely unusual raise nothing."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from _synthetic import REFLECTS, Bench, definition, gaussian, line, network, two_port

import nvna_cal as nc
from nvna_cal.checks.quality import Band
from nvna_cal.kits.circuit import Circuit
from nvna_cal.kits.kit import Standard
from nvna_cal.kits.table import Table
from tests.helpers import F, codes, faults, judged, message, named_points

SWEEPS = {
    "linear": np.linspace(9e3, 9e9, 401),
    "log": np.geomspace(9e3, 9e9, 401),
    "segmented": np.concatenate([np.linspace(1e6, 1e9, 300), np.linspace(5e9, 9e9, 101)]),
}


def error_of(cal, bench):
    """Of a corrected pad at each point, whichever sign its S21 has."""
    device = line(bench.frequency, 150e-12, 3)
    corrected = cal.correct(bench.waves(device)).s
    return np.minimum(*(np.abs(corrected * [[1, sign], [sign, 1]] - device).max(axis=(1, 2)) for sign in (1, -1)))


def solve(kit, bench, thru=None, **instead):
    """`instead` holds the true reflection of standards on port 1."""
    reflects = bench.reflects(kit)
    reflects[1] |= {name: bench.waves(true[:, None, None], [1]) for name, true in instead.items()}
    return nc.solr(kit, reflects, bench.waves(line(bench.frequency, 80e-12, 0.05) if thru is None else thru))


def resonating(kit, name, frequency):
    peak = 0.4 / (1 + 40j * (frequency / 7e9 - 7e9 / frequency))
    return peak if name == "load" else definition(kit, name, frequency)[:, 0, 0] * (1 - peak)


@pytest.mark.parametrize("loss_db", [0.05, 10])
@pytest.mark.parametrize("name", REFLECTS)
@pytest.mark.parametrize("sweep", SWEEPS)
def test_a_resonance_is_named_where_it_is(kit, sweep, name, loss_db):
    frequency = SWEEPS[sweep]
    bench = Bench(frequency, noise=1e-5)
    cal = solve(kit, bench, line(frequency, 80e-12, loss_db), **{name: resonating(kit, name, frequency)})
    assert "resonance" in faults(cal)
    assert named_points(cal, "resonance")[error_of(cal, bench).argmax()]
    assert not named_points(cal)[frequency < 4e9].any()


@pytest.mark.parametrize("name", ["short", "load"])
def test_a_resonance_is_named_without_a_thru(kit, name):
    frequency = SWEEPS["linear"]
    bench = Bench(frequency, noise=1e-5)
    reflects = bench.reflects(kit, [1])
    assert not faults(nc.sol(kit, reflects))
    reflects[1][name] = bench.waves(resonating(kit, name, frequency)[:, None, None], [1])
    named = frequency[named_points(nc.sol(kit, reflects), "resonance")]
    assert 6.5e9 < named.min() < 7e9 < named.max() < 7.5e9


@pytest.mark.parametrize("sweep", SWEEPS)
def test_a_load_that_fails_at_the_top_is_named_there(kit, sweep):
    frequency = SWEEPS[sweep]
    bench = Bench(frequency, noise=1e-5)
    cal = solve(kit, bench, load=0.4 * (frequency / 9e9) ** 6 * np.exp(-2j * np.pi * frequency * 1e-10))
    named = named_points(cal, "thru-active")
    assert named[np.linalg.svd(cal.thru.s)[1].max(axis=1) > 1.05].all()
    assert named[error_of(cal, bench).argmax()]
    assert not named[frequency < 5e9].any()


@pytest.mark.parametrize("factor", [0.8, 1.2, np.exp(0.3j)])
def test_one_disturbed_point_is_named(kit, factor):
    thru = line(F, 80e-12, 6)
    thru[40, 1, 0] *= factor
    cal = solve(kit, Bench(F, noise=1e-5), thru)
    assert named_points(cal)[40]
    assert named_points(cal).sum() <= 3


@pytest.mark.parametrize(("sweeps", "code"), [(1, "noisy"), (3, "unstable")])
@pytest.mark.parametrize("sweep", ["linear", "log"])
def test_a_noisy_low_end_is_named(kit, sweep, sweeps, code):
    frequency = SWEEPS[sweep]
    bench = Bench(frequency, noise=1e-5)
    roll_off = (1j * frequency / (500e6 + 1j * frequency))[:, None]
    bench.directivity, bench.inward = bench.directivity * roll_off, bench.inward * roll_off
    taken = [bench.reflects(kit) for _ in range(sweeps)]
    reflects = {port: {name: [each[port][name] for each in taken] for name in REFLECTS} for port in (1, 2)}
    cal = nc.solr(kit, reflects, [bench.waves(line(frequency, 80e-12)) for _ in range(sweeps)])
    wrong = error_of(cal, bench) > 0.1
    assert wrong.any()
    assert named_points(cal, code)[wrong].all()
    assert not named_points(cal)[frequency > 20e6].any()
    assert cal.ok


def test_ripple_between_the_points_is_not_noise(kit):
    bench = Bench(F, noise=1e-5)
    bench.inward *= 1 + 0.05 * gaussian(bench.random, len(F), 2)
    bench.directivity += 0.05 * gaussian(bench.random, len(F), 2)
    assert not faults(solve(kit, bench, line(F, 1.1e-9, 1, (0.1, 0.1)))) - {"root-undecided"}


def test_noise_is_not_taken_for_missing_switch_terms(kit):
    bench = Bench(F, noise=0.008)
    cal = nc.solr(kit, bench.reflects(kit), network(F, bench.waves(line(F, 80e-12)).s()), "none")
    assert faults(cal) == {"noisy"}


def test_the_empty_port_shows_the_noise_of_a_port_without_a_thru(kit):
    bench = Bench(F, noise=0.015)
    empty = bench.waves(np.ones((len(F), 1, 1)), [1])
    assert named_points(nc.sol(kit, bench.reflects(kit, [1]), empty_ports=empty), "noisy").mean() > 0.9


def padded(pad_db, seed):
    bench = Bench(F, seed, noise=1e-8)
    for term, passes in ((bench.inward, 1), (bench.outward, 1), (bench.match, 2)):
        term[:, 1] *= 10 ** (-passes * pad_db / 20)
    bench.directivity[:, 1] = 0.08
    return bench


@pytest.mark.parametrize("pad_db", [20, 30, 40])
def test_a_padded_port_is_a_warning_of_its_own(kit, pad_db):
    for seed in range(5):
        cal = solve(kit, padded(pad_db, seed))
        assert faults(cal) == {"port-padded"}
        assert [each.ports for each in cal.findings if each.code == "port-padded"] == [(2,)]


def test_a_repeated_standard_is_still_caught_behind_a_pad(kit):
    bench = padded(30, 0)
    reflects = bench.reflects(kit)
    reflects[2]["open"] = bench.waves(definition(kit, "short", F), [2])
    assert codes(nc.solr(kit, reflects, bench.waves(line(F, 80e-12))), "error") == {"same-standard"}


@pytest.mark.parametrize("attenuated", [[0], [0, 1]])
def test_attenuators_before_the_b_receivers_raise_nothing(kit, attenuated):
    bench = Bench(F, noise=1e-7)
    bench.directivity[:] = 0.08
    bench.inward[:] = bench.outward[:] = 0.8
    bench.inward[:, attenuated] *= 0.1
    bench.directivity[:, attenuated] *= 0.1
    bench.switch[:, attenuated] *= 10
    assert not faults(nc.solr(kit, bench.reflects(kit), bench.raw(line(F, 80e-12)), bench.switch_terms()))


@pytest.mark.parametrize(("gains_db", "words"), [((0, -23), "port 1 to port 2"), ((-30, 20), "port 2 to port 1")])
def test_a_one_way_thru_is_named(kit, gains_db, words):
    thru = line(F, 80e-12) * 10 ** (np.array([[0, gains_db[1]], [gains_db[0], 0]]) / 20)
    assert words in message(solve(kit, Bench(F, noise=1e-5), thru), "thru-one-way")


def test_a_pad_on_a_port_does_not_hide_an_isolator(kit):
    thru = line(F, 80e-12) * [[1, 0.1], [1, 1]]
    assert "thru-one-way" in faults(solve(kit, padded(10, 0), thru))


def leaking_run(kit, leakage):
    bench = Bench(F, noise=1e-5)
    true = {name: definition(kit, name, F)[:, 0, 0] for name in REFLECTS}
    both = {name: bench.raw(two_port(gamma, leakage, leakage, gamma)) for name, gamma in true.items()}
    return nc.solr(kit, {1: both, 2: both}, bench.raw(line(F, 80e-12)), bench.switch_terms())


def test_leakage_is_named_and_survives_saving(kit, tmp_path):
    assert not faults(leaking_run(kit, 1e-4))
    cal = leaking_run(kit, 0.03 * (F > 15e9))
    assert faults(cal) == {"leakage"}
    assert (named_points(cal) == (F > 15e9)).all()
    cal.save(tmp_path / "c.nvcal")
    assert judged(nc.load(tmp_path / "c.nvcal").run) == cal.findings


def test_offset_shorts_alone_raise_nothing(kit):
    frequency = np.linspace(8e9, 12e9, 101)
    shorts = [Standard(f"offset{k}", Circuit("short", delay=k * 16.7e-12)) for k in range(3)]
    offsets = replace(kit, standards=tuple(shorts))
    for seed in range(10):
        bench = Bench(frequency, seed, noise=1e-4)
        reflects = bench.reflects(offsets, names=[short.name for short in shorts])
        assert not faults(nc.solr(offsets, reflects, bench.waves(line(frequency, 80e-12)), thru_delay=80e-12))


@pytest.fixture(scope="module")
def unit_states(data):
    """The four states of each port of a real electronic unit, and its thru."""
    folder = data / "ecal-85093"
    states = {
        port: [nc.read(path) for path in sorted(folder.glob(f"PORT_{side}_*"))] for port, side in ((1, "A"), (2, "B"))
    }
    standards = [
        Standard(f"state{number}", Table(state.f, state.s, 50.0), ports=(port,))
        for port in states
        for number, state in enumerate(states[port])
    ]
    return nc.Kit("unit", 50.0, tuple(standards)), nc.read(folder / "THRU_AB_0x0054.s2p")


def unit_reflects(unit, bench):
    return bench.reflects(unit, names=[f"state{number}" for number in range(4)])


@pytest.mark.parametrize("seed", range(5))
def test_the_states_of_a_real_unit_raise_nothing(unit_states, seed):
    unit, thru = unit_states
    bench = Bench(thru.f, seed, noise=1e-4)
    reflects = unit_reflects(unit, bench)
    cal = nc.solr(unit, reflects, bench.waves(thru.s), thru_estimate=network(thru.f, thru.s))
    assert not faults(cal)
    assert "residual of 0.000" in message(cal, "standards-agree")
    for count in (1, 2, 3):
        so_far = {key: reading for key, reading in cal.run.reflects.items() if int(key[1][-1]) < count}
        assert not judged(replace(cal.run, readings=replace(cal.run.readings, reflects=so_far, thrus={})))


def test_a_spare_state_shows_a_fault_in_part_of_the_band(unit_states):
    unit, thru = unit_states
    bench = Bench(thru.f, noise=1e-4)
    reflects = unit_reflects(unit, bench)
    reflects[1]["state1"] = bench.waves(definition(unit, "state1", thru.f) + 0.3 * (thru.f > 8e9)[:, None, None], [1])
    assert (named_points(nc.sol(unit, reflects), "standards-disagree") == (thru.f > 8e9)).all()


def test_kept_readings_are_named_with_their_age(kit):
    run = solve(kit, Bench(F)).run
    ages = {1: timedelta(hours=3), 2: timedelta(0)}
    reflects = {key: replace(reading, taken=run.started - ages[key[0]]) for key, reading in run.reflects.items()}
    findings = judged(replace(run, readings=replace(run.readings, reflects=reflects)))
    (kept,) = [finding.message for finding in findings if finding.code == "readings-kept"]
    assert "of port 1 were kept" in kept
    assert "3 hours old" in kept


def test_a_band_is_wide_by_its_hertz_and_not_by_its_points():
    frequency = SWEEPS["log"]
    assert Band(frequency, frequency > 5e9).is_wide
    assert not Band(frequency, frequency < 1e9).is_wide


def test_remembered_definitions_follow_the_sweep_and_the_kit(kit):
    for frequency, used in ((F, kit), (F + 1e8, kit), (F + 1e8, nc.load_kit("85052D")), (F, kit)):
        bench = Bench(frequency)
        assert error_of(solve(used, bench), bench).max() < 1e-9


def test_the_skin_effect_of_a_long_cable_is_no_resonance(kit):
    frequency = np.linspace(300e3, 9e9, 101)
    skin = np.exp(-0.3 * np.sqrt(frequency / 1e9) * (1 + 1j))[:, None, None]
    assert "resonance" not in faults(solve(kit, Bench(frequency, noise=1e-6), line(frequency, 12e-9) * skin))
