"""Maximum likelihood, given the singular line."""
