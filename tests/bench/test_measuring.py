"""Devices in a loop, on a channel that stays open."""

from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import skrf

import nvna_cal as nc
from nvna_cal.bench.session import Measuring
from nvna_cal.sim import Simulator, devices
from tests.bench.person import Person
from tests.helpers import FAMILIES, SWEEP, calibration_for, send, set_up_of, worst

F = SWEEP.frequency()


@pytest.fixture(params=FAMILIES)
def sim(request):
    with Simulator(request.param, noise=0) as simulator:
        yield simulator


@pytest.fixture
def cal(sim):
    return calibration_for(sim, Person, sweep=SWEEP)


def two_port(s11, s21, s12, s22):
    return skrf.Network(f=F, f_unit="Hz", s=np.tile([[s11, s12], [s21, s22]], (len(F), 1, 1)))


def test_each_further_device_is_right_and_takes_few_replies(sim, vna, cal):
    before = set_up_of(sim)
    with nc.measuring(vna, cal) as m:
        m.measure()
        for gain in (0.1, 0.5j, -0.9):
            device = two_port(0.1, gain, gain / 2, -0.2j)
            sim.connect(device, 1, 2)
            replies = sim.instrument.replies
            sim.instrument.executed.clear()
            assert worst(m.measure(), device) < 1e-6
            assert sim.instrument.replies - replies <= 12
            assert not [each for each in sim.instrument.executed if "OUTP" in each and "?" not in each]
        assert worst(m.measure((2, 1)), device.flipped()) < 1e-6
    assert set_up_of(sim) == before
    with pytest.raises(nc.InputError, match="closed"):
        m.measure()


def test_power_and_bandwidth_hold_for_one_call(sim, vna, cal):
    sim.connect("adapter", 1, 2)
    with nc.measuring(vna, cal) as m:
        usual = m.acquire(absolute=True)
        low = m.acquire(power=-22, ifbw=100, averages=3, absolute=True)
        again = m.acquire(absolute=True)
        assert worst(m.measure(power=-30), devices.adapter(F)) < 1e-6
    assert np.abs(low.a[:, 0, 0] / usual.a[:, 0, 0]) == pytest.approx(10 ** (-10 / 20), rel=1e-5)
    assert np.abs(again.a) == pytest.approx(np.abs(usual.a), rel=1e-5)
    assert "100 Hz, -22 dBm" in low.origin.settings and "1 kHz, -12 dBm" in again.origin.settings
    assert worst(cal.correct(low), devices.adapter(F)) < 1e-6


def test_an_amplifier_gets_only_the_power_and_the_direction_that_were_asked(sim, vna, cal):
    send(sim, "OUTP OFF")  # the user's own channel is out of the picture
    amplifier = two_port(0.2, 10, 0, 0)
    sim.connect(amplifier, 1, 2)
    sim.instrument.highest_power.clear()
    with nc.measuring(vna, cal, power=-35, drive=1) as m, pytest.warns(nc.CalibrationWarning, match="port 2"):
        result = m.measure(averages=2)
    assert sim.instrument.highest_power == {1: -35}
    assert worst(result, amplifier) < 1e-5


def test_raw_waves_without_a_calibration(sim, vna, kit, tmp_path):
    with nc.measuring(vna, sweep=SWEEP, ports=(1, 2)) as m:
        reflects = {1: {}, 2: {}}
        for port in reflects:
            for name in ("short", "open", "load"):
                sim.connect(name, port)
                reflects[port][name] = m.acquire(port)
        sim.connect("adapter", 1, 2)
        thru = m.acquire(averages=2)
        with pytest.raises(nc.InputError, match="no calibration"):
            m.measure()
    nc.write(thru, tmp_path / "thru.w2p")
    assert worst(nc.solr(kit, reflects, nc.read(tmp_path / "thru.w2p")).thru, devices.adapter(F)) < 1e-6


@pytest.mark.parametrize("sim", ["pnax"], indirect=True)
def test_wrong_arguments_are_named(vna, cal):
    for call, words in [
        (lambda: nc.acquire(vna, None), "needs a Calibration"),
        (lambda: nc.acquire(vna, "x.nvcal"), "nvna_cal.load"),
        (lambda: nc.acquire("my-vna", cal), "nvna_cal.connect"),
        (lambda: nc.acquire(vna, cal, averages=1.5), "averages"),
        (lambda: nc.acquire(vna, cal, power="low"), "plain numbers"),
        (lambda: nc.acquire(vna, cal, drive=3), "can drive"),
        (lambda: nc.measuring(vna, cal, sweep=SWEEP).__enter__(), "leave the sweep"),
        (lambda: nc.measuring(vna, cal, ports=(1, 3)).__enter__(), "covers ports 1 and 2"),
    ]:
        with pytest.raises(nc.InputError, match=words):
            call()


@pytest.mark.parametrize("sim", ["pnax"], indirect=True)
def test_a_refused_power_leaves_the_channel_usable(sim, vna, cal):
    sim.connect("adapter", 1, 2)
    with nc.measuring(vna, cal) as m:
        with pytest.raises(nc.InstrumentError):
            m.measure(power=-500)
        assert worst(m.measure(), devices.adapter(F)) < 1e-6


@pytest.mark.parametrize("sim", ["pnax"], indirect=True)
def test_a_driver_with_only_the_first_protocol_measures_and_declines_the_rest(sim, vna, cal):
    class Least(nc.Channel):
        def __init__(self, channel):
            self.sweep, self.frequency, self.acquire = channel.sweep, channel.frequency, channel.acquire

    class Plain(nc.Analyser):
        port_count = 2

        @contextmanager
        def open_channel(self, sweep, ports):
            with vna.open_channel(sweep, ports) as channel:
                yield Least(channel)

    sim.connect("adapter", 1, 2)
    with nc.measuring(Plain(vna.link), cal, power=-20) as m:
        assert worst(m.measure(), devices.adapter(F)) < 1e-6
        with pytest.raises(nc.InputError, match="cannot change the power"):
            m.measure(power=-25)
        with pytest.raises(nc.InputError, match="cannot leave one undriven"):
            m.measure(drive=1)


def test_the_command_steps_through_a_list_of_devices(cli):
    with Simulator(noise=0) as sim:
        calibration_for(sim, Person, sweep=SWEEP).save("a.nvcal")
        sim.connect("adapter", 1, 2)
        Path("list.txt").write_text("SN 1\n\nSN 2\nSN 3\nSN 4\n", encoding="utf-8-sig")
        words = f"measure a.nvcal {sim.address} -o lot --raw lot/raw --power -20dBm --ifbw 100Hz --devices"
        assert "Not measured: SN 4." in cli(f"{words} list.txt", keys="\ns\n\nq\n", code=1).err
        assert sorted(path.name for path in Path("lot").rglob("*p")) == ["SN 1.s2p", "SN 1.w2p", "SN 3.s2p", "SN 3.w2p"]
        assert worst(nc.read("lot/SN 3.s2p"), devices.adapter(F)) < 1e-6
        assert "100 Hz, -20 dBm" in Path("lot/SN 3.s2p").read_text(encoding="utf-8")
        for names, complaint in [("x,SN 1", "exists"), ("a,A", "2 times"), ("../a", "name to a file")]:
            assert complaint in cli(words, names, code=1).err


def test_the_command_measures_an_amplifier_forwards_only(cli):
    cli("calibrate sim:zna --points 21 -y -o a.nvcal")
    said = cli("measure a.nvcal sim:zna --drive 1 --power -30 -o amplifier.s2p --raw raw.w2p").err
    cli("apply a.nvcal raw.w2p -o again.s2p")
    with pytest.warns(nc.CalibrationWarning, match="not measured"):
        result, again = nc.read("amplifier.s2p"), nc.read("again.s2p")
    assert "port 2" in said and not result.s[:, :, 1].any()
    assert np.abs(result.s[:, 1, 0] / devices.device(2)(result.f)[:, 1, 0] - 1).max() < 0.1
    assert worst(again, result) < 1e-9


@pytest.mark.parametrize("sim", ["pnax"], indirect=True)
def test_a_sweep_is_judged_by_its_own_power_and_ports_alone(sim, vna, cal):
    send(sim, "SOUR1:POW:COUP 0", "SOUR1:POW2 -25")
    sim.connect("dut", 1, 2)
    with nc.measuring(vna, cal) as m:  # any warning would be raised
        assert m.acquire(power=-26).origin.findings == ()
        assert m.acquire(drive=1).origin.findings == ()
        with pytest.warns(nc.CalibrationWarning) as caught:
            both = [m.acquire(), m.acquire()]
    assert [each.message.finding.code for each in caught] == ["power-lowered"]
    assert all([finding.code for finding in waves.origin.findings] == ["power-lowered"] for waves in both)
    assert nc.acquire(vna, cal, power=-15, drive=1)[0].origin.findings == ()


@pytest.mark.parametrize("sim", ["pnax"], indirect=True)
@pytest.mark.filterwarnings("ignore::nvna_cal.errors.CalibrationWarning")
def test_a_usual_power_out_of_reach_stops_only_the_sweeps_that_would_have_it(sim, vna, cal):
    sim.instrument.capabilities = replace(sim.instrument.capabilities, power_window=(-30, 20))
    send(sim, "SOUR1:POW -60")
    sim.connect("adapter", 1, 2)
    before = set_up_of(sim)
    with nc.measuring(vna, cal) as m:
        with pytest.raises(nc.InstrumentError, match="-60 dBm"):
            m.measure()
        assert worst(m.measure(power=-20), devices.adapter(F)) < 1e-6
        with pytest.raises(nc.InstrumentError, match="-60 dBm"):
            m.measure()
    assert set_up_of(sim) == before
    with pytest.raises(nc.InstrumentError, match="-60 dBm"), nc.measuring(vna, cal) as m:
        pass
    with pytest.raises(nc.InputError, match="closed"):
        m.set_to(SWEEP)


@pytest.mark.parametrize("sim", ["pnax"], indirect=True)
def test_a_script_makes_a_session_of_its_own_channel(sim, vna, cal):
    sim.connect("adapter", 1, 2)
    with vna.open_channel(cal.run.sweep, (1, 2)) as channel:
        m = Measuring(vna, channel, cal, (1, 2))
        assert m.channel is channel and worst(m.measure(), devices.adapter(F)) < 1e-6


@pytest.mark.parametrize("sim", ["pnax"], indirect=True)
def test_other_attenuators_are_refused_before_a_test_of_the_calibration_sweeps(sim, vna, cal, cli):
    cal.save("a.nvcal")
    cli("export a.nvcal --readings raw")
    cli("solve raw --kit 85056A --cable-end m -o b.nvcal")
    cli("simulate pnax --certificate device.s2p")
    send(sim, "OUTP OFF", "SENS1:POW:ATT AREC,20")
    sim.instrument.highest_power.clear()
    for words in (
        "verify b.nvcal {} --reference device.s2p",
        "check b.nvcal {} --device thru",
        "check b.nvcal {} --device short",
    ):
        assert "attenuator of port 1" in cli(words.format(sim.address), "-y", code=1).err
    assert not sim.instrument.highest_power and nc.load("b.nvcal").ok
