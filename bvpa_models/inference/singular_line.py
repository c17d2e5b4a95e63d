"""The part of a family that knows of a singular line. By default the law has none."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._typing import Array
from ..distributions import Law
from ..estimators.line.search import line_of
from ..sample import Sample

if TYPE_CHECKING:
    from .family import Fit


class Findings(NamedTuple):
    """What a summary needs from the data, so that it can outlive them.

    ``counts`` is the split at the estimates, for a law with a line. ``on_line`` counts
    the rows on the line that the data hold; ``by_chance`` may be there by rounding.
    ``line_usable`` says that the fixed values do not contradict that line.
    """

    llf: float
    counts: tuple[int, ...]
    on_line: int
    by_chance: float
    line_usable: bool = True

    @property
    def has_line(self) -> bool:
        """Whether more rows are on the line than chance explains."""
        return self.on_line > self.by_chance + 4 * self.by_chance**0.5


class SingularLine:
    """A law with no line. The data may still hold one, which counts against it."""

    def is_given(self, spec: Any) -> bool:
        """Say whether the line is known, and not searched for."""
        return False

    def may_be_hidden(self, fit: Fit, findings: Findings) -> bool:
        """Say whether the law's line could be there, although none was found."""
        return False

    def groups(self, sample: Sample, params: Array) -> Array | None:
        """Label the rows by their side of the law's line."""
        return None

    def findings(self, sample: Sample, fit: Fit, llf: float) -> Findings:
        """Count the rows on the data's line, and on each side of the law's."""
        line, groups = line_of(sample), self.groups(sample, fit.law.params)
        counts = [] if groups is None else np.bincount(groups, minlength=3)[:3].tolist()
        if line is None:
            return Findings(llf, tuple(counts), 0, 0.0)
        return Findings(llf, tuple(counts), int(line.rows.sum()), float(line.by_chance))

    def null_laws(self, sample: Sample, fit: Fit, on_line: int) -> tuple[Law, Law]:
        """Return the law from which to simulate the tests, and that for the line's."""
        return fit.law, fit.law
