import shutil
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from _synthetic import Bench, definition, network
from hypothesis import given, settings, strategies as st

import nvna_cal as nc
from nvna_cal.files.kits.toml_writer import kit_template
from nvna_cal.report.kit import standards
from tests.files.mangling import mangled
from tests.helpers import F, codes, worst

FIXTURES = Path(__file__).parents[1] / "fixtures"
SAMPLES = {
    "toml": kit_template("keysight"),
    **{kind: (FIXTURES / f"kit.{kind}").read_text() for kind in ("xkt", "calkit")},
}


def load(tmp_path, content, kind="toml"):
    (tmp_path / f"k.{kind}").write_bytes(content if isinstance(content, bytes) else content.encode())
    return nc.load_kit(tmp_path / f"k.{kind}")


def distance_from_85052d(kit):
    return max(
        worst(definition(kit, name, F), definition(nc.load_kit("85052D"), name, F)) for name in ("short", "open")
    )


@pytest.mark.parametrize("vendor", ["keysight", "rs", "anritsu"])
def test_one_data_sheet_in_three_vendors_units(tmp_path, vendor):
    assert distance_from_85052d(load(tmp_path, kit_template(vendor))) < 4.2e-5  # rounding a length to 0.1 µm, at 20 GHz


@pytest.mark.filterwarnings("ignore:.*It was read as Western")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("kind", SAMPLES)
def test_one_kit_in_three_formats(tmp_path, kind, encoding):
    content = SAMPLES[kind].replace("Test", "Tést").replace("\n", "\r\n").encode(encoding)
    assert distance_from_85052d(load(tmp_path, content, kind.upper())) < 1e-12


@pytest.mark.parametrize("words", ["校正キット 表", "ソ", "性能"])
@pytest.mark.parametrize("kind", SAMPLES)
def test_shift_jis_text_holds_no_backslash(tmp_path, kind, words):
    """The second byte of each last character is that of a backslash."""
    content = SAMPLES[kind].replace("my kit", words).replace("Test kit", words).replace('"Test"', f'"{words}"')
    with pytest.warns(nc.CalibrationWarning, match="Shift-JIS"):
        kit = load(tmp_path, content.encode("cp932"), kind)
    assert words in kit.name
    assert distance_from_85052d(kit) < 1e-12


@pytest.mark.parametrize("wrong", [None, 85052, "", ["85052D"]])
def test_a_kit_is_a_name_or_a_path(wrong):
    with pytest.raises(nc.InputError, match="by its name or its path"):
        nc.load_kit(wrong)


def test_a_thrus_loss_in_decibels_is_for_one_pass(tmp_path):
    """Field report: one-way and round-trip figures differ by two."""
    kit = load(tmp_path, '[[standard]]\ntype = "thru"\nlength = "17.375 mm"\nloss = "0.0065 dB/sqrt(GHz)"\n')
    assert 20 * np.log10(abs(definition(kit, "thru", np.array([1e9]))[0, 1, 0])) == pytest.approx(-0.0065, abs=5e-5)
    assert kit.standards[0].definition.loss == pytest.approx(1.291e9, rel=1e-3)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ('delay = "29.243', 'dealy = "29.243', r"line 26: unknown key 'dealy'. Did you mean 'delay'\?"),
        ('delay = "29.243 ps"', 'length = "8.767 m"', "line 19: the open: it has a delay of 2.924e.04 ps"),
        ("29.243 ps", "29.243 ns", "a delay of 2.924e.04 ps"),
        ('"29.243 ps"', "29.243", 'line 26: delay: give it with its unit, in quotes, like "29.243 ps"'),
        ("29.243 ps", "29,243 ps", "Use a decimal point"),
        ('"keysight"', '"si"', r"L\(f\) reaching"),
        ('"keysight"', '"rs"', r"C\(f\) reaching"),
        ("c0 = 49.433", "c0 = 49.433e-15", "exponent was applied twice"),
        ('units = "keysight"', "", "say how its coefficients are scaled"),
        ("2.2 Gohm/s", "2.2 ohm/s", "a loss of 2.2e-09"),
        ("c0 =", "l0 =", "l0 would have no effect on a standard of type open"),
        (
            'type = "load"',
            'type = "sliding"',
            "type: Input should be 'short', 'open', 'load', 'thru', 'sliding_load' or 'offset_load'",
        ),
        ('type = "thru"', 'type = "load"', "defined twice"),
        ('type = "load"', 'type = "load"\nfile = "absent.s1p"', "Cannot read .*absent.s1p"),
        ("c0 = 49.433", 'c0 = "49.433 fF"', "line 22: c0: give the bare number"),
        ("c1 = -310.13", "c1 = -310,13", "line 23"),
    ],
)
def test_typing_slips_are_named(tmp_path, old, new, expected):
    """Field reports: a misspelt key, metres for millimetres, a lost exponent."""
    with pytest.raises(nc.InputError, match=expected):
        load(tmp_path, SAMPLES["toml"].replace(old, new))


def test_a_kit_copied_with_its_fence_and_with_quoted_numbers_is_read(tmp_path):
    text = "```toml\n" + SAMPLES["toml"].replace("49.433", '"49.433"') + "```\n"
    assert distance_from_85052d(load(tmp_path, text)) < 1e-12


def test_rs_figures_under_keysight_scaling_are_queried(tmp_path):
    with pytest.raises(nc.InputError, match="as R&S figures have"):
        load(tmp_path, kit_template("rs").replace('"rs"', '"keysight"'))


def test_an_unusual_value_can_be_confirmed(tmp_path):
    kit = load(tmp_path, '[[standard]]\nTYPE = "Short"\nDelay = "2 ns"\nchecked = true\n')
    assert kit.standards[0].equivalent_delay(50.0) == pytest.approx(2e-9)


@given(
    c0=st.floats(1, 200),
    delay=st.floats(1, 300),
    loss=st.floats(0.5, 9),
    unit=st.sampled_from(["Gohm/s", "GΩ/s", "GOHM/S"]),
)
def test_typed_figures_come_back_in_si(tmp_path, c0, delay, loss, unit):
    text = f'units = "keysight"\n[[standard]]\ntype = "open"\nC0 = {c0}\ndelay = "{delay}ps"\nloss = "{loss} {unit}"\n'
    circuit = load(tmp_path, text).standards[0].definition
    assert (circuit.polynomial[0] * 1e15, circuit.delay * 1e12, circuit.loss / 1e9) == pytest.approx((c0, delay, loss))


def test_banded_loads_each_count_in_their_own_band():
    kit, bench, device = nc.load_kit(FIXTURES / "kit.xkt"), Bench(F), np.full((len(F), 1, 1), 0.4j)
    assert kit.declined == ("SLIDING (SlidingLoadStandard): the kit does not list its connector",)
    reflects = bench.reflects(kit, [1], names=("short", "open", "load2"))
    with pytest.raises(nc.InputError, match="outside the range of kit Test kit at 100 MHz to 896 MHz"):
        nc.sol(kit, reflects)
    reflects[1]["load"] = bench.waves(np.where(F <= 2e9, 0, 0.5)[:, None, None], [1])  # poor above its band
    assert worst(nc.sol(kit, reflects).correct(bench.waves(device, [1])), device) < 1e-10


def test_an_implausible_imported_value_becomes_a_finding(tmp_path):
    kit = load(tmp_path, SAMPLES["calkit"].replace("29.243", "29243"), "calkit")
    assert "kit-implausible" in codes(nc.sol(kit, Bench(F).reflects(kit, [1])), "warning")


def test_librevna_loads_and_embedded_data():
    kit = nc.load_kit(FIXTURES / "kit.calkit")
    reactance = 2j * np.pi * F * 1e-10
    assert worst(definition(kit, "load", F)[:, 0, 0], reactance / (100 + reactance)) < 1e-12
    assert definition(kit, "thru", np.array([1e9]))[0].tolist() == [[0.1, 0.8], [0.9, 0.2]]
    assert kit.declined == ("TRL (Line): this type is not modelled",)


@pytest.mark.parametrize(
    ("kind", "content", "expected"),
    [
        ("calkit", b"\x01\x00\x00\x00\xfe\x13binary", "R&S kit"),
        ("calkit", '{"SOLT": {}}', "old LibreVNA kit"),
        ("calkit", "// mine\n" + SAMPLES["calkit"], "line 1: this is not valid JSON"),
        ("ckt", "x", "older Keysight kit"),
        ("ckd", "x", "Copper Mountain"),
        ("ccf", "x", "Anritsu"),
        ("cti", "x", "CITIfile"),
        ("dat", "CITIFILE A.01.01\n", "a CITIfile, which defines one standard.*Give the folder"),
        ("txt", "! open\n# GHz S RI R 50\n1 1 0\n", "a Touchstone file"),
        ("csv", "Freq,S[1,1]re,S[1,1]im,CV[1,1]\n", "defines one standard"),
        ("txt", "SDATCV\nPorts\n", "METAS"),
        ("xkt", b"PK\x03\x04\0\0", "a ZIP archive"),
        ("nvcal", b"PK\x03\x04\0\0", "a calibration, and not a kit"),
        ("cal", "# Calibration data for NanoVNA-Saver\n", "NanoVNA-Saver"),
        ("cal", '{"calkit": {"standards": []}, "measurements": []}', "a LibreVNA calibration"),
        ("prn", "x", "print-out"),
        ("xkt", '<!DOCTYPE k [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><CalKit>&b;</CalKit>', "XML entities"),
        ("xkt", "<CalKit>\n<StandardList>\n</CalKit>", "line 3: this is not well-formed"),
        ("xkt", SAMPLES["xkt"].replace("<C2>2.3168E-35</C2>", ""), "OPEN -F- has no number in <C2>"),
        ("xkt", SAMPLES["xkt"].replace("Coaxial", "Waveguide"), "no <CutoffFrequencyHz>"),
    ],
)
def test_what_cannot_be_modelled_is_declined_by_name(tmp_path, kind, content, expected):
    with pytest.raises(nc.InputError, match=expected):
        load(tmp_path, content, kind)


def test_a_data_based_standard_in_an_xkt_is_never_taken_as_ideal(tmp_path, kit):
    declined = load(tmp_path, SAMPLES["xkt"].replace("OpenStandard", "DataBasedStandard"), "xkt")
    with pytest.raises(nc.InputError, match=r"no open for port 1.*OPEN -F- \(DataBasedStandard\)"):
        nc.sol(declined, Bench(F).reflects(kit, [1]))


def test_a_folder_is_interpolated_and_says_so(tmp_path, kit):
    fine, coarse = np.linspace(0, 21e9, 211), np.linspace(0, 21e9, 4)
    for name, file in {"short": "Short(f)_123.S1P", "open": "open.s1p", "load": "match.s1p"}.items():
        nc.write(network(fine, definition(kit, name, fine)), tmp_path / file)
    bench = Bench(F)
    cal = nc.sol(nc.load_kit(tmp_path), bench.reflects(kit, [1]))
    assert codes(cal, "info") == {"kit-interpolated"}
    assert worst(cal.model.e_terms().match[:, 0], bench.match[:, 0]) < 1e-4
    nc.write(network(coarse, np.array([0, 0.1, -0.1j, 0.1])), tmp_path / "match.s1p", overwrite=True)
    assert codes(nc.sol(nc.load_kit(tmp_path), bench.reflects(kit, [1])), "warning") == {"kit-interpolated"}
    shutil.copy(tmp_path / "open.s1p", tmp_path / "open(m).s1p")
    with pytest.raises(nc.InputError, match="both define the open"):
        nc.load_kit(tmp_path)


@pytest.mark.parametrize("kind", SAMPLES)
@settings(max_examples=250)
@given(data=st.data())
def test_mangled_kits_give_finite_standards_or_a_clear_error(tmp_path, kind, data):
    with warnings.catch_warnings(), suppress(nc.InputError):
        warnings.simplefilter("ignore", nc.CalibrationWarning)
        kit = load(tmp_path, data.draw(mangled(SAMPLES[kind])), kind)
        assert len(standards(kit)) == len(kit.standards)
        assert all(np.isfinite(standard.response(F, kit.z0)).all() for standard in kit.standards)


def test_the_public_sample_kits(data):
    sma = nc.load_kit(data / "kits" / "keysight-xkt" / "user_sma_kit.xkt")
    short = next(s for s in sma.standards if (s.name, s.genders) == ("short", ("female",)))
    # The input impedance of a shorted line, from the file's figures.
    skin = 3.4e9 * np.sqrt(3.0)
    z = (51.9 + (1 - 1j) * skin / (12e9 * np.pi)) * np.tanh(
        (1 + 1j) * skin * 31.6e-12 / 103.8 + 6e9j * np.pi * 31.6e-12
    )
    assert short.response(np.array([3e9]), 50.0).item() == pytest.approx((z - 50) / (z + 50), abs=1e-12)
    assert abs(definition(sma, "load", np.array([3e9])).item()) == pytest.approx(0.0187, abs=1e-4)
    dummy = nc.load_kit(data / "kits" / "librevna-calkit" / "DUMMY.CALKIT")
    assert [definition(dummy, name, F)[0, 0, 0] for name in ("short", "open", "load")] == [-1, 1, 0]
    with pytest.raises(nc.InputError, match=r"no short, open or load.*Reflect"):
        nc.load_kit(data / "kits" / "librevna-calkit" / "measuredTRLcal.calkit")
    folder, same = nc.load_kit(data / "kits" / "touchstone-databased"), nc.load_kit(data / "coax-292" / "kit")
    assert all(worst(definition(folder, n, F), definition(same, n, F)) == 0 for n in ("short", "open", "load", "thru"))
    assert (
        next(s for s in folder.standards if s.name == "mismatch_female").covariance(np.array([45e6]))[0, 0, 0]
        == 2.025004e-05
    )
