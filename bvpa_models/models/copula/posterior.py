"""A copula model's default draws: from its likelihood, times a weak prior.

With few exceedances, a shape's error is far from any pivot, and replicates say nothing
of a ``theta`` that hardly a row informs. The likelihood itself shows what the data
allow. In the search's coordinates, the prior is::

    exp(-gamma)             for each shape, from -1 up
    1                       for each log scale, taken where the column is seen in full
    exp(-start / 2)         for each hazard at a threshold
    1 / cosh(link)**2       for the copula
    exp(-slope**2 / 200)    for each slope, per standard deviation of its covariate

The first two factors are the prior of Northrop and Attalides (2016).
"""

from contextlib import suppress
from functools import partial

import numpy as np

from ..._typing import Array
from ...fitting.family import Draws, Fit
from ...fitting.regression import is_divisible, without_covariates
from ...numerics import importance
from ...numerics.normal import normal_errors
from ...numerics.optimiser import Totals, reparametrised
from ...observation.batch import Batch
from ...observation.groups import Group
from ...observation.sample import Sample
from .coordinates import AtMaximum
from .copulas import Copula
from .likelihood import GAMMAS, LOG_SCALES, STARTS
from .mle import MAX_LINK
from .terms import LINK, SIZE
from .wald import CopulaWald

_NORMAL_FROM, _NORMAL_JOINT = 1000, 30
"""With so many exact values in each column, and rows above both thresholds, the
likelihood is as good as normal."""

_EVEN_WEIGHTS = 1.1
"""Beyond this weight of a row, a weighted likelihood overstates what is known."""

_MOST_ROWS, _MOST_IN_BODY = 1000, 250
_FEWEST_EFFECTIVE = 150
_MOST_SLOPES = 16
"""Importance weights grow uneven with the dimension, so more slopes are normal."""
_MILLS = 2.3
"""Beyond independence, the density falls by ``e`` in a standard error over this. Such
draws count as independence. A normal likelihood has that mass there when its estimate
is 1.96 standard errors away, so an interval reaches independence as often as it
should."""


def joint_exceedances(data: Batch) -> int:
    """Count one sample's rows in which both values are above their thresholds."""
    return int(np.all(data.above[0], axis=0).sum())


@np.errstate(all="ignore")
def likelihood_draws(
    copula: Copula, sample: Sample, fit: Fit, size: int
) -> Draws | None:
    """Return so many draws, or None where only the bootstrap can be trusted."""
    data, rng = sample.batch, np.random.default_rng(0)
    has_joint = joint_exceedances(data) >= _NORMAL_JOINT or not fit.spec.free[LINK]
    if data.exact[0].sum(axis=1).min() >= _NORMAL_FROM and has_joint:
        with suppress(ValueError):  # at a boundary, the estimates are not normal
            wald = CopulaWald(copula, sample, fit)
            return Draws("normal approximation", wald.draws(2 * size, rng))
    if _has_uneven_weights(data):
        return None
    plain = without_covariates(sample, fit) if is_divisible(data) else (sample, fit)
    if (found := _Posterior(copula, *plain).draws(size, rng)) is None:
        return None
    draws = np.tile(fit.estimates, (size, 1))
    draws[:, : found.shape[1]] = found
    draws[:, SIZE:] += normal_errors(fit.recording.slope_covariance, size, rng)
    return Draws("likelihood draws", draws)


def _has_uneven_weights(data: Batch) -> bool:
    """Say whether the weights would make the likelihood overstate what is known."""
    if data.weights is None:
        return False
    if (
        data.censoring_weights is not None
        and data.censoring_weights.max() > _EVEN_WEIGHTS
    ):
        return True
    in_tails = (data.weights[0, rows] for rows in data.above[0])
    return any(w @ w > _EVEN_WEIGHTS**2 * w.sum() for w in in_tails)


class _Posterior(AtMaximum):
    """The likelihood times the prior, in the regular coordinates."""

    def __init__(self, copula: Copula, sample: Sample, fit: Fit) -> None:
        super().__init__(copula, sample, fit)
        likelihood, origin = self.search.likelihood, self.search.origin[0]
        self.entry = np.maximum(np.median(fit.recording.entry, axis=1) - origin, 0)
        self.in_likelihood = partial(self.search.coordinates, np.zeros(2))
        may_be_merged = sample.batch.weights is None
        self.groups = [_thinned(group, may_be_merged) for group in likelihood.groups]
        self.has_many_slopes = self.regular[SIZE:].sum() > _MOST_SLOPES
        whole, thinned = (
            self._totals(self.point, groups)
            for groups in (likelihood.groups, self.groups)
        )
        # Thinned rows give the curvature well enough, but not the place of the peak.
        self.tilt = np.nan_to_num(whole.gradient - thinned.gradient)[0]
        self.link_error = 1.0

    def _totals(self, point: Array, groups: list[Group]) -> Totals:
        total = self.search.likelihood.total_of(groups)
        return reparametrised(total, self.in_likelihood)(point[None])

    def log_density(self, points: Array) -> Array:
        """Return its logarithm at points with every coordinate."""
        gamma, start, link = points[:, GAMMAS], points[:, STARTS], points[:, LINK]
        valid = points.copy()
        valid[:, LINK] = self._valid(link)
        logs = self.search.likelihood.values(self.in_likelihood(valid), self.groups)
        logs += (valid - self.point) @ self.tilt
        # Under truncation, this turns the log scale at the location into that at the
        # entry.
        to_entry = np.log1p(
            np.maximum(gamma, 0) * self.entry * np.exp(-points[:, LOG_SCALES])
        )
        logs -= (gamma + start / 2 + to_entry * self.regular[LOG_SCALES]).sum(axis=1)
        logs -= (
            2 * np.log(np.cosh(valid[:, LINK]))
            + (points[:, SIZE:] ** 2).sum(axis=1) / 200
        )
        logs -= _MILLS * np.abs(link - valid[:, LINK]) / self.link_error
        inside = (
            (gamma >= -1).all(axis=1) & (start >= 0).all(axis=1) & np.isfinite(logs)
        )
        return np.where(inside, logs, -np.inf)

    def draws(self, size: int, rng: np.random.Generator) -> Array | None:
        """Sample it, unless the importance weights stay too uneven."""
        regular, centre = self.regular, self.point.copy()
        # A bounded tail can end on the largest value, where the scores are huge. So
        # start from a somewhat higher shape, with the same mean excess.
        gamma, counts = self.point[GAMMAS], self.search.data.exact[0].sum(axis=1)
        centre[GAMMAS] += (regular[GAMMAS] & (gamma < 0)) / np.sqrt(counts)
        centre[LOG_SCALES] += regular[LOG_SCALES] * np.log1p(
            (gamma - centre[GAMMAS]) / np.maximum(1 - gamma, 1)
        )
        groups = self.search.likelihood.groups if self.has_many_slopes else self.groups
        information = self._totals(centre, groups).information[0]
        information = np.nan_to_num(information).clip(-1e12, 1e12)
        # No direction starts with a standard deviation above 1, or below 1e-4.
        covariance = np.zeros(information.shape)
        block = np.ix_(regular, regular)
        precisions, axes = np.linalg.eigh(information[block])
        covariance[block] = axes / np.clip(precisions, 1, 1e8) @ axes.T
        errors = np.zeros((size, len(centre)))
        if self.has_many_slopes:
            # The rest is sampled given the slopes, and follows their errors linearly.
            slopes = regular & (np.arange(len(centre)) >= SIZE)
            own = covariance[np.ix_(slopes, slopes)]
            along = np.linalg.solve(own, covariance[slopes])
            errors = normal_errors(own, size, rng) @ along
            covariance -= covariance[:, slopes] @ along
            regular = regular & ~slopes
        if regular[LINK]:
            centre[LINK], self.link_error = self._along_link()
            covariance[LINK, LINK] = max(covariance[LINK, LINK], self.link_error**2)

        def filled(own: Array) -> Array:
            points = np.tile(self.point, (len(own), 1))
            points[:, regular] = own
            return points

        if not regular.any():
            return self._as_draws(self.point + errors, rng)
        found, effective = importance.sample(
            lambda own: self.log_density(filled(own)),
            centre[regular],
            covariance[np.ix_(regular, regular)],
            size,
            rng,
        )
        return (
            None
            if effective < _FEWEST_EFFECTIVE
            else self._as_draws(filled(found) + errors, rng)
        )

    def _along_link(self) -> tuple[float, float]:
        """Return the likeliest link, and how far above it the log falls by 1/2."""
        steps = np.geomspace(1e-3, 2 * MAX_LINK, 40)
        links = np.unique(self._valid(self.point[LINK] + np.r_[-steps, 0, steps]))
        if abs(self.point[LINK]) > 2:  # it may have run off for lack of evidence
            links = np.union1d(links, self._valid(np.linspace(-2, 2, 41)))
        points = np.tile(self.point, (len(links), 1))
        points[:, LINK] = links
        logs = self.log_density(points)
        best = logs.argmax()
        fall = np.maximum.accumulate(
            np.nan_to_num(logs[best] - logs[best:], nan=9, posinf=9)
        )
        return links[best], max(
            float(np.interp(0.5, fall, links[best:])) - links[best], 1e-3
        )


def _thinned(group: Group, may_be_merged: bool) -> Group:
    """Let an even spread of a long group's rows stand for all of them."""
    count = group.rows.shape[1]
    # Rows that share one upper bound in each column lie below both thresholds.
    in_body = all(high is not None and np.ptp(high) == 0 for high in group.high)
    most = _MOST_IN_BODY if in_body else _MOST_ROWS
    is_merged = group.weights is not None and group.weights.max() > _EVEN_WEIGHTS
    if count <= most or (may_be_merged and is_merged):
        return group
    rows = ((np.arange(most) + 0.5) * count / most).astype(int)
    weights = np.full(most, count / most)
    if not in_body:
        # The largest values say most of the shapes, so they stand for themselves.
        ranks = [
            np.argsort(np.argsort(-x[0]))
            for x in group.low
            if x is not None and x.size > 1
        ]
        order, whole = np.argsort(np.min(ranks, axis=0), kind="stable"), most // 2
        spread = (np.arange(whole) + 0.5) * (count - whole) / whole + whole
        rows = order[np.r_[np.arange(whole), spread.astype(int)]]
        weights = np.repeat([1, (count - whole) / whole], whole)
    some = group.converted(lambda _, x: x if x.shape[1] == 1 else x[:, rows])
    own = 1 if group.weights is None else group.weights[:, rows]
    return some._replace(rows=group.rows[:, rows], weights=own * weights[None])
