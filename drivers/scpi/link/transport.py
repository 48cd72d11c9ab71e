"""What a link needs from the layer that carries its bytes, and the addresses that lead to one."""

import re
from dataclasses import dataclass
from typing import Protocol

from nvna_cal.driver import InputError

# A long message or reply is given time beyond the timeout, at these rates in bytes a second.
SLOWEST_UPLOAD = 100e3
SLOWEST_DOWNLOAD = 5e3


class TransportError(Exception):
    """A message or its reply was lost. The transport is out of step until it is opened again."""


class ReplyTimeout(TransportError):
    """No whole reply came in time."""

    def __str__(self) -> str:
        return "no reply in time"


class Locked(TransportError):
    """Another program holds the instrument's lock."""

    def __str__(self) -> str:
        return "locked by another program"


@dataclass(frozen=True)
class Interface:
    """What a transport found when it opened.

    Attributes
    ----------
    resource_name : str
        The VISA name that answered.
    can_join : bool
        Whether a message may hold several commands. pyvisa-sim cuts such messages apart wrongly.
    """

    resource_name: str = ""
    can_join: bool = False


@dataclass(frozen=True)
class BinaryReply:
    """A reply that starts with a binary block.

    Attributes
    ----------
    block : bytes or None
        The block without its header, or None if the instrument sent text instead.
    text : str
        The rest of the reply.
    """

    block: bytes | None
    text: str = ""


class Transport(Protocol):
    """Carries messages to an instrument and replies back. Every failure is a `TransportError`."""

    def open(self) -> Interface:
        """Connect afresh, dropping any reply that is still on its way, and return what was found."""

    def close(self) -> None:
        """Disconnect, without ever raising."""

    def send(self, command: str, data: bytes = b"") -> None:
        """Send the text of one message, and then any `data`, which is a binary block with its header."""

    def line(self, timeout: float) -> str:
        """Wait `timeout` seconds for a reply that is text, and return it as Latin-1 without its line feed."""

    def block(self, timeout: float, joined: bool) -> BinaryReply:
        """Read a reply that starts with a binary block of definite length.

        `timeout`: seconds to wait for it.
        `joined`: whether more must follow the block. If not, even its line feed may be missing.
        """

    def noted(self, text: str) -> str:
        """Return `text`. A transport with a log records it, and a replay returns the recorded text instead."""
        return text


def visa_addresses(address: str) -> list[str]:
    """List the VISA resource names that a name, a host or host:port may stand for, best first."""
    if "::" in address:
        return [address]
    match = re.fullmatch(r"([A-Za-z0-9][\w.-]*)(?::(\d{1,5}))?", address)
    if not match:
        raise InputError(f"{address!r} is not an address. Give a VISA address, a host name, host:port, or sim:pnax.")
    host, port = match.groups()
    if port:
        return [f"TCPIP0::{host}::{port}::SOCKET"]
    return [f"TCPIP0::{host}::{ending}" for ending in ("hislip0::INSTR", "inst0::INSTR", "5025::SOCKET")]


def is_bus(resource_name: str) -> bool:
    """Tell whether `resource_name` leads to buffers that outlive a connection, as those of GPIB and USB do."""
    return is_gpib(resource_name) or not resource_name.upper().startswith("TCPIP")


def is_gpib(resource_name: str) -> bool:
    """Tell whether `resource_name` is a GPIB board, a remote one, or a gateway such as ``…::gpib0,20::INSTR``."""
    return bool(re.search(r"^(visa://[^/]+/)?GPIB\d*::|::[gh]pib\d*,\d", resource_name, re.IGNORECASE))
