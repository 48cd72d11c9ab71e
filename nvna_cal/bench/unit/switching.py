"""Setting a unit's states, without taking one that has not switched yet, and finding which port is on which cable."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from ...core import sol
from ...core.arrays import Complex, Real, median
from ...errors import InstrumentError
from ...run import Reading
from ...units import ports_named
from ..channel import OpenChannel
from .driver import Characterisation, UnitDriver

# No maker states a settling time. Solid-state switches need less than the first, and public scripts wait the second.
SHORT_WAIT = 0.02  # s
LONG_WAIT = 2.0  # s
ALIKE = 0.05  # the share of their size within which two readings may be of one state

POINTS = 21
# A port follows the unit if it moves ten times as far as it drifts, and by more than leaks between ports.
ABOVE_DRIFT = 10
LEAST_MOVEMENT = 1e-3  # of the reading's size
CLEARLY_BETTER = 3


def raw_ratios(channel: OpenChannel, ports: Sequence[int]) -> Complex:
    """Sweep the `ports` of a `channel`, and return the raw ratios, shaped (points, receiver, driving port)."""
    return channel.acquire(ports).waves.ratios().b


class Switch:
    """Switches a unit, and after each change of state has it `wait` as many seconds as it has proved to need."""

    def __init__(self, driver: UnitDriver):
        self.driver = driver
        self.wait = SHORT_WAIT

    def set(self, select: Callable[[], None]) -> None:
        """Call `select`, which sets a state, and wait for the unit to settle."""
        self._ask(select)
        time.sleep(self.wait)

    def measure(self, select: Callable[[], None], read: Callable[[], Reading], before: Complex) -> Reading:
        """Set a state and measure it. If the sweep begins like the state before, wait longer and measure again.

        `before` has the raw ratios in the state that the unit is leaving, shaped (points, ports, ports). A unit that is
        gone before or after the sweep raises an InstrumentError.
        """
        self.set(select)
        reading = read()
        early = reading.sweeps[0].ratios().b
        if self.wait < LONG_WAIT and _begin_alike(early, before):
            time.sleep(LONG_WAIT)
            reading = read()
            if not _begin_alike(early, reading.mean.b):
                self.wait = LONG_WAIT
        self._ask(self.driver.require_present)
        return reading

    def turns_out_slow(self, sweep: Callable[[], Complex], last: Complex) -> bool:
        """Wait, `sweep` again, and tell whether the unit was still switching when it gave the `last` raw ratios."""
        if self.wait == LONG_WAIT:
            return False
        time.sleep(LONG_WAIT)
        if np.median(np.abs(sweep() - last).max(axis=(1, 2))) < ALIKE * np.median(np.abs(last).max(axis=(1, 2))):
            return False
        self.wait = LONG_WAIT
        return True

    def _ask(self, call: Callable[[], None]) -> None:
        try:
            call()
        except InstrumentError as error:
            raise InstrumentError(
                f"The {self.driver.model} (serial {self.driver.serial}) does not respond, and may have been unplugged. "
                f"{error} Check its USB cable."
            ) from error


def _begin_alike(first: Complex, second: Complex) -> bool:
    """Whether the first point is alike from any driving port. A late switch spoils the start of a sweep."""
    apart = np.abs(first[0] - second[0]).max(axis=0)
    return bool((apart < ALIKE * np.abs(first[0]).max(axis=0)).any())


def find_orientation(switch: Switch, name: str, channel: OpenChannel, ports: Sequence[int]) -> dict[int, str]:
    """Return the unit's port on each analyser port, or raise an InstrumentError if it is not found on one.

    `name` is the characterisation in use. No sweep has more power than the channel.
    """
    driver = switch.driver
    switch.set(driver.require_present)
    sides = driver.ask_orientation(name, channel.driver, ports) if driver.orients_at_channel_power else {}
    if len(set(sides.values())) < len(ports):
        sides = measure_orientation(switch, name, channel, ports)
    missing = [port for port in ports if port not in sides]
    if missing:
        raise InstrumentError(
            f"The {driver.model} was not found on {ports_named(missing)}: the reading there does not follow any one "
            f"port of the unit that characterisation {name} covers. Connect the unit to {ports_named(ports)}, and "
            "tighten the cables. If it is connected, its states do not switch."
        )
    return sides


def measure_orientation(switch: Switch, name: str, channel: OpenChannel, ports: Sequence[int]) -> dict[int, str]:
    """Switch each port of the unit, and see which analyser port follows it.

    The parameters are those of `find_orientation`. An analyser port that follows none is left out of the result.
    """
    with _few_points(channel):
        stored = switch.driver.read(name, channel.driver)
        sweep = partial(raw_ratios, channel, ports)
        while True:
            series = {side: _through_states(switch, stored, side, channel, ports) for side in stored.reflects}
            sides = {}
            for position, port in enumerate(ports):
                readings = {side: each[:, :, position, position] for side, each in series.items()}
                if side := _followed(readings, stored, channel.frequency):
                    sides[port] = side
            sides = {port: side for port, side in sides.items() if list(sides.values()).count(side) == 1}
            if len(sides) == len(ports) or not switch.turns_out_slow(sweep, list(series.values())[-1][-1]):
                return sides


@contextmanager
def _few_points(channel: OpenChannel) -> Iterator[None]:
    own = channel.sweep
    if own.points <= POINTS or channel.can.adjust is None:
        yield
        return
    channel.adjust(replace(own.unsegmented(), points=POINTS, spacing="linear", copied_from=None))
    yield
    channel.adjust(own)  # a failure ends the run, which deletes the channel


def _through_states(
    switch: Switch, stored: Characterisation, side: str, channel: OpenChannel, ports: Sequence[int]
) -> Complex:
    """The raw ratios in each state of one side, and in the first again: (sweeps, points, receiver, driving port)."""
    sweeps = []
    for state in (*stored.states, stored.states[0]):
        switch.set(partial(switch.driver.set_reflect, side, state))
        sweeps.append(raw_ratios(channel, ports))
    return np.array(sweeps)


def _followed(readings: dict[str, Complex], stored: Characterisation, frequency: Real) -> str | None:
    """The side whose states one analyser port shows, from its `readings` (sweeps, points) while each side switched."""
    movement = {side: _movement(each) for side, each in readings.items()}
    moving = [side for side in movement if movement[side] > max(movement.values()) / CLEARLY_BETTER]
    if len(moving) < 2:
        return moving[0] if moving else None
    # Switching one port of an ECal changes its others too, but only the right one fits its stored data.
    if len(stored.states) == 3:
        return None
    misses = {side: _residual(readings[side][:-1], stored, side, frequency) for side in moving}
    best, second = sorted(moving, key=lambda side: misses[side])[:2]
    return best if CLEARLY_BETTER * misses[best] < misses[second] else None


def _movement(readings: Complex) -> float:
    movement = median(np.abs(readings[1:-1] - readings[0]).max(axis=0))
    drift = median(np.abs(readings[-1] - readings[0]))
    size = median(np.abs(readings).max(axis=0))
    return movement if movement > max(ABOVE_DRIFT * drift, LEAST_MOVEMENT * size) else 0.0


def _residual(readings: Complex, stored: Characterisation, side: str, frequency: Real) -> float:
    return median(misfit(list(readings), stored, side, frequency))


def misfit(readings: Sequence[Complex], stored: Characterisation, side: str, frequency: Real) -> Real:
    """Fit a port's error terms to the raw `readings` of its states, and return the worst miss at each point."""
    ideal = [stored.reflects[side][state].at(frequency, f"The {state}")[:, 0, 0] for state in stored.states]
    matrix = sol.solve_port(readings, ideal, [np.ones(len(frequency), dtype=bool)] * len(ideal))
    with np.errstate(all="ignore"):
        corrected = np.array([sol.correct_reflection(matrix, reading) for reading in readings])
    miss: Real = np.nan_to_num(np.abs(corrected - ideal).max(axis=0), nan=np.inf)
    return miss
