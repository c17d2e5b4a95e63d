"""Let every plot of a fit take a comparison too."""

from typing import Any

from ..results import ParetoResults
from ..studies.comparison import Comparison


def one_fit(source: Any) -> ParetoResults:
    """Return the results, or those of a comparison's best model."""
    if isinstance(source, Comparison):
        return source.results[source.best]
    if not isinstance(source, ParetoResults):
        raise ValueError("Pass what fit() or compare_models() returned.")
    return source
