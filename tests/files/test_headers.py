"""A header that names columns, units or an applied correction is followed or refused."""

import threading
import warnings

import numpy as np
import pytest
import skrf

import nvna_cal as nc
from nvna_cal.files.measurements.headers import stated_correction, stated_ports
from nvna_cal.files.tables import read_column_at
from nvna_cal.files.text import decode
from tests.helpers import worst

A = np.array([[2 + 1j, 0.1j], [0.3, -1 + 3j]])
B = np.array([[0.5j, 0.2 - 0.7j], [-0.9 + 0.1j, 0.4]])
WAVES = {f"{kind}{i + 1}_D{j + 1}": each[i, j] for j in (0, 1) for i in (0, 1) for kind, each in (("A", A), ("B", B))}
BY_KIND = [f"{name}_D{drive}" for drive in (1, 2) for name in ("A1", "A2", "B1", "B2")]
PARTS = {
    "re": np.real,
    "im": np.imag,
    "mag": abs,
    "db": lambda value: 20 * np.log10(abs(value)),
    "deg": lambda value: np.angle(value, deg=True),
    "rad": np.angle,
}


def read(tmp_path, name, content):
    (tmp_path / name).write_text(content, encoding="utf-8")
    return nc.read(tmp_path / name)


def row(frequency, order=WAVES, parts=("re", "im")):
    return " ".join(map(str, [frequency, *(PARTS[part](WAVES[name]) for name in order for part in parts)]))


def is_the_sweep(waves):
    return waves.frequency.tolist() == [2e9] and max(worst(waves.a, A), worst(waves.b, B)) < 1e-14


@pytest.mark.parametrize(
    ("first", "frequency"), [("Frequency", 2), ("f (GHz)", 2), ("Frequency in MHz", 2000), ("f (MHz)", 2000)]
)
@pytest.mark.parametrize(
    ("style", "parts"),
    [
        (",{part}{name}", ("re", "im")),
        (",{part}({name})", ("im", "re")),
        (" {part}{name}", ("mag", "deg")),
        ("\t{name} [{part}]", ("db", "rad")),
        (" {part}{name:.2}", ("re", "im")),
    ],
)
def test_a_wave_files_heading_is_followed_however_it_is_spelled(tmp_path, first, frequency, style, parts):
    heading = first + "".join(style.format(part=part, name=name) for name in BY_KIND for part in parts)
    assert is_the_sweep(read(tmp_path, "x.w2p", f"!{heading}\n{row(frequency, BY_KIND, parts)}\n"))


@pytest.mark.parametrize(
    ("header", "frequency", "parts"),
    [
        ("# GHz MA", 2, ("mag", "deg")),
        ("# Hz S DB R 50", 2e9, ("db", "deg")),
        ("! Frequency in MHz", 2000, ("re", "im")),
        ("! f (MHz)", 2000, ("re", "im")),
        ("! Format: magnitude and angle", 2, ("mag", "deg")),
        ("! Start frequency 50 MHz\n! IF bandwidth 1 kHz", 2, ("re", "im")),
    ],
)
def test_a_line_that_names_a_unit_or_a_format_is_followed(tmp_path, header, frequency, parts):
    assert is_the_sweep(read(tmp_path, "x.w2p", f"{header}\n{row(frequency, parts=parts)}\n"))


def test_b_ahead_of_a_without_a_frequency_or_a_drive(tmp_path):
    waves = read(tmp_path, "x.w1p", "! reB1 imB1 reA1 imA1\n2 1 2 3 4\n")
    assert (waves.a.item(), waves.b.item()) == (3 + 4j, 1 + 2j)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("!Frequency,w,x,y,z\n2 1 2 3 4", "line 1: the header does not name the columns"),
        ("!Freq refl_re refl_im inc_re inc_im\n2 1 2 3 4", "line 1: the header does not name the columns"),
        ("!Frequency,reA1,imA1,reA1,imA1\n2 1 2 3 4", "line 1: the header does not name the columns"),
        ("# MHz RI\n!f (GHz),reA1,imA1,reB1,imB1\n2 1 2 3 4", "line 2: this line names another frequency unit"),
        ("!f,magA1,degA1,magB1,degB1\n2 -1 2 3 4", "line 2: a magnitude is negative"),
        ("#DIV/0! 1 2 3 4\n2 1 2 3 4", "line 1: '#DIV/0.?' is not a number"),
        ("!Frequency,reA1,imA1,reB1,imB1\n#VALUE!,1,2,3,4\n2,1,2,3,4", "line 2: '#VALUE.?' is not a number"),
        ("#N/A\t1\t2\t3\t4\n2\t1\t2\t3\t4", "line 1: '#N/A' is not a number"),
        ("#NAME? 1 2 3 4\n2 1 2 3 4", "line 1: '#NAME.' is not a number"),
        ("Err:502 1 2 3 4\n2 1 2 3 4", "line 1: 'Err:502' is not a number"),
        ("######## 1 2 3 4\n2 1 2 3 4", "line 1: '########' is not a number"),
    ],
)
def test_a_wave_file_that_is_not_understood_is_refused(tmp_path, content, expected):
    with pytest.raises(nc.InputError, match=expected):
        read(tmp_path, "x.w1p", content)


def test_a_touchstone_heading_in_another_order_is_followed_aloud(tmp_path):
    heading = "! freq ReS11 ImS11 ReS12 ImS12 ReS21 ImS21 ReS22 ImS22"
    with pytest.warns(nc.CalibrationWarning, match="line 2: the columns were read in the order that this heading"):
        network = read(tmp_path, "x.s2p", f"# GHz S RI R 50\n{heading}\n1 11 0 12 0 21 0 22 0\n")
    assert network.s[0].tolist() == [[11, 12], [21, 22]]
    nc.write(network, tmp_path / "again.s2p")
    assert worst(nc.read(tmp_path / "again.s2p"), network) == 0


@pytest.mark.parametrize(
    ("heading", "expected"),
    [("! freq[MHz] ReS11 ImS11", "names MHz, but the option line says GHz"), ("! freq dBS11 angS11", "names dB")],
)
def test_a_heading_against_the_option_line_is_refused(tmp_path, heading, expected):
    with pytest.raises(nc.InputError, match=f"line 2: this heading {expected}"):
        read(tmp_path, "x.s1p", f"# GHz S RI R 50\n{heading}\n1 0.1 0.2\n")


def test_only_a_magnitude_in_db_may_be_minus_infinity(tmp_path):
    data = "100 -6.020599913 90 -inf 0 -inf 0 -inf 0\n"
    assert worst(read(tmp_path, "x.s2p", f"# MHz S DB R 50\n{data}").s[0], [[0.5j, 0], [0, 0]]) < 1e-9
    for content in (f"# MHz S RI R 50\n{data}", f"# MHz S DB R 50\n{data.replace('90', '-inf')}"):
        with pytest.raises(nc.InputError, match="line 2: '-inf' is not a number"):
            read(tmp_path, "x.s2p", content)


@pytest.mark.parametrize(
    ("comments", "corrected"),
    [
        ("Correction: S11(Full 2 Port SOLT,1,2)", True),
        ("Correction: S33(Full 4 Port(1,2,3,4))", True),
        ("Correction: S11(C  2-Port  ) S21(C  2-Port  )", True),
        ("Correction: S11(Off)\nS21(Full 2 Port(1,2))", True),
        ("Freq\tS11:SOLT1(ON)\tS21:NONE(--)", True),
        ("Freq\tS11:dB/Ang(F2)", True),
        ("Created with pocketVNA\nS11 (calibrated)", True),
        ("Correction: S11(Off) S21(Off)", False),
        ("Correction: S11()", False),
        ("Correction: S11(Rdy)", False),
        ("Correction: S11(Rdy)S21(Rdy)S12(Rdy)S22(Rdy)", False),
        ("Correction: S11(ON U)", True),
        ("Correction: S11(Rdy)S21(ON U)S12(Rdy)S22(Rdy)", True),
        ("Correction: S11(Off) S21(Full 2 Port(1,2))", True),
        ("CHANNEL.1\nTR.MEASUREMENT\nCORRECTED.DATA", True),
        ("CHANNEL.1\nUNCORRECTED.DATA", False),
        ("Freq\tS21:NONE(--)", False),
        ("Freq\tS11:SOLT1(OFF)", False),
        ("Created with pocketVNA\nS11 (non-calibrated)", False),
        ("Freq\tS11(dB)\tS11(deg)", False),
        ("To be corrected tomorrow", False),
    ],
)
def test_a_stated_correction_is_recognised(comments, corrected):
    assert bool(stated_correction(comments)) == corrected


def test_what_real_headers_state(data):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nc.CalibrationWarning)
        files = {path.stem: nc.read(path) for path in (data / "touchstone").iterdir() if path.suffix != ".md"}
    corrected = {name for name, network in files.items() if stated_correction(network.comments)}
    assert corrected == {
        "cmt_s5180",
        "ena_e5061b_partial",
        "ena_e5071b_75ohm",
        "ena_e5072a_crlf",
        "pnax_n5242a_ports34",
        "wincal_upper_ext",
    }
    assert {
        name: ports for name, network in files.items() if (ports := stated_ports(network.comments, network.nports))
    } == {"pnax_n5242a_ports34": (3, 4)}


def test_reading_leaves_the_warning_filters_of_other_threads_alone(tmp_path, monkeypatch):
    (tmp_path / "x.s1p").write_text("# GHz S RI R 50\n1 0.1 0\n2 0.2 0\n2 0.3 0\n")
    filters = []
    build = skrf.Network.__init__

    def watched(*arguments, **keywords):
        filters.append(list(warnings.filters))
        build(*arguments, **keywords)

    monkeypatch.setattr(skrf.Network, "__init__", watched)
    with warnings.catch_warnings(record=True) as messages:
        warnings.simplefilter("always")
        before = list(warnings.filters)
        thread = threading.Thread(target=nc.read, args=[tmp_path / "x.s1p"])
        thread.start()
        thread.join()
    assert filters == [before]
    assert [each.category for each in messages] == [nc.CalibrationWarning]


POWER = ("incident_dbm", "absorbed_dbm")


@pytest.mark.parametrize(
    "content",
    [
        "frequency_hz,incident_dbm_u,incident_dbm,freq_error\n2e9,0.1,-3,5\n",
        'frequency_hz,remark,incident_dbm\n2e9,"first line\nsecond, line",-3\n',
        "Frequency (GHz);Incident (dBm)\n2;-3,0\n",
    ],
)
def test_a_column_is_known_by_its_whole_name(tmp_path, content):
    (tmp_path / "p.csv").write_text(content)
    name, values = read_column_at(tmp_path / "p.csv", POWER, np.array([2e9]))
    assert (name, values.tolist()) == ("incident_dbm", [-3])


def test_an_uncertainty_is_not_taken_for_the_power(tmp_path):
    (tmp_path / "p.csv").write_text("frequency_hz,incident_dbm_uncertainty\n2e9,0.1\n")
    with pytest.raises(nc.InputError, match="name one column incident_dbm or absorbed_dbm"):
        read_column_at(tmp_path / "p.csv", POWER, np.array([2e9]))


@pytest.mark.parametrize(("words", "encoding"), [("校正キット 表 ソ", "cp932"), ("Prüfgröße 23 °C ±1 µm é", "cp1252")])
def test_legacy_code_pages(words, encoding):
    assert decode(f'name = "{words}"'.encode(encoding)) == f'name = "{words}"'
