"""The readings of a port's sliding or offset load, and where they stand in for its fixed load."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core import loads, sol
from ..core.arrays import Complex, Index, Mask, Real
from ..frozen import frozen
from ..kits.circuit import Circuit
from ..kits.kit import Standard
from ..kits.selection import is_load, widest_load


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


def moved_load(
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
