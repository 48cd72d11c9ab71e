"""The command `nvna-cal power-sweep`, and its options."""

import math
from collections.abc import Sequence
from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

import click

from ...errors import CalibrationToolError, InputError
from ...frozen import frozen
from ...units import DBM, parse_quantity
from .. import options as o
from ..options import Connection
from ..supply_options import Bias

if TYPE_CHECKING:
    from ...calibration.calibration import Calibration
    from ...calibration.power_curve import PowerCurve
    from ...report.terminal import Screen
    from ...run.harmonics import HarmonicSweep
    from ..results import Saving

_MOST_LEVELS = 10_000
_LEVEL_UNITS = DBM | {"dB": 1.0}
_decibels = o.quantity({"dB": 1.0})


def _reference(text: str) -> Any:
    if text.lower() in ("small-signal", "peak"):
        return text.lower()
    try:
        return parse_quantity(text, DBM, bare=True)
    except InputError as error:
        raise click.BadParameter(f"{text!r} is not small-signal, peak, or a level such as -20dBm.") from error


def _fundamentals(text: str) -> list[float]:
    frequencies = o.frequencies(text, "--frequency")
    if len(set(frequencies)) < len(frequencies):
        raise click.BadParameter("give each fundamental once.", param_hint="--frequency")
    return frequencies


class Gain(StrEnum):
    """The choices of --gain."""

    power = "power"
    transducer = "transducer"


@frozen
class Compression:
    """What compression is that of. Each field is the option of the same name."""

    TITLE: ClassVar[str] = "Compression"

    gain: Annotated[Gain | None, o.option(help="Pout/Pin, or Pout/|a1|². Default: power, if the input takes any.")] = (
        None
    )
    compression_from: Annotated[
        str | None,
        o.option(
            metavar="small-signal|peak|-20dBm",
            parser=_reference,
            help="What it counts from. Default: the small-signal gain, or else the peak.",
        ),
    ] = None


@frozen
class Drive:
    """How the amplifier is driven. Each field is the option of the same name."""

    TITLE: ClassVar[str] = "Sweep"

    harmonics: Annotated[
        int | None,
        o.option(metavar="N", min=1, help="Measure up to this harmonic. Default: as the calibration's combs, or 1."),
    ] = None
    at_plane: Annotated[
        bool, o.option("--at-plane", help="Hold each level at the reference plane, and not at the source.")
    ] = False
    no_comb: Annotated[bool, o.option("--no-comb", help="Leave out the calibration's comb, and the waveforms.")] = False
    port: Annotated[str | None, o.option(metavar="1,2", help="The ports of the input and of the output.")] = None
    ifbw: Annotated[
        float | None, o.option(metavar="100Hz", parser=o.hertz, help="The IF bandwidth, unless a comb is used.")
    ] = None
    averages: o.Averages = 1


@frozen
class Limits:
    """Where the sweep stops early. Each field is the option of the same name."""

    TITLE: ClassVar[str] = "Limits (each stops the sweep, and keeps the levels so far)"

    max_compression: Annotated[
        float | None, o.option(metavar="3dB", parser=_decibels, help="Stop once the gain has fallen this far.")
    ] = None
    max_output: Annotated[
        float | None, o.option(metavar="20dBm", parser=o.dbm, help="Stop before the output would exceed this.")
    ] = None
    max_receiver: o.MaxReceiver = None


@frozen
class Results:
    """What is written. Each field is the option of the same name."""

    TITLE: ClassVar[str] = "Results"

    output: Annotated[
        Path | None,
        o.option("-o", "--output", metavar="OUT", help=".csv, or .mdf for MDIF. Default: named by the time."),
    ] = None
    plot: Annotated[Path | None, o.option(metavar="FILE", help="Also draw the sweep: .png, .svg or .pdf.")] = None
    waveforms: Annotated[
        Path | None, o.option(metavar="CSV", help="Also write the voltage and current at each level. It needs a comb.")
    ] = None
    overwrite: o.Overwrite = False


def power_sweep(
    cal_path: o.Cal,
    address: o.Address,
    frequency: Annotated[str, o.option(metavar="2GHz", help="The fundamental, or several: 2GHz,2.5GHz.")],
    levels: Annotated[str, o.option(metavar="-30:0:1", help="First, last and step in dBm, or a list: -30,-20,-15.")],
    max_power: Annotated[
        float, o.option(metavar="0dBm", parser=o.dbm, help="The ceiling. The source never exceeds it.")
    ],
    drive: Drive,
    compression: Compression,
    limits: Limits,
    bias: Bias,
    results: Results,
    connection: Connection,
    force: o.OtherAnalyser = False,
) -> None:
    """Gain, compression and harmonics of an amplifier. RF is left off."""
    from ...bench.gate import require_same_analyser, switch_rf_off_first
    from ...bench.harmonics.power_sweep import covered_harmonics, require_two_ports
    from ...bench.session.opening import measuring
    from ...bench.simulated import connect_device, connects_devices
    from ...calibration.calibration import load
    from ...calibration.correct.device import choose_ports
    from ...run.power_sweep import PowerLimits, checked_levels
    from ..results import Saving, warn_of_faults

    if results.waveforms and drive.no_comb:
        raise click.BadParameter("it needs the comb, so leave out --no-comb.", param_hint="--waveforms")
    # All that can be declined is declined before the analyser is touched.
    stated = vars(limits) | vars(compression) | {"gain": o.word(compression.gain)}
    stops = PowerLimits(max_power, **{name: value for name, value in stated.items() if value is not None})
    dbm = checked_levels(_levels(levels), stops)
    fundamentals, max_current = _fundamentals(frequency), bias.limits()
    output = _checked_files(results)
    cal = load(cal_path)
    setups = [covered_harmonics(cal, hz, drive.harmonics) for hz in fundamentals]
    if len({setup.harmonics for setup in setups}) > 1:
        raise InputError("The combs were calibrated at only some of these fundamentals. Give --harmonics for all.")
    ports = choose_ports(cal.origin, len(cal.ports), o.port_list(drive.port, "--port"))
    require_two_ports(ports)
    for setup in setups if results.waveforms else ():
        _require_comb(cal, setup)
    warn_of_faults(cal)

    curves: list[PowerCurve] = []
    session, saving = None, Saving(results.overwrite)
    try:
        with (
            connection.open_analyser(address, results.overwrite) as analyser,
            measuring(
                analyser,
                cal,
                ports=sorted(ports),
                power=dbm[0],
                drive=ports[0],
                leave_rf_off=True,
                ifbw=drive.ifbw,
                averages=drive.averages,
                force=force,
            ) as session,
            bias.opened(connection, analyser, results.overwrite) as dc,
        ):
            if connects_devices(analyser):
                connect_device(analyser, "amplifier", ports)
            for setup in setups:
                try:
                    curve = session.power_sweep(
                        setup.fundamental,
                        dbm,
                        harmonics=setup.harmonics,
                        port=ports,
                        at_plane=drive.at_plane,
                        comb=not drive.no_comb,
                        dc=dc,
                        max_current=max_current,
                        **vars(stops),
                    )
                    curves.append(curve)
                except BaseException as error:
                    curves += [vars(error)["curve"]] if "curve" in vars(error) else []
                    raise
    except KeyboardInterrupt:
        if session is None:  # it may have come before the analyser was known
            with suppress(CalibrationToolError), connection.open_analyser(address, overwrite=True) as analyser:
                require_same_analyser(analyser, cal.origin, force)
                switch_rf_off_first(analyser)
        raise
    finally:
        if curves:
            _write(saving, curves, output, results)
    saving.require_all_written()
    raise o.exit_code_for(cal)


def _levels(text: str) -> list[float]:
    """The levels in "-30:0:1", in "-30,-20,-15", or in a list of both kinds."""
    levels = []
    for part in text.split(","):
        try:
            numbers = [parse_quantity(word, _LEVEL_UNITS, bare=True) for word in part.split(":")]
        except InputError:
            numbers = []
        if len(numbers) not in (1, 3):
            raise click.BadParameter(
                f"cannot read {part!r}. Write first:last:step, like -30:0:1, or a list, like -30,-20,-15.",
                param_hint="--levels",
            )
        levels += numbers if len(numbers) == 1 else _stepped(*numbers)
    return levels


def _stepped(first: float, last: float, step: float) -> list[float]:
    if step <= 0 or not 0 <= (last - first) / step < _MOST_LEVELS:
        raise click.BadParameter(
            f"the levels must rise from the first to the last, in fewer than {_MOST_LEVELS:,} steps, like -30:0:1.",
            param_hint="--levels",
        )
    steps = math.floor(round((last - first) / step, 6))
    return [round(first + count * step, 9) for count in range(steps + 1)]


def _checked_files(results: Results) -> Path:
    """Make sure that every file can be written, and return the main one."""
    from ...calibration.power_curve import MDIF_SUFFIXES
    from ...files.atomic import require_writable
    from ...units import listed
    from ..results import require_distinct

    output = results.output or o.default_name(".csv")
    for name, file, suffixes in (
        ("-o", output, (".csv", *MDIF_SUFFIXES)),
        ("--plot", results.plot, o.PICTURES),
        ("--waveforms", results.waveforms, (".csv",)),
    ):
        if file is None:
            continue
        if file.suffix.lower() not in suffixes:
            raise click.BadParameter(f"its name must end in one of {listed(suffixes)}.", param_hint=name)
        require_writable(file, results.overwrite)
    require_distinct([file for file in (output, results.waveforms, results.plot) if file])
    return output


def _require_comb(cal: "Calibration", setup: "HarmonicSweep") -> None:
    from ...bench.harmonics.sweeps import comb_of
    from ...calibration.correct.absolute import knows_phase

    plan = comb_of(cal)
    if plan is None or plan.sweep.external or setup.harmonics == 1 or not knows_phase(cal.origin, setup.frequency):
        raise InputError(
            "--waveforms needs a sweep with harmonics, and a calibration with combs and the analyser's own source at "
            "each of them. Make one with calibrate --fundamental."
        )


def _write(saving: "Saving", curves: Sequence["PowerCurve"], output: Path, results: Results) -> None:
    from ...calibration.power_curve import save_power_sweeps, save_waveforms_of
    from ...report.terminal import Screen

    with saving.files(*filter(None, (output, results.waveforms))):
        save_power_sweeps(output, curves, overwrite=True)
        if results.waveforms:
            save_waveforms_of(results.waveforms, curves, overwrite=True)
    if results.plot:
        from ...report.power_sweep import save_plot

        with saving.files(results.plot):
            save_plot(results.plot, curves, overwrite=True)
    screen = Screen()
    for curve in curves:
        _show(screen, curve)
    if files := saving.wrote(output, results.waveforms, results.plot):
        screen.say(f"Wrote {sum(len(curve.level_dbm) for curve in curves)} levels to {files}.")


def show_file(path: Path) -> None:
    """Print the sweeps in a file, with their warnings."""
    from ...calibration.power_curve_reader import read_power_sweeps
    from ...report.terminal import Screen

    screen, curves = Screen(), read_power_sweeps(path)
    for curve in curves:
        _show(screen, curve)
        screen.findings(curve.findings)


def _show(screen: "Screen", curve: "PowerCurve") -> None:
    screen.say(f"At {curve.place}:")
    columns = {
        "Level (dBm)": curve.level_dbm,
        "Input (dBm)": curve.input_dbm,
        "Output (dBm)": curve.output_dbm,
        "Gain (dB)": curve.gain_db,
        "Gt (dB)": curve.transducer_gain_db,
        "AM/PM (°)": curve.am_pm_deg,
    }
    if curve.dc_volts.size:
        columns["PAE (%)"] = curve.pae_percent
    screen.table(([f"{value:7.2f}" for value in row] for row in zip(*columns.values(), strict=True)), list(columns))
    for line in curve.summary():
        screen.say(line)
