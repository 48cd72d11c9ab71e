"""Proving a push in the user's own channel, which may differ from the private one in ways that no query tells."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..core import grid
from ..core.arrays import Complex, Real
from ..errors import InputError, InstrumentError
from ..run.power import is_level_setting
from ..run.sweep import Sweep
from ..units import listed
from .data_flow import distance
from .storing import ChannelTrial

SAME_DEVICE = 0.02  # two channels with the same hardware differ by less, apart from noise
NOISE_MARGIN = 4  # times the RMS difference between two sweeps of one channel
NOISE_POINTS = 9  # the neighbours over which that is taken


def misfits(theirs: Sweep, ours: Sweep) -> list[str]:
    """Word each way in which a channel set to `theirs` does not fit `ours`. Bandwidth and power may differ."""
    # A sweep that stated its power took no loss from the channel, so such an offset is only another power.
    offsets = {port: db for port, db in theirs.power_offset.items() if db >= 0 or ours.power_offset.get(port)}
    hardware = {name: value for name, value in theirs.hardware.items() if not is_level_setting(name)}
    alike = replace(theirs, ifbw=ours.ifbw, power=ours.power, port_power=ours.port_power)
    alike = replace(alike, power_offset=offsets, hardware=hardware)
    if grid.same_grid(alike.frequency(), ours.frequency()):
        alike = replace(alike, spacing=ours.spacing, segments=ours.segments)
    return alike.differences(ours)


def require_fit(number: int, theirs: Sweep, ours: Sweep) -> None:
    """Raise an InputError if channel `number`, which is set to `theirs`, has `misfits` with the sweep `ours`."""
    differences = misfits(theirs, ours)
    if differences:
        raise InputError(
            f"Channel {number} has other {listed(differences)} than the calibration. "
            "Set the channel to match, or store the calibration without switching it on."
        )


def compare_sweeps(
    trial: ChannelTrial,
    number: int,
    frequency: Real,
    ports: Sequence[int],
    private: Complex,
    sweep_private: Callable[[], Complex],
) -> str:
    """Hold a sweep of the user's channel `number` against the `private` one's, and say how well they agree.

    That is shaped (points, ports, ports). `sweep_private` takes another, if noise has to be told from a real
    difference. One that noise does not explain raises an InstrumentError.
    """
    shown = trial.sweep()
    rows = [ports.index(receiver) for receiver, _ in shown]
    columns = [ports.index(source) for _, source in shown]
    theirs = np.stack(list(shown.values()), axis=1)
    ours = private[:, rows, columns]
    miss = distance(theirs, ours)
    names = listed(f"S{receiver}{source}" for receiver, source in shown)
    agreement = f"A corrected sweep of that channel agrees with the test sweep in {names}"
    if miss.max() <= SAME_DEVICE:
        return f"{agreement}, within {miss.max():.1g}."

    theirs_again = np.stack(list(trial.sweep().values()), axis=1)
    ours_again = sweep_private()[:, rows, columns]
    noise = _local_rms(np.hypot(distance(theirs_again, theirs), distance(ours_again, ours)))
    miss = distance((theirs + theirs_again) / 2, (ours + ours_again) / 2)
    differs = (miss - NOISE_MARGIN * noise).max(axis=1) > SAME_DEVICE
    if differs.any():
        raise InstrumentError(
            f"Channel {number} shows {names} up to {miss[differs].max():.2g} away from the test sweep, at "
            f"{grid.describe_ranges(frequency, differs)}. So it has a setting that the calibration does not describe, "
            "or the device has changed. Nothing was kept. Connect a thru and push again, or use a new channel."
        )
    return f"{agreement}, as far as noise of up to {noise.max():.1g} can show."


def _local_rms(values: Real) -> Real:
    """The RMS over each point and its neighbours, of `values` shaped (points, traces)."""
    half = NOISE_POINTS // 2
    padded = np.pad(values**2, ((half, half), (0, 0)), mode="symmetric")
    rms: Real = np.sqrt(np.lib.stride_tricks.sliding_window_view(padded, NOISE_POINTS, axis=0).mean(axis=-1))
    return rms
