"""Limit lines, and judging a corrected device against them."""

import zlib
from collections.abc import Collection, Iterator
from dataclasses import field
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from ..core import grid, traces
from ..core.arrays import Complex, Mask, Real, all_finite
from ..drawable import Drawable
from ..errors import InputError
from ..files.measurements.measured import Measured
from ..findings import Finding, Severity, errors, faults
from ..frozen import frozen
from ..units import hertz, listed, one_line
from .figures import MOST_NOISE, Corrected, distance, taken_in

if TYPE_CHECKING:
    from ..calibration.uncertainty import Uncertainty

Outcome = Literal["pass", "fail", "too close"]
HEADLINES = {"pass": "PASS", "fail": "FAIL", "too close": "TOO CLOSE to call"}

SEVERITIES: dict[str, Severity] = {"pass": "info", "fail": "error", "too close": "warning"}
_WORST_FIRST = ("fail", "too close", "pass")


class Line(NamedTuple):
    """A limit as it is drawn: a `value` in its quantity's SI unit, from `start` to `stop` in Hz."""

    start: float
    stop: float
    value: float
    is_upper: bool


@frozen
class Bounds:
    """What one of the `traces.QUANTITIES` of one parameter may be in one band. None leaves an end or a side open."""

    row: int
    column: int
    quantity: str
    lowest: float | None
    highest: float | None
    start: float | None = None
    stop: float | None = None

    @property
    def parameter(self) -> str:
        """Such as "S21"."""
        return traces.parameter_name(self.row, self.column)

    @property
    def subject(self) -> str:
        """Such as "S21", or "S11's VSWR"."""
        words = {"db": "", "vswr": "'s VSWR", "phase": "'s phase", "delay": "'s group delay"}
        return self.parameter + words[self.quantity]

    def band(self, frequency: Real) -> tuple[float, float]:
        """Return its ends in Hz, where an open one is that of the sweep."""
        return frequency[0] if self.start is None else self.start, frequency[-1] if self.stop is None else self.stop

    def inside(self, frequency: Real) -> Mask:
        """Mark the points that it applies to."""
        return grid.within(frequency, *self.band(frequency))

    def sides(self) -> list[tuple[float, bool]]:
        """Return each bound, and whether it is the upper one."""
        both = (self.lowest, False), (self.highest, True)
        return [(value, is_upper) for value, is_upper in both if value is not None]

    def __str__(self) -> str:
        sides = [
            f"at {'most' if is_upper else 'least'} {traces.in_words(self.quantity, value)}"
            for value, is_upper in self.sides()
        ]
        ends = [f" {word} {hertz(end)}" for word, end in (("from", self.start), ("to", self.stop)) if end is not None]
        return f"{self.subject} {listed(sides)}{''.join(ends)}"


@frozen
class Judgement(Drawable):
    """What a device comes to against its limits, as `Limits.judge` returns it. It is true only if it passed.

    Attributes
    ----------
    outcome : {"pass", "fail", "too close"}
        "too close" means that it cannot be called: a limit lies within the uncertainty, the sweep covers only part
        of a limit's band, or the calibration has an error.
    reason : str
        The point that decides, with its value and its limit.
    findings : tuple of Finding
        The warnings and errors of the calibration, of the measurement and of this judgement.
    partial : bool
        Whether it rests on an uncertainty that is only partial.
    """

    outcome: Outcome
    reason: str
    findings: tuple[Finding, ...] = ()
    partial: bool = False
    _judged: "tuple[Corrected, Limits] | None" = field(default=None, compare=False)  # for the plot

    @property
    def passed(self) -> bool:
        """Whether the outcome is "pass"."""
        return self.outcome == "pass"

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        count = len(self.findings)
        warnings = f", with {count} warning{'s' * (count > 1)}" if count and self.passed else ""
        return f"{HEADLINES[self.outcome]}{warnings}: {self.reason}"

    def __repr__(self) -> str:
        return f"<Judgement: {self}>"


class _Closest(NamedTuple):
    """The point that decides one side of one limit. Its `margin` is in the unit that is shown."""

    outcome: Outcome
    margin: float
    words: str


@frozen
class Limits:
    """The limit lines of a file, as `load_limits` returns them.

    Attributes
    ----------
    name : str
        The name of the file.
    bounds : tuple
        One for each quantity of each limit. Printed, it says what it allows.
    """

    name: str
    bounds: tuple[Bounds, ...]

    def __repr__(self) -> str:
        parameters = dict.fromkeys(each.parameter for each in self.bounds)
        return f"<Limits of {self.name}: {len(self.bounds)} on {listed(parameters)}>"

    @property
    def title(self) -> str:
        """The file's name with a checksum of what it allows, since it may be edited in the middle of a lot."""
        return f"{self.name} ({zlib.crc32(repr(self.bounds).encode()):08x})"

    def comment_on(self, judgement: Judgement) -> str:
        """Return the line that tells a device's file of its `judgement` by these limits."""
        return one_line(f"Limits of {self.title}: {judgement}")

    def judge(self, device: Corrected, uncertainty: "Uncertainty | None" = None) -> Judgement:
        """Hold a corrected device against every limit, at each measured point of its band.

        With an uncertainty, a point passes or fails only if its whole 95% interval does. Without one, a value that is
        just on its limit passes. For a group delay, the phases of neighbouring points count as independent, which
        errs towards "too close".

        Parameters
        ----------
        device : skrf.Network or Uncertainty
            What `Calibration.correct` or `Calibration.uncertainty` returned. Its ports count from 1, as in its file.
        uncertainty : Uncertainty, optional
            That of `device`, if that is a Network.

        Returns
        -------
        Judgement

        Raises
        ------
        InputError
            If a limit has no measured point in its band, is on a parameter that was not measured, or is a longer
            group delay than the steps can show. Also if the uncertainty is that of another device.

        Examples
        --------
        >>> nc.load_limits("limits.toml").judge(cal.correct(raw)).outcome
        'pass'
        """
        measured, own = taken_in(device)
        known = own if uncertainty is None else _uncertainty_of(measured, uncertainty)
        frequency, s = measured.frequency, measured.b
        if not all_finite(s) or (np.diff(frequency) < 0).any():
            raise InputError("The device has missing values, or its frequencies fall, so it cannot be judged.")
        self.require_fit(frequency, measured.port_count, traces.driving(s))
        widths = known.expanded() if known else (np.zeros(s.shape), np.zeros(s.shape))
        points = [point for bounds in self.bounds for point in _closest(bounds, frequency, s, widths)]
        outcome, _, reason = min(points, key=lambda point: (_WORST_FIRST.index(point.outcome), point.margin))
        if outcome == "fail" and (more := sum(point.outcome == "fail" for point in points) - 1):
            reason += f" It also fails {more} other limit{'s' * (more > 1)}."

        brought = _each_once(faults(measured.origin.findings), faults(known.findings) if known else ())
        uncovered = [finding for bounds in self.bounds for finding in _uncovered(bounds, frequency)]
        if errors(brought):
            outcome = "fail" if outcome == "fail" else "too close"
            reason = f"the calibration or the measurement has an error. As it reads, {reason}"
        elif uncovered and outcome == "pass":
            outcome, reason = "too close", f"the sweep covers only part of a limit. Where it was measured, {reason}"
        partial = list(_partial(known)) if known else []
        if partial:
            reason += " The uncertainty is partial."
        return Judgement(outcome, reason, (*brought, *uncovered, *partial), bool(partial), (known or measured, self))

    def require_fit(self, frequency: Real, port_count: int, driving: Collection[int] | None = None) -> None:
        """Refuse limits that a sweep cannot test. `judge` does this too; ask it before measuring.

        Parameters
        ----------
        frequency : array
            The sweep's, in Hz.
        port_count : int
            How many ports the device has.
        driving : collection of int, optional
            Those of them that send power, counted from 0. The default is all.

        Raises
        ------
        InputError
            As `judge` does.
        """
        for bounds in self.bounds:
            start = f"{self.name} asks for {bounds}, but"
            if max(bounds.row, bounds.column) >= port_count:
                raise InputError(
                    f"{start} the device is a {port_count}-port. Its ports count from 1, as in its file, whichever "
                    "of the analyser's they are on."
                )
            if driving is not None and bounds.column not in driving:
                raise InputError(f"{start} the device's port {bounds.column + 1} is not driven. Drive it too.")
            if not bounds.inside(frequency).any():
                raise InputError(
                    f"{start} no measured point lies there: the sweep has {grid.describe(frequency)}. Check the "
                    "limit's start and stop."
                )
            if bounds.quantity == "delay" and frequency[0] == frequency[-1]:
                raise InputError(f"{start} a group delay needs two frequencies. Sweep more.")
            if bounds.quantity == "delay":
                longest = traces.longest_delay(frequency)[bounds.inside(frequency)]
                too_short = longest[longest <= max(abs(value) for value, _ in bounds.sides())]
                if too_short.size:
                    raise InputError(
                        f"{start} the sweep's steps show no delay above {traces.in_words('delay', too_short.min())}: "
                        "a longer one reads as a shorter one. Calibrate with more points."
                    )

    def lines(self, parameter: str, quantity: str, frequency: Real) -> list[Line]:
        """Return the lines to draw over one trace.

        Parameters
        ----------
        parameter : str
            Such as "S21".
        quantity : {"db", "vswr", "phase", "delay"}
            What the trace shows. Limits in dB and on the VSWR are each converted to the other.
        frequency : array
            The trace's, in Hz. The lines end where it does.

        Returns
        -------
        list
            Named tuples of `start` and `stop` in Hz, `value` (a delay in s), and `is_upper`.
        """
        lines = []
        for bounds in self.bounds:
            start, stop = bounds.band(frequency)
            start, stop = float(max(start, frequency[0])), float(min(stop, frequency[-1]))
            if bounds.parameter == parameter and start <= stop:
                values = [(_converted(value, bounds.quantity, quantity), side) for value, side in bounds.sides()]
                lines += [Line(start, stop, value, is_upper) for value, is_upper in values if np.isfinite(value)]
        return lines


def _each_once(of_device: tuple[Finding, ...], of_uncertainty: tuple[Finding, ...]) -> tuple[Finding, ...]:
    """A Network's comments repeat the message of a calibration's finding among other words."""
    new = [each for each in of_uncertainty if not any(each.message in known.message for known in of_device)]
    return (*of_device, *new)


def _converted(value: float, given: str, shown: str) -> float:
    if (given, shown) == ("db", "vswr"):
        return float(traces.vswr(np.array(10 ** (value / 20))))
    if (given, shown) == ("vswr", "db") and value > 1:
        return float(20 * np.log10((value - 1) / (value + 1)))
    return value if given == shown else np.nan


def _uncertainty_of(device: Measured, uncertainty: "Uncertainty") -> "Uncertainty":
    values, known = taken_in(uncertainty)
    if known is None or values.b.shape != device.b.shape or not grid.same_grid(values.frequency, device.frequency):
        raise InputError("The uncertainty must be what cal.uncertainty returns for this device, on the same sweep.")
    if (size := distance(device, values)) > MOST_NOISE:
        raise InputError(
            f"The uncertainty is that of another device (the two differ by {size:.2g}). Judge what cal.uncertainty "
            "returns for this one, which holds its values too."
        )
    return known


def _interval(bounds: Bounds, frequency: Real, values: Complex, size: Real, degrees: Real) -> tuple[Real, Real, Real]:
    """The quantity at each point, between its least and its most for an uncertain `size` and phase in `degrees`."""
    value = traces.trace(bounds.quantity, frequency, values)
    if bounds.quantity == "phase":
        value = traces.phase_near(value, float(np.mean([bound for bound, _ in bounds.sides()])))
        return value - degrees, value, value + degrees
    if bounds.quantity == "delay":
        width = traces.group_delay_uncertainty(frequency, degrees)
        return value - width, value, value + width
    convert = traces.decibels if bounds.quantity == "db" else traces.vswr
    return convert(np.maximum(np.abs(values) - size, 0)), value, convert(np.abs(values) + size)


def _closest(bounds: Bounds, frequency: Real, s: Complex, widths: tuple[Real, Real]) -> Iterator[_Closest]:
    at = slice(None), bounds.row, bounds.column
    inside = bounds.inside(frequency)
    least, value, most = (each[inside] for each in _interval(bounds, frequency, s[at], widths[0][at], widths[1][at]))
    scale = traces.QUANTITIES[bounds.quantity].scale
    for bound, is_upper in bounds.sides():
        at_best, at_worst = (bound - least, bound - most) if is_upper else (most - bound, least - bound)
        rounding = 1e-9 * scale
        outcome: Outcome
        if (at_best < -rounding).any():
            outcome, margin = "fail", np.nan_to_num(at_best, nan=np.inf)
        else:  # a value that is not known is not within its limit
            outcome, margin = "pass" if (at_worst >= -rounding).all() else "too close", at_worst
        point = int(np.argmin(margin))
        shown, limit = _told_apart(bounds.quantity, value[point], bound)
        if least[point] < most[point]:
            shown += f" (95%: {' to '.join(_told_apart(bounds.quantity, least[point], most[point]))})"
        words = (
            f"{bounds.subject} is {shown} at {hertz(frequency[inside][point])}, and must be at "
            f"{'most' if is_upper else 'least'} {limit}."
        )
        yield _Closest(outcome, float(margin[point] / scale), words)


def _told_apart(quantity: str, first: float, second: float) -> tuple[str, str]:
    """Both values, with as many decimals as show that they differ."""
    for more in range(4):
        words = traces.in_words(quantity, first, more), traces.in_words(quantity, second, more)
        if words[0] != words[1]:
            break
    return words


def _uncovered(bounds: Bounds, frequency: Real) -> Iterator[Finding]:
    start, stop = bounds.band(frequency)
    missed = []
    if start < frequency[0] - grid.tolerance(start):
        missed.append((start, float(frequency[0])))
    ends = [end for end in (bounds.start, bounds.stop) if end is not None]
    for at in traces.gaps(frequency):
        low, high = float(frequency[at]), float(frequency[at + 1])
        if len(ends) == 2 or any(low < end < high for end in ends):  # an open end asks only for what is swept
            missed.append((max(low, start), min(high, stop)))
    if stop > frequency[-1] + grid.tolerance(stop):
        missed.append((float(frequency[-1]), stop))
    missed = [(low, high) for low, high in missed if high - low > grid.tolerance(high)]
    if missed:
        message = (
            f"The limits ask for {bounds}, but {grid.name_ranges(tuple(missed))} was not swept, so no device can "
            "pass. Narrow the limit, or calibrate with a sweep that covers it."
        )
        yield Finding("warning", "limit-uncovered", message)


def _partial(uncertainty: "Uncertainty") -> Iterator[Finding]:
    from ..calibration.uncertainty import lacks_cables, lacks_definitions

    if uncertainty.partial or not uncertainty.budget:
        message = "The limits were judged with a partial uncertainty, so a device near one may be too close to call."
        if lacks_definitions(uncertainty):
            message += " It needs that of each standard in the kit."
        if lacks_cables(uncertainty):
            message += " Give that of the cables with --cable-flex."
        yield Finding("warning", "limit-uncertainty-partial", message)
