"""The same error model as a scikit-rf calibration."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import skrf
from skrf.calibration import EightTerm, MultiportCal, OnePort, TwelveTerm

from ..core.arrays import Complex, zeros
from ..core.model import ErrorModel
from ..errors import InputError
from ..files.measurements.measured import make_network
from ..findings import Finding
from ..run import Record
from ..run.blame import handed_on
from ..run.doubt import Doubt
from ..run.hardware import hardware_of
from ..run.imported import CalibrationOrigin

HISTORY = "nvna_cal_history"  # the attribute in which a scikit-rf calibration holds its `History`
_DIRECTIONS = (("forward", 0, 1), ("reverse", 1, 0))  # with the positions of the source and the receiver
_ROUNDING = 1e-6  # of terms that were kept in 32 bits


class History(NamedTuple):
    """What scikit-rf has no place for, and `from_skrf` takes back: the doubts, and what the terms hold for."""

    doubts: Sequence[Doubt]
    record: Record
    ports: tuple[int, ...]

    @classmethod
    def of(cls, origin: CalibrationOrigin, findings: Sequence[Finding]) -> "History":
        """Gather it from a calibration."""
        own = origin.record
        record = Record(
            correction=own.correction,
            files_instrument=own.instrument or own.files_instrument,
            files_hardware=hardware_of(origin.sweep) if origin.sweep else own.files_hardware,
        )
        return cls(handed_on(origin, findings), record, origin.ports)


def to_skrf(model: ErrorModel, z0: float, has_thru: bool) -> Any:
    """Build the scikit-rf calibration that corrects raw S-parameters as `model` does, if there is such a kind."""
    count = len(model.ports)
    if count > 1 and not has_thru:
        raise InputError("scikit-rf has no SOL for several ports. Solve each port alone with sol().")
    blank = make_network(model.frequency, zeros(len(model.frequency), 2, 2), z0)
    if count > 2:
        return _multiport(model, blank, z0)
    if count == 1:
        calibration = OnePort.from_coefs(blank.frequency, _port_terms(model)[0])
    elif model.tracking_excess is None:
        calibration = EightTerm.from_coefs(blank.frequency, _eight_terms(model))
    else:
        calibration = TwelveTerm.from_coefs(blank.frequency, _twelve_terms(model), n_thrus=1)
    for standard in (*calibration.measured, *calibration.ideals):
        standard.z0 = z0
    return calibration


def _port_terms(model: ErrorModel) -> list[dict[str, Complex]]:
    e = model.e_terms()
    return [
        {"directivity": directivity, "source match": match, "reflection tracking": tracking}
        for directivity, match, tracking in zip(e.directivity.T, e.match.T, e.tracking.T, strict=True)
    ]


def _switch_terms(model: ErrorModel) -> Complex:
    return zeros(len(model.frequency), len(model.ports)) if model.switch_terms is None else model.switch_terms


def _k(model: ErrorModel) -> Complex:
    """The first port's transmission towards the device, over each port's."""
    towards_device = model.e_terms().towards_device
    return towards_device[:, :1] / towards_device


def _eight_terms(model: ErrorModel) -> dict[str, Complex]:
    ports, switch = _port_terms(model), _switch_terms(model)
    coefs = {"k": _k(model)[:, 1]}
    for direction, source, receiver in _DIRECTIONS:
        terms = ports[source] | {"switch term": switch[:, receiver], "isolation": model.isolation[:, receiver, source]}
        coefs |= {f"{direction} {name}": values for name, values in terms.items()}
    return coefs


def _twelve_terms(model: ErrorModel) -> dict[str, Complex]:
    ports, twelve = _port_terms(model), model.twelve_terms()
    coefs: dict[str, Complex] = {}
    for direction, source, receiver in _DIRECTIONS:
        terms = ports[source] | {
            "load match": twelve.load_match[:, receiver, source],
            "transmission tracking": twelve.transmission_tracking[:, receiver, source],
            "isolation": model.isolation[:, receiver, source],
        }
        coefs |= {f"{direction} {name}": values for name, values in terms.items()}
    return coefs


def _multiport(model: ErrorModel, blank: skrf.Network, z0: float) -> Any:
    if model.tracking_excess is not None and np.abs(model.tracking_excess - 1).max() > _ROUNDING:
        raise InputError("scikit-rf has no 12-term model for more than two ports. Correct with this calibration.")
    positions = range(len(model.ports))
    ports, switch, k = _port_terms(model), _switch_terms(model), _k(model)
    multiport = MultiportCal({(0, n): {"method": EightTerm, "measured": [blank]} for n in positions[1:]})
    multiport.coefs = [ports[n] | {"switch term": switch[:, n], "k": k[:, n]} for n in positions]
    load_match = model.twelve_terms().load_match
    multiport.terminations = [make_network(model.frequency, load_match[:, n, n - 1], z0) for n in positions]
    multiport.isolation = make_network(model.frequency, model.isolation, z0)
    return multiport
