"""Taking over a calibration that scikit-rf solved."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import skrf
from skrf.calibration import Calibration as ScikitCalibration, EightTerm, MultiportCal, OnePort, TwelveTerm
from skrf.calibration.calibration import TwoPortOnePath

from ...core.arrays import Complex, Real, zeros
from ...core.model import ErrorModel, ETerms, TwelveTerms, stack_ports
from ...core.solt import from_twelve_terms
from ...core.waves import Origin, require_rising
from ...errors import InputError, warn, warn_of
from ...files.measurements.headers import stated_origin
from ...files.measurements.measured import Measured, make_network
from ...findings import Finding, worst_first
from ...run import Record
from ...run.doubt import doubts_in
from ...run.imported import Imported
from ...run.plan import checked_ports
from ...run.sweep import Sweep
from ...units import ports_named
from ..calibration import Calibration
from ..correct.result_checks import common_bench, common_correction
from ..to_scikit import HISTORY, History, require_impedance
from .from_terms import from_model, with_inherited_doubts

_USUAL_Z0 = 50.0
_RAW_MARK = 1.0  # Ω, on the raw files of R&S analysers
_SAME_RESULT = 1e-6  # two corrections of one measurement differ by rounding alone
_SWITCH_TERMS_LEFT_IN = (
    "The standards are raw ratios with the switch terms still in them, but scikit-rf solved without any, so the "
    "error terms are wrong by about their size. Solve again with switch_terms=nvna_cal.switch_terms(thru)."
)


def from_skrf(
    calibration: Any,
    ports: Sequence[int] | None = None,
    *,
    z0: float | None = None,
    sweep: Sweep | None = None,
    instrument: str | None = None,
) -> Calibration:
    """Take over the error terms of a one-port, 8-term, 12-term or multiport calibration of scikit-rf.

    Parameters
    ----------
    calibration : skrf.calibration.Calibration or MultiportCal
        Such as SOLT, TRL, LRM or UnknownThru. It is run, if that has not been done.
    ports : sequence of int, optional
        The analyser's ports, in the order of scikit-rf's. The default is those that `to_skrf` or `raw_network`
        noted, or else 1, 2 and so on. Give them for a part such as ``raw.s22``, which has lost those notes.
    z0 : float, optional
        The reference impedance of the results, in Ω. The default is that of the standards, or 50 where they bear the
        1 Ω of R&S raw files. Give it if the calibration was renormalised, which scikit-rf does not record.
    sweep : Sweep, optional
        The settings that the standards were measured with, for `measuring` and `push` to use again.
    instrument : str, optional
        The analyser's reply to ``*IDN?``. The default is the one that `raw_network` noted.

    Returns
    -------
    Calibration
        Its `correct` gives what `apply_cal` gives, which is checked on a test measurement. What `to_skrf` gave
        comes back with its warnings and errors.

    Raises
    ------
    InputError
        If it is of another kind, such as 16-term or one-path, or corrects in a way that its terms do not express.
        Also if the standards name ports that leave its own unclear.

    Warns
    -----
    CalibrationWarning
        If it lacks the switch terms of its standards. That is also a finding, so it goes with every result.

    Examples
    --------
    >>> cal = nvna_cal.from_skrf(skrf.calibration.TRL(measured, switch_terms=switch_terms))
    """
    _require_supported(calibration)
    _require_options(z0, sweep, instrument)
    kind = type(calibration).__name__
    try:
        coefs = calibration.coefs
    except Exception as error:  # scikit-rf raises every kind
        raise InputError(f"scikit-rf cannot solve this {kind} calibration: {error}") from error
    frequency = require_rising(np.array(calibration.frequency.f, dtype=float))
    standards = _standards(calibration)
    origins = [stated_origin(standard.comments or "") for standard in standards]
    noted = [each for each in origins if each.ports]  # those that raw_network made
    instrument = instrument or next((each.instrument for each in origins if each.instrument), None)
    named = {f"standard {number}": [Measured.of(each)] for number, each in enumerate(standards, 1)}
    correction, mixed = common_correction(named)
    warn_of(mixed)
    count = _port_count(calibration)
    history = getattr(calibration, HISTORY, History((), Record(), ()))
    order = history.ports if ports is None and history.ports else _analyser_ports(ports, noted, count)
    with np.errstate(all="ignore"):
        model = _model(calibration, frequency, order)
    leakage = _leakage(calibration, coefs, len(frequency), count)

    record = Record(
        instrument, correction=correction or history.record.correction, files_hardware=common_bench(origins).hardware
    )
    if history.ports == order:  # under other numbers, the user has other ports in mind
        record = replace(
            record, files_instrument=history.record.files_instrument, files_hardware=history.record.files_hardware
        )
    stated_z0 = _impedance_of_results(calibration)
    origin = Imported(
        description=f"a scikit-rf {kind} calibration",
        frequency=frequency,
        ports=tuple(sorted(order)),
        z0=float(z0 or stated_z0 or _USUAL_Z0),
        has_transmission=count > 1,
        sweep=sweep,
        record=record,
    )
    rising = np.argsort(order)
    result = from_model(origin, model.select(origin.ports), leakage[:, rising][:, :, rising])
    _require_same_correction(calibration, model, leakage)
    findings = [*result.findings, *mixed, *(finding for each in origins for finding in each.findings)]
    if z0 is None and stated_z0 is None:
        findings.append(_nominal_impedance())
    if noted and isinstance(calibration, EightTerm) and calibration.switch_terms is None:
        warn(_SWITCH_TERMS_LEFT_IN)
        findings.append(Finding("warning", "switch-terms-left-in", _SWITCH_TERMS_LEFT_IN))
    exported = {doubt.key: doubt for each in standards for doubt in doubts_in(each.comments or "")}
    return with_inherited_doubts(replace(result, findings=worst_first(findings)), [*history.doubts, *exported.values()])


def _require_supported(calibration: Any) -> None:
    kind = type(calibration).__name__
    if not isinstance(calibration, ScikitCalibration | MultiportCal):
        raise InputError(f"from_skrf takes a calibration of scikit-rf, such as skrf.calibration.TRL, not a {kind}.")
    if isinstance(calibration, TwoPortOnePath):
        raise InputError(
            f"{kind} is a one-path calibration: its reverse terms are copies that hold only for a device that is "
            "turned round. Correct with scikit-rf, or calibrate both directions."
        )
    if not isinstance(calibration, OnePort | EightTerm | TwelveTerm | MultiportCal):
        raise InputError(
            f"{kind} is not a one-port, 8-term or 12-term calibration. Other models, such as the 16 terms with "
            "their leakage paths, cannot be held here or in an analyser. Correct with scikit-rf."
        )


def _require_options(z0: object, sweep: object, instrument: object) -> None:
    if z0 is not None:
        require_impedance(z0)
    if not isinstance(sweep, Sweep | None) or not isinstance(instrument, str | None):
        raise InputError("sweep must be a nvna_cal.Sweep, and instrument the analyser's identity as text.")


def _port_count(calibration: Any) -> int:
    if isinstance(calibration, MultiportCal):
        return int(calibration.nports)
    return 1 if isinstance(calibration, OnePort) else 2


def _standards(calibration: Any) -> list[skrf.Network]:
    """The measured standards. A MultiportCal that is built by hand keeps only those of each pair of ports."""
    return list(getattr(calibration, "measured", []))


def _analyser_ports(given: Sequence[int] | None, noted: Sequence[Origin], count: int) -> tuple[int, ...]:
    if given is not None:
        if not isinstance(given, list | tuple | range) or len(checked_ports(given)) != count:
            raise InputError(f"This calibration has {count} port(s), so ports must list {count}, not {given!r}.")
        return tuple(map(int, given))
    if not noted:
        return tuple(range(1, count + 1))
    fitting = {each.ports for each in noted if len(each.ports) == count}
    if len(fitting) != 1:
        measured = sorted({port for each in noted for port in each.ports})
        raise InputError(
            f"The standards were measured on {ports_named(measured)}, and do not show which this {count}-port "
            "calibration is for. Name them with ports=[...], in the order of scikit-rf's."
        )
    return fitting.pop()


def _impedance(calibration: Any) -> float | None:
    """The standards' reference impedance, or None unless it is one real number."""
    values = np.ravel(calibration.z0 if isinstance(calibration, MultiportCal) else calibration.measured[0].z0)
    first = complex(values[0])
    return first.real if first.real > 0 and np.allclose(values, first.real, rtol=1e-9) else None


def _impedance_of_results(calibration: Any) -> float | None:
    """A mark of 1 Ω says nothing, unless `to_skrf` made it: scikit-rf has the definitions bear that of the raw data."""
    marked = _impedance(calibration)
    return None if marked == _RAW_MARK and not hasattr(calibration, HISTORY) else marked


def _nominal_impedance() -> Finding:
    return Finding(
        "info",
        "impedance-nominal",
        "The standards' impedance is complex or changes with frequency, as in a waveguide, or is the 1 Ω that R&S "
        "analysers mark raw data with. The results are referred to the standards, as in scikit-rf, and are only "
        f"marked {_USUAL_Z0:g} Ω. Give z0= for another mark.",
    )


def _model(calibration: Any, frequency: Real, ports: tuple[int, ...]) -> ErrorModel:
    coefs = calibration.coefs
    if isinstance(calibration, OnePort):
        return _from_port_terms(frequency, ports, [coefs | {"k": np.ones(len(frequency))}], None)
    if isinstance(calibration, MultiportCal):
        return _from_port_terms(frequency, ports, coefs, _stacked(coefs, "switch term"))
    forward, reverse = _one_direction(coefs, "forward "), _one_direction(coefs, "reverse ")
    if isinstance(calibration, TwelveTerm):
        return from_twelve_terms(frequency, ports, _twelve_terms(forward, reverse))
    switch = None
    if calibration.switch_terms is not None:
        # The forward term is that of the idle second port.
        switch = stack_ports([term.s[:, 0, 0] for term in reversed(calibration.switch_terms)])
    each_port = [forward | {"k": np.ones(len(frequency))}, reverse | {"k": coefs["k"]}]
    return _from_port_terms(frequency, ports, each_port, switch)


def _one_direction(coefs: dict[str, Complex], prefix: str) -> dict[str, Complex]:
    return {name.removeprefix(prefix): values for name, values in coefs.items() if name.startswith(prefix)}


def _stacked(each_port: Sequence[dict[str, Complex]], name: str) -> Complex:
    return stack_ports([np.ravel(terms[name]) for terms in each_port])


def _from_port_terms(
    frequency: Real, ports: tuple[int, ...], each_port: Sequence[dict[str, Complex]], switch: Complex | None
) -> ErrorModel:
    """scikit-rf's k is the inverse of each port's transmission towards the device."""
    k = _stacked(each_port, "k")
    terms = ETerms(
        directivity=_stacked(each_port, "directivity"),
        match=_stacked(each_port, "source match"),
        towards_device=1 / k,
        from_device=k * _stacked(each_port, "reflection tracking"),
    )
    return ErrorModel(frequency, ports, terms.matrices(), switch)


def _twelve_terms(forward: dict[str, Complex], reverse: dict[str, Complex]) -> TwelveTerms:
    both = [forward, reverse]
    return TwelveTerms(
        directivity=_stacked(both, "directivity"),
        source_match=_stacked(both, "source match"),
        reflection_tracking=_stacked(both, "reflection tracking"),
        load_match=_of_paths(_stacked(both, "load match")),
        transmission_tracking=_of_paths(_stacked(both, "transmission tracking")),
    )


def _of_paths(forward_and_reverse: Complex) -> Complex:
    """From (points, direction) to (points, receiver port, source port)."""
    matrix = zeros(len(forward_and_reverse), 2, 2)
    matrix[:, 1, 0], matrix[:, 0, 1] = forward_and_reverse.T
    return matrix


def _leakage(calibration: Any, coefs: Any, points: int, count: int) -> Complex:
    if isinstance(calibration, MultiportCal):
        return np.array(calibration.isolation.s, dtype=complex)
    leakage = zeros(points, count, count)
    if count == 2:
        leakage[:, 1, 0] = coefs.get("forward isolation", 0)
        leakage[:, 0, 1] = coefs.get("reverse isolation", 0)
    return leakage


def _require_same_correction(calibration: Any, model: ErrorModel, leakage: Complex) -> None:
    """A subclass or a hook may correct in its own way, which the terms would not show."""
    count = len(model.ports)
    e = model.e_terms()
    device = (0.2 + 0.1j * np.arange(count * count).reshape(count, count) / count) / count
    raw = e.from_device[:, :, None] * device * e.towards_device[:, None, :] + e.directivity[:, :, None] * np.eye(count)
    # scikit-rf's one-port error box is always 50 Ω, and it would insert a step before any other impedance.
    z0 = _USUAL_Z0 if count == 1 else _impedance(calibration)
    network = make_network(model.frequency, raw + leakage, z0 or _USUAL_Z0)
    network.frequency = calibration.frequency
    difference = np.abs(calibration.apply_cal(network).s - model.correct_raw(raw)).max()
    if not difference <= _SAME_RESULT:
        raise InputError(
            f"This {type(calibration).__name__} calibration does more than apply its error terms: a test measurement "
            f"differs by {difference:.2g}. Leave out its ut_hook or its own apply_cal, or correct with scikit-rf."
        )
