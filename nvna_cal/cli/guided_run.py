"""Carrying out `nvna-cal calibrate`: what its command line leaves open, the dialogue, and the last line."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

import click

from ..bench.analyser import Analyser, require_unused
from ..bench.discovery import is_simulated
from ..bench.guided.calibrate import guide
from ..bench.guided.planning import chosen_ports
from ..bench.guided.request import BenchRequest
from ..bench.guided.run_file import RunFile, newest_unfinished
from ..bench.guided.units import characterisation_of
from ..bench.installed_kits import named_kit
from ..bench.operator import SimulatedOperator
from ..bench.simulated import SIMULATORS_OWN_KIT, connects_devices, connects_standards
from ..bench.terms import pushing
from ..bench.unit.unit import Unit, connect_unit
from ..calibration.solve.request import CableEnds, Kits
from ..dialogue.attended import Attended
from ..dialogue.preparing import fitted_to_simulator, require_fit_ahead, with_safe_power
from ..dialogue.result import PushWish, Result
from ..dialogue.view import View
from ..errors import CalibrationToolError, RunStopped
from ..files.kits.loading import builtin_kits, load_kit, name_on_analyser
from ..kits.kit import Gender
from ..report.terminal import STYLES, Screen
from ..run import Run
from ..run.sweep import SweepOptions
from . import options as o
from .calibrate_options import CommandLine
from .prompts import ask, confirm
from .results import push_outcome
from .wizard import Wizard

_GENDERS: dict[str, Gender] = {"m": "male", "male": "male", "f": "female", "female": "female"}


def run_guided(line: CommandLine) -> int:
    """Carry out the command `line`, and return its exit code."""
    screen = Screen()
    given = line.result
    request = _stated_request(line)
    path = request.path
    assert path is not None
    earlier = RunFile(request).earlier_run()
    if given.push is not None:
        pushing.require_name(given.push)
    # The log of an interrupted run may be the only trace of its fault.
    connection = line.connection.with_unused_log() if given.resume else line.connection
    if connection != line.connection:
        screen.say(f"Logging to {connection.log}.")

    with ExitStack() as instruments:
        analyser = instruments.enter_context(connection.open_analyser(line.address, given.overwrite))
        if given.push:
            pushing.require_can_push(analyser)
        if given.push and not given.overwrite:
            require_unused(analyser, given.push)
        if _has_kit_on_analyser(line):
            request = replace(request, kit=o.kits(line.standards.kit, partial(named_kit, analyser=analyser)))
        unit = instruments.enter_context(_open_unit(line, analyser, earlier)) if line.electronic.unit else None
        if unit:
            request = replace(request, kit=unit.kit)
        if earlier is None:
            request = _completed(request, line, analyser, screen)
        if unit:
            # A calibration is switched on only in a channel that has its own settings.
            offer = None if line.yes or given.activate else partial(_offer_lower_power, screen)
            caution = partial(screen.say, style=STYLES["warning"])
            request = with_safe_power(request, analyser, earlier, unit, caution, offer)
        if given.activate:
            require_fit_ahead(request, analyser, earlier)
        if address := line.absolute.sensor_address or _own_sensor(request, analyser):
            sensor = instruments.enter_context(connection.open_sensor(address, analyser, given.overwrite))
            request = replace(request, power_sensor=sensor)

        simulated = _simulated_operator(analyser, screen, line.yes)

        def calibrate_on(view: View) -> Result:
            # The page has nothing but questions, so there --yes holds only for what the terminal would ask.
            operator = Attended(view, path, simulated, yes=line.yes and not line.web)
            if unit:
                unit.person = operator
            with operator.telling_how_to_resume():
                cal = guide(analyser, unit or operator, request)
            return Result(operator, analyser, cal, request.record, line.earlier.compare)

        if line.web:
            from .page_run import on_the_page  # which a run at the terminal need not wait for

            result = on_the_page(calibrate_on, partial(_asked_push, line), path, screen, line.yes)
        else:
            result = _at_the_terminal(calibrate_on, line, screen)
    if not (line.yes or line.web) and (html := result.report(is_asked_for=False)):
        screen.say(f"Wrote {html}.")
    return _last_words(result, line, screen)


def _at_the_terminal(calibrate_on: Callable[[View], Result], line: CommandLine, screen: Screen) -> Result:
    wizard = Wizard(screen)
    try:
        result = calibrate_on(wizard)
    finally:
        wizard.end_progress()
    screen.calibration(result.afresh(), with_facts=False)
    screen.say(f"Saved {result.path}.")
    wish = _asked_push(line, result)
    if wish and result.may_push(wish):
        try:
            result.push_after_run(wish)
        except CalibrationToolError as error:
            if result.pushes:
                raise
            raise type(error)(
                f"{error} The calibration is safe in {result.path}, but not switched on; 'nvna-cal push' can try again."
            ) from error
    for push in result.pushes:
        screen.findings(push.findings or ())
        if push.why_not_on:
            screen.say(push.why_not_on)
    return result


def _last_words(result: Result, line: CommandLine, screen: Screen) -> int:
    """Say whether the calibration is on, and return the exit code."""
    cal = result.afresh()
    for push in result.pushes:
        stopped = f"The push as {push.name} was stopped while it was storing. Look at the analyser, or push it again."
        screen.say(stopped if push.findings is None else push_outcome(push.name, push.channel), "bold")
    if line.result.push and not result.pushes:
        if cal.ok or line.result.force:
            text = f"Not pushed, and so not switched on. The calibration is safe in {result.path}."
        else:
            cause = "the failed verification" if cal.findings[0].code == "verification-failed" else "the error"
            text = f"Not pushed, because of {cause}, and so not switched on. 'nvna-cal push --force' overrides that."
        screen.say(text, "bold")
    if not cal.ok:
        return 3
    return 1 if line.result.push and all(push.findings is None for push in result.pushes) else 0


def _own_sensor(request: BenchRequest, analyser: Analyser) -> str | None:
    """Combs need a power sensor, and a ``sim:`` address has one on its bench."""
    has_combs = request.fundamental is not None and request.comb != "none" and request.harmonics != 1
    return "sim:u2000" if has_combs and connects_devices(analyser) else None


def _simulated_operator(analyser: Analyser, screen: Screen, yes: bool) -> SimulatedOperator | None:
    if connects_devices(analyser) and not yes and screen.is_terminal:
        analyser.write("SIM:REAL ON")  # somebody is practising, so sweeps take their time
    return SimulatedOperator(analyser) if connects_standards(analyser) else None


def _has_kit_on_analyser(line: CommandLine) -> bool:
    return any(name_on_analyser(text.lstrip("0123456789=")) is not None for text in line.standards.kit or ())


def _stated_request(line: CommandLine) -> BenchRequest:
    """Return what the command `line` itself says, but for a kit that has to be read from the analyser."""
    standards = replace(line.standards, kit=None) if _has_kit_on_analyser(line) else line.standards
    stated = o.stated_in(standards, line.stimulus, line.thru, line.absolute, line.earlier, line.result)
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


def _asked_push(line: CommandLine, result: Result) -> PushWish | None:
    """Return the push that the command `line` asks for, if any."""
    given = line.result
    if not given.push:
        return None
    return PushWish(given.push, result.users_channel() if given.activate else None, given.overwrite, given.force)


def _open_unit(line: CommandLine, analyser: Analyser, earlier: Run | None) -> Unit:
    """Open the unit that --unit names. The characterisation of an `earlier` run is the default."""
    given = line.electronic
    assert given.unit is not None
    return connect_unit(
        analyser,
        given.unit,
        characterisation=given.characterisation or characterisation_of(earlier),
        check_adapters=given.check_adapters,
        timeout=line.connection.timeout,
    )


def _completed(request: BenchRequest, line: CommandLine, analyser: Analyser, screen: Screen) -> BenchRequest:
    """Return the request of a new run with its kit and cable ends, and on a ``sim:`` address with the kit's band."""
    has_unit = bool(line.electronic.unit)
    ports = chosen_ports(request, analyser, None)
    request = replace(request, kit=request.kit or _kit(analyser, line.yes, screen))
    if not (request.cable_ends or has_unit or line.yes or connects_standards(analyser)):
        request = replace(request, cable_ends=_cable_ends(ports, screen) or None)
    return fitted_to_simulator(request, analyser, has_unit=has_unit)


def _kit(analyser: Analyser, yes: bool, screen: Screen) -> Kits:
    if is_simulated(analyser):
        return load_kit(SIMULATORS_OWN_KIT)
    if yes:
        raise click.BadParameter("name the kit; 'nvna-cal kits' lists the built-in ones.", param_hint="--kit")
    while True:
        answer = ask(screen, f"Which kit? {', '.join(builtin_kits())}, a file, a folder or analyser:NAME")
        try:
            return named_kit(answer.strip("\"'") or "?", analyser)  # a pasted path comes in quotes
        except CalibrationToolError as error:
            screen.say(str(error))


def _cable_ends(ports: Sequence[int], screen: Screen) -> CableEnds:
    ends = {}
    for port in ports:
        question = f"The cable end at port {port}: m male (pin) | f female (socket) | Enter neither"
        answer = ask(screen, question, ["", *_GENDERS])
        if answer:
            ends[port] = _GENDERS[answer]
    return ends


def _offer_lower_power(screen: Screen, reason: str, dbm: float) -> None:
    screen.say(reason, STYLES["warning"])
    if not confirm(screen, f"Calibrate at {dbm:g} dBm? Your own channel keeps its power."):
        raise RunStopped("Stopped before the first sweep. Lower the power, or use a mechanical kit.")
