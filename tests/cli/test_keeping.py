"""Nothing that was measured or recorded is lost to a full disk, an open file, a closed pipe or a second program."""

import errno
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import nvna_cal as nc
from nvna_cal.bench.session import Measuring
from nvna_cal.cli import main
from nvna_cal.files import archive
from nvna_cal.sim import Simulator
from tests.helpers import connect, set_up_of

FAIL = "verify c.nvcal device.w2p --reference bad.s2p"
POWER_SWEEP = "power-sweep amp.nvcal sim:pnax --frequency 2GHz --levels -30:-28:1 --max-power 0dBm -o out.csv"
# Each command, with the files that it writes.
COMMANDS = {
    "measure c.nvcal sim:pnax -o out.s2p": ["out.s2p"],
    "measure c.nvcal sim:pnax -o out.s2p --uncertainty --repeatability 0.001": ["out.s2p", "out.csv"],
    "measure c.nvcal sim:pnax -o out.s2p --raw r.w2p --averages 2": ["r_01.w2p", "r_02.w2p", "out.s2p"],
    "measure c.nvcal sim:pnax --devices a,b": ["a.s2p", "b.s2p"],
    "measure amp.nvcal sim:pnax -o out.s2p": ["out.s2p", "out_power.csv", "out_waveforms.csv"],
    "waveforms amp.nvcal sim:pnax -o out.csv": ["out.csv"],
    f"{POWER_SWEEP} --waveforms w.csv": ["out.csv", "w.csv"],
    "verify c.nvcal sim:pnax --reference good.s2p --raw r.w2p": ["r.w2p"],
}


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("prepared")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for line in (
            "calibrate sim:pnax --yes --points 21 -o c.nvcal",
            "calibrate sim:pnax --yes --fundamental 2GHz --harmonics 3 --comb sim:comb -o amp.nvcal",
            "measure c.nvcal sim:pnax -o device.s2p --raw device.w2p",
            "simulate pnax --certificate good.s2p",
        ):
            assert main(line.split()) == 0
        wrong = nc.read("good.s2p")
        wrong.s = 0.8 * wrong.s
        nc.write(wrong, "bad.s2p")
    return folder


@pytest.fixture(autouse=True)
def folder(prepared, cli, tmp_path, spare):
    shutil.copytree(prepared, tmp_path, dirs_exist_ok=True)


def hold_open(monkeypatch, name):
    """As Windows answers a rename over a file that a spreadsheet has open."""
    replace = os.replace

    def refusing(source, target):
        if Path(target).name == name:
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    monkeypatch.setattr("nvna_cal.files.atomic._PAUSES_BETWEEN_RENAMES", ())


def fill_disk(monkeypatch, *folders):
    """Files can still be made in these folders, but not filled."""
    fsync = os.fsync

    def full(descriptor):
        own = os.fstat(descriptor)
        if any(os.path.samestat(own, file.stat()) for folder in folders for file in folder.iterdir()):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", full)


def numbers(text):
    return [line for line in text.splitlines() if line[:1].isdigit() or line[:1] == "-"]


def expected(cli, command):
    """The numbers that the command writes when nothing is in its way. A ``sim:`` address repeats its noise."""
    cli(command)
    return {name: numbers(Path(name).read_text(encoding="utf-8")) for name in COMMANDS[command]}


def found(name, folder, said):
    """The numbers in the copy of a file, which the command must have named."""
    [copy] = folder.glob(f"unsaved-*-{name}")
    assert copy.name in said
    return numbers(copy.read_text(encoding="utf-8"))


def verdicts(path="c.nvcal"):
    return [each.passed for each in nc.load(path).origin.record.verifications]


@pytest.mark.parametrize("command", COMMANDS)
def test_a_file_that_is_open_elsewhere_costs_no_data(cli, monkeypatch, command):
    truth = expected(cli, command)
    for name in truth:
        Path(name).write_text("old")
    held = list(truth)[len(truth) // 2]
    hold_open(monkeypatch, held)
    said = cli(command, "--overwrite", code=1).err
    assert Path(held).read_text() == "old"
    for name, rows in truth.items():
        text = Path(name).read_text(encoding="utf-8")
        assert rows and rows == (found(name, Path(), said) if text == "old" else numbers(text))
    assert not list(Path().glob(".*"))


@pytest.mark.parametrize("command", COMMANDS)
def test_a_full_disk_costs_no_data(cli, monkeypatch, spare, command):
    truth = expected(cli, command)
    fill_disk(monkeypatch, Path())
    said = cli(command, "--overwrite", code=1).err
    assert {name: found(name, spare, said) for name in truth} == truth

    fill_disk(monkeypatch, spare)
    shown = cli(command, "--overwrite", code=1).out
    truth.pop("b.s2p", None)  # no further device is measured
    assert all("\n".join(rows) in shown for rows in truth.values())


def test_a_result_and_its_table_are_replaced_together(cli, monkeypatch):
    for name in ("out.s2p", "out.csv"):
        Path(name).write_text("old")
    hold_open(monkeypatch, "out.csv")
    cli("measure c.nvcal sim:pnax -o out.s2p --uncertainty --overwrite", code=1)
    assert Path("out.s2p").read_text() == Path("out.csv").read_text() == "old"


def test_a_file_that_appears_during_the_sweep_is_left_alone(cli, monkeypatch):
    command = "measure c.nvcal sim:pnax -o out.s2p"
    truth = expected(cli, command)
    Path("out.s2p").unlink()
    sweeps = Measuring.sweeps
    monkeypatch.setattr(Measuring, "sweeps", lambda *a, **k: Path("out.s2p").write_text("theirs") and sweeps(*a, **k))
    said = cli(command, code=1).err
    assert (Path("out.s2p").read_text(), found("out.s2p", Path(), said)) == ("theirs", truth["out.s2p"])


def test_ctrl_c_waits_until_the_sweep_is_written(cli, monkeypatch):
    fsync = os.fsync
    monkeypatch.setattr(os, "fsync", lambda descriptor: signal.raise_signal(signal.SIGINT) or fsync(descriptor))
    cli("measure c.nvcal sim:pnax -o out.s2p --raw r.w2p", code=1)
    assert np.allclose(nc.load("c.nvcal").correct(nc.read("r.w2p")).s, nc.read("out.s2p").s, rtol=0, atol=1e-12)


@pytest.mark.skipif(sys.platform != "linux", reason="it fills Linux's limit for a path")
def test_the_longest_path_that_the_system_allows_is_written(cli, spare):
    name = "bandpass_filter_serial_0815.s2p"
    deep = Path.cwd()
    while (room := 4095 - len(str(deep / name))) > 0:
        deep /= "d" * (room - 1 if room < 250 else 200)
    deep.mkdir(parents=True)
    cli("measure c.nvcal sim:pnax --uncertainty -o", deep / name)
    device = nc.read(deep / name)
    with pytest.raises(nc.InputError) as refusal:
        nc.write(device, deep / f"x{name}")
    [copy] = refusal.value.kept.values()
    assert copy.parent == spare and np.array_equal(nc.read(copy).s, device.s)


def test_python_keeps_what_it_cannot_save(monkeypatch, spare):
    cal, raw = nc.load("c.nvcal"), nc.read("device.w2p")
    result = cal.uncertainty(raw, repeatability=0.001)
    result.save("u.csv")
    fill_disk(monkeypatch, Path())
    kept = {}
    for save in (lambda: cal.save("d.nvcal"), lambda: nc.write([raw, raw], "r.w2p"), lambda: result.save("v.csv")):
        with pytest.raises(nc.InputError) as refusal:
            save()
        assert all(str(copy) in str(refusal.value) for copy in refusal.value.kept.values())
        kept |= {path.name: copy for path, copy in refusal.value.kept.items()}
    assert nc.load(kept["d.nvcal"]).fingerprint == cal.fingerprint
    assert np.array_equal(nc.read(kept["r_02.w2p"]).b, raw.b)
    assert kept["v.csv"].read_bytes() == Path("u.csv").read_bytes()


@pytest.mark.parametrize(("before", "after"), [(4, 2), (3, 1), (1, 2)])
@pytest.mark.parametrize(
    "command", ["measure c.nvcal sim:pnax -o o.s2p", "verify c.nvcal sim:pnax --reference good.s2p"]
)
def test_no_older_sweep_passes_for_new(cli, command, before, after):
    cli(f"{command} --raw r.w2p --averages {before}")
    cli(f"{command} --raw r.w2p --averages {after} --overwrite")
    assert sorted(map(str, Path().glob("r*"))) == (["r.w2p"] if after == 1 else ["r_01.w2p", "r_02.w2p"])
    assert len(list(Path().glob("old-*"))) == (before - after if before > after > 1 else before)


def test_devices_with_numbers_are_not_taken_for_older_sweeps(cli):
    cli("measure c.nvcal sim:pnax --devices r_01,r_02,r --raw . --overwrite")
    assert sorted(map(str, Path().glob("r*.w2p"))) == ["r.w2p", "r_01.w2p", "r_02.w2p"]


@pytest.mark.parametrize(
    ("line", "code", "files"),
    [(FAIL, 3, []), ("measure c.nvcal sim:pnax --devices a,b --uncertainty", 0, ["a.s2p", "b.s2p", "b.csv"])],
)
def test_a_closed_pipe_changes_neither_the_files_nor_the_exit_code(line, code, files):
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([sys.executable, "-m", "nvna_cal", *line.split()], stdout=writing, stderr=writing)
    os.close(writing)
    assert (done.returncode, verdicts()) == (code, [False] if code else [])
    assert all(Path(file).exists() for file in files)


class Refusing:
    """Output that cannot be written."""

    def __init__(self, code):
        self.error = OSError(code, os.strerror(code))

    def write(self, *_):
        raise self.error

    flush = fileno = write

    def isatty(self):
        return False


def test_output_that_a_full_disk_cuts_short_is_a_failure(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdout", Refusing(errno.ENOSPC))
    cli("show c.nvcal", code=1)


def test_no_key_answers_a_question_that_was_not_seen(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdout", Refusing(errno.EPIPE))
    with Simulator("pnax") as sim:
        before = set_up_of(sim)
        cli(f"measure c.nvcal {sim.address} --devices a,b", keys="\n\n", code=1)
        assert set_up_of(sim) == before
    assert not Path("a.s2p").exists()


def test_a_verification_that_the_file_cannot_take_is_in_a_copy(cli, monkeypatch):
    hold_open(monkeypatch, "c.nvcal")
    said = cli(FAIL, code=3).err
    [copy] = Path().glob("unsaved-*-c.nvcal")
    assert (copy.name in said, verdicts(copy), verdicts()) == (True, [False], [])


@pytest.mark.parametrize("target", ["c.nvcal", "copy.nvcal"])
def test_saving_keeps_what_another_program_has_recorded(cli, target):
    cal = nc.load("c.nvcal")
    cli(FAIL, code=3)
    cli("push c.nvcal sim:pnax --force")
    for _ in range(2):
        cal.with_record({"operator": "A"}).save(target, overwrite=True)
    record = nc.load(target).origin.record
    assert (verdicts(target), len(record.pushes), record.details.operator) == ([False], 1, "A")
    cli(f"push {target} sim:pnax", code=1)


def test_entries_of_two_programs_are_both_kept(cli):
    cal = nc.load("c.nvcal")
    passed = cal.with_verification(cal.verify(nc.read("device.w2p"), "good.s2p"))
    cli(FAIL, code=3)
    passed.save("c.nvcal", overwrite=True)
    assert verdicts() == [True, False]


class Meanwhile(nc.Operator):
    """Finishes a resumed run, after something else has happened."""

    def __init__(self, event):
        self.event = event

    def connect(self, step):
        raise AssertionError("nothing is retaken")

    def begin(self, *_):
        self.event()


def test_a_resumed_run_keeps_a_failure_from_meanwhile(cli):
    with nc.connect("sim:pnax") as vna:
        cal = nc.calibrate(vna, None, Meanwhile(lambda: cli(FAIL, code=3)), path="c.nvcal", resume=True)
    assert verdicts() == [each.passed for each in cal.origin.record.verifications] == [False]


def test_solving_onto_the_same_file_keeps_a_failure_from_meanwhile(cli, monkeypatch):
    save = archive.save

    def save_after_a_failure(*arguments, **keywords):
        assert main(FAIL.split()) == 3
        return save(*arguments, **keywords)

    monkeypatch.setattr(archive, "save", save_after_a_failure)
    cli("solve c.nvcal -o c.nvcal --overwrite", code=3)
    assert verdicts() == [False]


def test_a_run_does_not_replace_the_calibration_of_another_program(kit):
    with Simulator("zna") as sim, connect(sim) as vna:

        def operator(step):
            shutil.copy("c.nvcal", "new.nvcal")

        with pytest.raises(nc.InputError) as refusal:
            nc.calibrate(vna, kit, operator, path="new.nvcal")
    assert Path("new.nvcal").read_bytes() == Path("c.nvcal").read_bytes()
    assert refusal.value.kept[Path("new.nvcal")].exists()


def test_a_failure_reaches_a_file_that_was_solved_again_meanwhile(cli, monkeypatch):
    verify = nc.Calibration.verify

    def verify_slowly(*arguments, **keywords):
        nc.load("c.nvcal").extend({1: 1e-12}).save("c.nvcal", overwrite=True)
        return verify(*arguments, **keywords)

    monkeypatch.setattr(nc.Calibration, "verify", verify_slowly)
    cli(FAIL, code=3)
    [copy] = Path().glob("unsaved-*-c.nvcal")
    assert (nc.load("c.nvcal").ok, verdicts(copy)) == (False, [False])


def test_only_the_command_adds_a_push_to_a_file_of_an_older_format(cli):
    shutil.copy(Path(__file__).parents[1] / "fixtures" / "format-1.nvcal", "old.nvcal")
    before = Path("old.nvcal").read_bytes()
    with Simulator("pnax") as sim, connect(sim) as vna:
        sim.connect("adapter", 1, 2)
        nc.push(vna, nc.load("old.nvcal"), "a", force=True)
    assert Path("old.nvcal").read_bytes() == before
    cli("push old.nvcal sim:pnax --force")
    assert [each.name for each in nc.load("old.nvcal").origin.record.pushes] == ["old"]


def test_a_failure_during_a_lot_reaches_the_later_devices(cli, monkeypatch):
    sweeps = Measuring.sweeps

    def sweep_and_fail(*arguments, **keywords):
        if not verdicts():
            assert main(FAIL.split()) == 3
        return sweeps(*arguments, **keywords)

    monkeypatch.setattr(Measuring, "sweeps", sweep_and_fail)
    cli("measure c.nvcal sim:pnax --devices a,b", code=3)
    assert "verification-failed" in nc.read("b.s2p").comments


def test_a_pass_with_wide_limits_leaves_the_exit_code_to_the_verdict(cli):
    cli(FAIL, code=3)
    cli(FAIL, "--tolerance", 0.9, code=3)
    assert (verdicts(), nc.load("c.nvcal").ok) == ([False, True], False)
