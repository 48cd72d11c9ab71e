"""Whether a power sensor's readings fit the power that the source was set to."""

import numpy as np

from ..findings import Finding
from ..run import Run
from ..run.power import tone_levels

# The smallest pad that comes with a sensor has 10 dB. The rest is room for a source that is a little strong.
MOST_SHORTFALL = 9.5  # dB


def check_sensor_level(run: Run) -> list[Finding]:
    """A pad on the sensor would pass for loss before the reference plane, and make every power that much too low.

    A pad lowers every frequency and a cable mostly the high ones, so the strongest reading counts. The level at which
    a reading from a file was taken is not known.
    """
    reading, sweep = run.readings.power, run.plan.sweep
    if reading is None or reading.taken is None or sweep is None:
        return []
    source = tone_levels(sweep, reading.port).min()
    shortfall = source - (10 * np.log10(reading.watts.max()) + 30)
    if shortfall < MOST_SHORTFALL:
        return []
    message = (
        f"Port {reading.port}: the power sensor reads at least {shortfall:.0f} dB less than the source's {source:g} "
        "dBm. That is right only if so much is lost before the reference plane. If a pad is on the sensor, every "
        "power will be that much too low, and a limit on the output will not hold. Take the pad off, and repeat "
        "that step."
    )
    return [Finding("warning", "sensor-low", message, ((reading.port, "sensor"),), ports=(reading.port,))]
