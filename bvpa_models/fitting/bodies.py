"""Choose the power of each extrapolated body, from which the unseen share follows.

The power is 1, which is the fitted law's own shape, unless the rows between deductible
and threshold plainly lie otherwise. It is then held, in the bootstrap too.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq, least_squares

from .._typing import Array
from ..distributions import Law
from ..observation.sample import Sample
from .family import Family
from .run import fit_samples
from .spec import Spec

_EVEN, _PLAINLY = 0.1, 3.0  # standard errors
_POWERS, _STEPS = (0.25, 25), 4
_ROWS = 20_000

_NO_ESTIMATE = 1e3
"""The offset of a power that has no estimate: the body must start later than it
says."""


def with_shaped_bodies(family: Family, spec: Spec, sample: Sample) -> Sample:
    """Return the sample with powers under which each body's rows lie evenly."""
    if sample.recording.powers != (1, 1):
        sample = _with_powers(sample, np.ones(2))
    columns = np.flatnonzero(sample.recording.extrapolated).tolist()

    def offsets(powers: Array) -> Array:
        trial = _with_powers(sample, powers)
        (outcome,) = fit_samples(family, spec, [trial])
        if isinstance(outcome, Exception):
            return np.full(len(columns), _NO_ESTIMATE)
        return np.array([body_offset(outcome[0].law, trial, j) for j in columns])

    def own_offset(j: int, power: float) -> float:
        return offsets(np.where(np.arange(2) == j, power, powers))[columns.index(j)]

    powers = np.ones(2)
    for j in columns:
        powers[j] = _even_power(partial(own_offset, j))
    if (powers == 1).all():
        return sample
    if len(columns) == 2:  # each deductible selects the other column's body too
        options = {"bounds": _POWERS, "diff_step": 0.01, "xtol": 0.01, "max_nfev": 15}
        powers = least_squares(offsets, powers, **options).x
    return _with_powers(sample, powers)


def _with_powers(sample: Sample, powers: Array) -> Sample:
    return replace(
        sample, recording=replace(sample.recording, powers=tuple(powers.tolist()))
    )


def _even_power(offset: Callable[[float], float]) -> float:
    """Return the power at which one body has no offset, if at 1 it plainly has."""

    @cache  # each call is a whole fit
    def at(log_power: float) -> float:
        found = offset(np.exp(log_power))
        return 0 if abs(found) < _EVEN else found

    if abs(at(0)) < _PLAINLY:
        return 1
    steps = np.linspace(0, np.log(_POWERS[int(at(0) > 0)]), _STEPS + 1)
    for near, far in pairwise(steps.tolist()):
        if at(near) * at(far) <= 0:
            return np.exp(brentq(at, near, far, xtol=1e-3))
    return 1 if at(0) == _NO_ESTIMATE else _POWERS[int(at(0) > 0)]


@np.errstate(all="ignore")
def body_offset(law: Law, sample: Sample, j: int) -> float:
    """Say by how many standard errors the body's rows lie higher than they should.

    Given that a row is in the body, the share of the body below it is uniform.
    """
    kernel, params, recording, data = (
        law.kernel,
        law.params,
        sample.recording,
        sample.batch,
    )
    rows = np.flatnonzero(data.below[0, j])
    rows = rows[:: 1 + len(rows) // _ROWS]
    mu = kernel.values(np.zeros((2, 1)), params)
    entry = recording.truncation_levels(kernel, params)
    entry = np.broadcast_to(entry, sample.values.shape)[:, rows]
    is_own = (np.arange(2) == j)[:, None]

    def beyond(x: Array) -> Array:
        own = np.maximum(kernel.levels(recording.onto_law(x, mu), params), entry)
        return np.exp(kernel.log_sf(np.where(is_own, own, entry), params))

    x = sample.values[:, rows]
    half = 0 if recording.rounding is None else recording.rounding.step / 2
    first, last = beyond(mu - np.inf), beyond(recording.thresholds_or_none[:, None])
    shares = (first - (beyond(x - half) + beyond(x + half)) / 2) / (first - last)
    weights = data.column_weights[0, j, rows]
    if data.censoring_weights is not None:
        weights *= data.censoring_weights[0, rows]
    return float(
        weights @ np.nan_to_num(shares - 0.5) / np.sqrt(weights @ weights / 12)
    )
