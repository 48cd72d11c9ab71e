"""Correcting sweeps that lack the idle ports' incident waves, as those of a shared reference receiver do."""

from dataclasses import replace

from ..core.arrays import Complex, zeros
from ..core.idle_waves import lacks_idle_waves, with_idle_waves
from ..core.model import ErrorModel
from ..core.waves import Waves
from ..errors import InputError
from ..files.measurements.measured import Measured
from ..run import Run
from ..run.imported import CalibrationOrigin


def needs_switch_terms(sweep: Measured, origin: CalibrationOrigin | None = None) -> bool:
    """Tell whether a sweep still has the switch terms in it, and does not hold them itself.

    Waves that somebody built with A = 1 are free of switch terms. They look the same as those of a shared reference
    receiver, so such waves count only if they name an analyser, or if the calibration never measured switch terms.

    Parameters
    ----------
    sweep : Measured
    origin : Run or Imported, optional
        That of the calibration which is to correct it.

    Returns
    -------
    bool
        True for any S-parameters.
    """
    if not sweep.waves:
        return True
    never_measured = isinstance(origin, Run) and (origin.switch_source == "solved" or origin.readings.delta_match)
    return bool(sweep.origin.instrument or never_measured) and lacks_idle_waves(sweep.waves)


def as_complete_waves(waves: Waves, ports: tuple[int, ...], model: ErrorModel) -> Waves:
    """Put back the idle ports' incident waves, with the switch terms of a calibration.

    Parameters
    ----------
    waves : Waves
        Raw waves for which `needs_switch_terms` holds.
    ports : tuple of int
        The analyser's port for each of their rows.
    model : ErrorModel
        The calibration's terms. Ports that it does not have are left as they are.

    Returns
    -------
    Waves
        Its error matrices correct these as its 12 terms correct the raw ratios.

    Raises
    ------
    InputError
        If the model has no switch terms.
    """
    known = [port for port in ports if port in model.ports]
    model = model.select(known).resample(waves.frequency)
    terms = dict(zip(known, require_switch_terms(model).T, strict=True))
    b = waves.b.copy()
    drives = waves.origin.drives or (ports if waves.is_square else ())
    for column, drive in enumerate(drives):
        if model.tracking_excess is not None and drive in known:
            b[:, [ports.index(port) for port in known], column] /= model.tracking_excess[:, :, known.index(drive)]
    return with_idle_waves(replace(waves, b=b), [terms.get(port, zeros(len(b))) for port in ports])


def require_switch_terms(model: ErrorModel) -> Complex:
    """Return the switch terms of `model`, shaped (points, ports), or raise InputError if it has none."""
    if model.switch_terms is None:
        raise InputError(
            "This analyser cannot measure switch terms, and the calibration has none. Calibrate it with SOLT, which "
            "solves for them."
        )
    return model.switch_terms
