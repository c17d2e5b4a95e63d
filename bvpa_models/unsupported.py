"""Clear refusals for what statsmodels offers, where it would answer wrongly here."""

from collections.abc import Callable
from functools import wraps
from typing import Any, NoReturn, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])

BY_INTERVAL = (
    "To test a restriction, see whether its interval holds 0, as with "
    "results.interval(lambda d: d.alpha1 - d.alpha2), or d.gamma1 - d.gamma2 for a "
    "copula model."
)
NO_WALD = (
    "Estimates other than slopes are not normal, and 0 is impossible or a boundary for "
    f"them. Use conf_int() for one parameter. {BY_INTERVAL}"
)
COVARIANCE = "Use results.cov_params(), results.bse or results.conf_int()."


class Unsupported(NotImplementedError, AttributeError):
    """An attribute that is refused. To ``hasattr`` and ``help`` it is absent."""


def unsupported(name: str, reason: str) -> Callable[..., NoReturn]:
    """Return a method that raises ``NotImplementedError`` with a remedy."""

    def refuse(*args: Any, **kwargs: Any) -> NoReturn:
        raise Unsupported(f"{name} is not available. {reason}")

    refuse.__name__, refuse.__doc__ = name, f"Not available. {reason}"
    return refuse


def unsupported_attribute(name: str, reason: str) -> Any:
    """Return an attribute that does so."""
    return property(unsupported(name, reason))


def statsmodels_keywords(*needless: str, **refused: str) -> Callable[[F], F]:
    """Let a method take more of statsmodels' keywords.

    The ``needless`` ones change nothing here. A ``refused`` one raises its remedy,
    unless it is None or false.
    """

    def decorate(method: F) -> F:
        @wraps(method)
        def with_keywords(*args: Any, **options: Any) -> Any:
            for name, remedy in refused.items():
                value = options.pop(name, None)
                if value is not None and value is not False:
                    raise NotImplementedError(f"{name}= is not available. {remedy}")
            return method(
                *args, **{k: options[k] for k in options if k not in needless}
            )

        return cast("F", with_keywords)

    return decorate


_SUBCLASS = "Override loglike in a subclass, or pass a function to fit(method=...)."
model_keywords = statsmodels_keywords(
    "hasconst",
    **dict.fromkeys(("loglike", "score", "hessian"), _SUBCLASS),
    extra_params_names="The model has seven parameters. For slopes, pass exog=.",
)
fit_keywords = statsmodels_keywords(
    *("full_output", "skip_hessian", "warn_convergence", "fargs"),
    *("gtol", "xtol", "ftol", "pgtol", "maxfun"),
    cov_type="Call fit() without it. Intervals assume independent rows.",
    use_t="Call fit() without it. Slopes have normal tests.",
)
