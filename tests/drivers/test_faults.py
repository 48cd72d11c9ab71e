"""Every fault ends in a recovery or one clear error, with the user's set-up as it was."""

import errno
import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from pyvisa_py.highlevel import PyVisaLibrary

import nvna_cal as nc
from nvna_cal.bench.operator import SimulatedOperator
from nvna_cal.files import archive
from nvna_cal.sim import Simulator, devices
from nvna_drivers import Link
from tests.drivers.helpers import BOTH_VENDORS, REAL_LINK, data_query, takes_the_witness
from tests.helpers import SWEEP, calibration_for, connect, send, set_up_of, worst

SHORT_TIMEOUT = 0.5


def is_right(cal):
    return cal.ok and worst(cal.thru, devices.adapter(cal.frequency)) < 1e-9


def kept_steps(path):
    run = archive.load_run(path)
    return len(run.reflects) + len(run.thrus)


class Meddler(SimulatedOperator):
    """Does something just before one step."""

    def __init__(self, vna, number, deed):
        super().__init__(vna)
        self.number = number
        self.deed = deed

    def connect(self, step):
        super().connect(step)
        if step.number == self.number:
            self.deed()


@pytest.mark.parametrize("fault", ["late", "drop", "truncate", "corrupt", "no-line-feed"])
@REAL_LINK
def test_a_lost_or_damaged_reply_is_read_again(sim, kit, fault):
    """Field reports: a late reply taken for the next answer, absurd values, a missing final line feed."""
    before = set_up_of(sim)
    sim.instrument.late_by = 1.5 * SHORT_TIMEOUT
    sim.instrument.inject(fault, data_query(sim), skip=2)
    with connect(sim, timeout=SHORT_TIMEOUT) as vna:
        assert is_right(nc.calibrate(vna, kit, sweep=SWEEP, witness=False))
    assert not sim.instrument.faults[0].times
    assert set_up_of(sim) == before


@BOTH_VENDORS
@REAL_LINK
def test_a_reply_lost_while_waiting_for_the_sweep(sim, kit):
    with connect(sim, timeout=SHORT_TIMEOUT) as vna:
        nc.calibrate(vna, kit, sweep=SWEEP)
        undisturbed = len(sim.instrument.sweeps)
        operator = Meddler(vna, 3, lambda: sim.instrument.inject("drop", "HARD:COND?"))
        assert is_right(nc.calibrate(vna, kit, operator, sweep=SWEEP))
    assert len(sim.instrument.sweeps) == 2 * undisturbed + 1  # the sweep whose status is unknown was taken again


def test_line_feeds_inside_a_block_that_comes_in_pieces():
    """Field report: binary reads failed only for larger traces."""
    with Simulator() as sim:
        send(sim, "FORM REAL,64", "FORM:BORD SWAP", "SENS1:SWE:POIN 1")
        frequency = np.frombuffer(b"\n\n\n\n\n\n\xd0\x41").item()
        sim.instrument.channels[1].start = frequency
        sim.instrument.inject("pieces", ":X?")
        link = Link(sim.address, visa_library="@py")
        assert link.reals("CALC1:MEAS1:X?", 1, 1e13).item() == frequency
        assert (link.query("*IDN?"), link.openings) == (sim.instrument.identity, 1)
        link.close()


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        ("corrupt", "absurd"),
        ("missing-values", "marked as missing"),
        ("overload", "overload"),
        ("unlevelled", "unlevelled source"),
    ],
)
def test_a_lasting_fault_stops_the_run_and_loses_nothing(sim, vna, kit, tmp_path, fault, expected):
    before = set_up_of(sim)
    path = tmp_path / "c.nvcal"
    operator = Meddler(
        vna, 3, lambda: sim.instrument.inject(fault, data_query(sim) if fault == "corrupt" else "", times=99)
    )
    with pytest.raises(nc.InstrumentError, match=expected):
        nc.calibrate(vna, kit, operator, sweep=SWEEP, witness=takes_the_witness(sim), path=path)
    with pytest.raises(nc.InstrumentError, match=expected):  # it was there all along, so it raises no new event
        nc.calibrate(vna, kit, path=path, resume=True)
    assert (kept_steps(path), set_up_of(sim)) == (2, before)
    sim.instrument.faults.clear()
    assert is_right(nc.calibrate(vna, kit, path=path, resume=True))


def test_nothing_listening():
    with Simulator() as sim:
        pass
    with pytest.raises(nc.InstrumentError, match=r"Nothing answers at TCPIP0::127\.0\.0\.1::"):
        connect(sim, timeout=SHORT_TIMEOUT)


def test_an_analyser_that_goes_away_mid_run(kit, tmp_path):
    with (
        Simulator() as sim,
        connect(sim, timeout=SHORT_TIMEOUT) as vna,
        pytest.raises(nc.InstrumentError, match="Lost the connection"),
    ):
        nc.calibrate(vna, kit, Meddler(vna, 5, sim.close), sweep=SWEEP, path=tmp_path / "c.nvcal")
    assert kept_steps(tmp_path / "c.nvcal") == 4


def test_a_peer_that_stops_reading_does_not_hang_an_upload(monkeypatch):
    monkeypatch.setattr("nvna_drivers.scpi.link.transport.SLOWEST_UPLOAD", 1e12)
    with Simulator() as sim:
        link = Link(sim.address, visa_library="@py", timeout=SHORT_TIMEOUT)
        sim.instrument.inject("stall", "SYST:ERR?")
        link.write("*CLS")
        with pytest.raises(nc.InstrumentError, match="did not complete 'SENS1:CORR:CSET:DATA"):
            link.write_complexes("SENS1:CORR:CSET:DATA EDIR,1,1,", np.ones(2_000_000, dtype=complex))
        link.close()


@BOTH_VENDORS
@REAL_LINK
def test_a_sweep_longer_than_the_timeout_shows_progress(sim):
    """Field report: the timeout did not scale with the sweep."""
    sim.instrument.realtime = True
    seen = []
    with connect(sim, timeout=SHORT_TIMEOUT) as vna, vna.open_channel(replace(SWEEP, ifbw=30), (1, 2)) as channel:
        assert channel.acquire((1, 2), progress=seen.append).waves.is_square  # 1.5 s
    assert seen == sorted(seen)
    assert any(0.2 < fraction < 0.8 for fraction in seen)


@BOTH_VENDORS
@REAL_LINK
def test_a_sweep_that_never_ends(sim, kit):
    before = set_up_of(sim)
    sim.instrument.inject("endless-sweep")
    with connect(sim, timeout=SHORT_TIMEOUT) as vna, pytest.raises(nc.InstrumentError, match="has not ended"):
        nc.calibrate(vna, kit, sweep=SWEEP)
    assert set_up_of(sim) == before


@pytest.mark.parametrize(
    ("change", "expected"), [({"power": -120}, r"power \(-90 dBm, not -120"), ({"start": 1e3}, "frequencies")]
)
def test_a_clamped_setting_is_refused_before_any_rf(sim, vna, kit, change, expected):
    sim.instrument.inject("clamp", times=9)
    with pytest.raises(nc.InstrumentError, match=expected):
        nc.calibrate(vna, kit, sweep=replace(SWEEP, **change))
    assert {channel for channel, _ in sim.instrument.emitted} == {1}


def test_a_rounded_bandwidth_is_recorded(sim, vna, kit):
    assert nc.calibrate(vna, kit, sweep=replace(SWEEP, ifbw=1100), ports=[1]).run.sweep.ifbw == 1500


def test_an_analyser_found_in_any_state(sim, vna, kit):
    """Field reports: the wrong format, a held trace stored as new, corrected data stored as raw."""
    nc.push(vna, calibration_for(sim), "old", channel=1)
    send(sim, "OUTP OFF", "SENS1:AVER ON", "FORM REAL,32")
    send(
        sim,
        *(
            ["TRIG:SOUR MAN", "TRIG:SCOP ACT", "SENS1:SWE:MODE HOLD"]
            if sim.instrument.signed
            else ["INIT1:CONT OFF", "SYST:LANG 'PNA'"]
        ),
    )
    before = set_up_of(sim)
    sim.instrument.emitted.clear()
    with connect(sim) as second:
        assert is_right(nc.calibrate(second, kit))
    assert set_up_of(sim) == before
    assert {channel for channel, _ in sim.instrument.emitted} == {2}


def test_a_channel_in_cw_mode_is_named(sim, vna, kit):
    """Field report: asking such a channel for its start timed out."""
    send(sim, "SENS1:SWE:TYPE CW")
    with pytest.raises(nc.InputError, match="Channel 1 has the sweep type CW"):
        nc.calibrate(vna, kit)
    assert is_right(nc.calibrate(vna, kit, sweep=SWEEP, witness=False))


@BOTH_VENDORS
@pytest.mark.parametrize(
    "command",
    [
        "SOUR2:POW 5",
        "SENS2:FREQ:STOP 3e9",
        "SENS2:BWID 10e3",
        "SENS2:AVER ON",
        "FORM ASC",
        "SENS2:SWE:TYPE CW",
        "delete",
    ],
)
def test_a_setting_changed_on_the_front_panel(sim, kit, tmp_path, command):
    if command == "delete":
        command = "SYST:CHAN:DEL 2" if sim.instrument.signed else "CONF:CHAN2 OFF"
    before = set_up_of(sim)

    def change():
        send(sim, command)
        sim.instrument.sweeps.clear()

    with connect(sim, timeout=SHORT_TIMEOUT) as vna:
        with pytest.raises(nc.InstrumentError, match="Something else changed the analyser"):
            nc.calibrate(vna, kit, Meddler(vna, 4, change), sweep=SWEEP, path=tmp_path / "c.nvcal")
        assert (sim.instrument.sweeps, set_up_of(sim)) == ([], before)
        assert is_right(nc.calibrate(vna, kit, path=tmp_path / "c.nvcal", resume=True))


@REAL_LINK
def test_ctrl_c_at_every_step_with_a_reply_on_its_way(sim, vna, kit, tmp_path):
    before = set_up_of(sim)
    path = tmp_path / "c.nvcal"
    write, patch = PyVisaLibrary.write, pytest.MonkeyPatch()

    def interrupt(library, session, message):
        sent = write(library, session, message)
        if data_query(sim).encode() in message:
            patch.undo()
            raise KeyboardInterrupt
        return sent

    for number in range(2, 8):
        operator = Meddler(vna, number, lambda: patch.setattr(PyVisaLibrary, "write", interrupt))
        with pytest.raises(KeyboardInterrupt):
            nc.calibrate(vna, kit, operator, sweep=SWEEP, path=path, resume=path.exists())
        assert (kept_steps(path), set_up_of(sim)) == (number - 1, before)
    assert is_right(nc.calibrate(vna, kit, path=path, resume=True))


KILLED_AT_EACH_STEP = """
import os, sys, nvna_cal as nc
from nvna_cal.bench.operator import SimulatedOperator

class Dying(SimulatedOperator):
    def progress(self, step, fraction):
        if step.number == int(sys.argv[3]):
            os._exit(9)

vna = nc.connect(sys.argv[1], visa_library="@py")
nc.calibrate(vna, nc.load_kit("85056A"), Dying(vna), path=sys.argv[2], resume=os.path.exists(sys.argv[2]))
"""


@pytest.mark.parametrize(
    ("sim", "numbers"), [("pnax", range(1, 8)), ("zna", [1, 4, 7]), ("zva", [2])], indirect=["sim"]
)
@REAL_LINK
def test_after_a_kill_the_next_connection_clears_up(sim, kit, tmp_path, numbers):
    send(sim, "SENS1:SWE:POIN 41", "SENS1:FREQ:STOP 4e9")
    send(sim, "OUTP OFF", "FORM REAL,32", "TRIG:SOUR EXT" if sim.instrument.signed else "SYST:LANG 'ZVR'")
    before = set_up_of(sim)
    path = tmp_path / "c.nvcal"
    for number in numbers:
        assert (
            subprocess.run([sys.executable, "-c", KILLED_AT_EACH_STEP, sim.address, path, str(number)]).returncode == 9
        )
        assert set_up_of(sim) != before
        with pytest.warns(nc.CalibrationWarning, match="left behind by an interrupted run"):
            connect(sim).close()
        assert set_up_of(sim) == before
        assert (kept_steps(path) if path.exists() else 0) == number - 1
    with connect(sim) as vna:
        assert is_right(nc.calibrate(vna, kit, path=path, resume=True))


@pytest.mark.parametrize("everywhere", [False, True])
def test_a_full_disk(kit, tmp_path, monkeypatch, everywhere):
    (spare := tmp_path / "spare").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(spare))
    monkeypatch.setattr("pathlib.Path.home", lambda: spare)
    failures = iter([True, everywhere, everywhere])

    def full(descriptor):
        if next(failures):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with Simulator(noise=0) as sim, connect(sim) as vna:
        before = set_up_of(sim)
        with pytest.raises(nc.InputError, match="No space left.*" + ("taken again" if everywhere else "was saved as")):
            nc.calibrate(
                vna,
                kit,
                Meddler(vna, 4, lambda: monkeypatch.setattr(os, "fsync", full)),
                sweep=SWEEP,
                path=tmp_path / "c.nvcal",
            )
        assert set_up_of(sim) == before
    assert {path.name for path in tmp_path.iterdir()} == {"c.nvcal", "spare"}
    assert [kept_steps(path) for path in (tmp_path / "c.nvcal", *spare.iterdir())] == [3] + [4] * (not everywhere)


@BOTH_VENDORS
@REAL_LINK
def test_a_link_cut_at_every_term_of_a_push(sim):
    """Field report: an upload that broke off at the seventh term."""
    send(sim, "SENS1:SWE:POIN 21", "SENS1:FREQ:STOP 2e9")
    with connect(sim) as vna:
        cal = calibration_for(sim)
        nc.push(vna, cal, "bench", channel=1)
        before = set_up_of(sim)
        vna.link.timeout = 0.25
        cuts = [("CSET:DATA ", n) for n in range(12)] + [("CSET:DEL 'BENCH'", 0), ("CSET:COPY 'NVNACAL_STAGING'", 0)]
        for text, skip in (
            cuts if sim.instrument.signed else [("CORR:CDAT '", n) for n in range(10)] + [("MMEM:STOR", 0)]
        ):
            sim.instrument.inject("drop", text, skip)
            with pytest.raises(nc.InstrumentError, match="did not complete"):
                nc.push(vna, cal, "bench", channel=1, overwrite=True)
            assert set_up_of(sim) == before, (text, skip)


def test_no_command_can_carry_a_second_line(vna):
    with pytest.raises(nc.InputError, match="one line of ASCII"):
        vna.write("*CLS\n*RST")
