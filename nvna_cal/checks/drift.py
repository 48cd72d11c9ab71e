"""A new run seen through an earlier calibration of the same bench."""

import numpy as np

from ..core import grid
from ..core.arrays import Complex, Index, Real, median
from ..core.model import ErrorModel, correct
from ..core.sol import correct_reflection
from ..core.thru import Pair
from ..drawable import Drawable
from ..errors import InputError
from ..findings import Finding, at_ports, errors, tallied
from ..frozen import frozen
from ..run import Run
from ..run.stages import PortData
from ..units import seconds
from .quality import Band, Quality, assess_port, joined
from .unit import moved_plane

MUCH_DRIFT = 0.02  # about the uncertainty of a good kit
MOST_ASYMMETRY = 0.03  # the root of the raw |S21/S12| repeats to 0.3% below 54 GHz, and to 2.5% above
# Transmissions within this of each other, or of each other's negative, are the same but for drift and the sign.
SAME_TRANSMISSION = 0.2


@frozen(eq=False)
class Drift(Drawable):
    """How far the earlier calibration misreads each of today's standards.

    Attributes
    ----------
    frequency : real, shape (points,)
        Where the two were compared, in Hz.
    curves : dict of str to real, shape (points,)
        By the standard's title, such as "Port 1 short". For a reflect this is the distance from its definition, and
        NaN where it has none. For a thru it is the relative change of S21.
    findings
        What the curves mean.
    agreeing : frozenset of tuple of int
        The ports, as (port,), and the thrus on which the two differ by drift alone, and not by a swap or a sign.
    """

    frequency: Real
    curves: dict[str, Real]
    findings: tuple[Finding, ...]
    agreeing: frozenset[tuple[int, ...]] = frozenset()

    def __repr__(self) -> str:
        largest = max((float(np.nanmax(curve)) for curve in self.curves.values()), default=0.0)
        return f"<Drift of up to {largest:.2g}, {grid.describe(self.frequency)}{tallied(self.findings)}>"


def measure_drift(
    run: Run, ports: dict[int, PortData], model: ErrorModel, old: ErrorModel, old_thru: bool, old_name: str
) -> Drift:
    """Correct today's standards with an earlier calibration, and compare them with what they should be.

    `old_thru` says whether the `old` model corrects transmission, and `old_name` is what the findings call it. Raises
    InputError if the two share no port or no frequency, or the earlier one is too coarse to be interpolated.
    """
    shared_ports = [port for port in model.ports if port in old.ports]
    at = _shared_points(run.frequency, old, shared_ports, old_name)
    frequency = run.frequency[at]
    old = old.resample(frequency)
    qualities = {port: _quality_of_both(run, ports[port], at) for port in shared_ports}
    curves: dict[str, Real] = {}
    findings = []
    swapped = set()
    changes: dict[tuple[int, ...], Real] = {}
    for port in shared_ports:
        data = ports[port].as_fixed.at(at)
        matrix = old.matrices[:, old.ports.index(port)]
        seen = [correct_reflection(matrix, measured) for measured in data.measured]
        misses = _misses(data, seen)
        curves |= {f"Port {port} {name}": miss for name, miss in misses.items()}
        change = changes[(port,)] = np.nanmax(list(misses.values()), axis=0)
        if _looks_swapped(data, seen, misses):
            swapped.add(port)
            finding = _swapped(port, old_name)
        elif run.plan.unit and (delay := moved_plane(frequency, data, seen)):
            finding = _other_plane(port, delay, old_name)
        else:
            finding = _drift(f"Port {port}: the standards have", frequency, change, qualities[port], old_name)
        findings += at_ports([port], [finding])
    for pair in run.pairs:
        if not old_thru or not set(pair) <= set(shared_ports):
            continue
        raw = run.thrus[pair].mean
        then = correct(old.select(pair).matrices, raw.a[at], raw.b[at])
        today = correct(model.select(pair).matrices[at], raw.a[at], raw.b[at])
        forward, reverse = then[:, 1, 0] / today[:, 1, 0], then[:, 0, 1] / today[:, 0, 1]
        curves[f"Thru {pair[0]}-{pair[1]}"] = changes[pair] = np.abs(forward - 1)
        if swapped.isdisjoint(pair):
            quality = joined(qualities[pair[0]], qualities[pair[1]])
            findings += at_ports(pair, [_transmission(pair, frequency, forward, quality, old_name)])
            weak = quality.relative_to(np.abs(today[:, 1, 0]))
            findings += at_ports(pair, _asymmetry(pair, frequency, np.abs(forward / reverse), weak, old_name))
    failed = {finding.ports for finding in errors(findings)}
    agreeing = {place for place, change in changes.items() if median(change) < SAME_TRANSMISSION} - failed
    return Drift(frequency, curves, tuple(findings), frozenset(agreeing))


def _shared_points(frequency: Real, old: ErrorModel, shared_ports: list[int], old_name: str) -> Index:
    at = np.flatnonzero(grid.within(frequency, old.frequency[0], old.frequency[-1]))
    if not shared_ports or not len(at):
        raise InputError(
            f"{old_name.capitalize()} (ports {old.ports}, {grid.describe(old.frequency)}) shares no port or no "
            "frequency with this one. Compare calibrations of the same bench."
        )
    # Points of both grids need no interpolation, whose error would pass for drift.
    _, exact = grid.locate(old.frequency, frequency[at])
    if exact.sum() >= min(10, len(at)):
        return at[exact]
    if old.too_coarse_for(frequency[at]).mean() > 0.25:
        raise InputError(
            f"{old_name.capitalize()} ({grid.describe(old.frequency)}) is too coarse to be interpolated to this "
            "sweep. Compare calibrations with the same frequencies."
        )
    return at


def _quality_of_both(run: Run, data: PortData, at: Index) -> Quality:
    """The earlier calibration is taken to be as noisy as today's."""
    today = assess_port(run, data).quality
    return Quality(np.sqrt(2) * today.noise[at], today.error_gain[at])


def _misses(data: PortData, seen: list[Complex]) -> dict[str, Real]:
    return {
        name: np.where(valid, np.abs(value - ideal), np.nan)
        for name, value, ideal, valid in zip(data.names, seen, data.ideal, data.valid, strict=True)
        if valid.any()
    }


def _looks_swapped(data: PortData, seen: list[Complex], misses: dict[str, Real]) -> bool:
    """Whether the open and the short each lie far nearer to the other's definition than to their own."""
    if "open" not in misses or "short" not in misses:
        return False
    short, open_ = data.names.index("short"), data.names.index("open")
    short_is_open = median(np.abs(seen[short] - data.ideal[open_])) < np.nanmedian(misses["short"]) / 4
    open_is_short = median(np.abs(seen[open_] - data.ideal[short])) < np.nanmedian(misses["open"]) / 4
    return bool(short_is_open and open_is_short)


def _swapped(port: int, old_name: str) -> Finding:
    return Finding(
        "error",
        "open-short-swapped",
        f"Port {port}: {old_name} sees today's short as the open, and the open as the short. "
        "They were swapped in one of the two runs: measure both again.",
        ((port, "short"), (port, "open")),
    )


def _other_plane(port: int, delay: float, old_name: str) -> Finding:
    return Finding(
        "warning",
        "drift",
        f"Port {port}: the reference plane lies {seconds(abs(delay))} further {'out' if delay > 0 else 'in'} than in "
        f"{old_name}. Unless the cable was changed, one of the two had an adapter that the unit's "
        "characterisation lacks. Check which connector your device will be on.",
    )


def _transmission(pair: Pair, frequency: Real, ratio: Complex, quality: Quality, old_name: str) -> Finding:
    """`ratio` is the thru's S21 by the earlier calibration, over that by today's."""
    where = f"Ports {pair[0]} and {pair[1]}"
    same = np.abs(ratio - 1) < SAME_TRANSMISSION
    opposite = np.abs(ratio + 1) < SAME_TRANSMISSION
    flipped = Band(frequency, opposite)
    if (flipped.is_wide or opposite.mean() > 0.25) and np.mean(same | opposite) > 0.9:
        return Finding(
            "error",
            "root-changed",
            f"{where}: S21 has the opposite sign in {old_name}, so one of the two has the wrong root. "
            "Solve both again with --thru-delay.",
            ranges=flipped.ranges,
        )
    return _drift(f"{where}: the transmission has", frequency, np.abs(ratio - 1), quality, old_name)


def _asymmetry(pair: Pair, frequency: Real, ratio: Real, quality: Quality, old_name: str) -> list[Finding]:
    """`ratio` is today's raw |S21/S12| over the earlier one. No cable and no reciprocal thru changes that."""
    band = Band(frequency, quality.exceeds(np.abs(np.sqrt(ratio) - 1), MOST_ASYMMETRY)).bridged()
    if not band:
        return []
    decibels = np.abs(20 * np.log10(ratio[band.marked])).max()
    message = (
        f"Ports {pair[0]} and {pair[1]}: the thru's two directions differ by up to {decibels:.1f} dB more or less than "
        f"in {old_name}, at {band}. Unless an attenuator or a coupler was changed, one of the two thrus is one-way, "
        "and its calibration has S21 wrong by half of that. Use a reciprocal thru."
    )
    return [Finding("warning", "thru-asymmetry", message, ranges=band.ranges)]


def _drift(subject: str, frequency: Real, change: Real, quality: Quality, old_name: str) -> Finding:
    message = f"{subject} moved by {median(change):.4f} (at most {change.max():.4f}), compared with {old_name}"
    band = Band(frequency, quality.exceeds(change, MUCH_DRIFT)).bridged()
    if not band:
        return Finding("info", "drift", f"{message}.")
    return Finding(
        "warning",
        "drift",
        f"{message}, which is too much at {band}. Unless the set-up was changed, check cables and standards.",
        ranges=band.ranges,
    )
