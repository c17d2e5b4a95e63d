"""Fit with the warnings held back, as a study would repeat them."""

import warnings
from collections.abc import Callable
from typing import TypeVar

from ..exceptions import DataError, NoEstimateError

T = TypeVar("T")


def attempt(
    fit: Callable[[], T],
) -> tuple[T | ValueError, list[Warning]]:
    """Return the results or the reason that there are none, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            outcome: T | ValueError = fit()
        except (DataError, NoEstimateError) as error:
            outcome = error
    return outcome, [one.message for one in caught if isinstance(one.message, Warning)]
