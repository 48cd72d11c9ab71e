"""Terms, readings and raw data in the forms that other programs take."""
