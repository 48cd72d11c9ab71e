"""Proving that an analyser applies uploaded terms as we do, since reading them back cannot show swapped ports.

That is done in the private channel first, and then in the user's, which may differ in ways that no query tells.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import combinations, permutations

import numpy as np

from ...core import grid
from ...core.arrays import Complex, Real, diagonal
from ...core.model import ErrorModel, correct
from ...core.waves import Waves
from ...errors import InputError, InstrumentError
from ...findings import Finding
from ...frozen import frozen
from ...run.power import is_level_setting
from ...run.sweep import Sweep
from ...units import listed
from ..analyser import TermChannel, TermKey
from ..storing import ChannelTrial, checksum_of
from .data_flow import SAME_SWEEP, DataFlow, distance, find_data_flow

STORED_PRECISION = 1e-6  # analysers keep terms in 32 bits
SAME_SWITCH_TERMS = 0.02
TRANSMITS = 0.1  # below this, a wrong load match would move the result by less than SAME_SWEEP
SAME_DEVICE = 0.02  # two channels with the same hardware differ by less, apart from noise
NOISE_MARGIN = 4  # times the RMS difference between two sweeps of one channel
NOISE_POINTS = 9  # the neighbours over which that is taken


class UnprovenError(InstrumentError):
    """What is connected cannot settle a question that the push depends on."""


@frozen(eq=False)
class Proof:
    """What the private channel has shown.

    Attributes
    ----------
    flow : DataFlow
        The data that the analyser applies the terms to.
    corrected : ndarray, shape (points, ports, ports)
        The test sweep, as the analyser corrected it.
    findings : list of Finding
        "push-verified", and after it "push-unproved" if nothing transmitted.
    checksum : str
        That of the terms as they were sent.
    """

    flow: DataFlow
    corrected: Complex
    findings: list[Finding]
    checksum: str


def terms_of(model: ErrorModel, transmission: bool) -> dict[TermKey, Complex]:
    """Return the terms of `model` as analysers take them, with those between ports if there is `transmission`."""
    twelve = model.twelve_terms()
    terms: dict[TermKey, Complex] = {}
    for index, port in enumerate(model.ports):
        terms["directivity", port, port] = twelve.directivity[:, index]
        terms["source_match", port, port] = twelve.source_match[:, index]
        terms["reflection_tracking", port, port] = twelve.reflection_tracking[:, index]
    if transmission:
        for (column, source), (row, receiver) in permutations(enumerate(model.ports), 2):
            terms["load_match", receiver, source] = twelve.load_match[:, row, column]
            terms["transmission_tracking", receiver, source] = twelve.transmission_tracking[:, row, column]
            if model.isolation.any():
                terms["isolation", receiver, source] = model.isolation[:, row, column]
    if not all(np.isfinite(values).all() for values in terms.values()):
        raise InputError("Some error terms are not finite, so they cannot be pushed. Calibrate again.")
    return terms


def try_terms(
    store: TermChannel,
    transmission: bool,
    model_for: Callable[[DataFlow], ErrorModel],
    *,
    check_switch_terms: bool = True,
    takes_isolation: bool = False,
) -> Proof:
    """Load terms into the private channel, read them back, and have one sweep corrected both there and here.

    `model_for` gives the model for the data that the analyser turns out to apply terms to. A check that fails raises an
    InstrumentError, which is an UnprovenError if that is because nothing transmits.
    """
    flow = _data_flow(store, transmission)
    model = model_for(flow)
    if not takes_isolation:
        model = model.without_leakage()
    if flow.removes_switch_terms:
        model = replace(model, switch_terms=None, tracking_excess=None)
    elif transmission and model.switch_terms is None:
        raise InputError(
            "This calibration has no switch terms, and the analyser's terms must include them. Solve it with them."
        )
    terms = terms_of(model, transmission)
    _upload(store, terms)

    taken, theirs = store.acquire_corrected()
    raw = (taken.taps[flow.tap] if flow.tap else taken.waves).ratios()
    miss = _require_same_correction(model, raw, theirs, transmission)
    if transmission and check_switch_terms:
        _require_fitting_switch_terms(model, raw, theirs)

    message = (
        f"All {len(terms)} terms read back right, and the analyser corrects a test sweep as we do, within {miss:.1g}."
    )
    pairs = _transmitting_pairs(theirs, model.ports)
    if transmission and pairs and len(model.ports) > 2:
        message += f" Transmission was tried on ports {listed(pairs)}; every pair's terms are sent in the same way."
    findings = [Finding("info", "push-verified", message)]
    if transmission and not pairs:
        findings.append(_unproved())
    return Proof(flow, theirs, findings, checksum_of(terms))


def _data_flow(store: TermChannel, transmission: bool) -> DataFlow:
    placeholder = store.acquire_placeholder(transmission)
    if placeholder is None:
        return DataFlow()
    flow = find_data_flow(*placeholder, transmission)
    if flow.removes_switch_terms is None:
        raise UnprovenError(
            "Nothing that is connected transmits, so a test sweep cannot show how this analyser treats "
            "switch terms. Nothing was kept. Connect a thru and push again."
        )
    return flow


def _upload(store: TermChannel, terms: Mapping[TermKey, Complex]) -> None:
    store.write_terms(terms)
    for key, sent in terms.items():
        if not np.allclose(store.read_term(key), sent, rtol=STORED_PRECISION, atol=1e-12):
            name, receiver, source = key
            raise InstrumentError(
                f"The analyser did not store {name} ({receiver},{source}) as sent. Nothing was kept. "
                "Run 'nvna-cal doctor'."
            )


def _require_same_correction(model: ErrorModel, raw: Waves, theirs: Complex, transmission: bool) -> float:
    """Correct `raw` as the analyser should have, and return the largest distance of `theirs` from that."""
    if not transmission:
        ours = _corrected_reflections(model, raw)
        theirs = diagonal(theirs)
    elif model.switch_terms is None:
        ours = correct(model.matrices, raw.a, raw.b)
    else:
        ours = model.correct_raw(raw.b)
    miss = float(distance(theirs, ours).max())
    if miss > SAME_SWEEP:
        raise InstrumentError(
            f"The analyser's correction of a test sweep differs from ours by {miss:.2g}, although the terms read back "
            "right. Nothing was kept. Run 'nvna-cal doctor', and use 'measure' in the meantime."
        )
    return miss


def _corrected_reflections(model: ErrorModel, raw: Waves) -> Complex:
    """Correct each port by itself. The result is shaped (points, ports)."""
    reflections = []
    for index in range(raw.port_count):
        waves = raw.select([index])
        reflections.append(correct(model.matrices[:, [index]], waves.a, waves.b)[:, 0, 0])
    return np.stack(reflections, axis=1)


def _require_fitting_switch_terms(model: ErrorModel, raw: Waves, theirs: Complex) -> None:
    from_waves = correct(model.matrices, raw.a, raw.b - model.isolation)
    miss = float(np.median(np.abs(theirs - from_waves).max(axis=(1, 2))))
    if miss > SAME_SWITCH_TERMS:
        raise InstrumentError(
            f"The calibration's switch terms do not fit this analyser: they move a test sweep by {miss:.2g}. "
            "Nothing was kept. Check that they are not swapped or, with twelve terms, that the thru was as defined. "
            "Or calibrate again."
        )


def _transmitting_pairs(s: Complex, ports: Sequence[int]) -> list[str]:
    """Name the pairs of `ports` between which `s` transmits both ways, as in "1-2"."""
    size = np.median(np.abs(s), axis=0)
    return [
        f"{first}-{second}"
        for (i, first), (j, second) in combinations(enumerate(ports), 2)
        if min(size[i, j], size[j, i]) >= TRANSMITS
    ]


def _unproved() -> Finding:
    return Finding(
        "warning",
        "push-unproved",
        "What is connected does not transmit both ways, so the test sweep cannot prove the transmission terms. "
        "To prove them, connect a thru between two of the ports and push again.",
    )


def misfits(theirs: Sweep, ours: Sweep) -> list[str]:
    """Word each way in which a channel set to `theirs` does not fit `ours`. Bandwidth and power may differ."""
    # A sweep that stated its power took no loss from the channel, so such an offset is only another power.
    offsets = {port: db for port, db in theirs.power_offset.items() if db >= 0 or ours.power_offset.get(port)}
    hardware = {name: value for name, value in theirs.hardware.items() if not is_level_setting(name)}
    alike = replace(theirs, ifbw=ours.ifbw, power=ours.power, port_power=ours.port_power)
    alike = replace(alike, power_offset=offsets, hardware=hardware)
    if grid.same_grid(alike.frequency(), ours.frequency()):
        alike = replace(alike, spacing=ours.spacing, segments=ours.segments)
    return alike.differences(ours)


def require_fit(number: int, theirs: Sweep, ours: Sweep) -> None:
    """Raise an InputError if channel `number`, which is set to `theirs`, has `misfits` with the sweep `ours`."""
    differences = misfits(theirs, ours)
    if differences:
        raise InputError(
            f"Channel {number} has other {listed(differences)} than the calibration. "
            "Set the channel to match, or store the calibration without switching it on."
        )


def compare_sweeps(
    trial: ChannelTrial,
    number: int,
    frequency: Real,
    ports: Sequence[int],
    private: Complex,
    sweep_private: Callable[[], Complex],
) -> str:
    """Hold a sweep of the user's channel `number` against the `private` one's, and say how well they agree.

    That is shaped (points, ports, ports). `sweep_private` takes another, if noise has to be told from a real
    difference. One that noise does not explain raises an InstrumentError.
    """
    shown = trial.sweep()
    rows = [ports.index(receiver) for receiver, _ in shown]
    columns = [ports.index(source) for _, source in shown]
    theirs = np.stack(list(shown.values()), axis=1)
    ours = private[:, rows, columns]
    miss = distance(theirs, ours)
    names = listed(f"S{receiver}{source}" for receiver, source in shown)
    agreement = f"A corrected sweep of that channel agrees with the test sweep in {names}"
    if miss.max() <= SAME_DEVICE:
        return f"{agreement}, within {miss.max():.1g}."

    theirs_again = np.stack(list(trial.sweep().values()), axis=1)
    ours_again = sweep_private()[:, rows, columns]
    noise = _local_rms(np.hypot(distance(theirs_again, theirs), distance(ours_again, ours)))
    miss = distance((theirs + theirs_again) / 2, (ours + ours_again) / 2)
    differs = (miss - NOISE_MARGIN * noise).max(axis=1) > SAME_DEVICE
    if differs.any():
        raise InstrumentError(
            f"Channel {number} shows {names} up to {miss[differs].max():.2g} away from the test sweep, at "
            f"{grid.describe_ranges(frequency, differs)}. So it has a setting that the calibration does not describe, "
            "or the device has changed. Nothing was kept. Connect a thru and push again, or use a new channel."
        )
    return f"{agreement}, as far as noise of up to {noise.max():.1g} can show."


def _local_rms(values: Real) -> Real:
    """The RMS over each point and its neighbours, of `values` shaped (points, traces)."""
    half = NOISE_POINTS // 2
    padded = np.pad(values**2, ((half, half), (0, 0)), mode="symmetric")
    rms: Real = np.sqrt(np.lib.stride_tricks.sliding_window_view(padded, NOISE_POINTS, axis=0).mean(axis=-1))
    return rms
