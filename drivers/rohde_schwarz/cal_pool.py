"""Error terms on an R&S analyser: a channel's user calibration, and the files of the calibration pool."""

import ntpath
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import permutations

from nvna_cal.driver import Complex, InputError, StoredCalibration, Sweep, TermKey, checksum_of

from ..scpi.inventory import Inventory
from ..scpi.link import Link, integers_in, quote, unquote
from ..scpi.pulling import CalibrationReader, borrowed
from ..scpi.settings.reader import plain

_POOL = r"Calibration\Data"  # below the default folder
_TERMS = {
    "directivity": "DIRECTIVITY",
    "source_match": "SRCMATCH",
    "reflection_tracking": "REFLTRACK",
    "load_match": "LOADMATCH",
    "transmission_tracking": "TRANSTRACK",
}


@contextmanager
def _in_pool(link: Link) -> Iterator[tuple[str, list[str]]]:
    """Give what leads to the pool's folder in a file's name, and the fields of its catalogue.

    Only the default folder tells where the pool is. It is looked up and left in one message, so that a crash cannot
    leave it current. An analyser that cannot do that has the pool as its current folder for a while.
    """
    back = f"MMEM:CDIR {quote(unquote(link.query('MMEM:CDIR?')))}"
    if link.joins:
        pool = ntpath.join(unquote(link.query(f"MMEM:CDIR DEF;:MMEM:CDIR?;:{back}")), _POOL)
        link.write(back)  # in case only the first setting of a message is carried out
        if (catalogue := link.try_query(f"MMEM:CAT? {quote(pool)}")) is not None:
            yield f"{pool}\\", _fields(catalogue)
            return
    try:
        link.write("MMEM:CDIR DEF")
        link.write(f"MMEM:CDIR {quote(_POOL)}")
        yield "", _fields(link.query("MMEM:CAT?", alone=True))
    finally:
        link.write(back)


def _fields(catalogue: str) -> list[str]:
    return [field.strip() for field in catalogue.split(",")]


def pool_names(link: Link) -> list[str]:
    """Return the names of the calibrations in the pool of the analyser on `link`, without their extension."""
    with _in_pool(link) as (_, fields):
        return [field[: -len(".cal")] for field in fields if field.lower().endswith(".cal")]


def _note_file(checksum: str) -> str:
    """A pool file has no room for text. Named after the terms, the note beside it holds for any copy of them."""
    return f"nvna-cal-doubts-{checksum}.txt"


def write_note(link: Link, checksum: str, note: str) -> None:
    """Leave a `note` on the terms with this `checksum` in the pool's folder. An empty one deletes that file."""
    file = _note_file(checksum)
    with _in_pool(link) as (folder, fields):
        if note:
            link.write_block(f"MMEM:DATA {quote(folder + file)},", note.encode("ascii"))
        elif file in fields:
            link.write(f"MMEM:DEL {quote(folder + file)}")


def read_note(link: Link, checksum: str) -> str:
    """Return the note on the terms with this `checksum`, or an empty string."""
    file = _note_file(checksum)
    with _in_pool(link) as (folder, fields):
        return link.block(f"MMEM:DATA? {quote(folder + file)}").decode("latin-1") if file in fields else ""


def linked_name(link: Link, channel: int) -> str:
    """Return the name of the pool's calibration that `channel` uses on `link`, or an empty string."""
    return re.sub(r"(?i)\.cal$", "", unquote(link.query(f"MMEM:LOAD:CORR? {channel}")))


def has_calibration(link: Link, channel: int) -> bool:
    """Say whether `channel` on `link` has a user calibration, on or off. If it cannot count, its switch decides."""
    count = link.try_query(count_query(channel)) or link.query(f"SENS{channel}:CORR:STAT?")
    return plain(count) != "0"


def fingerprint(link: Link, channel: int) -> tuple[str | None, ...]:
    """Return the date and one term of the user calibration of `channel` on `link`, to see later whether it changed."""
    if not has_calibration(link, channel):
        return ()
    correction = f"SENS{channel}:CORR"
    date, ports = link.try_query_all([f"{correction}:DATE?", f"{correction}:DATA:PAR? PORT"])
    first_port = re.search(r"\d+", ports or "")
    if not first_port:
        return (date,)
    with borrowed(link, {"FORM:DATA": "ASC,0"}):
        return date, link.try_query(f"{correction}:CDAT? 'DIRECTIVITY',{first_port[0]},0")


def count_query(channel: int) -> str:
    """Return the query that counts the user calibrations of `channel`."""
    return f"SENS{channel}:CORR:DATA:PAR:COUN?"


def term_arguments(key: TermKey) -> str:
    """Name the term `key`. The source port comes first, which is the reverse of Keysight's order."""
    name, receiver, source = key
    return f"'{_TERMS[name]}',{source},{0 if receiver == source else receiver}"


def read_terms(
    link: Link, channel: int, ports: Sequence[int], transmission: bool, points: int
) -> dict[TermKey, Complex]:
    """Read the terms of `ports` from the user calibration of `channel`, or from the factory's if it has none."""
    keys: list[TermKey] = []
    for port in ports:
        keys += [("directivity", port, port), ("source_match", port, port), ("reflection_tracking", port, port)]
    if transmission:
        for receiver, source in permutations(ports, 2):
            keys += [("load_match", receiver, source), ("transmission_tracking", receiver, source)]
    return {key: link.complexes(f"SENS{channel}:CORR:CDAT? {term_arguments(key)}", points) for key in keys}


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
        ports = integers_in(port_list)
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
