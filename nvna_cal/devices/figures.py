"""What can be seen of a corrected device at a glance: its line of figures, and whether it is a new device at all."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, TypeAlias, Union

import numpy as np

from ..core import traces
from ..core.arrays import Complex
from ..core.grid import same_grid
from ..errors import InputError
from ..files.measurements.measured import Measured, is_sweep
from ..findings import Finding
from ..units import ports_named

if TYPE_CHECKING:
    import skrf

    from ..calibration.uncertainty import Uncertainty

Corrected: TypeAlias = Union["skrf.Network", Measured, "Uncertainty"]

LEAST_BARE_REFLECTION = 0.7  # a bare connector radiates a little, and a filter's pass band lies far below
MOST_BARE_TRANSMISSION = 0.01  # leakage and noise
MOST_BARE_TURN = 60.0  # degrees
MOST_NOISE = 0.01  # between two sweeps of one device
LEAST_RECONNECTION = 1e-4  # no connector repeats as well as this
_FEWEST_POINTS = 16  # to tell noise from a smooth difference
_MOST_FIGURES = 6


def taken_in(device: Corrected) -> "tuple[Measured, Uncertainty | None]":
    """Return the S-parameters of a user's `device`, and its uncertainty if it is one."""
    if is_sweep(device):
        measured = Measured.of(device)
        if not measured.waves and len(measured.frequency):
            return measured, None
    else:
        from ..calibration.uncertainty import Uncertainty  # which loads scikit-rf

        if isinstance(device, Uncertainty):
            measured = Measured.of(device.network)
            return replace(measured, origin=replace(measured.origin, findings=device.findings)), device
    raise InputError(
        f"This needs a device's S-parameters, as cal.correct or cal.uncertainty returns them, and this "
        f"{type(device).__name__} holds none."
    )


def with_findings(device: Corrected, findings: Sequence[Finding]) -> Corrected:
    """Return a `device` with further `findings`, which then go into every file that is made of it."""
    measured, uncertainty = taken_in(device)
    if uncertainty is None:
        return measured.with_findings(findings)
    network = measured.with_findings(findings).network()
    return replace(uncertainty, network=network, findings=tuple(dict.fromkeys([*uncertainty.findings, *findings])))


def extremes(device: Corrected) -> dict[str, tuple[float, float]]:
    """Return the least and the most dB of each parameter that was measured, with the transmissions first."""
    s = taken_in(device)[0].b
    driving = traces.driving(s)
    by_kind = sorted(traces.parameters(s.shape[1]).items(), key=lambda each: each[1][0] == each[1][1])
    levels = {name: traces.decibels(s[:, row, column]) for name, (row, column) in by_kind if column in driving}
    return {name: (float(level.min()), float(level.max())) for name, level in levels.items()}


def line_of_figures(device: Corrected) -> str:
    """Return a line such as "S21 -3.41 to -3.02 dB, S11 up to -18.2 dB". Of many ports it has the strongest paths."""
    measured = taken_in(device)[0]
    levels = extremes(measured)
    reflections = [name for port in range(measured.port_count) if (name := traces.parameter_name(port, port)) in levels]
    paths = [name for name in levels if name not in reflections]
    strongest = sorted(paths, key=lambda name: -levels[name][1])[:_MOST_FIGURES]
    parts = [f"{name} {levels[name][0]:z.2f} to {levels[name][1]:z.2f} dB" for name in paths if name in strongest]
    parts += [f"{name} up to {levels[name][1]:z.1f} dB" for name in reflections]
    return ", ".join(parts)


def nothing_connected(device: Corrected) -> list[Finding]:
    """Find the ports of a `device` that look like a bare cable end."""
    s = taken_in(device)[0].b
    bare = [port + 1 for port in traces.driving(s) if _is_bare(s, port)]
    if not bare:
        return []
    where = "" if len(bare) == s.shape[1] else f" to the device's {ports_named(bare)}"
    message = (
        f"Nothing seems to be connected{where}: nearly all of the signal comes back, at every frequency. Check the "
        "connections, and measure again."
    )
    return [Finding("warning", "nothing-connected", message)]


def _is_bare(s: Complex, port: int) -> bool:
    reflection = s[:, port, port]
    # Single points are spared, since the ends of a coupler's band are noisy.
    if np.mean(np.abs(reflection) < LEAST_BARE_REFLECTION) > 0.01:
        return False
    if s.shape[1] == 1:  # where only the phase tells it from a short or a stub
        return bool(np.mean(np.abs(np.angle(reflection, deg=True)) < MOST_BARE_TURN) > 0.5)
    paths = np.delete(s[:, :, port], port, axis=1)
    return bool(np.mean(np.abs(paths).max(axis=1) > MOST_BARE_TRANSMISSION) <= 0.1)


def still_on(device: Measured, last: Measured, last_name: str) -> list[Finding]:
    """Find a `device` that differs from the `last` one by noise alone. Any reconnection leaves a smooth difference."""
    if device.b.shape != last.b.shape or not same_grid(device.frequency, last.frequency):
        return []
    size = distance(device, last)
    if size > MOST_NOISE or (size > LEAST_RECONNECTION and not _is_noise(_difference(device, last))):
        return []
    message = (
        f"This looks like the device {last_name} again (the two differ by {size:.1g}, which is noise). If that is "
        "still on, connect this one and measure again."
    )
    return [Finding("warning", "same-device", message)]


def distance(device: Measured, other: Measured) -> float:
    """Return by how much two devices on one sweep differ at a typical point, in the parameter that differs most."""
    return float(np.median(np.abs(_difference(device, other)).max(axis=1)))


def _difference(device: Measured, other: Measured) -> Complex:
    """Shaped (points, parameters). That of a gain is relative."""
    return np.reshape((device.b - other.b) / np.maximum(np.abs(other.b), 1), (len(device.b), -1))


def _is_noise(difference: Complex) -> bool:
    """Noise, shaped (points, parameters), turns at random from one point to the next. A delay turns steadily."""
    points = len(difference)
    if points < _FEWEST_POINTS:
        return False
    direction = np.divide(difference, np.abs(difference), out=np.zeros_like(difference), where=difference != 0)
    steadiness = np.abs((direction[1:] * direction[:-1].conj()).mean(axis=0))
    return bool(steadiness.max() < max(3 / np.sqrt(points), 0.3))
