import json

import numpy as np
import pytest
import skrf
from _synthetic import Bench, gaussian, line, network

import nvna_cal as nc
from nvna_cal.calibration.solve.from_terms import from_terms
from tests.helpers import SWEEP, F, codes, solved, worst

IDENTITY = "Maker,Model,123,1.0"
DEVICE = line(F, 2e-10, 3, (0.3, -0.2))


def terms_of(bench, ports=(1, 2), transmission=True):
    """The 12 terms of a bench, from its error boxes."""
    terms = {}
    for port in ports:
        n = port - 1
        tracking = bench.inward[:, n] * bench.outward[:, n]
        terms["directivity", port, port] = bench.directivity[:, n]
        terms["source_match", port, port] = bench.match[:, n]
        terms["reflection_tracking", port, port] = tracking
        loop = 1 - bench.directivity[:, n] * bench.switch[:, n]
        for source in set(ports) - {port} if transmission else ():
            terms["load_match", port, source] = bench.match[:, n] + tracking * bench.switch[:, n] / loop
            terms["transmission_tracking", port, source] = bench.outward[:, source - 1] * bench.inward[:, n] / loop
    return terms


@pytest.mark.parametrize("ports", [(2,), (1, 2), (2, 4), (1, 2, 3, 4)])
def test_terms_correct_raw_ratios_and_waves(ports):
    bench = Bench(F, ports=4)
    device = 0.2 * gaussian(bench.random, len(F), len(ports), len(ports))
    cal = from_terms(terms_of(bench, ports), F, "a test")
    assert (cal.ports, cal.method, cal.run) == (ports, "imported", None)
    assert worst(cal.correct(bench.raw(device, ports)), device) < 1e-12
    assert worst(cal.correct(bench.waves(device, ports)), device) < 1e-12


def test_terms_without_paths_correct_reflections_only():
    bench = Bench(F)
    cal = from_terms(terms_of(bench, transmission=False), F, "a test")
    assert worst(cal.correct(bench.raw(DEVICE[:, :1, :1], [2]), port=2), DEVICE[:, :1, :1]) < 1e-12
    with pytest.raises(nc.InputError, match="nothing of transmission"):
        cal.correct(bench.raw(DEVICE))


@pytest.mark.parametrize(
    ("key", "values", "words"),
    [
        (("load_match", 1, 2), None, "load match from port 2 to port 1 is missing"),
        (("directivity", 1, 1), np.zeros(3), "3 values for 101"),
        (("source_match", 2, 2), np.where(F > 19.9e9, np.nan, 0), "not numbers.* at 20 GHz"),
        (("reflection_tracking", 1, 1), np.zeros(len(F)), "no tracking"),
        (("transmission_tracking", 1, 2), np.zeros(len(F)), "no tracking"),
        (("response", 1, 1), np.ones(len(F)), "no place"),
    ],
)
def test_unusable_terms_are_refused(key, values, words):
    terms = {k: v for k, v in (terms_of(Bench(F)) | {key: values}).items() if v is not None}
    with pytest.raises(nc.InputError, match=words):
        from_terms(terms, F, "a test")


def test_a_load_match_that_changes_with_the_drive_is_refused():
    terms = terms_of(Bench(F, ports=3), (1, 2, 3))
    terms["load_match", 3, 2] = terms["load_match", 3, 2] + 0.01
    with pytest.raises(nc.InputError, match="load match of port 3 changes by 0\\.01"):
        from_terms(terms, F, "a test")


def test_an_isolation_term_is_corrected():
    bench = Bench(F)
    terms = terms_of(bench) | {("isolation", 1, 2): np.zeros(len(F))}
    assert from_terms(terms, F, "a test").model.leakage is None
    terms["isolation", 2, 1] = 1e-3 * terms["transmission_tracking", 2, 1]
    raw = bench.raw(DEVICE)
    raw.s[:, 1, 0] += terms["isolation", 2, 1]
    assert worst(from_terms(terms, F, "a test").correct(raw), DEVICE) < 1e-9


def test_imported_terms_save_show_verify_report_and_export(cli, blank_plots):
    bench = Bench(F)
    from_terms(terms_of(bench), F, "the set 'bench'", sweep=SWEEP, instrument=IDENTITY).save("c.nvcal")
    cal = nc.load("c.nvcal")
    assert (cal.origin.sweep, cal.origin.record.instrument) == (SWEEP, IDENTITY)
    assert worst(cal.to_skrf().apply_cal(bench.raw(DEVICE)), DEVICE) < 1e-12
    assert all(words in cli("show c.nvcal").out for words in ("the set 'bench'", "cannot be checked", IDENTITY))
    assert json.loads(cli("show c.nvcal --json").out)["imported_from"] == "the set 'bench'"
    nc.write(bench.raw(DEVICE), "raw.s2p")
    nc.write(network(F, DEVICE), "known.s2p")
    assert "PASS" in cli("verify c.nvcal raw.s2p --reference known.s2p").out
    assert "the terms were imported" in cli("apply c.nvcal raw.s2p -o out.s2p --uncertainty --repeatability 0.001").out
    assert worst(skrf.Network("out.s2p"), DEVICE) < 1e-12
    cli("export c.nvcal --terms 12 -o terms.csv")
    cli("report c.nvcal -o r.html")


def test_imported_terms_are_compared_with_solved_ones_both_ways(kit):
    bench, ours = solved(kit)
    terms = terms_of(bench)
    theirs = from_terms(terms, F, "a test")
    inverted = from_terms({k: -v if k[0] == "transmission_tracking" else v for k, v in terms.items()}, F, "a test")
    for first, second in ((ours, theirs), (theirs, ours)):
        assert max(curve.max() for curve in first.drift_from(second).curves.values()) < 1e-10
    assert (
        codes(ours.compared_with(inverted), "error") == codes(inverted.compared_with(ours), "error") == {"root-changed"}
    )


def test_a_power_reading_is_stored_with_imported_terms(tmp_path):
    bench = Bench(F)
    sensor = bench.waves(np.zeros((len(F), 1, 1)), [1])
    from_terms(terms_of(bench), F, "a test").with_power(sensor, 1e-3).save(tmp_path / "c.nvcal")
    assert nc.load(tmp_path / "c.nvcal").power(sensor, 1).incident == pytest.approx(1e-3)
