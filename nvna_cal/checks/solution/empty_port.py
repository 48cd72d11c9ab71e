"""What a sweep of the empty port says about that port's standards.

A bare connector is an open with almost no offset, until it starts to radiate and resonate. That makes it a fourth
standard, too rough to calibrate with, but good enough to tell a short from an open and an open from nothing.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.arrays import Complex, Index, Real, median, quantile, wrap
from ...core.sol import correct_reflection
from ...findings import Finding, Severity
from ...frozen import frozen
from ...kits.selection import is_load
from ...run import Run
from ...run.stages import PortData, port_data
from ...units import hertz
from ..quality import GOOD_KIT, NO_KIT, POOR_KIT, AssessedPort, Band, assess_port
from .port import MOST_PORT_MATCH, all_standards, port_match

# An open with less delay than this, in seconds one way, may be meant as a bare port or a lifted probe.
SHORTEST_OFFSET = 7.5e-12
# An open and a bare port that lie closer than this are not told apart, and one does no harm in place of the other.
LEAST_CONTRAST = 0.05
# At low frequencies a port's match stays below this.
LIKELY_MATCH = 0.2
# Round-trip delays in seconds: beyond any kit's offsets, and beyond what a worn connector adds to its family's range.
LONGEST_OFFSET = 300e-12
DELAY_MARGIN = 5e-12


class Connector(NamedTuple):
    """A family of connectors, as it reflects when it is bare.

    Its reflection has a round-trip delay from `shortest` to `longest`, in seconds from the reference plane. Up to
    `highest`, in Hz, it reflects fully, and no delay in that range turns it half way round from another.
    """

    shortest: float
    longest: float
    highest: float


# 3.5 mm and smaller: the fringing field, and the pin of a male connector. A male 2.92 mm measures 7.5 ps.
SMALL = Connector(-3e-12, 20e-12, 12e9)
# The centre conductor of a type N ends 5.3 mm before or beyond the reference plane.
ANY = Connector(-25e-12, 45e-12, 6e9)
TOP_OF_TYPE_N = 20e9  # Hz
USUAL_DELAY = 5e-12  # s, round trip: 50 fF at 50 Ω

# Below this frequency in Hz, an open lies so near to a bare port that two standards give a rough correction.
ROUGH_HIGHEST = 2e9
MOST_MATCH = 0.3
WRONG_LOAD = 0.4  # how far a load of 75 Ω can move a corrected bare port
# What a kit's errors and a bare connector's radiation do to its size, and to its phase in radians: over a narrow band
# and over 12 GHz.
SIZE_TOLERANCE = 0.1
LEAST_PHASE_TOLERANCE = 0.03
WIDE_PHASE_TOLERANCE = 0.15
# Two sweeps of a port that nobody touched differ by this much. A cable that moved adds a share of what a real open
# would change, since both grow with frequency.
REPEATS_WITHIN = 0.003
MOVED_SHARE = 0.15
JUDGED_POINTS = 48


@frozen(eq=False)
class EmptyPort:
    """The sweep of an empty port beside that port's standards, at frequencies where a bare connector is known.

    `measured` is its raw reflection. The short or the open is in `data`, and `short` and `open` are the kit's
    definitions whether they were measured yet or not. The arrays are shaped (points,).
    """

    connector: Connector
    frequency: Real
    data: PortData
    measured: Complex
    short: Complex
    open: Complex

    @property
    def is_rough(self) -> bool:
        """Whether the port has too few standards to remove its match."""
        return len(self.data.names) < 3

    @cached_property
    def corrected(self) -> Complex:
        """The empty port as the standards see it."""
        ideal, measured = self.data.ideal, self.data.measured
        with np.errstate(all="ignore"):
            if len(ideal) == 1:
                return ideal[0] * self.measured / measured[0]
            if len(ideal) == 2:
                slope = (ideal[1] - ideal[0]) / (measured[1] - measured[0])
                return np.asarray(ideal[0] + slope * (self.measured - measured[0]))
            return correct_reflection(self.data.matrix, self.measured)

    @cached_property
    def usual(self) -> Complex:
        """The reflection of a usual bare connector."""
        return bare_reflection(self.frequency)

    @cached_property
    def contrast(self) -> Real:
        """How far the kit's open lies from a usual bare connector."""
        return np.abs(self.open - self.usual)

    def redefined(self, definitions: dict[str, Complex]) -> "EmptyPort":
        """Return the same readings with other `definitions`, by the standard's name."""
        ideal = [definitions.get(name, own) for name, own in zip(self.data.names, self.data.ideal, strict=True)]
        return replace(self, data=replace(self.data, ideal=ideal))

    def swapped(self) -> "EmptyPort":
        """Return the same readings as they are if the short was on for the open, and the open for the short."""
        return self.redefined({"short": self.open, "open": self.short})

    def reads_like(self, name: str) -> bool:
        """Tell whether the standard called `name` was measured, and reads the same as the empty port."""
        if name not in self.data.names:
            return False
        apart = np.abs(self.corrected - self.data.ideal[self.data.names.index(name)])
        return median((apart / (REPEATS_WITHIN + MOVED_SHARE * self.contrast))[self._telling]) < 1

    def match(self) -> float:
        """Return the size of the port match where a wrong open changes it most. This needs three standards."""
        return median(port_match(self.data)[self._telling])

    def looks_bare(self) -> bool:
        """Tell whether the corrected empty port is a full reflection with a delay that its connector can have."""
        return self.fits_delay(self.connector.shortest, self.connector.longest)

    def loss(self) -> float:
        """Return by how much a port that is roughly bare falls short of a full reflection, and 0 for any other port.

        A bare connector has no loss in the lower half of its range. An error in the load makes it seem to have some,
        and turns it too. In a narrow band anything may look roughly bare, so that is not judged.
        """
        low = self.frequency <= self.connector.highest / 2
        if self.is_rough or low.sum() < 8 or self.frequency[0] > self.frequency[low][-1] / 4:
            return 0.0
        if not self.fits_delay(self.connector.shortest, self.connector.longest, slack=WRONG_LOAD):
            return 0.0
        return 1 - quantile(np.abs(self.corrected[low]), 0.2)

    def fits_delay(self, shortest: float, longest: float, slack: float = 0.0) -> bool:
        """Tell whether the corrected empty port is a full reflection with one delay.

        The round-trip delays from `shortest` to `longest` seconds are tried. `slack` widens the usual tolerances.
        """
        # A port match m moves a rough correction by up to 2·m times the distance from the nearest standard.
        unknown = 2 * MOST_MATCH * self.contrast if self.is_rough else slack
        span = self.frequency[-1] - self.frequency[0]
        phase_tolerance = LEAST_PHASE_TOLERANCE + WIDE_PHASE_TOLERANCE * span / SMALL.highest + unknown
        delays = np.arange(shortest, longest, 0.25e-12)[:, None]
        with np.errstate(all="ignore"):
            full = np.abs(np.abs(self.corrected) - 1) < SIZE_TOLERANCE + unknown
            miss = np.abs(wrap(np.angle(self.corrected) + 2 * np.pi * self.frequency * delays))
        # A tenth of the points may be lost to noise or a resonance.
        return bool(np.mean(full & (miss < phase_tolerance), axis=1).max() >= 0.9)

    @cached_property
    def _telling(self) -> Index:
        return np.flatnonzero(self.contrast >= self.contrast.max() / 2)


def bare_reflection(frequency: Real, delay: float | Real = USUAL_DELAY) -> Complex:
    """Return the reflection of a bare connector with this round-trip `delay` in seconds."""
    reflection: Complex = np.exp(-2j * np.pi * frequency * delay)
    return reflection


def open_has_offset(run: Run, port: int) -> bool:
    """Tell whether the open of a `port` is too long to be meant as a bare port."""
    return (run.kits.reflect(port, "open").equivalent_delay(run.z0) or 0) > SHORTEST_OFFSET


def connector_of(run: Run, port: int) -> Connector:
    """Return the family of connectors at a `port` of a `run`. A kit or a sweep that goes high shows it to be small."""
    _, kit_top = run.kits.reflect(port, "open").band
    is_small = TOP_OF_TYPE_N < kit_top < np.inf or run.frequency[-1] > TOP_OF_TYPE_N
    return SMALL if is_small else ANY


def _gather(run: Run, data: PortData, connector: Connector) -> EmptyPort | None:
    """Gather the low frequencies of a port that was swept empty, or return None if no point is low enough."""
    short, open_ = (run.kits.reflect(data.port, name) for name in ("short", "open"))
    highest = connector.highest if len(data.names) >= 3 else ROUGH_HIGHEST
    usable = (run.frequency <= highest) & short.covers(run.frequency) & open_.covers(run.frequency)
    if len(data.names) >= 3:
        usable &= ~data.singular
    else:
        usable &= np.all(data.valid, axis=0)
    if not usable.any():
        return None
    points = even_in_hertz(run.frequency, np.flatnonzero(usable))
    frequency = run.frequency[points]
    return EmptyPort(
        connector,
        frequency,
        data.at(points),
        measured=run.readings.empty[data.port].mean.b[points, 0, 0],
        short=short.response(frequency, run.z0)[:, 0, 0],
        open=open_.response(frequency, run.z0)[:, 0, 0],
    )


def even_in_hertz(frequency: Real, points: Index) -> Index:
    """Some of the points, so that the noisy low end of a logarithmic sweep does not outvote the rest."""
    targets = np.linspace(frequency[points[0]], frequency[points[-1]], JUDGED_POINTS)
    return np.unique(points[frequency[points].searchsorted(targets)])


def check_empty_port(run: Run, data: PortData) -> Finding | None:
    """Hold a port's short and open against its empty sweep. This works from the first of the two on.

    Witness sweeps are used where the run has them, since they reach lower. Returns None if the port was not swept
    empty, or if it is too early to say anything.
    """
    port = data.port
    if port not in run.readings.empty:
        return None
    complete = len(data.names) == len(run.standards[port])
    if run.kits.known_not_coaxial(port) or not {"short", "open"} <= set(run.standards[port]):
        return _unused(port, "it can only test the short and the open of a coaxial kit") if complete else None
    if not {"short", "open"} & set(data.names):
        return None

    connector = connector_of(run, port)
    views = [_gather(run, data, connector)]
    if witness := run.at_witness():
        views.insert(0, _gather(witness, port_data(witness)[port], connector))
    has_offset = open_has_offset(run, port)
    for view in views:
        if view and (finding := _judge(view, has_offset)):
            return finding if complete or finding.severity != "info" else None
    if not complete:
        return None
    if not any(views):
        return _unused(port, f"this connector is known only up to {hertz(connector.highest)} when it is bare")
    return _unused(port, "it does not look like a bare connector. Something was still on, or the kit is another")


def check_opening(run: Run, port: int) -> Iterator[Finding]:
    """Say if a device was on a `port` during the sweep of the empty ports before the first step."""
    if port in run.readings.empty and run.readings.empty[port].leakage:
        yield Finding(
            "warning",
            "port-not-empty",
            f"Port {port}: a device that transmits was still on during the sweep of the empty ports, so a mixed-up "
            f"open and short or a moved cable would not show. Take it off and take port {port} again (--redo {port}).",
        )


def check_without_thrus(run: Run) -> Iterator[Finding]:
    """Name each port of a `run` whose thrus were left out, and on which nothing else would show a swap."""
    for port, names in run.standards.items():
        standards = {name: run.kits.reflect(port, name) for name in names}
        strong = {name for name, each in standards.items() if not (is_load(each) or each.is_moved_load)}
        if strong == {"short", "open"} and port not in run.readings.empty and not run.plan.unit:
            message = (
                f"Port {port}: without the thru or a sweep of the empty port, a swapped open and short would not "
                "show. Verify with a known, strong reflection."
            )
            yield Finding("info", "order-untested", message, ports=(port,))


def confirms_order(findings: list[Finding]) -> bool:
    """Tell whether the `findings` of a port show that its short and its open were the right way round."""
    return any(finding.code == "empty-port-agrees" for finding in findings)


def _judge(empty: EmptyPort, has_offset: bool) -> Finding | None:
    """None if the empty port looks like nothing that is known."""
    port = empty.data.port
    open_stands_out = has_offset and empty.contrast.max() > LEAST_CONTRAST
    if empty.reads_like("short"):
        return _like_the_short(empty, open_stands_out)
    if empty.reads_like("open") and open_stands_out:
        return _like_the_open(empty)
    if empty.reads_like("load") and not empty.is_rough and empty.match() > MOST_PORT_MATCH:
        return _bare(port, "load", "error")
    if (loss := empty.loss()) > POOR_KIT:
        return _lossy(port, loss)
    if empty.looks_bare():
        message = f"Port {port}: the empty port confirms the order of the short and the open."
        return Finding("info", "empty-port-agrees", message)
    # Until the short is measured, an empty port that looks like one may simply have had it on.
    if "short" in empty.data.names and empty.swapped().looks_bare():
        return _swapped(port, "error") if "open" in empty.data.names else _open_for_short(port)
    if _lies_before_reference_plane(empty):
        return Finding(
            "warning",
            "kit-too-short",
            f"Port {port}: corrected, the empty port reflects before the reference plane, which a bare connector "
            "cannot. The standards are longer than the kit defines them: check that it is the kit on the bench. "
            "If the reference plane lies inside a fixture, nothing is wrong.",
        )
    return None


def _like_the_short(empty: EmptyPort, open_stands_out: bool) -> Finding:
    """Most likely the short was still on for the empty sweep."""
    port = empty.data.port
    if not empty.is_rough and empty.match() > max(LIKELY_MATCH, 2 * _match_if_bare(empty, "short")):
        return _bare(port, "short", "error")
    if not open_stands_out and "open" in empty.data.names and empty.swapped().looks_bare():
        return _swapped(port, "warning")  # such an open, measured as the short, reads like the empty port too
    return _unused(port, "the short seems to have been on")


def _like_the_open(empty: EmptyPort) -> Finding:
    """The port was bare both times, or had the open on both times. The wrong one of the two adds to the port match."""
    port = empty.data.port
    if empty.is_rough:
        return _bare(port, "open", "warning")
    if_bare = _match_if_bare(empty, "open")
    if if_bare > max(LIKELY_MATCH, 2 * empty.match()):
        return _unused(port, "the open seems to have been on")
    return _bare(port, "open", "error" if if_bare < empty.match() else "warning")


def _match_if_bare(empty: EmptyPort, name: str) -> float:
    return empty.redefined({name: empty.usual}).match()


def _lies_before_reference_plane(empty: EmptyPort) -> bool:
    """Whatever is left on a port adds delay, so only the kit can take it away."""
    if empty.is_rough or empty.reads_like("open"):
        return False
    shortest = empty.connector.shortest
    return empty.fits_delay(-LONGEST_OFFSET, shortest - DELAY_MARGIN) and not empty.fits_delay(shortest, LONGEST_OFFSET)


def _unused(port: int, reason: str) -> Finding:
    return Finding("info", "empty-port-unused", f"Port {port}: the sweep of the empty port was not used: {reason}.")


def _swapped(port: int, severity: Severity) -> Finding:
    return Finding(
        severity,
        "open-short-swapped",
        f"Port {port}: corrected, the empty port looks like a short. Unless a short was on during that sweep, the open "
        f"and the short were swapped on port {port}: swap the two readings, or measure both again.",
        ((port, "short"), (port, "open")),
    )


def _lossy(port: int, loss: float) -> Finding:
    return Finding(
        "warning",
        "empty-port-lossy",
        f"Port {port}: corrected, the empty port reflects only {1 - loss:.2f} at low frequencies, where a bare "
        "connector reflects fully. Unless something was on during that sweep, the load is damaged or has another "
        "impedance. Check it, and measure it again.",
        ((port, "load"),),
    )


def _open_for_short(port: int) -> Finding:
    return Finding(
        "warning",
        "wrong-standard",
        f"Port {port}: beside the empty port, the short reads like an open. "
        f"Check that the short is on port {port}, and measure it again.",
        ((port, "short"),),
    )


def _bare(port: int, name: str, severity: Severity) -> Finding:
    return Finding(
        severity,
        "bare-port",
        f"Port {port}: the {name} reads the same as the empty port. Unless it was already on during that sweep, it was "
        f"never connected. Connect the {name} to port {port} and measure it again.",
        ((port, name),),
    )


def check_empty_gain(run: Run, port: AssessedPort) -> Iterator[Finding]:
    """Find the frequencies at which the corrected empty port reflects more than it gets.

    This holds at any frequency and whatever was left on the port, and so it tests a port that has no thru.
    """
    data = port.data
    # A lifted probe lies before the reference plane, and so seems to have gain. A kit's own open may be one.
    if data.port not in run.readings.empty or run.kits.known_not_coaxial(data.port):
        return
    standards = all_standards(data)
    band, gain = _gain(run, port, GOOD_KIT)
    if band:
        yield Finding(
            "warning",
            "empty-port-active",
            f"Port {data.port}: corrected, the empty port reflects up to {gain:.2f} at {band}, and "
            "a real one reflects less than 1. A standard misses its definition there, or the bench drifted. Check the "
            "kit and the standards, and measure them again.",
            standards,
            band.ranges,
        )
        return
    # A wrong standard gives gain at some frequencies and loss at others, so a narrow band may show none.
    witness = run.at_witness()
    if witness is None or (seen := port_data(witness)[data.port]).singular.any():
        return
    band, gain = _gain(witness, assess_port(witness, seen), NO_KIT)
    if band:
        yield Finding(
            "warning",
            "empty-port-active",
            f"Port {data.port}: along the witness sweep, the corrected empty port reflects up to {gain:.2f} at {band}, "
            "and a real one reflects less than 1. A standard is loose, damaged or not the kit's, which may spoil your "
            "own frequencies too. Check the standards, and measure them again.",
            standards,
        )


def _gain(run: Run, port: AssessedPort, kit_error: float) -> tuple[Band, float]:
    """Where the empty port reflects more than noise and a `kit_error` explain, and its largest reflection there."""
    data = port.data
    passive = np.all(np.abs(data.ideal) < 1 + GOOD_KIT, axis=0)
    size = np.abs(correct_reflection(data.matrix, run.readings.empty[data.port].mean.b[:, 0, 0]))
    marked = port.quality.exceeds(size - 1, kit_error) & passive
    return Band(run.frequency, marked), float(size[marked].max(initial=0))
