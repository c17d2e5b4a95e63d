"""Plots that set the data beside the fitted law."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

from .. import checks
from .._typing import Array
from ..inference import intervals
from ..inference.replicates import bootstrap
from ..results import ParetoResults
from .canvas import BLUE, GREEN, GREY, RED, axes, excess_name, label, legend, panels

_MAX_POINTS = 5_000


def plot_diagnostics(
    results: ParetoResults, fig: Figure | None = None, **options: Any
) -> Figure:
    """Plot the split, both margins' survival and a Q-Q plot of the minimum.

    Parameters
    ----------
    results : ParetoResults
    fig : Figure, optional
        An empty figure to draw on.
    **options
        Passed to :func:`plot_survival`, for its bands.

    Returns
    -------
    Figure
    """
    fig, (split, quantiles, *margins) = panels(fig, 2, 2)
    plot_split(results, split)
    plot_minimum_qq(results, quantiles)
    for column, ax in enumerate(margins):
        plot_survival(results, column, ax, **options)
    return fig


def plot_split(results: ParetoResults, ax: Axes | None = None) -> Axes:
    """Plot the rows by group, with the fitted singular line, on logarithmic axes.

    Of more than 5,000 rows, a sample is drawn, with each column's largest.

    Parameters
    ----------
    results : ParetoResults
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    sample, params = results.record.sample, results.distribution.params
    mu, end = results.distribution.kernel.values(np.tile([0.0, 1.0], (2, 1)), params).T
    excess, unit, n = sample.values - mu[:, None], end - mu, results.nobs
    groups, counts = map(np.asarray, results.model.split(params))
    shown, title = np.arange(n), "Rows and the singular line"
    if n > _MAX_POINTS:
        largest = excess.argmax(axis=1)
        shown = np.union1d(np.random.default_rng(0).choice(n, _MAX_POINTS), largest)
        title += f" ({len(shown):,} shown)"
    ax = axes(ax)
    for k, name, colour in ((1, "above", BLUE), (2, "below", GREEN), (0, "on", RED)):
        points = excess[:, shown[groups[shown] == k]]
        text = f"{name} the line: {counts[k]:,}"
        ax.scatter(*points, s=9, color=colour, alpha=0.6, linewidths=0, label=text)
    # Near the corner the axes are linear, so that the rows at a minimum show too.
    z = excess / unit[:, None]
    linear = np.quantile(z[z > 0], 0.03) * unit
    line = np.outer(unit, [0, z.max(axis=1).min()])
    ax.plot(*line, color=GREY, lw=0.8, zorder=0, label="fitted line")
    for name, start, end in zip("xy", linear, 2 * excess.max(axis=1), strict=True):
        getattr(ax, f"set_{name}scale")("symlog", linthresh=start, linscale=0.5)
        powers = np.arange(np.ceil(np.log10(start)), np.log10(end))
        ticks = [0, *10 ** powers[:: 1 + len(powers) // 7]]
        ax.set(**{f"{name}ticks": ticks, f"{name}lim": (-0.2 * start, end)})
    first, second = map(excess_name, sample.labels, mu)
    label(ax, first, second, title)
    legend(ax, loc="best", markerscale=1.5, framealpha=0.7)
    return ax


def plot_survival(
    results: ParetoResults,
    column: int = 0,
    ax: Axes | None = None,
    *,
    alpha: float = 0.05,
    nrep: int = 1000,
    rng: Any = 0,
    n_jobs: int | None = 1,
    progress: bool = True,
) -> Axes:
    """Plot one margin's empirical and fitted survival, with a bootstrap band.

    The band is a pointwise interval for the fitted curve. Above 5,000 rows it comes
    from samples of that size, narrowed by the square root of the ratio of the sizes.

    Parameters
    ----------
    results : ParetoResults
    column : {0, 1}
    ax : Axes, optional
    alpha, nrep, rng, n_jobs, progress
        As for :meth:`ParetoResults.conf_int`.

    Returns
    -------
    Axes
    """
    checks.whole_number(column, "column", 0, 1)
    checks.check_alpha(alpha, nrep)
    sample, fit, n = results.record.sample, results.record.fit, results.nobs
    kernel = fit.family.kernel
    mu = kernel.values(np.zeros((2, 1)), fit.law.params)[column, 0]
    excess = np.sort(sample.values[column] - mu)[::-1]
    ranks = _ranks(int(np.count_nonzero(excess)))
    grid = np.geomspace(excess[int(0.97 * ranks[-1])], excess[0], 80)

    def log_survival(params: Array) -> Array:
        y = kernel.levels(mu + grid[None], params)
        return kernel.log_margins_sf(y, params)[..., column, :]

    if n > _MAX_POINTS:
        small = replace(fit, n=_MAX_POINTS)
        draws = bootstrap(
            small, None, nrep, checks.as_seed(rng), n_jobs, progress
        ).params
    else:
        boot = results.bootstrap(nrep, rng, n_jobs, progress=progress)
        draws = intervals.parameter_draws(fit, boot.replicates, "pivotal")
    fitted = log_survival(fit.law.params)
    spread = intervals.bounds(log_survival(draws), alpha, "pivotal") - fitted
    lower, upper = np.exp(fitted + spread * np.sqrt(min(_MAX_POINTS / n, 1)))

    ax = axes(ax)
    ax.loglog(excess[ranks - 1], (ranks - 0.5) / n, ".", ms=3, color=GREY, label="data")
    ax.plot(grid, np.exp(fitted), color=BLUE, label="fitted")
    band = f"{100 * (1 - alpha):g}% band"
    ax.fill_between(grid, lower, upper, color=BLUE, alpha=0.2, lw=0, label=band)
    ax.set(xlim=(grid[0], 1.5 * grid[-1]), ylim=(0.1 / n, 1.5))
    name = sample.labels[column]
    label(ax, excess_name(name, mu), "probability of exceeding", f"Survival of {name}")
    legend(ax, loc="lower left")
    return ax


def plot_minimum_qq(results: ParetoResults, ax: Axes | None = None) -> Axes:
    """Draw a Q-Q plot of ``log(1 + min(z1, z2))``, which both laws make exponential.

    The band holds 95% of each order statistic, if the parameters are right.

    Parameters
    ----------
    results : ParetoResults
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    sample, params, n = results.record.sample, results.distribution.params, results.nobs
    kernel = results.distribution.kernel
    smaller = np.sort(kernel.levels(sample.values, params).min(axis=0))[::-1]
    ranks = _ranks(n)
    chances = stats.beta.ppf([[0.975], [0.5], [0.025]], ranks, n + 1 - ranks)
    lower, middle, upper = np.log(chances) / kernel.log_minimum_sf(np.ones(1), params)
    ax = axes(ax)
    ax.plot(middle, smaller[ranks - 1], ".", ms=4, color=GREY, label="data")
    ax.plot(middle, middle, color=BLUE, label="fitted")
    ax.fill_between(
        middle, lower, upper, color=BLUE, alpha=0.2, lw=0, label="95% range"
    )
    title = "Minimum of standardised {} and {}".format(*sample.labels)
    label(ax, "fitted quantile of log(1 + minimum)", "observed quantile", title)
    legend(ax, loc="upper left")
    return ax


def _ranks(n: int) -> Array:
    """Return ranks from the top: all of the largest, and ever fewer of the rest."""
    return np.unique(np.geomspace(1, n, 600).round().astype(int))
