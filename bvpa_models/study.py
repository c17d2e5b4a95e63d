"""Monte Carlo studies of the estimators."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ._typing import Array
from .distributions import PARAM_NAMES, BivariatePareto, ParetoFamily
from .estimators import METHODS
from .estimators.line import find_line
from .estimators.line_mle import guide_from_line
from .estimators.spec import FINITE, Guide, Spec
from .exceptions import NoLineError
from .inference import checks
from .inference.intervals import INTERVAL_METHODS, parameter_bounds
from .inference.parallel import run_tasks
from .inference.replicates import Fit, blocks, bootstrap, draw_block, stream
from .options import as_params, make_spec


def monte_carlo(
    params: Any,
    sizes: int | Iterable[int] = (150, 450),
    methods: str | Iterable[str] | None = None,
    nsim: int = 1000,
    *,
    coverage: bool = False,
    alpha: float = 0.05,
    interval: str = "pivotal",
    nrep: int = 1000,
    rng: Any = 0,
    n_jobs: int | None = 1,
    progress: bool = True,
    **fit_options: Any,
) -> pd.DataFrame:
    """Measure estimators on simulated samples. Every method sees the same samples.

    Parameters
    ----------
    params : array_like of shape (7,), BivariatePareto or BlockBasuPareto
        The true law. Seven numbers mean Marshall-Olkin.
    sizes : int or sequence of int
        The sample sizes.
    methods : str or sequence of str, optional
        The estimators; by default the model's own.
    nsim : int
        The number of samples of each size.
    coverage : bool
        Also bootstrap every sample, to measure its intervals.
    alpha, interval, nrep
        The ``alpha``, ``method`` and ``nrep`` of those intervals.
    rng, n_jobs, progress
        As for :meth:`ParetoResults.bootstrap`.
    **fit_options
        ``start_params``, ``maxiter``, ``tol``, ``stopping``, ``fixed`` or ``common``.

    Returns
    -------
    DataFrame
        A row for each ``n``, ``method`` and ``parameter``. It has the ``true`` value;
        the estimates' ``mean``, ``mse`` and quantiles ``q025``, ``q500`` and ``q975``;
        the mean ``iterations``, of which ``first_loop`` are in mod4's first loop; and
        the numbers of ``failures`` and ``unconverged`` fits. On request it has
        ``coverage`` and the median ``width``. A failure is a sample on which ``fit``
        would raise; the other columns describe the remaining samples.

    Examples
    --------
    >>> table = monte_carlo([0, 0, 1, 0.5, 1, 0.3, 1.4], 300, ["mod1", "pmle"], nsim=50)
    >>> mse = table.pivot(index="parameter", columns="method", values="mse")
    >>> bool(mse.loc["alpha2", "pmle"] < mse.loc["alpha2", "mod1"])
    True
    """
    law = (
        params
        if isinstance(params, ParetoFamily)
        else BivariatePareto(*as_params(params))
    )
    names = next(iter(METHODS[type(law)])) if methods is None else methods
    names = [names] if isinstance(names, str) else list(names)
    specs = [make_spec(type(law), name, **fit_options) for name in names]
    counts = list(sizes) if isinstance(sizes, Iterable) else [sizes]
    counts = [checks.whole_number(n, "Each size", 10, 10**8) for n in counts]
    if not (specs and counts):
        raise ValueError("Give at least one size and one method.")
    if (specs[0].known[:2] > law.params[:2]).any():
        raise ValueError("Fix each location at or below its true value.")
    nsim, seed = (
        checks.whole_number(nsim, "nsim", 1, checks.MAX_NREP),
        checks.as_seed(rng),
    )
    checks.one_of(interval, "interval", INTERVAL_METHODS)
    checks.check_alpha(alpha, nrep)

    bands = (alpha, interval, nrep) if coverage else None
    cells = [(n, spec) for n in counts for spec in specs]
    tasks = [
        (law, n, spec, bands, seed, block)
        for n, spec in cells
        for block in blocks(nsim, n)
    ]
    done = iter(run_tasks(_fit_block, tasks, "Study", n_jobs, progress))
    tables = []
    for n, spec in cells:
        fits = [one for _ in blocks(nsim, n) for one in next(done)]
        cell = {
            "n": n,
            "method": spec.method,
            "parameter": PARAM_NAMES,
            "true": law.params,
        }
        tables.append(pd.DataFrame(cell | _describe(fits, law.params, nsim, coverage)))
    return pd.concat(tables, ignore_index=True)


def _fit_block(
    law: ParetoFamily,
    n: int,
    spec: Spec,
    bands: tuple[float, str, int] | None,
    seed: int,
    block: tuple[int, int, int],
) -> list[tuple[Any, ...]]:
    """Return estimates, iterations, convergence and bounds, where a fit exists."""
    rng = stream(seed, n, block[0])
    x, _ = draw_block(law, n, rng, *block[1:])
    fits = []
    for sample, params, status, loops, converged in _estimates(law, x, spec):
        if (status == FINITE).all():
            bounds = None
            if bands is not None:
                fit = Fit(type(law)(*params), spec, n, converged)
                replicates = bootstrap(
                    fit, fit.ridge(sample), bands[2], checks.as_seed(rng)
                )
                bounds = parameter_bounds(fit, replicates, *bands[:2])
            fits.append((params, loops, converged, bounds))
    return fits


def _estimates(law: ParetoFamily, x: Array, spec: Spec) -> Iterable[tuple[Any, ...]]:
    """Fit as a user would: the line is searched for, not taken from the simulation."""
    method = METHODS[type(law)][spec.method]
    if not method.needs_guide(spec):
        return zip(x, *method.estimate(x, spec), strict=True)
    guides = {}
    for i, sample in enumerate(x):
        line = None if spec.line_known else find_line(sample)
        try:
            guides[i] = guide_from_line(sample, spec, line, line.error if line else 0.0)
        except NoLineError:
            continue  # counted as a failure, by its absence
    if not guides:
        return []
    guide = Guide(*map(np.concatenate, zip(*guides.values(), strict=True)))
    x = x[list(guides)]
    return zip(x, *method.estimate(x, spec, guide), strict=True)


def _describe(
    fits: list[tuple[Any, ...]], truth: Array, nsim: int, coverage: bool
) -> dict[str, Any]:
    # With no fit at all, every statistic is NaN beside the count of failures.
    nothing = np.full(7, np.nan), np.full(2, np.nan), True, np.full((7, 2), np.nan)
    params, loops, converged, bounds = map(
        np.array, zip(*fits or [nothing], strict=True)
    )
    low, median, high = np.quantile(params, [0.025, 0.5, 0.975], axis=0)
    columns = {
        "mean": params.mean(axis=0),
        "mse": ((params - truth) ** 2).mean(axis=0),
        "q025": low,
        "q500": median,
        "q975": high,
        "iterations": loops.sum(axis=1).mean(),
        "first_loop": loops[:, 0].mean(),
        "failures": nsim - len(fits),
        "unconverged": int((~converged).sum()),
    }
    if coverage:
        covered = (bounds[..., 0] <= truth) & (truth <= bounds[..., 1])
        columns["coverage"] = covered.mean(axis=0) if fits else np.nan
        columns["width"] = np.median(bounds[..., 1] - bounds[..., 0], axis=0)
    return columns
