"""Kits that are read from an analyser. The truth is a recorded reply's known meaning, a built-in kit or the bench."""

import json
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

import nvna_cal as nc
from nvna_cal.bench.installed_kits import kit_names
from nvna_cal.cli import guided_run
from nvna_cal.report.terminal import Screen
from nvna_cal.sim import Simulator
from nvna_cal.sim.kits import KITS, SimulatedStandard
from nvna_drivers.rohde_schwarz.kits import Connector, Declined, parse_entry, parse_standard
from tests.drivers.helpers import BOTH_VENDORS, measures_the_device, refuse
from tests.helpers import SWEEP, codes, connect, set_up_of, worst

COAX = Connector("3.5 mm", True, 50.0)
ON_RS = pytest.mark.parametrize("sim", ["znb"], indirect=True)
ON_KEYSIGHT = pytest.mark.parametrize("sim", ["pnax"], indirect=True)
# Replies of a real ZNB.
OPEN = "'3.5 mm','ZV-Z132','','',0,15000000000,0.00850990871279,0,50,44.5,0.15,-0.008,0.00036,0,0,0,0"
SHORT = "'3.5 mm','Maury 8050','','',0,34000000000,0.00500203716173,0.00379999603342,50,0,0,0,0,0,0,0,0"
ADAPTER = "'3.5 mm','85052D','','',0,26500000000,0.0284053353955,0.0206569998845,50"
THRU_IN_DELAY_MODE = "'Conn','Kit','Label','WideBand P12',0,20000000000,0.0253780311546,0.0145658557862,50,1,2"
TABLE = "'3.5 mm','3.5 mm Non Ideal Kit','','',300000,8000000000,0,0,50,0,0,0,0,0,0,0,0"


def parsed(entry, reply, connector=COAX):
    return parse_standard(parse_entry(entry, connector), reply, connector)


def at_10_ghz(standard):
    return standard.response(np.array([10e9]), 50.0)[0, 0, 0]


@pytest.mark.parametrize(
    ("entry", "reply", "size", "degrees", "high"),
    [("MOP", OPEN, 1, 139.330, 15e9), ("MSH", SHORT, 0.998049, 59.756, 34e9)],
)
def test_recorded_reflects_have_their_known_reflection(entry, reply, size, degrees, high):
    standard = parsed(entry, reply)
    assert abs(at_10_ghz(standard)) == pytest.approx(size, abs=1e-6)
    assert np.angle(at_10_ghz(standard), deg=True) == pytest.approx(degrees, abs=1e-3)
    assert (standard.genders, standard.band) == (("male",), (0, high))


@pytest.mark.parametrize(
    ("entry", "reply", "ps", "loss", "use"),
    [
        ("MMTH", ADAPTER, 94.750, 2.510, (("male", "male"), (), "")),
        ("MMTH(P1P2)", THRU_IN_DELAY_MODE, 84.652, 1.981, ((), (1, 2), "WideBand P12")),
    ],
)
def test_recorded_thrus_have_the_figures_of_their_kit_files(entry, reply, ps, loss, use):
    thru = parsed(entry, reply)
    assert (thru.definition.delay * 1e12, thru.definition.loss / 1e9) == pytest.approx((ps, loss), rel=1e-5)
    assert (thru.genders, thru.ports, thru.label) == use


@pytest.mark.parametrize(
    ("entry", "header", "name", "genders"),
    [
        ("MMMT", "MMTC", "load", ("male",)),
        ("FMMT", "FMTC", "load", ("female",)),
        ("MFTH", "MFTH", "thru", ("male", "female")),
        ("FOSHORT2", "FOSHORT2", "offset_short2", ("female",)),
        ("MSH(P12)", "MSH", "short", ()),
    ],
)
def test_entries_of_a_kits_list(entry, header, name, genders):
    found = parse_entry(entry, COAX)
    assert (found.header, found.name, found.genders) == (header, name, genders)
    assert parse_entry(entry, COAX._replace(is_gendered=False)).genders == ()


def test_a_match_has_its_capacitance_across_its_resistance_and_inductance():
    load = parsed("MMMT(P2)", "'c','k','','',0,1E+012,0,0,50,20,0,0,0,100,0,0,0,51,2")
    omega = 2 * np.pi * 10e9
    impedance = 1 / (1j * omega * 20e-15 + 1 / (51 + 1j * omega * 100e-12))
    assert at_10_ghz(load) == pytest.approx((impedance - 50) / (impedance + 50))
    assert (load.ports, load.high) == ((2,), np.inf)


def test_a_match_that_is_modelled_as_one_ignores_its_coefficients():
    assert at_10_ghz(parsed("MMMT", "'c','k','','',0,1E+012,0,0,50,20,1,0,0,100,0,0,0,MATC")) == 0


def test_the_recorded_sliding_load_has_its_band():
    slide = parsed("MSM", "'3.5 mm','85052B','','3.5 mm male sliding load',2990000000,26500000000")
    assert (slide.definition.kind, slide.band) == ("sliding_load", (2.99e9, 26.5e9))


@ON_RS
def test_a_fixed_match_serves_only_below_the_sliding_one(sim, vna):
    slide = SimulatedStandard("sliding load", "F", lowest=3e9)
    sim.instrument.kits = [replace(KITS[0], standards=(*KITS[0].standards, slide))]
    loads = {each.genders: each.high for each in nc.pull_kit(vna, "85052D").standards if each.name == "load"}
    assert loads == {("female",): 3e9, ("male",): 26.5e9}


def test_a_waveguide_offset_disperses():
    short = parsed("MOSHORT1", "'c','k','','',0,1E+012,0.01,0,50" + ",0" * 8, Connector("WR90", False, 50.0, 6.557e9))
    assert at_10_ghz(short) == pytest.approx(-np.exp(-4j * np.pi * 0.01 * np.sqrt(10e9**2 - 6.557e9**2) / 299792458))


@pytest.mark.parametrize(
    ("entry", "reply", "error"),
    [
        ("MREF", OPEN, Declined),
        ("MMLINE1", ADAPTER, Declined),
        ("MMMT", OPEN, Declined),
        ("MMMT", TABLE + ",SHORT", Declined),
        ("MOP", OPEN[:-2], ValueError),
        ("MOP", OPEN.replace("44.5", "nan"), ValueError),
        ("MOP(P1)", OPEN, ValueError),
        ("MMTH(P1P3)", THRU_IN_DELAY_MODE, ValueError),
        ("MMTH", THRU_IN_DELAY_MODE, ValueError),
    ],
)
def test_what_has_no_model_or_is_damaged_is_never_guessed(entry, reply, error):
    with pytest.raises(error):
        parsed(entry, reply)


@pytest.mark.parametrize("sim", ["pnax", "znb", "znl", "zva"], indirect=True)
def test_a_kit_reads_as_its_built_in_copy_and_nothing_changes(sim, vna):
    before = set_up_of(sim)
    sim.instrument.executed.clear()
    frequency = np.array([1e9, 8e9])
    for name, kinds in (("85052d", ("open", "short", "load")), ("85032F", ("open", "load"))):
        kit, known = nc.pull_kit(vna, name), nc.load_kit(name)
        for kind, gender in [(kind, (gender,)) for kind in kinds for gender in ("male", "female")]:
            (ours,) = [each for each in kit.standards if (each.name, each.genders) == (kind, gender)]
            (theirs,) = [each for each in known.standards if each.name == kind and each.genders in ((), gender)]
            assert worst(ours.response(frequency, 50), theirs.response(frequency, 50)) < 1e-10
            assert ours.band == theirs.band
        assert vna.identity in kit.source
    assert set_up_of(sim) == before
    if sim.instrument.signed:
        assert not sim.instrument.files
    else:
        assert all("?" in command for command in sim.instrument.executed)


@ON_RS
def test_a_load_that_is_a_table_is_doubted_through_toml_and_a_stored_calibration(sim, cli):
    assert "300 kHz" in " ".join(cli("kits -o kit.toml --from", sim.address, "Measured loads").out.split())
    cli("calibrate --kit kit.toml --ports 1 --stop 2GHz --points 5 --yes -o first.nvcal", sim.address)
    cli("solve first.nvcal -o again.nvcal")
    cal = nc.load("again.nvcal")
    assert "kit-implausible" in codes(cal, "warning")
    assert sim.instrument.identity in cal.run.kits.kits[1].source


@ON_RS
@pytest.mark.parametrize("name", ["Measured kit", "3.5 mm Non Ideal Kit"])
def test_an_open_or_short_that_is_a_table_is_not_used(sim, vna, name):
    sim.instrument.kits[-1] = replace(KITS[-1], name=name)
    kit = nc.pull_kit(vna, name)
    assert {standard.name for standard in kit.standards} == {"load"}
    assert len(kit.declined) == 4
    with pytest.raises(nc.InputError, match="table"):
        nc.calibrate(vna, kit, sweep=SWEEP)


@pytest.mark.parametrize("sim", ["znb", "zva"], indirect=True)
def test_the_ideal_kit_is_whole_but_doubted(vna):
    kit = nc.pull_kit(vna, "3.5 mm Ideal Kit")
    assert (len(kit.standards), kit.declined, len(kit.doubts)) == (7, (), 2)


@ON_RS
def test_an_absurd_delay_is_doubted_and_a_bound_standard_keeps_its_port(sim, vna):
    sim.instrument.kits = [replace(KITS[0], standards=(SimulatedStandard("short", "F", 30.69, ports=(2,)),))]
    kit = nc.pull_kit(vna, "85052D")
    assert [(each.genders, each.ports) for each in kit.standards] == [((), (2,))]
    assert len(kit.doubts) == 1


@ON_RS
def test_kits_that_share_a_name_need_their_label(sim, vna):
    sim.instrument.kits = [KITS[0], replace(KITS[0], label="MY1, lab", highest=20e9), KITS[3]]
    assert kit_names(vna) == ["85052D (no label)", "85052D (MY1, lab)", "Measured loads"]
    with pytest.raises(nc.InputError, match="several"):
        nc.pull_kit(vna, "85052D")
    kit = nc.pull_kit(vna, "85052d (my1, lab)")
    assert (kit.serial, kit.standards[0].high) == ("MY1, lab", 20e9)


@BOTH_VENDORS
def test_names_stay_text(sim, vna):
    name = "Bob's \"kit\"';*RST;'"
    sim.instrument.kits = [replace(KITS[0], name=name)]
    assert nc.pull_kit(vna, name).name == name
    for absent in ("x';*RST;'", "a\n*RST", ""):
        with pytest.raises(nc.InputError, match="no kit"):
            nc.pull_kit(vna, absent)
    assert "*RST" not in sim.instrument.executed


@ON_KEYSIGHT
@pytest.mark.parametrize("obstacle", ["drive access", "old format", "EXP", "TRAN?"])
def test_a_blocked_export_leaves_no_file_and_says_what_to_do(sim, vna, monkeypatch, obstacle):
    sim.instrument.remote_drive_access = obstacle != "drive access"
    if obstacle == "old format":
        sim.instrument.capabilities = replace(sim.instrument.capabilities, firmware="A.09.90")
    refuse(sim, monkeypatch, obstacle)
    with pytest.raises(nc.InstrumentError, match="by hand"):
        nc.pull_kit(vna, "85052D")
    assert not sim.instrument.files


def test_a_driver_that_cannot_read_kits_is_declined_by_name():
    with Simulator("librevna") as sim, connect(sim) as vna:
        assert kit_names(vna) == []
        with pytest.raises(nc.InputError, match="LibreVNA"):
            nc.pull_kit(vna, "85052D")


@BOTH_VENDORS
def test_a_run_with_the_analysers_kit_is_right_and_says_where_that_came_from(sim, cli):
    assert "85056A" in cli("kits --from", sim.address).out.splitlines()
    cli("calibrate --kit 1=analyser:85056A --kit 2=85056A --stop 2GHz --points 11 --yes -o a.nvcal", sim.address)
    cal = nc.load("a.nvcal")
    with connect(sim) as vna:
        assert measures_the_device(sim, vna, cal)
    source = cal.run.kits.kits[1].source
    assert sim.instrument.identity in source
    assert source in json.loads(cli("show a.nvcal --json").out)["kit_sources"]
    assert "Read from the analyser" in cli("show a.nvcal").out


@ON_KEYSIGHT
def test_the_prompt_lists_the_kits_and_asks_again_after_a_blocked_export(sim, vna, monkeypatch, capsys):
    answers = iter(["analyser:", "analyser:85052D", "85052D"])
    monkeypatch.setattr(guided_run, "is_simulated", lambda analyser: False)
    monkeypatch.setattr(guided_run, "ask", lambda screen, question: next(answers))
    sim.instrument.remote_drive_access = False
    assert guided_run._kit(vna, False, Screen()).name == "85052D"
    assert "'85032F'" in capsys.readouterr().out


@BOTH_VENDORS
def test_a_run_with_the_analysers_kit_goes_on_another_day(sim, cli, monkeypatch):
    run = f"calibrate {sim.address} --kit analyser:85056A --yes"
    cli(run, "--stop", "2GHz", "--points", "5", "-o", "a.nvcal")
    monkeypatch.setattr("nvna_cal.bench.installed_kits.now", lambda: datetime(2040, 1, 1))
    cli(run, "--reuse", "a.nvcal", "--redo", "2", "-o", "b.nvcal")
    assert codes(nc.load("b.nvcal"), "warning") == codes(nc.load("a.nvcal"), "warning")


def test_slips_on_the_command_line(cli):
    cli("kits --from sim:znb -o kit.toml", code=2)
    Path("raw").mkdir()
    assert "kits --from" in cli("solve raw --kit analyser:85052D -o a.nvcal", code=1).err
    assert not Path("kit.toml").exists()
