"""Whether a channel's user calibration applies, and what an R&S analyser says about it."""

import numpy as np

from ..correction import Correction, corrected_ports
from ..scpi import Call, Reply, ScpiError, command
from .channel import RohdeSchwarzChannel, UserCalibration
from .state import RohdeSchwarzState, quoted


def user_calibration(channel: RohdeSchwarzChannel) -> UserCalibration:
    """Return the user calibration of `channel`, or raise ScpiError -200 if it has none."""
    if not isinstance(channel.correction, UserCalibration):
        raise ScpiError(-200)
    return channel.correction


class CorrectionStatus(RohdeSchwarzState):
    """The user's switch is only one of the reasons for which a calibration may be off."""

    def _label(self, channel: RohdeSchwarzChannel) -> str:
        """CAL where the calibration applies, CAI where it is interpolated, and otherwise CAL OFF."""
        calibration = user_calibration(channel)
        frequency = channel.frequency()
        if not channel.correcting or calibration.conversion != channel.conversion:
            return "CAL OFF"
        if self.capabilities.calibration_needs_its_sweep_mode and calibration.generation != channel.generation:
            return "CAL OFF"
        if np.array_equal(calibration.frequency, frequency):
            return "CAL"
        if calibration.frequency.min() <= frequency.min() and frequency.max() <= calibration.frequency.max():
            return "CAI"
        return "CAL OFF"

    def applied_correction(self, channel: RohdeSchwarzChannel) -> Correction | None:
        """Follow the label, and interpolate linearly where it says so."""
        if channel.correction is None or self._label(channel) == "CAL OFF":
            return None
        stored = channel.correction
        if self._label(channel) == "CAL":
            return stored
        frequency = channel.frequency()
        return Correction(
            frequency, {key: np.interp(frequency, stored.frequency, values) for key, values in stored.terms.items()}
        )

    @command("[SENSe#:]CORRection[:STATe]", "[SENSe#:]CORRection[:STATe]?")
    def _correction(self, call: Call) -> Reply:
        """The user's switch."""
        channel = self.channel(call)
        if call.is_query:
            return self.show(channel.correcting)
        if call.flag():
            user_calibration(channel)
        channel.correcting = call.flag()
        return None

    @command("[SENSe#:]CORRection:SSTate?")
    def _correction_label(self, call: Call) -> Reply:
        """Give the label of the channel's active trace, which is empty unless the calibration covers that."""
        channel = self.channel(call)
        if channel.correction is None or not channel.selected:
            return quoted([])
        parameter = channel.traces[channel.selected].parameter
        wave = parameter.numerator
        if not parameter.is_s_parameter or not corrected_ports(channel.correction, wave.port, wave.drive):
            return quoted([])
        return quoted([self._label(channel)])

    @command("[SENSe#:]CORRection:STIMulus?")
    def _calibration_frequencies(self, call: Call) -> Reply:
        """Give the user calibration's frequencies."""
        return self.encode(user_calibration(self.channel(call)).frequency)

    @command("[SENSe#:]CORRection:DATE?")
    def _calibration_date(self, call: Call) -> Reply:
        """Give the date and time of the user calibration."""
        return quoted([user_calibration(self.channel(call)).date.strftime("%m/%d/%y,%H:%M:%S")])

    @command("[SENSe#:]CORRection:DATA:PARameter:COUNt?")
    def _calibration_count(self, call: Call) -> Reply:
        """Count the channel's user calibrations."""
        return self.show(int(self.channel(call).correction is not None))

    @command("[SENSe#:]CORRection:DATA:PARameter?")
    def _calibration_setting(self, call: Call) -> Reply:
        """Give one of the settings with which the user calibration was made."""
        calibration = user_calibration(self.channel(call))
        settings = {
            "STAR": float(calibration.frequency[0]),
            "STOP": float(calibration.frequency[-1]),
            "POIN": len(calibration.frequency),
            "SPOW": calibration.power,
            "STYP": calibration.spacing,
            "BAND": calibration.ifbw,
            "TYPE": calibration.method,
            "PORT": ",".join(map(str, calibration.ports())),
            "RATT": ",".join(f"{db:g}" for db in calibration.receiver_attenuation),  # its form is inferred
        }
        name = call.choice(("STARt", "STOP", "POINts", "SPOWer", "STYPe", "BANDwidth", "TYPE", "PORTs", "RATTenuation"))
        return self.show(settings[name])
