"""Competing risks: one column's failure ends the watch on the other.

The other is then censored at that very time. The joint likelihood needs no change, as
that time depends only on what was seen. But it is no independent censoring time, so no
margin can be fitted or checked on its own, and a replicate must be cut short alike.
"""

import numpy as np

from .._typing import Array

_FEWEST, _MOSTLY = 3, 9
_TIE = 1e-9  # a fitted line through equal values has the slope 1 only so nearly


def cut_short(x: Array, censored: Array) -> Array:
    """Flag the values that are censored just when the other column fails."""
    return censored & ~censored[..., ::-1, :] & (x == x[..., ::-1, :])


def ended_by_other(x: Array, censored: Array) -> Array:
    """Flag the columns that are hardly ever seen to outlast the other's failure."""
    stopped = cut_short(x, censored).sum(axis=1)
    outlasting = ((x > x[::-1]) & ~censored[::-1]).sum(axis=1)
    flags = (stopped >= _FEWEST) & (stopped > _MOSTLY * outlasting)
    # If one cause is rare, the layout shows in that no value outlasts another.
    return flags | (flags.any() and not outlasting.any())


def outlasts(x: Array, censored: Array, ended: tuple[bool, ...]) -> Array:
    """Flag the values that the other column's failure would have hidden."""
    other = x[..., ::-1, :]
    is_later = x > other + _TIE * np.abs(other)
    return np.c_[list(ended)] & is_later & ~censored[..., ::-1, :]
