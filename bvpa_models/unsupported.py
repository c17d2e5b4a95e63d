"""Clear refusals for inherited statsmodels methods that would answer wrongly."""

from collections.abc import Callable
from typing import Any, NoReturn

NO_WALD = (
    "Estimates other than slopes are not normal, and 0 is impossible or a boundary for "
    "them. Use conf_int(), interval() or goodness_of_fit()."
)


def unsupported(name: str, reason: str) -> Callable[..., NoReturn]:
    """Return a method that raises ``NotImplementedError`` with a remedy."""

    def refuse(*args: Any, **kwargs: Any) -> NoReturn:
        raise NotImplementedError(f"{name} is not available. {reason}")

    refuse.__name__, refuse.__doc__ = name, f"Not available. {reason}"
    return refuse
