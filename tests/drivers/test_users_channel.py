"""A run keeps to the hardware of the user's channel: never more power and never less protection in silence."""

from dataclasses import replace

import pytest

import nvna_cal as nc
from nvna_cal.bench.capabilities import derive_sweep
from nvna_cal.cli import main
from nvna_cal.run.sweep import SweepOptions
from nvna_cal.sim import Simulator
from tests.drivers.helpers import BOTH_VENDORS, PORTS
from tests.helpers import SWEEP, connect, send

FIVE = {"start": 1e9, "stop": 2e9, "points": 11, "ifbw": 1e3, "power": -15}
KEYSIGHT = pytest.mark.parametrize("sim", ["pnax"], indirect=True)


@pytest.fixture(autouse=True)
def _short_sweep(request):
    if "sim" in request.fixturenames:
        send(request.getfixturevalue("sim"), "SENS1:SWE:POIN 21", "SENS1:FREQ:STOP 2e9")


def protect(sim):
    send(sim, "SOUR1:POW1:ATT 10", f"SENS1:POW:ATT {'BREC' if sim.instrument.signed else 2},35")


def add_booster(sim):
    send(sim, "SOUR1:POW:COUP OFF", "SOUR1:POW1:CORR:OFFS 30", "SOUR1:POW1 10")
    sim.bench.boosters[1] = 30
    sim.instrument.highest_power.clear()


def as_stored_by_1_0(cal):
    sweep = replace(cal.run.sweep, power_offset={}, hardware={})
    return replace(cal, run=replace(cal.run, plan=replace(cal.run.plan, sweep=sweep)))


@BOTH_VENDORS
@pytest.mark.parametrize(
    ("sweep_type", "stated"),
    [
        ("LIN", SweepOptions(power=-15)),
        ("LOG", SweepOptions(**FIVE)),
        ("CW", SweepOptions(start=1e9, stop=2e9, points=11)),
        ("POW", SweepOptions(**FIVE)),
        ("CW", SWEEP),
    ],
)
def test_what_is_stated_changes_nothing_else(sim, vna, sweep_type, stated):
    protect(sim)
    send(sim, f"SENS1:SWE:TYPE {sweep_type}")
    with vna.open_channel(derive_sweep(vna, PORTS, stated), PORTS):
        private = sim.instrument.channels[2]
        assert (private.source_attenuation[0], private.receiver_attenuation[1]) == (10, 35)
        assert (private.power[0], private.ifbw) == (stated.power or -10, 1e3)
        assert private.spacing == ("LOG" if sweep_type == "LOG" else "LIN")


@BOTH_VENDORS
def test_a_power_sweep_has_no_level_to_copy(sim, vna):
    send(sim, "SENS1:SWE:TYPE POW")
    with pytest.raises(nc.InputError, match="--start, --stop, --points and --power"):
        derive_sweep(vna, PORTS, SweepOptions(start=1e9, stop=2e9, points=11))


def test_options_keep_the_segments_that_they_do_not_name():
    segments = (nc.Segment(1e8, 1e9, 10, 100.0, -20.0), nc.Segment(2e9, 3e9, 5, 1e4, -15.0))
    sweep = nc.Sweep(1e8, 3e9, 15, 1e3, 0, "segmented", segments, copied_from=1)
    slower = SweepOptions(ifbw=10).applied_to(sweep)
    assert [(each.ifbw, each.power) for each in slower.segments] == [(None, -20), (None, -15)]
    assert SweepOptions(points=5).applied_to(sweep) == nc.Sweep(1e8, 3e9, 5, 1e3, -20)


@pytest.mark.parametrize("sim", ["znb"], indirect=True)
@pytest.mark.parametrize(("power", "expected"), [(-5, -35), (-20, -40), (-50, -50)])
def test_a_stated_power_does_not_lift_a_port_that_is_kept_low(sim, vna, power, expected):
    send(sim, "SOUR1:POW1:OFFS -30,CPAD")
    for stated in (SweepOptions(power=power), replace(SWEEP, power=power)):
        sweep = derive_sweep(vna, PORTS, stated)
        assert (sweep.power_at(1), sweep.power_at(2)) == (expected, power)


@KEYSIGHT
@pytest.mark.parametrize(("sweep", "most"), [(None, 10), (replace(SWEEP, power=0), 0)], ids=["copied", "stated"])
def test_a_booster_is_driven_to_the_port_power_and_no_further(sim, vna, kit, tmp_path, sweep, most):
    add_booster(sim)
    send(sim, "SENS1:SWE:MODE HOLD")
    sim.instrument.highest_power.clear()
    nc.calibrate(vna, kit, sweep=sweep, path=tmp_path / "c.nvcal")
    cal = nc.load(tmp_path / "c.nvcal")
    assert cal.run.sweep.power_offset == {1: 30, 2: 0}
    nc.acquire(vna, cal)
    assert sim.instrument.highest_power[1] == most


@KEYSIGHT
def test_a_loss_does_not_raise_the_source_above_a_stated_power(sim, vna, kit):
    send(sim, "SOUR1:POW1:CORR:OFFS -20")
    cal = nc.calibrate(vna, kit, sweep=SWEEP)
    assert {dbm for channel, dbm in sim.instrument.emitted if channel == 2} == {-12}
    nc.push(vna, cal, "bench", channel=1)


@KEYSIGHT
def test_a_booster_that_came_after_the_calibration(sim, vna, kit):
    cal = nc.calibrate(vna, kit)
    add_booster(sim)
    with pytest.raises(nc.InputError, match=r"power offset of port 1 \(30 dB, not 0 dB\)"):
        nc.acquire(vna, cal)
    sim.instrument.emitted.clear()
    with pytest.warns(nc.CalibrationWarning, match="power offset of 30 dB on port 1"):
        nc.acquire(vna, as_stored_by_1_0(cal))
    assert {dbm for channel, dbm in sim.instrument.emitted if channel == 2} == {-40, -10}


@BOTH_VENDORS
def test_a_calibration_with_less_attenuation_than_the_channel_says_so(sim, vna, kit):
    cal = nc.calibrate(vna, kit)
    protect(sim)
    with pytest.warns(nc.CalibrationWarning, match="receiver attenuator of port 2 is 0 dB, not 35 dB"):
        nc.acquire(vna, cal)


@BOTH_VENDORS
def test_a_bare_sweep_handed_to_the_driver_keeps_the_attenuators(sim, vna):
    protect(sim)
    with vna.open_channel(SWEEP, PORTS) as channel:
        assert (channel.sweep.source_attenuation[1], channel.sweep.receiver_attenuation[2]) == (10, 35)


@pytest.mark.parametrize(
    ("sim", "command", "name"),
    [("pnax", "SENS1:SWE:LFEX:STAT {}", "low-frequency extension"), ("znb", "SENS1:SWE:DWEL {}", "delay")],
    indirect=["sim"],
)
def test_a_copied_setting_is_stored_and_compared(sim, vna, kit, tmp_path, command, name):
    send(sim, command.format(1))
    nc.calibrate(vna, kit, path=tmp_path / "c.nvcal")
    send(sim, command.format(0))
    with pytest.raises(nc.InputError, match=rf"{name}.*\(0, not 1\)"):
        nc.push(vna, nc.load(tmp_path / "c.nvcal"), "bench", channel=1)

    def quit_at_the_second(step):
        if step.number == 2:
            raise nc.RunStopped

    with pytest.raises(nc.RunStopped):
        nc.calibrate(vna, kit, quit_at_the_second, path=tmp_path / "d.nvcal")
    send(sim, command.format(1))
    with pytest.raises(nc.InputError, match=rf"{name}.*\(1, not 0\)"):
        nc.calibrate(vna, kit, path=tmp_path / "d.nvcal", resume=True)


@pytest.mark.parametrize(
    ("sim", "command", "name"),
    [("pnax", "SENS1:FOM ON", "frequency offset"), ("zva", "SOUR1:POW2:CORR:STAT ON", "source power calibration")],
    indirect=["sim"],
)
@pytest.mark.parametrize("sweep", [None, SWEEP], ids=["copied", "stated"])
def test_a_setting_that_cannot_be_copied_is_refused_by_name(sim, vna, kit, command, name, sweep):
    send(sim, command)
    with pytest.raises(nc.InputError, match=f"Channel 1 uses .*{name}"):
        nc.calibrate(vna, kit, sweep=sweep)
    assert not sim.instrument.sweeps


def test_a_stored_value_cannot_carry_a_command():
    sweep = replace(SWEEP, hardware={"low-frequency extension": "1;*RST"})
    with (
        Simulator() as sim,
        connect(sim) as vna,
        pytest.raises(nc.InputError, match="not a value"),
        vna.open_channel(sweep, PORTS),
    ):
        pass


@pytest.mark.parametrize(
    "change", [{"power": float("nan")}, {"power_offset": 30}, {"receiver_attenuation": {2: "35"}}, {"spacing": "cw"}]
)
def test_a_sweep_refuses_what_is_not_a_setting(change):
    with pytest.raises(nc.InputError, match="A sweep"):
        replace(SWEEP, **change)


@KEYSIGHT
@pytest.mark.parametrize("what_is_connected", ["STAN", "ALL"])
def test_all_five_options_on_the_command_line_keep_the_hardware_of_a_cw_channel(sim, tmp_path, what_is_connected):
    protect(sim)
    send(sim, "SENS1:PATH:CONF:ELEM 'Port1RefMxr','External'", "SENS1:SWE:TYPE CW", f"SIM:HAND {what_is_connected}")
    options = ["--start=1GHz", "--stop=2GHz", "--points=11", "--ifbw=1kHz", "--power=-15", "--thru-delay=80ps"]
    assert main(["calibrate", sim.address, "--yes", "-o", str(tmp_path / "c.nvcal"), *options]) == 0
    sweep = nc.load(tmp_path / "c.nvcal").run.sweep
    assert (sweep.source_attenuation[1], sweep.receiver_attenuation[2]) == (10, 35)
    assert sweep.rf_path["Port1RefMxr"] == "External"
