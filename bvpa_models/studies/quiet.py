"""Fit with the warnings held back, as a study would repeat them."""

from collections.abc import Callable
from typing import TypeVar

from ..exceptions import DataError, NoEstimateError, held_back

T = TypeVar("T")


def attempt(
    fit: Callable[[], T],
) -> tuple[T | ValueError, list[Warning]]:
    """Return the results or the reason that there are none, and the warnings."""
    with held_back() as held:
        try:
            return fit(), held
        except (DataError, NoEstimateError) as error:
            return error, held
