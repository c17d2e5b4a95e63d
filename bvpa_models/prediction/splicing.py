"""Join a fitted tail to the data below its thresholds."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..distributions import Law, Population
from ..distributions.observed import TailAndRest
from ..distributions.splice import Knots, Spliced
from ..exceptions import NoPopulationError
from ..observation.recording import Recording
from ..observation.sample import Sample

_KNOTS = 500
_GRID, _ENTRIES, _UNSEEN_KNOTS = 100, 8, 12

Join = Callable[[Law, np.random.Generator | None], Population]
"""Builds a law's population. With a generator, it reweighs the rows by Rubin's Bayesian
bootstrap, so that an interval reflects their sampling error too."""


def joiner(sample: Sample) -> Join:
    """Prepare the rows below the thresholds."""
    if sample.rest is not None:
        rest, n = sample.rest, sample.values.shape[1]

        def mix(law: Law, rng: np.random.Generator | None) -> Population:
            weights = _reweigh(np.ones(rest.shape[1]), rng)
            tail = _reweigh(np.array(float(n)), rng)
            return TailAndRest(law, rest, weights / (weights.sum() + tail))

        return mix
    recording, bodies = sample.recording, bodies_of(sample)

    def splice(law: Law, rng: np.random.Generator | None) -> Population:
        knots = {j: body.knots(law, recording, j, rng) for j, body in bodies.items()}
        return Spliced(law, knots, rough=rng is not None)

    return splice


class Body(NamedTuple):
    """A column's rising values up to its threshold, and the rows between them."""

    values: Array
    weights: Array

    def knots(
        self, law: Law, recording: Recording, j: int, rng: np.random.Generator | None
    ) -> Knots:
        """Join the body to column ``j`` of a law."""
        return _knots(law, recording, j, self.values, _reweigh(self.weights, rng))


def bodies_of(sample: Sample) -> dict[int, Body]:
    """Return the body of each column that has one."""
    if sample.recording.thresholds is None or sample.x is None:
        raise NoPopulationError(
            "The population needs the rows below the thresholds. Fit the model with "
            "thresholds= or quantiles=, or to exceedances(), and do not remove its "
            "data. Without thresholds, results.distribution describes all rows."
        )
    return {j: body for j in (0, 1) if (body := _body(sample, j))}


def _knots(
    law: Law, recording: Recording, j: int, values: Array, weights: Array
) -> Knots:
    """Share out the probability that the law leaves to the body, as the rows do."""
    kernel, params = law.kernel, law.params
    mu, rate = kernel.values(np.zeros((2, 1)), params), kernel.rates(params)[j]

    def level(x: Array) -> Array:
        return kernel.levels(recording.onto_law(np.array([x, x]), mu), params)[j]

    first, last = level(values[[0, -1]])
    truncated = recording.has("truncation")
    first = first if truncated[j] else 0.0
    passed = np.r_[0, np.cumsum(weights)] / weights.sum()
    if truncated[1 - j]:
        # The rows seen are those whose other value passed its deductible.
        grid = first + (last - first) * np.linspace(0, 1, _GRID) ** 2
        others = recording.truncation_levels(kernel, params)[1 - j]
        others = np.quantile(others, (np.arange(_ENTRIES) + 0.5) / _ENTRIES)
        points = np.array(np.meshgrid(grid, np.unique(others)))[[j, 1 - j]]
        logs = kernel.log_sf(points.swapaxes(0, 1), params)
        seen = np.maximum.accumulate(-np.expm1(logs - logs[:, :1]).mean(axis=0))
        levels = np.interp(passed * seen[-1], seen, grid)
        levels[[0, -1]] = first, last
    else:
        start, end = np.exp(-rate * np.array([first, last]))
        levels = -np.log(np.maximum(start * (1 - passed) + end * passed, 1e-300)) / rate
    if recording.extrapolated[j] and values[0] > 0:
        unseen = np.linspace(0, values[0], _UNSEEN_KNOTS, endpoint=False)
        return Knots(np.r_[unseen, values], np.r_[level(unseen), levels])
    return Knots(values, levels)


def _reweigh(counts: Array, rng: np.random.Generator | None) -> Array:
    return counts if rng is None else rng.gamma(counts) + 1e-300


def _body(sample: Sample, j: int) -> Body | None:
    """Estimate one column's law below its threshold, by Kaplan and Meier."""
    x, recording = sample.values[j], sample.recording
    threshold = recording.thresholds_or_none[j]
    ended = (x <= threshold) & sample.uncensored[j]
    if not ended.any():
        return None
    entry = (
        recording.truncation[j]
        if recording.truncation is not None and recording.has("truncation")[j]
        else None
    )
    hazards = sample.curve(j, entry, threshold)
    masses = -np.diff(np.r_[1, hazards.survival(hazards.times)])
    rows = np.cumsum(masses) / masses.sum() * ended.sum()
    # Knots at equal steps of probability; repeated values make repeated knots.
    count = min(ended.sum(), _KNOTS)
    steps = (np.arange(count) + 0.5) * ended.sum() / count
    if rows[0] > 1.5:  # a mass at the minimum, such as zeros, keeps its exact share
        steps = np.sort(np.r_[steps, rows[0]])
    values = hazards.times[np.minimum(rows.searchsorted(steps), len(rows) - 1)]
    own = sample.column_weights[j, ended]  # uneven weights leave fewer rows in effect
    return Body(
        np.r_[hazards.times[0], values, threshold],
        np.maximum(np.diff(np.r_[0, steps, ended.sum()]), 0)
        * own.mean() ** 2
        / np.mean(own**2),
    )
