"""Which of a row's two values came first, where censoring can hide that."""

import numpy as np

from .._typing import Array
from ..distributions import Kernel
from .batch import Batch


def smaller_is_censored(first: Array, second: Array, censored: Array) -> Array:
    """Flag the rows whose minimum is only a bound. In a tie, the exact value wins."""
    return (censored[:, 0] | (first > second)) & (censored[:, 1] | (second > first))


def decided_rows(kernel: Kernel, data: Batch, params: Array) -> Array:
    """Flag the rows whose group is known, and is as likely as in complete data.

    Their smaller level is exact, and lies where both columns are seen in full.
    """
    if data.complete:
        return np.ones((len(data), data.x.shape[-1]), bool)
    y, entry = (
        data.recording.levels(kernel, x, params) for x in (data.x, data.recording.entry)
    )
    hidden = smaller_is_censored(y[:, 0], y[:, 1], ~data.exact)
    return ~hidden & ~data.below.any(axis=1) & (y.min(axis=1) >= entry.max(axis=1))
