"""statsmodels' optimisers by name, and a subclass's own likelihood."""

from typing import Any

import numpy as np
from scipy.optimize import minimize

from .._typing import Array
from .family import Family

OPTIMISERS = (
    *("newton", "nm", "bfgs", "lbfgs", "powell", "cg", "ncg"),
    *("basinhopping", "minimize"),
)
LIKELIHOODS = "loglike", "loglikeobs", "nloglikeobs"


def check_smooth(family: Family, method: str) -> None:
    """Refuse a general optimiser for a likelihood that jumps."""
    if not family.likelihood.is_smooth:
        raise ValueError(
            f"method={method!r} cannot fit the {family.title}. Its likelihood jumps "
            "wherever a row meets the line, so small steps cannot find the line or "
            "the maximum. Use method='mle', which searches for it."
        )


def ignored_loglike(family: Family, method: str) -> Warning:
    """Say that an estimator of the package has not used a subclass's likelihood."""
    remedy = "Pass fit() a function that maximises it."
    if family.likelihood.is_smooth:
        remedy = "To maximise it, use fit(method='nm')."
    return UserWarning(
        f"method={method!r} does not use this subclass's own loglike. {remedy}"
    )


def own_loglike(model: Any, params: Array) -> float:
    """Return a subclass's log-likelihood, in whichever way it is defined."""
    if hasattr(model, "nloglikeobs"):
        return -float(np.sum(model.nloglikeobs(params)))
    return float(model.loglike(params))


def maximum_of_own(model: Any, start: Array, free: Array) -> Array:
    """Maximise that over the ``free`` parameters, by Nelder and Mead's search."""
    units = np.maximum(np.abs(start), 0.1)[free]

    def params(steps: Array) -> Array:
        moved = start.copy()
        moved[free] += units * steps
        return moved

    simplex = 0.1 * np.eye(len(units) + 1, len(units))
    found = minimize(
        lambda steps: -own_loglike(model, params(steps)),
        simplex[-1],
        method="Nelder-Mead",
        options={"initial_simplex": simplex, "maxfev": 5000, "adaptive": True},
    )
    if not found.success:
        raise ValueError(
            f"The search for the maximum of loglike failed: {found.message}"
        )
    return params(found.x)
