"""Setting a unit's states and sweeping them, without taking a state that has not switched yet."""

import time
from collections.abc import Callable, Sequence

import numpy as np

from ...core.arrays import Complex
from ...errors import InstrumentError
from ...run import Reading
from ..channel import OpenChannel
from .driver import UnitDriver

# No maker states a settling time. Solid-state switches need less than the first, and public scripts wait the second.
SHORT_WAIT = 0.02  # s
LONG_WAIT = 2.0  # s
ALIKE = 0.05  # the share of their size within which two readings may be of one state


def raw_ratios(channel: OpenChannel, ports: Sequence[int]) -> Complex:
    """Sweep the `ports` of a `channel`, and return the raw ratios, shaped (points, receiver, driving port)."""
    return channel.acquire(ports).waves.ratios().b


class Switch:
    """Switches a unit, and waits as long as it has proved to need.

    Parameters
    ----------
    driver : UnitDriver
        The unit.

    Attributes
    ----------
    wait : float
        The pause after each change of state, in seconds.
    """

    def __init__(self, driver: UnitDriver):
        self.driver = driver
        self.wait = SHORT_WAIT

    def set(self, select: Callable[[], None]) -> None:
        """Call `select`, which sets a state, and wait for the unit to settle."""
        self._ask(select)
        time.sleep(self.wait)

    def measure(self, select: Callable[[], None], read: Callable[[], Reading], before: Complex) -> Reading:
        """Set a state and measure it. If the sweep begins like the state before, wait longer and measure again.

        Parameters
        ----------
        select : callable
            Sets the state.
        read : callable
            Sweeps the ports.
        before : ndarray, shape (points, ports, ports)
            The raw ratios of the same ports in the state that the unit is leaving.

        Raises
        ------
        InstrumentError
            If the unit is gone before or after the sweep.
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
