"""Files of measurements: their formats, their headers, and their names in a folder."""
