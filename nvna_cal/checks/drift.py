"""A new run seen through an earlier calibration of the same bench."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..core import grid
from ..core.arrays import Real
from ..core.model import ErrorModel, correct
from ..core.sol import correct_reflection
from ..errors import InputError
from ..run.record import Run
from ..run.stages import PortData
from .finding import Finding

MUCH_DRIFT = 0.02  # about the uncertainty of a good kit


@dataclass(frozen=True, eq=False)
class Drift:
    """How far the earlier calibration misreads each of today's standards."""

    frequency: Real
    curves: dict[str, Real]
    findings: tuple[Finding, ...]


def measure_drift(run: Run, ports: dict[int, PortData], model: ErrorModel, old: ErrorModel, old_thru: bool) -> Drift:
    shared_ports = [port for port in model.ports if port in old.ports]
    at = np.flatnonzero(grid.within(run.frequency, old.frequency[0], old.frequency[-1]))
    if not shared_ports or not len(at):
        raise InputError(
            f"The earlier calibration (ports {old.ports}, {grid.describe(old.frequency)}) shares no port or no "
            "frequency with this one. Compare calibrations of the same bench."
        )
    # Shared points need no interpolation, whose error would pass for drift.
    exact = grid.locate(old.frequency, run.frequency[at])[1]
    findings = []
    if exact.sum() >= min(10, len(at)):
        at = at[exact]
    elif old.too_coarse_for(run.frequency[at]).mean() > 0.25:
        raise InputError(
            f"The earlier calibration ({grid.describe(old.frequency)}) is too coarse to be interpolated to this "
            "sweep. Compare calibrations with the same frequencies."
        )
    old = old.resample(run.frequency[at])
    curves: dict[str, Real] = {}
    for port in shared_ports:
        data, matrix = ports[port], old.matrices[:, old.ports.index(port)]
        seen = {n: correct_reflection(matrix, m[at]) for n, m in zip(data.names, data.measured, strict=True)}
        ideal = {name: values[at] for name, values in zip(data.names, data.ideal, strict=True)}
        own = {
            name: np.where(valid[at], np.abs(seen[name] - ideal[name]), np.nan)
            for name, valid in zip(data.names, data.valid, strict=True)
            if valid[at].any()
        }
        curves |= {f"Port {port} {name}": curve for name, curve in own.items()}
        both = {"open", "short"} <= own.keys()
        if both and all(
            np.median(np.abs(seen[a] - ideal[b])) < np.nanmedian(own[a]) / 4
            for a, b in (("open", "short"), ("short", "open"))
        ):
            message = (
                f"Port {port}: the earlier calibration sees today's short as the open, and the open as the short. "
                "They were swapped in one of the two runs: measure both again."
            )
            findings.append(Finding("error", "open-short-swapped", message, ((port, "short"), (port, "open"))))
        else:
            findings.append(_drift(f"Port {port}: the standards have", np.nanmax(list(own.values()), axis=0)))
    for pair in run.pairs if old_thru else ():
        if set(pair) <= set(shared_ports):
            raw = run.thrus[pair].mean
            then = correct(old.select(pair).matrices, raw.a[at], raw.b[at])[:, 1, 0]
            today = correct(model.select(pair).matrices[at], raw.a[at], raw.b[at])[:, 1, 0]
            curves[f"Thru {pair[0]}-{pair[1]}"] = curve = np.abs(then / today - 1)
            if not any(port in pair for finding in findings for port, _ in finding.suspects):
                findings += _transmission(pair, curve, np.abs(then / today + 1))
    return Drift(run.frequency[at], curves, tuple(findings))


def _transmission(pair: tuple[int, int], change: Real, change_if_flipped: Real) -> Iterator[Finding]:
    where = f"Ports {pair[0]} and {pair[1]}"
    if np.mean(change_if_flipped < 0.2) > 0.25 and np.mean(np.minimum(change, change_if_flipped) < 0.2) > 0.9:
        message = (
            f"{where}: S21 has the opposite sign in the earlier calibration, so one of the two has the wrong root."
        )
        yield Finding("error", "root-changed", f"{message} Solve both again with --thru-delay.")
    else:
        yield _drift(f"{where}: the transmission has", change)


def _drift(subject: str, change: Real) -> Finding:
    message = f"{subject} moved by {np.median(change):.4f} (at most {change.max():.4f}) since the earlier calibration."
    if np.quantile(change, 0.75) <= MUCH_DRIFT:
        return Finding("info", "drift", message)
    return Finding("warning", "drift", f"{message} Unless the set-up was changed, check cables and standards.")
