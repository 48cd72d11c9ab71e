"""Measure how well the checks and the uncertainty work, and hold the product to its rules. Every trial is seeded."""

import argparse
import gc
import importlib
import os
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial

from _environment import ROOT, enter

enter(__file__)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the processes take up the processors already

import _coverage  # noqa: E402
import _faults as faults  # noqa: E402
import _monte_carlo  # noqa: E402
import _real_data as real  # noqa: E402
import _sign  # noqa: E402
import _trials as trials  # noqa: E402
from _benches import MODELLED_BOXES, REAL_BOXES, THRUS  # noqa: E402

import nvna_cal as nc  # noqa: E402

SOUND_CASES = 1000  # for each kind of error box
FAULT_CASES = 400  # for each kind of fault
SEQUENCES = 500
SEED = 2018


def fault_trial(fault: Callable[[faults.Case], None], boxes: tuple[str, ...], number: int) -> list[faults.Outcome]:
    """Run case `number` of a `fault`, live and from files. The cases take turns with the `boxes` and the thrus."""
    kinds = boxes[number % len(boxes)], THRUS[number // len(boxes) % len(THRUS)]
    with warnings.catch_warnings(action="ignore", category=nc.CalibrationWarning):
        return [faults.run_case(faults.draw(fault, *kinds, [SEED, number]), live=live) for live in (True, False)]


def sound_benches(pool: Executor, share: float) -> None:
    """Print the false errors and needless warnings in a `share` of the cases, worked through by a `pool`."""
    total = round(SOUND_CASES * share)
    print("| Error boxes | Cases | False errors | Warned: guided | Cross-checked | From files | Largest error |")
    for boxes in _available_boxes():
        live, files = zip(
            *pool.map(partial(fault_trial, faults.sound, (boxes,)), range(total), chunksize=20), strict=True
        )
        errors = sum(any(finding.severity == "error" for finding in each.findings) for each in (*live, *files))
        warned = [sum(bool(each.findings) for each in outcomes) for outcomes in (live, files)]
        largest = max(each.error for each in live)
        crossed = sum(bool(each.findings or each.fails_cross_check) for each in live)
        print(f"| {boxes} | {total} | {errors} | {warned[0]} | {crossed} | {warned[1]} | {largest:.3f} |", flush=True)


def faulty_benches(pool: Executor, share: float) -> None:
    """Print how many faults pass in silence in a `share` of the cases, worked through by a `pool`."""
    total = round(FAULT_CASES * share)
    print(
        f"| Fault, {total} cases each | Off by over 0.05 | Silent: from files | Guided | Cross-checked | Points named |"
    )
    for title, fault in faults.FAULTS.items():
        trial = partial(fault_trial, fault, _available_boxes())
        live, files = zip(*pool.map(trial, range(total), chunksize=20), strict=True)
        wrong = sum(each.error > faults.WRONG for each in live)
        silent = [sum(each.is_silently_wrong for each in outcomes) for outcomes in (live, files)]
        named = sum(each.named_points for each in live) / max(sum(each.wrong_points for each in live), 1)
        crossed = sum(each.is_silently_wrong and not each.fails_cross_check for each in live)
        print(f"| {title} | {wrong} | {silent[1]} | {silent[0]} | {crossed} | {named:.0%} |", flush=True)


def _available_boxes() -> tuple[str, ...]:
    return (*REAL_BOXES, *MODELLED_BOXES) if real.COAX.is_dir() else MODELLED_BOXES


def unusual_benches(pool: Executor, share: float) -> None:
    """Print what other kits and cables raise, sound and in each wrong order, for a `share` of cases in a `pool`."""
    for kind in trials.CLEAN:
        _count(pool, f"Sound bench, {kind}", partial(trials.clean, kind), round(1000 * share))
        _count(pool, f"Wrong orders, {kind}", partial(_all_orders, kind), round(40 * share))


def _count(pool: Executor, title: str, trial: Callable[[int], dict[str, bool]], total: int) -> None:
    counts: Counter[str] = Counter()
    for outcome in pool.map(trial, range(total), chunksize=10):
        counts.update({name: int(happened) for name, happened in outcome.items()})
    print(f"{title}, {total} cases: " + ", ".join(f"{name} {count}" for name, count in counts.items()), flush=True)


def _all_orders(kind: str, seed: int) -> dict[str, bool]:
    bench = trials.clean_bench(kind, seed)
    missed = [order for order in trials.wrong_orders() if not trials.caught(*bench, 1 + seed % 2, order)]
    return {"all 26 caught": not missed} | {f"missed {'/'.join(order)}": True for order in missed}


def uncertainty(_: Executor, share: float) -> None:
    """Print how the stated uncertainty compares with Monte Carlo draws, using a `share` of them for its coverage."""
    for method in ("sol", "solt", "solr"):
        worst = max(_monte_carlo.worst_disagreement(method, seed) for seed in range(3))
        covered = _monte_carlo.coverage(method, round(300 * share))
        print(f"Uncertainty, {method}: within {worst:.1%} of Monte Carlo; 95% regions cover {covered:.1%}", flush=True)


def real_measurements(*_: object) -> None:
    """Print the findings and the verifications of the real measurements."""
    if not real.COAX.is_dir():
        print(f"The real measurements were skipped: there is no {real.COAX}. Set NVNA_CAL_DATA.")
        return
    kit, switch = nc.load_kit(real.COAX / "kit"), real.coax_switch_terms()
    cases = [(port, order) for port in (1, 2) for order in trials.wrong_orders()]
    caught = sum(trials.caught(kit, real.coax_connector(), real.coax("thru"), *case, switch) for case in cases)
    print(f"coax-292: {caught} of {len(cases)} wrong orders caught")
    good, swapped = real.coax_cal(), real.coax_cal(("open", "short", "load"))
    print(f"coax-292: {_codes(good.findings)}\npcb-waves-150ghz: {_codes(real.pcb_cal().findings)}")
    for degrees in (0, 2, 3, 4):
        reported = real.coax_turns_reported(degrees)
        print(f"coax-292: a turn of {degrees}° is reported in {sum(reported)} of {len(reported)} pairs of empty sweeps")
    for device in ("mismatch", "offsetshort"):
        for port in (1, 2):
            arguments = real.coax(f"{device}_p{port}"), real.COAX / "reference" / f"{device}.csv", port
            print(f"{device} on port {port}: {good.verify(*arguments)}\n  swapped: {swapped.verify(*arguments)}")


def _codes(findings: Iterable[nc.Finding]) -> str:
    return ", ".join(sorted({f"{finding.severity} {finding.code}" for finding in findings}))


def sequences(pool: Executor, seeds: range, *, always_twice: bool = False, verbose: bool = False) -> bool:
    """Run the model-based test for some `seeds`, print its summary, and return whether every rule was kept."""
    running = importlib.import_module("tests.sequences.running")
    gc.freeze()  # or every collection, in the processes that fork from here, would search all that is imported
    gc.set_threshold(20_000)
    finished = []
    for sequence in pool.map(partial(running.run_sequence, always_twice=always_twice), seeds):
        finished.append(sequence)
        if verbose:
            print(sequence.log, flush=True)
    print(*running.summary(finished), sep="\n", flush=True)
    return not any(sequence.violations for sequence in finished)


PARTS: dict[str, Callable[[Executor, float], object]] = {
    "sound": sound_benches,
    "faults": faulty_benches,
    "unusual": unusual_benches,
    "sign": _sign.main,
    "uncertainty": uncertainty,
    "coverage": _coverage.main,
    "real": real_measurements,
    "sequences": lambda pool, share: sequences(pool, range(round(SEQUENCES * share))),
}


def main() -> None:
    """Run the parts of the campaign that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("share", nargs="?", type=float, default=1.0, help="the share of the trials to run, such as 0.1")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS), help="the parts to run")
    parser.add_argument("--jobs", type=int, help="how many processes to use, by default one for each processor")
    group = parser.add_argument_group("random sequences of commands alone; the exit code is 1 if one breaks a rule")
    group.add_argument("--seeds", nargs="+", type=int, metavar="SEED", help="one seed, or the first and the end")
    group.add_argument("--twice", action="store_true", help="run each on the command line and in Python, and compare")
    group.add_argument("-v", "--verbose", action="store_true", help="show all that each sequence did")
    arguments = parser.parse_args()
    if arguments.seeds and len(arguments.seeds) > 2:
        parser.error("--seeds takes one seed, or the first and the end")
    sys.path.append(str(ROOT))  # for tests.sequences
    with ProcessPoolExecutor(arguments.jobs) as pool:
        if arguments.seeds:
            first, *end = arguments.seeds
            seeds = range(first, end[0] if end else first + 1)
            sys.exit(not sequences(pool, seeds, always_twice=arguments.twice, verbose=arguments.verbose))
        for part in arguments.only:
            PARTS[part](pool, arguments.share)


if __name__ == "__main__":
    main()
