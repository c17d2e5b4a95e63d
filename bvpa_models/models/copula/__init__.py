"""Generalised Pareto margins joined by a copula.

The distribution is in ``kernel``, ``law`` and ``copulas``, and its fit is in ``mle``.
``family`` ties them to the intervals.
"""
