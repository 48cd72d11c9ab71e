"""The commands of absolute waves: `nvna-cal power`, `phase`, `waveforms` and `transfer`."""

import cmath
import math
import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, ClassVar

import click

from ...errors import InputError
from ...frozen import frozen
from ...units import hertz
from .. import options as o
from ..options import Connection
from ..supply_options import Bias

if TYPE_CHECKING:
    import skrf

    from ...calibration.calibration import Calibration
    from ...core.absolute import Waveforms
    from ...core.waves import Waves

_MOST_ROWS = 12  # of the probe's table

_Port = Annotated[
    int | None, o.option("--port", metavar="N", min=1, help="The port that it was on. Default: the first.")
]
_Origin = Annotated[bool, o.option("--common-time-origin", help="The file's phases share one time origin.")]


@frozen
class Live:
    """How an analyser measures waveforms. Each field is the option of the same name."""

    TITLE: ClassVar[str] = "With an analyser"

    power: Annotated[
        float | None, o.option(metavar="-10dBm", parser=o.dbm, help="The source power. Default: as it was calibrated.")
    ] = None
    averages: o.Averages = 1
    force: o.OtherAnalyser = False


def _waves(path: Path, common_time_origin: bool = False) -> "Waves":
    from ...files.measurements.formats import read_sweeps

    (measured,) = read_sweeps([path]).values()
    waves = measured.waves
    if waves is None:
        raise InputError(f"{path} holds S-parameters, and this needs waves. Give a .w1p or .w2p file, or an A/B pair.")
    if common_time_origin and waves.coherent is None:
        return replace(waves, coherent=True)
    return waves


def _save(cal: "Calibration", output: Path, overwrite: bool) -> None:
    from ..results import save_and_show

    o.require_kind(output, ".nvcal")
    raise o.exit_code_for(save_and_show(cal, output, overwrite))


def power(
    cal_path: o.Cal,
    waves: Annotated[Path, o.argument("WAVES", "The raw waves with the sensor connected.")],
    table: Annotated[Path, o.option(metavar="CSV", help="Columns frequency_hz, and incident_dbm or absorbed_dbm.")],
    output: o.NewCal,
    port: _Port = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Add a power sensor's readings, from files."""
    from ...calibration.calibration import load
    from ...calibration.correct.absolute import without_dc
    from ...files.tables import read_column_at

    cal, raw = load(cal_path), without_dc(_waves(waves))
    column, dbm = read_column_at(table, ("incident_dbm", "absorbed_dbm"), raw.frequency)
    watts = 10 ** ((dbm.clip(-300, 300) - 30) / 10)
    _save(cal.with_power(raw, watts, port or cal.ports[0], incident=column == "incident_dbm"), output, overwrite)


def phase(
    cal_path: o.Cal,
    waves: Annotated[Path, o.argument("WAVES", "The raw waves of the comb generator.")],
    table: Annotated[Path, o.option(metavar="CSV", help="Columns frequency_hz, and phase_deg or phase_rad.")],
    reflection: Annotated[
        str, o.option(metavar="FILE|0", help="The generator's reflection as .s1p, or 0 if it is matched.")
    ],
    output: o.NewCal,
    port: _Port = None,
    common_time_origin: _Origin = False,
    overwrite: o.Overwrite = False,
) -> None:
    """Add a comb generator as the phase reference, from files."""
    import numpy as np

    from ...calibration.calibration import load
    from ...calibration.correct.absolute import without_dc
    from ...files.measurements.formats import read_measured, require_s_parameters
    from ...files.tables import read_column_at

    cal, raw = load(cal_path), without_dc(_waves(waves, common_time_origin))
    column, phases = read_column_at(table, ("phase_deg", "phase_rad"), raw.frequency)
    file = Path(reflection)
    gamma = 0.0 if reflection == "0" else require_s_parameters(read_measured(file), file).network()
    radians = np.radians(phases) if column == "phase_deg" else phases
    _save(cal.with_phase(raw, radians, port or cal.ports[0], gamma), output, overwrite)


def waveforms(
    cal_path: o.Cal,
    source: Annotated[
        str,
        o.argument("WAVES|ADDRESS", "A file of the device's waves at its harmonics, or an analyser to measure them."),
    ],
    output: Annotated[
        Path, o.option("-o", "--output", metavar="CSV", help="Time, and each port's voltage and current.")
    ],
    live: Live,
    bias: Bias,
    connection: Connection,
    plot: o.Plot = None,
    port: o.Port = None,
    drive: Annotated[int | None, o.option(metavar="N", min=1, help="The driving port. Default: the first.")] = None,
    fundamental: o.Fundamental = None,
    max_receiver: o.MaxReceiver = None,
    common_time_origin: _Origin = False,
    overwrite: o.Overwrite = False,
) -> None:
    """Voltage and current waveforms, and the load line."""
    o.require_picture(plot)
    o.require_kind(output, ".csv")
    ports, max_current = o.port_list(port, "--port"), bias.limits()

    from ...bench.harmonics.sweeps import comb_of
    from ...bench.session.opening import measuring
    from ...calibration.calibration import load
    from ...files.atomic import require_writable
    from ...report.terminal import Screen
    from ...run.power_sweep import RECEIVER_DAMAGE
    from ..device_run import connect_simulated_device, measure_harmonics, write_waveforms
    from ..results import Saving, warn_of_faults

    cal = load(cal_path)
    screen, saving = Screen(), Saving(overwrite)
    files = [output, plot] if plot else [output]
    for file in files:
        require_writable(file, overwrite)
    if _is_file(source, cal):
        if live != Live() or bias != Bias() or max_receiver is not None:
            raise click.BadParameter("--power, --averages, --force, limits and supplies are for an analyser only.")
        waves = _waves(Path(source), common_time_origin)
        _require_fundamental(waves, fundamental, source)
        write_waveforms(saving, _from_file(cal, waves, ports, drive), waves.frequency, output, plot)
        screen.say("A file cannot show whether the receivers compressed, so that was not tested here.")
    else:
        if plan := comb_of(cal):
            plan.chosen_sweep(fundamental)  # refuses before the analyser is touched
        with (
            connection.open_analyser(source, overwrite) as analyser,
            measuring(analyser, cal, ports=ports, drive=drive, **vars(live)) as session,
            bias.opened(connection, analyser, overwrite) as dc,
        ):
            connect_simulated_device(session)
            limit = RECEIVER_DAMAGE if max_receiver is None else max_receiver
            measured = measure_harmonics(
                screen, session, fundamental, dc=dc, max_current=max_current, max_receiver=limit
            )
            figures = measured.efficiencies
            for name, (volts, amps) in measured.supplies.items():
                figures |= {f"{name}_volts": volts, f"{name}_amperes": amps}
            write_waveforms(saving, measured.waveforms(), measured.waves.frequency, output, plot, **figures)
        if figures:
            screen.table([[name, f"{value:.4g}"] for name, value in figures.items()], ["Figure", "Value"])
    warn_of_faults(cal)
    if saving.written:
        screen.say(f"Wrote {saving.wrote(*files)}.")
    saving.require_all_written()
    raise o.exit_code_for(cal)


def _is_file(source: str, cal: "Calibration") -> bool:
    """A mistyped file name must not be looked up as a host, and only combs at the bench allow an analyser."""
    from ...bench.harmonics.sweeps import comb_of

    if "::" in source or source.lower().startswith(("sim:", "replay:")):
        return False
    has_file_name = re.search(r"[/\\]|\.([sw]\d+p|ts|csv|txt|cti|dat)$", source, re.IGNORECASE)
    return bool(has_file_name) or Path(source).exists() or comb_of(cal) is None


def _require_fundamental(waves: "Waves", fundamental: float | None, name: str) -> None:
    """A file has its own fundamental, so one that is stated has to be that."""
    from ...core.grid import tolerance

    lowest = next((hz for hz in waves.frequency if hz > 0), 0.0)
    if fundamental is not None and abs(lowest - fundamental) > tolerance(fundamental):
        raise InputError(
            f"{name} starts at {hertz(lowest)}, and not at the fundamental {hertz(fundamental)}. "
            "Give another file, or leave --fundamental out."
        )


def _from_file(cal: "Calibration", waves: "Waves", ports: list[int] | None, drive: int | None) -> "Waveforms":
    """Waves that `measure` has corrected with this calibration are taken as they are."""
    from ...calibration.correct.correction import waveforms_of_result

    is_ready = waves.origin.corrected and waves.coherent and cal.level == "absolute" and not (ports or drive)
    if is_ready and cal.fingerprint in "".join(waves.origin.notes):
        return waveforms_of_result(cal, waves)
    return cal.waveforms(waves, ports, drive=drive)


def transfer(
    coax: Annotated[Path, o.argument("COAX", "The .nvcal file with a power sensor, and perhaps a comb.")],
    tips: Annotated[Path, o.argument("TIPS", "The .nvcal file at the probe tips, by any method.")],
    output: o.NewCal,
    port: Annotated[int, o.option(metavar="N", min=1, help="The port whose cable both have. Default: 1.")] = 1,
    delay: Annotated[
        float | None,
        o.option(metavar="40ps", parser=o.seconds, help="The probe's rough delay, one way, for the signs."),
    ] = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Carry power and phase through a probe to its tip."""
    o.require_kind(output, ".nvcal")

    from ...calibration.calibration import load
    from ...files.atomic import require_writable
    from ..results import save_and_show

    require_writable(output, overwrite)
    if output.exists() and coax.exists() and output.samefile(coax):
        raise InputError(
            f"{coax} has the readings of the sensor and the comb, which would be lost. Choose another name."
        )
    cal = save_and_show(load(tips).with_absolute_from(coax, port=port, delay=delay), output, overwrite)
    _show_probe(cal.probe, port)
    raise o.exit_code_for(cal)


def _show_probe(probe: "skrf.Network", port: int) -> None:
    from ...core.arrays import evenly
    from ...report.terminal import Screen

    rows = []
    for hz, s in zip(probe.f[evenly(len(probe), _MOST_ROWS)], probe.s[evenly(len(probe), _MOST_ROWS)], strict=True):
        loss, degrees = -20 * math.log10(abs(s[1, 0])), math.degrees(cmath.phase(s[1, 0]))
        rows.append([hertz(hz), f"{loss:z.2f}", f"{degrees:z.1f}", f"{abs(s[0, 0]):.3f}", f"{abs(s[1, 1]):.3f}"])
    screen = Screen()
    screen.say(f"The probe on port {port}. Hold it against its data sheet:")
    screen.table(rows, ["Frequency", "Loss (dB)", "S21 (°)", "|S11|, coax", "|S22|, tip"])
