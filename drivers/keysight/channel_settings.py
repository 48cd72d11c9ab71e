"""The settings of a Keysight channel that are copied, and those that are refused.

The commands and their models come from the VNA Series Help, A.19.30. Frequencies, port powers, power offsets,
attenuators and the elements of the RF path are copied besides. docs/keysight.md lists what is ignored, and why.
"""

from dataclasses import dataclass

from nvna_cal.driver import power

from ..scpi.identity import Model
from ..scpi.link import quote
from ..scpi.settings.signal_path import LOWER_THE_POWER_FIRST, Copied, Refused

_PNA = "N52* E836*"
_PNA_AND_PNA_X = "N52[249]* E836*"
_WITH_RECEIVER_GAIN = "M98??A P50??[AB] P93??B E5080B E5081A"
_DISCONNECT_FIRST = "Disconnect any device that relies on it. Then undo it, or select a channel without it."
_SET_BY_HAND = "Switch that control off, and set the equipment yourself, so that it stays the same in every channel."
_WITH_TEST_SETS = f"{_PNA} E508* M980?A"
WITH_DC_SOURCES = "N52[24]* E5080B E5081A M9* P*"
GLOBAL_SOURCE = "SYST:PREF:SOUR{port}:GLOB"

RECEIVER_GAIN = Copied(
    "receiver gain of port {port} with source {source}",
    "SENS{channel}:SOUR{source}:REC{port}:GAIN",
    _WITH_RECEIVER_GAIN,
    is_string=True,
)

# They are set in this order.
COPIED = (
    Copied("low-frequency extension", "SENS{channel}:SWE:LFEX:STAT", "N52[249]?B N529?A"),
    Copied("reference switch", "ROUT{channel}:PATH:LOOP:R1", _PNA_AND_PNA_X),
    Copied("levelling mode of port {port}", "SOUR{channel}:POW{port}:ALC:MODE", "N52* M9485A M983?A"),
    Copied(power.SLOPE, "SOUR{channel}:POW:SLOP"),
    Copied(power.SLOPE_SWITCH, "SOUR{channel}:POW:SLOP:STAT"),
    Copied("receiver gain coupling", "SENS{channel}:SOUR:REC:GAIN:COUP:ALL", "M983?A"),
    RECEIVER_GAIN,
    Copied("test receiver attenuator of port {port}", "SOUR{channel}:POW{port}:ATT:REC:TEST", "M9485A M983?A"),
    Copied("reference receiver attenuator of port {port}", "SOUR{channel}:POW{port}:ATT:REC:REF", "M9485A M983?A"),
    Copied("LO shift", "SENS{channel}:SWE:SLOC:STAT", f"N52??B M9485A E5080A {_WITH_RECEIVER_GAIN}"),
    Copied("LO shift limit", "SENS{channel}:SWE:SLOC:MAX", f"N52??B M9485A E5080A {_WITH_RECEIVER_GAIN}"),
    Copied("IF filter shape", "SENS{channel}:IF:BAND:FILT", "N52[24]?B", is_timing=True),
    Copied("PLL bandwidth", "SENS{channel}:SOUR:PLLB", _WITH_RECEIVER_GAIN, is_timing=True),
    Copied("low-frequency bandwidth reduction", "SENS{channel}:BWID:TRAC", _PNA, is_timing=True),
    Copied("dwell time", "SENS{channel}:SWE:DWEL", is_timing=True),
    Copied("sweep delay", "SENS{channel}:SWE:DWEL:SDEL", is_timing=True),
)

REFUSED = (
    Refused(
        "another measurement class", "SENS{channel}:CLAS:NAME", allowed="STANDARD", advice="Select a standard channel."
    ),
    Refused("frequency offset", "SENS{channel}:FOM:STAT"),
    Refused(
        "pulsed measurement", "SENS{channel}:SWE:PULS:MODE", allowed="OFF", advice=_DISCONNECT_FIRST, protects=True
    ),
    Refused(
        "a pulse modulator on port {port}", "SOUR{channel}:PULS{port}:MOD:STAT", advice=_DISCONNECT_FIRST, protects=True
    ),
    Refused("a modulated source on port {port}", "SOUR{channel}:MOD{port}:STAT", f"N52??B {_WITH_RECEIVER_GAIN}"),
    Refused("phase control on port {port}", "SOUR{channel}:PHAS{port}:MODE", allowed="OFF"),
    Refused(
        "receiver levelling on port {port}",
        "SOUR{channel}:POW{port}:ALC:MODE:REC",
        advice=LOWER_THE_POWER_FIRST,
        protects=True,
    ),
    Refused(
        "a source power calibration on port {port}", "SOUR{channel}:POW{port}:CORR:STAT", advice=LOWER_THE_POWER_FIRST
    ),
    Refused(
        "a source that is always on or off at port {port}",
        "SOUR{channel}:POW{port}:MODE",
        allowed="AUTO",
        advice=_DISCONNECT_FIRST,
        protects=True,
    ),
    # It is a preference of the whole analyser, which keeps its own frequency and power whatever a channel says.
    Refused(
        "a global source on port {port}",
        GLOBAL_SOURCE,
        advice="Disconnect any device that relies on it. Then untick Global for that port in the Global Source dialog.",
        protects=True,
    ),
    Refused("a manual IF frequency", "SENS{channel}:IF:FREQ:AUTO", "N52[24]*", allowed="1"),
    Refused("a manual IF filter", "SENS{channel}:IF:FILT:AUTO", "N52[24]*", allowed="1"),
    Refused("receiver gain by segment", "SENS{channel}:SEGM:SOUR:REC:GAIN:CONT", "M98??A P50??[AB] E5080B E5081A"),
    Refused("receiver attenuation by segment", "SENS{channel}:SEGM:POW:ATT:REC:CONT", "N52??B M9485A"),
    Refused("LO shift by segment", "SENS{channel}:SEGM:SHLO:CONT", "N52??B E508* M98??A"),
    # These two are switched on for all channels, and each channel sends settings of its own.
    Refused("interface control", "CONT:CHAN:INT:CONT:STAT", f"{_PNA} E508*", advice=_SET_BY_HAND),
    *(
        Refused(
            f"external test set {number}", f"SENS{{channel}}:MULT{number}:STAT", _WITH_TEST_SETS, advice=_SET_BY_HAND
        )
        for number in (1, 2)
    ),
    Refused("device control by an M9341 module", "SENS{channel}:DUTC:M9341:STAT", "M9*", advice=_SET_BY_HAND),
    *(
        Refused(
            f"the M9168 attenuator in module {module}",
            f"SENS{{channel}}:ATT:M91X:MOD{module}:ATT1",
            "M9*",
            advice=LOWER_THE_POWER_FIRST,
            protects=True,
        )
        for module in (1, 2)
    ),
)


def dc_source(channel: int, name: str) -> Refused:
    """Return the row for the DC source `name` in `channel`. A name such as "AO1,Port 1" follows one driving port."""
    return Refused(
        f"the DC source {name}",
        f"SOUR{channel}:DC:STAT",
        advice="Switch it off, and give your device its bias from a supply that no channel controls.",
        protects=True,
        argument=quote(name),
    )


@dataclass(frozen=True)
class Module(Model):
    """A kind of PXI or USB module that each channel sets for itself. `names` are the analysers that can control it.

    Attributes
    ----------
    count_query : str
        It tells how many there are.
    copied, refused : tuple of Setting
        The rows for one of them, in which {module} stands for its number.
    """

    count_query: str
    copied: tuple[Copied, ...] = ()
    refused: tuple[Refused, ...] = ()


def _switch_module(kind: str, switches: int, analysers: str = "M9*") -> Module:
    """Return the row for a `kind` of module with one or two `switches`, which `analysers` can control."""
    module = f"SENS{{channel}}:SWIT:{kind}:MOD{{module}}"
    paths = [Copied(f"switch of {kind} module {{module}}", f"{module}:SWIT:PATH")]
    if switches == 2:
        paths.append(Copied(f"second switch of {kind} module {{module}}", f"{module}:SWIT2:PATH"))
    return Module(analysers, f"SENS:SWIT:{kind}:COUN?", tuple(paths))


_AMPLIFIER = "SENS{channel}:AMPL:M9379:MOD{module}"
MODULES = (
    *(_switch_module(kind, 1) for kind in ("M9155", "M9156", "M9157", "M9161")),
    *(_switch_module(kind, 2) for kind in ("M9164", "M9165")),
    *(_switch_module(kind, 2, "M9* P*") for kind in ("P9164", "P9165")),
    Module(
        "M9*",
        "SENS:AMPL:M9379:COUN?",
        copied=(
            Copied("attenuator of M9379 amplifier {module}", f"{_AMPLIFIER}:ATT"),
            Copied("path of M9379 amplifier {module}", f"{_AMPLIFIER}:PATH"),
            Copied("switch of M9379 amplifier {module}", f"{_AMPLIFIER}:SWIT:PATH"),
            Copied("supply of M9379 amplifier {module}", f"{_AMPLIFIER}:POW"),
        ),
    ),
    Module(
        "M98??A",
        "SOUR:M9810:COUN?",
        refused=(
            Refused(
                "a manual attenuator in M9810 module {module}", "SOUR{channel}:M9810:MOD{module}:ATT:AUTO", allowed="1"
            ),
        ),
    ),
)
