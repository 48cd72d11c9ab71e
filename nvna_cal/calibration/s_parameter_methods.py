"""What a calibration does with S-parameters: correcting, their uncertainty, and verifying.

The last two are imported where they are used, so that correcting does not wait for them.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

from ..files import PathLike
from ..run.history import Verification
from . import correction, result_checks
from .delivery import delivering
from .device import Device, Ports
from .inputs import Measurement, SwitchTerms
from .terms import Terms

if TYPE_CHECKING:
    import skrf

    from ..files.lab_file import RecordSource
    from ..files.measurements.measured import Measured
    from .certificate import Certificate
    from .uncertainty import Uncertainty


class SParameterMethods(Terms):
    """The methods of `Calibration` that give corrected S-parameters."""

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
    ) -> "Uncertainty":
        """Correct a device, and propagate the uncertainty of the standards and the noise to it (GUM, linear).

        Parameters
        ----------
        raw, port, switch_terms
            As for `correct`. Give repeated sweeps as a list to include the device's own noise.
        repeatability : float, optional
            The standard uncertainty that one connection adds to the real part of a reflection, and to its imaginary
            part: from 0 to 0.1, and about 0.001 for precision connectors.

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
        >>> result = cal.uncertainty(sweeps, repeatability=0.001)
        >>> print(result.statement)
        """
        with delivering(self) as delivery:
            device, corrected = correction.s_parameters(self, delivery, raw, port, switch_terms)
            result = self._propagated(device, corrected, repeatability)
            corrected = delivery.deliver(corrected)
        result.network.comments = corrected.comments
        return replace(result, findings=corrected.origin.findings)

    def _propagated(self, device: Device, corrected: "Measured", repeatability: float | None) -> "Uncertainty":
        from .sources import Case
        from .uncertainty import propagate

        nominal = Case.of(device, self.model, self._solution)
        return propagate(nominal, self.origin, corrected.network(), repeatability)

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
        repeatability : float, optional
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
            If the certificate does not fit the measurement, or is a result of this calibration.

        Examples
        --------
        >>> cal.verify(nvna_cal.read("raw.s1p"), "mismatch.csv", port=1).passed
        True
        """
        from ..files.lab_file import read_details
        from .limits import Tolerances
        from .verification import compare

        tolerances = Tolerances(tolerance, tolerance_db, tolerance_deg)
        with delivering(self) as delivery:
            certificate, details = independent_certificate(self, reference), read_details(record)
            device, corrected = correction.s_parameters(self, delivery, raw, port, None)
            result = self._propagated(device, corrected, repeatability)
            verification, findings = compare(
                result, certificate, tolerances, self.origin, self.fingerprint, details, repeatability
            )
            if not verification.passed:
                findings += result_checks.looks_corrected(device.as_measured(), certificate.table, verification)
            return delivery.deliver(verification, findings)


def independent_certificate(cal: Terms, reference: "skrf.Network | PathLike") -> "Certificate":
    """Read a `reference` for verifying `cal`, and raise an InputError if it is unreadable or a result of `cal`."""
    from .certificate import Certificate

    certificate = Certificate.read(reference)
    certificate.require_independent(cal.fingerprint, repr(cal))
    return certificate
