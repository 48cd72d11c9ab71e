"""The R&S driver against what the manuals say, and under both readings of what they leave open."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import nvna_cal as nc
from nvna_cal.bench.capabilities import derive_sweep
from nvna_cal.bench.doctor import examine
from nvna_cal.run.sweep import SweepOptions
from nvna_cal.sim import Simulator
from nvna_drivers.rohde_schwarz.signal_path import COPIED, REFUSED
from nvna_drivers.scpi.link import Link
from nvna_drivers.scpi.settings.signal_path import settings_of
from tests.drivers.helpers import PORTS, refuse
from tests.helpers import SWEEP, ask, calibration_for, connect, numbers, send, set_up_of, truth, worst

FREQUENCY = np.linspace(0.1e9, 2e9, 21)
MODELS = {"zna": "ZNA43-4PORT", "znb": "ZNB40-4PORT", "zva": "ZVA40-4PORT"}


@pytest.fixture
def family():
    return "znb"


@pytest.fixture
def sim(family):
    with Simulator(family, noise=0) as sim:
        send(sim, "SENS1:SWE:POIN 21", "SENS1:FREQ:STOP 2e9")
        yield sim


def error_on_the_screen(sim):
    """How far the user's own S21 trace is from the truth."""
    sim.connect("dut", 1, 2)
    send(sim, "FORM ASC")
    return worst(numbers(sim, "CALC1:DATA? SDAT").view(complex), truth(sim, FREQUENCY)[:, 1, 0])


@pytest.mark.parametrize("family", MODELS)
def test_the_tables_ask_only_for_what_a_family_has(sim, family):
    for setting in settings_of([*COPIED, *REFUSED], MODELS[family], 1, PORTS).values():
        assert ask(sim, f"{setting.header}?")


def test_the_manual_lists_every_copied_and_refused_setting():
    page = (Path(__file__).parents[2] / "docs/rohde-schwarz.md").read_text(encoding="utf-8").lower()
    copied, refused = page.split("### ")[1:3]
    for table, section in ((COPIED, copied), (REFUSED, refused)):
        names = [re.sub(r"( switch| gain)? (of|at) port .*", "", row.name).lower() for row in table]
        assert [name for name in names if name not in section] == []


@pytest.mark.parametrize(
    ("family", "commands"),
    [
        ("znb", ["SENS1:SWE:GEN ANAL", "SENS1:POW:GAIN:GLOB LNO", "SENS1:FREQ:SBAN POS"]),
        ("zna", ["SOUR1:PATH1:DIR B16", "SENS1:PATH2:DIR B16", "SOUR1:COMB INT", "SENS1:IFP WID"]),
        ("zna", ["SENS1:PAMP2 ON", "SENS1:PAMP2:VAL 30"]),
        ("zva", ["SENS1:EUN:COMB ON", "SENS1:EUN:HFIL1 ON", "SENS1:EUN:LNAM ON", "SOUR1:POW:COMB ON"]),
        ("zva", [f"SENS1:TEUN:{part}2 ON" for part in ("COMB", "LNAM", "PAMP", "UME", "USO")]),
        ("zva", ["SENS1:POW:IFG1:MEAS LNO", "SENS1:POW:IFG2:REF LDIS", "SENS1:LOM1 ON", "SENS1:LOR2 ON"]),
        ("zva", ["SENS1:CORR:FACT OFF"]),
    ],
)
def test_a_pushed_calibration_is_right_on_the_users_hardware_and_refused_on_other(sim, vna, kit, family, commands):
    sim.instrument.cascade = family == "zva"
    send(sim, *commands)
    cal = nc.calibrate(vna, kit, witness=False)
    nc.push(vna, cal, "bench", channel=1)
    assert ask(sim, "SENS1:CORR:SST?") == "'CAL'"
    assert error_on_the_screen(sim) < 1e-5

    send(sim, "CALC3:PAR:SDEF 'plain','S21'", "SENS3:FREQ:STAR 1e8", "SENS3:FREQ:STOP 2e9", "SENS3:SWE:POIN 21")
    with pytest.raises(nc.InputError, match="Channel 3 has other") as refusal:
        nc.push(vna, cal, "other", channel=3)
    assert str(refusal.value).count(", not ") >= len(commands)


@pytest.mark.parametrize(
    ("family", "command", "name"),
    [
        ("znb", "SENS1:FREQ:CONV MIX", "frequency conversion"),
        ("znb", "SENS1:POW:GAIN:GLOB MAN", "manual receiver gain"),
        ("znb", "SENS1:SEGM:POW:GAIN:CONT ON", "gain by segment"),
        ("znb", "SOUR1:POW2:STAT OFF", "switched off at port 2"),
        ("znb", "SOUR1:POW1:CORR:STAT ON", "source power calibration on port 1"),
        ("zna", "SOUR1:POW2:PERM ON", "always on at port 2"),
        ("zna", "SENS1:PULS:STAT ON", "pulse modulation"),
        ("zna", "SOUR1:POW:ALC:CST ON", "automatic level control"),
        ("zna", "SOUR1:POW1:EATT:MODE MAN", "electronic attenuator at port 1"),
        ("zna", "SENS1:PATH2:IFSW IN", "IF access at port 2"),
        ("zna", "SOUR1:CMOD ON", "coherence mode"),
        ("zva", "SOUR1:TDIF ON", "true differential"),
        ("zva", "SENS1:EUN:PMOD1 ON", "pulse modulator"),
        ("zva", "SENS1:TEUN:PMOD2 ON", "pulse modulator"),
    ],
)
def test_what_cannot_be_copied_is_refused_before_any_sweep(sim, vna, kit, command, name):
    send(sim, command)
    with pytest.raises(nc.InputError, match=f"Channel 1 uses .*{name}"):
        nc.calibrate(vna, kit)
    assert not sim.instrument.sweeps


@pytest.mark.parametrize("family", ["zna"])
def test_direct_access_to_one_receiver_alone_is_refused(vna):
    sweep = vna.read_sweep(1, PORTS)
    one = replace(sweep, hardware=sweep.hardware | {"test receiver path of port 2": "B16"})
    with pytest.raises(nc.InputError, match="receivers of port 2"), vna.open_channel(one, PORTS):
        pass


def add_booster(sim):
    """+10 dBm at port 1, from a source at -20 dBm."""
    send(sim, "SOUR1:POW -20", "SOUR1:POW1:CORR:LEV:OFFS 30")
    sim.bench.boosters[1] = 30
    sim.instrument.highest_power.clear()


@pytest.mark.parametrize(("options", "expected"), [({}, {1: 10, 2: -20}), ({"power": -5}, {1: -5, 2: -5})])
def test_a_stated_power_is_that_behind_a_declared_booster(sim, vna, kit, options, expected):
    add_booster(sim)
    send(sim, "INIT1:CONT OFF")
    sim.instrument.highest_power.clear()
    nc.calibrate(vna, kit, sweep=derive_sweep(vna, PORTS, SweepOptions(**options)))
    assert sim.instrument.highest_power == expected


def test_a_push_keeps_the_level_of_a_channel_with_a_booster(sim, vna, kit):
    add_booster(sim)
    nc.push(vna, nc.calibrate(vna, kit), "bench", channel=1)
    assert sim.instrument.highest_power == {1: 10, 2: -20}


def test_a_push_does_not_raise_the_source_behind_a_booster_on_another_port(sim, vna, kit):
    send(sim, "SOUR1:POW3:CORR:LEV:OFFS 30")
    with pytest.raises(nc.InputError, match="cal power offset of 30 dB on port 3"):
        nc.push(vna, nc.calibrate(vna, kit), "bench", channel=1)
    assert sim.instrument.channels[1].power == [-10] * 4


def test_a_slope_and_a_limit_are_copied(sim, vna):
    send(sim, "SOUR1:POW2:SLOP -2", "SOUR1:POW2:SLOP:STAT OFF", "SOUR1:POW1:LLIM:VAL -15", "SOUR1:POW1:LLIM ON")
    with vna.open_channel(vna.read_sweep(1, PORTS), PORTS):
        assert ask(sim, "SOUR2:POW2:SLOP?;SLOP:STAT?;:SOUR2:POW1:LLIM:VAL?;STAT?") == "-2;0;-15;1"


def test_a_lost_frequency_reference_has_its_own_advice(sim, vna, kit):
    send(sim, "ROSC EXT")
    sim.instrument.reference_connected = False
    with pytest.raises(nc.InstrumentError, match=r"unlocked frequency reference.*REF IN") as error:
        nc.calibrate(vna, kit)
    assert "Lower the power" not in str(error.value)


def test_the_placeholder_stays_out_of_the_users_channels(sim, vna):
    cal = calibration_for(sim)
    nc.push(vna, cal, "mine", channel=1)
    send(sim, "SENS:CORR:COLL:CHAN:ALL ON", "SENS:CORR:COLL:CHAN:MCTY ON")
    nc.push(vna, cal, "other")
    assert error_on_the_screen(sim) < 1e-5
    assert ask(sim, "SENS:CORR:COLL:CHAN:ALL?;MCTY?") == "1;1"


def test_firmware_without_that_mode_still_takes_a_push(sim, monkeypatch):
    refuse(sim, monkeypatch, "CHAN:ALL?", "CHAN:ALL", "MCTY?", "MCTY")
    with connect(sim) as vna:
        nc.push(vna, calibration_for(sim), "bench", channel=1)
    assert error_on_the_screen(sim) < 1e-5


def test_the_doctor_sees_a_users_terms_change(sim, vna):
    nc.push(vna, calibration_for(sim), "mine", channel=1)
    before = vna.snapshot()
    assert vna.snapshot() == before
    sim.instrument.channels[1].correction.terms["directivity", 1, 1][:] = 0
    assert vna.snapshot() != before


def test_a_calibration_that_cannot_be_saved_is_given_up_so_that_its_channel_can_go(sim, vna, monkeypatch):
    cal = calibration_for(sim)
    before = set_up_of(sim)
    refuse(sim, monkeypatch, "SAVE:SEL:DEF")
    with pytest.raises(nc.InstrumentError, match="SAVE:SEL:DEF"):
        nc.push(vna, cal, "bench")
    assert set_up_of(sim) == before


def test_a_channel_that_cannot_be_deleted_blocks_nothing_else(sim, vna, kit, monkeypatch):
    cal = calibration_for(sim)
    before = set_up_of(sim)
    refuse(sim, monkeypatch, "SAVE:SEL:DEF", "COLL:DEL")
    with pytest.warns(nc.CalibrationWarning, match="Channel 2.* not be removed"), pytest.raises(nc.InstrumentError):
        nc.push(vna, cal, "bench")
    after = set_up_of(sim)
    assert not after.pop(2)["continuous"]
    assert after == before
    with pytest.warns(nc.CalibrationWarning, match="left behind"), connect(sim) as again:
        assert nc.calibrate(again, kit).ok


def test_a_segmented_sweep_is_given_its_own_time(vna):
    sweep = nc.Sweep(1e9, 2e9, 230, 1e3, -10, "segmented", (nc.Segment(1e9, 2e9, 230, ifbw=10),))
    with vna.open_channel(sweep, PORTS) as channel:
        assert channel.stimulus.sweep_time() == pytest.approx(230 * 1.1 / 10)


def test_a_binary_push_over_gpib_borrows_the_terminator(sim, kit, monkeypatch):
    monkeypatch.setattr(Link, "is_gpib", True)
    sim.instrument.on_gpib = True
    with connect(sim) as vna:
        nc.push(vna, nc.calibrate(vna, kit, sweep=replace(SWEEP, points=201)), "bench")
    assert (list(sim.instrument.cal_sets), sim.instrument.gpib_terminator) == (["bench.cal"], "LFE")


def test_a_current_folder_with_an_umlaut_is_put_back(sim, vna):
    sim.instrument.directory = folder = r"C:\Users\Public\Jörg's Verstärker"
    nc.push(vna, calibration_for(sim), "bench")
    assert (vna.cal_names(), sim.instrument.directory) == (["bench"], folder)


@pytest.mark.parametrize("family", MODELS)
def test_switches_that_are_on_with_no_calibration_behind_them_mean_nothing(sim, kit):
    sim.instrument.correction_on_without_calibration = True
    send(sim, "*RST", "SENS1:FREQ:STAR 1e8", "SENS1:FREQ:STOP 2e9", "SENS1:SWE:POIN 21")
    with connect(sim) as vna:
        nc.push(vna, nc.calibrate(vna, kit), "bench", channel=1)
    assert error_on_the_screen(sim) < 1e-5


def test_a_calibration_that_is_switched_off_is_not_replaced_unasked(sim, vna, kit):
    send(sim, "SENS1:CORR:COLL:METH:DEF 'x',FOP,1", "SENS1:CORR:COLL:SAVE:SEL:DEF", "SENS1:CORR OFF")
    with pytest.raises(nc.InputError, match="already has a calibration"):
        nc.push(vna, nc.calibrate(vna, kit), "bench", channel=1)


@pytest.mark.parametrize("sweep", [None, SWEEP], ids=["copied", "stated"])
def test_an_attenuator_that_is_not_fitted_is_never_set(sim, vna, kit, sweep):
    sim.instrument.source_attenuators_fitted = False
    assert nc.calibrate(vna, kit, sweep=sweep).ok


def test_tones_end_on_firmware_that_ignores_abort(sim, vna):
    sim.instrument.obeys_abort = False
    sim.instrument.realtime = True
    sim.connect("sensor", 1)
    tone = nc.Sweep(1e9, 1e9, 1, 1e3, -10)
    with nc.connect_sensor("sim:nrp", vna) as sensor, vna.open_channel(tone, [1]) as channel:
        _, watts = channel.measure_tones(1, lambda hz: sensor.read(), lambda done: None)
        assert not sim.instrument.busy()
    assert 10 * np.log10(watts) + 30 == pytest.approx([-11], abs=1)


def test_a_reading_that_outlasts_the_longest_tone_is_not_used(sim, vna):
    def slow_reading(hz):
        sim.instrument.channels[2].ends = 0.0
        return 1e-4

    with vna.open_channel(SWEEP, [1]) as channel, pytest.raises(nc.InstrumentError, match="longer than the tone"):
        channel.measure_tones(1, slow_reading, lambda done: None)


@pytest.mark.parametrize("counts", [True, False])
def test_the_doctor_tries_how_a_channel_without_a_calibration_shows(sim, monkeypatch, counts):
    if not counts:
        refuse(sim, monkeypatch, "CORR:DATA:PAR:COUN?")
    with connect(sim, timeout=1) as vna:
        (trial,) = [each for each in examine(vna, PORTS) if "without a calibration" in each.assumption]
    assert (trial.outcome == "pass") == counts
