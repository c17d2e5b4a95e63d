"""Maximum likelihood for Block-Basu: a search of its profile over the scale ratio.

The profile jumps where ``kappa`` passes a row's own log ratio, so its maximum is on one
side of a jump or at a smooth peak between two. A few of those ``2 n`` sides are fitted.
They predict all the others, and any side that might beat the best is fitted next,
until none is left.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize.elementwise import find_root

from ...._typing import Array
from ....fitting.spec import FINITE, SPIKE, Callback, Estimate, Hint
from ....observation.batch import Batch
from ..kernel import ALPHA0, SIGMA
from ..margins import fit_margins
from ..scale import CHUNK, mean_log, typical_excess
from ..spec import ShockSpec
from .profile import NO_FIT, Profile, log_ratio

_NUDGE = 1e-10  # how far to either side of a jump its sides are fitted
_FIRST_FITS = np.linspace(0.06, 0.94, 8)  # as quantiles of the sides
_FITS_A_ROUND = 3  # more would take fewer rounds, but waste fits
_LOCAL_FROM = 300  # from so many rows, a replicate is searched only near the truth
_LOCAL_REACH = 6  # and that far, in roots of the number of jumps


class _Fits(NamedTuple):
    value: Array
    slope: Array
    jump: Array


class _Best:
    """Evaluates a batch's profiles, and remembers each sample's best fit."""

    def __init__(self, data: Batch, spec: ShockSpec, truth: Array | None) -> None:
        self.profile = Profile(data, spec, truth)
        self.value = np.full(len(data), -np.inf)
        self.params = np.ones((len(data), len(spec.names)))
        self.status = np.full((len(data), 2), SPIKE)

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
        self.profile.start_at(found, self.params[found])
        return _Fits(value, np.nan_to_num(slope), np.nan_to_num(jump))


def block_basu_mle(
    data: Batch,
    spec: ShockSpec,
    hint: Hint | None = None,
    callback: Callback | None = None,
) -> Estimate:
    """Maximise the likelihood, with each location at its minimum or fixed value."""
    margins, excess = fit_margins(data, spec, hint)
    if spec.independent:
        return Estimate.direct(margins.independent, margins.status)
    truth = hint.params if hint is not None and hint.simulated else None
    best, rows, n = _Best(data, spec, truth), np.arange(len(data)), excess.shape[-1]
    sigma, shapes, status = margins.sigma, margins.shapes, margins.status
    events = 1 if data.complete else data.exact.mean(axis=-1)
    logs = (
        1 / shapes
        if data.complete
        else mean_log(np.where(data.exact, excess, 0), sigma)
    )
    value = (events * (np.log(shapes / sigma) - 1) - logs).sum(axis=1)
    value[(status == SPIKE).any(axis=1)] = NO_FIT
    best.offer(rows, value, margins.independent, status)
    with np.errstate(all="ignore"):
        if spec.common:
            best(rows, np.zeros(len(data)))
        elif not spec.free[SIGMA].any():
            best(rows, np.full(len(data), log_ratio(spec.known)))
        elif truth is not None and (n >= _LOCAL_FROM or not data.complete):
            _search_near(best, log_ratio(truth[0]))
        else:
            _search(best)
    return Estimate.direct(best.params, best.status)


def _log_ratios(profile: Profile) -> Array:
    """Return the ``kappa`` of each row's jump; NaN for a censored row."""
    ratios = np.log(profile.excess[:, 1]) - np.log(profile.excess[:, 0])
    censored = profile.data.censored
    return (
        ratios if censored is None else np.where(censored.any(axis=1), np.nan, ratios)
    )


def _search_near(best: _Best, truth: float) -> None:
    """Search only where a simulated sample's estimate can be: near the true ratio.

    Fits there and on both sides predict the sides between, and the best is fitted too.
    """
    ratios = np.sort(_log_ratios(best.profile))
    (batch, n), rows = ratios.shape, np.arange(len(ratios))
    # The estimate's rank among the jumps errs by a few times the root of their number.
    reach, centre = int(_LOCAL_REACH * np.sqrt(n)), (ratios < truth).sum(axis=1)
    first, last = (ratios == -np.inf).sum(axis=1), (ratios < np.inf).sum(axis=1) - 1
    ranks = np.clip(
        centre[:, None] + np.arange(-reach, reach),
        first[:, None],
        np.maximum(last, 0)[:, None],
    )
    jumps = np.take_along_axis(ratios, np.minimum(ranks, n - 1), 1)
    kappa = np.repeat(np.where(np.isfinite(jumps), jumps, truth), 2, axis=1) + np.tile(
        [-_NUDGE, _NUDGE], 2 * reach
    )
    share = 1 - (np.repeat(ranks, 2, axis=1) + np.tile([0, 1], 2 * reach)) / n
    fits = _Fits(*np.full((3, batch, 4 * reach), np.nan))
    rough = best.profile.roughly()
    for column in (2 * reach, reach // 2, 4 * reach - reach // 2):
        point = (best if column == 2 * reach else rough)(rows, kappa[:, column])
        for whole, part in zip(fits, point, strict=False):
            whole[:, column] = np.nan_to_num(part)
    predicted = _predict_all(
        kappa, share, fits, np.full((batch, 1), np.inf), optimism=0
    )
    best(rows, kappa[rows, np.nan_to_num(predicted, nan=-np.inf).argmax(axis=1)])


def _sides(profile: Profile) -> tuple[Array, Array]:
    """Return both sides of every jump, sorted, with group 1's share at each."""
    excess, ratios = profile.excess, _log_ratios(profile)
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
    kappa, share = _sides(best.profile)
    batch, count = kappa.shape
    fits = _Fits(*np.full((3, batch, count), np.nan))
    rows = np.repeat(np.arange(batch), len(_FIRST_FITS))
    columns = np.tile((_FIRST_FITS * count).astype(int), batch)
    while rows.size:
        for whole, part in zip(fits, best(rows, kappa[rows, columns]), strict=True):
            whole[rows, columns] = part
        active = np.unique(rows)
        some = slice(None) if len(active) == batch else active
        known = _Fits(*(part[some] for part in fits))
        predicted = _predict_all(
            kappa[some], share[some], known, best.value[some, None]
        )
        # Try one side of each stretch, as its neighbours have nearly the same fit.
        picks = []
        for _ in range(_FITS_A_ROUND):
            likeliest = predicted.argmax(axis=1)
            worth = predicted.max(axis=1) > best.value[active] + 1e-12
            picks.append((active[worth], likeliest[worth]))
            for row, column in zip(predicted, likeliest, strict=True):
                row[max(column - count // 100, 0) : column + count // 100 + 1] = -np.inf
        rows, columns = np.hstack(picks)
    _climb_between_jumps(best, kappa, share, fits)


def _predict_all(
    kappa: Array, share: Array, fits: _Fits, best: Array, optimism: float = 1
) -> Array:
    """Return an optimistic prediction for each side, from its fitted neighbours."""
    fitted = ~np.isnan(fits.value)
    index = np.arange(fitted.size, dtype=np.int32).reshape(fitted.shape)
    left = np.maximum.accumulate(np.where(fitted, index, -1), axis=1)
    right = np.where(fitted, index, index.size)
    right = np.minimum.accumulate(right[:, ::-1], axis=1)[:, ::-1]
    outside = (left < 0) | (right == index.size)
    left = np.where(left < 0, right, left)
    right = np.where(outside, left, right)
    predicted = np.empty(kappa.shape)
    for start in range(0, kappa.shape[1], CHUNK):
        at = np.s_[:, start : start + CHUNK]
        ends = [
            (array.take(left[at]), array.take(right[at]))
            for array in (kappa, share, *fits)
        ]
        predicted[at] = _predict(
            kappa[at], share[at], ends, outside[at], best, optimism
        )
    predicted[fitted] = -np.inf
    return predicted


def _predict(
    kappa: Array,
    share: Array,
    ends: list[tuple[Array, Array]],
    outside: Array,
    best: Array,
    optimism: float,
) -> Array:
    """Predict the profile at each side, from the nearest fits to its left and right.

    The profile is a smooth function ``v(kappa, share)`` of the ratio and of group 1's
    share, and is jagged only because the share is a step function of the ratio. Each
    fit gives ``v`` and its derivatives ``d`` in the ratio and ``j`` in the share. The
    prediction is Hermite's cubic along the chord between the two fits, plus ``j`` times
    the share's distance from that chord.

    The result adds an allowance for the error: half of the cubic's own terms, and the
    change in ``j`` over that distance. It also adds the second-order gain from
    refitting a binomial share, ``distance**2 / (2 p q)``, doubled if ``optimism`` is 1.
    The 1e-3 keeps that finite as a group empties.
    """
    (k0, k1), (s0, s1), (v0, v1), (d0, d1), (j0, j1) = ends
    t = np.where(outside, 0, (kappa - k0) / (k1 - k0 + _NUDGE))
    # How far the slope at each end exceeds the chord's.
    excess0 = d0 * (k1 - k0) + j0 * (s1 - s0) - (v1 - v0)
    excess1 = d1 * (k1 - k0) + j1 * (s1 - s0) - (v1 - v0)
    off_chord = share - s0 - t * (s1 - s0)
    value = v0 + t * (v1 - v0) + t * (1 - t) * (excess0 - t * (excess0 + excess1))
    value += off_chord * (j0 + t * (j1 - j0))
    # Beyond the outermost fit, the tangent is the optimistic guess.
    value += np.where(outside, d0 * (kappa - k0), 0)
    allowance = t * (1 - t) * (np.abs(excess0) + np.abs(excess1)) / 2 + np.abs(
        off_chord * (j1 - j0)
    )
    # Refitting the groups' odds gains most where one group is small.
    predicted = (
        value
        + optimism * allowance
        + (1 + optimism) / 2 * off_chord**2 / (share * (1 - share) + 1e-3)
    )
    near_spike = (np.minimum(v0, v1) <= NO_FIT) | (np.maximum(v0, v1) > best + 1e-9)
    return np.where(near_spike, -np.inf, predicted)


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
    # Every fit on the way is offered to `best`, so the roots themselves are not needed.
    peaked = slope * best(rows, there).slope < 0
    if peaked.any():
        low, high = np.sort([here[peaked], there[peaked]], axis=0)
        find_root(
            lambda kappa, at: best(at.astype(int), kappa).slope,
            (low, high),
            args=(rows[peaked],),
            tolerances={"xatol": 1e-9, "fatol": 1e-9},
            maxiter=20,
        )
