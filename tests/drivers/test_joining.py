"""Several commands in one message: few replies, the same answers, and errors that still name their command."""

import numpy as np
import pytest

import nvna_cal as nc
from nvna_cal.sim import Simulator
from nvna_drivers import Link, sim_profiles
from nvna_drivers.scpi.link import messages, quote, unquote
from tests.drivers.helpers import PROTOCOLS
from tests.helpers import send

SETTINGS = ["SENS1:FREQ:STAR 1e9", "SENS1:FREQ:STOP 2e9", "SENS1:SWE:POIN 11", "SENS1:BWID 100"]
QUERIES = [setting.split()[0] + "?" for setting in SETTINGS]
TRACES = [f"CALC1:DATA:TRAC? '{name}',SDAT" for name in ("S11", "S21", "S12", "S22")]
MISSING = "SENS7:FREQ:STAR?"


@pytest.fixture(params=PROTOCOLS)
def protocol(request):
    return request.param


@pytest.fixture(params=["drops the rest", "carries on"])
def zna(request, protocol):
    """The standard leaves open what becomes of the rest of a message after an error."""
    with Simulator("zna", noise=0, protocol=protocol) as sim:
        sim.instrument.continues_after_error = request.param == "carries on"
        yield sim


@pytest.fixture
def link(zna):
    link = joining(zna.address)
    yield link
    link.close()


def joining(address, **options):
    link = Link(address, **{"visa_library": "@py", "timeout": 5, **options})
    link.allow_joining()
    return link


def replies_to(sim, action):
    before = sim.instrument.replies
    result = action()
    return result, sim.instrument.replies - before


def show_traces(sim, link, points=201):
    definitions = [f"CALC1:PAR:SDEF '{name}','{name}'" for name in ("S11", "S21", "S12", "S22")]
    data_format = "FORM ASC" if link.ascii else "FORM REAL,64"
    send(sim, *definitions, f"SENS1:SWE:POIN {points}", "FORM:BORD SWAP", data_format, "INIT1:CONT OFF", "INIT1")


def held_traces(sim):
    """Straight from the simulator, past the link."""
    data_format = sim.instrument.data_format
    send(sim, "FORM REAL,64")
    replies = [sim.instrument.execute(query.encode()) for query in TRACES]
    send(sim, f"FORM {data_format}")
    return [np.frombuffer(reply[2 + int(reply[1:2]) :], "<c16") for reply in replies]


def test_settings_and_queries_cost_one_reply_a_message(zna, link):
    assert replies_to(zna, lambda: link.write_all(SETTINGS)) == (None, 1)
    assert replies_to(zna, lambda: link.number_all(QUERIES)) == ([1e9, 2e9, 11, 100], 1)
    assert replies_to(zna, lambda: link.query("OUTP?")) == ("1", 1)
    assert replies_to(zna, lambda: link.try_query_all(["OUTP?", "SENS1:SWE:POIN?"])) == (["1", "11"], 1)
    assert link.query_all([]) == []


@pytest.mark.parametrize("ascii", [False, True])
def test_a_trace_and_the_error_queue_come_in_one_reply(zna, link, ascii):
    link.ascii = ascii
    show_traces(zna, link)
    traces, replies = replies_to(zna, lambda: link.complexes_all(TRACES, 201))
    np.testing.assert_allclose(traces, held_traces(zna), rtol=1e-13 if ascii else 0)
    assert (replies, link.openings) == (len(TRACES), 1)


def test_a_refusal_names_its_command(zna, link):
    with pytest.raises(nc.InstrumentError, match=r"-222 .* after 'SENS1:FREQ:STOP 9e12'\."):
        link.write_all(["SENS1:SWE:POIN 11", "SENS1:FREQ:STOP 9e12", "SENS1:BWID 100"], repeatable=True)
    with pytest.raises(nc.InstrumentError, match=r"after 'SENS1:BWID:NONE\?'\."):
        link.timeout = 0.3  # an instrument that drops the rest sends nothing when it is asked alone
        link.query_all(["OUTP?", "SENS1:BWID:NONE?", "SENS1:BWID?"])
    show_traces(zna, link)
    with pytest.raises(nc.InstrumentError, match=r"after \"CALC1:DATA:TRAC\? 'absent',SDAT\"\."):
        link.complexes_all([TRACES[0], "CALC1:DATA:TRAC? 'absent',SDAT", TRACES[1]], 201)
    assert link.query_all(["OUTP?", "SENS1:SWE:POIN?"]) == ["1", "201"]


def test_what_is_not_repeatable_is_sent_once(zna, link):
    with pytest.raises(nc.InstrumentError, match="SENS1:SEGM1:ADD;:SENS1:NONE 1"):
        link.write_all(["SENS1:SEGM1:ADD", "SENS1:NONE 1"])
    assert list(zna.instrument.executed).count("SENS1:SEGM1:ADD") == 1


@pytest.mark.parametrize("harmful", ["SOUR1:POW1 5", "OUTP ON", "INIT1", "*CLS"])
@pytest.mark.parametrize("protocol", ["socket"])
def test_nothing_harmful_follows_a_refusal(zna, link, harmful):
    for refused in ("SOUR1:POW1:ATT 999", "SENS1:NONE 1"):
        with pytest.raises(nc.InstrumentError, match=refused):
            link.write_all(["SENS1:BWID 100", refused, harmful], repeatable=True)
    assert harmful not in zna.instrument.executed


def test_an_option_that_is_missing_costs_no_timeout(zna, link):
    assert link.try_query_all([MISSING, "OUTP?", "SENS1:NONE?"]) == [None, "1", None]
    assert link.openings == 1  # silence would have ended in opening the link afresh


def test_an_earlier_error_does_not_pass_for_a_missing_option(zna, link):
    zna.instrument.errors.append('332,"Receiver overload"')
    with pytest.raises(nc.InstrumentError, match="Receiver overload"):
        link.try_query("OUTP?")


def test_an_error_beside_whole_answers_is_raised_without_asking_again(zna, link):
    zna.instrument.errors.extend(['-410,"Query INTERRUPTED"', '332,"Receiver overload;first\nsecond"'])
    with pytest.raises(nc.InstrumentError, match=r"332 .*first second"):
        link.query_all(["*ESR?", "OUTP?"])
    zna.instrument.errors.append('-151,"Invalid string data;it\'s;\nhere"')
    with pytest.raises(nc.InstrumentError, match="it's; here"):
        link.query("OUTP?")
    assert (list(zna.instrument.executed).count("*ESR?"), link.openings) == (1, 1)


def test_strings_keep_their_semicolons_and_quotes(zna, link):
    folder = 'C:\\;"a";0,"No error";:OUTP OFF'
    link.write_all([f"MMEM:CDIR {quote(folder)}", "SENS1:BWID 100"])
    assert unquote(link.query_all(["MMEM:CDIR?", "OUTP?"])[0]) == folder
    assert (link.query("OUTP?"), link.openings) == ("1", 1)


@pytest.mark.parametrize("fault", ["drop", "corrupt", "empty", "short", "truncate"])
@pytest.mark.parametrize("zna", ["carries on"], indirect=True)
def test_a_damaged_joined_reply_is_asked_for_again_and_shows_in_the_openings(zna, link, fault):
    show_traces(zna, link)
    link.timeout = 0.3
    zna.instrument.inject(fault, "DATA:TRAC?")
    np.testing.assert_array_equal(link.complexes_all(TRACES, 201), held_traces(zna))
    zna.instrument.inject(fault, "FREQ:STAR?")
    assert link.number_all(QUERIES) == [100e6, 20e9, 201, 1000]
    assert link.openings >= 3


@pytest.mark.parametrize("zna", ["carries on"], indirect=True)
def test_long_lists_are_shared_out_among_messages(zna, link):
    assert link.query_all(["SENS1:SWE:POIN?", "OUTP?"] * 500) == ["201", "1"] * 500
    assert max(map(len, zna.instrument.received)) < 2100
    show_traces(zna, link, points=30_001)
    np.testing.assert_array_equal(link.complexes_all(TRACES, 30_001), held_traces(zna))


def test_a_trace_that_must_be_selected_first_has_a_message_of_its_own():
    with Simulator("zna", noise=0) as sim:
        link = joining(sim.address)
        show_traces(sim, link)
        queries = [f"CALC1:PAR:SEL '{name}';:CALC1:DATA? SDAT" for name in ("S11", "S21", "S12", "S22")]
        traces, replies = replies_to(sim, lambda: link.complexes_all(queries, 201))
        link.close()
        np.testing.assert_array_equal(traces, held_traces(sim))
        assert replies == 4


def test_nothing_is_joined_unless_the_driver_allows_it():
    """A lab's own driver may serve an instrument that takes one command a line."""
    with Simulator("zna") as sim:
        link = Link(sim.address, visa_library="@py")
        link.write_all(SETTINGS)
        assert link.number_all(QUERIES) == [1e9, 2e9, 11, 100]
        link.close()
    assert not [message for message in sim.instrument.received if ";" in message]


def test_pyvisa_sim_gets_one_command_at_a_time_and_so_does_its_replay(tmp_path):
    log = tmp_path / "run.log"
    for address, options in [(sim_profiles.ADDRESS, {"log": log}), (f"replay:{log}", {})]:
        link = joining(address, visa_library=sim_profiles.library("pnax"), **options)
        assert link.number_all(QUERIES) == [1e8, 5e8, 5, 1000]
        link.close()


@pytest.mark.parametrize("ascii", [False, True])
def test_joined_messages_replay(tmp_path, ascii):
    def session(link):
        link.write_all(SETTINGS)
        with pytest.raises(nc.InstrumentError, match="after 'SENS7"):
            link.query_all(["OUTP?", MISSING])
        link.write_all(["SENS1:SWE:POIN 201", "INIT1"])
        results = link.try_query_all([MISSING, "OUTP?"]), np.array(link.complexes_all(TRACES, 201)).tolist()
        link.close()
        return results

    log = tmp_path / "run.log"
    with Simulator("zna") as sim:
        link = joining(sim.address, log=log, ascii=ascii, timeout=0.3)
        show_traces(sim, link)
        live = session(link)
    assert session(joining(f"replay:{log}", ascii=ascii)) == live


@pytest.mark.parametrize(
    ("reply", "fields"),
    [
        ("", [""]),
        ("1;;2;", ["1", "", "2", ""]),
        ("'a;b','c'';d';\"e;\"\"f;\";3", ["'a;b','c'';d'", '"e;""f;"', "3"]),
        ("10, 20, Bob's.cal, , 5;1;Al's.cal", ["10, 20, Bob's.cal, , 5", "1", "Al's.cal"]),
    ],
)
def test_a_reply_is_split_outside_its_strings(reply, fields):
    assert messages.split(reply) == fields


@pytest.mark.parametrize("query", ["*IDN?", "*OPT?", "SYST:ERR?", ":SYSTem:ERRor:ALL?", "INIT;*OPC?", "A? 'open"])
def test_some_queries_never_share_a_message(query):
    assert not messages.may_join_query(query)
