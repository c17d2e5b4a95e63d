"""Join a fitted tail to the data below its thresholds."""

from collections.abc import Callable

import numpy as np

from .._typing import Array
from ..distributions import Law, Population
from ..distributions.population import Body, Mixture, Spliced
from ..exceptions import NoPopulationError
from ..sample import Sample
from ..sample.kaplan_meier import Hazards

_KNOTS = 500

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
            return Mixture(law, rest, weights / (weights.sum() + tail))

        return mix
    if sample.design.thresholds is None or sample.x is None:
        raise NoPopulationError(
            "The population needs the rows below the thresholds. Fit the model with "
            "thresholds= or quantiles=, or to exceedances(), and do not remove its "
            "data. Without thresholds, results.distribution describes all rows."
        )
    bodies = [
        _body(sample, j, threshold)
        for j, threshold in enumerate(sample.design.thresholds[:, 0])
    ]
    return lambda law, rng: Spliced(
        law,
        [
            body and body._replace(weights=_reweigh(body.weights, rng))
            for body in bodies
        ],
    )


def _reweigh(counts: Array, rng: np.random.Generator | None) -> Array:
    return counts if rng is None else rng.gamma(counts) + 1e-300


def _body(sample: Sample, j: int, threshold: float) -> Body | None:
    """Estimate one column's law below its threshold, by Kaplan and Meier."""
    x, design = sample.values[j], sample.design
    ended = (x <= threshold) & sample.uncensored[j]
    if not ended.any():
        return None
    entry = (
        design.truncation[j]
        if design.truncation is not None and design.has("truncation")[j]
        else None
    )
    hazards = Hazards.of(x, ended, entry)
    masses = -np.diff(np.r_[1, hazards.survival(hazards.times)])
    rows = np.cumsum(masses) / masses.sum() * ended.sum()
    # Knots at equal steps of probability; repeated values make repeated knots.
    count = min(ended.sum(), _KNOTS)
    steps = (np.arange(count) + 0.5) * ended.sum() / count
    values = hazards.times[np.minimum(rows.searchsorted(steps), len(rows) - 1)]
    return Body(
        np.r_[hazards.times[0], values, threshold],
        np.diff(np.r_[0, steps, ended.sum()]),
        entry is not None,
    )
