"""See how the estimates change as the thresholds rise."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .. import checks
from ..exceptions import MisfitWarning, NoLineError, warn
from ..inputs import read
from ..inputs.exceedances import above
from ..inputs.keywords import is_auto, threshold_values
from ..inputs.thresholds import with_thresholds
from ..model import BivariateParetoModel
from ..numerics.parallel import progress_bar
from ..observation.automatic import automatic_corner, automatic_thresholds
from ..observation.effects import FORMS
from ..observation.line_search import line_of
from ..observation.sample import Sample
from ..results import ParetoResults
from .quiet import attempt

ROUTES = ("thresholds", "exceedances")
_AROUND_AUTO = (4, 2.8, 2, 1.4, 1, 0.7, 0.5)  # times the automatic count
_COLUMNS = [
    "threshold1",
    "threshold2",
    "nobs",
    "parameter",
    "estimate",
    "lower",
    "upper",
    "note",
]


def threshold_stability(
    data: Any,
    thresholds: Iterable[Any] | None = None,
    *,
    quantiles: Iterable[Any] | None = None,
    model: Callable[..., Any] = BivariateParetoModel,
    method: str | None = None,
    route: str | None = None,
    inclusive: bool = False,
    missing: str = "raise",
    alpha: float = 0.05,
    nrep: int = 1000,
    rng: Any = 0,
    n_jobs: int | None = 1,
    progress: bool = True,
    **keywords: Any,
) -> pd.DataFrame:
    """Fit the tail above each of a range of thresholds, with intervals.

    Where the model holds, the estimates stay level.

    Parameters
    ----------
    data : array_like or DataFrame, shape (n, 2)
    thresholds, quantiles : sequence, optional
        Each element is as for :func:`exceedances`. The default is the quantiles 0.1,
        0.2, ..., 0.8. ``quantiles="auto"`` is a range around the automatic choice.
    model : type
        One of the three model classes.
    method : str, optional
        The estimator; by default the model's own.
    route : {"thresholds", "exceedances"}, optional
        Pass each pair to the model as ``thresholds``, which is the better way, or keep
        only the rows above both. By default the shock models take exceedances, unless
        the data are censored or truncated, or their line then stops the estimator.
    inclusive, missing
        As for :func:`exceedances`.
    alpha, nrep, rng, n_jobs, progress
        As for :meth:`.ParetoResults.conf_int`.
    **keywords
        For the model: ``copula``, ``exog``, ``effect``, ``censored``, ``limits``,
        ``truncation`` or ``tie_tol``.

    Returns
    -------
    DataFrame
        A row for each threshold and each scale or shape, with ``threshold1``,
        ``threshold2``, ``nobs``, ``parameter``, ``estimate``, ``lower``, ``upper`` and
        ``note``. Where no estimate exists, the numbers are NaN and the note says why.
        The note also holds any warning of the fit. ``nobs`` counts the rows above both
        thresholds, and ``attrs["route"]`` names the route taken.

    See Also
    --------
    bvpa_models.plots.plot_stability

    References
    ----------
    Coles, S. (2001). An Introduction to Statistical Modeling of Extreme Values.
    Springer.

    Examples
    --------
    >>> from bvpa_models import datasets
    >>> table = threshold_stability(datasets.load_loss_alae(), quantiles=[0.5, 0.999])
    >>> table.groupby("nobs")["estimate"].count().to_dict()
    {0: 0, 485: 5}
    """
    observed = {
        key: keywords.pop(key, None)
        for key in (
            "censored",
            "limits",
            "truncation",
            "tie_tol",
            "exog",
            "freq_weights",
        )
    }
    effect = checks.one_of(keywords.pop("effect", "auto"), "effect", FORMS)
    sample, seed = read(data, missing, **observed), checks.as_seed(rng)
    family = model(sample, **keywords).family
    if sample.recording.gaps and not family.flexible:
        raise ValueError("For rows with one value, pass model=CopulaParetoModel.")
    checks.check_alpha(alpha, nrep)
    way = _first_route(route, sample, family.flexible)
    steps = _steps(sample, thresholds, quantiles, way)

    def fit(way: str, step: tuple[float, ...]) -> ParetoResults:
        if way == "thresholds":
            return model(
                with_thresholds(sample, step, thresholds is None, effect), **keywords
            ).fit(method)
        return model(above(sample, step, inclusive), **keywords).fit(method)

    fits = [attempt(partial(fit, way, step)) for step in steps]
    line_misses_corner = any(isinstance(outcome, NoLineError) for outcome, _ in fits)
    if route is None and line_misses_corner and line_of(sample):
        way = "thresholds"
        fits = [attempt(partial(fit, way, step)) for step in steps]

    options = {"alpha": alpha, "nrep": nrep, "rng": seed, "n_jobs": n_jobs}
    is_above = np.greater_equal if inclusive and way == "exceedances" else np.greater
    rows = []
    outcomes = zip(steps, fits, strict=True)
    for step, (outcome, cautions) in progress_bar(
        "Thresholds", progress, outcomes, len(steps)
    ):
        nobs = int(is_above(sample.values.T, step).all(axis=1).sum())
        figures, note = _figures(outcome, cautions, options)
        for name in figures or family.names:
            if name not in family.locations:
                rows.append((*step, nobs, name, *figures.get(name, [np.nan] * 3), note))
    table = pd.DataFrame(rows, columns=_COLUMNS)
    if table["estimate"].isna().all():
        remedy = "" if family.flexible else " Here, pass model=CopulaParetoModel."
        first = table["note"].iloc[0]
        warn(
            MisfitWarning(
                f"No threshold has an estimate. At the first: {first}{remedy}"
            )
        )
    table.attrs.update(columns=sample.labels, route=way)
    return table


def _steps(
    sample: Sample, thresholds: Any, quantiles: Any, way: str
) -> list[tuple[float, ...]]:
    """Return the pairs of thresholds to try."""
    choose = automatic_thresholds if way == "thresholds" else automatic_corner
    if thresholds is None and isinstance(quantiles, str) and is_auto(quantiles):
        around = (tuple(choose(sample, times).tolist()) for times in _AROUND_AUTO)
        return list(dict.fromkeys(around))
    if thresholds is None and quantiles is None:
        quantiles = np.arange(1, 9) / 10
    given = quantiles if thresholds is None else thresholds
    if (thresholds is not None and quantiles is not None) or not isinstance(
        given, Iterable
    ):
        raise ValueError("Give a sequence of either thresholds or quantiles, not both.")
    if thresholds is None:
        steps = [threshold_values(sample, None, one, choose) for one in given]
    else:
        steps = [threshold_values(sample, one, None) for one in given]
    if not steps:
        raise ValueError("There are no thresholds to try. Give at least one.")
    return steps


def _first_route(route: str | None, sample: Sample, flexible: bool) -> str:
    is_plain = not sample.recording.needs and not sample.recording.covariates
    if route is None:
        return "thresholds" if flexible or not is_plain else "exceedances"
    if checks.one_of(route, "route", ROUTES) == "exceedances" and not is_plain:
        raise ValueError(
            "Exceedances cannot be censored or truncated, or have gaps or covariates. "
            "Use route='thresholds'."
        )
    return route


def _figures(
    outcome: ParetoResults | ValueError,
    cautions: list[Warning],
    options: dict[str, Any],
) -> tuple[dict[str, Any], str]:
    """Return each parameter's estimate and bounds, and what is doubtful or wrong."""
    if not isinstance(outcome, ParetoResults):
        return {}, str(outcome)
    bounds, doubts = attempt(partial(outcome.conf_int, progress=False, **options))
    if isinstance(bounds, ValueError):
        return {}, str(bounds)
    # check_alpha has already warned of a small nrep.
    said = [str(one) for one in (*cautions, *doubts) if "nrep=" not in str(one)]
    figures = np.column_stack([outcome.params, bounds])
    return dict(zip(outcome.model.exog_names, figures, strict=True)), " ".join(said)
