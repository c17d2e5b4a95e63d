"""Test what a regression takes all rows to share: the dependence and the shapes.

Each row has a score for the correlation of its residuals, and each exceedance one for
its tail's shape. Under the model no score follows the covariates, so the explained sum
of squares is set against that of the scores in random order.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import orth
from scipy.special import chdtrc, log_ndtr, ndtr, ndtri

from .. import advice
from .._typing import Array
from ..exceptions import MisfitWarning
from ..fitting.family import Fit
from ..inference.replicates import blocks, stream
from ..numerics.limits import nonzero
from ..observation.sample import Sample

SHARED_TESTS = ("same dependence", "same shapes")
_ROWS, _SWEEPS = 10_000, 12
_UNLIKELY, _SHUFFLES, _GROSS = 0.001, 1999, 0.3
"""A warning needs so small a p-value, and a correlation or a shape that varies so."""


class Scores(NamedTuple):
    """Some rows' scores, in the units of their parameter, and the rows' covariates."""

    what: str
    values: Array
    z: Array
    names: tuple[str, ...]

    def statistics(self, nrep: int, rng: np.random.Generator) -> Array:
        """Return ``n R**2``, and then its values with the scores in random order."""
        basis, scores = orth(self.z), self.values / (self.values.std() or 1)
        explained = [scores[None] @ basis]
        for _, _, used in blocks(nrep, len(scores)):
            explained.append(rng.permuted(np.tile(scores, (used, 1)), axis=1) @ basis)
        return (np.vstack(explained) ** 2).sum(axis=1)


def shared_statistics(
    sample: Sample, fit: Fit, chances: Array, nrep: int, rng: np.random.Generator
) -> Array:
    """Return a column for each of :data:`SHARED_TESTS`. The data's row is first."""
    statistics = np.zeros((1 + nrep, 2))
    for test, scores in _scores(sample, fit, chances):
        statistics[:, test] = np.maximum(
            statistics[:, test], scores.statistics(nrep, rng)
        )
    return statistics


def not_shared(sample: Sample, fit: Fit, chances: Array) -> Iterator[Warning]:
    """Warn of a dependence or a shape that surely and grossly follows a covariate."""
    for _, scores in _scores(sample, fit, chances):
        (observed,), z = scores.statistics(0, stream(0)), scores.z
        fitted = z @ np.linalg.lstsq(z, scores.values, rcond=None)[0]
        if (
            chdtrc(z.shape[1], observed) < _UNLIKELY
            and np.ptp(np.quantile(fitted, [0.025, 0.975])) > _GROSS
            and np.mean(scores.statistics(_SHUFFLES, stream(0)) >= observed)
            <= 2 * _UNLIKELY
        ):
            alone = np.abs(scores.values @ z) / nonzero(np.linalg.norm(z, axis=0), 1e-6)
            yield MisfitWarning(
                f"The {scores.what} changes with {scores.names[alone.argmax()]!r}, but "
                "the model gives all rows the same. Figures for a part of the rows "
                f"will be far off. {advice.GROUPS_APART}"
            )


def _scores(sample: Sample, fit: Fit, chances: Array) -> Iterator[tuple[int, Scores]]:
    """Yield the scores of each test, with its number."""
    if any(fit.recording.ended):  # the residuals of hidden values are not known
        return
    covariates = fit.recording.covariates
    z, normal = covariates.distinct, _completed(chances)
    names = (covariates.codings[0].names + covariates.codings[1].names)[: z.shape[1]]

    def of_rows(what: str, rows: Array, score: Array, nuisance: Array) -> Scores:
        """Keep the part of a score that another parameter's cannot explain."""
        design = np.c_[np.ones(len(score)), nuisance]
        score = score - design @ np.linalg.lstsq(design, score, rcond=None)[0]
        some = slice(None, None, 1 + len(rows) // _ROWS)
        own = z[rows[some]]
        return Scores(
            what, score[some] / (score.var() or 1), own - own.mean(axis=0), names
        )

    # Truncation selects rows, and so changes the dependence of those that are left.
    if fit.recording.truncation is None:
        product, squares = normal.prod(axis=0), (normal**2).sum(axis=0)
        scores = of_rows("dependence", np.arange(fit.n), product, squares)
        # In Fisher's z of the correlation, whatever its size.
        yield 0, scores._replace(values=scores.values / scores.values.std())
    for j, gamma in enumerate(_shapes(fit)):
        hazards = np.log(
            np.average(sample.batch.above[0, j], weights=sample.column_weights[j])
        ) - log_ndtr(-normal[j])
        hazards[~sample.present[j]] = 0
        y = hazards[hazards > 0]
        rise = -np.expm1(-gamma * y) / gamma
        by_shape, by_scale = rise - (y - rise) / gamma, rise
        what = f"shape of the tail of {sample.column(j)}"
        if len(y) > 2:
            yield 1, of_rows(what, np.flatnonzero(hazards > 0), by_shape, by_scale)


def _shapes(fit: Fit) -> Array:
    """Return each tail's generalised Pareto shape. Below 0, its score is too wild."""
    kernel, params = fit.law.kernel, fit.law.params
    values = kernel.values(
        kernel.margin_levels(np.tile([2.0, 3, 4], (2, 1)), params), params
    )
    return np.maximum(np.diff(np.log(np.diff(values)))[:, 0], 0.01)


def _completed(chances: Array) -> Array:
    """Return the residuals' normal scores, drawing those that are known only in part.

    A tied or censored value is drawn given the other in its row, by Gibbs sampling
    under a Gaussian copula. Left as they are, such values would weaken the dependence
    wherever they are common.
    """
    rng, (least, most) = stream(0), np.clip(chances, 1e-12, 1 - 1e-12)
    low, high, normal = -ndtri(most), -ndtri(least), -ndtri((least + most) / 2)
    for _ in range(_SWEEPS):
        rho = np.clip(np.corrcoef(normal)[0, 1], -0.99, 0.99)
        for j, rows in enumerate(high - low > 0.1):
            mean, spread = rho * normal[1 - j, rows], np.sqrt(1 - rho**2)
            ends = low[j, rows], high[j, rows]
            drawn = rng.uniform(*ndtr((np.array(ends) - mean) / spread))
            normal[j, rows] = np.clip(mean + spread * ndtri(drawn), *ends)
    return normal
