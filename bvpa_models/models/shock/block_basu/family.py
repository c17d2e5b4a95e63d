"""The Block-Basu model: Marshall-Olkin, given that a row is off the line."""

from functools import partial

import numpy as np

from ...._typing import Array
from ....distributions import Kernel, Law
from ....fitting.family import Family, Fit, Method, Replicates
from ....fitting.spec import Hint
from ....observation.batch import Batch
from ....observation.groups import log_cell_widths, wide_cells
from ....observation.likelihood import loglikeobs
from ....observation.sample import Sample
from .. import pivots
from ..kernel import MU, SIGMA
from ..parts import (
    ShockEstimation,
    ShockIntervals,
    ShockLikelihood,
    ShockLine,
    ShockNotes,
)
from ..slopes import after_slopes, origins_and_slopes
from ..spec import ShockSpec
from .law import BlockBasuPareto
from .profile import at_ratio_of, likely_fits
from .search import block_basu_mle
from .shapes import block_basu_spread

_METHODS = {
    "mle": Method(
        "maximum likelihood",
        partial(after_slopes, block_basu_mle),
        allows=("censoring",),
    )
}


class _Likelihood(ShockLikelihood):
    """Wide cells count as intervals."""

    def rows(self, kernel: Kernel, sample: Sample, params: Array) -> Array:
        data = sample.batch
        if (cells := wide_cells(data)) is None:
            return super().rows(kernel, sample, params)
        # Counting rounded values as intervals makes this comparable with a copula's.
        return loglikeobs(kernel, data, params, cells) - log_cell_widths(data)


class _Intervals(ShockIntervals):
    """The ratio of the scales is drawn from its profile likelihood."""

    def profile(self, sample: Sample, fit: Fit[ShockSpec]) -> Array | None:
        if not _searches_ratio(fit.spec):
            return None
        return likely_fits(
            sample.batch.divided_out(fit.law.params[MU, None]), fit.spec, fit.law.params
        )

    def at_true_ratio(self, fit: Fit[ShockSpec], data: Batch) -> Array | None:
        if not _searches_ratio(fit.spec):
            return None
        if data.recording.covariates:
            truth = Hint(np.tile(fit.law.params, (len(data), 1)), None, simulated=True)
            mu, slopes, _ = origins_and_slopes(data, fit.spec, truth)
            data = data.divided_out(mu, slopes)
        return at_ratio_of(data, fit.spec, fit.law.params)

    def draws(self, fit: Fit[ShockSpec], replicates: Replicates) -> Array:
        if fit.spec.independent:
            return pivots.independent(fit, replicates)
        return pivots.given_ratio(fit, replicates, spread=block_basu_spread)


class BlockBasu(Family[ShockSpec]):
    """The same shocks, with an ordinary density that jumps at the line."""

    title = "Block-Basu Bivariate Pareto"
    kernel = BlockBasuPareto.kernel
    methods = _METHODS
    locations, scales = ("mu1", "mu2"), ("sigma1", "sigma2")
    line = ShockLine(BlockBasuPareto.kernel)
    likelihood, estimation = _Likelihood(line), ShockEstimation()
    intervals, notes = _Intervals(), ShockNotes(BlockBasuPareto.kernel)

    def law(self, params: Array) -> Law:
        return BlockBasuPareto(*params)


def _searches_ratio(spec: ShockSpec) -> bool:
    """Say whether the ratio of the scales comes from a search of its profile."""
    return bool(spec.free[SIGMA].any()) and not (
        spec.common or spec.independent or spec.is_own
    )
