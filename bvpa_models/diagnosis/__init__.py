"""Goodness of fit, and the checks that every fit goes through."""
