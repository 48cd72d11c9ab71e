"""A calibration run: what was measured, and the stages of solving it."""
