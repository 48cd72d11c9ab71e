"""A calibration's history: who made it, when and with what, and its verifications, checks and pushes since."""

import hashlib
from collections.abc import Sequence
from dataclasses import field, replace
from datetime import UTC, date, datetime
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Complex, Real, evenly
from ..core.grid import same_grid
from ..core.waves import Hardware
from ..drawable import Drawable
from ..findings import Finding, errors, faults
from ..frozen import frozen
from ..units import hertz, listed, ports_named

DEFAULT_TOLERANCE = 0.03  # about -30 dB, the residual match that an economy kit leaves
# The same 3%, rounded, as a share of a transmission.
DEFAULT_DB = 0.3
DEFAULT_DEGREES = 2.0
_WORTH_A_STRONG_REFLECTION = 0.05  # an unseen error of a full reflection, from which a result counts as wrong
_ROUNDING = 1 + 1e-6
_SAMPLED_POINTS = 16


@frozen
class LabItem:
    """One piece of equipment. Text that is not known is empty.

    Attributes
    ----------
    name : str
        What it is used as, such as "analyser" or "cable on port 1".
    model, serial : str
    certificate : str
        The number of its calibration certificate.
    due : datetime.date or None
        The day on which its next calibration is due.
    """

    name: str
    model: str = ""
    serial: str = ""
    certificate: str = ""
    due: date | None = None


@frozen
class LabDetails:
    """The circumstances of a calibration or a verification. Text that is not known is empty.

    Attributes
    ----------
    operator, laboratory, approver, report_number, notes : str
    temperature : float or None
        Of the room, in °C.
    humidity : float or None
        Relative, in percent.
    equipment : tuple of LabItem
    """

    operator: str = ""
    laboratory: str = ""
    approver: str = ""
    report_number: str = ""
    temperature: float | None = None
    humidity: float | None = None
    notes: str = ""
    equipment: tuple[LabItem, ...] = ()

    def updated(self, newer: "LabDetails") -> "LabDetails":
        """Return these details with all that `newer` states in their place. Equipment is replaced by its name."""
        stated = {name: value for name, value in vars(newer).items() if value not in ("", None)}
        renewed = {item.name for item in newer.equipment}
        kept = [item for item in self.equipment if item.name not in renewed]
        stated["equipment"] = (*kept, *newer.equipment)
        return replace(self, **stated)


class Allowance(NamedTuple):
    """The figures that the limits of a verification were made from.

    Attributes
    ----------
    vector : float
        The distance that a reflection may be off by. It is 0 if the limits came from the uncertainties.
    db, degrees : float
        What a transmission may be off by.
    repeatability : float
        What the stated repeatability and cable flex add to a reflection. It widens limits from the uncertainties.
    """

    vector: float
    db: float
    degrees: float
    repeatability: float


@frozen(eq=False)
class Verification(Drawable):
    """A known device, corrected and held against its certificate, as `Calibration.verify` returns it.

    Attributes
    ----------
    frequency : array, shaped (points,)
        The frequencies that were compared, in Hz.
    parameters : tuple of str
        Names such as "S21", numbered by the analyser's ports.
    measured, certified : complex arrays, shaped (points, parameter)
        The corrected values, and the certificate's.
    limit : array, shaped (points, parameter)
        The largest `error` that passes, in the direction in which the error lies.
    uncertainty : array, shaped (points, parameter), or None
        The expanded uncertainty (95%) of each measured magnitude, linear. None if no source had any data.
    basis : str
        Where the limit comes from.
    coverage : str
        Which points were compared, and whether the analyser or its settings could not be.
    remarks : tuple of str
        Reservations about the result, such as a transmission that was too weak to be tested.
    omissions : str
        What `uncertainty` leaves out.
    device, certificate : str
        The names of the raw measurement and of the certificate, as far as they are known.
    checksum : str
        The SHA-256 of the certificate's file; empty if it was not a file.
    fingerprint : str
        That of the calibration which was verified.
    time : datetime
        When, in UTC.
    details : LabDetails
        By whom, and with which equipment.
    allowance : Allowance or None
        The figures that `limit` was made from. None if they were not recorded.

    Examples
    --------
    >>> result = cal.verify(raw, "attenuator.s2p")
    >>> print(result)
    PASS. Worst point: S11 at 18 GHz is off by 0.0081, against a limit of 0.0300. Margin: 73%. It could have missed ...
    """

    frequency: Real
    parameters: tuple[str, ...]
    measured: Complex
    certified: Complex
    limit: Real
    uncertainty: Real | None
    basis: str
    coverage: str
    remarks: tuple[str, ...]
    omissions: str
    device: str
    certificate: str
    checksum: str
    fingerprint: str
    time: datetime
    details: LabDetails
    allowance: Allowance | None = None

    @property
    def ports(self) -> tuple[int, ...]:
        """The analyser's ports that the device was on, in rising order."""
        return tuple(sorted({port for name in self.parameters for port in _ports_of(name)}))

    def __repr__(self) -> str:
        outcome = ("PASS" if self.passed else "FAIL") + ", with remarks" * bool(self.remarks)
        return f"<Verification: {outcome}, margin {self.margin:.0%}, {self.title}>"

    @property
    def error(self) -> Real:
        """The distance from the certified value in the complex plane, shaped (points, parameter)."""
        return np.abs(self.measured - self.certified)

    @property
    def margin(self) -> float:
        """The share of the limit that the worst point leaves unused; negative on failure."""
        return float(1 - (self.error / self.limit).max())

    @property
    def passed(self) -> bool:
        """Whether every error is within its limit."""
        return self.margin >= 0

    @property
    def title(self) -> str:
        """What was held against what, in a few words."""
        return f"{self.device or 'a device'} against {self.certificate}"

    def worst(self) -> str:
        """The point that uses most of its limit, in words. A transmission's error is also given in dB and degrees."""
        error = self.error
        at = np.unravel_index(np.argmax(error / self.limit), error.shape)
        name = self.parameters[at[1]]
        text = f"{name} at {hertz(self.frequency[at[0]])} is off by {_linear(error[at])}"
        measured, certified = complex(self.measured[at]), complex(self.certified[at])
        if is_transmission(name) and measured and certified:
            ratio = measured / certified
            text += f" ({20 * np.log10(abs(ratio)):+.2f} dB, {np.angle(ratio, deg=True):+.1f}°)"
        return f"{text}, against a limit of {_linear(self.limit[at])}"

    def would_miss(self) -> str:
        """The largest errors of the calibration that these limits let pass, in words, and how to test for more.

        An error of tracking moves a value in proportion to its size, so a weak signal hides it.
        """
        size = np.abs(self.certified)
        hidden = np.divide(self.limit, size, out=np.full(size.shape, np.inf), where=size > 0)
        is_path = np.array([is_transmission(name) for name in self.parameters])
        in_reflection = hidden[:, ~is_path].max(axis=1, initial=0)
        least = self.limit[:, ~is_path].max(initial=0)
        errors = [f"up to {least:.2g} in a small reflection", self._hidden(in_reflection, "a full reflection")]
        if is_path.any():
            errors.append(self._hidden(hidden[:, is_path].max(axis=1), "a full transmission"))
        text = f"It could have missed an error of {listed(errors)}."
        if not is_path.any():
            text += " It tests no transmission."
        if in_reflection.max() > max(_WORTH_A_STRONG_REFLECTION, 2 * least):
            text += " Verify with a strong reflection too, such as an offset short."
        return text

    def _hidden(self, error: Real, signal: str) -> str:
        point = int(error.argmax())
        if error[point] >= 1:
            return f"any size in {signal}"
        degrees = np.degrees(2 * np.arcsin(error[point] / 2))
        return f"up to {error[point]:.2g} in {signal} ({degrees:.1f}° at {hertz(self.frequency[point])})"

    def __str__(self) -> str:
        outside = int((self.error > self.limit).any(axis=1).sum())
        verdict = "PASS" if self.passed else f"FAIL at {outside} of {len(self.frequency)} points"
        missed = [self.would_miss()] if self.passed else []
        return " ".join([f"{verdict}. Worst point: {self.worst()}. Margin: {self.margin:.0%}.", *self.remarks, *missed])


@frozen
class Push:
    """One time that a calibration was stored on an analyser.

    Attributes
    ----------
    name : str
        Its name there.
    instrument : str
        The analyser's reply to ``*IDN?``.
    channel : int or None
        The channel in which it was switched on, if any.
    forced : bool
        Whether it was pushed despite an error or a failed verification.
    fingerprint : str
        That of the calibration.
    time : datetime
        When, in UTC.
    """

    name: str
    instrument: str
    channel: int | None
    forced: bool
    fingerprint: str
    time: datetime


@frozen
class CheckResult:
    """Whether a calibration still held, as `nvna_cal.check` returns it. It prints as its verdict.

    Attributes
    ----------
    device : str
        What was measured, such as "the empty ports".
    tests : dict of int to str
        Each port that could be tested, with a key of what it was tested with.
    findings : tuple of Finding
        What was found, the worst first, and what could not be tested.
    delays : dict of int to float
        By port, the one-way delay that its cable has gained, in seconds. The empty ports and a short show it.
    fingerprint : str
        That of the calibration.
    time : datetime
        When, in UTC.
    """

    device: str
    tests: dict[int, str]
    findings: tuple[Finding, ...]
    delays: dict[int, float]
    fingerprint: str
    time: datetime

    @property
    def passed(self) -> bool:
        """Whether something was tested, and nothing was amiss."""
        return bool(self.tests) and not faults(self.findings)

    @property
    def has_failed(self) -> bool:
        """Whether the calibration was shown not to hold. A check that could not be made neither passes nor fails."""
        return bool(self.failed_ports)

    @property
    def failed_ports(self) -> tuple[int, ...]:
        """The ports that have to be taken again."""
        return tuple(sorted({port for finding in errors(self.findings) for port in finding.ports}))

    def __repr__(self) -> str:
        return f"Check with {self.device}, {self.time:%Y-%m-%d %H:%M} UTC. {self}"

    def __str__(self) -> str:
        if self.has_failed:
            return f"The calibration no longer holds: take {ports_named(self.failed_ports)} again."
        if not self.passed:
            return f"The calibration could not be checked{' in full' if self.tests else ''}."
        is_partial = any(finding.code == "cable-untested" for finding in self.findings)
        return f"The calibration still holds{f' on {ports_named(list(self.tests))}' if is_partial else ''}."


class Trial(NamedTuple):
    """What a verification asked, in few enough figures to go with a pushed calibration.

    Attributes
    ----------
    parameters : tuple of str
    low, high : float
        The band, in Hz.
    checksum, values : str
        Short checksums of the certificate's file, which may be empty, and of its values.
    limit : float
        The typical limit of a reflection.
    allowance : Allowance
    """

    parameters: tuple[str, ...]
    low: float
    high: float
    checksum: str
    values: str
    limit: float
    allowance: Allowance

    @classmethod
    def of(cls, result: Verification) -> "Trial":
        """Sum up a verification."""
        reflections = result.limit[:, [not is_transmission(name) for name in result.parameters]]
        limit = float(np.median(reflections if reflections.size else result.limit))
        # Without its figures, the limits show whether a tolerance was given. It is taken to have set the others.
        vector = limit if np.allclose(reflections, limit) else 0.0
        allowance = result.allowance or Allowance(vector, *transmission_tolerances(vector), repeatability=1.0)
        sample = result.certified[evenly(len(result.frequency), _SAMPLED_POINTS)]
        values = hashlib.sha256((np.round([sample.real, sample.imag], 5) + 0.0).astype("<f8").tobytes()).hexdigest()
        low, high = map(float, result.frequency[[0, -1]])
        return cls(tuple(sorted(result.parameters)), low, high, result.checksum[:8], values[:8], limit, allowance)

    @classmethod
    def from_list(cls, fields: Sequence[Any]) -> "Trial":
        """Make one of its `fields` as JSON gives them back, or raise a ValueError or a TypeError."""
        parameters, low, high, checksum, values, limit, allowance = fields
        names = tuple(map(str, parameters))
        return cls(
            names, float(low), float(high), str(checksum), str(values), float(limit), Allowance(*map(float, allowance))
        )

    def is_as_strict_as(self, other: "Trial") -> bool:
        """Tell whether this tests the same parameters as `other`, over as wide a band, with limits as tight."""
        is_as_wide = self.low <= other.low * _ROUNDING and self.high * _ROUNDING >= other.high
        ours, theirs = self.allowance, other.allowance
        if not ours.vector and not theirs.vector:  # such limits change with the direction of each error
            figures = [(ours.repeatability, theirs.repeatability)]
        else:
            figures = [(self.limit, other.limit)]
        if any(map(is_transmission, self.parameters)):
            figures += [(ours.db, theirs.db), (ours.degrees, theirs.degrees)]
        is_as_tight = all(own <= former * _ROUNDING for own, former in figures)
        return self.parameters == other.parameters and is_as_wide and is_as_tight


def transmission_tolerances(vector: float) -> tuple[float, float]:
    """Return the default dB and degrees of a transmission, which a `vector` tolerance above the default widens."""
    widening = max(1.0, vector / DEFAULT_TOLERANCE)
    return DEFAULT_DB * widening, DEFAULT_DEGREES * widening


def _ports_of(parameter: str) -> tuple[int, int]:
    receiver, source = parameter[1:].split(",") if "," in parameter else tuple(parameter[1:])
    return int(receiver), int(source)


def is_transmission(parameter: str) -> bool:
    """Tell whether a `parameter`, such as "S21" or "S10,10", joins two different ports."""
    receiver, source = _ports_of(parameter)
    return receiver != source


def as_matrices(result: Verification, values: NDArray[Any]) -> NDArray[Any]:
    """Lay out `values` of a `result`, shaped (points, parameter), as (points, ports, ports)."""
    ports = result.ports
    matrices = np.zeros((len(values), len(ports), len(ports)), dtype=values.dtype)
    for column, (receiver, source) in enumerate(map(_ports_of, result.parameters)):
        matrices[:, ports.index(receiver), ports.index(source)] = values[:, column]
    return matrices


def standing_failures(verifications: Sequence[Verification]) -> list[Verification]:
    """Return those of the `verifications`, oldest first, that failed and that no later pass has made good."""
    return [
        earlier
        for position, earlier in enumerate(verifications)
        if not earlier.passed
        and not any(makes_good(later, Trial.of(earlier), earlier) for later in verifications[position + 1 :])
    ]


def makes_good(later: Verification, asked: Trial, failed: Verification | None) -> bool:
    """Tell whether a `later` verification has passed what was `asked` by one that `failed`, which may not be at hand.

    A load that passes says nothing about an attenuator that failed, so it must be the same device.
    """
    trial = Trial.of(later)
    if not (later.passed and trial.is_as_strict_as(asked)):
        return False
    if trial.values == asked.values or (trial.checksum and trial.checksum == asked.checksum):
        return True
    if failed is None or later.parameters != failed.parameters or not same_grid(later.frequency, failed.frequency):
        return False
    same_certificate = np.allclose(later.certified, failed.certified, rtol=1e-6, atol=1e-9)
    had_wrong_certificate = (np.abs(failed.measured - later.certified) <= later.limit).all()
    return bool(same_certificate or had_wrong_certificate)


def _linear(value: float) -> str:
    return f"{value:.4f}" if value >= 0.001 else f"{value:.1e}"


def now() -> datetime:
    """Return the present time in UTC, to the second."""
    return datetime.now(UTC).replace(microsecond=0)


def same_instrument(first: str, second: str) -> bool:
    """Tell whether two replies to ``*IDN?`` come from one instrument.

    Only the model and the serial number count, because the firmware and the maker's name may change.
    """
    first_fields = [part.strip() for part in first.split(",")]
    second_fields = [part.strip() for part in second.split(",")]
    if len(first_fields) < 3:
        return first == second
    return first_fields[1:3] == second_fields[1:3]


@frozen
class Record:
    """What is kept about a calibration that does not enter its error terms.

    Attributes
    ----------
    instrument : str or None
        The analyser's reply to ``*IDN?``, or None if the measurements came from files.
    started : datetime
        When the work began, in UTC.
    correction : str
        The correction that the files of all standards say was applied already. Empty unless this is a second tier.
    details : LabDetails
        The operator, the laboratory, the room and the equipment.
    verifications : tuple of Verification
    pushes : tuple of Push
        Each with the oldest first.
    files_instrument : str
    files_hardware : mapping of str to str
        The analyser and its settings, as far as the files of the standards state them. Devices are held against these.
    checks : tuple of CheckResult
        With the oldest first.
    """

    instrument: str | None = None
    started: datetime = field(default_factory=now)
    correction: str = ""
    details: LabDetails = field(default_factory=LabDetails)
    verifications: tuple[Verification, ...] = ()
    pushes: tuple[Push, ...] = ()
    files_instrument: str = ""
    files_hardware: Hardware = field(default_factory=dict, hash=False)
    checks: tuple[CheckResult, ...] = field(default=(), hash=False)

    def with_details(self, newer: LabDetails) -> "Record":
        """Return this record with all that `newer` states in place of what it stated before."""
        return replace(self, details=self.details.updated(newer))

    def with_entry(self, entry: Verification | CheckResult | Push) -> "Record":
        """Return this record with one more verification, check or push."""
        if isinstance(entry, CheckResult):
            return replace(self, checks=(*self.checks, entry))
        if isinstance(entry, Push):
            return replace(self, pushes=(*self.pushes, entry))
        return replace(self, verifications=(*self.verifications, entry))
