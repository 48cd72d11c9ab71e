"""Keysight power sensors and meters."""

from nvna_cal.driver import InstrumentError

from ..scpi.identity import Identity, look_up
from ..scpi.link import unquote
from ..scpi.sensor import READING_SECONDS, SINGLE_READINGS_IN_DBM, Band, ScpiSensor
from .models import HEADS, HEADS_WITHOUT_MEMORY, sensor_model


class KeysightSensor(ScpiSensor):
    """A U2000, U8480 or X-series sensor, or channel A of an E4416A to E4419B or N1911A to N1914A meter.

    Parameters
    ----------
    link : Link
        An open connection to the sensor.
    """

    # An offset, a table of offsets by frequency, a duty cycle, and an offset of the display.
    _corrections = ("SENS:CORR:GAIN2:STAT", "SENS:CORR:CSET2:STAT", "SENS:CORR:DCYC:STAT", "CALC:GAIN:STAT")
    _settings = (*SINGLE_READINGS_IN_DBM, ("TRIG:DEL:AUTO", "ON"))  # wait for the filter to settle

    @staticmethod
    def recognises(identity: str) -> bool:
        """Say whether `identity` is that of a sensor or meter in the table of Keysight models."""
        return sensor_model(identity) is not None

    def _find_band(self) -> Band | None:
        head = self._head()
        if head in HEADS_WITHOUT_MEMORY and not self._is_on(self.link.try_query("SENS:CORR:CSET1:STAT?")):
            raise InstrumentError(
                "The power meter has an 8480-series sensor and no calibration table in use, so it would apply one "
                "calibration factor at every frequency. Select the sensor's table on the meter, and switch it on."
            )
        row = look_up(HEADS, head)
        return Band(head, row.lowest, row.highest) if row else None

    def _head(self) -> str:
        """Return the model of the part that takes the power: the sensor itself, or the one on the meter."""
        model = sensor_model(self.identity)
        if model and model.is_meter:
            reply = self.link.try_query("SERV:SENS:TYPE?") or ""
            return unquote(reply).split(",")[0].strip().upper()
        return Identity.parse(self.identity).model

    def _measure(self) -> str:
        return self.link.query("READ?", timeout=READING_SECONDS)
