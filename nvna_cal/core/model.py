"""The error model: one 2x2 matrix per port, from measured waves to waves at the reference plane."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from . import grid
from .arrays import Complex, Mask, Real, determinant, in_blocks, right_divide, two_by_two, zeros
from .waves import incident_ratios


@dataclass(frozen=True)
class ETerms:
    """The error boxes in VNA notation, each shaped (points, port)."""

    directivity: Complex  # e00, e33
    match: Complex  # e11, e22
    towards_device: Complex  # e10, e23
    from_device: Complex  # e01, e32

    @property
    def tracking(self) -> Complex:
        return self.towards_device * self.from_device


@dataclass(frozen=True)
class TwelveTerms:
    """The terms that analysers take, with the switch terms folded in. Isolation is zero.

    The first three are shaped (points, port), the others (points, receiver port, source port).
    """

    directivity: Complex
    source_match: Complex
    reflection_tracking: Complex
    load_match: Complex
    transmission_tracking: Complex


def correct_waves(matrices: Complex, a: Complex, b: Complex) -> tuple[Complex, Complex]:
    m = matrices[..., None]
    return m[:, :, 0, 0] * a + m[:, :, 0, 1] * b, m[:, :, 1, 0] * a + m[:, :, 1, 1] * b


def correct(matrices: Complex, a: Complex, b: Complex) -> Complex:
    incident, outgoing = correct_waves(matrices, a, b)
    return right_divide(outgoing, incident)


def stack_ports(per_port: Sequence[Complex]) -> Complex:
    stacked = np.empty((len(per_port[0]), len(per_port), *per_port[0].shape[1:]), dtype=complex, order="F")
    for position, values in enumerate(per_port):
        stacked[:, position] = values
    return stacked


@dataclass(frozen=True, eq=False)
class ErrorModel:
    """`matrices` is (points, port, 2, 2) with (a, b)ᵀ = M·(am, bm)ᵀ; `switch_terms` is (points, port)."""

    frequency: Real
    ports: tuple[int, ...]
    matrices: Complex
    switch_terms: Complex | None = None

    def wave_matrix(self) -> Complex:
        """The block-diagonal form, 4x4 for two ports, acting on (a1, b1, a2, b2, ...)."""
        size = 2 * len(self.ports)
        matrix = zeros(len(self.frequency), size, size)
        for start in range(0, size, 2):
            matrix[:, start : start + 2, start : start + 2] = self.matrices[:, start // 2]
        return matrix

    def e_terms(self) -> ETerms:
        m = self.matrices
        inverse = 1 / m[..., 1, 1]
        return ETerms(-m[..., 1, 0] * inverse, m[..., 0, 1] * inverse, determinant(m) * inverse, inverse)

    def twelve_terms(self) -> TwelveTerms:
        e = self.e_terms()
        switch = np.zeros_like(e.match) if self.switch_terms is None else self.switch_terms
        loop = 1 / (1 - e.directivity * switch)
        others = 1 - np.eye(len(self.ports))
        load_match = (e.match + e.tracking * switch * loop)[:, :, None] * others
        transmission = (e.from_device * loop)[:, :, None] * e.towards_device[:, None, :] * others
        return TwelveTerms(e.directivity, e.match, e.tracking, load_match, transmission)

    def correct_raw(self, raw_s: Complex) -> Complex:
        """Raw S-parameters, with this model's switch terms."""

        def block(matrices: Complex, b: Complex, switch_terms: Complex | None = None) -> Complex:
            b = np.asfortranarray(b)
            return correct(matrices, incident_ratios(b, None if switch_terms is None else switch_terms.T), b)

        return in_blocks(block, self.matrices, raw_s, *(() if self.switch_terms is None else (self.switch_terms,)))

    def select(self, ports: Sequence[int]) -> "ErrorModel":
        if tuple(ports) == self.ports:
            return self
        at = [self.ports.index(port) for port in ports]
        switch = None if self.switch_terms is None else self.switch_terms[:, at]
        return ErrorModel(self.frequency, tuple(ports), np.asfortranarray(self.matrices[:, at]), switch)

    def resample(self, frequency: Real) -> "ErrorModel":
        """The model on another grid inside this one's range."""
        if grid.same_grid(self.frequency, frequency):
            return self
        grid.require_inside(self.frequency, frequency, "The calibration")
        e = self.e_terms()
        # These four each turn at one rate; the matrix elements mix several.
        directivity, match, tracking, outward = (
            grid.interpolate(self.frequency, term, frequency)
            for term in (e.directivity, e.match, e.tracking, e.towards_device / e.towards_device[:, :1])
        )
        delta = outward / tracking
        alpha = outward - directivity * match * delta
        # Keep the first port's α, which is 1 unless this is a selection of later ports.
        scale = grid.interpolate(self.frequency, self.matrices[:, :1, 0, 0], frequency) / alpha[:, :1]
        alpha, delta = alpha * scale, delta * scale
        switch = self.switch_terms
        return ErrorModel(
            frequency,
            self.ports,
            two_by_two(alpha, match * delta, -directivity * delta, delta),
            None if switch is None else grid.interpolate(self.frequency, switch, frequency),
        )

    def too_coarse_for(self, frequency: Real) -> Mask:
        """The frequencies at which the terms turn too fast to be interpolated."""
        e = self.e_terms()
        between = ~grid.locate(self.frequency, frequency)[1]
        error = np.zeros(len(frequency))
        for port in range(len(self.ports)):
            tracking, outward = e.tracking[:, port], e.towards_device[:, port] / e.towards_device[:, 0]
            if grid.may_be_aliased(self.frequency, tracking):
                return between
            # Each term with the size that turns its error into an error of the corrected value.
            terms = [(e.directivity[:, port], tracking), (tracking, tracking), (outward, outward)]
            terms += [(e.match[:, port], np.ones_like(outward))]
            if self.switch_terms is not None:
                terms += [(self.switch_terms[:, port], np.ones_like(outward))]
            for term, size in terms:
                scale = np.interp(frequency, self.frequency, np.abs(size))
                error = np.maximum(error, grid.interpolation_error(self.frequency, term, frequency) / scale)
        return error > grid.INTERPOLATION_LIMIT
