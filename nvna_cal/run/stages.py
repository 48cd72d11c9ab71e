"""A run's ports and thrus, each with its readings beside their definitions, and solved when first asked."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property, lru_cache, partial

import numpy as np

from ..core import loads, sol, solr, solt
from ..core.arrays import Complex, Index, Mask, Real, in_blocks, two_by_two
from ..core.sign import Root
from ..core.solr import ReciprocalThru
from ..core.thru import Pair, ThruFit
from ..core.waves import Waves
from ..frozen import frozen
from ..kits.circuit import Circuit
from ..kits.kit import Standard
from ..kits.selection import is_load, widest_load
from ..units import seconds
from .run import Run

_Definitions = tuple[tuple[Complex, ...], tuple[Mask, ...], Real]  # ideal, valid and error_gain of a `PortData`


@frozen(eq=False)
class MovedLoad:
    """A sliding or an offset load with all its readings. The arrays are shaped (points,).

    `own` are the places of its readings among those of the port, and `circle` those of all that lie on its circle: an
    offset load has the fixed load's first, and a `round_trip`. It takes the place of the `fixed` loads where it
    `serves`. Elsewhere in its band, the readings are `bunched`. `full` is about the raw size of a full reflection.
    """

    standard: Standard
    own: list[int]
    circle: list[int]
    fixed: list[int]
    round_trip: Complex | None
    serves: Mask
    bunched: Mask
    full: Real

    def at(self, points: Index) -> "MovedLoad":
        """Return the same load at the indices `points`."""
        return replace(
            self,
            round_trip=None if self.round_trip is None else self.round_trip[points],
            serves=self.serves[points],
            bunched=self.bunched[points],
            full=self.full[points],
        )

    def validity(self, covered: Sequence[Mask]) -> list[Mask]:
        """Return where each reading counts, given the points that are `covered` by its standard's band.

        Bunched readings count only where nothing else would solve the port, which is an error.
        """
        valid = [each & ~self.serves if place in self.fixed else each for place, each in enumerate(covered)]
        others = np.sum([each for place, each in enumerate(valid) if place not in self.own], axis=0)
        counts = self.serves | (others < 3)
        return [counts if place in self.own else each for place, each in enumerate(valid)]

    def connection_gain(self, place: int) -> Real | float:
        """Return how much the connections behind the reading at a `place` count, beside that of a fixed standard.

        A slide is connected once. An offset load rests on three junctions, and divides their errors by 1 − z.
        """
        if self.round_trip is None or place not in self.own:
            return 1.0
        gain: Real = np.sqrt(3) / np.maximum(np.abs(1 - self.round_trip), loads.LEAST_TURN)
        return gain

    def kept(self, count: int) -> list[int]:
        """Return the places of `count` readings, with the first of its own standing for all of them."""
        return [place for place in range(count) if place not in self.own[1:]]

    def perfect_reading(self, measured: Sequence[Complex], ideal: Sequence[Complex], valid: Sequence[Mask]) -> Complex:
        """Return what a load would read that is just as this one's line is defined, from all readings of the port."""
        kept = self.kept(len(measured))

        def solve(guess: Complex) -> Complex:
            readings = [guess if place == self.own[0] else measured[place] for place in kept]
            return sol.solve_port(readings, [ideal[place] for place in kept], [valid[place] for place in kept])

        def centre_of(readings: Complex) -> Complex:
            if self.round_trip is not None:
                return loads.offset_centre(readings, self.round_trip)
            return np.where(self.serves, loads.fit_circle(readings).centre, readings.mean(axis=0))

        return loads.perfect_reading(np.array([measured[place] for place in self.circle]), centre_of, solve)


def _moved_load(
    standards: Sequence[Standard], measured: Sequence[Complex], frequency: Real, z0: float
) -> MovedLoad | None:
    """Find the sliding or offset load among all the `standards` of a port, one for each of its raw readings."""
    own = [place for place, standard in enumerate(standards) if standard.is_moved_load]
    if not own:
        return None
    standard = standards[own[0]]
    assert isinstance(standard.definition, Circuit)
    fixed = [place for place, each in enumerate(standards) if is_load(each)]
    readings = np.array([measured[place] for place in own])
    others = np.array([reading for place, reading in enumerate(measured) if place not in own])
    full = np.maximum(np.abs(others - readings.mean(axis=0)).max(axis=0), 1e-30)

    in_band = standard.covers(frequency)
    serves = in_band.copy()
    if standard.positions:
        circle, round_trip = own, None
        axis = np.sqrt(np.maximum(frequency**2 - (standard.cutoff or 0) ** 2, 0))
        serves[in_band] = loads.spread_enough(axis[in_band], (readings / full)[:, in_band])
    else:
        circle = [standards.index(widest_load(standards, frequency)), *own]
        round_trip = standard.definition.round_trip(frequency, z0)
        serves &= np.abs(1 - round_trip) >= loads.LEAST_TURN
    bunched = in_band & ~serves
    load = MovedLoad(standard, own, circle, fixed, round_trip, serves, bunched, full)
    if serves.any() and standard.low <= (standard.cutoff or 0):
        # The kit does not say where its band starts, so the fixed load serves up to there as a matter of course.
        has_fixed = np.any([standards[place].covers(frequency) for place in fixed], axis=0)
        return replace(load, bunched=bunched & ~(has_fixed & (frequency < frequency[serves][0])))
    return load


@frozen(eq=False)
class PortData:
    """The reflects measured so far on one port, in the order of the plan. Every array is shaped (points,).

    Each standard has its raw reflection in `measured`, its definition in `ideal`, and in `valid` the points at which
    it is defined. `error_gain` is how much an error in one standard grows in the result, and is huge until there are
    three. Each position of a sliding load is a reading of its own, and `moved_load` joins them once the port has all.
    """

    port: int
    names: list[str]
    measured: list[Complex]
    ideal: list[Complex]
    valid: list[Mask]
    error_gain: Real
    moved_load: MovedLoad | None = None

    def at(self, points: Index) -> "PortData":
        """Return the same port at the indices `points`."""
        return PortData(
            self.port,
            self.names,
            measured=[values[points] for values in self.measured],
            ideal=[values[points] for values in self.ideal],
            valid=[values[points] for values in self.valid],
            error_gain=self.error_gain[points],
            moved_load=self.moved_load.at(points) if self.moved_load else None,
        )

    @property
    def as_fixed(self) -> "PortData":
        """The same port with one reading in place of those of a sliding or offset load: that of a perfect one."""
        return self._with_perfect_load if self.moved_load else self

    @cached_property
    def _with_perfect_load(self) -> "PortData":
        load = self.moved_load
        assert load is not None
        names, measured = list(self.names), list(self.measured)
        names[load.own[0]] = load.standard.name
        measured[load.own[0]] = load.perfect_reading(self.measured, self.ideal, self.valid)
        kept = load.kept(len(names))
        return PortData(
            self.port,
            [names[place] for place in kept],
            measured=[measured[place] for place in kept],
            ideal=[self.ideal[place] for place in kept],
            valid=[self.valid[place] for place in kept],
            error_gain=self.error_gain,
        )

    @cached_property
    def matrix(self) -> Complex:
        """The port's error matrix with α = 1, shaped (points, 2, 2)."""
        fixed = self.as_fixed
        return sol.solve_port(fixed.measured, fixed.ideal, fixed.valid)

    @cached_property
    def from_device(self) -> Real:
        """The size of the error term e01, which is 1/δ."""
        with np.errstate(all="ignore"):
            return 1 / np.abs(self.matrix[:, 1, 1])

    @cached_property
    def tracking(self) -> Real:
        """The size of the reflection tracking e10·e01, which is (δ − β·γ)/δ²."""
        beta, gamma, delta = self.matrix[:, 0, 1], self.matrix[:, 1, 0], self.matrix[:, 1, 1]
        with np.errstate(all="ignore"):
            return np.abs(delta - beta * gamma) * self.from_device**2

    @cached_property
    def singular(self) -> Mask:
        """Where the tracking is nothing, as when two readings are the same."""
        return ~(self.tracking > 1e-11 * self.from_device)


@frozen(eq=False)
class ThruData:
    """A thru between two ports that have all their reflects.

    `raw` is the mean of its sweeps, as ratios to the driving wave and less any leakage. Only SOLT has a `definition`,
    shaped (points, 2, 2), and only 12-term SOLT `solves_switch_terms`.
    """

    first: PortData
    second: PortData
    raw: Waves
    definition: Complex | None
    fit: ThruFit
    solves_switch_terms: bool

    @cached_property
    def paths(self) -> tuple[solt.PathTerms, solt.PathTerms]:
        """The forward and the reverse terms of 12-term SOLT."""
        assert self.definition is not None
        return solt.solve_paths(self.first.matrix, self.second.matrix, self.raw.b, self.definition)

    @cached_property
    def waves(self) -> Waves:
        """The reading with what its idle ports send back."""
        if not self.solves_switch_terms:
            return self.raw
        forward, reverse = self.paths
        return Waves.from_raw(self.raw.frequency, self.raw.b, [reverse.switch_term, forward.switch_term])

    @cached_property
    def ratio(self) -> Complex:
        """α of the second port over that of the first. Without a definition, it is either root at each point."""
        first, second, waves = self.first.matrix, self.second.matrix, self.waves
        if self.definition is None:
            return solr.alpha_ratio(first, second, waves)
        return in_blocks(partial(solt.known_ratio, fit=self.fit), first, second, waves.a, waves.b, self.definition)

    def ratio_near(self, rough: Complex) -> Complex:
        """Return `ratio`, with the root that is nearer to a `rough` value where there are two."""
        if self.definition is not None:
            return self.ratio
        return negated(self.ratio, (self.ratio * rough.conj()).real < 0)

    @cached_property
    def unknown(self) -> ReciprocalThru:
        """The thru solved as an unknown, whether or not it has a definition."""
        return ReciprocalThru.solve(self.first.matrix, self.second.matrix, self.waves)


@frozen(eq=False)
class SolvedThru:
    """One thru of a calibration.

    Attributes
    ----------
    root : Root
        The choice of the sign of S21, with the thru's delay.
    ratio : (points,) complex array
        α of the second port over that of the first, as the method finds it.
    definition : (points, 2, 2) complex array or None
        The S-parameters that SOLT took as known.
    unknown : ReciprocalThru
        The thru before its sign was chosen.
    cutoff : float or None
        That of a waveguide, in Hz. It takes the place of DC in the `root`.
    """

    root: Root
    ratio: Complex
    definition: Complex | None
    unknown: ReciprocalThru
    cutoff: float | None = None

    @property
    def s21(self) -> Complex:
        """S21 solved as an unknown, with either sign at each point."""
        return self.unknown.s21

    def __repr__(self) -> str:
        kind = "unknown" if self.definition is None else "known"
        return f"<SolvedThru: {kind}, delay {seconds(self.root.delay)}{', sign in doubt' * bool(self.root.doubt)}>"

    @cached_property
    def s(self) -> Complex:
        """The thru solved as an unknown, in SOLT too, shaped (points, 2, 2)."""
        s21 = negated(self.unknown.s21, self.root.flipped)
        return two_by_two(self.unknown.s11, s21, s21, self.unknown.s22)

    def s_at(self, points: Index) -> Complex:
        """Return `s` at some `points`, which are indices into the sweep."""
        return self.s[points]


def negated(values: Complex, where: Mask) -> Complex:
    """Return a copy of `values` with the other sign at the points that `where` marks."""
    return values * (1.0 - 2.0 * where)


def port_data(run: Run) -> dict[int, PortData]:
    """Gather each port of a `run`, finished or not."""

    # Ports usually share their standards, which are then evaluated once.
    @cache
    def definitions(standards: tuple[Standard, ...]) -> _Definitions:
        return _definitions(standards, run.frequency, run.kits.z0)

    ports = {}
    for port, planned in run.standards.items():
        names = [name for name in planned if (port, name) in run.reflects]
        measured = [run.reflects[port, name].mean.b[:, 0, 0] for name in names]
        standards = tuple(run.kits.reflect(port, name) for name in names)
        ideal, valid, error_gain = definitions(standards)
        data = PortData(port, names, measured, list(ideal), list(valid), error_gain)
        if len(names) == len(planned) and (load := _moved_load(standards, measured, run.frequency, run.kits.z0)):
            data = replace(data, valid=load.validity(valid), moved_load=load)
        ports[port] = data
    return ports


def thru_data(run: Run, pair: Pair, ports: dict[int, PortData], raw: Waves) -> ThruData:
    """Gather the thru of a `run` between a `pair` of its `ports`, with its `raw` ratios."""
    definition = run.thru_definition(pair).response(run.frequency, run.kits.z0) if run.method == "solt" else None
    first, second = (ports[port] for port in pair)
    return ThruData(first, second, raw, definition, run.thru.fit, run.switch_source == "solved")


def _definitions(standards: tuple[Standard, ...], frequency: Real, z0: float) -> _Definitions:
    """Circuits are remembered: they cost more than solving the port does, which a guided run does after every step."""
    # A table's array could be changed in place, which nothing would notice.
    if all(isinstance(standard.definition, Circuit) for standard in standards):
        return _remembered(standards, np.asarray(frequency, dtype=float).tobytes(), z0)
    return _evaluate(standards, frequency, z0)


@lru_cache(maxsize=4)  # the sweep and the witness, for two kinds of port
def _remembered(standards: tuple[Standard, ...], frequency: bytes, z0: float) -> _Definitions:
    return _evaluate(standards, np.frombuffer(frequency), z0)


def _evaluate(standards: tuple[Standard, ...], frequency: Real, z0: float) -> _Definitions:
    ideal = tuple(standard.response(frequency, z0)[:, 0, 0] for standard in standards)
    valid = tuple(standard.covers(frequency) for standard in standards)
    for array in (*ideal, *valid):
        array.flags.writeable = False  # they are shared
    return ideal, valid, sol.error_gain(ideal, valid) if standards else np.zeros(0)
