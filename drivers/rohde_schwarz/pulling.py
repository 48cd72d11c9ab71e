"""Reading a user calibration back from an R&S analyser."""

import re
from collections.abc import Sequence

from nvna_cal.driver import InputError, StoredCalibration, Sweep, checksum_of

from ..scpi.inventory import Inventory
from ..scpi.link import quote
from ..scpi.settings.reader import plain
from ..scpi.terms.pulling import CalibrationReader
from .cal_pool import count_query, has_calibration, read_note, read_terms

_ONE_PORT = "FOP"
_PARTIAL_TYPES = {
    "REFL": "a reflection normalisation",
    "RSH": "a reflection normalisation",
    "FTR": "a transmission normalisation",
    "RTR": "a transmission normalisation",
    "FRTR": "a transmission normalisation",
    "OPTP": "a one-path calibration",
}
_TYPES_WITH_POWER = ("ARPT", "PTOS", "PUOS", "PTRL", "PTOM", "PTSM", "PTRM", "PTNA")  # SMARTerCal


class CalPoolReader(CalibrationReader):
    """Reads the user calibrations of an R&S `analyser` with `port_count` ports."""

    def __init__(self, analyser: Inventory, port_count: int):
        super().__init__(analyser)
        self._port_count = port_count

    def _has_calibration(self, channel: int) -> bool:
        return has_calibration(self.link, channel)

    def _recall(self, name: str, channel: int) -> None:
        self.link.write(f"MMEM:LOAD:CORR {channel},{quote(f'{name}.cal')}")

    def _read_terms(self, channel: int) -> StoredCalibration:
        details = f"SENS{channel}:CORR:DATA:PAR?"
        kind, port_list = map(plain, self.link.query_all([f"{details} TYPE", f"{details} PORT"]))
        if kind in _PARTIAL_TYPES:
            raise InputError(
                f"This is {_PARTIAL_TYPES[kind]} ({kind}). Only a full calibration of every port can be pulled."
            )
        left_out = []
        if kind in _TYPES_WITH_POWER:
            left_out.append(f"the power terms of a SMARTerCal ({kind})")
        if plain(self.link.try_query(count_query(channel)) or "1") != "1":
            left_out.append("further calibrations of the same channel")
        ports = [int(port) for port in re.findall(r"\d+", port_list)]
        frequency = self.read_frequencies(f"SENS{channel}:CORR:STIM?")
        terms = read_terms(self.link, channel, ports, kind != _ONE_PORT, len(frequency))
        return StoredCalibration(
            terms, frequency, False, tuple(left_out), note=read_note(self.link, checksum_of(terms))
        )

    def _own_settings(self, channel: int, ports: Sequence[int]) -> Sweep:
        queries = [f"SENS{channel}:CORR:DATA:PAR? {name}" for name in ("STAR", "STOP", "POIN", "BAND", "SPOW")]
        start, stop, points, ifbw, power = self.link.number_all(queries)
        return Sweep(start, stop, int(points), ifbw, power, receiver_attenuation=self._attenuators(channel, ports))

    def _attenuators(self, channel: int, ports: Sequence[int]) -> dict[int, float]:
        """The reply's form is not documented. Only a list for all ports or for the calibrated ones is taken."""
        fitted = self.link.try_query_all([f"SENS{channel}:POW:ATT? {port}" for port in ports])
        reply = self.link.try_query(f"SENS{channel}:CORR:DATA:PAR? RATT") or ""
        fields = plain(reply).split(",")
        listed = {len(ports): ports, self._port_count: range(1, self._port_count + 1)}.get(len(fields))
        if listed is None or not all(re.fullmatch(r"\d+(\.\d*)?(E-?\d+)?", field) for field in fields):
            return {}
        db = dict(zip(listed, map(float, fields), strict=True))
        return {port: db[port] for port, present in zip(ports, fitted, strict=True) if present is not None}
