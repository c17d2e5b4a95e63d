"""What any distribution or population offers: risk figures, draws and mixtures."""

from .kernel import Kernel
from .law import Law
from .population import Population

__all__ = ["Kernel", "Law", "Population"]
