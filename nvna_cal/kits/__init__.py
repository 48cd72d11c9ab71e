"""Calibration standards and kits."""
