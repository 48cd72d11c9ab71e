from contextlib import closing
from importlib.metadata import version

import pytest

import nvna_cal as nc
from nvna_cal.sim import Simulator
from nvna_drivers import Link
from nvna_drivers.scpi.link import quote, unquote
from nvna_drivers.scpi.link.transport import is_gpib, visa_addresses
from tests.drivers.helpers import REAL_LINK, data_query
from tests.helpers import SWEEP, connect, worst

pytestmark = REAL_LINK


def test_a_host_name_prefers_hislip():
    assert visa_addresses("pna.lab")[0] == "TCPIP0::pna.lab::hislip0::INSTR"
    assert visa_addresses("pna:5025") == ["TCPIP0::pna::5025::SOCKET"]
    with pytest.raises(nc.InputError, match="is not an address"):
        visa_addresses("my analyser")


def test_text_cannot_break_out_of_a_string():
    text = "it's';:OUTP OFF;'"
    with Simulator("zna") as sim, connect(sim) as vna:
        folder = "C:\\" + text
        vna.write(f"MMEM:CDIR {quote(folder)}")
        assert (sim.instrument.directory, sim.instrument.output) == (folder, True)
    assert unquote(quote(text)) == text


def test_an_error_text_with_a_line_feed_is_read_whole():
    with Simulator("znb") as sim:
        link = Link(sim.address, visa_library="@py")
        sim.instrument.errors.append('-151,"Invalid string data;first\nsecond"')
        with pytest.raises(nc.InstrumentError, match="first second"):
            link.write("OUTP ON")
        assert (link.query("OUTP?"), link.openings) == ("1", 1)
        link.close()


def test_an_unknown_instrument_is_named_and_left_alone():
    with Simulator() as sim:
        sim.instrument.identity = "Acme,Toaster,1,2"
        with pytest.raises(nc.InstrumentError, match="'Acme,Toaster,1,2', and none of the analyser drivers"):
            connect(sim)
        assert list(sim.instrument.received) == ["*IDN?"]


@pytest.mark.parametrize("ascii", [False, True])
def test_a_recorded_exchange_replays_faults_and_all(sim, kit, tmp_path, ascii):
    def session(vna, sweep=SWEEP):
        with vna:
            cal = nc.calibrate(vna, kit, sweep=sweep, witness=False)
            return cal, nc.push(vna, cal, "bench")

    sim.bench.noise = 1e-4
    log = tmp_path / "run.log"
    sim.instrument.inject("corrupt", data_query(sim), skip=4)
    live, pushed = session(connect(sim, log=log, ascii=ascii))
    sim.close()
    again, replayed = session(nc.connect(f"replay:{log}", ascii=ascii))
    assert (worst(again.model.matrices, live.model.matrices), replayed) == (0, pushed)
    with pytest.raises(nc.InstrumentError, match=r"the log has .* but the driver sent 'SOUR2:POW1? -3'"):
        session(nc.connect(f"replay:{log}", ascii=ascii), nc.Sweep(0.1e9, 2e9, 21, 1e3, -3))


@pytest.fixture
def log(tmp_path):
    with Simulator("zna") as sim, closing(Link(sim.address, visa_library="@py", log=tmp_path / "run.log")) as link:
        link.write(f"MMEM:CDIR {quote(link.noted('C:1234'))}")
    return tmp_path / "run.log"


def test_a_replay_sends_the_text_that_was_noted(log):
    link = Link(f"replay:{log}")
    assert link.noted("C:5678") == "C:1234"
    link.write("MMEM:CDIR 'C:1234'")


@pytest.mark.parametrize(("first_line", "writer"), [("@ nvna-cal 0.9\n", "0.9"), ("", "1.0.0")])
def test_a_log_of_another_version_says_so(log, first_line, writer):
    ours, rest = log.read_text(encoding="ascii").split("\n", 1)
    assert ours == f"@ nvna-cal {version('nvna-cal')}"
    log.write_text(first_line + rest, encoding="ascii")
    expected = f"recorded by nvna-cal {writer}, and this is nvna-cal {version('nvna-cal')}"
    with pytest.warns(nc.CalibrationWarning, match=expected):
        link = Link(f"replay:{log}")
    with pytest.raises(nc.InstrumentError, match=f"but the driver sent 'OUTP ON'. It was {expected}"):
        link.write("OUTP ON")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_log_that_notepad_has_saved(log, encoding):
    log.write_text(log.read_text(encoding="ascii").replace("\n", "\n\n", 1), encoding=encoding, newline="\r\n")
    assert "ZNA" in Link(f"replay:{log}").identity


def test_another_file_is_not_taken_for_a_log(tmp_path):
    (tmp_path / "a.s1p").write_text("# GHz S RI\n1 0 0\n", encoding="ascii")
    with pytest.raises(nc.InputError, match="is not the log of an exchange"):
        Link(f"replay:{tmp_path / 'a.s1p'}")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("GPIB0::20::INSTR", True),
        ("TCPIP0::gateway::gpib0,20::INSTR", True),
        ("visa://bench/GPIB1::16::INSTR", True),
        ("TCPIP0::gpib-lab::inst0::INSTR", False),
        ("USB0::0x0AAD::0x0198::100001::INSTR", False),
    ],
)
def test_gpib_is_told_by_the_resource_name(name, expected):
    assert is_gpib(name) == expected


def test_wrong_types_are_named():
    with Simulator() as sim, closing(Link(sim.address, visa_library="@py")) as link:
        for mistake, expected in [
            (lambda: Link(5025), "An address is text"),
            (lambda: Link(sim.address, timeout="10"), "number of seconds"),
            (lambda: Link(sim.address, log=True), "The log is a file's name"),
            (lambda: link.write(b"*CLS"), "A SCPI command is text"),
            (lambda: link.query_all("OUTP?"), "Give a list of commands"),
        ]:
            with pytest.raises(nc.InputError, match=expected):
                mistake()


def test_a_visa_library_that_is_missing_is_not_blamed_on_the_cable():
    with Simulator() as sim, pytest.raises(nc.InstrumentError, match="VISA library cannot be loaded"):
        Link(sim.address, visa_library="@absent")
