"""A calibration, and the ways to get another from it: with a record, a comparison or moved planes.

The checks are imported where they are used, so that correcting does not wait for them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import skrf

from ..checks.record import check_due_dates
from ..core.model import ErrorModel
from ..errors import InputError, SolveError
from ..files import PathLike, archive, as_path
from ..findings import Check, errors, worst_first
from ..run import Record, Run, blame
from ..run.comb import with_phase_reading
from ..run.fixture import Fixture, moved
from ..run.history import Push, Verification
from ..run.imported import CalibrationOrigin, Imported
from ..units import listed
from . import absolute, planes
from .fingerprint import record_for
from .s_parameter_methods import SParameterMethods
from .terms import Filed
from .wave_methods import WaveMethods

if TYPE_CHECKING:
    from ..checks.drift import Drift
    from ..files.lab_file import RecordSource


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(SParameterMethods, WaveMethods):
    """The error terms of an analyser, with where they came from and what the checks found.

    Get one from `calibrate`, `solr`, `solt`, `sol`, `from_skrf` or `load`. It never changes: methods that add
    something return a new one.

    Attributes
    ----------
    run : Run or None
        The plan, the raw readings and the record; None if the terms were imported.
    model : ErrorModel
        The error terms. They are always relative, with α = 1 at the first port in front of any fixture.
    findings : tuple of Finding
        What the checks found, the worst first.
    imported : Imported or None
        Where the terms came from, if they were not solved here.

    Examples
    --------
    >>> cal = nvna_cal.load("bench.nvcal")
    >>> device = cal.correct(nvna_cal.read("raw.s2p"))
    """

    def with_verification(self, verification: Verification) -> "Calibration":
        """Add a verification to the record.

        Parameters
        ----------
        verification : Verification
            What `verify` returned.

        Returns
        -------
        Calibration
            After a failure it has an error, so `ok` is False, until that device has passed with limits as tight.

        Raises
        ------
        InputError
            If it is not a verification of these error terms.

        Examples
        --------
        >>> cal.with_verification(cal.verify(raw, "attenuator.s2p")).save("bench.nvcal", overwrite=True)
        """
        if not isinstance(verification, Verification):
            raise InputError(f"with_verification takes what verify returns, not a {type(verification).__name__}.")
        return with_entry(self, verification)

    def with_record(self, record: "RecordSource") -> "Calibration":
        """State who made this calibration, where, and with which equipment.

        Parameters
        ----------
        record : dict, str or Path
            A TOML file, or a dict with its keys: operator, laboratory, approver, report_number, notes, temperature
            (°C), humidity (%), and equipment, a list of entries with name, model, serial, certificate and due.

        Returns
        -------
        Calibration
            With all that `record` states in place of what was stated before. Overdue equipment is a warning.

        Raises
        ------
        InputError
            If the file cannot be read, or a key or a value is not understood.

        Examples
        --------
        >>> cal = cal.with_record({"operator": "A. Smith", "temperature": 23.1})
        """
        from ..files.lab_file import read_details

        if record is None:
            return self
        return self._with_record(self.origin.record.with_details(read_details(record)))

    def _with_record(self, record: Record) -> "Calibration":
        """Keep what `record` says of these terms, and renew the findings that rest on it."""
        origin = replace(self.origin, record=record)
        origin = replace(origin, record=record_for(origin, self.model))
        kept = [finding for finding in self.findings if finding.kind.check is not Check.RECORD]
        return replace(self, findings=(*kept, *check_due_dates(origin)))._with_doubts_of(origin)

    def _with_doubts_of(self, origin: CalibrationOrigin) -> "Calibration":
        """Take a changed `origin`, and the doubts that stand against it in place of the former ones."""
        findings = blame.findings_with_doubts(self.findings, self.origin, origin)
        return replace(self._with_origin(origin), findings=findings)

    def drift_from(self, earlier: "Calibration | PathLike") -> "Drift":
        """Find how far an earlier calibration of the same bench misreads this one's standards.

        Imported terms have no readings, so an ideal short, open, load and thru stand in for them. Two calibrations
        that were both solved here are compared without their fixtures.

        Parameters
        ----------
        earlier : Calibration, str or Path
            An earlier calibration of the same bench, or its file.

        Returns
        -------
        Drift
            A curve of the vector change for each standard, and the findings.

        Raises
        ------
        InputError
            If the two share no port or no frequency.
        """
        from . import comparison

        other = earlier if isinstance(earlier, Calibration) else load(earlier)
        return comparison.drift(self.origin, self.model, other.origin, other.model)

    def compared_with(self, earlier: "Calibration | PathLike") -> "Calibration":
        """Add the findings of `drift_from`: on drift, and on swaps that one run alone cannot show.

        Parameters
        ----------
        earlier : Calibration, str or Path
            An earlier calibration of the same bench, or its file.

        Returns
        -------
        Calibration
            With these findings. A warning or an error of a comparison before stays, unless this one rules it out.

        Raises
        ------
        InputError
            If the two share no port or no frequency.
        """
        from .comparison import not_compared

        other = earlier if isinstance(earlier, Calibration) else load(earlier)
        drift = self.drift_from(other)
        shown = blame.Comparison(drift.findings, drift.agreeing, drift.frequency, other.origin, other.fingerprint)
        kept = [finding for finding in self.findings if finding.kind.check is not Check.COMPARISON]
        compared = replace(self, findings=(*kept, *drift.findings, *not_compared(self.origin, other.origin)))
        return compared._with_doubts_of(blame.after_comparing(self.origin, shown))

    def deembed(self, fixtures: Mapping[int, skrf.Network | PathLike]) -> "Calibration":
        """Move reference planes through fixtures whose S-parameters are known.

        Parameters
        ----------
        fixtures : dict of int to skrf.Network, str or Path
            A two-port for each analyser port that is moved. On every port, the fixture's own port 1 faces the
            analyser. It is interpolated to the calibration's frequencies.

        Returns
        -------
        Calibration
            One that gives S-parameters, power and waveforms behind the fixtures. It keeps the raw readings, and its
            `thru` stays the one between the former planes.

        Raises
        ------
        InputError
            If a fixture does not cover the sweep, is for another impedance, or does not transmit both ways.

        Examples
        --------
        >>> on_board = cal.deembed({1: "left.s2p", 2: right.flipped()})
        """
        return self._moved_through(planes.fixtures_of(self.origin, fixtures))

    def extend(self, delays: Mapping[int, float]) -> "Calibration":
        """Move reference planes along matched lines without loss or dispersion.

        Parameters
        ----------
        delays : dict of int to float
            For each analyser port that is moved, the one-way delay in seconds. A positive one leads to the device.

        Returns
        -------
        Calibration
            As for `deembed`.

        Raises
        ------
        InputError
            If a port is not calibrated, or a delay is not a number of seconds.

        Examples
        --------
        >>> at_the_pins = cal.extend({1: 12e-12, 2: 12e-12})
        """
        return self._moved_through(planes.delays_of(self.origin, delays))

    def _moved_through(self, fixtures: Sequence[Fixture]) -> "Calibration":
        origin = self.origin
        all_fixtures = (*origin.fixtures, *fixtures)
        if isinstance(origin, Imported):
            origin = replace(origin, fixtures=all_fixtures)
        else:
            origin = replace(origin, plan=replace(origin.plan, fixtures=all_fixtures))
        findings = worst_first([*self.findings, *planes.findings_of(fixtures)])
        cal = replace(self._with_origin(origin), model=moved(self.model, fixtures), findings=findings)
        return cal._with_record(origin.record)


def solve_run(run: Run) -> Calibration:
    """Solve and check a finished run.

    Parameters
    ----------
    run : Run

    Returns
    -------
    Calibration

    Raises
    ------
    InputError
        If the plan is not valid, or a reading is missing.
    SolveError
        If the readings have no solution.
    """
    from ..checks.judge import judge
    from ..run.solving import solve

    run.validate()
    if missing := run.missing():
        raise InputError(f"The run is unfinished: it lacks the {listed(missing)}. Finish it with 'calibrate --resume'.")
    solution = solve(run)
    findings = judge(run, solution)
    model = solution.model
    if model is None or solution.model_at_standards is None:
        raise SolveError(f"There is no solution. {errors(findings)[0].message}")
    run = replace(run, readings=with_phase_reading(run.plan, run.readings, solution.model_at_standards))
    run, findings = blame.after_solving(run, model, findings)
    absolute.check_readings(run, model)
    moves = planes.findings_of([fixture for fixture in run.fixtures if fixture.port in run.ports])
    return Calibration(run, model, (*findings, *moves), solution)._with_record(run.record)


def load(path: PathLike) -> Calibration:
    """Read a calibration exactly as it was saved; nothing is solved again.

    Parameters
    ----------
    path : str or Path
        A .nvcal file of this or any earlier release.

    Returns
    -------
    Calibration

    Raises
    ------
    InputError
        If the file is missing or damaged, or its run is unfinished.
    """
    cal = _as_stored(archive.load(as_path(path)), path)
    return replace(cal, _filed=Filed(as_path(path).absolute(), None, cal.model))


def _as_stored(stored: archive.Stored, path: PathLike) -> Calibration:
    origin = stored.origin
    if stored.model is None:
        assert isinstance(origin, Run)  # the archive refuses imported terms that lack their model
        try:
            return solve_run(origin)
        except (InputError, SolveError) as error:
            raise type(error)(f"{path}: {error}") from error
    if isinstance(origin, Imported):
        return Calibration(None, stored.model, stored.findings, imported=origin)
    return Calibration(origin, stored.model, stored.findings)


def with_entry(cal: Calibration, entry: Verification | Push) -> Calibration:
    """Return `cal` with one more `entry` in its record, or raise an InputError if that is about other terms."""
    if entry.fingerprint != cal.fingerprint:
        raise InputError(f"This entry is about another calibration ({entry.fingerprint}, and not {cal.fingerprint}).")
    record = cal.origin.record
    if isinstance(entry, Push):
        return cal._with_record(replace(record, pushes=(*record.pushes, entry)))
    cal = cal._with_record(replace(record, verifications=(*record.verifications, entry)))
    return cal._with_doubts_of(blame.after_verifying(cal.origin, cal.model, entry))


def model_at_tap(cal: Calibration, tap: str) -> ErrorModel | None:
    """Find the error terms for a later data access point of the analyser, which a push may need.

    Parameters
    ----------
    cal : Calibration
    tap : str
        The driver's name for that point; empty for the raw data.

    Returns
    -------
    ErrorModel or None
        None if the calibration has no readings from there.
    """
    if not tap:
        return cal.model
    run = cal.run
    if run is None or not all(tap in reading.taps for reading in (*run.reflects.values(), *run.thrus.values())):
        return None
    # Both points give the same solved thru, and so the same root.
    return solve_run(run.at_tap(tap)).model
