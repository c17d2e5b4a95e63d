"""A fit's distribution for given rows, and the interval of any figure."""
