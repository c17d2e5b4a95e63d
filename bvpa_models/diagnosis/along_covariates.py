"""A net under every regression: a check of the fit along its covariates.

The rows are grouped by each covariate, and by the fitted predictor. In every group,
half of the values should exceed their own fitted median, and a tenth their own 90%
quantile.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import betainc, logit

from .. import advice
from .._typing import Array
from ..exceptions import MisfitWarning
from ..observation.covariates import Covariates
from ..observation.sample import Sample

_CHANCES = {0.5: "median", 0.1: "90% quantile"}
_CUTS = (0.05, 0.2, 0.4, 0.6, 0.8, 0.95)  # the groups are smaller at the ends
_ROWS = 20_000
"""A gross error shows in this many rows, so larger samples are thinned."""

_UNLIKELY, _GROSS = 1e-5, 1.75
"""A count is off if chance would so seldom give it, and its odds by this factor."""


def misfit_along_covariates(sample: Sample, chances: Array) -> Iterator[Warning]:
    """Warn of each column that is surely and grossly off in some group of rows.

    ``chances`` bounds each value's fitted chance of being exceeded.
    """
    covariates, rows = (
        sample.recording.covariates,
        slice(None, None, 1 + chances.shape[-1] // _ROWS),
    )
    least, most = chances[..., rows]
    for j in (0, 1):
        findings = (
            finding
            for name, values in _variables(covariates, j)
            for finding in _off_groups(name, values[rows], least[j], most[j])
        )
        if worst := min(findings, default=None):
            remedy = advice.other_terms(sample.automatic)
            if covariates.codings[j].offset_slopes.any():
                remedy += f" {advice.FREE_THE_OFFSET}"
            yield MisfitWarning(
                f"The regression misses {sample.column(j)}: {worst[1]}. Figures for "
                f"such rows will be far off. {remedy}"
            )


def _variables(covariates: Covariates, j: int) -> Iterator[tuple[str, Array]]:
    """Yield what to group column ``j``'s rows by, with its name."""
    coding = covariates.codings[j]
    values = covariates.tables[j] * coding.units + coding.centres
    yield from zip(map(repr, coding.names), values.T, strict=True)
    if len(coding.names) > 1:
        yield "the fitted effect", np.sum(covariates.effects(), axis=0)[j]


def _off_groups(
    name: str, values: Array, least: Array, most: Array
) -> Iterator[tuple[float, str]]:
    """Yield the p-value and the description of each group that is off."""
    cuts = np.unique(np.quantile(values, _CUTS))
    # Rows that tie at a cut make a group of their own.
    groups = cuts.searchsorted(values) + cuts.searchsorted(values, "right")
    sizes = np.bincount(groups)
    for chance, quantile in _CHANCES.items():
        # A value that is not exact counts by its probability of lying above.
        above = np.clip((chance - least) / np.maximum(most - least, 1e-12), 0, 1)
        counts = np.bincount(groups, above)
        too_many = betainc(counts + 1e-9, sizes - counts + 1, chance)
        too_few = betainc(sizes - counts + 1e-9, counts + 1, 1 - chance)
        pvalues, odds = (
            np.minimum(too_many, too_few),
            logit((counts + 0.5) / (sizes + 1)),
        )
        # A margin that is off in all rows alike is no fault of the covariates.
        error = np.minimum(*(np.abs(odds - logit(p)) for p in (chance, above.mean())))
        for k in np.flatnonzero((pvalues < _UNLIKELY) & (error > np.log(_GROSS))):
            own = values[groups == k].round(10) + 0
            span = " to ".join(
                dict.fromkeys(f"{end:.4g}" for end in (own.min(), own.max()))
            )
            yield (
                pvalues[k],
                (
                    f"where {name} is {span}, {counts[k] / sizes[k]:.0%} of "
                    f"{sizes[k]:,} rows exceed their own fitted {quantile}"
                ),
            )
