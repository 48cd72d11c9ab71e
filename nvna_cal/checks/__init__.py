"""The checks that hold a run against physics, and report what they see as findings. They solve nothing.

`judge` calls those of a run:

- `kit`, `record` and `unit` check the plan, the laboratory's record and an electronic unit.
- `solution` checks each port and each thru.
- `recheck` holds a later reading against what it should be.
- `absolute` checks power and phase.

`quality` says how far each point can be trusted. `drift` compares two calibrations, and `likeness` judges a live sweep.

A new check is a function that yields `Finding`s. Put it in the module of its subject, call it in `judge`, and give its
code a row in `findings.codes`.
"""
