"""Working with live instruments."""
