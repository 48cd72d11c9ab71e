import hashlib
from pathlib import Path

import numpy as np
import pytest
import verification_rates
from _synthetic import Bench, gaussian, line, network

import nvna_cal as nc
from nvna_cal.calibration.verify.limits import region_limit
from tests.helpers import F, solved, worst

PAD = line(F, 1e-10, 20)


def scaled(s, db=0.0, degrees=0.0):
    factor = 10 ** (db / 20) * np.exp(1j * np.radians(degrees))
    return s * np.array([[1, factor], [factor, 1]])


@pytest.mark.parametrize("case", verification_rates.GOOD)
def test_good_benches_pass(case):
    assert all(map(verification_rates.GOOD[case], range(2)))


@pytest.mark.parametrize("case", [case for case in verification_rates.BAD if "3 times" not in case])
def test_bad_benches_fail(case):
    assert not verification_rates.BAD[case](0)


@pytest.mark.parametrize(
    ("db", "degrees", "options", "passes"),
    [
        (0.29, 1.9, {}, True),
        (-0.29, -1.9, {}, True),
        (0.35, 0, {}, False),
        (0, -2.3, {}, False),
        (0.9, 9, {"tolerance_db": 1, "tolerance_deg": 10}, True),
        (0.15, 0, {"tolerance_db": 0.1}, False),
        (0, 0.8, {"tolerance_deg": 0.5}, False),
        (0.9, 0, {"tolerance": 0.1}, True),
        (0.2, 0, {"tolerance": 0.001}, False),
        (0.5, 0, {"tolerance": 0.02}, False),
    ],
)
def test_a_transmission_is_held_to_db_and_degrees(kit, db, degrees, options, passes):
    bench, cal = solved(kit)
    result = cal.verify(bench.waves(scaled(PAD, db, degrees)), network(F, PAD), **options)
    assert result.passed == passes == (result.error <= result.limit).all()
    assert f"{db:+.2f} dB" in result.worst().replace("-0.00", "+0.00")


def test_a_line_is_held_no_less_tightly_than_a_reflection(kit):
    bench, cal = solved(kit)
    assert (
        cal.verify(bench.waves(scaled(line(F, 1e-10), 0.2, 1)), network(F, line(F, 1e-10))).limit.max() <= 0.03 + 1e-12
    )


def test_a_transmission_that_is_too_weak_to_test_is_named(kit):
    bench, cal = solved(kit)
    with pytest.warns(nc.CalibrationWarning, match="does not test it, for S21 and S12"):
        result = cal.verify(bench.waves(0 * PAD), network(F, line(F, 1e-10, 80)))
    assert "wider than the signal" in str(result)
    assert not cal.verify(bench.waves(0 * PAD), network(F, 0 * PAD)).remarks


def test_a_certificate_that_this_calibration_wrote_is_refused(cli, kit):
    bench, cal = solved(kit, noise=1e-5)
    other = nc.solr(kit, bench.reflects(kit), bench.waves(line(F, 8e-11)))
    raw = bench.waves(PAD)
    cal.save("c.nvcal")
    nc.write(raw, "raw.w2p")
    cli("apply c.nvcal raw.w2p -o own.s2p")
    for words in ("verify c.nvcal raw.w2p", "verify c.nvcal sim:pnax", "report c.nvcal -o r.html --verify raw.w2p"):
        assert "this very calibration" in cli(f"{words} --reference own.s2p", code=1).err
    as_release_1_wrote_it = network(F, PAD)
    as_release_1_wrote_it.comments = f"Corrected by nvna-cal: {cal!r}"
    for reference in (cal.correct(raw), nc.read("own.s2p"), as_release_1_wrote_it):
        with pytest.raises(nc.InputError, match="this very calibration"):
            cal.verify(raw, reference)
    assert "only that the two agree" in str(other.verify(raw, "own.s2p"))
    assert "own solved thru" in str(cal.verify(cal.run.thrus[1, 2].mean, cal.thru))


def test_a_live_verification_keeps_its_raw_data(cli):
    cli("calibrate sim:pnax --yes --start 1GHz --stop 10GHz --points 21 -o c.nvcal")
    nc.write(network(F, PAD), "known.s2p")
    cli("verify c.nvcal sim:pnax --reference known.s2p --raw raw.w2p --averages 2")
    cal = nc.load("c.nvcal")
    (stored,) = cal.run.record.verifications
    assert stored.checksum == hashlib.sha256(Path("known.s2p").read_bytes()).hexdigest()
    again = cal.verify([nc.read("raw_01.w2p"), nc.read("raw_02.w2p")], "known.s2p")
    assert worst(again.measured, stored.measured) < 1e-12
    assert (
        "already exists" in cli("verify c.nvcal sim:pnax --reference known.s2p --raw raw.w2p --averages 2", code=1).err
    )
    cli("verify c.nvcal sim:pnax --reference known.s2p --raw raw.s2p", code=2)
    cli("verify c.nvcal raw_01.w2p --reference known.s2p --raw again.w2p", code=2)


def test_the_expanded_uncertainty_covers_95_percent_of_noisy_magnitudes(kit):
    f = np.linspace(5e9, 5.1e9, 4000)
    bench = Bench(f)
    cal = nc.sol(kit, bench.reflects(kit, [1]))
    bench.noise = 1e-3
    result = cal.uncertainty([bench.waves(np.full((len(f), 1, 1), 0.5j), [1]) for _ in range(3)])
    magnitude, degrees = result.expanded()
    assert np.mean(np.abs(np.abs(result.network.s) - 0.5) <= magnitude) == pytest.approx(0.95, abs=0.012)
    assert np.mean(np.abs(np.angle(result.network.s, deg=True) - 90) <= degrees) == pytest.approx(0.95, abs=0.012)


@pytest.mark.parametrize(
    "options",
    [{"reference": None}, {"tolerance": "0.01"}, {"tolerance_db": -1}, {"tolerance_deg": np.nan}, {"record": 3}],
)
def test_wrong_arguments_are_input_errors(kit, options):
    bench, cal = solved(kit)
    with pytest.raises(nc.InputError):
        cal.verify(bench.waves(PAD), **{"reference": network(F, PAD)} | options)


def test_errors_that_turn_along_the_sweep_are_held_to_more_of_their_regions():
    """With 1.8 times the stated error, six points in ten stay inside. That is no chance when each is a new draw."""
    assert not region_passes(1.8 * gaussian(np.random.default_rng(0), 51))
    assert region_passes(gaussian(np.random.default_rng(0), 51))
    assert region_passes(np.linspace(0.5, 3.5, 51) + 0j)


def region_passes(error):
    unit = np.tile(np.eye(2), (len(error), 1, 1))
    limit, _ = region_limit(error, np.zeros_like(error), unit, 0 * unit, np.inf, partial=False)
    return (np.abs(error) <= limit).all()


def test_a_certificate_with_too_few_points_is_named(kit):
    bench, cal = solved(kit)

    def verified(points):
        f = np.linspace(0.05e9, 21e9, points)
        return cal.verify(
            bench.waves(line(F, 250e-12, 0, (-0.33, 0.33))), network(f, line(f, 250e-12, 0, (-0.33, 0.33)))
        )

    with pytest.warns(nc.CalibrationWarning, match="too few points"):
        coarse = verified(41)
    assert not coarse.passed and "too few points" in str(coarse)
    assert verified(2001).passed and not verified(2001).remarks
