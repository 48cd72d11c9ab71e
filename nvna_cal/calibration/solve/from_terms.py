"""Calibrations made of error terms that were solved elsewhere: by an analyser, or by another program."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import permutations
from typing import Any

import numpy as np

from ...core import grid
from ...core.arrays import Complex, Real, not_finite, zeros
from ...core.leakage import Leakage
from ...core.model import ErrorModel, ETerms, TwelveTerms, stack_ports
from ...core.solt import from_twelve_terms
from ...core.waves import require_rising
from ...errors import InputError
from ...findings import Finding
from ...run import Record, blame
from ...run.doubt import Doubt
from ...run.imported import Imported
from ...run.plan import checked_ports
from ...run.sweep import Sweep
from ..calibration import Calibration

# Each key is a term's name, the receiver's port and the source's port.
Terms = Mapping[Any, Complex]

_PORT_TERMS = ("directivity", "source_match", "reflection_tracking")
_PATH_TERMS = ("load_match", "transmission_tracking")
_SAME_TERM = 1e-5  # analysers keep terms in 32 bits


def from_terms(
    terms: Terms,
    frequency: Real,
    description: str,
    *,
    z0: float = 50.0,
    sweep: Sweep | None = None,
    instrument: str | None = None,
) -> Calibration:
    """Make a calibration of the 12-term model's `terms`, each shaped (points,), or of three terms for each port.

    Each port needs "directivity", "source_match" and "reflection_tracking". Either every path has "load_match" and
    "transmission_tracking", or none has. A path may have an "isolation" too.
    `description` follows "imported from".
    """
    frequency = require_rising(np.array(frequency, dtype=float))
    ports = checked_ports(list({port for _, *path in terms for port in path}))
    has_transmission = any(name in _PATH_TERMS for name, _, _ in terms)
    _require_complete(terms, frequency, ports, has_transmission, description)
    twelve = _as_arrays(terms, len(frequency), ports)
    with np.errstate(all="ignore"):
        if has_transmission:
            model = from_twelve_terms(frequency, ports, twelve)
        else:
            model = _one_port_model(frequency, ports, twelve)
    origin = Imported(description, frequency, ports, z0, has_transmission, sweep, Record(instrument))
    calibration = from_model(origin, model, _of_paths(terms, "isolation", len(frequency), ports))
    if has_transmission:
        _require_one_load_match(model, twelve, description)
    return calibration


def from_model(origin: Imported, model: ErrorModel, leakage: Complex) -> Calibration:
    """Make a calibration of a `model` without raw readings, whose findings say what cannot be checked.

    The original's `leakage`, shaped (points, receiver port, source port), becomes the model's.
    """
    for values in (model.matrices, model.switch_terms, model.tracking_excess, leakage):
        if values is None:
            continue
        unusable = not_finite(values.reshape(len(values), 1, -1))
        if unusable.any():
            raise InputError(
                f"The error terms of {origin.description} are not numbers, or have no tracking, at "
                f"{grid.describe_ranges(model.frequency, unusable)}. Calibrate without those frequencies."
            )
    if origin.has_transmission:
        model = replace(model, leakage=Leakage.of_isolation(leakage, model.switch_terms))
    unchecked = Finding(
        "info",
        "imported",
        f"These terms come from {origin.description}, without raw readings. So the standards, their connections and "
        "the sign of S21 cannot be checked, and their uncertainty is not known. Verify with a known device.",
    )
    return Calibration(None, model, (unchecked,), imported=origin)


def _require_complete(
    terms: Terms, frequency: Real, ports: tuple[int, ...], has_transmission: bool, description: str
) -> None:
    needed = [(name, port, port) for port in ports for name in _PORT_TERMS]
    if has_transmission:
        needed += [(name, *path) for path in permutations(ports, 2) for name in _PATH_TERMS]
    for name, receiver, source in needed:
        if (name, receiver, source) not in terms:
            where = f"of port {source}" if receiver == source else f"from port {source} to port {receiver}"
            raise InputError(
                f"The {name.replace('_', ' ')} {where} is missing from {description}. Only a full calibration of "
                "every port can be used, not a response or one-path calibration."
            )
    for key, values in terms.items():
        if key not in needed and key[0] != "isolation":
            raise InputError(f"The term {key[0]!r} of {description} has no place in the 12-term model.")
        if np.shape(values) != frequency.shape:
            raise InputError(
                f"The term {key[0]!r} of {description} has {np.size(values)} values for {len(frequency)} frequencies."
            )


def _as_arrays(terms: Terms, points: int, ports: tuple[int, ...]) -> TwelveTerms:
    of_ports = {name: stack_ports([terms[name, port, port] for port in ports]) for name in _PORT_TERMS}
    of_paths = {name: _of_paths(terms, name, points, ports) for name in _PATH_TERMS}
    return TwelveTerms(**of_ports, **of_paths)


def _of_paths(terms: Terms, name: str, points: int, ports: tuple[int, ...]) -> Complex:
    matrix = zeros(points, len(ports), len(ports))
    for receiver, source in permutations(ports, 2):
        matrix[:, ports.index(receiver), ports.index(source)] = terms.get((name, receiver, source), 0)
    return matrix


def _one_port_model(frequency: Real, ports: tuple[int, ...], terms: TwelveTerms) -> ErrorModel:
    tracking = terms.reflection_tracking
    matrices = ETerms(terms.directivity, terms.source_match, np.ones_like(tracking), tracking).matrices()
    return ErrorModel(frequency, ports, matrices / matrices[:, :, :1, :1])


def _require_one_load_match(model: ErrorModel, given: TwelveTerms, description: str) -> None:
    """With three ports or more, an idle port has one switch term here, whichever port drives."""
    difference = np.abs(model.twelve_terms().load_match - given.load_match).max(axis=(0, 2))
    if difference.max() > _SAME_TERM:
        port = model.ports[int(difference.argmax())]
        raise InputError(
            f"In {description}, the load match of port {port} changes by {difference.max():.2g} with the driving "
            "port, which a calibration here cannot hold. Take two ports at a time."
        )


def with_inherited_doubts(cal: Calibration, doubts: Sequence[Doubt]) -> Calibration:
    """Return an imported calibration with the `doubts` that its terms had when they left nvna-cal."""
    return cal._with_origin(blame.with_doubts(cal.origin, doubts))
