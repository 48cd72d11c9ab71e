"""The release. pyproject.toml reads it from here, since asking the installed package would delay every command."""

VERSION = "1.2.0"
