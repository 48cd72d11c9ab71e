"""Units that cannot take several commands in a message, that are silent on an error, or that lack one command."""

import warnings
from pathlib import Path

import numpy as np
import pytest

import nvna_cal as nc
from nvna_cal.bench.doctor import examine
from nvna_cal.sim import Simulator
from nvna_cal.sim.instrument import without_suffixes
from nvna_drivers.scpi.link import messages, session, visa
from tests.drivers.helpers import BOTH_VENDORS, REAL_LINK, measures_the_device, shows_the_truth
from tests.helpers import connect, send, set_up_of


@pytest.fixture
def waits(monkeypatch, real_link):
    """The timeout of each read that ran out."""
    ran_out = []
    line = visa.VisaTransport.line

    def noting(transport, timeout):
        try:
            return line(transport, timeout)
        except visa.ReplyTimeout:
            ran_out.append(timeout)
            raise

    monkeypatch.setattr(visa.VisaTransport, "line", noting)
    monkeypatch.setattr(session, "BRIEF_WAIT", 0.05)
    return ran_out


def calibrates_and_pushes(sim, vna, kit):
    before = set_up_of(sim)
    cal = nc.calibrate(vna, kit)
    assert measures_the_device(sim, vna, cal) and set_up_of(sim) == before
    nc.push(vna, cal, "bench", channel=1)
    return shows_the_truth(sim, cal)


@pytest.mark.parametrize("family", ["pnax", "zva"])
def test_a_whole_run_with_one_command_a_message(kit, family):
    with Simulator(family, noise=0) as sim:
        send(sim, "SENS1:SWE:POIN 21")
        with connect(sim, one_command=True) as vna:
            assert calibrates_and_pushes(sim, vna, kit)
        assert not [each for each in sim.instrument.received if ";" in each and "#" not in each]


@pytest.mark.parametrize(("family", "most"), [("pnax", 1), ("zna", 1), ("pnax", 2), ("zna", 12), ("pnax", 40)])
def test_the_link_falls_back_by_itself_and_warns_once(kit, family, most):
    with Simulator(family, noise=0) as sim:
        send(sim, "SENS1:SWE:POIN 21")
        sim.instrument.most_commands = most
        with pytest.warns(nc.CalibrationWarning, match="--one-command") as caught, connect(sim) as vna:
            assert calibrates_and_pushes(sim, vna, kit)
        assert len(caught) == 1 and not vna.link.joins


@BOTH_VENDORS
def test_only_settings_that_are_repeatable_are_sent_again_alone(sim, vna):
    sim.instrument.most_commands = 1
    with pytest.raises(nc.InstrumentError, match="--one-command"):
        vna.link.write_all(["SENS1:SEGM1:ADD", "SENS1:BWID 100"])
    assert list(sim.instrument.executed).count("SENS1:SEGM1:ADD") == 1
    with pytest.warns(nc.CalibrationWarning, match="--one-command"):
        vna.link.write_all(["SENS1:SWE:POIN 11", "SENS1:BWID 100"], repeatable=True)
    assert vna.link.number_all(["SENS1:SWE:POIN?", "SENS1:BWID?"]) == [11, 100]


@BOTH_VENDORS
@REAL_LINK
def test_one_lost_reply_or_one_wrong_command_does_not_end_the_joining(sim):
    sim.instrument.inject("drop", "SYST:ERR?;")
    with connect(sim) as vna:
        sim.instrument.inject("drop", "BWID?")
        assert vna.link.query_all(["*ESR?", "SENS1:BWID?", "OUTP?"])[2] == "1"
        with pytest.raises(nc.InstrumentError, match="NONE"):
            vna.link.write_all(["SENS1:BWID 100", "SENS1:NONE 1"], repeatable=True)
        assert vna.link.joins and list(sim.instrument.executed).count("*ESR?") == 1


@pytest.mark.filterwarnings("ignore:.*--one-command")
@pytest.mark.parametrize(("habit", "outcome"), [("", "pass"), ("most_commands", "fail"), ("most_settings", "fail")])
def test_the_doctor_finds_out_whether_commands_can_share_a_message(habit, outcome):
    with Simulator("zna") as sim:
        sim.connect("dut", 1, 2)
        if habit:
            setattr(sim.instrument, habit, 1)
        before = set_up_of(sim)
        with connect(sim, timeout=0.5) as vna:
            trials = list(examine(vna, [1, 2]))
        assert set_up_of(sim) == before
    (joining,) = [trial for trial in trials if "share a message" in trial.assumption]
    assert joining.outcome == outcome and ("--one-command" in joining.detail) == bool(habit)
    assert len(trials) > 15 and all(trial.outcome != "fail" for trial in trials if trial is not joining)


def test_the_flag_reaches_the_link_and_its_log_replays(cli):
    options = "--yes --points 5 --one-command"
    cli(f"calibrate sim:zna {options} --log one.log -o one.nvcal")
    with Path("one.log").open(encoding="ascii") as log:
        assert not [line for line in log if line.startswith(">") and ";" in line]
    cli(f"calibrate replay:one.log {options} -o again.nvcal")


@pytest.mark.parametrize("one_command", [False, True])
def test_a_unit_that_is_silent_on_an_error_costs_one_timeout_for_all_that_it_lacks(kit, waits, one_command):
    with Simulator("pnax", model="N5242A", noise=0) as sim:
        send(sim, "SENS1:SWE:POIN 5", "SENS1:POW:ATT AREC,35")
        sim.instrument.silent_after_error = True
        with connect(sim, timeout=0.7, one_command=one_command) as vna:
            assert vna.read_sweep(1, (1, 2)).receiver_attenuation[1] == 35
    assert waits.count(0.7) == 1 and waits.count(0.05) >= 3


@BOTH_VENDORS
@pytest.mark.parametrize("one_command", [False, True])
def test_a_reply_that_misses_the_brief_wait_is_not_taken_for_a_refusal(sim, waits, one_command):
    sim.instrument.silent_after_error = True
    with connect(sim, timeout=0.5, one_command=one_command) as vna:
        assert vna.link.try_query("SENS1:NONE?") is None
        sim.instrument.latency = 0.1
        assert [float(each) for each in vna.link.try_query_all(["SENS1:SWE:POIN?", "SENS1:BWID?"])] == [201, 1000]
    assert waits.count(0.05) == 1


@pytest.mark.parametrize(
    ("message", "commands"),
    [
        ("INIT2:IMM;*OPC", ["INIT2:IMM", "*OPC"]),
        ("CALC:PAR:SEL 'a;:b';:CALC:DATA? SDAT", ["CALC:PAR:SEL 'a;:b'", "CALC:DATA? SDAT"]),
        ("SENS:FREQ:STAR 1;*WAI;STOP 2;:OUTP?", ["SENS:FREQ:STAR 1;*WAI;STOP 2", "OUTP?"]),
    ],
)
def test_a_message_is_taken_apart_only_where_its_headers_are_whole(message, commands):
    assert messages.apart(message) == commands


def short_run(sim, kit):
    """What a one-port calibration makes of a raw reflection of 0.3."""
    with connect(sim) as vna:
        cal = nc.calibrate(vna, kit, ports=[1], method="sol")
    return cal.correct(nc.Waves(cal.frequency, np.ones(3), np.full(3, 0.3))).s


@pytest.mark.parametrize("family", ["pnax", "zva"])
def test_each_command_of_a_run_refused_in_turn(kit, family):
    """The run is right or stops at that command, and leaves no port with more power than it had."""

    def bench():
        sim = Simulator(family, noise=0)
        sim.instrument.continues_after_error = True  # so that the error query is answered, and no timeout is needed
        send(sim, "SENS1:SWE:POIN 3", "SOUR1:POW -15")
        sim.instrument.executed.clear()
        sim.instrument.highest_power.clear()
        return sim

    with bench() as sim:
        expected = short_run(sim, kit)
        headers = {without_suffixes(each.split()[0]) for each in sim.instrument.executed}
    survived = set()
    for header in sorted(each for each in headers - {"*IDN?", "SYST:ERR?"} if not each.startswith("SIM:")):
        with bench() as sim, warnings.catch_warnings(record=True) as warned:
            warnings.simplefilter("always", nc.CalibrationWarning)
            sim.instrument.lacks = {header}
            try:
                assert short_run(sim, kit) == pytest.approx(expected, abs=1e-9), header
                assert list(sim.instrument.channels) == [1] or warned, header
                survived.add(header)
            except nc.InstrumentError as error:
                assert header in without_suffixes(str(error).replace(" ", ":").replace("'", ":").replace('"', ":"))
                assert "doctor" not in str(error), header
            assert max(sim.instrument.highest_power.values()) <= -15, header
    needless = {"ABOR", "STAT:QUES:INT:HARD?", "STAT:QUES:INT:HARD:COND?"}
    assert survived >= needless | (
        {"CSET:CAT?", "SYST:CAP:HARD:PORT:INT:COUN?"} if family == "pnax" else {"SYST:LANG?"}
    )


@pytest.mark.filterwarnings("ignore:.*status")
@pytest.mark.parametrize(
    ("family", "lacks"), [("pnax", {"CSET:CAT?", "SENS:CORR:CSET:CAT?", "ABOR"}), ("znb", {"MMEM:CAT?", "SYST:LANG?"})]
)
def test_the_doctor_goes_on_where_stored_calibrations_cannot_be_listed(family, lacks):
    with Simulator(family) as sim:
        sim.connect("dut", 1, 2)
        sim.instrument.lacks = lacks
        with connect(sim, timeout=0.2) as vna:
            outcomes = [trial.outcome for trial in examine(vna, [1, 2])]
    assert outcomes.count("fail") == 1 and outcomes.count("pass") > 10
