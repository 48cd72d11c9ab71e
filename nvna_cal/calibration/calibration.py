"""A calibration: what it holds, and a short method for each thing that is done with it.

The solver, the uncertainty and the verification are imported where they are used, so that correcting does not wait.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import field, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self

from numpy.typing import ArrayLike

from ..arguments import require_flags, require_type
from ..checks.record import check_due_dates
from ..core import grid
from ..core.absolute import Power, Waveforms
from ..core.arrays import Real
from ..core.model import ErrorModel
from ..core.thru import Pair
from ..core.waves import Waves
from ..drawable import Drawable
from ..errors import InputError, SolveError, warn_of
from ..files import FileState, PathLike, archive, as_path, state_of
from ..files.atomic import require_free
from ..files.measurements import headers
from ..files.measurements.measured import make_network
from ..findings import Check, Finding, Verdict, errors, verdict
from ..frozen import frozen
from ..run import Run, blame
from ..run.comb import with_phase_reading
from ..run.fixture import Fixture, moved, moved_back
from ..run.history import CheckResult, Push, Verification
from ..run.imported import CalibrationOrigin, Imported
from ..run.plan import Method
from ..run.readings import Level
from ..run.run import Setting
from ..units import listed, ports_named
from . import planes
from .correct import absolute, correction
from .correct.device import Ports
from .correct.inputs import Measurement, SwitchTerms, mean_of
from .fingerprint import fingerprint_of, record_for

if TYPE_CHECKING:
    import skrf

    from ..checks.drift import Drift
    from ..files.lab_file import RecordSource
    from ..run.solving import Solution
    from ..run.stages import SolvedThru
    from .uncertainty import Uncertainty


class Filed(NamedTuple):
    """The files that may have recorded more about a calibration, and the terms that the later of them was given.

    `state` is that of the file which it was loaded from, just before it was read. `replaced` is when a later run began
    that this file holds by now. `learnt` is the calibration with the doubts that it has met at the bench.
    """

    loaded_from: Path | None = None
    saved_to: Path | None = None
    model: ErrorModel | None = None
    state: FileState | None = None
    replaced: datetime | None = None
    learnt: archive.Stored | None = None

    @property
    def files(self) -> tuple[Path, ...]:
        """Those of the two that there are."""
        return tuple(filter(None, (self.loaded_from, self.saved_to)))


@frozen(eq=False)
class Calibration(Drawable):
    """The error terms of an analyser, with where they came from and what the checks found.

    Get one from `calibrate`, `solr`, `solt`, `sol`, `from_skrf` or `load`. It never changes: methods that add
    something return a new one. If its file records a failure after it was loaded, every result warns of that.
    If it has a file, they also warn of a failure that `check` has found with this very object.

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

    run: Run | None
    model: ErrorModel
    findings: tuple[Finding, ...]
    _fresh: "Solution | None" = field(default=None)
    imported: Imported | None = field(default=None, kw_only=True)
    _filed: Filed = field(default=Filed(), kw_only=True)

    # What it is

    @property
    def origin(self) -> CalibrationOrigin:
        """Where the error terms come from, with the sweep and the record that go with them."""
        origin = self.imported or self.run
        if origin is None:
            raise InputError("A calibration needs a run, or imported terms. Make one with a solver, or load one.")
        return origin

    @property
    def method(self) -> Method | Literal["imported"]:
        """How the terms were found: "solr", "solt", "sol" or "imported"."""
        return self.origin.method

    @property
    def ports(self) -> tuple[int, ...]:
        """The analyser's ports that are calibrated."""
        return self.origin.ports

    @property
    def frequency(self) -> Real:
        """The calibrated frequencies, in Hz."""
        return self.origin.frequency

    @property
    def z0(self) -> float:
        """The reference impedance, in ohms."""
        return self.origin.z0

    @property
    def level(self) -> Level:
        """What it can give: "relative" for S-parameters, "power" for watts too, "absolute" for waveforms as well."""
        return self.origin.level

    @property
    def verdict(self) -> Verdict:
        """The worst `severity` among the findings, and a `sentence` that sums up those and the verifications."""
        passes = [each for each in self.origin.record.verifications if each.passed]
        return verdict(self.findings, verified=bool(passes), with_reservation=all(each.remarks for each in passes))

    @property
    def ok(self) -> bool:
        """False when a finding is an error, as a failed verification is. `load` it again for a later one."""
        return self.verdict.ok

    @cached_property
    def fingerprint(self) -> str:
        """Twelve characters that follow from the error terms, and so tell one calibration from any other."""
        return fingerprint_of(self.model)

    @property
    def thrus(self) -> dict[Pair, "SolvedThru"]:
        """Each thru, by its ports, solved as an unknown, with its S-parameters and the choice of their sign."""
        return self._solution.thrus if self._solution else {}

    @property
    def thru(self) -> "skrf.Network":
        """The S-parameters of the first thru, solved as an unknown. Without a thru, this raises an InputError."""
        thru = make_network(self.frequency, self._first_thru().s, self.z0, "thru")
        # The first line keeps it from passing for an independent certificate.
        thru.comments = "\n".join([headers.SOLVED_THRU, *headers.calibration_lines(self.findings)])
        return thru

    @property
    def thru_delay(self) -> float:
        """The delay of the first thru, in seconds. Without a thru, this raises an InputError."""
        return self._first_thru().root.delay

    @property
    def probe(self) -> "skrf.Network":
        """The probe of `with_absolute_from`, with its port 2 at the tip. Without one, this raises an InputError."""
        frequency, s = absolute.probe_of(self.origin, self.model)
        probe = make_network(frequency, s, self.z0, "probe")
        probe.comments = "\n".join(headers.calibration_lines(self.findings))
        return probe

    def provenance(self, ports: tuple[int, ...]) -> list[str]:
        """The comment lines for a file of corrected data: this calibration, and its warnings and errors.

        Parameters
        ----------
        ports : tuple of int
            The analyser's ports, in the order of the file's.

        Returns
        -------
        list of str
        """
        require_type("ports", ports, Iterable, "a tuple, such as (1, 2)")
        return [
            f"{headers.OUR_CORRECTION}: {self.title}",
            f"{headers.FINGERPRINT}: {self.fingerprint}",
            *([f"{headers.UNMOVED_FINGERPRINT}: {self._unmoved_fingerprint}"] if self.origin.fixtures else []),
            f"Analyser ports, in order: {listed(ports)}",
            *headers.calibration_lines(self.findings),
        ]

    def __repr__(self) -> str:
        return f"{self.title}. {self.verdict.sentence}"

    @property
    def title(self) -> str:
        """Its method, ports, kit, sweep and time, in one line."""
        origin = self.origin
        kind = origin.title
        if origin.fixtures:
            kind += f", with {ports_named(sorted({fixture.port for fixture in origin.fixtures}))} moved"
        return f"{kind}, {grid.describe(self.frequency)}, {origin.record.started:%Y-%m-%d %H:%M} UTC"

    # Correcting

    def correct(self, raw: Measurement, port: Ports = None, *, switch_terms: SwitchTerms = None) -> "skrf.Network":
        """Correct a device's raw measurement to S-parameters, as S = B·A⁻¹ of the waves at the reference planes.

        Parameters
        ----------
        raw : Waves, skrf.Network, or a list of either
            Raw waves or raw S-parameters. A list holds repeated sweeps, which are averaged.
        port : int or sequence of int, optional
            The analyser's ports that the result is for. It is needed if the measurement has fewer ports than the
            calibration and does not name them. Every measured port is corrected before these are picked.
        switch_terms : (forward, reverse), dict by port, or "none", optional
            For raw S-parameters, in place of the calibration's own. "none" says that they are already removed.

        Returns
        -------
        skrf.Network
            Its comments name the calibration, and hold its warnings and errors and every warning about this result.

        Raises
        ------
        InputError
            If the measurement does not fit the calibration's ports or frequencies, or is a result of it already.
        SolveError
            If it has no finite result.

        Warns
        -----
        CalibrationWarning
            If the terms are interpolated, repeats disagree, or the data is of another correction, analyser or
            attenuation. Also if a port's load match stays in the result, because it did not drive or is not calibrated.

        Examples
        --------
        >>> device = cal.correct(nvna_cal.read("raw.s2p"))
        >>> antenna = cal.correct(nvna_cal.read("antenna.s1p"), port=2)
        """
        return correction.corrected(self, raw, port, switch_terms).network()

    def uncertainty(
        self,
        raw: Measurement,
        port: Ports = None,
        *,
        switch_terms: SwitchTerms = None,
        repeatability: float | None = None,
        cable_delay: float | None = None,
    ) -> "Uncertainty":
        """Correct a device, and propagate the uncertainty of the standards and the bench to it (GUM, linear).

        Parameters
        ----------
        raw, port, switch_terms
            As for `correct`. Give repeated sweeps as a list to include the device's own noise.
        repeatability : float, optional
            The standard uncertainty that one connection adds to the real part of a reflection, and to its imaginary
            part: from 0 to 0.1, and about 0.001 for precision connectors.
        cable_delay : float, optional
            The standard uncertainty of each cable's one-way delay, in seconds: 70e-15 is 1° at 40 GHz, and 0 says that
            no cable moves. Without it, the figure comes from the run's closing sweep, if there was one.

        Returns
        -------
        Uncertainty
            A source without data is listed in its `not_included`, and never invented.

        Raises
        ------
        InputError, SolveError
            As `correct` does.

        Examples
        --------
        >>> result = cal.uncertainty(sweeps, repeatability=0.001, cable_delay=70e-15)
        >>> print(result.statement)
        """
        from .uncertainty import Stated, uncertainty_of

        return uncertainty_of(self, self._solution, raw, port, switch_terms, Stated(repeatability, cable_delay))

    def correct_waves(self, waves: Waves | Sequence[Waves], port: Ports = None) -> Waves:
        """Move raw waves to the reference planes: (a, b)ᵀ = [[α, β], [γ, δ]]·(am, bm)ᵀ at each port.

        Parameters
        ----------
        waves : Waves or list of Waves
            With every port driving, or some. Repeated sweeps are turned to the first one's phase, and averaged.
        port : int or sequence of int, optional
            As for `correct`.

        Returns
        -------
        Waves
            RMS waves. They are in √W only if `level` is not "relative". Their `origin.notes` name the
            calibration, and their `origin.findings` hold its warnings and their own.

        Raises
        ------
        InputError
            If they are not Waves, or do not fit the calibration's ports or frequencies.
        """
        return correction.corrected_waves(self, waves, port)

    def power(self, waves: Waves | Sequence[Waves], port: Ports = None) -> Power:
        """Find the incident, reflected and delivered power at the reference planes.

        Parameters
        ----------
        waves : Waves or list of Waves
            The receivers' own waves. The powers of repeated sweeps are averaged.
        port : int or sequence of int, optional
            As for `correct`.

        Returns
        -------
        Power
            In watts.

        Raises
        ------
        InputError
            If the calibration is relative, or the waves are ratios.

        Examples
        --------
        >>> watts_into_port_1 = cal.power(waves).delivered[:, 0, 0]
        """
        return correction.power_of(self, waves, port)

    def waveforms(self, waves: Waves, port: Ports = None, *, drive: int | None = None) -> Waveforms:
        """Find the voltage and the current at the reference planes over one period.

        Parameters
        ----------
        waves : Waves
            The receivers' own waves at a fundamental and its harmonics, with ``coherent=True``.
        port : int or sequence of int, optional
            As for `correct`.
        drive : int, optional
            The driving port, for waves that hold a sweep from each. The default is the first.

        Returns
        -------
        Waveforms
            In volts and amperes, without DC.

        Raises
        ------
        InputError
            If `level` is not "absolute", or the waves are not such harmonics.
        """
        return correction.waveforms_of(self, waves, port, drive)

    # Testing it

    def verify(
        self,
        raw: Measurement,
        reference: "skrf.Network | PathLike",
        port: Ports = None,
        *,
        tolerance: float | None = None,
        tolerance_db: float | None = None,
        tolerance_deg: float | None = None,
        repeatability: float | None = None,
        cable_delay: float | None = None,
        record: "RecordSource" = None,
    ) -> Verification:
        """Correct a known device, and hold it against its certificate.

        Parameters
        ----------
        raw, port
            As for `correct`.
        reference : skrf.Network, str or Path
            The certificate: Touchstone, or a one-port as CSV with covariance.
        tolerance : float, optional
            The largest distance in the complex plane. Without it, the limit comes from the uncertainties if the
            certificate has a covariance, and is 0.03 otherwise.
        tolerance_db, tolerance_deg : float, optional
            The largest errors of a transmission's magnitude and phase, beside an allowance for noise. The defaults
            are 0.3 dB and 2°, and grow with a `tolerance` above 0.03.
        repeatability, cable_delay : float, optional
            As for `uncertainty`.
        record : dict, str or Path, optional
            Who verifies, and with which device; see `with_record`.

        Returns
        -------
        Verification
            Keep it with `with_verification`.

        Raises
        ------
        InputError
            If the certificate does not fit the measurement, or is a result of this calibration. Also if the
            measurement fails, and states other attenuators or another signal path than the calibration.

        Examples
        --------
        >>> cal.verify(nvna_cal.read("raw.s1p"), "mismatch.csv", port=1).passed
        True
        """
        from .uncertainty import Stated
        from .verify.limits import Tolerances
        from .verify.verification import verify

        tolerances = Tolerances(tolerance, tolerance_db, tolerance_deg)
        return verify(
            self, self._solution, raw, reference, port, tolerances, Stated(repeatability, cable_delay), record
        )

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

    def with_check(self, result: CheckResult) -> "Calibration":
        """Add a check to the record. `nvna_cal.check` does this by itself in a calibration's file.

        Parameters
        ----------
        result : CheckResult
            What `nvna_cal.check` returned.

        Returns
        -------
        Calibration
            After a failure it has an error, until the same check has passed or the port was taken again.

        Raises
        ------
        InputError
            If it is not a check of these error terms.
        """
        require_type("result", result, CheckResult, "what nvna_cal.check returns")
        return with_entry(self, result)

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
        from .verify import comparison

        other = earlier if isinstance(earlier, Calibration) else load(earlier)
        return comparison.drift(self, other)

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
        from .verify.comparison import not_compared

        other = earlier if isinstance(earlier, Calibration) else load(earlier)
        drift = self.drift_from(other)
        shown = blame.Comparison(drift.findings, drift.agreeing, drift.frequency, other.origin, other.fingerprint)
        kept = [finding for finding in self.findings if finding.kind.check is not Check.COMPARISON]
        compared = replace(self, findings=(*kept, *drift.findings, *not_compared(self.origin, other.origin)))
        return compared._with_origin(blame.after_comparing(self.origin, shown))

    # Adding to it

    def with_power(self, waves: Waves, absorbed_watts: ArrayLike, port: int = 1, *, incident: bool = False) -> Self:
        """Set the level of the waves from a power sensor at a reference plane: |α|² = P / (|a|² − |b|²).

        Parameters
        ----------
        waves : Waves
            The receivers' own waves, not ratios, while the sensor was connected.
        absorbed_watts : float, or real shaped (points,)
            The sensor's reading, in watts.
        port : int
            The analyser's port that the sensor was on.
        incident : bool
            The reading is the incident power, as it is from a sensor that applies its calibration factor.

        Returns
        -------
        Calibration
            One that can give `power`, on every port.

        Raises
        ------
        InputError
            If the waves are ratios, or the reading does not fit them.
        SolveError
            If what was connected reflects nearly everything, and so is no sensor.

        Examples
        --------
        >>> powered = cal.with_power(nvna_cal.read("sensor.w1p"), watts, port=1)
        """
        require_flags(incident=incident)
        reading = absolute.power_reading(self.origin, mean_of(waves), absorbed_watts, port, incident)
        reading = correction.checked_reference(self, reading, waves, "Power sensor")
        return self._with_setting(replace(self.origin.setting, power=reading))

    def with_phase(
        self, waves: Waves, reference_phase_rad: ArrayLike, port: int = 1, reflection: "ArrayLike | skrf.Network" = 0.0
    ) -> Self:
        """Set the phase of the waves from a comb generator at a reference plane: arg α = φ − arg(b − Γ·a).

        Parameters
        ----------
        waves : Waves
            The receivers' own waves while the generator was connected, with one time origin for all harmonics.
            Unless they are `coherent`, every result warns of that.
        reference_phase_rad : real, shape (points,)
            The generator's certified phase φ at each harmonic, in radians: that of the wave it sends into 50 Ω.
        port : int
            The analyser's port that the generator was on.
        reflection : complex, complex shaped (points,), or skrf.Network
            The generator's own reflection, Γ.

        Returns
        -------
        Calibration
            One that can give `waveforms`, once it has a power reading too. Doubts about the comb are in its `findings`.

        Raises
        ------
        InputError
            If the waves are ratios or have no common time origin, or the table does not fit them.
        SolveError
            If the generator emits nothing at a harmonic.
        """
        reading = absolute.phase_reading(self.origin, mean_of(waves), reference_phase_rad, port, reflection)
        if self.origin.comb:
            raise InputError("This calibration has its phase from the combs at the bench. Use one without them.")
        reading = correction.checked_reference(self, reading, waves, "Phase reference")
        reading = absolute.with_comb_checks(reading, self.model)
        return self._with_setting(replace(self.origin.setting, phase=reading))

    def with_absolute_from(self, coax: "Calibration | PathLike", port: int = 1, *, delay: float | None = None) -> Self:
        """Carry power and phase from a coaxial calibration through a reciprocal probe, to this one at its tip.

        Parameters
        ----------
        coax : Calibration, str or Path
            With a power sensor, and a comb if waveforms are wanted. One port is enough.
        port : int
            The analyser's port on whose cable the probe was put, with nothing else changed.
        delay : float, optional
            The probe's one-way delay in seconds, within a quarter period of the highest harmonic. It settles the sign
            of each harmonic where the sweep is too sparse for that. Power needs none.

        Returns
        -------
        Calibration
            With the warnings and errors of both, the wiring of the combs, and the `probe`.

        Raises
        ------
        InputError
            If the two do not share the port, frequencies or attenuators, or a sign is open and there is no `delay`.
        SolveError
            If the probe comes out with gain.

        Examples
        --------
        >>> absolute = nvna_cal.from_skrf(trl).with_absolute_from(coax, port=1, delay=40e-12)
        """
        from .transfer import transferred

        coax = with_records_of(coax, coax._filed.files) if isinstance(coax, Calibration) else load(coax)
        return self._with_setting(transferred(self, coax, port, delay))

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
        setting = self.origin.setting
        return self._with_setting(replace(setting, record=setting.record.with_details(read_details(record))))

    def deembed(self, fixtures: Mapping[int, "skrf.Network | PathLike"]) -> "Calibration":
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

    # Handing it on

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write a .nvcal file, which `load` reads back whole.

        What another program has recorded since is kept, both in the file at `path` and in the one that this
        calibration came from. Other copies that were saved earlier have their own history.

        Parameters
        ----------
        path : str or Path
            The file, whose name usually ends in .nvcal.
        overwrite : bool
            Replace a file that exists.

        Raises
        ------
        InputError
            If the file exists, or cannot be written. In that case the message names a copy that was kept instead.
        """
        self._save(as_path(path), overwrite)

    def to_skrf(self) -> Any:
        """Hand the error terms to scikit-rf.

        Returns
        -------
        skrf.calibration.OnePort, EightTerm, TwelveTerm or MultiportCal
            Its `apply_cal` corrects raw S-parameters as `correct` does. Make those of waves with `raw_network`.
            scikit-rf does not show the warnings and errors, but `from_skrf` finds them again.

        Raises
        ------
        InputError
            For SOL on several ports, which scikit-rf cannot hold.
        """
        from . import to_scikit

        calibration = to_scikit.to_skrf(self.model, self.z0, self.origin.has_transmission)
        latest = self._for_a_result()
        setattr(calibration, to_scikit.HISTORY, to_scikit.History.of(latest.origin, latest.findings))
        return calibration

    @cached_property
    def _unmoved_fingerprint(self) -> str:
        return fingerprint_of(moved_back(self.model, self.origin.fixtures))

    @cached_property
    def _solution(self) -> "Solution | None":
        from ..run.solving import solve

        if self.run is None:
            return None
        if self._fresh and self._fresh.inputs.fixtures == self.run.fixtures:
            return self._fresh
        return solve(self.run)

    @cached_property
    def _watches(self) -> "dict[tuple[Path, ...], tuple[Calibration, dict[Path, FileState]]]":
        """For the files of each `_watching`, what it last returned, and the states in which it read them."""
        return {}

    def _watching(self, files: tuple[Path, ...]) -> "Calibration":
        """Return this calibration with all that the `files` have recorded. Each is read only when it has changed."""
        source, state = self._filed.loaded_from, self._filed.state
        at_first = {source: state} if source and state else {}
        latest, read = self._watches.get(files) or (with_records_of(self, []), at_first)
        # A file that is gone has recorded nothing.
        changed = {file: now for file in files if (now := state_of(file)) and now != read.get(file)}
        if changed:
            latest = with_records_of(latest, changed)
            self._watches[files] = latest, read | changed
        return latest

    def _for_a_result(self) -> "Calibration":
        """With what its source has recorded since. A script that tested `ok` cannot know of that, so it is warned."""
        source = self._filed.loaded_from
        latest = self._watching((source,) if source else ())
        warn_of(finding for finding in errors(latest.findings) if finding not in self.findings)
        return latest

    def _learn(self, latest: "Calibration") -> None:
        """Give later results the doubts of `latest`, which is this calibration as a check or a session has found it."""
        if latest.findings != (self._filed.learnt or self).findings:
            object.__setattr__(self, "_filed", self._filed._replace(learnt=as_stored(latest)))
            self._watches.clear()

    @property
    def _replaced(self) -> datetime | None:
        return self._filed.replaced

    def _save(self, file: Path, overwrite: bool) -> archive.Stored:
        require_free(file, overwrite)
        source = self._filed.loaded_from
        ours = with_records_of(self, [source] if source and source != file.absolute() else [])
        stored = archive.save(file, as_stored(ours), overwrite=overwrite)
        object.__setattr__(self, "_filed", self._filed._replace(saved_to=file.absolute(), model=self.model))
        return stored

    def _first_thru(self) -> "SolvedThru":
        if self.imported:
            raise InputError("Imported error terms come without the readings of their thru.")
        if not self.thrus:
            raise InputError("A SOL calibration has no thru.")
        return next(iter(self.thrus.values()))

    def _moved_through(self, fixtures: Sequence[Fixture]) -> Self:
        setting = self.origin.setting
        cal = replace(self, model=moved(self.model, fixtures))
        return cal._with_setting(replace(setting, fixtures=(*setting.fixtures, *fixtures)))

    def _with_setting(self, setting: Setting) -> Self:
        """Take another `setting`, and renew all that rests on it: the entries of the record, and its findings."""
        setting = replace(setting, record=record_for(setting, self.model))
        origin = self.origin.with_setting(setting)
        absolute.check_readings(origin, self.model)
        former = _findings_of_setting(self.origin)
        findings = (*(finding for finding in self.findings if finding not in former), *_findings_of_setting(origin))
        return replace(self, findings=findings)._with_origin(origin)

    def _with_origin(self, origin: CalibrationOrigin) -> Self:
        """Take a changed `origin`, and the doubts that stand against it in place of the former ones."""
        findings = blame.findings_with_doubts(self.findings, self.origin, origin)
        if isinstance(origin, Imported):
            return replace(self, imported=origin, findings=findings)
        return replace(self, run=origin, findings=findings)


def _findings_of_setting(origin: CalibrationOrigin) -> list[Finding]:
    moves = planes.findings_of([fixture for fixture in origin.fixtures if fixture.port in origin.ports])
    return [*moves, *absolute.findings_of(origin), *check_due_dates(origin)]


def solve_run(run: Run) -> Calibration:
    """Solve and check a finished `run`, with its doubts. Readings that have no solution raise a SolveError."""
    from ..checks.judge import judge
    from ..checks.kit import findings_of_definitions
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
    findings += tuple(findings_of_definitions(run))
    return Calibration(run, model, findings, solution)._with_setting(run.setting)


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
    file = as_path(path)
    state = state_of(file)
    stored = archive.load(file)
    if stored.model is None:
        run = archive.run_in(stored, file)
        try:
            cal = solve_run(run)
        except (InputError, SolveError) as error:
            raise type(error)(f"{path}: {error}") from error
    elif isinstance(stored.origin, Imported):
        cal = Calibration(None, stored.model, stored.findings, imported=stored.origin)
    else:
        cal = Calibration(stored.origin, stored.model, stored.findings)
    return replace(cal, _filed=Filed(file.absolute(), None, cal.model, state))


def with_records_of(cal: Calibration, files: Iterable[Path]) -> Calibration:
    """Return `cal` with what it has learnt, and what the `files` have recorded about it or its readings."""
    stored, filed = as_stored(cal), cal._filed
    if filed.learnt:
        stored = archive.merged(stored, filed.learnt)
    for path in dict.fromkeys(files):
        if theirs := archive.as_it_stands(path):
            stored = archive.merged(stored, theirs)
            if path == filed.loaded_from and _supersedes(theirs, cal):
                cal = replace(cal, _filed=filed._replace(replaced=theirs.origin.record.started))
    return as_in(stored, cal)


def _supersedes(theirs: archive.Stored, cal: Calibration) -> bool:
    """Whether `theirs` is a later run on the same analyser, which found other terms."""
    later, earlier = theirs.origin.record, cal.origin.record
    if not (later.instrument and later.instrument == earlier.instrument and later.started > earlier.started):
        return False
    return theirs.model is not None and fingerprint_of(theirs.model) != cal.fingerprint


def as_stored(cal: Calibration) -> archive.Stored:
    """Return what the file of `cal` would hold."""
    return archive.Stored(cal.origin, cal.model, cal.findings)


def as_in(stored: archive.Stored, cal: Calibration) -> Calibration:
    """Return `cal` with the record and the doubts that it has got in `stored`."""
    if stored.origin is cal.origin:
        return cal
    return replace(cal._with_origin(stored.origin), findings=stored.findings)


def with_entry(cal: Calibration, entry: Verification | CheckResult | Push) -> Calibration:
    """Return `cal` with one more `entry` in its record, or raise an InputError if that is about other terms."""
    if entry.fingerprint != cal.fingerprint:
        raise InputError(f"This entry is about another calibration ({entry.fingerprint}, and not {cal.fingerprint}).")
    setting = cal.origin.setting
    cal = cal._with_setting(replace(setting, record=setting.record.with_entry(entry)))
    if isinstance(entry, CheckResult):
        return cal._with_origin(blame.after_checking(cal.origin, entry))
    return cal if isinstance(entry, Push) else cal._with_origin(blame.after_verifying(cal.origin, cal.model, entry))
