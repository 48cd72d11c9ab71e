"""The drivers on pyvisa-sim, with no socket."""

import shutil
import socket
from dataclasses import replace

import pytest

import nvna_cal as nc
from nvna_cal.sim import devices
from nvna_drivers import sim_profiles
from tests.helpers import worst


@pytest.fixture
def library(tmp_path, monkeypatch):
    """pyvisa-sim keeps its state for each file, so each test gets a copy."""
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("a socket was opened"))
    return lambda name: f"{shutil.copy(sim_profiles.library(name).removesuffix('@sim'), tmp_path)}@sim"


@pytest.fixture(params=["pnax", "zna"])
def vna(request, library):
    with nc.connect(sim_profiles.ADDRESS, visa_library=library(request.param), ascii=True, timeout=0.3) as analyser:
        assert type(analyser).__name__ == {"pnax": "KeysightPNA", "zna": "RohdeSchwarz"}[request.param]
        yield analyser


def test_a_guided_solr_with_its_push(vna, kit):
    def operator(step):
        name = "adapter" if step.kind == "thru" else step.connections[step.ports[0]]
        vna.write(f"SIM:CONN '{name}',{','.join(map(str, step.ports))}")

    cal = nc.calibrate(vna, kit, operator)
    assert worst(cal.thru, devices.adapter(cal.frequency)) < 1e-9
    assert nc.push(vna, cal, "bench")[-1].code == "push-verified"
    vna.write("SIM:CONN 'dut',1,2")
    assert worst(cal.correct(nc.acquire(vna, cal)), devices.device(2)(cal.frequency)) < 1e-9


def test_settings_are_read_back(vna):
    sweep = replace(vna.read_sweep(None, (1, 2)), power=-17.5, ifbw=300)
    with vna.open_channel(sweep, (1, 2)) as channel:
        assert (channel.sweep.power, channel.sweep.ifbw, channel.frequency[-1], vna.port_count) == (-17.5, 300, 5e8, 2)
        assert vna.query("OUTP?") == "0"
    assert vna.query("OUTP?") == "1"


def test_errors_name_the_command(vna, kit):
    with pytest.raises(nc.InstrumentError, match=r"-113 .* after 'SOUR2:POW1? 40'"):
        nc.calibrate(vna, kit, sweep=replace(vna.read_sweep(None, (1, 2)), power=40))
    with pytest.raises(nc.InstrumentError, match=r"-113 .* after 'SENS9:BWID\?'"):
        vna.query("SENS9:BWID?")


@pytest.mark.parametrize("name", ["u2000", "nrp"])
def test_sensors(library, name):
    with nc.connect_sensor(sim_profiles.ADDRESS, visa_library=library(name), timeout=0.3) as sensor:
        sensor.zero()
        sensor.tune(2e9)
        sensor.write("SIM:POW -20")
        assert sensor.read() == pytest.approx(1e-5)
        with pytest.raises(nc.InstrumentError, match="SENS:FREQ 90000000000"):
            sensor.tune(90e9)
