"""Run the guided calibration: python scripts/guided_cal.py [ADDRESS] [options of 'nvna-cal calibrate'].

Without an address it uses the simulator. With --web, the run is on a page in the browser.
"""

import sys

from _environment import PYTHON, prepare, run

if __name__ == "__main__":
    arguments = sys.argv[1:]
    if not arguments or arguments[0].startswith("-"):
        arguments.insert(0, "sim:pnax")
    prepare()
    sys.exit(run(PYTHON, "-m", "nvna_cal", "calibrate", *arguments))
