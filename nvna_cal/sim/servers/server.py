"""What the three protocols share: listening on 127.0.0.1, and answering a message with the faults of a real link."""

import re
import socket
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import BinaryIO

from ..faults import LINK_FAULTS
from ..instrument import LONGEST_NOTED_MESSAGE, Instrument, wait_abandoned
from ..syntax import message_end

HOST = "127.0.0.1"
LONGEST_MESSAGE = 256 << 20  # bytes
PAUSE_BETWEEN_PIECES = 0.002  # seconds
FRAMING_BYTES = b"HS\x06\x00" * 4  # as once seen in data that came over HiSLIP


@dataclass(frozen=True)
class Response:
    """What goes back to the client after one message.

    Attributes
    ----------
    pieces : tuple of bytes
        The reply, in the parts that travel separately. There are none if the message has no reply.
    has_end : bool
        Whether the last byte is marked with END, in the protocols that have that.
    then_stall : bool
        Whether the connection reads nothing more afterwards.
    """

    pieces: tuple[bytes, ...] = ()
    has_end: bool = True
    then_stall: bool = False


class Server(ABC):
    """Serves an instrument on 127.0.0.1, with a thread for each connection, until it is stopped.

    Attributes
    ----------
    address : str
        The VISA resource name.
    stopped : threading.Event
        Set by `stop`.
    """

    address_form: str  # with {host} and {port}

    def __init__(self, instrument: Instrument, port: int = 0):
        self.instrument = instrument
        self.stopped = threading.Event()
        self._listener = socket.create_server((HOST, port))
        self._port = self._listener.getsockname()[1]
        self.address = self.address_form.format(host=HOST, port=self._port)
        self._clients: set[socket.socket] = set()
        self._acceptor = threading.Thread(target=self._accept, daemon=True)
        self._acceptor.start()

    @abstractmethod
    def serve(self, client: socket.socket) -> None:
        """Talk to one client until it leaves. An OSError ends the connection quietly."""

    def stop(self) -> None:
        """Stop listening, and drop every client."""
        if self.stopped.is_set():
            return
        self.stopped.set()
        # Closing a listener does not wake its accept() on every system; a last caller does.
        while self._acceptor.is_alive():
            with suppress(OSError):
                socket.create_connection((HOST, self._port), timeout=1).close()
            self._acceptor.join(timeout=0.2)
        self._listener.close()
        for client in list(self._clients):
            hang_up(client)

    def respond(self, message: bytes, abandoned: Callable[[], bool], pause: Callable[[float], bool]) -> Response:
        """Have the instrument carry out a message, and apply its latency and any fault that is due.

        `abandoned`: says whether the client has stopped waiting for it.
        `pause`: holds the reply back for so many seconds, or until the server is stopped.

        Raises
        ------
        ConnectionAbortedError
            If the connection is to be dropped.
        """
        instrument = self.instrument
        with instrument.lock:
            fault = instrument.strikes(LINK_FAULTS, message[:LONGEST_NOTED_MESSAGE].decode("latin-1"))
        if fault == "drop":
            raise ConnectionAbortedError
        wait_abandoned.set(abandoned)
        reply = instrument.execute(message)
        if fault == "late":
            pause(instrument.late_by)
        if fault == "empty":
            reply = b""
        if reply is None:
            return Response(then_stall=fault == "stall")
        with instrument.lock:
            instrument.replies += 1
        if instrument.latency:
            pause(instrument.latency)
        return _response(reply, fault)

    def _accept(self) -> None:
        while True:
            try:
                client, _ = self._listener.accept()
            except ConnectionError:  # the caller left before it was accepted
                continue
            if self.stopped.is_set():
                client.close()
                return
            self._clients.add(client)
            threading.Thread(target=self._serve_and_close, args=(client,), daemon=True).start()

    def _serve_and_close(self, client: socket.socket) -> None:
        with client, suppress(OSError):
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self.serve(client)
        self._clients.discard(client)


def _response(reply: bytes, fault: str | None) -> Response:
    half = len(reply) // 2
    if fault == "truncate":
        return Response((reply[:half],), has_end=False)
    if fault == "short":
        return Response((reply[:half],))
    if fault == "no-line-feed":
        return Response((reply,))
    if fault == "corrupt":
        return Response((reply[:half] + FRAMING_BYTES + reply[half + len(FRAMING_BYTES) :] + b"\n",))
    if fault == "pieces":
        return Response(tuple(re.findall(rb"[^\n]*\n", reply + b"\n")))
    return Response((reply + b"\n",), then_stall=fault == "stall")


class InputBuffer:
    """Collects a client's bytes until they make whole messages."""

    def __init__(self) -> None:
        self._pending = bytearray()

    def add(self, data: bytes, end: bool = False) -> list[bytes]:
        """Take further bytes.

        `end`: whether the last byte was marked with END, which ends a message as a line feed does.

        Raises
        ------
        ConnectionAbortedError
            If a message grows beyond all reason.
        """
        self._pending += data
        if len(self._pending) > LONGEST_MESSAGE:
            raise ConnectionAbortedError
        messages = []
        while b"\n" in data and (length := message_end(self._pending)):
            messages.append(bytes(self._pending[:length]))
            del self._pending[:length]
        if end and self._pending:
            messages.append(bytes(self._pending))
            self._pending.clear()
        return messages


def read_exactly(stream: BinaryIO, count: int) -> bytes:
    """Read from a client.

    Raises
    ------
    ConnectionAbortedError
        If the client leaves first, or announces more than any message has.
    """
    if count > LONGEST_MESSAGE:
        raise ConnectionAbortedError
    data = stream.read(count)
    if len(data) < count:
        raise ConnectionAbortedError
    return data


def hang_up(client: socket.socket) -> None:
    """End a connection from any thread."""
    with suppress(OSError):
        client.shutdown(socket.SHUT_RDWR)
