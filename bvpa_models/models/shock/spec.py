"""The options of a Marshall-Olkin or Block-Basu fit."""

from ...fitting.spec import Spec
from .kernel import MU, SIGMA


class ShockSpec(Spec):
    """The choices for Marshall-Olkin or Block-Basu."""

    @property
    def independent(self) -> bool:
        """Whether ``alpha0`` is fixed at 0."""
        return "alpha0" in self.fixed

    @property
    def line_known(self) -> bool:
        """Whether the singular line is given, and need not be estimated."""
        return self.common or not (self.free[MU].any() or self.free[SIGMA].any())
