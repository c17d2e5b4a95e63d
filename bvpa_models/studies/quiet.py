"""Fit with the warnings held back, as a study would repeat them."""

from collections.abc import Callable
from typing import TypeVar

from ..exceptions import HELD, DataError, NoEstimateError

T = TypeVar("T")


def attempt(
    fit: Callable[[], T],
) -> tuple[T | ValueError, list[Warning]]:
    """Return the results or the reason that there are none, and the warnings."""
    held: list[Warning] = []
    token = HELD.set(held)
    try:
        return fit(), held
    except (DataError, NoEstimateError) as error:
        return error, held
    finally:
        HELD.reset(token)
