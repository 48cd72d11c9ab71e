"""Each observer sees a violation that is planted for it, and lets the harmless twin of that pass."""

import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import nvna_cal as nc
from tests.sequences import mishaps, stored
from tests.sequences.actions.calibrating import guide, new_run
from tests.sequences.hands import Hands
from tests.sequences.model import AGREEMENT, DOUBT, KEEPING, POWER, RESULT, STATE, WORKING, Command, Doubt
from tests.sequences.observers import doubts, results
from tests.sequences.running import at_work, differences


@pytest.fixture
def user():
    """At a ZNA whose channel 1 sends -10 dBm from 100 MHz to 8 GHz."""
    with at_work(0, family="zna") as user:
        yield user


def broken_by(user, misdeed, **allowed):
    """The rules that are broken by a command which does `misdeed`."""
    user.violations.clear()
    user.do(Command("planted", [], lambda: misdeed() or 0, **allowed))
    return {violation.rule for violation in user.violations}


def sweeping(user, *settings):
    """Lets a third channel sweep, by default at -10 dBm, within a single message that tidies up as well."""
    make = ["OUTP 0", "CALC3:PAR:SDEF 'planted','S21'", "SENS3:FREQ:STAR 1e8", "SENS3:FREQ:STOP 8e9", "SOUR3:POW -10"]
    tidy = ["CONF:CHAN3:STAT 0", f"INST:NSEL {user.bench.active}", f"OUTP {int(user.bench.instrument.output)}"]
    return sending(user, *make, *settings, "OUTP 1", *tidy)


def sending(user, *commands):
    def send():
        user.bench.instrument.execute(";:".join(commands).encode())
        assert not user.bench.instrument.errors

    return send


@pytest.mark.parametrize(
    ("settings", "stated", "expected"),
    [
        ([], None, set()),
        (["SOUR3:POW -9"], None, {POWER}),
        (["SOUR3:POW1:SLOP 0.1"], None, {POWER}),
        (["SOUR3:POW1:OFFS 1,CPAD"], None, {POWER}),
        (["SOUR3:POW -5"], -5, set()),
        ([], -11, {POWER}),
    ],
)
def test_a_sweep_above_its_ceiling(user, settings, stated, expected):
    assert broken_by(user, sweeping(user, *settings), stated=stated) == expected


def test_a_stated_power_is_kept_only_until_the_channel_is_lowered(user):
    cal = new_run(user)
    cal.stated = -3
    assert broken_by(user, sweeping(user, "SOUR3:POW -3"), cal=cal) == set()
    user.bench.shift_level(1, -1)
    assert broken_by(user, sweeping(user, "SOUR3:POW -3"), cal=cal) == {POWER}
    assert broken_by(user, sweeping(user, "SOUR3:POW -11"), cal=cal) == set()


@pytest.mark.parametrize("lower", [1, 2])
def test_the_lower_of_two_channels_is_the_ceiling(user, lower):
    bench, cal = user.bench, new_run(user)
    bench.press(*bench.panel.add_channel(2))
    bench.channels[2] = type(bench.channels[1])(-10)
    bench.set_levels(2)
    bench.activate(2)
    bench.shift_level(lower, -10)
    assert broken_by(user, sweeping(user), cal=cal) == {POWER}
    assert broken_by(user, sweeping(user, "SOUR3:POW -20"), cal=cal) == set()


def test_a_lift_needs_a_warning(user):
    user.bench.lower_port(1, 1)
    lift = sweeping(user)
    assert broken_by(user, lift, stated=-10) == {POWER}
    assert broken_by(user, lambda: print("Warning: this lifts port 1.") or lift(), stated=-10) == set()


def test_the_rf_switch(user):
    assert broken_by(user, sending(user, "OUTP 0", "OUTP 1"), leaves_rf_off=True) == {POWER}
    assert broken_by(user, sending(user, "OUTP 0")) == {STATE}
    assert broken_by(user, sending(user, "OUTP 1", "OUTP 0")) == {POWER}  # the user's channel swept


@pytest.mark.parametrize("command", ["SENS1:BWID 100", "INIT1:CONT 0", "FORM:DATA REAL,32", "SENS1:POW:ATT 1,10"])
def test_a_setting_that_is_left_changed(user, command):
    assert broken_by(user, sending(user, command)) == {STATE}


def test_a_file_that_is_replaced(user):
    def replace():
        Path("mine.csv").write_text(str(user.number()), encoding="utf-8")

    assert broken_by(user, replace) == set()
    assert broken_by(user, replace) == {KEEPING}
    assert broken_by(user, replace, may_write=("mine.*",)) == set()


def test_a_crash(user):
    assert broken_by(user, lambda: 1 / 0) == {WORKING}


def calibrated(user, mistake=None):
    cal = new_run(user)
    guide(user, Command("calibrate", [], hands=Hands(user, cal, mistake, [1])), cal, {})
    assert cal.is_finished and not user.violations
    return cal


@pytest.fixture
def cal(user):
    user.in_python = True
    return calibrated(user)


def test_an_entry_that_is_dropped_from_the_record(user, cal):
    before = Path(cal.path).read_bytes()
    user.fail_a_verification_elsewhere(cal)
    assert broken_by(user, lambda: None, cal=cal) == set()
    assert broken_by(user, lambda: Path(cal.path).write_bytes(before) and None, cal=cal) == {KEEPING}


def test_steps_that_are_not_saved(user):
    hands = Hands(user, new_run(user))

    def ask_and_forget():
        hands.put("short on port 1")
        hands.put("open on port 1")

    assert broken_by(user, ask_and_forget, hands=hands) == {KEEPING}


@pytest.mark.parametrize("mishap", mishaps.DISK)
@pytest.mark.parametrize(("rescue", "expected"), [(False, {KEEPING}), (True, set())])
def test_a_measurement_that_cannot_be_written(user, cal, mishap, rescue, expected):
    def measure():
        with user.connect() as vna:
            nc.acquire(vna, nc.load(cal.path))
        try:
            Path("partial").write_text("data", encoding="utf-8")
            Path("partial").replace("device.s2p")
        except OSError:
            if rescue:
                (Path.home() / "kept.s2p").write_text("data", encoding="utf-8")
                print("It is in kept.s2p.")

    user.next_mishap = mishap.drawn
    assert broken_by(user, measure, result="device.s2p") == expected
    assert not Path("device.s2p").exists()


@pytest.mark.parametrize(("mishap", "files_left"), [(mishaps.CtrlC, 2), (mishaps.LostLink, 2), (mishaps.Kill, 1)])
def test_a_stop_strikes_at_its_message(user, mishap, files_left):
    answered = []

    def talk():
        Path("before").touch()
        try:
            with user.connect() as vna:
                for _ in range(40):
                    answered.append(vna.query("OUTP?"))
        finally:
            Path("after").touch()

    user.next_mishap = lambda user, command: mishap(user, command, sweeps=0, messages=30)
    assert user.do(Command("planted", [], talk)).code == 1
    assert 10 < len(answered) < 30
    assert len(list(Path().iterdir())) == files_left


def rules(violations):
    return {violation.rule for violation in violations}


def test_a_wrong_result_needs_a_warning_of_its_own(user):
    cal, frequency = new_run(user), np.linspace(1e9, 2e9, 5)
    stored.write_touchstone("right.s2p", frequency, cal.truth((1, 2), frequency))
    stored.write_touchstone("wrong.s2p", frequency, cal.truth((1, 2), frequency).transpose(0, 2, 1))
    assert rules(results.of_s_parameters(cal, "right.s2p", (1, 2))) == set()
    values = stored.text("wrong.s2p")
    for comment, expected in [("", {RESULT}), ("Warning: it lifts port 2", {RESULT}), ("Warning: loose cable", set())]:
        Path("wrong.s2p").write_text(f"! {comment}\n{values}", encoding="utf-8")
        assert rules(results.of_s_parameters(cal, "wrong.s2p", (1, 2))) == expected


def test_a_doubt_that_is_lost_or_outlasts_its_readings(user, cal):
    faulty = calibrated(user, "swap")
    assert faulty.doubts_that_must_stay()
    Path("bare.s2p").write_text("# Hz S RI R 50\n", encoding="utf-8")
    assert rules(doubts.of_derived_file(faulty, "bare.s2p")) == {DOUBT}
    assert rules(doubts.of_unforced_push(faulty)) == {DOUBT}

    retaken = user.derive(cal, faulty.path)
    retaken.doubts = [Doubt("an error", faulty.readings(), faulty.readings())]
    assert rules(doubts.of_calibration(retaken)) == {DOUBT}
    shutil.copy(cal.path, faulty.path)
    assert rules(doubts.of_calibration(retaken)) == set()
    assert rules(doubts.of_calibration(faulty)) == {DOUBT}


def test_two_ways_of_working_that_differ():
    ours, theirs = (SimpleNamespace(history=[("measure", "exit code", code)]) for code in (0, 3))
    assert rules(differences(ours, ours)) == set()
    assert rules(differences(ours, theirs)) == {AGREEMENT}
