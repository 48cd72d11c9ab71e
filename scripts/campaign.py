"""Measure how well the checks and the uncertainty work: python scripts/campaign.py [SHARE].

Every trial is seeded. SHARE, such as 0.1, runs that part of the trials.
"""

import sys
from collections import Counter
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial

from _environment import enter

enter(__file__)

import _monte_carlo  # noqa: E402
import _real_data as real  # noqa: E402
import _trials as trials  # noqa: E402

import nvna_cal as nc  # noqa: E402


def count(pool: Executor, title: str, trial: Callable[[int], dict[str, bool]], total: int) -> None:
    counts: Counter[str] = Counter()
    for outcome in pool.map(trial, range(total), chunksize=20):
        counts.update({name: int(happened) for name, happened in outcome.items()})
    print(f"{title}, {total} cases: " + ", ".join(f"{name} {n}" for name, n in counts.items()), flush=True)


def all_orders(kind: str, seed: int) -> dict[str, bool]:
    bench = trials.clean_bench(kind, seed)
    missed = [order for order in trials.wrong_orders() if not trials.caught(*bench, 1 + seed % 2, order)]
    return {"all 26 caught": not missed} | {f"missed {'/'.join(order)}": True for order in missed}


def codes(findings: Iterable[nc.Finding]) -> str:
    return ", ".join(sorted({f"{finding.severity} {finding.code}" for finding in findings}))


def real_data() -> None:
    kit, switch = nc.load_kit(real.COAX / "kit"), real.coax_switch_terms()
    cases = [(port, order) for port in (1, 2) for order in trials.wrong_orders()]
    caught = sum(trials.caught(kit, real.coax_connector(), real.coax("thru"), *case, switch) for case in cases)
    print(f"coax-292: {caught} of {len(cases)} wrong orders caught")
    good, swapped = real.coax_cal(), real.coax_cal(("open", "short", "load"))
    print(f"coax-292: {codes(good.findings)}\npcb-waves-150ghz: {codes(real.pcb_cal().findings)}")
    for device in ("mismatch", "offsetshort"):
        for port in (1, 2):
            arguments = real.coax(f"{device}_p{port}"), real.COAX / "reference" / f"{device}.csv", port
            print(f"{device} on port {port}: {good.verify(*arguments)}\n  swapped: {swapped.verify(*arguments)}")


def main(share: float) -> None:
    with ProcessPoolExecutor() as pool:
        count(pool, "Root, broadband", partial(trials.broadband, peer=True), round(10_000 * share))
        for kind in trials.HARD:
            count(pool, f"Root, {kind}", partial(trials.hard, kind, peer=True), round(2000 * share))
        for kind in trials.CLEAN:
            count(pool, f"Clean bench, {kind}", partial(trials.clean, kind), round(1000 * share))
        for kind in trials.CLEAN:
            count(pool, f"Wrong orders, {kind}", partial(all_orders, kind), round(100 * share))
    for method in ("sol", "solt", "solr"):
        worst = max(_monte_carlo.worst_disagreement(method, seed) for seed in range(3))
        covered = _monte_carlo.coverage(method, round(300 * share))
        print(f"Uncertainty, {method}: within {worst:.1%} of Monte Carlo; 95% regions cover {covered:.1%}", flush=True)
    if real.COAX.is_dir():
        real_data()
    else:
        print(f"The real measurements were skipped: there is no {real.COAX}. Set NVNA_CAL_DATA.")


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 1.0)
