"""NRP power sensors: their bands, their corrections, and the dialect of the NRP-Z."""

import numpy as np
import pytest

import nvna_cal as nc
from nvna_cal.sim import Simulator
from nvna_cal.sim.error_boxes import SignalPath
from nvna_cal.sim.scpi import ScpiError
from tests.helpers import connect, faults


@pytest.fixture
def sim():
    with Simulator("znb", noise=0) as sim:
        yield sim


def simulated(sim, model):
    sim.sensor_address("nrp")
    sensor = sim._servers["nrp"].instrument
    sensor.identity = f"ROHDE&SCHWARZ,{model},100001,04.18"
    sensor.s_parameters = model == "NRP18S-10"  # as it is delivered
    return sensor


def connect_sensor(sim):
    return nc.connect_sensor(sim.sensor_address("nrp"), visa_library="@py", timeout=0.5)


@pytest.mark.parametrize(
    ("model", "inside", "outside"),
    [
        ("NRP8SN", 8e9, 8.1e9),
        ("NRP18S-10", 18e9, 19e9),
        ("NRP33T", 33e9, 40e9),
        ("NRP50S", 50e6, 20e6),
        ("NRP6AN", 6e9, 7e9),
        ("NRP-Z21", 18e9, 18.5e9),
        ("NRP-Z211", 8e9, 9e9),
        ("NRP99X", 50e9, 20e6),  # in no table, but it tells its band
    ],
)
def test_a_sensor_is_used_only_inside_its_band(sim, model, inside, outside):
    simulated(sim, model)
    with connect_sensor(sim) as sensor:
        sensor.tune(inside)
        with pytest.raises(nc.InstrumentError, match=f"The {model} covers"):
            sensor.tune(outside)


def test_a_sensor_that_does_not_tell_its_band_is_looked_up_or_warned_of(sim, monkeypatch):
    def refuse(call):
        raise ScpiError(-113)

    monkeypatch.setattr(simulated(sim, "NRP18T"), "_information", refuse)
    with connect_sensor(sim) as sensor, pytest.raises(nc.InstrumentError, match="to 18 GHz"):
        sensor.tune(20e9)
    simulated(sim, "NRP99X")
    with connect_sensor(sim) as sensor, pytest.warns(nc.CalibrationWarning, match="band .* is not known"):
        sensor.tune(20e9)


@pytest.mark.parametrize("model", ["NRP50S", "NRP-Z21"])
def test_the_s_gamma_correction_is_refused(sim, model):
    simulated(sim, model).s_gamma = True
    with pytest.raises(nc.InstrumentError, match="SENS:SGAM:CORR:STAT OFF"):
        connect_sensor(sim)


def test_an_nrp_z_reads_the_true_power_at_each_frequency(sim):
    inside = simulated(sim, "NRP-Z21")
    sim.connect("sensor", 1)
    sweep = nc.Sweep(1e9, 15e9, 3, 1e3, -10)

    def read(hz):
        sensor.tune(hz)
        return sensor.read()

    with connect(sim) as vna, vna.open_channel(sweep, [1]) as channel, connect_sensor(sim) as sensor:
        sensor.zero()
        _, watts = channel.measure_tones(1, read, lambda done: None)
    true = sim.bench.incident_watts(sweep.frequency(), 1, np.full(3, -10.0), SignalPath())[:, 0]
    assert watts == pytest.approx(true, rel=1e-9)
    assert (inside.continuous, inside.frequency, list(inside.errors)) == (True, 50e6, [])


def power_calibration(sim, kit):
    with connect(sim) as vna, connect_sensor(sim) as sensor:
        return nc.calibrate(vna, kit, sweep=nc.Sweep(2e9, 6e9, 3, 1e3, -10), power_sensor=sensor, thru_delay=80e-12)


@pytest.mark.parametrize("db", [10, 25])
def test_a_sensor_with_its_own_attenuator_is_right_as_it_is_delivered(sim, kit, db):
    simulated(sim, "NRP50S").deliver_with_attenuator(db)
    cal = power_calibration(sim, kit)
    sim.connect("sensor", 1)
    true = sim.bench.incident_watts(cal.frequency, 1, np.full(3, -10.0), SignalPath())[:, 0]
    assert cal.run.readings.power.watts == pytest.approx(true, rel=1e-9)
    assert not faults(cal)


def test_such_a_sensor_with_its_correction_off_is_warned_of_twice(sim, kit, tmp_path):
    sensor = simulated(sim, "NRP50S")
    sensor.deliver_with_attenuator(10)
    sensor.s_parameters = False
    with pytest.warns(nc.CalibrationWarning, match="SENS:CORR:SPD:STAT ON"):
        power_calibration(sim, kit).save(tmp_path / "low.nvcal")
    assert faults(nc.load(tmp_path / "low.nvcal")) == {"sensor-low"}


@pytest.mark.parametrize(("pad", "found"), [(3, set()), (10, {"sensor-low"}), (20, {"sensor-low"})])
def test_a_users_own_pad_shows_as_a_low_reading(sim, kit, pad, found):
    simulated(sim, "NRP50S").pad = pad
    assert faults(power_calibration(sim, kit)) == found


@pytest.mark.parametrize(("model", "correction"), [("NRP50S", "s_parameters"), ("NRP18S-20", "offset")])
@pytest.mark.filterwarnings("ignore:.*does not correct")
def test_the_advice_on_another_correction_is_to_take_the_pad_off_first(sim, model, correction):
    setattr(simulated(sim, model), correction, True)
    with pytest.raises(nc.InstrumentError, match=r"take that off first.* OFF"):
        connect_sensor(sim)
