"""Folders as people name them. The benches are synthetic, so each corrected device is known."""

import re
from pathlib import Path

import numpy as np
import pytest
from _synthetic import Bench, line, network, two_port

import nvna_cal as nc
from tests.helpers import worst

F = np.linspace(1e9, 3e9, 21)
IDEAL = {"short": -1, "open": 1, "load": 0}
ONE_PORT = 0.3 + 0.4j
DEVICE = line(F, 150e-12, 3, (0.3, 0.2))
BENCH = Bench(F)
SOL = "solve . --kit ideal --method sol -o c.nvcal"


def raw_reflection(gamma, port=1):
    return BENCH.raw(np.full((len(F), 1, 1), gamma, dtype=complex), [port])


def raw_on_both(gamma):
    return BENCH.raw(two_port(np.full(len(F), gamma), 0, 0, gamma))


def save_reflects(pattern, ports=(1,), comments=(), skip=()):
    """The pattern may use {name}, {Name}, {NAME} and {port}."""
    for port in ports:
        for name, gamma in IDEAL.items():
            path = pattern.format(name=name, Name=name.title(), NAME=name.upper(), port=port)
            measurement = raw_on_both(gamma) if path.endswith(".s2p") else raw_reflection(gamma, port)
            if name not in skip:
                nc.write(measurement, path, comments=comments, overwrite=True)


def save_thru(thru="thru.s2p", forward="switch_forward.s1p", reverse="switch_reverse.s1p"):
    nc.write(BENCH.raw(line(F, 80e-12)), thru)
    for path, term in zip((forward, reverse), BENCH.switch_terms(), strict=True):
        nc.write(term, path)


def corrects_one_port(port=1):
    return worst(nc.load("c.nvcal").correct(raw_reflection(ONE_PORT, port), port), ONE_PORT) < 1e-12


def corrects_two_port():
    return worst(nc.load("c.nvcal").correct(BENCH.raw(DEVICE)), DEVICE) < 1e-12


def taken_for(outcome, purpose):
    return next(text for text in outcome.out.splitlines() if text.startswith(purpose)).removeprefix(purpose).strip()


@pytest.mark.parametrize(
    ("pattern", "ports"),
    [
        ("P{port}_{name}.s1p", (1, 2)),
        ("SW{port}_{NAME}.s1p", (1, 2)),
        ("{Name}{port}.s1p", (1, 2)),
        ("{Name}{port}.s2p", (2,)),
        ("{Name} Port {port}.s1p", (1, 2)),
        ("cal-{name}-S{port}{port}.s1p", (1, 2)),
        ("board7_{NAME}.s1p", (1,)),
        ("cal_{name}_raw.s1p", (1,)),
        ("{name}-run.s1p", (1,)),
        ("{name}cal.s1p", (1,)),
        ("switch_{name}.s1p", (1,)),
        ("{Name}_2Port_raw.s2p", (1, 2)),
        ("{name} 2-port.s2p", (1, 2)),
        ("2026-01-05 {name}.s1p", (1,)),
    ],
)
def test_names_as_people_give_them(cli, pattern, ports):
    save_reflects(pattern, ports)
    outcome = cli(SOL)
    assert nc.load("c.nvcal").ports == ports
    assert all(corrects_one_port(port) for port in ports)
    expected = pattern.format(name="open", Name="Open", NAME="OPEN", port=ports[-1])
    assert taken_for(outcome, f"open on port {ports[-1]}") == expected


@pytest.mark.parametrize("numbers", [("01", "02"), ("_001", "_012"), tuple(range(1, 12)), (0, 1), ("", "_01")])
def test_numbers_that_count_sweeps_are_no_ports(cli, numbers):
    for number in numbers:
        save_reflects(f"{{Name}}{number}.s1p")
    cli(SOL)
    assert {key: len(each.sweeps) for key, each in nc.load("c.nvcal").run.reflects.items()} == {
        (1, name): len(numbers) for name in IDEAL
    }


@pytest.mark.parametrize(
    "names",
    [
        ("Thru12.s2p", "forward switch term.s1p", "reverse switch term.s1p"),
        ("P12_THROUGH.s2p", "gamma_f.s1p", "gamma_r.s1p"),
        ("thru_adapter.s2p", "FWST_board.s1p", "RWST_board.s1p"),
        ("thru_01.s2p", "switch_p2.s1p", "switch_p1.s1p"),
    ],
)
def test_names_of_thrus_and_switch_terms(cli, names):
    save_reflects("{Name}{port}.s1p", (1, 2))
    save_thru(*names)
    assert taken_for(cli("solve . --kit ideal -o c.nvcal"), "thru 1-2") == names[0]
    assert corrects_two_port()


def test_a_thru_with_the_reflects_number_is_a_sweep_and_no_pair_of_ports(cli):
    save_reflects("{name}_13.s2p")
    save_thru("thru_13.s2p")
    cli("solve . --kit ideal -o c.nvcal")
    assert corrects_two_port()


def test_a_device_is_not_taken_for_the_switch_terms(cli):
    save_reflects("{name}.s2p")
    nc.write(BENCH.raw(line(F, 80e-12)), "thru.s2p")
    nc.write(BENCH.raw(DEVICE), "rf_switch.s2p")
    assert "has no switch terms" in cli("solve . --kit ideal -o c.nvcal", code=1).err
    forward, reverse = (term.s[:, 0, 0] for term in BENCH.switch_terms())
    nc.write(network(F, two_port(0, reverse, forward, 0)), "VNA_switch_term.s2p")
    cli("solve . --kit ideal -o c.nvcal")
    assert corrects_two_port()


def test_an_exact_name_wins_and_the_others_are_listed(cli):
    save_reflects("{name}.s1p")
    near_misses = ["ExternalOpen01.s1p", "Network_Open_P2.s1p", "mismatch.s1p", "opencal.s1p"]
    for name in (*near_misses, "open_ideal.s1p"):
        nc.write(raw_reflection(0.5), name)
    Path("open.csv").write_text("not a measurement")
    assert taken_for(cli(SOL), "not used") == ", ".join(near_misses)
    assert corrects_one_port()


@pytest.mark.parametrize("other", ["open2.s1p", "open_p1_2.s1p", "load75.s1p", "Short1.s2p", "thru2.s2p"])
def test_a_number_beside_the_plain_name_is_another_thing(cli, other):
    save_reflects("{name}_p{port}.s1p" if "_p1" in other else "{name}.s2p", (1, 2))
    save_thru()
    nc.write(raw_on_both(0.5) if other.endswith(".s2p") else raw_reflection(0.5), other)
    assert taken_for(cli("solve . --kit ideal -o c.nvcal"), "not used") == other
    assert corrects_two_port()


def test_thrus_with_one_digit_are_not_averaged(cli):
    save_reflects("{name}.s2p")
    save_thru("thru1.s2p")
    nc.write(BENCH.raw(DEVICE), "thru2.s2p")
    assert "thru1.s2p and thru2.s2p in . could both be thru" in cli("solve . --kit ideal -o c.nvcal", code=1).err


def test_a_subfolder_called_witness_may_hold_other_things(cli):
    save_reflects("{name}.s1p")
    Path("witness").mkdir()
    nc.write(raw_reflection(0.5), "witness/sample.s1p")
    cli(SOL)
    assert corrects_one_port()


def test_a_raw_twin_of_an_exact_name_is_pointed_out(cli):
    save_reflects("{name}.s1p")
    nc.write(raw_reflection(1), "open_raw.s1p")
    assert "open.s1p was taken, and not open_raw.s1p" in cli(SOL).err
    cli("solve c.nvcal -o d.nvcal")
    assert [each.code for each in nc.load("d.nvcal").findings if "open_raw.s1p" in each.message] == ["file-assumed"]


def test_no_choice_is_made_between_two_other_names(cli):
    save_reflects("{Name}_2Port_raw.s2p")
    nc.write(raw_on_both(0.5), "Open_2Port.s2p")
    error = cli(SOL, code=1).err
    assert "Open_2Port.s2p and Open_2Port_raw.s2p in . could both be open_p1" in error
    assert "--file open_p1=PATH" in error
    cli(SOL, "--file", "open=Open_2Port_raw.s2p")
    assert corrects_one_port(2)


@pytest.mark.parametrize(
    ("extra", "skip", "expected"),
    [
        ("match_p1.s1p", (), "load_p1.s1p and match_p1.s1p in . could both be load_p1"),
        ("P1_open.s1p", (), "could both be open_p1"),
        (
            "mismatch_p1.s1p",
            ("load",),
            "no load for port 1. Named unlike the other standards, and so not taken: mismatch",
        ),
        ("short_cable_p1.s1p", ("short",), "no short for port 1"),
        ("open_ideal_p1.s1p", ("open",), "no open for port 1"),
    ],
)
def test_a_doubtful_file_is_never_taken(cli, extra, skip, expected):
    save_reflects("{name}_p{port}.s1p", skip=skip)
    nc.write(raw_reflection(0.5), extra)
    assert expected in cli(SOL, code=1).err


def test_standards_of_two_sessions_are_not_mixed(cli):
    save_reflects("monday_{name}.s1p", skip=["load"])
    nc.write(raw_reflection(0), "load.s1p")
    assert "are not named alike" in cli(SOL, code=1).err


def test_a_one_port_file_does_not_serve_two_ports(cli):
    save_reflects("{name}_p{port}.s1p", (1, 2), skip=["load"])
    nc.write(raw_reflection(0), "load.s1p")
    assert "load.s1p holds one port" in cli(SOL, code=1).err


def test_a_port_that_is_empty_in_every_file_is_no_port(cli):
    for name, gamma in (*IDEAL.items(), ("device", ONE_PORT)):
        nc.write(network(F, two_port(raw_reflection(gamma).s[:, 0, 0], 0, 1e-5, 0)), f"{name}.s2p")
    assert cli("solve . --kit ideal -o c.nvcal").err == ""
    cli("apply c.nvcal device.s2p -o out.s1p")
    assert worst(nc.read("out.s1p"), ONE_PORT) < 1e-12
    assert "Port 2 is empty in short.s2p" in cli(SOL, "--ports", "1,2", "--overwrite", code=1).err


def test_exports_are_found_and_their_ports_followed(cli):
    for name, gamma in IDEAL.items():
        values = raw_reflection(gamma, 2).s[:, 0, 0]
        header = "freq[Hz];re:Trc1_S22;im:Trc1_S22"
        np.savetxt(f"{name}.csv", np.column_stack([F, values.real, values.imag]), delimiter=";", header=header)
    cli(SOL)
    assert nc.load("c.nvcal").ports == (2,)
    assert corrects_one_port(2)


def test_a_header_that_names_another_port_is_pointed_out(cli):
    save_reflects("{name}_p{port}.s1p", (1, 2))
    nc.write(raw_reflection(1, 2), "open_p1.s1p", comments=["S1P File: Measurement: S22:"], overwrite=True)
    with pytest.warns(nc.CalibrationWarning, match="taken for port 1, but its header names port 2"):
        nc.sol(nc.load_kit("ideal"), {p: {name: nc.read(f"{name}_p{p}.s1p") for name in IDEAL} for p in (1, 2)})


KIT = """name = "mine"
units = "keysight"
[[standard]]
type = "short"
[[standard]]
type = "open"
[[standard]]
type = "load"
label = "Lowband load"
max_frequency = "2 GHz"
[[standard]]
type = "load"
name = "load2"
label = "Broadband load"
"""


@pytest.mark.parametrize(
    ("pattern", "load"),
    [
        ("{name}.s1p", "load.s1p"),
        ("{name}.s1p", "load2.s1p"),
        ("{name}.s1p", "Broadband_Load.s1p"),
        ("{Name}1.s1p", "Load1.s1p"),
    ],
)
def test_a_load_goes_by_the_kits_own_label_or_by_its_band(cli, pattern, load):
    Path("mine.toml").write_text(KIT)
    save_reflects(pattern, skip=["load"])
    nc.write(raw_reflection(0), load)
    cli("solve . --kit mine.toml -o c.nvcal")
    assert nc.load("c.nvcal").run.standards == {1: ("short", "open", "load2")}
    assert corrects_one_port()


def test_a_digit_is_a_port_even_if_the_kit_has_a_second_load(cli):
    Path("mine.toml").write_text(KIT)
    save_reflects("{Name}{port}.s1p", (1, 2))
    cli("solve . --kit mine.toml --method sol -o c.nvcal")
    assert corrects_one_port(1)
    assert corrects_one_port(2)


def test_a_digit_is_a_port_with_a_kit_that_has_standards_for_each_port(cli):
    standards = [f'[[standard]]\ntype = "{name}"\nport = {port}\n' for name in IDEAL for port in (1, 2)]
    Path("mine.toml").write_text('name = "mine"\nunits = "keysight"\n' + "".join(standards))
    save_reflects("{Name}{port}.s1p", (1, 2))
    cli("solve . --kit mine.toml --method sol -o c.nvcal")
    assert corrects_one_port(2)


@pytest.mark.parametrize(("name", "option"), [("empty.s2p", ""), ("nothing.s2p", "--file empty=nothing.s2p")])
def test_the_empty_ports_are_kept_with_the_readings(cli, name, option):
    save_reflects("{name}.s2p")
    nc.write(raw_on_both(0.99), name)
    assert taken_for(cli(f"{SOL} {option}"), "empty port 2") == name
    assert worst(nc.load("c.nvcal").run.readings.empty[2].mean.s(), raw_reflection(0.99, 2)) < 1e-12
    cli("solve c.nvcal --ports 2 -o part.nvcal")
    assert list(nc.load("part.nvcal").run.readings.empty) == [2]


def test_the_solvers_take_the_empty_ports():
    kit = nc.load_kit("ideal")
    reflects, thru = BENCH.reflects(kit), BENCH.waves(line(F, 0))
    for given in (raw_on_both(0.99), {2: [raw_reflection(0.99, 2)] * 2}):
        for cal in (
            nc.sol(kit, reflects, empty_ports=given),
            nc.solr(kit, reflects, thru, empty_ports=given),
            nc.solt(kit, reflects, thru, empty_ports=given),
        ):
            assert worst(cal.run.readings.empty[2].mean.s(), raw_reflection(0.99, 2)) < 1e-12
    for wrong, expected in (
        (raw_reflection(1), "does not hold every port"),
        ({3: raw_reflection(1)}, "port 3"),
        ("empty.s2p", "must be Waves"),
        (raw_on_both(1)[1:], "grids differ"),
    ):
        with pytest.raises(nc.InputError, match=expected):
            nc.sol(kit, reflects, empty_ports=wrong)


CORRECTION_ON = ["Correction: S11(Full 1 Port(1))"]


@pytest.mark.parametrize(
    ("standards", "device", "expected"),
    [
        ([], CORRECTION_ON, "already corrected (Correction: S11(Full 1 Port(1)))"),
        (CORRECTION_ON, [], "this measurement does not say so"),
        (CORRECTION_ON, ["Correction: S11(C  1-Port  )"], None),
    ],
)
def test_a_device_and_its_standards_must_state_the_same_correction(cli, standards, device, expected):
    save_reflects("{name}.s1p", comments=standards)
    nc.write(raw_reflection(ONE_PORT), "device.s1p", comments=device)
    assert cli(SOL).err == ""
    warning = cli("apply c.nvcal device.s1p -o out.s1p").err
    assert expected in warning if expected else warning == ""


def test_standards_that_differ_in_their_correction(cli):
    save_reflects("{name}.s1p", skip=["load"])
    nc.write(raw_reflection(0), "load.s1p", comments=CORRECTION_ON)
    assert "the load on port 1 was saved with the analyser's correction on" in cli(SOL).err


def test_files_that_were_named_outright_are_not_listed_as_unused(cli):
    save_reflects("{name}.s1p")
    named = " ".join(f"--file {name}_p{port}={name}.s1p" for name in IDEAL for port in (1, 2))
    assert "not used" not in cli(f"{SOL} {named}").out


def test_a_table_that_cannot_be_read_points_to_the_touchstone_set(cli):
    save_reflects("{Name}_nocal_data.s1p")
    for name in IDEAL:
        Path(f"{name.title()}.txt").write_text("0.1 0.2\n0.3 0.4\n")
    assert "_nocal_data.s1p" in cli(SOL, code=1).err


def test_a_real_impedance_may_be_written_as_a_complex_number(cli):
    save_reflects("{name}.s1p")
    for name in IDEAL:
        path = Path(f"{name}.s1p")
        path.write_text(re.sub(r" R 50\S*", " R (50+0j)", path.read_text()))
    assert "(50+0j)" in path.read_text()
    cli(SOL)
    assert corrects_one_port()
