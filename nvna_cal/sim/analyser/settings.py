"""Makers of handlers for channel settings, so that a command and its query take one line."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..channel import Channel
from ..error_boxes import ALL_PORTS, Hardware
from ..scpi import Call, Handler, Reply, command, setting
from .state import AnalyserState


def channel_setting(spelling: str, name: str, parse: Callable[[Call], object]) -> Handler:
    """Make the handler of a setting that is an attribute of the channel.

    `spelling`: the header as the manual spells it. Its first suffix is the channel.
    """
    return setting(spelling, name, parse, AnalyserState.channel)


def port_setting(spelling: str, name: str, parse: Callable[[Call], object]) -> Handler:
    """Make the handler of a setting that the channel keeps in a list, with one value for each port.

    `spelling`: the header as the manual spells it. Its first suffix is the channel, and its second the port.
    """

    @command(spelling, f"{spelling}?")
    def handle(analyser: AnalyserState[Any], call: Call) -> Reply:
        values = getattr(analyser.channel(call), name)
        index = analyser.port_index(call.suffixes[1])
        if call.is_query:
            return analyser.show(values[index])
        values[index] = parse(call)
        return None

    return handle


def stored_setting(spelling: str, default: object, parse: Callable[[Call], object]) -> Handler:
    """Make the handler of a channel setting that can be set and read back, but has no effect on the data.

    `spelling`: the header as the manual spells it. Its first suffix is the channel. Each value of the further suffixes,
    such as a port, has a setting of its own.
    """

    @command(spelling, f"{spelling}?")
    def handle(analyser: AnalyserState[Any], call: Call) -> Reply:
        stored = analyser.channel(call).stored
        key = (spelling, call.suffixes[1:])
        if call.is_query:
            return analyser.show(stored.get(key, default))
        stored[key] = parse(call)
        if stored[key] == default:
            del stored[key]  # so that a channel that was changed and put back equals the original
        return None

    return handle


def hardware_setting(spelling: str, default: object, parse: Callable[[Call], object], up_to: float = np.inf) -> Handler:
    """Make the handler of a channel setting that selects other hardware, and so changes the error boxes.

    `spelling`: the header as the manual spells it. Its first suffix is the channel. A second is the port whose error
    box changes; without one, they all do.
    `default`: the value in a new channel, which leaves the error boxes as they are.
    `up_to`: the highest frequency at which the other hardware is in the path, in Hz.
    """

    @command(spelling, f"{spelling}?")
    def handle(analyser: AnalyserState[Any], call: Call) -> Reply:
        channel: Channel = analyser.channel(call)
        ports = ALL_PORTS
        if len(call.suffixes) > 1:
            ports = (analyser.port_index(call.suffixes[1]) + 1,)
        name = f"{spelling} {call.suffixes[1:]}"
        if call.is_query:
            return channel.hardware_value(name, analyser.show(default))
        channel.select_hardware(Hardware(name, analyser.show(parse(call)), ports, up_to), analyser.show(default))
        return None

    return handle
