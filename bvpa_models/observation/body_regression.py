"""Each row's own distribution below its threshold.

The body is cut into bins of about equal counts, and a mass at the minimum has a bin of
its own. For each cut, a logistic regression gives a row's chance of exceeding it, given
that the row exceeded the cut before. This is distribution regression (Foresi and
Peracchi 1995) in the form of a life table. So the chances fall without being sorted,
censored values count for as long as they last, and the bins' errors are independent.

Each regression has one term besides the covariates. Suppose that they changed only the
logit ``eta`` of exceeding the threshold, and that a share ``G`` of every row's body lay
above the cut. The logit of passing it would then be ``log(exp(eta) + G)`` plus a
constant. With that term, the regression is exact in this case too.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from .._typing import Array
from ..numerics.regressions import logistic

_MOST_BINS, _ROWS_A_COEFFICIENT = 16, 15
_RIDGE = 0.01  # a normal prior with the standard deviation 10


class BodyRegression(NamedTuple):
    """The cuts, of which the last is the threshold, and each one's coefficients.

    ``roots`` holds a square root of each covariance matrix. ``rate`` holds the
    coefficients of ``eta``, and ``log_shares`` each cut's ``log(G)``.
    """

    cuts: Array
    coefficients: Array
    roots: Array
    rate: Array
    log_shares: Array

    @classmethod
    def of(
        cls, x: Array, censored: Array, threshold: float, design: Array
    ) -> "BodyRegression":
        """Fit one column."""
        cuts, fits, lower = _cuts(x[~censored], threshold, design.shape[1]), [], -np.inf
        known = np.ones((1, len(x))) * (~censored | (x >= threshold))
        (rate,), _ = logistic(
            design, (x > threshold)[None] | censored, known, np.zeros(1), _RIDGE
        )
        body = np.sort(x[x <= threshold])
        shares = 1 - body.searchsorted(cuts, "right") / max(len(body), 1)
        log_shares, eta = np.log(np.maximum(shares, 0.01)), design @ rate
        for cut, log_share in zip(cuts, log_shares, strict=True):
            rows = x > lower
            d = np.c_[design[rows], np.logaddexp(eta[rows], log_share)]
            passes = (x[rows] > cut) | censored[rows]
            # A value censored inside a bin was at risk for about half of it.
            weights = np.where(censored[rows] & (x[rows] < cut), 0.5, 1)
            (point,), (information,) = logistic(
                d, passes[None], weights[None], np.zeros(1), _RIDGE
            )
            # Huber's sandwich, as the logit is only roughly linear.
            errors = np.linalg.solve(
                information, d.T * weights * (passes - expit(d @ point))
            )
            variances, axes = np.linalg.eigh(errors @ errors.T)
            fits.append((point, axes * np.sqrt(np.maximum(variances, 0)) @ axes.T))
            lower = cut
        coefficients, roots = map(np.array, zip(*fits, strict=True))
        return cls(cuts, coefficients, roots, rate, log_shares)

    def drawn(self, rng: np.random.Generator) -> "BodyRegression":
        """Return the regression with one normal error added to its coefficients."""
        errors = self.roots @ rng.standard_normal((*self.coefficients.shape, 1))
        return self._replace(coefficients=self.coefficients + errors[..., 0])

    def hazards(self, design: Array, at_threshold: Array) -> Array:
        """Return each row's cumulative hazard at the body's start and at each cut.

        The regressions share out the body. Its whole probability is what the row's
        hazard ``at_threshold`` leaves, so that it joins the fitted tail.
        """
        odds = np.exp(np.minimum(design @ self.rate, 200))[:, None]
        logits = design @ self.coefficients[:, :-1].T
        logits += np.log(odds + np.exp(self.log_shares)) * self.coefficients[:, -1]
        steps = np.log1p(np.exp(np.clip(-logits, -200, 200)))
        own = np.cumsum(np.c_[np.zeros(len(design)), steps], axis=1)
        share_above = (
            np.exp(-own) * np.expm1(own - own[:, -1:]) / np.expm1(-own[:, -1:])
        )
        rate = np.exp(-np.minimum(at_threshold, 700))[:, None]
        return np.maximum(-np.log(rate + (1 - rate) * share_above), 0)


def _cuts(exact: Array, threshold: float, coefficients: int) -> Array:
    """Return the bins' upper ends."""
    body = exact[exact <= threshold]
    if not body.size:
        return np.array([threshold])
    # A mass at the minimum, or at a zero that only a few values are below.
    least = 0.0 if np.sum(body == 0) > np.sum(body < 0) else body.min()
    masses = [least] if np.sum(body == least) >= 5 else []
    rest = body[body > least] if masses else body
    count = int(
        np.clip(len(rest) // (_ROWS_A_COEFFICIENT * coefficients), 1, _MOST_BINS)
    )
    inner: Any = (
        np.quantile(rest, np.arange(1, count) / count, method="lower")
        if rest.size
        else []
    )
    cuts = np.unique(np.r_[masses, inner])
    return np.append(cuts[cuts < body.max()], threshold)
