import numpy as np
import pytest
from _synthetic import Bench, definition

import nvna_cal as nc
from nvna_cal.files.kits.toml_writer import kit_as_toml
from nvna_cal.report.kit import standards

KIT = """\
name = "limited"
[[standard]]
type = "short"
delay = "30 ps"
limits = [{ up_to = "8 GHz", phase = "±1°" }, { phase = "2 deg", magnitude = 0.003 }]
[[standard]]
type = "open"
delay = "30 ps"
limits = { phase = "1 deg" }
[[standard]]
type = "load"
limits = [{ up_to = "8 GHz", return_loss = "40 dB" }, { up_to = "20 GHz", return_loss = "34 dB" }]
"""
F = np.array([1e9, 8e9, 9e9, 20e9])


def loaded(folder, text=KIT):
    (folder / "kit.toml").write_text(text, encoding="utf-8")
    return nc.load_kit(folder / "kit.toml")


def uncertainty_of(name, kit, frequency=F):
    bench = Bench(frequency)
    return nc.sol(kit, bench.reflects(kit, [1])).uncertainty(bench.waves(definition(kit, name, frequency), [1]))


def test_a_return_loss_is_a_disc_in_each_band(tmp_path):
    covariance = uncertainty_of("load", loaded(tmp_path)).covariance[:, 0, 0]
    expected = np.array([0.005, 0.005, 0.009976, 0.009976])[:, None, None] ** 2 * np.eye(2)
    assert covariance == pytest.approx(expected, rel=1e-3, abs=1e-8)


def test_a_phase_limit_lies_across_the_reflection(tmp_path):
    result = uncertainty_of("short", loaded(tmp_path))
    u_db, u_degrees = result.polar()
    assert u_degrees[:, 0, 0] == pytest.approx([0.5774, 0.5774, 1.1547, 1.1547], rel=1e-3)
    assert u_db[:, 0, 0] == pytest.approx([0, 0, 0.01504, 0.01504], abs=1e-4)
    assert any(text.startswith("magnitude of the short and the open") for text in result.not_included)


def test_frequencies_above_the_last_band_are_named_as_left_out(tmp_path):
    result = uncertainty_of("load", loaded(tmp_path), np.array([1e9, 20e9, 25e9]))
    assert result.partial and result.not_included[0].startswith("definition of the load at 25 GHz")
    assert np.isfinite(result.covariance).all()


def test_limits_survive_toml_and_the_archive_and_are_shown(tmp_path):
    kit = loaded(tmp_path)
    nc.sol(kit, Bench(F).reflects(kit, [1])).save(tmp_path / "a.nvcal")
    for copy in (loaded(tmp_path, kit_as_toml(kit)), nc.load(tmp_path / "a.nvcal").run.kits.kits[1]):
        assert [each.limits for each in copy.standards] == [each.limits for each in kit.standards]
    assert "34 dB up to 20 GHz" in standards(kit)[2][-1]


@pytest.mark.parametrize(
    ("right", "wrong", "named"),
    [
        ('"40 dB"', '"-40 dB"', "band 1, return_loss"),
        ('"40 dB"', "40", "band 1, return_loss"),
        ('return_loss = "34', 'returnloss = "34', "Did you mean 'return_loss'"),
        ('return_loss = "34 dB"', 'phase = "1 deg"', "band 2"),
        ('"20 GHz"', '"2 GHz"', "must rise"),
        ('{ phase = "1 deg" }', '"1 deg"', "write them like"),
        ('type = "open"', 'type = "open"\nuncertainty = 0.01', "not both"),
        ('type = "open"', 'type = "thru"', "for reflects"),
    ],
)
def test_wrong_limits_are_refused_by_name(tmp_path, right, wrong, named):
    with pytest.raises(nc.InputError, match=named):
        loaded(tmp_path, KIT.replace(right, wrong))
