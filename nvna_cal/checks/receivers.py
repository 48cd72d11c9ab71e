"""Whether the receivers are linear, from what they read of one device at rising levels.

Two things do not change with the level, whatever the device does: the load, and the path from the source to the
reference receiver. A receiver's compression in dB grows with its power, so a line through either gives that at the top.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..core.absolute import dbm
from ..core.arrays import Complex, Real
from ..findings import Finding

MOST_COMPRESSION = 0.05  # dB
SOURCE_LINEARITY = 0.05  # dB
SOURCE_MATCH = 0.3  # through which a device that changes its reflection moves the reference wave
LOAD_DRIFT = 3e-4  # of a raw reflection; on real benches it moves the ratio of a very good load by tenths of a dB
LEAST_SPAN = 2.0  # dB; closer readings compress nearly alike
NOISE_MARGIN = 5.0  # standard deviations
MOST_HIDDEN = 0.5  # dB that noise may hide, before the test counts as not made
SURELY_LINEAR = -40.0  # dBm


class _Change(NamedTuple):
    """The dB by which a ratio is off at the highest reading, and how many of them noise may explain."""

    db: float
    noise: float


def check_receivers(
    source_dbm: Real, a: Complex, b: Complex, ports: tuple[int, ...], *, has_booster: bool
) -> Iterator[Finding]:
    """Warn of each port whose receivers compress, or could not be tested.

    `a` and `b` are the raw waves at the fundamental, shaped (levels, ports), and the first of the `ports` drives.
    """
    yield from _check_input(source_dbm, a[:, 0], b[:, 0], ports[0], has_booster)
    for position, port in enumerate(ports[1:], start=1):
        yield from _check_output(a[:, position], b[:, position], port)


def untested(what: str, reason: str) -> Finding:
    """Return the warning that the receivers of `what`, such as "port 2", were not tested for this `reason`."""
    return Finding(
        "warning", "receivers-untested", f"The receivers of {what} were not tested for compression: {reason}"
    )


def _check_input(source_dbm: Real, a: Complex, b: Complex, port: int, has_booster: bool) -> Iterator[Finding]:
    if not a.all() or _is_weak(a):
        return
    change = _change(dbm(np.abs(a) ** 2) - source_dbm, 10 ** (source_dbm / 20))
    reflected = 20 * np.log10(1 + SOURCE_MATCH * np.abs(b / a - b[-1] / a[-1]).max())
    if change is None or abs(change.db) <= MOST_COMPRESSION + SOURCE_LINEARITY + reflected + change.noise:
        yield from _if_blind(change, port)
        return
    seen = f"departs from the source's level by {abs(change.db):.2f} dB at the highest level"
    if has_booster:
        yield untested(f"port {port}", f"its wave {seen}. Unless the booster does that, the input power is wrong.")
        return
    message = (
        f"The wave into port {port} {seen}. Unless a booster or the source does that, the reference receiver "
        "compresses, and the input power is wrong by about as much. Attenuate the receivers, and calibrate again."
    )
    yield Finding("warning", "receiver-compressed", message)


def _check_output(a: Complex, b: Complex, port: int) -> Iterator[Finding]:
    if _is_weak(b):
        return
    if not (a.all() and b.all()):
        yield untested(f"port {port}", "one of them reads nothing.")
        return
    change = _change(20 * np.log10(np.abs(a / b)), np.abs(b))
    drift = 20 * np.log10(1 + LOAD_DRIFT / np.abs(a / b).mean())
    if change is None or abs(change.db) <= MOST_COMPRESSION + drift + change.noise:
        if drift > MOST_HIDDEN:
            yield untested(f"port {port}", "the load reflects too little to show it. Test them with a thru.")
        else:
            yield from _if_blind(change, port)
        return
    message = (
        f"The load on port {port} seems to change by {abs(change.db):.2f} dB at the highest level. Unless it really "
        "does, a receiver compresses, and the output is wrong by about as much. Attenuate the receivers, and "
        "calibrate again."
    )
    yield Finding("warning", "receiver-compressed", message)


def _is_weak(wave: Complex) -> bool:
    return bool(np.abs(wave).max() ** 2 < 1e-3 * 10 ** (SURELY_LINEAR / 10))


def _if_blind(change: _Change | None, port: int) -> Iterator[Finding]:
    if change is None:
        yield untested(f"port {port}", f"that takes a level at which they read {LEAST_SPAN:g} dB less. Start lower.")
    elif change.noise > MOST_HIDDEN:
        yield untested(f"port {port}", f"noise would hide {change.noise:.1f} dB of it. Average, or add levels.")


def _change(ratio_db: Real, amplitude: Real) -> _Change | None:
    """Fit a line to a ratio over the power. Its noise is less where the `amplitude` is high. None without a span."""
    weight = amplitude / amplitude.max()
    if weight.min() > 10 ** (-(LEAST_SPAN - 0.1) / 20):
        return None
    design = np.column_stack([weight, weight**3])
    solver = np.linalg.pinv(design)
    line = solver @ (weight * ratio_db)
    # Neighbours share what the line misses of a bend, so their differences leave the noise.
    scatter = np.median(np.abs(np.diff(weight * ratio_db - design @ line)))
    return _Change(float(line[1]), float(NOISE_MARGIN * scatter * np.linalg.norm(solver[1])))
