"""Readings that test a calibration, against what they should be: a port or a device once more, and a far short.

A cable that has moved adds a one-way delay t, which turns a full reflection by −4πf·t. So the turn between two readings
of one reflection gives t, and whatever is left after it is drift or a bad connection.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.arrays import Complex, Mask, Real, median, quantile
from ..core.grid import Ranges, same_grid
from ..core.sol import correct_reflection
from ..errors import InputError
from ..findings import Finding
from ..kits.kit import Standard
from ..run import Reading, Readings, Run
from ..run.imported import CalibrationOrigin
from ..run.readings import BARE_TOP, EMPTY
from ..run.stages import port_data
from ..units import hertz, ports_named
from .quality import NOISE_PEAK, AssessedPort, AssessedThru, Band, assess_port
from .solution.empty_port import bare_reflection

MOST_TURN = 0.1  # radians there and back, so 2.9° one way: a matched line is then off by 0.05
MOST_REST = 0.02
SIGNIFICANT = 4.0  # standard deviations of a fitted delay
# No cable flexes by this many seconds, and hardly an adapter or an offset open adds less.
LONGEST_MOVE = 10e-12
# A reflection that differs by this much, in size or beyond a delay, is that of something else.
OTHER_THING = 0.25
# Between empty ports, the raw transmission stays far below this share of the raw reflection.
MOST_LEAKAGE = 0.05

# For a device:
LEAST_TRANSMISSION = 1e-3  # a change below −60 dB may be leakage
# The turn of one reflection shows a cable to be the cause, or to be steady, if it fits to this share of the whole.
ATTRIBUTED = 0.25
STRONG = 0.3  # a reflection that shows a moved cable by itself

# For a far short:
GOOD_REST = 0.04  # what a sound bench with a good kit stays under, once a delay is taken out
CONNECTION = 0.006  # the most that two connections differ by
# A load's error shows twice over. That and the short's own stay under this many standard uncertainties.
KIT_PEAK = 8.0
LEAST_ROUND_TRIP = 0.03  # |T12·T21|; behind more than 15 dB, the limit would let every fault pass


class Change(NamedTuple):
    """One reflection, corrected, as it is `now` and as it was `then`, with the RMS `noise` of the difference.

    All are shaped (points,), and `frequency` rises.
    """

    frequency: Real
    now: Complex
    then: Complex
    noise: Real

    @property
    def delay(self) -> float:
        """The one-way delay that was gained, in seconds."""
        turn = np.unwrap(np.angle(self.now * self.then.conj()))
        return float(-np.sum(self._weights * turn) / np.sum(self._weights * self.frequency) / (4 * np.pi))

    @property
    def scatter(self) -> float:
        """The standard deviation that the noise gives `delay`."""
        spread = np.sqrt(np.sum((self._weights * self.noise) ** 2) / 2)
        return float(spread / np.sum(self._weights * self.frequency) / (4 * np.pi))

    @property
    def rest(self) -> Real:
        """What `delay` does not explain."""
        rest: Real = np.abs(self.now * np.exp(4j * np.pi * self.frequency * self.delay) - self.then)
        return rest

    @property
    def is_other_thing(self) -> bool:
        """Whether the two readings cannot be of one reflection, however the cable lay."""
        return median(self.rest) > OTHER_THING

    @property
    def _weights(self) -> Real:
        return self.frequency / (self.noise**2 + 1e-3**2)  # a connection itself repeats to about 0.001

    def has_turned(self, top: float, most: float = MOST_TURN) -> bool:
        """Tell whether `delay` turns a reflection at `top`, in Hz, by over `most` radians, and is no noise."""
        return abs(self.delay) > max(most / (4 * np.pi * top), SIGNIFICANT * self.scatter)

    def beyond(self, limit: Real | float) -> Band:
        """Return where the `rest` is more than a `limit` and the noise."""
        return Band(self.frequency, self.rest > limit + NOISE_PEAK * self.noise)


class Look(NamedTuple):
    """What one more reading of a port shows: a `finding`, and the `delay` that its cable has gained if that is known.

    It `seems_occupied` if it is worth asking whether the right thing was on the port.
    """

    finding: Finding
    delay: float | None = None
    seems_occupied: bool = False


def with_transmission(reading: Reading, ports: Sequence[int]) -> dict[int, Reading]:
    """Split a `reading` of `ports` that should be empty. Where a device joins two, its transmission is kept."""
    raw = np.abs(reading.mean.b)
    by_port = {}
    for own, port in enumerate(ports):
        passing = {other: np.sqrt(raw[:, own, at] * raw[:, at, own]) for at, other in enumerate(ports) if at != own}
        most = MOST_LEAKAGE * quantile(raw[:, own, own], 0.9)
        joined = {other: size for other, size in passing.items() if quantile(size, 0.9) > most}
        by_port[port] = replace(reading.select([own]), leakage=joined)
    return by_port


def check_closing(run: Run, port: int) -> Iterator[Finding]:
    """Judge the closing sweep of a solved `port`, if it has one."""
    for (closed, name), reading in run.readings.closing.items():
        if closed == port:
            yield look_at(run, port, name, reading, is_closing=True).finding


def cable_changes(origin: CalibrationOrigin) -> dict[int, list[float]]:
    """Return by port how the cable's one-way delay differed from that during the standards, in seconds.

    Each closing sweep and each later check gives one figure. A port without any is left out.
    """
    seen: list[tuple[int, float | None]] = []
    if isinstance(origin, Run):
        for (port, name), reading in origin.readings.closing.items():
            seen.append((port, look_at(origin, port, name, reading, is_closing=True).delay))
    seen += [each for check in origin.record.checks for each in check.delays.items()]
    changes: dict[int, list[float]] = {}
    for port, delay in seen:
        if delay is not None:
            changes.setdefault(port, []).append(delay)
    return changes


def reference_of(run: Run, port: int, name: str, *, is_closing: bool = False) -> Reading | None:
    """Return the reading that a later one of `name` on a `port` is held against, if the `run` has one."""
    if name != EMPTY:
        return run.reflects.get((port, name))
    candidates = [run.readings.empty.get(port), None if is_closing else run.readings.closing.get((port, EMPTY))]
    return next((each for each in candidates if each and not each.leakage), None)


def look_at(run: Run, port: int, name: str, reading: Reading, *, is_closing: bool, noise_gain: float = 1.0) -> Look:
    """Hold a new `reading` of the empty `port`, or of its standard called `name`, against that of the `run`.

    It has `noise_gain` times the noise of one of the run's sweeps.
    """
    what = "the empty port" if name == EMPTY else f"the {name}"
    reference = reference_of(run, port, name, is_closing=is_closing)
    if reading.leakage:
        return _occupied(port, "a device that transmits was still on", is_closing)
    if reference is None:
        return Look(untested(port, f"the run has no sweep of {what} from before its standards"))
    change = _change(run, port, name, reading, reference, noise_gain)
    if change is None and name == EMPTY:
        return Look(untested(port, f"a bare plug repeats only up to {hertz(BARE_TOP)}, and no sweep reaches so low"))
    if change is None:
        return Look(untested(port, f"the readings of {what} are lost in noise"))

    is_far = abs(change.delay) > LONGEST_MOVE
    if name == EMPTY and (change.is_other_thing or is_far) and _was_less_bare(change):
        return Look(untested(port, "something was on it during the run's first sweep of the empty ports"))
    if change.is_other_thing and not is_too_noisy(change.noise):
        return _occupied(port, f"this does not read like {what} at all, so something else was on", is_closing)

    top = float(run.frequency[-1])
    turn = f"{360 * top * abs(change.delay):.1f}° at {hertz(top)}"
    band = change.beyond(MOST_REST)
    if change.has_turned(top):
        problem = f"the cable has turned by {turn}"
    elif band:
        problem = f"{what} has changed by up to {change.rest[band.marked].max():.2g} at {band.bridged()}"
    elif 4 * np.pi * top * SIGNIFICANT * change.scatter > 2 * MOST_TURN or is_too_noisy(change.noise):
        return Look(untested(port, f"the readings of {what} are too noisy"))
    else:
        message = f"Port {port}: {what} repeats, and the cable has turned by only {turn}."
        return Look(Finding("info", "cable-steady", message, ports=(port,)), change.delay)
    ranges = band.bridged().ranges if name != EMPTY else ()  # an empty port does not show where a change ends
    return Look(_moved(run, port, problem, ranges, is_closing), change.delay, seems_occupied=is_far)


def is_too_noisy(noise: Real) -> bool:
    """Tell whether a difference with this RMS `noise` could hide twice as much as a check allows."""
    return NOISE_PEAK * median(noise) > 2 * MOST_TURN


def noise_of_repeat(run: Run, port: int, noise: Real, gain: float) -> Real:
    """Return the noise of a difference of two sweeps, one with `gain` times the usual, from that of a port's means."""
    averages = min(len(reading.sweeps) for (on, _), reading in run.reflects.items() if on == port)
    scaled: Real = noise * np.sqrt(averages * (1 + gain**2))
    return scaled


def untested(port: int, reason: str) -> Finding:
    """Return the finding that a `port` was not tested for a moved cable, for this `reason`."""
    return Finding("info", "cable-untested", f"Port {port}: its cable was not tested: {reason}.", ports=(port,))


def _occupied(port: int, reason: str, is_closing: bool) -> Look:
    advice = "Take the last step again to repeat the closing sweep" if is_closing else "Put that right, and check again"
    message = f"Port {port}: its cable was not tested: {reason}. {advice}."
    return Look(Finding("warning", "cable-untested", message, ports=(port,)), seems_occupied=True)


def _moved(run: Run, port: int, problem: str, ranges: Ranges, is_closing: bool) -> Finding:
    if is_closing:
        return Finding(
            "warning",
            "cable-moved",
            f"Port {port}: {problem} in the course of the run, and that error is in every result. Fix the cable where "
            f"your device will be, and take port {port} again (--redo {port}).",
            tuple((port, name) for name in run.standards[port]),
            ports=(port,),
        )
    return Finding(
        "error",
        "check-failed",
        f"Port {port}: {problem} since the calibration. Lay the cable as it was and check again, or take port {port} "
        f"again (calibrate --reuse CAL --redo {port}).",
        ranges=ranges,
        ports=(port,),
    )


def _was_less_bare(change: Change) -> bool:
    bare = bare_reflection(change.frequency)
    return median(np.abs(change.then - bare)) > median(np.abs(change.now - bare))


def _change(run: Run, port: int, name: str, now: Reading, then: Reading, noise_gain: float) -> Change | None:
    """At every point that can tell. The witness adds its own, which a band above `BARE_TOP` depends on."""
    views = [(run, now.mean, then.mean)]
    reflects = {place: reading for place, reading in run.reflects.items() if place[0] == port}
    # The empty port tells the noise, which the standards' ripple hides on so coarse a sweep.
    witness = replace(run, readings=Readings(reflects, empty={port: then})).at_witness() if name == EMPTY else None
    if witness and now.witness and then.witness and same_grid(now.witness.frequency, witness.frequency):
        views.append((witness, now.witness.ratios(), then.witness.ratios()))

    parts = []
    for view, *waves in views:
        data = port_data(view)[port]
        if data.singular.any():
            continue
        quality = assess_port(view, data).quality
        usable = quality.can_be_judged & (view.frequency > 0)
        usable &= view.frequency <= BARE_TOP if name == EMPTY else data.valid[data.names.index(name)]
        corrected = [correct_reflection(data.matrix, each.b[:, 0, 0])[usable] for each in waves]
        noise = noise_of_repeat(view, port, quality.noise, noise_gain)
        parts.append((view.frequency[usable], *corrected, noise[usable]))
    if not any(len(part[0]) for part in parts):
        return None
    frequency, *columns = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = np.argsort(frequency)
    return Change(frequency[order], *(column[order] for column in columns))


class Repeat(NamedTuple):
    """Corrected S-parameters on some `ports`, as they are `now` and were `then`, shaped (points, ports, ports).

    `noise` is the RMS noise of their difference, shaped (points,).
    """

    ports: tuple[int, ...]
    frequency: Real
    now: Complex
    then: Complex
    noise: Real

    @property
    def is_other_device(self) -> bool:
        """Whether the sizes differ so much that no drift can be the cause."""
        now, then = np.abs(self.now), np.abs(self.then)
        floor = np.where(np.eye(len(self.ports)), 0.5, 10 * LEAST_TRANSMISSION + NOISE_PEAK * self.noise[:, None, None])
        return bool(np.median(np.abs(now - then) / np.maximum(np.maximum(now, then), floor), axis=0).max() > 0.5)

    def change(self, row: int, column: int) -> Change:
        """Return the change of one S-parameter."""
        return Change(self.frequency, self.now[:, row, column], self.then[:, row, column], self.noise)


def check_same_device(repeat: Repeat, name: str) -> list[Finding]:
    """Find where a device with this `name` misses its earlier values by more than a cable's turn of 2.9° would."""
    size = np.abs(repeat.then)
    reflection_limit = MOST_REST + (MOST_TURN - MOST_REST) * size
    limit = np.where(np.eye(len(repeat.ports)), reflection_limit, LEAST_TRANSMISSION + MOST_TURN / 2 * size)
    miss = np.abs(repeat.now - repeat.then)
    share = miss / (limit + NOISE_PEAK * repeat.noise[:, None, None])
    point, row, column = np.unravel_index(share.argmax(), share.shape)
    worst = (
        f"S{repeat.ports[row]}{repeat.ports[column]} of {name} has changed by {miss[point, row, column]:.2g} at "
        f"{hertz(repeat.frequency[point])}"
    )
    band = Band(repeat.frequency, share.max(axis=(1, 2)) > 1)
    if not band:
        message = f"At worst, {worst}, which is {share.max():.0%} of its limit."
        return [Finding("info", "device-repeats", message, ports=repeat.ports)]
    ports = _ports_to_blame(repeat, share.max(axis=0) > 1)
    redo = ",".join(map(str, ports))
    message = (
        f"{ports_named(ports).capitalize()}: {worst} since the calibration. Check its connections and the cables and "
        f"check again, or take {ports_named(ports)} again (calibrate --reuse CAL --redo {redo})."
    )
    places = np.ndindex(share.shape[1:])
    is_delay = not any(repeat.change(row, column).beyond(limit[:, row, column]) for row, column in places)
    return [Finding("error", "check-failed", message, ranges=() if is_delay else band.bridged().ranges, ports=ports)]


def weakly_tested(repeat: Repeat) -> list[int]:
    """Return the ports whose reflection is too weak to show a moved cable by itself."""
    return [port for at, port in enumerate(repeat.ports) if median(np.abs(repeat.then[:, at, at])) < STRONG]


def _ports_to_blame(repeat: Repeat, failed: Mask) -> tuple[int, ...]:
    """`failed` marks the S-parameters. A transmission blames both of its ports, unless their reflections tell."""
    blamed = set()
    for row, column in zip(*np.nonzero(failed), strict=True):
        blamed |= {int(row)} if row == column else _ends_to_blame(repeat, int(row), int(column))
    return tuple(sorted(repeat.ports[position] for position in blamed))


def _ends_to_blame(repeat: Repeat, first: int, second: int) -> set[int]:
    path = repeat.change(first, second)
    both = 2 * path.delay  # a transmission passes each cable once
    if median(path.rest) < OTHER_THING * median(np.abs(path.now - path.then)):
        for moved, steady in ((first, second), (second, first)):
            misses = repeat.change(moved, moved).delay - both, repeat.change(steady, steady).delay
            if np.abs(misses).max() < ATTRIBUTED * abs(both):
                return {moved}
    return {first, second}


def check_far_shorts(run: Run, thru: AssessedThru) -> Iterator[Finding]:
    """Judge the known short on the free end of a `thru`, from each side that the `run` has a reading of.

    With T the solved thru and G the corrected reading, Γ = (G − T11)/(T12·T21 + T22·(G − T11)) must be the short's
    definition. The errors of the port that is connected cancel, so this tests the other port and the switch terms.
    """
    for near, far in ((thru.first, thru.second), (thru.second, thru.first)):
        if (near.data.port, far.data.port) in run.readings.far_shorts:
            yield _judge_far_short(run, thru, near, far)


def _judge_far_short(run: Run, thru: AssessedThru, near: AssessedPort, far: AssessedPort) -> Finding:
    port, tested = near.data.port, far.data.port
    where = f"Port {tested}: the short behind the thru on port {port}"
    try:
        short = run.plan.far_short(tested)
    except InputError:  # the readings were solved again with another kit
        return Finding("info", "cross-check-unused", f"{where} was not used, because the kit does not define it.")
    s = thru.solved.s if near is thru.first else thru.solved.s[:, ::-1, ::-1]
    round_trip = thru.transmission**2
    usable = short.covers(run.frequency) & thru.quality.can_be_judged & (round_trip > LEAST_ROUND_TRIP)
    if not usable.any():
        return Finding("info", "cross-check-unused", f"{where} was not used, because too little comes back from it.")

    reading = run.readings.far_shorts[port, tested]
    extra = correct_reflection(near.data.matrix, reading.mean.b[:, 0, 0]) - s[:, 0, 0]
    behind = extra / (s[:, 0, 1] * s[:, 1, 0] + s[:, 1, 1] * extra)
    defined = short.response(run.frequency, run.z0)[:, 0, 0]
    noise = np.sqrt(2) * thru.quality.noise / round_trip
    change = Change(run.frequency[usable], behind[usable], defined[usable], noise[usable])

    of_kit = KIT_PEAK * _stated_uncertainty(run, tested, short, usable)
    error_gain = np.maximum(thru.quality.error_gain[usable], 1)
    limit = np.maximum(GOOD_REST, of_kit) * error_gain + CONNECTION / round_trip[usable]
    most_turn = max(MOST_TURN, of_kit.max()) + CONNECTION / round_trip[usable][-1]
    top = float(change.frequency[-1])
    if change.has_turned(top, most_turn):
        problem = f"is turned by {720 * top * abs(change.delay):.0f}°: the kit is another, or a cable moved"
    elif band := change.beyond(limit):
        problem = (
            f"is off by up to {change.rest[band.marked].max():.2g} at {band.bridged()}: the load or another standard "
            "fails there, or the switch terms are wrong"
        )
    else:
        extent = "" if usable.all() else f", at the {usable.sum()} of {len(usable)} points that can tell"
        return Finding("info", "cross-check-agrees", f"{where} meets its definition{extent}.")
    return Finding(
        "warning",
        "cross-check-differs",
        f"{where} {problem}. Check that it was the same thru, the same way round. Then check the kit, and take port "
        f"{tested} again.",
        tuple((tested, name) for name in reversed(far.data.names)),
    )


def _stated_uncertainty(run: Run, port: int, short: Standard, usable: Mask) -> Real:
    """The largest standard uncertainty that the kit states for the `short` and a port's standards, or else 0."""
    frequency = run.frequency[usable]
    largest = np.zeros(len(frequency))
    for standard in (short, *(run.kits.reflect(port, name) for name in run.standards[port])):
        covered = standard.covers(frequency)
        if covered.any() and (covariance := standard.covariance(frequency[covered], run.z0)) is not None:
            largest[covered] = np.fmax(largest[covered], np.sqrt(np.trace(covariance, axis1=1, axis2=2) / 2))
    return largest
