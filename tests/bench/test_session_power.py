"""What an open session sends when the script or the bench changes something."""

from contextlib import nullcontext
from dataclasses import replace

import pytest

import nvna_cal as nc
from nvna_cal.bench.gate import watching_users_channels
from nvna_cal.sim import Simulator
from tests.helpers import send


@pytest.fixture
def sim():
    with Simulator("pnax", noise=0) as simulator:
        send(simulator, "SENS1:SWE:POIN 5")
        yield simulator


@pytest.fixture
def cal(vna, kit):
    return nc.calibrate(vna, kit, ports=[1])


@pytest.mark.parametrize("around", [nullcontext, watching_users_channels])
@pytest.mark.parametrize("more", [(), ("SENS1:SWE:PULS:MODE STD",)])
def test_a_session_on_a_chosen_channel_passes_over_the_one_that_was_active(sim, vna, around, more):
    send(sim, "SOUR1:POW -30", "CALC3:PAR:DEF:EXT 'amp','S21'", "SENS3:SWE:POIN 5", "SOUR3:POW -12", *more)
    send(sim, "CALC1:PAR:MNUM 1")
    with around(), nc.measuring(vna, channel=3) as m:  # any warning would be raised
        sim.instrument.highest_power.clear()
        m.acquire()
        assert sim.instrument.highest_power == {1: -12, 2: -12}


def test_a_sweep_that_a_script_assigns_becomes_the_usual_one(sim, vna, cal):
    with nc.measuring(vna, cal, power=-15) as m:
        m.sweep = replace(m.sweep, power=-30, ifbw=100)
        sim.instrument.highest_power.clear()
        m.measure()
        assert sim.instrument.highest_power == {1: -30}
        assert m.channel.sweep.ifbw == m.sweep.ifbw == 100


def test_an_overload_between_two_devices_is_reported(sim, vna):
    with nc.measuring(vna) as m:
        m.acquire()
        sim.instrument.inject("stray-error", "CHAN:CAT")
        with pytest.raises(nc.InstrumentError) as caught:
            m.acquire()
    assert caught.value.is_overload


@pytest.mark.filterwarnings("ignore::nvna_cal.errors.CalibrationWarning")
def test_rf_goes_off_in_a_session_whose_channel_is_not_open_yet(sim, vna, cal):
    sim.instrument.capabilities = replace(sim.instrument.capabilities, power_window=(-30, 20))
    send(sim, "SOUR1:POW -60", "OUTP ON")
    with nc.measuring(vna, cal) as m:
        m.rf_off()
        assert not vna.is_rf_on()
        m.measure(power=-20)


def test_a_call_on_one_port_of_a_librevna_has_its_stated_power():
    with Simulator("librevna") as sim, nc.connect(sim.address) as vna:
        sweep = nc.Sweep(1e8, 1e9, 5, 1e3, -20)
        with nc.measuring(vna, sweep=sweep) as m, pytest.warns(nc.CalibrationWarning, match="port 2"):
            m.acquire(1, power=-5)
        assert sim.instrument.highest_power == {1: -5, 2: -5}
