"""Complex traces that are known by name, and the S-parameters or waves that they make together."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import Complex, Real
from ...core.waves import Waves
from ...errors import warn
from ...units import listed
from ..text import problem
from .columns import Parameter, Wave
from .headers import stated_coherence, stated_origin
from .measured import Measured
from .source import Source


class Trace(NamedTuple):
    """One complex quantity over frequency.

    Attributes
    ----------
    name : str
        What the file calls it.
    quantity : Parameter, Wave or None
        None for anything else, such as a ratio of waves.
    values : ndarray of complex, shape (points,)
    """

    name: str
    quantity: Parameter | Wave | None
    values: Complex


def assemble(source: Source, frequency: Real, traces: Sequence[Trace], z0: float = 50.0) -> Measured:
    """Put each trace where its name says.

    The ports that the names mention become ports 1, 2, … in rising order. A lone trace that is neither an S-parameter
    nor a wave becomes a one-port, which is how a switch term is saved.

    Parameters
    ----------
    source : Source
        The file, for its comments and for errors.
    frequency : ndarray, shape (points,)
        In Hz.
    traces : sequence of Trace
        In any order.
    z0 : float, optional
        The reference impedance in Ω.

    Returns
    -------
    Measured
        Waves if the file has a and b waves, and no S-parameter.

    Raises
    ------
    InputError
        If two traces disagree about one quantity, or the traces make no measurement.
    """
    if not (np.isfinite(frequency).all() and all(np.isfinite(trace.values).all() for trace in traces)):
        raise problem(source.path, None, "its numbers give no finite values. Check the header against them.")
    by_quantity = _by_quantity(source, traces)
    parameters = {key: values for key, values in by_quantity.items() if isinstance(key, Parameter)}
    waves = {key: values for key, values in by_quantity.items() if isinstance(key, Wave)}
    if parameters:
        return _s_parameters(source, frequency, parameters, z0)
    if len(waves) > 1:
        return Measured.of(_waves(source, frequency, waves))
    if len(traces) != 1:
        names = listed(trace.name for trace in traces)
        raise problem(source.path, None, f"its traces ({names}) name no S-parameter. Name them S11 and so on.")
    if traces[0].name and not source.expect_filler:
        warn(f"{source.path}: its one trace, {traces[0].name}, names no S-parameter, and was read as S11.")
    return Measured.of_s_parameters(frequency, traces[0].values, z0, source.path.stem, source.comments())


def _by_quantity(source: Source, traces: Sequence[Trace]) -> dict[Parameter | Wave, Complex]:
    found: dict[Parameter | Wave, Trace] = {}
    for trace in traces:
        if trace.quantity is None:
            continue
        first = found.setdefault(trace.quantity, trace)
        # One trace may be shown twice, in formats that round differently.
        if first is not trace and not np.allclose(first.values, trace.values, rtol=1e-4, atol=1e-6):
            message = f"two traces, {first.name} and {trace.name}, give different values for {trace.quantity}."
            raise problem(source.path, None, f"{message} Export only one of them.")
    return {quantity: trace.values for quantity, trace in found.items()}


def _s_parameters(source: Source, frequency: Real, parameters: dict[Parameter, Complex], z0: float) -> Measured:
    ports = sorted({port for parameter in parameters for port in (parameter.row, parameter.column)})
    s = np.zeros((len(frequency), len(ports), len(ports)), dtype=complex)
    for parameter, values in parameters.items():
        s[:, ports.index(parameter.row), ports.index(parameter.column)] = values
    missing = [Parameter(row, column) for row in ports for column in ports if Parameter(row, column) not in parameters]
    if missing and not source.expect_filler:
        warn(f"{source.path} has no trace of {listed(missing)}. What was not measured was taken as zero.")
    comments = f"{source.comments()}\nMeasurements: {', '.join(map(str, sorted(parameters)))}".strip()
    return Measured.of_s_parameters(frequency, s, z0, source.path.stem, comments)


def _waves(source: Source, frequency: Real, waves: dict[Wave, Complex]) -> Waves:
    ports = sorted({wave.port for wave in waves})
    named_drives = {wave.drive for wave in waves}
    drives = list(named_drives) if len(named_drives) == 1 else list(ports)
    needed = [Wave(kind, port, drive) for kind in "ab" for port in ports for drive in drives]
    if missing := [wave for wave in needed if wave not in waves]:
        message = f"it holds waves, but not {missing[0]}. Export the a and b wave of every port, for every drive."
        raise problem(source.path, None, message)
    a, b = np.array([waves[wave] for wave in needed]).reshape(2, len(ports), len(drives), -1).transpose(0, 3, 1, 2)
    return Waves(frequency, a, b, stated_coherence(source.preamble), origin=stated_origin(source.preamble))
