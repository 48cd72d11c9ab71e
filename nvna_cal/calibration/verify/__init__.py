"""Testing a calibration against a known device, or against another calibration."""
