from dataclasses import replace
from datetime import timedelta

import pytest
from _synthetic import network

import nvna_cal as nc
from nvna_cal.files import archive
from nvna_cal.files.archive import Stored
from nvna_cal.run import Readings, Run
from nvna_cal.sim import Simulator, devices
from tests.bench.person import Person, is_right
from tests.helpers import SWEEP, calibration_for, codes, connect, send, worst


def test_the_steps_name_both_genders(sim, vna, kit):
    person = Person(sim)
    nc.calibrate(vna, kit, person, sweep=SWEEP, cable_ends={1: "male", 2: "female"})
    assert str(person.steps[2]) == "Step 3 of 7: female load on port 1"
    assert person.steps[3].instruction == "Connect the male short to the female cable end at port 2"


@pytest.mark.parametrize(
    ("argument", "words"),
    [
        (None, "any reciprocal female-female thru"),
        ("thru_delay", "the female-female thru of about 80 ps"),
        ("thru_estimate", "the female-female thru that the given estimate describes"),
        ("thru_definition", "the female-female thru that the given definition describes"),
    ],
)
def test_a_thru_that_was_described_is_the_one_asked_for_when_it_is_taken_again_too(sim, vna, kit, argument, words):
    adapter = network(SWEEP.frequency(), devices.adapter(SWEEP.frequency()))
    options = {argument: 80e-12 if argument == "thru_delay" else adapter} if argument else {}
    method = "solt" if argument == "thru_definition" else "solr"
    first, second = Person(sim), Person(sim)
    cal = nc.calibrate(vna, kit, first, sweep=SWEEP, cable_ends="male", method=method, **options)
    nc.calibrate(vna, None, second, reuse=cal, redo=[(1, 2)])
    way_round = ", with its own port 1 on port 1" if method == "solt" else ""
    instruction = f"Connect {words} between ports 1 and 2{way_round}"
    assert first.steps[-1].instruction == second.steps[-1].instruction == instruction


@pytest.mark.parametrize(("ports", "steps"), [((1, 2), 4), ((1, 2, 3), 5), ((1, 2, 3, 4), 7)])
def test_paired_steps_never_need_one_piece_twice(sim, vna, kit, ports, steps):
    person = Person(sim)
    assert is_right(nc.calibrate(vna, kit, person, sweep=SWEEP, ports=ports, paired=True))
    assert len(person.steps) == steps
    assert all(len(set(s.connections.values())) == len(s.ports) for s in person.steps if s.kind == "reflect")


@pytest.mark.parametrize(
    ("mistakes", "answer", "told"),
    [
        ({2: ("short", 1)}, nc.Retake(2), (2, "same-standard")),
        ({5: ("open", 1)}, nc.Retake(5), (5, "same-standard")),
        ({5: ("load", 2), 6: ("open", 2)}, nc.Swap(2, "open", "load"), (6, "port-match")),
        ({7: ("nothing", 1)}, nc.Retake(7), (7, "thru-not-connected")),
        ({1: ("open", 1), 2: ("short", 1)}, nc.Swap(1, "short", "open"), (7, "open-short-swapped")),
    ],
    ids=["still on", "wrong port", "load mixed up", "no thru", "open and short"],
)
def test_a_mistake_is_named_at_its_step_and_can_be_mended(sim, vna, kit, mistakes, answer, told):
    """Field report: only at the end did an error say that two standards were alike, without naming them."""
    person = Person(sim, mistakes, [answer])
    assert is_right(nc.calibrate(vna, kit, person, sweep=SWEEP))
    assert person.told == [told]


def test_a_loose_connector_is_named_at_the_first_step(sim, vna, kit):
    sim.bench.loose[1], person = 0.03, Person(sim)
    nc.calibrate(vna, kit, person, sweep=SWEEP, averages=4)
    assert person.told[0] == (1, "unstable")


def test_a_kept_error_is_saved_and_blocks_the_push(sim, vna, kit, tmp_path):
    nc.calibrate(vna, kit, Person(sim, {2: ("load", 1), 3: ("open", 1)}), sweep=SWEEP, path=tmp_path / "c.nvcal")
    cal = nc.load(tmp_path / "c.nvcal")
    with pytest.raises(nc.InputError, match="Not pushed, because the calibration has an error"):
        nc.push(vna, cal, "bench")
    assert not sim.instrument.cal_sets
    nc.push(vna, cal, "bench", force=True)
    assert list(sim.instrument.cal_sets) == ["bench"]


def test_a_comparison_offers_the_swap_on_both_ports(sim, vna, kit):
    earlier = calibration_for(sim, sweep=SWEEP)
    swaps = [nc.Swap(port, "short", "open") for port in (1, 2)]
    person = Person(sim, {1: ("open", 1), 2: ("short", 1), 4: ("open", 2), 5: ("short", 2)}, swaps)
    assert is_right(nc.calibrate(vna, kit, person, sweep=SWEEP, compare=earlier))
    assert person.told[0] == (7, "open-short-swapped")


@pytest.fixture
def unfinished(sim, vna, kit, tmp_path):
    with pytest.raises(nc.RunStopped):
        nc.calibrate(vna, kit, Person(sim, quit_at=4), path=tmp_path / "c.nvcal")
    return tmp_path / "c.nvcal"


def test_resume_refuses_another_analyser_sweep_or_plan(sim, vna, kit, unfinished):
    kept = unfinished.read_bytes()
    with Simulator(seed=1) as other, connect(other) as stranger, pytest.raises(nc.InputError, match="was started on"):
        nc.calibrate(stranger, kit, path=unfinished, resume=True)
    for options, expected in (
        ({"sweep": SWEEP}, "other frequencies"),
        ({"averages": 2}, r"averages \(2, not 1\)"),
        ({"kit": nc.load_kit("85052D")}, "kit 85052D does not define them"),
        ({"resume": False}, "Continue it with --resume"),
    ):
        with pytest.raises(nc.InputError, match=expected):
            nc.calibrate(vna, **{"kit": kit, "path": unfinished, "resume": True} | options)
    send(sim, "SOUR1:POW -3")
    with pytest.raises(nc.InputError, match=r"power \(-3 dBm, not -10 dBm\)"):
        nc.calibrate(vna, kit, path=unfinished, resume=True)
    assert unfinished.read_bytes() == kept


def test_steps_taken_far_apart_are_a_finding(sim, vna, unfinished):
    run = archive.load_run(unfinished)
    aged = {key: replace(reading, taken=reading.taken - timedelta(days=1)) for key, reading in run.reflects.items()}
    archive.save(unfinished, Stored(replace(run, readings=Readings(aged))))
    person = Person(sim)
    assert codes(nc.calibrate(vna, None, person, path=unfinished, resume=True), "warning") == {"old-steps"}
    assert [step.number for step in person.steps] == [4, 5, 6, 7]


def test_another_analysers_calibration_is_not_used(sim):
    cal = calibration_for(sim, sweep=SWEEP)
    with Simulator(seed=1) as other, connect(other) as stranger:
        for attempt in (lambda: nc.acquire(stranger, cal), lambda: nc.push(stranger, cal, "bench")):
            with pytest.raises(nc.InputError, match=r"was made on .*SIMULATED0000"):
                attempt()


def test_a_calibration_from_files_is_swept_on_its_own_grid_at_the_lowest_segment_power(sim, vna, kit):
    segments = (nc.Segment(1e8, 5e8, 5), nc.Segment(7e8, 2.5e9, 7))
    cal = nc.calibrate(vna, kit, sweep=nc.Sweep(1e8, 2.5e9, 12, 1e3, -10, "segmented", segments))
    anonymous = replace(cal, run=Run(replace(cal.run.plan, sweep=None), cal.run.readings))
    send(sim, "SOUR1:POW 5", "SENS1:SEGM1:ADD", "SENS1:SEGM1:FREQ:STOP 1e9", "SENS1:SEGM1 ON", "SENS1:SEGM:POW:CONT ON")
    send(sim, "SENS1:SEGM1:POW -30", "SENS1:SWE:TYPE SEGM")
    sim.instrument.emitted.clear()
    with pytest.warns(nc.CalibrationWarning, match="solved from files"):
        assert worst(cal.correct(nc.acquire(vna, anonymous)), devices.adapter(cal.frequency)) < 0.01
    assert {dbm for _, dbm in sim.instrument.emitted} == {-30}


def test_a_sensor_on_the_wrong_port_or_beyond_its_range_is_named(sim, vna, kit):
    with nc.connect_sensor("sim:nrp", vna) as sensor:
        with pytest.raises(nc.InstrumentError, match="Connect it directly to port 1"):
            nc.calibrate(vna, kit, Person(sim, {8: ("sensor", 2)}), sweep=SWEEP, power_sensor=sensor)
        sim.instrument.sweeps.clear()
        with pytest.raises(nc.InstrumentError, match="SENS:FREQ 60000000000"):
            nc.calibrate(vna, nc.load_kit("ideal"), sweep=replace(SWEEP, stop=60e9), power_sensor=sensor)
        assert not sim.instrument.sweeps
