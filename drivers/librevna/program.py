"""The settings of the LibreVNA's program: reading them, changing them while it is stopped, and putting them back.

The program has one set-up and no channels, so a run borrows the user's. The commands come from the SCPI Programming
Guide of version 1.6.5.
"""

import re
from collections.abc import Iterable, Mapping

from nvna_cal.driver import SAME_LEVEL, InputError, InstrumentError, Sweep, hertz, rounds_to

from ..scpi.link import Link

KIND, SPACING = "VNA:SWEEP", "VNA:SWEEPTYPE"
START, STOP, POINTS = "VNA:FREQ:START", "VNA:FREQ:STOP", "VNA:ACQ:POINTS"
IFBW, AVERAGES, LEVEL = "VNA:ACQ:IFBW", "VNA:ACQ:AVG", "VNA:STIM:LVL"
SINGLE, RUN = "VNA:ACQ:SINGLE", "VNA:ACQ:RUN"
# In the order in which they are set: a log sweep moves a start of 0, and a start above the stop moves that.
STIMULUS = (KIND, SPACING, START, STOP, POINTS, IFBW, AVERAGES, LEVEL)
SET_UP = (*STIMULUS, SINGLE, RUN)
_KEYWORDS = {KIND: "FREQUENCY|POWER", SPACING: "LIN|LOG", SINGLE: "TRUE|FALSE", RUN: "TRUE|FALSE"}
_NUMBER = r"-?\d+(\.\d+)?(e[-+]?\d+)?"

Settings = Mapping[str, str]  # the reply to each header's query


def is_value(header: str, text: object) -> bool:
    """Say whether `text` is something that the setting `header` can hold."""
    return isinstance(text, str) and re.fullmatch(_KEYWORDS.get(header, _NUMBER), text) is not None


class Program:
    """The PC program at the end of a `link`."""

    def __init__(self, link: Link):
        self.link = link

    def read(self, headers: Iterable[str] = SET_UP) -> dict[str, str]:
        """Return these settings."""
        settings = {header: self.link.query(f"{header}?") for header in headers}
        for header, reply in settings.items():
            if not is_value(header, reply):
                raise self.link.puzzled(f"{header}?", reply)
        return settings

    def flag(self, query: str) -> bool:
        """Ask a `query` that is answered with true or false."""
        reply = self.link.query(query)
        if reply.upper() not in ("TRUE", "FALSE"):
            raise self.link.puzzled(query, reply)
        return reply.upper() == "TRUE"

    def require_vna_mode(self) -> None:
        """Raise an InstrumentError in any other mode, where stopping the sweep does not switch the source off."""
        if (mode := self.link.query("DEV:MODE?")) != "VNA":
            what = {"GEN": "a signal generator", "SA": "a spectrum analyser"}.get(mode)
            if what is None:
                raise self.link.puzzled("DEV:MODE?", mode)
            raise InstrumentError(f"The LibreVNA is working as {what}. Select its Vector Network Analyzer tab.")

    def stop(self) -> None:
        """Stop sweeping, which switches the source off. Settings then change without a sweep."""
        self.link.write("VNA:ACQ:STOP")

    def change(self, wanted: Settings) -> dict[str, str]:
        """Stop, send the `wanted` stimulus, and return it as read back. The program clamps values without an error."""
        self.stop()
        for header in STIMULUS:
            self.link.write(f"{header} {wanted[header]}")
        return self.read(STIMULUS)

    def put_back(self, former: Settings) -> list[str]:
        """Stop, restore the `former` stimulus, and name what is not as it was. Another level is an InstrumentError.

        The commands cut numbers to whole ones, so they cannot set all that can be typed in the program.
        """
        taken = self.change(former)
        if abs(float(taken[LEVEL]) - float(former[LEVEL])) > SAME_LEVEL:
            raise InstrumentError(f"Its level is {taken[LEVEL]} dBm, and not {former[LEVEL]} dBm.")
        if former[SINGLE] == "FALSE":  # TRUE would start a sweep, and a run leaves it so anyway
            self.link.write(f"{SINGLE} FALSE")
        return [f"{each} is {taken[each]}, not {former[each]}" for each in STIMULUS if taken[each] != former[each]]

    def highest_level(self, settings: Settings) -> float:
        """Return the most dBm that the program sends with these `settings`."""
        headers = ("VNA:POW:START", "VNA:POW:STOP")
        levels = self.read(headers).values() if settings[KIND] == "POWER" else [settings[LEVEL]]
        return max(map(float, levels))

    def settings_for(self, sweep: Sweep) -> dict[str, str]:
        """Return the stimulus of `sweep`, or raise an InputError for what a LibreVNA cannot do."""
        most_points = round(self.link.number("DEV:INF:LIM:MAXP?"))  # it splits longer sweeps, even log ones, evenly
        if sweep.segments or not 2 <= sweep.points <= most_points:
            raise InputError(
                f"A LibreVNA sweeps 2 to {most_points} points, spaced linearly or logarithmically, and not "
                f"{sweep.span()}. Give such a sweep with --start, --stop and --points."
            )
        by_port = (sweep.source_attenuation, sweep.receiver_attenuation, sweep.power_offset)
        if any(any(each.values()) for each in by_port) or sweep.rf_path or sweep.hardware:
            raise InputError("A LibreVNA has no attenuators, power offsets or RF path to set. Leave them out.")
        return {
            KIND: "FREQUENCY",
            SPACING: "LOG" if sweep.spacing == "log" else "LIN",
            START: f"{sweep.start:.0f}",
            STOP: f"{sweep.stop:.0f}",
            POINTS: str(sweep.points),
            IFBW: f"{sweep.ifbw:.0f}",
            AVERAGES: "2",  # only the first sweep is used, and its status can be read only during the second
            LEVEL: f"{min(sweep.power_at(1), sweep.power_at(2)):g}",  # one level serves both ports
        }


def sweep_of(settings: Settings) -> Sweep:
    """Return the frequency sweep of these `settings`, or raise an InputError if they have none."""
    start, stop = float(settings[START]), float(settings[STOP])
    if settings[KIND] != "FREQUENCY" or not 0 < start < stop:
        raise InputError(
            "The LibreVNA is set to a power sweep, to zero span or to a start of 0 Hz, which cannot be copied. Change "
            "that in its program, or give --start, --stop, --points, --ifbw and --power."
        )
    return Sweep(
        start,
        stop,
        int(settings[POINTS]),
        float(settings[IFBW]),
        float(settings[LEVEL]),
        "log" if settings[SPACING] == "LOG" else "linear",
    )


def require_taken(wanted: Settings, taken: Settings) -> None:
    """Raise an InstrumentError if the program has clamped any of the `wanted` stimulus."""
    if abs(float(taken[LEVEL]) - float(wanted[LEVEL])) > SAME_LEVEL:
        error = InstrumentError(
            f"The LibreVNA cannot send {wanted[LEVEL]} dBm, and would send {taken[LEVEL]} dBm. Choose a power in its "
            "range. For less, put an attenuator on the cable before you calibrate."
        )
        error.is_out_of_range = True
        raise error
    if not rounds_to(max(float(wanted[IFBW]), 1.0), float(taken[IFBW])):
        raise InstrumentError(
            f"The LibreVNA has no IF bandwidth of {hertz(float(wanted[IFBW]))}. The nearest is "
            f"{hertz(float(taken[IFBW]))}: give that with --ifbw."
        )
    for header in (KIND, SPACING, STOP, START, POINTS, AVERAGES):
        if taken[header] != wanted[header]:
            raise InstrumentError(
                f"The LibreVNA sets {header} to {taken[header]} in place of {wanted[header]}. Choose a sweep that is "
                "inside its range."
            )
