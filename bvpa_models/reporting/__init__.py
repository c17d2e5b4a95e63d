"""Summaries and the saved form. They read a plain record of a fit."""
