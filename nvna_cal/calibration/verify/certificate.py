"""The certificate of a verification device, and whether it is independent of the calibration."""

from typing import TYPE_CHECKING

import numpy as np

from ...core.arrays import Real
from ...errors import InputError
from ...files import PathLike, as_path, sha256_of
from ...files.measurements.headers import OUR_CORRECTION, SOLVED_THRU
from ...files.measurements.measured import is_network
from ...files.tables import read_table
from ...files.text import read_text
from ...findings import Finding, about
from ...frozen import frozen
from ...kits.table import Table
from ...run import Run
from ...units import one_line
from ..correct.delivery import Corrector, is_own_result

if TYPE_CHECKING:
    import skrf

_SAME_DEFINITION = 1e-4  # the rounding of a file


@frozen(eq=False)
class Certificate:
    """The known values of a verification device.

    Attributes
    ----------
    table : Table
    name : str
        That of its file or its Network.
    checksum : str
        The SHA-256 of its file; empty for a Network.
    text : str
        The file's text, or the Network's comments.
    """

    table: Table
    name: str
    checksum: str
    text: str

    @classmethod
    def read(cls, source: "skrf.Network | PathLike") -> "Certificate":
        """Read the file or the Network `source`, or raise an InputError."""
        if is_network(source):
            table = read_table(source)
            if not np.isfinite(table.s).all():
                raise InputError("The reference has values that are not numbers. Leave those frequencies out of it.")
            return cls(table, one_line(source.name or "a Network"), "", source.comments or "")
        path = as_path(source)
        table = read_table(path)
        return cls(table, one_line(path.name), sha256_of(path), read_text(path))

    def findings(self) -> list[Finding]:
        """Say so if this certificate is a solved thru, or if another calibration of ours wrote it, with its doubts."""
        stated = about("The reference", self.table.findings)
        if SOLVED_THRU in self.text:
            message = "The reference is a calibration's own solved thru, so this shows repeatability and not accuracy."
        elif OUR_CORRECTION in self.text:
            message = "The reference is the result of another calibration, so this shows only that the two agree."
        else:
            return stated
        return [Finding("info", "reference-dependent", message), *stated]

    def standards_like_it(self, run: Run, port: int, frequency: Real) -> list[str]:
        """Return the names of the reflects on a `port` of `run` that it defines at each `frequency`, in Hz."""
        names = []
        for name in run.standards[port]:
            standard = run.kits.reflect(port, name)
            covered = frequency[standard.covers(frequency)]
            if len(covered) == 0:
                continue
            difference = standard.response(covered, run.z0) - self.table.at(covered, "The reference")
            if np.abs(difference).max() < _SAME_DEFINITION:
                names.append(name)
        return names


def independent_certificate(cal: Corrector, reference: "skrf.Network | PathLike") -> Certificate:
    """Read a `reference` for verifying `cal`, and raise an InputError if it is unreadable or a result of `cal`."""
    certificate = Certificate.read(reference)
    if is_own_result(cal, certificate.text):
        raise InputError(
            f"The reference ({certificate.name}) was corrected by this very calibration, so it would pass however "
            "wrong the calibration is. Give the device's own certificate."
        )
    return certificate
