"""The attenuators and modules that a Keysight unit is fitted with."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

from ..scpi.identity import look_up
from ..scpi.reader import Reader
from .channel_settings import MODULES, Module
from .models import AnalyserModel

RECEIVERS = {1: "AREC", 2: "BREC", 3: "CREC", 4: "DREC"}
_Key = TypeVar("_Key")


class Fitted:
    """What is fitted cannot change, so each question is asked once for a connection.

    Parameters
    ----------
    reader : Reader
        One whose replies nobody watches.
    model : AnalyserModel
        What the analyser can do.
    """

    def __init__(self, reader: Reader, model: AnalyserModel):
        self._reader = reader
        self._model = model
        self._known: dict[str, float | None] = {}  # by query, with None for a refusal

    def source_attenuators(self, channel: int, ports: Sequence[int]) -> list[int]:
        """Return those of `ports` that have one. Firmware that cannot list its hardware is asked through `channel`."""
        most = self._listed("ATT:SOUR:MAX?", ports)
        most |= self._numbers({port: f"SOUR{channel}:POW{port}:ATT? MAX" for port in ports if port not in most})
        return [port for port in ports if most.get(port)]

    def receiver_attenuators(self, channel: int, ports: Sequence[int]) -> list[int]:
        """Return those of `ports` that have one. Firmware that cannot list its hardware is asked through `channel`."""
        ports = [port for port in ports if port in RECEIVERS and self._model.receiver_attenuators]
        exists = self._listed("ATT:REC:EXIS?", ports)
        probes = {port: f"SENS{channel}:POW:ATT? {RECEIVERS[port]}" for port in ports if port not in exists}
        answered = self._numbers(probes)
        return [port for port in ports if exists.get(port) or port in answered]

    def _listed(self, query: str, ports: Sequence[int]) -> dict[int, float]:
        if self._model.old_commands:
            return {}
        return self._numbers({port: f"SYST:CAP:HARD:{query} {port}" for port in ports})

    def modules(self, model_name: str) -> list[tuple[Module, int]]:
        """Return the kind and the number of each module that the analyser, a `model_name`, controls."""
        kinds = [kind for kind in MODULES if look_up([kind], model_name)]
        counts = self._numbers({kind: kind.count_query for kind in kinds})
        return [(kind, number) for kind, count in counts.items() for number in range(1, int(count) + 1)]

    def _numbers(self, queries: Mapping[_Key, str]) -> dict[_Key, float]:
        """Return the replies under the same keys, without those that the analyser refuses."""
        new = {query: query for query in queries.values() if query not in self._known}
        numbers = self._reader.optional_numbers(new)
        self._known |= {query: numbers.get(query) for query in new}
        return {key: number for key, query in queries.items() if (number := self._known[query]) is not None}
