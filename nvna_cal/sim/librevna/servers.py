"""The two servers of the LibreVNA's program, on 127.0.0.1: one for SCPI, and one that streams raw data."""

import select
import socket
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from ..servers.raw_socket import SocketServer
from ..servers.server import HOST, hang_up

PATIENCE = 5.0  # seconds, with a client that does not read


class OneClientServer(SocketServer):
    """A raw socket on which a second client throws out the first."""

    def serve(self, client: socket.socket) -> None:
        """Drop every other client, and answer this one."""
        for other in self._clients - {client}:
            hang_up(other)
        super().serve(client)


class StreamServer:
    """Sends each line to whoever has connected to its `port` by then. `lost_point` numbers one to leave out."""

    def __init__(self) -> None:
        self.lost_point: int | None = None
        self._listener = socket.create_server((HOST, 0))
        self._listener.setblocking(False)
        self.port: int = self._listener.getsockname()[1]
        self._clients: list[socket.socket] = []
        self._sender = ThreadPoolExecutor(1)  # a client reads only once its command has been answered

    def has_clients(self) -> bool:
        """Take in those who have connected, drop those who have left, and say whether there are any."""
        with suppress(OSError):
            while True:
                self._clients.append(self._listener.accept()[0])
                self._clients[-1].settimeout(PATIENCE)
        if self._clients:
            for client in select.select(self._clients, [], [], 0)[0]:  # a client has nothing to say but goodbye
                self._clients.remove(client)
                self._sender.submit(client.close)
        return bool(self._clients)

    def send(self, lines: Sequence[str]) -> None:
        """Send the `lines` of one sweep in the background."""
        if self.has_clients():
            data = "".join(line for number, line in enumerate(lines) if number != self.lost_point).encode()
            for client in self._clients:
                self._sender.submit(client.sendall, data)  # a failure is the client's loss alone

    def stop(self) -> None:
        """Stop listening, and drop every client."""
        self._listener.close()
        clients, self._clients = self._clients, []
        for client in clients:
            hang_up(client)
        self._sender.shutdown()
        for client in clients:
            client.close()
