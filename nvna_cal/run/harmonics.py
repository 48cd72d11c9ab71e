"""A sweep of the receivers over the harmonics of one drive, what it reads, and the combs that give it a phase."""

import math
import numbers
import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np

from ..core.arrays import Complex, Real
from ..core.grid import locate, tolerance
from ..core.harmonics import on_reference
from ..core.waves import Waves
from ..errors import InputError
from ..frozen import frozen
from ..units import hertz, listed

MOST_HARMONICS = 1000
USUAL_IFBW = 30.0  # Hz; a comb's lines are weak
COMB_RATE = 10e6  # Hz; the analyser's reference output


@frozen
class HarmonicSweep:
    """The source stays at a fundamental while the receivers step over its multiples.

    Parameters
    ----------
    fundamental : float
        In Hz.
    harmonics : int
        How many frequencies are measured, the fundamental included.
    drive : int
        The driving port.
    ifbw : float
        The IF bandwidth, in Hz.
    reference : str, optional
        The spare receiver that a comb feeds, such as "b4".
    external : bool
        Whether a generator that the user sets drives the port, so that the analyser's sources stay off.

    Raises
    ------
    InputError
        If a value is of the wrong type or out of range.
    """

    fundamental: float
    harmonics: int
    drive: int = 1
    ifbw: float = USUAL_IFBW
    reference: str | None = None
    external: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.fundamental, numbers.Real) or not 0 < self.fundamental < math.inf:
            raise InputError(f"The fundamental is a frequency in Hz, such as 2e9, not {self.fundamental!r}.")
        if not isinstance(self.harmonics, numbers.Integral) or not 1 <= self.harmonics <= MOST_HARMONICS:
            raise InputError(
                f"The number of harmonics is a whole number from 1 to {MOST_HARMONICS}, not {self.harmonics!r}."
            )
        is_receiver = isinstance(self.reference, str) and re.fullmatch("[ab][1-9]", self.reference)
        if self.reference is not None and not is_receiver:
            raise InputError(f"The reference receiver is named like b4 or a3, not {self.reference!r}.")

    @property
    def frequency(self) -> Real:
        """The frequency of each harmonic, in Hz."""
        return self.fundamental * np.arange(1.0, self.harmonics + 1)

    @property
    def reference_port(self) -> int | None:
        """The port that the reference receiver belongs to."""
        return int(self.reference[1]) if self.reference else None


def frequencies_of(sweeps: Sequence[HarmonicSweep]) -> Real:
    """Return the harmonics of all `sweeps` in Hz, in rising order. One that several share comes once."""
    every = np.sort(np.concatenate([sweep.frequency for sweep in sweeps]))
    distinct: Real = every[np.diff(every, prepend=-np.inf) > tolerance(every)]
    return distinct


@frozen(eq=False)
class HarmonicReading:
    """One harmonic sweep, uncorrected.

    Attributes
    ----------
    waves : Waves
        In √W (RMS), shaped (harmonic, port, 1). At each harmonic all receivers share one unknown phase.
    reference : ndarray, shape (harmonic,), or None
        The reference receiver's wave, with that same phase.
    ratio_error : float
        In degrees, how far the analyser's own ratio of two receivers lies from that of their single traces. It is
        large if single traces lose their phase, and 0 where nothing drove.
    """

    waves: Waves
    reference: Complex | None = None
    ratio_error: float = 0.0

    def referenced(self) -> Waves:
        """Return the waves with the reference receiver's phase taken out, or as they are if there is none."""
        return self.waves if self.reference is None else on_reference(self.waves, self.reference)


@frozen(eq=False)
class HarmonicRepeats:
    """The harmonic sweeps of one connection, at one fundamental.

    Attributes
    ----------
    sweeps : tuple of HarmonicReading
        All at one IF bandwidth.
    slow_sweeps : tuple of HarmonicReading
        With twice the time at each point, where a drive was on.
    ordinary : Waves or None
        An ordinary sweep of the same connection, on the channel's own frequencies.
    taken : datetime or None
        When it was measured.
    ordinary_noise : float
        How many times noisier the ordinary sweep is than a harmonic one, by their IF bandwidths.
    ifbw : float or None
        The IF bandwidth of the `sweeps` in Hz, if weak lines needed less than that of their set-up.
    """

    sweeps: tuple[HarmonicReading, ...]
    slow_sweeps: tuple[HarmonicReading, ...] = ()
    ordinary: Waves | None = None
    taken: datetime | None = None
    ordinary_noise: float = 1.0
    ifbw: float | None = None


@frozen
class CombPlan:
    """How a guided run calibrates the phase of the harmonics.

    Attributes
    ----------
    sweep : HarmonicSweep
        The harmonics of the lowest fundamental, the reference receiver and the kind of drive. The standard comb goes
        on the driving port.
    phase : tuple of float, or None
        The standard comb's phase at each `frequency` in radians, or None if it has no table.
    table : str
        The name of that table.
    higher_fundamentals : tuple of float
        In Hz, rising. Each is swept as `sweep` is.
    has_own_level : bool
        Whether the comb as a device may be driven at another level than the run's. Older files lack such a step.
    """

    sweep: HarmonicSweep
    phase: tuple[float, ...] | None = None
    table: str = ""
    higher_fundamentals: tuple[float, ...] = ()
    has_own_level: bool = False

    def __post_init__(self) -> None:
        if self.sweep.reference is None or (self.phase and len(self.phase) != len(self.frequency)):
            raise InputError("A comb needs a reference receiver, and one phase for each harmonic.")

    def __str__(self) -> str:
        sweep = self.sweep
        drive = "an external generator" if sweep.external else "the analyser's source"
        table = f"the table {self.table}" if self.phase else "a nominal 180°"
        return (
            f"{sweep.harmonics} harmonics of {listed(map(hertz, self.fundamentals))} from {drive}, reference comb on "
            f"{sweep.reference}, standard comb with {table}"
        )

    @property
    def fundamentals(self) -> tuple[float, ...]:
        """In Hz, rising."""
        return (self.sweep.fundamental, *self.higher_fundamentals)

    @property
    def sweeps(self) -> tuple[HarmonicSweep, ...]:
        """The harmonic sweep of each fundamental."""
        return tuple(replace(self.sweep, fundamental=each) for each in self.fundamentals)

    @property
    def frequency(self) -> Real:
        """The harmonics of all fundamentals, in Hz."""
        return frequencies_of(self.sweeps)

    def sweep_at(self, fundamental: float) -> HarmonicSweep | None:
        """Return the sweep of a `fundamental` in Hz, or None if that is not one of the plan's."""
        return next(
            (each for each in self.sweeps if abs(each.fundamental - fundamental) <= tolerance(each.fundamental)), None
        )

    def chosen_sweep(self, fundamental: float | None) -> HarmonicSweep:
        """Return the sweep of the `fundamental` that a user names. It may be left out only where there is one."""
        known = listed(map(hertz, self.fundamentals))
        if fundamental is None:
            if not self.higher_fundamentals:
                return self.sweep
            raise InputError(
                f"This calibration has the fundamentals {known}. Choose one with --fundamental, or fundamental=."
            )
        sweep = self.sweep_at(HarmonicSweep(fundamental, 1).fundamental)
        if sweep is None:
            raise InputError(
                f"The combs were calibrated for {known}, and not for a fundamental of {hertz(fundamental)}. "
                "Give one that they were, or calibrate again with this one."
            )
        return sweep

    def key(self, kind: str, sweep: HarmonicSweep) -> str:
        """Return the name under which a run keeps what a `kind` of step has read with one of the `sweeps`."""
        return kind if sweep.fundamental == self.sweep.fundamental else f"{kind} at {sweep.fundamental:.15g} Hz"

    def radians(self, frequency: Real) -> Real:
        """Return the standard comb's phase at some harmonics, in Hz. Without a table it is that of a negative pulse."""
        if not self.phase:
            return np.full(len(frequency), np.pi)
        return np.array(self.phase)[locate(self.frequency, frequency)[0]]

    def wiring(self) -> list[str]:
        """Return what has to be wired before the first step, and must stay so for measuring, in sentences."""
        sweep = self.sweep
        feed = "Feed the analyser's 10 MHz output through a splitter to the inputs of two combs."
        if off_grid := [each for each in self.fundamentals if round(each) % COMB_RATE]:
            feed = (
                f"{hertz(off_grid[0])} is no multiple of 10 MHz, so wherever a step names the combs' 10 MHz, use "
                "one source that is locked to it and whose frequency divides every fundamental. Feed that through a "
                "splitter to the inputs of two combs."
            )
        lines = [
            feed,
            f"Feed the reference comb, through a pad, to the direct input of receiver {sweep.reference}.",
            "Keep the standard comb aside until a step asks for it.",
        ]
        if sweep.external:
            lines.append(
                f"Lock the generator to the same 10 MHz, set it to {hertz(sweep.fundamental)}, and feed it in ahead "
                f"of the reference coupler of port {sweep.drive}. Leave its RF off until a step asks for it."
            )
        return lines
