"""Delta match: taking the switch terms from an earlier calibration of the same analyser.

Switch terms belong to the analyser and not to its cables. One 12-term SOLT therefore serves every later SOLR on an
analyser that cannot measure them.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Protocol, TypeGuard

import numpy as np

from ...core import grid
from ...core.arrays import Complex, Real
from ...core.model import ErrorModel
from ...core.waves import with_idle_waves, without_idle_waves
from ...errors import InputError, warn_of
from ...findings import Finding, errors, faults
from ...run import Reading, Run
from ...run.blame import LENT, after_lending
from ...run.history import same_instrument
from ...run.imported import CalibrationOrigin
from ...run.sweep import Sweep
from ...units import ports_named
from .result_checks import bench_of, other_bench

_LENDER = "The calibration for the switch terms"
MOST_EXCESS = 0.02  # 0.17 dB or 1.1° in S21; a cable that is moved with care gives half of that
NOISY_SHARE = 0.05  # of the points


class DeltaMatch(Protocol):
    """A `Calibration`, as far as it is needed to lend its switch terms."""

    @property
    def model(self) -> ErrorModel:
        """The error terms."""

    @property
    def origin(self) -> CalibrationOrigin:
        """Where they come from."""

    @property
    def findings(self) -> tuple[Finding, ...]:
        """What the checks found."""


def is_delta_match(given: object) -> TypeGuard[DeltaMatch]:
    """Tell whether the switch terms were `given` as a calibration. `isinstance` on a Protocol is very slow."""
    return all(hasattr(given, name) for name in ("model", "origin", "findings"))


def switch_terms_of(delta_match: DeltaMatch, ports: Sequence[int], frequency: Real) -> dict[int, Complex]:
    """Return each port's raw a/b while it is idle, interpolated to `frequency` in Hz.

    A calibration with an error, or without switch terms for these ports and frequencies, raises an InputError.
    """
    model = delta_match.model
    if model.switch_terms is None:
        raise InputError(f"{_LENDER} has none. Give a SOLT that was solved from raw ratios, with a known thru.")
    if found := errors(delta_match.findings):
        raise InputError(f"{_LENDER} has an error, so make it again. {found[0].message}")
    if not set(ports) <= set(model.ports):
        raise InputError(f"{_LENDER} has {ports_named(model.ports)}. Make one on {ports_named(ports)}.")
    terms = {port: model.switch_terms[:, model.ports.index(port)] for port in ports}
    if not grid.same_grid(model.frequency, frequency):
        grid.require_inside(model.frequency, frequency, _LENDER)
        terms = {port: grid.interpolate(model.frequency, term, frequency) for port, term in terms.items()}
    return terms


def findings_of_lender(delta_match: DeltaMatch, ports: Sequence[int], frequency: Real) -> list[Finding]:
    """Return what speaks against the terms that `switch_terms_of` has given for the same arguments."""
    messages = [f"{_LENDER} has a warning. {each.message}" for each in faults(delta_match.findings)]
    model = delta_match.model.select(ports)
    if model.switch_terms is not None and not grid.same_grid(model.frequency, frequency):
        error = np.max([grid.interpolation_error(model.frequency, each, frequency) for each in model.switch_terms.T], 0)
        if (coarse := error > grid.INTERPOLATION_LIMIT).any():
            messages.append(
                f"{_LENDER} has too few points to be interpolated at {grid.describe_ranges(frequency, coarse)}. Make "
                "it with more points, or with this sweep."
            )
    return [Finding("warning", LENT, message) for message in [*messages, *_misfit(model, frequency)]]


def _misfit(model: ErrorModel, frequency: Real) -> Iterator[str]:
    """A delta match holds only if the 12 terms are those of eight and two switch terms, which leaves no excess."""
    if model.tracking_excess is None:
        return
    miss = np.interp(frequency, model.frequency, np.abs(model.tracking_excess - 1).max(axis=(1, 2)))
    if (is_off := miss > MOST_EXCESS).mean() > NOISY_SHARE:
        yield (
            f"{_LENDER} does not fit the 8-term model at {grid.describe_ranges(frequency, is_off)}, so S21 may be off "
            f"by {miss.max():.0%}. Its thru was not as defined, or a delta match does not hold on this analyser. Make "
            "it again with a thru that is well known, and use SOLT if this stays."
        )


def with_delta_match(run: Run, delta_match: DeltaMatch) -> Run:
    """Give a `run`, finished or not, the switch terms of a calibration in place of any that it was given or solved.

    Its raw ratios stay as they were. A run that needs none, or has another analyser or other attenuators, is refused.
    """
    if not run.has_transmission:
        raise InputError("SOL needs no switch terms. Leave them out.")
    if run.switch_source == "waves":
        raise InputError("This run measures its own switch terms. Leave the separate ones out.")
    if run.switch_source == "none":
        raise InputError("This run's switch terms were declared already removed. Leave the separate ones out.")
    _require_same_hardware(run, delta_match.origin)
    terms = switch_terms_of(delta_match, run.ports, run.frequency)
    warn_of(findings_of_lender(delta_match, run.ports, run.frequency))
    thrus = {pair: with_switch_terms(reading, pair, terms) for pair, reading in run.thrus.items()}
    readings = replace(run.readings, thrus=thrus, switch_source="given", delta_match=repr(delta_match))
    return with_doubts_of_lender(replace(run, readings=readings), delta_match)


def with_doubts_of_lender(run: Run, delta_match: DeltaMatch) -> Run:
    """Lay what speaks against a delta match on the thrus of a `run`, in place of what spoke against a former one."""
    findings = findings_of_lender(delta_match, run.ports, run.frequency)
    for other in other_bench(bench_of(run), bench_of(delta_match.origin), run.ports, "The thru"):
        findings.append(Finding("warning", LENT, f"{_LENDER} does not fit. {other.message}"))
    return after_lending(run, findings)


def with_switch_terms(reading: Reading, ports: Sequence[int], terms: Mapping[int, Complex]) -> Reading:
    """Return a `reading` of these `ports` whose idle waves follow from the switch `terms`, which are given by port."""
    own = [terms[port] for port in ports]
    return replace(reading, sweeps=tuple(with_idle_waves(without_idle_waves(each), own) for each in reading.sweeps))


def _require_same_hardware(run: Run, lender: CalibrationOrigin) -> None:
    """An attenuator changes both what an idle port reflects and the ratio of its receivers."""
    theirs = lender.record.instrument
    if run.instrument and theirs and not same_instrument(theirs, run.instrument):
        raise InputError(
            f"The calibration for the switch terms was made on {theirs}, but this run is on {run.instrument}. "
            "Make a SOLT on this analyser."
        )
    if run.sweep and lender.sweep and _attenuators(run.sweep, run.ports) != _attenuators(lender.sweep, run.ports):
        raise InputError(
            "The calibration for the switch terms was made with other attenuator settings, which change them. "
            "Use its settings, or make a SOLT with these."
        )


def _attenuators(sweep: Sweep, ports: Sequence[int]) -> list[tuple[float, float]]:
    return [(sweep.source_attenuation.get(port, 0), sweep.receiver_attenuation.get(port, 0)) for port in ports]
