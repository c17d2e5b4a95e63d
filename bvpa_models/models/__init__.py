"""One file a model: its law, title, estimators, pivots and notes."""

from ..distributions import Law
from ..fitting.family import Family
from .copula.copulas import COPULAS
from .copula.family import CopulaFamily
from .shock.block_basu.family import BlockBasu
from .shock.family import MarshallOlkin

__all__ = ["BlockBasu", "CopulaFamily", "MarshallOlkin", "family_of"]


def family_of(law: Law) -> Family:
    """Return the package's family that a law belongs to."""
    families: list[Family] = [MarshallOlkin(), BlockBasu(), *map(CopulaFamily, COPULAS)]
    return next(one for one in families if one.kernel == law.kernel)
