"""What each simulated R&S model can do. This table follows the manuals, and is not the driver's."""

from dataclasses import dataclass, replace

from ...errors import InputError
from ..analyser.capabilities import Capabilities
from ..error_boxes import PORTS


@dataclass(frozen=True, kw_only=True)
class Model(Capabilities):
    """One family of analysers.

    Attributes
    ----------
    maker, name, firmware : str
        As *IDN? gives them.
    stages : tuple of str
        The points of the data flow at which data can be read.
    shares_sweep_mode : bool
        Whether continuous or single sweeping is one setting for all channels.
    factory_corrects_waves : bool
        Whether waves and ratios read as SDATa have been through the factory calibration.
    calibration_needs_its_sweep_mode : bool
        Whether a calibration made in stepped mode is turned off in swept mode, and the reverse.
    lists_traces_in_capitals : bool
        Whether a channel's catalogue changes the case of trace names.
    ports, sources : int
        How many test ports it has, and how many of them can drive.
    options : tuple of str
        What *OPT? lists beside the attenuators and frequency conversion.
    has_receiver_attenuators, has_conversion : bool
        Whether these options are fitted.
    clamps_power : bool
        Whether a level out of range becomes the nearest limit without an error.
    """

    maker: str = "Rohde-Schwarz"
    name: str
    firmware: str
    stages: tuple[str, ...] = ("FDATa", "SDATa", "UCData", "NCData")
    shares_sweep_mode: bool = False
    factory_corrects_waves: bool = True
    calibration_needs_its_sweep_mode: bool = False
    lists_traces_in_capitals: bool = False
    ports: int = PORTS
    sources: int = PORTS
    options: tuple[str, ...] = ()
    has_receiver_attenuators: bool = True
    has_conversion: bool = True
    clamps_power: bool = False


_ONLY_ZNA = ("SOUR:PATH", "SOUR:COMB", "SOUR:CMOD", "SENS:PATH", "SENS:PAMP", "SENS:IFP", "SOUR:POW:EATT", "SENS:PULS")
_ONLY_ZVA = ("SENS:CORR:FACT", "SENS:EUN", "SENS:TEUN", "SENS:LOM", "SENS:LOR", "SENS:POW:IFG:REF", "SOUR:POW:COMB")
_ONLY_ZNL = ("INST:SEL",)
_NOT_ZNB = ("SENS:CORR:EWAV", "SOUR:POW:ATT:AUTO:VAL", "SOUR:POW:ALC", "SOUR:TDIF")
_RECEIVER_CONVERSION = ("SENS:FREQ:CONV:ARB", "SENS:FREQ:CONV:AWR")
_NOT_ZVA = (
    "SENS:PHAS",
    "CALC:DATA:TRAC",
    "INIT:ALL",
    "INIT:CONT:ALL",
    "INIT:IMM:ALL",
    "SENS:AVER:MODE",
    "SENS:POW:GAIN",
    "SENS:SEGM:POW:GAIN",
    "SENS:CORR:COLL:CHAN",
    "CONF:CHAN:MEAS",
    "INST:TPOR",
    "DISP:LAY",
)

_ABSENT_ON_ZNB = _ONLY_ZNA + _ONLY_ZVA + _NOT_ZNB + _RECEIVER_CONVERSION + _ONLY_ZNL
_ABSENT_ON_ZND = (*_ABSENT_ON_ZNB, "SOUR:POW:ATT", "SENS:POW:GAIN", "SENS:SEGM:POW:GAIN", "SOUR:FREQ:CONV")
_ABSENT_ON_ZNL = tuple(each for each in _ABSENT_ON_ZND if each not in _ONLY_ZNL)
# No source says which of the ZNB's commands for a port's level these have. The ZNL gets all, and the ZNLE none.
_PORT_LEVELS = ("OFFS", "SLOP", "LLIM", "LEV:IMM:OFFS", "LEV:IMM:SLOP", "LEV:IMM:LLIM", "PERM", "STAT", "CORR")
_ABSENT_ON_ZNLE = (*_ABSENT_ON_ZNL, "SENS:POW:ATT", *(f"SOUR:POW:{each}" for each in _PORT_LEVELS))

_ZNL = Model(
    name="ZNL20-2Port",
    firmware="1.80",
    lowest=5e3,
    highest=20e9,
    least_power=-40.0,  # with the extended power range
    most_power=0.0,
    default_power=-10.0,
    most_source_attenuation=0,
    ports=2,
    sources=2,
    options=("B1", "B22"),
    has_conversion=False,
    clamps_power=True,
    absent=_ABSENT_ON_ZNL,
)
_ZNLE = replace(
    _ZNL,
    lowest=1e6,
    most_points=5001,
    least_power=-10.0,
    options=(),
    has_receiver_attenuators=False,
    absent=_ABSENT_ON_ZNLE,
)
_ZND = replace(
    _ZNLE, name="ZND-2Port", firmware="2.84", lowest=100e3, highest=4.5e9, least_power=-20.0, absent=_ABSENT_ON_ZND
)
# What the family "znl" can be. A ZND is named with the option that lets it drive port 2.
COMPACT_MODELS = {
    **{f"ZNL{ghz:.0f}": replace(_ZNL, name=f"ZNL{ghz:.0f}-2Port", highest=ghz * 1e9) for ghz in (3, 4.5, 6, 14, 20)},
    **{f"ZNLE{ghz:.0f}": replace(_ZNLE, name=f"ZNLE{ghz:.0f}-2Port", highest=ghz * 1e9) for ghz in (3, 4.5, 6, 14, 18)},
    "ZND": replace(_ZND, sources=1),
    "ZND-K5": replace(_ZND, options=("K5",)),
    "ZND-K6": replace(_ZND, options=("K1", "K6"), highest=8.5e9),
}
COMPACT_MODELS |= {"ZNL": _ZNL, "ZNLE": COMPACT_MODELS["ZNLE18"]}

MODELS = {
    "zna": Model(
        name="ZNA43-4Port", firmware="1.90", highest=43.5e9, default_power=-10.0, absent=_ONLY_ZVA + _ONLY_ZNL
    ),
    "znb": Model(
        name="ZNB40-4Port",
        firmware="2.84",
        highest=40e9,
        calibration_needs_its_sweep_mode=True,
        absent=_ABSENT_ON_ZNB,
    ),
    "znl": _ZNL,
    "zva": Model(
        maker="Rohde&Schwarz",
        name="ZVA40-4Port",
        firmware="3.90",
        highest=40e9,
        most_points=60_001,
        stages=("FDATa", "SDATa"),
        shares_sweep_mode=True,
        factory_corrects_waves=False,
        lists_traces_in_capitals=True,
        absent=_ONLY_ZNA + _NOT_ZVA + _ONLY_ZNL,
    ),
}


def model_of(family: str, name: str | None) -> Model:
    """Return the usual model of a `family`, or the compact one of this `name`."""
    if family != "znl" or name is None:
        return MODELS[family]
    if name.upper() not in COMPACT_MODELS:
        raise InputError(f"The simulator znl has no model {name!r}. Choose from {', '.join(COMPACT_MODELS)}.")
    return COMPACT_MODELS[name.upper()]
