"""The built-in kits, as TOML."""
