"""Verifying a calibration with a known device on the analyser, for the command and the page alike."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..calibration import keeping
from ..calibration.calibration import Calibration
from ..calibration.correct.device import Ports, choose_ports
from ..calibration.verify.certificate import independent_certificate
from ..core.waves import Waves
from ..errors import InputError
from ..interruptions import uninterrupted
from ..run.history import Verification
from ..run.lab_details import LabDetails
from ..units import one_line
from .analyser import Analyser, Progress, no_progress
from .measuring import measuring
from .simulated import connect_certified_device, connects_devices


def ports_to_verify(cal: Calibration, reference: Path, ports: Ports = None) -> tuple[int, ...]:
    """Return the ports that the device of a `reference` goes on, or raise an InputError if it cannot verify `cal`."""
    count = independent_certificate(cal, reference).table.s.shape[1]
    chosen = choose_ports(cal.origin, count, ports)
    if len(chosen) != count:
        raise InputError(f"{reference.name} is a {count}-port. Give as many ports.")
    return chosen


def verify_live(
    analyser: Analyser,
    cal: Calibration,
    reference: Path,
    ports: Ports = None,
    *,
    limits: Mapping[str, Any],
    details: LabDetails | None = None,
    averages: int = 1,
    force: bool = False,
    progress: Progress = no_progress,
    device: str = "a live sweep",
    keep_raw: Callable[[list[Waves]], None] = lambda sweeps: None,
) -> keeping.Recorded[Verification]:
    """Measure the device that is connected, and record the verdict before the analyser is put back.

    `limits` are keywords of `Calibration.verify`, and `keep_raw` is given the sweeps before they are judged.
    """
    ports = ports_to_verify(cal, reference, ports)
    if connects_devices(analyser):
        connect_certified_device(analyser, cal, independent_certificate(cal, reference).table, ports)
    with measuring(analyser, cal, ports=ports, averages=averages, force=force) as session:
        sweeps = session.sweeps(progress=progress)
        with uninterrupted():
            keep_raw(sweeps)
            result = cal.verify(sweeps, reference, ports, record=details, **limits)
            return keeping.record(cal, replace(result, device=one_line(device)))
