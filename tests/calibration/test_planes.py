from dataclasses import replace
from pathlib import Path

import _monte_carlo
import numpy as np
import pytest
from _synthetic import line, network, two_port

import nvna_cal as nc
from nvna_cal.calibration.solve.from_terms import from_terms
from nvna_cal.files.kits.toml_writer import kit_as_toml
from tests.calibration.test_imported import terms_of
from tests.helpers import F, codes, solved, worst

# Neither symmetrical nor reciprocal, so that a fixture the wrong way round shows.
LEFT = network(F, line(F, 60e-12, 1.5, (0.2, -0.1j)) * [[1, 0.9], [1.05j, 1]])
RIGHT = network(F, line(F, 35e-12, 0.7, (-0.15, 0.05)))
DEVICE = network(F, two_port(0.3, 0.05j, 2 * np.exp(-2j * np.pi * F * 1e-10), -0.2j))
MOUNTED = LEFT**DEVICE ** RIGHT.flipped()


@pytest.mark.parametrize("origin", ["solved", "imported"])
def test_deembedding_gives_the_device_between_the_fixtures(kit, origin, tmp_path):
    bench, cal = solved(kit)
    if origin == "imported":
        cal = from_terms(terms_of(bench), F, "a test")
    cal.deembed({1: LEFT, 2: RIGHT}).save(tmp_path / "c.nvcal")
    moved = nc.load(tmp_path / "c.nvcal")
    raw = bench.raw(MOUNTED.s)
    for result in (moved.correct(raw), moved.correct(bench.waves(MOUNTED.s)), moved.to_skrf().apply_cal(raw)):
        assert worst(result, DEVICE) < 1e-11
    assert "plane-moved" in codes(moved, "info")
    assert "fixtures and port extensions" in moved.uncertainty(raw).statement


def test_moves_add_up_in_their_order(kit):
    bench, cal = solved(kit)
    raw = bench.raw((LEFT ** network(F, line(F, 12e-12)) ** RIGHT**DEVICE).s)
    assert worst(cal.deembed({1: LEFT}).extend({1: 12e-12}).deembed({1: RIGHT}).correct(raw), DEVICE) < 1e-11
    assert worst(cal.extend({2: 1e-9}).extend({2: -1e-9}).correct(raw), cal.correct(raw)) < 1e-11


@pytest.mark.parametrize("terms", [8, 12])
def test_uncertainty_passes_through_a_pad_as_its_loss_says(terms):
    kit = _monte_carlo.KIT
    bench, cal = solved(kit)
    if terms == 12:
        cal = nc.solt(kit, bench.reflects(kit, raw=True), bench.raw(line(F, 0)), "solve", thru_definition="flush")
    raw = bench.waves(line(F, 1e-10, 12))
    before, after = cal.uncertainty(raw), cal.deembed({1: network(F, line(F, 0, 10))}).uncertainty(raw)
    assert worst(after.covariance[:, 0, 0], 100 * before.covariance[:, 0, 0]) < 1e-9
    assert worst(after.covariance[:, 1, 0], 10 * before.covariance[:, 1, 0]) < 1e-9


def raw_waves(bench, a, b):
    """What the receivers of port 1 read while these waves are at the calibration's plane."""
    source = (a - bench.match[:, 0] * b) / bench.outward[:, 0]
    return nc.Waves(F, source, bench.directivity[:, 0] * source + bench.inward[:, 0] * b, coherent=True)


def in_front_of(fixture, a, b):
    s = fixture.s
    incident = (a - s[:, 1, 1] * b) / s[:, 1, 0]
    return incident, s[:, 0, 0] * incident + s[:, 0, 1] * b


@pytest.mark.parametrize(("sensor_behind", "comb_behind"), [(False, False), (True, True), (False, True)])
def test_power_and_phase_move_with_the_plane(kit, sensor_behind, comb_behind, tmp_path):
    bench, cal = solved(kit)
    phases = np.linspace(0, 40, len(F))
    sensor, comb, device = (0.03, 0.003), (0.001, 0.01 * np.exp(1j * phases)), (0.02 * np.exp(1j * phases**2), 0.05j)
    if not sensor_behind:
        cal = cal.with_power(raw_waves(bench, *sensor), 0.03**2 - 0.003**2)
    if not comb_behind:
        cal = cal.with_phase(raw_waves(bench, *comb), phases)
    cal = cal.deembed({1: LEFT})
    if sensor_behind:
        cal = cal.with_power(raw_waves(bench, *in_front_of(LEFT, *sensor)), 0.03**2 - 0.003**2)
    if comb_behind:
        cal = cal.with_phase(raw_waves(bench, *in_front_of(LEFT, *comb)), phases)
    cal.deembed({1: RIGHT}).save(tmp_path / "c.nvcal")
    raw = raw_waves(bench, *in_front_of(LEFT, *in_front_of(RIGHT, *device)))
    waves = nc.load(tmp_path / "c.nvcal").correct_waves(raw, 1)
    assert worst(waves.a[:, 0, 0], device[0]) < 1e-13
    assert worst(waves.b[:, 0, 0], device[1]) < 1e-13


def test_a_coarse_fixture_is_named_and_a_fine_one_is_not(kit):
    _, cal = solved(kit)

    def with_points(count):
        f = np.linspace(0.05e9, 21e9, count)
        return cal.deembed({2: network(f, line(f, 3e-10, 1, (0.3, 0.3)))})

    assert codes(with_points(25), "warning") == {"fixture-interpolated"}
    assert not codes(with_points(2001), "warning")


def test_a_moved_calibration_is_compared_rightly(kit):
    bench, cal = solved(kit)
    moved = cal.extend({1: 50e-12})
    pulled = from_terms(terms_of(bench), F, "a test").extend({1: 50e-12})
    for first, second in ((moved, cal), (cal, moved), (moved, pulled), (pulled, moved)):
        assert max(curve.max() for curve in first.drift_from(second).curves.values()) < 1e-10
    assert max(curve.max() for curve in cal.drift_from(pulled).curves.values()) > 1


REFUSED = {
    "not port 3": lambda cal: cal.deembed({3: LEFT}),
    "Give a dict": lambda cal: cal.deembed([LEFT, RIGHT]),
    "is a 1-port": lambda cal: cal.deembed({1: LEFT.s11}),
    "75 Ω": lambda cal: cal.deembed({1: network(F, LEFT.s, 75)}),
    "Nothing is extrapolated": lambda cal: cal.deembed({1: LEFT[:50]}),
    "does not transmit both ways": lambda cal: cal.deembed({1: network(F, LEFT.s * [1, 0])}),
    "str or a Path": lambda cal: cal.deembed({1: LEFT.s}),
    "in seconds": lambda cal: cal.extend({1: 12}),
    "not '12ps'": lambda cal: cal.extend({1: "12ps"}),
}


@pytest.mark.parametrize("words", REFUSED)
def test_what_cannot_be_moved_is_refused(kit, words):
    with pytest.raises(nc.InputError, match=words):
        REFUSED[words](solved(kit)[1])


def test_the_command_and_all_that_follows_it(cli, kit):
    bench, cal = solved(kit)
    cal.save("c.nvcal")
    nc.write(LEFT, "left.s2p")
    nc.write(DEVICE, "known.s2p")
    nc.write(bench.raw((LEFT**DEVICE ** network(F, line(F, 12e-12))).s), "raw.s2p")
    cli("deembed c.nvcal --fixture 1=left.s2p --extend 2=12ps -o new.nvcal")
    cli("solve new.nvcal -o again.nvcal")
    for name in ("new", "again"):
        assert "port 1 through the fixture left.s2p; port 2 through a delay of 12 ps" in cli(f"show {name}.nvcal").out
        assert "PASS" in cli(f"verify {name}.nvcal raw.s2p --reference known.s2p --tolerance 1e-9").out
    cli("export new.nvcal --terms 12 -o terms.csv")
    for wrong in ("", "--extend 12ps", "--extend 1=12ps --extend 1=1ps", "--extend 1=12GHz"):
        cli(f"deembed c.nvcal -o x.nvcal {wrong}", code=2)


@pytest.mark.parametrize("family", ["pnax", "zna"])
def test_a_moved_calibration_is_pushed_and_verified_live(cli, family):
    cli(f"calibrate sim:{family} --yes --start 1GHz --stop 10GHz --points 21 -o c.nvcal")
    nc.write(RIGHT, "right.s2p")
    nc.write(network(F, line(F, 1e-10, 3)), "known.s2p")
    cli("deembed c.nvcal --fixture 2=right.s2p -o new.nvcal")
    assert "PASS" in cli(f"verify new.nvcal sim:{family} --reference known.s2p").out
    assert "push-verified" in cli(f"push new.nvcal sim:{family}").out


def test_a_fixture_is_not_carried_over_to_a_kit_of_another_impedance(cli, kit):
    solved(kit)[1].deembed({1: RIGHT}).save("c.nvcal")
    Path("k.toml").write_text(kit_as_toml(replace(kit, z0=75.0)), encoding="utf-8")
    assert "moved at 50 Ω" in cli("solve c.nvcal --kit k.toml -o again.nvcal", code=1).err


def test_exported_readings_bring_the_fixtures_along(cli, kit):
    bench, cal = solved(kit)
    cal.deembed({1: LEFT}).deembed({1: RIGHT, 2: RIGHT}).save("c.nvcal")
    for command in cli("export c.nvcal --readings raw").out.splitlines()[-2:]:
        cli("", *command.split()[1:])
    raw = bench.raw((LEFT**RIGHT**DEVICE ** RIGHT.flipped()).s)
    assert worst(nc.load("again.nvcal").correct(raw), DEVICE) < 1e-10
