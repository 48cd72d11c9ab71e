"""A lot keeps every take, whatever happens to its table."""

import csv
import re
import warnings
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from unittest.mock import Mock

import numpy as np
import pytest

import nvna_cal as nc
from nvna_cal.devices.figures import line_of_figures, nothing_connected
from nvna_cal.devices.lot import CALIBRATION_FAILED
from nvna_cal.findings import CODES
from nvna_cal.run import history
from nvna_cal.sim import Simulator
from tests.devices.test_limits import F, pad, uncertain
from tests.helpers import connect, solved, worst, written


@pytest.fixture
def lot(tmp_path):
    limits = written(tmp_path, "limits.toml", '[[limit]]\nparameter = "S21"\nmin_db = -3.5')
    return nc.Lot(tmp_path / "lot", nc.load_limits(limits))


def rows(lot):
    with lot.table.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def noisy(network, seed):
    noise = np.random.default_rng(seed).normal(0, 1e-3, (*network.s.shape, 2))
    network.s = network.s + noise.view(complex)[..., 0]
    return network


def test_each_device_is_in_its_file_and_in_the_table_at_once(lot):
    assert lot.add("a", pad(-3)).outcome == "pass"
    assert lot.add(" b ", pad(-4)).outcome == "fail"
    assert lot.add("c", uncertain(pad(-3.49), 0.01)).outcome == "too close"
    assert [(row["device"], float(row["S21_min_db"])) for row in rows(lot)] == [("a", -3), ("b", -4), ("c", -3.49)]
    assert worst(nc.read(lot.folder / "b.s2p"), pad(-4)) == 0
    assert (lot.folder / "c.csv").exists()
    assert nc.Lot(lot.folder).tally() == "3 devices: 1 pass, 1 fail, 1 too close"


def test_a_retake_must_be_asked_for_and_loses_nothing(lot):
    lot.add("sn1", uncertain(pad(-5), 0.001))
    with pytest.raises(nc.InputError):
        lot.add("SN1", pad(-4))
    lot.add("SN1", pad(-4), retake=True)
    lot.add("sn1", pad(-3), retake=True)
    takes = lot.entries(replaced=True)
    assert [nc.read(lot.folder / take.file).s_db[0, 1, 0] for take in takes] == pytest.approx([-5, -4, -3])
    assert lot.entries() == takes[2:]
    assert {file.name for file in lot.folder.iterdir()} == {"sn1.s2p", "lot.csv", "retaken"}
    assert (lot.folder / "retaken" / "take1-sn1.csv").exists()


@pytest.mark.parametrize("name", ["=1+1", "'=x", "'a", "-5", "-x", "@a", "a,b;c", "Ω 007", "lot", "a\u00a0b"])
def test_a_name_stays_text(lot, name):
    lot.add(name, pad())
    assert [entry.name for entry in nc.Lot(lot.folder).entries()] == [name]
    assert name == "-5" or not rows(lot)[0]["device"].startswith(("=", "-", "@"))


@pytest.mark.parametrize("name", ["", " ", "../a", "a\\b", "..", "NUL", "a\nb", "x" * 300, 5, "\udcff"])
def test_a_name_that_no_file_can_have_is_refused(lot, name):
    with pytest.raises(nc.InputError):
        lot.add(name, pad())
    assert not list(lot.folder.iterdir())


def test_several_programs_add_to_one_table(lot):
    def work(bench):
        own = nc.Lot(lot.folder)
        for number in range(5):
            own.add(f"{bench}-{number}", pad(-5 * bench - number, 0.01 * (5 * bench + number)))

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(work, range(3)))
    assert len({row["device"] for row in rows(lot)}) == len(rows(lot)) == 15


def test_a_table_that_a_spreadsheet_saved_keeps_its_notes(lot):
    lot.add("a", pad())
    [row] = rows(lot)
    lot.table.write_text(f"{';'.join(row)};note\n{';'.join(row.values())};scratched\n", encoding="utf-16")
    lot.add("b", pad(-4))
    assert [(row["device"], row["note"]) for row in rows(lot)] == [("a", "scratched"), ("b", "")]


def test_a_name_that_rests_on_a_guessed_code_page_gets_a_warning(lot, monkeypatch):
    monkeypatch.setattr("locale.getencoding", lambda: "utf-8")
    lot.table.parent.mkdir(exist_ok=True)
    lot.table.write_bytes("device,outcome,file,note\na,pass,a.s2p,模块\n".encode("gbk"))
    assert "a" in nc.Lot(lot.folder)
    lot.table.write_bytes("device,outcome,file\n模块,pass,模块.s2p\n".encode("gbk"))
    with pytest.warns(nc.CalibrationWarning, match="UTF-8"):
        nc.Lot(lot.folder)


def test_a_row_of_units_or_totals_is_kept_and_is_no_device(lot):
    lot.add("a", pad())
    headings, row = lot.table.read_text(encoding="utf-8-sig").splitlines()
    lot.table.write_text(f"{headings}\n{',' * 10}dB,dB\n{row}\nTotal,,1 pass\n", encoding="utf-8")
    assert (lot.tally(), "Total" in lot) == ("1 device: 1 pass", False)
    lot.add("Total", pad(-4))
    assert [(row["device"], row["replaced"]) for row in rows(lot)] == [("", ""), ("a", ""), *[("Total", "")] * 2]
    assert [entry.name for entry in lot.entries(replaced=True)] == ["a", "Total"]


def test_a_remark_is_in_the_table_of_the_uncertainty_too(lot):
    lot.add("a", uncertain(pad(), 0.001))
    with pytest.warns(nc.CalibrationWarning):
        lot.add("b", uncertain(pad(), 0.001))
    assert all("device a again" in (lot.folder / name).read_text(encoding="utf-8") for name in ("b.s2p", "b.csv"))


@pytest.mark.parametrize("name, saved", [("007", "7"), ("4006381333931", "4.00638E+12"), ("1-2", "02-Jan")])
def test_a_name_that_a_spreadsheet_took_for_a_number_comes_back(lot, name, saved):
    lot.add(name, pad(-4))
    lot.table.write_bytes(lot.table.read_bytes().replace(f"\n{name},".encode(), f"\n{saved},".encode()))
    lot.add(name, pad(), retake=True)
    assert [(row["device"], row["replaced"]) for row in rows(lot)] == [(name, "yes"), (name, "")]


def test_a_pass_by_other_limits_is_not_counted_as_one(lot, tmp_path):
    lot.add("a", pad())
    tight = nc.load_limits(written(tmp_path, "limits.toml", '[[limit]]\nparameter = "S21"\nmin_db = -1'))
    assert "pass" not in nc.Lot(lot.folder, tight).tally()


def test_a_table_that_cannot_be_saved_is_left_alone_and_catches_up(lot):
    lot.add("a", pad())
    whole = lot.table.read_bytes()
    lot.table.write_text("something else")
    with pytest.warns(nc.CalibrationWarning, match="saved as"):
        lot.add("b", pad(-4))
    assert (lot.table.read_text(), lot.is_saved, len(lot.read("b"))) == ("something else", False, len(F))
    with pytest.raises(nc.InputError):
        nc.Lot(lot.folder)
    lot.table.write_bytes(whole)
    lot.add("c", pad(-5))
    assert [row["device"] for row in rows(lot)] == ["a", "b", "c"]


def test_bare_ports_are_remarked_on_but_a_filter_and_a_short_are_not(lot):
    bare = pad(-80, 0.98)
    with pytest.warns(nc.CalibrationWarning):
        assert "[nothing-connected]" in lot.add("a", bare).warnings
    assert "[nothing-connected]" in lot.read("a").comments
    assert nothing_connected(bare.s11)
    assert not nothing_connected(pad(-80, -0.98).s11)
    bare.s[10] = pad().s[10]
    assert not nothing_connected(bare)


def test_the_last_device_is_told_from_one_that_is_much_like_it(lot):
    lot.add("a", noisy(pad(), 1))
    with pytest.warns(nc.CalibrationWarning):
        assert "[same-device]" in nc.Lot(lot.folder).add("b", noisy(pad(), 2)).warnings
    assert not lot.add("c", noisy(pad(-3.08), 3)).warnings
    assert not lot.add("c", noisy(pad(-3.08), 4), retake=True).warnings


def test_a_device_gets_no_warning_from_the_file_of_the_one_before(lot):
    one_way = pad(-3)
    one_way.s[:, :, 1] = 0
    lot.add("a", one_way)
    with warnings.catch_warnings(action="error"):
        assert not nc.Lot(lot.folder).add("b", pad(-2)).warnings


def test_the_line_of_figures():
    assert line_of_figures(pad()).startswith("S21 -3.00 to -3.00 dB, S12 -3.00 to -3.00 dB, S11 up to -14.0 dB")


def test_the_report_holds_the_lot_and_explains_its_codes(lot, kit, tmp_path, blank_plots):
    bench, cal = solved(kit, F)
    lot.add("a&b'", cal.correct(bench.waves(pad(-4).s)))
    with pytest.warns(nc.CalibrationWarning):
        lot.add("foreign", pad(-80, 0.98))
    report = nc.write_report(cal, tmp_path / "r.html", number="R<7>", approver="Ann", lot=lot.folder)
    html = report.read_text(encoding="utf-8")
    assert all(text in html for text in ("a&amp;b&#x27;", "R&lt;7&gt;", "Ann", "2 devices: 2 fail"))
    assert html.count("corrected by another calibration") == 1
    linked = set(re.findall('href="#code-(.*?)"', html))
    assert "nothing-connected" in linked and linked == set(re.findall('id="code-(.*?)"', html))
    for path, options in [(report, {}), (lot.table, {"overwrite": True}), (tmp_path / "s.html", {"lot": tmp_path})]:
        with pytest.raises(nc.InputError):
            nc.write_report(cal, path, **options)
    assert report.read_text(encoding="utf-8") == html


def test_a_code_is_explained_and_a_near_miss_is_helped():
    assert nc.explain("[Same_Standard]") == ("same-standard", *CODES["same-standard"][1:3])
    for miss, meant in [("nosy", "noisy"), ("uncovered", "limit-uncovered")]:
        with pytest.raises(nc.InputError, match=meant):
            nc.explain(miss)


def test_a_lot_stays_in_its_folder_when_the_script_moves(tmp_path, monkeypatch):
    (tmp_path / "other" / "lot").mkdir(parents=True)
    monkeypatch.chdir(tmp_path)
    lot = nc.Lot("lot")
    lot.add("a", pad())
    monkeypatch.chdir("other")
    lot.add("b", pad(-4))
    assert [entry.name for entry in nc.Lot(tmp_path / "lot").entries()] == ["a", "b"]


@pytest.mark.parametrize(("name", "has_limits"), [("a", True), ("a", False), ("A", True)])
def test_a_pass_does_not_speak_for_a_later_take_that_the_table_missed(lot, name, has_limits):
    def taken(db, second):
        device = pad(db)
        device.comments = f"Measured: 2030-01-02 03:04:0{second} UTC"
        return device

    lot.add("a", taken(-3, 0))
    in_the_spreadsheet = lot.table.read_bytes()
    assert lot.tally() == "1 device: 1 pass"
    nc.Lot(lot.folder, lot.limits if has_limits else None).add(name, taken(-9, 0 if has_limits else 1), retake=True)
    lot.table.write_bytes(in_the_spreadsheet)
    assert ([entry.outcome for entry in lot.entries()], lot.tally()) == (["too close"], "1 device: 1 too close")


def test_a_cable_that_is_laid_back_does_not_clear_what_was_measured_before(lot, kit, monkeypatch):
    def at_next_minute():
        clock.now.return_value += timedelta(minutes=1)

    def take(name, decibels):
        at_next_minute()
        sim.connect(pad(decibels), 1, 2)
        assert lot.add(name, cal.correct(nc.acquire(vna, cal))).outcome == "pass"

    def holds():
        at_next_minute()
        sim.connect("nothing", 1)
        sim.connect("nothing", 2)
        return nc.check(vna, cal).passed

    clock = Mock(now=Mock(return_value=history.now()))
    monkeypatch.setattr(history, "datetime", clock)
    file = lot.folder.parent / "cal.nvcal"
    with Simulator() as sim, connect(sim) as vna:
        nc.calibrate(vna, nc.load_kit("85056A"), sweep=nc.Sweep(1e9, 3e9, 21, 1e3, -10), path=file)
        cal = nc.load(file)
        take("checked", -1)
        assert holds()
        sim.move_cable(1, 1e-11)
        take("moved", -2)
        assert not holds()
        sim.move_cable(1, 0)
        assert holds()
        take("after", -3)
    assert nc.load(file).ok
    for in_use in (nc.load(file), solved(kit, F)[1]):
        assert {entry.name: why for entry, why in lot.doubts(in_use).items()} == {"moved": CALIBRATION_FAILED}
