"""R&S power sensors."""

import time

from nvna_cal.driver import InstrumentError, warn

from ..scpi.identity import Identity, Model, look_up
from ..scpi.link import Link, unquote
from ..scpi.sensor import READING_SECONDS, SINGLE_READINGS_IN_DBM, ZEROING_SECONDS, Band, ScpiSensor
from .models import SensorModel, sensor_model

# A moving average would still hold the frequencies before.
_AVERAGE_POWER = (("SENS:FUNC", '"POW:AVG"'), ("SENS:AVER:TCON", "REP"))
_S_PARAMETERS = "SENS:CORR:SPD:STAT"
# These come with an attenuator, whose S-parameters the factory has stored (NRP18S-xx manual, issue 05, p. 7).
_WITH_ATTENUATOR = Model("NRP18S-10* NRP18S-20* NRP18S-25*")
_CALIBRATING_OR_MEASURING = 1 | 16  # bits 0 and 4 of the operation status
_POLL_SECONDS = 0.02


class NRPSensor(ScpiSensor):
    """A sensor of the NRP family.

    An NRP-Z reads in watts, and is polled because it has no *OPC?. It answers for its mode, trigger source and
    filter with codes that it does not take back, so those three are not put back on closing.

    Parameters
    ----------
    link : Link
        An open connection to the sensor.

    Raises
    ------
    InstrumentError
        If the sensor applies an offset or another correction to its readings. That for the attenuator of an
        NRP18S-10, -20 or -25 is accepted.
    """

    _corrections: tuple[str, ...] = ("SENS:CORR:OFFS:STAT", "SENS:CORR:DCYC:STAT", _S_PARAMETERS, "SENS:SGAM:CORR:STAT")
    _settings: tuple[tuple[str, str], ...] = (*SINGLE_READINGS_IN_DBM, *_AVERAGE_POWER)

    def __init__(self, link: Link):
        self._model = sensor_model(link.identity) or SensorModel("")
        if self._model.is_nrp_z:
            self._settings = (("INIT:CONT", "OFF"),)
        super().__init__(link)
        if self._model.is_nrp_z:
            for header, value in (("TRIG:SOUR", "IMM"), *_AVERAGE_POWER):
                link.write(f"{header} {value}")

    @staticmethod
    def recognises(identity: str) -> bool:
        """Say whether `identity` is that of a sensor in the table of R&S models."""
        return sensor_model(identity) is not None

    def _require_no_correction(self) -> None:
        model = Identity.parse(self.identity).model
        if look_up([_WITH_ATTENUATOR], model):
            self._corrections = tuple(header for header in self._corrections if header != _S_PARAMETERS)
            if not self._is_on(self.link.query(f"{_S_PARAMETERS}?")):
                warn(
                    f"The {model} does not correct for its attenuator. That is right only with the attenuator taken "
                    f"off. If it is on, every power will be too low: send the sensor '{_S_PARAMETERS} ON'."
                )
        super()._require_no_correction()

    def _find_band(self) -> Band | None:
        """Return the part that both the table and the sensor itself allow, as far as either tells."""
        bands = [band for band in (self._model.band, self._reported_band()) if band]
        if not bands:
            return None
        lowest, highest = zip(*bands, strict=True)
        return Band(Identity.parse(self.identity).model, max(lowest), min(highest))

    def _reported_band(self) -> tuple[float, float] | None:
        replies = [self.link.try_query(f'SYST:INFO? "{end}"') for end in ("MINFREQ", "MAXFREQ")]
        try:
            lowest, highest = (float(unquote(reply or "")) for reply in replies)
        except ValueError:
            return None
        return lowest, highest

    def _reply_for_on(self) -> str:
        return "2" if self._model.is_nrp_z else "1"

    def _wait(self, seconds: float) -> None:
        if not self._model.is_nrp_z:
            self.link.query("*OPC?", timeout=seconds)
            return
        deadline = time.monotonic() + seconds
        while int(self.link.number("STAT:OPER:COND?")) & _CALIBRATING_OR_MEASURING:
            if time.monotonic() > deadline:
                raise InstrumentError(f"The power sensor is still busy after {seconds:g} s. Lower its averaging.")
            time.sleep(_POLL_SECONDS)

    def _measure(self) -> str:
        self.link.write("INIT:IMM")
        self._wait(READING_SECONDS)
        return self.link.query("FETC?")

    def zero(self) -> None:
        """Zero the sensor, and wait up to a minute for it to finish."""
        self.link.write("CAL:ZERO:AUTO ONCE", timeout=ZEROING_SECONDS)
        self._wait(ZEROING_SECONDS)

    def read(self) -> float:
        """Return the incident power in watts, or 0 for a reading below the zero point."""
        if not self._model.is_nrp_z:
            return super().read()
        return max(self._reading(), 0.0)
