"""Check that the rows can tell each slope from the others."""

from itertools import compress

import numpy as np

from .._typing import Array
from ..exceptions import DataError
from ..observation.sample import Sample

_COLLINEAR = 1e-10  # the least share of its variance that a covariate must have alone
_ROWS_A_SLOPE, _OTHER_ROWS = 3, 5
_MOST_SLOPES = 200


def check_count(count: int, what: str) -> None:
    """Refuse more slopes for a column than can be fitted in reasonable time."""
    if count > _MOST_SLOPES:
        raise DataError(
            f"{what} need {count:,} slopes, and a column can have at most "
            f"{_MOST_SLOPES}. Merge categories, or describe them by a few numbers."
        )


def check_identified(sample: Sample) -> None:
    """Refuse covariates whose slopes the data cannot tell apart."""
    covariates = sample.recording.covariates

    for j, coding in enumerate(covariates.codings):
        is_free = coding.offset_slopes == 0
        # One effect is estimated from all the rows, which have been checked.
        if not is_free.any() or j in sample.recording.whole_columns:
            continue
        z, names = covariates.tables[j][:, is_free], [*compress(coding.names, is_free)]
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
