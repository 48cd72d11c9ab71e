"""Reading DC supplies and source-measure units.

On some of them a query switches the output on, so each known model gets only the queries that are safe on it. The
error queue is left to the program that sets the bias.
"""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from nvna_cal.driver import InputError, InstrumentError, Supply, listed

from .scpi.identity import Identity, Model, look_up
from .scpi.link import Link

NO_READING = 1e30  # source-measure units give 9.91e37


class _Asking:
    """The queries of one reading of the supply on a `link`."""

    def __init__(self, link: Link):
        self.link = link
        self._name = f"The {Identity.parse(link.identity).model}"

    def word(self, query: str) -> str:
        return self.link.send_alone(query).strip("\"'").upper()

    def numbers(self, query: str, count: int) -> list[float]:
        reply = self.word(query)
        try:
            values = [float(field) for field in reply.split(",")]
        except ValueError:
            values = []
        if len(values) != count:
            raise self.link.puzzled(query, reply)
        return values

    def number(self, query: str) -> float:
        return self.numbers(query, 1)[0]

    def require(self, query: str, wanted: str, reason: str) -> None:
        reply = self.word(query)
        if {"ON": "1", "OFF": "0", "FIXED": "FIX"}.get(reply, reply.lstrip("+")) != wanted:
            raise self.declined(f"{reason} ({query} gives {reply[:20]!r})")

    def require_on(self, query: str) -> None:
        self.require(query, "1", "its output is off")

    def declined(self, reason: str) -> InstrumentError:
        return InstrumentError(f"{self._name} was not read: {reason}. Change that on the supply; nvna-cal never does.")


def _by_list(ask: _Asking, channel: int) -> tuple[float, float]:
    return ask.number(f"MEAS:VOLT? (@{channel})"), ask.number(f"MEAS:CURR? (@{channel})")


def _keysight(ask: _Asking, channel: int) -> tuple[float, float]:
    ask.require_on(f"OUTP? (@{channel})")
    return _by_list(ask, channel)


_E3631A_OUTPUTS = ("P6V", "P25V", "N25V")


def _e3631a(ask: _Asking, channel: int) -> tuple[float, float]:
    output = _E3631A_OUTPUTS[channel - 1]
    ask.require_on("OUTP?")
    return ask.number(f"MEAS:VOLT? {output}"), ask.number(f"MEAS:CURR? {output}")


@contextmanager
def _selected(ask: _Asking, query: str, channel: int) -> Iterator[None]:
    """Select a `channel` meanwhile. Nothing tells of a refused command, so each selection is read back."""

    def selection() -> int:
        reply = ask.word(query)
        if not (found := re.fullmatch(r"(?:OUTP|\+)?(\d)", reply)):
            raise ask.link.puzzled(query, reply)
        return int(found[1])

    former = selection()
    if former == channel:
        yield
        return
    try:
        ask.link.send_alone(f"INST:NSEL {channel}")
        if selection() != channel:
            raise InputError(f"The supply does not select channel {channel}. Check that it has one.")
        yield
    finally:
        # With another channel selected, the user's next VOLT would give the gate the drain's voltage.
        advice = f"Select channel {former} on it before you set a voltage, since {channel} may still be selected."
        try:
            ask.link.send_alone(f"INST:NSEL {former}")
            is_back = selection() == former
        except InstrumentError as error:
            raise InstrumentError(f"{error} {advice}") from error
        if not is_back:
            raise InstrumentError(f"The supply did not go back to its channel. {advice}")


def _e364xa(ask: _Asking, channel: int) -> tuple[float, float]:
    with _selected(ask, "INST?", channel):
        return ask.number("MEAS:VOLT?"), ask.number("MEAS:CURR?")


def _hmp(ask: _Asking, channel: int) -> tuple[float, float]:
    with _selected(ask, "INST:NSEL?", channel):
        ask.require_on("OUTP:SEL?")
        ask.require_on("OUTP:GEN?")
        return ask.number("MEAS:VOLT?"), ask.number("MEAS:CURR?")


def _single_ngl(ask: _Asking, channel: int) -> tuple[float, float]:
    volts, amps = ask.numbers("READ?", 2)
    return volts, amps


def _rigol(ask: _Asking, channel: int) -> tuple[float, float]:
    ask.require_on(f":OUTP? CH{channel}")
    volts, amps, _ = ask.numbers(f":MEAS:ALL? CH{channel}", 3)
    return volts, amps


def _keithley_2400(ask: _Asking, channel: int) -> tuple[float, float]:
    """MEAS? would switch the output on. READ? does so with auto-clear, and runs whatever is programmed."""
    ask.require(":SOUR:CLE:AUTO?", "0", "a reading would switch its output on and off")
    for query, wanted in (
        (":SOUR:VOLT:MODE?", "FIX"),
        (":SOUR:CURR:MODE?", "FIX"),
        (":TRIG:COUN?", "1"),
        (":ARM:COUN?", "1"),
    ):
        ask.require(query, wanted, "a reading would start a sweep or a series")
    fields = [field.strip()[:4] for field in ask.word(":FORM:ELEM?").split(",")]
    if not {"VOLT", "CURR"} <= set(fields):
        raise ask.declined("its readings do not hold both voltage and current (:FORM:ELEM?)")
    if "CURR" not in ask.word(":SENS:FUNC?"):
        raise ask.declined("it does not measure current (:SENS:FUNC?)")
    ask.require_on(":OUTP?")
    values = ask.numbers(":READ?", len(fields))
    return values[fields.index("VOLT")], values[fields.index("CURR")]


def _keithley_2450(ask: _Asking, channel: int) -> tuple[float, float]:
    """MEAS? would change the measuring function for good."""
    ask.require("*LANG?", "SCPI", "it is set to another command set")
    functions = [ask.word(query)[:4] for query in (":SOUR:FUNC?", ":SENS:FUNC?")]
    if sorted(functions) != ["CURR", "VOLT"]:
        raise ask.declined("it does not source one of voltage and current and measure the other")
    ask.require_on(":OUTP?")
    values = ask.numbers(':READ? "defbuffer1",SOUR,READ', 2)
    return values[functions.index("VOLT")], values[functions.index("CURR")]


def _b2900(ask: _Asking, channel: int) -> tuple[float, float]:
    """READ? switches the output on, and MEAS? is taken to do so too."""

    def measured(quantity: str) -> float:
        ask.require_on(f":OUTP{channel}?")
        return ask.number(f":MEAS:{quantity}? (@{channel})")

    return measured("VOLT"), measured("CURR")


@dataclass(frozen=True)
class _SupplyModel(Model):
    """Models of the `makers`, which is a regular expression, with so many `channels`, and how one is read."""

    makers: str
    channels: int
    read: Callable[[_Asking, int], tuple[float, float]]


_KEYSIGHT, _ROHDE = "KEYSIGHT|AGILENT|HEWLETT", "ROHDE|HAMEG"
MODELS = (
    _SupplyModel("E36312A", _KEYSIGHT, 3, _keysight),
    _SupplyModel("N670[0125][ABC]", _KEYSIGHT, 4, _keysight),
    _SupplyModel("E3631A", _KEYSIGHT, 3, _e3631a),
    _SupplyModel("E364[6-9]A", _KEYSIGHT, 2, _e364xa),
    _SupplyModel("B29[016]1[AB]", _KEYSIGHT, 1, _b2900),
    _SupplyModel("B29[016]2[AB]", _KEYSIGHT, 2, _b2900),
    _SupplyModel("HMP2020", _ROHDE, 2, _hmp),
    _SupplyModel("HMP[24]030", _ROHDE, 3, _hmp),
    _SupplyModel("HMP4040", _ROHDE, 4, _hmp),
    _SupplyModel("NG[LM]201", _ROHDE, 1, _single_ngl),
    _SupplyModel("NG[LM]202", _ROHDE, 2, _by_list),
    _SupplyModel("DP81[13] DP81[13]A", "RIGOL", 1, _rigol),
    _SupplyModel("DP82[12] DP82[12]A", "RIGOL", 2, _rigol),
    _SupplyModel("DP83[12] DP83[12]A", "RIGOL", 3, _rigol),
    # Not the 2430, whose pulse mode switches the output on.
    _SupplyModel("240[01] 2410 242[05] 2440", "KEITHLEY", 1, _keithley_2400),
    _SupplyModel("2450 2461", "KEITHLEY", 1, _keithley_2450),
)


def _model_of(identity: str) -> _SupplyModel | None:
    fields = Identity.parse(identity)
    own = [row for row in MODELS if re.search(row.makers, fields.maker)]
    return look_up(own, fields.model.removeprefix("MODEL").strip())


class ScpiSupply(Supply):
    """A DC supply or a source-measure unit of a known model, which is only ever read.

    Parameters
    ----------
    link : Link
        An open connection to the supply.
    """

    link: Link

    @staticmethod
    def recognises(identity: str) -> bool:
        """Say whether the safe queries of the model whose reply to *IDN? is `identity` are known."""
        return _model_of(identity) is not None

    def measure(self, channel: int | str) -> tuple[float, float]:
        """Return the volts and amperes of one `channel`, or raise what `Supply.read` does."""
        model, ask = _model_of(self.identity), _Asking(self.link)
        if model is None:
            raise InstrumentError(f"{self.identity!r} is no known supply, and a query might switch its output on.")
        numbers = {str(number): number for number in range(1, model.channels + 1)}
        if model.read is _e3631a:
            numbers |= {name: number for number, name in enumerate(_E3631A_OUTPUTS, start=1)}
        if str(channel).upper() not in numbers:
            raise InputError(f"{self.identity} has no channel {channel!r}. Its channels: {listed(numbers)}.")
        volts, amps = model.read(ask, numbers[str(channel).upper()])
        if not all(math.isfinite(value) and abs(value) < NO_READING for value in (volts, amps)):
            raise ask.declined("it has no reading of the voltage or the current, as beyond a fixed range")
        return volts, amps
