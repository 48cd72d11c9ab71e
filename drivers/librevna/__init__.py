"""The LibreVNA, through the SCPI server and the stream of raw data of its PC program."""
