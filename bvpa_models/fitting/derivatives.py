"""The derivatives of a smooth likelihood, in the parameters as users see them."""

from contextlib import suppress

import numpy as np

from .._typing import Array
from ..numerics import differences
from ..observation.sample import Sample
from .family import Family
from .regression import at_reported

NOT_SMOOTH = (
    "The likelihood jumps at the singular line and ends at the locations, so it has "
    "no derivatives there. Use the bootstrap: results.cov_params() or "
    "results.conf_int()."
)
_SLOPE_STEP = 1e-5


def _scores(family: Family, sample: Sample, reported: Array) -> Array:
    sample, params = at_reported(family, sample, reported)
    family.law(params)
    rows = family.likelihood.scores(sample, params)
    if rows is None:
        raise NotImplementedError(NOT_SMOOTH)
    rows[:, len(params) :] *= sample.recording.covariates.units
    return rows


def scores(family: Family, sample: Sample, reported: Array) -> Array:
    """Return each row's derivatives, or say why there are none."""
    rows = _scores(family, sample, reported)
    logs = family.likelihood.rows(family.kernel, *at_reported(family, sample, reported))
    if not np.isfinite(rows).all() or np.isinf(logs).any():
        raise ValueError(
            "The likelihood is 0 at these parameters, so it has no derivatives. Choose "
            "parameters whose support holds every row, such as results.params."
        )
    return rows


def hessian(family: Family, sample: Sample, reported: Array) -> Array:
    """Differentiate the scores."""
    scores(family, sample, reported)  # which refuses a point that has none
    with_slopes, params = at_reported(family, sample, reported)
    plain = with_slopes.divided_out(sample.recording.origins(family.kernel, params))
    steps = family.likelihood.steps(plain, params)
    steps = np.r_[steps, _SLOPE_STEP / sample.recording.covariates.units]

    def gradient(point: Array) -> Array:
        with suppress(ValueError):  # outside the parameter space
            return _scores(family, sample, point).sum(axis=0)
        return np.full(len(point), np.nan)

    return differences.hessian(gradient, reported, steps)
