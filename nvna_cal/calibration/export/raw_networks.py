"""Raw waves in the form that scikit-rf's calibrations take: raw S-parameters, and switch terms apart from them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ...core.waves import FILLER, Waves, lacks_idle_waves
from ...errors import InputError
from ...files.measurements.headers import origin_lines
from ...files.measurements.measured import make_network
from ...units import is_number
from ..correct import inputs

if TYPE_CHECKING:
    import skrf

_NOMINAL_Z0 = 50.0  # raw ratios have no impedance of their own


def raw_network(waves: Waves | Sequence[Waves], *, z0: float = _NOMINAL_Z0) -> "skrf.Network":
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


def switch_terms(thru: Waves | Sequence[Waves]) -> "tuple[skrf.Network, skrf.Network]":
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
