"""The Marshall-Olkin and Block-Basu bivariate Pareto models for statsmodels.

The public interface is the names listed here and in ``bvpa_models.plots``.
"""

from . import datasets, exceptions
from .distributions import BivariatePareto, BlockBasuPareto
from .model import BivariateParetoModel, BlockBasuParetoModel
from .results import ParetoResults
from .sample.exceedances import exceedances
from .studies.comparison import compare_models
from .studies.monte_carlo import monte_carlo
from .studies.stability import threshold_stability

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
