"""Files of format 3, made on the simulator of seed 0, which every later release must open whole."""

import hashlib
import json
import zipfile
from pathlib import Path

import pytest

import nvna_cal as nc
from nvna_cal.run.blame import doubts_of, has_cleared_doubts
from nvna_cal.sim import Simulator
from tests.helpers import codes, connect, truth, worst
from tests.release.test_format_2 import arrays_in

FIXTURES = Path(__file__).parents[1] / "fixtures"
FILES = sorted(FIXTURES.glob("format-3*.nvcal"))
SWAP, FAILED = "open-short-swapped", "verification-failed"
CHECKSUMS = {
    "doubted-2-compared": "37d207977b72",
    "doubted-2-failed": "ea504a99c872",
    "doubted-2-imported": "1425aea876a8",
    "doubted-2-sign": "ddf5ca288bf5",
    "doubted-2-thru": "8fb71f87419b",
    "doubted-2-wide": "32c3b678d1a0",
    "format-1-unfinished": "36066ccd2871",
    "format-1": "9af3d525f6b2",
    "format-2-harmonics": "44464039a1c0",
    "format-2-moved": "78e442fb1ff3",
    "format-2-pulled": "6ab1d4c18aed",
    "format-2-twelve-terms": "9dcbee14f5b3",
    "format-2-unit": "47e89a2dd0aa",
    "format-2": "687152426903",
    "format-3-doubted": "2335a805db55",
    "format-3-files": "3678b030d7df",
    "format-3-pulled": "2899c799fcf4",
    "format-3": "c93b4fec5cb9",
}


def load(kind=""):
    return nc.load(FIXTURES / f"format-3{kind}.nvcal")


def manifest_of(path):
    with zipfile.ZipFile(path) as archive:
        return json.loads(archive.read("manifest.json"))


def test_no_stored_calibration_was_ever_changed():
    """A push or a verification is recorded in the file that was loaded, so a test that makes one needs a copy."""
    found = {path.stem: hashlib.sha256(path.read_bytes()).hexdigest()[:12] for path in FIXTURES.glob("*.nvcal")}
    assert found == CHECKSUMS


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_nothing_is_lost_on_the_way_through(path, tmp_path):
    assert manifest_of(path)["format"] == 3  # which 1.1 declines
    again = tmp_path / "again.nvcal"
    nc.load(path).save(again)
    assert arrays_in(again) == arrays_in(path)
    assert manifest_of(again)["doubts"].keys() == manifest_of(path)["doubts"].keys() != set()


def test_a_failure_that_was_made_good_leaves_a_calibration_that_corrects():
    cal = load()
    assert [each.passed for each in cal.run.record.verifications] == [False, True]
    assert cal.run.record.verifications[0].allowance == (0.03, 0.3, 2, 0)
    assert (cal.ok, has_cleared_doubts(cal.origin)) == (True, True)
    assert {dbm for _, dbm in cal.run.sweep.channel_power[1]} == {-20}  # the run's stated power was -10 dBm
    with Simulator(noise=0) as sim, connect(sim) as vna:
        sim.connect("adapter", 1, 2)
        assert worst(cal.correct(nc.acquire(vna, cal)), truth(sim, cal.frequency)) < 1e-3


@pytest.mark.parametrize(("kind", "expected"), [("-doubted", {SWAP, FAILED}), ("-files", {SWAP})])
def test_doubts_stay_when_the_file_is_solved_again(cli, kind, expected):
    cli("solve --ports 1 -o new.nvcal", FIXTURES / f"format-3{kind}.nvcal", code=3)
    assert codes(nc.load("new.nvcal"), "error") == expected


def test_what_is_special_to_each_kind():
    [failure] = [doubt for doubt in doubts_of(load("-doubted").origin) if doubt.failure]
    assert failure.raw.shape == (11, 2, 2)
    pulled = load("-pulled")
    assert (pulled.run, codes(pulled, "error")) == (None, {SWAP, FAILED})
    assert [doubt.trial for doubt in doubts_of(pulled.origin) if doubt.trial] == [failure.trial]
    record = load("-files").run.record
    assert "N5245B" in record.files_instrument
    assert record.files_hardware["receiver attenuator of port 1"] == "0 dB"
