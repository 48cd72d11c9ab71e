"""What goes wrong on real links. Each case ends in the right data or a clear error, and none hangs."""

import socket
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import replace

import numpy as np
import pytest
import pyvisa

import nvna_cal as nc
from nvna_cal.errors import LinkError
from nvna_cal.sim import Simulator, devices
from nvna_cal.sim.servers import hislip, message_exchange, server, vxi11
from nvna_drivers import Link
from nvna_drivers.scpi.link import RefusedError, quote, transport, unquote
from tests.drivers.helpers import PROTOCOLS, REAL_LINK
from tests.helpers import SWEEP, connect, send, worst

pytestmark = REAL_LINK

ALL = pytest.mark.parametrize("protocol", PROTOCOLS)
WITH_END = pytest.mark.parametrize("protocol", ["hislip", "vxi11"])
VXI11 = pytest.mark.parametrize("protocol", ["vxi11"])
JOINED_OR_NOT = pytest.mark.parametrize("joined", [False, True], ids=["alone", "joined"])
STIMULUS = "CALC1:DATA:STIM?"


@pytest.fixture
def sim(protocol):
    with Simulator("zna", noise=0, protocol=protocol) as simulator:
        send(simulator, "SENS1:FREQ:STAR 1e9", "SENS1:FREQ:STOP 2e9", "FORM REAL,64", "FORM:BORD SWAP")
        yield simulator


def opened(address, joined=False, **options):
    link = Link(address, visa_library="@py", **options)
    if joined:
        link.allow_joining()
    return closing(link)


def reads_the_stimulus(link, points=201):
    return np.allclose(link.reals(STIMULUS, points, 1e13), np.linspace(1e9, 2e9, points), rtol=1e-14)


def plain_client(sim):
    return pyvisa.ResourceManager("@py").open_resource(sim.address, read_termination="\n", write_termination="\n")


@ALL
@JOINED_OR_NOT
@pytest.mark.parametrize("fault", ["short", "empty"])
def test_a_short_or_empty_reply_is_asked_for_once_more(sim, fault, joined):
    with opened(sim.address, joined, timeout=0.3) as link:
        sim.instrument.inject(fault, STIMULUS)
        assert reads_the_stimulus(link)
        sim.instrument.inject(fault, STIMULUS, times=2)
        with pytest.raises(LinkError, match="did not complete 'CALC1:DATA:STIM"):
            reads_the_stimulus(link)


@WITH_END
def test_text_that_is_cut_short_is_not_taken_for_a_smaller_number(sim):
    with opened(sim.address) as link:
        sim.instrument.inject("short", "FREQ:STOP?")
        assert link.number("SENS1:FREQ:STOP?") == 2e9


@WITH_END
@JOINED_OR_NOT
def test_end_alone_may_follow_a_block(sim, joined):
    sim.instrument.inject("no-line-feed", STIMULUS, times=9)
    with opened(sim.address, joined) as link:
        assert reads_the_stimulus(link)
        assert link.openings == 1


@ALL
@pytest.mark.parametrize("length", [20479, 20480, 20481, 40960])
def test_text_as_long_as_pyvisas_chunk(sim, length):
    with opened(sim.address, timeout=2) as link:
        text = "x" * (length - len("\n"))
        sim.instrument.installed_options = lambda: text
        assert (link.query("*OPT?"), link.openings) == (text, 1)


@VXI11
def test_every_piece_of_a_long_block_gets_the_whole_timeout(sim, monkeypatch):
    """A gateway cannot hand over even waiting data at a timeout of 0."""
    timeouts = []
    read = message_exchange.MessageExchange.read

    def noting(exchange, size, timeout, terminator):
        timeouts.append(timeout)
        return read(exchange, size, timeout, terminator)

    monkeypatch.setattr(message_exchange.MessageExchange, "read", noting)
    monkeypatch.setattr(vxi11, "LARGEST_WRITE", 1024)
    send(sim, "SENS1:SWE:POIN 20001")
    with opened(sim.address, timeout=2) as link:
        assert reads_the_stimulus(link, 20001)
    assert len(timeouts) > 150
    assert set(timeouts) == {2}


@pytest.mark.parametrize("protocol", ["hislip"])
def test_the_timeout_reaches_optional_queries(sim):
    sim.instrument.late_by = 2.2
    sim.instrument.inject("late", "OUTP?", times=2)
    with opened(sim.address, timeout=30) as alone, opened(sim.address, joined=True, timeout=30) as joined:
        with ThreadPoolExecutor(2) as threads:
            assert list(threads.map(Link.try_query, [alone, joined], ["OUTP?"] * 2)) == ["1", "1"]
        assert (alone.openings, joined.openings) == (1, 1)


@ALL
def test_a_slow_command_suggests_a_longer_timeout(sim):
    with opened(sim.address, timeout=0.2) as link:
        sim.instrument.inject("late", "OUTP")
        with pytest.raises(LinkError, match=r"'OUTP ON' .* raise --timeout, which is 0\.2 s"):
            link.write("OUTP ON")


def test_a_reply_that_trickles_for_ever_times_out(monkeypatch):
    monkeypatch.setattr(transport, "SLOWEST_DOWNLOAD", 1e9)
    stop = threading.Event()

    def trickle(listener):
        for _ in range(2):
            with listener.accept()[0] as client, suppress(OSError):
                while not stop.wait(0.01):
                    client.sendall(b"1")

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=trickle, args=(listener,), daemon=True).start()
        with pytest.raises(LinkError, match="no reply in time"):
            Link(f"127.0.0.1:{listener.getsockname()[1]}", visa_library="@py", timeout=0.2)
        stop.set()


@ALL
def test_a_server_that_has_gone(sim):
    with opened(sim.address, timeout=0.3) as link:
        sim.close()
        with pytest.raises(LinkError, match="Lost the connection to"):
            link.query("OUTP?")
    with pytest.raises(LinkError, match=r"Nothing answers at TCPIP0::127\.0\.0\.1"):
        Link(sim.address, visa_library="@py", timeout=0.3)


@WITH_END
def test_a_lock_of_another_program_is_named(sim, protocol):
    with opened(sim.address, timeout=0.3) as link, plain_client(sim) as other:
        if protocol == "vxi11":
            other.lock_excl()
        else:  # pyvisa-py has the request, but does not offer it through VISA
            other.visalib.sessions[other.session].interface.async_lock_request(1.0)
        with pytest.raises(LinkError, match="Another program has locked the instrument"):
            Link(sim.address, visa_library="@py", timeout=0.3)
        with pytest.raises(LinkError, match="Another program has locked the instrument"):
            link.query("OUTP?")
        other.close()
        link.timeout = 5
        assert link.query("OUTP?") == "1"


@VXI11
def test_half_a_message_in_a_shared_input_buffer(sim, monkeypatch):
    """On GPIB and USB the buffer outlives the program that left it half full."""
    leftovers = [b"SENS1:FREQ:ST"]
    add = server.InputBuffer.add
    clear = message_exchange.MessageExchange.clear
    monkeypatch.setattr(server.InputBuffer, "add", lambda own, data, end: add(own, b"".join(leftovers) + data, end))
    monkeypatch.setattr(message_exchange.MessageExchange, "clear", lambda own: (leftovers.clear(), clear(own)))
    with opened(sim.address, timeout=0.3) as link:
        assert link.query("OUTP?") == "1"
    gateway = sim.address.replace("inst0", "gpib0,20")
    leftovers.append(b"SENS1:FREQ:ST")
    with opened(gateway) as link:
        assert (link.query("OUTP?"), link.openings, link.is_gpib) == ("1", 1, True)


@ALL
def test_connecting_does_not_cancel_the_sweep_that_another_program_awaits(sim):
    sim.instrument.inject("endless-sweep")
    with plain_client(sim) as other:
        assert other.query("INIT1:CONT OFF;:INIT1;*OPC;*ESR?") == "0"
        with opened(sim.address):
            pass
        assert other.query("ABOR;*ESR?") == "1"


@pytest.mark.parametrize("protocol", ["hislip"])
def test_a_server_that_prefers_overlapped_mode_prints_nothing(sim, monkeypatch, capsys):
    packed = hislip._Message.packed

    def preferring_overlap(message):
        return packed(replace(message, control=1) if message.type == hislip.Type.INITIALIZE_RESPONSE else message)

    monkeypatch.setattr(hislip._Message, "packed", preferring_overlap)
    with opened(sim.address) as link:
        assert link.query("OUTP?") == "1"
    assert capsys.readouterr().out == ""


@ALL
def test_a_refusal_says_whether_a_reply_came(sim):
    with opened(sim.address, joined=True, timeout=0.2) as link:
        with pytest.raises(RefusedError) as silent:
            link.query("SENS1:NONE?", alone=True)
        sim.instrument.inject("empty", "NONE?")
        with pytest.raises(RefusedError) as answered:
            link.query("SENS1:NONE?", alone=True)
    assert (silent.value.reply, answered.value.reply) == (None, "")


@ALL
@pytest.mark.parametrize("encoding", ["latin-1", "utf-8"])
def test_a_name_from_the_instrument_goes_back_byte_for_byte(sim, encoding):
    folder = "C:\\Verstärker à\\Å".encode(encoding)
    sim.instrument.execute(b"MMEM:CDIR '" + folder + b"'")
    with opened(sim.address, joined=True) as link:
        name = unquote(link.query("MMEM:CDIR?"))
        link.write("MMEM:CDIR 'C:'")
        link.write(f"MMEM:CDIR {quote(name)}")
    assert sim.instrument.execute(b"MMEM:CDIR?")[1:-1] == folder


def test_analysers_in_threads_are_right_and_leave_the_warnings_alone(kit):
    def calibrate(family, protocol):
        with Simulator(family, noise=0, protocol=protocol) as sim, connect(sim) as vna:
            cal = nc.calibrate(vna, kit, sweep=SWEEP)
            return worst(cal.thru, devices.adapter(cal.frequency))

    calibrate("pnax", "socket")  # libraries add filters of their own when they are first imported
    filters = list(warnings.filters)
    with ThreadPoolExecutor(3) as threads:
        assert max(threads.map(calibrate, ["pnax", "zna", "pnax"], PROTOCOLS)) < 1e-9
    assert warnings.filters == filters


@ALL
def test_threads_that_share_a_link_get_their_own_replies(sim):
    with opened(sim.address, joined=True) as link, ThreadPoolExecutor(2) as threads:
        assert list(threads.map(link.number, ["SENS1:FREQ:STAR?", "SENS1:FREQ:STOP?"] * 30)) == [1e9, 2e9] * 30


@ALL
def test_a_host_name_falls_back_on_the_protocol_that_answers(sim, monkeypatch):
    names = []
    for each in PROTOCOLS:
        with Simulator(protocol=each) as gone:
            names.append(gone.address)
    monkeypatch.setattr(transport, "visa_addresses", lambda address: [*names[1:], sim.address, names[0]])
    with opened("analyser") as link:
        assert link.query("OUTP?") == "1"
