"""The ways to a calibration: from measurements in memory, a folder, a stored run, scikit-rf or bare terms."""
