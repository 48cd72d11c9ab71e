"""Files that people type or paste: the laboratory's record, tables and lists of devices."""

import warnings

import numpy as np
import pytest

import nvna_cal as nc
from nvna_cal.devices.names import device_names
from nvna_cal.files.lab_file import read_details
from nvna_cal.files.tables import read_column_at

RECORD = 'operator = "José Núñez"\n'


@pytest.mark.parametrize(
    "data",
    [RECORD.encode() + b"# 23 \xb0C\n", f"```toml\n{RECORD}```\n".encode()],
    ids=["one byte of another code page", "fence"],
)
def test_a_name_keeps_its_accents(tmp_path, data):
    (tmp_path / "lab.toml").write_bytes(data)
    assert read_details(tmp_path / "lab.toml").operator == "José Núñez"


def test_a_windows_path_in_the_record_holds_no_tab(tmp_path):
    (tmp_path / "lab.toml").write_text(r'notes = "See C:\temp\results"', encoding="utf-8")
    assert read_details(tmp_path / "lab.toml").notes == r"See C:\temp\results"


def test_a_table_may_be_copied_with_its_fence(tmp_path):
    (tmp_path / "comb.csv").write_text("```csv\nfrequency_hz,phase_deg\n1e9,10.5\n```\n", encoding="utf-8")
    assert read_column_at(tmp_path / "comb.csv", ["phase_deg"], np.array([1e9]))[1] == [10.5]


@pytest.mark.parametrize(
    "text, cause",
    [
        ("list.csv", r"\.txt"),
        ("main,AUX", "Windows"),
        ("com1", "Windows"),
        ("AUX.1", "Windows"),
        ("con .2", "Windows"),
        ("absent.lst", "Cannot read"),
    ],
)
def test_what_is_no_device_name_is_refused(text, cause):
    with pytest.raises(nc.InputError, match=cause):
        device_names(text)


WORDS = {
    "cp1252": [
        *("Câble de référence", "Métrologie générale", "référence", "atténuateur", "à 23 °C", "l’été", "“Thru” 2"),
        *("José Núñez", "Prüfgröße", "Größe", "Calibração", "Søren Åkesson", "±1 µm", "ÉTÉ", "cœur", "déjà vu"),
    ],
    "cp1250": ["Łódź", "Laboratorium wzorcujące", "Przełącznik", "Dvořák měření", "żółty kabel", "tłumik"],
    "cp1251": ["Лаборатория", "Иванов И. И.", "кабель 2", "ВНИИМ", "Аттенюатор 20 дБ", "Київ"],
    "cp932": [
        "校正キット",
        "性能",
        "ソ",
        "山田太郎",
        "田中",
        "東京",
        "測定器",
        "日本",
        "ケーブル1",
        "佐藤",
        "減衰器",
        "基準",
    ],
    "cp949": ["교정 실험실", "김철수", "케이블", "감쇠기 20 dB"],
    "gbk": ["校准实验室", "中国计量科学研究院", "张伟", "衰减器", "射频电缆"],
    "cp950": ["校準實驗室", "量測中心", "許功蓋"],
}
IN_CODE_PAGES = [(text, codec) for codec, texts in WORDS.items() for text in texts]


def laboratory(tmp_path, monkeypatch, text, codec, system):
    """What is read from a file in one code page, on a system with another, and how many warnings that gives."""
    monkeypatch.setattr("locale.getencoding", lambda: system)
    (tmp_path / "lab.toml").write_bytes(f'laboratory = "{text}"\r\n'.encode(codec))
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        return read_details(tmp_path / "lab.toml").laboratory, len(said)


@pytest.mark.parametrize(("text", "codec"), IN_CODE_PAGES)
def test_a_foreign_code_page_is_found_and_the_guess_is_told(tmp_path, monkeypatch, text, codec):
    assert laboratory(tmp_path, monkeypatch, text, codec, "UTF-8") == (text, 1)


@pytest.mark.parametrize(("text", "codec"), [*IN_CODE_PAGES, ("Gdańsk", "cp1250"), ("Εργαστήριο", "cp1253")])
def test_the_code_page_of_the_system_is_no_guess(tmp_path, monkeypatch, text, codec):
    assert laboratory(tmp_path, monkeypatch, text, codec, codec) == (text, 0)


@pytest.mark.parametrize(
    ("text", "codec", "system"),
    [*((text, "cp932", "cp1252") for text in WORDS["cp932"]), ("Câble de référence", "cp1252", "cp932")],
)
def test_a_file_from_abroad_is_not_forced_into_the_code_page_of_the_system(tmp_path, monkeypatch, text, codec, system):
    assert laboratory(tmp_path, monkeypatch, text, codec, system) == (text, 1)


def test_a_guess_is_told_only_where_it_decides_something(tmp_path, monkeypatch):
    monkeypatch.setattr("locale.getencoding", lambda: "UTF-8")
    (tmp_path / "lab.toml").write_bytes('# Câble de référence\ntemperature = "23 °C"\n'.encode("cp1252"))
    assert read_details(tmp_path / "lab.toml").temperature == 23
    (tmp_path / "list.txt").write_bytes("référence\r\natténuateur\r\n".encode("cp1252"))
    with pytest.warns(nc.CalibrationWarning, match="référence"):
        assert device_names(str(tmp_path / "list.txt")) == ["référence", "atténuateur"]


@pytest.mark.parametrize(
    ("key", "typed", "meant"),
    [
        ("operator", r"LAB\tom", r"LAB\tom"),
        ("operator", r"LAB\nina", r"LAB\nina"),
        ("operator", r"LAB\\tom", r"LAB\tom"),
        ("operator", r"Jos\u00e9", "José"),
        ("notes", r"certs\new\thru.pdf", r"certs\new\thru.pdf"),
        ("notes", r"see certs\new.pdf", r"see certs\new.pdf"),
        ("notes", r"New cable.\nOld thru.", "New cable.\nOld thru."),
    ],
)
def test_a_backslash_is_read_as_it_was_meant(tmp_path, key, typed, meant):
    (tmp_path / "lab.toml").write_text(f'{key} = "{typed}"', encoding="utf-8")
    assert getattr(read_details(tmp_path / "lab.toml"), key) == meant


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("temperature = 23,1", "23.1"),
        ("notes = " + "[" * 5000, "nested"),
        ("temperature" + ".a" * 1500 + " = 1", "temperature|nested"),
        ("humidity = " + "9" * 5000, "TOML"),
    ],
    ids=["comma", "brackets", "keys", "digits"],
)
def test_a_faulty_record_gets_advice_that_fits(tmp_path, text, advice):
    (tmp_path / "lab.toml").write_text(text, encoding="utf-8")
    with pytest.raises(nc.InputError, match=advice):
        read_details(tmp_path / "lab.toml")


@pytest.mark.parametrize("name", ["list.lst", "list.tsv", "lot.7"])
def test_a_list_of_devices_may_have_any_ending_and_comments(tmp_path, name):
    (tmp_path / name).write_text("# batch 7\na\t\n\n#12\n#13 rev B\n", encoding="utf-8")
    assert device_names(str(tmp_path / name)) == ["a", "#12", "#13 rev B"]


def test_a_device_that_the_locale_cannot_spell_is_refused(monkeypatch):
    monkeypatch.setattr("os.fsencode", lambda name: name.encode("latin-1"))
    with pytest.raises(nc.InputError, match="locale"):
        device_names("фильтр")


def column(tmp_path, text):
    (tmp_path / "table.csv").write_bytes(text.encode("cp1252"))
    return read_column_at(tmp_path / "table.csv", ["phase_deg", "incident_dbm"], np.array([2e9]))[1].tolist()


@pytest.mark.parametrize(
    "head",
    [
        "Power sensor,\n2031-03-01,\n,\nfrequency_hz,incident_dbm",
        "Serial number\n100234\n01.03.2031 14:05\nfrequency_hz,phase_deg",
        "Capteur de référence\nFréquence (Hz),incident_dbm",
        "Frequency (Hz),Incident power (dBm)",
        "Frequency (Hz),Phase (°)",
        "Frequency in Hz,Phase in deg",
        "frequency_hz,incident_dbm\nHz,dBm",
    ],
)
def test_a_table_may_have_titles_and_ordinary_headings(tmp_path, head):
    assert column(tmp_path, f"{head}\n2000000000,-10.9\n") == [-10.9]


@pytest.mark.parametrize("rows_before", [0, 500])
@pytest.mark.parametrize(("heading", "row"), [("remark", "2000000000,-10,9,"), ("remark,by", "2000000000,-10,9,,")])
def test_a_decimal_comma_is_not_taken_for_a_remark(tmp_path, rows_before, heading, row):
    rows = "".join(f"{1_000_000 + each},-10.5,1\n" for each in range(rows_before))
    with pytest.raises(nc.InputError, match=f"line {rows_before + 2}.*decimal comma"):
        column(tmp_path, f"frequency_hz,incident_dbm,{heading}\n{rows}{row}\n")


@pytest.mark.parametrize("rows_before", [0, 500])
@pytest.mark.parametrize("name", ["remark", "Comments", "Notiz"])
def test_a_remark_that_may_be_the_decimals_of_a_number_is_warned_of(tmp_path, rows_before, name):
    rows = "".join(f"{1_000_000 + each},-10.5,1\n" for each in range(rows_before))
    with pytest.warns(nc.CalibrationWarning, match=f"line {rows_before + 2}") as warned:
        column(tmp_path, f"frequency_hz,incident_dbm,{name}\n{rows}2000000000,-10,9\n3000000000,-11,9\n")
    assert len(warned) == 1


@pytest.mark.parametrize(
    "table",
    ["\n2000000000,-10,", ",remark\n2000000000,-10,ok,", ",n,\n2000000000,-10,9,", ",n\n2000000000,-10.0,9,"],
)
def test_a_comma_at_the_end_of_a_row_is_forgiven_where_it_is_harmless(tmp_path, table):
    assert column(tmp_path, f"frequency_hz,incident_dbm{table}\n") == [-10]


@pytest.mark.parametrize("row", ["2\u00a0000\u00a0000\u00a0000;-10,9", "2000000000;－１０．９"])
def test_numbers_may_be_typed_as_in_france_or_japan(tmp_path, row):
    (tmp_path / "table.csv").write_text(f"frequency_hz;phase_deg\n{row}\n", encoding="utf-8")
    assert read_column_at(tmp_path / "table.csv", ["phase_deg"], np.array([2e9]))[1] == [-10.9]


@pytest.mark.parametrize(
    "head", ["Freq (GHz),phase_deg\nHz,deg", "frequency_hz,phase_deg\nHz,rad", "f,phase_deg\nGHz,"]
)
def test_a_row_of_units_may_only_repeat_the_header(tmp_path, head):
    with pytest.raises(nc.InputError, match="line 2"):
        column(tmp_path, f"{head}\n2000000000,-10.9\n")
