"""Open the bench page: python scripts/bench.py [ADDRESS]. Without an address it uses the simulator."""

import sys

from _environment import PYTHON, prepare, run

if __name__ == "__main__":
    prepare()
    sys.exit(run(PYTHON, "-m", "nvna_cal", "bench", *sys.argv[1:] or ["sim:pnax"]))
