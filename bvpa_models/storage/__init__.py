"""The saved form of results, distributions and comparisons."""
