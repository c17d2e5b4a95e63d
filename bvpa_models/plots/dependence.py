"""How the dependence changes as both columns go into their tails."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy import stats
from scipy.optimize.elementwise import find_root

from .. import checks
from .._typing import Array
from ..fitting.regression import comparable, without_covariates
from ..observation.kaplan_meier import Hazards
from ..observation.sample import Sample
from ..results import ParetoResults
from ..studies.comparison import Comparison
from .canvas import GREY, PALETTE, label, legend, panels

_LEAST_AT_RISK = 10


def plot_tail_dependence(
    fits: Any, fig: Figure | None = None, *, alpha: float = 0.05
) -> Figure:
    """Plot the data's chi and chi-bar, with pointwise bands, against those of fits.

    With ``p`` the chance that both columns exceed their ``u`` quantiles, chi is
    ``p / (1 - u)`` and chi-bar is ``2 log(1 - u) / log(p) - 1``. If large values are
    dependent, chi levels off above 0 and chi-bar rises to 1. Otherwise chi falls to 0.

    Parameters
    ----------
    fits : ParetoResults, a sequence or dict of them, or the result of compare_models
        Fits to the same data. Censored values count through Kaplan-Meier estimates.
        Truncated data are compared with the fits above the highest truncation points.
    fig : Figure, optional
        An empty figure to draw on.
    alpha : float
        One minus the bands' confidence level.

    Returns
    -------
    Figure

    References
    ----------
    Coles, S. (2001). An Introduction to Statistical Modeling of Extreme Values.
    Springer.

    Examples
    --------
    >>> from bvpa_models import compare_models, datasets, plots
    >>> claims = datasets.load_loss_alae()
    >>> models = compare_models(claims, models=["gumbel", "mardia"], quantiles=0.9)
    >>> fig = plots.plot_tail_dependence(models)
    """
    checks.check_alpha(alpha, checks.MAX_NREP, two_sided=False)
    named = _named(fits)
    sample = named[0][1].record.sample
    if not all(
        np.array_equal(fit.record.sample.recorded, sample.recorded) for _, fit in named
    ):
        raise ValueError(
            "The fits are to different data. Plot each set of data on its own."
        )
    if (first := named[0][1].record.fit).slopes.size:  # each row on its own margins
        recording = without_covariates(sample, first)[0].recording
        sample = replace(
            sample, x=comparable(sample.batch, first)[0], recording=recording
        )
    floor = (
        np.full(2, -np.inf)
        if sample.recording.truncation is None
        else sample.recording.truncation.max(axis=1)
    )
    rows = np.asarray((sample.values >= floor[:, None]).all(axis=0))
    rows &= sample.present.all(axis=0)
    if rows.sum() < 4 * _LEAST_AT_RISK:
        raise ValueError(
            f"The curves need {4 * _LEAST_AT_RISK} complete rows, above any truncation "
            f"points, but there are {rows.sum()}."
        )
    chances = np.geomspace(0.5, _LEAST_AT_RISK / rows.sum(), 40)
    joint = _observed(sample, rows, chances, alpha)

    fig, grid = panels(fig, 1, 2)
    for ax, (name, measure) in zip(grid, _MEASURES.items(), strict=True):
        middle, lower, upper = measure(chances, joint)
        ax.plot(chances, middle, ".-", color="k", lw=0.8, ms=4, label="data")
        ax.fill_between(
            chances,
            lower,
            upper,
            color=GREY,
            alpha=0.15,
            lw=0,
            label=f"{100 * (1 - alpha):g}% band",
        )
        for i, (title, fit) in enumerate(named):
            further = _range(fit, chances)
            curve = measure(further, _fitted(fit, floor, further))
            ax.plot(
                further,
                curve,
                color=PALETTE[i % len(PALETTE)],
                ls=["-", "--"][i % 2],
                label=title,
            )
        ax.set_xscale("log")
        ticks = [
            q for q in (0.5, 0.2, *10.0 ** -np.arange(1, 8)) if q >= chances[-1] / 10
        ]
        ax.set_xticks(ticks, [f"{1 - q:.7g}" for q in ticks])
        ax.set_xticks([], minor=True)
        ax.set_xlim(0.5, chances[-1] / 10)
        label(ax, "quantile of {} and of {}".format(*sample.labels), name)
    legend(grid[1], loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    return fig


@np.errstate(divide="ignore")
def _chi_bar(chances: Array, joint: Array) -> Array:
    return 2 * np.log(chances) / np.log(joint) - 1


_MEASURES = {"chi": lambda chances, joint: joint / chances, "chi-bar": _chi_bar}


def _named(fits: Any) -> list[tuple[str, ParetoResults]]:
    if isinstance(fits, Comparison):
        fits = {
            name: fits.results[name]
            for name in fits.table.index
            if name in fits.results
        }
    given = [fits] if not isinstance(fits, Mapping | Sequence) else fits
    listed = list(given.values() if isinstance(given, Mapping) else given)
    if not listed or not all(isinstance(fit, ParetoResults) for fit in listed):
        raise ValueError(
            "Pass fitted results, several of them, or the result of compare_models."
        )
    titles = (
        map(str, given)
        if isinstance(given, Mapping)
        else (fit.model.family.title for fit in listed)
    )
    return list(zip(titles, listed, strict=True))


def _observed(sample: Sample, rows: Array, chances: Array, alpha: float) -> Array:
    """Return joint exceedance probabilities and bounds; NaN where no row is left."""
    x = sample.values[:, rows]
    ended = sample.uncensored[:, rows]
    weights = sample.column_weights[:, rows].prod(axis=0)
    # Each value's own exceedance probability, in the middle of any tie.
    own = np.empty(x.shape)
    for j in (0, 1):
        curve = Hazards.of(x[j], ended[j], None, weights)
        after, before = curve.survival(x[j]), curve.reaching(x[j])
        own[j] = np.where(ended[j], (after + before) / 2, after)
    larger = own.max(axis=0)
    is_known = (ended & (own == larger)).any(axis=0)
    joint = Hazards.of(-larger, is_known, None, weights).survival(-chances)
    # Given the rows in one tail, the count in both is nearly binomial.
    at_risk = (own <= chances[:, None, None]).sum(axis=2).min(axis=1)
    share = np.minimum(joint / chances, 1)
    seen = share * at_risk
    lower = stats.beta.ppf(alpha / 2, seen + 1e-9, at_risk - seen + 1)
    upper = stats.beta.isf(alpha / 2, seen + 1, at_risk - seen + 1e-9)
    return np.where(
        (at_risk >= _LEAST_AT_RISK / 2) & (seen > 0),
        [share, lower, upper] * chances,
        np.nan,
    )


def _range(fit: ParetoResults, chances: Array) -> Array:
    """Run from the fit's thresholds to well beyond the data."""
    thresholds = fit.record.fit.recording.thresholds
    law = fit.record.fit.law
    first = chances[0]
    if thresholds is not None:
        first = min(
            first,
            *(
                margin.sf(u)
                for margin, u in zip(law.marginals(), thresholds[:, 0], strict=True)
            ),
        )
    return np.geomspace(first, chances[-1] / 10, 60)


def _fitted(fit: ParetoResults, floor: Array, chances: Array) -> Array:
    """Return the law's joint exceedance probabilities, above ``floor``."""
    kernel, params = fit.record.fit.law.kernel, fit.record.fit.law.params
    start = kernel.levels(floor[:, None], params)
    passed, y = kernel.log_sf(start, params), start + 0 * chances

    def surplus(level: Array, chance: Array, j: int) -> Array:
        points = np.where(np.arange(2)[:, None] == j, level, start)
        return np.maximum(kernel.log_sf(points, params) - passed, -99) - np.log(chance)

    for j in (0, 1):  # each column's quantiles, given that the row passed the floor
        bracket = start[j], start[j] + (30 - passed) / kernel.rates(params)[j]
        y[j] = find_root(partial(surplus, j=j), bracket, args=(chances,)).x
    return np.exp(kernel.log_sf(y, params) - passed)
