"""A way to a simulator of this process that spares pyvisa, the socket, and two changes of thread for each message.

The link sends the same bytes, and gets the same replies. The socket is connected all the same, and takes over as soon
as a reply may be late, damaged or lost. A test with the fixture `real_link` uses nothing else.
"""

from contextlib import contextmanager
from unittest import mock
from weakref import WeakValueDictionary

import pytest

from nvna_cal.sim.faults import LINK_FAULTS
from nvna_cal.sim.servers.raw_socket import SocketServer
from nvna_drivers.scpi.link import link
from nvna_drivers.scpi.link.transport import BinaryReply, ReplyTimeout
from nvna_drivers.scpi.link.visa import VisaTransport

SLOW_FAULTS = {*LINK_FAULTS, "endless-sweep"}
servers = WeakValueDictionary()  # by address
is_allowed = True


def answers_at_once(server):
    instrument = server.instrument
    takes_time = instrument.latency or getattr(instrument, "realtime", False)
    has_fault = instrument.faults and any(fault.times and fault.kind in SLOW_FAULTS for fault in instrument.faults)
    # As by a test that sends Ctrl-C while a reply is on its way. Until then, it may say that it `only_counts`.
    is_meddled_with = "execute" in vars(instrument) and not getattr(instrument.execute, "only_counts", False)
    return not (takes_time or has_fault or is_meddled_with or server.stopped.is_set())


class ShortcutTransport(VisaTransport):
    server = None  # while the shortcut is taken

    def open(self):
        interface = super().open()
        self.server = servers.get(interface.resource_name)
        self.unread = b""
        return interface

    def close(self):
        self.server = None
        super().close()

    def send(self, command, data=b""):
        if not (self.server and is_allowed and answers_at_once(self.server)):
            self.server = None  # for good, or a later message could overtake this one
            return super().send(command, data)
        instrument = self.server.instrument
        try:
            reply = instrument.execute(command.encode("latin-1") + data + b"\n")
        except Exception as error:  # which the product must not take for a fault of its own
            pytest.fail(f"The simulator raised {error!r} at {command[:200]!r}.")
        if reply is not None:
            instrument.replies += 1
            self.unread += reply + b"\n"

    def line(self, timeout):
        if not self.server:
            return super().line(timeout)
        if not self.unread:  # and none will come
            raise ReplyTimeout
        text, _, self.unread = self.unread.partition(b"\n")
        return text.decode("latin-1").rstrip("\r")

    def block(self, timeout, joined):
        if not self.server:
            return super().block(timeout, joined)
        if not self.unread.startswith(b"#"):
            return BinaryReply(None, self.line(timeout))
        start = 2 + int(self.unread[1:2])
        end = start + int(self.unread[2:start])
        block, self.unread = self.unread[start:end], self.unread[end:]
        return BinaryReply(block, self.line(timeout).removeprefix(";"))


@contextmanager
def taking_shortcuts():
    start = SocketServer.__init__

    def start_and_note(server, *arguments, **options):
        start(server, *arguments, **options)
        if type(server) is SocketServer:  # a LibreVNA's connections affect each other
            servers[server.address] = server

    with (
        mock.patch.object(SocketServer, "__init__", start_and_note),
        mock.patch.object(link, "VisaTransport", ShortcutTransport),
    ):
        yield
