"""What only one vendor's analysers do."""

import pytest

import nvna_cal as nc
from nvna_cal.bench import doctor
from nvna_cal.sim import Simulator
from nvna_cal.sim.keysight.analyser import PNA
from nvna_cal.sim.physics import Bench
from nvna_drivers import KeysightPNA, KeysightSensor, NRPSensor, RohdeSchwarz
from tests.drivers.helpers import measures_the_device, shows_the_truth
from tests.helpers import SWEEP, connect, send, set_up_of


@pytest.mark.parametrize(
    ("identity", "driver"),
    [
        ("Keysight Technologies,N5242B,MY1,A.13.95.09", KeysightPNA),
        ("Agilent Technologies,N5245A,MY1,A.09.33.09", KeysightPNA),
        ("Keysight Technologies,P5004A,MY1,A.15.20", KeysightPNA),
        ("Rohde-Schwarz,ZNB20-4Port,1311601064100104,2.70", RohdeSchwarz),
        ("Rohde&Schwarz,ZVA8-4Port,1145101010100001,0.10.1.23", RohdeSchwarz),
        ("Agilent Technologies,N1912A,MY1,A2.05.00", KeysightSensor),
        ("ROHDE&SCHWARZ,NRP18T,100001,02.40", NRPSensor),
        ("Agilent Technologies,E5071C,MY1,B.13.10", None),
        ("Rohde&Schwarz,FSW-26,1,3.0", None),
    ],
)
def test_each_driver_knows_its_own(identity, driver):
    claims = [each for each in (KeysightPNA, RohdeSchwarz, KeysightSensor, NRPSensor) if each.recognises(identity)]
    assert claims == ([driver] if driver else [])


@pytest.mark.parametrize("model", ["N5245A", "E8362C", "P5004A", "M9804A", "E5080B"])
def test_old_firmware_and_factory_corrected_models(kit, model):
    with Simulator(model=model, noise=0) as sim, connect(sim) as vna:
        send(sim, "SENS1:SWE:POIN 41", "SENS1:FREQ:STOP 4e9")
        cal = nc.calibrate(vna, kit)
        nc.push(vna, cal, "bench", channel=1)
        assert measures_the_device(sim, vna, cal)
        assert shows_the_truth(sim, cal)


@pytest.mark.parametrize(
    ("commands", "expected"),
    [
        (["SYST:CHAN:COUP ON"], "channels are coupled"),
        (["TRIG:SOUR MAN", "SENS1:SWE:MODE GRO"], "waiting to finish a sweep"),
    ],
)
def test_a_pna_whose_channels_would_join_in_is_refused(kit, commands, expected):
    with Simulator() as sim, connect(sim) as vna:
        send(sim, *commands)
        before = set_up_of(sim)
        with pytest.raises(nc.InstrumentError, match=expected):
            nc.calibrate(vna, kit)
        assert set_up_of(sim) == before


@pytest.mark.parametrize("switch_corrected", [False, True])
@pytest.mark.parametrize("cascade", [False, True])
@pytest.mark.parametrize("family", ["zna", "znb", "zva"])
def test_the_push_ends_right_wherever_the_terms_act(kit, tmp_path, family, cascade, switch_corrected):
    with Simulator(family, noise=0, cascade=cascade) as sim, connect(sim) as vna:
        sim.instrument.switch_corrected = switch_corrected
        send(sim, "SENS1:SWE:POIN 41", "SENS1:FREQ:STOP 4e9", "SENS1:CORR:EDEL2:TIME 1e-11")
        nc.calibrate(vna, kit, witness=False, path=tmp_path / "c.nvcal")
        cal = nc.load(tmp_path / "c.nvcal")
        flow = nc.push(vna, cal, "bench", channel=1)[0].message
        assert ("NCD" in flow, "removes the switch terms" in flow) == (cascade and family != "zva", switch_corrected)
        assert shows_the_truth(sim, cal)


def test_a_data_flow_that_matches_nothing_stops_the_push(kit, monkeypatch):
    with Simulator("zva") as sim, connect(sim) as vna:
        cal = nc.calibrate(vna, kit, sweep=SWEEP)
        monkeypatch.setattr(
            sim.instrument, "terms_input", lambda channel, ports: sim.instrument.raw_matrix(channel, ports, "NCD", "b")
        )
        with pytest.raises(nc.InstrumentError, match="does not show which data"):
            nc.push(vna, cal, "bench")
        assert not sim.instrument.cal_sets


def test_rs_attenuators_that_are_missing_or_automatic():
    with Simulator("zna") as sim, connect(sim, timeout=0.5) as vna:
        send(sim, "SENS1:POW:ATT 2,30", "SOUR1:POW -45", "SOUR1:POW1:ATT:AUTO ON")
        sim.instrument.attenuated_ports = {2}
        sweep = vna.read_sweep(1, (1, 2))
        assert (sweep.receiver_attenuation, sweep.source_attenuation) == ({2: 30}, {1: 20, 2: 0})


def test_the_doctor_fails_an_analyser_with_the_other_port_order(monkeypatch):
    apply_terms = PNA._switch_on

    def transposed(self, channel):
        apply_terms(self, channel)
        channel.correction.terms = {(name, j, i): values for (name, i, j), values in channel.correction.terms.items()}

    monkeypatch.setattr(PNA, "_switch_on", transposed)
    with Simulator() as sim, connect(sim, timeout=0.5) as vna:
        (failed,) = (trial for trial in doctor.examine(vna, (1, 2)) if trial.outcome != "pass")
    assert (failed.outcome, failed.assumption[:14]) == ("fail", "Uploaded terms")


def test_the_doctor_says_what_needs_a_thru_and_notices_stale_data(monkeypatch):
    with Simulator("znb") as sim, connect(sim, timeout=0.5) as vna:
        sim.connect("load", 1)
        assert [trial.outcome for trial in doctor.examine(vna, (1, 2))].count("unproved") == 2
        monkeypatch.setattr(sim.bench, "sweep", lambda *given: Bench(0, 1e-5).sweep(*given))
        assert "stale" in next(trial.detail for trial in doctor.examine(vna, (1, 2)) if trial.outcome == "fail")


@pytest.mark.parametrize("kind", ["u2000", "nrp"])
def test_a_sensor_is_put_back_and_an_offset_is_refused(kind):
    with Simulator() as sim:
        address = sim.sensor_address(kind)
        inside = sim._servers[kind].instrument
        with nc.connect_sensor(address, visa_library="@py") as sensor:
            sensor.tune(3e9)
            assert (inside.unit, inside.continuous) == ("DBM", False)
        assert (inside.unit, inside.continuous, inside.frequency) == ("W", True, 50e6)
        inside.offset = True
        with pytest.raises(nc.InstrumentError, match=r"SENS:CORR:(GAIN2|OFFS):STAT OFF"):
            nc.connect_sensor(address, visa_library="@py")
