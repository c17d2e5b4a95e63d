"""Reading and checking: one immutable record of the values."""

from .reading import read
from .record import Sample

__all__ = ["Sample", "read"]
