from dataclasses import replace

import _real_data as real
import numpy as np
import pytest
from _synthetic import REFLECTS, Bench, definition, line, network

import nvna_cal as nc
from nvna_cal.calibration.solve.from_memory import build_run
from nvna_cal.kits.circuit import Circuit
from nvna_cal.kits.kit import Standard
from nvna_cal.run import Reading
from tests.helpers import judged

# The whole sweep, to 1 GHz, to 3 GHz, and twelve bands that are 300 MHz wide from 0.5 to 11.5 GHz.
BANDS = [slice(None), slice(0, 10), slice(0, 30), *(slice(start, start + 4) for start in range(4, 115, 10))]
SWAP = {"short": "open", "open": "short"}
WIDE = np.linspace(0.1e9, 20e9, 101)
HIGH = np.linspace(24e9, 26e9, 21)
WITNESS = np.geomspace(10e6, 26e9, 101)


def faults(run):
    return {(each.severity, each.code, each.suspects) for each in judged(run) if each.severity != "info"}


def errors(run):
    return {(code, suspects) for severity, code, suspects in faults(run) if severity == "error"}


def codes(run):
    return {finding.code for finding in judged(run)}


def swap_on(port):
    return "open-short-swapped", ((port, "short"), (port, "open"))


def with_empty(run, empty):
    return replace(run, readings=replace(run.readings, empty={port: Reading((each,)) for port, each in empty.items()}))


def only(run, *names):
    reflects = {key: reading for key, reading in run.reflects.items() if key[1] in names}
    return replace(run, readings=replace(run.readings, reflects=reflects, thrus={}))


@pytest.fixture(scope="module")
def coax_run(data):
    kit = nc.load_kit(real.COAX / "kit")

    def build(band, method="solr", instead=None, left_on="nothing"):
        frequency = real.coax("thru").f[band]

        def measure(name, port, sweep="001"):
            # While one port holds a device, the other is bare.
            files = {"nothing": f"load_p{3 - port}", "bare": f"mismatch_p{3 - port}", "thru": "thru"}
            raw = real.coax(files.get(name, f"{name}_p{port}"), sweep).s[band, port - 1, port - 1]
            return nc.Waves(frequency, np.ones(len(raw)), raw)

        reflects = {p: {n: measure((instead or {}).get(p, {}).get(n, n), p) for n in REFLECTS} for p in (1, 2)}
        thru = network(frequency, real.coax("thru").s[band]) if method == "solr" else {}
        switch = [term.s[band] for term in real.coax_switch_terms()] if method == "solr" else None
        run = build_run(method, kit, reflects, thru, switch, None)
        return with_empty(run, {port: measure(left_on, port, "100") for port in (1, 2)})

    return build


@pytest.mark.parametrize("method", ["sol", "solr"])
@pytest.mark.parametrize(
    ("instead", "expected"),
    [
        ({}, set()),
        ({1: SWAP, 2: SWAP}, {swap_on(1), swap_on(2)}),
        ({2: SWAP}, {swap_on(2)}),
        ({1: {"open": "bare"}}, {("bare-port", ((1, "open"),))}),
        ({2: {"open": "bare"}}, {("bare-port", ((2, "open"),))}),
    ],
)
def test_real_faults_are_named_in_all_15_bands(coax_run, method, instead, expected):
    for band in BANDS:
        assert errors(coax_run(band, method, instead)) == expected, band


def test_a_real_sound_port_is_confirmed_in_all_15_bands(coax_run):
    for band in BANDS:
        assert codes(coax_run(band, "sol")) == {"empty-port-agrees"}, band


@pytest.mark.parametrize("left_on", ["short", "load", "mismatch", "offsetshort", "thru"])
def test_a_real_port_that_was_not_empty_raises_nothing(coax_run, left_on):
    for band in BANDS:
        run = coax_run(band, "sol", left_on=left_on)
        assert not faults(run), band
        assert not faults(only(run, "short")) | faults(only(run, "short", "open")), band


def test_a_real_open_that_was_left_on_is_no_error(coax_run):
    assert codes(coax_run(BANDS[0], "sol", left_on="open")) == {"empty-port-unused"}
    for band in BANDS:
        assert not errors(coax_run(band, "sol", left_on="open")), band


def test_real_faults_are_named_at_the_step_that_makes_them(coax_run):
    swapped = coax_run(BANDS[0], instead={2: SWAP})
    assert faults(only(swapped, "short")) == {("warning", "wrong-standard", ((2, "short"),))}
    assert errors(only(swapped, "short", "open")) == {swap_on(2)}
    bare = coax_run(BANDS[0], instead={1: {"open": "bare"}})
    assert not faults(only(bare, "short"))
    assert (
        faults(only(bare, "open")) == faults(only(bare, "short", "open")) == {("warning", "bare-port", ((1, "open"),))}
    )


def test_a_real_high_band_abstains_without_a_witness(coax_run):
    for start in range(125, 430, 30):
        assert codes(coax_run(slice(start, start + 10), "sol")) == {"empty-port-unused"}


def delayed(frequency, round_trip):
    return np.exp(-2j * np.pi * frequency * round_trip)[:, None, None]


def made_up(kit, frequency, instead=None, bare_delay=7e-12, stated=None, thru=None, **options):
    """A run whose ports were swept empty. `instead` says what was really on port 1."""
    bench = Bench(frequency, noise=1e-5, **options)

    def measure(name, port):
        name = (instead or {}).get(name, name) if port == 1 else name
        return bench.waves(
            delayed(frequency, bare_delay) if name == "bare" else definition(kit, name, frequency), [port]
        )

    ports = (1,) if thru is None else (1, 2)
    reflects = {port: {name: measure(name, port) for name in REFLECTS} for port in ports}
    method, thrus = ("sol", {}) if thru is None else ("solr", bench.waves(thru))
    run = build_run(method, stated or kit, reflects, thrus, None, "male")
    return with_empty(run, {port: measure("bare", port) for port in ports})


def witnessed(run, witness):
    def attach(readings, others):
        return {key: replace(reading, witness=others[key].sweeps[0]) for key, reading in readings.items()}

    reflects, empty = attach(run.reflects, witness.reflects), attach(run.readings.empty, witness.readings.empty)
    return replace(run, readings=replace(run.readings, reflects=reflects, empty=empty))


@pytest.mark.parametrize(
    ("instead", "expected"),
    [({}, set()), (SWAP, {swap_on(1)}), ({"open": "bare"}, {("bare-port", ((1, "open"),))})],
)
def test_the_witness_covers_a_high_band(kit, instead, expected):
    assert errors(witnessed(made_up(kit, HIGH, instead), made_up(kit, WITNESS, instead))) == expected


def test_a_witness_that_is_only_noise_leaves_the_sweep_itself_to_decide(kit):
    noise = made_up(kit, WITNESS, cable_loss=2000)
    assert errors(witnessed(made_up(kit, WIDE, SWAP), noise)) == {swap_on(1)}


@pytest.mark.parametrize("bare_delay", [-15e-12, 42e-12])
@pytest.mark.parametrize("frequency", [np.linspace(1e6, 9e9, 101), np.linspace(5.2e9, 5.3e9, 11), np.array([1e9])])
def test_type_n_has_a_long_bare_end(frequency, bare_delay):
    kit = nc.load_kit("85032F")
    assert codes(made_up(kit, frequency, bare_delay=bare_delay)) == {"empty-port-agrees"}
    assert errors(made_up(kit, frequency, SWAP, bare_delay)) == {swap_on(1)}


def test_a_padded_port_is_judged_like_any_other(kit):
    for names in (("short",), ("short", "open"), REFLECTS):
        assert not errors(only(made_up(kit, WIDE, cable_loss=25), *names))
    assert errors(made_up(kit, WIDE, SWAP, cable_loss=25)) == {swap_on(1)}


def test_a_lifted_probe_may_be_the_open():
    circuits = Circuit("short", (9e-12,)), Circuit("open", (-8e-15,)), Circuit("load")
    wafer = nc.Kit("wafer", 50.0, tuple(Standard(circuit.kind, circuit) for circuit in circuits))
    assert not faults(made_up(wafer, WIDE, {"open": "bare"}, bare_delay=-0.8e-12))


@pytest.mark.parametrize("medium", ["on-wafer", "fixture"])
def test_other_media_abstain(kit, medium):
    assert codes(made_up(replace(kit, medium=medium), WIDE, SWAP)) == {"empty-port-unused"}


def test_a_kit_with_shorter_offsets_than_the_standards_is_named(kit):
    run = made_up(nc.load_kit("85052D"), WIDE, stated=kit)
    assert faults(run) == {("warning", "kit-too-short", ())}


def test_an_open_that_has_lost_its_reflection_gives_the_empty_port_gain(kit):
    run = made_up(kit, WIDE)
    worn = definition(kit, "open", WIDE) * np.where(WIDE > 15e9, 0.8, 1)[:, None, None]
    reflects = run.reflects | {(1, "open"): Reading((Bench(WIDE).waves(worn, [1]),))}
    findings = judged(replace(run, readings=replace(run.readings, reflects=reflects)))
    (finding,) = [each for each in findings if each.code == "empty-port-active"]
    assert finding.ranges[0][0] > 15e9


def test_a_load_of_another_impedance_makes_the_empty_port_lossy(kit):
    wrong = replace(kit, standards=(*kit.standards[:2], Standard("load", Circuit("load", resistance=75.0))))
    assert ("warning", "empty-port-lossy", ((1, "load"),)) in faults(made_up(wrong, WIDE, stated=kit))


def test_confirmed_ports_clear_a_hybrid_of_being_a_swap(kit):
    run = made_up(kit, WIDE, thru=line(WIDE, 80e-12, 0.1) * np.array([[1, -1j], [-1j, 1]]))
    assert faults(run) == {("warning", "root-unconfirmed", ())}


def test_the_witness_shows_a_wrong_open_that_one_point_hides(kit):
    """An adapter was left under the open. At most frequencies, that gives the empty port loss and no gain."""
    longer = tuple(
        replace(each, definition=replace(each.definition, delay=each.definition.delay + 40e-12))
        if each.name == "open"
        else each
        for each in kit.standards
    )
    wrong, point = replace(kit, standards=longer), np.array([25e9])
    alone, witness = made_up(wrong, point, stated=kit), made_up(wrong, np.geomspace(1e7, 25e9, 101), stated=kit)
    assert "empty-port-active" in codes(witnessed(alone, witness))
