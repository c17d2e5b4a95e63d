"""One file a model: its law, title, estimators, pivots and notes."""

from ..distributions import Law
from ..inference.family import Family
from .block_basu import BlockBasu
from .marshall_olkin import MarshallOlkin

__all__ = ["BlockBasu", "MarshallOlkin", "family_of"]


def family_of(law: Law) -> Family:
    """Return the package's family that a law belongs to."""
    return next(
        one for one in (MarshallOlkin(), BlockBasu()) if one.kernel == law.kernel
    )
