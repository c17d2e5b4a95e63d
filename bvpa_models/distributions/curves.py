"""Curves of pairs of levels that are exceeded equally often."""

from typing import Any

import numpy as np
from scipy.optimize.elementwise import find_root

from .._typing import Array

_RAYS = 101
_CELL = 0.005  # half of its width, in cumulative hazard


def return_curve(law: Any, chance: float, kind: str) -> Array:
    """Find the curve along rays in the plane of the two cumulative hazards."""
    # An "or" curve never meets the axes.
    ratios = np.linspace(0 if kind == "and" else 0.25, 1, _RAYS)
    rays = np.r_[np.c_[np.ones(_RAYS), ratios], np.c_[ratios, np.ones(_RAYS)][-2::-1]]
    exceeding = law._sf if kind == "and" else law._either

    def surplus(hazard: Array, *ray: Array) -> Array:
        chances = exceeding(_values(law, hazard * np.array(ray)))
        return np.log(chance / np.maximum(chances, 1e-30))

    far = 5 * np.log(2 / chance)
    found = find_root(surplus, (0, far), args=tuple(rays.T), tolerances={"xatol": 1e-7})
    # A mass at zero can put a ray's start beyond the curve already.
    return _values(law, np.nan_to_num(found.x) * rays.T).T


def _values(law: Any, hazards: Array) -> Array:
    chances = np.exp(-np.maximum(hazards, 1e-9))
    return np.array([law._margin_isf(j, chances[j]) for j in (0, 1)])


@np.errstate(divide="ignore", invalid="ignore")
def likeliest(law: Any, curve: Array) -> int:
    """Find the point whose small cell has the most probability for its area.

    Unlike a density, a cell also does justice to a singular line.
    """
    hazards = -np.log([law._margin_sf(j, curve[:, j]) for j in (0, 1)])
    low, high = _values(law, hazards - _CELL), _values(law, hazards + _CELL)
    crossed = law._sf(np.array([low[0], high[1]])) + law._sf(
        np.array([high[0], low[1]])
    )
    density = (law._sf(low) + law._sf(high) - crossed) / (high - low).prod(axis=0)
    usable, in_tail = np.isfinite(density), np.all(law._thresholds < low.T, axis=1)
    if in_tail.any():
        usable &= in_tail
    return int(np.where(usable, density, 0).argmax())
