"""Power sweeps in files: several in one, and read back."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import skrf

import nvna_cal as nc
from nvna_cal.calibration.power_curve import PowerCurve
from nvna_cal.files.measurements import headers

LEVELS = np.arange(-30.0, 7, 3)
STOPPED = nc.Finding("warning", "sweep-stopped", "The sweep stopped after 6 dBm: it was interrupted.")
NOMINAL = nc.Finding("warning", "comb-nominal", "The comb has no table.")


def curve_of(hz=2e9, z0=50.0, **more):
    """Rapp's amplifier with 20 dB of transducer gain, whose 1 dB point is at -5.87 dBm."""
    a1 = 10 ** ((LEVELS - 30) / 20)
    b2 = 10j * a1 / np.sqrt(1 + 1e3 * a1**2)
    a = np.array([[a1, 0 * a1], [0 * a1, 0 * a1]], dtype=complex).transpose(2, 0, 1)
    b = np.array([[0.5 * a1, b2], [0 * a1, 0.1 * b2]]).transpose(2, 0, 1)
    volts, amps = np.full((len(a1), 2), [5.0, -1.0]), np.column_stack([0.05 + abs(b2) / 10, 0 * a1 - 1e-3])
    notes = ("Analyser ports, in order: 2 and 1", *headers.calibration_lines([NOMINAL]), str(STOPPED))
    known = {"supplies": ("drain", "gate"), "quiescent": {"drain": (5.0, 0.05)}, "findings": (NOMINAL, STOPPED)}
    arrays = (hz * np.array([1.0, 2]), LEVELS, a, b, volts, amps, LEVELS + 1, LEVELS - 9)
    return PowerCurve(*arrays, (2, 1), z0, True, STOPPED.message, notes=notes, **known | more)


@pytest.mark.parametrize("name", ["a.csv", "a.mdf"])
def test_a_loop_comes_back_whole_and_can_be_saved_again(name, tmp_path):
    curves = [
        curve_of(hz, 75.0, gain="transducer", compression_from=start).labelled(Vgs=vgs, load=0.1 + 0.2j)
        for hz, start in ((2e9, None), (2.5e9, -27.0))
        for vgs in (-2.7, -2.5, -2.5)
    ]
    nc.save_power_sweeps(tmp_path / name, curves)
    nc.save_power_sweeps(tmp_path / f"again-{name}", nc.read_power_sweeps(tmp_path / name))
    read = nc.read_power_sweeps(tmp_path / f"again-{name}")
    for old, new in zip(curves, read, strict=True):
        for each in ("frequency", "level_dbm", "a", "b", "dc_volts", "dc_amps", "source_dbm", "receiver_dbm"):
            assert np.array_equal(getattr(old, each), getattr(new, each))
        for each in ("ports", "z0", "has_phase", "stopped", "supplies", "quiescent", "variables", "basis", "p1db"):
            assert getattr(old, each) == getattr(new, each)
        assert [finding.code for finding in new.findings] == ["comb-nominal", "sweep-stopped"]
    assert read[0].p1db.incident_dbm == pytest.approx(-5.87, abs=0.05)
    assert read[0].waveforms(with_dc=True).voltage.mean(axis=0) == pytest.approx([-1, 5])


def test_scikit_rf_reads_a_loop_at_75_ohms(tmp_path):
    curves = [curve_of(hz, 75.0).labelled(Vgs=-2.7) for hz in (2e9, 3e9)]
    nc.save_power_sweeps(tmp_path / "a.mdf", curves)
    last = skrf.io.Mdif(tmp_path / "a.mdf").networks[-1]
    assert last.params == {"Vgs": -2.7, "Fundamental_Hz": 3e9, "Level_dBm": 6}
    assert (last.f[0], last.z0[0, 0], last.s[0, 0, 0]) == (3e9, 75, 0.5)
    assert "% PortZ[1](complex) PortZ[2](complex)" in (tmp_path / "a.mdf").read_text(encoding="ascii")


@pytest.mark.parametrize("name", ["a.csv", "a.mdf"])
def test_a_damaged_file_is_refused_and_a_whole_one_is_named_where_a_measurement_is_wanted(name, tmp_path):
    path = Path(tmp_path, name)
    curve_of().save(path)
    with pytest.raises(nc.InputError, match="read_power_sweeps"):
        nc.read(path)
    text = path.read_text(encoding="utf-8")
    for damaged in (text[:-60], text.replace("B2_h1", "C2_h1").replace("b2_rms_h1", "c2_rms_h1"), "f,s\n1,2\n"):
        path.write_text(damaged, encoding="utf-8")
        with pytest.raises(nc.InputError):
            nc.read_power_sweeps(path)


def test_an_mdif_file_with_the_waves_alone_is_read_and_can_become_a_csv_file(tmp_path):
    head = "% freq(real)\n% A1_h1(complex) B1_h1(complex) A2_h1(complex) B2_h1(complex)\n% Vdc1(real) Idc1(real)"
    text = f"VAR Level_dBm(real) = 0\nBEGIN PowerSweep\n# Hz S RI R 75.0\n{head}\n2e9\n0.1 0 0 0 0 0 0 1\n10 0.2\nEND\n"
    (tmp_path / "a.mdf").write_text(text, encoding="ascii")
    nc.read_power_sweeps(tmp_path / "a.mdf")[0].save(tmp_path / "a.csv")
    (curve,) = nc.read_power_sweeps(tmp_path / "a.csv")
    assert (curve.z0, curve.gain_db[0], curve.efficiency_percent[0]) == pytest.approx((75, 20, 50))


def test_show_prints_each_sweep_of_a_file_with_its_warnings(cli):
    nc.save_power_sweeps("a.mdf", [curve_of().labelled(Vgs=vgs) for vgs in (-2.7, -2.5)])
    out = cli("show a.mdf").out
    assert all(words in out for words in ("Vgs -2.7", "Vgs -2.5", "comb-nominal", "sweep-stopped"))


def test_a_load_pull_file_is_named(tmp_path):
    (tmp_path / "a.mdf").write_text("BEGIN HEADER\n% index(0) NHARM(0)\n1 3\nEND\nVAR F1(1) = 2e9\n", encoding="ascii")
    with pytest.raises(nc.InputError, match="load-pull MDIF"):
        nc.read(tmp_path / "a.mdf")


def test_sweeps_and_labels_that_no_file_can_hold_are_refused(tmp_path):
    curve = curve_of()
    for others in ([], [curve, curve.labelled(Vgs=1)], [curve, replace(curve, supplies=("a", "b"))], curve):
        with pytest.raises(nc.InputError):
            nc.save_power_sweeps(tmp_path / "a.mdf", others)
    for label in ({"Level_dBm": 1}, {"a b": 1}, {"Vgs": "low"}, {"Vgs": np.nan}):
        with pytest.raises(nc.InputError):
            curve.labelled(**label)
