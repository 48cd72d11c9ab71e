"""The stored form of a run's harmonic sweeps."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Real
from ...core.waves import Origin, Waves
from ...run.harmonics import HarmonicReading, HarmonicRepeats
from .manifest import ArrayName, StoredHarmonics

Store = Callable[[str, NDArray[Any]], ArrayName]
Read = Callable[..., NDArray[Any]]  # takes the array's name, its type and its shape


def pack_harmonics(repeats: HarmonicRepeats, store: Store) -> StoredHarmonics:
    """Return the stored form of `repeats`. `store` keeps an array under a label, and returns its name."""
    sweeps: Sequence[HarmonicReading] = [*repeats.sweeps, *repeats.slow_sweeps]
    origin = sweeps[0].waves.origin
    ordinary = repeats.ordinary
    return StoredHarmonics(
        ports=origin.ports,
        drive=origin.drives[0],
        taken=repeats.taken,
        waves=store("harmonics", np.array([(sweep.waves.a, sweep.waves.b) for sweep in sweeps])),
        reference=store("reference", np.array([sweep.reference for sweep in sweeps])),
        ratio_errors=[sweep.ratio_error for sweep in sweeps],
        usual_sweeps=len(repeats.sweeps),
        ordinary=store("waves", np.array([ordinary.a, ordinary.b])) if ordinary else None,
        ordinary_noise=repeats.ordinary_noise,
        ifbw=repeats.ifbw,
    )


def unpack_harmonics(stored: StoredHarmonics, read: Read, harmonics: Real, frequency: Real) -> HarmonicRepeats:
    """Rebuild what is `stored`, with `read`. `harmonics` and the run's own `frequency` are in Hz."""
    count, ports = len(stored.ratio_errors), len(stored.ports)
    if stored.drive not in stored.ports or not 2 <= stored.usual_sweeps <= count:
        raise ValueError("its harmonic sweeps do not fit together")
    origin = Origin(stored.ports, drives=(stored.drive,))
    waves = read(stored.waves, complex, count, 2, len(harmonics), ports, 1)
    references = read(stored.reference, complex, count, len(harmonics))
    sweeps = tuple(
        HarmonicReading(Waves(harmonics, a, b, coherent=False, origin=origin), reference, ratio_error)
        for (a, b), reference, ratio_error in zip(waves, references, stored.ratio_errors, strict=True)
    )
    ordinary = None
    if stored.ordinary:
        a, b = read(stored.ordinary, complex, 2, len(frequency), ports, ports)
        ordinary = Waves(frequency, a, b)
    usual = stored.usual_sweeps
    return HarmonicRepeats(sweeps[:usual], sweeps[usual:], ordinary, stored.taken, stored.ordinary_noise, stored.ifbw)
