"""Choose the power of each stretched body, from which the unseen share follows.

The power is 1, which is the fitted law's own shape, unless the rows between deductible
and threshold plainly lie otherwise. It is then held, in the bootstrap too.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from .._typing import Array
from ..distributions import Law
from ..estimators.spec import Spec
from ..sample import Sample
from .family import Family
from .fitting import fit_samples

_PLAINLY = 3.0  # standard errors
_LOG_POWERS = np.log([0.25, 25])
_ROWS = 20_000


def with_shaped_bodies(family: Family, spec: Spec, sample: Sample) -> Sample:
    """Return the sample with powers under which each body's rows lie evenly."""
    if sample.design.powers != (1, 1):
        sample = replace(sample, design=replace(sample.design, powers=(1.0, 1.0)))
    for j in np.flatnonzero(sample.design.stretched).tolist():
        sample = _shaped(family, spec, sample, j)
    return sample


def _shaped(family: Family, spec: Spec, sample: Sample, j: int) -> Sample:
    def with_power(log_power: float) -> Sample:
        powers = list(sample.design.powers)
        powers[j] = float(np.exp(log_power))
        return replace(sample, design=replace(sample.design, powers=tuple(powers)))

    def imbalance(log_power: float) -> float:
        trial = with_power(log_power)
        (outcome,) = fit_samples(family, spec, [trial])
        # With no estimate, the body must start later than this power says.
        return (
            np.inf
            if isinstance(outcome, Exception)
            else _lean(outcome[0].law, trial, j)
        )

    at_1 = imbalance(0)
    if abs(at_1) < _PLAINLY:
        return sample
    end = _LOG_POWERS[int(at_1 > 0)]
    if at_1 * imbalance(end) > 0:
        return sample if np.isinf(at_1) else with_power(end)
    return with_power(
        brentq(lambda t: np.arcsinh(min(imbalance(t), 1e3)), 0, end, xtol=1e-3)
    )


@np.errstate(all="ignore")
def _lean(law: Law, sample: Sample, j: int) -> float:
    """Say by how many standard errors the body's rows lie higher than they should.

    Given that a row is in the body, the share of the body below it is uniform.
    """
    kernel, params, design, data = law.kernel, law.params, sample.design, sample.batch
    rows = np.flatnonzero(data.below[0, j])
    rows = rows[:: 1 + len(rows) // _ROWS]
    mu = kernel.values(np.zeros((2, 1)), params)
    entry = np.broadcast_to(design.truncation_levels(kernel, params), data.x[0].shape)[
        :, rows
    ]
    is_own = (np.arange(2) == j)[:, None]

    def beyond(x: Array) -> Array:
        own = np.maximum(kernel.levels(design.onto_law(x, mu), params), entry)
        return np.exp(kernel.log_sf(np.where(is_own, own, entry), params))

    x = sample.values[:, rows]
    half = 0 if design.rounding is None else design.rounding.step / 2
    first, last = beyond(mu - np.inf), beyond(design.thresholds_or_none[:, None])
    shares = (first - (beyond(x - half) + beyond(x + half)) / 2) / (first - last)
    weights = np.ones(len(rows)) if data.weights is None else data.weights[0, rows]
    return float(
        weights @ np.nan_to_num(shares - 0.5) / np.sqrt(weights @ weights / 12)
    )
