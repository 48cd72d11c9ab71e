"""SOLT: what a thru with known S-parameters adds to two ports that were solved alone.

With waves or switch terms it gives α2/α1 (`known_ratio`). From the four raw ratios alone it gives each direction's
load match and tracking, which is the 12-term model: R. B. Marks, "Formulations of the basic vector network analyzer
error model including switch-terms", ARFTG 1997.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .arrays import Complex, Real, determinant, zeros
from .model import ErrorModel, ETerms, TwelveTerms, correct_waves, stack_ports
from .thru import Pair, ThruFit


def known_ratio(first: Complex, second: Complex, a: Complex, b: Complex, s: Complex, fit: ThruFit) -> Complex:
    """Find α2/α1 from the raw waves of a thru whose S-parameters `s` are known. All are shaped (points, 2, 2).

    With the waves corrected by the matrices of the `first` and the `second` port, which have α = 1, each direction of
    drive gives two equations::

        (b2 − S22·a2) · α2/α1 = S21·a1
              S12·a2  · α2/α1 = b1 − S11·a1

    A "least-squares" `fit` uses all four, and a "direct" one the first with port 1 driving.
    """
    a, b = correct_waves(stack_ports([first, second]), a, b)
    a1, a2, b1, b2 = a[:, 0], a[:, 1], b[:, 0], b[:, 1]  # each (points, driving port)
    s11, s12, s21, s22 = s[:, 0, 0, None], s[:, 0, 1, None], s[:, 1, 0, None], s[:, 1, 1, None]
    left1, right1 = b2 - s22 * a2, s21 * a1
    left2, right2 = s12 * a2, b1 - s11 * a1
    with np.errstate(all="ignore"):
        if fit == "direct":
            return right1[:, 0] / left1[:, 0]
        # Solving each direction alone cancels its arbitrary factor.
        by_direction = (left1.conj() * right1 + left2.conj() * right2) / (np.abs(left1) ** 2 + np.abs(left2) ** 2)
        ratio: Complex = by_direction.mean(axis=1)
        return ratio


class PathTerms(NamedTuple):
    """What a known thru shows while one of its ports drives, each shaped (points,).

    These are the idle port's EL, the ET towards it, and the raw a/b that goes with that load match.
    """

    load_match: Complex
    transmission_tracking: Complex
    switch_term: Complex


def solve_paths(first: Complex, second: Complex, raw_s: Complex, s: Complex) -> tuple[PathTerms, PathTerms]:
    """Solve the forward and the reverse direction of a thru. They are not finite where nothing is transmitted.

    With Γ the reflection at the driving port, corrected by that port alone, and Δ = S11·S22 − S12·S21::

        EL = (Γ − S11) / (Γ·S22 − Δ)        ET = S21m · (1 − ES·S11 − EL·S22 + ES·EL·Δ) / S21

    `first` and `second` are the ports' matrices with α = 1, `raw_s` the ratios bi/aj with the switch terms still in
    them, and `s` the thru's definition. All are shaped (points, 2, 2).
    """
    with np.errstate(all="ignore"):
        return _forward(first, second, raw_s, s), _forward(second, first, raw_s[:, ::-1, ::-1], s[:, ::-1, ::-1])


def _forward(driving: Complex, idle: Complex, raw_s: Complex, s: Complex) -> PathTerms:
    directivity, source_match, tracking = _port_terms(driving)
    s11, s21, s22 = s[:, 0, 0], s[:, 1, 0], s[:, 1, 1]
    delta = determinant(s)
    beyond_directivity = raw_s[:, 0, 0] - directivity
    reflection = beyond_directivity / (tracking + source_match * beyond_directivity)
    load_match = (reflection - s11) / (reflection * s22 - delta)
    mismatch = 1 - source_match * s11 - load_match * s22 + source_match * load_match * delta
    return PathTerms(load_match, raw_s[:, 1, 0] * mismatch / s21, switch_term(*_port_terms(idle), load_match))


def _port_terms(matrices: Complex) -> tuple[Complex, Complex, Complex]:
    """ED = −γ/δ, ES = β/δ and ER = (αδ − βγ)/δ²."""
    beta, gamma, delta = matrices[..., 0, 1], matrices[..., 1, 0], matrices[..., 1, 1]
    return -gamma / delta, beta / delta, determinant(matrices) / delta**2


def solve_twelve_terms(
    frequency: Real, matrices: Mapping[int, Complex], paths: Mapping[Pair, tuple[PathTerms, PathTerms]]
) -> ErrorModel:
    """Join the ports' `matrices` into the 12-term model, by the `paths` of each thru in the order of `spanning_thrus`.

    A port's load match comes from the first thru that touches it. Between two ports i and j that no thru joins, the
    tracking is chained through a port k between them: ETij = ETik · ETkj · (1 − EDk·Γk) / ERk.
    """
    ports = tuple(matrices)
    directivity, source_match, tracking = _port_terms(stack_ports(list(matrices.values())))
    load_match = zeros(len(frequency), len(ports), len(ports))
    transmission = zeros(len(frequency), len(ports), len(ports))
    chaining: dict[int, Complex] = {}  # (1 − ED·Γ)/ER of each port that has been reached, by its position
    for pair, (forward, reverse) in paths.items():
        first, second = (ports.index(port) for port in pair)
        transmission[:, second, first] = forward.transmission_tracking
        transmission[:, first, second] = reverse.transmission_tracking
        for new, old, path in ((first, second, reverse), (second, first, forward)):
            if new in chaining:
                continue
            for other in set(chaining) - {old}:
                transmission[:, new, other] = transmission[:, new, old] * chaining[old] * transmission[:, old, other]
                transmission[:, other, new] = transmission[:, other, old] * chaining[old] * transmission[:, old, new]
            chaining[new] = (1 - directivity[:, new] * path.switch_term) / tracking[:, new]
            load_match[:, new, :] = path.load_match[:, None]
    terms = TwelveTerms(directivity, source_match, tracking, load_match * (1 - np.eye(len(ports))), transmission)
    return from_twelve_terms(frequency, ports, terms)


def switch_term(directivity: Complex, source_match: Complex, tracking: Complex, load_match: Complex) -> Complex:
    """Return the raw a/b of an idle port, from its own terms: Γ = (EL − ES) / (ER + ED·(EL − ES))."""
    change = load_match - source_match
    return change / (tracking + directivity * change)


def from_twelve_terms(frequency: Real, ports: tuple[int, ...], terms: TwelveTerms) -> ErrorModel:
    """Return the model of two `ports` or more that corrects raw S-parameters exactly as these `terms` do.

    Error matrices and switch terms hold one number fewer for each pair of ports than the 12 terms. The matrices take
    the geometric mean of both directions, and the model's `tracking_excess` keeps the rest.

    With more than two ports, each port's load match is taken from the first other port's sweep. The result is exact
    only if it is the same in the others.
    """
    positions = np.arange(len(ports))
    driving = np.where(positions == 0, 1, 0)
    directivity, match, tracking = terms.directivity, terms.source_match, terms.reflection_tracking
    switch = switch_term(directivity, match, tracking, terms.load_match[:, positions, driving])

    # Transmission tracking, freed of the receiving port's own terms, is e10 of the source over e10 of the receiver.
    ratios = terms.transmission_tracking * ((1 - directivity * switch) / tracking)[:, :, None]
    ratios[:, positions, positions] = 1
    from_first, to_first = ratios[:, :, 0], ratios[:, 0, :]
    towards_device = to_first / np.sqrt(from_first * to_first)
    excess = ratios * towards_device[:, :, None] / towards_device[:, None, :]

    matrices = ETerms(directivity, match, towards_device, tracking / towards_device).matrices()
    return ErrorModel(frequency, ports, matrices, switch, excess)
