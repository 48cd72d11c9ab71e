"""The LibreVNA: what every driver must do, and the traps of its program. The truth is read inside the simulator."""

import json
import socket
from dataclasses import replace

import numpy as np
import pytest

import nvna_cal as nc
from nvna_cal.bench import doctor
from nvna_cal.sim import Simulator, devices
from tests.drivers.helpers import measures_the_device
from tests.helpers import SWEEP, connect, faults, worst

STREAM = "StreamingServers.VNARawData.enabled"


@pytest.fixture
def sim(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with Simulator("librevna", noise=0) as simulator:
        press(simulator, "VNA:ACQ:POINTS 21", "VNA:ACQ:AVG 4")
        yield simulator


def press(sim, *commands):
    for command in commands:
        sim.instrument.execute(command.encode())
    assert sim.instrument.execute(b"*ESR?") == b"0"
    sim.instrument.highest_power.clear()
    sim.instrument.emitted.clear()


def state(sim):
    program = sim.instrument
    return replace(program.sweep), program.output, program.calibration, dict(program.preferences)


def sent(sim):
    """The levels of the single sweeps, which are a run's."""
    return {dbm for number, dbm in sim.instrument.emitted if number != 1}


def solt(vna, kit, **options):
    return nc.calibrate(vna, kit, method="solt", thru_definition="flush", **options)


def sweep_once(vna, **options):
    with nc.measuring(vna, **options) as session:
        return session.acquire()


@pytest.mark.parametrize(
    ("keys", "sweep"),
    [
        ([], None),
        ([], SWEEP),
        (["VNA:ACQ:STOP", "VNA:SWEEPTYPE LOG"], None),
        (["VNA:ACQ:SINGLE TRUE", "VNA:ACQ:STOP"], replace(SWEEP, spacing="log")),
        (["VNA:SWEEP POWER"], SWEEP),
        (["VNA:FREQ:START 0", "VNA:FREQ:STOP 1e6"], replace(SWEEP, spacing="log")),
        (["VNA:FREQ:START 5e9", "VNA:FREQ:STOP 5e9"], SWEEP),
    ],
)
def test_solt_recovers_the_device_and_leaves_no_trace(sim, vna, kit, keys, sweep):
    press(sim, *keys)
    before = state(sim)
    cal = solt(vna, kit, sweep=sweep)
    sim.connect("dut", 1, 2)
    assert not faults(cal)
    assert worst(cal.correct(nc.acquire(vna, cal)), devices.device(2)(np.floor(cal.frequency))) < 1e-7
    assert sent(sim) == {-12 if sweep else -10}
    assert state(sim) == before
    assert not [each for each in sim.instrument.executed if "RST" in each or "RESET" in each or "PREF " in each]


def test_sol_on_port_2_and_solr_by_a_delta_match(sim, vna, kit):
    assert measures_the_device(sim, vna, nc.calibrate(vna, kit, sweep=SWEEP, method="sol", ports=[2]))
    with pytest.raises(nc.InstrumentError, match="--switch-terms"):
        nc.calibrate(vna, kit, sweep=SWEEP)
    cal = nc.calibrate(vna, kit, sweep=SWEEP, switch_terms=solt(vna, kit, sweep=SWEEP))
    assert (cal.run.method, faults(cal)) == ("solr", set())
    assert measures_the_device(sim, vna, cal)


def test_a_delta_match_that_does_not_hold_is_named_though_solt_is_right(sim, vna, kit):
    sim.instrument.forward_gain = 1.05
    known = solt(vna, kit, sweep=SWEEP)
    assert measures_the_device(sim, vna, known)
    with pytest.warns(nc.CalibrationWarning) as warned:
        cal = nc.calibrate(vna, kit, sweep=SWEEP, switch_terms=known)
    assert worst(cal.thru, devices.adapter(cal.frequency)) > 0.02
    assert "switch-terms-lent" in faults(cal)
    assert any("8-term" in str(each.message) for each in warned)


def test_a_librecal_calibrates_it_by_solt_unless_told_otherwise(sim, vna):
    with nc.connect_unit(vna, "sim:librecal") as unit:
        cal = nc.calibrate(vna, unit.kit, unit, sweep=SWEEP)
        assert nc.calibrate(vna, unit.kit, unit, sweep=SWEEP, switch_terms=cal).run.method == "solr"
    assert cal.run.method == "solt"
    sim.connect("dut", 1, 2)
    assert worst(cal.correct(nc.acquire(vna, cal)), devices.device(2)(cal.frequency)) < 1e-4


def test_a_stored_power_follows_the_user_down_and_a_clamped_one_is_refused(sim, vna, kit):
    cal = solt(vna, kit)
    press(sim, "VNA:STIM:LVL -30")
    with pytest.warns(nc.CalibrationWarning, match="lowered"):
        nc.acquire(vna, cal)
    assert sim.instrument.highest_power == {1: -30, 2: -30}
    before = state(sim)
    sim.instrument.emitted.clear()
    for power in (-50, 5):
        with pytest.raises(nc.InstrumentError, match=f"cannot send {power} dBm"):
            nc.acquire(vna, cal, power=power)
    with pytest.raises(nc.InputError, match="undriven"):
        nc.acquire(vna, cal, drive=1, power=-30)
    assert (sent(sim), state(sim)) == (set(), before)


def test_a_power_sweep_of_the_users_counts_by_its_ends(sim, vna, kit):
    cal = solt(vna, kit)
    press(sim, "VNA:POW:STOP -25", "VNA:SWEEP POWER")
    with pytest.warns(nc.CalibrationWarning, match="lowered"):
        nc.acquire(vna, cal)
    assert sim.instrument.highest_power == {1: -25, 2: -25}


def test_a_stated_power_says_that_it_lifts_the_other_port_too(vna):
    with pytest.warns(nc.CalibrationWarning, match="port 2 too") as caught:
        sweep_once(vna, ports=1, power=-3)
    assert [each.message.finding.code for each in caught] == ["power-lifted"]


@pytest.mark.parametrize("change", [{}, {"ifbw": 300}])
def test_a_level_that_is_lowered_during_a_session_is_never_set_back(sim, vna, change):
    with pytest.warns(nc.CalibrationWarning, match="stays there"), nc.measuring(vna) as m:
        m.acquire()
        press(sim, "VNA:STIM:LVL -30")
        sim.instrument.highest_power.clear()
        with pytest.raises(nc.InstrumentError, match="Something else changed"):
            m.acquire(**change)
    assert max(sim.instrument.highest_power.values(), default=-30) == -30


def test_a_port_that_the_user_keeps_undriven_stays_so(sim, vna):
    sim.instrument.sweep.traces = {"S11": sim.instrument.sweep.traces["S11"]}
    press(sim, "DEV:PREF Acquisition.alwaysExciteBothPorts false")
    sweep_once(vna, ports=1)
    with pytest.raises(nc.InstrumentError, match="does not drive port 2"):
        sweep_once(vna)
    assert set(sim.instrument.highest_power) == {1}


@pytest.mark.parametrize(
    ("keys", "options", "words"),
    [
        ([f"DEV:PREF {STREAM} false"], {}, "tick 'VNA raw data'"),
        (["DEV:MODE GEN"], {}, "signal generator"),
        (["DEV:MODE SA"], {"sweep": SWEEP}, "spectrum analyser"),
        (["VNA:SWEEP POWER"], {}, "power sweep"),
        (["VNA:ACQ:POINTS 5000"], {}, "2 to 4501 points"),
        ([], {"sweep": replace(SWEEP, stop=8e9)}, "inside its range"),
        ([], {"sweep": replace(SWEEP, ifbw=1)}, "IF bandwidth"),
        ([], {"sweep": replace(SWEEP, source_attenuation={1: 10})}, "no attenuators"),
        ([], {"sweep": SWEEP.on_grid(np.array([1e9, 2e9, 5e9]))}, "linearly or logarithmically"),
        ([], {"channel": 2}, "no channel 2"),
        ([], {"ports": [1, 3]}, "2 ports"),
    ],
)
def test_what_it_cannot_do_is_refused_before_any_sweep(sim, vna, keys, options, words):
    press(sim, *keys)
    before = state(sim)
    with pytest.raises(nc.CalibrationToolError, match=words):
        sweep_once(vna, **options)
    assert (sent(sim), state(sim)) == (set(), before)


@pytest.mark.parametrize(("identity", "words"), [("Not connected,1.6.5", "no device"), ("SIMULATED1,1.6.0", "1.6.1")])
def test_a_program_that_cannot_serve_is_named(sim, identity, words):
    sim.instrument.identity = f"LibreVNA,LibreVNA-GUI,{identity}"
    with pytest.raises(nc.InstrumentError, match=words):
        connect(sim)


def test_a_push_is_declined_before_the_run(sim, cli):
    assert "cannot store" in cli(f"calibrate {sim.address} --method solt --yes --push bench", code=1).err
    assert not sent(sim)
    cli(f"calibrate {sim.address} --ports 1 --yes -o a.nvcal")
    assert "cannot store" in cli(f"push a.nvcal {sim.address}", code=1).err  # and nobody is asked for a thru


def test_each_sweep_is_new_takes_12_replies_and_leaves_the_source_off(sim, vna):
    with nc.measuring(vna) as session:
        for name in ("short", "open", "short"):
            sim.connect(name, 1)
            replies = sim.instrument.replies
            seen = session.acquire().s()[0, 0, 0]
            assert sim.instrument.replies - replies <= 12
            assert not sim.instrument.output
            if name == "open":
                of_open = seen
    assert abs(seen - of_open) > 1


@pytest.mark.parametrize("fault", ["overload", "unlevelled", "missing-values", "lost point", "endless-sweep"])
def test_a_spoilt_sweep_is_not_used_and_the_next_is(sim, fault):
    before = state(sim)
    with connect(sim, timeout=0.3) as vna, nc.measuring(vna) as session:
        sound = session.acquire()
        if fault == "lost point":
            sim.instrument.stream.lost_point = 7
        else:
            sim.instrument.inject(fault)
        with pytest.raises(nc.InstrumentError):
            session.acquire()
        assert not sim.instrument.output
        sim.instrument.stream.lost_point = None
        assert worst(session.acquire().s(), sound.s()) < 1e-12
    assert state(sim) == before


@pytest.mark.parametrize("key", ["VNA:STIM:LVL 0", "VNA:SWEEP POWER", "VNA:FREQ:STOP 3e9", "VNA:SWEEPTYPE LOG"])
def test_a_change_in_the_program_during_a_run_is_noticed(sim, vna, key):
    before = state(sim)
    with nc.measuring(vna) as session:
        press(sim, key)
        with pytest.raises(nc.InstrumentError, match="alone during a run"):
            session.acquire()
    assert max(sim.instrument.highest_power.values()) == -10
    assert state(sim) == before


def test_a_level_that_is_lowered_during_a_run_stays_low(sim, vna):
    with pytest.warns(nc.CalibrationWarning, match="stays there"), nc.measuring(vna):
        press(sim, "VNA:STIM:LVL -35")
    assert sim.instrument.sweep.level == -35


def test_a_level_that_the_run_had_earlier_stays_low_too(sim, vna):
    with pytest.warns(nc.CalibrationWarning, match="stays there"), nc.measuring(vna) as session:
        session.acquire(power=-30)
        session.acquire()
        press(sim, "VNA:STIM:LVL -30")
    assert sim.instrument.highest_power == {1: -30, 2: -30}


@pytest.mark.parametrize(
    ("before", "during"),
    [
        ([], ["VNA:POW:STOP -25", "VNA:SWEEP POWER"]),
        (["VNA:STIM:LVL -40", "VNA:SWEEP POWER"], ["VNA:STIM:LVL -35"]),
    ],
    ids=["by a power sweep", "under a power sweep"],
)
def test_a_set_up_that_cannot_keep_a_lowered_power_stays_stopped(sim, vna, before, during):
    press(sim, *before)
    with pytest.warns(nc.CalibrationWarning, match="RF is left off"), nc.measuring(vna, sweep=SWEEP):
        press(sim, *during)
    assert not sim.instrument.output
    assert not sim.instrument.highest_power


def test_a_sweep_that_is_stopped_by_hand_stays_stopped(sim, vna, monkeypatch):
    monkeypatch.setattr(sim.instrument, "start_sweep", lambda sweep: sim.instrument.execute(b"VNA:ACQ:STOP"))
    with pytest.warns(nc.CalibrationWarning, match="RF is left off"), pytest.raises(nc.InstrumentError, match="stop"):
        sweep_once(vna)
    assert not sim.instrument.output


@pytest.mark.filterwarnings("ignore::nvna_cal.errors.CalibrationWarning")
def test_after_a_link_that_dies_at_any_message_the_next_connection_has_the_users_set_up(sim):
    press(sim, "VNA:STIM:LVL -30", "VNA:ACQ:STOP")
    before = state(sim)
    for skip in range(0, 200, 3):
        sim.instrument.inject("drop", skip=skip, times=10**6)
        try:
            with connect(sim) as vna:
                sweep_once(vna, sweep=replace(SWEEP, power=0))
            break
        except nc.InstrumentError:
            pass
        finally:
            sim.instrument.faults.clear()
            connect(sim).close()
            assert state(sim) == before, skip
    assert 60 < skip < 190


def test_the_level_of_a_killed_run_does_not_pass_for_the_users_who_has_pressed_run(sim):
    press(sim, "VNA:STIM:LVL -30")
    with connect(sim) as vna, pytest.warns(nc.CalibrationWarning, match="next connection"), nc.measuring(vna, power=0):
        sim.instrument.inject("drop", times=10**6)
    sim.instrument.faults.clear()
    press(sim, "VNA:FREQ:STOP 2e9", "VNA:ACQ:RUN")
    with pytest.warns(nc.CalibrationWarning, match="interrupted"), connect(sim) as vna:
        assert str(vna.read_sweep(None, [1, 2])) == "1 MHz to 2 GHz, 21 points, linear, IF bandwidth 1 kHz, -30 dBm"


def test_a_sweep_that_the_user_has_changed_since_a_crash_stays_theirs_though_it_is_stopped(sim):
    with connect(sim) as vna, pytest.warns(nc.CalibrationWarning), nc.measuring(vna, power=-30) as session:
        session.acquire()
        sim.instrument.inject("drop", times=10**6)
    sim.instrument.faults.clear()
    press(sim, "VNA:FREQ:STOP 2e9")
    before = state(sim)
    connect(sim).close()
    assert state(sim) == before


def test_a_setting_that_no_command_can_restore_is_named_and_blocks_nothing(sim):
    sim.instrument.sweep.ifbw = 12.5  # which can be typed in the program, while the command takes whole numbers
    with connect(sim) as vna, pytest.warns(nc.CalibrationWarning, match="12.5"):
        sweep_once(vna, sweep=SWEEP)
    assert (sim.instrument.sweep.level, sim.instrument.output) == (-10, True)
    connect(sim).close()


def test_a_second_connection_is_refused_during_a_run(sim, vna):
    with nc.measuring(vna, power=-20):
        with pytest.raises(nc.InstrumentError, match="in use"):
            connect(sim)
        assert sim.instrument.sweep.level == -20
    assert (sim.instrument.sweep.level, sim.instrument.output) == (-10, True)


def test_the_doctor_passes_it_and_its_log_replays(sim, tmp_path):
    sim.bench.noise = 2e-5
    before = state(sim)
    with connect(sim, log=tmp_path / "log.txt") as vna:
        trials = list(doctor.examine(vna, (1, 2)))
    assert [trial.outcome for trial in trials] == ["pass"] * 5
    assert (sent(sim), state(sim)) == ({-20}, before)
    sim.close()
    with nc.connect(f"replay:{tmp_path / 'log.txt'}") as vna:
        assert list(doctor.examine(vna, (1, 2))) == trials


def test_the_simulator_has_the_habits_of_the_program(sim):
    program = sim.instrument
    assert program.execute(b"SYST:ERR?") is None
    assert program.execute(b"*ESR?;*ESR?") == b"32\n0"
    assert program.execute(b"VNA:STIM:LVL -60;LVL?;:VNA:FREQ:STOP 7e9;STOP?;*ESR?") == b"-40\n6000000000\n0"
    press(sim, "VNA:ACQ:STOP")
    with socket.create_connection(("127.0.0.1", program.stream.port), timeout=5) as stream:
        program.execute(b"VNA:ACQ:SINGLE TRUE")
        point = json.loads(stream.makefile().readline())
    assert (point["pointNum"], point["frequency"], point["dBm"], len(point["measurements"])) == (0, 1e6, -40, 8)
    with connect(sim) as first, connect(sim):
        openings = first.link.openings
        first.query("*IDN?")
        assert first.link.openings > openings


def test_its_leakage_is_corrected(kit):
    with Simulator("librevna", noise=0, leakage=-50) as sim, connect(sim) as vna:
        assert measures_the_device(sim, vna, solt(vna, kit, sweep=SWEEP))
