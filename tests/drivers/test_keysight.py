"""Keysight's channel settings, old firmware and power sensors, as the manual describes them."""

from dataclasses import replace

import pytest

import nvna_cal as nc
from nvna_cal.bench import doctor
from nvna_cal.bench.capabilities import derive_sweep
from nvna_cal.run.sweep import SweepOptions
from nvna_cal.sim import Simulator
from nvna_cal.sim.keysight.sensors import U2000
from tests.drivers.helpers import PORTS, measures_the_device, shows_the_truth
from tests.helpers import SWEEP, ask, connect, send, set_up_of

SHORT_SWEEP = ("SENS1:SWE:POIN 21", "SENS1:FREQ:STAR 20e6", "SENS1:FREQ:STOP 2e9")


def lack(sim, *commands):
    capabilities = sim.instrument.capabilities
    sim.instrument.capabilities = replace(capabilities, absent=(*capabilities.absent, *commands))


@pytest.mark.parametrize(
    ("model", "commands"),
    [
        ("N5242B", ["SENS1:SWE:LFEX:STAT ON", "SENS1:SWE:SLOC:STAT ON", "SOUR1:POW2:ALC OPEN"]),
        ("E8361C", ["ROUT1:PATH:LOOP:R1 EXT"]),
        ("E5081A", ["SENS1:PATH:CONF:ELEM 'Combiner','Reversed'"]),
        ("P5004B", ["SENS1:SOUR:REC:GAIN:ALL 'Low'"]),
        ("M9837A", ["SOUR1:POW2:ATT:REC:TEST 30", "SENS1:PATH:CONF:ELEM 'Combiner','Reversed'"]),
        ("M9804A", ["SENS1:SWIT:M9157:MOD2:SWIT:PATH STAT5", "SENS1:AMPL:M9379:MOD1:PATH AMPL"]),
        ("P5004B", ["SENS1:SWIT:P9164:MOD1:SWIT2:PATH STATE12"]),
        ("P9375A", []),
        ("P9375B", []),
        ("P9384B", ["SENS1:SOUR1:REC2:GAIN 'High'", "SENS1:SOUR2:REC2:GAIN 'High'"]),
    ],
)
def test_a_calibration_describes_the_channel_that_it_was_copied_from(kit, model, commands):
    with Simulator(model=model, noise=0) as sim, connect(sim) as vna:
        sim.instrument.modules = {"M9157": 2, "M9379": 1, "P9164": 1}
        send(sim, *SHORT_SWEEP, *commands)
        cal = nc.calibrate(vna, kit, witness=False)
        nc.push(vna, cal, "bench", channel=1)
        assert shows_the_truth(sim, cal)
        assert measures_the_device(sim, vna, cal)


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("SENS1:ATT:M91X:MOD2:ATT1 40", "M9168 attenuator in module 2"),
        ("SOUR1:M9810:MOD1:ATT:AUTO OFF", "a manual attenuator in M9810 module 1"),
        ("SENS1:DUTC:M9341 ON", "device control by an M9341"),
        ("SENS1:SEGM:SOUR:REC:GAIN:CONT ON", "receiver gain by segment"),
    ],
)
def test_what_a_pxi_analyser_cannot_copy_is_refused_by_name(command, name):
    with Simulator(model="M9804A") as sim, connect(sim) as vna:
        sim.instrument.modules = {"M9810": 1}
        send(sim, command)
        with pytest.raises(nc.InputError, match=name):
            vna.read_sweep(1, PORTS)


def test_a_device_that_has_its_bias_from_the_channel_is_not_measured_without_it():
    with Simulator() as sim, connect(sim) as vna:
        sweep = vna.read_sweep(1, PORTS)
        send(sim, "SOUR1:DC:STAT 'AO1',ON")
        with pytest.raises(nc.InputError, match="the DC source AO1"), vna.open_channel(sweep, PORTS):
            pass


def test_a_path_element_that_cannot_be_read_is_left_out(monkeypatch):
    monkeypatch.setattr("nvna_cal.sim.keysight.signal_path._COLLECTIVE_ELEMENT", "Port3Coupler")
    with Simulator() as sim, connect(sim) as vna, vna.open_channel(vna.read_sweep(1, PORTS), PORTS) as channel:
        assert list(channel.sweep.rf_path) == ["Combiner", "Port1RefMxr"]


def test_a_receiver_gain_that_depends_on_the_source_is_refused():
    with Simulator(model="E5080B") as sim, connect(sim) as vna:
        send(sim, "SENS1:SOUR:REC:GAIN:ALL 'Low'", "SENS1:SOUR1:REC2:GAIN 'High'")
        with pytest.raises(nc.InputError, match="receiver gain of port 2 that depends on the driving port"):
            vna.read_sweep(1, PORTS)


def test_a_falling_power_slope_is_kept():
    with Simulator() as sim, connect(sim) as vna:
        send(sim, "SENS1:FREQ:STAR 10e9", "SOUR1:POW:SLOP -1", "SOUR1:POW:SLOP:STAT ON", "SENS1:SWE:DWEL 0.001")
        with vna.open_channel(vna.read_sweep(1, PORTS), PORTS) as channel:
            channel.acquire(PORTS)
            assert sim.instrument.channels[2].highest_source_level(1) == -20
            assert sim.instrument.channels[2].dwell == 0.001
        with vna.open_channel(derive_sweep(vna, PORTS, SWEEP), PORTS):
            assert sim.instrument.channels[2].source_levels(1)[[0, -1]] == pytest.approx([-12.1, -14])


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("CALC3:MEAS9:DEF 'S21:Gain Compression'", "another measurement class .*Gain Compression"),
        ("SENS3:SWE:PULS:MODE STD", "pulsed measurement"),
        ("SOUR3:PULS1:MOD ON", "a pulse modulator on port 1"),
        ("SOUR3:MOD2 ON", "a modulated source on port 2"),
        ("SOUR3:PHAS2:MODE PAR", "phase control on port 2"),
        ("SOUR3:POW1:ALC:REC ON", "receiver levelling on port 1.*lower the power first"),
        ("SOUR3:POW1:CORR ON", "a source power calibration on port 1.*lower the power first"),
        ("SOUR3:POW2:MODE OFF", "always on or off at port 2"),
        ("SENS3:IF:FREQ:AUTO OFF", "a manual IF frequency"),
        ("SENS3:IF:FILT:AUTO OFF", "a manual IF filter"),
        ("SENS3:SEGM:POW:ATT:REC:CONT ON", "receiver attenuation by segment"),
        ("SENS3:SEGM:SHLO:CONT ON", "LO shift by segment"),
        ("CONT:CHAN:INT:CONT ON", "interface control"),
        ("SENS3:MULT1:STAT ON", "external test set 1"),
        ("SOUR3:DC:STAT 'AO2',ON", "the DC source AO2"),
        ("SOUR3:DC:STAT 'AO1,Port 2',ON", "the DC source AO1,Port 2"),
    ],
)
def test_what_cannot_be_copied_is_refused_by_name(command, name):
    with Simulator() as sim, connect(sim) as vna:
        send(sim, *([command] if "DEF" in command else ["CALC3:MEAS9:DEF 'S21'", command]))
        with pytest.raises(nc.InputError, match=f"Channel 3 uses .*{name}"):
            vna.read_sweep(3, PORTS)


def test_a_large_attenuator_is_set_although_the_default_power_is_outside_its_window():
    with Simulator() as sim, connect(sim) as vna:
        sim.instrument.clips_power = False
        send(sim, "SOUR1:POW -60", "SOUR1:POW:ATT 50")
        with vna.open_channel(vna.read_sweep(1, PORTS), PORTS) as channel:
            assert (channel.sweep.power, channel.sweep.source_attenuation) == (-60, {1: 50, 2: 50})


@pytest.mark.parametrize(("attenuator", "power", "chosen"), [(50, -10, 0), (0, -55, 30)])
def test_a_source_attenuator_gives_way_only_to_a_power_out_of_its_reach(attenuator, power, chosen):
    with Simulator() as sim, connect(sim) as vna:
        sim.instrument.capabilities = replace(sim.instrument.capabilities, power_window=(-30, 30))
        send(sim, f"SOUR1:POW {-20 - attenuator}", f"SOUR1:POW:ATT {attenuator}")
        with pytest.warns(nc.CalibrationWarning, match=rf"source attenuator of channel 1 \({attenuator} dB\)"):
            sweep = derive_sweep(vna, PORTS, SweepOptions(power=power))
        with vna.open_channel(sweep, PORTS) as channel:
            assert channel.sweep.source_attenuation == {1: chosen, 2: chosen}


def test_an_automatic_attenuator_suits_the_first_power_and_then_stays():
    with Simulator() as sim, connect(sim) as vna:
        send(sim, "SOUR1:POW -70")
        with vna.open_channel(derive_sweep(vna, PORTS, SweepOptions(power=-45)), PORTS) as channel:
            channel.adjust(replace(channel.sweep, power=-20))
            assert sim.instrument.channels[2].source_attenuation[:2] == [20, 20]


def test_an_offset_that_the_power_does_not_include_is_refused_and_fails_the_doctor(monkeypatch):
    with Simulator() as sim, connect(sim, timeout=0.5) as vna:
        serve_power = sim.instrument.serve_power

        def without_offset(call, levels):
            channel = sim.instrument.channel(call)
            offsets = channel.power_offset
            channel.power_offset = [0.0] * 4
            try:
                return serve_power(call, levels)
            finally:
                channel.power_offset = offsets

        monkeypatch.setattr(sim.instrument, "serve_power", without_offset)
        (failed,) = (trial for trial in doctor.examine(vna, PORTS) if trial.outcome != "pass")
        assert "power offset" in failed.assumption
        sim.instrument.emitted.clear()
        with (
            pytest.raises(nc.InstrumentError, match="power offset of port 1"),
            vna.open_channel(replace(SWEEP, power_offset={1: 30}), PORTS),
        ):
            pass
        assert {channel for channel, _ in sim.instrument.emitted} == {1}


def test_hidden_overloads_are_warned_of():
    with Simulator() as sim, connect(sim) as vna:
        send(sim, "SYST:PREF:ITEM:REC:CERR OFF")
        with pytest.warns(nc.CalibrationWarning, match="overload"), vna.open_channel(SWEEP, PORTS):
            pass


def test_a_channel_with_no_selected_trace(kit):
    with Simulator(noise=0) as sim, connect(sim, timeout=0.5) as vna:
        send(sim, *SHORT_SWEEP)
        sim.instrument.channels[1].selected = ""
        assert vna.snapshot()
        cal = nc.calibrate(vna, kit, witness=False)
        sim.instrument.channels[1].selected = ""
        nc.push(vna, cal, "bench", channel=1)
        assert shows_the_truth(sim, cal)


@pytest.mark.parametrize("absent", [("CSET", "SYST:CHAN:COUP"), ("CSET:COPY",), ("CSET:DEL",)])
def test_old_firmware_that_lacks_undated_commands(kit, absent):
    with Simulator(model="E8361C", noise=0) as sim:
        lack(sim, *absent)
        send(sim, *SHORT_SWEEP)
        with connect(sim, timeout=0.3) as vna:
            cal = nc.calibrate(vna, kit, witness=False)
            nc.push(vna, cal, "bench", channel=1)
            nc.push(vna, cal, "bench", channel=1, overwrite=True)
        assert (list(sim.instrument.cal_sets), sim.instrument.channels[1].cal_set) == (["bench"], "bench")
        assert shows_the_truth(sim, cal)


def test_an_old_unit_that_answers_for_an_attenuator_which_it_lacks():
    with Simulator(model="N5242A") as sim, connect(sim) as vna:
        sim.instrument.capabilities = replace(sim.instrument.capabilities, most_source_attenuation=0)
        before = set_up_of(sim)
        assert float(ask(sim, "SOUR1:POW1:ATT?")) == 0
        with vna.open_channel(vna.read_sweep(1, PORTS), PORTS) as channel:
            assert channel.sweep.source_attenuation == {}
        assert set_up_of(sim) == before


@pytest.mark.parametrize(("model", "firmware"), [("N5230A", "A.07.50.67"), ("N5242A", "A.08.60.09")])
def test_firmware_that_is_too_old_is_pointed_to_an_update_or_to_files(model, firmware):
    with Simulator(model=model) as sim:
        sim.instrument.identity = f"Agilent Technologies,{model},MY1,{firmware}"
        with pytest.raises(nc.InstrumentError, match=r"A\.09\.30 or later.*nvna-cal solve"):
            connect(sim)


def test_another_vendor_that_calls_itself_a_pna():
    with Simulator("znb") as sim:
        sim.instrument.emulation_changes_identity = True
        send(sim, "SYST:LANG 'PNA'")
        with pytest.raises(nc.InstrumentError, match="R&S analyser that emulates a PNA"):
            connect(sim, timeout=0.3)


@pytest.fixture
def sensor_of(monkeypatch):
    with Simulator() as sim:

        def sensor(model, **state):
            for name, value in {"identity": f"Keysight Technologies,{model},1,A", **state}.items():
                monkeypatch.setattr(U2000, name, value)
            return nc.connect_sensor(sim.sensor_address("u2000"), visa_library="@py")

        yield sensor


@pytest.mark.parametrize(
    ("model", "head", "inside", "outside"),
    [
        ("U2002A", "", 24e9, 26.5e9),
        ("U2002A", "", 50e6, 10e6),
        ("U8487A", "", 50e9, 67e9),
        ("L2065XA", "", 50e9, 67e9),
        ("E4419B", "E4413A", 26.5e9, 40e9),
        ("N1914B", "E9304A", 9e3, 8e9),
    ],
)
def test_a_sensor_is_used_only_inside_its_band(sensor_of, model, head, inside, outside):
    with sensor_of(model, head=head) as sensor:
        sensor.tune(inside)
        with pytest.raises(nc.InstrumentError, match=f"The {head or model} covers"):
            sensor.tune(outside)


def test_a_sweep_beyond_the_sensor_is_refused_before_the_first_step(kit):
    with Simulator() as sim, connect(sim) as vna, nc.connect_sensor("sim:u2000", vna) as sensor:
        with pytest.raises(nc.InstrumentError, match="50 MHz to 24 GHz"):
            nc.calibrate(vna, kit, sweep=replace(SWEEP, stop=40e9), power_sensor=sensor)
        assert not sim.instrument.sweeps


def test_a_head_with_no_memory_needs_its_table_and_has_no_known_band(sensor_of):
    with pytest.raises(nc.InstrumentError, match="8480-series"):
        sensor_of("E4418B", head="A")
    with sensor_of("E4418B", head="A", calibration_table=True) as sensor:
        with pytest.warns(nc.CalibrationWarning, match="band .* is not known"):
            sensor.tune(1e9)
        sensor.tune(2e9)


def test_a_table_of_offsets_is_refused(sensor_of):
    with pytest.raises(nc.InstrumentError, match="SENS:CORR:CSET2:STAT OFF"):
        sensor_of("U2002A", offset_table=True)
