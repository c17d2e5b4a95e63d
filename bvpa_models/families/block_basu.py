"""The Block-Basu model: Marshall-Olkin, given that a row is off the line."""

from .._typing import Array
from ..distributions import BlockBasuPareto, Law
from ..distributions.shocks import SIGMA
from ..estimators.block_basu.profile import held_ratio, likely_fits
from ..estimators.block_basu.search import block_basu_mle
from ..estimators.block_basu.shapes import block_basu_spread
from ..estimators.groups import log_cell_widths, wide_cells
from ..estimators.likelihood import loglikeobs
from ..estimators.spec import ShockSpec
from ..inference.family import Fit, Method, Replicates
from ..pivots import shocks as pivots
from ..sample import Sample
from ..sample.design import Batch
from .shocks import ShockFamily

_METHODS = {"mle": Method("maximum likelihood", block_basu_mle, allows=("censoring",))}


class BlockBasu(ShockFamily):
    """The same shocks, with an ordinary density that jumps at the line."""

    title = "Block-Basu Bivariate Pareto"
    kernel = BlockBasuPareto.kernel
    methods = _METHODS

    def law(self, params: Array) -> Law:
        return BlockBasuPareto(*params)

    def loglikeobs(self, sample: Sample, params: Array) -> Array:
        data = sample.batch
        if (cells := wide_cells(data)) is None:
            return super().loglikeobs(sample, params)
        # Judged by its cells, the fit can be compared with a copula's.
        return loglikeobs(self.kernel, data, params, cells) - log_cell_widths(data)

    def profile(self, sample: Sample, fit: Fit[ShockSpec]) -> Array | None:
        if not _searches_ratio(fit.spec):
            return None
        return likely_fits(sample.batch, fit.spec, fit.law.params)

    def held_fit(self, fit: Fit[ShockSpec], data: Batch) -> Array | None:
        if not _searches_ratio(fit.spec):
            return None
        return held_ratio(data, fit.spec, fit.law.params)

    def pivotal_draws(self, fit: Fit[ShockSpec], replicates: Replicates) -> Array:
        if fit.spec.independent:
            return pivots.independent(fit, replicates)
        return pivots.given_ratio(fit, replicates, spread=block_basu_spread)


def _searches_ratio(spec: ShockSpec) -> bool:
    """Say whether the ratio of the scales comes from a search of its profile."""
    return bool(spec.free[SIGMA].any()) and not (spec.common or spec.independent)
