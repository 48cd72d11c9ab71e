"""Loading error terms, trying them in a user's channel, and reading them back."""
