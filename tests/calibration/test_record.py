import json
import os
import stat
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest
from _synthetic import Bench, line, network

import nvna_cal as nc
from nvna_cal.calibration.keeping import record
from nvna_cal.run.history import now
from tests.examples import write_users_files
from tests.helpers import F, codes, message, solved

LAB = """
laboratory = "Prüflabor 3"
operator = "From the file"
temperature = "23,4 °C"
humidity = 41
notes = '''Two
lines'''

[[equipment]]
name = "cable on port 1"
serial = 4711
certificate = "K-17"
due = 2999-01-31
"""
PAD, LOADS = line(F, 1e-10, 20), np.zeros((len(F), 2, 2))
CALIBRATE = "calibrate sim:pnax --yes --start 1GHz --stop 10GHz --points 21 -o c.nvcal"


@pytest.mark.parametrize("command", [CALIBRATE, "solve raw --kit 85056A -o c.nvcal"])
def test_the_record_is_stored_shown_and_kept(cli, kit, command):
    write_users_files(kit)
    Path("lab.toml").write_text(LAB, encoding="utf-8")
    cli(f"{command} --record lab.toml --operator", "Zoë O'Neil")
    cli("solve c.nvcal -o again.nvcal")
    record = json.loads(cli("show again.nvcal --json").out)["record"]
    assert (record["operator"], record["temperature"], record["notes"]) == ("Zoë O'Neil", 23.4, "Two\nlines")
    assert record["equipment"][-1] == {
        "name": "cable on port 1", "model": "", "serial": "4711", "certificate": "K-17", "due": "2999-01-31"
    }  # fmt: skip
    shown = cli("show c.nvcal").out
    assert all(words in shown for words in ("Prüflabor 3", "23.4 °C", "serial number 4711", "due 2999-01-31"))


def test_the_record_in_python_adds_to_what_is_there(kit):
    with nc.connect("sim:pnax") as vna:
        record = {"operator": "A", "temperature": 0, "equipment": [{"name": "cable", "serial": "1"}, {"name": "thru"}]}
        cal = nc.calibrate(vna, kit, ports=[1], sweep=nc.Sweep(1e9, 2e9, 3, 1e3, -10), record=record)
    details = cal.with_record({"notes": "B", "equipment": [{"name": "cable", "serial": "2"}]}).run.record.details
    assert (details.operator, details.temperature, details.notes) == ("A", 0, "B")
    assert {item.name: item.serial for item in details.equipment} == {"cable": "2", "thru": ""}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('operater = "A"', "no key 'operater'"),
        ("operator = A. Smith", "Text goes in quotes"),
        ('temperature = "73 F"', "in °C"),
        ("temperature = 296.15", "in °C"),
        ("humidity = nan", "in percent"),
        ('[equipment]\nname = "cable"', "[[equipment]]"),
        ('[[equipment]]\nserial = "1"', "needs a name"),
        ('[[equipment]]\nname = "a"\ndue = "03/04/2027"', "year-month-day"),
        ('[[equipment]]\nname = "a"\nserial = 1.10', "in quotes"),
    ],
)
def test_a_wrong_record_is_refused_before_the_first_step(cli, text, words):
    Path("lab.toml").write_text(text, encoding="utf-8")
    assert words in cli(f"{CALIBRATE} --record lab.toml", code=1).err
    assert not Path("c.nvcal").exists()


def test_overdue_kits_and_equipment_are_warnings(kit):
    today, reflects = now().date(), Bench(F).reflects(kit, [1])
    assert not codes(nc.sol(replace(kit, due=today + timedelta(1)), reflects), "warning")
    late = nc.sol(replace(kit, serial="MY1", due=today - timedelta(1)), reflects)
    assert codes(late, "warning") == {"kit-overdue"}
    cal = nc.sol(kit, reflects, record={"equipment": [{"name": "analyser", "due": date(2020, 1, 1)}]})
    assert "2020-01-01" in message(cal, "overdue")
    assert not codes(cal.with_record({"equipment": [{"name": "analyser", "due": "2999-01-01"}]}), "warning")


def test_a_failed_verification_shows_and_blocks_a_push_until_it_is_made_good(cli):
    cli(CALIBRATE)
    nc.write(network(F, PAD), "pad.s2p")
    nc.write(network(F, LOADS), "loads.s2p")
    cli("verify c.nvcal sim:pnax --reference loads.s2p --raw loads.w2p")
    assert "It passed verification" in cli("show c.nvcal").out
    cli("verify c.nvcal loads.w2p --reference pad.s2p --operator Bo", code=3)
    shown = cli("show c.nvcal").out
    assert all(words in shown for words in ("It failed verification", "by Bo: FAIL, loads.w2p against pad.s2p"))
    assert "No fault found" not in shown
    assert "failed verification" in cli("push c.nvcal sim:pnax", code=1).err
    with nc.connect("sim:pnax") as vna, pytest.raises(nc.InputError, match="failed verification"):
        nc.push(vna, nc.load("c.nvcal"), "bench")
    cli("apply c.nvcal loads.w2p -o out.s2p", code=3)
    assert "failed verification" in Path("out.s2p").read_text()
    cli("push c.nvcal sim:pnax --force --name forced")
    cli("verify c.nvcal sim:pnax --reference pad.s2p")
    cli("push c.nvcal sim:pnax --name good")
    facts = json.loads(cli("show c.nvcal --json").out)
    assert [each["passed"] for each in facts["verifications"]] == [True, False, True]
    assert [(each["name"], each["forced"]) for each in facts["pushes"]] == [("forced", True), ("good", False)]


def test_the_push_of_a_guided_run_is_recorded(cli):
    cli(f"{CALIBRATE} --push bench")
    assert "as bench on Keysight" in cli("show c.nvcal").out


def test_only_the_same_device_makes_a_failure_good(kit):
    bench, cal = solved(kit)

    def after(cal, connected, certified):
        return cal.with_verification(cal.verify(bench.waves(connected), network(F, certified)))

    failed = after(cal, -PAD, PAD)
    assert codes(after(failed, LOADS, LOADS), "error") == {"verification-failed"}
    assert after(failed, PAD, PAD).ok
    wrong_certificate = after(cal, PAD, line(F, 1e-10, 40))
    assert after(wrong_certificate, PAD, PAD).ok


def test_entries_stay_with_their_own_terms(cli, kit):
    bench, cal = solved(kit)
    passed, failed = (cal.verify(bench.waves(PAD), network(F, s)) for s in (PAD, LOADS))
    cal = cal.with_verification(replace(passed, parameters=("S33",) * 4)).with_verification(failed)
    cal.save("c.nvcal")
    cli("solve c.nvcal -o same.nvcal", code=3)
    cli("solve c.nvcal --kit 85052D -o other.nvcal", code=3)
    cli("deembed c.nvcal --extend 1=1ps -o moved.nvcal", code=3)
    cli("solve moved.nvcal -o moved_again.nvcal", code=3)
    outcomes = {
        name: [each.passed for each in nc.load(f"{name}.nvcal").run.record.verifications]
        for name in ("same", "other", "moved", "moved_again")
    }
    assert outcomes == {"same": [True, False], "other": [], "moved": [False], "moved_again": [False]}
    with pytest.raises(nc.InputError, match="another calibration"):
        nc.load("other.nvcal").with_verification(passed)


@pytest.fixture
def stored(cli, kit):
    bench, cal = solved(kit)
    cal.save("c.nvcal")
    nc.write(bench.waves(PAD), "raw.w2p")
    nc.write(network(F, PAD), "pad.s2p")
    return Path("c.nvcal")


def test_a_read_only_file_is_verified_and_left_alone(cli, stored):
    before = stored.read_bytes()
    stored.chmod(stat.S_IRUSR)
    outcome = cli("verify c.nvcal raw.w2p --reference pad.s2p")
    assert ("PASS" in outcome.out, "not recorded" in outcome.err, "Recorded" in outcome.out) == (True, True, False)
    assert stored.read_bytes() == before


def test_a_failed_save_leaves_the_file_whole(cli, stored, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    before, files = stored.read_bytes(), set(Path().iterdir())
    monkeypatch.setattr(os, "fsync", full)
    assert "not recorded" in cli("verify c.nvcal raw.w2p --reference pad.s2p", code=1).err
    assert (stored.read_bytes(), set(Path().iterdir())) == (before, files)


def test_entries_that_are_added_at_once_are_all_kept(stored):
    stored.chmod(0o640)
    mode = stored.stat().st_mode
    result = nc.load(stored).verify(nc.read("raw.w2p"), "pad.s2p")
    with ThreadPoolExecutor(4) as pool:
        outcomes = pool.map(lambda n: record(nc.load(stored), replace(result, device=str(n))), range(6))
        assert not any(each.problem for each in outcomes)
    assert sorted(each.device for each in nc.load(stored).run.record.verifications) == list("012345")
    assert stored.stat().st_mode == mode


def test_the_lock_of_a_killed_program_is_passed_over(cli, stored):
    lock = Path(".c.nvcal.lock")
    lock.touch()
    os.utime(lock, (0, 0))
    assert "Recorded" in cli("verify c.nvcal raw.w2p --reference pad.s2p").out
    assert not lock.exists()


def test_a_file_of_release_1_takes_an_entry(tmp_path):
    path = tmp_path / "old.nvcal"
    path.write_bytes((Path(__file__).parents[1] / "fixtures" / "format-1.nvcal").read_bytes())
    old = nc.load(path)
    assert not record(old, old.verify(next(iter(old.run.thrus.values())).mean, old.thru)).problem
    new = nc.load(path)
    assert (new.findings, new.level, new.fingerprint) == (old.findings, old.level, old.fingerprint)
    assert new.run.record.verifications[0].passed
