"""The distributions of many rows of a regression, evaluated all at once."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from .._typing import Array
from .kernel import Kernel
from .law import Law
from .mixtures import Mixture
from .points import LARGEST, Points, in_runs, run_sizes
from .risk import LawOfSum
from .sampling import Sampling
from .splice import Knots, Spliced, SplicedKernel
from .sums import LevelSums, panels_for

_SLICES = 4  # of each bin, for a mean


class RowKnots(NamedTuple):
    """Many rows' bodies, as changes to the ``pooled`` one. A row is on the first axis.

    A pooled value ``t`` becomes ``shift + base + factor (t - base)``. The pooled levels
    ``cuts`` become the row's own, ``at_cuts``, and those between follow linearly. A
    row's body ends at its threshold, or on a grid ``half_step`` below.
    """

    pooled: Knots
    cuts: Array
    at_cuts: Array
    base: float
    factor: Array
    shift: Array
    thresholds: Array
    half_step: float = 0.0

    def _own_values(self, t: Array) -> Array:
        values = self.shift + (self.base + self.factor * (t - self.base))
        return np.minimum(values, self.thresholds - self.half_step)

    def _own_levels(self, pooled: Array) -> Array:
        position = np.interp(pooled, self.cuts, np.arange(len(self.cuts)))
        bins = np.minimum(position.astype(int), len(self.cuts) - 2)
        low, high = self._ends(bins)
        return low + (position - bins) * (high - low)

    def _ends(self, bins: Array) -> tuple[Array, Array]:
        at = bins + len(self.cuts) * np.arange(len(self.at_cuts))[:, None]
        return self.at_cuts.take(at), self.at_cuts.take(at + 1)

    def to_levels(self, x: Array, otherwise: Array) -> Array:
        """Return the levels of the values that lie in the body."""
        t = self.base + (x - self.shift - self.base) / self.factor
        own = self._own_levels(np.interp(t, *self.pooled))
        own = np.where(x < self.thresholds - self.half_step, own, self.at_cuts[:, -1:])
        return np.where(x < self.thresholds, own, otherwise)

    def to_values(self, y: Array, otherwise: Array) -> Array:
        """Reverse :meth:`to_levels`."""
        bins = (
            (self.at_cuts.T[1:-1, :, None] < y).sum(axis=0, dtype=np.int8).astype(int)
        )
        low, high = self._ends(bins)
        share = (np.minimum(y, high) - low) / np.maximum(high - low, 1e-300)
        pooled = self.cuts[bins] + share * np.diff(self.cuts)[bins]
        t = np.interp(pooled, self.pooled.levels, self.pooled.values)
        return np.where(y < self.at_cuts[:, -1:], self._own_values(t), otherwise)

    def of_row(self, g: int) -> Knots:
        """Return one row's body."""
        inner = np.setdiff1d(self.cuts, self.pooled.levels)
        at = self.pooled.levels.searchsorted(inner)
        levels = np.insert(self.pooled.levels, at, inner)
        t = np.insert(self.pooled.values, at, np.interp(inner, *self.pooled[::-1]))
        values = self.shift[g] + (self.base + self.factor[g] * (t - self.base))
        values = np.minimum(values, self.thresholds[g] - self.half_step)
        own = np.interp(levels, self.cuts, self.at_cuts[g])
        return Knots(np.r_[values, self.thresholds[g]], np.r_[own, own[-1]])

    def partial_means(self) -> Array:
        """Return ``E[X; X in the body]``, for levels that are standard exponential."""
        count = _SLICES * (len(self.cuts) - 1)
        fine = np.interp(
            (np.arange(32 * count) + 0.5) / 32 / _SLICES,
            np.arange(len(self.cuts)),
            self.cuts,
        )
        means = np.interp(fine, *self.pooled[::-1]).reshape(count, -1).mean(axis=1)
        edges = np.interp(
            np.arange(count + 1) / _SLICES, np.arange(len(self.cuts)), self.cuts
        )
        chances = -np.diff(np.exp(-self._own_levels(edges[None])))
        return (chances * self._own_values(means)).sum(axis=1)


@dataclass(frozen=True, eq=False)
class Stack:
    """Rows' parameters ``(rows, k)``, bodies and recorded shares.

    The rows share their dependence. Values and figures have the shape ``(rows, 2, m)``.
    """

    kernel: Kernel
    law: Callable[[Array], Law]
    params: Array
    bodies: dict[int, RowKnots]
    shares: Array
    truncation: Array | None = None

    @property
    def spliced(self) -> SplicedKernel:
        """The map between each row's values and levels."""
        return SplicedKernel(self.kernel, self.bodies)

    def _for_each(self, points: Array) -> Array:
        return np.broadcast_to(points, (len(self.params), 2, points.shape[-1]))

    def levels(self, x: Array) -> Array:
        """Return the levels of values."""
        return self.spliced.levels(self._for_each(x), self.params)

    def sf(self, x: Array) -> Array:
        """Return each column's chance of exceeding its values."""
        return np.exp(self.kernel.log_margins_sf(self.levels(x), self.params[0]))

    @np.errstate(divide="ignore")
    def isf(self, chance: Array) -> Array:
        """Reverse :meth:`sf`."""
        y = self.kernel.margin_levels(-np.log(self._for_each(chance)), self.params[0])
        return self.spliced.values(y, self.params)

    def mean(self) -> Array:
        """Return each row's two means, ``(rows, 2)``."""
        y, in_body = np.zeros((len(self.params), 2, 1)), np.zeros((len(self.params), 2))
        for j, body in self.bodies.items():
            y[:, j], in_body[:, j] = body.at_cuts[:, -1:], body.partial_means()
        in_tail = self.kernel.values(y, self.params) + self.kernel.mean_excess(
            y, self.params
        )
        return in_body + (np.exp(-y) * in_tail)[..., 0]

    def row(self, g: int, rough: bool = False) -> Sampling:
        """Return one row's distribution."""
        points = self.truncation
        points = points[g] if points is not None and points.ndim == 3 else points
        law = self.law(self.params[g]).as_fitted(self.shares[g], None, points, rough)
        knots = {j: body.of_row(g) for j, body in self.bodies.items()}
        return Spliced(law, knots, rough) if knots else law


class Book(Mixture):
    """The mixture of a stack's rows.

    It gives what the plain mixture would, but takes the usual figures in one pass and
    not row by row. That makes them some 20 times faster.
    """

    _is_book = True

    def __init__(self, stack: Stack, weights: Array, rough: bool = False) -> None:
        self._stack, self._weights, self._rough = stack, weights / weights.sum(), rough
        if rough:  # the error left is about the square of this
            self._last_step = 0.02

    @cached_property
    def _parts(self) -> list[Sampling]:  # type: ignore[override]
        return [self._stack.row(g, self._rough) for g in range(len(self._weights))]

    def _describe(self) -> str:
        model = self._stack.law(self._stack.params[0])._describe()
        return f"a row drawn at random from many, under a {model} regression"

    @property
    def recorded_share(self) -> float:
        return 1 - float(self._weights @ (1 - self._stack.shares))

    def _sf(self, x: Array) -> Array:
        stack = self._stack
        chunks = np.array_split(x, 1 + x.shape[1] // 2000, axis=1)
        logs = (stack.kernel.log_sf(stack.levels(at), stack.params[0]) for at in chunks)
        return np.concatenate([self._weights @ np.exp(part) for part in logs])

    def _points(self, shares: Array, sizes: Array, recorded: bool = False) -> Points:
        stack, rows = self._stack, len(self._weights)
        size = run_sizes(np.array([1 / rows]), self._rough)
        if stack.truncation is not None:  # each row has deductibles of its own
            return super()._points(shares, size, recorded)
        to_levels = partial(stack.kernel.levels_at, params=stack.params[0])
        points = in_runs(to_levels, shares * self._weights, size.repeat(rows))
        y = points.x.reshape(2, rows, -1).swapaxes(0, 1)
        x = stack.spliced.values(y, stack.params).swapaxes(0, 1).reshape(2, -1)
        return points._replace(x=np.minimum(x, LARGEST), lines=0 * points.lines)

    def _margin_sf(self, j: int, x: Array) -> Array:
        return self._weights @ self._stack.sf(x)[:, j]

    def _quantiles_of_parts(self, j: int, chance: Array) -> Array:
        return self._stack.isf(chance)[:, j]

    def _moment(self, j: int, order: int) -> float:
        if order > 1:
            return super()._moment(j, order)
        return float(self._weights @ self._stack.mean()[:, j])

    @cached_property
    def _sums(self) -> LawOfSum:
        stack = self._stack

        tau = stack.law(stack.params[0]).kendall_tau()
        return LevelSums(
            stack.spliced, stack.params, panels_for(tau), self._rough, self._weights
        )

    def _sum_range(self, chance: float) -> tuple[float, float]:
        least, guess = self._stack.isf(np.array([1, chance])).sum(axis=1).T
        return least.min(), self._weights @ guess - least.min()
