"""`nvna-cal bench`, driven over HTTP as its script does."""

import csv
import re
import shutil
import tomllib
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest

import nvna_cal as nc
from nvna_cal.bench import simulated
from nvna_cal.cli import main
from nvna_cal.dialogue.view import Prompt
from nvna_cal.files.bench_file import read_bench_file
from nvna_cal.files.kits.loading import builtin_kits
from nvna_cal.sim import Simulator, devices
from nvna_cal.web.board import Board, Reply
from nvna_cal.web.live_trace import LiveTrace
from tests.bench.person import is_right
from tests.helpers import connect, send, set_up_of
from tests.web.client import eventually

SWEEP = nc.Sweep(1e9, 11e9, 21, 1e3, -10)
LIMITS = '[[limit]]\nparameter = "S21"\nmin_db = -1\n'


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Two calibrations of the simulator of the fixture `sim`."""
    folder = tmp_path_factory.mktemp("made")
    with Simulator() as simulator, connect(simulator) as vna:
        for name in ("first", "second"):
            nc.calibrate(vna, nc.load_kit("85056A"), sweep=SWEEP, path=folder / f"{name}.nvcal")
    return folder


@pytest.fixture
def measuring(served, sim, made):
    """The page at the settings of a lot."""
    shutil.copy(made / "first.nvcal", "cal.nvcal")
    Path("limits.toml").write_text(LIMITS, encoding="utf-8")
    client = served("bench", sim.address)
    client.press("use", file="cal.nvcal")
    return client


def problem(client):
    shown = client.parts["problem"]
    return shown["form"], shown["field"]


def rows(lot):
    with Path(lot, "lot.csv").open(encoding="utf-8-sig", newline="") as file:
        return [(row["device"], row["outcome"]) for row in csv.DictReader(file) if not row["replaced"]]


def test_a_calibration_is_set_up_stopped_resumed_and_redone(served, sim, capsys):
    sim.instrument.hands = "ALL"
    send(sim, "OUTP OFF")
    before = set_up_of(sim)
    client = served("bench")
    assert client.prompt()["controls"] == ["connect"]
    client.press("connect", address=sim.address)
    entries = {"kit": "85056A", "end_1": "male", "end_2": "male", "points": "21", "power": "-20", "operator": "Ann"}
    assert "-20 dBm" in client.press("new", name="day", **entries)["instruction"]
    assert "-20 dBm" in capsys.readouterr().out and not sim.instrument.output
    client.press()
    assert "short" in client.looks("right")
    client.wish("practice", action="The open")
    assert "open" in client.looks("wrong")
    client.wish("practice", action="The right one")
    client.press()
    client.press("go-set-up")
    assert set_up_of(sim) == before
    assert [(row["file"], row["resumable"]) for row in client.parts["calibrations"]] == [("day.nvcal", True)]

    client.press("resume", file="day.nvcal")
    assert client.press()["heading"].startswith("Step 2")
    client.press_until("Saved")
    cal = nc.load("day.nvcal")
    assert is_right(cal) and cal.run.sweep.power == -20 and cal.run.record.details.operator == "Ann"
    remembered = tomllib.loads(Path("bench.toml").read_text(encoding="utf-8"))
    assert remembered == {
        "address": sim.address,
        "kit": "85056A",
        "cable_ends": "1=male,2=male",
        "points": "21",
        "operator": "Ann",
    }

    filed = Path("day.nvcal").read_bytes()
    client.press("go-set-up")
    client.press("redo", file="day.nvcal", part="1-2")
    assert client.press()["heading"].startswith("Step 7")
    client.press_until("Saved")
    assert Path("day.nvcal").read_bytes() == filed and len(list(Path().glob("*.nvcal"))) == 2
    assert client.quit() == 0

    tomorrow = served("bench")
    assert "new" in tomorrow.prompt()["controls"]
    assert tomorrow.parts["setup"]["values"]["end_2"] == "male"


def test_a_cable_that_is_moved_fails_the_check_until_it_is_laid_back(served, made):
    shutil.copy(made / "first.nvcal", "cal.nvcal")
    client = served("bench", "sim:pnax")
    assert client.press("recheck", file="cal.nvcal", operator="Bo")["heading"] == "Check"
    assert client.press("c")["severity"] == "info" and not nc.load("cal.nvcal").run.record.checks
    for action, severity in [("Move cable 2", "error"), ("Lay it back", "info")]:
        client.wish("practice", action=action)
        client.press("check")
        assert client.press()["severity"] == client.parts["check"]["severity"] == severity
    assert [each.failed_ports for each in nc.load("cal.nvcal").run.record.checks] == [(2,), ()]
    assert read_bench_file(Path("bench.toml"))["operator"] == "Bo"


def test_a_thru_that_is_still_on_is_not_taken_for_the_load(served, sim):
    client = served("bench", sim.address)
    client.press("new", points="11", start="10MHz", stop="100MHz")
    client.press()
    client.press()
    client.press("3")
    sim.connect("adapter", 1, 2)
    eventually(lambda: "joined" in client.looks("wrong"))


def test_a_wrong_entry_is_laid_on_its_field_and_nothing_outside_is_read(served, sim, tmp_path_factory, made):
    outside = tmp_path_factory.mktemp("outside")
    shutil.copy(builtin_kits()["85056A"], outside / "kit.toml")
    (outside / "short.s1p").write_text("# GHz S RI R 50\n0 -1 0\n99 -1 0\n", encoding="utf-8")
    Path("reaching.toml").write_text(
        f"name = 'far'\n[[standard]]\ntype = 'short'\nfile = '{outside / 'short.s1p'}'\n", encoding="utf-8"
    )
    Path("link.toml").symlink_to(outside / "kit.toml")
    Path("link.nvcal").symlink_to(made / "first.nvcal")
    Path("taken.nvcal").write_text("mine", encoding="utf-8")
    client = served("bench", sim.address)
    for kit in (str(outside / "kit.toml"), "link.toml", "reaching.toml"):
        client.press("new", kit=kit)
        assert problem(client) == ("new", "kit") and "not in this folder" in client.parts["problem"]["text"]
    wrong = {"kit": "8505", "ports": "1,9", "method": "trl", "channel": "7", "points": "many", "power": "-10,5"}
    for field, text in [*wrong.items(), ("name", "../up"), ("name", "taken"), ("name", "link"), ("unit", "replay:x")]:
        client.press("new", **{field: text})
        assert problem(client) == ("new", field)
    for file in ("link.nvcal", str(made / "first.nvcal"), "taken.nvcal", "gone.nvcal"):
        client.press("use", file=file)
        assert problem(client)[0] == "calibrations"
    assert [(row["file"], row["usable"]) for row in client.parts["calibrations"]] == [("taken.nvcal", False)]
    assert client.parts["setup"]["choices"]["kits"][-1] == "reaching.toml"
    client.press("connect", address="replay:../log")
    assert problem(client) == ("connect", "address")


def test_a_damaged_bench_file_is_named_and_left_alone(served):
    Path("bench.toml").write_text("power = 10\n", encoding="utf-8")
    client = served("bench", "sim:pnax")
    assert "new" in client.prompt()["controls"] and "bench.toml" in client.parts["warnings"][0]
    assert Path("bench.toml").read_text(encoding="utf-8") == "power = 10\n"


def test_a_bench_file_may_be_typed_by_a_person(tmp_path):
    path = tmp_path / "bench.toml"
    path.write_text(
        'Kit = "kits\\new.toml"\nports = [1, 3]\ncable-ends = {1 = "male"}\npoints = 11\n', encoding="utf-16"
    )
    assert read_bench_file(path) == {"kit": "kits\\new.toml", "ports": "1,3", "cable_ends": "1=male", "points": "11"}


def test_an_analyser_without_switch_terms_is_offered_solt(served):
    client = served("bench", "sim:librevna")
    client.prompt()
    assert [method for method, _ in client.parts["setup"]["choices"]["methods"]] == ["", "solt", "sol"]
    client.press("new", points="21", name="libre")
    assert client.press_until("Saved")["severity"] == "info"
    assert nc.load("libre.nvcal").run.method == "solt" and not client.parts["result"]["can_push"]


def test_a_lot_is_measured_retaken_resumed_and_filed(measuring, sim, blank_plots):
    client = measuring
    for field, text in [("lot", "../up"), ("limits", "/etc/hostname"), ("device_ports", "3"), ("cable_flex", "much")]:
        client.press("start", **{"lot": "monday", field: text})
        assert problem(client) == ("start", field)
    client.press("start", lot="monday", limits="limits.toml")
    assert "Nothing" in client.looks("unknown")
    sim.connect("adapter", 1, 2)
    assert client.press("device", name="A1")["severity"] == "info"
    assert client.press("device", name="A2")["severity"] == "warning"
    assert [row["code"] for row in client.parts["findings"]] == ["same-device"]
    sim.connect("dut", 1, 2)
    assert client.press("r")["severity"] == "error"
    assert client.press("device", name="../A3")["severity"] is None
    assert problem(client) == ("device", "name")
    client.press("device", name="a1")
    client.press()  # the pedal replaces nothing
    assert rows("monday") == [("A1", "pass"), ("A2", "fail")]
    assert np.abs(nc.read("monday/A2.s2p").s - devices.device(2)(SWEEP.frequency())).max() < 2e-3

    client.press("s")
    client.press("start", lot="monday", limits="limits.toml")
    assert [row["name"] for row in client.parts["lot"]["rows"]] == ["A2", "A1"]
    client.press("go-file")
    client.press("report", number="R-<17>", approver="Bo", lot="monday")
    report = client.request("/report")[1].decode()
    assert report == Path("cal-monday.html").read_text(encoding="utf-8")
    assert "R-&lt;17&gt;" in report and "A2" in report


def test_markers_and_limits_are_in_each_format(measuring, sim):
    client = measuring
    sim.connect("dut", 1, 2)
    client.press("start", lot="lot", limits="limits.toml")
    client.press("device", name="A")
    client.wish("store", name="A")
    truth = devices.device(2)(np.array([3e9]))[0]
    expected = {
        "db": 20 * np.log10(abs(truth[0, 0])),
        "phase": np.angle(truth[0, 0], deg=True),
        "vswr": (1 + abs(truth[0, 0])) / (1 - abs(truth[0, 0])),
        "delay": 0.060,
        "smith": abs(truth[0, 0]),
    }
    for kind, value in expected.items():
        client.wish("display", format=kind, S11="on", S21="on", markers="3.1")
        eventually(lambda: client.look()["charts"][0]["kind"] == kind and client.parts["markers"]["rows"])  # noqa: B023
        chart, (headings, readings) = client.parts["charts"][0], client.parts["markers"]["rows"]
        assert readings[0] == "1: 3 GHz"
        for name in ("S11", "S11 stored"):
            assert float(readings[headings.index(name)].split()[0].rstrip("°")) == pytest.approx(value, rel=0.02)
        assert chart.get("limits", []) == ([{"x": [1, 11], "y": -1}] if kind == "db" else [])


def test_a_device_on_its_limit_is_too_close_to_call(measuring, sim):
    least = 20 * np.log10(np.abs(devices.adapter(SWEEP.frequency())[:, 1, 0]).min())
    Path("limits.toml").write_text(LIMITS.replace("-1", f"{least - 0.002:.4f}"), encoding="utf-8")
    sim.connect("adapter", 1, 2)
    measuring.press("start", lot="lot", limits="limits.toml", repeatability="0.003")
    assert measuring.press("device", name="A")["severity"] == "warning"
    assert rows("lot") == [("A", "too close")]


def test_a_lot_follows_a_lowered_channel_and_a_high_power_waits_to_be_asked(measuring, sim):
    send(sim, "SOUR1:POW1 -30", "OUTP OFF")
    measuring.press("start", lot="lot")
    assert "-30 dBm" in dict(measuring.parts["facts"])["Sweep"]
    measuring.press("s")
    measuring.press("start", lot="lot", power="3")
    assert "+3 dBm" in measuring.live("off") and not sim.instrument.output


def test_a_calibration_that_was_replaced_measures_nothing(measuring, made):
    client = measuring
    client.press("start", lot="lot")
    client.press("stop-live")
    shutil.copy(made / "second.nvcal", "cal.nvcal")
    assert client.press("device", name="A")["heading"].startswith("Saved as")
    assert "replaced" in client.parts["warnings"][-1] and not list(Path("lot").glob("A*"))

    question = client.prompt()["question"]
    shutil.copy(made / "first.nvcal", "cal.nvcal")
    eventually(lambda: client.look()["prompt"]["question"] > question)
    assert client.send(question, "push", name="stale") == 409
    Path("cal.nvcal").write_text("damaged", encoding="utf-8")
    eventually(lambda: client.look()["prompt"]["severity"] == "error")
    client.press("push", name="stale")
    assert problem(client)[0] == "push"


def test_a_lot_does_not_follow_a_link_out_of_the_folder(measuring, tmp_path_factory):
    outside = tmp_path_factory.mktemp("outside")
    Path("linked").symlink_to(outside)
    Path("lot").mkdir()
    Path("lot/retaken").symlink_to(outside)
    for lot in ("linked", "lot"):
        measuring.press("start", lot=lot)
        assert problem(measuring) == ("start", "lot")
    assert not list(outside.iterdir())


@pytest.mark.parametrize("power", ["", "-5"])
def test_nothing_is_sent_above_a_channel_that_is_lowered_during_a_lot(measuring, sim, power):
    client = measuring
    client.press("start", lot="lot", power=power)
    client.live("running")
    send(sim, "SOUR1:POW1 -30")
    assert "-30 dBm" in client.live("off") and not sim.instrument.output
    client.press("device", name="A")
    assert problem(client)[0] == "device" and not sim.instrument.output and not list(Path("lot").glob("A*"))
    client.live("off")  # it is tried again for the next device
    client.press("s")
    client.press("start", lot="lot")
    client.press("device", name="A")
    assert "-30 dBm" in dict(client.parts["facts"])["Sweep"] and rows("lot") == [("A", "")]


def test_a_port_that_is_switched_off_during_a_lot_is_not_driven(measuring, sim):
    measuring.press("start", lot="lot")
    measuring.live("running")
    send(sim, "SOUR1:POW2:MODE OFF")
    measuring.name_device("A")  # the live trace may notice first, and change the prompt
    assert not list(Path("lot").glob("A*")) and not sim.instrument.output


def test_nothing_is_sent_above_a_channel_that_is_lowered_before_start_is_pressed(served, sim):
    send(sim, "OUTP OFF")
    client = served("bench", sim.address)
    client.press("new", points="11")
    send(sim, "SOUR1:POW1 -30")
    client.press()
    client.press()  # the empty ports
    assert "-30 dBm" in client.parts["problem"]["text"] and client.parts["screen"] == "set-up"


def test_rf_is_off_between_devices_while_the_live_trace_is(measuring, sim):
    measuring.press("start", lot="lot", power="3")
    measuring.press("device", name="A")
    assert rows("lot") == [("A", "")] and not sim.instrument.output


def test_a_device_is_judged_by_what_the_limits_are_by_then(measuring, sim):
    def edit(text):
        client.answered = client.prompt()["question"]  # the page asks anew
        Path("edited").write_text(text, encoding="utf-8")
        Path("edited").replace("limits.toml")

    client = measuring
    sim.connect("adapter", 1, 2)
    client.press("start", lot="lot", limits="limits.toml")
    client.press("device", name="A")
    edit("[[limit")
    client.press("device", name="B")
    assert problem(client)[0] == "device"
    edit(LIMITS.replace("-1", "0.5"))
    client.press("device", name="B")
    assert rows("lot") == [("A", "pass"), ("B", "fail")]
    assert [(row["name"], bool(row["stale"])) for row in client.parts["lot"]["rows"]] == [("B", False), ("A", True)]


def test_a_pass_is_in_doubt_once_its_calibration_has_failed_whichever_is_in_use(measuring, sim, made, blank_plots):
    def doubts_with(file):
        client.press("go-set-up")
        client.press("use", file=file)
        client.press("start", lot="lot", limits="limits.toml")
        client.press("stop-live")
        return [bool(row["stale"]) for row in client.parts["lot"]["rows"]]

    client = measuring
    shutil.copy(made / "second.nvcal", "new.nvcal")
    sim.connect("adapter", 1, 2)
    client.press("start", lot="lot", limits="limits.toml")
    assert client.press("device", name="A")["severity"] == "info"
    assert doubts_with("new.nvcal") == [False]
    client.press("device", name="B")
    assert doubts_with("cal.nvcal") == [False, False]
    assert client.press("device", name="C")["severity"] != "error"
    with Simulator() as other, connect(other) as vna:
        simulated.move_cable(vna, 2, 1e-12)
        assert main(["check", "cal.nvcal", other.address, "--yes"]) == 3
    eventually(lambda: client.look()["prompt"]["severity"] == "error")
    assert [bool(row["stale"]) for row in client.parts["lot"]["rows"]] == [True, False, True]
    assert doubts_with("new.nvcal") == [True, False, True]
    client.press("go-set-up")
    resume = ["measure", "new.nvcal", sim.address, "-o", "lot", "--limits", "limits.toml", "--resume", "--devices"]
    assert [main([*resume, name]) for name in "AB"] == [3, 0]
    html = nc.write_report("new.nvcal", "lot.html", lot="lot").read_text(encoding="utf-8")
    assert re.findall(r">(PASS[?]?)</td>", html) == ["PASS?", "PASS", "PASS?"]
    Path("cal.nvcal").unlink()
    assert doubts_with("new.nvcal") == [True, False, True]
    assert main([*resume, "A"]) == 0  # with a warning, since a calibration may well be filed elsewhere


@pytest.mark.parametrize("hands", ["NONE", "ALL"])
def test_the_push_of_a_listed_calibration_waits_for_the_thru(measuring, sim, hands):
    sim.instrument.hands = hands
    measuring.press("go-set-up")
    measuring.press("use", file="cal.nvcal")
    measuring.press("go-calibrate")
    send(sim, "OUTP OFF")
    sim.instrument.highest_power.clear()
    assert "thru" in measuring.press("push", name="morning")["instruction"] and not sim.instrument.highest_power
    if hands == "NONE":
        sim.connect("adapter", 1, 2)
    measuring.press()
    assert "push-verified" in [row["code"] for row in measuring.parts["push"]["findings"]]


@pytest.mark.parametrize("kind", ["imported", "unit", "one port"])
def test_a_push_without_a_thru_among_its_steps_waits_too(measuring, sim, kind):
    with Simulator() as other, connect(other) as vna:
        if kind == "unit":
            other.connect_unit(other.units[0], 1, 2)
            with nc.connect_unit(vna) as unit:
                cal = nc.calibrate(vna, unit.kit, unit, sweep=SWEEP)
        elif kind == "one port":
            cal = nc.calibrate(vna, nc.load_kit("85056A"), sweep=SWEEP, ports=[1])
        else:
            cal = nc.from_skrf(nc.load("cal.nvcal").to_skrf(), sweep=SWEEP)
    cal.save("other.nvcal")
    measuring.press("go-set-up")
    measuring.press("use", file="other.nvcal")
    measuring.press("go-calibrate")
    send(sim, "OUTP OFF")
    sim.instrument.highest_power.clear()
    measuring.press("push", name="morning")
    assert not sim.instrument.highest_power
    sim.connect("adapter", 1, 2)
    measuring.press()
    assert "push-verified" in [row["code"] for row in measuring.parts["push"]["findings"]]


def test_a_key_that_is_accepted_as_the_live_trace_fails_still_counts():
    board, watched = Board(str), Mock(at_rest=dict)
    watched.sweep.side_effect = nc.InstrumentError("Overload.")
    accepted = []

    def press():
        question = board.changes_since(0)["parts"]["prompt"]["question"]
        accepted.append(board.accept(Reply(question=question, key="device", fields={"name": str(len(accepted))})))

    watched.rf_off.side_effect = press
    board.changes_since(0)
    board.is_outdated = lambda: bool(accepted) and (press() or False)  # it goes on pressing
    reply = LiveTrace(board, watched, "", True).ask(Prompt("Lot", "Scan"), ["device"])
    assert reply.fields == {"name": str(accepted.index(True))}


def test_an_earlier_device_is_found_by_its_name(measuring, monkeypatch):
    client = measuring
    monkeypatch.setattr("nvna_cal.web.measure.MOST_ROWS", 1)
    client.press("start", lot="lot")
    for name in ("SN1", "SN2"):
        client.press("device", name=name)
    assert [row["name"] for row in client.parts["lot"]["rows"]] == ["SN2"]
    client.wish("find", name="n1")
    eventually(lambda: [row["name"] for row in client.look()["lot"]["rows"]] == ["SN1"])


def test_a_run_takes_averages_a_cross_check_and_a_closing_short(served):
    client = served("bench", "sim:pnax")
    client.press("new", cal_averages="5000")
    assert problem(client) == ("new", "cal_averages")
    client.press("new", ports="1", cross_check="yes")
    assert problem(client) == ("new", "cross_check")
    client.press("new", points="11", name="day", cal_averages="2", cross_check="yes", closing_short="yes")
    client.press_until("Saved")
    plan = nc.load("day.nvcal").run.plan
    assert plan.averages == 2 and plan.cross_check
    client.press("go-set-up")
    client.press("new", points="11", closing_short="yes")
    remembered = read_bench_file(Path("bench.toml"))
    assert "cross_check" not in remembered and remembered["closing_short"] == "yes"


def test_a_resumed_run_closes_with_the_short_too(served):
    client = served("bench", "sim:pnax")
    client.press("new", points="11", name="day", closing_short="yes")
    client.press_until("Step 2")
    client.press("go-set-up")
    client.press("resume", file="day.nvcal")
    client.press_until("Saved")
    assert set(nc.load("day.nvcal").run.readings.closing) == {(1, "short"), (2, "short")}


def test_advice_names_what_is_on_the_page(measuring, sim):
    send(sim, "SOUR1:POW1 -30")
    measuring.press("start", lot="lot", limits="limits.toml", uncertainty="yes")
    measuring.press("device", name="A")
    said = {row["code"]: row["message"] for row in measuring.parts["findings"]}
    assert "Power" in said["power-lowered"]
    assert "Cable flex" not in said["limit-uncertainty-partial"]  # the closing sweep has given that figure
    assert b"Cable flex" in measuring.request("/explain/limit-uncertainty-partial")[1]
    assert "--" not in "".join(said.values())
    assert b"--" not in measuring.request("/explain/power-lowered")[1]
