"""What a sweep of the empty port says about that port's standards."""

from collections.abc import Iterator

import numpy as np

from ..core.sol import correct_reflection
from ..findings import Finding, Severity
from ..run import Run
from ..run.stages import PortData, port_data
from ..units import hertz
from .band import Band
from .bare_connector import EmptyPort, connector_of, empty_port
from .connections import MOST_PORT_MATCH
from .quality import GOOD_KIT, NO_KIT, POOR_KIT, SolvedPort, assess_port

# An open with less delay than this, in seconds one way, may be meant as a bare port or a lifted probe.
SHORTEST_OFFSET = 7.5e-12
# An open and a bare port that lie closer than this are not told apart, and one does no harm in place of the other.
LEAST_CONTRAST = 0.05
# At low frequencies a port's match stays below this.
LIKELY_MATCH = 0.2
# Round-trip delays in seconds: beyond any kit's offsets, and beyond what a worn connector adds to its family's range.
LONGEST_OFFSET = 300e-12
DELAY_MARGIN = 5e-12


def check_empty_port(run: Run, data: PortData) -> Finding | None:
    """Hold a port's short and open against its empty sweep. This works from the first of the two on.

    Parameters
    ----------
    run
        Finished or not. Its witness sweeps are used where it has them, since they reach lower.
    data
        The standards measured so far on the port.

    Returns
    -------
    Finding or None
        None if the port was not swept empty, or if it is too early to say anything.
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
    views = [empty_port(run, data, connector)]
    if witness := run.at_witness():
        views.insert(0, empty_port(witness, port_data(witness)[port], connector))
    has_offset = (run.kits.reflect(port, "open").equivalent_delay(run.z0) or 0) > SHORTEST_OFFSET
    for view in views:
        if view and (finding := _judge(view, has_offset)):
            return finding if complete or finding.severity != "info" else None
    if not complete:
        return None
    if not any(views):
        return _unused(port, f"this connector is known only up to {hertz(connector.highest)} when it is bare")
    return _unused(port, "it does not look like a bare connector. Something was still on, or the kit is another")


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
        return Finding("info", "empty-port-agrees", f"Port {port}: the empty port confirms the short and the open.")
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


def check_empty_gain(run: Run, port: SolvedPort) -> Iterator[Finding]:
    """Find the frequencies at which the corrected empty port reflects more than it gets.

    This holds at any frequency and whatever was left on the port, and so it tests a port that has no thru.

    Parameters
    ----------
    run
        It may hold a reading of the empty port.
    port
        The solved port.
    """
    data = port.data
    # A lifted probe lies before the reference plane, and so seems to have gain. A kit's own open may be one.
    if data.port not in run.readings.empty or run.kits.known_not_coaxial(data.port):
        return
    standards = tuple((data.port, name) for name in data.names)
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


def _gain(run: Run, port: SolvedPort, kit_error: float) -> tuple[Band, float]:
    """Where the empty port reflects more than noise and a `kit_error` explain, and its largest reflection there."""
    data = port.data
    passive = np.all(np.abs(data.ideal) < 1 + GOOD_KIT, axis=0)
    size = np.abs(correct_reflection(data.matrix, run.readings.empty[data.port].mean.b[:, 0, 0]))
    marked = port.quality.exceeds(size - 1, kit_error) & passive
    return Band(run.frequency, marked), float(size[marked].max(initial=0))
