"""The command `nvna-cal measure`, and its options."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, ClassVar

import click
from click.exceptions import Exit

from ...frozen import frozen
from .. import options as o
from ..options import Connection


@frozen
class Stimulus:
    """How the device is swept. Each field is the option of the same name."""

    TITLE: ClassVar[str] = "Sweep (whatever is not given is as it was calibrated)"

    port: o.Port = None
    power: Annotated[float | None, o.option(metavar="-20dBm", parser=o.dbm, help="The source power.")] = None
    ifbw: Annotated[float | None, o.option(metavar="100Hz", parser=o.hertz, help="The IF bandwidth.")] = None
    averages: o.Averages = 1
    drive: Annotated[
        str | None, o.option(metavar="N", help="Send power from this port alone, as for an amplifier.")
    ] = None


@frozen
class Results:
    """What is written. Each field is the option of the same name."""

    TITLE: ClassVar[str] = "Results"

    output: Annotated[
        Path | None,
        o.option("-o", "--output", metavar="OUT", help=".sNp, or .wNp for waves. Default: named by the time."),
    ] = None
    devices: Annotated[
        str | None,
        o.option(metavar="a,b,c|LIST.txt", help="Ask for each in turn. OUT and --raw are then folders."),
    ] = None
    resume: Annotated[bool, o.option("--resume", help="With --devices, leave out those that are measured.")] = False
    limits: o.LimitsFile = None
    uncertainty: o.WithUncertainty = False
    repeatability: o.Repeatability = None
    cable_flex: o.CableFlex = None
    raw: o.Raw = None
    plot: Annotated[
        Path | None,
        o.option(metavar="FILE", help="Also draw the devices, or with combs one's waveforms: .png, .svg or .pdf."),
    ] = None
    fundamental: o.Fundamental = None
    no_waveforms: Annotated[
        bool, o.option("--no-waveforms", help="Leave out the harmonic sweep that a calibration with combs adds.")
    ] = False
    overwrite: o.Overwrite = False


def measure(
    cal_path: o.Cal,
    address: o.Address,
    stimulus: Stimulus,
    results: Results,
    connection: Connection,
    force: o.OtherAnalyser = False,
) -> None:
    """Measure one device or several, and correct them here."""
    uncertainty = o.wants_uncertainty(results.uncertainty, results.repeatability, results.cable_flex)
    if results.resume and not results.devices:
        raise click.BadParameter("it needs --devices.", param_hint="--resume")
    o.require_picture(results.plot)
    given_ports = o.port_list(stimulus.port, "--port")
    drive = o.port_list(stimulus.drive, "--drive")

    from ...bench.session.opening import measuring
    from ...calibration.calibration import load
    from ...calibration.correct.device import choose_ports
    from ..device_run import DeviceRun
    from ..results import warn_of_faults

    cal = load(cal_path)
    ports = choose_ports(cal.origin, len(cal.ports), given_ports)
    devices = DeviceRun(
        cal, cal_path, ports, stimulus.averages, drive, **vars(replace(results, uncertainty=uncertainty))
    )
    warn_of_faults(cal)
    if devices.is_done:
        raise Exit(devices.finish())
    if results.resume:  # the log of an interrupted lot may be the only trace of its fault
        connection = connection.with_unused_log()
    with (
        connection.open_analyser(address, results.overwrite) as analyser,
        measuring(
            analyser,
            cal,
            ports=ports,
            power=stimulus.power,
            ifbw=stimulus.ifbw,
            averages=stimulus.averages,
            drive=drive,
            force=force,
        ) as session,
    ):
        session.prepare()
        devices.measure_each(session)
    raise Exit(devices.finish())
