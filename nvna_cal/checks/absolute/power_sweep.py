"""What a power sweep shows about its own accuracy: its levels, its supplies, and whether the receivers are linear."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...core.absolute import dbm
from ...core.amplifier import AmplifierResponse
from ...core.arrays import Complex, Real
from ...findings import Finding

WIDEST_STEP = 3.0  # dB; wider ones can cost a compression point more than 0.05 dB
MOST_RIPPLE = 0.2  # dB by which a gain may rise again on its way down from the peak
COMPRESSED = 1.0  # dB; by then nearly every amplifier draws another current
LEAST_SUPPLY_CHANGE = 0.002  # of its power; a meter's noise stays below that
MOST_SAG = 0.1  # of a supply's voltage; leads and a meter's shunt take less
LEAST_VOLTS = 0.5  # a supply that is set lower may show mostly its meter's noise

# For the receivers:
MOST_COMPRESSION = 0.05  # dB
SOURCE_LINEARITY = 0.05  # dB
SOURCE_MATCH = 0.3  # through which a device that changes its reflection moves the reference wave
LOAD_DRIFT = 3e-4  # of a raw reflection; on real benches it moves the ratio of a very good load by tenths of a dB
LEAST_SPAN = 2.0  # dB; closer readings compress nearly alike
NOISE_MARGIN = 5.0  # standard deviations
MOST_HIDDEN = 0.5  # dB that noise may hide, before the test counts as not made
SURELY_LINEAR = -40.0  # dBm


def coarse_levels(response: AmplifierResponse) -> list[Finding]:
    """Return a warning if the 1 dB or 3 dB compression point of a `response` lies between levels that are far apart."""
    steps = np.diff(response.level_dbm, prepend=response.level_dbm[0])
    points = filter(None, (response.p1db, response.p3db))
    widest = max((steps[np.searchsorted(response.level_dbm, point.level_dbm)] for point in points), default=0.0)
    if widest <= WIDEST_STEP:
        return []
    message = f"A compression point lies between levels {widest:g} dB apart, so it is rough. Use steps of 1 dB there."
    return [Finding("warning", "levels-coarse", message)]


def doubtful_peak(response: AmplifierResponse) -> list[Finding]:
    """Return a warning if the 1 dB point of a `response` counts from a peak that may be noise, or be none at all."""
    point = response.p1db
    if point is None or point.basis.reference != "peak":
        return []
    gain = response.gain_db if point.basis.gain == "power" else response.transducer_gain_db
    peak = int(np.nanargmax(gain))
    falling = gain[peak : np.searchsorted(response.level_dbm, point.level_dbm) + 2]
    if (np.diff(falling) > MOST_RIPPLE).any():
        message = (
            f"Compression counts from the peak at {response.level_dbm[peak]:g} dBm, but the gain is ragged there, so "
            "that may be noise. Average, start higher, or state the level that it counts from."
        )
    elif peak == 0 and response.compression_from is None:
        message = (
            "The gain falls from the first level on, so compression counts from that level. The amplifier is "
            "compressed there already, and its true 1 dB point is lower. Start lower."
        )
    else:
        return []
    return [Finding("warning", "peak-doubtful", message)]


def doubtful_supplies(response: AmplifierResponse) -> list[Finding]:
    """Return a warning if the DC readings of a `response` do not look like those of the driven amplifier.

    They are taken between sweeps, where an analyser may switch its source off. The idle current flatters efficiency.
    """
    for position, volts in enumerate(response.dc_volts.T):
        if np.ptp(volts) > MOST_SAG * max(np.abs(volts).max(), LEAST_VOLTS):
            name = response.supplies[position] if response.supplies else position + 1
            message = (
                f"The voltage of the supply {name} moves between {volts.min():.3g} V and {volts.max():.3g} V as the "
                "drive rises. Unless that is meant, it has met its own current limit or tripped, and the figures are "
                "not those of one bias. Check its limit, and that it can sink current."
            )
            return [Finding("warning", "supply-doubtful", message)]
    watts = response.dc_watts
    is_compressed = (response.transducer_gain_db[0] - response.transducer_gain_db >= COMPRESSED).any()
    if is_compressed and np.ptp(watts) < LEAST_SUPPLY_CHANGE * watts.max():
        message = (
            "The supply does not follow the drive, although the amplifier compresses. Unless its current is "
            "regulated, RF was off while the supply was read, and the efficiency is wrong. Set the analyser to keep "
            "its power on at the end of a sweep."
        )
        return [Finding("warning", "supply-doubtful", message)]
    if (response.pae_percent > 100).any():
        message = (
            "The amplifier seems to add more than its supplies give, so the efficiency is wrong. Check that every "
            "supply is read, in volts and amperes, and that RF stays on at the end of a sweep."
        )
        return [Finding("warning", "supply-doubtful", message)]
    return []


class _Change(NamedTuple):
    """The dB by which a ratio is off at the highest reading, and how many of them noise may explain."""

    db: float
    noise: float


def check_receivers(
    source_dbm: Real, a: Complex, b: Complex, ports: tuple[int, ...], *, has_booster: bool
) -> Iterator[Finding]:
    """Warn of each port whose receivers compress, or could not be tested.

    Two things do not change with the level, whatever the device does: the load, and the path from the source to the
    reference receiver. A receiver's compression in dB grows with its power, so a line through either gives that at
    the top.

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
