"""Limits, held against devices whose figures are known by construction."""

from dataclasses import replace

import numpy as np
import pytest
import skrf

import nvna_cal as nc
from nvna_cal.calibration.uncertainty import Uncertainty
from nvna_cal.core import traces
from tests.helpers import solved, written

F = np.linspace(1e9, 3e9, 21)


def pad(db=-3.0, reflection=0.2, delay=1e-9, frequency=F):
    """Its VSWR is 1.5, and at 1 GHz its phase is 0."""
    s = np.full((len(frequency), 2, 2), reflection, dtype=complex)
    s[:, 1, 0] = s[:, 0, 1] = 10 ** (db / 20) * np.exp(-2j * np.pi * frequency * delay)
    return skrf.Network(f=frequency, f_unit="hz", s=s, comments="Corrected by nvna-cal: a test")


def uncertain(network, u, partial=False):
    covariance = np.broadcast_to(np.eye(2) * u**2, (*network.s.shape, 2, 2))
    return Uncertainty(network, (1, 2), {"all": covariance}, (), np.full(network.s.shape, np.inf), partial)


@pytest.fixture
def limits(tmp_path):
    def load(lines, parameter="S21"):
        text = f'[[limit]]\nparameter = "{parameter}"\n' + lines.replace("; ", "\n")
        return nc.load_limits(written(tmp_path, "limits.toml", text))

    return load


def test_the_traces_are_those_of_scikit_rf():
    network = pad()
    network.s[:, 1, 0] *= np.exp(1j * (F / 2e9) ** 2)
    for quantity, expected in {"db": network.s_db, "phase": network.s_deg, "delay": network.group_delay.real}.items():
        assert traces.trace(quantity, F, network.s[:, 1, 0]) == pytest.approx(expected[:, 1, 0], rel=1e-9, abs=1e-18)
    assert traces.vswr(np.array([0.2, 1, 1.1])).tolist() == [pytest.approx(1.5), np.inf, np.inf]


@pytest.mark.parametrize(
    "parameter, lines, outcome",
    [
        ("S21", "min_db = -3.5", "pass"),
        ("S21", "min_db = -3", "pass"),
        ("S21", "min_db = -2.999", "fail"),
        ("s21", 'min_dB = "-4 dB"; max_db = -3.1', "fail"),
        ("S21", "max_db = 0", "pass"),
        ("S11", "max_vswr = 1.51", "pass"),
        ("S22", "max_vswr = 1.49; max_db = -3", "fail"),
        ("S21", 'min_delay = "0.99ns"; max_delay = "1.01ns"', "pass"),
        ("S21", 'max_delay = "990ps"', "fail"),
        ("S21", 'start = "1.4GHz"; stop = "1.6GHz"; min_phase = 140; max_phase = 220', "pass"),
        ("S21", 'start = "1.3GHz"; stop = "1.6GHz"; min_phase = 140; max_phase = 220', "fail"),
    ],
)
def test_the_outcome(limits, parameter, lines, outcome):
    result = limits(lines, parameter).judge(pad())
    assert (result.outcome, bool(result), result.findings) == (outcome, outcome == "pass", ())


def test_one_point_at_the_very_end_of_a_band_decides(limits):
    device = pad()
    device.s[10, 1, 0] /= 2
    assert "2 GHz" in limits('stop = "2GHz"; min_db = -3.5').judge(device).reason
    assert not limits('start = "2GHz"; min_db = -3.5').judge(device)
    assert limits('stop = "1.99GHz"; min_db = -3.5').judge(device)


@pytest.mark.parametrize(
    "limit, outcome", [(0.220, "pass"), (0.219, "too close"), (0.181, "too close"), (0.18, "fail")]
)
def test_a_limit_within_1_96_standard_uncertainties_is_too_close(limits, limit, outcome):
    result = uncertain(pad(), 0.01)
    for lines in (f"max_db = {20 * np.log10(limit)}", f"max_vswr = {(1 + limit) / (1 - limit)}"):
        assert limits(lines, "S11").judge(result).outcome == outcome
        assert limits(lines, "S11").judge(pad(), result).outcome == outcome


def test_phase_and_delay_have_an_uncertainty_too(limits):
    for lines in ('max_delay = "1.01ns"', 'stop = "1GHz"; min_phase = -1; max_phase = 1'):
        assert limits(lines).judge(uncertain(pad(), 1e-4)).outcome == "pass"
        assert limits(lines).judge(uncertain(pad(), 1e-2)).outcome == "too close"


def test_a_partial_uncertainty_says_so(limits):
    result = limits("min_db = -4").judge(uncertain(pad(), 1e-4, partial=True))
    assert result.partial and "partial" in str(result)
    assert [finding.code for finding in result.findings] == ["limit-uncertainty-partial"]


def test_what_was_not_measured_never_passes(limits):
    one_way, holed = pad(), pad()
    one_way.s[:, :, 1] = 0
    holed.s[3] = np.nan
    for lines, parameter, device in [
        ('start = "4GHz"; max_db = 0', "S21", pad()),
        ('start = "1.01GHz"; stop = "1.09GHz"; max_db = 0', "S21", pad()),
        ("max_db = 0", "S31", pad()),
        ("max_db = 0", "S21", pad().s11),
        ("max_db = -20", "S12", one_way),
        ("max_db = 0", "S21", holed),
        ('max_delay = "2ns"', "S21", pad()[:1]),
        ("max_db = 0", "S21", pad().s),
    ]:
        with pytest.raises(nc.InputError):
            limits(lines, parameter).judge(device)


def test_a_band_that_was_swept_in_part_can_fail_but_not_pass(limits):
    segments = pad(frequency=np.concatenate([np.linspace(1e9, 1.1e9, 11), np.linspace(2.9e9, 3e9, 11)]))
    for band, device in [('stop = "4GHz"', pad()), ("start = 5e8", pad()), ("start = 1e9; stop = 3e9", segments)]:
        result = limits(f"{band}; min_db = -4").judge(device)
        assert (result.outcome, [each.code for each in result.findings]) == ("too close", ["limit-uncovered"])
        assert limits(f"{band}; min_db = -2").judge(device).outcome == "fail"
    assert limits("min_db = -4").judge(segments)


def test_a_calibration_with_an_error_passes_nothing(limits, kit, tmp_path):
    bench, cal = solved(kit, F)
    raw = bench.waves(pad().s)
    assert limits("min_db = -4").judge(cal.correct(raw))
    wrong = replace(cal, findings=(nc.Finding("error", "port-match", "Mixed up."),))
    nc.write(wrong.correct(raw), tmp_path / "a.s2p")
    for device in (wrong.correct(raw), wrong.uncertainty(raw), nc.read(tmp_path / "a.s2p")):
        assert limits("min_db = -4").judge(device).outcome == "too close"


@pytest.mark.parametrize(
    "lines, named",
    [
        ("min_bd = -3", "min_db"),
        ("min_db = -3; MIN_DB = -4", "MIN_DB"),
        ("start = 1e9", "bounds nothing"),
        ("min_db = nan", "min_db"),
        ("min_db = true", "min_db"),
        ("min_db = -3,5", "-3.5"),
        ("min_db = -1; max_db = -3", "max_db"),
        ('start = "2GHz"; stop = "1GHz"; min_db = -3', "start"),
        ('start = "2 miles"; min_db = -3', "start"),
        ("max_vswr = 2", "VSWR"),
        ("max_phase = 10", "min_phase"),
        ("max_delay = 1.2", "unit"),
        ("min_db = -3; [[limits]]; min_db = -2", "limits"),
    ],
)
def test_a_file_that_is_not_understood_is_refused(limits, lines, named):
    with pytest.raises(nc.InputError, match=named):
        limits(lines)


def test_a_return_loss_with_the_wrong_sign_is_warned_of(limits):
    with pytest.warns(nc.CalibrationWarning, match="-15"):
        limits("max_db = 15", "S11")


def test_lines_end_with_the_trace_and_fit_its_quantity(limits):
    match = limits('start = "2GHz"; stop = "9GHz"; max_vswr = 1.5', "S11")
    assert match.lines("S11", "vswr", F) == [(2e9, 3e9, 1.5, True)]
    assert match.lines("S11", "db", F) == [(2e9, 3e9, pytest.approx(20 * np.log10(0.2)), True)]
    assert match.lines("S11", "phase", F) == match.lines("S22", "vswr", F) == []


def test_the_uncertainty_of_another_device_is_refused(limits):
    assert limits("min_db = -4").judge(pad(-3), uncertain(pad(-3.01), 1e-4))  # another sweep of the same one
    with pytest.raises(nc.InputError):
        limits("min_db = -4").judge(pad(-3), uncertain(pad(-20), 1e-4))


def test_a_group_delay_that_the_steps_cannot_show_is_refused(limits):
    with pytest.raises(nc.InputError):
        limits('max_delay = "6ns"').judge(pad(delay=7e-9))
    assert limits('max_delay = "6ns"').judge(pad(delay=7e-9, frequency=np.linspace(1e9, 3e9, 41))).outcome == "fail"


def test_a_gap_between_segments_is_no_part_of_a_delay_or_of_a_band(limits):
    segments = pad(frequency=np.concatenate([np.linspace(1e9, 1.1e9, 11), np.linspace(2.9e9, 3e9, 11)]))
    assert limits('min_delay = "0.99ns"; max_delay = "1.01ns"').judge(segments)
    for band, outcome in [("start = 2e9", "too close"), ("stop = 2e9", "too close"), ("start = 2.9e9", "pass")]:
        assert limits(f"{band}; min_db = -4").judge(segments).outcome == outcome
