"""Arrays of numbers on the link, as text or as binary blocks."""

import numpy as np

from ..devices import Complex, Real
from ..scpi import Call, Reply, ScpiError, command, setting
from .state import AnalyserState, ChannelT


class Transfer(AnalyserState[ChannelT]):
    """The FORMat commands, and the coding that they select."""

    def _binary_type(self) -> str:
        order = ">" if self.byte_order == "NORM" else "<"
        size = "f8" if self.data_format == "REAL,64" else "f4"
        return order + size

    def encode(self, values: Real | Complex) -> Reply:
        """Return `values` as a reply in the present format. A complex value gives its real, then its imaginary part."""
        flat = np.ascontiguousarray(values).view(float)
        if self.data_format == "ASC":
            return ",".join(map(self.show, flat.tolist()))
        body = flat.astype(self._binary_type()).tobytes()
        length = str(len(body))
        return f"#{len(length)}{length}".encode() + body

    def decode(self, call: Call, first: int, *, text_only: bool = False) -> Real:
        """Read the array with which a command ends.

        `first`: the index of the argument at which the array starts.

        Raises
        ------
        ScpiError
            If the array is malformed, or not in the expected format.
        """
        block = call.raw(first)
        call.used = len(call.arguments)
        expects_block = self.data_format != "ASC" and not text_only
        if isinstance(block, bytes) != expects_block:
            raise ScpiError(-104)
        try:
            if isinstance(block, bytes):
                return np.frombuffer(block, self._binary_type()).astype(float)
            return np.array(call.arguments[first:], dtype=float)
        except ValueError as error:
            raise ScpiError(-161 if expects_block else -104) from error

    _byte_order = setting("FORMat:BORDer", "byte_order", lambda call: call.choice(("NORMal", "SWAPped")))

    @command("FORMat[:DATA]")
    def _set_data_format(self, call: Call) -> None:
        """Choose text, or floats of 32 or 64 bits. A bare REAL means 32."""
        if call.choice(("ASCii", "REAL")) == "ASC":
            if call.has(1):
                call.choice(("0",), 1)
            self.data_format = "ASC"
        else:
            bits = call.choice(("32", "64"), 1) if call.has(1) else "32"
            self.data_format = f"REAL,{bits}"

    @command("FORMat[:DATA]?")
    def _read_data_format(self, call: Call) -> Reply:
        """Give the format and its length, which is 0 for text."""
        kind, _, bits = self.data_format.partition(",")
        return f"{kind},{self.show(int(bits or 0))}"
