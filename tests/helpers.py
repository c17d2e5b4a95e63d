"""Independent versions of what the package computes, straight from the definitions."""

import numpy as np
from scipy import optimize

from bvpa_models import (
    BivariatePareto,
    BivariateParetoModel,
    BlockBasuParetoModel,
    CopulaPareto,
    CopulaParetoModel,
)


def fit(data, *args, **options):
    return BivariateParetoModel(data).fit(*args, **options)


def shocks(params, n, seed):
    """Draw Marshall-Olkin rows from three shocks, with their true groups."""
    params = np.asarray(params, float)
    with np.errstate(divide="ignore", over="ignore"):
        u = np.expm1(np.random.default_rng(seed).exponential(size=(n, 3)) / params[4:])
    return params[:2] + params[2:4] * np.minimum(u[:, :1], u[:, 1:]), u.argmin(axis=1)


def limit(x):
    """Solve for the modified algorithms' limit with a general root finder."""
    excess = x - x.min(axis=0)

    def score(log_sigma, column):
        z = column / np.exp(log_sigma)
        return (1 + 1 / np.log1p(z).mean()) * (z / (1 + z)).mean() - 1

    middle = np.log(np.median(excess, axis=0))
    roots = [
        optimize.brentq(score, m - 4, m + 7, column, xtol=1e-13)
        for m, column in zip(middle, excess.T, strict=True)
    ]
    y = np.log1p(excess / np.exp(roots))
    shapes = 1 / y.mean(axis=0)
    alpha0 = max(shapes.sum() - 1 / y.min(axis=1).mean(), 0)
    return np.r_[x.min(axis=0), np.exp(roots), alpha0, shapes - alpha0]


def model_of(law, data, **keywords):
    """Return the model whose law this is."""
    if isinstance(law, CopulaPareto):
        return CopulaParetoModel(data, law.copula, **keywords)
    kind = (
        BivariateParetoModel
        if isinstance(law, BivariatePareto)
        else BlockBasuParetoModel
    )
    return kind(data, **keywords)


def climb(function, start):
    """Maximise over positive arguments by Nelder-Mead: the argument and the value."""
    found = optimize.minimize(
        lambda logs: -function(np.exp(logs)),
        np.log(start),
        method="Nelder-Mead",
        options={"xatol": 1e-7, "fatol": 1e-9, "maxfev": 4000},
    )
    return np.exp(found.x), -found.fun
