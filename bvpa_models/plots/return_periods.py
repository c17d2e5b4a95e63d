"""Curves of equal return period."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.optimize.elementwise import find_root

from .. import checks
from .._typing import Array
from ..results import ParetoResults
from ..studies.comparison import Comparison
from .canvas import GREY, PALETTE, axes, label, legend
from .fits import one_fit

_MAX_POINTS = 5_000
_RAYS, _BAND_EVERY = 101, 5
_RADII = np.geomspace(0.1, 10, 41)  # of the band's search, as multiples of the curve's
_CELL = 0.005  # half of its width, in cumulative hazard


def plot_return_periods(
    results: ParetoResults | Comparison,
    periods: Sequence[float] = (10, 100),
    per_year: float = 1,
    kind: str = "and",
    ax: Axes | None = None,
    *,
    exog: Any = None,
    alpha: float = 0.05,
    nrep: int = 199,
    rng: Any = 0,
    n_jobs: int | None = 1,
    progress: bool = True,
) -> Axes:
    """Plot curves of equal return period over the data, with pointwise bands.

    The point of highest density on each curve is marked as the design event. After
    thresholds it is sought above both, where the fit has a density.

    Parameters
    ----------
    results : ParetoResults or Comparison
        The curves are those of its ``get_distribution``. For a comparison, they and the
        bands agree with the figures from ``average``.
    periods : sequence of float
        In years.
    per_year, kind
        As for a distribution's ``return_period``.
    ax : Axes, optional
    exog, alpha, nrep, rng, n_jobs, progress
        As for :meth:`.ParetoResults.interval`.

    Returns
    -------
    Axes

    Examples
    --------
    >>> from bvpa_models import CopulaParetoModel, datasets, plots
    >>> claims = datasets.load_loss_alae()
    >>> results = CopulaParetoModel(claims, quantiles="auto").fit()
    >>> ax = plots.plot_return_periods(results, [10, 100], per_year=50, nrep=39)
    """
    best = one_fit(results)
    interval = results.average if isinstance(results, Comparison) else best.interval
    checks.check_return_period(per_year, kind)
    years = np.atleast_1d(np.asarray(periods, float))
    law = results.get_distribution(exog)
    if not (years.size and np.isfinite(years).all() and (years * per_year > 1).all()):
        raise ValueError(
            f"Each period must be longer than one row, {1 / per_year:g} years. Give "
            "the rows in a year as per_year."
        )
    curves = np.array([_curve(law, period, per_year, kind) for period in years])
    origin = np.array([margin.ppf(1e-9) for margin in law.marginals()])
    rays = curves[:, ::_BAND_EVERY] - origin

    def radii(other: Any) -> Array:
        """Return where another law's curves cross the rays through the fitted ones."""
        points = origin + rays[..., None, :] * _RADII[:, None]
        logs = np.log(
            np.minimum(other.return_period(points, per_year, kind), 1e30)
            / years[:, None, None]
        )
        return np.apply_along_axis(lambda ray: np.interp(0, ray, _RADII), -1, logs)

    _, lower, upper = interval(
        radii,
        alpha,
        None,
        nrep,
        rng,
        population=best.record.has_population,
        exog=exog,
        n_jobs=n_jobs,
        progress=progress,
    )
    ax, data, thresholds = axes(ax), _data(best), _thresholds(best, law)
    ax.plot(*data, ".", ms=3, color=GREY, alpha=0.4, label="data")
    events = []
    for k, (period, curve) in enumerate(zip(years, curves, strict=True)):
        colour = PALETTE[k % len(PALETTE)]
        inner, outer = (origin + rays[k] * ends[k, :, None] for ends in (lower, upper))
        ax.fill(*np.vstack([inner, outer[::-1]]).T, color=colour, alpha=0.15, lw=0)
        events.append(_likeliest(law, curve, thresholds))
        name = "{:g} years: {} and {}".format(period, *map(_rounded, events[-1]))
        ax.plot(*curve.T, color=colour, label=name)
        ax.plot(*events[-1], "D", color=colour, mec="k", zorder=3)
    ax.plot([], [], "D", color="w", mec="k", label="design event: the likeliest point")
    ax.fill([], [], color=GREY, alpha=0.15, lw=0, label=f"{100 * (1 - alpha):g}% band")
    _frame(
        ax,
        data,
        curves.max(axis=(0, 1)) if kind == "and" else curves[:, _RAYS - 1].max(axis=0),
    )
    title = "Return periods: " + (
        "both exceeded" if kind == "and" else "either exceeded"
    )
    first, second = best.record.sample.labels
    label(ax, first, second, title)
    legend(ax, loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2, frameon=False)
    return ax


def _thresholds(results: ParetoResults, law: Any) -> Array:
    """Return the values above which the plotted distribution is the fitted one."""
    recording, tally = results.record.fit.recording, results.record.tally
    if recording.move is None or tally is None:
        return recording.thresholds_or_none
    # Each row has thresholds of its own, which about the same share of rows exceed.
    shares = np.array(tally.below) / results.nobs
    return np.array([m.ppf(p) for m, p in zip(law.marginals(), shares, strict=True)])


def _curve(law: Any, period: float, per_year: float, kind: str) -> Array:
    """Find the curve along rays in the plane of the two cumulative hazards."""
    # An "or" curve never meets the axes.
    ratios = np.linspace(0 if kind == "and" else 0.25, 1, _RAYS)
    rays = np.r_[np.c_[np.ones(_RAYS), ratios], np.c_[ratios, np.ones(_RAYS)][-2::-1]]
    margins = law.marginals()

    def surplus(hazard: Array, *ray: Array) -> Array:
        points = _values(margins, (hazard * np.array(ray)).T)
        return np.log(
            np.minimum(law.return_period(points, per_year, kind), 1e30) / period
        )

    far = 5 * np.log(2 * period * per_year / law.recorded_share)
    found = find_root(surplus, (0, far), args=tuple(rays.T), tolerances={"xatol": 1e-7})
    # A mass at zero can put a ray's start beyond the curve already.
    return _values(margins, np.nan_to_num(found.x)[:, None] * rays)


def _values(margins: Sequence[Any], hazards: Array) -> Array:
    chances = np.exp(-np.maximum(hazards, 1e-9))
    return np.column_stack(
        [margin.isf(chances[:, j]) for j, margin in enumerate(margins)]
    )


@np.errstate(divide="ignore", invalid="ignore")
def _likeliest(law: Any, curve: Array, thresholds: Array) -> Array:
    """Return the point whose small cell has the most probability for its area.

    Unlike a density, a cell also does justice to a singular line.
    """
    margins = law.marginals()
    hazards = -np.log(
        np.column_stack([m.sf(curve[:, j]) for j, m in enumerate(margins)])
    )
    low, high = _values(margins, hazards - _CELL), _values(margins, hazards + _CELL)
    crossed = law.sf(np.c_[low[:, 0], high[:, 1]]) + law.sf(
        np.c_[high[:, 0], low[:, 1]]
    )
    density = (law.sf(low) + law.sf(high) - crossed) / (high - low).prod(axis=1)
    usable, in_tail = np.isfinite(density), np.all(low > thresholds, axis=1)
    if in_tail.any():
        usable &= in_tail
    return curve[np.where(usable, density, 0).argmax()]


def _rounded(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.10g}"


def _data(results: ParetoResults) -> Array:
    """Return the rows to draw: of many, the largest and a sample of the rest."""
    sample = results.record.sample
    x = (
        sample.recorded
        if sample.rest is None
        else np.hstack([sample.values, sample.rest])
    )
    stride = 1 + x.shape[1] // _MAX_POINTS
    is_large = (x > np.quantile(x, 1 - min(1000 / x.shape[1], 1), axis=1)[:, None]).any(
        axis=0
    )
    return x[:, is_large | (np.arange(x.shape[1]) % stride == 0)]


def _frame(ax: Any, data: Array, reach: Array) -> None:
    """Show the data and the curves, on a logarithmic axis if the tail is very heavy."""
    for name, x, far in zip(
        "xy", data, np.maximum(reach, data.max(axis=1)), strict=True
    ):
        least = x.min()
        if least > 0 and far > 100 * np.median(x):
            ax.set(
                **{f"{name}scale": "log", f"{name}lim": (np.quantile(x, 0.01), 4 * far)}
            )
        else:
            ax.set(
                **{
                    f"{name}lim": (
                        least - 0.02 * (far - least),
                        far + 0.35 * (far - least),
                    )
                }
            )
