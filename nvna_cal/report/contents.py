"""What a report is made of: a calibration's file, a device to show its uncertainty on, and an earlier calibration."""

from collections.abc import Sequence
from pathlib import Path

from ..calibration.calibration import Calibration, load
from ..calibration.correct.device import Ports
from ..calibration.correct.result_checks import bench_of, unchecked_bench
from ..calibration.uncertainty import Stated, Uncertainty
from ..calibration.verify.comparison import run_at_planes
from ..checks.drift import Drift
from ..core.waves import Origin, Waves
from ..devices.lot import TABLE, Lot
from ..errors import InputError, collecting
from ..files import PathLike, as_path, sha256_of
from ..files.measurements.formats import read_sweeps
from ..files.measurements.measured import Measured
from ..findings import Finding
from ..frozen import frozen


@frozen(eq=False)
class Contents:
    """All that a report shows.

    `name` is that of the calibration's file, `device` what `uncertainty` is of, and `earlier` what `drift` is from.
    `checksums` has the SHA-256 of each file that was read, and `findings` every warning but those of `cal`.
    """

    name: str
    cal: Calibration
    device: str
    uncertainty: Uncertainty
    earlier: str
    drift: Drift | None
    checksums: list[tuple[str, str]]
    findings: list[Finding]
    lot: Lot | None = None


def gather(
    path: Path | None,
    cal: Calibration,
    *,
    device: Path | None = None,
    device_port: Ports = None,
    repeatability: float | None = None,
    cable_delay: float | None = None,
    compare: Path | None = None,
    lot: Lot | PathLike | None = None,
    warned_before: Sequence[Finding] = (),
) -> Contents:
    """Work out what the report shows of the calibration at `path`. `cal` may hold more than could be stored there.

    `device` is the raw file whose uncertainty is shown, or else that of a device like the thru is. `compare` is the
    file of an earlier calibration, and `lot` may be given by its folder.
    """
    earlier_name, drift = "", None
    listed = None if lot is None else _filed(lot)
    stated = Stated(repeatability, cable_delay)
    with collecting("while-correcting") as warned:
        if compare:
            earlier = load(compare)
            earlier_name, drift = f"{compare.name} ({earlier.title})", cal.drift_from(earlier)
            cal = cal.compared_with(earlier)
        if device:
            sweeps = list(read_sweeps([device], None).values())
            name, uncertainty = device.name, cal.uncertainty(sweeps, device_port, **stated._asdict())
            unchecked = list(unchecked_bench(sweeps[0].origin, bench_of(cal.origin)))
        else:
            name, uncertainty = _of_a_standard(cal, stated)
            unchecked = []
    everything = dict.fromkeys([*warned_before, *warned, *uncertainty.findings, *unchecked])
    findings = [finding for finding in everything if finding not in cal.findings]
    checksums = [
        (file.name, sha256_of(file)) for file in (path, device, compare, listed.table if listed else None) if file
    ]
    return Contents(
        path.name if path else "not saved", cal, name, uncertainty, earlier_name, drift, checksums, findings, listed
    )


def _filed(lot: Lot | PathLike) -> Lot:
    """The lot as its table has it, since that is what the report gives the checksum of."""
    if isinstance(lot, Lot) and not lot.is_saved:
        raise InputError(f"{lot.table} could not be saved, and lacks devices. Free it, and take the last one again.")
    folder = lot.folder if isinstance(lot, Lot) else as_path(lot)
    if not (folder / TABLE).is_file():
        raise InputError(f"{folder} has no {TABLE}, so no device was measured there. Give the folder of a lot.")
    return Lot(folder)


def _of_a_standard(cal: Calibration, stated: Stated) -> tuple[str, Uncertainty]:
    run = run_at_planes(cal)
    correction = cal.origin.record.correction

    def as_a_device(waves: Waves, *, holds_switch_terms: bool = True) -> Measured:
        """A reading does not keep the correction that its file stated."""
        origin = Origin(corrected=bool(correction))
        return Measured(waves.frequency, waves.b, waves if holds_switch_terms else None, origin, correction)

    if not run.thrus:
        (port, standard), reading = next(iter(run.reflects.items()))
        raw = as_a_device(reading.mean)
        return f"a device like the {standard}", cal.uncertainty(raw, port, **stated._asdict())
    pair, reading = next(iter(run.thrus.items()))
    # Where the switch terms were solved, the readings are raw ratios and lack the idle ports' waves.
    raw = as_a_device(reading.mean.ratios(), holds_switch_terms=run.switch_source != "solved")
    name = "a device like the thru" if run is cal.run else "a flush thru"
    return name, cal.uncertainty(raw, pair, **stated._asdict())
