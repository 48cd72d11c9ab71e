"""The doctor's bundle, and the certificate of the simulator's device."""

import zipfile
from importlib.metadata import version
from pathlib import Path

import pytest

import nvna_cal as nc
from nvna_cal.sim import Simulator


def unpack(name):
    with zipfile.ZipFile(name) as archive:
        archive.extractall()
        return sorted(archive.namelist())


def test_the_bundle_holds_the_results_the_versions_and_a_log_that_replays(cli):
    live = cli("doctor sim:pnax --bundle doctor.zip --timeout 0.5").out
    assert unpack("doctor.zip") == ["results.txt", "scpi.log", "versions.txt"]
    assert "serial number" in live
    results = Path("results.txt").read_text(encoding="utf-8")
    passed = sum(line.startswith("pass") for line in results.splitlines())
    assert f"{passed} passed" in live and "N5245B" in results and "ran to its end" in results
    versions = Path("versions.txt").read_text(encoding="utf-8")
    assert f"nvna-cal {version('nvna-cal')}" in versions and "--ports 1,2 --timeout 0.5" in versions
    assert live.startswith(cli("doctor replay:scpi.log").out)


def test_an_analyser_that_no_driver_knows_still_gives_a_bundle(cli):
    with Simulator() as sim:
        sim.instrument.identity = "Acme,VNA1,7,1.0"
        assert "Wrote doctor.zip" in cli(f"doctor {sim.address} --bundle doctor.zip", code=1).out
    unpack("doctor.zip")
    assert "stopped early" in Path("results.txt").read_text(encoding="utf-8")
    assert "Acme,VNA1" in Path("scpi.log").read_text(encoding="utf-8")


def test_ctrl_c_keeps_the_results_so_far(cli, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("nvna_cal.bench.doctor.analyser._fresh_and_steady", interrupt)
    cli("doctor sim:pnax --bundle doctor.zip", code=1)
    unpack("doctor.zip")
    results = Path("results.txt").read_text(encoding="utf-8")
    assert "A driver knows this model" in results and "KeyboardInterrupt" in results


@pytest.mark.parametrize(
    ("options", "advice"),
    [("--bundle old.zip", "--overwrite"), ("--bundle a.txt", "doctor.zip"), ("--bundle a.zip --log a.log", "--log")],
)
def test_a_bundle_that_cannot_be_written_is_refused_first(cli, options, advice):
    Path("old.zip").write_bytes(b"kept")
    assert advice in cli(f"doctor sim:pnax {options}", code=1).err
    assert [path.name for path in Path().iterdir()] == ["old.zip"] and Path("old.zip").read_bytes() == b"kept"


def test_the_certificate_passes_the_right_kit_and_fails_a_wrong_one(cli):
    cli("simulate pnax --certificate device.s2p")
    cli("calibrate sim:pnax --yes --points 51 -o right.nvcal")
    cli("measure right.nvcal sim:pnax -o measured.s2p --raw raw.w2p")
    cli("verify right.nvcal raw.w2p --reference device.s2p --tolerance 0.002")
    cli("solve right.nvcal --kit 85052D -o wrong.nvcal")
    cli("verify wrong.nvcal raw.w2p --reference device.s2p", code=3)


def test_the_certificates_name_gives_its_ports(cli):
    cli("simulate zna --certificate one.s1p")
    assert nc.read("one.s1p").nports == 1
    assert "--overwrite" in cli("simulate zna --certificate one.s1p", code=1).err
    assert ".s4p" in cli("simulate zna --certificate one.csv", code=1).err
