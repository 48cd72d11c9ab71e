"""Limits, lots and plots at the terminal."""

import io
import json
import shutil
import sys
from pathlib import Path

import pytest

import nvna_cal as nc
from nvna_cal.findings import CODES
from nvna_cal.sim import Simulator, devices
from tests.helpers import SWEEP, connect, send, worst


@pytest.fixture(scope="module")
def calibrated(kit, tmp_path_factory):
    path = tmp_path_factory.mktemp("calibrated") / "c.nvcal"
    with Simulator() as sim:
        with connect(sim) as vna:
            nc.calibrate(vna, kit, sweep=SWEEP, witness=False, path=path)
        send(sim, "SIM:HAND NONE")
        yield sim, path


@pytest.fixture
def sim(calibrated, cli):
    """Its adapter passes limits.toml, and its "dut" loses over 4 dB."""
    sim, path = calibrated
    shutil.copy(path, "c.nvcal")
    Path("limits.toml").write_text('[[limit]]\nparameter = "S21"\nmin_db = -1\n')
    return sim


class Hands(io.StringIO):
    """Answers each prompt with a key, after connecting what is named before it, as in "dut:" or ":q"."""

    def __init__(self, sim, answers):
        super().__init__()
        self.sim, self.answers = sim, answers.split()

    def readline(self, *_):
        device, key = self.answers.pop(0).split(":")
        for ports in [] if not device else [[1], [2]] if device == "nothing" else [[1, 2]]:
            self.sim.connect(device, *ports)
        return key + "\n"


@pytest.fixture
def attended(sim, monkeypatch, capsys):
    from nvna_cal.cli import main

    def run(words, answers, code, at_a_terminal=False):
        hands = Hands(sim, answers)
        monkeypatch.setattr("sys.stdin", hands)
        monkeypatch.setattr("nvna_cal.cli.prompts._discard_keys_typed_ahead", lambda: None)
        for stream in (hands, sys.stdout):
            monkeypatch.setattr(stream, "isatty", lambda: at_a_terminal)
        assert (main(words.replace("ADDRESS", sim.address).split()), hands.answers) == (code, [])
        return capsys.readouterr().out

    return run


def outcomes():
    return [(entry.name, entry.outcome) for entry in nc.Lot("lot").entries()]


LOT = "measure c.nvcal ADDRESS --devices a,b,c -o lot --limits limits.toml"


def test_a_lot_with_a_retake_a_break_and_a_device_left_on(attended):
    said = attended(f"{LOT} --raw lot/raw", "nothing: :r adapter: dut: :q", 1)
    assert "[nothing-connected]" in said and "S21 -4.5" in said
    assert outcomes() == [("a", "pass"), ("b", "fail")]
    assert worst(nc.read("lot/a.s2p"), devices.adapter(SWEEP.frequency())) < 0.01
    assert nc.read("lot/retaken/take1-a.s2p").s21.s_db.max() < -50
    assert Path("lot/raw/retaken/take1-a.w2p").exists()

    attended(LOT, "", 1)
    assert "[same-device]" in attended(f"{LOT} --resume", ": :r adapter:", 3, at_a_terminal=True)
    assert outcomes() == [("a", "pass"), ("b", "fail"), ("c", "pass")]
    attended(LOT.replace("a,b,c", "b --overwrite"), "adapter:", 0)
    attended(f"{LOT.replace('ADDRESS', 'replay:none')} --resume", "", 0)


def test_files_that_the_table_lacks_are_taken_over_and_half_a_file_is_not(attended):
    attended(LOT, "adapter: dut: adapter:", 3)
    Path("lot/lot.csv").unlink()
    Path("lot/c.s2p").write_text("")
    attended(f"{LOT} --resume", "adapter:", 3)
    assert outcomes() == [("a", "pass"), ("b", "fail"), ("c", "pass")]


@pytest.mark.parametrize("earlier", ["", "--limits loose.toml"])
def test_a_lot_that_goes_on_is_judged_by_the_limits_that_it_has_then(attended, earlier):
    Path("loose.toml").write_text('[[limit]]\nparameter = "S21"\nmin_db = -10\n')
    attended(f"measure c.nvcal ADDRESS --devices a,b -o lot {earlier}", "dut: adapter:", 0)
    attended(f"{LOT} --resume", ":s", 3)
    assert outcomes() == [("a", "fail"), ("b", "pass")]
    assert len(nc.Lot("lot").entries(replaced=True)) == 4


def test_what_needs_an_uncertainty_to_be_judged_again_is_measured_again(attended):
    command = f"{LOT.replace('a,b,c', 'a')} --resume"
    attended(command, "adapter:", 0)
    attended(f"{command} --uncertainty", "adapter:", 0)
    attended(f"{command} --uncertainty", "", 0)
    Path("limits.toml").write_text('[[limit]]\nparameter = "S21"\nmin_db = -2\n')
    attended(f"{command} --uncertainty", ":s", 3)


ONE = "measure c.nvcal ADDRESS --devices a -o lot --limits limits.toml"


@pytest.mark.parametrize("figure", ["--repeatability {}", "--cable-flex {}deg@1GHz"])
def test_a_pass_with_a_smaller_uncertainty_is_not_finished(attended, figure):
    small, large = (f"{ONE} --resume --uncertainty {figure.format(size)}" for size in (0.001, 0.1))
    attended(small, "adapter:", 0)
    attended(small, "", 0)
    attended(large, ":s", 1)
    code = 3 if "repeatability" in figure else 0
    attended(large, "adapter:", code)
    attended(small, "", code)


def test_the_uncertainty_of_an_earlier_take_does_not_finish_a_device(attended):
    guarded = f"{ONE} --uncertainty --repeatability 0.1"
    attended(guarded, "adapter:", 3)
    attended(f"{ONE} --overwrite", "adapter:", 0)
    attended(f"{guarded} --resume", "adapter:", 3)


def test_a_lot_doubts_a_pass_once_another_program_has_failed_its_calibration(attended):
    cal = nc.load("c.nvcal")
    attended(ONE, "adapter:", 0)
    assert not nc.Lot("lot").doubts(cal)
    with Simulator() as other:
        other.move_cable(2, 9e-12)
        other.connect("adapter", 1, 2)
        attended(f"check c.nvcal {other.address} --device thru", "", 3)
    assert [entry.name for entry in nc.Lot("lot").doubts(cal)] == ["a"]


@pytest.mark.parametrize("has_good_copy", [False, True])
@pytest.mark.parametrize("code", [0, 3])
def test_a_failure_counts_for_a_lot_after_calibrating_again_over_the_file(attended, cli, code, has_good_copy):
    attended(ONE, "adapter:", 0)
    before = Path("c.nvcal").read_bytes()
    with Simulator() as other:
        other.move_cable(2, 9e-12 if code else 0)
        other.connect("adapter", 1, 2)
        attended(f"check c.nvcal {other.address} --device thru", "", code)
    cli("calibrate sim:pnax --points 21 --start 1GHz --stop 3GHz --yes -o c.nvcal --overwrite")
    if has_good_copy:
        Path("backup.nvcal").write_bytes(before)
    attended(f"{ONE} --resume", "", code)
    assert [nc.load(file).ok for file in Path().glob("c.*.nvcal")] == [False] * bool(code)


def test_a_lot_with_limits_is_not_passed_while_a_device_is_skipped(attended):
    attended(LOT, "adapter: :s adapter:", 1)
    attended(f"{LOT} --resume", "adapter:", 0)
    attended("measure c.nvcal ADDRESS --devices a,b -o plain", "adapter: :s", 0)


def test_a_device_may_be_called_lot_but_replaces_no_table(attended):
    command = "measure c.nvcal ADDRESS --devices lot --uncertainty --overwrite -o"
    for _ in range(2):
        attended(f"{command} plain", "adapter:", 0)
        assert len(Path("plain/lot.csv").read_text(encoding="utf-8").splitlines()) > len(SWEEP.frequency())
    attended(LOT.replace("a,b,c", "a"), "adapter:", 0)
    attended(f"{command} lot", "", 2)
    assert outcomes() == [("a", "pass")]


def test_an_outcome_is_not_replaced_unasked(attended):
    attended(LOT.replace("a,b,c", "sn1"), "dut:", 3)
    attended(LOT.replace("a,b,c", "SN1"), "", 1)
    assert outcomes() == [("sn1", "fail")]


def test_new_limits_never_judge_an_earlier_take(attended):
    attended("measure c.nvcal ADDRESS --devices a -o lot", "adapter:", 0)
    attended("measure c.nvcal ADDRESS --devices a -o lot --port 1 --overwrite", "dut:", 0)
    attended(f"{LOT.replace('a,b,c', 'a')} --resume", "dut:", 3)


def test_a_lot_that_goes_on_catches_up_with_a_retake_that_its_table_missed(attended):
    command = LOT.replace("a,b,c", "a")
    attended(command, "adapter:", 0)
    in_the_spreadsheet = Path("lot/lot.csv").read_bytes()
    attended(f"{command} --overwrite", "dut:", 3)
    Path("lot/lot.csv").write_bytes(in_the_spreadsheet)
    for _ in range(2):
        attended(f"{command} --resume", "", 3)
        assert [take.outcome for take in nc.Lot("lot").entries(replaced=True)] == ["pass", "fail"]


def test_a_device_that_is_judged_later_bears_the_errors_found_since(attended, cli):
    attended("measure c.nvcal ADDRESS --devices a -o lot --raw raw", "adapter:", 0)
    cli("simulate pnax --certificate other.s2p")
    cli("verify c.nvcal raw/a.w2p --reference other.s2p", code=3)
    attended(f"{LOT.replace('a,b,c', 'a')} --resume", "", 3)
    assert outcomes() == [("a", "too close")]
    assert json.loads(cli("show c.nvcal --json", code=0).out)["ok"] is False


def test_other_files_in_the_folder_stay_where_a_script_expects_them(attended):
    command = "measure c.nvcal ADDRESS --devices a -o lot --overwrite"
    attended(f"{command} --port 1", "dut:", 0)
    Path("lot/a.csv").write_text("notes")
    attended(command, "dut:", 0)
    assert all(Path("lot", name).exists() for name in ("a.s1p", "a.s2p", "a.csv"))

    Path("lot/lot.csv").write_text("serial,customer")
    attended("measure c.nvcal ADDRESS --devices b,c,d -o lot", "dut: adapter: :q", 1)
    attended("measure c.nvcal ADDRESS --devices d -o lot", "dut:", 0)
    assert Path("lot/lot.csv").read_text() == "serial,customer" and Path("lot/c.s2p").exists()
    attended(LOT.replace("a,b,c", "e"), "", 1)


def test_one_device_is_judged_drawn_and_written_even_if_it_fails(cli, sim):
    sim.connect("dut", 1, 2)
    cli(f"measure c.nvcal {sim.address} -o d.s2p --raw d.w2p --limits limits.toml --plot d.svg", code=3)
    assert "FAIL" in nc.read("d.s2p").comments and "FAIL" in Path("d.svg").read_text(encoding="utf-8")
    sim.connect("adapter", 1, 2)
    cli(f"measure c.nvcal {sim.address} -o a.s2p --raw a.w2p --limits limits.toml")
    cli("apply c.nvcal a.w2p -o a2.s2p --limits limits.toml")
    cli("apply c.nvcal a.w2p -o a3.s2p --limits limits.toml --uncertainty --repeatability 0.1", code=3)
    said = cli("apply c.nvcal d.w2p a.w2p -o out --limits limits.toml --plot out/all.svg", code=3).out
    assert "Not passed: d." in said and len(list(Path("out").iterdir())) == 3


@pytest.mark.parametrize(
    "options, code",
    [
        ("--limits limits.toml --port 1", 1),
        ("--limits limits.toml --drive 2", 1),
        ("--limits limits.toml -o d.w2p", 1),
        ("--limits none.toml", 1),
        ("--plot none/d.png", 1),
        ("--resume", 2),
        ("--devices lot --uncertainty --limits limits.toml", 1),
    ],
)
def test_what_cannot_work_is_refused_before_the_analyser_is_opened(cli, sim, options, code):
    cli(f"measure c.nvcal {sim.address} --log scpi.txt {options}", code=code)
    assert not Path("scpi.txt").exists()


def test_verify_asks_a_person_for_the_device_and_no_script(cli, attended):
    cli("simulate pnax --certificate good.s2p")
    verify = "verify c.nvcal ADDRESS --reference good.s2p"
    attended(verify, "nothing:q", 1, at_a_terminal=True)
    attended(verify, "dut:", 0, at_a_terminal=True)
    attended(f"{verify} --yes", "", 0, at_a_terminal=True)
    attended(verify, "", 0)
    assert [each.passed for each in nc.load("c.nvcal").origin.record.verifications] == [True] * 3


def test_explain(cli, sim):
    assert CODES["noisy"].advice in cli("explain noisy").out
    assert "same-standard" in cli("explain same-standrad", code=1).err
    assert len(cli("explain").out.splitlines()) == len(CODES)
    said = cli("show c.nvcal").out
    assert "nvna-cal explain" in said and "meets DC" not in said


def test_a_clean_push_speaks_of_no_changed_settings(cli):
    assert "changed" not in cli("calibrate sim:pnax --yes -o p.nvcal --push p --activate").out


def test_check_asks_again_while_something_else_is_on_and_can_be_cancelled(attended):
    attended("check c.nvcal ADDRESS --device thru", "nothing: adapter:", 0, at_a_terminal=True)
    for key in "cq":
        attended("check c.nvcal ADDRESS", f":{key}", 1, at_a_terminal=True)
    assert [each.passed for each in nc.load("c.nvcal").origin.record.checks] == [True]


def test_check_takes_the_bench_of_a_script_as_prepared(cli, sim):
    sim.connect("adapter", 1, 2)
    cli(f"check c.nvcal {sim.address} --device thru")
    cli(f"check c.nvcal {sim.address} --device thru --yes", keys="q\n")
    cli(f"check c.nvcal {sim.address} --device thru", keys="q\n", code=1)
    assert len(nc.load("c.nvcal").origin.record.checks) == 2
