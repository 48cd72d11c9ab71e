"""No sweep is above its ceiling. What was sent is taken from the simulator's physics, never from the product."""

import warnings
from contextlib import contextmanager, suppress
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import nvna_cal as nc
from nvna_cal.cli import main
from nvna_cal.sim import Simulator
from nvna_cal.sim.scpi import ScpiError
from tests.helpers import FAMILIES, calibration_for, connect, send, set_up_of, truth, worst

ALL = pytest.mark.parametrize("sim", FAMILIES, indirect=True)
TOP = 8e9


@pytest.fixture(params=["pnax", "zna"])
def sim(request):
    """100 MHz to 8 GHz at -10 dBm."""
    with Simulator(request.param, noise=0) as simulator:
        send(simulator, f"SENS1:FREQ:STOP {TOP}", "SENS1:SWE:POIN 11")
        yield simulator


def send_either(sim, keysight, rohde_schwarz):
    send(sim, *(keysight if sim.instrument.signed else rohde_schwarz))


def slope(sim, db_per_ghz):
    on = ["SOUR1:POW:SLOP:STAT " + ("1" if db_per_ghz else "0")]
    send_either(sim, [f"SOUR1:POW:SLOP {db_per_ghz}", *on], [f"SOUR1:POW{port}:SLOP {db_per_ghz}" for port in (1, 2)])


def port_at(sim, port, dbm):
    send_either(sim, ["SOUR1:POW:COUP 0", f"SOUR1:POW{port} {dbm}"], [f"SOUR1:POW{port}:OFFS {dbm + 10},CPAD"])


def two_segments(sim, upper=-28):
    for row, low, high, dbm in ((1, 1e8, 4e9, -10), (2, 6e9, TOP, upper)):
        settings = ("ADD", "SWE:POIN 6", f"FREQ:STOP {high}", f"FREQ:STAR {low}", f"POW {dbm}", "STAT ON")
        send(sim, *(f"SENS1:SEGM{row}:{each}" for each in settings))
    send(sim, "SENS1:SEGM:POW:CONT 1", "SENS1:SWE:TYPE SEGM")


def activate_channel_3(sim, *commands):
    send_either(
        sim,
        ["CALC3:PAR:DEF:EXT 'amp','S21'", "DISP:WIND1:TRAC2:FEED 'amp'"],
        ["CALC3:PAR:SDEF 'amp','S21'", "INST:NSEL 3"],
    )
    send(sim, *commands)


class Seen:
    def __init__(self):
        self.sweeps, self.codes = [], []

    def most(self, port=None, above=0):
        return max(dbm[f >= above].max(initial=-200) for f, each, dbm in self.sweeps if port in (None, each))


@contextmanager
def watched(sim):
    """The sweeps that the simulator works out, and the codes of the warnings."""
    seen, sweep = Seen(), sim.bench.sweep

    def noting(frequency, port, dbm, *more):
        seen.sweeps.append((frequency, port, np.broadcast_to(dbm, frequency.shape) + sim.bench.boosters.get(port, 0)))
        return sweep(frequency, port, dbm, *more)

    sim.bench.sweep = noting
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            yield seen
    finally:
        sim.bench.sweep = sweep
    seen.codes = [getattr(getattr(each.message, "finding", None), "code", None) for each in caught]


def calibrated(sim, **options):
    return calibration_for(sim, thru_delay=80e-12, witness=False, **options)


def measured(sim, vna, cal, **options):
    sim.connect("dut", *cal.ports)
    with watched(sim) as seen:
        seen.waves = nc.acquire(vna, cal, **options)
    return seen


@ALL
def test_a_stored_power_follows_the_channel_down_and_the_result_says_so(sim, vna):
    cal = calibrated(sim)
    send(sim, "SOUR1:POW -25")
    seen = measured(sim, vna, cal)
    assert (seen.most(), set(seen.codes)) == (-25, {"power-lowered"})
    device = cal.correct(seen.waves)
    assert worst(device, truth(sim, cal.frequency)) < 1e-9
    assert "power-lowered" in device.comments

    send(sim, "SOUR1:POW 0")
    seen = measured(sim, vna, cal)
    assert (seen.most(), seen.codes) == (-10, [])


@pytest.mark.parametrize("use", ["push", "reuse", "resume"])
def test_every_other_use_of_a_stored_power_follows_too(sim, vna, kit, use, tmp_path):
    def quit_at_the_third(step):
        if step.number == 3:
            raise nc.RunStopped
        sim.connect(step.connections[1], 1)

    cal = calibration_for(sim, thru_delay=80e-12, sweep=nc.Sweep(1e8, TOP, 11, 1e3, -10))
    cal.save(tmp_path / "whole.nvcal")
    if use == "resume":
        with suppress(nc.RunStopped):
            nc.calibrate(vna, kit, quit_at_the_third, sweep=cal.run.sweep, path=tmp_path / "part.nvcal")
    send(sim, "SOUR1:POW -25")
    sim.connect("adapter", 1, 2)
    with watched(sim) as seen:
        if use == "push":
            nc.push(vna, cal, "bench", channel=1)
        elif use == "reuse":
            assert nc.calibrate(vna, None, reuse=cal, redo=[2]).ok
        else:
            assert nc.calibrate(vna, None, path=tmp_path / "part.nvcal", resume=True).ok
    assert seen.most() == -25
    assert "power-lowered" in seen.codes


def test_only_the_port_and_the_segment_that_were_lowered_get_less(sim, vna):
    cal = calibrated(sim)
    port_at(sim, 2, -22)
    seen = measured(sim, vna, cal)
    assert (seen.most(1), seen.most(2)) == (-10, -22)
    assert measured(sim, vna, cal, drive=1).sweeps

    port_at(sim, 2, -10)
    send_either(sim, ["SOUR1:POW:COUP 1"], [])
    two_segments(sim, upper=-15)
    cal = calibrated(sim)
    send(sim, "SENS1:SEGM2:POW -28")
    seen = measured(sim, vna, cal)
    assert (seen.most(), seen.most(above=6e9)) == (-10, -28)


@pytest.mark.parametrize("sweep_type", ["LIN", "CW", "POW"])
def test_a_weaker_channel_that_is_active_counts_whatever_it_sweeps(sim, vna, sweep_type):
    cal = calibrated(sim)
    activate_channel_3(sim, "SOUR3:POW -24", "SOUR3:POW:STAR -30", "SOUR3:POW:STOP -24", f"SENS3:SWE:TYPE {sweep_type}")
    assert measured(sim, vna, cal).most() == -24


def test_a_pulsed_channel_that_is_active_gets_no_steady_tone(sim, vna):
    cal = calibrated(sim)
    activate_channel_3(sim, "SENS3:SWE:PULS:MODE STD" if sim.instrument.signed else "SENS3:PULS:STAT ON")
    with pytest.raises(nc.InputError, match="Channel 3 uses pulse"):
        nc.acquire(vna, cal, power=-20)


def test_a_stated_power_holds_behind_the_booster_of_the_active_channel(sim, vna):
    cal = calibrated(sim)
    activate_channel_3(sim, "SOUR3:POW1:CORR:" + ("OFFS 15" if sim.instrument.signed else "LEV:OFFS 15"))
    sim.bench.boosters[1] = 15
    assert measured(sim, vna, cal, power=-10).most() == -10


def test_a_power_that_was_stated_above_the_channel_is_kept_until_that_is_lowered(sim, vna, tmp_path):
    calibrated(sim, sweep=nc.Sweep(1e8, TOP, 11, 1e3, 0)).save(tmp_path / "c.nvcal")
    cal = nc.load(tmp_path / "c.nvcal")
    for channel, expected in ((-10, 0), (-5, 0), (-11, -11), (-10, 0)):
        send(sim, f"SOUR1:POW {channel}")
        assert measured(sim, vna, cal).most() == expected
    port_at(sim, 2, -12)
    seen = measured(sim, vna, cal)
    assert (seen.most(1), seen.most(2)) == (-10, -12)


def test_a_stated_power_is_the_most_at_any_frequency(sim, vna, kit):
    send(sim, "SOUR1:POW -25")
    slope(sim, 2)
    sloped = calibrated(sim)
    with watched(sim) as seen:
        assert nc.calibrate(vna, kit, thru_delay=80e-12, sweep=nc.Sweep(1e8, TOP, 11, 1e3, -15)).ok
    assert seen.most() == -15
    assert measured(sim, vna, sloped, power=-28).most() == -28
    with nc.measuring(vna, sloped) as m:
        for power, expected in ((-28, -28), (None, -9), (-20, -20)):
            with watched(sim) as seen:
                m.acquire(power=power)
            assert seen.most() == pytest.approx(expected, abs=0.21)  # R&S counts its slope from 100 MHz


def test_a_slope_is_followed_down_whole_and_one_that_is_gone_is_dropped(sim, vna):
    slope(sim, 1)
    cal = calibrated(sim)
    at_first = measured(sim, vna, cal).sweeps[0][2]
    send(sim, "SOUR1:POW -15")
    assert measured(sim, vna, cal).sweeps[0][2] == pytest.approx(at_first - 5)
    slope(sim, 0)
    assert set(measured(sim, vna, cal).sweeps[0][2]) == {-15}


def test_a_slope_gives_other_frequencies_no_more_than_the_channel_has(sim, vna, tmp_path):
    slope(sim, 1)
    most = sim.instrument.channels[1].source_levels(1).max()
    send(sim, "OUTP 0")
    with watched(sim) as seen:
        assert main(["calibrate", sim.address, "-y", "--stop=16GHz", "-o", str(tmp_path / "c.nvcal")]) == 0
    assert -10 <= seen.most() <= most + 1e-9


def test_a_sensors_tones_follow_a_falling_slope(sim, vna, kit):
    slope(sim, -2)
    at_the_top = sim.instrument.channels[1].source_levels(1)[-1]
    with watched(sim) as seen, nc.connect_sensor("sim:u2000", vna) as sensor:
        assert nc.calibrate(vna, kit, thru_delay=80e-12, power_sensor=sensor).level == "power"
    assert seen.most(above=TOP) <= at_the_top + 1e-9


def test_a_pull_by_name_does_not_lift_a_segment_or_a_port(sim, vna):
    two_segments(sim)
    nc.push(vna, calibrated(sim), "bench")
    assert measured(sim, vna, nc.pull(vna, "bench")).most(above=6e9) == -28


def test_a_pull_has_the_attenuators_of_its_terms_and_not_those_of_their_channel(sim, vna):
    nc.push(vna, calibrated(sim), "bench", channel=1)
    send(sim, f"SENS1:POW:ATT {'BREC' if sim.instrument.signed else 2},20")
    with watched(sim):
        pulled = nc.pull(vna, "bench")
    assert [each.severity for each in pulled.findings if each.code == "pull-settings"] == ["warning"]
    with pytest.warns(nc.CalibrationWarning):
        device = pulled.correct(nc.acquire(vna, pulled))
    assert worst(device, truth(sim, pulled.frequency)) < 1e-5


@pytest.mark.parametrize("how", ["whole sweep", "one port", "calibration"])
def test_a_stated_power_lifts_no_low_port_in_silence(sim, vna, how):
    port_at(sim, 2, -28)
    cal = calibrated(sim)
    sweep = nc.Sweep(1e8, TOP, 11, 1e3, -15, port_power={2: -16})
    arguments = {"whole sweep": {"sweep": sweep}, "one port": {"sweep": sweep, "ports": 2}}
    with watched(sim) as seen, nc.measuring(vna, **arguments.get(how, {"cal": cal, "power": -16})) as m:
        m.acquire()
    assert (seen.most(2), seen.codes) == (-16, ["power-lifted"])


@pytest.mark.parametrize("sim", ["pnax"], indirect=True)
def test_a_port_that_is_low_in_one_segment_is_followed_and_named(sim, vna):
    send(sim, "SOUR1:POW:COUP 0")
    two_segments(sim, upper=-10)
    cal = calibrated(sim)
    send(sim, "SENS1:SEGM2:POW2 -28")
    assert measured(sim, vna, cal).most(2, above=6e9) == -28
    assert measured(sim, vna, cal, power=-12).codes == ["power-lifted"]


def test_a_stated_power_leaves_an_idle_port_with_a_booster_alone(sim, vna):
    send_either(sim, ["SOUR1:POW:COUP 0", "SOUR1:POW2:CORR:OFFS 40", "SOUR1:POW2 10"], ["SOUR1:POW2:CORR:LEV:OFFS 40"])
    cal = calibrated(sim)
    seen = measured(sim, vna, cal, power=-28, drive=1)
    assert {(port, *set(dbm)) for _, port, dbm in seen.sweeps} == {(1, -28)}


@pytest.mark.parametrize("sim", ["zna"], indirect=True)
def test_a_power_limit_that_came_since_is_followed(sim, vna):
    cal = calibrated(sim)
    send(sim, "SOUR1:POW1:LLIM:VAL -22", "SOUR1:POW1:LLIM ON")
    assert measured(sim, vna, cal).most(1) == -22


@pytest.mark.parametrize("sim", ["pnax"], indirect=True)
def test_a_level_that_the_calibrations_attenuator_cannot_reach_is_not_swept(sim, vna):
    cal = calibrated(sim)
    sim.instrument.capabilities = replace(sim.instrument.capabilities, power_window=(-30, 20))
    send(sim, "SOUR1:POW -70")
    with watched(sim) as seen, pytest.raises(nc.InstrumentError, match="calibrate again"):
        nc.acquire(vna, cal)
    assert not seen.sweeps


def test_waveforms_are_refused_at_a_level_that_nobody_asked_for(sim, vna, kit):
    with nc.connect_sensor("sim:u2000", vna) as sensor:
        cal = nc.calibrate(
            vna, kit, thru_delay=80e-12, power_sensor=sensor, fundamental=2e9, harmonics=2, comb="sim:comb"
        )
    send(sim, "SOUR1:POW -20")
    sim.connect("amplifier", 1, 2)
    with watched(sim), nc.measuring(vna, cal) as m:
        with pytest.raises(nc.InputError, match="depend on the level"):
            m.waveforms()
        assert "power-lowered" not in {each.code for each in m.waveforms(power=-15).findings}


def test_the_switch_refuses_a_level_that_was_set_round_the_gate(sim, vna):
    with nc.measuring(vna, calibrated(sim)) as m, watched(sim) as seen:
        m.channel.adjust(replace(m.sweep, power=0))
        with pytest.raises(nc.InstrumentError, match="more than channel 1 sends"):
            m.channel.acquire([1, 2])
        m.acquire()
    assert seen.most() == -10


@pytest.mark.parametrize("sim", ["pnax"], indirect=True)
def test_a_level_that_cannot_be_read_is_not_taken_for_high_enough(sim, vna, monkeypatch):
    cal = calibrated(sim)
    activate_channel_3(sim, "SOUR3:POW:SLOP -2", "SOUR3:POW:SLOP:STAT 1")
    before = sim.instrument.before

    def refusing(header):
        before(header)
        if sim.instrument.executed[-1].lstrip(":") == "SOUR3:POW:SLOP?":
            raise ScpiError(-113)

    monkeypatch.setattr(sim.instrument, "before", refusing)
    vna.link.timeout = 1  # a PNA refuses in silence
    with pytest.raises(nc.InputError, match="power of channel 3 cannot be read"):
        nc.acquire(vna, cal)
    assert measured(sim, vna, cal, power=-28).most() == -28


@contextmanager
def at_message(sim, number, act):
    """Call `act` as the analyser gets the message with this number. The list has all messages."""
    execute, messages = sim.instrument.execute, []

    def counted(message):
        messages.append(message)
        if len(messages) == number:
            act()
        return execute(message)

    sim.instrument.execute = counted
    try:
        yield messages
    finally:
        sim.instrument.execute = execute


@ALL
def test_a_link_that_dies_during_the_tidying_leaves_what_the_next_connection_repairs(sim):
    def measure(vna):
        with suppress(nc.InstrumentError), vna.open_channel(nc.Sweep(1e8, TOP, 3, 1e3, -10), [1]) as channel:
            channel.acquire([1])
            start.append(len(messages))

    before, start = set_up_of(sim), []
    with at_message(sim, 0, None) as messages, connect(sim) as vna:
        measure(vna)
    for number in range(start[0] + 1, len(messages) + 1):
        with warnings.catch_warnings(action="ignore"):
            with at_message(sim, number, lambda: sim.instrument.inject("drop", times=1000)) as messages:
                vna = connect(sim)
                measure(vna)
            sim.instrument.faults.clear()
            vna.close()
            connect(sim).close()
        assert set_up_of(sim) == before, messages[number - 1]


def test_a_link_that_drops_as_rf_goes_on_blames_nobody(sim, vna):
    with vna.open_channel(nc.Sweep(1e8, TOP, 3, 1e3, -10), [1]) as channel:
        execute = sim.instrument.execute

        def dropping(message):
            reply = execute(message)
            if message.strip() == b"OUTP 1":
                sim.instrument.execute = execute
                sim.instrument.inject("drop")
            return reply

        sim.instrument.execute = dropping
        assert len(channel.acquire([1]).waves.frequency) == 3


def segments(sim, *rows):
    for row, (low, high, dbm) in enumerate(rows, 1):
        settings = ("ADD", "SWE:POIN 3", f"FREQ:STOP {high}", f"FREQ:STAR {low}", f"POW {dbm}", "STAT ON")
        send(sim, *(f"SENS1:SEGM{row}:{each}" for each in settings))
    send(sim, "SENS1:SEGM:POW:CONT 1", "SENS1:SWE:TYPE SEGM")


@pytest.mark.parametrize(("below", "above"), [(-12, -28), (-28, -12)])
def test_segments_that_share_an_edge_each_keep_their_level_up_to_it(sim, vna, below, above):
    cals = [calibrated(sim, sweep=nc.Sweep(hz, hz + 2e8, 3, 1e3, -10)) for hz in (3.7e9, 4.1e9)]
    segments(sim, (1e9, 4e9, below), (4e9, TOP, above))
    assert [measured(sim, vna, cal).most() for cal in cals] == [below, above]
    with watched(sim) as seen, nc.measuring(vna) as m:
        m.acquire()
    assert (seen.most(), seen.codes) == (-12, [])


def test_a_power_sweep_counts_by_its_top_and_not_by_the_level_that_it_does_not_use(sim, vna):
    cal = calibrated(sim)
    send(sim, "SOUR1:POW:STAR -30", "SOUR1:POW:STOP -25", "SENS1:SWE:TYPE POW")
    assert measured(sim, vna, cal).most() == -25


def test_a_power_beside_a_sweep_that_has_a_slope_is_the_most_too(sim, vna):
    send(sim, "SOUR1:POW -25")
    slope(sim, 2)
    with watched(sim) as seen, nc.measuring(vna, sweep=vna.read_sweep(1, [1, 2]), power=-25) as m:
        m.acquire()
    assert (seen.most(), seen.codes) == (-25, [])


def test_segment_powers_come_back_after_one_port_had_a_power_of_its_own(sim, vna):
    two_segments(sim, upper=-20)
    with watched(sim), nc.measuring(vna, calibrated(sim)) as m:
        for power in (-12, -25):
            m.acquire(power=power, drive=1)
            with watched(sim) as seen:
                m.acquire()
            assert (seen.most(), seen.most(above=6e9)) == (-10, -20)


@pytest.mark.parametrize("outer", [0, -25])
def test_the_channel_of_an_open_session_is_not_taken_for_the_users(sim, vna, outer):
    cal = calibrated(sim)
    with nc.measuring(vna, cal, power=outer):
        for arguments in ([cal], []):
            with watched(sim) as seen, nc.measuring(vna, *arguments) as inner:
                inner.acquire()
            assert (seen.most(), seen.codes) == (-10, [])


@pytest.mark.parametrize(("model", "commands"), [("N5245B", []), ("N5242A", ["CALC3:PAR:SEL 'amp'"]), ("E8364B", [])])
def test_a_weaker_channel_stays_active_where_its_trace_cannot_be_named(model, commands):
    with Simulator(model=model, noise=0) as sim, connect(sim) as vna:
        cal = calibrated(sim, sweep=nc.Sweep(1e8, TOP, 11, 1e3, -10))
        activate_channel_3(sim, "SOUR3:POW -24", *commands)
        assert [measured(sim, vna, cal).most() for _ in range(2)] == [-24, -24]


def test_an_older_driver_that_cannot_copy_a_channel_is_asked_for_its_highest_power(sim, vna):
    cal = calibrated(sim)
    names = ["identity", "port_count", "measures_switch_terms", "read_sweep", "open_channel"]
    older = SimpleNamespace(**{name: getattr(vna, name) for name in (*names, "is_rf_on", "highest_power")})
    send(sim, "SOUR1:POW -25", "SENS1:SWE:TYPE CW")
    assert measured(sim, older, cal).most() == -25


def test_a_run_that_is_reopened_and_takes_no_step_keeps_the_power_of_its_readings(sim, vna, kit, tmp_path):
    nc.calibrate(vna, kit, sweep=nc.Sweep(1e8, TOP, 11, 1e3, -10), path=tmp_path / "a.nvcal")
    send(sim, "SOUR1:POW -25")
    with watched(sim):
        nc.calibrate(vna, None, path=tmp_path / "a.nvcal", resume=True)
    assert nc.load(tmp_path / "a.nvcal").run.sweep.power == -10


@ALL
def test_an_open_session_follows_its_channel_down_and_up_again(sim, vna):
    with nc.measuring(vna, calibrated(sim)) as m:
        for channel, stated, expected in ((-10, None, -10), (-25, None, -25), (-25, -15, -15), (0, None, -10)):
            send(sim, f"SOUR1:POW {channel}")
            with watched(sim) as seen:
                device = m.measure(power=stated)
            assert seen.most() == expected
            assert ("power-lowered" in seen.codes) == ("power-lowered" in device.comments) == (expected == -25)


def test_an_open_session_heeds_a_channel_that_is_made_active_later(sim, vna):
    with nc.measuring(vna) as m:
        m.acquire()
        activate_channel_3(sim, "SOUR3:POW -24")
        with watched(sim) as seen:
            m.acquire(drive=1)  # its new traces make the private channel the active one again
            m.acquire()
        assert seen.most() == -24

        send(sim, "SOUR3:POW1:CORR:" + ("OFFS 15" if sim.instrument.signed else "LEV:OFFS 15"))
        sim.bench.boosters[1] = 15
        with watched(sim) as seen:
            m.acquire(power=-10)
        assert seen.most() == -10

        send(sim, "SENS3:SWE:PULS:MODE STD" if sim.instrument.signed else "SENS3:PULS:STAT ON")
        for _ in range(2):
            with watched(sim) as seen, pytest.raises(nc.InputError, match="Channel 3 uses pulse"):
                m.acquire()
            assert not seen.sweeps


def test_a_channel_that_is_deleted_during_a_session_keeps_its_last_word(sim, vna):
    cal = calibrated(sim)
    activate_channel_3(sim, "SOUR3:POW -24")
    vna.link.timeout = 1  # a PNA refuses in silence
    with watched(sim) as seen, nc.measuring(vna, cal) as m:
        m.acquire()
        send_either(sim, ["SYST:CHAN:DEL 3"], ["CONF:CHAN3:STAT OFF"])
        m.acquire()
    assert seen.most() == -24
    assert 3 not in sim.instrument.channels
