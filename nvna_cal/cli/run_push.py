"""The push at the end of a guided run, and the offer to switch the calibration on."""

from collections.abc import Sequence

from ..bench import pushing
from ..bench.analyser import Analyser, require_unused
from ..bench.channel_proof import require_fit
from ..calibration.calibration import Calibration
from ..errors import CalibrationToolError, InputError, RunStopped
from ..findings import faults
from ..report.terminal import Screen
from ..run.sweep import Sweep
from .calibrate import CommandLine
from .prompts import confirm, is_somebody_there
from .push import outcome
from .wizard import Wizard


def channel_for_activation(analyser: Analyser, sweep: Sweep | None) -> int:
    """Return the channel of the `analyser` that `sweep` was copied from, or else its active one."""
    if sweep and sweep.copied_from:
        return sweep.copied_from
    # A driver that cannot tell is taken to have one channel.
    return int(getattr(analyser, "active_channel", lambda: 1)())


def require_fit_ahead(analyser: Analyser, sweep: Sweep, ports: Sequence[int]) -> None:
    """Raise an InputError before any standard is measured, if `sweep` at `ports` will not fit the `analyser`."""
    channel = channel_for_activation(analyser, sweep)
    try:
        require_fit(channel, analyser.read_sweep(channel, ports), sweep)
    except InputError as error:
        raise InputError(f"--activate cannot work with this sweep. {error}") from error


def push_after_run(analyser: Analyser, cal: Calibration, name: str, request: CommandLine, wizard: Wizard) -> str:
    """Push a calibration that has just been made, and print the findings.

    Parameters
    ----------
    analyser : Analyser
    cal : Calibration
    name : str
        Its name on the analyser.
    request : CommandLine
        The command line.
    wizard : Wizard
        The operator of the run.

    Returns
    -------
    str
        The command's last line, which says whether the calibration is on.
    """
    result = request.result
    screen = wizard.screen
    if not cal.ok and not result.force:
        cause = "the failed verification" if cal.findings[0].code == "verification-failed" else "the error"
        return f"Not pushed, because of {cause}, and so not switched on. 'nvna-cal push --force' overrides that."
    wizard.have_thru_connected()
    channel = None
    overwrite = result.overwrite
    try:
        if result.activate:
            channel = channel_for_activation(analyser, cal.origin.sweep)
        elif is_somebody_there() and not request.yes:
            channel = _offer_to_switch_on(analyser, cal, screen)
            if channel is not None and not overwrite:
                require_unused(analyser, name)
                overwrite = True  # the answer covers the channel's calibration, but not a stored one
        findings = pushing.push(analyser, cal, name, channel=channel, overwrite=overwrite, force=result.force)
    except CalibrationToolError as error:
        if pushing.stored_despite(error):
            raise
        raise type(error)(
            f"{error} The calibration is safe in {wizard.path}, but not switched on; 'nvna-cal push' can try again."
        ) from error
    screen.findings(findings)
    return outcome(name, channel)


def _offer_to_switch_on(analyser: Analyser, cal: Calibration, screen: Screen) -> int | None:
    """Ask whether to switch `cal` on in the user's channel, if it fits. Return that channel if so."""
    channel = channel_for_activation(analyser, cal.origin.sweep)
    if reason := pushing.reason_not_to_switch_on(analyser, cal, channel):
        screen.say(reason)
        return None
    screen.findings(faults(cal.findings))
    try:
        agrees = confirm(screen, f"Switch it on in channel {channel}, in place of any calibration there?")
    except RunStopped:  # nobody answers, and the push was asked for
        return None
    return channel if agrees else None
