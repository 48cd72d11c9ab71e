"""What protects a device stays in force: in later measurements, with several channels, and after a recall."""

import threading
from dataclasses import replace

import pytest

import nvna_cal as nc
from nvna_cal.bench.capabilities import derive_sweep
from nvna_cal.run.sweep import SweepOptions
from tests.drivers.helpers import BOTH_VENDORS, PORTS
from tests.helpers import SWEEP, calibration_for, connect, send, set_up_of

pytestmark = BOTH_VENDORS


def send_either(sim, keysight, rohde_schwarz):
    send(sim, *(keysight if sim.instrument.signed else rohde_schwarz))


def hold(sim, channel=1):
    send_either(sim, [f"SENS{channel}:SWE:MODE HOLD"], [f"INIT{channel}:CONT 0"])
    sim.instrument.highest_power.clear()


def keep_port_1_low(sim):
    send_either(sim, ["SOUR1:POW:COUP OFF", "SOUR1:POW1 -40"], ["SOUR1:POW1:OFFS -30,CPAD"])
    hold(sim)


def activate_a_channel_with_a_booster(sim):
    send_either(
        sim,
        ["CALC3:PAR:DEF:EXT 'gain','S21'", "DISP:WIND1:TRAC2:FEED 'gain'", "SOUR3:POW1:CORR:OFFS 30"],
        ["CALC3:PAR:SDEF 'gain','S21'", "INST:NSEL 3", "SOUR3:POW1:CORR:LEV:OFFS 30"],
    )


@pytest.fixture
def cal(sim):
    def calibrated():
        send(sim, "SENS1:SWE:POIN 11", "SENS1:FREQ:STOP 2e9")
        return calibration_for(sim, thru_delay=80e-12, witness=False)

    return calibrated


def test_a_device_that_is_pulsed_since_the_calibration_gets_no_steady_tone(sim, vna, cal):
    calibration = cal()
    send_either(sim, ["SENS1:SWE:PULS:MODE STD"], ["SENS1:PULS:STAT ON"])
    hold(sim)
    with pytest.raises(nc.InputError, match=r"Channel 1 uses pulse"):
        nc.acquire(vna, calibration)
    assert not sim.instrument.highest_power


def test_a_setting_that_protects_nothing_does_not_stop_a_later_measurement(sim, vna, cal):
    calibration = cal()
    send_either(sim, ["SENS1:IF:FREQ:AUTO OFF"], ["SOUR1:CMOD ON"])
    assert len(nc.acquire(vna, calibration)) == 1


@pytest.mark.parametrize("stated", [None, SweepOptions(power=-20), SWEEP], ids=["copied", "changed", "stated"])
def test_a_booster_in_the_active_channel_is_warned_of_when_another_is_copied(sim, vna, stated):
    activate_a_channel_with_a_booster(sim)
    sweep = derive_sweep(vna, PORTS, stated, channel=1)
    with (
        pytest.warns(nc.CalibrationWarning, match="active channel 3 has a power offset of 30 dB on port 1"),
        vna.open_channel(sweep, PORTS) as channel,
    ):
        assert channel.sweep.power_offset == {1: 0, 2: 0}


@pytest.mark.parametrize(
    ("stated", "later"),
    [(None, {"power": -20}), (None, {"ifbw": 100}), (SweepOptions(ifbw=300), {}), (SWEEP, {})],
    ids=["power", "bandwidth", "changed", "stated"],
)
def test_the_channel_of_a_calibration_is_remembered_whatever_was_changed(sim, vna, kit, stated, later, tmp_path):
    send(sim, "SENS1:SWE:POIN 11", "SENS1:FREQ:STOP 2e9")
    nc.calibrate(vna, kit, sweep=derive_sweep(vna, PORTS, stated), witness=False, path=tmp_path / "c.nvcal")
    hold(sim)
    send_either(
        sim,
        ["SOUR1:POW1:CORR:OFFS 30", "CALC3:PAR:DEF:EXT 'other','S21'", "DISP:WIND1:TRAC2:FEED 'other'"],
        ["SOUR1:POW1:CORR:LEV:OFFS 30", "CALC3:PAR:SDEF 'other','S21'", "INST:NSEL 3"],
    )
    with connect(sim) as afresh:
        assert afresh.active_channel() == 3
        refused = pytest.raises(nc.InputError, match="Channel 1 has another power offset")
        with refused, nc.measuring(afresh, nc.load(tmp_path / "c.nvcal"), **later):
            pass


def test_a_slope_gives_no_more_than_the_channel_has_when_imported_terms_take_the_channel_to_other_frequencies(
    sim, vna, cal
):
    imported = nc.from_skrf(cal().to_skrf())
    send(sim, "SENS1:FREQ:STOP 1e9")
    send_either(sim, ["SOUR1:POW:SLOP 1.5", "SOUR1:POW:SLOP:STAT ON"], ["SOUR1:POW1:LEV:IMM:SLOP 1.5"])
    most = sim.instrument.channels[1].highest_source_level(1)
    hold(sim)
    with pytest.warns(nc.CalibrationWarning):
        waves = nc.acquire(vna, imported)
    assert sim.instrument.highest_power[1] <= most + 1e-9
    assert "power-lowered" in {each.code for each in waves[0].origin.findings}


@pytest.mark.parametrize("ports", [(2,), (2, 1)])
def test_a_port_is_measured_at_its_own_level_beside_one_with_a_booster(sim, vna, cal, ports):
    send_either(
        sim, ["SOUR1:POW:COUP OFF", "SOUR1:POW1:CORR:OFFS 40", "SOUR1:POW1 30"], ["SOUR1:POW1:CORR:LEV:OFFS 40"]
    )
    calibration = cal()
    hold(sim)
    with nc.measuring(vna, calibration, ports=ports) as session:
        session.acquire()
    assert sim.instrument.highest_power[2] == -10


def test_a_sweep_that_was_read_for_other_ports_takes_their_hardware_from_the_channel(sim, vna):
    send_either(sim, ["SENS1:POW:ATT CREC,30", "SOUR1:POW3:ALC OPEN"], ["SENS1:POW:ATT 3,30", "SENS1:PAMP3:STAT ON"])
    with nc.measuring(vna, sweep=vna.read_sweep(1, PORTS), ports=(1, 3)) as session:
        assert session.sweep.differences(vna.read_sweep(1, (1, 3))) == []


def test_a_stated_power_gets_the_attenuator_that_suits_it(sim, vna):
    send(sim, "SOUR1:POW -60")
    with nc.measuring(vna, power=0) as session:
        assert session.sweep.source_attenuation.get(1, 0) == 0


def test_one_power_for_all_ports_does_not_lift_a_low_port_in_silence(sim, vna, cal):
    keep_port_1_low(sim)
    lifted = pytest.warns(nc.CalibrationWarning, match="port 1 from -40 to -15 dBm")
    if sim.instrument.signed:
        with lifted, nc.measuring(vna, power=-15):
            pass
    else:
        with nc.measuring(vna, power=-15) as session:
            session.acquire()
        assert sim.instrument.highest_power == {1: -40, 2: -15}
    calibration = cal()
    with lifted, nc.measuring(vna, calibration, power=-15):
        pass
    with nc.measuring(vna, calibration) as session:
        session.acquire(power=-45)
        session.acquire(power=-15, drive=2)
        with lifted:
            session.acquire(power=-15, drive=1)
        with lifted:
            session.acquire(power=-15)


def test_one_power_does_not_lift_a_low_segment_in_silence(sim, vna, kit):
    segments = (nc.Segment(1e9, 1.1e9, 5, power=-40), nc.Segment(1.5e9, 2e9, 5, power=-10))
    sweep = nc.Sweep(1e9, 2e9, 10, 1e3, -10, "segmented", segments)
    calibration = nc.calibrate(vna, kit, sweep=sweep, ports=[1])
    lifted = pytest.warns(nc.CalibrationWarning, match="1 GHz to 1.1 GHz from -40 to -15 dBm")
    with lifted, nc.measuring(vna, calibration, power=-15):
        pass
    with nc.measuring(vna, calibration) as session:
        session.acquire(power=-40)
        with lifted:
            session.acquire(power=-15)
    vna.stimulus.write(1, PORTS, sweep)
    with lifted, nc.measuring(vna, power=-15):
        pass


def test_a_set_up_that_was_recalled_during_a_run_is_left_as_it_is(sim, vna):
    with pytest.warns(nc.CalibrationWarning, match="preset or recalled"), vna.open_channel(SWEEP, PORTS) as channel:
        channel.acquire(PORTS)
        send(sim, "*RST", "SOUR1:POW 10")
        send_either(sim, ["TRIG:SOUR EXT"], [])
        hold(sim)
        recalled = set_up_of(sim)
    assert set_up_of(sim) == recalled
    assert not sim.instrument.highest_power


def test_of_two_threads_that_start_together_one_is_told_and_the_other_goes_on(sim):
    before = set_up_of(sim)
    start = threading.Barrier(2)
    told = threading.Event()
    outcomes = []

    def work(vna):
        start.wait(30)
        try:
            with vna.open_channel(SWEEP, PORTS) as channel:
                told.wait(30)
                outcomes.append(f"{len(channel.acquire(PORTS).waves.frequency)} points")
        except nc.InstrumentError as error:
            outcomes.append(str(error).split(",")[0])
            told.set()

    with connect(sim) as first, connect(sim) as second:
        threads = [threading.Thread(target=work, args=[vna]) for vna in (first, second)]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join(60)
    assert outcomes == ["The analyser is in use by another connection of this program", "21 points"]
    assert set_up_of(sim) == before


def test_the_stimulus_attribute_reads_and_sets_a_channel(sim, vna):
    wanted = replace(SWEEP, port_power={2: -20}, source_attenuation={1: 10}, receiver_attenuation={2: 35})
    vna.stimulus.write(1, PORTS, wanted)
    assert sim.instrument.channels[1].points == 21
    assert vna.stimulus.read(1, PORTS, copied_from=1).differences(wanted) == []
    source, receiver = vna.stimulus.read_attenuators(1, PORTS)
    assert (source[1], receiver[2]) == (10, 35)
    vna.stimulus.write_levels(1, PORTS, replace(SWEEP, power=-30, points=5))
    assert (vna.stimulus.read_power(1, PORTS), sim.instrument.channels[1].points) == ({1: -30, 2: -30}, 21)
    assert vna.stimulus.read_rf_path(1) == vna.read_sweep(1, PORTS).rf_path
    assert vna.stimulus.segment_power_headers(1, PORTS) == (["POW1", "POW2"] if sim.instrument.signed else ["POW"])
