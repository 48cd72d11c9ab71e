import numpy as np
import pytest
from _synthetic import REFLECTS, Bench, definition, gaussian, line, network, two_port
from skrf import calibration as rf

import nvna_cal as nc
from nvna_cal.core.waves import Origin
from tests.helpers import codes, worst

F = np.linspace(2e9, 12e9, 21)
ONES = np.ones(len(F))
DEVICE = two_port(0.3 * ONES, 0.02j, 3 * np.exp(-2j * np.pi * F * 2e-10), -0.2j)
THRU, LINE, LONG_LINE = line(F, 0), line(F, 30e-12, 0.05), line(F, 70e-12, 0.1)
SHORTS, OPENS, LOADS = (two_port(g * ONES, 0, 0, g) for g in (-1, 1, 0))
pytestmark = pytest.mark.filterwarnings("ignore:No switch terms", "ignore:Non-constant z0")


def networks(*standards):
    return [network(F, s) for s in standards]


def two_port_calibration(name, bench, **options):
    def raw(*standards):
        return [bench.raw(s) for s in standards]

    solt = (SHORTS, OPENS, LOADS, THRU)
    if name in ("SOLT", "TwelveTerm", "TwoPortOnePath"):
        return getattr(rf, name)(raw(*solt), networks(*solt), n_thrus=1, **options)
    options.setdefault("switch_terms", bench.switch_terms())
    if name == "TRL":
        return rf.TRL(raw(THRU, SHORTS, LINE), **options)
    if name == "NISTMultilineTRL":
        return rf.NISTMultilineTRL(raw(THRU, SHORTS, LINE, LONG_LINE), [-1], [0, 9e-3, 21e-3], er_est=1, **options)
    if name == "TUGMultilineTRL":
        return rf.TUGMultilineTRL(raw(THRU, LINE, LONG_LINE), [0, 9e-3, 21e-3], 1, raw(SHORTS), [-1], **options)
    standards = {"LRM": (THRU, SHORTS, LOADS), "LRRM": (line(F, 10e-12, 0.1), SHORTS, OPENS, LOADS)}.get(name, solt)
    return getattr(rf, name)(raw(*standards), networks(*standards), **options)


@pytest.mark.parametrize(
    "name",
    ["SOLT", "TwelveTerm", "EightTerm", "UnknownThru", "TRL", "NISTMultilineTRL", "TUGMultilineTRL", "LRM", "LRRM"],
)
def test_two_port_methods_correct_as_scikit_rf_does_even_with_noisy_standards(name, tmp_path):
    bench = Bench(F, noise=1e-3)
    theirs = two_port_calibration(name, bench)
    nc.from_skrf(theirs).save(tmp_path / "c.nvcal")
    ours, raw = nc.load(tmp_path / "c.nvcal"), bench.raw(DEVICE)
    assert name in repr(ours)
    assert worst(ours.correct(raw), theirs.apply_cal(raw)) < 1e-11
    assert worst(ours.to_skrf().apply_cal(raw), theirs.apply_cal(raw)) < 1e-11
    assert worst(ours.correct(bench.waves(DEVICE)), DEVICE) < 0.3


def test_one_port_on_another_port_and_impedance():
    bench, standards = Bench(F, noise=1e-3), [g * ONES[:, None, None] for g in (-1, 1, 0, 0.5j)]
    measured = [network(F, bench.raw(s, [2]).s, 75) for s in standards]
    theirs = rf.OnePort(measured, [network(F, s, 75) for s in standards])
    ours = nc.from_skrf(theirs, [2])
    assert (ours.ports, ours.z0, nc.from_skrf(ours.to_skrf()).z0) == ((2,), 75, 75)
    assert worst(ours.correct(measured[3]), theirs.apply_cal(network(F, measured[3].s))) < 1e-12
    assert worst(ours.correct(measured[3]), 0.5j) < 0.01


def test_ports_may_come_in_falling_order():
    bench = Bench(F)
    ours = nc.from_skrf(two_port_calibration("TRL", bench), [4, 2])
    assert ours.ports == (2, 4)
    assert worst(ours.correct(bench.raw(DEVICE), port=[4, 2]), DEVICE) < 1e-9


def test_a_multiport_calibration(kit):
    bench, ports = Bench(F, ports=3), (1, 2, 3)
    reflects = [definition(kit, name, F)[:, 0, 0] for name in REFLECTS]
    ideals = [*(two_port(g, 0, 0, g) for g in reflects), THRU]
    pairs = {
        (0, q - 1): {"method": rf.SOLT, "measured": [bench.raw(s, (1, q)) for s in ideals], "ideals": networks(*ideals)}
        for q in (2, 3)
    }
    device = 0.2 * gaussian(bench.random, len(F), 3, 3)
    assert worst(nc.from_skrf(rf.MultiportCal(pairs)).correct(bench.raw(device, ports)), device) < 1e-9


def test_data_that_is_free_of_switch_terms():
    bench = Bench(F)
    theirs = rf.TRL([network(F, bench.waves(s).s()) for s in (THRU, SHORTS, LINE)])
    ours = nc.from_skrf(theirs)
    assert worst(ours.correct(network(F, bench.waves(DEVICE).s())), DEVICE) < 1e-9
    assert worst(ours.correct(bench.waves(DEVICE)), DEVICE) < 1e-9


@pytest.mark.parametrize("name", ["SOLT", "EightTerm"])
def test_leakage_is_taken_over(name):
    theirs = two_port_calibration(name, Bench(F), isolation=network(F, two_port(0, 0, 1e-4 * ONES, 0)))
    raw = Bench(F).raw(line(F, 0, 40))
    assert worst(nc.from_skrf(theirs).correct(raw), theirs.apply_cal(raw)) < 1e-9


def test_an_impedance_that_changes_with_frequency_is_named():
    bench, z0 = Bench(F), np.linspace(600, 450, len(F))
    theirs = rf.TRL([network(F, bench.raw(s).s, z0) for s in (THRU, SHORTS, LINE)], switch_terms=bench.switch_terms())
    ours = nc.from_skrf(theirs)
    assert "impedance-nominal" in codes(ours, "info")
    assert worst(ours.correct(bench.raw(DEVICE)), DEVICE) < 1e-9


REFUSED = {
    "leakage paths": lambda b: nc.from_skrf(rf.SixteenTerm(networks(*[THRU] * 5), networks(*[THRU] * 5))),
    "one-path": lambda b: nc.from_skrf(two_port_calibration("TwoPortOnePath", b)),
    "does more than": lambda b: nc.from_skrf(two_port_calibration("EightTerm", b, ut_hook=lambda _, raw: raw)),
    "not a str": lambda b: nc.from_skrf("trl.cal"),
    "must list 2": lambda b: nc.from_skrf(two_port_calibration("TRL", b), [1]),
    "one real impedance": lambda b: nc.from_skrf(two_port_calibration("TRL", b), z0="50"),
    "as it is": lambda b: nc.raw_network(b.raw(THRU)),
    "must be Waves": lambda b: nc.raw_network(None),
    "Nothing gets through": lambda b: nc.switch_terms(b.waves(SHORTS)),
}


@pytest.mark.parametrize("words", REFUSED)
def test_what_cannot_be_held_is_refused(words):
    with pytest.raises(nc.InputError, match=words):
        REFUSED[words](Bench(F))


def test_waves_go_to_scikit_rf_and_back_with_their_switch_terms_removed_once():
    bench, origin = Bench(F, ports=4), Origin((3, 4), "Maker,Model,1,1")

    def acquired(s):
        return [nc.Waves(F, waves.a, waves.b, origin=origin) for waves in (bench.waves(s, (3, 4)) for _ in range(2))]

    measured = [nc.raw_network(acquired(s)) for s in (THRU, SHORTS, LINE)]
    theirs = rf.TRL(measured, switch_terms=nc.switch_terms(acquired(THRU)))
    ours, raw = nc.from_skrf(theirs), nc.raw_network(acquired(DEVICE))
    assert (ours.ports, ours.origin.record.instrument) == ((3, 4), origin.instrument)
    for result in (
        theirs.apply_cal(raw),
        ours.correct(raw),
        ours.to_skrf().apply_cal(raw),
        ours.correct(acquired(DEVICE)),
    ):
        assert worst(result, DEVICE) < 1e-9


def test_the_one_ohm_of_raw_files_is_not_the_impedance_of_the_results():
    bench = Bench(F)
    trl = rf.TRL([network(F, bench.raw(s).s, 1) for s in (THRU, SHORTS, LINE)], switch_terms=bench.switch_terms())
    ours = nc.from_skrf(trl)
    assert (ours.z0, nc.from_skrf(trl, z0=1).z0) == (50, 1)
    assert "impedance-nominal" in codes(ours, "info")
    assert nc.from_skrf(nc.from_skrf(trl, z0=1).to_skrf()).z0 == 1
