"""Time nvna-cal and its peers on the same data: python scripts/benchmark.py [--headline | POINTS ...]."""

import argparse
import importlib.util
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

from _environment import enter

enter(__file__)

import _folder_benchmark  # noqa: E402
import _loop_benchmark  # noqa: E402
import _monte_carlo  # noqa: E402
import numpy as np  # noqa: E402
import pyvisa  # noqa: E402
import skrf  # noqa: E402
from _synthetic import REFLECTS, Bench, definition, line, two_port, unknown_thru  # noqa: E402

import nvna_cal as nc  # noqa: E402
from nvna_cal.sim import Simulator  # noqa: E402
from nvna_drivers import Link  # noqa: E402

KIT, DELAY = nc.load_kit("85056A"), 80e-12
SOLR = "solr, against UnknownThru.run"


def best(work: Callable[[], object], seconds: float = 1.5) -> float:
    """The quickest of as many runs as fit the time, and of two at least."""
    times: list[float] = []
    while len(times) < 2 or sum(times) < seconds:
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def peak_megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def require_agreement(what: str, ours: Any, theirs: Any, limit: float = 1e-9) -> None:
    if not (miss := np.abs(ours - theirs).max()) <= limit:
        sys.exit(f"{what} differs from ours by {miss:.2g}")


def against(ours: float, theirs: float) -> str:
    duration = f"{ours:.2f} s" if ours > 0.1 else f"{1e3 * ours:.3g} ms"
    return f"{duration}, {theirs / ours:.1f} times as fast"


def folder_and_devices(points: int, turns: int) -> tuple[str, str, str]:
    """What a user waits for: whole processes that solve a folder and correct 20 files."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        truth = _folder_benchmark.write_inputs(folder, points)
        ways = (_folder_benchmark.run_commands, _folder_benchmark.run_library, _folder_benchmark.run_scikit_rf)
        # The ways take turns, so that a busy spell on the machine does not hit one alone.
        rounds = [[way(folder) for way in ways] for _ in range(turns)]
        for ours in (*(folder / "commands").iterdir(), *(folder / "library").iterdir()):
            require_agreement("scikit-rf", nc.read(ours).s, skrf.Network(str(folder / "theirs" / ours.name)).s)
        require_agreement("The truth", nc.read(max((folder / "commands").iterdir())).s, truth)
    commands, library, theirs = (_folder_benchmark.quickest(times) for times in zip(*rounds, strict=True))
    return (
        against(commands.clock, theirs.clock),
        against(commands.processor, theirs.processor),
        against(library.clock, theirs.clock),
    )


def solver(points: int) -> dict[str, str]:
    f = np.linspace(0.1e9, 20e9, points)
    bench, device = Bench(f), two_port(0.2j, 0.05, 3 * np.exp(-2j * np.pi * f * 1e-10), -0.3)
    reflects, switch = bench.reflects(KIT, raw=True), bench.switch_terms()
    thru, raw = bench.raw(line(f, DELAY, 0.2, (0.1, 0.05))), bench.raw(device)
    peer, cal = unknown_thru(KIT, reflects, thru, switch, DELAY), nc.solr(KIT, reflects, thru, switch)
    require_agreement("scikit-rf", cal.correct(raw).s, peer.apply_cal(raw).s)
    require_agreement("The truth", cal.correct(raw).s, device)
    solving, correcting = best(lambda: nc.solr(KIT, reflects, thru, switch)), best(lambda: cal.correct(raw))
    memory = peak_megabytes(lambda: nc.solr(KIT, reflects, thru, switch).correct(raw))
    row = {
        SOLR: against(solving, best(peer.run)),
        "correct, against apply_cal": against(correcting, best(lambda: peer.apply_cal(raw))),
        "solr and correct, peak memory": f"{memory:.3g} MB",
    }
    if importlib.util.find_spec("libvna") and points <= 10_001:
        known = libvna_solver(f, reflects, bench, device)
        row["solt, against libvna's solve"] = against(best(known[0]), best(known[1]))
    return row


def libvna_solver(f: Any, reflects: Any, bench: Bench, device: Any) -> tuple[Callable[[], Any], Callable[[], Any]]:
    """libvna iterates for an unknown thru and needs a first guess, so the two are compared on SOLT."""
    from libvna.cal import Calset, CalType, Solver

    flush, raw = bench.waves(line(f, 0)), bench.waves(device)
    standards = {name: definition(KIT, name, f)[:, 0, 0] for name in REFLECTS}
    waves = {name: bench.waves(two_port(gamma, 0, 0, gamma)) for name, gamma in standards.items()}
    calset = Calset()
    peer = Solver(calset, CalType.T8, 2, 2, f)
    for name, gamma in standards.items():
        parameter = calset.vector_parameter(f, gamma) if hasattr(calset, "vector_parameter") else (f, gamma)
        peer.add_double_reflect(waves[name].b, parameter, parameter, a=waves[name].a)
    peer.add_through(flush.b, a=flush.a)
    peer.solve()
    theirs = calset.calibrations[peer.add_to_calset("cal")].apply(f, raw.b, a=raw.a).data_array

    def ours() -> nc.Calibration:
        return nc.solt(KIT, {1: waves, 2: waves}, flush)

    require_agreement("libvna", ours().correct(raw).s, np.asarray(theirs))
    return ours, peer.solve


def uncertainty(points: int) -> dict[str, str]:
    """SOLR with definitions, repeatability, and the noise of six sweeps of everything."""
    kit, f = _monte_carlo.KIT, np.linspace(0.1e9, 20e9, points)
    bench = Bench(f, noise=1e-4)
    sweeps = [bench.reflects(kit) for _ in range(6)]
    reflects = {port: {name: [each[port][name] for each in sweeps] for name in REFLECTS} for port in (1, 2)}
    cal = nc.solr(kit, reflects, [bench.waves(line(f, DELAY)) for _ in range(6)])
    raw = [bench.waves(line(f, 2 * DELAY, 6)) for _ in range(6)]

    def work() -> object:
        return cal.uncertainty(raw, repeatability=1e-3)

    return {"uncertainty": f"{1e3 * best(work):.0f} ms, {peak_megabytes(work):.3g} MB"}


def transfer(points: int) -> dict[str, str]:
    """The six traces of a two-port sweep. The simulator has its replies ready, so only the client is timed."""
    row = {}
    for label, precision in (("64", np.float64), ("32", np.float32)):
        values = np.random.default_rng(0).normal(size=2 * points).astype(precision).astype("<f8")
        block = f"#{len(str(values.nbytes))}{values.nbytes}".encode() + values.tobytes()
        row[f"reading {label}-bit data, against query_binary_values"] = _transfer(block, values)
    return row


def _transfer(block: bytes, values: Any) -> str:
    query = "CALC1:MEAS1:DATA:SDATA?"
    with Simulator() as sim:
        execute = sim.instrument.execute
        sim.instrument.execute = lambda message: block if b"SDATA" in message else execute(message)  # type: ignore[method-assign]
        link = Link(sim.address, visa_library="@py")
        peer: Any = pyvisa.ResourceManager("@py").open_resource(
            sim.address, read_termination="\n", write_termination="\n"
        )

        def ours() -> list[Any]:
            return [link.complexes(query, len(values) // 2).view(float) for _ in range(6)]

        def theirs() -> list[Any]:
            return [peer.query_binary_values(query, datatype="d", container=np.array) for _ in range(6)]

        require_agreement("pyvisa", np.array(ours()), np.array(theirs()), 0)
        result = against(best(ours), best(theirs))
        link.close()
        peer.close()
    return result


def guided(points: int) -> dict[str, str]:
    with (
        Simulator() as sim,
        nc.connect(sim.address, visa_library="@py") as vna,
        tempfile.TemporaryDirectory() as folder,
    ):

        def run() -> nc.Calibration:
            sweep = nc.Sweep(0.1e9, 20e9, points, 1e3, -10)
            return nc.calibrate(vna, KIT, sweep=sweep, path=Path(folder) / "run.nvcal", overwrite=True)

        def work() -> object:
            return nc.push(vna, run(), "bench", overwrite=True)

        run()
        sweeps, replies = len(sim.instrument.sweeps), sim.instrument.replies
        work()
        return {
            "replies in a two-port SOLR with its push": str(sim.instrument.replies - replies),
            "sweeps in a two-port SOLR": str(sweeps),
            "guided run with push, simulator included": f"{best(work):.2f} s, {peak_megabytes(work):.3g} MB",
        }


def loop(points: int) -> dict[str, str]:
    if points > 20_001:
        return {}
    ours, theirs, replies = _loop_benchmark.time_a_device(points, best)
    return {
        "each further device at 2 ms a reply, against a bare client": f"{against(ours, theirs)}, {replies} replies",
    }


def print_table(sizes: list[int]) -> None:
    table: dict[str, dict[int, str]] = {}
    for points in sizes:
        print(f"Measuring at {points:,} points", file=sys.stderr, flush=True)
        for part in (solver, uncertainty, transfer, loop, guided):
            for name, result in part(points).items():
                table.setdefault(name, {})[points] = result
    print("| Work | " + " | ".join(f"{points:,} points" for points in sizes) + " |\n|---" + "|---" * len(sizes) + "|")
    for name, results in table.items():
        print(f"| {name} | " + " | ".join(results.get(points, "") for points in sizes) + " |")
    helping = best(
        lambda: subprocess.run([sys.executable, "-m", "nvna_cal", "--help"], capture_output=True, check=True)
    )
    print(f"\nnvna-cal --help: {helping:.2f} s")


def print_headline() -> None:
    """The waits for which there is an aim. The first turn only compiles the bytecode, and short runs get more turns."""
    print("| Work | Points | Aim | On the clock | In processor time | As one script |\n" + "|---" * 6 + "|")
    for points, aim, turns in ((201, "", 6), (1601, "1.4 times", 10), (20_001, "3.5 times", 3)):
        figures = " | ".join(folder_and_devices(points, turns))
        print(f"| solve, then apply to 20 files | {points:,} | {aim} | {figures} |", flush=True)
    print(f"| {SOLR} | 10,001 | 20 times | {solver(10_001)[SOLR]} |  |  |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("points", nargs="*", type=int, default=[1601, 20_001])
    parser.add_argument("--headline", action="store_true", help="time solve, apply and the solver against their aims")
    arguments = parser.parse_args()
    if arguments.headline:
        print_headline()
    else:
        print_table(arguments.points)
