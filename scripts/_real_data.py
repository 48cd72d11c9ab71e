"""The public measurements that the tests and the campaign use. They are not part of this project."""

import os
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np
from _synthetic import REFLECTS

import nvna_cal as nc
from nvna_cal.checks.recheck import look_at
from nvna_cal.run import Reading

DATA = Path(os.environ.get("NVNA_CAL_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
COAX, PCB = DATA / "coax-292", DATA / "pcb-waves-150ghz"
COAX_SWEEPS = ("001", "002", "003", "050", "100")


@cache
def coax(name: str, sweep: str = "001") -> Any:
    """Read one `sweep` of the raw two-port file of `coax-292` called `name`, such as "short_p1". It is shared."""
    return nc.read(COAX / "raw" / f"{name.replace('load', 'match')}_S_param_{sweep}.s2p")


def coax_switch_terms() -> tuple[Any, Any]:
    """Read the forward and the reverse switch term of `coax-292`."""
    both: Any = nc.read(COAX / "bench" / "switch.s2p")
    return both.s21, both.s12


def coax_connector() -> Callable[[str, int], Any]:
    """Return a function that measures a standard on a port. Each further connection gives another of its sweeps."""
    used: Counter[tuple[str, int]] = Counter()

    def measure(name: str, port: int) -> Any:
        used[name, port] += 1
        return coax(f"{name}_p{port}", COAX_SWEEPS[-used[name, port] % 5])

    return measure


def coax_cal(order: tuple[str, ...] = REFLECTS, **options: Any) -> nc.Calibration:
    """Solve `coax-292` with `options` for `solr`. `order` is what stood for the short, the open and the load."""
    reflects = {p: {name: coax(f"{real}_p{p}") for name, real in zip(REFLECTS, order, strict=True)} for p in (1, 2)}
    return nc.solr(nc.load_kit(COAX / "kit"), reflects, coax("thru"), **{"switch_terms": coax_switch_terms()} | options)


def coax_turns_reported(degrees: float) -> list[bool]:
    """Tell for each two real sweeps of a bare port whether they are reported once the cable turns by some `degrees`.

    The port that was not in use was bare in each of five steps. The turn, at the top frequency, is computed.
    """
    cal = coax_cal()
    assert cal.run is not None
    terms, f = cal.model.e_terms(), cal.frequency
    there_and_back = np.exp(-2j * np.radians(degrees) * f / f[-1])
    reported = []
    for at, port in enumerate((1, 2)):
        steps = (*REFLECTS, "mismatch", "offsetshort")
        for first, second in permutations([coax(f"{step}_p{3 - port}").s[:, at, at] for step in steps], 2):
            # The error box is taken off, and put back in front of the longer cable.
            directivity, match, tracking = terms.directivity[:, at], terms.match[:, at], terms.tracking[:, at]
            reflection = there_and_back * (second - directivity) / (tracking + match * (second - directivity))
            turned = directivity + tracking * reflection / (1 - match * reflection)
            then, now = (Reading((nc.Waves(f, np.ones(len(f)), raw),)) for raw in (first, turned))
            run = replace(cal.run, readings=replace(cal.run.readings, empty={port: then}))
            reported.append(look_at(run, port, "empty", now, is_closing=True).finding.code != "cable-steady")
    return reported


def pcb(name: str, sweep: str = "01") -> Any:
    """Read the waves of one `sweep` of the device of `pcb-waves-150ghz` called `name`."""
    return nc.read(PCB / "raw" / f"{name}_A_{sweep}.s2p", PCB / "raw" / f"{name}_B_{sweep}.s2p")


def pcb_cal(sweeps: tuple[str, ...] = ("01",), third: str = "offsetshort", **options: Any) -> nc.Calibration:
    """Solve `pcb-waves-150ghz` from some `sweeps`, with its offset short called `third` and `options` for `solr`."""

    def repeats(name: str) -> list[Any]:
        return [pcb(name, sweep) for sweep in sweeps]

    shared = {"short": repeats("short1__0_0mm"), "open": repeats("open")}
    reflects = {1: shared | {third: repeats("short_A__1_0mm")}, 2: shared | {third: repeats("short_B__1_0mm")}}
    return nc.solr(nc.load_kit(PCB / "kit"), reflects, repeats("line_50__3_0mm"), **options)
