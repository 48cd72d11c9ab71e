"""Findings: what is wrong with a measurement or a calibration."""
