"""The Keysight analysers, power sensors and ECal modules that the drivers know, and what each can do."""

import math
import re
from dataclasses import dataclass, replace

from nvna_cal.driver import PowerLimits

from ..scpi.identity import Identity, Model, look_up

MAKERS = ("KEYSIGHT", "AGILENT", "HEWLETT")
OLDEST_FIRMWARE = "A.09.30"  # the first that can delete a channel


@dataclass(frozen=True)
class AnalyserModel(Model):
    """What a family of analysers can do.

    Attributes
    ----------
    old_commands : bool
        Its firmware may predate CALC:MEAS and SYST:CAP:HARD, so traces are selected and attenuators are probed.
    receiver_attenuators : bool
        It can be fitted with them.
    path_elements : bool
        It may list the switches of its RF path.
    reference_shared_from : int or None
        A unit with this many ports or more has one reference receiver for all, and cannot measure switch terms.
    factory_correction, gain_ranging : bool
        It has these, and they must be off, because they break the 8-term model.
    factory_settings_optional : bool
        The manual leaves open whether every unit has both of those, so each is tried first.
    needs_fixed_gain : bool
        Its receivers range their gain, and that has no switch. So each receiver is given a fixed gain.
    """

    old_commands: bool = False
    receiver_attenuators: bool = False
    path_elements: bool = False
    reference_shared_from: int | None = None
    factory_correction: bool = False
    gain_ranging: bool = False
    factory_settings_optional: bool = False
    needs_fixed_gain: bool = False


_PNA = AnalyserModel("N52[2-5]?B", receiver_attenuators=True, path_elements=True)
_OLD_PNA = replace(_PNA, names="N52[2-5]?[AC]", old_commands=True)

# The first row that names a model counts.
ANALYSERS = (
    replace(_PNA, names="N523[129]B", reference_shared_from=2),
    _PNA,
    replace(_OLD_PNA, names="N523[129]A", reference_shared_from=2),
    replace(_OLD_PNA, names="N5230[AC]", reference_shared_from=3),
    _OLD_PNA,
    AnalyserModel("E836?[ABC]", old_commands=True, receiver_attenuators=True),
    AnalyserModel("E5080A M9485A", factory_correction=True, gain_ranging=True, factory_settings_optional=True),
    AnalyserModel("E5081A", path_elements=True, factory_correction=True, gain_ranging=True),
    AnalyserModel("E5080B M980?A P50??[AB]", factory_correction=True, gain_ranging=True),
    AnalyserModel("M937?A P937?A", factory_correction=True),
    AnalyserModel("P93[78]?B", factory_correction=True, factory_settings_optional=True, needs_fixed_gain=True),
    AnalyserModel("M983?A", path_elements=True, needs_fixed_gain=True),
)


@dataclass(frozen=True)
class SensorModel(Model):
    """A family of power sensors or meters. One that `is_meter` takes its band from the sensor that is plugged in."""

    is_meter: bool = False


@dataclass(frozen=True)
class Head(Model):
    """Sensors that are calibrated from `lowest` to `highest`, in Hz. Options that widen a band are left out."""

    lowest: float
    highest: float


SENSORS = (
    SensorModel("U20[0-9][0-9]* L20[56]?X? U848[0-9]*"),
    SensorModel("N191[1-4]* E441[6-9][AB]", is_meter=True),
)

HEADS = (
    Head("U2004A E9304A", 9e3, 6e9),
    Head("N8482[ABH]", 100e3, 6e9),
    Head("U2001[ABH] E9301[ABH] U204[12]XA [UL]20[56]1XA", 10e6, 6e9),
    Head("U2000[ABH] U8481A N8481[ABH] E4412A E9300[ABH] U204[34]XA [UL]20[56]2XA", 10e6, 18e9),
    Head("N8485A", 10e6, 26.5e9),
    Head("U8485A U2049XA [UL]20[56]3XA", 10e6, 33e9),
    Head("[UL]20[56]4XA", 10e6, 40e9),
    Head("U8487A [UL]20[56]5X[AT]", 10e6, 50e9),
    Head("[UL]20[56]6X[AT]", 10e6, 54e9),
    Head("U8488A N8488A [UL]20[56]7X[AT]", 10e6, 67e9),
    Head("U8489A", 0, 120e9),
    Head("E932[123]A", 50e6, 6e9),
    Head("U2021XA N1921A N1923A E932[567]A", 50e6, 18e9),
    Head("U2002[AH]", 50e6, 24e9),
    Head("E4413A", 50e6, 26.5e9),
    Head("U2022XA N1922A N1924A", 50e6, 40e9),
    Head("N8487A", 50e6, 50e9),
)
# A meter names a sensor of the 8480 series by one letter. It holds no calibration factors of its own.
HEADS_WITHOUT_MEMORY = ("A", "B", "D", "H")


def analyser_model(identity: str) -> AnalyserModel | None:
    """Return the row for the analyser whose reply to *IDN? is `identity`, or None if it is not one of these."""
    fields = Identity.parse(identity)
    return look_up(ANALYSERS, fields.model) if fields.maker.startswith(MAKERS) else None


def sensor_model(identity: str) -> SensorModel | None:
    """Return the row for the sensor whose reply to *IDN? is `identity`, or None if it is not one of these."""
    fields = Identity.parse(identity)
    return look_up(SENSORS, fields.model) if fields.maker.startswith(MAKERS) else None


@dataclass(frozen=True)
class ECalModel:
    """One family of ECal modules, from Keysight's manual.

    Attributes
    ----------
    pattern : str
        A regular expression for the start of its model numbers.
    limits : PowerLimits
        Its compression and damage levels.
    needs_warm_up : bool
        Whether it has a heater.
    is_75_ohms : bool
        Whether its data is for 75 Ω.
    highest_stored_thru : float
        The frequency in Hz up to which its stored thru holds.
    """

    pattern: str
    limits: PowerLimits
    needs_warm_up: bool = True
    is_75_ohms: bool = False
    highest_stored_thru: float = math.inf


# The first that matches counts. A model that is not known gets the lowest limits of all.
ECAL_MODULES = (
    ECalModel("8509[69]", PowerLimits(9, 20), is_75_ohms=True),
    ECalModel("8509", PowerLimits(9, 20)),
    ECalModel("N4433D", PowerLimits(-7, 20), highest_stored_thru=20e9),
    ECalModel("N443.D|N443[23]", PowerLimits(-7, 20)),
    ECalModel("N4431", PowerLimits(7, 20)),
    ECalModel("N469", PowerLimits(-5, 10)),
    ECalModel("N755", PowerLimits(-15, 10), needs_warm_up=False),
    ECalModel("N756", PowerLimits(-10, 15)),
    ECalModel("", PowerLimits(-15, 10)),
)


def ecal_model(number: str) -> ECalModel:
    """Return the family of the module with this model `number`, such as "85093-60005"."""
    # A part number such as N4431-60006 has no letter, and so may be that of the D model with its lower limit.
    if number.upper().startswith("N4431-"):
        number = "N4431D"
    return next(model for model in ECAL_MODULES if re.match(model.pattern, number, re.IGNORECASE))
