"""The transport that reaches an instrument through pyvisa, over any interface and with any VISA library."""

import logging
import math
import re
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import Any

import pyvisa
from pyvisa.constants import VI_ATTR_TCPIP_NODELAY, StatusCode
from pyvisa.resources import MessageBasedResource
from pyvisa_py.protocols import hislip  # type: ignore[import-untyped]

from nvna_cal.driver import LinkError

from . import transport
from .transport import BinaryReply, Interface, Locked, ReplyTimeout, Transport, TransportError

LONGEST_REPLY = 256 << 20  # bytes
LONGEST_BLOCK = 64 << 20
ALWAYS_BUFFERED = 16384  # a write of fewer bytes cannot block
LINE_FEED_WAIT = 0.2  # seconds, after a block; some instruments send none
PYVISA_SIM_WAIT = 2.0  # seconds; it has its reply ready at once, or never

_CAUSES: dict[int, str] = {
    StatusCode.error_resource_not_found: "no such instrument was found",
    StatusCode.error_invalid_resource_name: "this is not a valid VISA address",
}
_manager_lock = threading.Lock()  # pyvisa makes one manager for each library, and not thread-safely

# pyvisa-py's HiSLIP client prints a remark when the server prefers overlapped mode. Redirecting sys.stdout instead
# would swallow what other threads print.
vars(hislip)["print"] = logging.getLogger("pyvisa").debug


class _WatchfulSocket(socket.socket):
    """Raises at the end of the stream, where pyvisa-py would spin, and on bytes that trickle in past a deadline."""

    deadline = math.inf  # by time.monotonic()

    def recv(self, size: int, flags: int = 0, /) -> bytes:
        """Receive as a plain socket does, or raise."""
        data = super().recv(size, flags)
        self._check(size, len(data))
        return data

    def recv_into(self, buffer: Any, nbytes: int = 0, flags: int = 0) -> int:
        """Receive as a plain socket does, or raise."""
        count = super().recv_into(buffer, nbytes, flags)
        self._check(nbytes, count)
        return count

    def _check(self, wanted: int, received: int) -> None:
        if wanted and not received:
            raise ConnectionResetError("the instrument closed the connection")
        if time.monotonic() > self.deadline:
            raise ReplyTimeout


def _watch_socket(holder: object, name: str) -> _WatchfulSocket | None:
    """Swap the socket in an attribute for a watchful one on the same connection, and return that."""
    plain = getattr(holder, name, None)
    if not isinstance(plain, socket.socket):
        return None
    timeout = plain.gettimeout()
    watchful = _WatchfulSocket(plain.family, plain.type, plain.proto, plain.detach())
    watchful.settimeout(timeout)
    setattr(holder, name, watchful)
    return watchful


class Backend:
    """Ways around the places where pyvisa-py 0.8 stalls or loses time.

    These reach into its session behind a resource. With a vendor's VISA they find nothing there, and do nothing.
    """

    def __init__(self, resource: MessageBasedResource):
        self._resource = resource
        self._session: Any = getattr(resource.visalib, "sessions", {}).get(resource.session)
        self._client: Any = getattr(self._session, "interface", None)
        self._is_vxi11 = hasattr(self._client, "device_read")
        self._socket = (
            _watch_socket(self._session, "interface")  # a raw socket
            or _watch_socket(self._client, "sock")  # VXI-11
            or _watch_socket(self._client, "_sync")  # HiSLIP
        )

    def send_without_delay(self) -> None:
        """Set TCP_NODELAY, without which a command and its error query wait 40 ms for each other."""
        with suppress(Exception):
            if self._socket:  # pyvisa-py refuses the attribute
                self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            else:
                self._resource.set_visa_attribute(VI_ATTR_TCPIP_NODELAY, True)  # type: ignore[arg-type]

    def read_size(self) -> int:
        """Return the number of bytes to ask for at a time.

        A VXI-11 read that needs several calls is charged the whole elapsed time again for each, and soon has none left.
        """
        if self._is_vxi11:
            return int(min(self._resource.chunk_size, self._session.max_recv_size))
        return self._resource.chunk_size

    def is_locked_elsewhere(self) -> bool:
        """Ask a HiSLIP server whether it is locked, since it then keeps silent instead of refusing."""
        if not isinstance(self._client, hislip.Instrument):
            return False
        usual = self._client.timeout
        try:
            self._client.timeout = min(usual, 0.5)
            return bool(self._client.async_lock_info())
        except Exception:  # bare RuntimeError and AssertionError too
            return False
        finally:
            self._client.timeout = usual

    def cut_off(self) -> None:
        """Shut the socket, which wakes a blocked write and spares a goodbye to a server that does not answer."""
        if self._socket:
            with suppress(OSError):
                self._socket.shutdown(socket.SHUT_RDWR)

    @contextmanager
    def read_deadline(self, seconds: float) -> Iterator[None]:
        """Bound a read to `seconds`, since each byte that comes would otherwise start its timeout anew."""
        if not self._socket:
            yield
            return
        self._socket.deadline = time.monotonic() + seconds
        try:
            yield
        finally:
            self._socket.deadline = math.inf

    @contextmanager
    def write_deadline(self, seconds: float) -> Iterator[None]:
        """Bound a write, which would wait for ever on an instrument that has stopped reading."""
        watchdog = threading.Timer(seconds, self.cut_off)
        watchdog.start()
        try:
            yield
        finally:
            watchdog.cancel()


@contextmanager
def translated_errors() -> Iterator[None]:
    """Turn whatever a VISA library raises into a TransportError."""
    try:
        yield
    except pyvisa.VisaIOError as error:
        if error.error_code == StatusCode.error_timeout:
            raise ReplyTimeout from error
        if error.error_code == StatusCode.error_resource_locked:
            raise Locked from error
        raise TransportError(_CAUSES.get(error.error_code, error.description.rstrip("."))) from error
    except TransportError:
        raise
    except Exception as error:  # backends raise bare OSError, RuntimeError, ValueError and even Exception
        cause = getattr(error, "strerror", None) or str(error).partition("\n")[0]
        raise TransportError(cause.rstrip(".") or type(error).__name__) from error


class OpenResource:
    """An open resource, with the bytes that were read from it and are not yet used.

    `timeout`: seconds to allow a device clear.
    """

    def __init__(self, resource: MessageBasedResource, timeout: float):
        self.resource = resource
        self.backend = Backend(resource)
        self.is_pyvisa_sim = type(resource.visalib).__module__.startswith("pyvisa_sim")
        # Sockets and serial lines are plain streams. The other interfaces mark each message's last byte with END.
        self._is_stream = isinstance(resource, pyvisa.resources.TCPIPSocket | pyvisa.resources.SerialInstrument)
        self._read_size = self.backend.read_size()
        self._buffer = bytearray()
        self._timeout = timeout
        self._deadline = 0.0
        self._ended = False  # the reply's END has come
        self._sends_line_feeds = False  # old instruments end their text with END alone
        self._owes_line_feed = False  # after a block, where it may yet come
        resource.read_termination = "\n"
        resource.timeout = 1000 * timeout
        self.backend.send_without_delay()

    def clear(self) -> None:
        """Send a device clear, which empties buffers that an earlier connection may have left half full."""
        if self._is_stream:  # a new socket holds nothing, and clear() can hang on one
            return
        try:
            with translated_errors():
                self.resource.clear()
        except Locked:
            raise
        except TransportError:
            pass  # not every instrument takes one, and *IDN? shows next whether the link works

    def write(self, message: bytes, timeout: float) -> None:
        """Send the whole message within `timeout` seconds."""
        self._buffer.clear()
        self.resource.timeout = 1000 * timeout
        may_block = len(message) >= ALWAYS_BUFFERED
        with self.backend.write_deadline(timeout) if may_block else nullcontext():
            if self.resource.write_raw(message) < len(message):
                raise TransportError("only a part of the message was sent")

    def expect_reply(self, timeout: float) -> None:
        """Start the clock of a reply that has `timeout` seconds."""
        if self.is_pyvisa_sim:
            timeout = min(timeout, PYVISA_SIM_WAIT)
        self.resource.timeout = 1000 * timeout
        self._timeout = timeout
        self._deadline = time.monotonic() + timeout
        self._ended = False

    def peek(self) -> bytes:
        """Return the next byte, and leave it to be read."""
        while not self._buffer:
            self._receive_up_to_line_feed()
        return bytes(self._buffer[:1])

    def take(self, count: int) -> bytes:
        """Return exactly `count` bytes."""
        if len(self._buffer) < count:
            # With termination on, every line feed in the data would cost a call of its own.
            self.resource.read_termination = None
            try:
                while len(self._buffer) < count:
                    # Where END stops a read, asking for more than is missing fetches the line feed too.
                    missing = count - len(self._buffer)
                    self._receive(min(missing, self._read_size) if self._is_stream else self._read_size)
            finally:
                self.resource.read_termination = "\n"
        taken = bytes(self._buffer[:count])
        del self._buffer[:count]
        return taken

    def read_block(self) -> bytes:
        """Return the data of the block that comes next."""
        start = self.take(2)
        if not re.fullmatch(rb"#[1-9]", start):
            raise TransportError("the reply is not a binary block of definite length")
        count = self.take(int(start[1:]))
        if not count.isdigit() or int(count) > LONGEST_BLOCK:
            raise TransportError("the block's header is damaged")
        return self.take(int(count))

    def more_comes(self) -> bool:
        """Wait a moment for anything after a block, and say whether it came."""
        if self._ended:
            return bool(self._buffer)
        self.expect_reply(LINE_FEED_WAIT)
        try:
            with translated_errors():
                self.peek()
        except TransportError:
            self._owes_line_feed = self._is_stream
            return False
        return True

    def read_text(self, after_block: bool = False) -> str:
        """Return the rest of the reply, without its line feed. `after_block`, END alone may end it."""
        needs_line_feed = self._sends_line_feeds and not after_block
        while not self._buffer.endswith(b"\n"):
            if self._ended and not needs_line_feed:
                break
            self._receive_up_to_line_feed()
        text = self.take(len(self._buffer))
        if text.endswith(b"\n"):
            self._sends_line_feeds = True
        if b"\0" in text:
            raise TransportError("the reply holds bytes that are not text")
        return text.decode("latin-1").rstrip("\r\n")

    def _receive_up_to_line_feed(self) -> None:
        self._receive(self._read_size)
        if self._owes_line_feed:
            self._owes_line_feed = False
            if not self._buffer.strip(b"\r\n"):
                self._buffer.clear()

    def _receive(self, size: int) -> None:
        if self._ended:
            raise TransportError("the reply was cut short")
        if time.monotonic() > self._deadline:
            raise ReplyTimeout
        if len(self._buffer) > LONGEST_REPLY:
            raise TransportError("the reply does not end")
        with (
            self.resource.ignore_warning(StatusCode.success_device_not_present, StatusCode.success_max_count_read),
            self.backend.read_deadline(self._timeout + size / transport.SLOWEST_DOWNLOAD),
        ):
            piece, _ = self.resource.visalib.read(self.resource.session, size)
        if not piece:  # over HiSLIP, pyvisa-py returns nothing at once when the reply has ended
            raise TransportError("the reply was cut short" if self._buffer else "the reply is empty")
        self._buffer += piece
        self._deadline += len(piece) / transport.SLOWEST_DOWNLOAD
        # Libraries disagree on the status that means END. A read that stops early, and not at a line feed, has met it.
        self._ended = not self._is_stream and len(piece) < size and not piece.endswith(b"\n")


def _manager(library: str) -> pyvisa.ResourceManager:
    try:
        with _manager_lock:
            return pyvisa.ResourceManager(library)
    except Exception as error:  # a backend may raise anything
        cause = str(error).partition("\n")[0].rstrip(".:")
        raise LinkError(
            f"The VISA library cannot be loaded ({cause}). "
            "Repair it, or set the environment variable PYVISA_LIBRARY to @py to use pyvisa-py."
        ) from error


class VisaTransport(Transport):
    """A transport over a VISA resource.

    `library`: pyvisa's name for the VISA library, such as "@py". An empty string leaves the choice to pyvisa.
    `timeout`: seconds allowed for connecting and for sending.
    """

    def __init__(self, address: str, library: str, timeout: float):
        self._candidates = transport.visa_addresses(address)
        self._library = library
        self._timeout = timeout
        self._was_open = False
        self._opened: OpenResource | None = None

    def open(self) -> Interface:
        """Try each resource name in turn, and from then on keep to the one that opened.

        A device clear follows, except on a first opening over the network, where each client has its own buffers.
        """
        if self._opened:
            self._opened.backend.cut_off()
        self.close()
        for name in self._candidates[:-1]:
            try:
                return self._open(name)
            except Locked:
                raise
            except TransportError:
                self.close()
        return self._open(self._candidates[-1])

    def _open(self, name: str) -> Interface:
        manager = _manager(self._library)
        with translated_errors():
            resource = manager.open_resource(name, open_timeout=round(1000 * self._timeout))
            if not isinstance(resource, MessageBasedResource):
                resource.close()
                raise TransportError("this is not the VISA address of an instrument")
            self._opened = OpenResource(resource, self._timeout)
        if self._was_open or transport.is_bus(name):
            self._opened.clear()
        self._was_open = True
        self._candidates = [name]
        return Interface(name, can_join=not self._opened.is_pyvisa_sim)

    def close(self) -> None:
        """Close the resource, but not the manager, which other links share."""
        opened = self._opened
        self._opened = None
        if opened:
            with suppress(Exception):
                opened.resource.close()

    @contextmanager
    def _in_use(self) -> Iterator[OpenResource]:
        opened = self._opened
        if not opened:
            raise TransportError("the connection is closed")
        try:
            with translated_errors():
                yield opened
        except ReplyTimeout:
            if opened.backend.is_locked_elsewhere():
                raise Locked from None
            raise

    def send(self, command: str, data: bytes = b"") -> None:
        """Allow a long message more time, but never wait for ever."""
        message = command.encode("latin-1") + data + b"\n"
        with self._in_use() as opened:
            opened.write(message, self._timeout + len(message) / transport.SLOWEST_UPLOAD)

    def line(self, timeout: float) -> str:
        """Read until the text ends in a line feed, whatever the VISA library says about the message's end."""
        with self._in_use() as opened:
            opened.expect_reply(timeout)
            return opened.read_text()

    def block(self, timeout: float, joined: bool) -> BinaryReply:
        """Read the block by the length in its header, since its data may hold line feeds."""
        with self._in_use() as opened:
            opened.expect_reply(timeout)
            if opened.peek() != b"#":
                return BinaryReply(None, opened.read_text())
            block = opened.read_block()
            if not joined and not opened.more_comes():
                return BinaryReply(block)
            rest = opened.read_text(after_block=True)
        if rest and not rest.startswith(";"):
            raise TransportError("the block is longer than its header says")
        return BinaryReply(block, rest.removeprefix(";"))
