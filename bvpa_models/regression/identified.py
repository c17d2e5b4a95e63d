"""Check that the rows can tell each slope from the others."""

import numpy as np

from .._typing import Array
from ..exceptions import DataError
from ..observation.sample import Sample

_COLLINEAR = 1e-10  # the least share of its variance that a covariate must have alone
_ROWS_A_SLOPE, _OTHER_ROWS = 3, 5


def check_identified(sample: Sample) -> None:
    """Refuse covariates whose slopes the data cannot tell apart."""
    covariates = sample.recording.covariates

    for j in (j for j in (0, 1) if covariates.codings[j].names):
        z, names = covariates.tables[j], covariates.codings[j].names
        exact, kind = sample.batch.exact[0, j], "uncensored values"
        if sample.batch.weights is not None:
            exact = exact & (sample.batch.weights[0] > 0)
        if covariates.has_rates[j]:
            kind += " above the threshold"
        if exact.sum() < (needed := _ROWS_A_SLOPE * len(names) + _OTHER_ROWS):
            raise DataError(
                f"Too many covariates: {sample.column(j)} has {exact.sum():,} {kind}, "
                f"and {len(names)} slopes need at least {needed}. Use fewer, or more "
                f"rows. They run from {names[0]!r} to {names[-1]!r}."
            )
        if (k := _first_redundant(z if exact.all() else z[exact])) is None:
            continue
        if (anywhere := _first_redundant(z)) is not None:
            raise DataError(
                f"The covariate {names[anywhere]!r} is collinear with those before it "
                "and the intercept. Leave it out; of a category's dummies, leave one "
                "out, and give it no level that has no rows."
            )
        raise DataError(
            f"The slope of {names[k]!r} cannot be estimated: some category has no "
            f"{kind} in {sample.column(j)}. Merge it with another, or leave its rows "
            "out."
        )


def _first_redundant(z: Array) -> int | None:
    """Return the first column that the intercept and the earlier ones explain."""
    mean = z.mean(axis=0)
    left = z.T @ z / len(z) - np.outer(mean, mean)
    for k in range(len(left)):
        if left[k, k] < _COLLINEAR:
            return k
        left = left - np.outer(left[k], left[k]) / left[k, k]
    return None
