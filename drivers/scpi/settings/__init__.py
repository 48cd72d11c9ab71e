"""Reading and writing the settings of any channel."""
