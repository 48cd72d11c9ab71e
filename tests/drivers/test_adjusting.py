"""An open channel changes its stimulus and its driving ports, and waits for few replies."""

from dataclasses import replace

import numpy as np
import pytest

import nvna_cal as nc
from nvna_cal.bench.capabilities import AdjustableChannel, SelectiveChannel
from nvna_cal.sim import Simulator
from tests.drivers.helpers import BOTH_VENDORS, PORTS, REAL_LINK
from tests.helpers import SWEEP, connect, set_up_of, worst

LOW = nc.Sweep(10e6, 90e6, 9, 100, -20)
SEGMENTS = (nc.Segment(1e8, 1e9, 10, 100.0, -20.0), nc.Segment(2e9, 3e9, 5, 1e4, -15.0))
SEGMENTED = nc.Sweep(1e8, 3e9, 15, 1e3, 0, "segmented", SEGMENTS)


def raw(vna, sweep):
    with vna.open_channel(sweep, PORTS) as channel:
        return channel.acquire(PORTS).waves.s()


@pytest.mark.parametrize("first", [SWEEP, SEGMENTED], ids=["linear", "segmented"])
def test_an_adjusted_channel_reads_as_a_new_one(sim, vna, first):
    sim.connect("dut", 1, 2)
    sweeps = [LOW, first, replace(LOW, spacing="log"), LOW.on_grid(np.array([1e8, 2e8, 5e8])), first]
    expected = [raw(vna, sweep) for sweep in sweeps]
    before = set_up_of(sim)
    with vna.open_channel(first, PORTS) as channel:
        assert isinstance(channel, AdjustableChannel)
        sim.instrument.highest_power.clear()
        for sweep, fresh in zip(sweeps, expected, strict=True):
            channel.adjust(sweep)
            assert channel.frequency == pytest.approx(sweep.frequency())
            assert worst(channel.acquire(PORTS).waves.s(), fresh) < 1e-9
        assert max(sim.instrument.highest_power.values()) == (-15 if first.segments else -12)
    assert set_up_of(sim) == before


@BOTH_VENDORS
def test_no_port_overshoots_while_the_powers_cross(sim, vna):
    first = replace(SWEEP, power=-30, port_power={2: -5})
    with vna.open_channel(first, PORTS) as channel:
        channel.acquire(PORTS)
        sim.instrument.channels[2].continuous = True  # a real source stays on while its channel is held
        sim.instrument.highest_power.clear()
        channel.stimulus.write(replace(SWEEP, power=-8, port_power={2: -25}))
        channel.stimulus.write(first)
        assert sim.instrument.highest_power == {1: -8, 2: -5}


@BOTH_VENDORS
@pytest.mark.parametrize("change", [{"power": 40}, {"start": 1e3}, {"stop": 90e9, "power": -30}])
@pytest.mark.parametrize("silently", [False, True])
def test_a_refused_change_leaves_the_channel_as_it_was(sim, vna, change, silently):
    with vna.open_channel(SWEEP, PORTS) as channel:
        before = channel.acquire(PORTS).waves.s()
        sweep = channel.sweep
        if silently:
            sim.instrument.inject("clamp", times=2)
        with pytest.raises(nc.InstrumentError, match="range"):
            channel.adjust(replace(SWEEP, **change))
        assert channel.sweep == sweep
        assert worst(channel.acquire(PORTS).waves.s(), before) < 1e-9


@BOTH_VENDORS
def test_an_open_channel_keeps_its_attenuators(vna):
    with vna.open_channel(replace(SWEEP, receiver_attenuation={2: 20}), PORTS) as channel:
        channel.adjust(LOW)
        assert channel.sweep.receiver_attenuation[2] == 20
        with pytest.raises(nc.InputError, match=r"receiver attenuator of port 2 \(0 dB, not 20 dB\)"):
            channel.adjust(replace(LOW, receiver_attenuation={2: 0}))


def test_the_low_end_of_the_range(vna):
    with vna.open_channel(SWEEP, PORTS) as channel:
        assert (channel.lowest_frequency(), channel.reasons_to_stay_in_band()) == (10e6, [])


def test_a_booster_and_another_path_are_reasons_to_stay_in_band():
    sweep = replace(SWEEP, power_offset={1: 30}, rf_path={"Port1RefMxr": "External"})
    with Simulator() as sim, connect(sim) as vna, vna.open_channel(sweep, PORTS) as channel:
        assert channel.reasons_to_stay_in_band() == [
            "a power offset of 30 dB on port 1",
            "the RF path element Port1RefMxr set to External",
        ]


@pytest.mark.parametrize("drive", PORTS)
def test_an_amplifier_is_driven_from_one_side_only(sim, vna, drive):
    sim.connect("dut", 1, 2)
    with vna.open_channel(SWEEP, PORTS) as channel:
        assert isinstance(channel, SelectiveChannel)
        sim.instrument.highest_power.clear()
        one = channel.acquire_from([drive], PORTS, absolute=True)
        assert sim.instrument.highest_power == {drive: -12}
        both = channel.acquire(PORTS, absolute=True).waves
        assert worst(one.a, both.a[:, :, [drive - 1]]) + worst(one.b, both.b[:, :, [drive - 1]]) < 1e-9
        with pytest.raises(nc.InputError, match="must be among"):
            channel.acquire_from([3], PORTS)


@pytest.mark.parametrize(
    ("family", "model", "access_points"),
    [("pnax", "N5245B", 1), ("pnax", "N5242A", 1), ("zna", "", 2), ("znb", "", 2), ("zva", "", 1)],
)
def test_replies_for_each_further_device(family, model, access_points):
    """Three replies go to the guard, the trigger and the status, and one to each of the six traces."""
    with (
        Simulator(family, **({"model": model} if model else {})) as sim,
        connect(sim) as vna,
        vna.open_channel(SWEEP, PORTS) as channel,
    ):
        channel.acquire(PORTS)
        replies = sim.instrument.replies
        channel.acquire_from(PORTS, PORTS)
        assert sim.instrument.replies - replies == 3 + 6
        replies = sim.instrument.replies
        channel.acquire(PORTS)
        assert sim.instrument.replies - replies == 3 + 6 * access_points


@pytest.mark.parametrize(("family", "model"), [("pnax", "N5245B"), ("pnax", "P5004B"), ("zna", ""), ("zva", "")])
def test_replies_for_a_run_with_its_witness_and_its_push(kit, family, model):
    with Simulator(family, **({"model": model} if model else {})) as sim:
        with connect(sim) as vna:
            cal = nc.calibrate(vna, kit)
            nc.push(vna, cal, "bench", channel=1)
        assert cal.run.plan.witness is not None
        assert sim.instrument.replies <= 500


@BOTH_VENDORS
def test_an_abandoned_sweep_is_stopped_at_once(sim, vna):
    def abandon(fraction):
        raise nc.RunStopped

    with vna.open_channel(replace(SWEEP, ifbw=1), PORTS) as channel:
        sim.instrument.realtime = True
        with pytest.raises(nc.RunStopped):
            channel.acquire_from([1], PORTS, progress=abandon)
        assert not sim.instrument.busy()
        sim.instrument.realtime = False
        channel.adjust(LOW)
        assert channel.acquire(PORTS).waves.is_square


@BOTH_VENDORS
@REAL_LINK
def test_a_change_that_the_link_cuts_short_is_made_again(sim):
    with connect(sim, timeout=0.3) as vna, vna.open_channel(SWEEP, PORTS) as channel:
        sim.instrument.inject("drop", "FREQ:STAR 1")
        channel.adjust(LOW)
        assert not sim.instrument.faults[0].times
        assert channel.acquire(PORTS).waves.frequency == pytest.approx(LOW.frequency())
