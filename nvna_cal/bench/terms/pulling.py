"""Reading a calibration back from the analyser."""

from dataclasses import replace

import numpy as np

from ...calibration.calibration import Calibration
from ...calibration.solve.from_terms import Terms, from_terms, with_inherited_doubts
from ...core.model import ErrorModel
from ...errors import InputError, InstrumentError
from ...findings import Finding, worst_first
from ...run.doubt import doubts_in
from ...run.sweep import Sweep
from ...units import listed
from ..analyser import Analyser, require_analyser
from ..capabilities import Capabilities
from ..gate import silent_channel
from ..storing import StoredCalibration
from .data_flow import factory_stage, find_data_flow, preceded_by
from .proof import STORED_PRECISION
from .pushing import require_channel_number

SAME_LOAD_MATCH = 0.003  # a smaller change moves no result by more than interpolation may


def pull(analyser: Analyser, name: str | None = None, *, channel: int | None = None) -> Calibration:
    """Read a calibration from the analyser. No power is sent, and the analyser is left as it was.

    Parameters
    ----------
    analyser : Analyser
        What `connect` returned.
    name : str, optional
        A stored calibration: a Keysight Cal Set, or a file of an R&S calibration pool.
    channel : int, optional
        Instead of a name, the channel whose calibration is wanted.

    Returns
    -------
    Calibration
        On its own frequencies, and without raw readings. It corrects the raw data that `measuring` takes, unless a
        finding says otherwise. Its findings also name the terms that it cannot hold, and repeat the warnings and
        errors with which it was pushed.

    Raises
    ------
    InputError
        If there is no such calibration, or it is not a full calibration of each of its ports.

    Examples
    --------
    >>> theirs = nvna_cal.pull(vna, channel=1)
    >>> cal.drift_from(theirs).findings
    """
    stored, description = _read(analyser, name, channel)
    if not stored.terms:
        raise InputError(
            f"There are only {listed(stored.left_out) or 'empty terms'} in {description}. Only a full calibration of "
            "every port can be used, not a response or power calibration."
        )
    terms, findings = _with_one_load_match(stored)
    if stored.left_out:
        message = f"The original also holds {listed(stored.left_out)}, which this calibration leaves out."
        findings.append(Finding("warning", "pull-left-out", message))
    cal = from_terms(terms, stored.frequency, description, sweep=stored.sweep, instrument=analyser.identity)
    model = cal.model
    if not stored.acts_on_raw_data:
        model, finding = _for_raw_data(analyser, cal)
        findings.append(finding)
    doubts = doubts_in(stored.note)
    findings.append(_unknown_history(has_note=bool(doubts)))
    cal = replace(cal, model=model, findings=worst_first([*cal.findings, *stored.findings, *findings]))
    return with_inherited_doubts(cal, doubts)


def _unknown_history(*, has_note: bool) -> Finding:
    if has_note:
        message = "These terms were pushed with the warnings and errors given here. What was found since is not known."
    else:
        message = (
            "The history of these terms is not known: the analyser holds no warning or error for them, but they may "
            "have had one, or have failed a verification. Use their .nvcal file if there is one, or verify them."
        )
    return Finding("info", "pull-history", message)


def _read(analyser: Analyser, name: str | None, channel: int | None) -> tuple[StoredCalibration, str]:
    """Return what the analyser holds, and words for where that is."""
    require_analyser(analyser)
    reader = Capabilities(analyser).pull
    if reader is None:
        raise InputError("This analyser's driver cannot read a calibration back.")
    if channel is not None and name is None:
        require_channel_number(channel)
        return reader.read_channel_calibration(channel), f"the calibration of the analyser's channel {channel}"
    if isinstance(name, str) and channel is None:
        return reader.read_stored_calibration(name), f"the analyser's calibration {name!r}"
    raise InputError("Say which calibration to pull: either name='bench', or channel=1.")


def _with_one_load_match(stored: StoredCalibration) -> tuple[Terms, list[Finding]]:
    """A multiport wizard measures a port's load match on each of its thrus. The model here holds their mean."""
    terms = dict(stored.terms)
    findings = []
    for port in stored.ports:
        keys = [key for key in terms if key[:2] == ("load_match", port)]
        if len(keys) < 2:
            continue
        matches = np.array([terms[key] for key in keys])
        mean = matches.mean(axis=0)
        terms |= dict.fromkeys(keys, mean)
        spread = np.abs(matches - mean).max()
        if spread > SAME_LOAD_MATCH:
            message = (
                f"Port {port}: the original's load match changes with the driving port, by up to {spread:.2g} from "
                "the mean that is used here. Results can differ from the analyser's by as much."
            )
            findings.append(Finding("warning", "pull-load-match", message))
    return terms, findings


def _for_raw_data(analyser: Analyser, cal: Calibration) -> tuple[ErrorModel, Finding]:
    """Find out, with RF off, which data the terms act on, and move them to the raw data."""
    transmission = cal.origin.has_transmission
    # With RF off, any level will do.
    sweep = cal.origin.sweep or Sweep(1, 1, 1, ifbw=1e3, power=-10).on_grid(cal.frequency)
    try:
        with silent_channel(analyser, sweep, cal.ports) as private:
            factory = private.can.factory
            assert factory is not None
            factory_terms = factory.read_factory_terms(transmission)
            taken, shown = factory.acquire_placeholder_without_rf(transmission)
        flow = find_data_flow(taken, shown, transmission)
        stage = factory_stage(factory_terms, taken, flow.tap) if flow.tap else None
    except (InputError, InstrumentError) as error:
        message = (
            "These terms may follow the analyser's factory calibration, and would then correct raw data wrongly. "
            f"Verify them with a known device before you use them here. The test of that failed: {error}"
        )
        return cal.model, Finding("warning", "pull-other-data", message)

    model = cal.model
    message = f"A sweep with RF off shows that {flow}. The terms here are for raw data."
    # Terms for data that is free of switch terms have the same load match as source match.
    has_switch_terms = model.switch_terms is not None and np.abs(model.switch_terms).max() > 10 * STORED_PRECISION
    if transmission and (flow.removes_switch_terms or not has_switch_terms):
        model = replace(model, switch_terms=None, tracking_excess=None)
        message += " They hold no switch terms, so raw S-parameters need their own; waves do not."
    if stage is not None:
        model = preceded_by(model, stage, transmission)
    return model, Finding("info", "pull-data-flow", message)
