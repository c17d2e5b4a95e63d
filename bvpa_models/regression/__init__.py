"""Estimate what the covariates do, as far as that needs no model of the tails."""
