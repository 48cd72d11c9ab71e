"""The message exchange of IEEE 488.2, section 6, which HiSLIP and VXI-11 have and a plain socket lacks.

- A reply waits in the output queue until it is read.
- A new message discards an unread reply, and queues error -410.
- A read with nothing to read queues error -420.
- A device clear empties the input buffer and the output queue, and ends a wait for ``*OPC?``. Whole messages that came
  before it are still carried out, as a real parser is faster than the network, unless they lie behind such a wait.
"""

import queue
import socket
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from ..scpi import ScpiError
from .server import InputBuffer, Response, Server, hang_up


@dataclass(frozen=True)
class Output:
    """A part of a reply.

    Attributes
    ----------
    data : bytes
        The bytes.
    is_end : bool
        Whether the last of them is the reply's last, and marked with END.
    """

    data: bytes
    is_end: bool


@dataclass(frozen=True)
class _Job:
    message: bytes
    number: int  # counts the client's messages
    clears: int  # the device clears before it
    tag: int


class MessageExchange:
    """One client's input buffer and output queue. A thread carries the messages out in their order.

    `deliver`: sends a reply as soon as it is ready, given the reply and its message's tag. The reply counts as unread
    until `confirm_delivery` is called. By default replies wait for `read`.
    """

    def __init__(self, server: Server, client: socket.socket, deliver: Callable[[Response, int], None] | None = None):
        self._server = server
        self._client = client
        self._deliver = deliver
        self._changed = threading.Condition()
        self._input = InputBuffer()
        self._output: deque[Output] = deque()
        self._jobs: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._received = 0
        self._finished = 0
        self._clears = 0
        self._abandoned_at: int | None = None  # the device clears before the last wait that one ended
        self._closed = False
        self._stalled = False
        threading.Thread(target=self._work, daemon=True).start()

    def write(self, data: bytes, end: bool, tag: int = 0) -> None:
        """Take a message, or a part of one.

        `end`: whether the last of them is marked with END.
        """
        if self._stalled:
            self._server.stopped.wait()
        with self._changed:
            if self._output:
                self._output.clear()
                self._queue_error(-410)
            for message in self._input.add(data, end):
                self._received += 1
                self._jobs.put(partial(self._carry_out, _Job(message, self._received, self._clears, tag)))

    def read(self, size: int, timeout: float, terminator: int | None) -> Output | None:
        """Take bytes from the output queue.

        `timeout`: seconds to wait for a reply.
        Returns None if nothing came in time.
        """
        with self._changed:
            if not self._changed.wait_for(lambda: self._output, timeout):
                if self._finished == self._received:
                    self._queue_error(-420)
                return None
            piece = self._output.popleft()
            if terminator is not None and terminator in piece.data[:size]:
                size = piece.data.index(terminator) + 1
            if size >= len(piece.data):
                return piece
            self._output.appendleft(Output(piece.data[size:], piece.is_end))
            return Output(piece.data[:size], is_end=False)

    def confirm_delivery(self) -> None:
        """Note that the client has read the reply that was delivered to it."""
        with self._changed:
            self._output.clear()

    def status_byte(self) -> int:
        """Answer a serial poll."""
        return self._server.instrument.status_byte(reply_waiting=bool(self._output))

    def trigger(self) -> None:
        """Take the trigger message, which waits its turn as ``*TRG`` does."""
        self.write(b"*TRG\n", end=True)

    def clear(self) -> None:
        """Carry out a device clear."""
        with self._changed:
            self._clears += 1
            self._finished = self._received
            self._input = InputBuffer()
            self._output.clear()
            self._jobs.put(self._server.instrument.device_clear)

    def close(self) -> None:
        """Let the thread end, after the messages that have come."""
        self._closed = True
        self._jobs.put(None)

    def _work(self) -> None:
        try:
            while job := self._jobs.get():
                job()
        except OSError:
            pass
        finally:
            if not self._closed:
                hang_up(self._client)

    def _carry_out(self, job: _Job) -> None:
        if job.clears == self._abandoned_at:
            return

        def unwanted() -> bool:
            return self._closed or job.clears != self._clears

        def abandon_wait() -> bool:
            if not unwanted():
                return False
            self._abandoned_at = job.clears
            return True

        response = self._server.respond(job.message, abandon_wait, self._server.stopped.wait)
        with self._changed:
            if unwanted():
                return
            self._finished = job.number
            if response.then_stall:
                self._stalled = True
            if not response.pieces:
                return
            if job.number != self._received:
                self._queue_error(-410)
                return
            self._output.extend(Output(piece, is_end=False) for piece in response.pieces[:-1])
            self._output.append(Output(response.pieces[-1], response.has_end))
            self._changed.notify_all()
        if self._deliver:
            self._deliver(response, job.tag)

    def _queue_error(self, number: int) -> None:
        with self._server.instrument.lock:
            self._server.instrument.queue_error(ScpiError(number))
