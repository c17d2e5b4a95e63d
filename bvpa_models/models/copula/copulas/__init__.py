"""The copulas, one file each, with the formulas and their derivatives."""

from .base import Copula, Gradient
from .frank import Frank
from .gaussian import Gaussian
from .gumbel import Gumbel
from .mardia import Mardia

__all__ = ["COPULAS", "Copula", "Gradient"]

COPULAS = {
    "gumbel": Gumbel(),
    "mardia": Mardia(),
    "gaussian": Gaussian(),
    "frank": Frank(),
}
