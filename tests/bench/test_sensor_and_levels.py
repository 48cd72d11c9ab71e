"""A power sensor and combs on benches whose level differs by port, by segment or with frequency."""

from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from _synthetic import network

import nvna_cal as nc
from nvna_cal.bench.operator import SimulatedOperator
from nvna_cal.sim import Simulator
from tests.drivers.helpers import takes_the_witness
from tests.helpers import connect, faults, send

SWEEP = nc.Sweep(2e9, 6e9, 3, 1e3, -10)
SEGMENTED = replace(
    SWEEP, spacing="segmented", segments=(nc.Segment(2e9, 2e9, 1, power=-10), nc.Segment(4e9, 6e9, 2, power=-20))
)


@contextmanager
def bench(family="pnax"):
    with Simulator(family, noise=0) as sim, connect(sim) as vna, nc.connect_sensor("sim:u2000", vna) as sensor:
        yield sim, vna, {"power_sensor": sensor, "thru_delay": 80e-12}


def test_a_power_slope_counts_towards_what_the_sensor_gets(kit):
    with bench() as (sim, vna, options):
        send(sim, "SENS1:SWE:MODE HOLD", "SOUR1:POW:SLOP 1", "SOUR1:POW:SLOP:STAT ON")
        send(sim, "SENS1:FREQ:STAR 12e9", "SENS1:FREQ:STOP 18e9", "SENS1:SWE:POIN 4")
        assert nc.calibrate(vna, kit, **options).level == "power"
        sim.bench.boosters[1] = 30
        send(sim, "SOUR1:POW:COUP OFF", "SOUR1:POW1:CORR:OFFS 30", "SOUR1:POW1 18")
        sim.instrument.highest_power.clear()
        with pytest.raises(nc.InputError, match="Port 1 would send 36 dBm"):
            nc.calibrate(vna, kit, **options)
        assert not sim.instrument.highest_power


@pytest.mark.parametrize("family", ["pnax", "zna"])
def test_the_other_port_keeps_its_own_level_while_the_sensor_is_read(kit, family):
    with bench(family) as (sim, vna, options):
        sim.bench.boosters[1] = 30
        sweep = replace(SWEEP, power=0, port_power={1: 19}, power_offset={1: 30})
        assert nc.calibrate(vna, kit, sweep=sweep, **options).level == "power"
        assert sim.instrument.highest_power[2] <= 0


@pytest.mark.parametrize("family", ["pnax", "zna", "zva"])
def test_combs_and_power_sweeps_take_segments_with_their_own_power(kit, family):
    with bench(family) as (sim, vna, options):
        options["witness"] = takes_the_witness(sim)
        cal = nc.calibrate(vna, kit, sweep=SEGMENTED, fundamental=2e9, harmonics=3, comb="sim:comb", **options)
        assert not faults(cal)
        send(sim, "OUTP 0")
        sim.connect("amplifier", 1, 2)
        with nc.measuring(vna, cal) as m:
            result = m.power_sweep(2e9, [-30, -20, -12], max_power=0).waveforms(2)
        voltage, _ = sim.nvna.true_waveforms(result.time, 2e9, -12, 3)
        assert np.abs(result.voltage - voltage[:, :2]).max() < 1e-6 * voltage.max()


def test_a_sensor_for_50_ohms_gives_the_same_watts_with_a_kit_for_75(tmp_path):
    reflections = {"short": -1 + 1e-9, "open": 1 - 1e-9, "load": 0}
    watts = {}
    for z0 in (50, 75):
        standards = "".join(f'[[standard]]\ntype = "{name}"\n' for name in reflections)
        (tmp_path / "kit.toml").write_text(f'name = "k"\nimpedance = "{z0} ohm"\n{standards}', encoding="utf-8")
        with bench() as (sim, vna, options):

            class Exact(SimulatedOperator):
                def connect(self, step, sim=sim, z0=z0):
                    if step.kind != "reflect":
                        return super().connect(step)
                    for port, name in step.connections.items():
                        sim.connect(network(np.array([1e6, 2e10]), np.full(2, reflections[name]), z0), port)

                def empty_ports(self, ports):
                    return False

            cal = nc.calibrate(vna, nc.load_kit(tmp_path / "kit.toml"), Exact(vna), sweep=SWEEP, **options)
            sim.connect("dut", 1, 2)
            with nc.measuring(vna, cal) as m:
                watts[z0] = cal.power(m.acquire()).delivered
    assert watts[75] == pytest.approx(watts[50], rel=1e-6)


def test_a_level_from_a_file_is_not_lost_in_silence_when_its_port_is_taken_again(kit):
    with bench() as (_, vna, options):
        reading = nc.calibrate(vna, kit, sweep=SWEEP, **options).run.readings.power
        cal = nc.calibrate(vna, kit, sweep=SWEEP).with_power(reading.waves, reading.watts, incident=True)
        assert nc.calibrate(vna, None, reuse=cal, redo=[2]).level == "power"
        with pytest.warns(nc.CalibrationWarning, match="power reference .* left out"):
            assert nc.calibrate(vna, None, reuse=cal, redo=[1]).level == "relative"


def test_a_sweep_states_the_bandwidths_that_its_segments_use():
    first, second = SEGMENTED.segments
    assert "IF bandwidth 100 Hz and 1 kHz," in str(replace(SEGMENTED, segments=(replace(first, ifbw=100), second)))
