"""A device's raw measurement, lined up with the ports of a calibration."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...arguments import is_whole
from ...core.arrays import Complex, Real, in_blocks, zeros
from ...core.model import ErrorModel, correct, correct_waves
from ...core.waves import Waves, incident_ratios
from ...errors import InputError
from ...files.measurements.measured import Measured, Raw, is_filler
from ...findings import Finding
from ...frozen import frozen
from ...run.imported import CalibrationOrigin
from ...units import ports_named
from . import inputs, result_checks as checks
from .delta_match import findings_of_lender, is_delta_match
from .inputs import WHAT, SwitchTerms, as_complete_waves, needs_switch_terms, require_switch_terms

Ports = int | Sequence[int] | None


@frozen(eq=False)
class Device:
    """A raw measurement, ready to be corrected.

    Attributes
    ----------
    frequency : real, shape (points,)
        In Hz.
    ports : tuple of int
        The analyser's ports that the result is for, in its order.
    measured : tuple of int
        Those, and then the other calibrated ports that were measured: the rows of the arrays. All are corrected
        before any is dropped, because a dropped port would stay on the device as a mismatched load.
    drives : tuple of int
        The ports that drove: the columns of the arrays.
    a : complex, shape (points, measured, drives), or None
        The incident waves over the driving one. None for raw S-parameters, which take the calibration's switch terms.
    b : complex, shape (points, measured, drives)
        The outgoing waves over the driving one, less any leakage.
    repeats : tuple of Waves
        The sweeps that were averaged, as such ratios; empty for a single one.
    name : str or None
        The name of the raw Network, which the result keeps.
    findings : tuple of Finding
        What speaks against correcting these ports of it.
    """

    frequency: Real
    ports: tuple[int, ...]
    measured: tuple[int, ...]
    drives: tuple[int, ...]
    a: Complex | None
    b: Complex
    repeats: tuple[Waves, ...]
    name: str | None
    findings: tuple[Finding, ...]

    def corrected_by(self, model: ErrorModel) -> Complex:
        """Return the S-parameters of all `measured` ports by `model`, shaped (points, measured, measured)."""
        model = model.without_leakage().select(self.measured).resample(self.frequency)
        if self.a is None:
            return model.correct_raw(self.b)
        if self.drives == self.measured:
            return in_blocks(correct, model.matrices, self.a, self.b)
        # What the idle ports send back into the device stays in the result, and their columns stay zero.
        a, b = correct_waves(model.matrices, self.a, self.b)
        driven = [self.measured.index(port) for port in self.drives]
        s = zeros(len(self.frequency), len(self.measured), len(self.measured))
        s[:, :, driven] = b @ np.linalg.inv(a[:, driven])
        return s

    def as_measured(self) -> Measured:
        """Return the raw ratios of the `ports`, with zeros for a port that did not drive."""
        s = zeros(len(self.frequency), len(self.measured), len(self.measured))
        s[:, :, [self.measured.index(port) for port in self.drives]] = self.b
        return Measured(self.frequency, self.selected(s))

    def selected(self, s: Complex) -> Complex:
        """Return the part of the S-parameters `s` of all `measured` ports that the result is for."""
        count = len(self.ports)
        return s[:, :count, :count]


def choose_ports(origin: CalibrationOrigin, size: int, port: Ports) -> tuple[int, ...]:
    """Return the ports that a result is for: the user's `port`, or else all, for a measurement of `size` ports."""
    wanted = origin.ports if port is None else _port_numbers(port)
    if not set(wanted) <= set(origin.ports) or len(set(wanted)) < len(wanted):
        raise InputError(f"This calibration covers {ports_named(origin.ports)}, not {ports_named(wanted)}.")
    if port is None and size < len(wanted):
        raise InputError(
            f"This is a {size}-port measurement, and the calibration has {ports_named(origin.ports)}. "
            "Say which it was measured on, with --port (port= in Python)."
        )
    if len(wanted) > 1 and not origin.has_transmission:
        raise InputError("A SOL calibration knows nothing of transmission. Choose one port, with --port (port=).")
    return wanted


def _port_numbers(port: object) -> tuple[int, ...]:
    numbers = list(port) if isinstance(port, list | tuple | range | np.ndarray) else [port]
    if not numbers or not all(map(is_whole, numbers)):
        raise InputError(f"A port is a whole number, such as 1, not {port!r}.")
    return tuple(np.array(numbers, dtype=int).tolist())


def ports_for(origin: CalibrationOrigin, sweep: Raw, port: Ports) -> tuple[int, ...]:
    """As `choose_ports` for one `sweep`, except that waves which know their ports need no `port`."""
    measured = Measured.of(sweep)
    if port is None and measured.waves and measured.origin.ports:
        calibrated = [number for number in measured.origin.ports if number in origin.ports]
        port = calibrated or measured.origin.ports
    return choose_ports(origin, measured.port_count, port)


def line_up(
    origin: CalibrationOrigin,
    model: ErrorModel,
    sweeps: Sequence[Measured],
    ports: tuple[int, ...],
    switch_terms: SwitchTerms,
) -> Device:
    """Pick the `ports` of the `sweeps` that a delivery has admitted, and average them."""
    first = sweeps[0]
    frequency = first.frequency
    present = tuple(inputs.ports_in(first, ports, origin.ports, WHAT))
    sweeps = [inputs.without_leakage(sweep, present, model) for sweep in sweeps]
    measured = _ports_to_correct(origin, first, present, ports, switch_terms)
    drives = _drives(first, measured, ports)
    switch = inputs.switch_terms_by_port(switch_terms, _in_given_order(measured, present, ports), frequency)
    has_switch_terms = not needs_switch_terms(first, origin)
    if has_switch_terms and switch:
        raise InputError("Waves hold their own switch terms. Leave the separate ones out.")
    if first.waves and not has_switch_terms and switch_terms is None and len(measured) > 1:
        require_switch_terms(model)
        if drives != measured:
            sweeps = [Measured.of(as_complete_waves(sweep.waves, present, model)) for sweep in sweeps if sweep.waves]
            has_switch_terms = True
    findings = [
        *checks.ports_left_out(first, present, measured, model),
        *checks.idle_ports(measured, drives, model),
        *checks.swapped_switch_terms(switch, frequency, model),
    ]
    if is_delta_match(switch_terms):
        findings += findings_of_lender(switch_terms, measured, frequency)

    if not first.waves and len(sweeps) == 1 and present == measured:
        # The usual case, kept free of copies.
        b, repeats = sweeps[0].b, []
        a = incident_ratios(b, [switch[port] for port in measured] if switch else None)
    else:
        repeats = [_as_ratios(sweep, present, measured, drives, switch) for sweep in sweeps]
        a = np.mean([sweep.a for sweep in repeats], axis=0)
        b = np.mean([sweep.b for sweep in repeats], axis=0)
    if drives == measured:
        _refuse_filler(b)
        findings += checks.unmeasured_reflections(b, measured, model)
    return Device(
        frequency=frequency,
        ports=ports,
        measured=measured,
        drives=drives,
        a=a if has_switch_terms or switch_terms is not None else None,
        b=b,
        repeats=tuple(repeats) if len(repeats) > 1 else (),
        name=first.name,
        findings=tuple(findings),
    )


def _ports_to_correct(
    origin: CalibrationOrigin,
    sweep: Measured,
    present: tuple[int, ...],
    wanted: tuple[int, ...],
    switch_terms: SwitchTerms,
) -> tuple[int, ...]:
    """The wanted ports, and then every other port of the sweep that can be corrected along with them."""
    others = [port for port in present if port in origin.ports and port not in wanted]
    if not origin.has_transmission:
        return wanted
    if isinstance(switch_terms, Mapping):
        others = [port for port in others if port in switch_terms]
    elif isinstance(switch_terms, list | tuple) and len(wanted) == 2:
        others = []
    return (*wanted, *(port for port in others if _was_measured(sweep, present.index(port))))


def _was_measured(sweep: Measured, position: int) -> bool:
    if not sweep.waves:
        return not is_filler(sweep.b[:, :, position].ravel())
    if not sweep.waves.is_square:
        return bool(sweep.origin.drives)
    return bool(sweep.waves.a[:, position, position].all())


def _in_given_order(measured: tuple[int, ...], present: tuple[int, ...], wanted: tuple[int, ...]) -> list[int]:
    """The order of ports that the user's "forward" and "reverse" refer to."""
    if measured == wanted:
        return list(wanted)
    return [port for port in present if port in measured]


def _drives(sweep: Measured, measured: tuple[int, ...], wanted: tuple[int, ...]) -> tuple[int, ...]:
    if not sweep.origin.drives:
        return measured
    if not set(wanted) & set(sweep.origin.drives):
        raise InputError(
            f"Only {ports_named(sweep.origin.drives)} drove in this measurement, so it has no S-parameter of "
            f"{ports_named(wanted)} alone. Include a driving port."
        )
    return tuple(port for port in measured if port in sweep.origin.drives)


def _as_ratios(
    sweep: Measured,
    present: tuple[int, ...],
    measured: tuple[int, ...],
    drives: tuple[int, ...],
    switch: dict[int, Complex],
) -> Waves:
    """The rows and columns of one sweep that are corrected, each column over its driving wave."""
    waves = inputs.as_waves(sweep, present, switch)
    if (waves.origin.ports or present) != present or (
        waves.origin.drives and not set(drives) <= set(waves.origin.drives)
    ):
        raise InputError(f"{WHAT} has repeats that differ in their ports. Give repeats of one measurement.")
    rows = [present.index(port) for port in measured]
    if waves.origin.drives:
        columns = [waves.origin.drives.index(port) for port in drives]
    elif len(rows) == 1 and not waves.is_square:
        columns = [0]
    else:
        return waves.select(rows).ratios()
    a, b = waves.a[:, rows][:, :, columns], waves.b[:, rows][:, :, columns]
    driving = a[:, [measured.index(port) for port in drives], range(len(drives))][:, None, :]
    if not driving.all():
        raise InputError(f"A driving wave is zero. Check that the source was on at {ports_named(drives)}.")
    return Waves(waves.frequency, a / driving, b / driving)


def _refuse_filler(b: Complex) -> None:
    if b.shape[1] == 2 and is_filler(b[:, 0, 1]) and is_filler(b[:, 1, 1]) and not is_filler(b[:, 1, 0]):
        raise InputError(
            "S12 and S22 are zero throughout, so port 2 never drove, and a two-port correction needs all four. "
            "Measure both directions, or correct the input reflection alone with --port 1."
        )
