"""Tidying up removes only what a run made, harms no other run, and survives what goes wrong meanwhile."""

import subprocess
import sys

import pytest
from pyvisa_py.highlevel import PyVisaLibrary

import nvna_cal as nc
from nvna_cal.cli import main
from tests.drivers.helpers import BOTH_VENDORS, PORTS, REAL_LINK, refuse
from tests.helpers import SWEEP, connect, send, set_up_of

pytestmark = BOTH_VENDORS

WAITS_IN_A_RUN = """
import sys, nvna_cal as nc
with nc.connect(sys.argv[1], visa_library="@py") as vna, vna.open_channel(vna.read_sweep(1, [1]), [1]) as channel:
    channel.acquire([1])
    print("open", flush=True)
    input()
    channel.acquire([1])
"""


def add_trace(sim):
    send(sim, f"CALC2:PAR:{'DEF:EXT' if sim.instrument.signed else 'SDEF'} 'GAIN','S21'")


def deletion(sim):
    return "SYST:CHAN:DEL 2" if sim.instrument.signed else "CONF:CHAN2:STAT OFF"


@pytest.mark.parametrize("replaced", [True, False])
def test_the_users_traces_are_not_deleted(sim, vna, replaced):
    with pytest.warns(nc.CalibrationWarning, match="Channel 2 was left"), vna.open_channel(SWEEP, PORTS) as channel:
        channel.acquire(PORTS)
        if replaced:
            send(sim, deletion(sim))
        add_trace(sim)
        for attempt in (lambda: channel.acquire(PORTS), lambda: channel.adjust(SWEEP)):
            with pytest.raises(nc.InstrumentError, match="the traces of channel 2"):
                attempt()
    assert list(sim.instrument.channels[2].traces) == ["GAIN"]
    assert sim.instrument.channels[1].continuous


def test_rf_that_somebody_switched_off_stays_off(sim, vna):
    before = set_up_of(sim)
    with pytest.warns(nc.CalibrationWarning, match="is left off"), vna.open_channel(SWEEP, PORTS) as channel:
        channel.acquire(PORTS)
        send(sim, "OUTP 0")
        for attempt in (channel.rf_off, lambda: channel.acquire(PORTS), lambda: channel.acquire(PORTS)):
            with pytest.raises(nc.InstrumentError, match="RF was switched off"):
                attempt()
    assert set_up_of(sim) == before | {"output": False}


def test_a_channel_that_cannot_be_deleted_blocks_nothing_else(sim, vna, monkeypatch):
    before = set_up_of(sim)
    with pytest.warns(nc.CalibrationWarning, match="could not be removed"), vna.open_channel(SWEEP, PORTS):
        refuse(sim, monkeypatch, deletion(sim).split()[0])
    after = set_up_of(sim)
    assert [after[key] for key in ("output", "data_format", 1)] == [before[key] for key in ("output", "data_format", 1)]
    assert not after[2]["continuous"]
    with pytest.warns(nc.CalibrationWarning, match="could not be removed"):
        connect(sim).close()
    monkeypatch.undo()
    with pytest.warns(nc.CalibrationWarning, match="It was removed"):
        connect(sim).close()
    assert set_up_of(sim) == before


def test_one_setting_that_is_refused_does_not_stop_the_rest(sim, vna, monkeypatch):
    before = set_up_of(sim)
    with pytest.warns(nc.CalibrationWarning, match="FORM:DATA could not be put back"), vna.open_channel(SWEEP, PORTS):
        refuse(sim, monkeypatch, "FORM:DATA")
    assert set_up_of(sim) == before | {"data_format": "REAL,64"}


@pytest.mark.parametrize("messages", [(1,), (5,), (9, 14), (17, 18, 22)])
@REAL_LINK
def test_further_interruptions_wait_until_all_is_put_back(sim, vna, monkeypatch, messages):
    before = set_up_of(sim)
    write = PyVisaLibrary.write
    sent = []

    def interrupting(library, session, message):
        sent.append(write(library, session, message))
        if len(sent) in messages:
            raise KeyboardInterrupt
        return sent[-1]

    def run():
        with vna.open_channel(SWEEP, PORTS) as channel:
            channel.acquire(PORTS)
            monkeypatch.setattr(PyVisaLibrary, "write", interrupting)

    with pytest.raises(KeyboardInterrupt):
        run()
    assert len(sent) > max(messages)
    assert set_up_of(sim) == before


def test_a_second_program_is_told_and_the_first_goes_on(sim):
    before = set_up_of(sim)
    command = [sys.executable, "-c", WAITS_IN_A_RUN, sim.address]
    with connect(sim) as early, subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as first:
        assert first.stdout.readline().strip() == b"open"
        during = set_up_of(sim)
        with pytest.raises(nc.InstrumentError, match="in use by another program on this computer"):
            connect(sim)
        with pytest.raises(nc.InstrumentError, match="in use"), early.open_channel(SWEEP, PORTS):
            pass
        assert set_up_of(sim) == during
        first.communicate(b"\n", timeout=60)
    assert (first.returncode, set_up_of(sim)) == (0, before)


def test_a_second_connection_of_one_program_is_told_too(sim, vna):
    with vna.open_channel(SWEEP, PORTS) as channel, connect(sim) as second:
        with pytest.raises(nc.InstrumentError, match="in use by another connection"), second.open_channel(SWEEP, PORTS):
            pass
        assert channel.acquire(PORTS).waves.is_square


def test_a_run_from_another_computer_is_removed_only_on_request(sim, vna, monkeypatch):
    before = set_up_of(sim)
    with monkeypatch.context() as crash:
        crash.setattr("socket.gethostname", lambda: "another-bench")
        crash.setattr("nvna_drivers.scpi.restoring.Restoration.run", lambda _: None)
        with vna.open_channel(SWEEP, PORTS) as channel:
            channel.acquire(PORTS)
    with pytest.raises(nc.InstrumentError, match=r"on another computer.*--repair"):
        connect(sim)
    assert main(["doctor", sim.address, "--repair"]) == 0
    assert set_up_of(sim) == before
