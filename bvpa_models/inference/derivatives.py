"""The derivatives of a smooth likelihood."""

import numpy as np

from .._typing import Array
from ..sample import Sample
from .family import Family

NOT_SMOOTH = (
    "The likelihood jumps at the singular line and ends at the locations, so it has "
    "no derivatives there. Use the bootstrap: results.cov_params() or "
    "results.conf_int()."
)


def scores(family: Family, sample: Sample, params: Array) -> Array:
    """Return each row's derivatives, or say why there are none."""
    family.law(params)
    rows = family.scores(sample, params)
    if rows is None:
        raise NotImplementedError(NOT_SMOOTH)
    if not np.isfinite(rows).all() or np.isinf(family.loglikeobs(sample, params)).any():
        raise ValueError(
            "The likelihood is 0 at these parameters, so it has no derivatives. Choose "
            "parameters whose support holds every row, such as results.params."
        )
    return rows


def hessian(family: Family, sample: Sample, params: Array) -> Array:
    """Differentiate the scores, on one side only where the other is not a law."""
    centre, rows = scores(family, sample, params).sum(axis=0), []
    for step in np.diag(family.steps(sample, params)):
        slopes = []
        for sign in (1, -1):
            try:
                moved = scores(family, sample, params + sign * step).sum(axis=0)
            except ValueError:
                continue
            slopes.append((moved - centre) / (sign * step.sum()))
        rows.append(np.mean(slopes, axis=0))
    return (np.array(rows) + np.transpose(rows)) / 2
