"""SOLT from four raw ratios, and SOLR with its switch terms (delta match)."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from _synthetic import REFLECTS, Bench, definition, gaussian, line, network, two_port
from skrf.calibration import SOLT, MultiportSOLT

import nvna_cal as nc
from tests.helpers import F, codes, message, worst

FLUSH = line(F, 0.0)
ADAPTER = line(F, 80e-12, 0.3, (0.1, -0.05j))
DEVICE = two_port(0.3 + 0 * F, 0.05j, 2 * np.exp(-1j * F / 3e9), -0.4j)
TERMS = ("directivity", "source match", "reflection tracking", "load match", "transmission tracking")


def solved(kit, bench, thru=ADAPTER, defined=ADAPTER):
    return nc.solt(kit, bench.reflects(kit, raw=True), bench.raw(thru), "solve", thru_definition=network(F, defined))


def scikit_solt(kit, reflects, thru, defined, pair=(1, 2)):
    f = thru.f
    measured = [two_port(reflects[pair[0]][n].s[:, 0, 0], 0, 0, reflects[pair[1]][n].s[:, 0, 0]) for n in REFLECTS]
    ideals = [two_port(g := definition(kit, n, f)[:, 0, 0], 0, 0, g) for n in REFLECTS]
    return SOLT([network(f, s) for s in (*measured, thru.s)], [network(f, s) for s in (*ideals, defined)])


@pytest.mark.parametrize("thru", [FLUSH, ADAPTER])
def test_clean_ratios_give_the_device_and_the_true_switch_terms(kit, thru):
    bench = Bench(F)
    cal = solved(kit, bench, thru, thru)
    assert worst(cal.correct(bench.raw(DEVICE)), DEVICE) < 1e-10
    assert worst(cal.correct(bench.waves(DEVICE)), DEVICE) < 1e-10
    assert worst(cal.model.switch_terms, bench.switch) < 1e-10
    assert not codes(cal, "warning") | codes(cal, "error")
    assert "cannot see one in its reflections" in message(cal, "switch-terms-solved")


@pytest.mark.parametrize("seed", range(3))
def test_noisy_ratios_agree_with_scikit_rf(kit, seed, tmp_path):
    bench = Bench(F, seed, noise=2e-3)
    reflects, thru, raw = bench.reflects(kit, raw=True), bench.raw(ADAPTER), bench.raw(DEVICE)
    nc.solt(kit, reflects, thru, "solve", thru_definition=network(F, ADAPTER)).save(tmp_path / "c.nvcal")
    cal = nc.load(tmp_path / "c.nvcal")
    expected = scikit_solt(kit, reflects, thru, ADAPTER).apply_cal(raw)
    assert worst(expected, DEVICE) > 1e-3
    assert worst(cal.correct(raw), expected) < 1e-9
    assert worst(cal.to_skrf().apply_cal(raw), expected) < 1e-9
    assert worst(cal.uncertainty(raw).network, expected) < 1e-9


def test_real_ratios_agree_with_scikit_rf_and_with_the_measured_switch_terms(data):
    folder = data / "coax-292"
    kit = nc.load_kit(folder / "kit")
    bench = {name: nc.read(path) for path in (folder / "bench").glob("*.s2p") if (name := path.stem) != "switch"}
    reflects = {p: {n: bench[f"{n}_p{p}"].subnetwork([p - 1]) for n in REFLECTS} for p in (1, 2)}
    cal = nc.solt(kit, reflects, bench["thru"], "solve")
    theirs = scikit_solt(kit, reflects, bench["thru"], definition(kit, "thru", cal.frequency))
    for name in ("thru_S_param_002", "mismatch_p1_S_param_001"):
        raw = nc.read(folder / "raw" / f"{name}.s2p")
        assert worst(cal.correct(raw), theirs.apply_cal(raw)) < 1e-9
    for name in ("mismatch", "offsetshort"):
        raw = nc.read(folder / "raw" / f"{name}_p2_S_param_001.s2p").s22
        assert worst(cal.correct(raw, 2), nc.read(folder / "expected" / f"solt_{name}_p2.s1p")) < 1e-9
    measured = nc.read(folder / "bench" / "switch.s2p").s
    assert np.median(np.abs(cal.model.switch_terms[:, 1] - measured[:, 1, 0])) < 0.02
    assert cal.ok


def on_ports(bench, kit, pairs):
    ports = sorted({port for pair in pairs for port in pair})
    reflects = bench.reflects(kit, ports, raw=True)
    thrus = {pair: bench.raw(ADAPTER, pair) for pair in pairs}
    return reflects, thrus, nc.solt(kit, reflects, thrus, "solve", thru_definition=network(F, ADAPTER))


@pytest.mark.parametrize(
    "pairs", [[(1, 2), (1, 3), (1, 4)], [(3, 4), (1, 2), (2, 3)], [(1, 4), (2, 4), (2, 3), (1, 3)]], ids=str
)
def test_any_thrus_that_join_four_ports_give_the_device(kit, pairs):
    bench = Bench(F, ports=4)
    *_, cal = on_ports(bench, kit, pairs)
    device = 0.3 * gaussian(bench.random, len(F), 4, 4)
    assert worst(cal.correct(bench.raw(device, (1, 2, 3, 4))), device) < 1e-9
    assert not codes(cal, "warning") | codes(cal, "error")


def test_three_ports_agree_with_scikit_rfs_multiport_solt(kit):
    bench, ports = Bench(F, ports=3), (1, 2, 3)
    ideals = []
    for other in (1, 2):
        ideals.append(np.zeros((len(F), 3, 3), dtype=complex))
        ideals[-1][np.ix_(range(len(F)), (0, other), (0, other))] = ADAPTER
    ideals += [definition(kit, name, F) * np.eye(3) for name in REFLECTS]
    theirs = MultiportSOLT(SOLT, [bench.raw(s, ports) for s in ideals], [network(F, s) for s in ideals])
    raw = bench.raw(0.3 * gaussian(bench.random, len(F), 3, 3), ports)
    assert worst(on_ports(bench, kit, [(1, 2), (1, 3)])[-1].correct(raw), theirs.apply_cal(raw)) < 1e-9


def test_with_noise_each_thrus_terms_are_scikit_rfs(kit):
    """Only port 1's second load match is left out: a port has one."""
    reflects, thrus, cal = on_ports(Bench(F, ports=3, noise=2e-3), kit, [(1, 2), (1, 3)])
    ours = cal.model.twelve_terms()
    for pair, thru in thrus.items():
        theirs = scikit_solt(kit, reflects, thru, ADAPTER, pair).coefs
        for way, source, receiver in (("forward", 0, pair[1] - 1), ("reverse", pair[1] - 1, 0)):
            for name in TERMS:
                values = getattr(ours, name.replace(" ", "_"))
                values = values[:, source] if values.ndim == 2 else values[:, receiver, source]
                if (pair, way, name) != ((1, 3), "reverse", "load match"):
                    assert worst(values, theirs[f"{way} {name}"]) < 1e-9


@pytest.mark.parametrize("behind_a_fixture", [False, True])
def test_the_uncertainty_is_that_of_a_monte_carlo_with_scikit_rf(tmp_path, behind_a_fixture):
    f, size = np.full(4000, 1e9) + np.arange(4000), 0.003
    text = "".join(f'[[standard]]\ntype = "{name}"\nuncertainty = {size}\n' for name in (*REFLECTS, "thru"))
    (tmp_path / "k.toml").write_text(text)
    kit, bench = nc.load_kit(tmp_path / "k.toml"), Bench(f)
    reflects, thru = bench.reflects(kit, raw=True), bench.raw(line(f, 0.0))
    raw = bench.raw(two_port(0.3 + 0 * f, 0.6j, 0.6j, -0.4j))
    theirs = scikit_solt(kit, reflects, thru, line(f, 0.0))
    for ideal in theirs.ideals[:3]:  # each point is one draw
        ideal.s = ideal.s + size * gaussian(bench.random, len(f), 1, 1) * np.eye(2)
    s11, s21, s22 = size * gaussian(bench.random, 3, len(f))
    theirs.ideals[3].s = theirs.ideals[3].s + two_port(s11, s21, s21, s22)
    drawn, cal = theirs.apply_cal(raw), nc.solt(kit, reflects, thru, "solve")
    if behind_a_fixture:
        fixture = network(f, line(f, 40e-12, 6, (0.2, -0.1)))
        drawn, cal = fixture.inv**drawn, cal.deembed({1: fixture})
    scatter = drawn.s.real.var(axis=0)
    stated = cal.uncertainty(raw).covariance[0, :, :, 0, 0]
    assert np.sqrt(stated) == pytest.approx(np.sqrt(scatter), rel=0.05)


def test_the_uncertainty_has_the_noise_of_the_thru_and_of_the_device(kit):
    f = np.full(1500, 1e9) + np.arange(1500)
    bench, device = Bench(f), two_port(0.3 + 0 * f, 0.6j, 0.6j, -0.4j)
    reflects = bench.reflects(kit, raw=True)
    bench.noise = 1e-3
    cal = nc.solt(kit, reflects, [bench.raw(line(f, 0.0)) for _ in range(4)], "solve")
    result = cal.uncertainty([bench.raw(device) for _ in range(4)])
    seen = (result.network.s - device).real.var(axis=0)
    assert np.sqrt(result.covariance[..., 0, 0].mean(axis=0)) == pytest.approx(np.sqrt(seen), rel=0.08)


@pytest.mark.parametrize(
    ("thru", "defined", "code"),
    [
        (line(F, 80e-12), FLUSH, "thru-differs"),
        (line(F, 80e-12, 3.0), line(F, 80e-12), "thru-differs"),
        (two_port(0.9 + 0 * F, 1e-5, 1e-5, 0.9), FLUSH, "thru-not-connected"),
    ],
)
def test_a_wrong_thru_is_an_error(kit, thru, defined, code):
    assert code in codes(solved(kit, Bench(F), thru, defined), "error")


def test_a_swapped_open_and_short_is_an_error(kit):
    bench = Bench(F)
    reflects = bench.reflects(kit, raw=True)
    reflects[2]["open"], reflects[2]["short"] = reflects[2]["short"], reflects[2]["open"]
    assert not nc.solt(kit, reflects, bench.raw(FLUSH), "solve").ok


def test_a_thru_that_hides_the_load_match_is_named(kit):
    attenuator = line(F, 80e-12, 20.0)
    assert "thru-lossy" in codes(solved(kit, Bench(F), attenuator, attenuator), "warning")
    assert "load-match" in codes(solved(kit, Bench(F), attenuator + 0.02 * np.eye(2), attenuator), "error")


def test_two_thrus_must_give_one_load_match(kit):
    bench = Bench(F, ports=3)
    thrus = {(1, 2): bench.raw(FLUSH), (1, 3): bench.raw(line(F, 0.0, ends=(0.1, 0)), (1, 3))}
    cal = nc.solt(kit, bench.reflects(kit, (1, 2, 3), raw=True), thrus, "solve")
    assert "Port 1: the thrus 1-2 and 1-3" in message(cal, "load-match")


def other_cables(bench):
    """The same analyser, and so the same switch terms."""
    other = Bench(bench.frequency, seed=5)
    other.switch = bench.switch
    return other


def test_solr_takes_its_switch_terms_from_a_solt(kit, tmp_path):
    first = Bench(F)
    delta_match, bench = solved(kit, first, FLUSH, FLUSH), other_cables(first)
    nc.solr(kit, bench.reflects(kit, raw=True), bench.raw(ADAPTER), delta_match).save(tmp_path / "c.nvcal")
    cal = nc.load(tmp_path / "c.nvcal")
    assert worst(cal.thru, ADAPTER) < 1e-9
    assert worst(cal.correct(bench.raw(DEVICE)), DEVICE) < 1e-9
    assert cal.run.readings.delta_match == repr(delta_match)
    assert "delta match" in cal.uncertainty(bench.raw(DEVICE)).statement


def test_a_delta_match_is_interpolated_but_never_extrapolated(kit):
    delta_match = solved(kit, Bench(F))

    def solr(f):
        bench = Bench(f)
        return nc.solr(kit, bench.reflects(kit, raw=True), bench.raw(line(f, 80e-12)), delta_match)

    inside = np.linspace(1e9, 7e9, 77)
    assert worst(solr(inside).thru, line(inside, 80e-12)) < 1e-6
    with pytest.raises(nc.InputError, match="calibration for the switch terms"):
        solr(np.linspace(1e9, 21e9, 77))


@pytest.mark.filterwarnings("ignore::nvna_cal.CalibrationWarning")
@pytest.mark.parametrize("fault", ["coarse", "warning", "attenuator"])
def test_what_speaks_against_a_delta_match_stays_until_another_is_given(kit, cli, fault):
    def with_attenuator(cal, setting):
        record = replace(cal.run.record, files_hardware={"receiver attenuator of port 1": setting})
        return replace(cal, run=replace(cal.run, record=record))

    bench = Bench(F)
    good = with_attenuator(solved(kit, bench), "0 dB")
    good.save("good.nvcal")
    if fault == "coarse":
        ends = Bench(F[[0, -1]])
        flush = ends.raw(line(ends.frequency, 0.0))
        lender = nc.solt(kit, ends.reflects(kit, raw=True), flush, "solve", thru_definition="flush")
    elif fault == "warning":
        lender = replace(good, findings=(nc.Finding("warning", "noisy", "Port 1 is noisy."),))
    else:
        lender = with_attenuator(good, "20 dB")
    lender.save("lender.nvcal")
    cli("solve good.nvcal --method solr --switch-terms lender.nvcal -o a.nvcal")
    cli("solve a.nvcal -o b.nvcal")
    cli("solve b.nvcal --switch-terms good.nvcal -o c.nvcal")
    has_doubt = ["switch-terms-lent" in codes(nc.load(f"{name}.nvcal"), "warning") for name in "abc"]
    assert has_doubt == [True, True, False]


def test_what_cannot_give_switch_terms_is_refused(kit):
    bench = Bench(F, ports=3)
    reflects, thru = bench.reflects(kit, raw=True), bench.raw(ADAPTER)
    for given, expected in [
        ("solve", "SOLR cannot solve for the switch terms"),
        (nc.sol(kit, reflects), "has none"),
        (solved(kit, bench, ADAPTER, FLUSH), "has an error"),
        (on_ports(bench, kit, [(1, 3)])[-1], "has ports 1 and 3"),
    ]:
        with pytest.raises(nc.InputError, match=expected):
            nc.solr(kit, reflects, thru, given)
    with pytest.raises(nc.InputError, match="Leave the fit out"):
        nc.solt(kit, reflects, thru, "solve", fit="direct")
    with pytest.raises(nc.InputError, match="switch_terms"):
        solved(kit, bench).correct(thru, switch_terms="solve")


def test_an_export_that_drops_the_twelfth_term_says_so(cli, kit):
    solved(kit, Bench(F, noise=2e-3)).save("c.nvcal")
    assert "--terms 12" in cli("export c.nvcal --terms 8 -o eight.csv").err
    assert "--terms" not in cli("export c.nvcal --terms 12 -o twelve.csv").err


def write_folder(name, kit, bench, thru):
    Path(name).mkdir()
    for port, readings in bench.reflects(kit, raw=True).items():
        for standard, raw in readings.items():
            nc.write(raw, f"{name}/{standard}_p{port}.s1p")
    nc.write(bench.raw(thru), f"{name}/thru.s2p")


def test_the_commands_solve_show_export_and_lend_the_terms(cli, kit, blank_plots):
    first = Bench(F)
    second = other_cables(first)
    write_folder("flush", kit, first, FLUSH)
    write_folder("adapter", kit, second, ADAPTER)
    assert "12-term SOLT" in cli("solve flush --kit 85056A --method solt -o solt.nvcal").out
    assert "12-term SOLT" in cli("show solt.nvcal").out
    cli("report solt.nvcal -o solt.html")
    cli("export solt.nvcal --terms 12 -o terms.csv")
    with Path("terms.csv").open(encoding="utf-8") as file:
        row = next(csv.DictReader(text for text in file if not text.startswith("#")))
    loop = 1 - first.directivity[0, 1] * first.switch[0, 1]
    tracking = first.outward[0, 0] * first.inward[0, 1] / loop
    assert float(row["transmission_tracking_p1_to_p2_re"]) == pytest.approx(tracking.real, abs=1e-10)

    assert "--method solt" in cli("solve adapter --kit 85056A -o solr.nvcal", code=1).err
    assert "delta match" in cli("solve adapter --kit 85056A --switch-terms solt.nvcal -o solr.nvcal").out
    assert worst(nc.load("solr.nvcal").correct(second.raw(DEVICE)), DEVICE) < 1e-9

    assert "--switch-terms" in cli("solve solt.nvcal --method solr -o again.nvcal", code=1).err
    cli("solve solt.nvcal --method solr --switch-terms solr.nvcal -o again.nvcal")
    assert worst(nc.load("again.nvcal").correct(first.raw(DEVICE)), DEVICE) < 1e-9


def test_a_thru_in_reverse_order_does_not_take_a_lopsided_definition_in_silence(kit, cli):
    bench = Bench(F)
    reflects, raw = bench.reflects(kit, raw=True), bench.raw(ADAPTER[:, ::-1, ::-1], (2, 1))
    with pytest.warns(nc.CalibrationWarning, match="port 1 of its definition .* port 1 of the analyser"):
        cal = nc.solt(kit, reflects, {(2, 1): raw}, "solve", thru_definition=network(F, ADAPTER))
    assert worst(cal.correct(bench.raw(DEVICE)), DEVICE) < 1e-10
    nc.solt(kit, reflects, {(2, 1): bench.raw(FLUSH, (2, 1))}, "solve", thru_definition=network(F, FLUSH))

    Path("raw").mkdir()
    for port, standards in reflects.items():
        for name, measured in standards.items():
            nc.write(measured, f"raw/{name}_p{port}.s1p")
    nc.write(raw, "raw/thru_2_1.s2p")
    nc.write(network(F, ADAPTER), "adapter.s2p")
    solving = cli(f"solve raw --kit {kit.name} --method solt --thru-definition adapter.s2p -o c.nvcal")
    assert "port 1 of its definition" in solving.err


def test_waves_that_come_out_otherwise_than_by_the_twelve_terms_are_named(kit):
    bench = Bench(F)
    reflects = bench.reflects(kit, raw=True)
    theirs = scikit_solt(kit, reflects, bench.raw(line(F, 50e-12)), line(F, 50.6e-12))
    cal = nc.from_skrf(theirs)
    with pytest.warns(nc.CalibrationWarning, match="twelve terms"):
        ours = cal.correct(bench.waves(DEVICE))
    assert f"differs by up to {worst(theirs.apply_cal(bench.raw(DEVICE)), ours):.2g}" in ours.comments
    assert "twelve terms" not in cal.correct(network(F, bench.waves(DEVICE).s()), switch_terms="none").comments
