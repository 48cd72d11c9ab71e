"""The bench page: an operator in a browser."""
