"""The checks of a run's ports and thrus.

A wrong connection spoils the whole sweep, so it is judged on a sample of the points. The other checks hold every point
against its own noise and conditioning, and name the ranges that fail.
"""
