"""Marshall-Olkin, Block-Basu and copula bivariate Pareto models for statsmodels.

The public interface is the names listed here and in ``bvpa_models.plots``.
"""

from importlib import import_module
from types import ModuleType

from . import datasets, exceptions
from .inputs.exceedances import exceedances
from .model import BivariateParetoModel, BlockBasuParetoModel, CopulaParetoModel
from .models.copula.law import CopulaPareto
from .models.shock.block_basu.law import BlockBasuPareto
from .models.shock.law import BivariatePareto
from .pickles import _rebuild as _rebuild
from .pickles import register as _register
from .results import ParetoResults
from .studies.comparison import compare_models
from .studies.monte_carlo import monte_carlo
from .studies.stability import threshold_stability

_register()

__version__ = "0.1.0"

__all__ = [
    "BivariatePareto",
    "BivariateParetoModel",
    "BlockBasuPareto",
    "BlockBasuParetoModel",
    "CopulaPareto",
    "CopulaParetoModel",
    "ParetoResults",
    "compare_models",
    "datasets",
    "exceedances",
    "exceptions",
    "monte_carlo",
    "threshold_stability",
]


def __getattr__(name: str) -> ModuleType:
    """Import the plots on first use, as matplotlib is optional and slow to load."""
    if name == "plots":
        return import_module(".plots", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
