"""The person who connects the standards: as an operator for Python, and as the keyboard for the command line."""

import re

import nvna_cal as nc

# What is connected in place of each standard.
MISTAKES = {"swap": {"short": "open", "open": "short"}, "stale": {"load": "open"}, "worn": {"load": "worn load"}}


class Hands(nc.Operator):
    """Makes a `mistake` on the `careless_ports`, notes it in `cal`, and quits when asked for connection `quit_at`."""

    def __init__(self, user, cal, mistake=None, careless_ports=(), quit_at=None):
        self.user, self.cal, self.sim = user, cal, user.bench.sim
        self.wrong, self.careless_ports, self.quit_at = MISTAKES.get(mistake, {}), careless_ports, quit_at
        self.asked = 0
        self.has_quit = False
        self.measured, self._connected = set(), set()  # (port, standard)

    def put(self, title):
        """Connect what a step's title names, or return False to quit."""
        self.measured |= self._connected  # or the next step would not be asked for
        self.asked += 1
        if self.asked == self.quit_at:
            self.has_quit = True
            return False
        ports = [int(digit) for digit in re.findall(r"\d", title)]
        if "behind the thru" in title:
            self.sim.connect("adapter", *self.cal.ports)
            self.sim.bench.terminate("short", sum(self.cal.ports) - ports[0])
        elif "thru" in title:
            self.sim.connect("flush" if self.cal.style == "solt" else "adapter", *ports)
        elif "sensor" in title and ports:
            self.sim.connect("sensor", *ports)
        elif "comb as a device" in title:
            self.sim.connect("comb input", self.cal.ports[0])
            self.sim.connect("comb", self.cal.ports[1])
        elif "comb" in title:
            self._clear_ports()
            self.sim.connect("idle comb" if "undriven" in title else "comb", *ports)
        elif "drive" in title:
            self.sim.connect("adapter", *self.cal.ports[:2])
        for standard, port in re.findall(r'(short|open|load)(?: "[^"]*")? on port (\d)', title):
            self._put_reflect(standard, int(port))
        return True

    def _clear_ports(self):
        for port in self.cal.ports:
            self.sim.connect("nothing", port)

    def _put_reflect(self, standard, port):
        connected = self.wrong.get(standard, standard) if port in self.careless_ports else standard
        self.sim.connect(connected, port)
        self._connected.add((port, standard))
        if self.cal.mistakes.pop((port, standard), None):
            for doubt in self.cal.doubts:
                doubt.cause = doubt.cause - self.cal.readings([port])
        if connected != standard:
            self.cal.mistakes[port, standard] = connected

    def connect(self, step):
        if not self.put(step.title):
            raise nc.RunStopped("Stopped.")

    def isatty(self):
        return False

    def readline(self):
        screen = self.user.screen.getvalue()
        if "keep it anyway" in screen.splitlines()[-1]:
            return "k\n"
        return "\n" if self.put(re.findall(r"Step \d+ of \d+: (.*)", screen)[-1]) else "q\n"
