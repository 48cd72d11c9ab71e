"""The ZNL, ZNLE and ZND, which may lack what a ZNB has, and the analysers that are declined by name."""

from dataclasses import replace

import numpy as np
import pytest

import nvna_cal as nc
from nvna_cal.sim import Simulator, devices
from tests.drivers.helpers import measures_the_device, shows_the_truth
from tests.helpers import connect, send, set_up_of, truth, worst

SWEEP = nc.Sweep(0.1e9, 2e9, 11, 1e3, -10)


@pytest.fixture
def sim(request):
    with Simulator("znl", model=getattr(request, "param", "ZNLE6"), noise=0) as simulator:
        send(simulator, "SENS1:SWE:POIN 21", "SENS1:FREQ:STOP 2e9")
        yield simulator


def on(*models):
    return pytest.mark.parametrize("sim", models, indirect=True)


def levels_sent(sim):
    return {dbm for channel, dbm in sim.instrument.emitted if channel != 1}


@on("ZNLE6", "ZND-K5", "ZND-K6")
def test_solr_and_its_push_show_the_truth(sim, vna, kit):
    before = set_up_of(sim)
    cal = nc.calibrate(vna, kit)
    assert set_up_of(sim) == before
    assert worst(cal.thru, devices.adapter(cal.frequency)) < 1e-9
    nc.push(vna, cal, "bench", channel=1)
    assert shows_the_truth(sim, cal)
    assert levels_sent(sim) == {-10}


@on("ZND")
def test_a_one_way_znd_calibrates_port_1_and_declines_port_2(sim, vna, kit):
    for ports in ([1, 2], [2]):
        with pytest.raises(nc.InputError, match="cannot send from port 2"):
            nc.calibrate(vna, kit, ports=ports)
    assert not sim.instrument.sweeps
    cal = nc.calibrate(vna, kit, ports=[1])
    assert measures_the_device(sim, vna, cal)
    nc.push(vna, cal, "bench", channel=1)
    assert sim.instrument.channels[1].correction.ports() == [1]


def test_there_is_no_third_port(vna, kit):
    with pytest.raises(nc.InputError, match="has 2 ports"):
        nc.calibrate(vna, kit, ports=[1, 3])


def test_a_unit_without_the_idle_reference_gets_solt_and_the_delta_match(sim, vna, kit):
    sim.instrument.measures_idle_reference = False
    before = set_up_of(sim)
    with pytest.raises(nc.InstrumentError, match="--method solt"):
        nc.calibrate(vna, kit)
    assert not sim.instrument.sweeps
    delta = nc.calibrate(vna, kit, method="solt", thru_definition="flush")
    cal = nc.calibrate(vna, kit, switch_terms=delta)
    assert measures_the_device(sim, vna, delta)
    assert measures_the_device(sim, vna, cal)
    assert set_up_of(sim) == before
    nc.push(vna, cal, "bench", channel=1)
    assert shows_the_truth(sim, cal)


def test_behind_the_factory_calibration_only_solt_is_pushed_without_the_idle_reference(sim, vna, kit):
    sim.instrument.measures_idle_reference, sim.instrument.cascade = False, True
    delta = nc.calibrate(vna, kit, method="solt", thru_definition="flush")
    with pytest.raises(nc.InstrumentError, match="delta match"):
        nc.push(vna, nc.calibrate(vna, kit, switch_terms=delta), "bench")
    assert not sim.instrument.cal_sets
    nc.push(vna, delta, "bench", channel=1)
    assert shows_the_truth(sim, delta)


def test_an_idle_reference_that_is_accepted_but_dead_gives_no_calibration(sim, vna, kit):
    sim.instrument.capabilities = replace(sim.instrument.capabilities, shares_reference=True)
    with pytest.raises(nc.InstrumentError, match="one value at every point"):
        nc.calibrate(vna, kit)


@pytest.mark.parametrize("points", [1, 11])
def test_an_idle_reference_that_reads_only_noise_gives_no_calibration(sim, vna, kit, monkeypatch, points):
    live, random = sim.instrument._wave, np.random.default_rng(0)

    def deaf(channel, wave, stage):
        values = live(channel, wave, stage)
        return random.normal(0, 1e-7, len(values)) + 0j if wave.kind == "a" and wave.port != wave.drive else values

    monkeypatch.setattr(sim.instrument, "_wave", deaf)
    with pytest.raises(nc.InstrumentError, match="does not measure switch terms"):
        nc.calibrate(vna, kit, sweep=SWEEP.on_grid(SWEEP.frequency()[:points]), thru_delay=80e-12)


def test_a_level_that_reads_back_higher_is_never_sent(sim, vna, kit):
    before = set_up_of(sim)
    with pytest.raises(nc.InstrumentError, match="-10 dBm"):
        nc.calibrate(vna, kit, sweep=replace(SWEEP, power=-20))
    with nc.measuring(vna, sweep=SWEEP) as session, pytest.raises(nc.InstrumentError, match="-10 dBm"):
        session.acquire(power=-10.5)
    assert not levels_sent(sim)
    assert set_up_of(sim) == before


@pytest.mark.parametrize("port_power", [-8, -2])
def test_ports_that_share_a_level_are_not_driven_at_another(sim, vna, port_power):
    sweep = replace(SWEEP, power=-5, port_power={2: port_power})
    with vna.open_channel(sweep, [1, 2]) as channel, pytest.raises(nc.InputError, match="one source level"):
        channel.acquire([1, 2])
    with pytest.raises(nc.InputError, match="one source level"):
        vna.stimulus.write(1, [1, 2], sweep)
    assert not levels_sent(sim)


def test_one_port_alone_may_drive_at_a_level_of_its_own(sim, vna, kit):
    cal = nc.calibrate(vna, kit)
    sim.connect("dut", 1, 2)
    with nc.measuring(vna, cal) as session:
        sim.instrument.highest_power.clear()
        session.acquire(drive=1, power=-4)
        assert worst(session.measure(), truth(sim, cal.frequency)) < 1e-9
    assert sim.instrument.highest_power == {1: -4, 2: -10}


@on("ZNL6")
def test_a_booster_on_ports_that_share_a_level_lowers_both(sim, vna, kit):
    sim.instrument.lacks = {"SOUR:POW:OFFS", "SOUR:POW:OFFS?"}
    send(sim, "SOUR1:POW -30", "SOUR1:POW2:CORR:LEV:OFFS 20")
    with nc.measuring(vna, sweep=replace(SWEEP, power=-15)) as session:
        session.acquire()
    assert levels_sent(sim) == {-35}


def test_a_power_sweep_is_declined_where_the_source_cannot_stay_on(sim, vna, kit):
    with nc.connect_sensor("sim:u2000", vna) as sensor:
        cal = nc.calibrate(vna, kit, sweep=replace(SWEEP, start=1e9, points=3), thru_delay=80e-12, power_sensor=sensor)
    send(sim, "OUTP 0")
    with nc.measuring(vna, cal) as session, pytest.raises(nc.InputError, match=r"ZNLE6.* cannot keep"):
        session.power_sweep(1e9, [-10, -8], max_power=-8)
    assert levels_sent(sim) == {-10}


@pytest.mark.parametrize(
    ("sim", "users", "expected"), [("ZNLE6", -3, -10), ("ZND", -10, -20), ("ZNL6", -33, -33)], indirect=["sim"]
)
def test_the_doctor_goes_as_low_as_the_source_does(sim, cli, users, expected):
    sim.bench.noise = 2e-5
    sim.connect("dut", 1, 2)
    send(sim, f"SOUR1:POW {users}")
    before = set_up_of(sim)
    assert " 0 failed, 0 unproved" in cli("doctor --timeout 0.3", sim.address).out
    assert levels_sent(sim) == {expected}
    assert set_up_of(sim) == before


@on("ZNL6")
def test_a_spectrum_tab_gets_no_setting(sim, vna, kit):
    send(sim, "INST:SEL SAN")
    sim.instrument.executed.clear()
    for attempt in (lambda: nc.calibrate(vna, kit), lambda: vna.read_sweep(1, [1]), lambda: connect(sim)):
        with pytest.raises(nc.InstrumentError, match="VNA tab"):
            attempt()
    assert [command for command in sim.instrument.executed if "?" not in command] == []


def test_an_unknown_model_is_not_simulated():
    with pytest.raises(nc.InputError, match="ZND-K5"):
        Simulator("znl", model="ZNL7")


@pytest.mark.parametrize(
    ("identity", "name"),
    [
        ("Agilent Technologies,E5071C,MY1,B.13.10", "ENA"),
        ("Keysight Technologies,E5063A,MY1,A.07.06", "ENA"),
        ("Agilent Technologies,E5061B,MY1,A.02.00", "ENA"),
        ("CMT, A2202-Fx, 1, 26.3.1/1", "Copper Mountain"),
    ],
)
def test_an_analyser_without_a_driver_is_named_and_only_asked_who_it_is(sim, identity, name):
    sim.instrument.identity = identity
    sim.instrument.received.clear()
    with pytest.raises(nc.InstrumentError, match=f"{name}.*nvna-cal solve"):
        connect(sim)
    assert list(sim.instrument.received) == ["*IDN?"]
