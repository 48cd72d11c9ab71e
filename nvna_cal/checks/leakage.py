"""Signal that passes between two ports without a device, as between probes. The error model has no term for it."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from ..core.arrays import Real
from ..findings import Finding
from ..run import Run
from .band import Band
from .quality import SolvedPort, joined

# −40 dB. It adds to every corrected S21 in full, and this much is more than a good kit's own uncertainty.
MOST_LEAKAGE = 0.01


def check_leakage(run: Run, ports: dict[int, SolvedPort]) -> Iterator[Finding]:
    """Find transmission in the sweeps of the reflects, where those hold more than one port.

    Parameters
    ----------
    run
        It holds the readings.
    ports
        The solved ports that have no error, by number.
    """
    for p, q in combinations(ports, 2):
        seen = [*_leakage_from(run, p, q), *_leakage_from(run, q, p)]
        if not seen:
            continue
        leakage = np.max(seen, axis=0) / np.sqrt(ports[p].tracking * ports[q].tracking)
        quality = joined(ports[p].quality, ports[q].quality)
        if band := Band(run.frequency, quality.exceeds(leakage, MOST_LEAKAGE)):
            most = 20 * np.log10(leakage[band.marked].max())
            band = band.bridged()
            yield Finding(
                "warning",
                "leakage",
                f"Ports {p} and {q}: up to {most:.0f} dB passes between them while the reflects are connected, at "
                f"{band}. That is not corrected, and adds to every S21 and S12. Move the probes apart or shield the "
                "ports, or rely only on transmission far above that level. If it is noise, narrow the IF bandwidth.",
                ranges=band.ranges,
            )


def _leakage_from(run: Run, port: int, other: int) -> list[Real]:
    readings = [run.reflects[port, name] for name in run.standards[port]]
    return [reading.leakage[other] for reading in readings if other in reading.leakage]
