"""What a power sweep shows about its own accuracy."""

import numpy as np

from ..core.amplifier import AmplifierResponse
from ..findings import Finding

WIDEST_STEP = 3.0  # dB; wider ones can cost a compression point more than 0.05 dB
MOST_RIPPLE = 0.2  # dB by which a gain may rise again on its way down from the peak
COMPRESSED = 1.0  # dB; by then nearly every amplifier draws another current
LEAST_SUPPLY_CHANGE = 0.002  # of its power; a meter's noise stays below that
MOST_SAG = 0.1  # of a supply's voltage; leads and a meter's shunt take less
LEAST_VOLTS = 0.5  # a supply that is set lower may show mostly its meter's noise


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
