"""The data of a calibration: its error terms, their origin and the findings."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self

import skrf

from ..arguments import require_type
from ..core import grid
from ..core.arrays import Real
from ..core.model import ErrorModel
from ..core.thru import Pair
from ..errors import InputError
from ..files import PathLike, archive, as_path
from ..files.atomic import require_free
from ..files.measurements import headers
from ..files.measurements.network import make_network
from ..findings import Finding, Verdict, verdict
from ..run import Run, blame
from ..run.fixture import moved_back
from ..run.imported import CalibrationOrigin, Imported
from ..run.plan import Method
from ..run.readings import Level
from ..units import listed, ports_named
from . import scikit
from .fingerprint import fingerprint_of

if TYPE_CHECKING:
    from ..run.solving import Solution
    from ..run.stages import SolvedThru


class Filed(NamedTuple):
    """The files that may have recorded more about a calibration, and the terms that the later of them was given."""

    loaded_from: Path | None = None
    saved_to: Path | None = None
    model: ErrorModel | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Terms:
    """What a `Calibration` holds and tells about itself. That class explains the fields."""

    run: Run | None
    model: ErrorModel
    findings: tuple[Finding, ...]
    _fresh: "Solution | None" = field(default=None)
    imported: Imported | None = field(default=None, kw_only=True)
    _filed: Filed = field(default=Filed(), kw_only=True)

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
        """False when a finding is an error, as a failed verification is."""
        return self.verdict.ok

    @cached_property
    def fingerprint(self) -> str:
        """Twelve characters that follow from the error terms, and so tell one calibration from any other."""
        return fingerprint_of(self.model)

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

    @property
    def thrus(self) -> dict[Pair, "SolvedThru"]:
        """Each thru, by its ports, solved as an unknown, with its S-parameters and the choice of their sign."""
        return self._solution.thrus if self._solution else {}

    @property
    def thru(self) -> skrf.Network:
        """The S-parameters of the first thru, solved as an unknown. Without a thru, this raises an InputError."""
        thru = make_network(self.frequency, self._first_thru().s, self.z0, "thru")
        thru.comments = headers.SOLVED_THRU  # so that it cannot pass for an independent certificate
        return thru

    @property
    def thru_delay(self) -> float:
        """The delay of the first thru, in seconds. Without a thru, this raises an InputError."""
        return self._first_thru().root.delay

    def _first_thru(self) -> "SolvedThru":
        if self.imported:
            raise InputError("Imported error terms come without the readings of their thru.")
        if not self.thrus:
            raise InputError("A SOL calibration has no thru.")
        return next(iter(self.thrus.values()))

    def __repr__(self) -> str:
        origin = self.origin
        if isinstance(origin, Run):
            kind = f"{origin.method.upper()} calibration of {ports_named(self.ports)} with kit {origin.kits}"
        else:
            kind = f"Calibration of {ports_named(self.ports)} imported from {origin.description}"
        if origin.fixtures:
            kind += f", with {ports_named(sorted({fixture.port for fixture in origin.fixtures}))} moved"
        return f"{kind}, {grid.describe(self.frequency)}, {origin.record.started:%Y-%m-%d %H:%M} UTC"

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
            f"{headers.OUR_CORRECTION}: {self!r}",
            f"{headers.FINGERPRINT}: {self.fingerprint}",
            *([f"{headers.UNMOVED_FINGERPRINT}: {self._unmoved_fingerprint}"] if self.origin.fixtures else []),
            f"Analyser ports, in order: {listed(ports)}",
            *headers.calibration_lines(self.findings),
        ]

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
        calibration = scikit.to_skrf(self.model, self.z0, self.origin.has_transmission)
        setattr(calibration, scikit.DOUBTS, blame.handed_on(self.origin, self.findings))
        return calibration

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write a .nvcal file, which `load` reads back whole.

        Verifications and pushes that another program has recorded for this calibration since it was read are kept.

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
        file = as_path(path)
        require_free(file, overwrite)
        stored = archive.Stored(self.origin, self.model, self.findings)
        if self._filed.loaded_from not in (None, file.absolute()):
            stored = archive.afresh(stored, self._filed.loaded_from)
        archive.save(file, stored, overwrite=overwrite)
        object.__setattr__(self, "_filed", self._filed._replace(saved_to=file.absolute(), model=self.model))

    def _with_origin(self, origin: CalibrationOrigin) -> Self:
        if isinstance(origin, Imported):
            return replace(self, imported=origin)
        return replace(self, run=origin)
