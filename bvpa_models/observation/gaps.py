"""Rows that lack one value, where a gap may depend on what the row does have.

In the arrays, a gap is a value censored at its column's minimum, with the *gap weight*
0. The likelihood needs no more, as far as it sees the other value (Rubin 1976). But a
body is made of the values that are present. So each of those stands in for the like
ones that are not, by the inverse of its chance of being present.

That chance is a step function of the other column and of any covariates. It gets a step
only where the data plainly call for one, so gaps at random leave all weights equal.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from .._typing import Array

RARELY = 0.97
"""With a higher chance of a gap, no weights can make up for the missing values."""
_FEWEST = 10  # rows on each side of a step
_CHARGE = 4
"""A step must raise the log-likelihood by this, plus half the log of the rows."""
_LEAST_PRESENT, _NEIGHBOURS, _PASSES = 0.02, 10, 3


class GapLaw(NamedTuple):
    """Each column's count of gaps, and the chances by which a replicate gets them.

    ``chances[j][k, i]`` is for row ``i``, if its other value lies in band ``k``. The
    bands end at the quantiles ``cuts[j]``. If no gap follows the other column, the
    chances are 0 or 1, and every replicate has the data's own gaps.
    """

    counts: tuple[int, ...]
    cuts: tuple[Array, ...]
    chances: tuple[Array, ...]

    @property
    def follows(self) -> list[bool]:
        """Which columns' gaps depend on the other column."""
        return [len(cuts) > 0 for cuts in self.cuts]

    def hides_extremes(self, j: int) -> bool:
        """Say whether column ``j`` is all but absent at the other's largest values."""
        return self.follows[j] and bool(self.chances[j][-1].mean() > RARELY)

    def rows(self, rows: Array | slice) -> "GapLaw":
        """Return the law for some of the rows."""
        some = (p if p.shape[1] == 1 else p[:, rows] for p in self.chances)
        return self._replace(chances=tuple(some))

    def draw(self, x: Array, rng: np.random.Generator) -> Array:
        """Return the gap weights of complete samples, of shape ``(batch, 2, n)``."""
        n, chance, weights = x.shape[-1], np.zeros(x.shape), np.ones(x.shape)
        for j, follows in enumerate(self.follows):
            ranks = x[:, 1 - j].argsort().argsort() if follows else np.zeros(n)
            bands = self.cuts[j].searchsorted((ranks + 0.5) / n)
            chance[:, j], weights[:, j] = self.at(j, bands, np.arange(n))
        u = rng.random((len(x), n))
        first = u < chance[:, 0]  # no row lacks both
        return weights * ~np.stack([first, ~first & (1 - u <= chance[:, 1])], axis=1)

    def at(self, j: int, bands: Array, rows: Array) -> tuple[Array, Array]:
        """Return some rows' chances of a gap, and their weights if they have none.

        A weight is relative to that of the row's covariates alone, as a regression is
        not biased by gaps that follow those.
        """
        chances, rows = self.chances[j], rows % self.chances[j].shape[1]
        present = np.maximum(1 - chances, _LEAST_PRESENT)
        usual = np.diff(np.r_[0, self.cuts[j], 1]) @ present
        return chances[bands, rows], usual[rows] / present[bands, rows]


def estimate_gaps(x: Array, absent: Array, z: Array) -> tuple[GapLaw, Array]:
    """Return the law of the gaps and the gap weights, given the covariates ``z``."""
    counts, n = tuple(absent.sum(axis=1).tolist()), x.shape[1]
    steps = [[*_steps(absent[j], x[1 - j], z, ~absent[1 - j])] for j in (0, 1)]
    law, weights = (
        GapLaw(counts, (np.zeros(0),) * 2, tuple(absent[:, None])),
        1.0 * ~absent,
    )
    if all(step.low == -np.inf and step.high == np.inf for step in steps[0] + steps[1]):
        return law._replace(chances=tuple(1.0 * p for p in law.chances)), weights
    cuts, chances, whole = [*law.cuts], [*law.chances], ~absent.any(axis=0)
    # If both columns have gaps, each one's weights complete the other's counts.
    for j in (0, 1) * _PASSES:
        other, stands_for = x[1 - j], weights[1 - j] / weights[1 - j].mean()
        ends = np.unique([step.high for step in steps[j]])
        cuts[j] = np.array([stands_for @ (other <= end) / n for end in ends[:-1]])
        chances[j] = np.zeros((len(ends), n if z.size else 1))
        for low, high, rows in steps[j]:
            inside = rows & (low < other) & (other <= high)
            at = np.ix_((low < ends) & (ends <= high), rows[: chances[j].shape[1]])
            chances[j][at] = min(absent[j, inside].sum() / stands_for[inside].sum(), 1)
        law = GapLaw(counts, tuple(cuts), tuple(chances))
        weights[j] = law.at(j, ends.searchsorted(other), np.arange(n))[1] * whole
        alone = absent[1 - j]
        weights[j, alone] = _of_neighbours(x[j, alone], x[j, whole], weights[j, whole])
    return law, weights


def follows_values(absent: Array, other: Array) -> bool:
    """Say whether the flagged rows' ``other`` values plainly differ from the rest."""
    return _best_cut(absent, other)[0] > 0


def _of_neighbours(at: Array, x: Array, weights: Array) -> Array:
    """Return the mean weight of the complete rows whose values are like these."""
    if len(x) < _FEWEST * _NEIGHBOURS:
        return np.ones(len(at))
    edges = np.unique(np.quantile(x, np.arange(1, _NEIGHBOURS) / _NEIGHBOURS))
    bins, size = edges.searchsorted(x), len(edges) + 1
    totals, counts = (np.bincount(bins, w, size) for w in (weights, None))
    return ((totals + 1) / (counts + 1))[edges.searchsorted(at)]


class _Step(NamedTuple):
    """A range of the other column, and the rows whose covariates share its chance."""

    low: float
    high: float
    rows: Array


def _steps(absent: Array, other: Array, z: Array, known: Array) -> Iterator[_Step]:
    """Divide the rows as a classification tree does, for as long as that pays."""
    pending = [_Step(-np.inf, np.inf, np.ones(len(other), bool))]
    while pending:
        low, high, rows = step = pending.pop()
        inside = known & rows & (low < other) & (other <= high)
        found = [_best_cut(absent[inside], one[inside]) for one in (other, *z.T)]
        gain, cut = found[k := int(np.argmax([gain for gain, _ in found]))]
        if gain <= 0:
            yield step
        elif k == 0:
            pending += [_Step(low, cut, rows), _Step(cut, high, rows)]
        else:
            left = z[:, k - 1] <= cut
            pending += [_Step(low, high, rows & side) for side in (left, ~left)]


def _best_cut(absent: Array, values: Array) -> tuple[float, float]:
    """Return the best step's gain in log-likelihood, less its charge, and its place."""
    n, total = len(values), absent.sum()
    if n < 2 * _FEWEST or total in (0, n):
        return 0.0, 0.0
    order = np.argsort(values, kind="stable")
    values, before = values[order], np.cumsum(absent[order])
    sizes = np.arange(_FEWEST, n - _FEWEST + 1)

    def binomial(k: Array, size: Array | int) -> Array:
        return xlogy(k, k / size) + xlogy(size - k, 1 - k / size)

    left = before[sizes - 1]
    gains = (
        binomial(left, sizes) + binomial(total - left, n - sizes) - binomial(total, n)
    )
    gains[values[sizes - 1] == values[sizes]] = 0
    return gains.max() - _CHARGE - np.log(n) / 2, values[sizes[gains.argmax()] - 1]


def with_gaps(x: Array, absent: Array, truncation: Array | None) -> Array:
    """Put each gap at the least value that it is known to be above."""
    least = np.where(absent, np.inf, x).min(axis=-1, keepdims=True)
    return np.where(
        absent, least if truncation is None else np.fmax(least, truncation), x
    )


def body_weights(gap_weights: Array, below: Array) -> Array:
    """Return the rows' weights in a likelihood that hides the values ``below``.

    A gap may follow such a hidden value. So among the rows that have one, the complete
    rows are reweighted to be like them all.
    """
    weights, present = np.ones(below[:, 0].shape), gap_weights > 0
    for j in (0, 1):
        own = np.where(rows := below[:, 1 - j] & present[:, j], gap_weights[:, j], 0)
        mean = own.sum(axis=1, keepdims=True) / rows.sum(axis=1, keepdims=True).clip(1)
        weights *= np.divide(own, mean, out=np.ones(own.shape), where=rows)
    return weights
