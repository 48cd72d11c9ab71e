from dataclasses import fields, replace

import numpy as np
import pytest
import skrf
from _synthetic import definition

import nvna_cal as nc
from nvna_cal.files.kits.loading import builtin_kits
from nvna_cal.kits.circuit import Circuit
from tests.helpers import F, worst

TABLE = {
    ("short", "full"): [-0.95602141 + 0.28220833j, 0.95006509 + 0.29372444j, 0.04696625 + 0.98682954j],
    ("open", "full"): [0.96086033 - 0.27696482j, -0.94402174 - 0.31738571j, -0.04128655 - 0.98975106j],
    ("short", "simple"): [-0.95844574 + 0.27960950j, 0.94889253 + 0.29919513j, 0.03502241 + 0.98811062j],
    ("open", "simple"): [0.95959122 - 0.27657941j, -0.94254522 - 0.32114071j, -0.03194712 - 0.99001168j],
}


@pytest.mark.parametrize(("name", "model"), TABLE)
def test_the_85056a_matches_its_reference_table(kit, name, model):
    circuit = replace(next(s for s in kit.standards if s.name == name).definition, line_model=model)
    assert worst(circuit.response(np.array([1e9, 10e9, 50e9]), 50.0)[:, 0, 0], TABLE[name, model]) < 1e-8


@pytest.mark.parametrize(
    ("name", "size", "degrees"),
    [
        ("open", [0.999963, 0.994788, 0.992266], [-22.8262, 131.8285, 112.7786]),
        ("short", [0.997034, 0.996169, 0.992978], [156.9168, -49.2448, -67.0672]),
    ],
)
def test_the_85052d_matches_its_reference_table(name, size, degrees):
    gamma = definition(nc.load_kit("85052D"), name, np.array([1e9, 10e9, 26.5e9]))[:, 0, 0]
    assert np.abs(gamma) == pytest.approx(size, abs=1e-6)
    assert np.angle(gamma, deg=True) == pytest.approx(degrees, abs=1e-4)


def test_the_85032f_opens_differ_by_two_degrees():
    male, female = (s.response(np.array([9e9]), 50.0) for s in nc.load_kit("85032F").standards if s.name == "open")
    assert np.angle(male / female, deg=True) == pytest.approx(2.0, abs=0.05)


@pytest.mark.parametrize("name", builtin_kits())
def test_built_in_kits_state_their_source_range_and_evidence(name):
    kit = nc.load_kit(name.lower())
    assert kit.source
    assert kit.evidence
    assert np.isfinite(kit.standards[0].high) == (name != "ideal")


@pytest.mark.parametrize("z0", [50.0, 75.0])
@pytest.mark.parametrize("kind", ["short", "open", "load", "thru"])
def test_offset_lines_agree_with_scikit_rf_and_refer_to_the_system_impedance(kind, z0):
    """Field report: results were referred to the offset's own 51.9 Ω."""
    delay, loss, offset_z0, omega = 31.6e-12, 3.4e9, 51.9, 2 * np.pi * F
    nepers = loss * delay / (2 * offset_z0) * np.sqrt(F / 1e9)
    media = skrf.media.DefinedGammaZ0(
        skrf.Frequency.from_f(F, unit="hz"),
        z0_port=z0,
        z0=offset_z0 + (1 - 1j) * loss / (2 * omega) * np.sqrt(F / 1e9),
        gamma=nepers + 1j * (omega * delay + nepers),
    )
    impedance = {
        "short": 1j * omega * 2e-12,
        "open": 1 / (1j * omega * 40e-15),
        "load": 48 + 1j * omega * 9e-12,
        "thru": 0 * F,
    }[kind]
    expected = (
        media.line(1, "m") if kind == "thru" else media.line(1, "m") ** media.load((impedance - z0) / (impedance + z0))
    )
    extra = {
        "short": {"polynomial": (2e-12,)},
        "open": {"polynomial": (40e-15,)},
        "load": {"resistance": 48.0, "inductance": 9e-12},
    }
    assert (
        worst(
            Circuit(kind, delay=delay, loss=loss, offset_z0=offset_z0, **extra.get(kind, {})).response(F, z0), expected
        )
        < 1e-10
    )


@pytest.mark.parametrize("first", [True, False])
def test_a_loads_capacitance_sits_on_either_side_of_its_inductance(first):
    series, shunt = 2j * np.pi * F * 1e-10, 2j * np.pi * F * 8e-14
    z = 1 / (shunt + 1 / (47 + series)) if first else series + 1 / (shunt + 1 / 47)
    load = Circuit("load", resistance=47.0, inductance=1e-10, capacitance=8e-14, capacitance_first=first)
    assert worst(load.response(F, 50.0)[:, 0, 0], (z - 50) / (z + 50)) < 1e-12


def test_an_open_without_capacitance_keeps_its_delay():
    """Field report: a guard against dividing by zero skipped the whole model."""
    gamma = Circuit("open", (0.0, 0.0, 0.0, 0.0), delay=100e-12).response(np.array([1e9]), 50.0)
    assert np.angle(gamma, deg=True) == pytest.approx(-72)


def test_zero_hertz_and_loss_without_a_line(kit):
    assert [definition(kit, name, np.array([0.0, 1e9]))[0, 0, 0] for name in ("short", "open")] == [-1, 1]
    assert worst(Circuit("thru", loss=2.3e9).response(F, 50.0), [[0, 1], [1, 0]]) < 1e-14


def test_every_field_changes_the_result():
    """Field report: entered delays had no effect."""
    load = Circuit("load", (), 30e-12, 2e9, 51.0, "full", 48.0, 1e-10, 5e-14, True)
    changes = {"kind": "short", "line_model": "simple", "capacitance_first": False}
    guide = replace(load, cutoff=10e9)
    for name in (field.name for field in fields(Circuit) if field.name not in ("polynomial", "positions")):
        circuit = guide if name in ("cutoff", "height_to_width") else load
        changed = replace(circuit, **{name: changes[name] if name in changes else 1.5 * getattr(circuit, name)})
        assert worst(changed.response(F, 50.0), circuit.response(F, 50.0)) > 1e-5, name
