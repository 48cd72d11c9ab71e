"""What the program says to each family of analyser, as text to read and to compare.

`python -m tests.release.exchanges` writes the files in exchange/ anew. Do that after a planned change, and read the
difference in git.

A line is one message. "!" is the query of the error queue, and ", !" is that query as the next message. The names of
private traces, which hold the run's identity, are numbered in the order in which they appear. A long message is
written out once, after a label in brackets that stands for it from then on.
"""

import re
import zlib
from contextlib import contextmanager
from pathlib import Path

import nvna_cal as nc
from nvna_cal.sim import Simulator

FAMILIES = ("pnax", "zna", "znb", "znl", "zva")
FOLDER = Path(__file__).parent / "exchange"
PRIVATE_NAME = re.compile(r"nvnacal_\w+")
LONG_MESSAGE = 200  # characters
LONG_LIST = re.compile(r"(,[-+.\deE]+){12,}")


def without_blocks(message):
    while header := re.search(rb"#([1-9])", message):
        start = header.end() + int(header[1])
        message = message[: header.start()] + b"<block>" + message[start + int(message[header.end() : start]) :]
    return message.decode("latin-1").strip()


class Listener:
    """Notes each message that a simulator gets, and counts its replies by the part of the work."""

    def __init__(self, sim):
        self.instrument = sim.instrument
        self.lines, self.replies, self.names, self.labels = [], {}, {}, set()
        execute = self.instrument.execute

        def note_and_execute(message):
            self.note(message)
            return execute(message)

        self.instrument.execute = note_and_execute

    def note(self, message):
        line = LONG_LIST.sub(",<numbers>", without_blocks(message))
        line = PRIVATE_NAME.sub(lambda name: self.names.setdefault(name[0], f"<{len(self.names) + 1}>"), line)
        line = line.replace("SYST:ERR?", "!").replace(";:", "; ")
        if line == "!":
            self.lines[-1] += ", !"
        elif len(line) > LONG_MESSAGE:
            label = f"[{zlib.crc32(line.encode()):08x}]"
            self.lines.append(label if label in self.labels else f"{label} {line}")
            self.labels.add(label)
        else:
            self.lines.append(line)

    @contextmanager
    def part(self, title):
        heading, before = len(self.lines), self.instrument.replies
        yield
        self.replies[title] = self.instrument.replies - before
        self.lines.insert(heading, f"\n## {title}: {self.replies[title]} replies")


def record(family):
    """Returns the exchange as text, and the replies that each of its parts took."""
    with Simulator(family) as sim:
        sim.instrument.execute(b"SENS1:SWE:POIN 51")
        listener = Listener(sim)
        with listener.part("connecting"):
            vna = nc.connect(sim.address, visa_library="@py")
        with vna:
            with listener.part("a two-port run"):
                cal = nc.calibrate(vna, nc.load_kit("85056A"))
            with listener.part("its push"):
                nc.push(vna, cal, "bench", channel=1)
            sim.connect("dut", 1, 2)
            with listener.part("a session with two devices"), nc.measuring(vna, cal) as session:
                session.measure()
                with listener.part("a further device"):
                    session.measure()
    return "\n".join(listener.lines).lstrip() + "\n", listener.replies


if __name__ == "__main__":
    for family in FAMILIES:
        (FOLDER / f"{family}.txt").write_text(record(family)[0], encoding="utf-8", newline="\n")
