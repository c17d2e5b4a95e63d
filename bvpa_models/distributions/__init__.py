"""The laws: density, sampling and derived quantities. NumPy and SciPy only."""

from .block_basu import BlockBasuPareto
from .law import Kernel, Law
from .marshall_olkin import BivariatePareto
from .population import Population

__all__ = ["BivariatePareto", "BlockBasuPareto", "Kernel", "Law", "Population"]
