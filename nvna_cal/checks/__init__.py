"""The checks that hold a solved run against physics, and report what they see as findings.

`judge` calls them all, and solves nothing. There are four kinds:

- Checks of the plan and the record (`kit`, `unit`, `record`).
- Checks of what was connected (`connections`, `empty_port`, `switch_terms`, `sign`, `combs`). A wrong connection spoils
  the whole sweep, so they judge a sample of its points.
- Checks of a reading that is repeated or has a known answer (`closing`, `cross_check`, `same_device`).
- Checks of every frequency (`port`, `thru`, `repeats`, `resonance`). They hold each point against its own noise and
  conditioning (`noise`, `quality`), and name the ranges that fail.

A new check is a function that yields `Finding`s. Put it in the module of its subject, call it in `judge`, and give its
code a row in `findings.codes`.
"""
