"""A model-based test: a seeded, careless user works on a simulated bench, and observers hold the product to its rules.

    bench.py      the simulator, and what the user does at its front panel
    model.py      what is really in each calibration file, and what one command was
    hands.py      who connects the standards, rightly or not
    mishaps.py    what strikes in the middle of a command
    user.py       runs one command under the eyes of the observers
    actions/      what the user can do; a new feature adds a function there
    observers/    the rules, judged from the simulator's physics and state and from the files
    running.py    a sequence for a seed, and the summary of many

`python scripts/campaign.py --seeds 0 100` runs many sequences, and `--seeds 17 -v` shows one.
"""
