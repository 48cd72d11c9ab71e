"""What is settled before a run's first step: a simulator's sweep, a unit's power, and the channel of a push."""

from collections.abc import Callable
from dataclasses import replace

from ..bench.analyser import Analyser
from ..bench.capabilities import Capabilities
from ..bench.guided.planning import chosen_ports, chosen_sweep
from ..bench.guided.request import BenchRequest
from ..bench.simulated import band_for, cable_ends_for, connects_devices, connects_standards
from ..bench.terms.proof import require_fit
from ..bench.unit.power import excess_power, harmful_channels
from ..bench.unit.unit import Unit
from ..errors import InputError
from ..run import Run
from ..run.sweep import Sweep, SweepOptions


def fitted_to_simulator(request: BenchRequest, analyser: Analyser, *, has_unit: bool) -> BenchRequest:
    """Return the `request` of a new run with the cable ends and the band that its kit needs on a simulated bench."""
    kit = request.kit
    assert kit is not None
    if not (request.cable_ends or has_unit) and connects_standards(analyser):
        uses_kit_thru = request.method == "solt" and not request.thru_definition
        ends = cable_ends_for(kit, chosen_ports(request, analyser, None), uses_kit_thru)
        request = replace(request, cable_ends=ends)
    if connects_devices(analyser) and not request.channel and request.fundamental is None:
        stated = request.sweep.stated() if isinstance(request.sweep, SweepOptions) else {}
        if changes := band_for(kit, chosen_sweep(request, analyser, None)) | stated:
            request = replace(request, sweep=SweepOptions(**changes))
    return request


def with_safe_power(
    request: BenchRequest,
    analyser: Analyser,
    earlier: Run | None,
    unit: Unit,
    caution: Callable[[str], None],
    offer: Callable[[str, float], None] | None,
) -> BenchRequest:
    """Return the `request` with a power that the `unit` takes. `caution` is told of a channel that would harm it.

    `offer` gets the reason for a lower power, and that power in dBm. It raises RunStopped if the person declines.
    Without it the power stays, and the run itself refuses it.
    """
    ports = chosen_ports(request, analyser, earlier)
    if danger := harmful_channels(unit.driver, analyser, ports):
        caution(f"{danger} Keep the unit off the cables until you are asked to connect it.")
    if offer is None or (earlier and not (request.sweep or request.channel)):
        return request
    excess = excess_power(unit.driver, chosen_sweep(request, analyser, earlier), ports)
    if not excess:
        return request
    most = unit.driver.limits.compression
    offer(excess, most)
    return replace(request, most_power=most)


def channel_for(analyser: Analyser, sweep: Sweep | None) -> int:
    """Return the channel of the `analyser` that `sweep` was copied from, or else its active one."""
    if sweep and sweep.copied_from:
        return sweep.copied_from
    return Capabilities(analyser).active_channel()


def require_fit_ahead(request: BenchRequest, analyser: Analyser, earlier: Run | None) -> None:
    """Raise an InputError before any standard is measured, if the result could not be switched on in its channel."""
    if not isinstance(request.sweep, SweepOptions):
        return
    if not (earlier or request.fundamental or request.sweep.stated().keys() - {"power", "ifbw"}):
        return  # a copy of the channel fits it at any other power and IF bandwidth
    sweep, ports = chosen_sweep(request, analyser, earlier), chosen_ports(request, analyser, earlier)
    channel = channel_for(analyser, sweep)
    try:
        require_fit(channel, analyser.read_sweep(channel, ports), sweep)
    except InputError as error:
        raise InputError(f"--activate cannot work with this sweep. {error}") from error
