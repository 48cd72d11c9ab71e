"""Handing on to scikit-rf: the error model as one of its calibrations, and raw waves in the form that those take."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import skrf
from skrf.calibration import EightTerm, MultiportCal, OnePort, TwelveTerm

from ..core.arrays import Complex, zeros
from ..core.model import ErrorModel
from ..core.waves import FILLER, Waves, lacks_idle_waves
from ..errors import InputError
from ..files.measurements.headers import origin_lines
from ..files.measurements.measured import make_network
from ..findings import Finding
from ..run import Record
from ..run.blame import handed_on
from ..run.doubt import Doubt
from ..run.imported import CalibrationOrigin
from ..units import is_number
from .correct import inputs
from .correct.result_checks import bench_of

HISTORY = "nvna_cal_history"  # the attribute in which a scikit-rf calibration holds its `History`
_DIRECTIONS = (("forward", 0, 1), ("reverse", 1, 0))  # with the positions of the source and the receiver
_ROUNDING = 1e-6  # of terms that were kept in 32 bits
_NOMINAL_Z0 = 50.0  # raw ratios have no impedance of their own


class History(NamedTuple):
    """What scikit-rf has no place for, and `from_skrf` takes back: the doubts, and what the terms hold for."""

    doubts: Sequence[Doubt]
    record: Record
    ports: tuple[int, ...]

    @classmethod
    def of(cls, origin: CalibrationOrigin, findings: Sequence[Finding]) -> "History":
        """Gather it from a calibration."""
        bench = bench_of(origin)
        record = Record(
            correction=origin.record.correction, files_instrument=bench.instrument, files_hardware=bench.hardware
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


def raw_network(waves: Waves | Sequence[Waves], *, z0: float = _NOMINAL_Z0) -> skrf.Network:
    """Turn raw waves into raw S-parameters: the ratios bi/aj, with the switch terms still in them.

    This is what scikit-rf's calibrations, `Calibration.to_skrf` and `Calibration.correct` all expect of a Network,
    so the switch terms are removed once.

    Parameters
    ----------
    waves : Waves or list of Waves
        With every port driving. Repeated sweeps are averaged.
    z0 : float
        The impedance that the Network is marked with, in Ω. scikit-rf wants that of the standards' definitions.

    Returns
    -------
    skrf.Network
        Its comments name the analyser and the ports, which `from_skrf` reads, and keep the waves' warnings.

    Raises
    ------
    InputError
        If they are not raw Waves, or a port did not drive.

    Examples
    --------
    >>> measured = [nvna_cal.raw_network(each) for each in (thru, reflect, line)]
    >>> trl = skrf.calibration.TRL(measured, switch_terms=nvna_cal.switch_terms(thru))
    """
    require_impedance(z0)
    mean = _raw(waves)
    network = make_network(mean.frequency, mean.ratios().b, z0)
    network.comments = "\n".join(origin_lines(mean.origin))
    return network


def switch_terms(thru: Waves | Sequence[Waves]) -> tuple[skrf.Network, skrf.Network]:
    """Take the switch terms from the raw waves of a thru, in scikit-rf's order.

    Parameters
    ----------
    thru : Waves or list of Waves
        Of a two-port that transmits well both ways. Repeated sweeps are averaged.

    Returns
    -------
    forward, reverse : skrf.Network
        The one-ports a2/b2 while port 1 drives, and a1/b1 while port 2 drives.

    Raises
    ------
    InputError
        If they are not the raw Waves of a two-port, or nothing gets through.
    """
    ratios = _raw(thru).ratios()
    if lacks_idle_waves(ratios):
        raise InputError("These waves hold no switch terms, because the idle port's incident wave was not measured.")
    if ratios.port_count != 2:
        raise InputError(f"Switch terms come from the waves of a two-port thru, not of a {ratios.port_count}-port.")
    a, b = ratios.a, ratios.b
    if min(abs(b[:, 1, 0]).min(), abs(b[:, 0, 1]).min()) <= FILLER:
        raise InputError("Nothing gets through, so these waves hold no switch terms. Give those of the thru.")
    forward = make_network(ratios.frequency, a[:, 1, 0] / b[:, 1, 0], _NOMINAL_Z0, "forward switch term")
    reverse = make_network(ratios.frequency, a[:, 0, 1] / b[:, 0, 1], _NOMINAL_Z0, "reverse switch term")
    return forward, reverse


def require_impedance(z0: object) -> None:
    """Raise an InputError unless `z0` is one real impedance, in Ω."""
    if not (is_number(z0) and z0 > 0):
        raise InputError(f"z0 is one real impedance in Ω, such as 50, not {z0!r}.")


def _raw(waves: Waves | Sequence[Waves]) -> Waves:
    if not inputs.sweeps_of(waves, inputs.WHAT)[0].waves:
        raise InputError("This takes Waves. A Network of raw S-parameters can go to scikit-rf as it is.")
    mean = inputs.mean_of(waves)
    if mean.origin.corrected:
        raise InputError("These waves are already corrected. Give the raw ones.")
    return mean
