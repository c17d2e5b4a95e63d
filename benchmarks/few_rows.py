"""Intervals for a far level from few rows, beside a profile likelihood's.

The score is Gneiting and Raftery's interval score on the log scale: the width, plus 40
times any miss. The profile likelihood is that of the one column's excesses over the
same threshold, with the rate held, as in R's evd and extRemes.
"""

import argparse
import warnings
from itertools import product

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats

from bvpa_models import CopulaParetoModel, compare_models

from .common import show
from .simulator import copula_tails

SETTLED_ON = {
    "normal": (stats.norm(10, 2), True),
    "lognormal": (stats.lognorm(1), True),
    "Burr": (stats.burr12(1.2, 1), True),
    "Pareto 0.3": (stats.genpareto(0.3), False),
}
REPORTED_ON = {
    "gamma": (stats.gamma(3), True),
    "Weibull": (stats.weibull_min(0.7), True),
    "Student t": (stats.t(4, 10), True),
    "Frechet": (stats.invweibull(1.1), True),
    "Pareto -0.2": (stats.genpareto(-0.2), False),
    "Pareto 0.7": (stats.genpareto(0.7), False),
}
"""Each margin, and whether it is fitted above thresholds."""

SIZES, NREP = (40, 100, 300, 1500), 399
_GAMMAS = np.linspace(-0.99, 4, 300)[:, None]


def profile(x: np.ndarray, threshold: float, chance: float) -> np.ndarray:
    """Return the 95% profile likelihood interval of the level with this chance."""
    excess = x[x > threshold] - threshold
    ratio = len(excess) / len(x) / chance
    levels, values = excess.max() * np.geomspace(0.03, 1e5, 400), []
    for level in levels:
        scale = level * _GAMMAS / np.expm1(_GAMMAS * np.log(ratio))
        logs = -np.log(scale) - (1 + 1 / _GAMMAS) * np.log1p(_GAMMAS * excess / scale)
        values.append(
            np.nan_to_num(logs.sum(axis=1), nan=-np.inf, posinf=-np.inf).max()
        )
    inside = np.flatnonzero(np.array(values) > max(values) - 1.92)[[0, -1]]
    # The true ends lie, on average, half a step of the grid further out.
    return threshold + levels[inside] * (levels[1] / levels[0]) ** np.array([-0.5, 0.5])


def trial(
    margin: object, thresholded: bool, n: int, seed: int, safe: bool
) -> list[dict]:
    """Return both intervals' scores and misses, for two levels."""
    warnings.simplefilter("ignore")
    rng, chances = np.random.default_rng([n, seed]), 1 / (n * np.array([2, 10]))
    tails = copula_tails(*[("gumbel", 1.4), ("gaussian", 0.3)][seed % 2], n, rng)
    x = np.column_stack(
        [
            margin.isf(tails[:, 0]),
            stats.lognorm(0.7).isf(tails[:, 1])
            if thresholded
            else stats.expon.isf(tails[:, 1]),
        ]
    )
    quantiles, true = "auto" if thresholded else None, margin.isf(chances)

    def levels(law: object) -> np.ndarray:
        return law.marginals()[0].isf(chances)

    options = {"nrep": NREP, "rng": seed, "progress": False, "population": thresholded}
    if safe:
        models = compare_models(x, models="all", quantiles=quantiles)
        results, found = models.results["gumbel"], models.average(levels, **options)
    else:
        results = CopulaParetoModel(x, quantiles=quantiles).fit()
        found = results.interval(levels, **options)
    threshold = (
        results.record.fit.recording.thresholds[0, 0] if thresholded else x[:, 0].min()
    )
    theirs = np.transpose([profile(x[:, 0], threshold, chance) for chance in chances])
    rows = []
    for name, ends in (("ours", found[1:]), ("profile", theirs)):
        low, high = np.log(np.array(ends) / true)
        score = high - low + 40 * (np.maximum(low, 0) + np.maximum(-high, 0))
        rows.append(
            {"interval": name, "score": score.mean(), "upper / truth": np.exp(high[0])}
            | {
                "truth below": 100 * np.mean(low > 0),
                "truth above": 100 * np.mean(high < 0),
            }
        )
    return rows


def main() -> None:
    """Print the scores by size and by margin."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["settle", "report"])
    parser.add_argument("--samples", type=int, default=50)
    parser.add_argument("--one-fit", action="store_true", help="Gumbel, and no average")
    options = parser.parse_args()
    laws, rows = SETTLED_ON if options.part == "settle" else REPORTED_ON, []
    for k, (name, n) in enumerate(product(laws, SIZES)):
        seeds = range(1000 * k, 1000 * k + options.samples)
        done = Parallel(-1)(
            delayed(trial)(*laws[name], n, i, not options.one_fit) for i in seeds
        )
        rows += [
            row | {"margin": name, "rows": n, "all": "all"}
            for pair in done
            for row in pair
        ]
    how = {
        "score": "mean",
        "truth below": "mean",
        "truth above": "mean",
        "upper / truth": "median",
    }
    for key in ("rows", "margin", "all"):
        table = pd.DataFrame(rows).groupby([key, "interval"], sort=False).agg(how)
        show(f"By {key}", table)


if __name__ == "__main__":
    main()
