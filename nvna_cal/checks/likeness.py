"""What is on a port, judged from one raw sweep before it becomes a reading.

A raw reflection over that of the empty port is the standard's over a bare connector's, times 1 + (the port's match and
directivity). A standard is named only if it alone fits within what those can be. Anything else is not guessed.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from ..core.arrays import Complex, Real, median, quantile
from ..core.solr import ReciprocalThru
from ..core.thru import Pair
from ..core.waves import Waves
from ..kits.selection import is_load
from ..run import Run
from ..run.stages import PortData, port_data
from ..units import ports_named
from .solution.empty_port import (
    LEAST_CONTRAST,
    MOVED_SHARE,
    REPEATS_WITHIN,
    EmptyPort,
    bare_reflection,
    connector_of,
    even_in_hertz,
    open_has_offset,
)

# What the match and the directivity of a usable port do to a change in reflection, as a share of that change.
PORT_ERROR = 0.4
FITTING_SHARE = 0.85  # of the points; the rest may be lost to noise or a resonance
SIZE_ERROR = 0.2  # the same for the size of a reflection, in the middle of its scatter
# Over less than these, the port's errors do not turn, and can give a mismatch the very reading of a full reflection.
LEAST_SPAN = 1.9e9  # Hz
LEAST_POINTS = 5
# One connection, made twice, reads within this share of a full reflection.
RECONNECTED = 0.02
# Transmission, as a share of a full reflection: more than leaks between ports, and more than noise.
LEAST_TRANSMISSION = 0.03
# An adapter or a cable loses less than 3 dB and is matched. SOLR takes a worse thru too, but so may a device look.
LEAST_THRU = 0.7
MOST_THRU_REFLECTION = 0.35
# How far a known thru may lie from its definition. Raw ratios still hold the switch terms, which count for most of it.
THRU_ERROR = 0.2


class Likeness(NamedTuple):
    """Whether a connection is the one that was asked for, with a `sentence` for the operator."""

    outcome: Literal["right", "wrong", "unknown"]
    sentence: str


class Reflection:
    """Judges live sweeps of a `port` of a `run`, on which the standard called `wanted` belongs."""

    def __init__(self, run: Run, port: int, wanted: str):
        self._run = run
        self._port = port
        self._wanted = wanted
        data = port_data(run)[port]
        self._others = {name: raw for name, raw in zip(data.names, data.measured, strict=True) if name != wanted}
        empty = run.readings.empty.get(port)
        self._empty = empty.mean.s()[:, 0, 0] if empty else None
        self._points = np.zeros(0, dtype=np.intp)
        names = run.standards[port]
        if empty is None or run.kits.known_not_coaxial(port) or not {"short", "open"} <= set(names):
            return
        self._connector = connector_of(run, port)
        standards = {name: run.kits.reflect(port, name) for name in names}
        usable = run.frequency <= self._connector.highest
        usable &= standards["short"].covers(run.frequency) & standards["open"].covers(run.frequency)
        usable &= standards[wanted].covers(run.frequency)
        if not usable.any():
            return
        self._points = even_in_hertz(run.frequency, np.flatnonzero(usable))
        self._frequency = run.frequency[self._points]
        self._ideal = {
            name: standard.response(self._frequency, run.z0)[:, 0, 0]
            for name, standard in standards.items()
            if standard.covers_all(self._frequency)
        }
        self._contrast = np.abs(self._ideal["open"] - bare_reflection(self._frequency))
        self._open_stands_out = open_has_offset(run, port) and self._contrast.max() > LEAST_CONTRAST

    def judge(self, raw: Complex, transmitted: Real | None = None) -> Likeness:
        """Judge a `raw` reflection. `transmitted` is the most that any other port received, as a raw ratio."""
        port, wanted = self._port, self._wanted
        levels = [np.abs(each) for each in (raw, self._empty, *self._others.values()) if each is not None]
        full = np.max(levels, axis=0)
        with np.errstate(all="ignore"):
            if transmitted is not None and len(levels) > 1 and median(transmitted / full) > LEAST_TRANSMISSION:
                return Likeness("wrong", f"Port {port} is joined to another port. Connect the {wanted}.")
            seen = self._seen(raw) if len(self._points) else None
            if seen and seen.outcome == "wrong":
                return seen
            for name, earlier in self._others.items():
                if not self._are_both_loads(name) and self._repeats(raw, earlier, full):
                    return Likeness("wrong", f"Port {port} reads like the {name} that was measured, not the {wanted}.")
        if seen:
            return seen
        if self._empty is None:
            return self._unknown("the empty port was not swept")
        return self._unknown("a bare connector is not known with this kit and sweep")

    def _are_both_loads(self, other: str) -> bool:
        """A fixed load and each position of a sliding one rightly read almost alike."""
        both = (self._run.kits.reflect(self._port, name) for name in (self._wanted, other))
        return all(is_load(standard) or standard.is_moved_load for standard in both)

    def _repeats(self, raw: Complex, earlier: Complex, full: Real) -> bool:
        """Behind a pad all standards read nearly alike, and then so does the empty port."""
        limit = RECONNECTED
        if self._empty is not None:
            limit *= min(1.0, median(np.abs(earlier - self._empty) / full))
        return quantile(np.abs(raw - earlier) / full, FITTING_SHARE) < max(limit, REPEATS_WITHIN)

    def _seen(self, raw: Complex) -> Likeness:
        assert self._empty is not None
        port, wanted = self._port, self._wanted
        ratio = (raw / self._empty)[self._points]
        telling = self._contrast >= self._contrast.max() / 2
        if median((np.abs(ratio - 1) / (REPEATS_WITHIN + MOVED_SHARE * self._contrast))[telling]) < 1:
            if self._open_stands_out:
                return Likeness("wrong", f"Port {port} looks empty. Connect the {wanted}.")
            if wanted == "open":
                return self._unknown("this open reads like an empty port in this band")
            return Likeness("wrong", f"Port {port} looks empty or open. Connect the {wanted}.")
        fitting = [name for name in self._ideal if self._fits(name, ratio)]
        if len(fitting) != 1 or (fitting == [wanted] == ["open"] and not self._open_stands_out):
            return self._unknown("it is not clearly one of the kit's standards")
        looks = f"Port {port} looks like {'an' if fitting[0][0] in 'aeiou' else 'a'} {fitting[0]}"
        if fitting != [wanted]:
            return Likeness("wrong", f"{looks}, not the {wanted}.")
        readings = {name: each for name, each in self._others.items() if name in self._ideal} | {wanted: raw}
        is_narrow = np.ptp(self._frequency) < LEAST_SPAN or len(self._frequency) < LEAST_POINTS
        if is_narrow and len(readings) < 3:
            return self._unknown(f"it may well be the {wanted}, but in so small a sweep a mismatch can read the same")
        if not self._agree(readings):
            return self._unknown(f"it is roughly the {wanted}, but does not fit the other readings")
        return Likeness("right", f"{looks}.")

    def _fits(self, name: str, ratio: Complex) -> bool:
        """Whether some bare connector of this family turns the standard into this `ratio`."""
        ideal = self._ideal[name]
        if abs(median(np.abs(ratio) - np.abs(ideal))) > SIZE_ERROR:
            return False
        delays = np.arange(self._connector.shortest, self._connector.longest, 0.5e-12)[:, None]
        expected = ideal / bare_reflection(self._frequency, delays)
        near = np.abs(ratio - expected) < REPEATS_WITHIN + PORT_ERROR * np.abs(expected - 1)
        return bool(near.mean(axis=1).max() >= FITTING_SHARE)

    def _agree(self, readings: dict[str, Complex]) -> bool:
        """With three standards the port's match drops out, and the corrected empty port has to be bare."""
        assert self._empty is not None
        if len(readings) < 3:
            return True
        everywhere = np.ones(len(self._points), dtype=bool)
        data = PortData(
            self._port,
            list(readings),
            measured=[each[self._points] for each in readings.values()],
            ideal=[self._ideal[name] for name in readings],
            valid=[everywhere] * len(readings),
            error_gain=np.ones(len(self._points)),
        )
        empty = self._empty[self._points]
        port = EmptyPort(self._connector, self._frequency, data, empty, self._ideal["short"], self._ideal["open"])
        return port.looks_bare() and port.match() < SIZE_ERROR

    def _unknown(self, reason: str) -> Likeness:
        return Likeness("unknown", f"Cannot tell what is on port {self._port}: {reason}.")


class Transmission:
    """Judges live sweeps of the thru that belongs between a `pair` of ports of a `run`."""

    def __init__(self, run: Run, pair: Pair):
        self._between = ports_named(pair)
        data = port_data(run)
        is_solved = all(len(data[port].names) == len(run.standards[port]) for port in pair)
        self._matrices = [data[port].matrix for port in pair] if is_solved else []
        self._definition = run.thru_definition(pair).response(run.frequency, run.z0) if run.method == "solt" else None

    def judge(self, waves: Waves) -> Likeness:
        """Judge the raw `waves` of the two ports."""
        if not self._matrices:
            return self._unknown("their reflects are not all measured")
        with np.errstate(all="ignore"):
            thru = ReciprocalThru.solve(self._matrices[0], self._matrices[1], waves.ratios())
        s21, s11, s22 = (np.nan_to_num(each) for each in (thru.s21, thru.s11, thru.s22))
        size = median(np.abs(s21))
        if size < LEAST_TRANSMISSION / 10:
            return Likeness("wrong", f"Nothing joins {self._between}. Connect the thru.")
        if self._definition is not None:
            defined = self._definition[:, 1, 0]
            apart = np.minimum(np.abs(s21 - defined), np.abs(s21 + defined))  # its sign is still open
            if quantile(apart, FITTING_SHARE) > THRU_ERROR:
                return Likeness("wrong", f"What joins {self._between} is not the thru that is defined.")
        reflection = median(np.maximum(np.abs(s11), np.abs(s22)))
        if not LEAST_THRU < size < 1 / LEAST_THRU or reflection > MOST_THRU_REFLECTION:
            return self._unknown(f"it transmits {20 * np.log10(size):z.0f} dB, as a poor thru or a device may")
        return Likeness("right", f"{self._between.capitalize()} look joined by a thru.")

    def _unknown(self, reason: str) -> Likeness:
        return Likeness("unknown", f"Cannot tell what joins {self._between}: {reason}.")


def reflects_like(ports: Sequence[Reflection], waves: Waves) -> Likeness:
    """Judge the `ports` of one step, which is right only if each is.

    The columns and the first rows of the `waves` are those ports. Any further rows are ports that only received.
    """
    parts = []
    for position, port in enumerate(ports):
        with np.errstate(all="ignore"):
            ratios = waves.b[:, :, position] / waves.a[:, position, position, None]
        elsewhere = np.abs(np.delete(ratios, position, axis=1))
        parts.append(port.judge(ratios[:, position], elsewhere.max(axis=1) if elsewhere.size else None))
    worst = min(parts, key=lambda part: ("wrong", "unknown", "right").index(part.outcome)).outcome
    return Likeness(worst, " ".join(part.sentence for part in parts if part.outcome == worst))
