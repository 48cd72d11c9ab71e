"""The points that the checks judge by."""

import numpy as np

from ..core.arrays import Index, evenly
from ..run.stages import PortData

# Beyond this, a kit error of 0.01 can become 0.05 in the result.
MOST_ERROR_GAIN = 5.0
# A wrong connection spoils most of a sweep, so a few hundred points show it as well as 100,000.
JUDGED_POINTS = 200


def well_conditioned(*ports: PortData) -> Index:
    """For one port or two. Leaves out the points where noise alone could look like a fault."""
    some = evenly(len(ports[0].measured[0]), JUDGED_POINTS)
    good = np.maximum(ports[0].error_gain[some], ports[-1].error_gain[some]) <= MOST_ERROR_GAIN
    return some[good] if good.any() else some
