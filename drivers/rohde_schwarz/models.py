"""The R&S analysers and power sensors that the drivers know, and what each can do."""

from dataclasses import dataclass, replace
from typing import Literal

from ..scpi.identity import Identity, Model, look_up

MAKERS = ("ROHDE-SCHWARZ", "ROHDE&SCHWARZ")


@dataclass(frozen=True)
class AnalyserModel(Model):
    """What a family of analysers can do.

    Attributes
    ----------
    uncorrected_data : bool
        It gives any trace by name, both before its factory calibration (UCD) and after it (NCD).
    holds_each_channel : bool
        INIT:CONT acts on one channel. Otherwise it acts on all at once.
    calibrates_all_channels : bool
        It has a mode in which one calibration covers every channel.
    receiver_frequency : {"source", "shared", "by port"}
        Whether a port receives where it sends, or else the receivers have one frequency setting, or one for each port.
    is_compact : bool
        Its source may have a narrow range, and may lack the ZNB's commands for single ports. So each unit is asked.
    has_tabs : bool
        It keeps several set-ups in tabs, and the active one may be a spectrum analyser.
    may_lack_idle_reference : bool
        No manual says that it measures the a-wave of a port that does not drive, so that is tried.
    two_way_options : tuple of str
        If there are any, only port 1 drives unless *OPT? lists one of them.
    """

    uncorrected_data: bool
    holds_each_channel: bool
    calibrates_all_channels: bool
    receiver_frequency: Literal["source", "shared", "by port"] = "by port"
    is_compact: bool = False
    has_tabs: bool = False
    may_lack_idle_reference: bool = False
    two_way_options: tuple[str, ...] = ()


@dataclass(frozen=True)
class SensorModel(Model):
    """What a family of power sensors can do.

    Parameters
    ----------
    band : (float, float), optional
        Its lowest and highest frequency in Hz. Where a name covers several variants, it is that of the widest.
    """

    band: tuple[float, float] | None = None

    @property
    def is_nrp_z(self) -> bool:
        """Whether it speaks the older dialect of the NRP-Z sensors."""
        return self.names.startswith("NRP-Z")


_ZNB = AnalyserModel(
    "ZNB[0-9]* ZNBT[0-9]*",
    uncorrected_data=True,
    holds_each_channel=True,
    calibrates_all_channels=True,
    receiver_frequency="source",
)

ANALYSERS = (
    AnalyserModel("ZNA[0-9]*", uncorrected_data=True, holds_each_channel=True, calibrates_all_channels=True),
    _ZNB,
    replace(_ZNB, names="ZNL[0-9]* ZNLE[0-9]*", is_compact=True, has_tabs=True, may_lack_idle_reference=True),
    # K8 widens the band of a unit that has K5.
    replace(_ZNB, names="ZND ZND[-0-9]*", is_compact=True, two_way_options=("K5", "K6", "K8")),
    AnalyserModel(
        "ZVA[0-9]*",
        uncorrected_data=False,
        holds_each_channel=False,
        calibrates_all_channels=False,
        receiver_frequency="shared",
    ),
)

# The first row that names a model counts.
SENSORS = (
    # Waveguide
    SensorModel("NRP75TWG*", (50e9, 75e9)),
    SensorModel("NRP90TWG*", (60e9, 90e9)),
    SensorModel("NRP110TWG*", (75e9, 110e9)),
    # Thermal
    SensorModel("NRP18T NRP18TN", (0, 18e9)),
    SensorModel("NRP33T NRP33TN", (0, 33e9)),
    SensorModel("NRP40T NRP40TN", (0, 40e9)),
    SensorModel("NRP50T NRP50TN", (0, 50e9)),
    SensorModel("NRP67T NRP67TN", (0, 67e9)),
    SensorModel("NRP90T NRP90TN", (0, 90e9)),
    SensorModel("NRP110T", (0, 110e9)),
    # Diode
    SensorModel("NRP6A*", (8e3, 6e9)),
    SensorModel("NRP18A*", (8e3, 18e9)),
    SensorModel("NRP8S*", (10e6, 8e9)),
    SensorModel("NRP18S*", (10e6, 18e9)),
    SensorModel("NRP33S*", (10e6, 33e9)),
    SensorModel("NRP18P*", (50e6, 18e9)),
    SensorModel("NRP40[SP]*", (50e6, 40e9)),
    SensorModel("NRP50[SP]*", (50e6, 50e9)),
    SensorModel("NRP67S*", (50e6, 67e9)),
    # NRP-Z
    SensorModel("NRP-Z11 NRP-Z211", (10e6, 8e9)),
    SensorModel("NRP-Z2[1-48] NRP-Z221", (10e6, 18e9)),
    SensorModel("NRP-Z31", (10e6, 33e9)),
    SensorModel("NRP-Z51", (0, 18e9)),
    SensorModel("NRP-Z52", (0, 33e9)),
    SensorModel("NRP-Z55", (0, 44e9)),
    SensorModel("NRP-Z56", (0, 50e9)),
    SensorModel("NRP-Z57", (0, 67e9)),
    SensorModel("NRP-Z58", (0, 110e9)),
    SensorModel("NRP-Z81", (50e6, 18e9)),
    SensorModel("NRP-Z8[56]", (50e6, 44e9)),
    SensorModel("NRP-Z9[128]", (9e3, 6e9)),
    SensorModel("NRP-Z*"),
    SensorModel("NRP*"),
)


def analyser_model(identity: str) -> AnalyserModel | None:
    """Return the row for the analyser whose reply to *IDN? is `identity`, or None if it is not one of these."""
    fields = Identity.parse(identity)
    return look_up(ANALYSERS, fields.model) if fields.maker.replace(" ", "") in MAKERS else None


def sensor_model(identity: str) -> SensorModel | None:
    """Return the row for the sensor whose reply to *IDN? is `identity`, or None if it is not one of these."""
    fields = Identity.parse(identity)
    return look_up(SENSORS, fields.model) if fields.maker.replace(" ", "") in MAKERS else None
