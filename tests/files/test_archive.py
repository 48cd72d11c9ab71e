import io
import json
import shutil
import zipfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import _monte_carlo
import numpy as np
import pytest
from _synthetic import Bench, line, network
from hypothesis import given, settings, strategies as st

import nvna_cal as nc
from nvna_cal.files import archive
from nvna_cal.files.archive import Stored
from nvna_cal.report.summary import as_json
from nvna_cal.sim import Simulator
from tests.files.mangling import mangled
from tests.helpers import F, connect, solved, truth, worst

# Written by version 1.0.0 from the simulator. They must open in every later version: never write them again.
FIXTURES = Path(__file__).parents[1] / "fixtures"
FORMAT_1, FORMAT_1_UNFINISHED = FIXTURES / "format-1.nvcal", FIXTURES / "format-1-unfinished.nvcal"


def rewritten(tmp_path, changes):
    with zipfile.ZipFile(FORMAT_1) as old, zipfile.ZipFile(tmp_path / "x.nvcal", "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            if (content := changes.get(name, old.read(name))) is not None:
                new.writestr(name, content)
    return tmp_path / "x.nvcal"


def manifest():
    with zipfile.ZipFile(FORMAT_1) as file:
        return file.read("manifest.json")


def test_a_format_1_file_opens_whole(tmp_path):
    cal = nc.load(shutil.copy(FORMAT_1, tmp_path))  # a push is recorded in the file
    run = cal.run
    assert (cal.method, cal.ports, cal.level, run.averages, run.power_port) == ("solr", (1, 2), "absolute", 2, 1)
    assert (run.instrument, run.kits.cable_ends) == (
        "Rohde-Schwarz,ZNA43-4Port,SIMULATED0000,1.90",
        {1: "male", 2: "male"},
    )
    assert (run.sweep.segments[1].power, run.sweep.receiver_attenuation, run.thru.delays) == (
        -15,
        {1: 0, 2: 10},
        {(1, 2): 80e-12},
    )
    assert [finding.code for finding in cal.findings] == ["root"]
    assert all(len(reading.sweeps) == len(reading.taps["NCD"]) == 2 and reading.taken for reading in run.thrus.values())
    with Simulator("zna", noise=0, cascade=True) as sim, connect(sim) as vna:
        sweeps = nc.acquire(vna, cal)
        assert worst(cal.correct(sweeps), truth(sim, cal.frequency)) < 1e-9
        assert cal.uncertainty(sweeps).budget["definition of the load"].max() > 1e-6
        assert 10 * np.log10(cal.power(sweeps).incident[0, 0, 0]) + 30 == pytest.approx(-11, abs=1)
        assert nc.push(vna, cal, "old")


def test_an_unfinished_format_1_file_can_be_resumed(tmp_path):
    (tmp_path / "run.nvcal").write_bytes(FORMAT_1_UNFINISHED.read_bytes())
    with Simulator("pnax", noise=0) as sim, connect(sim) as vna:
        cal = nc.calibrate(vna, None, path=tmp_path / "run.nvcal", resume=True)
        assert len(sim.instrument.sweeps) == 5 + 1 + 3  # the missing steps, the empty port 2, and the closing
        assert cal.run.plan.no_witness_reason == "the run was started without one"
        assert worst(cal.thru, truth(sim, cal.frequency)) < 1e-9


@given(seed=st.integers(0, 999), method=st.sampled_from(["sol", "solt", "solr"]), name=st.text(max_size=20))
def test_every_kind_round_trips_exactly(tmp_path, seed, method, name):
    """Field report: a saved one-port calibration would not load."""
    kit, bench, thru = replace(_monte_carlo.KIT, name=name), Bench(F, seed, noise=1e-4), line(F, 6e-11)
    reflects, repeats = bench.reflects(kit), [bench.raw(thru), bench.raw(thru)]
    cal = {
        "sol": lambda: nc.sol(kit, {2: reflects[2]}),
        "solt": lambda: nc.solt(
            kit, reflects, repeats, bench.switch_terms(), thru_definition=network(F, thru), fit="direct"
        ),
        "solr": lambda: nc.solr(kit, reflects, repeats, "none", thru_estimate=network(F, thru)),
    }[method]()
    cal.save(tmp_path / "c.nvcal", overwrite=True)
    again, raw = nc.load(tmp_path / "c.nvcal"), bench.raw(line(F, 6e-11, 40, (0.3, 0.2)))
    assert (again.findings, as_json(again.run, again)) == (cal.findings, as_json(cal.run, cal))
    assert worst(again.correct(raw), cal.correct(raw)) == 0
    assert worst(again.uncertainty(raw).covariance, cal.uncertainty(raw).covariance) < 1e-12


def test_an_unfinished_run_says_what_it_lacks(kit, tmp_path):
    run = solved(kit)[1].run
    archive.save(tmp_path / "c.nvcal", Stored(replace(run, readings=replace(run.readings, thrus={}))))
    with pytest.raises(nc.InputError, match="unfinished: it lacks the thru between ports 1 and 2"):
        nc.load(tmp_path / "c.nvcal")


def test_an_existing_file_is_kept(kit, tmp_path):
    (tmp_path / "c.nvcal").write_text("mine")
    with pytest.raises(nc.InputError, match="already exists"):
        solved(kit)[1].save(tmp_path / "c.nvcal")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def npy(array=None, shape=None):
    stream = io.BytesIO()
    if shape:
        np.lib.format.write_array_header_1_0(stream, {"descr": "<f8", "fortran_order": False, "shape": shape})
    else:
        np.save(stream, array)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"manifest.json": b'{"format": 4}'}, "has format 4, and this version reads up to 3. Upgrade"),
        ({"manifest.json": None}, "damaged"),
        ({"000-frequency.npy": None}, "damaged"),
        ({"000-frequency.npy": npy(np.array([{}], dtype=object))}, "does not hold numbers"),
        ({"000-frequency.npy": npy(shape=(10**11,))}, "damaged"),
        ({"000-frequency.npy": npy(np.arange(3.0))}, "wrong shape"),
        ({"000-frequency.npy": bytes(40 << 20)}, "would unpack to 40 MB"),
    ],
    ids=range(7),
)
def test_a_damaged_or_newer_file_is_named(tmp_path, changes, expected):
    with pytest.raises(nc.InputError, match=expected):
        nc.load(rewritten(tmp_path, changes))


def test_a_flipped_bit_in_the_terms_is_noticed(tmp_path):
    data = bytearray(FORMAT_1.read_bytes())
    data[data.index(b"matrices.npy", len(manifest()) + 100) + 300] ^= 1
    (tmp_path / "x.nvcal").write_bytes(data)
    with pytest.raises(nc.InputError, match=r"damaged.*CRC"):
        nc.load(tmp_path / "x.nvcal")


@settings(max_examples=150)
@given(data=st.data(), part=st.sampled_from(["file", "manifest", "value"]))
def test_mangled_files_open_or_give_a_clear_error(tmp_path, data, part):
    path = tmp_path / "x.nvcal"
    if part == "file":
        path.write_bytes(data.draw(mangled(FORMAT_1.read_bytes())))
    elif part == "manifest":
        rewritten(tmp_path, {"manifest.json": data.draw(mangled(manifest()))})
    else:
        content = json.loads(manifest())
        content[data.draw(st.sampled_from(sorted(content)))] = data.draw(st.sampled_from([None, [], {}, -1, 7, "x"]))
        rewritten(tmp_path, {"manifest.json": json.dumps(content)})
    with suppress(nc.CalibrationToolError):
        cal = nc.load(path)
        assert as_json(cal.run, cal)["points"] == len(cal.model.matrices)
