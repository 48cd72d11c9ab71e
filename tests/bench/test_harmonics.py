"""The guided phase calibration and live waveforms, over SCPI and against the simulator's truth."""

from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest

import nvna_cal as nc
from nvna_cal.bench import doctor
from nvna_cal.bench.operator import SimulatedOperator
from nvna_cal.checks.absolute.drive import check_drive_port
from nvna_cal.core.waves import Origin
from nvna_cal.run.harmonics import CombPlan, HarmonicSweep
from nvna_cal.sim import Simulator, combs
from nvna_cal.sim.channel import Wave
from nvna_cal.sim.nvna import Generator
from nvna_cal.sim.rohde_schwarz.channel import RohdeSchwarzChannel
from tests.helpers import connect

KIT = nc.load_kit("85056A")
F0 = 2e9


def calibrate(vna, operator=None, **options):
    options = {"fundamental": F0, "harmonics": 4, "comb": "sim:comb", "thru_delay": 80e-12, "witness": False} | options
    with nc.connect_sensor("sim:u2000", vna) as sensor:
        return nc.calibrate(vna, KIT, operator, power_sensor=sensor, **options)


@contextmanager
def bench(family="pnax", **options):
    with Simulator(family, **options) as sim, connect(sim) as vna:
        yield sim, vna


def faults(cal):
    return [finding.code for finding in cal.findings if finding.severity != "info"]


def miss(sim, result, dbm, harmonics=4):
    """The largest error of the voltage and the current, over their peaks."""
    truth = sim.nvna.true_waveforms(result.time, F0, dbm, harmonics)
    pairs = zip((result.voltage, result.current), truth, strict=True)
    return max((np.abs(got - true[:, :2]).max(axis=0) / np.abs(true[:, :2]).max(axis=0)).max() for got, true in pairs)


@pytest.fixture(scope="module")
def calibrated():
    with bench(seed=4, realistic=True) as (sim, vna):
        yield sim, vna, calibrate(vna)


@pytest.mark.parametrize("family", ["pnax", "zna", "zva"])
def test_waveforms_match_the_truth_without_noise(family, tmp_path):
    with bench(family, noise=0, seed=2) as (sim, vna):
        calibrate(vna, path=tmp_path / "a.nvcal")
        cal = nc.load(tmp_path / "a.nvcal")
        assert (cal.level, faults(cal)) == ("absolute", [])
        with nc.measuring(vna, cal) as m:
            for device in ("amplifier", "diode"):
                sim.connect(device, 1, 2)
                result = m.waveforms(power=-3)
                assert miss(sim, result, -3) < 1e-6
    assert result.voltage.max() < -0.9 * result.voltage.min()  # the diode clips the positive half-wave


def test_the_simulated_comb_has_its_table_for_50_ohms_on_a_bench_of_75(tmp_path):
    standards = "".join(f'[[standard]]\ntype = "{name}"\n' for name in ("short", "open", "load"))
    (tmp_path / "kit.toml").write_text(f'name = "ideal"\nimpedance = "75 ohm"\n{standards}', encoding="utf-8")
    with bench(noise=0, seed=2) as (sim, vna), nc.connect_sensor("sim:u2000", vna) as sensor:
        options = {"fundamental": F0, "harmonics": 4, "comb": "sim:comb", "thru_delay": 80e-12, "witness": False}
        cal = nc.calibrate(vna, nc.load_kit(tmp_path / "kit.toml"), power_sensor=sensor, **options)
        sim.connect("amplifier", 1, 2)
        with nc.measuring(vna, cal) as m:
            b = m.harmonics(power=-3).waves.b[..., 0]
        assert np.abs(np.angle(b / sim.nvna.true_waves(F0, -3)[1][:4, :2])).max() < 1e-6


def test_noisy_sweeps_are_averaged_on_the_drives_time_origin(calibrated):
    sim, vna, cal = calibrated
    sim.connect("amplifier", 1, 2)
    with nc.measuring(vna, cal) as m:
        before = m.measure().s
        assert miss(sim, m.waveforms(power=-15, averages=8), -15) < 0.01
        assert np.allclose(m.measure().s, before, atol=0.01)  # the power is the calibration's again
        sim.connect("diode", 1, 2)
        assert miss(sim, m.waveforms(power=0), 0) < 0.01


@pytest.mark.parametrize(
    ("fault", "value", "words"),
    [("slip", 1.0, "slips"), ("reference_on", False, "reference comb"), ("strips_phase", True, "lost their phase")],
)
def test_a_fault_that_comes_after_the_calibration_is_refused_with_rf_off(calibrated, monkeypatch, fault, value, words):
    sim, vna, cal = calibrated
    sim.connect("amplifier", 1, 2)
    vna.write("OUTP 0")
    monkeypatch.setattr(sim.nvna, fault, value)
    with nc.measuring(vna, cal) as m, pytest.raises(nc.InstrumentError, match=words):
        m.waveforms()
    assert not sim.instrument.output


@pytest.mark.parametrize(
    ("fault", "value", "code"),
    [
        ("reference_on", False, "comb-off"),
        ("restarts", "random", "drive-restarts"),
        ("restarts", "repeatable", "drive-restarts"),
        ("slip", 1.0, "frequency-slip"),
        ("second_lo", True, "second-lo"),
        ("strips_phase", True, "phase-stripped"),
        ("receiver_distortion", -40.0, "receiver-distortion"),
    ],
)
def test_each_fault_of_the_bench_is_named(fault, value, code):
    with bench("zva") as (sim, vna):
        setattr(sim.nvna, fault, value)
        assert faults(calibrate(vna, harmonics=3)) == [code]


def slipping(sim, vna, kind, slip):
    """The simulated operator, who makes a `slip` after connecting the step of this `kind`."""

    class Operator(SimulatedOperator):
        def connect(self, step):
            sim.connect("load", 3)  # where a slip may have put the comb aside
            super().connect(step)
            if step.kind == kind:
                slip(sim)

    return Operator(vna)


def with_generator(generator):
    return lambda sim: setattr(sim.nvna, "generator", generator)


@pytest.mark.parametrize(
    ("kind", "slip", "code"),
    [
        ("comb-reflection", lambda sim: sim.connect("comb", 1), "comb-not-idle"),
        ("comb-reflection", lambda sim: (sim.connect("idle comb", 3), sim.connect("open", 1)), "comb-not-connected"),
        ("comb", with_generator(Generator(1, F0, -5.0)), "drive-on-comb"),
        ("drive", with_generator(None), "no-drive"),
    ],
)
def test_each_slip_with_the_combs_is_an_error(kind, slip, code):
    with bench() as (sim, vna):
        cal = calibrate(vna, slipping(sim, vna, kind, slip), harmonics=3, external_drive="drive" in code)
    assert (faults(cal), cal.ok) == ([code], False)


@pytest.mark.parametrize("which", ["standard", "reference"])
def test_a_comb_too_weak_for_any_number_of_sweeps_is_named(which):
    with bench() as (sim, vna):
        sim.nvna.standard_dbm, sim.nvna.reference_dbm = (-112, None) if which == "standard" else (None, -99)
        cal = calibrate(vna, ports=[1], thru_delay=None, harmonics=5 if which == "standard" else 10)
    (weak,) = (finding for finding in cal.findings if finding.code == "comb-weak")
    assert cal.ok and weak.severity == "warning" and weak.message.lower().startswith(which)


@pytest.mark.parametrize(("family", "dbm", "averages"), [("zva", -80, 4), ("pnax", -95, 32)])
def test_an_ordinary_bench_passes_with_combs_as_weak_as_their_data_sheets_allow(family, dbm, averages, tmp_path):
    with bench(family, seed=1) as (sim, vna):
        nvna = sim.nvna
        nvna.standard_dbm = nvna.reference_dbm = dbm
        nvna.jitter, nvna.crosstalk, nvna.reference_compression, nvna.receiver_compression = 0.2e-12, -130, 0, 12
        calibrate(vna, path=tmp_path / "a.nvcal")
        cal = nc.load(tmp_path / "a.nvcal")
        assert faults(cal) == []
        sim.connect("diode", 1, 2)
        with nc.measuring(vna, cal) as m:
            result = m.harmonics(power=-3, averages=averages)
        assert result.waves.origin.findings == ()
        assert miss(sim, result.waveforms(), -3) < 0.01
        true = nvna.true_waves(F0, -3)[1][:4, 1]
        assert np.abs(np.angle(result.waves.b[:, 1, 0] / true, deg=True)).max() < 3


def test_jitter_is_judged_in_the_mean_that_was_asked_for(calibrated, monkeypatch):
    sim, vna, cal = calibrated
    sim.connect("diode", 1, 2)
    vna.write("OUTP 0")
    monkeypatch.setattr(sim.nvna, "jitter", 2 / 360 / F0)  # 2° at the fundamental, and 11° at the fourth harmonic
    with nc.measuring(vna, cal) as m, pytest.raises(nc.InstrumentError, match="phase-noise"):
        m.waveforms(power=-3)
    monkeypatch.setattr(sim.nvna, "jitter", 1 / 360 / F0)
    with nc.measuring(vna, cal) as m:
        with pytest.warns(nc.CalibrationWarning):
            assert [finding.code for finding in m.waveforms(power=-3, averages=4).findings] == ["phase-noise"]
        result = m.waveforms(power=-3, averages=64)
    assert result.findings == () and miss(sim, result, -3) < 0.01


def test_a_drive_that_leaks_into_the_reference_receiver_is_named(calibrated, monkeypatch):
    sim, vna, cal = calibrated
    sim.connect("amplifier", 1, 2)
    monkeypatch.setattr(sim.nvna, "crosstalk", -80)
    with nc.measuring(vna, cal) as m, pytest.warns(nc.CalibrationWarning):
        assert [finding.code for finding in m.waveforms(power=-3).findings] == ["phase-noise"]


@pytest.mark.parametrize(("restarts", "expected"), [("", []), ("repeatable", ["drive-restarts"])])
def test_jitter_neither_fails_a_calibration_nor_hides_a_restart(restarts, expected):
    with bench() as (sim, vna):
        sim.nvna.jitter, sim.nvna.restarts = 1 / 360 / F0, restarts
        assert faults(calibrate(vna)) == expected


@pytest.mark.parametrize(
    "options",
    [{"sweep": nc.Sweep(F0, 3 * F0, 3, 1e3, -20)}, {"fundamental": 8e9}, {"ports": [1], "thru_delay": None}],
    ids=["too little power", "too high a fundamental", "one port"],
)
def test_a_restart_that_cannot_be_looked_for_is_in_every_result(options):
    with bench() as (sim, vna):
        vna.query("OUTP 0;*OPC?")  # or the user's own channel would send
        sim.instrument.highest_power.clear()
        sim.nvna.restarts = "repeatable"
        cal = calibrate(vna, harmonics=3, **options)
        assert max(sim.instrument.highest_power.values()) <= cal.run.sweep.power
        with nc.measuring(vna, cal) as m:
            assert [finding.code for finding in m.waveforms().findings] == faults(cal) == ["restart-untested"]


@pytest.mark.parametrize(
    ("sweep", "dbm"),
    [
        (nc.Sweep(F0, 3 * F0, 3, 1e3, 17, power_offset={1: 20, 2: 20}), 0),
        (
            nc.Sweep(
                F0,
                3 * F0,
                3,
                1e3,
                -20,
                "segmented",
                (nc.Segment(F0, F0, 1, None, -12), nc.Segment(4e9, 6e9, 2, None, -20)),
            ),
            -12,
        ),
    ],
    ids=["below the run's", "that of the fundamental's segment"],
)
def test_the_comb_is_driven_at_a_level_of_its_own_under_the_ceiling(sweep, dbm):
    with bench() as (sim, vna):
        sim.nvna.restarts = "repeatable"
        sim.bench.boosters.update(sweep.power_offset)
        levels = {}

        class Operator(SimulatedOperator):
            def connect(self, step):
                sim.instrument.highest_power.clear()
                super().connect(step)

            def review(self, run, step, findings):
                levels[step.kind] = sim.instrument.highest_power.get(1, -200)

        assert faults(calibrate(vna, Operator(vna), harmonics=3, sweep=sweep)) == ["drive-restarts"]
    assert levels["comb-as-device"] == pytest.approx(dbm)
    assert levels["thru"] == pytest.approx(max(dbm, sweep.power))


@pytest.mark.parametrize(("pad", "expected"), [(20, []), (35, ["comb-untested", "restart-untested"])])
def test_a_pad_on_the_outputs_receiver_fails_no_calibration(pad, expected):
    with bench() as (sim, vna):
        sim.nvna.standard_dbm = -80 if pad == 20 else -95
        cal = calibrate(vna, harmonics=3, sweep=nc.Sweep(F0, 3 * F0, 3, 100, -10, receiver_attenuation={2: pad}))
    assert cal.ok and faults(cal) == expected


@pytest.mark.parametrize(("degrees", "expected"), [(0, []), (20, ["comb-drift"])])
def test_a_comb_that_changes_between_the_ports_is_named(monkeypatch, degrees, expected):
    steady = combs.REFERENCE
    drifted = replace(steady, ripple_degrees=steady.ripple_degrees + degrees)

    class Operator(SimulatedOperator):
        def connect(self, step):
            monkeypatch.setattr(combs, "REFERENCE", drifted if step.kind == "comb-other-port" else steady)
            super().connect(step)

    with bench() as (_, vna):
        cal = calibrate(vna, Operator(vna), harmonics=3)
    assert faults(cal) == expected
    assert ("harmonics-proved" in [finding.code for finding in cal.findings]) == (not expected)


def test_a_drive_too_weak_to_show_its_harmonics_is_unproved():
    with bench() as (sim, vna):
        operator = slipping(sim, vna, "drive", with_generator(Generator(1, F0, -78.0)))
        assert faults(calibrate(vna, operator, harmonics=3, external_drive=True)) == ["drive-unproved"]


def test_waveforms_at_a_level_that_hides_the_harmonics_say_that_the_drive_is_unproved(calibrated):
    sim, vna, cal = calibrated
    sim.connect("adapter", 1, 2)
    with nc.measuring(vna, cal) as m, pytest.warns(nc.CalibrationWarning):
        assert [finding.code for finding in m.waveforms(power=-80).findings] == ["drive-unproved"]


def test_a_wrong_sign_of_the_thru_is_named():
    with bench() as (_, vna):
        assert "comb-thru-sign" in faults(calibrate(vna, thru_delay=330e-12))


def test_swapped_reflects_that_only_the_comb_shows_stay_in_doubt_without_the_thru(tmp_path, cli):
    with bench() as (sim, vna):
        known = sim.bench.catalogue
        known["open"], known["short"] = known["short"], known["open"]
        known["nothing"] = known["load"]  # or the empty ports would show it
        cal = calibrate(vna, harmonics=3, thru_delay=None, path=tmp_path / "a.nvcal")
    assert "comb-thru-sign" in faults(cal)
    assert "[comb-thru-sign]" in cli("solve a.nvcal --method sol -o b.nvcal", code=3).out


def test_a_run_resumes_and_its_table_can_be_given_later(tmp_path):
    path, table = tmp_path / "a.nvcal", tmp_path / "comb.csv"
    table.write_text("frequency_hz,phase_deg\n" + "".join(f"{n * F0},{10 * n}\n" for n in range(1, 5)))
    with bench("zna") as (sim, vna):
        levels = {}

        def connect_until_the_check(step):
            levels[step.number - 1] = max(sim.instrument.highest_power.values(), default=-np.inf)
            sim.instrument.highest_power.clear()
            if step.kind == "comb-other-port":
                raise nc.RunStopped(str(step.number - 1))
            for port, name in step.connections.items():
                sim.connect(name, port)

        with pytest.raises(nc.RunStopped) as stop:
            calibrate(vna, connect_until_the_check, comb=None, path=path)
        assert levels[int(str(stop.value))] < -150  # no drive in the phase step
        with pytest.raises(nc.InputError, match="other combs"):
            nc.calibrate(vna, None, path=path, resume=True, reference_receiver="b3")

        nominal = nc.calibrate(vna, None, path=path, resume=True, witness=False)
        assert faults(nominal) == ["comb-nominal"]
        sim.connect("amplifier", 1, 2)
        with nc.measuring(vna, nominal) as m:
            result = m.waveforms()
        assert any("nominal 180°" in note for note in result.notes)
        assert miss(sim, result, -10) < 0.03
        assert faults(nc.calibrate(vna, None, path=path, resume=True, comb=table)) == ["comb-table-inverted"]


@pytest.mark.parametrize(("fundamental", "is_on_grid"), [(2.41e9, True), (2.412e9, False), (13.56e6, False)])
def test_the_wiring_asks_for_the_10_mhz_only_if_its_lines_meet_the_fundamental(fundamental, is_on_grid):
    first = CombPlan(HarmonicSweep(fundamental, 3, reference="b4")).wiring()[0]
    assert ("is no multiple of 10 MHz" not in first) == is_on_grid


@pytest.mark.filterwarnings("ignore:.*not tested for compression")
def test_an_external_generator_needs_no_option_and_must_be_off_for_ordinary_sweeps():
    with bench("znb", noise=0) as (sim, vna):
        sim.instrument.conversion_fitted = False
        cal = calibrate(vna, external_drive=True, reference_receiver="a3")
        assert faults(cal) == []
        sim.connect("amplifier", 1, 2)
        sim.nvna.generator = Generator(1, F0, -5.0)
        with nc.measuring(vna, cal) as m:
            sim.instrument.highest_power.clear()
            assert miss(sim, m.waveforms(), -5) < 1e-6
            assert max(sim.instrument.highest_power.values(), default=-200) < -150
            with pytest.raises(nc.InstrumentError, match="Switch its RF off"):
                m.measure()
        with nc.measuring(vna, cal, power=-30) as m, pytest.warns(nc.CalibrationWarning, match="does not apply"):
            m.waveforms()
        with (
            pytest.warns(nc.CalibrationWarning, match="RF is left off"),
            nc.measuring(vna, cal) as m,
            pytest.raises(nc.InstrumentError, match="Lower the generator"),
        ):
            m.waveforms(max_receiver=-40)


@pytest.mark.filterwarnings("ignore:.*not tested for compression", "ignore:RF is left off")
def test_a_generator_on_the_other_port_does_not_pass_for_the_drive():
    with bench(noise=0) as (sim, vna):
        cal = calibrate(vna, harmonics=2, external_drive=True)
        sim.nvna.generator = Generator(2, F0, -15.0)
        for wiring in (("amplifier", 1, 2), ("amplifier", 2, 1), ("diode", 1, 2)):
            sim.connect(*wiring)
            with nc.measuring(vna, cal) as m, pytest.raises(nc.InstrumentError, match=r"port 2.*\[no-drive\]"):
                m.waveforms()


@pytest.mark.parametrize(
    ("source", "device", "termination"),
    [(1, 1.1, 0.1), (2, 1.001, 0.1), (2, 1.5, 0.1), (2, 0.3, 0.95), (1, 1.5, 0.95), (1, 3.0, 0.1)],
)
def test_the_port_of_the_drive_is_told_beside_negative_resistance_and_a_tuner(source, device, termination):
    a, b = np.full((2, 1, 2, 1), 0.01 + 0j)
    b[0, source - 1] *= device
    a[0, 2 - source] *= termination
    waves = nc.Waves(np.array([F0]), a, b, origin=Origin((1, 2), drives=(1,)))
    assert [finding.code for finding in check_drive_port(waves)] == ([] if source == 1 else ["no-drive"])


@pytest.mark.filterwarnings("ignore:.*not tested for compression", "ignore:RF is left off")
def test_a_generator_is_heard_at_a_lower_fundamental_and_through_the_device():
    with bench(noise=0) as (sim, vna):
        cal = calibrate(vna, fundamental=[F0, 2 * F0], harmonics=2, external_drive=True)
        sim.connect("amplifier", 1, 2)
        sim.nvna.generator = Generator(1, F0, -5.0)
        with nc.measuring(vna, cal) as m, pytest.raises(nc.InstrumentError, match="to 4 GHz"):
            m.waveforms(fundamental=2 * F0)  # which the generator's own harmonic would drive
        assert not sim.instrument.output
        with nc.measuring(vna, cal, ports=2) as m:
            with pytest.raises(nc.InstrumentError, match="Switch its RF off"):
                m.measure()
            sim.connect("load", 2)
            assert np.abs(m.measure().s).max() < 1e-6
        sim.connect("amplifier", 1, 2)
        sim.nvna.generator = Generator(1, 2 * F0, -5.0)
        with nc.measuring(vna, cal) as m:
            result = m.waveforms(fundamental=2 * F0)
        assert result.voltage == pytest.approx(sim.nvna.true_waveforms(result.time, 2 * F0, -5, 2)[0][:, :2], abs=1e-6)


def test_a_receiver_that_compresses_under_the_harmonics_is_in_every_file_of_that_device(cli, tmp_path):
    with bench() as (sim, vna):
        calibrate(vna, harmonics=2, path="a.nvcal")
        sim.connect("amplifier", 1, 2)
        sim.nvna.receiver_compression = -8
        cli(f"measure a.nvcal {sim.address} --power -3dBm -o one.s2p --raw one.w2p")
        cli(f"measure a.nvcal {sim.address} --power -3dBm --devices A -o lot", keys="\n")
    for name in ("one.s2p", "one.w2p", "lot/A.s2p", "lot/lot.csv"):
        assert "[receiver-compressed]" in (tmp_path / name).read_text(encoding="utf-8"), name
    assert "compresses" in (tmp_path / "one_power.csv").read_text(encoding="utf-8")
    assert [entry.name for entry in nc.Lot("lot").entries()] == ["A"]


@pytest.mark.parametrize(
    ("family", "options", "words"),
    [
        ("znb", {}, "ZNB40.*external generator"),
        ("pnax", {"reference_receiver": "b2"}, "cannot have the receiver b2"),
        ("pnax", {"fundamental": None}, "--fundamental"),
        ("pnax", {"harmonics": 2.5}, "whole number"),
        ("pnax", {"sweep": nc.Sweep(2e9, 8e9, 3, 1e3, -10)}, "no point at"),
    ],
)
def test_what_cannot_work_is_refused_before_the_first_step(family, options, words):
    with bench(family) as (_, vna), pytest.raises(nc.InputError, match=words):
        calibrate(vna, lambda step: pytest.fail(str(step)), **options)


@pytest.mark.parametrize(
    ("fault", "value", "outcome", "words"),
    [("slip", 1.0, "fail", "slips"), ("reference_on", False, "unproved", "Feed a comb")],
)
def test_the_doctor_tries_the_drive_against_a_comb(fault, value, outcome, words):
    with bench() as (sim, vna):
        setattr(sim.nvna, fault, value)
        (trial,) = (trial for trial in doctor.examine(vna, (1, 2)) if trial.outcome != "pass")
    assert trial.outcome == outcome
    assert words in trial.detail


def test_a_reference_receiver_that_stays_with_the_source_is_named(monkeypatch):
    monkeypatch.setattr(
        RohdeSchwarzChannel, "receivers_at_source", lambda ch, _: [Wave("a", 1, 1)] if ch.fixed_sources() else []
    )
    with bench("zva") as (_, vna):
        assert "offset-mode" in faults(calibrate(vna, harmonics=2, ports=[1], thru_delay=None))
