"""Calibrating with electronic units, against the simulator's known device."""

import re
from dataclasses import replace
from importlib.metadata import EntryPoint

import numpy as np
import pytest

import nvna_cal as nc
from nvna_cal.bench.unit import switching
from nvna_cal.bench.unit.driver import Characterisation, PowerLimits, UnitDriver
from nvna_cal.bench.unit.power import harmful_channels
from nvna_cal.cli.commands.doctor import unit_trials
from nvna_cal.kits.table import Table
from nvna_cal.report.terminal import Screen
from nvna_cal.sim import SimulatedUnit, Simulator, devices
from nvna_cal.sim.unit.unit import ADAPTER_DELAY, Setting

SWEEP = nc.Sweep(start=0.1e9, stop=8e9, points=41, ifbw=1e3, power=-15)
FAMILY = {"keysight": "pnax", "rohde-schwarz": "zna", "librecal": "pnax"}


class Setup:
    """A simulator with one unit, on which nothing connects itself."""

    def __init__(self, model, wiring, /, family=None, folder=None, ascii=False, **options):
        self.physical = SimulatedUnit(model, "01386", folder)
        self.sim = Simulator(family or FAMILY[self.physical.model.make], **{"noise": 0} | options)
        self.sim.units[:] = [self.physical]
        self.sim.instrument.hands = "NONE"
        self.sim.connect_unit(self.physical, *wiring)
        self.vna = nc.connect(self.sim.address, visa_library="@py", ascii=ascii)
        self.name = self.sim.librecal_address() if model == "LibreCAL" else "auto"

    def calibrate(self, unit_options=None, **options):
        with nc.connect_unit(self.vna, self.name, **unit_options or {}) as unit:
            return nc.calibrate(self.vna, unit.kit, unit, **{"sweep": SWEEP} | options)

    def cli(self, cli, more="", **options):
        words = f"calibrate {self.sim.address} --unit {self.name} -o a.nvcal --stop 8GHz --points 21 {more}"
        return cli(words, **options)

    def error(self, cal, delay=0.0):
        self.sim.connect("dut", *cal.ports)
        with nc.measuring(self.vna, cal) as measuring:
            measured = measuring.measure().s
        truth = devices.device(len(cal.ports))(cal.frequency) * devices.delayed(cal.frequency, delay)[:, None, None]
        return np.abs(measured - truth).max()


@pytest.fixture
def setup():
    made = []

    def make(model, wiring=(1, 2), /, **options):
        made.append(Setup(model, wiring, **options))
        return made[-1]

    yield make
    for each in made:
        each.vna.close()
        each.sim.close()


def faults(cal):
    return {finding.code for finding in cal.findings if finding.severity != "info"}


@pytest.mark.parametrize("model", ["N4691D", "ZV-Z53", "LibreCAL"])
def test_a_unit_recovers_the_device_from_python_and_crossed_from_the_command_line(setup, cli, model):
    bench = setup(model)
    before = bench.vna.snapshot()
    cal = bench.calibrate()
    assert not faults(cal)
    assert bench.vna.snapshot() == before
    assert bench.error(cal) < 1e-6

    bench.sim.connect_unit(bench.physical, 2, 1)
    outcome = bench.cli(cli, keys="\n")
    assert outcome.out.count("Enter measure") == 1
    assert "Enter finish" not in outcome.out
    cal = nc.load("a.nvcal")
    assert cal.run.plan.unit.ports[1].name in ("B", "2")
    assert not faults(cal)
    assert bench.error(cal) < 1e-6
    assert not getattr(bench.sim.instrument, "folders", None)
    assert not re.search("DMEM|AKAL:SAN|AUTO:CKIT", " ".join(bench.sim.instrument.executed))


@pytest.mark.parametrize(("wiring", "noise", "asks"), [((1, 2), 0, True), ((2, 1), 0, False), ((2, 1), 2e-5, False)])
def test_the_real_module_raises_no_false_finding(setup, data, wiring, noise, asks):
    bench = setup("85093C", wiring, folder=data / "ecal-85093", noise=noise, realistic=bool(noise))
    bench.physical.finds_orientation = asks
    cal = bench.calibrate(sweep=nc.Sweep(10e6, 9e9, 201, 1e3, -10))
    assert not faults(cal), cal.findings
    assert [each.passed for each in cal.run.record.verifications] == [True]
    assert sum(finding.code == "standards-agree" for finding in cal.findings) == 2
    assert bench.error(cal) < (5e-3 if noise else 1e-6)


def test_the_sign_comes_from_the_stored_thru_at_one_low_frequency(setup):
    bench = setup("85093C")
    bench.physical.data.thrus[0, 1] *= np.array([[1, -1], [-1, 1]])
    assert bench.error(bench.calibrate(sweep=nc.Sweep(1e8, 1e8, 1, 1e3, -10))) < 1e-6


@pytest.mark.parametrize(("snp", "frequencies", "ascii"), [("DB", False, False), ("MA", True, True)])
def test_the_analysers_file_format_changes_nothing_and_is_kept(setup, snp, frequencies, ascii):
    bench = setup("85093C", ascii=ascii)
    bench.physical.sends_frequencies = frequencies
    bench.vna.write(f"MMEM:STOR:TRAC:FORM:SNP {snp}")
    assert bench.error(bench.calibrate()) < 1e-6
    assert bench.vna.query("MMEM:STOR:TRAC:FORM:SNP?") == snp


def test_a_zva_with_no_thru_file_takes_the_sign_from_the_witness(setup):
    bench = setup("ZN-Z52", (None, 2, None, 1), family="zva")
    bench.physical.stores_thru = False
    cal = bench.calibrate()
    assert cal.run.plan.witness and not faults(cal)
    assert bench.error(cal) < 1e-6
    assert max(bench.sim.instrument.highest_power.values()) <= -10


def test_an_old_librecal_is_read_point_by_point(setup):
    bench = setup("LibreCAL", (None, None, 1))
    bench.physical.firmware = "0.2.0"
    assert bench.error(bench.calibrate(ports=[1])) < 1e-6


def test_an_analyser_with_one_reference_receiver_uses_the_stored_thru(setup):
    bench = setup("85093C", (2, 1), model="N5230C")
    solt = bench.calibrate(method="solt")
    solr = bench.calibrate(switch_terms=solt)
    assert not faults(solt) | faults(solr)
    assert max(bench.error(solt), bench.error(solr)) < 1e-6


def test_a_two_port_unit_is_moved_twice_for_four_ports_and_may_be_turned(setup):
    bench = setup("85093C")
    with pytest.raises(nc.InputError, match="more than one connection"):
        bench.calibrate(ports=[1, 2, 3, 4])
    asked = []

    def person(step):
        asked.append(step.ports)
        bench.sim.connect_unit(bench.physical, *step.ports[:: (-1) ** len(asked)])

    cal = bench.calibrate({"operator": person}, ports=[1, 2, 3, 4], thrus=[(1, 2), (3, 4), (2, 3)])
    assert asked == [(1, 2), (2, 3), (3, 4)]
    assert not faults(cal)
    assert len(cal.run.record.verifications) == 3
    assert bench.error(cal) < 1e-6

    asked.clear()
    again = bench.calibrate({"operator": person}, reuse=cal, redo=[4])
    assert asked == [(3, 4)]
    assert again.run.reflects[3, "state1"] is cal.run.reflects[3, "state1"]
    assert bench.error(again) < 1e-6


def test_the_file_keeps_the_unit_and_a_cold_one_is_a_warning(setup, tmp_path):
    bench = setup("85093C")
    bench.physical.is_warm = False
    cal = bench.calibrate(path=tmp_path / "a.nvcal")
    loaded = nc.load(tmp_path / "a.nvcal")
    unit = loaded.run.plan.unit
    assert (unit.serial, unit.date, unit.ports[2].temperature) == ("01386", "July 4 2024", 23.4)
    assert "unit-temperature" in faults(loaded)
    stored = bench.physical.response(Setting("reflect", (1,), 3), cal.frequency, with_adapters=False)
    assert loaded.run.kits.reflect(2, "state4").response(cal.frequency, 50) == pytest.approx(stored)
    assert loaded.run.readings.confidence[1, 2].mean.b == pytest.approx(cal.run.readings.confidence[1, 2].mean.b)


@pytest.mark.parametrize("model", ["85093C", "ZV-Z53", "LibreCAL"])
def test_an_unconnected_port_and_a_stuck_state_are_named(setup, model):
    bench = setup(model, (1, None), noise=2e-5)
    with pytest.raises(nc.InstrumentError, match="not found on port 2"):
        bench.calibrate()
    bench.sim.connect_unit(bench.physical, 1, 2)
    bench.physical.stuck = {Setting("reflect", (1,), 2)}
    cal = bench.calibrate()
    assert not cal.ok
    assert faults(cal) - {"verification-failed"} == {"unit-not-switching"}


def test_a_drifted_state_shows_in_the_residual_or_the_thru(setup, monkeypatch):
    for model, code in (("N4691D", "standards-disagree"), ("ZV-Z53", "unit-thru-differs")):
        bench = setup(model)
        with nc.connect_unit(bench.vna) as unit:
            read = unit.driver.read

            def read_then_drift(name, channel, read=read, states=bench.physical.data.reflects[0]):
                stored = read(name, channel)
                if channel:
                    states[2] = states[2] + 0.09
                return stored

            monkeypatch.setattr(unit.driver, "read", read_then_drift)
            assert code in faults(nc.calibrate(bench.vna, unit.kit, unit, sweep=SWEEP))


def test_a_confidence_state_that_is_off_fails_the_verification(setup):
    bench = setup("85093C")
    bench.physical.stuck = {Setting("confidence", (0, 1))}
    assert faults(bench.calibrate()) == {"verification-failed"}


@pytest.mark.parametrize(("model", "switches"), [("85093C", 6), ("ZV-Z53", 12), ("LibreCAL", 20)])
def test_a_unit_that_is_unplugged_half_way_is_resumed_even_turned_round(setup, cli, model, switches):
    bench = setup(model)
    bench.physical.unplug_after = switches
    outcome = bench.cli(cli, keys="\n", code=1)
    assert "unplugged" in outcome.err and "--resume" in outcome.err
    assert "Go on with that unit" in cli(f"calibrate {bench.sim.address} -o a.nvcal --resume", code=1).err

    bench.physical.unplug_after, bench.physical.is_plugged_in = None, True
    bench.sim.connect_unit(bench.physical, 2, 1)
    bench.cli(cli, "--resume", keys="\n")
    cal = nc.load("a.nvcal")
    ports = cal.run.plan.unit.ports
    assert ports[1].name == ports[2].name  # port 1 was kept from before, and port 2 was begun again
    assert not faults(cal)
    assert bench.error(cal) < 1e-6


@pytest.mark.parametrize(("model", "users"), [("85093C", "char1"), ("ZV-Z53", "Adapters"), ("LibreCAL", "ADAPTERS")])
def test_an_adapter_that_the_data_lacks_is_found_from_the_bare_cables(setup, model, users):
    bench = setup(model)
    bench.physical.user_data = bench.physical.adapters = True
    bench.sim.instrument.hands = "STAN"
    cal = bench.calibrate({"check_adapters": True})
    assert faults(cal) == {"unit-adapter"}
    assert bench.error(cal, delay=-2 * ADAPTER_DELAY) < 1e-5
    cal = bench.calibrate({"check_adapters": True, "characterisation": users})
    assert not faults(cal)
    assert bench.error(cal) < 1e-5


@pytest.mark.parametrize("model", ["85093C", "ZN-Z52"])
def test_one_key_finds_an_adapter_if_the_cables_were_bare_at_the_start(setup, cli, model):
    bench = setup(model, noise=2e-5)
    bench.physical.adapters = True
    bench.physical.stores_thru = model == "85093C"
    bench.sim.instrument.hands = "STAN"
    for port in (1, 2):
        bench.sim.connect("nothing", port)
    bench.cli(cli, keys="\n\n")  # the second keeps the result in spite of the warning
    found = [each for each in nc.load("a.nvcal").findings if each.severity != "info"]
    assert [(each.code, each.message[:6]) for each in found] == [("unit-adapter", "Port 1"), ("unit-adapter", "Port 2")]


@pytest.mark.parametrize("before", ["nothing", "open", "short", "load"])
def test_whatever_was_on_the_cables_at_the_start_is_no_adapter(setup, before):
    bench = setup("85093C", noise=2e-5)
    bench.sim.instrument.hands = "STAN"
    bench.sim.connect(before, 1)
    assert not faults(bench.calibrate(ports=[1]))


@pytest.mark.parametrize(("command", "sweeps"), [("SOUR1:POW -15", True), ("SOUR1:POW -30", False), ("OUTP 0", False)])
def test_before_the_first_prompt_a_device_gets_no_more_than_from_the_users_channel(setup, command, sweeps):
    bench = setup("85093C")
    bench.vna.write(command)
    swept = []
    bench.calibrate({"operator": lambda step: swept.append(bool(bench.sim.instrument.sweeps))}, ports=[1])
    assert swept == [sweeps]


def test_the_loss_of_an_adapter_is_not_taken_for_a_faulty_standard(setup, monkeypatch):
    bench = setup("85093C")
    stored = bench.physical.stored
    monkeypatch.setattr(
        bench.physical,
        "stored",
        lambda setting, with_adapters: stored(setting, with_adapters=with_adapters) * (0.94 if with_adapters else 1),
    )
    bench.physical.adapters = True
    bench.sim.instrument.hands = "STAN"
    assert faults(bench.calibrate({"check_adapters": True}, ports=[1])) == {"unit-adapter"}


def test_a_users_characterisation_that_was_passed_over_is_a_warning(setup, tmp_path):
    bench = setup("85093C")
    bench.physical.user_data = True
    bench.calibrate(ports=[1], path=tmp_path / "a.nvcal")
    assert faults(nc.load(tmp_path / "a.nvcal")) == {"unit-adapter"}
    assert not faults(bench.calibrate({"characterisation": "factory"}, ports=[1]))


def test_an_earlier_calibration_shows_an_adapter(setup):
    bench = setup("85093C")
    earlier = bench.calibrate(ports=[1])
    bench.physical.adapters = True
    (finding,) = [each for each in bench.calibrate(ports=[1], compare=earlier).findings if each.severity != "info"]
    assert "60 ps further out" in finding.message and "adapter" in finding.message


def test_a_cable_end_that_cannot_mate_shows_an_adapter(setup):
    assert faults(setup("85093C").calibrate(cable_ends={1: "male", 2: "female"})) == {"unit-adapter"}


def test_a_slow_unit_is_waited_for(setup, monkeypatch):
    monkeypatch.setattr(switching, "LONG_WAIT", 0.16)
    bench = setup("85093C")
    bench.physical.settling = 0.15
    assert bench.error(bench.calibrate(ports=[1])) < 1e-6


def test_bad_range_data_and_power_are_refused_before_any_sweep(setup):
    bench = setup("85093C")
    with pytest.raises(nc.InputError, match="covers 300 kHz to 9 GHz"):
        bench.calibrate(sweep=None)
    with pytest.raises(nc.InputError, match="compresses above 9 dBm"):
        bench.calibrate(sweep=nc.Sweep(1e9, 2e9, 11, 1e3, -10, port_power={2: 10}))
    bench.physical.data.reflects[1][0] *= 1.3
    with pytest.raises(nc.InstrumentError, match="state1 of port B is not passive"):
        bench.calibrate()
    assert bench.sim.instrument.sweeps == []


def test_the_power_is_lowered_only_when_the_user_agrees(setup, cli):
    bench = setup("N7555A")
    bench.vna.write("SOUR1:POW 9")
    assert "Stopped before the first sweep" in bench.cli(cli, keys="\n", code=1).err
    assert "--power -15dBm" in bench.cli(cli, "--yes", code=1).err
    assert bench.sim.instrument.sweeps == []
    assert "RF was left off" in bench.cli(cli, keys="y\n\n").err
    assert {level for channel, level in bench.sim.instrument.emitted if channel != 1} == {-15}
    assert (bench.vna.query("OUTP?"), float(bench.vna.query("SOUR1:POW?"))) == ("0", 9)


@pytest.mark.parametrize(
    ("model", "commands", "level"),
    [
        ("N4691D", ["SENS1:SWE:TYPE CW", "SOUR1:POW 9"], 9),
        ("N4691D", ["SENS1:SWE:TYPE POW", "SOUR1:POW:STOP 8"], 8),
        ("N4691D", ["SENS1:FREQ:STOP 10e9", "SOUR1:POW:SLOP 2", "SOUR1:POW:SLOP:STAT 1"], 10),
        ("N4691D", ["SOUR1:POW 9", "SENS1:FOM:STAT 1"], 9),
        ("N4691D", ["SOUR1:POW 9", "SOUR1:POW1:CORR:OFFS -20", "SOUR1:POW2:CORR:OFFS -20"], 9),
        ("ZV-Z53", ["SENS1:SWE:TYPE POW", "SOUR1:POW:STAR 3", "SOUR1:POW2:CORR:LEV:OFFS 15"], 18),
        ("ZV-Z53", ["SENS1:FREQ:STAR 1e9", "SENS1:FREQ:STOP 11e9", "SOUR1:POW2:SLOP 3"], 20),
    ],
)
def test_a_harmful_channel_is_seen_whatever_it_sweeps(setup, model, commands, level):
    bench = setup(model)
    unit = nc.connect_unit(bench.vna)
    assert harmful_channels(unit.driver, bench.vna, [1, 2]) == ""
    for command in commands:
        bench.vna.write(command)
    assert f"Channel 1 has up to {level} dBm" in harmful_channels(unit.driver, bench.vna, [1, 2])


def test_rf_stays_off_after_a_run_beside_a_strong_power_sweep(setup, cli):
    bench = setup("N4691D")
    bench.vna.write("SENS1:SWE:TYPE POW;:SOUR1:POW:STOP 10")
    outcome = bench.cli(cli, "--start 1GHz --power -15dBm", keys="\n")
    assert "Keep the unit off the cables" in outcome.out and "RF was left off" in outcome.err
    assert bench.vna.query("OUTP?") == "0"
    bench.vna.write("SENS1:SWE:TYPE LIN;:SOUR1:POW 9;:OUTP 1")
    assert "Take the unit off" in " ".join(each.detail for each in unit_trials(bench.vna, "auto", [1, 2], 1, Screen()))


def test_a_declared_loss_is_not_trusted_with_the_units_life(setup):
    bench = setup("N4691D")
    bench.vna.write("SOUR1:POW 10;:SOUR1:POW1:CORR:OFFS -25")
    with pytest.raises(nc.InputError, match="source runs at 10 dBm"):
        bench.calibrate(sweep=None, ports=[1])
    assert bench.sim.instrument.sweeps == []


def test_the_analyser_looks_for_an_ecal_with_the_chosen_characterisation(setup):
    bench = setup("85093C")
    bench.physical.user_data = bench.physical.adapters = True
    assert not faults(bench.calibrate({"characterisation": "CHAR1"}, ports=[1]))
    assert any(command.endswith("ORI? 1,CHAR1") for command in bench.sim.instrument.executed)


def test_no_unit_or_two_are_told_apart_by_serial_number(setup):
    bench = setup("85093C")
    bench.sim.units.append(SimulatedUnit("N4431B", "777"))
    with pytest.raises(nc.InputError, match=r"01386.*777"):
        nc.connect_unit(bench.vna)
    assert nc.connect_unit(bench.vna, "777").model == "N4431B"
    with pytest.raises(nc.InputError, match="It has Factory"):
        nc.connect_unit(bench.vna, "777", characterisation="CHAR3")
    bench.sim.units.clear()
    with pytest.raises(nc.InstrumentError, match="No electronic calibration unit"):
        nc.connect_unit(bench.vna)


def test_the_doctor_tries_a_unit_and_sees_one_that_compresses(setup, cli, monkeypatch):
    monkeypatch.setattr("nvna_cal.bench.doctor.unit.LONG_WAIT", 0.01)
    monkeypatch.setenv("COLUMNS", "300")
    bench = setup("85093C", (2, 1), noise=2e-5)
    out = cli(f"doctor {bench.sim.address}").out
    assert "B on port 1" in out and "RI and DB agree" in out and "PASS" in out
    monkeypatch.setattr(bench.physical, "model", replace(bench.physical.model, compression=-20))
    assert "reads" in cli(f"doctor {bench.sim.address}", code=1).out.partition("does not compress")[2]


class Relays(UnitDriver):
    """A laboratory's own unit with one port, which is on port 2 of the analyser."""

    model, serial, limits = "Relay box", "7", PowerLimits(0, 20)

    def __init__(self, analyser):
        self.analyser = analyser

    @classmethod
    def behind(cls, analyser):
        return [cls(analyser)]

    def characterisations(self):
        return ["ours"]

    def read(self, name, channel):
        f = SWEEP.frequency() if channel is None else channel.frequency
        states = {"open": devices.open_, "short": devices.short, "load": devices.load}
        return Characterisation(name, (f[0], f[-1]), {"X": {key: Table(f, each(f)) for key, each in states.items()}})

    def set_reflect(self, port, state):
        self.analyser.write(f"SIM:CONN '{state}',2")


def test_another_package_adds_a_unit_through_the_entry_point(setup, monkeypatch):
    point = EntryPoint("relays", f"{__name__}:Relays", "nvna_cal.units")
    monkeypatch.setattr("nvna_cal.bench.unit.unit.entry_points", lambda group: [point])
    bench = setup("85093C")
    assert bench.error(bench.calibrate(ports=[2])) < 1e-6
