"""The door for what users pass as a measurement: Networks, Waves, lists of repeats, and switch terms.

`what` is always the measurement's name in a message, such as "The open on port 1".
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Complex, Real, all_finite, diagonal, zeros
from ...core.grid import describe, same_grid
from ...core.leakage import leaked_around
from ...core.model import ErrorModel
from ...core.waves import FILLER, Waves, average, lacks_idle_waves, with_idle_waves
from ...errors import InputError
from ...files.measurements.measured import Measured, Raw as Raw, is_sweep
from ...findings import Finding
from ...run.imported import CalibrationOrigin
from ...units import ports_named
from .delta_match import DeltaMatch, is_delta_match, switch_terms_of

Measurement: TypeAlias = Raw | Sequence[Raw]
SwitchTerm: TypeAlias = Raw | ArrayLike
SwitchTerms: TypeAlias = Sequence[SwitchTerm] | Mapping[int, SwitchTerm] | Literal["none", "solve"] | DeltaMatch | None

WHAT = "The measurement"


def sweeps_of(measurement: Measurement, what: str) -> list[Measured]:
    """List the sweeps of a `measurement`, or raise InputError unless they are of one kind, size and grid."""
    given = list(measurement) if isinstance(measurement, list | tuple) else [measurement]
    if not given or not all(map(is_sweep, given)):
        raise InputError(f"{what} must be Waves, a skrf.Network or a list of them. Read files with nvna_cal.read().")
    first, *repeats = sweeps = [Measured.of(sweep) for sweep in given]
    for sweep in repeats:
        require_grid(sweep, first.frequency, f"A repeat of {what[0].lower()}{what[1:]}", "its first sweep")
        if bool(sweep.waves) != bool(first.waves) or sweep.port_count != first.port_count:
            raise InputError(f"{what} has repeats that differ in kind or ports. Give repeats of one measurement.")
    return sweeps


def mean_of(waves: Measurement) -> Waves:
    """Average repeated sweeps of waves, and keep their level and their findings.

    Each column is first turned to the phase of the first sweep.
    """
    sweeps = [sweep.waves for sweep in sweeps_of(waves, WHAT) if sweep.waves]
    if not sweeps:
        raise InputError("This takes Waves: the receivers' own waves, not ratios. For raw S-parameters, use correct.")
    first = sweeps[0]
    if len(sweeps) == 1:
        return first
    if any(sweep.coherent for sweep in sweeps):
        raise InputError("Each sweep of harmonics has its own time origin, so they cannot be averaged. Give one.")
    if len({(sweep.a.shape, sweep.origin.ports, sweep.origin.drives) for sweep in sweeps}) > 1:
        raise InputError(f"{WHAT} has repeats that differ in their ports. Give repeats of one measurement.")
    findings = dict.fromkeys(finding for sweep in sweeps for finding in sweep.origin.findings)
    origin = replace(first.origin, findings=tuple(findings))
    if first.is_square and first.is_ratio:
        return replace(average(sweeps), origin=origin)
    a, b = np.zeros_like(first.a), np.zeros_like(first.b)
    for sweep in sweeps:
        overlap = (first.a * sweep.a.conj() + first.b * sweep.b.conj()).sum(axis=1, keepdims=True)
        turn = np.exp(1j * np.angle(overlap))
        a += sweep.a * turn
        b += sweep.b * turn
    return replace(first, a=a / len(sweeps), b=b / len(sweeps), origin=origin)


def require_grid(sweep: Measured, frequency: Real, what: str, reference: str) -> None:
    """Raise InputError unless `sweep` has the `frequency` in Hz of the measurement that is called `reference`."""
    own = sweep.frequency
    if not same_grid(own, frequency):
        spacing = ", spaced differently" if describe(own) == describe(frequency) else ""
        raise InputError(
            f"The frequency grids differ. {what} has {describe(own)}, but {reference} has "
            f"{describe(frequency)}{spacing}. Measure them all with one sweep."
        )


def ports_in(sweep: Measured, wanted: Sequence[int], calibrated: Sequence[int], what: str) -> Sequence[int]:
    """Find the analyser port of each column of a `sweep`, which must hold the `wanted` of the `calibrated` ports."""
    stated = sweep.origin.ports
    size = sweep.port_count
    if stated and sweep.waves:
        if not set(wanted) <= set(stated):
            raise InputError(
                f"{what} was taken on {ports_named(stated)}, not on {ports_named(wanted)}. Check the file "
                "and the ports."
            )
        return stated
    if size == len(wanted):
        return wanted
    if set(wanted) <= set(stated):
        return stated
    for ports in (range(1, size + 1), calibrated):
        if len(ports) == size and {*wanted, *calibrated} <= set(ports):
            return ports
    raise InputError(
        f"{what} has {size} port(s), and it is unclear which is analyser {ports_named(wanted)}. "
        f"Give a {len(wanted)}-port."
    )


def switch_terms_by_port(given: SwitchTerms, ports: Sequence[int], frequency: Real) -> dict[int, Complex]:
    """Return the a/b of each of the `ports` while it is idle, from what a user has `given`; nothing for "none"."""
    if given is None or (isinstance(given, str) and given == "none"):
        return {}
    if is_delta_match(given):
        return switch_terms_of(given, ports, frequency)
    if isinstance(given, list | tuple) and len(given) == len(ports) == 2:
        forward, reverse = given
        given = {ports[1]: forward, ports[0]: reverse}
    if not isinstance(given, Mapping) or not set(ports) <= set(given):
        raise InputError(
            "switch_terms must be (forward, reverse) for two ports, a dict with the term of every port, "
            "a Calibration that has them, or 'none'. Only solt() takes 'solve'."
        )
    return {port: _switch_term(given[port], frequency) for port in ports}


def findings_of_switch_terms(given: SwitchTerms) -> list[Finding]:
    """Return the warnings that came with the files of a user's switch terms."""
    terms = given.values() if isinstance(given, Mapping) else given if isinstance(given, list | tuple) else ()
    return [finding for term in terms if is_sweep(term) for finding in Measured.of(term).origin.findings]


def _switch_term(term: SwitchTerm, frequency: Real) -> Complex:
    if is_sweep(term) and not isinstance(term, Waves):
        measured = Measured.of(term)
        require_grid(measured, frequency, "A switch term", "the measurement")
        term = measured.b
    values = np.asarray(term).reshape(-1)
    if values.dtype.kind not in "ifc" or len(values) != len(frequency) or not all_finite(values):
        raise InputError(f"Each switch term must be a one-port, or {len(frequency)} finite numbers.")
    return values.astype(complex, copy=False)


def as_waves(sweep: Measured, ports: Sequence[int], switch: Mapping[int, Complex]) -> Waves:
    """Give the waves of `sweep`, whose columns are `ports`. A port without a term in `switch` counts as matched."""
    terms = None
    if switch and len(ports) > 1:
        matched = np.zeros(len(sweep.frequency), dtype=complex)
        terms = [switch.get(port, matched) for port in ports]
    if waves := sweep.waves:
        return with_idle_waves(waves, terms) if terms and lacks_idle_waves(waves) else waves
    return Waves.from_raw(sweep.frequency, sweep.b, terms)


def restricted(
    sweep: Measured, wanted: Sequence[int], calibrated: Sequence[int], switch: Mapping[int, Complex], what: str
) -> Waves:
    """Give the waves of `sweep` at the `wanted` ports. `calibrated` and `switch` are as for the functions above."""
    ports = ports_in(sweep, wanted, calibrated, what)
    return as_waves(sweep, ports, switch).select([ports.index(port) for port in wanted])


def one_port(sweep: Measured, port: int, calibrated: Sequence[int], what: str) -> Waves:
    """Give the waves of `sweep` at one of the `calibrated` ports, while that `port` drives or the only source does."""
    ports = ports_in(sweep, (port,), calibrated, what)
    waves = as_waves(sweep, ports, {})
    row = ports.index(port)
    column = row if waves.is_square else 0
    return Waves(waves.frequency, waves.a[:, row, column], waves.b[:, row, column], waves.coherent)


def reflection(
    sweep: Measured, port: int, calibrated: Sequence[int], switch: Mapping[int, Complex], what: str
) -> Waves:
    """Do as `one_port` for a reflect. Where every port drove, B·A⁻¹ also removes what leaks in from the idle ports."""
    ports = ports_in(sweep, (port,), calibrated, what)
    waves = as_waves(sweep, ports, switch)
    if len(ports) == 1:
        return waves
    if not (waves.is_square and diagonal(waves.a).all()):
        return one_port(sweep, port, calibrated, what)
    own = slice(ports.index(port), ports.index(port) + 1)
    return Waves.from_raw(waves.frequency, waves.s()[:, own, own], None)


def leakage(sweeps: Sequence[Measured], port: int, calibrated: Sequence[int], what: str) -> dict[int, Real]:
    """Find what passed between a reflect's `port` and each other calibrated port that its `sweeps` hold.

    It is the raw √|S21·S12|, in which the gains of the receivers count as they do in the tracking.
    """
    ports = ports_in(sweeps[0], (port,), calibrated, what)
    others = [other for other in ports if other != port and other in calibrated]
    if not others:
        return {}
    waves = [as_waves(sweep, ports, {}) for sweep in sweeps]
    if not all(each.is_square and diagonal(each.a).all() for each in waves):
        return {}
    s, own = average(waves).b, ports.index(port)
    return {other: np.sqrt(np.abs(s[:, own, ports.index(other)] * s[:, ports.index(other), own])) for other in others}


def leaked(
    sweeps: Sequence[Measured], port: int, calibrated: Sequence[int], switch: Mapping[int, Complex], what: str
) -> dict[int, Waves]:
    """Do as `leakage`, but keep the waves themselves, as `Reading.leaked` holds them."""
    ports = ports_in(sweeps[0], (port,), calibrated, what)
    if len(ports) == 1:
        return {}
    waves = [as_waves(sweep, ports, switch) for sweep in sweeps]
    drives = waves[0].origin.drives or (ports if waves[0].is_square else (port,))
    return {other: each for other, each in leaked_around(port, waves, ports, drives).items() if other in calibrated}


def without_leakage(sweep: Measured, present: Sequence[int], model: ErrorModel) -> Measured:
    """Return a raw `sweep`, whose rows are the ports `present`, less the leakage that a `model` corrects."""
    known = [port for port in present if port in model.ports]
    if model.leakage is None or len(known) < 2:
        return sweep
    leakage = model.select(known).resample(sweep.frequency).leakage
    assert leakage is not None
    waves, b = sweep.waves, sweep.b.astype(complex)
    a = waves.a.copy() if waves else None
    for column, source in enumerate(_sources(sweep, present)):
        for receiver in known if source in known else ():
            path = np.s_[:, known.index(receiver), known.index(source)]
            at = np.s_[:, present.index(receiver), column]
            driving = waves.a[:, present.index(source), column] if waves else 1
            # What was not measured is zero, and has to stay so.
            if np.abs(b[at]).max() > FILLER:
                b[at] -= leakage.b[path] * driving
            if a is not None and a[at].any():
                a[at] -= leakage.a[path] * driving
    if waves is None or a is None:
        return replace(sweep, b=b)
    return replace(sweep, b=b, waves=Waves(waves.frequency, a, b, waves.coherent, origin=waves.origin))


def _sources(sweep: Measured, present: Sequence[int]) -> Sequence[int]:
    """The port that drove in each column. Where waves do not say, it is the one with the strongest incident wave."""
    waves = sweep.waves
    if waves is None or waves.is_square:
        return sweep.origin.drives or present
    return waves.origin.drives or [present[row] for row in np.abs(waves.a).max(axis=0).argmax(axis=0)]


def needs_switch_terms(sweep: Measured, origin: CalibrationOrigin | None = None) -> bool:
    """Tell whether a sweep still has the switch terms in it, and does not hold them itself.

    Waves that somebody built with A = 1 are free of switch terms. They look the same as those of a shared reference
    receiver, so such waves count only if they name an analyser, or if the calibration never measured switch terms.
    """
    if not sweep.waves:
        return True
    never_measured = origin and (origin.readings.switch_source == "solved" or origin.readings.delta_match)
    return bool(sweep.origin.instrument or never_measured) and lacks_idle_waves(sweep.waves)


def as_complete_waves(waves: Waves, ports: tuple[int, ...], model: ErrorModel) -> Waves:
    """Put back the idle ports' incident waves, as a shared reference receiver lacks them, with a `model`'s terms.

    `ports` are those of the rows, and any that the model lacks are left as they are. Its error matrices then correct
    the waves as its 12 terms correct the raw ratios.
    """
    known = [port for port in ports if port in model.ports]
    model = model.select(known).resample(waves.frequency)
    terms = dict(zip(known, require_switch_terms(model).T, strict=True))
    b = waves.b.copy()
    drives = waves.origin.drives or (ports if waves.is_square else ())
    for column, drive in enumerate(drives):
        if model.tracking_excess is not None and drive in known:
            b[:, [ports.index(port) for port in known], column] /= model.tracking_excess[:, :, known.index(drive)]
    return with_idle_waves(replace(waves, b=b), [terms.get(port, zeros(len(b))) for port in ports])


def require_switch_terms(model: ErrorModel) -> Complex:
    """Return the switch terms of `model`, shaped (points, ports), or raise InputError if it has none."""
    if model.switch_terms is None:
        raise InputError(
            "This analyser cannot measure switch terms, and the calibration has none. Calibrate it with SOLT, which "
            "solves for them."
        )
    return model.switch_terms
