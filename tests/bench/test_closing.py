"""The closing sweep, the later check, the cross-check and the calibration's age."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from _synthetic import Bench, line

import nvna_cal as nc
from nvna_cal.bench.operator import SimulatedOperator
from nvna_cal.calibration.calibration import solve_run
from nvna_cal.checks.recheck import cable_changes
from nvna_cal.sim import Simulator, devices
from tests.bench.person import Person, is_right
from tests.helpers import F, calibration_for, codes, faults, send, solved

WIDE = nc.Sweep(0.1e9, 40e9, 21, 1e3, -12)
HIGH = nc.Sweep(38e9, 40e9, 5, 1e3, -12)
DEGREE = 1 / 360 / 40e9  # seconds one way


class Closer(Person):
    """Turns the cable of port 2 before the thru, and leaves something on for the first sweeps that should be empty."""

    def __init__(self, sim, degrees=0, opening=(), closing=(), **keywords):
        super().__init__(sim, **keywords)
        self.degrees, self.left_on = degrees, {"opening": list(opening), "closing": list(closing)}
        self.asked = []

    def connect(self, step):
        if step.kind == "thru" and self.degrees:
            self.sim.move_cable(2, self.degrees * DEGREE)
        super().connect(step)

    def empty(self, ports, when):
        self.asked.append(when)
        for port in ports:
            self.sim.connect("nothing", port)
        if self.left_on[when]:
            self.sim.connect(*self.left_on[when].pop())
        return True

    def empty_ports(self, ports):
        return self.empty(ports, "opening")

    def empty_ports_again(self, ports):
        return self.empty(ports, "closing")


def moved_ports(cal):
    return [finding.ports for finding in cal.findings if finding.code == "cable-moved"]


@pytest.mark.parametrize("sweep", [WIDE, HIGH], ids=["wide", "high"])
@pytest.mark.parametrize(("degrees", "moved"), [(1.9, []), (-4, [(2,)])])
def test_the_closing_sweep_measures_a_turn_and_reports_one_of_four_degrees(sim, vna, kit, sweep, degrees, moved):
    cal = nc.calibrate(vna, kit, Closer(sim, degrees), sweep=sweep)
    assert moved_ports(cal) == moved
    changes = cable_changes(cal.origin)
    assert [changes[1][0] / DEGREE, changes[2][0] / DEGREE] == pytest.approx([0, degrees], abs=0.1)


def test_a_high_band_without_the_witness_says_that_it_was_not_tested(sim, vna, kit):
    cal = nc.calibrate(vna, kit, Closer(sim, 10), sweep=HIGH, witness=False)
    assert "cable-untested" in codes(cal, "info")
    assert "cable-steady" not in codes(cal, "info")


def test_an_older_operator_meets_no_closing_sweep_unless_shorts_are_requested(sim, vna, kit):
    person = Person(sim)
    assert nc.calibrate(vna, kit, person, sweep=WIDE).run.readings.closing == {}
    assert len(person.steps) == 7
    cal = nc.calibrate(vna, kit, Closer(sim, 4), sweep=HIGH, witness=False, closing_short=True)
    assert set(cal.run.readings.closing) == {(1, "short"), (2, "short")}
    assert moved_ports(cal) == [(2,)]


def test_ports_that_cannot_be_left_empty_are_closed_and_checked_with_their_short(sim, vna, kit):
    cal = nc.calibrate(vna, replace(kit, medium="on-wafer"), sweep=HIGH)
    assert set(cal.run.readings.closing) == {(1, "short"), (2, "short")}
    sim.move_cable(1, 4 * DEGREE)
    assert nc.check(vna, cal).failed_ports == (1,)


def test_the_doubt_stays_with_the_port_until_it_is_taken_again(sim, vna, kit, tmp_path):
    path = tmp_path / "a.nvcal"
    nc.calibrate(vna, kit, Closer(sim, 6), sweep=WIDE, path=path)
    assert moved_ports(solve_run(nc.load(path).run).extend({1: 1e-12})) == [(2,)]
    assert moved_ports(nc.calibrate(vna, None, Person(sim), reuse=path, redo=[1])) == [(2,)]
    assert not faults(nc.calibrate(vna, None, Closer(sim), reuse=path, redo=[2]))


def test_retaking_one_standard_of_a_moved_port_takes_all_of_it_again(sim, vna, kit):
    person = Closer(sim, 6, answers=[nc.Retake(4)])
    cal = nc.calibrate(vna, kit, person, sweep=WIDE)
    assert [step.number for step in person.steps[7:]] == [4, 5, 6, 7]
    assert is_right(cal)
    assert not faults(cal)


def test_laying_the_cable_back_does_not_clear_standards_that_were_taken_meanwhile(sim, vna, kit):
    class Mover(Closer):
        def connect(self, step):
            if step.connections == {2: "open"}:
                sim.move_cable(2, 8 * DEGREE)
            super().connect(step)

    cal = nc.calibrate(vna, kit, Mover(sim), sweep=WIDE)
    sim.move_cable(2, 0)
    again = nc.calibrate(vna, None, Closer(sim), reuse=cal, redo=[(1, 2)])
    assert not is_right(again)
    assert moved_ports(again) == [(2,)]


def test_a_run_that_stops_at_the_closing_sweep_resumes_there(sim, vna, kit, tmp_path):
    class Quitter(Closer):
        def empty_ports_again(self, ports):
            raise nc.RunStopped

    path, person = tmp_path / "a.nvcal", Closer(sim)
    with pytest.raises(nc.RunStopped):
        nc.calibrate(vna, kit, Quitter(sim, 6), sweep=WIDE, path=path)
    assert moved_ports(nc.calibrate(vna, None, person, path=path, resume=True)) == [(2,)]
    assert (person.asked, person.steps) == (["closing"], [])


@pytest.mark.parametrize("left_on", [("adapter", 1, 2), ("load", 2), ("open", 1)], ids=lambda each: each[0])
def test_a_port_that_is_not_empty_is_asked_for_again(sim, vna, kit, left_on):
    person = Closer(sim, opening=[("dut", 1, 2)], closing=[left_on])
    assert not faults(nc.calibrate(vna, kit, person, sweep=WIDE))
    assert person.asked == ["opening", "opening", "closing", "closing"]


def test_a_device_that_stays_on_is_a_warning_from_the_first_step(sim, vna, kit):
    person = Closer(sim, opening=[("dut", 1, 2)] * 9)
    assert faults(nc.calibrate(vna, kit, person, sweep=WIDE)) == {"port-not-empty"}
    assert person.told[0] == (1, "port-not-empty")


def test_a_standard_on_the_opening_sweep_is_not_taken_for_a_moved_cable(sim, vna, kit):
    cal = nc.calibrate(vna, kit, Closer(sim, opening=[("load", 1)]), sweep=WIDE)
    assert not faults(cal)
    assert list(cable_changes(cal.origin)) == [2]
    result = nc.check(vna, cal)
    assert (list(result.tests), result.passed) == ([2], False)


@pytest.fixture
def path(sim, tmp_path):
    calibration_for(sim, sweep=WIDE).save(tmp_path / "a.nvcal")
    return tmp_path / "a.nvcal"


@pytest.mark.parametrize("device", [None, "short", "thru", "raw"])
def test_a_failed_check_names_the_port_and_stands_until_it_passes(sim, vna, path, device):
    cal = nc.load(path)
    if device == "raw":
        sim.connect("dut", 1, 2)
        device = nc.acquire(vna, cal)
    sim.move_cable(2, 1.5 * DEGREE)
    assert nc.check(vna, cal, device=device).passed
    send(sim, f"SIM:CABL 2,{6 * DEGREE}")
    result = nc.check(vna, cal, device=device)
    assert (result.passed, result.failed_ports) == (False, (2,))
    assert codes(nc.load(path), "error") == {"check-failed"}
    with pytest.raises(nc.InputError):
        nc.push(vna, cal, "bench")
    sim.move_cable(2, 0)
    assert nc.check(vna, cal, device=device).passed
    cal.save(path, overwrite=True)
    assert nc.load(path).ok
    assert [each.passed for each in nc.load(path).origin.record.checks] == [True, False, True]


def test_only_the_same_check_or_a_retake_clears_a_failure(sim, vna, path):
    sim.move_cable(2, 6 * DEGREE)
    nc.check(vna, nc.load(path), device="thru")
    assert not nc.calibrate(vna, None, Person(sim), reuse=path, redo=[(1, 2)]).ok
    assert not nc.calibrate(vna, None, reuse=path, redo=[1]).ok
    assert not faults(nc.calibrate(vna, None, reuse=path, redo=[2]))
    sim.move_cable(2, 0)
    assert nc.check(vna, nc.load(path)).passed
    assert not nc.load(path).extend({1: 1e-12}).ok
    assert len(cable_changes(nc.load(path).extend({1: 1e-12}).origin)[2]) == 2
    assert not faults(nc.calibrate(vna, None, reuse=path, redo=[(1, 2)]))


def test_a_check_that_cannot_be_made_neither_passes_nor_blames(sim, vna, path):
    cal = nc.load(path)
    results = [
        nc.check(vna, cal, Person(sim)),
        nc.check(vna, cal, Closer(sim, closing=[("dut", 1, 2)] * 9)),
        nc.check(vna, cal, lambda step: sim.connect("nothing", 1), device="thru"),
    ]
    for result in results:
        assert not (result.passed or result.has_failed)
        assert {finding.code for finding in result.findings} == {"cable-untested"}
    assert not faults(nc.load(path))


def test_the_command_exits_with_3_and_show_lists_the_checks(sim, path, cli):
    send(sim, "SIM:HAND NONE", "SIM:CONN 'nothing',1")
    assert "still holds" in cli("check", path, sim.address, keys="\n").out
    sim.move_cable(1, 5 * DEGREE)
    assert "take port 1 again" in cli("check", path, sim.address, code=3).out
    cli("check", path, sim.address, "--device", "thru", keys="q\n", code=1)
    assert cli("show", path).out.count("Checked") == 2


def test_results_state_the_age_and_an_old_calibration_gets_a_remark(sim, vna, path):
    cal = nc.load(path)
    raw = nc.acquire(vna, cal)
    record = replace(cal.run.record, started=cal.run.started - timedelta(days=420))
    old = replace(cal, run=replace(cal.run, record=record))
    with pytest.warns(nc.CalibrationWarning) as caught:
        assert "420 days" in old.correct(raw).comments
    assert [each.message.finding.code for each in caught] == ["calibration-old"]
    assert "calibration-old" in [finding.code for finding in nc.push(vna, old, "old")]
    checked = old.with_check(nc.check(vna, cal))
    comments = checked.correct(nc.acquire(vna, cal)).comments
    assert "420 days" in comments
    assert "calibration-old" not in comments


class WithWornLoad(SimulatedOperator):
    def __init__(self, vna, sim):
        super().__init__(vna)
        self.sim = sim

    def connect(self, step):
        super().connect(step)
        if step.connections == {2: "load"}:
            self.sim.bench.attach(lambda f: devices.load(f) + 0.05 * (f / 40e9)[:, None, None], 2)


def test_the_cross_check_finds_a_worn_load_unless_the_kit_states_as_much(sim, vna, kit, tmp_path):
    sound = nc.calibrate(vna, kit, sweep=WIDE, cross_check=True)
    assert not faults(sound)
    assert "cross-check-agrees" in codes(sound, "info")
    nc.calibrate(vna, kit, WithWornLoad(vna, sim), sweep=WIDE, cross_check=True, path=tmp_path / "a.nvcal")
    run = nc.load(tmp_path / "a.nvcal").run
    [finding] = [each for each in solve_run(run).findings if each.code == "cross-check-differs"]
    assert finding.suspects[0] == (2, "load")

    def solved_with(standards):
        kits = replace(run.kits, kits=dict.fromkeys((1, 2), replace(kit, standards=tuple(standards))))
        return solve_run(replace(run, plan=replace(run.plan, kits=kits)))

    assert "cross-check-differs" not in faults(solved_with(replace(each, uncertainty=0.02) for each in kit.standards))
    one_gender = solved_with(replace(each, genders=("female",)) for each in kit.standards)
    assert "cross-check-unused" in codes(one_gender, "info")
    assert "cross-check-differs" in faults(one_gender)


def test_a_callers_operator_meets_no_cross_check_that_only_the_reused_run_asked_for(sim, vna, kit, tmp_path):
    worn = nc.calibrate(vna, kit, WithWornLoad(vna, sim), sweep=WIDE, cross_check=True)
    person = Person(sim)
    nc.calibrate(vna, None, person, reuse=worn, redo=[(1, 2)], path=tmp_path / "a.nvcal")
    assert [step.kind for step in person.steps] == ["thru"]
    assert "cross-check-differs" in faults(nc.load(tmp_path / "a.nvcal"))
    assert "cross-check-agrees" in codes(nc.calibrate(vna, None, reuse=worn, redo=[2]), "info")


def test_a_cross_check_without_its_short_or_thru_is_refused_before_the_first_step(sim, vna, kit):
    female = replace(kit, standards=tuple(replace(each, genders=("female",)) for each in kit.standards))
    for options in ({"kit": female}, {"kit": kit, "ports": [1]}):
        with pytest.raises(nc.InputError, match="cross-check"):
            nc.calibrate(vna, operator=Person(sim, quit_at=1), sweep=WIDE, cross_check=True, **options)


@pytest.mark.parametrize(("decibels", "is_found"), [(0.2, False), (1, True)])
def test_a_comparison_shows_a_one_way_thru(kit, decibels, is_found):
    _, earlier = solved(kit)
    bench, thru = Bench(F), line(F, 200e-12, 1)
    thru[:, 0, 1] *= 10 ** (-decibels / 20)
    cal = nc.solr(kit, bench.reflects(kit), bench.waves(thru)).compared_with(earlier)
    assert ("thru-asymmetry" in faults(cal)) == is_found


def damage(sim, port):
    """Give a port's cable a dip of 0.7 dB at 28 GHz, which no bare plug shows."""
    sound = sim.bench.boxes

    def boxes(frequency, path):
        e = sound(frequency, path)
        way = np.ones_like(e.outward)
        way[:, port - 1] -= 0.08 * np.exp(-(((frequency - 28e9) / 3e9) ** 2))
        return replace(e, outward=e.outward * way, inward=e.inward * way, match=e.match * way**2)

    sim.bench.boxes = boxes


@pytest.mark.parametrize("device", ["short", "thru"])
def test_steady_empty_ports_do_not_clear_a_failure_above_their_band(sim, vna, path, device):
    damage(sim, 2)
    assert nc.check(vna, nc.load(path), device=device).has_failed
    assert codes(nc.calibrate(vna, None, reuse=path, redo=[1]), "error") == {"check-failed"}
    assert nc.calibrate(vna, None, reuse=path, redo=[2], closing_short=True).ok


def test_a_failed_check_reaches_the_copies_and_results_of_a_calibration_in_memory(sim, vna, kit, tmp_path):
    cal = nc.calibrate(vna, kit, sweep=WIDE, path=tmp_path / "a.nvcal")
    moved = cal.extend({1: 1e-12})
    sim.move_cable(2, 6 * DEGREE)
    nc.check(vna, cal)
    for each in (cal, moved):
        with nc.measuring(vna, each) as session, pytest.warns(nc.CalibrationWarning):
            assert "check-failed" in session.measure().comments
    moved.save(tmp_path / "moved.nvcal")
    assert not nc.load(tmp_path / "moved.nvcal").ok


def test_a_failure_that_its_file_does_not_get_is_said(sim, vna, path):
    moved = nc.load(path).extend({1: 1e-12})
    sim.move_cable(2, 6 * DEGREE)
    with pytest.warns(nc.CalibrationWarning, match="with_check"):
        assert nc.check(vna, moved).has_failed


def test_a_device_is_checked_at_no_more_power_than_its_raw_reading_had(sim, vna, kit):
    cal = nc.calibrate(vna, kit, sweep=nc.Sweep(1e9, 6e9, 5, 1e3, -12))
    sim.connect("amplifier", 1, 2)
    raw = nc.acquire(vna, cal, power=-30)
    sim.instrument.highest_power.clear()
    assert nc.check(vna, cal, lambda step: None, device=raw).passed
    assert sim.instrument.highest_power[2] == -30  # the user's own channel drives port 1 afterwards


@pytest.mark.filterwarnings("ignore:.*The power is lowered")
@pytest.mark.parametrize("dbm", [-42, -62])
def test_the_noise_of_a_lowered_channel_fails_no_check_and_clears_none(dbm):
    with Simulator(noise=1e-4) as sim, nc.connect(sim.address) as vna:
        cal = calibration_for(sim, sweep=replace(WIDE, points=101))
        send(sim, f"SOUR1:POW {dbm}")
        results = [nc.check(vna, cal, device=device) for device in (None, "short", "thru")]
    assert not any(result.has_failed for result in results)
    assert dbm > -50 or not any(result.tests for result in results)


@pytest.mark.filterwarnings("ignore:This calibration was imported")
def test_imported_terms_are_checked_with_the_noise_that_the_device_shows(kit):
    with Simulator(noise=3e-4) as sim, nc.connect(sim.address) as vna:
        cal = nc.from_skrf(nc.calibrate(vna, kit, sweep=WIDE).to_skrf())
        sim.connect("short", 1)
        sim.connect("short", 2)
        raw = nc.acquire(vna, cal)
        assert nc.check(vna, cal, lambda step: None, device=raw).passed
        sim.move_cable(2, 6 * DEGREE)
        assert nc.check(vna, cal, lambda step: None, device=raw).failed_ports == (2,)
