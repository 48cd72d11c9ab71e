"""What a script or a notebook sees: reprs, plots, log records and shared fixtures."""

import logging
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import nvna_cal as nc
from nvna_cal.core.absolute import Power, Waveforms
from tests.devices.test_limits import F, pad
from tests.helpers import SWEEP, solved, written

MIXED_UP = nc.Finding("error", "port-match", "Mixed up.")


@pytest.fixture(scope="module")
def results(kit):
    bench, cal = solved(kit, F)
    raw, certificate = bench.waves(pad().s), pad(-6)
    certificate.comments = ""
    watts = np.full((len(F), 2, 2), 1e-3)
    return {
        "cal": cal,
        "waves": raw,
        "verification": cal.verify(raw, certificate),
        "uncertainty": cal.uncertainty(raw, repeatability=0.001),
        "drift": cal.drift_from(cal),
        "power": Power(F, (1, 2), watts, watts / 2, findings=(MIXED_UP,)),
        "waveforms": Waveforms(np.arange(4.0), (1,), np.ones((4, 1)), np.ones((4, 1))),
    }


def test_reprs_are_one_short_line_with_the_verdict(results):
    cal = results["cal"]
    parts = cal.run, cal.model, cal.model.e_terms(), cal.model.twelve_terms(), cal.thrus[1, 2], cal.run.thrus[1, 2]
    for result in (*results.values(), *parts, nc.load_kit("85056A")):
        assert len(repr(result)) < 200 and "\n" not in repr(result)
    wrong = replace(cal, findings=(MIXED_UP,))
    assert cal.verdict.sentence in repr(cal) and "Do not use" in repr(wrong)
    assert "FAIL" in repr(results["verification"])
    assert "partial" in repr(results["uncertainty"])
    assert "1 error" in repr(wrong.correct_waves(results["waves"]))


def test_each_result_draws_itself_with_its_warnings(results):
    for name, result in results.items():
        figure = result.plot()
        assert all(axes.lines for axes in figure.axes), name
    assert "Mixed up." in results["power"].plot().get_supxlabel()


def test_a_judgement_draws_the_trace_and_its_limit_and_replaces_no_file(tmp_path):
    limits = nc.load_limits(written(tmp_path, "l.toml", '[[limit]]\nparameter = "S21"\nstop = "2GHz"\nmin_db = -2'))
    result = limits.judge(pad())
    figure = result.plot(tmp_path / "a.svg")
    trace, limit = figure.axes[1].lines
    assert trace.get_ydata() == pytest.approx(-3)
    assert limit.get_xydata().tolist() == [[1, -2], [2, -2]]
    assert "FAIL" in (tmp_path / "a.svg").read_text(encoding="utf-8")
    for name in ("a.svg", "a.s2p"):
        with pytest.raises(nc.InputError):
            result.plot(tmp_path / name)


def test_a_notebook_gets_a_picture_of_a_lot(tmp_path):
    lot = nc.Lot(tmp_path)
    lot.add("_$a^$", pad().s11)
    assert lot.plot()._repr_png_().startswith(b"\x89PNG")


def test_a_run_is_logged(nvna_session_analyser, kit, tmp_path, caplog):
    caplog.set_level(logging.DEBUG, "nvna_cal")
    cal = nc.calibrate(nvna_session_analyser, kit, sweep=SWEEP, path=tmp_path / "100%s.nvcal", witness=False)
    nc.push(nvna_session_analyser, cal, "a")
    topics = [record.name.removeprefix("nvna_cal.") for record in caplog.records]
    assert set(topics) == {"steps", "sweeps", "findings", "pushes", "files"}
    assert topics.count("steps") == 7
    assert "100%s.nvcal" in caplog.text


@pytest.fixture(scope="session")
def shared(nvna_session_simulator, nvna_session_analyser):
    return nvna_session_simulator.address, nvna_session_analyser


def test_a_fixture_of_a_whole_test_run_can_use_the_simulator(shared, nvna_session_analyser):
    assert shared[1] is nvna_session_analyser and shared[1].query("*OPC?").strip("+") == "1"


def test_nothing_is_printed_until_logging_is_set_up():
    program = "import nvna_cal.logs, logging; nvna_cal.logs.log('findings', 'x', 'error')"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True)
    assert done.stderr == b""
