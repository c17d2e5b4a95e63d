"""Choose between a factor, a shift and the free form, for each column."""

from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..exceptions import DataError
from ..observation.effects import REJECTED, ColumnEffects
from ..observation.moving import Trend
from ..observation.sample import Sample
from .ranks import RankFit, rank_regression, share_regression
from .trends import FEW_NEGATIVE, mass_at_base, on_scale

_PLAINLY = 7
"""The less usual form must have so many times the p-value of the other."""
_USUAL_TAIL = 0.1  # of a column that has no threshold


class Candidate(NamedTuple):
    """One effect for a column: its form, its regressions and its thresholds."""

    form: str
    ranks: RankFit
    zeros: RankFit
    trend: Trend

    @property
    def pvalue(self) -> float:
        """The p-value of the form. Any mass must have the same share in every row."""
        pvalues = [
            self.ranks.pvalue,
            *[self.zeros.pvalue] * int(self.zeros.errors.any()),
        ]
        return min(min(pvalues) * len(pvalues), 1)


def best_candidate(sample: Sample, j: int, effect: str) -> Candidate:
    """Fit the form that was asked for, or else the likelier of the two."""
    x, coding = (
        sample.values[j, sample.present[j]],
        sample.recording.covariates.codings[j],
    )
    base, has_mass = mass_at_base(x)
    can_multiply = np.mean(x < base) <= FEW_NEGATIVE
    if coding.offset_slopes.any():
        if effect == "shift":
            raise ValueError("An offset is a factor, so leave effect='shift' out.")
        effect, base = "factor", 0.0
    if effect == "factor" and not can_multiply:
        raise DataError(
            f"A factor or an offset needs positive values, but {np.mean(x < 0):.0%} of "
            f"{sample.column(j)} are negative. Use effect='shift', with no offset."
        )
    if effect == "shift" or not can_multiply:
        return _candidate(sample, j, -np.inf)
    factor = _candidate(sample, j, base)
    if effect == "factor" or has_mass:
        return factor
    usual, other = factor, _candidate(sample, j, -np.inf)
    # Values far from 0, such as sea levels, have an arbitrary origin.
    if np.quantile(x, 0.01) > np.median(x) / 2:
        usual, other = other, usual
    is_plain = other.pvalue > _PLAINLY * usual.pvalue
    return other if is_plain or usual.pvalue < REJECTED <= other.pvalue else usual


def _candidate(sample: Sample, j: int, base: float) -> Candidate:
    """Fit a factor on the excesses over ``base``, or a shift if that is ``-inf``."""
    covariates, x = sample.recording.covariates, sample.values[j]
    design, rows = covariates.designs()[j], (x > base) & sample.present[j]
    weights = sample.column_weights[j]
    known = covariates.codings[j].offset_slopes
    z = design[:, 1:] * (known == 0)
    y = (on_scale(x, base) - design[:, 1:] @ known)[rows]
    threshold = sample.recording.thresholds_or_none[j]
    chance = np.mean(x[rows] > threshold)
    chance = chance if 0 < chance < 1 else _USUAL_TAIL
    ranks = rank_regression(
        y, ~sample.uncensored[j, rows], z[rows], chance, weights[rows]
    )
    slopes = ranks.coefficients[0]
    height = np.quantile(y - z[rows] @ slopes, 1 - chance)
    errors, loadings = np.zeros((len(ranks.errors), len(x))), np.zeros(z.shape)
    errors[:, rows], loadings[rows] = ranks.errors, ranks.loadings
    ranks.coefficients[0] += known
    return Candidate(
        "shift" if base == -np.inf else "factor",
        ranks._replace(errors=errors, loadings=loadings),
        share_regression(rows, z, weights),
        Trend(np.r_[height, ranks.coefficients[0]], base),
    )


def joined(candidates: list[Candidate], forms: list[str]) -> ColumnEffects:
    """Gather both columns' coefficients, with their joint covariance."""
    parts = [part for one in candidates for part in (one.ranks, one.zeros)]

    def covariance(first: RankFit, second: RankFit) -> Array:
        shared = first.loadings.any(axis=1) & second.loadings.any(axis=1)
        products = first.errors @ second.errors.T / max(shared.sum(), 1)
        return np.kron(products, first.loadings.T @ second.loadings)

    return ColumnEffects(
        tuple(forms),
        tuple(float(one.pvalue) for one in candidates),
        np.concatenate([part.coefficients.ravel() for part in parts]),
        np.block([[covariance(first, second) for second in parts] for first in parts]),
        tuple(one.ranks.loadings.shape[1] for one in candidates),
    )
