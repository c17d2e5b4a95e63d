"""Plots that set the data beside the fitted law."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

from .. import checks
from .._typing import Array
from ..diagnosis.distances import ray_hazards
from ..fitting.regression import without_covariates
from ..inference import intervals
from ..inference.replicates import bootstrap
from ..observation.sample import Sample
from ..results import ParetoResults
from ..studies.comparison import Comparison
from .canvas import (
    BLUE,
    GREEN,
    GREY,
    RED,
    axes,
    excess_name,
    label,
    legend,
    log_ticks,
    panels,
)
from .fits import one_fit

_MAX_POINTS = 5_000


def plot_diagnostics(
    results: ParetoResults | Comparison, fig: Figure | None = None, **options: Any
) -> Figure:
    """Plot the rows, both margins' survival and a Q-Q plot of the minimum.

    Parameters
    ----------
    results : ParetoResults or Comparison
        Of a comparison, the best model is drawn.
    fig : Figure, optional
        An empty figure to draw on.
    **options
        Passed to :func:`plot_survival`, for its bands.

    Returns
    -------
    Figure

    See Also
    --------
    plot_split, plot_survival, plot_minimum_qq

    Examples
    --------
    >>> from bvpa_models import BivariateParetoModel, datasets, plots
    >>> results = BivariateParetoModel(datasets.load_loss_alae()).fit()
    >>> fig = plots.plot_diagnostics(results, nrep=99)
    """
    results = one_fit(results)
    fig, (split, quantiles, *margins) = panels(fig, 2, 2)
    plot_split(results, split)
    plot_minimum_qq(results, quantiles)
    for column, ax in enumerate(margins):
        plot_survival(results, column, ax, **options)
    return fig


def plot_split(results: ParetoResults | Comparison, ax: Axes | None = None) -> Axes:
    """Plot the rows on logarithmic axes, with any line, thresholds and censoring.

    Of more than 5,000 rows, a sample is drawn, with each column's largest.

    Parameters
    ----------
    results : ParetoResults or Comparison
        Of a comparison, the best model is drawn.
    ax : Axes, optional

    Returns
    -------
    Axes

    See Also
    --------
    plot_diagnostics

    Examples
    --------
    >>> from bvpa_models import BivariateParetoModel, datasets, plots
    >>> results = BivariateParetoModel(datasets.load_loss_alae()).fit()
    >>> ax = plots.plot_split(results)
    """
    results = one_fit(results)
    sample, fit = without_covariates(results.record.sample, results.record.fit)
    kernel, params = fit.law.kernel, fit.law.params
    mu, end = kernel.values(np.tile([0.0, 1.0], (2, 1)), params).T
    origin = _origins(sample, mu)
    excess, unit, n = sample.values - origin[:, None], end - mu, results.nobs
    groups = results.model.family.line.groups(results.record.sample, params)
    shown = np.ones(n, bool)
    title = "Rows" if groups is None else "Rows and the singular line"
    if results.record.fit.slopes.size:
        title += ", less the covariates' effects"
    if n > _MAX_POINTS:
        shown = np.isin(
            np.arange(n),
            [*np.random.default_rng(0).choice(n, _MAX_POINTS), *excess.argmax(axis=1)],
        )
        title += f" ({shown.sum():,} shown)"
    whole = sample.present.all(axis=0)
    censored = whole & ~sample.uncensored.all(axis=0)
    kinds = [("rows" if whole.all() else "complete rows", BLUE, whole & ~censored)]
    if groups is not None:
        sides = (1, "above", BLUE), (2, "below", GREEN), (0, "on", RED)
        kinds = [(f"{side} the line", colour, groups == k) for k, side, colour in sides]
        if (hidden := (groups > 2) & ~censored).any():
            kinds.append(("side not used", "0.6", hidden))
    ax = axes(ax)
    for name, colour, rows in kinds:
        text = f"{name}: {rows.sum():,}"
        ax.scatter(
            *excess[:, shown & rows],
            s=9,
            color=colour,
            alpha=0.6,
            linewidths=0,
            label=text,
        )
    if censored.any():
        text = f"censored: {censored.sum():,}"
        ax.scatter(
            *excess[:, shown & censored],
            s=14,
            color="k",
            marker="x",
            linewidths=0.6,
            label=text,
        )
    for draw, level in zip(
        (ax.axvline, ax.axhline),
        sample.recording.thresholds_or_none - origin,
        strict=True,
    ):
        if np.isfinite(level):
            draw(level, color=GREY, lw=0.8, ls="--")
    # Near the corner the axes are linear, so that the rows at a minimum show too.
    linear = np.array([np.quantile(column[column > 0], 0.03) for column in excess])
    if groups is not None:
        z = (sample.values.max(axis=1) - mu) / unit
        low = max(((origin - mu) / unit).max(), 0)
        along = low + np.r_[0, np.geomspace(1e-6, 1, 200)] * (z.min() - low)
        line = np.outer(unit, along) + (mu - origin)[:, None]
        ax.plot(*line, color=GREY, lw=0.8, zorder=0, label="fitted line")
    for name, start, column in zip("xy", linear, excess, strict=True):
        if column.min() < 0:  # a logarithmic axis would tear the data in two
            continue
        low, end = -0.2 * start, 2 * column.max()
        getattr(ax, f"set_{name}scale")("symlog", linthresh=start, linscale=0.5)
        powers = np.arange(np.ceil(np.log10(start)), np.log10(end))
        marks = 10 ** powers[:: 1 + len(powers) // 7]
        ticks = [0, *marks]
        ax.set(**{f"{name}ticks": ticks, f"{name}lim": (low, end)})
    first, second = map(excess_name, sample.labels, origin)
    label(ax, first, second, title)
    legend(ax, loc="best", markerscale=1.5, framealpha=0.7)
    return ax


def _origins(sample: Sample, mu: Array) -> Array:
    """Return the points that the axes measure from: 0, wherever that is as good."""
    least, middle = (
        sample.values.min(axis=1),
        np.nanmedian(sample.blanked(sample.values), axis=1),
    )
    # A law fitted above thresholds may have its location far from the data.
    thresholded = sample.recording.has("thresholds")
    start = np.where(thresholded, least, np.minimum(mu, least))
    is_near = np.abs(start) <= np.where(thresholded, 10, 0.02) * np.maximum(
        middle - least, 0
    )
    is_below_tail = (
        np.where(thresholded, sample.recording.thresholds_or_none, least) >= 0
    )
    return np.where(is_near & is_below_tail, 0, start)


def plot_survival(
    results: ParetoResults | Comparison,
    column: int = 0,
    ax: Axes | None = None,
    *,
    alpha: float = 0.05,
    nrep: int = 1000,
    rng: Any = 0,
    n_jobs: int | None = 1,
    progress: bool = True,
) -> Axes:
    """Plot one margin's Kaplan-Meier and fitted survival, with a bootstrap band.

    The band is a pointwise interval for the fitted curve. For over 5,000 complete rows
    it comes from samples of that size, narrowed by the square root of the ratio of the
    sizes.

    Parameters
    ----------
    results : ParetoResults or Comparison
        Of a comparison, the best model is drawn.
    column : {0, 1}
    ax : Axes, optional
    alpha, nrep, rng, n_jobs, progress
        As for :meth:`.ParetoResults.conf_int`.

    Returns
    -------
    Axes

    See Also
    --------
    plot_diagnostics

    Examples
    --------
    >>> from bvpa_models import BivariateParetoModel, datasets, plots
    >>> results = BivariateParetoModel(datasets.load_loss_alae()).fit()
    >>> ax = plots.plot_survival(results, column=1, nrep=99)
    """
    results = one_fit(results)
    checks.whole_number(column, "column", 0, 1)
    checks.check_alpha(alpha, nrep)
    fit, n = results.record.fit, results.nobs
    sample, plain = without_covariates(results.record.sample, fit)
    kernel = fit.family.kernel
    recording, x = sample.recording, sample.values[column]
    ended = sample.uncensored[column]
    # A truncated column is seen only given that the row passed its truncation points.
    floor = (
        np.full((2, 1), -np.inf)
        if recording.truncation is None
        else recording.truncation.min(axis=1, keepdims=True)
    )
    curve = sample.curve(
        column, None if recording.truncation is None else recording.truncation[column]
    )
    x, ended = x[sample.present[column]], ended[sample.present[column]]
    mu = kernel.values(np.zeros((2, 1)), fit.law.params)[:, 0]
    origin = _origins(sample, mu)[column]
    lowest = max(origin, sample.recording.thresholds_or_none[column])
    times = curve.times[curve.times > lowest][::-1]
    times = times[_ranks(len(times)) - 1]
    middle = (curve.survival(times) + curve.reaching(times)) / 2
    first = max(times[-1], np.quantile(x[ended], 0.03))
    grid = np.geomspace(first - origin, x.max() - origin, 80)

    def log_survival(params: Array) -> Array:
        points = np.maximum(
            np.where(np.arange(2)[:, None] == column, origin + grid, -np.inf), floor
        )
        logs, passed = (
            kernel.log_sf(kernel.levels(at, params), params) for at in (points, floor)
        )
        return np.maximum(logs - passed, -50)

    shrink = 1.0
    if n > _MAX_POINTS and not recording.needs and not fit.slopes.size:
        small, shrink = replace(fit, n=_MAX_POINTS), np.sqrt(_MAX_POINTS / n)
        seed = checks.as_seed(rng)
        draws = bootstrap(small, None, nrep, seed, n_jobs, progress).params
    else:
        source = results.uncertainty(None, nrep, rng, n_jobs, progress)
        draws = fit.split(source.draws(nrep))[0]
    fitted = log_survival(plain.law.params)
    spread = intervals.bounds(log_survival(draws), alpha, "pivotal") - log_survival(
        fit.law.params
    )
    lower, upper = np.exp(fitted + spread * shrink)

    ax = axes(ax)
    kind = "data" if ended.all() and recording.truncation is None else "Kaplan-Meier"
    ax.loglog(times - origin, middle, ".", ms=3, color=GREY, label=kind)
    ax.plot(grid, np.exp(fitted), color=BLUE, label="fitted")
    band = f"{100 * (1 - alpha):g}% band"
    ax.fill_between(grid, lower, upper, color=BLUE, alpha=0.2, lw=0, label=band)
    if not ended.all():
        cuts = np.unique(x[~ended])[::-1]
        cuts = cuts[_ranks(len(cuts)) - 1]
        ax.plot(
            cuts - origin, curve.survival(cuts), "|", ms=7, color=RED, label="censored"
        )
    top, least = 1.5 * min(middle[-1], 1), curve.survival(x.max())
    ax.set(xlim=(grid[0], 1.5 * grid[-1]), ylim=(max(0.1 / n, least / 5), top))
    log_ticks(ax)
    name = sample.labels[column]
    title = f"Survival of {name}" + (
        ", less the covariates' effects" if fit.slopes.size else ""
    )
    label(ax, excess_name(name, origin), "probability of exceeding", title)
    legend(ax, loc="lower left")
    return ax


def plot_minimum_qq(
    results: ParetoResults | Comparison, ax: Axes | None = None
) -> Axes:
    """Draw a Q-Q plot of the smaller standardised value, on an exponential scale.

    The band holds 95% of each order statistic, if the parameters are right.

    Parameters
    ----------
    results : ParetoResults or Comparison
        Of a comparison, the best model is drawn.
    ax : Axes, optional

    Returns
    -------
    Axes

    See Also
    --------
    plot_diagnostics

    Examples
    --------
    >>> from bvpa_models import BivariateParetoModel, datasets, plots
    >>> results = BivariateParetoModel(datasets.load_loss_alae()).fit()
    >>> ax = plots.plot_minimum_qq(results)
    """
    results = one_fit(results)
    sample, law = results.record.sample, results.record.fit.law
    (diagonal,) = ray_hazards(law.kernel, sample.batch, law.params[None], [(1, 1)])
    hazard, ended, seen = (part[0] for part in diagonal)
    # Ties would merge in the product-limit estimate, so ranks stand in for values.
    order = np.argsort(hazard[seen], kind="stable")
    hazard, ended = hazard[seen][order], ended[seen][order]
    at_risk = np.arange(len(hazard), 0, -1)[ended]
    shown = len(at_risk) - _ranks(len(at_risk))
    # An order statistic is a sum of exponential spacings, and so close to gamma.
    mean, variance = (np.cumsum(1.0 / at_risk**power)[shown] for power in (1, 2))
    lower, middle, upper = stats.gamma.ppf(
        [[0.025], [0.5], [0.975]], mean**2 / variance, scale=variance / mean
    )
    ax = axes(ax)
    ax.plot(middle, hazard[ended][shown], ".", ms=4, color=GREY, label="data")
    ax.plot(middle, middle, color=BLUE, label="fitted")
    ax.fill_between(
        middle, lower, upper, color=BLUE, alpha=0.2, lw=0, label="95% range"
    )
    title = "Minimum of standardised {} and {}".format(*sample.labels)
    label(ax, "exponential quantile", "fitted cumulative hazard", title)
    legend(ax, loc="upper left")
    return ax


def _ranks(n: int) -> Array:
    """Return ranks from the top: all of the largest, and ever fewer of the rest."""
    return np.unique(np.geomspace(1, max(n, 1), 600 * (n > 0)).round().astype(int))
