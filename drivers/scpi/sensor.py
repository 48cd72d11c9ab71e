"""What all power sensors share. They are never reset: a setting that would falsify the reading is refused instead."""

from abc import abstractmethod
from contextlib import suppress
from typing import NamedTuple

from nvna_cal.driver import InstrumentError, LinkError, PowerSensor, hertz, warn

from .link import Link, RefusedError

ZEROING_SECONDS = 60.0
READING_SECONDS = 60.0
SINGLE_READINGS_IN_DBM = (("INIT:CONT", "OFF"), ("TRIG:SOUR", "IMM"), ("UNIT:POW", "DBM"))


class Band(NamedTuple):
    """The frequencies that the sensor of this `model` is calibrated for, from `lowest` to `highest` in Hz."""

    model: str
    lowest: float
    highest: float


class ScpiSensor(PowerSensor):
    """A power sensor that takes one reading at a time, and gets its settings back when it is closed.

    Parameters
    ----------
    link : Link
        An open connection to the sensor.

    Raises
    ------
    InstrumentError
        If the sensor applies an offset or another correction to its readings.
    """

    link: Link
    _corrections: tuple[str, ...]  # headers that must be off
    _settings: tuple[tuple[str, str], ...]  # each header with the value that it is given

    def __init__(self, link: Link):
        self.link = link
        with suppress(RefusedError):  # this empties the error queue, also where there is no *CLS
            link.query("*IDN?")
        self._require_no_correction()
        self._band = self._find_band()
        self._is_tuned = False
        self._former = {"SENS:FREQ": link.query("SENS:FREQ?")}
        for header, value in self._settings:
            former = link.query(f"{header}?")
            if value in ("ON", "OFF"):
                former = "ON" if self._is_on(former) else "OFF"
            self._former[header] = former
            link.write(f"{header} {value}")

    def _require_no_correction(self) -> None:
        """A correction may stand for a pad, so switching it off alone could make every power too low."""
        for header in self._corrections:
            if self._is_on(self.link.try_query(f"{header}?")):
                raise InstrumentError(
                    f"The power sensor applies a correction to its readings ({header}), which nvna-cal cannot check. "
                    "If it makes up for a pad, an adapter or a cable, take that off first, once the power is low "
                    f"enough for the bare sensor: left on, it would make every power too low. Then send '{header} OFF'."
                )

    @abstractmethod
    def _find_band(self) -> Band | None:
        """Return the sensor's band, or None if it is not known."""

    def _reply_for_on(self) -> str:
        return "1"

    def _is_on(self, reply: str | None) -> bool:
        return reply is not None and reply.lstrip("+") == self._reply_for_on()

    @abstractmethod
    def _measure(self) -> str:
        """Take one reading, and return the reply in the sensor's unit."""

    def _reading(self) -> float:
        reply = self._measure()
        try:
            return float(reply.split(",")[0])
        except ValueError:
            raise self.link.puzzled("its reading", reply) from None

    def close(self) -> None:
        """Put the sensor's settings back, and close the link."""
        with suppress(LinkError):  # unreachable by now, which whatever failed has already said
            for header, value in reversed(self._former.items()):
                self.link.try_write(f"{header} {value}")  # one refusal must not keep the rest from being put back
        self._former = {}
        super().close()

    def zero(self) -> None:
        """Zero the sensor, and wait up to a minute for it to finish."""
        self.link.write("CAL:ZERO:AUTO ONCE", timeout=ZEROING_SECONDS)
        self.link.query("*OPC?", timeout=ZEROING_SECONDS)

    def tune(self, frequency: float) -> None:
        """Select the calibration factor for `frequency`, in Hz.

        Raises
        ------
        InstrumentError
            If the frequency is outside the sensor's band. Many sensors take any frequency without complaint.
        """
        self.link.write(f"SENS:FREQ {frequency:.15g}")
        band = self._band
        if band is None and not self._is_tuned:
            warn("The band of this power sensor is not known. See for yourself that it covers the whole sweep.")
        self._is_tuned = True
        if band and not band.lowest - 1 <= frequency <= band.highest + 1:
            raise InstrumentError(
                f"The {band.model} covers {hertz(band.lowest)} to {hertz(band.highest)}, so its reading at "
                f"{hertz(frequency)} would be wrong. Narrow the sweep, or use another power sensor."
            )

    def read(self) -> float:
        """Return the incident power in watts, or 0 for a reading below the zero point."""
        dbm = self._reading()
        # A reading below the zero point has no logarithm, and comes as 9.91E37.
        return 10 ** ((dbm - 30) / 10) if abs(dbm) < 1000 else 0.0
