"""Writing a report from a program."""

from pathlib import Path

from ..calibration import keeping
from ..calibration.calibration import Calibration, load
from ..calibration.correct.device import Ports
from ..devices.lot import Lot
from ..errors import InputError
from ..files import PathLike, as_path
from ..files.atomic import require_writable, together
from .contents import gather
from .html import write_html


def write_report(
    cal: Calibration | PathLike,
    path: PathLike,
    *,
    number: str | None = None,
    approver: str | None = None,
    lot: Lot | PathLike | None = None,
    device: PathLike | None = None,
    device_port: Ports = None,
    repeatability: float | None = None,
    cable_delay: float | None = None,
    compare: PathLike | None = None,
    overwrite: bool = False,
) -> Path:
    """Write the self-contained HTML report of a calibration, with all that its file has recorded by now.

    Parameters
    ----------
    cal : Calibration, str or path
        The calibration, or its file.
    path : str or path
        The report, named .html.
    number, approver : str, optional
        The report's number, for every page, and who is to sign it.
    lot : Lot, str or path, optional
        A lot or its folder, whose devices are listed with their outcomes.
    device : str or path, optional
        The raw file of the device whose uncertainty is shown. The default is a device like the thru.
    device_port : int or sequence of int, optional
        The ports that `device` was on.
    repeatability, cable_delay : float, optional
        As for `Calibration.uncertainty`.
    compare : str or path, optional
        The file of an earlier calibration, to show the drift since then.
    overwrite : bool
        Replace a report that exists.

    Returns
    -------
    Path
        The report.

    Raises
    ------
    InputError
        If the report exists or cannot be written, or a file cannot be read.

    Examples
    --------
    >>> nc.write_report(cal, "monday.html", number="R-17", approver="A. Smith", lot="monday")
    """
    output = as_path(path)
    if output.suffix.lower() not in (".html", ".htm"):  # with overwrite, a slip would replace a measurement
        raise InputError(f"A report is an HTML file. Name it {output.stem}.html, not {output.name}.")
    require_writable(output, overwrite)
    latest = keeping.afresh(cal) if isinstance(cal, Calibration) else load(cal)
    file = keeping.file_of(latest)
    contents = gather(
        file if file and file.is_file() else None,
        latest.with_record({"report_number": number, "approver": approver}),
        device=None if device is None else as_path(device),
        device_port=device_port,
        repeatability=repeatability,
        cable_delay=cable_delay,
        compare=None if compare is None else as_path(compare),
        lot=lot,
    )
    with together(overwrite=overwrite):
        write_html(output, contents)
    return output
