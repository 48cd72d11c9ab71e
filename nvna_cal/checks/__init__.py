"""The checks that hold a calibration against physics, and report what they see as findings.

`run.examine` calls them all. There are three kinds:

- Checks of the plan and the record (`kit`, `age`, `record`).
- Checks of what was connected (`connections`, `empty_port`, `switch_terms`, `root`). A wrong connection spoils the
  whole sweep, so they judge a sample of its points (`sampling`).
- Checks of every frequency (`port`, `thru`, `repeats`, `resonance`, `one_way`, `leakage`). They hold each point against
  its own noise and conditioning (`noise`, `quality`), and name the ranges that fail (`band`).

A new check is a function that yields `Finding`s. Put it in the module of its subject, call it from `check_port`,
`check_thru` or `check_kits`, and give its code a row in `findings.codes`.
"""
