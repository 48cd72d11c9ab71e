"""A Keysight ECal module, through the analyser that it is plugged into."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import combinations

import numpy as np

from nvna_cal.driver import (
    Analyser,
    Channel,
    Characterisation,
    Complex,
    InstrumentError,
    Path,
    Real,
    SweepOptions,
    Table,
    UnitDriver,
    Warmth,
    same_grid,
    silent_channel,
)

from ..scpi.channel.private import PrivateChannel
from ..scpi.link import Link, data_format, unquote
from .analyser import KeysightPNA
from .models import ecal_model

FACTORY = "Factory"
OVERVIEW_POINTS = 401
_LETTERS = "ABCD"
_THRU, _CONFIDENCE = 1, 2  # the states of a two-port path
_NO_TEMPERATURE = -999
_WARMTH: dict[str, Warmth] = {"COLD": "cold", "NOM": "warm", "HOT": "hot"}
_SNP_FORMAT = "MMEM:STOR:TRAC:FORM:SNP"
_KIT = "CORR:CKIT:ECAL"


class ECal(UnitDriver):
    """A Keysight ECal module.

    Parameters
    ----------
    analyser : KeysightPNA
        The analyser that it is plugged into.
    number : int
        The analyser's number for it.
    """

    orients_at_channel_power = True

    def __init__(self, analyser: KeysightPNA, number: int):
        self._analyser = analyser
        self._link = analyser.link
        self._number = number
        self._any_channel = min(analyser.channels(), default=1)  # channel 1 need not exist
        facts = self._facts(FACTORY)
        self.model = facts["ModelNumber"]
        self.serial = facts["SerialNumber"]
        self._model = ecal_model(self.model)
        self.limits = self._model.limits

    @classmethod
    def behind(cls, analyser: Analyser) -> list["ECal"]:
        """Return the modules that are plugged into the `analyser`."""
        if not isinstance(analyser, KeysightPNA):
            return []
        reply = analyser.link.try_query(f"SENS:{_KIT}:LIST?") or ""
        return [cls(analyser, number) for number in _integers(reply) if number]

    def _header(self, channel: int | None = None) -> str:
        return f"SENS{channel or self._any_channel}:{_KIT}{self._number}"

    def _facts(self, name: str) -> dict[str, str]:
        query = f"{self._header()}:INF? {_keyword(name)}"
        reply = unquote(self._link.try_query(query) or "")
        if not reply:
            raise InstrumentError(f"The analyser has no data {name} of an ECal module {self._number}.")
        # A date may hold a comma, so a value ends only where the next key begins.
        facts = dict(re.findall(r"(\w+):\s*(.*?)\s*(?=,\s*\w+:|$)", reply))
        if not {"ModelNumber", "SerialNumber", "MinFreq", "MaxFreq"} <= facts.keys():
            raise self._link.puzzled(query, reply)
        return facts

    def characterisations(self) -> list[str]:
        """Return "Factory", and CHAR1 to CHAR12 as far as the module holds them."""
        numbers = _integers(self._link.try_query(f"{self._header()}:CLIS?") or "")
        return [FACTORY, *(f"CHAR{number}" for number in numbers if number)]

    def read(self, name: str, channel: Channel | None) -> Characterisation:
        """Read the data set `name`, which the analyser interpolates onto the sweep of `channel`. See `UnitDriver`."""
        facts = self._facts(name)
        band = self._band(facts)
        if channel is None:
            with self._channel_over(band) as overview:
                return self.read(name, overview)
        assert isinstance(channel, PrivateChannel)
        stated = {letter: facts.get(f"Port{letter}Connector", "") for letter in _LETTERS}
        ports = [letter for letter in _LETTERS if stated[letter] or letter in "AB"]
        reflects: dict[str, dict[str, Table]] = {}
        thrus: dict[Path, Table] = {}
        confidence: dict[Path, Table] = {}
        with _snp_format(self._link, "RI"):
            for port in ports:
                if states := range(1, self._state_count(port) + 1):
                    reflects[port] = {f"state{n}": self._table(channel, name, port, n) for n in states}
            for path in combinations(reflects, 2):
                count = self._state_count("".join(path))
                for state, tables in ((_THRU, thrus), (_CONFIDENCE, confidence)):
                    if state <= count and channel.frequency[0] <= self._model.highest_stored_thru:
                        tables[path] = self._two_port(channel, name, path, state)
        z0 = 75.0 if self._model.is_75_ohms or any("(75)" in text for text in stated.values()) else 50.0
        return Characterisation(name, band, reflects, thrus, confidence, facts.get("Calibrated", ""), stated, z0)

    def _band(self, facts: dict[str, str]) -> tuple[float, float]:
        try:
            return float(facts["MinFreq"]), float(facts["MaxFreq"])
        except ValueError:
            raise self._link.puzzled("INF?", f"{facts['MinFreq']} to {facts['MaxFreq']}") from None

    @contextmanager
    def _channel_over(self, band: tuple[float, float]) -> Iterator[Channel]:
        """A private channel over what the module and the analyser share. It may send no power."""
        sense = f"SENS{self._any_channel}"
        lowest, highest = self._link.number_all([f"{sense}:FREQ:STAR? MIN", f"{sense}:FREQ:STOP? MAX"])
        start, stop = max(band[0], lowest), min(band[1], highest)
        # A power is stated, because the active channel may have a power sweep, and then none to copy.
        power = self._link.number(f"SOUR{self._analyser.active_channel()}:POW1?")
        options = SweepOptions(start=start, stop=stop, points=OVERVIEW_POINTS, power=power, spacing="linear")
        with silent_channel(self._analyser, self._analyser.derive_sweep(options, None, [1]), [1]) as channel:
            yield channel.driver

    def _state_count(self, path: str) -> int:
        counts = _integers(self._link.try_query(f"{self._header()}:PATH:COUN? {path}") or "")
        return counts[0] if counts else 0

    def _two_port(self, channel: PrivateChannel, name: str, path: Path, state: int) -> Table:
        table = self._table(channel, name, "".join(path), state)
        known = table.frequency <= self._model.highest_stored_thru
        return Table(table.frequency[known], table.s[known])

    def _table(self, channel: PrivateChannel, name: str, path: str, state: int) -> Table:
        columns = self._columns(channel, name, path, state)
        parameters = (columns[0::2] + 1j * columns[1::2]).T  # S11, S21, S12, S22
        s: Complex = parameters.reshape(-1, len(path), len(path)).transpose(0, 2, 1)
        return Table(channel.frequency, s)

    def _columns(self, channel: PrivateChannel, name: str, path: str, state: int) -> Real:
        """The two parts of each S-parameter, shaped (2 or 8, points). The reply may have frequencies in front."""
        query = f"{self._header(channel.number)}:PATH:DATA? {path},{state},{_keyword(name)}"
        values = self._link.reals_of_any_length(query)
        points, wanted = len(channel.frequency), 2 * len(path) ** 2
        if len(values) == wanted * points:
            return values.reshape(wanted, points)
        if len(values) == (wanted + 1) * points and same_grid(values[:points], channel.frequency):
            return values[points:].reshape(wanted, points)
        raise InstrumentError(
            f"The analyser answered {query!r} with {len(values)} numbers, which do not fit the sweep's {points} "
            "frequencies. Run 'nvna-cal doctor'."
        )

    def set_reflect(self, port: str, state: str) -> None:
        """Switch one `port` to a reflection `state`, which disturbs the others."""
        self._set(port, int(state.removeprefix("state")))

    def set_thru(self, path: Path) -> None:
        """Join the two ports of a `path`."""
        self._set("".join(path), _THRU)

    def set_confidence(self, path: Path) -> None:
        """Put the confidence attenuator into a `path`."""
        self._set("".join(path), _CONFIDENCE)

    def _set(self, path: str, state: int) -> None:
        self._link.write(f"CONT:ECAL:MOD{self._number}:PATH:STAT {path},{state}")
        self._link.query("*OPC?")

    def require_present(self) -> None:
        """Raise an InstrumentError unless this module still has its number."""
        serial = self._facts(FACTORY)["SerialNumber"]
        if serial != self.serial:
            raise InstrumentError(f"Module {self._number} of the analyser has the serial number {serial}.")

    def temperature(self) -> tuple[float | None, Warmth]:
        """Return the temperature in °C or None, and how the module judges it."""
        header = self._header()
        degrees, condition = self._link.try_query_all([f"{header}:TEMP?", f"{header}:TEMP:COND?"])
        warmth = _WARMTH.get(unquote(condition or "").upper().removesuffix("INAL"), "unknown")
        if warmth == "cold" and not self._model.needs_warm_up:
            warmth = "warm"
        try:
            celsius = float(degrees or _NO_TEMPERATURE)
        except ValueError:
            return None, warmth
        return (None if celsius == _NO_TEMPERATURE else celsius), warmth

    def ask_orientation(self, name: str, channel: Channel, ports: Sequence[int]) -> dict[int, str]:
        """Let the analyser look for the data set `name` on the `ports` of `channel`. That needs about -18 dBm."""
        assert isinstance(channel, PrivateChannel)
        channel.require_untouched()
        channel.rf.on(channel.sweep, ports)
        sides = {}
        for port in ports:
            query = f"{self._header(channel.number)}:ORI? {port},{_keyword(name)}"
            reply = self._link.try_query(query)  # some modules lack it
            found = _integers(reply or "")
            if found and 1 <= found[0] <= len(_LETTERS):
                sides[port] = _LETTERS[found[0] - 1]
        return sides

    def assumptions(self, name: str, channel: Channel) -> list[tuple[str, Callable[[], str]]]:
        """Return the doctor's trials of how the data set `name` is read on `channel`."""
        assert isinstance(channel, PrivateChannel)
        return [
            ("The unit's data comes in whole columns, in the format set", partial(self._try_formats, name, channel)),
            ("The analyser survives a request beyond the unit's range", partial(self._try_out_of_range, name, channel)),
        ]

    def _try_formats(self, name: str, channel: PrivateChannel) -> str:
        with _snp_format(self._link, "RI"):
            real, imaginary = self._columns(channel, name, "A", 1)
            count = len(self._link.reals_of_any_length(f"{self._header(channel.number)}:PATH:DATA? A,1"))
        with _snp_format(self._link, "DB"):
            db, degrees = self._columns(channel, name, "A", 1)
        miss = np.abs(real + 1j * imaginary - 10 ** (db / 20) * np.exp(1j * np.radians(degrees))).max()
        if not miss < 1e-4:
            raise InstrumentError(f"Read as RI and as DB, a state differs by {miss:.2g}.")
        return f"{count // len(channel.frequency)} columns; RI and DB agree within {miss:.1g}"

    def _try_out_of_range(self, name: str, channel: PrivateChannel) -> str:
        """A run never asks for this, so the reply is only recorded."""
        own = channel.sweep
        _, highest = self._band(self._facts(name))
        stop = min(1.1 * highest, self._link.number(f"SENS{channel.number}:FREQ:STOP? MAX"))
        if stop <= highest:
            return "the analyser ends inside the unit's range"
        channel.rf.off()
        channel.adjust(SweepOptions(stop=stop, points=max(own.points, 2)).applied_to(own))
        try:
            channel.watch.impose({"FORM:DATA": "ASC,0"})
            reply = self._link.try_query(f"{self._header(channel.number)}:PATH:DATA? A,1,{_keyword(name)}")
        finally:
            channel.watch.impose({"FORM:DATA": data_format(self._link.ascii)})
            channel.adjust(own)
        return "the analyser refuses it" if reply is None else f"the analyser gives data, which ends in {reply[-40:]}"


def _keyword(name: str) -> str:
    return "CHAR0" if name == FACTORY else name


def _integers(reply: str) -> list[int]:
    return [round(float(number)) for number in re.findall(r"\d+(?:\.\d*)?(?:[eE][-+]?\d+)?", reply)]


@contextmanager
def _snp_format(link: Link, wanted: str) -> Iterator[None]:
    """Stored data follows this setting of the whole analyser, which by default follows the user's trace."""
    former = link.query(f"{_SNP_FORMAT}?")
    if not former.isalpha():
        raise link.puzzled(f"{_SNP_FORMAT}?", former)
    try:
        link.write(f"{_SNP_FORMAT} {wanted}")
        taken = link.query(f"{_SNP_FORMAT}?")
        if taken != wanted:
            raise link.puzzled(f"{_SNP_FORMAT}?", taken)
        yield
    finally:
        link.write(f"{_SNP_FORMAT} {former}")
