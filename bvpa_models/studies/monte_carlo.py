"""Monte Carlo studies of the estimators."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from .. import checks
from .._typing import Array
from ..distributions import Law
from ..fitting.family import Family
from ..fitting.options import as_params, make_spec
from ..fitting.run import fit_samples
from ..fitting.spec import Spec
from ..inference.intervals import INTERVAL_METHODS, parameter_bounds
from ..inference.replicates import blocks, bootstrap, draw_block, stream
from ..model import BivariateParetoModel, BlockBasuParetoModel, CopulaParetoModel
from ..models import BlockBasu, MarshallOlkin, family_of
from ..numerics.parallel import run_tasks
from ..observation.sample import Sample


def monte_carlo(
    params: Any,
    sizes: int | Iterable[int] = (150, 450),
    methods: Any = None,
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
    params : array_like of shape (7,), or a distribution
        The true law. Seven numbers mean Marshall-Olkin.
    sizes : int or sequence of int
        The sample sizes.
    methods : str, callable or a sequence of them, optional
        The estimators, as ``fit`` takes them; by default the model's own.
    nsim : int
        The number of samples of each size.
    coverage : bool
        Also bootstrap every sample, to measure its intervals.
    alpha, interval, nrep
        The ``alpha``, ``method`` and ``nrep`` of those intervals.
    rng, n_jobs, progress
        As for :meth:`.ParetoResults.bootstrap`.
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

    References
    ----------
    Dey, A. K. and Paul, B. (2017). Some variations of EM algorithms for Marshall-Olkin
    bivariate Pareto distribution with location and scale. arXiv:1707.09974.

    Examples
    --------
    >>> table = monte_carlo([0, 0, 1, 0.5, 1, 0.3, 1.4], 300, ["mod1", "pmle"], nsim=50)
    >>> mse = table.pivot(index="parameter", columns="method", values="mse")
    >>> bool(mse.loc["alpha2", "pmle"] < mse.loc["alpha2", "mod1"])
    True
    """
    family = family_of(params) if isinstance(params, Law) else MarshallOlkin()
    law = family.law(as_params(params, family.names))
    names = next(iter(family.methods)) if methods is None else methods
    names = [names] if isinstance(names, str) or callable(names) else list(names)
    specs = [
        make_spec(family, _as_method(name, family), **fit_options) for name in names
    ]
    labels = [spec.method.removesuffix("()") for spec in specs]
    for k, spec in enumerate(specs):
        if spec.is_own and labels.count(labels[k]) > 1:  # as two lambdas would be
            labels[k] += f" {k + 1}"
    counts = list(sizes) if isinstance(sizes, Iterable) else [sizes]
    counts = [checks.whole_number(n, "Each size", 10, 10**8) for n in counts]
    if not (specs and counts):
        raise ValueError("Give at least one size and one method.")
    if any(specs[0].fixed.get(k, -np.inf) > getattr(law, k) for k in family.locations):
        raise ValueError("Fix each location at or below its true value.")
    nsim = checks.whole_number(nsim, "nsim", 1, checks.MAX_NREP)
    seed = checks.as_seed(rng)
    checks.one_of(interval, "interval", INTERVAL_METHODS)
    checks.check_alpha(alpha, nrep)

    bands = (alpha, interval, nrep) if coverage else None
    cells = [(n, spec) for n in counts for spec in specs]
    tasks = [
        (family, law, n, spec, bands, seed, block)
        for n, spec in cells
        for block in blocks(nsim, n)
    ]
    done = iter(
        run_tasks(
            _fit_block,
            tasks,
            [task[-1][-1] for task in tasks],
            "Study",
            n_jobs,
            progress,
        )
    )
    tables = []
    for (n, _), label in zip(cells, labels * len(counts), strict=True):
        fits = [one for _ in blocks(nsim, n) for one in next(done)]
        cell = {
            "n": n,
            "method": label,
            "parameter": family.names,
            "true": law.params,
        }
        tables.append(pd.DataFrame(cell | _describe(fits, law.params, nsim, coverage)))
    return pd.concat(tables, ignore_index=True)


def _as_method(method: Any, family: Family) -> Any:
    """Give a user's function the kind of model that it is to get."""
    if not callable(method):
        return method
    kinds: dict[type, Any] = {
        MarshallOlkin: BivariateParetoModel,
        BlockBasu: BlockBasuParetoModel,
    }
    model = kinds.get(type(family), CopulaParetoModel)(Sample(None), **family.options)
    return model.own_estimator(method)


def _fit_block(
    family: Family,
    law: Law,
    n: int,
    spec: Spec,
    bands: tuple[float, str, int] | None,
    seed: int,
    block: tuple[int, int, int],
) -> list[tuple[Any, ...]]:
    """Return estimates, iterations, convergence and bounds, where a fit exists."""
    rng = stream(seed, n, block[0])
    x = draw_block(law, n, rng, *block[1:])[0].x
    samples, fits = list(map(Sample, x)), []
    for sample, outcome in zip(
        samples, fit_samples(family, spec, samples), strict=True
    ):
        if not isinstance(outcome, Exception):
            (fit, loops), bounds = outcome, None
            if bands is not None:
                profile = family.intervals.profile(sample, fit)
                replicates = bootstrap(fit, profile, bands[2], checks.as_seed(rng))
                bounds = parameter_bounds(fit, replicates, *bands[:2])[0]
            fits.append(
                (fit.law.params, [sum(loops[:-1]), loops[-1]], fit.converged, bounds)
            )
    return fits


def _describe(
    fits: list[tuple[Any, ...]], truth: Array, nsim: int, coverage: bool
) -> dict[str, Any]:
    # With no fit at all, every statistic is NaN beside the count of failures.
    nothing = truth * np.nan, [np.nan] * 2, True, np.outer(truth, [np.nan] * 2)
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
