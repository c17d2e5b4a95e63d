"""Warn when a law that was fitted above thresholds is used below them."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.stats.distributions import rv_frozen

from ..exceptions import MisfitWarning, warn


def warn_below() -> None:
    """Say that a figure rests on the part of the law that does not hold."""
    warn(
        MisfitWarning(
            "This figure depends on values below the thresholds, where the fitted "
            "distribution does not hold. Use results.population, or "
            "interval(..., population=True)."
        )
    )


def _checked(name: str, uses: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    """Wrap a method, whose answer rests on the values ``uses(arguments, result)``."""

    def method(self: "MarginAbove", *args: Any, **keywords: Any) -> Any:
        result = getattr(self.plain, name)(*args, **keywords)
        if np.any(
            np.asarray(uses([*args, *keywords.values()], result)) < self.threshold
        ):
            warn_below()
        return result

    return method


def _at_values(name: str) -> Callable[..., Any]:
    return _checked(name, lambda arguments, _: arguments[0])


def _at_quantiles(name: str) -> Callable[..., Any]:
    return _checked(name, lambda _, result: result)


def _everywhere(name: str) -> Callable[..., Any]:
    return _checked(name, lambda *_: -np.inf)


class MarginAbove(rv_frozen):
    """A frozen SciPy distribution that holds only above its threshold."""

    def __init__(self, plain: Any, threshold: float) -> None:
        super().__init__(plain.dist, *plain.args, **plain.kwds)
        self.plain, self.threshold = plain, threshold

    cdf, sf, pdf = map(_at_values, ("cdf", "sf", "pdf"))
    logcdf, logsf, logpdf = map(_at_values, ("logcdf", "logsf", "logpdf"))
    ppf, isf = map(_at_quantiles, ("ppf", "isf"))
    median, interval = map(_at_quantiles, ("median", "interval"))
    mean, var, std, stats = map(_everywhere, ("mean", "var", "std", "stats"))
    moment, entropy, rvs = map(_everywhere, ("moment", "entropy", "rvs"))
