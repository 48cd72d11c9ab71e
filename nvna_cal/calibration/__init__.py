"""From measurements to a Calibration, and what one does with it."""
