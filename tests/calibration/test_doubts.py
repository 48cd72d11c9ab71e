"""A doubt stays with the readings that it blames, until they are taken again or its test is passed."""

import json
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from _synthetic import network
from skrf.calibration import OnePort

import nvna_cal as nc
from nvna_cal.calibration import keeping
from nvna_cal.files.archive import container
from nvna_cal.run.blame import doubts_of
from nvna_cal.run.doubt import as_lines, doubts_in
from nvna_cal.sim import Simulator, devices
from tests.helpers import F, codes, connect, solved

SWEEP = nc.Sweep(1e8, 8e9, 21, 1e3, -10)
SWAP, FAILED = "open-short-swapped", "verification-failed"
WORN = {(1, "load"): "worn"}


def swapped(*ports):
    return {(port, asked): taken for port in ports for asked, taken in (("short", "open"), ("open", "short"))}


class Lab:
    """A simulated bench whose operator connects what `wrong` says in place of some standards."""

    def __init__(self, sim, vna, kit):
        self.sim, self.vna, self.kit = sim, vna, kit
        sim.bench.catalogue["worn"] = 1, lambda f: devices.load(f) + 0.09

    def connect(self, step, wrong):
        if step.kind == "thru":
            self.sim.connect("adapter", *step.ports)
            return
        for port, name in step.connections.items():
            self.sim.connect(dict(wrong).get((port, name), name), port)

    def calibrate(self, wrong=(), quit_at=None, **options):
        def operator(step):
            if step.number == quit_at:
                raise nc.RunStopped("Stopped.")
            self.connect(step, wrong)

        if "reuse" in options or "resume" in options:
            return nc.calibrate(self.vna, None, operator, **options)
        return nc.calibrate(self.vna, self.kit, operator, **{"sweep": SWEEP} | options)

    def verified(self, cal, ports=(1, 2), connected="dut", **limits):
        self.sim.connect(connected, *ports)
        known = network(cal.frequency, devices.device(len(ports))(cal.frequency))
        return cal.with_verification(cal.verify(nc.acquire(self.vna, cal, ports), known, ports, **limits))


@contextmanager
def a_lab(family="pnax"):
    with Simulator(family, noise=1e-6) as sim, connect(sim) as vna:
        yield Lab(sim, vna, nc.load_kit("85056A"))


@pytest.fixture
def lab(request, empty_folder):
    with a_lab(getattr(request, "param", "pnax")) as lab:
        yield lab


@cache
def _made_once(mistakes):
    with a_lab() as lab:
        return lab.calibrate(mistakes)


def earlier(wrong=()):
    """What `lab.calibrate(wrong)` gives on the PNA, for a test that only starts from it."""
    return replace(_made_once(tuple(dict(wrong).items())))  # a copy, since saving tells it its file


def faults_of(cal):
    return [finding for finding in cal.findings if finding.severity != "info"]


def errors_in(path):
    return codes(nc.load(path), "error")


@pytest.mark.parametrize("how", ["", "--method sol", "--ports 1", "--ports 2", "--kit 85052D", "--thru-delay 80ps"])
def test_an_error_that_the_thru_found_stays_in_every_new_solution(cli, how):
    earlier(swapped(1)).save("a.nvcal")
    cli(f"solve a.nvcal {how} -o b.nvcal", code=3)
    cli("solve b.nvcal -o c.nvcal", code=3)
    assert [finding.code for finding in nc.load("c.nvcal").findings if finding.severity == "error"] == [SWAP]


def test_the_same_test_clears_what_the_plan_caused(lab, cli):
    lab.calibrate(method="solt", thru_definition="flush", path="a.nvcal")
    assert errors_in("a.nvcal") == {"thru-differs"}
    cli("solve a.nvcal --method sol -o b.nvcal", code=3)  # a bad reflect would spoil the thru just so
    cli("solve a.nvcal --method solr -o a.nvcal --overwrite")
    assert not doubts_of(nc.load("a.nvcal").origin)
    cli("solve a.nvcal --method sol -o c.nvcal")


def test_a_wrong_kit_in_between_does_not_hide_a_doubt(lab, cli):
    earlier(swapped(1)).save("a.nvcal")
    cal = nc.load("a.nvcal")
    short, load = (next(each for each in lab.kit.standards if each.name == name) for name in ("short", "load"))
    others = [each for each in lab.kit.standards if each.name not in ("short", "load")]
    mixed = replace(lab.kit, standards=(replace(short, name="load"), replace(load, name="short"), *others))
    run = replace(cal.run, plan=replace(cal.run.plan, kits=replace(cal.run.kits, kits={1: mixed, 2: mixed})))
    replace(cal, run=run).save("mixed.nvcal")
    cli("solve mixed.nvcal -o b.nvcal", code=3)
    assert "port-match" in errors_in("b.nvcal")
    cli("solve b.nvcal --kit 85056A --method sol -o c.nvcal", code=3)
    assert errors_in("c.nvcal") == {SWAP}


def test_taking_the_readings_again_clears_an_error_of_the_thru(lab):
    bad = earlier(swapped(1))
    assert codes(lab.calibrate(reuse=bad, redo=[2]), "error") == {SWAP}
    assert lab.calibrate(reuse=bad, redo=[1]).ok


def test_a_failed_verification_is_an_error_everywhere(lab, cli):
    failed = lab.verified(earlier(WORN))
    assert (failed.ok, failed.verdict.severity, codes(failed, "error")) == (False, "error", {FAILED})
    failed.save("a.nvcal")
    shown = json.loads(cli("show a.nvcal --json").out)
    assert (shown["ok"], shown["verdict"]) == (False, failed.verdict.sentence)
    for command in (
        "solve a.nvcal --kit 85052D",
        "solve a.nvcal --method sol",
        "solve a.nvcal --ports 1",
        "deembed a.nvcal --extend 1=12ps",
    ):
        cli(f"{command} -o b.nvcal --overwrite", code=3)
        assert errors_in("b.nvcal") == {FAILED}
    assert codes(nc.from_skrf(failed.to_skrf()), "error") == {FAILED}


def test_a_failed_verification_goes_with_the_bad_reading_and_no_other(lab):
    failed = lab.verified(earlier(WORN))
    failed.save("a.nvcal")
    for redo in ([2], [(1, 2)]):
        assert codes(lab.calibrate(reuse="a.nvcal", redo=redo), "error") == {FAILED}
    assert not lab.calibrate(WORN, reuse="a.nvcal", redo=[1]).ok
    assert lab.calibrate(reuse="a.nvcal", redo=[1], path="a.nvcal", overwrite=True).ok
    assert nc.load("a.nvcal").ok


def test_taking_the_bad_reading_again_clears_a_failure_at_former_planes(lab):
    moved = lab.verified(earlier(WORN)).extend({1: 30e-12})
    assert not lab.calibrate(reuse=moved, redo=[2]).ok
    assert not faults_of(lab.calibrate(reuse=moved, redo=[1]))


def test_a_failure_that_stays_does_not_bring_back_a_warning_that_is_cured(lab):
    failed = lab.verified(earlier(WORN), tolerance=1e-9)
    assert codes(failed, "warning")
    assert [each.code for each in faults_of(lab.calibrate(reuse=failed, redo=[1], path="a.nvcal"))] == [FAILED]


@pytest.mark.parametrize(("redo", "is_cured"), [(1, True), (2, False)])
@pytest.mark.parametrize("path", ["a.nvcal", "b.nvcal", None])
def test_a_failure_that_is_recorded_during_a_reuse_counts_like_an_earlier_one(lab, path, redo, is_cured):
    earlier(WORN).save("a.nvcal")
    failed = lab.verified(nc.load("a.nvcal"))

    def operator(step):
        failed.save("a.nvcal", overwrite=True)
        lab.connect(step, {})

    cal = nc.calibrate(lab.vna, None, operator, reuse="a.nvcal", redo=[redo], path=path, overwrite=bool(path))
    assert cal.ok == is_cured
    assert path is None or nc.load(path).ok == is_cured


@pytest.mark.parametrize(
    "use", ["deembed good.nvcal --fixture 1=line.s2p", "solve good.nvcal --method solt --thru-definition line.s2p"]
)
def test_a_two_port_that_a_failed_calibration_measured_passes_the_doubt_on(lab, cli, use):
    good = lab.calibrate(path="good.nvcal")
    failed = lab.verified(good, tolerance=1e-9)
    lab.sim.connect("adapter", 1, 2)
    raw = nc.acquire(lab.vna, good)
    nc.write(failed.correct(raw), "line.s2p")
    cli(f"{use} -o a.nvcal", code=3)
    cli("solve a.nvcal -o b.nvcal", code=3)
    assert errors_in("b.nvcal") == {"earlier-calibration"}
    cli("export b.nvcal --readings raw", code=3)
    (exported,) = Path("raw").glob("*.s2p")
    cli(f"{use.replace('line.s2p', exported.as_posix())} -o c.nvcal", code=3)
    nc.write(good.correct(raw), "line.s2p", overwrite=True)
    cli(f"{use} -o b.nvcal --overwrite")


def test_a_reference_that_a_failed_calibration_measured_is_a_reservation(lab):
    failed = lab.verified(lab.calibrate(), tolerance=1e-9)
    raw = nc.acquire(lab.vna, failed)
    with pytest.warns(nc.CalibrationWarning):
        result = lab.calibrate().verify(raw, failed.correct(raw))
    assert any(FAILED in remark for remark in result.remarks)


def test_a_one_port_verification_blames_its_own_port(lab, cli):
    lab.verified(earlier(WORN), ports=(1,)).save("a.nvcal")
    cli("solve a.nvcal --ports 2 -o b.nvcal")
    cli("solve a.nvcal --ports 1 -o c.nvcal", code=3)


@pytest.mark.parametrize("found_by", ["verifying", "comparing"])
def test_an_interrupted_reuse_keeps_the_doubt(lab, found_by):
    bad = lab.verified(earlier(WORN)) if found_by == "verifying" else lab.calibrate(swapped(1, 2), compare=earlier())
    with pytest.raises(nc.RunStopped):
        lab.calibrate(swapped(2), reuse=bad, redo=[2], quit_at=5, path="b.nvcal")
    lab.calibrate(swapped(2) if found_by == "comparing" else (), resume=True, path="b.nvcal")
    assert codes(bad, "error") <= errors_in("b.nvcal")


def test_resuming_takes_no_step_again_for_a_failed_verification(lab):
    lab.verified(earlier(WORN)).save("a.nvcal")
    assert codes(nc.calibrate(lab.vna, None, pytest.fail, resume=True, path="a.nvcal"), "error") == {FAILED}


@pytest.mark.parametrize(
    ("first", "second", "is_cleared"),
    [
        ({}, {}, True),
        ({}, {"tolerance": 0.01}, True),
        ({}, {"tolerance": 0.9}, False),
        ({}, {"tolerance_db": 3}, False),
        ({}, {"tolerance_deg": 30}, False),
        ({"tolerance": 0.01}, {}, False),
        ({"tolerance": 0.1}, {"tolerance": 0.1}, True),
    ],
)
def test_only_limits_as_tight_make_a_failure_good(lab, first, second, is_cleared):
    lab.verified(earlier(), connected="adapter", **first).save("a.nvcal")
    again = lab.verified(nc.load("a.nvcal"), **second)
    again.save("a.nvcal", overwrite=True)
    assert again.run.record.verifications[-1].passed
    assert again.ok == nc.load("a.nvcal").ok == is_cleared


@pytest.mark.parametrize(
    ("limits", "is_cleared"), [({}, True), ({"repeatability": 0.05}, False), ({"tolerance": 0.2}, False)]
)
def test_limits_from_the_uncertainties_are_as_tight_unless_they_were_widened(kit, tmp_path, limits, is_cleared):
    bench, cal = solved(kit)
    heading = "Freq, S[1,1]re, S[1,1]im, CV[1,1], CV[2,1], CV[1,2], CV[2,2]"
    (tmp_path / "known.csv").write_text("\n".join([heading, *(f"{hz},0.5,0,1e-6,0,0,4e-6" for hz in F)]))

    def verified(cal, reflection, **limits):
        raw = bench.waves(np.full((len(F), 1, 1), reflection), [1])
        return cal.with_verification(cal.verify(raw, tmp_path / "known.csv", 1, **limits))

    again = verified(verified(cal, 0.6), 0.5 + 0.001j, **limits)
    assert [each.passed for each in again.run.record.verifications] == [False, True]
    assert again.ok == is_cleared


def test_a_failure_from_the_wrong_kit_is_cleared_by_passing_with_the_right_one(lab, cli):
    earlier().save("a.nvcal")
    cli("solve a.nvcal --kit 85052D -o wrong.nvcal")
    lab.verified(nc.load("wrong.nvcal")).save("wrong.nvcal", overwrite=True)
    cli("solve wrong.nvcal --kit 85056A -o right.nvcal", code=3)
    lab.verified(nc.load("right.nvcal")).save("right.nvcal", overwrite=True)
    cli("solve right.nvcal --method sol -o sol.nvcal")


def test_a_wrong_sign_stays_an_error_until_the_two_agree(lab, cli):
    narrow = {"sweep": nc.Sweep(2.45e9, 2.45e9, 1, 1e3, -10), "witness": False}
    lab.calibrate(thru_delay=80e-12, path="good.nvcal", **narrow)
    lab.calibrate(thru_delay=280e-12, compare="good.nvcal", path="a.nvcal", **narrow)
    for how in ("", "--thru-delay 80ps", "--compare a.nvcal", "--compare good.nvcal"):
        cli(f"solve a.nvcal {how} -o b.nvcal --overwrite", code=3)
        assert errors_in("b.nvcal") == {"root-changed"}
    cli("solve a.nvcal --method sol -o sol.nvcal")
    cli("solve a.nvcal --thru-delay 80ps --compare good.nvcal -o a.nvcal --overwrite")
    assert nc.load("a.nvcal").ok


def test_a_comparison_clears_only_what_it_rules_out(lab):
    good, unchecked = earlier(), earlier(swapped(1, 2))
    bad = unchecked.compared_with(good)

    def blamed(cal):
        return {finding.ports for finding in cal.findings if finding.code == SWAP}

    assert blamed(bad) == {(1,), (2,)}
    for other in (bad, unchecked, good, lab.calibrate(ports=[2])):
        assert blamed(bad.compared_with(other)) == {(1,), (2,)}
    assert blamed(lab.calibrate(reuse=bad, redo=[(1, 2)], compare=lab.calibrate(ports=[3, 4]))) == {(1,), (2,)}
    # Here it was the earlier one that had the swap, and a third one agrees with ours on one port.
    assert blamed(good.compared_with(unchecked).compared_with(lab.calibrate(ports=[2]))) == {(1,)}


def test_a_copy_of_a_calibration_is_no_second_opinion(lab, cli):
    unchecked = lab.calibrate(swapped(1, 2), path="a.nvcal")
    cli("export a.nvcal --readings raw --touchstone")
    cli("solve raw --kit raw/kit.toml -o copy.nvcal")
    nc.push(lab.vna, unchecked, "copy")
    bad = unchecked.compared_with(earlier())
    for copy in (nc.load("copy.nvcal"), nc.pull(lab.vna, name="copy"), nc.from_skrf(unchecked.to_skrf())):
        assert SWAP in codes(bad.compared_with(copy), "error")


def test_a_comparison_says_what_it_left_out(lab):
    cal = lab.calibrate()
    assert [each.ports for each in cal.compared_with(lab.calibrate()).findings if each.code == "drift"] == [
        (1,), (2,), (1, 2)
    ]  # fmt: skip
    partly = cal.compared_with(lab.calibrate(ports=[2]))
    assert [each.ports for each in partly.findings if each.code == "drift"] == [(2,), ()]


@pytest.mark.parametrize("ports", [(1,), (1, 2)], ids=["of the thru", "of the comparison"])
def test_quitting_at_an_error_keeps_it(lab, cli, ports):
    class Quitter(nc.Operator):
        def connect(self, step):
            lab.connect(step, swapped(*ports))

        def review(self, run, step, findings):
            if findings:
                raise nc.RunStopped("Stopped.")

    good = earlier()
    with pytest.raises(nc.RunStopped):
        nc.calibrate(lab.vna, lab.kit, Quitter(), sweep=SWEEP, compare=good if 2 in ports else None, path="a.nvcal")
    cli("solve a.nvcal --method sol -o b.nvcal", code=3)
    assert errors_in("b.nvcal") == {SWAP}


def test_a_failure_that_another_program_recorded_stays_with_a_new_solution(lab):
    earlier(WORN).save("a.nvcal")
    stale = nc.load("a.nvcal").extend({1: 1e-12})
    lab.verified(nc.load("a.nvcal")).save("a.nvcal", overwrite=True)
    stale.save("b.nvcal")
    assert errors_in("b.nvcal") == {FAILED}


@pytest.mark.parametrize("form", ["", "--touchstone"])
def test_exported_readings_hold_their_doubts(lab, cli, form):
    overdue = {"equipment": [{"name": "câble", "due": "2001-01-01"}]}
    bad = lab.verified(lab.calibrate(swapped(1, 2), compare=earlier(), averages=2, record=overdue))
    bad.save("a.nvcal")
    command = cli(f"export a.nvcal --readings raw {form}", code=3).out.splitlines()[-1].removeprefix("nvna-cal ")
    cli(command, code=3)
    again = nc.load("again.nvcal")
    assert set(faults_of(again)) == set(faults_of(bad))
    assert {finding.code for finding in faults_of(bad)} == {SWAP, FAILED, "overdue"}

    suffix = ".s1p" if form else ".w1p"
    read = {name: nc.read(f"raw/{name}_p1_01{suffix}") for name in ("short", "open", "load")}
    assert codes(nc.sol(lab.kit, {1: read}), "error") == {SWAP, FAILED}
    repaired = nc.sol(lab.kit, {1: read | {"short": read["open"], "open": read["short"]}})
    assert codes(repaired, "error") == {FAILED}


def failure_of(bench, cal):
    return cal.verify(bench.waves(cal.thru.s), network(F, cal.thru.s / 2))


def test_a_result_holds_the_failure_that_was_recorded_after_loading(kit, tmp_path, monkeypatch):
    bench, made = solved(kit)
    path, raw = tmp_path / "a.nvcal", bench.waves(made.thru.s)
    made.save(path)
    cal = nc.load(path)
    moved, loads, load = cal.extend({1: 1e-12}), [], container.load
    monkeypatch.setattr(container, "load", lambda path: loads.append(path) or load(path))
    assert FAILED not in cal.correct(raw).comments and not loads

    made.with_verification(failure_of(bench, made)).save(path, overwrite=True)
    loads.clear()
    with pytest.warns(nc.CalibrationWarning) as caught:
        assert FAILED in cal.correct(raw).comments
        path.rename(tmp_path / "gone.nvcal")
        assert codes(cal.correct_waves(raw).origin, "error") == {FAILED}
        (tmp_path / "gone.nvcal").rename(path)
        assert not nc.from_skrf(cal.to_skrf()).ok
        assert len(loads) == 1
        assert FAILED in moved.correct(raw).comments
    assert {each.message.finding.code for each in caught} == {FAILED}


def test_a_saved_copy_has_its_own_history(kit, tmp_path):
    bench, cal = solved(kit)
    cal.save(tmp_path / "a.nvcal")
    nc.load(tmp_path / "a.nvcal").with_verification(failure_of(bench, cal)).save(tmp_path / "a.nvcal", overwrite=True)
    assert FAILED not in cal.correct(bench.waves(cal.thru.s)).comments
    cal.save(tmp_path / "b.nvcal")
    assert not errors_in(tmp_path / "b.nvcal")


def test_a_file_that_is_replaced_is_read_once_and_keeps_its_failure(kit, tmp_path, monkeypatch):
    bench, cal = solved(kit)
    cal.with_verification(failure_of(bench, cal)).save(tmp_path / "a.nvcal")
    loads, load = [], container.load
    monkeypatch.setattr(container, "load", lambda path: loads.append(path) or load(path))
    assert codes(keeping.save_as(cal, tmp_path / "a.nvcal", overwrite=True), "error") == {FAILED}
    assert len(loads) == 1


def test_a_port_that_is_solved_alone_says_that_a_swap_would_not_show(lab, cli):
    lab.calibrate(swapped(1) | {(2, "short"): "open"}, path="a.nvcal")
    assert [(each.code, each.ports) for each in faults_of(nc.load("a.nvcal"))] == [("same-standard", (2,))]
    cli("solve a.nvcal --ports 1 -o b.nvcal")
    assert "order-untested" in codes(nc.load("b.nvcal"), "info")


@pytest.mark.filterwarnings("ignore:This calibration was solved from files")
def test_exported_readings_are_cleared_like_any_others(lab, cli):
    lab.verified(earlier(), connected="adapter").save("a.nvcal")
    cli("export a.nvcal --readings raw", code=3)
    cli("solve raw --kit 85056A -o b.nvcal", code=3)
    lab.verified(nc.load("b.nvcal")).save("b.nvcal", overwrite=True)
    cli("export b.nvcal --readings raw --overwrite")
    cli("solve raw --kit 85056A -o c.nvcal")


def test_terms_come_back_from_scikit_rf_with_their_bench(lab):
    cal = earlier()
    back = nc.from_skrf(cal.to_skrf())
    assert back.origin.record.files_instrument == lab.vna.identity
    assert back.origin.record.files_hardware["receiver attenuator of port 2"] == "0 dB"
    second_tier = replace(cal, run=replace(cal.run, record=replace(cal.run.record, correction="S11:SOLT1(ON)")))
    assert nc.from_skrf(second_tier.to_skrf()).origin.record.correction == "S11:SOLT1(ON)"


def test_an_error_of_somebody_elses_stays_too(cli):
    cal = earlier()
    replace(cal, findings=(nc.Finding("error", "cracked", "The fixture is cracked."), *cal.findings)).save("a.nvcal")
    cli("solve a.nvcal --method sol -o b.nvcal", code=3)
    assert errors_in("b.nvcal") == {"cracked"}


@pytest.mark.parametrize("lab", ["pnax", "zna", "znb", "zva"], indirect=True)
@pytest.mark.parametrize("channel", [None, 1])
def test_a_forced_push_and_a_pull_keep_the_doubts(lab, channel):
    lab.vna.write("SENS1:SWE:POIN 21")
    bad = lab.verified(lab.calibrate(swapped(1), sweep=None, witness=False))
    assert "push-without-doubts" not in [
        each.code for each in nc.push(lab.vna, bad, "bad", channel=channel, force=True)
    ]
    pulled = nc.pull(lab.vna, "bad")
    assert codes(pulled, "error") == {SWAP, FAILED}
    with pytest.raises(nc.InputError, match="Not pushed"):
        nc.push(lab.vna, pulled, "again")
    nc.push(lab.vna, lab.calibrate(sweep=None, witness=False), "bad", channel=channel, overwrite=True)
    replaced = nc.pull(lab.vna, "bad")
    assert replaced.ok
    assert "pull-history" in codes(replaced, "info")


@pytest.mark.parametrize("lab", ["pnax", "znb"], indirect=True)
def test_a_pulled_failure_is_made_good_like_any_other(lab):
    failed = lab.verified(lab.calibrate(), connected="adapter")
    nc.push(lab.vna, failed, "a", force=True)
    nc.pull(lab.vna, "a").save("a.nvcal")
    assert not lab.verified(nc.load("a.nvcal"), tolerance=0.5).ok
    assert lab.verified(nc.load("a.nvcal")).ok
    nc.push(lab.vna, lab.verified(failed), "a", overwrite=True)  # the same terms, with nothing against them
    assert nc.pull(lab.vna, "a").ok


def test_a_pull_takes_no_note_that_is_about_other_terms(lab):
    nc.push(lab.vna, earlier(swapped(1)), "a", force=True)
    for values in lab.sim.instrument.cal_sets["a"].terms.values():  # as the analyser's wizard would
        values *= 1.01
    assert nc.pull(lab.vna, "a").ok


def test_a_push_says_when_the_analyser_does_not_take_the_doubts(lab, monkeypatch):
    bad, execute = earlier(swapped(1)), lab.sim.instrument.after

    def cut_short(*arguments):
        for cal_set in lab.sim.instrument.cal_sets.values():
            cal_set.description = cal_set.description[:72]
        return execute(*arguments)

    monkeypatch.setattr(lab.sim.instrument, "after", cut_short)
    pushed = nc.push(lab.vna, bad, "a", force=True)
    assert ("warning", "push-without-doubts") in [(each.severity, each.code) for each in pushed]
    assert codes(nc.pull(lab.vna, "a"), "error") == {SWAP}  # from what is left of the note


def test_doubts_survive_as_text(lab):
    doubts = doubts_of(lab.verified(earlier(swapped(1))).origin)
    again = doubts_in("\n".join(f"! {line}" for line in as_lines(doubts)))
    assert [(each.finding, each.finding.ports, each.check, each.trial, each.key) for each in again] == [
        (each.finding, each.finding.ports, each.check, each.trial, each.key) for each in doubts
    ]
    spoilt = doubts_in('Doubt: error drift {"ports":"x"} Doubt: warning noisy {"check":"NEW"} Doubt: error filler [1')
    assert [each.finding.code for each in spoilt] == ["drift", "noisy", "filler"]


@pytest.mark.parametrize(
    ("test", "code"),
    [("verify {} dut.w2p --reference dut.s2p", FAILED), ("solve {0} --compare old.nvcal -o {0}", "drift")],
)
def test_a_pass_with_another_kit_does_not_clear_the_terms_that_failed(lab, cli, test, code):
    earlier().save("good.nvcal")
    lab.calibrate(path="old.nvcal")
    lab.sim.connect("dut", 1, 2)
    nc.write(nc.acquire(lab.vna, earlier())[0], "dut.w2p")
    nc.write(network(earlier().frequency, devices.device(2)(earlier().frequency)), "dut.s2p")
    cli("solve good.nvcal --kit 85052D -o wrong.nvcal")
    cli(test.format("wrong.nvcal") + " --overwrite", code=3 if code == FAILED else 0)
    cli("solve wrong.nvcal --kit 85056A -o right.nvcal", code=3 if code == FAILED else 0)
    cli(test.format("right.nvcal") + " --overwrite")
    assert not faults_of(nc.load("right.nvcal"))
    if code == FAILED:
        cli("solve right.nvcal --kit 85052D -o wrong.nvcal --overwrite", code=3)
    nc.load("wrong.nvcal").save("right.nvcal", overwrite=True)
    assert code in {finding.code for finding in faults_of(nc.load("right.nvcal"))}


def test_terms_come_back_from_scikit_rf_on_their_own_ports(lab):
    cal = lab.calibrate(ports=(2, 3))
    lab.sim.connect("dut", 2)
    raw = nc.acquire(lab.vna, cal, 2)
    back = nc.from_skrf(cal.to_skrf())
    assert back.ports == (2, 3)
    assert np.abs(back.correct(raw).s - devices.device(1)(cal.frequency)).max() < 1e-3
    assert nc.from_skrf(cal.to_skrf(), ports=[1, 2]).ports == (1, 2)


@pytest.mark.parametrize("ports", [(2, 1), (3, 4)])
def test_raw_s_parameters_that_were_taken_on_other_ports_get_a_warning(lab, ports):
    lab.sim.connect("dut", *ports)
    with nc.measuring(lab.vna, sweep=SWEEP, ports=ports) as m:
        raw = nc.raw_network(m.acquire())
    with pytest.warns(nc.CalibrationWarning) as caught:
        earlier().correct(raw)
    assert "other-ports" in {each.message.finding.code for each in caught}
    if ports == (2, 1):
        assert np.abs(earlier().correct(raw, ports).s - devices.device(2)(raw.f)).max() < 1e-3
        earlier().correct(raw.flipped(), (1, 2))


def test_exported_readings_keep_their_doubts_when_scikit_rf_solves_them(lab, cli):
    lab.verified(earlier(WORN)).save("a.nvcal")
    cli("export a.nvcal --readings raw", code=3)
    measured = [nc.raw_network(nc.read(f"raw/{name}_p1.w1p")) for name in ("short", "open", "load")]
    ideals = [network(measured[0].f, np.full((SWEEP.points, 1, 1), g + 0j)) for g in (-1, 1, 0)]
    assert codes(nc.from_skrf(OnePort(measured, ideals)), "error") == {FAILED}


@pytest.mark.filterwarnings("ignore::nvna_cal.CalibrationWarning")
def test_a_kit_that_a_failed_calibration_has_measured_brings_its_error(lab, cli):
    failed = lab.verified(earlier(WORN))
    Path("kit").mkdir()
    for name in ("short", "open", "load"):
        lab.sim.connect(name, 1)
        nc.write(failed.correct(nc.acquire(lab.vna, failed, 1)), f"kit/{name}.s1p")
    earlier().save("a.nvcal")
    cli("solve a.nvcal --kit kit -o b.nvcal", code=3)
    assert "earlier-calibration" in errors_in("b.nvcal")
    cli("kits kit -o kit.toml")
    cli("solve a.nvcal --kit kit.toml -o c.nvcal", code=3)
    cli("export b.nvcal --readings raw", code=3)
    cli("solve raw --kit raw/kit.toml -o d.nvcal", code=3)
    assert "earlier-calibration" in errors_in("c.nvcal") & errors_in("d.nvcal")


@pytest.mark.parametrize(
    ("severity", "code", "witness", "expected"),
    [
        ("error", FAILED, False, {"root-unconfirmed"}),
        ("error", FAILED, True, set()),
        ("warning", "root-undecided", False, {"root-unconfirmed"}),
        ("warning", "kit-overdue", False, set()),
    ],
)
def test_an_estimate_cannot_settle_a_sign_that_its_calibration_left_open(lab, cli, severity, code, witness, expected):
    cal = lab.calibrate(sweep=nc.Sweep(6e9, 6e9, 1, 1e3, -10), witness=witness, thru_delay=80e-12, path="a.nvcal")
    nc.write(replace(cal, findings=(nc.Finding(severity, code, "In doubt."),)).thru, "estimate.s2p")
    cli("solve a.nvcal --thru-estimate estimate.s2p -o b.nvcal")
    assert codes(nc.load("b.nvcal"), "warning") == expected


NARROW = {"sweep": nc.Sweep(10e9, 10.1e9, 5, 1e3, -10), "witness": False}


def with_other_sign(cal, *findings):
    """The thru of `cal` with the wrong sign, as a calibration with these `findings` would have measured it."""
    thru = replace(cal, findings=findings).thru.copy()
    thru.s = thru.s * [[1, -1], [-1, 1]]
    return thru


def test_a_doubt_of_the_sign_outlasts_a_further_calibration(lab):
    unsure = with_other_sign(lab.calibrate(**NARROW, thru_delay=80e-12), nc.Finding("warning", "root-undecided", "?"))
    solt = lab.calibrate(**NARROW, method="solt", thru_definition=unsure)
    estimate = solt.correct(solt.run.thrus[1, 2].mean)
    assert codes(lab.calibrate(**NARROW, thru_estimate=estimate), "warning") == {"root-unconfirmed"}


def test_a_kits_thru_gives_no_sign_that_its_calibration_left_open(lab, cli):
    good = lab.calibrate(**NARROW, thru_delay=80e-12)
    nc.write(with_other_sign(good, nc.Finding("warning", "root-undecided", "?")), "adapter.s2p")
    cli("kits 85056A -o kit.toml")
    with Path("kit.toml").open("a") as file:
        file.write('[[standard]]\ntype = "thru"\nname = "adapter"\nfile = "adapter.s2p"\n')
    lab.kit = nc.load_kit("kit.toml")
    assert codes(lab.calibrate(**NARROW), "warning") == {"root-undecided"}
    np.testing.assert_allclose(lab.calibrate(**NARROW, thru_delay=80e-12).thru.s, good.thru.s, atol=1e-3)


@pytest.mark.parametrize("redo", [[2], [(1, 2)]])
def test_a_retaken_thru_does_not_keep_the_estimate_that_a_comparison_has_disputed(lab, redo):
    good = lab.calibrate(**NARROW, thru_delay=80e-12)
    wrong = lab.calibrate(**NARROW, thru_estimate=with_other_sign(good)).compared_with(good)
    assert codes(wrong, "error") == {"root-changed"}
    assert codes(lab.calibrate(reuse=wrong, redo=redo), "warning") == {"root-undecided"}
    cured = lab.calibrate(reuse=wrong, redo=redo, thru_delay=80e-12)
    assert not faults_of(cured)
    np.testing.assert_allclose(cured.thru.s, good.thru.s, atol=1e-3)


def test_a_guessed_sign_is_no_second_opinion(lab):
    guessed = lab.calibrate(**NARROW)
    assert codes(guessed, "warning") == {"root-undecided"}
    ours, sure = (lab.calibrate(**NARROW, thru_delay=80e-12) for _ in range(2))
    disputed = ours.compared_with(lab.calibrate(**NARROW, thru_estimate=with_other_sign(ours)))
    assert codes(disputed.compared_with(guessed), "error") == {"root-changed"}
    assert disputed.compared_with(sure).ok
