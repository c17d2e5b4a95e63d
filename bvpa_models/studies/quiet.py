"""Fit with the warnings held back, as a study would repeat them."""

import warnings
from collections.abc import Callable

from ..exceptions import DataError, NoEstimateError
from ..results import ParetoResults


def attempt(
    fit: Callable[[], ParetoResults],
) -> tuple[ParetoResults | ValueError, list[Warning]]:
    """Return the results or the reason that there are none, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            outcome: ParetoResults | ValueError = fit()
        except (DataError, NoEstimateError) as error:
            outcome = error
    return outcome, [one.message for one in caught if isinstance(one.message, Warning)]
