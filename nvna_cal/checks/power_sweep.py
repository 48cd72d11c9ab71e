"""What a power sweep shows about its own accuracy."""

import numpy as np

from ..core.amplifier import AmplifierResponse
from ..core.arrays import Complex
from ..findings import Finding

MOST_RECEIVER_COMPRESSION = 0.05  # dB
BACK_OFF = 10.0  # dB below the top, where a receiver is taken as linear
LEAST_LEVELS = 4  # to tell their noise
NOISE_MARGIN = 5.0  # standard deviations
WIDEST_STEP = 3.0  # dB; wider ones can cost a compression point more than 0.05 dB
COMPRESSED = 1.0  # dB; by then nearly every amplifier draws another current
LEAST_SUPPLY_CHANGE = 0.002  # of its power; a meter's noise stays below that


def compressed_receivers(a: Complex, b: Complex, port: int) -> list[Finding]:
    """Return a warning if the load seems to change with the level.

    A passive load does not, so the receiver of the stronger wave compresses. That would pass for the amplifier's doing.

    `a` and `b` are what the receivers at the amplifier's output read at the fundamental, shaped (levels,).
    """
    is_low = np.abs(b) < np.abs(b[-1]) * 10 ** (-BACK_OFF / 20)
    if is_low.sum() < LEAST_LEVELS or not (a.all() and b.all()):
        return []
    ratio = 20 * np.log10(np.abs(a / b))
    linear = ratio[is_low][-2 * LEAST_LEVELS :]
    change = abs(ratio[-1] - linear.mean())
    if change <= MOST_RECEIVER_COMPRESSION + NOISE_MARGIN * linear.std(ddof=1):
        return []
    message = (
        f"The load on port {port} seems to change by {change:.2f} dB at the highest level. Unless it really does, a "
        "receiver compresses, and the output is wrong by about as much. Attenuate the receivers, and calibrate again."
    )
    return [Finding("warning", "receiver-compressed", message)]


def coarse_levels(response: AmplifierResponse) -> list[Finding]:
    """Return a warning if the 1 dB or 3 dB compression point of a `response` lies between levels that are far apart."""
    steps = np.diff(response.level_dbm, prepend=response.level_dbm[0])
    points = filter(None, (response.p1db, response.p3db))
    widest = max((steps[np.searchsorted(response.level_dbm, point.level_dbm)] for point in points), default=0.0)
    if widest <= WIDEST_STEP:
        return []
    message = f"A compression point lies between levels {widest:g} dB apart, so it is rough. Use steps of 1 dB there."
    return [Finding("warning", "levels-coarse", message)]


def doubtful_supplies(response: AmplifierResponse) -> list[Finding]:
    """Return a warning if the DC readings of a `response` do not look like those of the driven amplifier.

    They are taken between sweeps, where an analyser may switch its source off. The idle current flatters efficiency.
    """
    watts = response.dc_watts
    is_compressed = (response.gain_db[0] - response.gain_db >= COMPRESSED).any()
    if is_compressed and np.ptp(watts) < LEAST_SUPPLY_CHANGE * watts.max():
        message = (
            "The supply does not follow the drive, although the amplifier compresses. Unless its current is "
            "regulated, RF was off while the supply was read, and the efficiency is wrong. Set the analyser to keep "
            "its power on at the end of a sweep."
        )
        return [Finding("warning", "supply-doubtful", message)]
    if (response.pae_percent > 100).any():
        message = (
            "The amplifier seems to add more than its supplies give, so the efficiency is wrong. Check that the dc "
            "function reads every supply, in volts and amperes, and that RF stays on at the end of a sweep."
        )
        return [Finding("warning", "supply-doubtful", message)]
    return []
