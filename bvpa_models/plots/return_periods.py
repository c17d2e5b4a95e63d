"""Curves of equal return period."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .. import checks
from .._typing import Array
from ..results import ParetoResults
from ..studies.comparison import Comparison
from .canvas import GREY, PALETTE, axes, label, legend
from .fits import one_fit

_MAX_POINTS = 5_000
_BAND_EVERY = 5
_RADII = np.geomspace(0.1, 10, 41)  # of the band's search, as multiples of the curve's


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
    if not years.size:
        raise ValueError("There are no periods to draw. Give at least one.")
    tables = [law.return_curve(period, per_year, kind) for period in years]
    curves = np.array([table[["x1", "x2"]] for table in tables])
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
    ax, data = axes(ax), _data(best)
    ax.plot(*data, ".", ms=3, color=GREY, alpha=0.4, label="data")
    for k, (period, curve) in enumerate(zip(years, curves, strict=True)):
        colour = PALETTE[k % len(PALETTE)]
        inner, outer = (origin + rays[k] * ends[k, :, None] for ends in (lower, upper))
        ax.fill(*np.vstack([inner, outer[::-1]]).T, color=colour, alpha=0.15, lw=0)
        event = curve[tables[k]["design"].argmax()]
        name = "{:g} years: {} and {}".format(period, *map(_rounded, event))
        ax.plot(*curve.T, color=colour, label=name)
        ax.plot(*event, "D", color=colour, mec="k", zorder=3)
    ax.plot([], [], "D", color="w", mec="k", label="design event: the likeliest point")
    ax.fill([], [], color=GREY, alpha=0.15, lw=0, label=f"{100 * (1 - alpha):g}% band")
    _frame(
        ax,
        data,
        curves.max(axis=(0, 1))
        if kind == "and"
        else curves[:, curves.shape[1] // 2].max(axis=0),
    )
    title = "Return periods: " + (
        "both exceeded" if kind == "and" else "either exceeded"
    )
    first, second = best.record.sample.labels
    label(ax, first, second, title)
    legend(ax, loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2, frameon=False)
    return ax


def _rounded(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.10g}"


def _data(results: ParetoResults) -> Array:
    """Return the rows to draw: of many, the largest and a sample of the rest."""
    sample = results.record.sample
    x = (
        sample.recorded[:, sample.present.all(axis=0)]
        if sample.rest is None
        else np.hstack([sample.values, sample.rest])
    )
    if not x.size:
        raise ValueError("No row has both values. Use plot_return_levels.")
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
