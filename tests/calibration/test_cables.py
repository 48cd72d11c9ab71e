import _coverage as coverage
import _monte_carlo as monte_carlo
import numpy as np
import pytest
from _synthetic import Bench, cascade, line, network, two_port

import nvna_cal as nc
from nvna_cal.report.tables import expanded_uncertainty, verification_rows
from nvna_cal.sim import Simulator
from tests.bench.test_closing import WIDE, Closer
from tests.helpers import F, connect, solved

DELAY = 70e-15
ONE_WAY = 360 * F * DELAY  # degrees
DEVICE = line(F, 1e-10, 1, (0.3, 0.2))


@pytest.fixture(scope="module")
def pair():
    return solved(monte_carlo.KIT)


def test_a_cable_turns_a_reflection_twice_and_a_transmission_once(kit):
    bench, cal = solved(kit)
    for each in (cal, nc.from_skrf(cal.to_skrf())):
        _, degrees = each.uncertainty(bench.raw(DEVICE), cable_delay=DELAY).polar()
        assert degrees[:, 0, 0] == pytest.approx(2 * ONE_WAY, rel=1e-3)
        assert degrees[:, 1, 0] == pytest.approx(np.sqrt(2) * ONE_WAY, rel=1e-3)


def test_the_cable_lies_in_front_of_a_fixture(kit):
    bench, cal = solved(kit)
    fixture, load = line(F, 5e-11, 0, (0.3, 0)), two_port(0 * F, 0, 0, 0)
    moved, seen = cal.deembed({1: network(F, fixture)}), cascade(fixture, load)
    change = moved.correct(bench.raw(cascade(line(F, DELAY), seen))).s[:, 0, 0]
    covariance = moved.uncertainty(bench.raw(seen), cable_delay=DELAY).budget["cable movement"][:, 0, 0]
    assert np.sqrt(np.trace(covariance, axis1=1, axis2=2)) == pytest.approx(np.abs(change), rel=0.02)


def test_cables_without_a_figure_are_named_and_leave_the_result_partial(pair):
    bench, cal = pair
    without = cal.uncertainty(bench.raw(DEVICE), repeatability=0.001)
    assert without.partial and "partial" in without.statement and "cable movement" not in without.budget
    assert any(text.startswith("cable movement") for text in without.not_included)
    assert not cal.uncertainty(bench.raw(DEVICE), repeatability=0.001, cable_delay=0).partial


@pytest.mark.parametrize("delay", [-1e-15, 1.0, float("nan"), "70fs", True])
def test_an_impossible_delay_is_refused(pair, delay):
    bench, cal = pair
    with pytest.raises(nc.InputError, match="cable_delay"):
        cal.uncertainty(bench.raw(DEVICE), cable_delay=delay)


def test_the_flag_takes_a_phase_at_a_frequency(cli, kit):
    bench, cal = solved(kit)
    cal.save("c.nvcal")
    nc.write(bench.raw(DEVICE), "raw.s2p")
    assert "(partial)" in cli("apply c.nvcal raw.s2p -o out.s2p --uncertainty --cable-flex 1deg@40GHz").out
    table = np.genfromtxt("out.csv", delimiter=",", names=True)
    assert table["S11_u_deg"] == pytest.approx(2 * F / 40e9, rel=1e-3)
    for wrong in ("1deg", "1@40GHz", "1deg@0GHz", "-1deg@1GHz", "70"):
        cli("apply c.nvcal raw.s2p -o new.s2p --uncertainty", f"--cable-flex={wrong}", code=2)
    cli("apply c.nvcal raw.s2p -o alone.s2p --cable-flex 1deg@40GHz")
    assert np.genfromtxt("alone.csv", delimiter=",", names=True)["S11_u_deg"] == pytest.approx(2 * F / 40e9, rel=1e-3)


def test_a_pass_with_more_flex_does_not_clear_a_failure(tmp_path):
    rows = "".join(f"{hz}, 0.9, 0, 1e-6, 0, 0, 1e-6\n" for hz in F)
    (tmp_path / "c.csv").write_text(f"Freq, S[1,1]re, S[1,1]im, CV[1,1], CV[2,1], CV[1,2], CV[2,2]\n{rows}")
    bench = Bench(F)
    cal = nc.sol(monte_carlo.KIT, bench.reflects(monte_carlo.KIT, [1]))
    raw = bench.raw(0.9 * line(F, 1e-12)[:, 1:, :1], [1])
    failed, passed = (cal.verify(raw, tmp_path / "c.csv", cable_delay=delay) for delay in (None, 5e-13))
    assert passed.passed and not failed.passed
    assert not cal.with_verification(failed).with_verification(passed).ok


def test_limits_and_flex_cover_the_truth_in_each_quarter():
    grade = coverage.GRADES["flexible"]
    assert np.mean([coverage.inside(grade, seed, 40) for seed in range(8)], axis=(0, 1)).min() >= 0.93
    assert np.mean([coverage.inside(grade, seed, 40, with_cables=False)[0, -1] for seed in range(4)]) < 0.8


def test_a_printed_value_has_as_many_decimals_as_its_uncertainty(kit):
    bench, cal = solved(kit)
    raw, small = bench.raw(DEVICE), {"repeatability": 3e-6}
    cells = [row[3].split(" ± ") for row in next(expanded_uncertainty(cal.uncertainty(raw, **small)))[1]]
    cells += [(row[2].split(",")[0], row[4]) for row in verification_rows(cal.verify(raw, network(F, DEVICE), **small))]
    for pair in cells:
        value, uncertainty = (len(cell.split()[0].partition(".")[2]) for cell in pair)
        assert value == uncertainty


@pytest.mark.parametrize(("size", "missed", "advised"), [(0.1, "0.3", True), (0.96, "0.031", False)])
def test_a_pass_says_what_it_could_have_missed(pair, size, missed, advised):
    bench, cal = pair
    true = np.full((len(F), 1, 1), size + 0j)

    def verified(error):
        return cal.verify(bench.raw(true * (1 + 1j * error), [1]), network(F, true), port=1)

    assert f"up to {missed} in a full reflection" in str(verified(0))
    assert ("strong reflection" in str(verified(0))) == advised
    assert verified(0.95 * float(missed)).passed and not verified(1.05 * float(missed)).passed
    assert "missed" not in str(verified(1.05 * float(missed)))


def test_the_closing_sweeps_stand_in_for_a_figure_but_widen_no_limit(kit, tmp_path):
    with Simulator(noise=0) as sim, connect(sim) as vna:
        cal = nc.calibrate(vna, kit, Closer(sim, degrees=1.5), sweep=WIDE)
    raw, f = cal.run.thrus[1, 2].mean, cal.frequency
    # The cables turned by 0° and 1.5°, and Student's t for two figures is 4.30.
    expected = np.sqrt(2) * np.sqrt(1.5**2 / 2) * 4.30 / 1.96 * f / 40e9
    assert cal.uncertainty(raw).polar()[1][:, 1, 0] == pytest.approx(expected, rel=0.05)
    assert not cal.uncertainty(raw, cable_delay=0).covariance.any()
    rows = "".join(f"{hz}, 0.9, 0, 1e-6, 0, 0, 1e-6\n" for hz in f)
    (tmp_path / "c.csv").write_text(f"Freq, S[1,1]re, S[1,1]im, CV[1,1], CV[2,1], CV[1,2], CV[2,2]\n{rows}")
    seen, none = (cal.verify(cal.run.reflects[2, "open"].mean, tmp_path / "c.csv", 2, cable_delay=d) for d in (None, 0))
    assert np.array_equal(seen.limit, none.limit)


@pytest.mark.parametrize("cable_delay", [None, 70e-15])
def test_limits_ask_for_the_cable_flex_only_while_it_is_lacking(kit, tmp_path, cable_delay):
    bench, cal = solved(kit)
    (tmp_path / "limits.toml").write_text('[[limit]]\nparameter = "S21"\nmin_db = -9')
    result = cal.uncertainty(bench.waves(cal.thru.s), cable_delay=cable_delay)
    (partial,) = nc.load_limits(tmp_path / "limits.toml").judge(result).findings
    assert "kit" in partial.message and ("--cable-flex" in partial.message) == (cable_delay is None)
