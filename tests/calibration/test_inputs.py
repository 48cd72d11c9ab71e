"""What the Python API takes, and how it declines the rest."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from _synthetic import REFLECTS, Bench, definition, line, network, two_port

import nvna_cal as nc
from nvna_cal.calibration.export.tables import term_columns
from tests.helpers import F, codes, solved, worst

DEVICE = line(F, 150e-12, 3, (0.3, 0.2))


def test_every_public_name_exists():
    import nvna_drivers

    assert all(getattr(package, name) for package in (nc, nvna_drivers) for name in package.__all__)


@pytest.mark.parametrize("port", [1, 2])
def test_a_thru_whose_reflection_was_not_measured_is_named(kit, port):
    bench = Bench(F)
    waves = bench.waves(line(F, 8e-11))
    thru = nc.raw_network(waves)
    thru.s[:, port - 1, port - 1] = 0
    cal = nc.solr(kit, bench.reflects(kit), thru, nc.switch_terms(waves))
    assert [(each.severity, each.code, each.suspects) for each in cal.findings] == [
        ("error", "filler", ((1, "thru"), (2, "thru")))
    ]


def test_the_order_of_the_standards_does_not_matter(kit):
    """Field report: roles by list position gave NaN."""
    bench = Bench(F)
    reflects = {
        port: {"match": m["load"], "Open": m["open"], "short": m["short"]}
        for port, m in reversed(bench.reflects(kit).items())
    }
    assert worst(nc.solr(kit, reflects, bench.waves(line(F, 8e-11))).correct(bench.waves(DEVICE)), DEVICE) < 1e-10


def test_two_port_reflects_serve_both_ports(kit):
    bench = Bench(F)
    both = {name: bench.raw(two_port(g := definition(kit, name, F)[:, 0, 0], 0, 0, g)) for name in REFLECTS}
    cal = nc.solr(kit, {1: both, 2: both}, bench.raw(line(F, 8e-11)), bench.switch_terms())
    assert worst(cal.correct(bench.raw(DEVICE)), DEVICE) < 1e-10
    assert worst(nc.sol(kit, {2: both}).correct(both["open"]), definition(kit, "open", F)) < 1e-10


def test_a_defined_lossy_thru_is_recovered_after_solt(kit):
    """Field report: it read 0 dB."""
    bench, adapter = Bench(F), line(F, 60e-12, 0.2)
    cal = nc.solt(kit, bench.reflects(kit), bench.waves(adapter), thru_definition=network(F, adapter))
    assert cal.correct(bench.waves(adapter)).s21.s_db == pytest.approx(-0.2, abs=1e-9)


def test_twelve_terms_are_finite_without_switch_terms_and_include_isolation(kit):
    """Field reports: NaN tracking, and ten terms where an analyser holds twelve."""
    bench = Bench(F)
    bench.switch[:] = 0
    columns = term_columns(nc.solr(kit, bench.reflects(kit, raw=True), bench.raw(line(F, 8e-11)), "none"), "12")
    assert len(columns) == 1 + 2 * 12
    assert worst(columns["transmission_tracking_p1_to_p2_re"], (bench.outward[:, 0] * bench.inward[:, 1]).real) < 1e-10
    assert worst(columns["load_match_p1_to_p2_im"], bench.match[:, 1].imag) < 1e-10
    assert not columns["isolation_p2_to_p1_re"].any()


def test_75_ohms_carry_through(kit, tmp_path):
    """Field report: an internal default of 50 Ω."""
    (tmp_path / "k.toml").write_text(
        'impedance = "75 ohm"\n' + "".join(f'[[standard]]\ntype = "{n}"\n' for n in REFLECTS)
    )
    cable_tv, bench = nc.load_kit(tmp_path / "k.toml"), Bench(F)
    cal = nc.sol(cable_tv, bench.reflects(cable_tv, [1]))
    nc.write(cal.correct(bench.raw(np.full((len(F), 1, 1), (50 - 75) / (50 + 75)), [1])), tmp_path / "r.s1p")
    resistor = nc.read(tmp_path / "r.s1p")
    assert resistor.z0[0, 0] == 75
    assert worst(resistor.z, 50) < 1e-9
    with pytest.raises(nc.InputError, match="50 Ω and 75 Ω"):
        nc.sol({1: kit, 2: cable_tv}, bench.reflects(kit))
    with pytest.warns(nc.CalibrationWarning, match="marked 75 Ω"):
        solved(kit)[1].correct(network(F, DEVICE, 75))


def test_another_grid_is_interpolated_whole_and_says_so(kit):
    """Field report: 1,000 points shrank to one."""
    _, cal = solved(kit, np.linspace(1e6, 2e9, 201))
    f = np.linspace(1e6, 10e6, 1000)
    other, device = Bench(np.r_[f, 2e9]), line(np.r_[f, 2e9], 1e-9, 1)
    with pytest.warns(nc.CalibrationWarning, match=r"interpolated at 999 of 1000 frequencies\.$"):
        result = cal.correct(other.raw(device)[:1000])
    assert worst(result, device[:1000]) < 0.005
    assert "interpolated" in result.comments


def test_interpolation_takes_the_delay_out(kit):
    coarse, fine = np.linspace(1e9, 20e9, 96), np.linspace(1e9, 20e9, 333)
    with pytest.warns(nc.CalibrationWarning, match=r"frequencies\.$"):
        result = solved(kit, coarse)[1].correct(Bench(fine).raw(line(fine, 1e-10)))
    assert worst(result, line(fine, 1e-10)) < 2e-4  # plain linear interpolation is off by 0.05


def test_terms_that_turn_too_fast_are_warned_of(kit):
    fine = np.linspace(1e9, 20e9, 333)
    with pytest.warns(nc.CalibrationWarning, match="turn too fast"):
        solved(kit, np.linspace(1e9, 20e9, 35))[1].correct(Bench(fine).raw(line(fine, 1e-10)))


def test_a_subset_of_the_grid_and_a_rounded_axis_need_no_interpolation(kit):
    """Field report: a last point 128 Hz above the limit."""
    bench, cal = solved(kit)
    assert worst(cal.correct(network(F[::3] + 128 * F[::3] / 3e9, bench.raw(DEVICE).s[::3])), DEVICE[::3]) < 1e-10


def test_a_calibration_survives_pickling(kit):
    bench, cal = solved(kit)
    assert worst(pickle.loads(pickle.dumps(cal)).correct(bench.raw(DEVICE)), DEVICE) < 1e-10


def test_each_port_may_have_its_own_kit_and_gender(kit):
    """Field report: ports of opposite gender."""
    f, type_n = F * 0.4, nc.load_kit("85032F")
    bench, male = (
        Bench(f),
        replace(
            type_n,
            standards=tuple(
                replace(s, genders=()) for s in type_n.standards if s.genders == ("male",) or s.name == "load"
            ),
        ),
    )
    reflects, thru, device = (
        bench.reflects(type_n, [1]) | bench.reflects(male, [2]),
        bench.waves(line(f, 0)),
        line(f, 1e-10, 1, (0.5, 0.5)),
    )
    for cal in (
        nc.solt(type_n, reflects, thru, cable_ends={1: "male", 2: "female"}),
        nc.solr({1: type_n, 2: male}, reflects, thru, cable_ends="male"),
    ):
        assert worst(cal.correct(bench.waves(device)), device) < 1e-10
        assert not codes(cal, "warning")
    guessed = nc.solr(type_n, reflects, thru)
    assert worst(guessed.correct(bench.waves(device)), device) > 0.01
    assert codes(guessed, "warning") == {"gender-assumed"}
    with pytest.raises(nc.InputError, match="no thru that mates with male and male"):
        nc.solt(type_n, reflects, thru, cable_ends="male")


BAD = {
    "needs three standards. Add the load": lambda k, b, r, t: nc.sol(k, {1: {n: r[1][n] for n in ("short", "open")}}),
    "has no shrot": lambda k, b, r, t: nc.sol(k, {1: r[1] | {"shrot": r[1]["short"]}}),
    "grids differ. The thru 1-2 has 100 points": lambda k, b, r, t: nc.solr(k, r, t[1:], "none"),
    "outside the range of kit 85033E at 9.055 GHz to 20 GHz": lambda k, b, r, t: nc.sol(nc.load_kit("85033E"), r),
    "need switch terms": lambda k, b, r, t: nc.solr(k, r, t),
    "Waves hold their own": lambda k, b, r, t: nc.solr(k, r, b.waves(DEVICE), b.switch_terms()),
    "switch_terms must be": lambda k, b, r, t: nc.solr(k, r, t, "auto"),
    "needs two ports or more": lambda k, b, r, t: nc.solr(k, {1: r[1]}, t, "none"),
    "kit takes a Kit": lambda k, b, r, t: nc.solr("85056A", r, t, "none"),
    "Read files with": lambda k, b, r, t: nc.solr(k, r, "thru.s2p", "none"),
    "is in seconds": lambda k, b, r, t: nc.solr(k, r, t, "none", thru_delay=80),
    "must lie below the sweep": lambda k, b, r, t: nc.solr(k, r, t, "none", cutoff=1e9),
    "no transmission in one direction": lambda k, b, r, t: nc.solr(k, r, network(F, t.s * [[1, 0], [1, 0]]), "none"),
    "not a number at 100 MHz": lambda k, b, r, t: nc.solr(
        k, r, network(F, t.s * np.r_[np.nan, F[1:] / F[1:]][:, None, None]), "none"
    ),
    "Nothing is extrapolated": lambda k, b, r, t: solved(k)[1].correct(network(F * 1.1, t.s)),
    "Say which it was measured on": lambda k, b, r, t: solved(k)[1].correct(t.s11),
    "covers ports 1 and 2, not port 3": lambda k, b, r, t: solved(k)[1].correct(t, port=3),
    "port 2 never drove": lambda k, b, r, t: solved(k)[1].correct(network(F, t.s * [[1, 0], [1, 0]])),
    "knows nothing of transmission": lambda k, b, r, t: nc.sol(k, r).correct(t),
    "Waves need a and b shaped": lambda k, b, r, t: nc.Waves(F, t.s, t.s[1:]),
    "in rising order": lambda k, b, r, t: nc.Waves(F[::-1], t.s, t.s),
    "driving wave is zero": lambda k, b, r, t: solved(k)[1].correct(nc.Waves(F, 0 * t.s, t.s)),
}


@pytest.mark.parametrize("expected", BAD)
def test_bad_input_is_named(kit, expected):
    bench = Bench(F)
    with pytest.raises(nc.CalibrationToolError, match=expected):
        BAD[expected](kit, bench, bench.reflects(kit, raw=True), bench.raw(line(F, 8e-11)))
