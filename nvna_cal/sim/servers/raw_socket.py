"""SCPI over a plain TCP socket, where a line feed ends each message and replies are sent at once."""

import select
import socket
import time

from ..instrument import Instrument
from .server import PAUSE_BETWEEN_PIECES, InputBuffer, Server

PATIENCE = 2.0  # seconds, with an earlier client that does not read its replies


class SocketServer(Server):
    """Serves an instrument as real ones do on port 5025. There is no END, no device clear and no lock."""

    address_form = "TCPIP0::{host}::{port}::SOCKET"

    def __init__(self, instrument: Instrument, port: int = 0):
        self._paused: set[socket.socket] = set()  # the clients that are held up on purpose
        super().__init__(instrument, port)

    def serve(self, client: socket.socket) -> None:
        """Answer each message before reading the next."""
        self._let_earlier_messages_pass(client)
        buffer = InputBuffer()
        while received := client.recv(1 << 20):
            for message in buffer.add(received):
                self._answer(client, message)

    def _let_earlier_messages_pass(self, client: socket.socket) -> None:
        """An instrument has one parser. On a busy machine, threads would let a client overtake one that has left."""
        self._paused.add(client)
        deadline = time.monotonic() + PATIENCE
        while any(map(_has_input, self._clients - self._paused)) and time.monotonic() < deadline:
            time.sleep(0.001)
        self._paused.discard(client)

    def _answer(self, client: socket.socket, message: bytes) -> None:
        def pause(seconds: float | None) -> bool:
            self._paused.add(client)
            return self.stopped.wait(seconds)

        response = self.respond(message, abandoned=lambda: pause(0), pause=pause)
        self._paused.discard(client)
        for index, piece in enumerate(response.pieces):
            if index:
                self.stopped.wait(PAUSE_BETWEEN_PIECES)
            client.sendall(piece)
        if response.then_stall:
            pause(None)


def _has_input(client: socket.socket) -> bool:
    """The end of a connection counts as input too, until its last message is carried out and it is closed."""
    try:
        return bool(select.select([client], [], [], 0)[0])
    except (OSError, ValueError):
        return False
