"""The search for the singular line, and maximum likelihood given it."""
