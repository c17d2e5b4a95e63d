"""The laws: density, sampling and derived quantities. NumPy and SciPy only."""

from .block_basu import BlockBasuPareto
from .copula_pareto import CopulaPareto
from .kernel import Kernel
from .law import Law
from .marshall_olkin import BivariatePareto
from .population import Population

__all__ = [
    "BivariatePareto",
    "BlockBasuPareto",
    "CopulaPareto",
    "Kernel",
    "Law",
    "Population",
]
