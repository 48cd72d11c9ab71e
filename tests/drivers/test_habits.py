"""Habits that a real unit may have, by its manual or its firmware's list of commands."""

from pathlib import Path

import pytest

import nvna_cal as nc
from nvna_cal.sim import Simulator
from tests.drivers.helpers import measures_the_device, shows_the_truth
from tests.helpers import SWEEP, ask, connect, send, set_up_of, truth, worst

ON_PNAX = pytest.mark.parametrize("sim", ["pnax"], indirect=True)
OFFSET_QUERIES = {"pnax": "SOUR1:POW1:CORR:OFFS?", "zna": "SOUR1:POW1:CORR:LEV:OFFS?"}
BOOSTERS = {
    "pnax": ("SOUR1:POW:COUP OFF", "SOUR1:POW1:CORR:OFFS 30", "SOUR1:POW1 0"),
    "zna": ("SOUR1:POW -30", "SOUR1:POW1:CORR:LEV:OFFS 30"),
}


def test_a_zna_takes_only_words_for_the_frequency_of_its_reference_receivers(kit):
    with Simulator("zna", noise=0) as sim, connect(sim) as vna:
        with pytest.raises(nc.InstrumentError, match="-224"):
            vna.write("SENS1:FREQ1:CONV:AWR 1")
        assert ask(sim, "SENS1:FREQ1:CONV:AWR?") == "OFF"
        with nc.connect_sensor(sim.sensor_address("nrp"), vna) as sensor:
            assert nc.calibrate(vna, kit, power_sensor=sensor, fundamental=2e9, harmonics=3, comb="sim:comb").ok


@pytest.mark.parametrize("sim", ["zva", "zna"], indirect=True)
def test_a_selection_that_waits_for_the_end_of_its_message_does_not_mix_up_the_traces(sim, vna, kit):
    sim.instrument.defers_selection = True
    send(sim, "SENS1:SWE:POIN 21", "CALC1:PAR:SDEF 'Trc2','S11'")
    cal = nc.calibrate(vna, kit)
    assert measures_the_device(sim, vna, cal)
    nc.push(vna, cal, "bench", channel=1)
    assert shows_the_truth(sim, cal)


@pytest.mark.parametrize("sim", ["zva"], indirect=True)
def test_a_selection_that_is_refused_gives_no_data_of_another_trace(sim, vna):
    with vna.open_channel(SWEEP, (1, 2)) as channel:
        sim.instrument.inject("conflict", "PAR:SEL", skip=2)
        with pytest.raises(nc.InstrumentError, match="-221"):
            channel.acquire((1, 2))


@ON_PNAX
def test_a_global_source_on_a_measured_port_is_refused_before_any_sweep(sim, vna, kit):
    cal = nc.calibrate(vna, kit, sweep=SWEEP)
    send(sim, "SYST:PREF:SOUR2:GLOB 1", "SYST:PREF:SOUR2:GLOB:POW 10", "SYST:PREF:SOUR2:GLOB:OUTP 1", "*RST")
    sim.instrument.sweeps.clear()
    before = set_up_of(sim)
    for run in (lambda: nc.calibrate(vna, kit), lambda: nc.acquire(vna, cal), lambda: nc.push(vna, cal, "bench")):
        with pytest.raises(nc.InputError, match="SYST:PREF:SOUR2:GLOB"):
            run()
    assert (sim.instrument.sweeps, set_up_of(sim), sim.instrument.highest_power[2]) == ([], before, 10)


@ON_PNAX
def test_a_source_that_becomes_global_during_a_run_stops_it(sim, vna):
    with vna.open_channel(SWEEP, (1, 2)) as channel:
        send(sim, "SYST:PREF:SOUR1:GLOB 1")
        with pytest.raises(nc.InstrumentError, match="SYST:PREF:SOUR1:GLOB"):
            channel.acquire((1, 2))
    assert not sim.instrument.sweeps


@ON_PNAX
@pytest.mark.parametrize(("port", "name"), [(3, "Port 3"), (5, "Port 1 Src2")])
def test_a_global_source_elsewhere_is_a_warning(sim, vna, port, name):
    send(sim, f"SYST:PREF:SOUR{port}:GLOB 1")
    with pytest.warns(nc.CalibrationWarning, match=name), vna.open_channel(SWEEP, (1, 2)) as channel:
        channel.acquire((1, 2))


@pytest.mark.parametrize("sim", ["zna"], indirect=True)
def test_a_source_attenuator_is_copied_where_its_automatic_switch_is_lacking(sim, vna, kit):
    send(sim, "SENS1:SWE:POIN 5", "SOUR1:POW1:ATT 30")
    sim.instrument.lacks = {"SOUR:POW:ATT:AUTO?", "SOUR:POW:ATT:AUTO"}
    assert nc.calibrate(vna, kit).origin.sweep.source_attenuation == {1: 30, 2: 0}


@pytest.fixture(params=BOOSTERS)
def boosted(request):
    """An analyser whose port 1 gives 0 dBm behind a booster of 30 dB, with the query for that offset."""
    with Simulator(request.param, noise=0) as sim:
        sim.bench.boosters[1] = 30
        send(sim, "OUTP 0", "SENS1:SWE:POIN 5", *BOOSTERS[request.param], "OUTP 1")
        sim.instrument.highest_power.clear()
        yield sim, OFFSET_QUERIES[request.param]


def test_a_reply_is_kept_although_an_error_of_another_origin_came_with_it(boosted):
    sim, query = boosted
    with connect(sim) as vna:
        sim.instrument.inject("stray-error", query)
        with pytest.warns(nc.CalibrationWarning, match="332"):
            assert vna.link.try_query_all([query, "SENS1:NONE?"])[1] is None
        sim.instrument.inject("stray-error", query, times=100)
        with pytest.warns(nc.CalibrationWarning, match="332"):
            assert vna.read_sweep(1, (1, 2)).power_offset[1] == 30


@pytest.mark.filterwarnings("ignore:.*error 332")
@pytest.mark.parametrize("fault", ["error-for-reply", "conflict"])
def test_an_offset_that_could_not_be_read_is_not_taken_for_none(boosted, kit, fault):
    sim, query = boosted
    with connect(sim) as vna:
        sim.instrument.inject(fault, query, times=100)
        with pytest.raises(nc.InstrumentError, match=r"OFFS\?"):
            nc.calibrate(vna, kit)
        sim.instrument.faults.clear()
        sim.instrument.inject(fault, query, times=2)  # it passes
        assert nc.calibrate(vna, kit).origin.sweep.power_offset[1] == 30
    assert sim.instrument.highest_power[1] == pytest.approx(0)


@pytest.mark.filterwarnings("ignore:.*error 332")
def test_an_attenuator_that_could_not_be_probed_is_not_remembered_as_missing():
    with Simulator("pnax", model="N5242A") as sim, connect(sim) as vna:
        send(sim, "SENS1:POW:ATT AREC,35")
        sim.instrument.inject("error-for-reply", "POW:ATT? AREC", times=100)
        with pytest.raises(nc.InstrumentError, match="332"):
            vna.read_sweep(1, (1, 2))
        sim.instrument.faults.clear()
        assert vna.read_sweep(1, (1, 2)).receiver_attenuation[1] == 35


@ON_PNAX
@pytest.mark.filterwarnings("ignore:.*error 332")
def test_a_pulse_that_could_not_be_read_is_not_taken_for_none(sim, vna):
    sim.instrument.inject("error-for-reply", "SENS1:SWE:PULS:MODE?", times=100)
    with pytest.raises(nc.InstrumentError, match="PULS"), vna.open_channel(SWEEP, (1, 2)):
        pass


CONVENIENCES = {
    "pnax": {
        "ABOR",
        "CSET:CAT?",
        "SYST:CAP:HARD:PORT:INT:COUN?",
        "SYST:CAP:HARD:ATT:SOUR:MAX?",
        "SYST:CAP:HARD:ATT:REC:EXIS?",
    },
    "znb": {"ABOR", "SYST:LANG?"},
}


@pytest.mark.parametrize("family", CONVENIENCES)
def test_a_run_does_without_the_commands_that_are_only_a_convenience(kit, family):
    with Simulator(family, noise=0) as sim:
        send(sim, "SENS1:SWE:POIN 5", "SENS1:POW:ATT " + ("AREC,35" if family == "pnax" else "1,30"))
        before = set_up_of(sim)
        sim.instrument.lacks = CONVENIENCES[family] | {"STAT:QUES:INT:HARD?", "STAT:QUES:INT:HARD:COND?"}
        with connect(sim) as vna, pytest.warns(nc.CalibrationWarning, match="unlevelled"):
            cal = nc.calibrate(vna, kit)
            assert measures_the_device(sim, vna, cal)
            assert set_up_of(sim) == before
            nc.push(vna, cal, "bench", channel=1)
        assert cal.origin.sweep.receiver_attenuation[1] >= 30
        assert shows_the_truth(sim, cal)


@ON_PNAX
def test_a_dc_source_is_refused_only_while_the_master_switch_is_on(sim, vna):
    send(sim, "SOUR1:DC:STAT 'AO1',ON", "SOUR1:DC:ENAB 0")
    assert vna.read_sweep(1, (1, 2)).copied_from == 1
    send(sim, "SOUR1:DC:ENAB 1")
    with pytest.raises(nc.InputError, match="AO1"):
        vna.read_sweep(1, (1, 2))


@pytest.mark.parametrize("sim", ["zna"], indirect=True)
def test_a_librecal_whose_files_lack_their_last_line_feed(sim, vna, kit):
    sim.units[1].files_end_with_line_feed = False
    with nc.connect_unit(vna, "sim:librecal", timeout=1) as unit:
        cal = nc.calibrate(vna, unit.kit, unit, sweep=SWEEP)
    sim.connect("dut", 1, 2)
    assert worst(cal.correct(nc.acquire(vna, cal)), truth(sim, cal.frequency)) < 1e-4  # its files have six decimals


@ON_PNAX
@pytest.mark.skipif(not Path("/dev/full").exists(), reason="no device that is always full")
def test_a_log_on_a_full_disk_is_warned_of_once_at_the_end(sim, kit):
    vna = connect(sim, log="/dev/full")
    assert nc.calibrate(vna, kit, sweep=SWEEP).ok
    with pytest.warns(nc.CalibrationWarning, match="/dev/full") as caught:
        vna.close()
        vna.close()
    assert len(caught) == 1
