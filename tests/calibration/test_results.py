"""Which ports a result is corrected on, and what goes with it."""

import csv
import warnings
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import _monte_carlo
import numpy as np
import pytest
from _synthetic import Bench, gaussian, line, network, two_port

import nvna_cal as nc
from nvna_cal.core.waves import Origin
from tests.helpers import F, solved, worst

LINE = line(F, 2e-10, 0.5, (0.2, -0.1))
AMPLIFIER = two_port(0.2j, 0.01, 10 * np.exp(-2j * np.pi * F * 3e-10), -0.3)


def four_ports(kit):
    bench = Bench(F, ports=4)
    thrus = {(1, q): bench.waves(line(F, 8e-11), (1, q)) for q in (2, 3, 4)}
    return bench, nc.solr(kit, bench.reflects(kit, (1, 2, 3, 4)), thrus)


def driven(waves, ports, drives):
    columns = [ports.index(port) for port in drives]
    return nc.Waves(F, waves.a[:, :, columns], waves.b[:, :, columns], origin=Origin(ports, drives=drives))


@pytest.mark.parametrize("form", ["waves", "raw"])
@pytest.mark.parametrize("port", [1, 2])
def test_one_port_of_a_two_port_sweep_is_its_s_parameter(kit, form, port):
    bench, cal = solved(kit)
    assert worst(cal.correct(getattr(bench, form)(LINE), port).s[:, 0, 0], LINE[:, port - 1, port - 1]) < 1e-12


def test_one_port_of_a_sweep_with_its_own_switch_terms(kit):
    bench, cal = solved(kit)
    bench.switch = -bench.switch
    assert worst(cal.correct(bench.raw(LINE), 2, switch_terms=bench.switch_terms()), LINE[:, 1:, 1:]) < 1e-12


@pytest.mark.parametrize("form", ["waves", "raw"])
def test_two_ports_of_four(kit, form):
    bench, cal = four_ports(kit)
    device = 0.2 * gaussian(bench.random, len(F), 4, 4)
    sweeps = [getattr(bench, form)(device, (1, 2, 3, 4)) for _ in range(2)]
    assert worst(cal.correct(sweeps, (4, 2)), device[:, [3, 1]][:, :, [3, 1]]) < 1e-12


def test_the_uncertainty_of_one_port_is_that_of_the_whole_sweep():
    bench, cal = solved(_monte_carlo.KIT, noise=1e-4)
    sweeps = [bench.waves(LINE) for _ in range(3)]
    whole, part = (cal.uncertainty(sweeps, port, repeatability=0.002) for port in (None, 2))
    assert part.covariance[:, 0, 0] == pytest.approx(whole.covariance[:, 1, 1], rel=1e-6, abs=1e-14)


@pytest.mark.parametrize("form", ["waves", "raw"])
def test_a_transmitting_port_that_cannot_be_corrected_is_named(kit, form):
    bench = Bench(F)
    cal, measure = nc.sol(kit, bench.reflects(kit)), getattr(bench, form)
    with pytest.warns(nc.CalibrationWarning, match="transmits to port 2"):
        assert "transmits to port 2" in cal.correct(measure(LINE), 1).comments
    assert "transmits" not in cal.correct(measure(line(F, 1e-10, 40)), 1).comments


def test_a_one_path_file_gives_the_input_reflection_with_a_warning(kit):
    bench, cal = solved(kit)
    with pytest.warns(nc.CalibrationWarning, match="transmits to port 2"):
        cal.correct(network(F, bench.raw(LINE).s * [1, 0]), 1)


@pytest.mark.parametrize("drive", [1, 2])
def test_one_drive_leaves_only_the_load_match(kit, drive, tmp_path):
    bench, cal = solved(kit)
    i, o = drive - 1, 2 - drive
    load = bench.match[:, o] + bench.inward[:, o] * bench.outward[:, o] / (
        1 / bench.switch[:, o] - bench.directivity[:, o]
    )
    s, expected = AMPLIFIER, np.zeros_like(AMPLIFIER)
    expected[:, o, i] = s[:, o, i] / (1 - s[:, o, o] * load)
    expected[:, i, i] = s[:, i, i] + expected[:, o, i] * s[:, i, o] * load
    nc.write(driven(bench.waves(s), (1, 2), (drive,)), tmp_path / "raw.w2p")
    sweeps = [nc.read(tmp_path / "raw.w2p"), driven(bench.waves(s), (1, 2), (drive,))]
    with pytest.warns(nc.CalibrationWarning, match=f"Only port {drive} drove.*up to {np.abs(load).max():.2f}"):
        result = cal.uncertainty(sweeps, repeatability=0.001)
    assert worst(result.network, expected) < 1e-12
    assert "not measured" in result.network.comments
    assert "did not drive" in result.statement
    with pytest.raises(nc.InputError, match="Include a driving port"):
        cal.correct(sweeps, o + 1)


def test_two_drives_of_four_are_exact_where_the_idle_ports_are_isolated(kit):
    bench, cal = four_ports(kit)
    device = 0.2 * gaussian(bench.random, len(F), 4, 4) * [1, 0, 1, 0]
    with pytest.warns(nc.CalibrationWarning, match="Only ports 1 and 3 drove"):
        result = cal.correct(driven(bench.waves(device, (1, 2, 3, 4)), (1, 2, 3, 4), (3, 1)))
    assert worst(result, device) < 1e-12


def test_repeated_sweeps_are_corrected_as_waves(kit):
    bench, cal = solved(kit)
    first = bench.waves(LINE)
    turn = np.exp(2j * np.pi * bench.random.uniform(size=(len(F), 1, 2)))
    mean = cal.correct_waves([first, nc.Waves(F, 3 * first.a * turn, 3 * first.b * turn)])
    assert worst(mean.s(), LINE) < 1e-12
    assert worst(mean.a, 2 * cal.correct_waves([first]).a) < 1e-12


def test_a_result_states_how_it_was_measured(cli):
    cli("calibrate sim:pnax --yes --points 11 --power -17 --ifbw 2kHz -o c.nvcal")
    before = datetime.now(UTC).replace(microsecond=0)
    cli("measure c.nvcal sim:pnax -o live.s2p --raw raw.w2p")
    cli("apply c.nvcal raw.w2p -o later.s2p")
    taken = nc.read("raw.w2p").origin.taken
    assert before <= taken <= datetime.now(UTC)
    for name in ("live.s2p", "later.s2p"):
        text = Path(name).read_text()
        assert all(
            words in text
            for words in (f"Measured: {taken:%Y-%m-%d %H:%M:%S}", "Analyser: Keysight", "2 kHz", "-17 dBm")
        )


def test_the_ranges_of_a_finding_go_with_every_result(cli, kit):
    bench, cal = solved(kit)
    ranges = tuple((F[n], F[n + 1]) for n in range(0, 60, 10))
    cal = replace(cal, findings=(nc.Finding("warning", "noisy", "Too noisy.", ranges=ranges),))
    cal = cal.with_power(bench.waves(np.zeros((len(F), 1, 1)), [1]), 1e-3)
    cal.save("c.nvcal")
    nc.write(bench.waves(LINE), "raw.w2p")
    cli("apply c.nvcal raw.w2p -o out.s2p --uncertainty")
    cli("apply c.nvcal raw.w2p -o waves.w2p")
    cli("export c.nvcal -o terms.csv")
    cli("export c.nvcal -o box.s2p")
    nc.write(cal.correct_waves(bench.waves(LINE)), "python.w2p")
    texts = [Path(name).read_text() for name in ("out.s2p", "waves.w2p", "box_p1.s2p", "python.w2p")]
    assert all("10.05 GHz to 10.249 GHz" in text for text in (*texts, "\n".join(cal.power(bench.waves(LINE)).notes)))
    for name in ("out.csv", "out_power.csv", "terms.csv"):
        marked = [float(row["warning noisy"]) for row in csv.DictReader(Path(name).read_text().splitlines())]
        assert np.flatnonzero(marked).tolist() == [n + k for n in range(0, 60, 10) for k in (0, 1)]


@pytest.mark.parametrize("held_open", ["out.csv", "out.s2p"])
def test_a_result_and_its_csv_are_replaced_together_or_not_at_all(cli, kit, monkeypatch, held_open):
    bench, cal = solved(kit)
    cal.save("c.nvcal")
    nc.write(bench.raw(LINE), "first.s2p")
    nc.write(bench.raw(AMPLIFIER), "second.s2p")
    cli("apply c.nvcal first.s2p -o out.s2p --uncertainty")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    rename = Path.replace

    def refusing(path, target):
        if Path(target) == Path(held_open):
            raise PermissionError(13, "Access is denied")
        return rename(path, target)

    monkeypatch.setattr(Path, "replace", refusing)
    monkeypatch.setattr("time.sleep", lambda seconds: None)
    error = cli("apply c.nvcal second.s2p -o out.s2p --uncertainty --overwrite", code=1).err
    assert {path: path.read_bytes() for path in before} == before
    table, result = sorted(set(Path().iterdir()) - set(before))
    assert table.name in error and result.name in error
    assert (table.name[-7:], result.name[-7:]) == ("out.csv", "out.s2p")
    assert worst(nc.read(result), AMPLIFIER) < 1e-12


def test_warnings_point_at_the_callers_line(kit):
    bench, cal = solved(kit)
    with warnings.catch_warnings(record=True) as caught, nc.connect("sim:pnax") as analyser:
        warnings.simplefilter("always", nc.CalibrationWarning)
        cal.uncertainty(network(F[1:] - 1e6, bench.raw(LINE).s[1:]))
        nc.acquire(analyser, cal)
    assert [warning.filename for warning in caught if warning.category is nc.CalibrationWarning] == [__file__] * 2


WRONG_TYPES = [
    lambda cal, raw: nc.load(None),
    lambda cal, raw: cal.save(3),
    lambda cal, raw: cal.correct("raw.s2p"),
    lambda cal, raw: cal.correct(raw, "1"),
    lambda cal, raw: cal.correct(raw, [[1], [1, 2]]),
    lambda cal, raw: cal.correct_waves(None),
    lambda cal, raw: cal.uncertainty(raw, repeatability="0.001"),
    lambda cal, raw: cal.uncertainty(raw).save(None),
    lambda cal, raw: cal.drift_from(cal.to_skrf()),
    lambda cal, raw: cal.with_power(None, 1e-3),
    lambda cal, raw: cal.with_power(raw, "1 mW"),
    lambda cal, raw: cal.with_phase(raw, None),
]


@pytest.mark.parametrize("call", WRONG_TYPES)
def test_a_wrong_type_is_an_input_error(kit, call):
    bench, cal = solved(kit)
    with pytest.raises(nc.InputError):
        call(cal, bench.waves(LINE))


@pytest.mark.parametrize("nothing", [0, 1e-10])
@pytest.mark.parametrize("index", [0, 1])
def test_a_reflection_that_was_not_measured_is_named(kit, index, nothing):
    bench, cal = solved(kit)
    s = bench.raw(LINE).s
    s[:, index, index] = nothing
    words = f"reflection of port {index + 1} is zero throughout"
    with pytest.warns(nc.CalibrationWarning, match=words):
        assert words in cal.correct(network(F, s)).comments


def test_an_analyser_without_errors_may_read_a_match_as_zero(kit):
    bench = Bench(F)
    bench.directivity[:] = 0
    cal = nc.sol(kit, bench.reflects(kit, [1]))
    assert worst(cal.correct(network(F, np.zeros(len(F)))), 0) < 1e-12


def test_switch_terms_in_the_other_order_than_the_device_are_named(kit):
    bench, cal = solved(kit)
    forward, reverse = bench.switch_terms()
    raw = bench.raw(LINE, (2, 1))
    assert worst(cal.correct(raw, (2, 1), switch_terms=(reverse, forward)), LINE) < 1e-12
    with pytest.warns(nc.CalibrationWarning, match="look swapped.*while port 2 drives"):
        cal.correct(raw, (2, 1), switch_terms=(forward, reverse))


def test_what_an_idle_port_spoils_is_named_as_in_the_result(kit):
    bench, cal = solved(kit)
    waves = bench.waves(AMPLIFIER, (2, 1))
    driven = nc.Waves(F, waves.a[:, :, :1], waves.b[:, :, :1], origin=Origin((2, 1), drives=(2,)))
    with pytest.warns(nc.CalibrationWarning, match="Only port 2 drove.*S21 is off.*and S11 by"):
        assert abs(cal.correct(driven).s[0, 1, 0]) > 5
