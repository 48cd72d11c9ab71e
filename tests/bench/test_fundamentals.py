"""Several fundamentals in one calibration, against the simulator's truth."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import nvna_cal as nc
from nvna_cal.bench.operator import SimulatedOperator
from nvna_cal.sim import Simulator, combs
from nvna_cal.sim.nvna import Generator
from tests.bench.test_harmonics import bench, calibrate, faults

BOTH = [2e9, 3e9]  # they share 6 GHz


class Noting(SimulatedOperator):
    """Notes the steps, and quits at the one of the kind `quit_at`."""

    def __init__(self, vna, quit_at=None):
        super().__init__(vna)
        self.steps, self.quit_at = [], quit_at

    def connect(self, step):
        if step.kind == self.quit_at:
            raise nc.RunStopped("Stopped.")
        self.steps.append(step)
        super().connect(step)


def miss(sim, result, fundamental, dbm):
    voltage, _ = sim.nvna.true_waveforms(result.time, fundamental, dbm, 3)
    assert result.time[1] * len(result.time) == pytest.approx(1 / fundamental)
    return np.abs(result.voltage - voltage[:, :2]).max() / np.abs(voltage).max()


@pytest.mark.parametrize("family", ["pnax", "zva"])
def test_each_fundamental_gives_its_true_waveforms_from_the_steps_of_one(family, tmp_path):
    with bench(family, noise=0) as (sim, vna):
        several = Noting(vna)
        calibrate(vna, several, fundamental=[3e9, 2e9, 2.5e9], harmonics=3, path=tmp_path / "a.nvcal")
        assert len(several.steps) == 14  # six reflects, the thru, two for the sensor, and five for the combs
        cal = nc.load(tmp_path / "a.nvcal")
        assert faults(cal) == []
        assert cal.frequency / 1e9 == pytest.approx([2, 2.5, 3, 4, 5, 6, 7.5, 9])
        sim.connect("diode", 1, 2)
        with nc.measuring(vna, cal) as m:
            for fundamental in (3e9, 2e9, 2.5e9):
                assert miss(sim, m.waveforms(power=-3, fundamental=fundamental), fundamental, -3) < 1e-6
            for fundamental in (None, 4e9, "2GHz"):
                with pytest.raises(nc.InputError, match="fundamental"):
                    m.waveforms(fundamental=fundamental)


def test_a_run_is_resumed_given_its_table_and_reused(tmp_path):
    path, table = tmp_path / "a.nvcal", tmp_path / "comb.csv"
    frequency = 1e9 * np.arange(1, 11)
    rows = np.c_[frequency, combs.STANDARD.phase(frequency)]
    np.savetxt(table, rows, delimiter=",", header="frequency_hz,phase_rad", comments="")
    with bench(noise=0) as (sim, vna):
        with pytest.raises(nc.RunStopped):
            calibrate(vna, Noting(vna, "comb-other-port"), fundamental=BOTH, harmonics=3, comb=None, path=path)
        with pytest.raises(nc.InputError, match="other combs"):
            nc.calibrate(vna, None, path=path, resume=True, fundamental=2e9)
        rest = Noting(vna)
        assert faults(nc.calibrate(vna, None, rest, path=path, resume=True)) == ["comb-nominal"]
        assert rest.steps[0].kind == "comb-other-port"
        resumed = nc.calibrate(vna, None, path=path, resume=True, comb=table)
        reused = nc.calibrate(vna, None, reuse=path, redo=[2])
        sim.connect("diode", 1, 2)
        for cal in (resumed, reused):
            with nc.measuring(vna, cal) as m:
                assert max(miss(sim, m.waveforms(power=-3, fundamental=hz), hz, -3) for hz in BOTH) < 1e-6


@pytest.mark.filterwarnings("ignore:.*not tested for compression")
def test_an_external_generator_is_set_to_each_fundamental_without_another_connection():
    with bench("znb", noise=0) as (sim, vna):
        operator = Noting(vna)
        cal = calibrate(vna, operator, fundamental=BOTH, harmonics=3, external_drive=True)
        assert faults(cal) == []
        first, second = (step for step in operator.steps if step.kind == "drive")
        assert (
            first.connections == second.connections and "2 GHz" in first.instruction and "3 GHz" in second.instruction
        )
        sim.connect("diode", 1, 2)
        sim.nvna.generator = Generator(1, 3e9, -5.0)
        with nc.measuring(vna, cal) as m:
            assert miss(sim, m.waveforms(fundamental=3e9), 3e9, -5) < 1e-6
            with pytest.raises(nc.InstrumentError, match="Switch its RF off"):
                m.measure()


def test_a_comb_that_drifts_between_the_fundamentals_is_seen_at_their_shared_harmonic(monkeypatch):
    steady = combs.REFERENCE

    class Operator(SimulatedOperator):
        def progress(self, step, fraction):
            is_late = step.kind == "comb" and 0.5 <= fraction < 1
            monkeypatch.setattr(combs, "REFERENCE", replace(steady, delay=steady.delay + 5e-12 * is_late))

    with bench() as (_, vna):
        assert faults(calibrate(vna, Operator(vna), fundamental=BOTH, harmonics=3)) == ["comb-drift"]


@pytest.mark.parametrize("fundamental", [[], [2e9, -1], [2e9, "3GHz"], "2GHz", [[2e9]]])
def test_what_is_no_list_of_frequencies_is_refused(fundamental):
    with bench() as (_, vna), pytest.raises(nc.InputError, match="fundamental"):
        calibrate(vna, fundamental=fundamental)


def test_the_commands_show_the_fundamentals_and_never_guess_one(cli, blank_plots):
    assert "--fundamental" in cli("calibrate sim:pnax --fundamental 2GHz,x --yes -o a.nvcal", code=2).err
    cli("calibrate sim:pnax --fundamental 2GHz,7GHz --harmonics 3 --comb sim:comb --yes -o a.nvcal")
    assert "2 GHz and 7 GHz" in " ".join(cli("show a.nvcal").out.split())
    cli("report a.nvcal -o a.html")
    assert "2 GHz and 7 GHz" in Path("a.html").read_text(encoding="utf-8")
    assert "--fundamental" in cli("waveforms a.nvcal sim:pnax -o w.csv", code=1).err
    assert "--fundamental" in cli("measure a.nvcal sim:pnax -o d.w2p", code=1).err
    assert "--fundamental" in cli("measure a.nvcal sim:pnax -o plain.s2p").err
    assert Path("plain.s2p").exists() and not Path("plain_waveforms.csv").exists()
    cli("measure a.nvcal sim:pnax --fundamental 2GHz --no-waveforms -o d.s2p", code=2)
    cli("waveforms a.nvcal sim:pnax --fundamental 2GHz -o w.csv")
    cli("measure a.nvcal sim:pnax --fundamental 7GHz -o d.s2p")
    with Simulator() as sim:
        sim.connect("amplifier", 1, 2)
        for hz, name in ((2e9, "w.csv"), (7e9, "d_waveforms.csv")):
            table = np.genfromtxt(name, delimiter=",", names=True)
            voltage, _ = sim.nvna.true_waveforms(table["time_s"], hz, -10, 3)
            assert np.abs(table["v2_volts"] - voltage[:, 1]).max() < 0.01 * voltage[:, 1].max()
            assert ("warning_restartuntested" in table.dtype.names) == (hz > 6e9)


def test_an_error_at_one_fundamental_is_in_the_files_of_another(cli):
    with bench() as (sim, vna):
        known = sim.bench.catalogue
        known["open"], known["short"] = known["short"], known["open"]
        known["nothing"] = known["load"]  # or the empty ports would show it
        cal = calibrate(vna, fundamental=BOTH, harmonics=3, thru_delay=None, path="a.nvcal")
        sim.connect("diode", 1, 2)
        cli(f"waveforms a.nvcal {sim.address} --fundamental 3GHz -o w.csv", code=3)
    (wrong_sign, *_) = (each for each in cal.findings if each.code == "comb-thru-sign")
    assert not wrong_sign.ranges
    assert "error comb-thru-sign" in Path("w.csv").read_text(encoding="utf-8")
