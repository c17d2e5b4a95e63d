"""Plots with one panel for each parameter."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .. import checks
from ..inference.intervals import parameter_bounds
from ..results import ParetoResults
from ..studies.comparison import Comparison
from .canvas import BLUE, GREY, RED, label, legend, log_ticks, panels
from .fits import one_fit

_DASHES = "-", "--", ":"
_WHY_NO_RISE = """Neither Q nor the log-likelihood
need rise. Expected counts stand
in for the observed ones, so each
step maximises a different Q.
The limit is a moment estimate."""


def plot_bootstrap(
    results: ParetoResults | Comparison,
    fig: Figure | None = None,
    *,
    alpha: float = 0.05,
    nrep: int = 1000,
    rng: Any = 0,
    n_jobs: int | None = 1,
    progress: bool = True,
) -> Figure:
    """Plot each free parameter's replicates, with its estimate and interval.

    Parameters
    ----------
    results : ParetoResults or Comparison
        Of a comparison, the best model is drawn.
    fig : Figure, optional
        An empty figure to draw on.
    alpha, nrep, rng, n_jobs, progress
        As for :meth:`.ParetoResults.conf_int`.

    Returns
    -------
    Figure

    Examples
    --------
    >>> from bvpa_models import BivariateParetoModel, datasets, plots
    >>> results = BivariateParetoModel(datasets.load_loss_alae()).fit()
    >>> fig = plots.plot_bootstrap(results, nrep=99)
    """
    results = one_fit(results)
    checks.check_alpha(alpha, nrep)
    boot = results.bootstrap(nrep, rng, n_jobs, progress=progress)
    bounds = parameter_bounds(results.record.fit, boot.replicates, alpha, "pivotal")[0]
    free = np.flatnonzero(results.record.fit.free).tolist()
    fig, grid = panels(fig, len(free) // 4 + 1, min(len(free) + 1, 4))
    for k, ax in zip(free, grid, strict=False):
        values, estimate = np.asarray(boot.params)[:, k], np.asarray(results.params)[k]
        # A few huge replicates would flatten the histogram; the label counts them.
        finite = np.append(values[np.isfinite(values)], estimate)
        low, high = np.quantile(finite, [0.25, 0.75])
        kept = values[values <= max(high + 6 * (high - low), estimate)]
        # A parameter that the line determines varies by rounding alone.
        flat = np.ptp(np.append(kept, estimate)) <= 1e-13 * abs(estimate)
        bins = estimate + (abs(estimate) or 1) * np.array([-0.01, 0.01]) if flat else 30
        ax.hist(kept, bins, color=BLUE, alpha=0.6, label="replicates")
        ax.axvline(estimate, color=GREY, label="estimate")
        ends = np.where(np.isfinite(bounds[k]), bounds[k], ax.get_xlim())
        ax.axvspan(
            *ends, color=RED, alpha=0.12, label=f"{100 * (1 - alpha):g}% interval"
        )
        ax.locator_params(axis="x", nbins=4)
        beyond = len(values) - len(kept)
        note = f"{beyond} beyond the axis" if beyond else ""
        label(ax, note, "", _title(k, results))
    return _finish(fig, grid, len(free))


def plot_paths(
    results: ParetoResults | Sequence[ParetoResults], fig: Figure | None = None
) -> Figure:
    """Plot the scales and shapes, and the paper's ``Q``, against the EM iteration.

    Neither ``Q`` nor the log-likelihood need rise. The variants put expected counts in
    place of the observed ones, and take the scales from the margins. So each step
    maximises a different ``Q``, and the limit is a moment estimate.

    Parameters
    ----------
    results : ParetoResults or sequence of them
        Fitted with ``retall=True``.
    fig : Figure, optional
        An empty figure to draw on.

    Returns
    -------
    Figure

    Examples
    --------
    >>> from bvpa_models import BivariateParetoModel, datasets, plots
    >>> model = BivariateParetoModel(datasets.load_loss_alae())
    >>> fig = plots.plot_paths([model.fit(m, retall=True) for m in ("mod1", "mod3")])
    """
    fits = [*map(one_fit, results if isinstance(results, Iterable) else [results])]
    if not fits or any("allvecs" not in fit.mle_retvals for fit in fits):
        raise ValueError("There is no path to draw. Fit with retall=True.")
    family = fits[0].model.family
    moving = [k for k, name in enumerate(family.names) if name not in family.locations]
    fig, grid = panels(fig, (len(moving) + 2) // 4 + 1, 4)
    titles = [*(_title(k, fits[0]) for k in moving), "pseudo-likelihood Q"]
    for i, fit in enumerate(fits):
        style = {"marker": "o", "markevery": [-1], "ms": 4, "ls": _DASHES[i % 3]}
        paths = np.array(fit.mle_retvals["allvecs"]).T[moving]
        q = np.r_[np.nan, fit.mle_retvals.get("Q", [])]  # the start has none
        for ax, path in zip(grid, [*paths, q], strict=False):
            ax.plot(path, label=fit.mle_settings["method"], **style)
    for ax, title in zip(grid, titles, strict=False):
        ax.set_xscale("symlog", linthresh=1, linscale=0.3)
        ax.set_xlim(left=0)
        label(ax, "iteration", "", title)
    grid[-1].text(0, 0.5, _WHY_NO_RISE, va="center", fontsize="small")
    return _finish(fig, grid, len(titles))


def plot_stability(table: pd.DataFrame, fig: Figure | None = None) -> Figure:
    """Plot estimates and intervals against the thresholds, marking the gaps.

    Every panel should level off. For exceedances, each ``sigma`` is therefore shown
    less its threshold.

    Parameters
    ----------
    table : DataFrame
        From :func:`~bvpa_models.threshold_stability`.
    fig : Figure, optional
        An empty figure to draw on.

    Returns
    -------
    Figure

    See Also
    --------
    bvpa_models.threshold_stability

    Examples
    --------
    >>> from bvpa_models import CopulaParetoModel, datasets, plots, threshold_stability
    >>> claims = datasets.load_loss_alae()
    >>> table = threshold_stability(
    ...     claims, quantiles=[0.8, 0.9], model=CopulaParetoModel
    ... )
    >>> fig = plots.plot_stability(table)
    """
    names = table.attrs.get("columns", ("x1", "x2"))
    parameters = table["parameter"].unique()
    fig, grid = panels(fig, len(parameters) // 3 + 1, 3)
    for name, ax in zip(parameters, grid, strict=False):
        rows = table[table["parameter"] == name]
        j = int(name.split(":")[0].endswith("2"))
        grows = name.startswith("sigma") and table.attrs.get("route") != "thresholds"
        # Against a threshold that never moves, every point would coincide.
        moves = rows[["threshold1", "threshold2"]].nunique().to_numpy() > 1
        axis = 1 - j if moves[1 - j] and not moves[j] else j
        rows = rows.sort_values(f"threshold{axis + 1}")
        at = rows[f"threshold{axis + 1}"].to_numpy()
        shift = rows[f"threshold{j + 1}"].to_numpy() * grows
        estimate, lower, upper = (
            rows[["estimate", "lower", "upper"]].to_numpy().T - shift
        )
        ax.plot(at, estimate, "o-", ms=4, color=BLUE, label="estimate")
        if np.isfinite(estimate).any():
            # One huge or infinite bound must not flatten the rest.
            bottom = np.nanmin(lower)
            top = min(np.nanmax(upper), bottom + 3 * (np.nanmax(estimate) - bottom))
            ax.vlines(
                at,
                lower,
                np.minimum(upper, 2 * top - bottom),
                BLUE,
                alpha=0.5,
                label="interval",
            )
            if top > bottom:
                ax.set_ylim(bottom - 0.1 * (top - bottom), top + 0.05 * (top - bottom))
        gaps = at[np.isnan(estimate)]
        if gaps.size:
            edge = ax.get_xaxis_transform()
            ax.plot(
                gaps,
                0 * gaps + 0.04,
                "x",
                color=RED,
                transform=edge,
                label="no estimate",
            )
        if at.min() > 0 and at.max() > 100 * at.min():
            ax.set_xscale("log")
            log_ticks(ax)
        else:
            ax.locator_params(axis="x", nbins=3)
        less = " \N{MINUS SIGN} threshold" if grows else ""
        label(ax, f"threshold on {names[axis]}", "", name + less)
    return _finish(fig, grid, len(parameters))


def _title(k: int, results: ParetoResults) -> str:
    """Name a parameter, and the column to which its last digit assigns it."""
    name, (first, second) = results.model.exog_names[k], results.model.endog_names
    return (
        f"{name} ({ {'1': first, '2': second}.get(name.split(':')[0][-1], 'common') })"
    )


def _finish(fig: Figure, grid: list[Any], used: int) -> Figure:
    """Hide the spare panels, and put the legend in the first of them."""
    for ax in grid[used:]:
        ax.set_axis_off()
    legend(grid[used], grid[0], loc="center", frameon=False)
    return fig
