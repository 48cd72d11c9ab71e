"""Showing a calibration to people."""
