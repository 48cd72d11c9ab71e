"""The simulated LibreVNA: its PC program, with the SCPI server and the stream of raw data."""
