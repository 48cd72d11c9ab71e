import pickle
import warnings
from contextlib import suppress

import numpy as np
import pytest
import skrf
from _synthetic import gaussian, network
from hypothesis import given, settings, strategies as st

import nvna_cal as nc
from nvna_cal.files import rows
from nvna_cal.files.text import DATA_FILE_BYTES
from tests.files.mangling import mangled
from tests.helpers import worst

CLEAN = (
    "! café at 23 °C\n# GHz S RI R 50\n1.5 0.1 -0.2 0.3 0.4 0.5 0.6 0.7 -0.8\n2.5 -0.2 -0.1 0.4 0.3 0.6 0.5 0.8 -0.7\n"
)
VALUES = np.array(
    [[[0.1 - 0.2j, 0.5 + 0.6j], [0.3 + 0.4j, 0.7 - 0.8j]], [[-0.2 - 0.1j, 0.6 + 0.5j], [0.4 + 0.3j, 0.8 - 0.7j]]]
)
HEAD, BODY = CLEAN[: CLEAN.index("1.5")], CLEAN[CLEAN.index("1.5") :]
ORDINARY = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no final newline": CLEAN.rstrip(),
    "dos end of file": CLEAN + "\x1a",
    "capitals": CLEAN.upper(),
    "small letters": CLEAN.lower(),
    "indented": "  " + CLEAN.replace("\n", "\n\t "),
    "decimal commas": HEAD + BODY.replace(".", ","),
    "commas": HEAD + BODY.replace(" ", ","),
    "commas and spaces": HEAD + BODY.replace(" ", ", "),
    "semicolons": HEAD + BODY.replace(".", ",").replace(" ", ";"),
    "unicode minus": CLEAN.replace("-", "\u2212"),
    "fortran": HEAD + BODY.replace("0.3", "3.0D-01"),
    "comments and blank lines": HEAD + BODY.replace("\n", " ! row\n\n"),
    "wrapped": HEAD + BODY.replace(" 0.5 0.6", "\n 0.5 0.6").replace(" 0.6 0.5", "\n 0.6 0.5"),
    "a title": "My amplifier\n" + CLEAN,
    "options in another order": CLEAN.replace("GHz S RI R 50", "R 50 RI GHz S"),
    "r 1.00": CLEAN.replace("R 50", "R 1.00"),
    "noise data": CLEAN + "1.5 0.7 0.6 69 0.38\n2.5 2.7 0.4 -33 0.40\n",
    "a row twice": CLEAN + BODY.splitlines()[1],
}
WITH_A_WARNING = {
    "not in order": HEAD + "\n".join(reversed(BODY.splitlines())),
    "2 extra columns": HEAD + BODY.replace("\n", " 9 9\n"),
    "no option line": BODY,
}
REFUSED = {
    r"line 4: this row has 8 numbers, not 9": CLEAN.rsplit(" ", 1)[0],
    r"line 3: '0.x' is not a number": CLEAN.replace("0.3", "0.x", 1),
    r"line 3: 'nan' is not a number": CLEAN.replace("0.3", "nan", 1),
    r"line 3: this row has both decimal points and commas": CLEAN.replace("1.5", "1,001.5"),
    r"line 2: 'rl' does not belong": CLEAN.replace("RI", "RL"),
    r"line 5: a second or late option line": CLEAN + "# MHz S MA R 50\n",
    r"line 5: the frequency of line 3 comes again": CLEAN + BODY.replace("0.1", "0.9"),
    r"line 3: a magnitude is negative": CLEAN.replace("RI", "MA").replace("0.3", "-0.3", 1),
    r"line 1: there is no option line, and the frequency unit is unclear": BODY.replace(".5 ", "500 ", 1).replace(
        "2.5 ", "2500 "
    ),
    r"line 1: there is no option line, and the number format is unclear": BODY.replace("-", ""),
    r"no rows of data": HEAD,
    r"is empty": "",
    r"Two-Port Data Order\] must be": "[Version] 2.0\n# GHz S RI\n[Number of Ports] 2\n[Network Data]\n" + BODY,
    r"announces 3 frequencies and holds 2": "[Version] 2.0\n# GHz S RI\n[Number of Frequencies] 3\n" + BODY,
    r"line 1: \[mixed-mode order\] is not supported": "[Mixed-Mode Order] D1,2 C1,2\n" + CLEAN,
}


def read(tmp_path, content, name="device.S2P"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return nc.read(tmp_path / name)


def is_the_clean_one(result):
    return worst(result, VALUES) == 0 and result.f.tolist() == [1.5e9, 2.5e9] and (result.z0 == 50).all()


@pytest.mark.parametrize("form", ORDINARY)
def test_ordinary_files_read_like_clean_ones(tmp_path, form):
    assert is_the_clean_one(read(tmp_path, ORDINARY[form]))


@pytest.mark.parametrize("warning", WITH_A_WARNING)
def test_what_was_assumed_is_said(tmp_path, warning):
    with pytest.warns(nc.CalibrationWarning, match=warning):
        assert is_the_clean_one(read(tmp_path, WITH_A_WARNING[warning]))


@pytest.mark.parametrize("expected", REFUSED)
def test_an_unclear_file_is_refused_with_its_line(tmp_path, expected):
    with pytest.raises(nc.InputError, match=f"device.S2P.*{expected}"):
        read(tmp_path, REFUSED[expected])


def test_impedance_parameters_and_half_matrices(tmp_path):
    assert worst(read(tmp_path, "# MHz Z RI R 50\n100 3 0\n", "z.s1p"), 0.5) < 1e-12
    text = (
        "[Version] 2.0\n# Hz S RI\n[Number of Ports] 3\n[Matrix Format] Lower\n[Network Data]\n5 1 0\n2 0 3 0\n4 "
        "0 5 0 6 0\n"
    )
    assert read(tmp_path, text, "half.ts").s[0].real.tolist() == [[1, 2, 4], [2, 3, 5], [4, 5, 6]]


def test_a_pickle_is_never_run(tmp_path):
    class Marks:
        def __reduce__(self):
            return open, (str(tmp_path / "ran"), "w")

    for protocol in (0, 4):
        with pytest.raises(nc.InputError):
            read(tmp_path, pickle.dumps(Marks(), protocol))
    assert not (tmp_path / "ran").exists()


def test_limits_on_size_and_points(tmp_path, monkeypatch):
    with (tmp_path / "huge.s2p").open("wb") as file:
        file.truncate(DATA_FILE_BYTES + 1)
    with pytest.raises(nc.InputError, match="larger than the limit of 512 MB"):
        nc.read(tmp_path / "huge.s2p")
    (tmp_path / "huge.s2p").unlink()
    monkeypatch.setattr(rows, "MOST_POINTS", 1)
    with pytest.raises(nc.InputError, match="more than the limit of 1 points"):
        read(tmp_path, CLEAN)


@given(seed=st.integers(0, 999), ports=st.integers(1, 6), points=st.integers(1, 5), note=st.text(max_size=30))
def test_written_files_keep_every_digit_for_us_and_for_scikit_rf(tmp_path, seed, ports, points, note):
    random, path = np.random.default_rng(seed), tmp_path / f"out.s{ports}p"
    original = network(
        np.cumsum(random.uniform(1, 1e10, points)),
        gaussian(random, points, ports, ports) * 10.0 ** random.integers(-9, 3),
        75,
    )
    nc.write(original, path, comments=[f"Note: {note}\n1 2 3"], overwrite=True)
    theirs = skrf.Network()
    theirs.read_touchstone(str(path))
    for again in (nc.read(path), theirs):
        assert (worst(again, original), worst(again.f, original.f), worst(again.z0, 75)) == (0, 0, 0)


V2 = (
    "[Version] 2.0\n# GHz S RI R 50\n[Number of Ports] 2\n[Two-Port Data Order] 21_12\n[Number of Frequencies] "
    "2\n[Reference] 50\n75\n[Network Data]\n"
)


@settings(max_examples=400)
@given(content=st.one_of(mangled(CLEAN), mangled(V2 + BODY + "[End]\n"), mangled(BODY)))
def test_mangled_files_give_finite_data_or_a_clear_error(tmp_path, content):
    with warnings.catch_warnings(), suppress(nc.InputError):
        warnings.simplefilter("ignore", nc.CalibrationWarning)
        assert np.isfinite(read(tmp_path, content).s).all()


def test_every_public_sample(data):
    """Where scikit-rf reads a file rightly it is the oracle; the others have their documented values."""
    special = {}
    for path in [*(data / "touchstone").glob("*"), *(data / "typed").glob("*")]:
        if path.suffix == ".md":
            continue
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            ours = nc.read(path)
        special[path.stem] = ours, " ".join(str(warning.message) for warning in caught)
        if path.stem not in ("libvna_v2_12_21", "nanovna_unordered", "no_option_line", "commas_and_extra_columns"):
            theirs = skrf.Network()
            theirs.read_touchstone(str(path))
            assert (worst(ours, theirs), worst(ours.f, theirs.f)) == (0, 0), path
            assert worst(ours.z0, 50 if path.stem.endswith("R1") else theirs.z0) == 0, path
    assert len(special) >= 23
    assert special["libvna_v2_12_21"][0].s[0, 1, 1] == 50e-6 - 500e-9j
    assert np.abs(special["spec_v21_12_21"][0].s[0, [0, 1], [1, 0]]) == pytest.approx([3.57, 0.04])
    assert len(special["nanovna_unordered"][0].f) == 101
    assert special["no_option_line"][0].s[1, 0, 0] == pytest.approx(-0.02015168 - 0.16010296j)
    typed, warning = special["commas_and_extra_columns"]
    assert (typed.f.tolist(), typed.s.ravel()) == ([1e9, 1.0005e9], pytest.approx([0.5j, -0.25j]))
    assert "2 extra columns" in warning
    assert all("not measured" in special[name][1] for name in ("ena_e5061b_partial", "nanovna_zero_s12_s22"))


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("# GHz Z RI R 50", "2 0 1 0 1 0 2 0"),
        ("# GHz Y RI R 50", f"{2 / 3} 0 {-1 / 3} 0 {-1 / 3} 0 {2 / 3} 0"),
        ("# GHz H RI R 50", "1.5 0 -0.5 0 0.5 0 0.5 0"),
        ("# GHz G RI R 50", "0.5 0 0.5 0 -0.5 0 1.5 0"),
        (
            "[Version] 2.0\n# GHz Y RI R 50\n[Number of Ports] 2\n[Two-Port Data Order] 21_12\n[Network Data]",
            f"{2 / 150} 0 {-1 / 150} 0 {-1 / 150} 0 {2 / 150} 0",
        ),
    ],
)
def test_a_tee_of_three_50_ohm_resistors_in_other_parameters(tmp_path, header, values):
    (tmp_path / "tee.s2p").write_text(f"{header}\n1 {values}\n")
    tee = nc.read(tmp_path / "tee.s2p")
    assert np.abs(tee.s - 0.25).max() < 1e-12
    assert (tee.z0 == 50).all()
