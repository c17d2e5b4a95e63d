"""The laws: density, sampling and derived quantities. NumPy and SciPy only."""

from .block_basu import BlockBasuPareto
from .family import PARAM_NAMES, ParetoFamily
from .marshall_olkin import BivariatePareto
from .population import Population

__all__ = [
    "PARAM_NAMES",
    "BivariatePareto",
    "BlockBasuPareto",
    "ParetoFamily",
    "Population",
]
