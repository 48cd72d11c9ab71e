"""The simulator as a plain pyvisa client meets it. The expected values are those of IEEE 488.2 and the protocols."""

import socket
import threading
import time
from unittest import mock

import numpy as np
import pytest
import pyvisa
import skrf
from pyvisa.constants import StatusCode

import nvna_cal as nc
from nvna_cal.sim import Simulator
from tests.helpers import SWEEP, connect, worst

ALL = pytest.mark.parametrize("protocol", ["socket", "hislip", "vxi11"])
WITH_END = pytest.mark.parametrize("protocol", ["hislip", "vxi11"])


@pytest.fixture
def sim(protocol):
    with Simulator("zna", noise=0, protocol=protocol) as simulator:
        yield simulator


@pytest.fixture
def open_client(sim):
    clients = []

    def open_one():
        manager = pyvisa.ResourceManager("@py")
        clients.append(manager.open_resource(sim.address, read_termination="\n", write_termination="\n", timeout=5000))
        return clients[-1]

    yield open_one
    for each in clients:
        each.close()


@pytest.fixture
def client(open_client):
    return open_client()


def error_numbers(client):
    return list(iter(lambda: int(client.query("SYST:ERR?").split(",")[0]), 0))


def wait_until(condition):
    for _ in range(1000):
        if condition():
            return
        time.sleep(0.005)
    pytest.fail("it never came to pass")


@ALL
def test_queries_in_one_message_get_one_reply(client):
    client.write("SENS1:FREQ:STAR 1GHz;STOP 2GHz;*WAI;:SENS1:SWE:POIN 3")
    assert client.query("SENS1:FREQ:STAR?;*OPC?;STOP?") == "1000000000;1;2000000000"
    assert error_numbers(client) == []


@ALL
def test_a_block_larger_than_one_packet_comes_whole(client):
    client.write("SENS1:FREQ:STAR 1GHz;STOP 2GHz;:SENS1:SWE:POIN 20001;:FORM REAL,64;:FORM:BORD SWAP")
    values = client.query_binary_values("CALC1:DATA:STIM?", "d", container=np.array)
    np.testing.assert_allclose(values, np.linspace(1e9, 2e9, 20001), rtol=1e-15)
    assert error_numbers(client) == []


@ALL
def test_the_status_byte_sums_up_the_enabled_events(client):
    client.write("*CLS;*ESE 33;*SRE 96")
    assert client.query("*ESE?;*SRE?") == "33;32"  # bit 6 cannot be enabled
    assert client.query("*STB?") == "0"
    assert client.query("*TST?;*STB?") == "0;16"  # a reply is waiting
    client.write("NO:SUCH:COMMAND")
    assert client.query("*STB?") == str(4 + 32 + 64)
    assert [client.query(each) for each in ("*ESR?", "*ESR?", "*STB?")] == ["32", "0", "4"]
    client.write("SENS1:FREQ:STOP 9e12")
    client.write("*RST")
    assert client.query("*ESR?;*ESE?") == "16;33"  # a reset leaves the registers alone
    client.write("*CLS;*OPC")
    assert (client.query("*ESR?"), error_numbers(client)) == ("1", [])


@WITH_END
def test_a_serial_poll_shows_a_waiting_reply(client):
    client.write("*IDN?")
    wait_until(lambda: client.read_stb() == 16)
    assert "ZNA" in client.read()
    assert client.read_stb() == 0


@WITH_END
def test_end_alone_ends_a_message(client):
    client.write_raw(b"*OPC?")
    assert client.read() == "1"


@WITH_END
def test_a_new_message_discards_an_unread_reply(client):
    client.write("*IDN?")
    assert client.query("*OPC?") == "1"
    assert (error_numbers(client), client.query("*ESR?")) == ([-410], "4")


@pytest.mark.parametrize("protocol", ["vxi11"])
def test_a_read_with_nothing_to_read_is_an_error(client):
    client.timeout = 50
    with pytest.raises(pyvisa.VisaIOError, match="Timeout"):
        client.read()
    client.timeout = 5000
    assert error_numbers(client) == [-420]


@WITH_END
def test_a_device_clear_ends_a_wait_and_keeps_settings_and_errors(sim, client):
    sim.instrument.inject("endless-sweep")
    client.write("SENS1:SWE:POIN 7;:INIT1:CONT OFF;:NO:SUCH:COMMAND")
    client.write("INIT1;*OPC?")
    wait_until(sim.instrument.busy)
    client.clear()
    assert (client.query("SENS1:SWE:POIN?"), error_numbers(client)) == ("7", [-113])


@WITH_END
def test_a_device_clear_drops_only_the_messages_behind_a_wait(sim, client):
    sim.instrument.inject("endless-sweep")
    with sim.instrument.lock:  # the parser has not got to any of them when the clear comes
        for message in ("SENS1:SWE:POIN 7", "INIT1:CONT OFF", "INIT1;*WAI", "SENS1:SWE:POIN 9"):
            client.write(message)
        client.clear()
    assert client.query("SENS1:SWE:POIN?;:INIT1:CONT?") == "7;0"


@ALL
def test_clients_get_their_own_replies(open_client):
    first = open_client()
    second = open_client()
    first.write("*IDN?")
    assert second.query("*OPC?") == "1"
    assert "ZNA" in first.read()


@pytest.mark.parametrize("protocol", ["vxi11"])
def test_a_lock_keeps_others_off_until_its_holder_leaves(open_client):
    holder = open_client()
    other = open_client()
    holder.lock_excl()
    with pytest.raises(pyvisa.VisaIOError) as refusal:
        other.clear()
    assert refusal.value.error_code == StatusCode.error_resource_locked
    holder.close()
    assert other.query("*OPC?") == "1"


@ALL
def test_a_network_of_your_own_is_measured(sim, kit):
    """A series 25 Ω, given on a 75 Ω reference and connected the other way round behind 100 ps of line."""
    frequency = skrf.Frequency.from_f(SWEEP.frequency(), unit="Hz")
    delay = np.exp(-2j * np.pi * frequency.f * 100e-12)
    one = np.ones_like(delay)
    on_50_ohms = np.array([[0.2 * delay**2, 0.8 * delay], [0.8 * delay, 0.2 * one]]).transpose(2, 0, 1)
    network = skrf.Network(frequency=frequency, s=on_50_ohms, z0=50)
    network.renormalize(75)
    with connect(sim) as vna:
        cal = nc.calibrate(vna, kit, sweep=SWEEP)
        sim.connect(network, 2, 1)
        assert worst(cal.correct(nc.acquire(vna, cal)), on_50_ohms[:, ::-1, ::-1]) < 1e-9
    assert (network.z0 == 75).all()


@pytest.mark.parametrize(
    ("device", "ports", "expected"),
    [
        (skrf.Network(f=[1, 2], s=np.zeros((2, 2, 2))), (1,), "2-port network cannot be connected"),
        (skrf.Network(f=[1, 2], s=np.zeros((2, 2, 2))), (1, 1), "2-port network cannot be connected"),
        (skrf.Network(f=[1, 2], s=np.zeros((2, 2, 2))), (1, 5), "2-port network cannot be connected"),
        (skrf.Network(f=[1, 2], s=np.zeros((2, 1, 1))), ([1],), "whole number"),
        ("open", (1.0,), "whole number"),
        (skrf.Network(f=[1, 2], s=np.full((2, 1, 1), np.nan)), (1,), "finite S-parameters"),
        (np.zeros((2, 2, 2)), (1, 2), "not a ndarray"),
        ("toaster", (1,), "It has dut, short"),
    ],
)
def test_what_cannot_be_connected_is_refused(device, ports, expected):
    with Simulator() as sim:
        before = dict(sim.bench.connected)
        with pytest.raises(nc.InputError, match=expected):
            sim.connect(device, *ports)
        assert sim.bench.connected == before


@pytest.mark.parametrize("protocol", ["socket"])
def test_a_new_connection_does_not_overtake_the_last_message_of_one_that_left(sim, open_client, monkeypatch):
    execute = sim.instrument.execute

    def on_a_busy_machine(message):
        time.sleep(0.1 if b"POIN 7" in message else 0)
        return execute(message)

    monkeypatch.setattr(sim.instrument, "execute", on_a_busy_machine)
    first = open_client()
    first.query("*IDN?")
    first.write("SENS1:SWE:POIN 7")
    first.close()
    assert open_client().query("SENS1:SWE:POIN?") == "7"


def test_an_unknown_protocol_is_refused():
    with pytest.raises(nc.InputError, match="Choose from socket, hislip, vxi11"):
        Simulator(protocol="gpib")


@pytest.mark.parametrize("protocol", ["socket"])
def test_a_full_error_queue_ends_in_an_overflow(sim, client):
    for _ in range(150):
        sim.instrument.execute(b"NO:SUCH:COMMAND")
    assert error_numbers(client) == [-113] * 100 + [-350]


def test_closing_does_not_hang_if_the_call_that_wakes_the_server_is_lost():
    sim = Simulator()
    with mock.patch(
        "socket.create_connection", side_effect=[TimeoutError, *[mock.DEFAULT] * 50], wraps=socket.create_connection
    ):
        closing = threading.Thread(target=sim.close, daemon=True)
        closing.start()
        closing.join(10)
    assert not closing.is_alive()
