"""One file a model: its law, title, estimators, pivots and notes."""

from ..distributions import Law
from ..distributions.copulas import COPULAS
from ..inference.family import Family
from .block_basu import BlockBasu
from .copula import CopulaFamily
from .marshall_olkin import MarshallOlkin

__all__ = ["BlockBasu", "CopulaFamily", "MarshallOlkin", "family_of"]


def family_of(law: Law) -> Family:
    """Return the package's family that a law belongs to."""
    families: list[Family] = [MarshallOlkin(), BlockBasu(), *map(CopulaFamily, COPULAS)]
    return next(one for one in families if one.kernel == law.kernel)
