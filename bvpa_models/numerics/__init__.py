"""Optimisation, quadrature, differences and parallel work, with no statistics."""
