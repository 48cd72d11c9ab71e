"""One way from a request to a saved calibration, for the command and for Python."""

import datetime
import inspect
import os
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest
from _synthetic import network

import nvna_cal as nc
from nvna_cal.bench.guided.request import BenchRequest
from nvna_cal.calibration.solve.from_files import FilesRequest
from nvna_cal.calibration.solve.request import Request
from nvna_cal.cli import app
from tests.bench.person import Person
from tests.helpers import SWEEP, codes, send

MEASUREMENTS = "reflects thru switch_terms empty_ports"
SWEEP_CHANGES = "start stop points log_sweep ifbw power"
CONNECTING = "address log ascii timeout one_command unit characterisation check_adapters sensor_address"


def names_of(function):
    if hasattr(function, "params"):  # a command
        return [parameter.name for parameter in function.params]
    return inspect.signature(function).parameters


@pytest.mark.parametrize(
    ("function", "request_type", "others"),
    [
        (nc.calibrate, BenchRequest, "analyser operator"),
        (nc.sol, Request, MEASUREMENTS),
        (nc.solr, Request, MEASUREMENTS),
        (nc.solt, Request, MEASUREMENTS),
        (app.commands["solve"], FilesRequest, "source operator"),
        (
            app.commands["calibrate"],
            BenchRequest,
            f"{CONNECTING} {SWEEP_CHANGES} operator push activate force yes web",
        ),
    ],
)
def test_no_option_is_lost_on_its_way_for_want_of_a_field_of_its_name(function, request_type, others):
    options = set(names_of(function)) - set(others.split())
    assert options <= {field.name for field in fields(request_type)}


@pytest.mark.parametrize("option", ["", "--points 21", "--ifbw 1kHz"])
def test_a_resumed_run_whose_channel_was_lowered_is_refused_whatever_else_is_stated(cli, sim, option):
    send(sim, "SENS1:SWE:POIN 21", "SENS1:BWID 1000", "SOUR1:POW -10")
    command = f"calibrate {sim.address} --kit 85056A --cable-end m -o a.nvcal"
    cli(command, keys="\n\nq\n", code=1)
    stopped = Path("a.nvcal").read_bytes()
    send(sim, "SOUR1:POW -30")
    assert "-30 dBm" in cli(f"{command} -y --resume {option}", code=1).err
    assert Path("a.nvcal").read_bytes() == stopped
    cli(f"{command} -y --resume --power=-10")
    assert nc.load("a.nvcal").run.sweep.power == -10


def test_the_same_command_with_resume_goes_on_without_a_name(cli):
    command = "calibrate sim:pnax --points 11"
    cli(f"{command} --resume", code=2)
    cli(f"{command} -y -o nvna-cal-20200101-000000.nvcal")
    cli(f"{command} --resume -y", code=2)  # which must not pass an older calibration off as today's

    cli(f"{command} -o nvna-cal-20210101-000000.nvcal", keys="\nq\n", code=1)
    os.utime("nvna-cal-20210101-000000.nvcal", (0, 0))
    cli(command, keys="\n\n\nq\n", code=1)
    resumed = cli(f"{command} --resume -y").out
    assert "Step 3" not in resumed and "Step 4" in resumed
    older, given_up, last = sorted(Path().iterdir())
    assert nc.load(last).ok and nc.load(older).ok
    with pytest.raises(nc.InputError):
        nc.load(given_up)


def test_a_run_that_was_left_at_its_verdict_is_resumed_without_a_name(cli):
    cli("calibrate sim:pnax --points 11 --ports 1", keys="\n\n\nq\n", code=1)
    assert "Step" not in cli("calibrate sim:pnax --points 11 --ports 1 --resume -y").out


@pytest.mark.parametrize("output", ["a.nvcal --overwrite", "b.nvcal"])
def test_a_redo_that_stops_before_its_first_step_is_still_to_do_when_it_is_resumed(cli, output):
    cli("calibrate sim:pnax --points 11 -y -o a.nvcal")
    command = f"calibrate sim:pnax --reuse a.nvcal --redo 1-2 -o {output}"
    cli(command, keys="q\n", code=1)
    assert "Step 7" in cli(f"{command} --resume -y").out


def test_reuse_of_a_calibration_in_memory_counts_what_its_file_has_recorded_since(sim, vna, kit, tmp_path):
    old = nc.calibrate(vna, kit, Person(sim), sweep=SWEEP, path=tmp_path / "a.nvcal")
    sim.connect("load", 2)
    known = network(old.frequency, np.full(len(old.frequency), 0.3))
    theirs = nc.load(tmp_path / "a.nvcal")
    failure = theirs.verify(nc.acquire(vna, theirs, port=2), known, 2)
    theirs.with_verification(failure).save(tmp_path / "a.nvcal", overwrite=True)
    assert codes(nc.calibrate(vna, None, Person(sim), reuse=old, redo=[(1, 2)]), "error") == {"verification-failed"}


def test_reuse_keeps_the_record_of_the_laboratory_with_its_overdue_cable(sim, vna, kit):
    record = {"operator": "A", "laboratory": "L", "equipment": [{"name": "cable", "due": datetime.date(2001, 1, 1)}]}
    old = nc.calibrate(vna, kit, Person(sim), sweep=SWEEP, record=record)
    new = nc.calibrate(vna, None, Person(sim), reuse=old, redo=[(1, 2)], record={"operator": "B"})
    details = new.run.record.details
    assert (details.operator, details.laboratory, details.equipment[0].name) == ("B", "L", "cable")
    assert codes(new, "warning") == codes(old, "warning") != set()


def test_solving_a_units_run_again_checks_its_confidence_state_again(cli):
    cli("calibrate sim:pnax --unit auto --points 11 -y -o a.nvcal")
    cli("solve a.nvcal --method solt -o b.nvcal")
    cli("solve a.nvcal --ports 1 -o c.nvcal")
    first, again, part = (nc.load(f"{name}.nvcal") for name in "abc")
    assert first.fingerprint != again.fingerprint
    assert [(each.fingerprint, each.passed) for each in again.run.record.verifications] == [(again.fingerprint, True)]
    assert not part.run.readings.confidence
