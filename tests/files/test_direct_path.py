"""Blocks of plain numbers are read at once. That must give exactly what reading line by line gives."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import nvna_cal as nc
from nvna_cal.files import delimited, rows, text
from nvna_cal.files.rows import format_rows, parse_plain
from tests.files.mangling import mangled

FINITE = st.floats(allow_nan=False, allow_infinity=False)
STYLES = st.sampled_from(["{!r}", "{:.17g}", "{:+.11E}", "{:.30e}", "{:.6f}", "{:.0f}", "{:18.9e}"])
HEADERS = {
    "x.s2p": ("# Hz S RI R 50", " "),
    "x.w2p": ("!Frequency (Hz)", "\t"),
    "x.csv": ("Freq(Hz),S11(REAL),S11(IMAG),S21(REAL),S21(IMAG),S12(REAL),S12(IMAG),S22(REAL),S22(IMAG)", ","),
}


def bits(values):
    return np.asarray(values, dtype=float).tobytes()


@settings(max_examples=200)
@given(st.lists(st.lists(st.tuples(STYLES, FINITE), max_size=5), min_size=1, max_size=5))
def test_plain_numbers_are_pythons_own_to_the_last_bit(lines):
    words = [[style.format(value) for style, value in line] for line in lines]
    expected = [float(word) for line in words for word in line]
    plain = parse_plain("\n".join(" ".join(line) for line in words))
    if np.isfinite(expected).all():
        assert bits(plain.values) == bits(expected)
        assert plain.counts.tolist() == [len(line) for line in words]
    else:
        assert plain is None


@settings(max_examples=400)
@given(st.text("0123456789.eE+- \n", max_size=12))
def test_nothing_passes_as_plain_that_python_reads_otherwise(content):
    plain = parse_plain(content)
    assert plain is None or bits(plain.values) == bits([float(word) for word in content.split()])


@given(st.lists(st.tuples(FINITE, FINITE, FINITE), min_size=1, max_size=5))
def test_written_numbers_keep_every_bit(table):
    lines = format_rows(np.array(table)).decode().splitlines()
    assert bits([[float(word) for word in line.split(" ")] for line in lines]) == bits(table)


@st.composite
def files(draw):
    name = draw(st.sampled_from(list(HEADERS)))
    header, separator = HEADERS[name]
    style = draw(STYLES)
    table = np.random.default_rng(draw(st.integers(0, 99))).normal(size=(8, 9)) * 10.0 ** draw(st.integers(-12, 3))
    table[:, 0] = np.arange(1, 9) * 1e9
    content = "\n".join([header, *(separator.join(map(style.format, row)) for row in table.tolist()), ""])
    return name, draw(st.just(content.encode()) | mangled(content))


def outcome(path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            read = nc.read(path)
        except nc.InputError as error:
            return str(error)
    arrays = (read.frequency, read.a, read.b) if isinstance(read, nc.Waves) else (read.f, read.s)
    return [array.tobytes() for array in arrays], [str(each.message) for each in caught]


@settings(max_examples=300)
@given(files())
def test_both_paths_give_the_same_numbers_warnings_and_errors(tmp_path, file):
    name, content = file
    (tmp_path / name).write_bytes(content)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text, "_SMALLEST_BLOCK", 50)
        direct = outcome(tmp_path / name)
        for reader in (rows.RowCollector, delimited._ColumnReader):
            patch.setattr(reader, "add_if_plain", lambda self, block: False)
        assert outcome(tmp_path / name) == direct


@pytest.mark.parametrize("name", HEADERS)
def test_a_clean_file_takes_the_direct_path(tmp_path, name, monkeypatch):
    header, separator = HEADERS[name]
    np.savetxt(
        tmp_path / name, np.arange(1e9, 1e9 + 9000).reshape(-1, 9), delimiter=separator, header=header, comments=""
    )
    singly = []
    add = rows.RowCollector.add
    monkeypatch.setattr(rows.RowCollector, "add", lambda *arguments: singly.append(add(*arguments)))
    nc.read(tmp_path / name)
    assert 0 < len(singly) < 20


@pytest.mark.parametrize("name", HEADERS)
def test_too_many_points_are_refused_before_the_rest_is_read(tmp_path, name, monkeypatch):
    header, separator = HEADERS[name]
    row = separator.join(["1e9"] * 9)
    (tmp_path / name).write_text("\n".join([header, *[row] * 1000, row.replace("1e9", "broken")]))
    monkeypatch.setattr(rows, "MOST_POINTS", 100)
    with pytest.raises(nc.InputError, match="more than the limit of 100 points"):
        nc.read(tmp_path / name)
