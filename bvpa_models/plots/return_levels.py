"""Each column's level against its return period."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .. import checks
from .._typing import Array
from ..observation.kaplan_meier import Hazards
from ..observation.sample import Sample
from ..results import ParetoResults
from ..studies.comparison import Comparison
from .canvas import BLUE, GREY, label, legend, log_ticks, panels
from .fits import one_fit

_PERIODS, _MAX_POINTS = 40, 1000


def plot_return_levels(
    results: ParetoResults | Comparison,
    per_year: float,
    fig: Figure | None = None,
    *,
    exog: Any = None,
    alpha: float = 0.05,
    nrep: int = 1000,
    rng: Any = 0,
    n_jobs: int | None = 1,
    progress: bool = True,
) -> Figure:
    """Plot each column's level against its return period, with a band and the data.

    The periods run to ten times the length of the record, and at least to 200 years.

    Parameters
    ----------
    results : ParetoResults or Comparison
        For a comparison, the curves and bands agree with the figures from ``average``.
    per_year : float
        The number of recorded rows in a year.
    fig : Figure, optional
        An empty figure to draw on.
    exog, alpha, nrep, rng, n_jobs, progress
        As for :meth:`.ParetoResults.interval`. With ``exog`` the data are left out, as
        they are of other rows.

    Returns
    -------
    Figure

    See Also
    --------
    plot_return_periods : The same for pairs of levels.

    Examples
    --------
    >>> from bvpa_models import CopulaParetoModel, datasets, plots
    >>> results = CopulaParetoModel(datasets.load_loss_alae(), quantiles="auto").fit()
    >>> fig = plots.plot_return_levels(results, per_year=50, nrep=39)
    """
    checks.check_return_period(per_year, "and")
    best = one_fit(results)
    sample = best.record.sample
    interval = results.average if isinstance(results, Comparison) else best.interval
    longest = max(10 * (sample.n_total or best.nobs), 200 * per_year)
    periods = np.geomspace(2, longest, _PERIODS) / per_year

    def levels(law: Any) -> list[Array]:
        chances = 1 / (periods * per_year)
        return [law._recorded_isf(j, chances) for j in (0, 1)]  # noqa: SLF001

    options = {"exog": exog, "n_jobs": n_jobs, "progress": progress}
    population = best.record.has_population
    found = interval(levels, alpha, None, nrep, rng, population=population, **options)
    fig, grid = panels(fig, 1, 2)
    for j, (ax, estimate, lower, upper) in enumerate(zip(grid, *found, strict=True)):
        ax.semilogx(periods, estimate, color=BLUE, label="fitted")
        band = f"{100 * (1 - alpha):g}% band"
        ax.fill_between(periods, lower, upper, color=BLUE, alpha=0.2, lw=0, label=band)
        if exog is None and sample.x is not None:
            values, chances = _observed(sample, j)
            ax.plot(
                1 / (chances * per_year), values, ".", ms=4, color=GREY, label="data"
            )
        if 0 < 30 * estimate[0] < estimate[-1]:
            ax.set_yscale("log")
        ax.set_xlim(periods[0], periods[-1])
        log_ticks(ax)
        label(ax, "return period, in years", sample.labels[j])
    legend(grid[0], loc="upper left")
    return fig


def _observed(sample: Sample, j: int) -> tuple[Array, Array]:
    """Return the upper half's values, and their chances by Weibull's rule."""
    x, ended = sample.recorded[j], sample.uncensored[j]
    weights = sample.column_weights[j]
    if sample.rest is not None:
        x = np.r_[x, sample.rest[j]]
        ended, weights = np.ones(len(x), bool), np.ones(len(x))
    curve, n = Hazards.of(x, ended, None, weights), np.count_nonzero(weights)
    chances = curve.reaching(curve.times) * n / (n + 1)
    ranks = np.geomspace(1, int(np.sum(chances <= 0.5)) or 1, _MAX_POINTS).astype(int)
    return curve.times[-np.unique(ranks)], chances[-np.unique(ranks)]
