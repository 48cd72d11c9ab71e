"""What speaks against correcting a measurement with a calibration. Each check only yields; a `Delivery` warns."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from ...core import grid
from ...core.arrays import Complex, Real, evenly, quantile
from ...core.leakage import NEGLIGIBLE
from ...core.model import ErrorModel, correct_waves
from ...core.waves import FILLER, Origin, Waves
from ...files.measurements.headers import OUR_CORRECTION, stated_origin
from ...files.measurements.measured import Measured, is_filler
from ...findings import Finding
from ...kits.table import Table
from ...run.hardware import differences, hardware_of
from ...run.history import Verification, same_instrument
from ...run.imported import CalibrationOrigin
from ...units import listed, ports_named

_JUDGED_POINTS = 200  # enough to tell whether repeats scatter, however long the sweep is
MOST_SCATTER = 0.03  # well above noise and a loose connector
# S21·S12 to a port that is not corrected. With that port's match of about 0.2, this moves a reflection by 0.002.
MOST_ROUND_TRIP = 0.01
MOST_TWELVE_TERM_DIFFERENCE = 0.01  # a third of the default tolerance of a verification
SWITCH_TERM_DRIFT = 0.01  # terms that are this alike can be swapped at little cost
NEAR_THE_FLOOR = 10.0  # within 20 dB of it, a transmission is off by 10% or more
FULL_REFLECTION = 0.7


def bench_of(origin: CalibrationOrigin) -> Origin:
    """Return the analyser and the hardware that error terms belong to, in the form in which waves state theirs."""
    record = origin.record
    hardware = hardware_of(origin.sweep) if origin.sweep else record.files_hardware
    return Origin(instrument=record.instrument or record.files_instrument, hardware=hardware)


def common_bench(sweeps: Sequence[Origin]) -> Origin:
    """Return the analyser, and the value of each setting, that most of the `sweeps` of the standards state."""

    def commonest(values: Iterable[str]) -> str:
        counts = Counter(filter(None, values))
        return max(counts, key=counts.__getitem__, default="")

    names = dict.fromkeys(name for sweep in sweeps for name in sweep.hardware)
    hardware = {name: commonest(sweep.hardware.get(name, "") for sweep in sweeps) for name in names}
    return Origin(instrument=commonest(sweep.instrument for sweep in sweeps), hardware=hardware)


def other_bench(own: Origin, of_terms: Origin, ports: Sequence[int], what: str = "This") -> Iterator[Finding]:
    """Hold a sweep's `own` analyser, and the hardware of its `ports`, against those of the error terms."""
    if own.instrument and of_terms.instrument and not same_instrument(own.instrument, of_terms.instrument):
        message = (
            f"{what} was measured on {own.instrument}, but the calibration is of {of_terms.instrument}. Unless that "
            "is the same hardware, the result is wrong."
        )
        yield Finding("warning", "other-analyser", message)
    if changed := differences(own.hardware, of_terms.hardware, ports):
        message = (
            f"{what} was measured with other attenuators or another signal path than the calibration: "
            f"{listed(changed)}. The error terms depend on that, so the result is wrong. Use the same settings."
        )
        yield Finding("warning", "other-hardware", message)


def unchecked_bench(own: Origin, of_terms: Origin) -> Iterator[Finding]:
    """Say what `other_bench` cannot compare."""
    compared = {
        "analyser": own.instrument and of_terms.instrument,
        "settings": own.hardware.keys() & of_terms.hardware.keys(),
    }
    if unknown := [name for name, both_state_it in compared.items() if not both_state_it]:
        message = f"The measurement and the calibration do not both state their {listed(unknown)}, so nothing shows"
        yield Finding("info", "bench-unchecked", f"{message} that they belong together.")


def other_correction(sweep: Measured, of_standards: str) -> Iterator[Finding]:
    """Hold the correction that a `sweep` states against the one that all standards stated."""
    words = sweep.correction
    if words and (not of_standards or (words == OUR_CORRECTION and of_standards != OUR_CORRECTION)):
        message = (
            f"This measurement is already corrected ({words}), but the standards were not. Correcting it again is "
            "right only for a second-tier calibration; otherwise give the raw data."
        )
        yield Finding("warning", "already-corrected", message)
    elif of_standards and not words:
        message = (
            f"The standards were saved with a correction on ({of_standards}), but this measurement does not say so. "
            "Save the device with the same correction on, or the standards without it."
        )
        yield Finding("warning", "correction-differs", message)


def common_correction(standards: Mapping[str, Sequence[Measured]]) -> tuple[str, list[Finding]]:
    """Return the correction that the sweeps of all `standards` state, and a finding if only some state one."""
    corrected = {name: sweep.correction for name, sweeps in standards.items() for sweep in sweeps if sweep.correction}
    raw = [name for name, sweeps in standards.items() if not all(sweep.correction for sweep in sweeps)]
    name, words = next(iter(corrected.items()), ("", ""))
    if not (words and raw):
        return words, []
    message = (
        f"The files differ in their stated correction: {name} was saved with the analyser's correction on "
        f"({words}), but {raw[0]} does not say so. Save every standard with correction off."
    )
    return "", [Finding("warning", "correction-differs", message)]


def other_ports(sweep: Measured, taken_as: Sequence[int], calibrated: Sequence[int], what: str) -> Iterator[Finding]:
    """Find S-parameters that name some `calibrated` ports, and are taken for others. Waves keep their own ports."""
    stated = () if sweep.waves else sweep.origin.ports
    if stated and set(stated) <= set(calibrated) and not set(taken_as) <= set(stated):
        message = (
            f"{what} was taken for {ports_named(taken_as)}, but its header names {ports_named(stated)}. Check the "
            "file and the port."
        )
        yield Finding("warning", "other-ports", message)


def other_noted_ports(sweep: Measured, taken_as: Sequence[int], *, is_order_given: bool) -> Iterator[Finding]:
    """Find S-parameters on which `raw_network` noted other ports. Flipping keeps the note, so a given order wins."""
    noted = () if sweep.waves else stated_origin(sweep.comments).ports
    is_same = set(noted) == set(taken_as) if is_order_given else noted == tuple(taken_as)
    if len(noted) == sweep.port_count and not is_same:
        message = (
            f"The measurement was taken for {ports_named(taken_as)}, but its header names {ports_named(noted)}, in "
            "that order. State its ports with --port (port= in Python)."
        )
        yield Finding("warning", "other-ports", message)


def other_impedance(sweep: Measured, z0: float, what: str) -> Iterator[Finding]:
    """Find a `sweep` that is marked with another impedance than the kit's `z0` in Ω. Only 50 Ω may be a default."""
    stated = np.asarray(sweep.z0).flat[0].real
    if stated not in (50, z0):
        message = (
            f"{what} is marked {stated:g} Ω, but the kit and the result are {z0:g} Ω. Check that this is the right kit."
        )
        yield Finding("warning", "other-impedance", message)


def interpolation(model: ErrorModel, frequency: Real) -> Iterator[Finding]:
    """Find where the terms must be interpolated to each `frequency` in Hz, and where they turn too fast for that."""
    if grid.same_grid(model.frequency, frequency):
        return
    grid.require_inside(model.frequency, frequency, "The calibration")
    _, shared = grid.locate(model.frequency, frequency)
    if shared.all():
        return
    message = f"The error terms were interpolated at {(~shared).sum()} of {len(frequency)} frequencies."
    coarse = model.too_coarse_for(frequency)
    if coarse.any():
        message += (
            f" They turn too fast for that, so the result is unreliable at {coarse.sum()} of them "
            f"({grid.describe_ranges(frequency, coarse, 2)}). Calibrate with the device's own sweep."
        )
    yield Finding("warning", "interpolated", message)


def power_interpolation(origin: CalibrationOrigin, frequency: Real) -> Iterator[Finding]:
    """Find each `frequency`, in Hz, that lies between those of the power sensor."""
    if origin.power and (count := (~grid.locate(origin.power.waves.frequency, frequency)[1]).sum()):
        message = f"The power calibration was interpolated at {count} of {len(frequency)} frequencies."
        yield Finding("warning", "power-interpolated", message)


def ports_left_out(
    sweep: Measured, present: tuple[int, ...], corrected: tuple[int, ...], model: ErrorModel
) -> Iterator[Finding]:
    """Find a device that transmits to a port which is `present` in the `sweep`, but cannot be `corrected`."""
    left_out = [port for port in present if port not in corrected]
    if not left_out:
        return
    # The ports that are left out are taken to lose about as much as the others.
    typical = np.abs(model.select(corrected).e_terms().tracking).mean(axis=1)
    tracking = np.interp(sweep.frequency, model.frequency, typical)
    coupled = []
    for other in left_out:
        round_trips = [_round_trip(sweep, present.index(port), present.index(other)) for port in corrected]
        if (np.max(round_trips, axis=0) > MOST_ROUND_TRIP * tracking**2).any():
            coupled.append(other)
    if coupled:
        message = (
            f"The device transmits to {ports_named(coupled)}, which cannot be corrected here. So the result is that of "
            "the device with the analyser's raw port as its load, and not its S-parameters. For those, calibrate every "
            "port that it is connected to, with a thru, and drive each."
        )
        yield Finding("warning", "port-left-out", message)


def _round_trip(sweep: Measured, driven: int, other: int) -> Real:
    """The raw |S21·S12| between two positions. Where the way back was not measured, it is taken to be the same."""
    waves, b = sweep.waves, sweep.b
    if not waves:
        there, back = np.abs(b[:, other, driven]), np.abs(b[:, driven, other])
    elif waves.is_square:
        there = _size_over(b[:, other, driven], waves.a[:, driven, driven])
        back = _size_over(b[:, driven, other], waves.a[:, other, other])
    else:
        there = back = _size_over(b[:, other, 0], waves.a[:, driven, 0])
    round_trip: Real = there * (back if back.max() > FILLER else there)
    return round_trip


def _size_over(wave: Complex, driving: Complex) -> Real:
    return np.divide(np.abs(wave), np.abs(driving), out=np.zeros(len(wave)), where=driving != 0)


def idle_ports(measured: tuple[int, ...], drives: tuple[int, ...], model: ErrorModel) -> Iterator[Finding]:
    """Say what stays uncorrected if only some of the `measured` ports are among the `drives`."""
    idle = [port for port in measured if port not in drives]
    if not idle:
        return
    load_match = np.abs(model.select([drives[0], *idle]).twelve_terms().load_match[:, 1:, 0]).max()
    into, out = measured.index(drives[0]) + 1, measured.index(idle[0]) + 1  # as the result numbers them
    message = (
        f"Only {ports_named(drives)} drove, so the S-parameters driven from {ports_named(idle)} were not measured and "
        f"are given as 0. The analyser's load match there (GL, up to {load_match:.2f}) is not corrected: "
        f"S{out}{into} is off by the factor 1/(1 - S{out}{out}*GL), and S{into}{into} by about "
        f"S{out}{into}*S{into}{out}*GL."
    )
    yield Finding("warning", "port-idle", message)


def unmeasured_reflections(b: Complex, measured: tuple[int, ...], model: ErrorModel) -> Iterator[Finding]:
    """Find a raw reflection in `b` that is zero throughout. Even a perfect match would read as the directivity."""
    for index, port in enumerate(measured):
        if is_filler(b[:, index, index]) and not is_filler(model.select([port]).e_terms().directivity[:, 0]):
            message = (
                f"The raw reflection of port {port} is zero throughout, so it was not measured. Its corrected value "
                "means nothing, and the other S-parameters are spoilt too. Measure all of them."
            )
            yield Finding("warning", "reflection-unmeasured", message)


def swapped_switch_terms(given: Mapping[int, Complex], frequency: Real, model: ErrorModel) -> Iterator[Finding]:
    """Find two switch terms, `given` in the order that "forward" refers to, that fit far better the other way round."""
    if len(given) != 2 or not set(given) <= set(model.ports):
        return
    own = model.select(list(given)).resample(frequency).switch_terms
    if own is None:
        return
    terms = np.column_stack(list(given.values()))
    as_given, swapped = np.abs(terms - own).mean(), np.abs(terms[:, ::-1] - own).mean()
    if as_given > 3 * swapped + SWITCH_TERM_DRIFT:
        message = (
            "The given switch terms look swapped, beside the calibration's own. Here the forward term is the one that "
            f"is measured while port {next(iter(given))} drives. Swap them, or leave them out to use the calibration's."
        )
        yield Finding("warning", "given-switch-terms-swapped", message)


def twelve_terms(s: Complex, a: Complex | None, b: Complex, model: ErrorModel, frequency: Real) -> Iterator[Finding]:
    """Find waves whose own switch terms give another `s` than the load match of a 12-term `model` would.

    `a` and `b` are the waves over the driving one, and `a` is None for raw S-parameters.
    """
    if a is None or model.tracking_excess is None or not 1 < b.shape[1] == b.shape[2]:
        return
    if not a[:, 1, 0].any():  # the switch terms were already removed, so `b` holds no raw ratios
        return
    difference = np.abs(s - model.without_leakage().resample(frequency).correct_raw(b))
    # A wrong thru shows across the band, and noise at single points. An amplifier's gain magnifies both.
    typical = quantile((difference / np.maximum(np.abs(s), 1)).max(axis=(1, 2)), 0.75)
    if typical > MOST_TWELVE_TERM_DIFFERENCE:
        message = (
            "This result uses the measurement's own switch terms. The calibration's twelve terms alone would give one "
            f"that differs by up to {difference.max():.2g}, so its thru was not as defined, or the analyser has "
            "changed. Verify it."
        )
        yield Finding("warning", "twelve-terms-differ", message)


def scatter(repeats: tuple[Waves, ...], model: ErrorModel) -> Iterator[Finding]:
    """Find raw `repeats`, as ratios of the ports of `model`, that differ by more than noise explains."""
    if not repeats:
        return
    frequency = repeats[0].frequency
    points = evenly(len(frequency), _JUDGED_POINTS)
    matrices = model.resample(frequency[points]).matrices
    corrected = [correct_waves(matrices, sweep.a[points], sweep.b[points]) for sweep in repeats]
    # Each column is divided by its own strongest incident wave, which serves for any set of driving ports.
    strongest = np.abs(corrected[0][0]).argmax(axis=1, keepdims=True)
    each = np.array([b / np.take_along_axis(a, strongest, axis=1) for a, b in corrected])
    relative = each.std(axis=0, ddof=1) / np.maximum(np.abs(each[0]), 1)
    typical = quantile(relative.max(axis=(1, 2)), 0.75)
    if typical > MOST_SCATTER:
        message = (
            f"The averaged sweeps differ by {typical:.2g}. Check that they are of one device, and that it was tight."
        )
        yield Finding("warning", "repeats-differ", message)


def near_the_floor(s: Complex, frequency: Real, model: ErrorModel, drives: Sequence[int]) -> Iterator[Finding]:
    """Find transmissions in the corrected `s`, of the ports of `model`, that its leakage floor spoils."""
    if model.leakage is None or len(model.ports) < 2:
        return
    model = model.resample(frequency)
    assert model.leakage is not None
    e = model.e_terms()
    floor = model.leakage.floor / np.abs(e.from_device[:, :, None] * e.towards_device[:, None, :])
    is_near = (floor > NEGLIGIBLE) & (np.abs(s) < NEAR_THE_FLOOR * floor) & np.isin(model.ports, drives)
    if not is_near.any():
        return
    names = [f"S{row + 1}{column + 1}" for column, row in np.argwhere(is_near.any(axis=0).T)]
    points = np.asarray(is_near.any(axis=(1, 2)))
    message = (
        f"The result lies within 20 dB of the leakage floor (up to {20 * np.log10(floor[is_near].max()):.0f} dB) in "
        f"{listed(names)} at {grid.describe_ranges(frequency, points)}, so it may be off by 10% or more there. Shield "
        "the ports and calibrate again, or do not rely on those values."
    )
    yield Finding(
        "info" if _is_reflects(s, floor) else "warning",
        "near-leakage",
        message,
        ranges=grid.ranges_of(frequency, points),
    )


def _is_reflects(s: Complex, floor: Real) -> bool:
    """A full reflection on each port that passes nothing anywhere is measured for its reflections."""
    size = np.abs(s)
    passes = size * (1 - np.eye(s.shape[1])) > NEAR_THE_FLOOR * floor.max()
    return not passes.any() and bool((np.median(size.diagonal(axis1=1, axis2=2), axis=0) > FULL_REFLECTION).all())


def looks_corrected(raw: Measured, certificate: Table, failed: Verification) -> Iterator[Finding]:
    """Find a device that `failed` its verification, although its `raw` ratios are the certified values as they are."""
    points, _ = grid.locate(raw.frequency, failed.frequency)
    distance = np.abs(raw.b[points] - certificate.at(failed.frequency, "The reference")).max(axis=(1, 2))
    if quantile(distance, 0.9) <= failed.limit.max():
        message = (
            "This measurement agrees with the reference before it is corrected, so it is probably corrected already. "
            "Then the failure says nothing of the calibration: verify it again with the raw data."
        )
        yield Finding("warning", "already-corrected", message)
