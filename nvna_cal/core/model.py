"""The error model: one 2x2 matrix per port, from measured waves to waves at the reference plane."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..frozen import frozen
from ..units import ports_named
from . import grid
from .arrays import Complex, Mask, Real, determinant, in_blocks, right_divide, two_by_two, zeros
from .leakage import Leakage
from .waves import incident_ratios


@frozen
class ETerms:
    """The error boxes in the notation of network analysis.

    Attributes
    ----------
    directivity : complex, shape (points, ports)
        e00 on port 1, e33 on port 2.
    match : complex, shape (points, ports)
        The port match that the device sees: e11, e22.
    towards_device : complex, shape (points, ports)
        The transmission from the analyser to the device: e10, e23.
    from_device : complex, shape (points, ports)
        The transmission back: e01, e32.
    """

    directivity: Complex
    match: Complex
    towards_device: Complex
    from_device: Complex

    @property
    def tracking(self) -> Complex:
        """The reflection tracking e10·e01 of each port, shaped (points, ports)."""
        return self.towards_device * self.from_device

    def __repr__(self) -> str:
        return f"<ETerms, with a directivity shaped {self.directivity.shape}>"

    def matrices(self) -> Complex:
        """Convert to wave matrices with α = 1 at the first port, shaped (points, ports, 2, 2).

        They are NaN where a tracking is zero.
        """
        delta = np.where(self.tracking == 0, np.nan, 1 / self.from_device)
        alpha = self.towards_device - self.directivity * self.match * delta
        return two_by_two(alpha, self.match * delta, -self.directivity * delta, delta) / alpha[:, :1, None, None]


@frozen
class TwelveTerms:
    """The terms that analysers take, with the switch terms folded in. The isolation is `ErrorModel.isolation`.

    Attributes
    ----------
    directivity, source_match, reflection_tracking : complex, shape (points, ports)
        The terms of each port while it drives.
    load_match, transmission_tracking : complex, shape (points, receiver port, source port)
        The terms of each path. Their diagonals are zero.
    """

    directivity: Complex
    source_match: Complex
    reflection_tracking: Complex
    load_match: Complex
    transmission_tracking: Complex

    def __repr__(self) -> str:
        return f"<TwelveTerms, with a directivity shaped {self.directivity.shape}>"


def correct_waves(matrices: Complex, a: Complex, b: Complex) -> tuple[Complex, Complex]:
    """Move measured waves to the reference plane: (a, b)ᵀ = [[α, β], [γ, δ]]·(am, bm)ᵀ at each port.

    The `matrices` are shaped (points, ports, 2, 2), and all waves (points, receiver port, driving port).
    """
    alpha, beta = matrices[:, :, 0, 0, None], matrices[:, :, 0, 1, None]
    gamma, delta = matrices[:, :, 1, 0, None], matrices[:, :, 1, 1, None]
    return alpha * a + beta * b, gamma * a + delta * b


def correct(matrices: Complex, a: Complex, b: Complex) -> Complex:
    """Return the corrected S-parameters, as B·A⁻¹ of the waves that `correct_waves` gives."""
    incident, outgoing = correct_waves(matrices, a, b)
    return right_divide(outgoing, incident)


def uncorrect(matrices: Complex, s: Complex) -> Complex:
    """Return what the analyser would read of a device `s`, free of switch terms: the inverse of `correct`."""
    return correct(np.linalg.inv(matrices).astype(complex), incident_ratios(s, None), s)


def _correct_raw(matrices: Complex, raw_s: Complex, switch_terms: Complex | None = None) -> Complex:
    b = np.asfortranarray(raw_s)
    a = incident_ratios(b, None if switch_terms is None else switch_terms.T)
    return correct(matrices, a, b)


def stack_ports(per_port: Sequence[Complex]) -> Complex:
    """Join the arrays `per_port`, each shaped (points, ...), into one shaped (points, ports, ...)."""
    stacked = np.empty((len(per_port[0]), len(per_port), *per_port[0].shape[1:]), dtype=complex, order="F")
    for position, values in enumerate(per_port):
        stacked[:, position] = values
    return stacked


@frozen(eq=False)
class ErrorModel:
    """The systematic errors of an analyser: the 8-term model, for any number of ports.

    Each port has one matrix that takes its measured waves to the waves at the reference plane::

        (a, b)ᵀ = [[α, β], [γ, δ]] · (am, bm)ᵀ

    A relative calibration has α = 1 on its first port, until a fixture moves that port's plane.

    Attributes
    ----------
    frequency : real, shape (points,)
        In Hz.
    ports
        The analyser's port numbers, in the order of the arrays.
    matrices : complex, shape (points, ports, 2, 2)
        The matrix of each port.
    switch_terms : complex, shape (points, ports), or None
        The raw a/b of each port while it is idle. Only raw S-parameters need them; waves do not.
    tracking_excess : complex, shape (points, receiver port, source port), or None
        Only for a model that was found as 12 terms: each path's transmission tracking over the one that the matrices
        and switch terms imply. It is 1 but for noise and errors in the standards. Only raw S-parameters use it.
    leakage : Leakage or None
        What passes between the ports beside the device, if any showed. It is taken from raw data before all else.
    """

    frequency: Real
    ports: tuple[int, ...]
    matrices: Complex
    switch_terms: Complex | None = None
    tracking_excess: Complex | None = None
    leakage: Leakage | None = None

    @property
    def isolation(self) -> Complex:
        """The leakage that is taken from each raw ratio, shaped (points, receiver port, source port)."""
        return self.leakage.b if self.leakage else zeros(len(self.frequency), len(self.ports), len(self.ports))

    def without_leakage(self) -> "ErrorModel":
        """Return the model for data from which the leakage has been taken already."""
        return replace(self, leakage=None) if self.leakage else self

    def wave_matrix(self) -> Complex:
        """Build the block-diagonal form of the model, which acts on (a1, b1, a2, b2, ...).

        Returns
        -------
        complex, shape (points, 2·ports, 2·ports)
        """
        size = 2 * len(self.ports)
        matrix = zeros(len(self.frequency), size, size)
        for position in range(len(self.ports)):
            block = slice(2 * position, 2 * position + 2)
            matrix[:, block, block] = self.matrices[:, position]
        return matrix

    def __repr__(self) -> str:
        return f"<ErrorModel of {ports_named(self.ports)}, {grid.describe(self.frequency)}>"

    def e_terms(self) -> ETerms:
        """Convert to error boxes: e00 = −γ/δ, e11 = β/δ, e10 = (αδ − βγ)/δ and e01 = 1/δ.

        Returns
        -------
        ETerms
        """
        beta, gamma = self.matrices[..., 0, 1], self.matrices[..., 1, 0]
        over_delta = 1 / self.matrices[..., 1, 1]
        return ETerms(
            directivity=-gamma * over_delta,
            match=beta * over_delta,
            towards_device=determinant(self.matrices) * over_delta,
            from_device=over_delta,
        )

    def twelve_terms(self) -> TwelveTerms:
        """Convert to the 12-term model.

        With Γ the switch term of the idle port 2, the forward load match is e22 + e23·e32·Γ/(1 − e33·Γ), and the
        forward transmission tracking is e10·e32/(1 − e33·Γ). The other paths follow in the same way.

        Returns
        -------
        TwelveTerms
        """
        e = self.e_terms()
        switch = np.zeros_like(e.match) if self.switch_terms is None else self.switch_terms
        loop = 1 / (1 - e.directivity * switch)
        off_diagonal = 1 - np.eye(len(self.ports))
        load_match = (e.match + e.tracking * switch * loop)[:, :, None] * off_diagonal
        transmission = (e.from_device * loop)[:, :, None] * e.towards_device[:, None, :] * off_diagonal
        if self.tracking_excess is not None:
            transmission *= self.tracking_excess
        return TwelveTerms(e.directivity, e.match, e.tracking, load_match, transmission)

    def correct_raw(self, raw_s: Complex) -> Complex:
        """Correct raw S-parameters, with this model's leakage and switch terms.

        Parameters
        ----------
        raw_s : complex, shape (points, ports, ports)
            The raw ratios bi/aj, on this model's frequencies and ports.

        Returns
        -------
        complex, shape (points, ports, ports)
        """
        if self.leakage:
            raw_s = raw_s - self.leakage.b
        if self.tracking_excess is not None:
            raw_s = raw_s / self.tracking_excess
        if self.switch_terms is None:
            return in_blocks(_correct_raw, self.matrices, raw_s)
        return in_blocks(_correct_raw, self.matrices, raw_s, self.switch_terms)

    def select(self, ports: Sequence[int]) -> "ErrorModel":
        """Keep some of the ports.

        Parameters
        ----------
        ports
            The analyser's port numbers, in the order wanted.

        Returns
        -------
        ErrorModel
        """
        if tuple(ports) == self.ports:
            return self
        at = [self.ports.index(port) for port in ports]
        switch = None if self.switch_terms is None else self.switch_terms[:, at]
        excess = None if self.tracking_excess is None else self.tracking_excess[:, at][:, :, at]
        leakage = self.leakage.select(at) if self.leakage else None
        matrices = np.asfortranarray(self.matrices[:, at])
        return ErrorModel(self.frequency, tuple(ports), matrices, switch, excess, leakage)

    def resample(self, frequency: Real) -> "ErrorModel":
        """Interpolate the model to other frequencies. `too_coarse_for` tells where that is unsafe.

        Parameters
        ----------
        frequency : real, shape (points,)
            In Hz.

        Returns
        -------
        ErrorModel

        Raises
        ------
        InputError
            If a frequency lies outside this model's range.
        """
        if grid.same_grid(self.frequency, frequency):
            return self
        grid.require_inside(self.frequency, frequency, "The calibration")
        e = self.e_terms()

        def interpolated(term: Complex) -> Complex:
            return grid.interpolate(self.frequency, term, frequency)

        # These four each turn at one rate; the matrix elements mix several.
        directivity = interpolated(e.directivity)
        match = interpolated(e.match)
        tracking = interpolated(e.tracking)
        outward = interpolated(e.towards_device / e.towards_device[:, :1])
        delta = outward / tracking
        alpha = outward - directivity * match * delta
        # Keep the first port's α, which is 1 unless this is a selection of later ports.
        scale = interpolated(self.matrices[:, :1, 0, 0]) / alpha[:, :1]
        alpha, delta = alpha * scale, delta * scale
        matrices = two_by_two(alpha, match * delta, -directivity * delta, delta)
        switch = None if self.switch_terms is None else interpolated(self.switch_terms)
        excess = None if self.tracking_excess is None else interpolated(self.tracking_excess)
        leakage = self.leakage.resample(self.frequency, frequency) if self.leakage else None
        return ErrorModel(frequency, self.ports, matrices, switch, excess, leakage)

    def too_coarse_for(self, frequency: Real) -> Mask:
        """Find the frequencies at which the terms turn too fast to be interpolated.

        Parameters
        ----------
        frequency : real, shape (points,)
            In Hz, inside this model's range.

        Returns
        -------
        bool, shape (points,)
            True where interpolation may put a corrected value off by over 0.003.
        """
        e = self.e_terms()
        if any(grid.may_be_aliased(self.frequency, tracking) for tracking in e.tracking.T):
            _, shared = grid.locate(self.frequency, frequency)
            return ~shared
        outward = e.towards_device / e.towards_device[:, :1]
        # Dividing by a term's scale turns its error into an error of the corrected value.
        errors = [
            self._interpolation_error(e.directivity, frequency, scale=e.tracking),
            self._interpolation_error(e.tracking, frequency, scale=e.tracking),
            self._interpolation_error(outward, frequency, scale=outward),
            self._interpolation_error(e.match, frequency),
        ]
        if self.switch_terms is not None:
            errors.append(self._interpolation_error(self.switch_terms, frequency))
        too_coarse: Mask = np.max(errors, axis=0) > grid.INTERPOLATION_LIMIT
        return too_coarse

    def _interpolation_error(self, term: Complex, frequency: Real, scale: Complex | None = None) -> Real:
        """The error of interpolating one term, shaped (points, port), on the worst port."""
        worst = np.zeros(len(frequency))
        for position in range(len(self.ports)):
            error = grid.interpolation_error(self.frequency, term[:, position], frequency)
            if scale is not None:
                error = error / np.interp(frequency, self.frequency, np.abs(scale[:, position]))
            worst = np.maximum(worst, error)
        return worst
