"""Joint maximum likelihood for a copula with generalised Pareto margins."""
