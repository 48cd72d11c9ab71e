from dataclasses import replace

import _trials as trials
import numpy as np
import pytest
from _synthetic import REFLECTS, Bench, definition, gaussian, line, two_port

import nvna_cal as nc
from nvna_cal.kits.circuit import Circuit
from nvna_cal.kits.kit import Standard
from tests.helpers import F, codes, named_points, solved

THRU = line(F, 80e-12, 0.1, (0.02, 0.01))


@pytest.fixture
def bench():
    return Bench(F, noise=1e-5)


def suspects(cal, code):
    return {suspect for finding in cal.findings if finding.code == code for suspect in finding.suspects}


def swapped(reflects, ports, first="open", second="short"):
    return {p: m | ({first: m[second], second: m[first]} if p in ports else {}) for p, m in reflects.items()}


@pytest.mark.parametrize("kind", [kind for kind in trials.CLEAN if kind != "narrow band"])
@pytest.mark.parametrize("port", [1, 2])
def test_every_wrong_order_or_repeat_on_one_port_is_caught(kind, port):
    bench = trials.clean_bench(kind, port)
    assert [order for order in trials.wrong_orders() if not trials.caught(*bench, port, order)] == []


@pytest.mark.parametrize("kind", trials.CLEAN)
def test_clean_benches_give_no_errors(kind):
    assert not any(trials.clean(kind, seed)["error"] for seed in range(50))


def test_the_previous_standard_is_named(kit, bench):
    reflects = bench.reflects(kit)
    reflects[2]["open"] = bench.waves(definition(kit, "short", F), [2])
    cal = nc.solr(kit, reflects, bench.waves(THRU))
    assert suspects(cal, "same-standard") == {(2, "open"), (2, "short")}
    assert codes(cal, "error") == {"same-standard"}


def test_the_same_file_twice_has_no_solution_and_is_named(kit, bench):
    reflects = bench.reflects(kit)
    reflects[1]["load"] = reflects[1]["open"]
    with pytest.raises(nc.SolveError, match="Port 1: the load reads like the open"):
        nc.solr(kit, reflects, bench.waves(THRU))


@pytest.mark.parametrize("missing", ["short", "load"])
def test_a_standard_on_the_wrong_port_leaves_this_one_bare(kit, bench, missing):
    reflects = bench.reflects(kit)
    reflects[1][missing] = bench.waves(np.ones((len(F), 1, 1)), [1])
    assert not nc.solr(kit, reflects, bench.waves(THRU)).ok


def test_the_load_mixed_up_with_a_reflect(kit, bench):
    cal = nc.solr(kit, swapped(bench.reflects(kit), [1], "load", "open"), bench.waves(THRU))
    assert codes(cal, "error") == {"port-match"}
    assert suspects(cal, "port-match") == {(1, "open"), (1, "load")}


@pytest.mark.parametrize("method", ["solr", "solr with delay", "solt"])
def test_open_and_short_swapped_on_one_port(kit, bench, method):
    reflects = swapped(bench.reflects(kit), [2])
    if method == "solt":
        cal = nc.solt(kit, reflects, bench.waves(line(F, 0)))
    else:
        cal = nc.solr(kit, reflects, bench.waves(THRU), thru_delay=80e-12 if "delay" in method else None)
    assert codes(cal, "error") == {"open-short-swapped"}


def test_a_swap_on_both_ports_needs_an_earlier_calibration(kit, bench):
    earlier = nc.solr(kit, bench.reflects(kit), bench.waves(THRU))
    cal = nc.solr(kit, swapped(bench.reflects(kit), [1, 2]), bench.waves(THRU))
    assert cal.ok
    assert codes(cal.compared_with(earlier), "error") == {"open-short-swapped"}


def test_drift_is_measured(kit, bench):
    earlier = nc.solr(kit, bench.reflects(kit), bench.waves(THRU))
    assert "drift" in codes(nc.solr(kit, bench.reflects(kit), bench.waves(THRU)).compared_with(earlier), "info")
    bench.inward[:, 0] *= np.exp(0.05j)
    cal = nc.solr(kit, bench.reflects(kit), bench.waves(THRU))
    assert codes(cal.compared_with(earlier), "warning") == {"drift"}
    assert np.median(cal.drift_from(earlier).curves["Port 1 short"]) == pytest.approx(0.05, rel=0.25)
    assert cal.drift_from(earlier).curves["Port 2 short"].max() < 1e-3


def test_another_root_than_last_time_is_an_error(kit, bench):
    earlier = nc.solr(kit, bench.reflects(kit), bench.waves(THRU * [[1, -1], [-1, 1]]))
    assert codes(nc.solr(kit, bench.reflects(kit), bench.waves(THRU)).compared_with(earlier), "error") == {
        "root-changed"
    }


def test_calibrations_with_nothing_in_common_cannot_be_compared(kit):
    with pytest.raises(nc.InputError, match="shares no port or no frequency"):
        solved(kit)[1].compared_with(solved(kit, F + 25e9)[1])


@pytest.mark.parametrize(
    ("thru", "severity", "code"),
    [
        (two_port(np.ones(len(F)), 0, 0, 1), "error", "thru-not-connected"),
        (THRU * 1.5, "error", "thru-active"),
        (line(F, 80e-12, 30), "warning", "thru-lossy"),
    ],
)
def test_a_thru_that_cannot_be_right(kit, bench, thru, severity, code):
    assert codes(nc.solr(kit, bench.reflects(kit), bench.waves(thru)), severity) == {code}


def test_a_loose_connection_shows_in_repeats(kit, bench):
    """Field report: one standard with twisted contact fingers."""
    reflects = {1: {name: [bench.waves(definition(kit, name, F), [1]) for _ in range(4)] for name in REFLECTS}}
    assert not codes(nc.sol(kit, reflects), "warning")
    reflects[1]["load"] = [
        bench.waves(definition(kit, "load", F) + 0.004 * gaussian(bench.random, 1), [1]) for _ in range(4)
    ]
    assert suspects(nc.sol(kit, reflects), "unstable") == {(1, "load")}


def test_standards_that_come_too_close_are_given_with_their_frequencies(kit, bench):
    offset = replace(kit, standards=(*kit.standards[:2], Standard("offset", Circuit("short", delay=72.5e-12))))
    cal = nc.sol(offset, bench.reflects(offset, [1], names=("short", "open", "offset")))
    # 50 ps longer than the short: it meets the open at 5 GHz and the short at 10 GHz.
    assert named_points(cal, "ill-conditioned")[np.abs(F - 5.075e9).argmin()]
    assert cal.ok


def test_a_fourth_reflect_shows_a_wrong_definition(kit, bench):
    real, stated = (
        replace(kit, standards=(*kit.standards, Standard("offset", Circuit("short", delay=t))))
        for t in (70e-12, 80e-12)
    )
    reflects = bench.reflects(real, [1], names=(*REFLECTS, "offset"))
    assert [(each.severity, each.code) for each in nc.sol(real, reflects).findings] == [("info", "standards-agree")]
    assert codes(nc.sol(stated, reflects), "error") == {"standards-disagree"}


@pytest.mark.parametrize("fault", ["missing", "swapped", "noise"])
def test_wrong_switch_terms(kit, bench, fault):
    """Field reports: raw data that lacked switch correction."""
    forward, reverse = bench.switch_terms()
    terms = {"missing": "none", "swapped": (reverse, forward), "noise": (20 * forward.s, 20 * reverse.s)}[fault]
    cal = nc.solr(kit, bench.reflects(kit, raw=True), bench.raw(THRU), terms)
    assert codes(cal, "error") == {f"switch-terms-{fault}"}


def test_a_kit_whose_load_is_wrong_makes_the_thru_active(kit, bench):
    wrong = replace(kit, standards=(*kit.standards[:2], Standard("load", Circuit("load", resistance=75.0))))
    assert codes(nc.solr(wrong, bench.reflects(kit), bench.waves(THRU)), "error") == {"thru-active"}


def test_a_column_that_was_never_measured_is_not_a_load(kit, bench):
    reflects = bench.reflects(kit, [1], raw=True)
    reflects[1]["load"].s[:] = 0
    assert codes(nc.sol(kit, reflects), "error") == {"filler"}
