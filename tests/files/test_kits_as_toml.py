"""Showing a kit, and writing it out as TOML."""

import json
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
from _synthetic import Bench, definition, network

import nvna_cal as nc
from nvna_cal.files.kits.loading import builtin_kits
from nvna_cal.files.kits.toml_writer import kit_as_toml
from tests.helpers import F, worst

FIXTURES = Path(__file__).parents[1] / "fixtures"
EVERY_KEY = """
name = 'a "kit" \\ of 日本'
description = "two\\nlines"
serial = 1234
certificate = "C-17"
due = 2027-03-31
impedance = "75 ohm"
line_model = "simple"
units = "rs"
[[standard]]
type = "short"
port = [1, 3]
label = "S"
serial = "007"
l0 = 2.5
length = "900 mm"
loss = "0.3 dB/sqrt(GHz)"
checked = true
uncertainty = 0.0
[[standard]]
type = "load"
name = "load_high"
gender = "male"
min_frequency = "2 GHz"
resistance = "0 ohm"
inductance = "30 pH"
capacitance = "12 fF"
capacitance_first = false
[[standard]]
type = "thru"
port = [2, 1]
gender = ["male", "female"]
data = "1e9 0.1 0 0.8 0 0.7 0 0.2 0"
"""
WAVEGUIDE = 'name = "WR-90"\n{}\n[[standard]]\ntype = "short"\ndelay = "30 ps"\n{}\n'


def assert_reads_back(kit, tmp_path):
    (tmp_path / "out.toml").write_text(kit_as_toml(kit), encoding="utf-8")
    again = nc.load_kit(tmp_path / "out.toml")
    assert vars(again) | {"standards": None} == vars(kit) | {"standards": None}
    for old, new in zip(kit.standards, again.standards, strict=True):
        assert vars(new) | {"definition": None} == vars(old) | {"definition": None, "file": ""}
        frequency = np.linspace(old.band[0], min(old.band[1], 40e9), 31)
        assert worst(new.response(frequency, kit.z0), old.response(frequency, kit.z0)) < 1e-12
        assert np.array_equal(new.covariance(frequency), old.covariance(frequency))
    return again


@pytest.mark.parametrize("name", builtin_kits())
def test_a_built_in_kit_reads_back_to_the_last_bit(tmp_path, name):
    kit = nc.load_kit(name)
    again = assert_reads_back(kit, tmp_path)
    assert [asdict(each.definition) for each in again.standards] == [asdict(each.definition) for each in kit.standards]


@pytest.mark.parametrize(
    "text",
    [
        EVERY_KEY,
        WAVEGUIDE.format('cutoff = "6.557 GHz"\nheight_to_width = 0.44', 'loss = "0.8 Gohm/s"'),
        WAVEGUIDE.format("", 'cutoff = "6.557 GHz"'),
        WAVEGUIDE.format('cutoff = "6.557 GHz"', "cutoff = 0"),
        WAVEGUIDE.format("", "cutoff = 0"),
        WAVEGUIDE.format("", ""),
        (FIXTURES / "kit.xkt").read_text(),
        (FIXTURES / "kit.calkit").read_text(),
        (FIXTURES / "kit.calkit").read_text().replace("29.243", "29243"),
    ],
    ids=range(9),
)
def test_any_kit_reads_back_with_its_doubts(tmp_path, text):
    (tmp_path / "kit").write_text(text, encoding="utf-8")
    assert_reads_back(nc.load_kit(tmp_path / "kit"), tmp_path)


@pytest.mark.parametrize(
    "path",
    [
        "kits/keysight-xkt/user_sma_kit.xkt",
        "kits/librevna-calkit/DUMMY.CALKIT",
        "kits/touchstone-databased",
        "pcb-waves-150ghz/kit",
        "ecal-85093",
    ],
)
def test_real_kits_read_back(tmp_path, data, path):
    assert_reads_back(nc.load_kit(data / path), tmp_path)


def test_two_standards_that_nothing_tells_apart_are_both_written(tmp_path):
    content = json.loads((FIXTURES / "kit.calkit").read_text())
    content["standards"] *= 2
    (tmp_path / "k.calkit").write_text(json.dumps(content))
    kit = nc.load_kit(tmp_path / "k.calkit")
    (tmp_path / "k.toml").write_text(kit_as_toml(kit), encoding="utf-8")
    assert len(nc.load_kit(tmp_path / "k.toml").standards) == len(kit.standards)


def test_a_thrus_rows_are_in_the_order_of_touchstone(tmp_path):
    (tmp_path / "k.toml").write_text(EVERY_KEY, encoding="utf-8")
    assert nc.load_kit(tmp_path / "k.toml").standards[-1].definition.s[0].tolist() == [[0.1, 0.7], [0.8, 0.2]]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("1e9 1 0\\n2e9 1", "row 2 of its data must be 3 numbers"),
        ("1e9 1 nan", "row 1 of its data must be 3 or 6 numbers"),
        ("2e9 1 0\\n1e9 1 0", "row 2 of its data is out of order"),
        ("1e9 1 0 1e-6 1e-6 0", "are not CV"),
        ("", "no rows"),
    ],
)
def test_faulty_rows_are_named(tmp_path, rows, expected):
    (tmp_path / "k.toml").write_text(f'[[standard]]\ntype = "open"\ndata = "{rows}"\n')
    with pytest.raises(nc.InputError, match=expected):
        nc.load_kit(tmp_path / "k.toml")


def test_the_command_writes_a_kit_and_spares_an_existing_file(cli):
    cli("kits 85032F -o mine.toml")
    assert "c1 = 2536.8\n" in Path("mine.toml").read_text(encoding="utf-8")
    assert cli("kits mine.toml").out == cli("kits 85032F").out
    assert "already exists" in cli("kits 85052D -o mine.toml", code=1).err


def test_the_terminal_and_the_report_show_every_figure(cli, kit, blank_plots):
    figures = ["2.1636", "-146.35", "4.0443", "-0.0363", "22.548 ps", "3.554", "29.72", "165.78", "-3.5385", "0.071"]
    nc.sol(kit, Bench(F).reflects(kit, [1])).save("c.nvcal")
    cli("report c.nvcal -o r.html")
    shown = cli("kits 85056A").out
    for text in (shown, Path("r.html").read_text(encoding="utf-8")):
        assert [figure for figure in figures if figure not in text] == []
        assert "slides" not in text
    assert "-0.14635 pH/GHz" in shown
    assert "8.76683 mm" in cli("kits 85052D").out


@pytest.mark.parametrize("typed", [r'"kit\thru\new.s1p"', r'"kit\\thru\\new.s1p"', r"'kit\thru\new.s1p'"])
def test_a_windows_path_is_taken_as_typed(tmp_path, typed):
    (tmp_path / "kit" / "thru").mkdir(parents=True)
    nc.write(network(F, np.full(len(F), 0.5j)), tmp_path / "kit" / "thru" / "new.s1p")
    text = f'source = "C:\\Users\\nina"\n[[standard]]\ntype = "open"\nfile = {typed}  # measured\n'
    (tmp_path / "k.toml").write_text(text)
    kit = nc.load_kit(tmp_path / "k.toml")
    assert (kit.source, definition(kit, "open", F)[0, 0, 0]) == (r"C:\Users\nina", 0.5j)


def test_any_other_stray_backslash_is_named(tmp_path):
    (tmp_path / "k.toml").write_text('name = "male\\Female"\n[[standard]]\ntype = "open"\n')
    with pytest.raises(nc.InputError, match=r"line 1.*a backslash starts an escape"):
        nc.load_kit(tmp_path / "k.toml")
