"""The request of `nvna-cal calibrate`, with what the command line leaves open asked for or taken from the simulator."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import click

from ..bench.analyser import Analyser
from ..bench.discovery import is_simulated
from ..bench.guided.planning import chosen_ports, chosen_sweep
from ..bench.guided.request import BenchRequest
from ..bench.guided.run_file import newest_unfinished
from ..bench.simulated import SIMULATORS_OWN_KIT, band_for, cable_ends_for, connects_devices, connects_standards
from ..bench.unit.discovery import connect_unit
from ..bench.unit.power import excess_power, harmful_channels
from ..bench.unit.unit import Unit
from ..calibration.from_memory import CableEnds, Kits
from ..errors import InputError, RunStopped
from ..files.kits.loading import builtin_kits, load_kit
from ..kits.kit import Gender
from ..report.terminal import STYLES, Screen
from ..run import Run
from ..run.sweep_options import SweepOptions
from . import options as o
from .calibrate import CommandLine
from .groups import stated_in
from .prompts import ask, confirm

_GENDERS: dict[str, Gender] = {"m": "male", "male": "male", "f": "female", "female": "female"}


def stated_request(line: CommandLine) -> BenchRequest:
    """Return what the command `line` itself says."""
    stated = stated_in(line.standards, line.stimulus, line.thru, line.absolute, line.earlier, line.result)
    changes = line.stimulus.stated()
    stated["sweep"] = SweepOptions(**changes) if changes else None
    stated["record"] = line.lab.details()
    stated["path"] = line.result.path or (_last_unnamed_run() if line.result.resume else o.default_name(".nvcal"))
    return BenchRequest.of(stated)


def _last_unnamed_run() -> Path:
    """A finished one does not count: a run that stopped before its first step must not pass for an older one."""
    path = newest_unfinished(Path().glob(f"{o.DEFAULT_PREFIX}*.nvcal"))
    if path is None:
        raise click.BadParameter(
            "this folder has no unfinished run that is named by its time. Name the run with -o.", param_hint="--resume"
        )
    return path


def open_unit(line: CommandLine, analyser: Analyser, earlier: Run | None) -> Unit:
    """Open the unit that --unit names. The characterisation of an `earlier` run is the default."""
    given = line.electronic
    assert given.unit is not None
    used = earlier.plan.unit if earlier else None
    return connect_unit(
        analyser,
        given.unit,
        characterisation=given.characterisation or (used.characterisation if used else None),
        check_adapters=given.check_adapters,
        timeout=line.connection.timeout,
    )


def completed(request: BenchRequest, line: CommandLine, analyser: Analyser, screen: Screen) -> BenchRequest:
    """Return the request of a new run with its kit and cable ends, and on a ``sim:`` address with the kit's band."""
    ports = chosen_ports(request, analyser, None)
    kit = request.kit or _kit(analyser, line.yes, screen)
    request = replace(request, kit=kit)
    if not request.cable_ends and not line.electronic.unit:
        request = replace(request, cable_ends=_cable_ends(request, analyser, ports, line.yes, screen) or None)
    if connects_devices(analyser) and not request.channel and request.fundamental is None:
        changes = band_for(kit, chosen_sweep(request, analyser, None)) | line.stimulus.stated()
        request = replace(request, sweep=SweepOptions(**changes) if changes else None)
    return request


def _kit(analyser: Analyser, yes: bool, screen: Screen) -> Kits:
    if is_simulated(analyser):
        return load_kit(SIMULATORS_OWN_KIT)
    if yes:
        raise click.BadParameter("name the kit; 'nvna-cal kits' lists the built-in ones.", param_hint="--kit")
    while True:
        answer = ask(screen, f"Which kit? {', '.join(builtin_kits())}, or a file or folder")
        try:
            return load_kit(answer.strip("\"'") or "?")  # a pasted path comes in quotes
        except InputError as error:
            screen.say(str(error))


def _cable_ends(
    request: BenchRequest, analyser: Analyser, ports: Sequence[int], yes: bool, screen: Screen
) -> CableEnds:
    assert request.kit is not None
    if connects_standards(analyser):
        uses_kit_thru = request.method == "solt" and not request.thru_definition
        return cable_ends_for(request.kit, ports, uses_kit_thru)
    if yes:
        return None
    ends = {}
    for port in ports:
        question = f"The cable end at port {port}: m male (pin) | f female (socket) | Enter neither"
        answer = ask(screen, question, ["", *_GENDERS])
        if answer:
            ends[port] = _GENDERS[answer]
    return ends


def with_safe_power(
    request: BenchRequest, line: CommandLine, unit: Unit, analyser: Analyser, earlier: Run | None, screen: Screen
) -> BenchRequest:
    """Offer to lower a power that is too high for the `unit`. Where nothing is asked, the run itself refuses it."""
    ports = chosen_ports(request, analyser, earlier)
    if danger := harmful_channels(unit.driver, analyser, ports):
        screen.say(f"{danger} Keep the unit off the cables until you are asked to connect it.", STYLES["warning"])
    # A calibration is switched on only in a channel that has its own settings.
    if line.yes or line.result.activate or (earlier and not (request.sweep or request.channel)):
        return request
    excess = excess_power(unit.driver, chosen_sweep(request, analyser, earlier), ports)
    if not excess:
        return request
    most = unit.driver.limits.compression
    screen.say(excess, STYLES["warning"])
    if not confirm(screen, f"Calibrate at {most:g} dBm? Your own channel keeps its power."):
        raise RunStopped("Stopped before the first sweep. Lower the power, or use a mechanical kit.")
    return replace(request, most_power=most)
