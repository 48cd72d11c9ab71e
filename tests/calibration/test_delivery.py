"""Every warning about a result is in that result, whatever its kind, and wherever the warning arose."""

import ast
import csv
import html
import inspect
import re
import warnings
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import skrf
from _synthetic import Bench, line, network

import nvna_cal as nc
from nvna_cal.calibration.correct import inputs, result_checks
from nvna_cal.calibration.correct.delivery import flag_columns
from nvna_cal.calibration.export import tables as export
from nvna_cal.core.model import ErrorModel
from nvna_cal.core.waves import Origin
from nvna_cal.errors import warn
from nvna_cal.files.measurements import formats
from nvna_cal.findings import faults
from nvna_cal.run.hardware import hardware_of
from nvna_cal.run.power import is_level_setting
from nvna_cal.sim import Simulator, devices
from nvna_drivers.keysight import signal_path as keysight_path
from nvna_drivers.rohde_schwarz import signal_path as rohde_schwarz_path
from tests.helpers import SWEEP, F, connect, send, solved, worst

LINE = line(F, 2e-10, 3, (0.2, -0.1))
pytestmark = pytest.mark.filterwarnings("ignore:.*RF is left off")


def test_an_error_at_other_frequencies_marks_every_row_of_a_table():
    elsewhere, here = ((5e9, 6e9),), ((2e9, 2e9),)
    findings = [
        nc.Finding("error", "thru-active", "", ranges=elsewhere),
        nc.Finding("error", "port-match", "", ranges=here),
        nc.Finding("warning", "noisy", "", ranges=elsewhere),
    ]
    columns = flag_columns(findings, np.array([1e9, 2e9]), ())
    assert [list(each) for each in columns.values()] == [[1, 1], [0, 1], [0, 0]]


@contextmanager
def shown():
    """Gives the findings that the block warns of."""
    findings = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", nc.CalibrationWarning)
        yield findings
    findings += [each.message.finding for each in caught if getattr(each.message, "finding", None)]


def codes(findings):
    return [finding.code for finding in findings]


def letters(text):
    """What is left of a message in any file: without escapes, markup, line breaks and punctuation."""
    return re.sub(r"\\u....|\\x..|<[^>]*>|[^A-Za-z0-9]", "", html.unescape(text))


def holds(path, message):
    return letters(message) in letters(Path(path).read_text(encoding="utf-8"))


def warning_in(monkeypatch, owner, name, message):
    """As a new feature might: a bare warning, deep inside, that nobody passes on."""
    plain = getattr(owner, name)

    def loud(*arguments, **keywords):
        warn(message)
        return plain(*arguments, **keywords)

    monkeypatch.setattr(owner, name, loud)


@pytest.fixture(scope="module")
def nvna(kit):
    with Simulator("pnax", seed=3) as sim, connect(sim) as vna, nc.connect_sensor("sim:u2000", vna) as sensor:
        options = {"fundamental": 2e9, "harmonics": 3, "comb": "sim:comb", "thru_delay": 80e-12, "witness": False}
        cal = nc.calibrate(vna, kit, power_sensor=sensor, **options)
        sim.connect("amplifier", 1, 2)
        with nc.measuring(vna, cal) as m:
            raw, harmonics = m.acquire(), m.harmonics().raw
        yield sim, vna, cal, raw, harmonics


def files_of(cli, command):
    before = set(Path().iterdir())
    outcome = cli(command)
    return outcome, set(Path().iterdir()) - before


FROM_FILES = [
    "apply c.nvcal raw.w2p -o d.s2p",
    "apply c.nvcal raw.w2p -o d.s2p --uncertainty",
    "apply c.nvcal raw.w2p -o d.w2p",
    "apply c.nvcal raw.w2p -o d.s2p --as pair",
    "waveforms c.nvcal harmonics.w2p -o w.csv --plot w.svg",
    "report c.nvcal --device raw.w2p -o r.html",
]
LIVE = [
    "measure c.nvcal VNA -o d.s2p --uncertainty --plot w.svg",
    "measure c.nvcal VNA -o d.w2p",
    "waveforms c.nvcal VNA -o w.csv",
    "power-sweep c.nvcal VNA --frequency 2GHz --levels -30,-28 --max-power -10 -o p.csv --plot p.svg --waveforms w.csv",
    "power-sweep c.nvcal VNA --frequency 2GHz --levels -30,-28 --max-power -10 -o p.mdf",
]


@pytest.mark.parametrize("command", FROM_FILES + LIVE)
def test_every_file_of_a_command_holds_every_warning(cli, nvna, monkeypatch, command):
    sim, vna, cal, raw, harmonics = nvna
    cal.save("c.nvcal")
    stored = nc.Finding("warning", "while-measuring", "The source was lowered.")
    for name, waves in (("raw.w2p", raw), ("harmonics.w2p", harmonics)):
        nc.write(replace(waves, origin=replace(waves.origin, findings=(stored,))), name)
    warning_in(monkeypatch, formats, "read_text", "A code page was guessed.")
    warning_in(monkeypatch, type(vna), "open_channel", "The sweep followed the channel down.")
    warning_in(monkeypatch, ErrorModel, "resample", "A new feature has a doubt.")
    expected = ["The sweep followed the channel down."] if "VNA" in command else [stored.message, "page was guessed."]

    outcome, files = files_of(cli, command.replace("VNA", sim.address))
    assert files
    for message in (*expected, "A new feature has a doubt."):
        assert outcome.err.count(message) == 1
        assert [file for file in files if not holds(file, message)] == []
    for finding in cal.findings:
        if finding.severity != "info":
            assert [file for file in files if not holds(file, finding.code)] == []


def test_every_method_that_takes_a_measurement_gives_its_warnings_back(nvna, monkeypatch):
    _, _, cal, raw, harmonics = nvna
    truth = network(raw.frequency, cal.correct(raw).s)
    calls = {
        "correct": lambda: cal.correct(raw).comments,
        "uncertainty": lambda: cal.uncertainty(raw).findings,
        "verify": lambda: cal.verify(raw, truth).remarks,
        "correct_waves": lambda: cal.correct_waves(raw).origin.findings,
        "power": lambda: cal.power(raw).findings,
        "waveforms": lambda: cal.waveforms(harmonics).findings,
    }
    methods = inspect.getmembers(nc.Calibration, inspect.isfunction)
    takers = {name for name, method in methods if {"raw", "waves"} & set(inspect.signature(method).parameters)}
    assert {name for name in takers if not name.startswith(("_", "with_"))} == set(calls)
    warning_in(monkeypatch, ErrorModel, "resample", "A new feature has a doubt.")
    for call in calls.values():
        with shown() as findings:
            kept = str(call())
        assert codes(findings) == ["while-correcting"]
        assert "A new feature has a doubt." in kept


def test_no_check_warns_by_itself():
    for module in (result_checks, export):
        names = {node.id for node in ast.walk(ast.parse(inspect.getsource(module))) if isinstance(node, ast.Name)}
        assert "Finding" in names
        assert not names & {"warn", "warn_of", "warnings"}


def test_a_warning_of_the_sweep_is_shown_once_on_each_way_to_the_result(nvna, monkeypatch, tmp_path):
    _, vna, cal, _, _ = nvna
    warning_in(monkeypatch, type(vna), "open_channel", "Lowered, as was read in MHz frequency units.")
    with shown() as live, nc.measuring(vna, cal, averages=2) as m:
        raw = m.acquire()
        assert "Lowered" in cal.correct(raw).comments
    assert codes(live) == codes(raw.origin.findings) == ["while-measuring"]
    nc.write(raw, tmp_path / "raw.w2p")
    nc.write(raw, tmp_path / "raw_A.s2p", tmp_path / "raw_B.s2p")
    nc.write(nc.raw_network(raw), tmp_path / "raw.s2p")
    for names in (["raw.w2p"], ["raw_A.s2p", "raw_B.s2p"], ["raw.s2p"]):
        with shown() as later:
            result = cal.uncertainty(nc.read(*(tmp_path / name for name in names)))
        assert later == live == [each for each in result.findings if each not in cal.findings]
        assert result.network.f == pytest.approx(raw.frequency)


def test_what_was_assumed_in_reading_a_device_or_its_switch_terms_is_in_the_result(cli, kit):
    bench, cal = solved(kit)
    cal.save("c.nvcal")
    nc.write(bench.raw(LINE), "raw.s2p")
    Path("raw.s2p").write_text(re.sub(r"(?m)^#.*", "", Path("raw.s2p").read_text()))
    forward, reverse = bench.switch.T[::-1]
    nc.write(network(F, np.array([[reverse, 0 * F], [forward, 0 * F]]).transpose(2, 0, 1)), "switch.s2p")
    cli("apply c.nvcal raw.s2p --switch-terms switch.s2p -o d.s2p")
    assert worst(nc.read("d.s2p"), LINE) < 1e-12
    assert re.findall(r"warning \[file-assumed\]: (\w+)", Path("d.s2p").read_text()) == ["raw", "switch"]


def repeats(bench):
    return [bench.waves(LINE), bench.waves(LINE / 2)]


def marked(raw, comments="", z0=50):
    return skrf.Network(frequency=raw.frequency, s=raw.s, z0=z0, comments=comments)


@pytest.mark.parametrize(
    ("code", "raw", "port"),
    [
        ("already-corrected", lambda bench: marked(bench.raw(LINE), "Correction: S11(Full 2 Port(1,2))"), None),
        ("other-ports", lambda bench: marked(bench.raw(LINE).s11, "Measurements: S22"), 1),
        ("other-impedance", lambda bench: marked(bench.raw(LINE), z0=75), None),
        ("interpolated", lambda bench: network(F[1:] - 1e6, bench.raw(LINE).s[1:]), None),
        ("repeats-differ", repeats, None),
    ],
)
def test_each_check_is_shown_and_kept(kit, code, raw, port):
    bench, cal = solved(kit)
    with shown() as findings:
        result = cal.correct(raw(bench), port)
    assert codes(findings) == [code]
    assert str(findings[0]) in result.comments


@pytest.fixture(scope="module", params=["pnax", "zna"])
def two_paths(request, kit):
    """A calibration without attenuation, one with 20 dB at receiver 2, and raw waves of a device with each."""
    with Simulator(request.param, seed=1) as sim, connect(sim) as vna:
        made = []
        for db in (0, 20):
            send(sim, f"SENS1:POW:ATT {'BREC' if request.param == 'pnax' else 2},{db}")
            cal = nc.calibrate(vna, kit, sweep=SWEEP, witness=False)
            sim.connect("dut", 1, 2)
            made += [cal, nc.acquire(vna, cal)[0]]
    return made


def as_in_release_1_1(path):
    path.write_text(re.sub(r"(?m)^.*Hardware: .*\n", "", path.read_text(encoding="utf-8")), encoding="utf-8")


@pytest.mark.parametrize("way", ["memory", "file", "file of 1.1", "network", "second repeat"])
def test_waves_of_other_attenuators_are_warned_of_in_the_result(two_paths, tmp_path, way):
    plain, plain_raw, padded, padded_raw = two_paths
    for cal, own, other in ((plain, plain_raw, padded_raw), (padded, padded_raw, plain_raw)):
        for raw, expected in ((own, 0), (other, 1)):
            if way.startswith("file"):
                nc.write(raw, tmp_path / "raw.w2p", overwrite=True)
                if way == "file of 1.1":
                    as_in_release_1_1(tmp_path / "raw.w2p")
                raw = nc.read(tmp_path / "raw.w2p")
            raw = {"network": nc.raw_network(raw), "second repeat": [own, raw]}.get(way, raw)
            with shown() as findings:
                comments = cal.correct(raw).comments
            assert codes(findings).count("other-hardware") == comments.count("[other-hardware]") == expected
            assert ("receiver attenuator of port 2" in comments) == bool(expected)
            assert "bench-unchecked" not in comments


def test_waves_of_other_attenuators_do_not_fail_a_calibration(two_paths, cli):
    plain, plain_raw, _, padded_raw = two_paths
    plain.save("a.nvcal")
    nc.write(padded_raw, "padded.w2p")
    nc.write(plain_raw, "plain.w2p")
    true = devices.device(2)(plain.frequency)
    nc.write(network(plain.frequency, true), "true.s2p")
    nc.write(network(plain.frequency, true / 2), "wrong.s2p")
    cli("verify a.nvcal padded.w2p --reference true.s2p", code=1)
    assert not nc.load("a.nvcal").origin.record.verifications
    cli("verify a.nvcal plain.w2p --reference true.s2p")
    cli("verify a.nvcal plain.w2p --reference wrong.s2p", code=3)


def test_a_verification_records_that_the_bench_was_not_compared(two_paths, tmp_path):
    cal, raw, _, _ = two_paths
    true = network(cal.frequency, devices.device(2)(cal.frequency))
    (unchecked,) = result_checks.unchecked_bench(Origin(), raw.origin)
    for each in (raw, replace(raw, origin=Origin())):
        cal = cal.with_verification(cal.verify(each, true))
    cal.save(tmp_path / "a.nvcal")
    stored = nc.load(tmp_path / "a.nvcal").origin.record.verifications
    assert [unchecked.message.rstrip(".") in each.coverage for each in stored] == [False, True]
    assert not any(each.remarks for each in stored)


@pytest.mark.parametrize("setting", [*keysight_path.COPIED, *rohde_schwarz_path.COPIED], ids=lambda each: each.name)
def test_every_setting_of_a_driver_is_hardware_unless_it_is_level_or_timing(setting):
    name = setting.name.format(port=1, source=2)
    is_hardware = name in hardware_of(replace(SWEEP, hardware={name: "1"}))
    assert is_hardware != (setting.is_timing or is_level_setting(name))


def test_only_the_settings_of_the_ports_that_are_corrected_count(two_paths):
    plain, _, _, padded_raw = two_paths
    assert "other-hardware" not in plain.correct(padded_raw.select([0])).comments
    with shown() as findings:
        plain.correct_waves(padded_raw.select([1]))
    assert codes(findings) == ["other-hardware"]


def test_level_and_timing_are_no_hardware_but_any_other_setting_is():
    settings = {"power slope": "2", "dwell time": "0.1", "preamplifier of port 1": "1", "a new option": "ON"}
    sweep = replace(SWEEP, hardware=settings, rf_path={"Port1Bypass": "Thru"}, power_offset={1: 30.0})
    assert hardware_of(sweep) == {
        "power offset of port 1": "30 dB",
        "RF path element Port1Bypass": "Thru",
        "preamplifier of port 1": "1",
        "a new option": "ON",
    }


@pytest.mark.parametrize("as_network", [False, True])
def test_another_analyser_is_named_in_the_result(two_paths, as_network):
    cal, raw, _, _ = two_paths
    raw = replace(raw, origin=replace(raw.origin, instrument="Maker,Model,123,1.0"))
    with shown() as findings:
        comments = cal.correct(nc.raw_network(raw) if as_network else raw).comments
    assert codes(findings) == ["other-analyser"]
    assert findings[0].message in comments


def test_a_check_that_could_not_be_made_says_so(two_paths, tmp_path):
    cal, raw, _, _ = two_paths
    nc.write(replace(raw, origin=Origin()), tmp_path / "raw.w2p", comments=["Hardware: the usual"])
    assert "info [bench-unchecked]" in cal.correct(nc.read(tmp_path / "raw.w2p")).comments


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("corrected", [False, True])
def test_what_a_wave_file_states_outlasts_a_spreadsheet(tmp_path, separator, corrected):
    hardware = {"source attenuator of port 1": "10 dB", 'RF path element A|B, "C" = D': "50 %; Ω"}
    finding = nc.Finding("warning", "while-measuring", "It was lowered, and by much.")
    origin = Origin((2,), "Maker,Model,1,2.0", corrected, hardware=hardware, findings=(finding,))
    path = tmp_path / "x.w1p"
    nc.write(nc.Waves([1e9, 2e9], [1, 2], [3, 4], True, origin=origin), path)
    heading, *lines = path.read_text(encoding="utf-8").splitlines()
    rows = [heading.split(","), *(each.split(separator if each[0] == "!" else None) for each in lines)]
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter=separator).writerows(row + [""] * (5 - len(row)) for row in rows)
    with shown():
        waves = nc.read(path)
    assert (replace(waves.origin, notes=()), waves.coherent) == (origin, True)


def by_scikit_rf(path):
    skrf.Network(str(path)).write_touchstone(str(path), form="db")


def by_release_1_1(path):
    path.write_text(re.sub(r"(?m)^! Fingerprint before.*\n", "", path.read_text()))


def by_release_1_0(path):
    path.write_text(re.sub(r"(?mi)^!.*fingerprint.*\n", "", path.read_text()))


@pytest.mark.parametrize("resaved", [lambda path: None, by_scikit_rf, by_release_1_1, by_release_1_0])
def test_a_result_of_this_calibration_is_refused_wherever_its_planes_lie(kit, tmp_path, resaved):
    bench, cal = solved(kit)
    verified = cal.with_verification(cal.verify(bench.waves(LINE), network(F, LINE)))
    family = [cal, verified, cal.extend({1: 1e-11}), cal.extend({2: 3e-11}).extend({1: 2e-11})]
    for first in family:
        nc.write(first.correct(bench.raw(LINE)), tmp_path / "d.s2p", overwrite=True)
        resaved(tmp_path / "d.s2p")
        for second in family:
            with pytest.raises(nc.InputError, match="already corrected by this calibration"):
                second.correct([bench.raw(LINE), nc.read(tmp_path / "d.s2p")])


def test_corrected_waves_are_refused_in_memory_and_after_any_number_of_files(kit, tmp_path):
    bench, cal = solved(kit)
    waves = cal.correct_waves(bench.waves(LINE))
    for names in (["a.w2p"], ["b_A.s2p", "b_B.s2p"], ["c.w2p"]):
        for method in (cal.correct, cal.correct_waves, cal.uncertainty):
            with pytest.raises(nc.InputError, match="already corrected by this calibration"):
                method(waves)
        nc.write(waves, *(tmp_path / name for name in names))
        waves = nc.read(*(tmp_path / name for name in names))


@pytest.fixture
def lab(cli, kit):
    bench, cal = solved(kit)
    cal.save("c.nvcal")
    nc.write(network(F, LINE), "known.s2p")
    return bench, cal


@pytest.mark.parametrize(
    "command",
    [
        "apply c.nvcal d.s2p -o again.s2p",
        "verify c.nvcal d.s2p --reference known.s2p",
        "report c.nvcal --device d.s2p -o r.html",
        "report c.nvcal --verify d.s2p --reference known.s2p -o r.html",
    ],
)
def test_no_command_takes_a_result_of_this_calibration(cli, lab, command):
    bench, cal = lab
    nc.write(cal.correct(bench.raw(LINE)), "d.s2p")
    before = {path: path.read_bytes() for path in Path().glob("*.*")}
    assert "already corrected" in cli(command, code=1).err
    assert {path: path.read_bytes() for path in Path().glob("*.*")} == before


@pytest.mark.parametrize("keeps_comments", [True, False])
def test_a_result_of_another_calibration_cannot_fail_this_one_unwarned(cli, lab, kit, keeps_comments):
    other_bench, other = solved(kit, seed=1)
    result = other.correct(other_bench.raw(LINE))
    nc.write(result if keeps_comments else network(F, result.s), "d.s2p")
    assert "corrected" in cli("verify c.nvcal d.s2p --reference known.s2p", code=3).err
    (failed,) = nc.load("c.nvcal").origin.record.verifications
    assert "raw data" in str(failed)


def test_a_true_failure_is_not_blamed_on_a_correction(lab):
    bench, cal = lab
    result = cal.verify(bench.raw(LINE / 2), "known.s2p")
    assert (result.passed, result.remarks) == (False, ())


def test_a_second_tier_keeps_the_warnings_of_the_first(kit, tmp_path):
    bench, first = solved(kit)
    first = replace(first, findings=(nc.Finding("warning", "noisy", "Port 1 is noisy."),))
    nc.write(first.correct(bench.raw(LINE)), tmp_path / "d.s2p")
    with shown() as findings:
        comments = solved(kit, seed=1)[1].correct(nc.read(tmp_path / "d.s2p")).comments
    assert set(codes(findings)) == {"already-corrected", "earlier-calibration"}
    assert "Port 1 is noisy." in comments
    assert "Port 1 is noisy." in first.thru.comments


def test_exported_terms_hold_what_speaks_against_them(cli, kit):
    bench = Bench(F)
    cal = nc.solt(kit, bench.reflects(kit), bench.raw(line(F, 0, 0.3)), switch_terms="solve")
    sensor = bench.waves(np.zeros((len(F), 1, 1)), [1])
    cal.with_power(nc.Waves(F[:9], sensor.a[:9], sensor.b[:9]), 1e-3).save("part.nvcal")
    cal.with_power(nc.Waves(F[::2], sensor.a[::2], sensor.b[::2]), 1e-3).save("coarse.nvcal")
    for number, (name, output, expected) in enumerate(
        [
            ("part", "s2p", []),
            ("part", "csv --terms waves", ["matrices-relative"]),
            ("coarse", "csv --terms waves", ["power-interpolated"]),
        ]
    ):
        with shown() as findings:
            export.term_columns(nc.load(f"{name}.nvcal"), "waves" if expected else "8")
        assert codes(findings) == ["twelfth-term", *expected]
        before = set(Path().iterdir())
        cli(f"export {name}.nvcal -o terms{number}.{output}", code=0 if cal.ok else 3)
        assert all(holds(file, each.message) for file in set(Path().iterdir()) - before for each in findings)


def test_a_measurement_is_taken_in_without_a_copy(kit):
    bench = Bench(F)
    raw, waves = bench.raw(LINE), bench.waves(LINE)
    assert np.shares_memory(inputs.sweeps_of(raw, "It")[0].b, raw.s)
    assert inputs.sweeps_of(waves, "It")[0].waves is waves


def test_a_warning_about_the_sensor_stays_with_its_reading(cli, kit):
    bench, cal = solved(kit)
    sensor = bench.waves(np.zeros((len(F), 1, 1)), [1])
    with shown() as findings:
        cal.with_power(nc.Waves(F[1:] - 1e6, sensor.a[1:], sensor.b[1:]), 1e-3).save("c.nvcal")
    cli("solve c.nvcal -o again.nvcal")
    again = nc.load("again.nvcal")
    assert codes(findings) == codes(faults(again.findings)) == ["interpolated"]
    assert faults(again.with_power(sensor, 1e-3).findings) == ()


@pytest.mark.parametrize("form", ["", "--touchstone"])
def test_terms_that_are_solved_from_files_know_the_bench_that_those_state(cli, two_paths, form):
    plain, plain_raw, _, padded_raw = two_paths
    plain.save("c.nvcal")
    cli(f"export c.nvcal --readings raw {form}")
    cli("solve raw --kit raw/kit.toml -o again.nvcal")
    again = nc.load("again.nvcal")
    assert "[" not in again.correct(plain_raw).comments
    with shown() as findings:
        again.correct(replace(padded_raw, origin=replace(padded_raw.origin, instrument="Maker,Model,123,1.0")))
    assert codes(findings) == ["other-analyser", "other-hardware"]


def test_a_standard_that_was_taken_with_another_attenuator_is_named(cli, two_paths):
    two_paths[0].save("c.nvcal")
    cli("export c.nvcal --readings raw")
    file = Path("raw/short_p1.w1p")
    sound = file.read_text(encoding="utf-8")
    changed = sound.replace("receiver attenuator of port 1 = 0", "receiver attenuator of port 1 = 10")
    file.write_text(changed, encoding="utf-8")
    cli("solve raw --kit raw/kit.toml -o again.nvcal")
    cli("solve again.nvcal -o third.nvcal")
    (finding,) = faults(nc.load("third.nvcal").findings)
    assert finding.code == "other-hardware"
    assert finding.message.startswith("The short on port 1")
    file.write_text(sound, encoding="utf-8")
    cli("solve raw --kit raw/kit.toml -o again.nvcal --overwrite")
    assert faults(nc.load("again.nvcal").findings) == ()


def test_what_was_assumed_in_reading_a_standard_reaches_the_result(kit, tmp_path):
    bench = Bench(F)
    reflects = bench.reflects(kit, [1])
    nc.write(nc.raw_network(reflects[1]["open"]), tmp_path / "open.s1p")
    (tmp_path / "open.s1p").write_text(re.sub(r"(?m)^#.*", "", (tmp_path / "open.s1p").read_text()))
    with shown() as findings:
        reflects[1]["open"] = nc.read(tmp_path / "open.s1p")
        comments = nc.sol(kit, reflects).correct(reflects[1]["load"]).comments
    assert codes(findings) == ["file-assumed"]
    assert findings[0].message in comments


def test_standards_that_differ_in_their_correction_cast_a_doubt_on_the_calibration(kit):
    reflects = {name: nc.raw_network(waves) for name, waves in Bench(F).reflects(kit, [1])[1].items()}
    reflects["open"].comments = "Correction: S11(Full 1 Port(1))"
    with shown() as findings:
        cal = nc.sol(kit, {1: reflects})
    assert codes(findings) == codes(faults(cal.findings)) == ["correction-differs"]


def test_what_speaks_against_a_certificate_is_in_the_verification(kit, tmp_path):
    bench, cal = solved(kit)
    short = cal.run.kits.reflect(1, "short").response(F, 50)
    rippled = 0.4 + 0.3 * np.cos(F / 1e9)[:, None, None] + 0j
    coarse = np.linspace(F[0] - 1e6, F[-1] + 1e6, 23)
    for code, s, reference in (
        ("reference-dependent", short, network(F, short)),
        ("reference-coarse", rippled, network(coarse, 0.4 + 0.3 * np.cos(coarse / 1e9))),
    ):
        with shown() as findings:
            result = cal.verify(bench.waves(s, [1]), reference, 1)
        assert codes(findings) == [code]
        assert result.remarks == (findings[0].message,)

    rows = [f"{hz},0.5,0,1e-8,0,0,1e-8" for hz in F]
    heading = "Freq, S[1,1]re, S[1,1]im, CV[1,1], CV[2,1], CV[1,2], CV[2,2]"
    (tmp_path / "known.csv").write_text("\n".join([heading, *rows]))
    result = cal.verify(bench.waves(np.full((len(F), 1, 1), 0.6), [1]), tmp_path / "known.csv", 1)
    assert not result.passed
    assert ["too tight" in remark for remark in result.remarks] == [True]
