"""Maximum likelihood for Block-Basu: a search of its profile over the scale ratio.

The profile jumps where ``kappa`` passes a row's own log ratio, so its maximum is on one
side of a jump or at a smooth peak between two. A few of those ``2 n`` sides are fitted.
They predict all the others, and any side that might beat the best is fitted next,
until none is left.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._typing import Array
from ...distributions.shocks import ALPHA0, OWN_SHAPES, SIGMA
from ..closed_form import closed_form
from ..scale import mean_log, typical_excess
from ..spec import FINITE, SPIKE, Callback, Estimate, Hint, ShockSpec
from .profile import NO_FIT, Profile, log_ratio

_NUDGE = 1e-10
_FIRST_FITS = np.linspace(0.06, 0.94, 8)  # as quantiles of the sides
_FITS_A_ROUND = 3


class _Fits(NamedTuple):
    value: Array
    slope: Array
    jump: Array


class _Best:
    """Evaluates a batch's profiles, and remembers each sample's best fit."""

    def __init__(self, x: Array, spec: ShockSpec) -> None:
        self.profile = Profile(x, spec)
        self.value = np.full(len(x), -np.inf)
        self.params = np.ones((len(x), len(spec.names)))
        self.status = np.full((len(x), 2), SPIKE)

    def offer(self, rows: Array, value: Array, params: Array, status: Array) -> None:
        """Keep the fits that beat their sample's best."""
        np.maximum.at(self.value, rows, value)
        wins = value == self.value[rows]
        self.params[rows[wins]], self.status[rows[wins]] = params[wins], status[wins]

    def __call__(self, rows: Array, kappa: Array) -> _Fits:
        """Fit sample ``rows[i]`` at ``kappa[i]``, starting from its best scales."""
        value, slope, jump, params, status = self.profile(rows, kappa)
        # Independence has its own fit. A higher value with alpha0 = 0 is on its way to
        # the spike at sigma = 0, and is no estimate.
        dependent = params[:, ALPHA0] > 0
        self.offer(*(part[dependent] for part in (rows, value, params, status)))
        found = (self.status == FINITE).all(axis=1)
        self.profile.start[found] = np.sqrt(self.params[found, SIGMA]).prod(axis=1)
        return _Fits(value, np.nan_to_num(slope), np.nan_to_num(jump))


def block_basu_mle(
    x: Array,
    spec: ShockSpec,
    hint: Hint | None = None,
    callback: Callback | None = None,
) -> Estimate:
    """Maximise the likelihood, with each location at its minimum or fixed value."""
    margins = closed_form(x, replace(spec, fixed={**spec.fixed, "alpha0": 0.0}))
    if spec.independent:
        return margins
    best, rows = _Best(x, spec), np.arange(len(x))
    sigma, shapes = margins.params[:, SIGMA], margins.params[:, OWN_SHAPES]
    logs = mean_log(best.profile.excess, sigma)
    value = (np.log(shapes / sigma) - (shapes + 1) * logs).sum(axis=1)
    value[(margins.status == SPIKE).any(axis=1)] = NO_FIT
    best.offer(rows, value, margins.params, margins.status)
    with np.errstate(all="ignore"):
        if spec.common:
            best(rows, np.zeros(len(x)))
        elif not spec.free[SIGMA].any():
            best(rows, np.full(len(x), log_ratio(spec.known)))
        else:
            _search(best)
    return Estimate.direct(best.params, best.status)


def _sides(excess: Array) -> tuple[Array, Array]:
    """Return both sides of every jump, sorted, with group 1's share at each."""
    ratios = np.log(excess[:, 1]) - np.log(excess[:, 0])
    finite = np.isfinite(ratios)
    centre = np.diff(np.log(typical_excess(excess)))
    inner = np.where(finite, ratios, centre)
    low, high = inner.min(axis=1)[:, None] - 1, inner.max(axis=1)[:, None] + 1
    jumps = np.where(finite, ratios, np.where(ratios > 0, high, low))
    kappa = np.sort(np.hstack([jumps - _NUDGE, jumps + _NUDGE, low, high]))
    # A row at the corner has no ratio (NaN sorts last) and counts half in each group.
    corner = np.isnan(ratios).sum(axis=1, keepdims=True)
    below = [r.searchsorted(k) for r, k in zip(np.sort(ratios), kappa, strict=True)]
    return kappa, 1 - (np.array(below) + corner / 2) / excess.shape[-1]


def _search(best: _Best) -> None:
    kappa, share = _sides(best.profile.excess)
    batch, count = kappa.shape
    fits = _Fits(*np.full((3, batch, count), np.nan))
    rows = np.repeat(np.arange(batch), len(_FIRST_FITS))
    columns = np.tile((_FIRST_FITS * count).astype(int), batch)
    while rows.size:
        for whole, part in zip(fits, best(rows, kappa[rows, columns]), strict=True):
            whole[rows, columns] = part
        active = np.unique(rows)
        known = _Fits(*(part[active] for part in fits))
        hope = _hope(kappa[active], share[active], known, best.value[active, None])
        # One side from each stretch, as neighbours would tell the same story.
        picks = []
        for _ in range(_FITS_A_ROUND):
            top = hope.argmax(axis=1)
            worth = hope.max(axis=1) > best.value[active] + 1e-12
            picks.append((active[worth], top[worth]))
            hope[np.abs(np.arange(count) - top[:, None]) <= count // 100] = -np.inf
        rows, columns = np.hstack(picks)
    _climb_between_jumps(best, kappa, share, fits)


def _hope(kappa: Array, share: Array, fits: _Fits, best: Array) -> Array:
    """Return an optimistic prediction for each side, from its fitted neighbours."""
    fitted = ~np.isnan(fits.value)
    index = np.arange(fitted.size).reshape(fitted.shape)
    left = np.maximum.accumulate(np.where(fitted, index, -1), axis=1)
    right = np.where(fitted, index, index.size)
    right = np.minimum.accumulate(right[:, ::-1], axis=1)[:, ::-1]
    outside = (left < 0) | (right == index.size)
    left = np.where(left < 0, right, left)
    right = np.where(outside, left, right)
    (k0, k1), (s0, s1), (v0, v1), (d0, d1), (j0, j1) = (
        (array.take(left), array.take(right)) for array in (kappa, share, *fits)
    )
    t = (kappa - k0) / (k1 - k0 + _NUDGE) * ~outside
    # A cubic along the chord between the neighbours, plus the jumps off that chord.
    lead = d0 * (k1 - k0) + j0 * (s1 - s0) - (v1 - v0)
    lag = d1 * (k1 - k0) + j1 * (s1 - s0) - (v1 - v0)
    stray, bow = share - s0 - t * (s1 - s0), t * (1 - t)
    value = v0 + t * (v1 - v0) + bow * (lead - t * (lead + lag))
    value += stray * (j0 + t * (j1 - j0))
    # Beyond the outermost fit, the tangent is the optimistic guess.
    value += outside * d0 * (kappa - k0)
    doubt = bow * (np.abs(lead) + np.abs(lag)) / 2 + np.abs(stray * (j1 - j0))
    # Refitting the groups' odds gains most where one group is small.
    hope = value + doubt + stray**2 / (share * (1 - share) + 1e-3)
    near_spike = (np.minimum(v0, v1) <= NO_FIT) | (np.maximum(v0, v1) > best + 1e-9)
    return np.where(fitted | near_spike, -np.inf, hope)


def _climb_between_jumps(best: _Best, kappa: Array, share: Array, fits: _Fits) -> None:
    """Follow the slope from each fitted side that might hide a better smooth peak."""
    rows, columns = np.nonzero(~np.isnan(fits.value))
    here, slope = kappa[rows, columns], fits.slope[rows, columns]
    # The far end of the stretch between jumps, in the direction of the slope.
    there = here.copy()
    for row in np.unique(rows):
        at = rows == row
        ends = [
            (-share[row]).searchsorted(-share[row, columns[at]], side)
            for side in ("left", "right")
        ]
        there[at] = kappa[row, np.where(slope[at] > 0, ends[1] - 1, ends[0])]
    worth = (
        fits.value[rows, columns] + slope * (there - here) > best.value[rows] + 1e-12
    )
    rows, here, there, slope = (part[worth] for part in (rows, here, there, slope))
    if not rows.size:
        return
    far_slope = best(rows, there).slope
    for _ in range(20):
        peaked = (slope * far_slope < 0) & (np.abs(slope * (there - here)) > 1e-11)
        if not peaked.any():
            break
        rows, here, there, slope, far_slope = (
            part[peaked] for part in (rows, here, there, slope, far_slope)
        )
        new = here + (there - here) * slope / (slope - far_slope)
        new_slope = best(rows, new).slope
        crossed = new_slope * slope < 0
        there = np.where(crossed, here, there)
        far_slope = np.where(crossed, slope, far_slope / 2)
        here, slope = new, new_slope
