"""The command `nvna-cal transfer`."""

import cmath
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from ..errors import InputError
from ..units import hertz
from . import options as o

if TYPE_CHECKING:
    import skrf

_MOST_ROWS = 12


def transfer(
    coax: Annotated[Path, o.argument("COAX", "The .nvcal file with a power sensor, and perhaps a comb.")],
    tips: Annotated[Path, o.argument("TIPS", "The .nvcal file at the probe tips, by any method.")],
    output: Annotated[Path, o.option("-o", "--output", metavar="CAL", help="The .nvcal file to write.")],
    port: Annotated[int, o.option(metavar="N", min=1, help="The port whose cable both have. Default: 1.")] = 1,
    delay: Annotated[
        float | None,
        o.option(metavar="40ps", parser=o.seconds, help="The probe's rough delay, one way, for the signs."),
    ] = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Carry power and phase through a probe to its tip."""
    o.require_kind(output, ".nvcal")

    from ..calibration.calibration import load
    from ..files.atomic import require_writable
    from .results import save_and_show

    require_writable(output, overwrite)
    if output.exists() and coax.exists() and output.samefile(coax):
        raise InputError(
            f"{coax} has the readings of the sensor and the comb, which would be lost. Choose another name."
        )
    cal = save_and_show(load(tips).with_absolute_from(coax, port=port, delay=delay), output, overwrite)
    _show(cal.probe, port)
    raise o.exit_code_for(cal)


def _show(probe: "skrf.Network", port: int) -> None:
    from ..core.arrays import evenly
    from ..report.terminal import Screen

    rows = []
    for hz, s in zip(probe.f[evenly(len(probe), _MOST_ROWS)], probe.s[evenly(len(probe), _MOST_ROWS)], strict=True):
        loss, degrees = -20 * math.log10(abs(s[1, 0])), math.degrees(cmath.phase(s[1, 0]))
        rows.append([hertz(hz), f"{loss:z.2f}", f"{degrees:z.1f}", f"{abs(s[0, 0]):.3f}", f"{abs(s[1, 1]):.3f}"])
    screen = Screen()
    screen.say(f"The probe on port {port}. Hold it against its data sheet:")
    screen.table(rows, ["Frequency", "Loss (dB)", "S21 (°)", "|S11|, coax", "|S22|, tip"])
