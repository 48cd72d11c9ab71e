"""Trials of what the manuals leave open about the SCPI dialogue itself. Each raises if it fails."""

from functools import partial

import numpy as np

from nvna_cal.driver import Assumption, InstrumentError

from ..link import RefusedError, data_format
from ..saved_setup import SavedSetup
from .private import PrivateChannel, Source
from .traces import RAW, Kind, Trace

REFUSAL_WAIT = 1.0  # s for a reply that should not come


def assumptions(channel: PrivateChannel, failing_query: str) -> list[Assumption]:
    """Return the tests for `channel`, given a `failing_query` that the analyser should refuse there."""
    return [
        ("A refused command is reported in the error queue", partial(_refused_command, channel)),
        ("A refused query sends no reply, and the link recovers", partial(_refused_query, channel, failing_query)),
        ("Trace names come back whole, so a killed run can be undone", partial(_names, channel)),
        ("Each trace gives its own data, in whatever order they are read", partial(_order, channel)),
        ("Binary and ASCII transfers agree", partial(_formats, channel)),
        ("A ratio trace equals its two receivers from the same sweep", partial(_ratio, channel)),
    ]


def _refused_command(channel: PrivateChannel) -> str:
    try:
        channel.link.write(f"CALC{channel.number}:PAR:DEL 'nvnacal_absent'")
    except RefusedError:
        return "deleting a trace that does not exist"
    raise InstrumentError("Deleting a trace that does not exist gave no error.")


def _refused_query(channel: PrivateChannel, query: str) -> str:
    try:
        reply = channel.link.query(query, alone=True, timeout=min(channel.link.timeout, REFUSAL_WAIT))
    except RefusedError as error:
        if error.reply is None:
            return query
        raise InstrumentError(f"{query} was refused, and yet answered with {error.reply[:40]!r}.") from error
    raise InstrumentError(f"{query} was answered with {reply[:40]!r}, although the channel has no calibration.")


def _names(channel: PrivateChannel) -> str:
    names = channel.analyser.trace_names(channel.number)
    if {SavedSetup.read(name) for name in names} != {channel.traces.saved}:
        raise InstrumentError(f"The channel lists {', '.join(names)}.")
    return names[0]


def _order(channel: PrivateChannel) -> str:
    traces = [Trace(kind, channel.ports[0], channel.ports[0]) for kind in (Kind.B_RATIO, Kind.A_LEVEL)]
    first = channel.take(traces, Source(channel.sweep, channel.ports[:1]))
    again = channel.read([(trace, RAW) for trace in reversed(traces)], len(channel.frequency))
    if not all(np.array_equal(first[key], again[key]) for key in first):
        raise InstrumentError("A trace gave the data of another, so this analyser selects a trace late.")
    return "two traces, read twice"


def _formats(channel: PrivateChannel) -> str:
    link = channel.link
    trace = Trace(Kind.B_RATIO, channel.ports[0], channel.ports[0])
    first = channel.take([trace], Source(channel.sweep, [trace.drive]))[trace, RAW]

    def change_over() -> None:
        link.ascii = not link.ascii
        channel.watch.impose({"FORM:DATA": data_format(link.ascii)})

    try:
        change_over()
        second = channel.read([(trace, RAW)], len(first))[trace, RAW]
    finally:
        change_over()
    return _agreement(float(np.abs(second / first - 1).max()))


def _ratio(channel: PrivateChannel) -> str:
    traces = [Trace(kind, channel.ports[0], channel.ports[0]) for kind in (Kind.B_RATIO, Kind.B_LEVEL, Kind.A_LEVEL)]
    data = channel.take(traces, Source(channel.sweep, channel.ports[:1]))
    ratio, b, a = (data[trace, RAW] for trace in traces)
    # The driver uses the level of a single receiver, never its phase.
    return _agreement(float(np.abs(np.abs(b / a / ratio) - 1).max()))


def _agreement(miss: float) -> str:
    if not miss < 1e-4:
        raise InstrumentError(f"They differ by {miss:.2g}.")
    return f"within {miss:.1g}"
