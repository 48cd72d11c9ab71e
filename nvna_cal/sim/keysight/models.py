"""What each simulated Keysight model can do. This table follows the manuals, and is not the driver's."""

import re
from dataclasses import dataclass, replace

from ..analyser.capabilities import Capabilities


@dataclass(frozen=True, kw_only=True)
class Series(Capabilities):
    """Models that the simulator treats alike.

    Attributes
    ----------
    models : str
        A regular expression for their whole names.
    maker, firmware, options : str
        As *IDN? and *OPT? give them.
    signs_format : bool
        Whether FORMat? answers "REAL,+64" in place of "REAL,64".
    factory_corrected, gain_ranging : bool
        Whether a factory correction, and the ranging of the receivers' gain, act on the raw data.
    has_receiver_attenuators : bool
        Whether the test receivers have step attenuators.
    power_window : (float, float)
        The source levels in dBm that can be set with the attenuator fixed at 0 dB. The manual gives -30 to 30 dBm;
        the simulator leaves the low end open.
    """

    models: str
    maker: str = "Keysight Technologies"
    firmware: str = "A.19.30.04"
    options: str = "010,080,423"
    signs_format: bool = False
    default_power: float = -5.0
    factory_corrected: bool = False
    gain_ranging: bool = False
    has_receiver_attenuators: bool = True
    power_window: tuple[float, float] = (-90.0, 30.0)


# Groups of commands that some models lack.
_LFE = ("SENS:SWE:LFEX",)  # low-frequency extension
_PATH_ELEMENTS = ("SENS:PATH",)
_PNA_RECEIVERS = ("SENS:IF", "ROUT:PATH")
_RECEIVER_GAIN = ("SENS:SOUR:REC", "SENS:SEGM:SOUR:REC", "SENS:SOUR:PLLB")
_RECEIVER_ATTENUATORS = ("SOUR:POW:ATT:REC",)
_FACTORY_CORRECTION = ("SYST:FCOR:CHAN:COUP",)
_RANGING_SWITCH = ("SYST:FCOR:CHAN:RFR",)
_MODULES = ("SENS:SWIT", "SENS:AMPL", "SENS:DUTC", "SOUR:M9810")
_NOT_ON_A_PNA = (*_RECEIVER_GAIN, *_RECEIVER_ATTENUATORS, *_FACTORY_CORRECTION, *_RANGING_SWITCH, *_MODULES)
_ONLY_ON_A_PNA = ("CALC:DATA", "CALC:X", "CALC:PAR:SEL", "SENS:X", "SENS:POW:ATT", *_LFE, *_PNA_RECEIVERS)
_NOT_IN_OLD_FIRMWARE = (
    "CALC:MEAS",
    "SYST:CAP",
    "SYST:ACT:MEAS:NUMB",
    "SENS:CORR:CSET:DEAC",
    "CSET:VAL",
    "SENS:SWE:SLOC",
    "SENS:IF:BAND",
    "SENS:SEGM:SHLO",
    "SENS:SEGM:POW:ATT",
    "SOUR:DC",
    "SOUR:MOD",
    "SYST:PREF:SOUR",
    *_LFE,
)

_OLD_PNA = Series(
    models=r"N52\d\dA",
    maker="Agilent Technologies",
    firmware="A.09.33.09",
    signs_format=True,
    absent=(*_NOT_ON_A_PNA, *_NOT_IN_OLD_FIRMWARE),
)
_PNA_L = Series(models=r".*", absent=(*_NOT_ON_A_PNA, *_LFE, *_PNA_RECEIVERS))
_MODULAR = Series(
    models=r"(P5|P9|M9|E508).*",
    options="010",
    factory_corrected=True,
    gain_ranging=True,
    most_source_attenuation=0,
    has_receiver_attenuators=False,
    absent=(*_ONLY_ON_A_PNA, *_PATH_ELEMENTS, *_RECEIVER_ATTENUATORS),
)

# The first that matches counts.
SERIES = (
    # PNA, PNA-L and PNA-X with old firmware
    _OLD_PNA,
    replace(_OLD_PNA, models=r"E836\d[A-C]", absent=(*_OLD_PNA.absent, *_PATH_ELEMENTS, "SENS:IF")),
    # PNA-L with one reference receiver for its four ports
    replace(_OLD_PNA, models="N5230C", shares_reference=True),
    replace(_PNA_L, models="N523[129]B", shares_reference=True),
    # PNA and PNA-X of the B series
    Series(models=r"N52[24]\dB", absent=_NOT_ON_A_PNA),
    # The first PXI and Streamline models, which have no gain ranging and no power offset
    replace(
        _MODULAR,
        models=r"[MP]937\dA",
        gain_ranging=False,
        absent=(*_MODULAR.absent, *_RANGING_SWITCH, *_RECEIVER_GAIN, "SOUR:POW:CORR"),
    ),
    # Models whose gain ranging ends only when each receiver's gain is fixed
    replace(_MODULAR, models=r"P93[78]\dB", absent=(*_MODULAR.absent, *_RANGING_SWITCH)),
    replace(
        _MODULAR,
        models=r"M983\dA",
        factory_corrected=False,
        absent=(*_ONLY_ON_A_PNA, *_FACTORY_CORRECTION, *_RANGING_SWITCH),
    ),
    # The ENA with path elements, and the other Streamline, PXI and ENA models
    replace(_MODULAR, models="E5081A", absent=(*_ONLY_ON_A_PNA, *_RECEIVER_ATTENUATORS)),
    _MODULAR,
    # PNA-L of the B series, and any other name
    _PNA_L,
)


def series_of(model: str) -> Series:
    """Return what a `model` such as "N5245B" can do."""
    return next(series for series in SERIES if re.fullmatch(series.models, model, re.DOTALL))
