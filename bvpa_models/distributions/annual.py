"""The sum of a random number of weighted values, by the Fourier transform.

If the count has the generating function ``G`` and a value the transform ``phi``, the
sum has ``G(phi)``. One grid cannot hold both the bulk and a heavy tail. So the years
are divided by their largest value. With ``phi_c`` the transform of the values up to
``c`` in size, those whose largest lies between ``b`` and ``c`` have ``G(phi_c) -
G(phi_b)``. Each such band has a grid of its own scale, and a light tail, so nothing
wraps round. Beyond the last, a year is one huge value and the mean of the rest.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from .._typing import Array

_CELLS = {False: 2**15, True: 2**12}
_LAST = {False: 1e-6, True: 1e-5}
"""The bands end at a value that so few years exceed. True is for a rough figure."""
_STEP, _WIDER = 5, 3
"""A band's top is exceeded so many times less often, and is at least so much larger."""
_NOISE = 1e-15


class Count(NamedTuple):
    """A negative binomial count, with the variance ``mean (1 + dispersion mean)``."""

    mean: float
    dispersion: float

    def generating(self, s: Array | float) -> Array:
        """Return ``G(s)``. Without dispersion the count is Poisson."""
        if self.dispersion == 0:
            return np.exp(self.mean * (s - 1))
        growth = special.log1p(self.dispersion * self.mean * (1 - s))
        return np.exp(-growth / self.dispersion)

    def extremes(self) -> Array:
        """Return counts that are passed, downwards and upwards, in 1e-10 of years."""
        means = np.full(2, self.mean)
        if self.dispersion:  # the count is Poisson, with a gamma mean
            shape = 1 / self.dispersion
            means *= special.gammainccinv(shape, [1 - 1e-10, 1e-10]) / shape
        return np.maximum(means + np.array([-6.5, 6.5]) * np.sqrt(means) + [0, 6], 0)


def compound(
    values: Array, weights: Array, depth: Array, count: Count, rough: bool
) -> tuple[Array, Array, Array]:
    """Return the sum's values, weights and depths. Only huge values have a depth."""
    # Leaving out the zeros thins the count, and keeps its dispersion.
    order = np.flatnonzero((values != 0) & (weights > 0))
    order = order[np.argsort(np.abs(values[order]))]
    values, weights, depth = values[order], weights[order], depth[order]
    count, weights = (
        count._replace(mean=count.mean * weights.sum()),
        weights / weights.sum(),
    )
    beyond, unit = np.r_[np.cumsum(weights[::-1])[::-1], 0], _heaviest(values, weights)
    ends = _band_ends(np.abs(values), count.mean * beyond, _LAST[rough])
    chances = count.generating(1 - beyond[ends])
    parts = [(np.zeros(1), chances[:1], np.zeros(1))]
    for (start, end), chance in zip(pairwise(ends), np.diff(chances), strict=True):
        grid, found = _band(
            values[:end], weights[:end], start, count, unit, _CELLS[rough]
        )
        parts.append((grid, found * chance / max(found.sum(), 1e-300), 0 * grid))
    near, far = slice(ends[-1]), slice(ends[-1], None)
    others = count.mean * (1 + count.dispersion) * (weights[near] @ values[near])
    parts.append((values[far] + others, count.mean * weights[far], depth[far]))
    values, weights, depth = map(np.concatenate, zip(*parts, strict=True))
    return values, weights / weights.sum(), depth


def _band_ends(sizes: Array, per_year: Array, last: float) -> list[int]:
    """Return how many of the sorted values lie in each band or below, from 0 up."""
    ends, rate = [0], min(per_year[0] / 2, 2)
    while per_year[ends[-1]] > last and np.isfinite(sizes[ends[-1]]):
        top = sizes[max((-per_year).searchsorted(-rate) - 1, ends[-1])]
        top = max(top, _WIDER * sizes[ends[-1] - 1] if ends[-1] else 0)
        ends.append(int(sizes.searchsorted(min(top, 1e300), "right")))
        rate = per_year[ends[-1]] / _STEP
    return ends


def _heaviest(values: Array, weights: Array) -> float:
    """Return the size of the heaviest repeated value, such as a layer's limit, or 0."""
    runs = np.cumsum(np.diff(np.abs(values), prepend=0) != 0) - 1
    masses = np.bincount(runs, weights) * (np.bincount(runs) > 1)
    return (
        float(np.abs(values[runs.searchsorted(masses.argmax())])) if masses.any() else 0
    )


def _band(
    values: Array, weights: Array, start: int, count: Count, unit: float, cells: int
) -> tuple[Array, Array]:
    """Return the law of the years whose largest value is among those from ``start``."""
    counts, mean = count.extremes(), weights @ values
    spread = 8 * np.sqrt(counts[1] * (weights @ (values - mean) ** 2))
    least, largest = min(values.min(), 0), max(values.max(), 0)
    low = max((counts * mean).min() - spread + 3 * least, counts[1] * least)
    high = min((counts * mean).max() + spread + 3 * largest, counts[1] * largest)
    # A mass stays one if it lies on the grid, as then do its thirds and tenths.
    per_unit = (cells - 2) / (high - low) * unit
    per_unit = per_unit // 60 * 60 or per_unit // 1
    unit, per_unit = (unit, per_unit) if per_unit else (high - low, cells - 2)
    # Each value is divided between its two neighbours, so that the mean is kept.
    places = (values / unit * per_unit).round(9)
    left = np.floor(places).astype(int)
    right = weights * (places - left)

    def transform(some: slice) -> Array:
        masses = np.bincount(left[some] % cells, (weights - right)[some], cells)
        return fft.rfft(
            masses + np.bincount((left[some] + 1) % cells, right[some], cells)
        )

    below = transform(slice(start))
    years = count.generating(np.array([below, below + transform(slice(start, None))]))
    places = np.arange(cells) + int(np.floor(low / unit * per_unit))
    found = fft.irfft(years[1] - years[0], cells)[places % cells]
    return places[found > _NOISE] * unit / per_unit, found[found > _NOISE]
