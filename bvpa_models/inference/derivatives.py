"""The derivatives of a smooth likelihood."""

from contextlib import suppress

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
    rows = family.likelihood.scores(sample, params)
    if rows is None:
        raise NotImplementedError(NOT_SMOOTH)
    if (
        not np.isfinite(rows).all()
        or np.isinf(family.likelihood.rows(family.kernel, sample, params)).any()
    ):
        raise ValueError(
            "The likelihood is 0 at these parameters, so it has no derivatives. Choose "
            "parameters whose support holds every row, such as results.params."
        )
    return rows


def hessian(
    family: Family, sample: Sample, params: Array, wanted: Array | None = None
) -> Array:
    """Differentiate the scores, in all parameters or in the ``wanted`` ones."""
    centre = scores(family, sample, params).sum(axis=0)
    wanted, rows = np.ones(len(params), bool) if wanted is None else wanted, []
    for step in np.diag(family.likelihood.steps(sample, params))[wanted]:
        ahead = np.asarray(family.likelihood.scores(sample, params + step)).sum(axis=0)
        slope = (ahead - centre) / step.sum()
        with suppress(ValueError):  # a step back may leave the parameter space
            family.law(params - step)
            behind = np.asarray(family.likelihood.scores(sample, params - step)).sum(
                axis=0
            )
            slope = np.where(
                np.isfinite(behind), (ahead - behind) / (2 * step.sum()), slope
            )
        rows.append(slope[wanted])
    return (np.array(rows) + np.transpose(rows)) / 2
