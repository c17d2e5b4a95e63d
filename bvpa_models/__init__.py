"""The Marshall-Olkin and Block-Basu bivariate Pareto models for statsmodels.

The public interface is the names listed here and in ``bvpa_models.plots``.
"""

from . import datasets, exceptions
from .compare import compare_models
from .distributions import BivariatePareto, BlockBasuPareto
from .model import BivariateParetoModel, BlockBasuParetoModel
from .results import ParetoResults
from .stability import threshold_stability
from .study import monte_carlo
from .thresholds import exceedances

__version__ = "0.1.0"

__all__ = [
    "BivariatePareto",
    "BivariateParetoModel",
    "BlockBasuPareto",
    "BlockBasuParetoModel",
    "ParetoResults",
    "compare_models",
    "datasets",
    "exceedances",
    "exceptions",
    "monte_carlo",
    "threshold_stability",
]
