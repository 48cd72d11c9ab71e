"""What a script must notice when the bench or the calibration's file changes while it runs."""

from dataclasses import replace
from datetime import timedelta

import pytest

import nvna_cal as nc
from nvna_cal.sim import Simulator
from tests.helpers import calibration_for, connect, send


@pytest.fixture
def sim(request):
    with Simulator(getattr(request, "param", "pnax"), noise=0) as simulator:
        send(simulator, "SENS1:FREQ:STOP 8e9", "SENS1:SWE:POIN 11")
        yield simulator


@pytest.fixture
def vna(sim):
    with connect(sim) as analyser:
        yield analyser


@pytest.fixture
def cal(sim):
    made = calibration_for(sim)
    sim.connect("dut", 1, 2)
    return made


def select_new_channel_3(sim):
    if sim.instrument.signed:
        send(sim, "CALC3:PAR:DEF:EXT 'amp','S21'", "DISP:WIND1:TRAC2:FEED 'amp'")
    else:
        send(sim, "CALC3:PAR:SDEF 'amp','S21'", "INST:NSEL 3")


@pytest.mark.parametrize("sim", ["pnax", "zna", "zva"], indirect=True)
@pytest.mark.parametrize("sweeps_again", [False, True])
def test_a_channel_that_is_selected_during_a_session_stays_active(sim, vna, cal, sweeps_again):
    with nc.measuring(vna, cal) as m:
        m.acquire(1)
        select_new_channel_3(sim)
        if sweeps_again:
            m.acquire()  # its new traces make the private channel the active one
            assert vna.active_channel() == 3
    assert vna.active_channel() == 3


@pytest.mark.parametrize("sim", ["pnax", "zna"], indirect=True)
def test_a_push_into_another_channel_leaves_the_active_one(sim, vna, cal):
    select_new_channel_3(sim)
    nc.push(vna, cal, "bench", channel=1)
    assert vna.active_channel() == 3


@pytest.mark.parametrize("sim", ["pnax", "zna"], indirect=True)
def test_attenuation_that_is_added_during_a_session_goes_with_each_result(sim, vna, cal):
    attenuator = f"SENS1:POW:ATT {'BREC' if sim.instrument.signed else 2}"
    with nc.measuring(vna, cal) as m:
        assert not m.acquire().origin.findings
        send(sim, f"{attenuator},20")
        for _ in range(2):
            with pytest.warns(nc.CalibrationWarning, match="20 dB"):
                assert [each.code for each in m.acquire().origin.findings] == ["while-measuring"]
        send(sim, f"{attenuator},0")
        assert not m.acquire().origin.findings

    send(sim, f"{attenuator},20")
    with pytest.warns(nc.CalibrationWarning) as caught, nc.measuring(vna, cal) as m:
        assert len(m.acquire().origin.findings) == 1
    assert len(caught) == 1


@pytest.mark.filterwarnings("ignore:This failure is not recorded")
@pytest.mark.parametrize("kind", ["saved", "read-only", "moved"])
def test_a_failed_check_stays_with_the_calibration_that_was_checked(sim, vna, cal, tmp_path, kind):
    raw, path = nc.acquire(vna, cal), tmp_path / "a.nvcal"
    cal.save(path)
    if kind == "read-only":
        path.chmod(0o444)
        cal = nc.load(path)
    if kind == "moved":
        cal = nc.load(path).extend({1: 1e-12})
    assert "check-failed" not in cal.correct(raw).comments

    sim.move_cable(2, 5e-12)
    assert nc.check(vna, cal).has_failed
    for each in (cal, cal.extend({2: 1e-12})):
        with pytest.warns(nc.CalibrationWarning):
            assert "check-failed" in each.correct(raw).comments
    cal.extend({2: 1e-12}).save(tmp_path / "b.nvcal")
    assert not nc.load(tmp_path / "b.nvcal").ok

    sim.move_cable(2, 0)
    assert nc.check(vna, cal).passed
    assert "check-failed" not in cal.correct(raw).comments


def test_a_session_gives_every_result_the_failure_in_a_file_that_was_only_saved(sim, vna, cal, tmp_path):
    cal.save(tmp_path / "a.nvcal")
    sim.move_cable(2, 5e-12)
    assert nc.check(vna, nc.load(tmp_path / "a.nvcal")).has_failed
    with nc.measuring(vna, cal) as m, pytest.warns(nc.CalibrationWarning):
        assert "check-failed" in [each.code for each in cal.uncertainty(m.sweeps()).findings]

    sim.move_cable(2, 0)
    assert nc.check(vna, nc.load(tmp_path / "a.nvcal")).passed
    assert "check-failed" not in cal.correct(nc.acquire(vna, cal)).comments


def test_a_device_that_is_measured_after_its_calibration_was_replaced_says_so(sim, vna, cal, tmp_path):
    def begun(made, hours_ago):
        record = replace(made.run.record, started=made.run.started - timedelta(hours=hours_ago))
        return replace(made, run=replace(made.run, record=record))

    path = tmp_path / "shared.nvcal"
    begun(cal, 3).save(path)
    ours, raw = nc.load(path), nc.acquire(vna, cal)[0]
    begun(cal, 3).extend({1: 1e-12}).save(path, overwrite=True)
    assert "calibration-replaced" not in ours.correct(raw).comments

    sim.move_cable(2, 5e-12)
    begun(nc.calibrate(vna, None, reuse=cal, redo=[2]), 1).save(path, overwrite=True)
    with pytest.warns(nc.CalibrationWarning):
        assert "calibration-replaced" in ours.correct(raw).comments
    earlier = replace(raw, origin=replace(raw.origin, taken=raw.origin.taken - timedelta(hours=2)))
    assert "calibration-replaced" not in ours.correct(earlier).comments
