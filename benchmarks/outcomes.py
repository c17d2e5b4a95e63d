"""The distribution of what a row costs, against formulas and long simulations."""

import argparse
import time
import timeit
import warnings
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats

from bvpa_models import BivariatePareto, BlockBasuPareto, CopulaPareto, compare_models

from .averaging import REPORTED_ON, Cell, draw
from .common import show

LAWS = {
    "Marshall-Olkin": BivariatePareto(1, 0, 2, 5, 0.7, 0.6, 1.9),
    "Block-Basu": BlockBasuPareto(0, 3, 1, 0.4, 1.1, 0.8, 0.4),
    "gumbel": CopulaPareto(0, 0, 3, 1, 0.8, 0.1, 2.2, "gumbel"),
    "mardia": CopulaPareto(0, 0, 1, 6, 0.5, 0.6, 0.7, "mardia"),
    "gaussian": CopulaPareto(2, 0, 1, 2, -0.2, 0.6, -0.8, "gaussian"),
    "frank": CopulaPareto(0, 0, 4, 1, 0.0, 0.7, 5, "frank"),
}
LEVELS, ROWS_A_YEAR = np.array([0.5, 0.99, 0.999, 0.9999]), 50


def of_rows(law: Any) -> dict[str, float]:
    """Return the largest errors in per cent, against the law's own quadrature."""
    cost, quantiles = law.outcome(np.add), law.value_at_risk(LEVELS)
    layers = [cost.expect(lambda x, q=q: np.clip(x - q, 0, q)) for q in quantiles]
    curve = law.return_curve(1000, 1).iloc[20:-20:20]
    events = [
        law.outcome(lambda a, b, p=p: (a > p.x1) & (b > p.x2)).mean()
        for p in curve.itertuples()
    ]
    ratios = {
        "means": np.r_[
            cost.mean() / law.mean().sum(),
            layers / law.layer_loss(quantiles, quantiles),
        ],
        "tail means": cost.tail_value_at_risk(LEVELS) / law.tail_value_at_risk(LEVELS),
        "quantiles": cost.ppf(LEVELS) / quantiles,
        "joint events": 1000 * np.array(events),
    }
    return {name: 100 * np.abs(ratio - 1).max() for name, ratio in ratios.items()}


def year_by_simulation(gamma: float, count: float, level: float) -> float:
    """Return the chance that a year passes ``level``, as Asmussen and Kroese (2006) do.

    One of a year's values is its largest. Its chance of being so, and of making up the
    rest of the level, is averaged over the others.
    """
    rng, law, chances = np.random.default_rng(0), stats.genpareto(gamma), []
    for _ in range(int(np.clip(count / 20, 40, 100))):
        counts = rng.poisson(count, int(np.clip(4e6 / count, 1, 1e5)))
        years = np.arange(len(counts)).repeat(counts)
        y = rng.standard_exponential(len(years))
        values = np.expm1(gamma * y) / gamma
        largest = np.zeros(len(counts))
        np.maximum.at(largest, years, values)
        rest = level - np.bincount(years, values, len(counts))
        chances.append(count * law.sf(np.maximum(largest, rest)).mean())
    return float(np.mean(chances))


def year_by_series(count: float, level: float) -> float:
    """Return that chance for exponential values, whose sums are gamma."""
    counts = np.arange(1, int(count + 12 * count**0.5 + 30))
    return float(stats.poisson.pmf(counts, count) @ stats.gamma.sf(level, counts))


def of_years(gamma: float, count: float) -> float:
    """Return the error of a year's 99.5% quantile, in per cent."""
    law = CopulaPareto(0, 0, 1, 1, 0.2, gamma, 1.5)
    year = law.outcome(lambda a, b: b).total(count)
    level = year.ppf(0.995)
    true = (
        year_by_simulation(gamma, count, level)
        if gamma
        else year_by_series(count, level)
    )
    # Our quantile is truly that of the chance `true`, which we would put elsewhere.
    return 100 * (level / year.isf(true) - 1)


def year(law: Any, limit: float) -> float:
    """Return the 1-in-200 total of a year of limited sums."""
    return (
        law.outcome(lambda a, b: np.minimum(a + b, limit)).total(ROWS_A_YEAR).ppf(0.995)
    )


def covers(cell: Cell, limit: float, true: float, seed: int) -> bool:
    """Say whether the averaged interval of that holds the truth."""
    warnings.simplefilter("ignore")
    x = draw(cell, cell[-1], np.random.default_rng([cell[-1], seed]))
    models = compare_models(x, models="all", quantiles="auto")
    found = models.average(lambda d: year(d, limit), nrep=99, rng=seed, progress=False)
    return found.lower <= true <= found.upper


def coverage(count: int) -> pd.DataFrame:
    """Return the coverage on laws that the package does not have."""
    rows = {}
    for cell in REPORTED_ON[::2]:
        rng = np.random.default_rng(1)
        sums = draw(cell, 2_000_000, rng).sum(axis=1)
        limit, counts = np.quantile(sums, 0.9999), rng.poisson(ROWS_A_YEAR, 400_000)
        costs = rng.choice(np.minimum(sums, limit), counts.sum())
        true = np.quantile(np.add.reduceat(costs, counts.cumsum() - counts), 0.995)
        done = Parallel(-1)(delayed(covers)(cell, limit, true, i) for i in range(count))
        rows["{}, {}; {} {}; {:,}".format(*cell)] = 100 * np.mean(done)
    rows["all"] = np.mean([*rows.values()])
    return pd.DataFrame({"covered": rows}).rename_axis("margins; copula; rows")


def speed() -> pd.DataFrame:
    """Time a year from the table, and one total beside the package aggregate."""
    x, times = LAWS["mardia"].rvs(1500, 0), {}
    for name, figure in (
        ("table to a value at risk", lambda d: d.value_at_risk(0.995)),
        ("table to a year's quantile", lambda d: year(d, np.inf)),
    ):
        start = time.perf_counter()
        models = compare_models(x, models="all", quantiles="auto")
        found = models.passes, models.average(figure, progress=False)
        times[name] = time.perf_counter() - start, found[1].estimate
    law = CopulaPareto(0, 0, 1, 1, 0.5, 0.2, 1.5)
    totals = {"one total": lambda: law.outcome(lambda a, b: a).total(100).ppf(0.995)}
    try:
        from aggregate import build
    except ImportError:
        print("aggregate is not installed, and is skipped.")
    else:
        program = "agg A 100 claims sev 2 * lomax 2 poisson"
        for log2, step in ((13, 1 / 4), (16, 1 / 16)):
            totals[f"aggregate, 2**{log2} cells"] = lambda n=log2, h=step: build(
                program, log2=n, bs=h, normalize=False
            ).q(0.995)
    for name, total in totals.items():
        times[name] = min(timeit.repeat(total, number=1, repeat=5)), total()
    return pd.DataFrame(times, ["seconds", "figure"]).T.rename_axis("work")


def main() -> None:
    """Print one table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["rows", "years", "coverage", "speed"])
    parser.add_argument("--samples", type=int, default=50)
    part, count = vars(parser.parse_args()).values()
    if part == "rows":
        errors = {name: of_rows(law) for name, law in LAWS.items()}
        show("Largest errors", pd.DataFrame(errors).T.rename_axis("model"))
    elif part == "years":
        years = {
            f"{rows:,g} rows": {gamma: of_years(gamma, rows) for gamma in (0, 0.4, 0.8)}
            for rows in (0.1, 10, 300, 10_000)
        }
        show("Errors of a year's quantile", pd.DataFrame(years).rename_axis("shape"))
    else:
        show(part, coverage(count) if part == "coverage" else speed())


if __name__ == "__main__":
    main()
