"""Uncertainty by brute force, to hold the linear propagation against."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from _synthetic import REFLECTS, Array, Bench, definition, gaussian, line, two_port

import nvna_cal as nc
from nvna_cal.kits.circuit import Circuit
from nvna_cal.kits.kit import Standard

UNCERTAINTY = {"short": 0.004, "open": 0.006, "load": 0.002, "thru": 0.003}
NOISE, REPEATABILITY, SWEEPS = 3e-3, 1e-3, 6
_BUILT_IN = nc.load_kit("85056A")
_STANDARDS = (*_BUILT_IN.standards[:3], Standard("thru", Circuit("thru", delay=60e-12, loss=3e9)))
KIT = replace(_BUILT_IN, standards=tuple(replace(s, uncertainty=UNCERTAINTY[s.name]) for s in _STANDARDS))


def trial(method: str, bench: Bench) -> tuple[Any, Array]:
    """The result with its uncertainty, and the truth. Every point draws its own errors, so each is a bench."""
    f, random = bench.frequency, bench.random
    ports = (1,) if method == "sol" else (1, 2)

    def off(size: float) -> Array:
        return size * gaussian(random, len(f))

    def swept(s: Array, on: tuple[int, ...]) -> list[nc.Waves]:
        seated = s + np.stack([off(REPEATABILITY) for _ in on], axis=-1)[:, :, None] * np.eye(len(on))
        return [bench.waves(seated, on) for _ in range(SWEEPS)]

    # One physical standard serves both ports, so both see the same error.
    true = {name: definition(KIT, name, f) + off(UNCERTAINTY[name])[:, None, None] for name in REFLECTS}
    reflects = {port: {name: swept(true[name], (port,)) for name in REFLECTS} for port in ports}
    device = np.broadcast_to(two_port(0.5j, 0.3, -0.7, 0.4 - 0.2j), (len(f), 2, 2))[:, : len(ports), : len(ports)]
    if method == "sol":
        cal = nc.sol(KIT, reflects)
    elif method == "solr":
        cal = nc.solr(KIT, reflects, swept(line(f, 60e-12, 0.3, (0.1, -0.05)), ports), thru_delay=60e-12)
    else:
        across = off(UNCERTAINTY["thru"])
        thru = definition(KIT, "thru", f) + two_port(off(UNCERTAINTY["thru"]), across, across, off(UNCERTAINTY["thru"]))
        cal = nc.solt(KIT, reflects, swept(thru, ports))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The averaged sweeps differ")  # the noisiest benches are meant to
        return cal.uncertainty(swept(device, ports), repeatability=REPEATABILITY), device


def worst_disagreement(method: str, seed: int, draws: int = 10_000) -> float:
    """The largest relative difference between the propagated and the observed standard deviations."""
    # All points lie at nearly one frequency, and so are draws of one bench.
    result, truth = trial(method, Bench(np.linspace(10e9, 10e9 + 1e5, draws), seed, noise=NOISE))
    error, covariance = result.network.s - truth, result.covariance.mean(axis=0)
    ratios = [np.sqrt(covariance[..., k, k]) / part.std(axis=0) for k, part in enumerate((error.real, error.imag))]
    return float(np.abs(np.array(ratios) - 1).max())


def coverage(method: str, benches: int) -> float:
    """The share of values whose 95% region holds the truth."""
    f = np.linspace(1e9, 20e9, 101)
    results = (trial(method, Bench(f, [4, seed], noise=NOISE * 10 ** (seed % 3 / 2 - 0.5))) for seed in range(benches))
    return float(np.mean([result.covers(truth) for result, truth in results]))
