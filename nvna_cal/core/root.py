"""Choosing the sign of an unknown thru's transmission, and knowing how far to trust the choice."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from .arrays import Complex, Mask, Real, evenly, median, wrap
from .phase import PhaseFit, fit_phase

Doubt = Literal["one point", "narrow band", "aliasing", "dispersion", "offset"]

# The wrong root lies 180° away. A waveguide that moves the line that far shows a spread of at least 23°.
# In a band-pass filter two bends partly cancel, so the limit is half of that.
MOST_SPREAD = np.radians(12)
MOST_OFFSET = np.radians(30)
LONGEST_ADAPTER = 1e-9  # s
LONGEST_CABLE = 10e-9  # s
CABLE_LOSS = 0.1e9  # dB per second of delay at 1 GHz: a low-loss test cable


@dataclass(frozen=True, eq=False)
class Root:
    """The choice for one thru. Angles are those of S21, in degrees."""

    flipped: Mask  # where the given root is the wrong one
    line: Real  # the fitted phase at each frequency, in radians
    delay: float
    offset: float  # where the phase meets DC; a passive thru gives 0
    spread: float  # how far `offset` could be off
    doubt: Doubt | None  # why the data alone cannot decide
    basis: Literal["phase", "delay", "estimate"]
    alias_delay: float  # the next longer delay that looks the same on this grid
    mismatch: float = 0.0  # typical angle between the chosen root and the user's delay or estimate
    contradicted: Mask | None = None  # where the user's delay or estimate points at the other root

    @property
    def confidence(self) -> float:
        """The share of the 90° margin that is left, from 0 (the data cannot decide) to 1."""
        return 0.0 if self.doubt else 1 - (abs(self.offset) + self.spread) / 90


def choose_root(
    frequency: Real,
    s21: Complex,
    delay: float | None = None,
    cutoff: float | None = None,
    estimate: Complex | None = None,
) -> Root:
    """Choose for `s21`, which may be either root at each point.

    In waveguide the phase is a line against √(f² − fc²), and `delay` is the length over the speed of light.
    """
    axis = np.sqrt(frequency**2 - cutoff**2) if cutoff else frequency
    angle, known_delay = np.angle(s21), 0.0
    if estimate is not None:
        base = np.angle(estimate)
        angle, known_delay = angle - base, fit_phase(axis, 2 * base, estimate, None).delay
        fit = fit_phase(axis, 2 * angle, s21 / estimate, 0.0)
        doubt = _doubt(axis, fit)
    else:
        fit, doubt = _fit_without_estimate(axis, 2 * angle, s21, delay)

    basis: Literal["phase", "delay", "estimate"] = "phase"
    turned, mismatch, contradicted = 0.0, 0.0, None
    if estimate is not None or delay is not None:
        expected, some = -2 * np.pi * (delay or 0.0) * axis, evenly(len(axis), 512)
        # A delay that drifts a quarter turn from the data across the band does not describe this thru.
        if estimate is not None or (doubt and abs(fit.delay - (delay or 0)) * (axis[-1] - axis[0]) < 0.25):
            basis = "delay" if estimate is None else "estimate"
            # An error in the user's delay matters least where the phase has turned least.
            turned = np.pi * ((np.cos(fit.phase[some] - expected[some]) / (1 + expected[some] ** 2)).sum() < 0)
        apart = np.abs(wrap(fit.phase + turned - expected))
        mismatch, contradicted = float(np.degrees(median(apart[some]))), apart > np.pi / 2

    line = fit.offset + turned - 2 * np.pi * (fit.delay + known_delay) * axis
    if estimate is not None:
        line += np.unwrap(base + 2 * np.pi * known_delay * axis)
    return Root(
        flipped=np.abs(wrap(angle - fit.phase - turned)) > np.pi / 2,
        line=line,
        delay=fit.delay + known_delay,
        offset=float(np.degrees(fit.offset)),
        spread=float(np.degrees(fit.spread)),
        doubt=doubt,
        basis=basis,
        alias_delay=fit.delay + known_delay + 1 / (2 * fit.step),
        mismatch=mismatch,
        contradicted=contradicted,
    )


def _fit_without_estimate(axis: Real, angle: Real, s21: Complex, delay: float | None) -> tuple[PhaseFit, Doubt | None]:
    free = fit_phase(axis, angle, s21, None)
    free_doubt = "aliasing" if _could_be_aliased(axis, s21, free) else _doubt(axis, free)
    if delay is None or (free_doubt is None and abs(free.delay - delay) * free.step < 0.2):
        return free, free_doubt
    hinted = fit_phase(axis, angle, s21, delay)
    hinted_doubt = _doubt(axis, hinted)
    # A hint that is far off (77 ns for 77 ps) must not overrule data that decides by itself.
    if free_doubt is None and (
        hinted_doubt
        or (delay > 2 * LONGEST_CABLE + 20 * abs(free.delay) and abs(hinted.delay - delay) * axis[-1] > 0.25)
    ):
        return free, None
    return hinted, hinted_doubt


def _doubt(axis: Real, fit: PhaseFit) -> Doubt | None:
    if axis[0] == axis[-1]:
        return "one point"
    if not fit.followed:
        return "dispersion"
    if fit.spread > MOST_SPREAD:
        return "dispersion" if fit.bend > np.radians(1) else "narrow band"
    return "offset" if abs(fit.offset) > MOST_OFFSET else None


def _could_be_aliased(axis: Real, s21: Complex, fit: PhaseFit) -> bool:
    """A delay longer by 1/(2·step) gives the same S21², and flips every second point of S21."""
    if axis[0] == axis[-1]:
        return False
    turn_per_step, advance = 360 * fit.delay * fit.step, -360 * fit.delay * (axis[-1] - axis[0])
    alias = fit.delay + 1 / (2 * fit.step)
    if turn_per_step > 90 or advance > 45 or alias < LONGEST_ADAPTER:
        return True
    if alias > LONGEST_CABLE:
        return False
    # A cable that long would give itself away by a loss that grows with √f.
    some = evenly(len(axis), 64)
    loss, root_ghz = -20 * np.log10(np.abs(s21[some])), np.sqrt(axis[some] / 1e9)
    third = max(len(some) // 3, 1)
    growth = median(loss[-third:]) - median(loss[:third])
    cable = CABLE_LOSS * alias * (median(root_ghz[-third:]) - median(root_ghz[:third]))
    return bool(growth > cable)
