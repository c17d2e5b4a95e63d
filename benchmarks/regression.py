"""Regression: coverage, the size of a slope's test, time and memory."""

import warnings
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import special, stats

from bvpa_models import BivariateParetoModel, CopulaParetoModel

from .common import chosen, show
from .simulator import Truth, copula_tails
from .speed import peak, race, row

SCALES, GAMMAS, THETA = np.array([2.0, 5.0]), np.array([0.4, 0.15]), 1.6
SLOPES = np.array([[0.4, -0.2], [0.0, 0.3]])
"""A row for each covariate: a normal one, and one that is 0 or 1."""

RATE_SLOPES, THRESHOLD, NEW_ROW = np.array([[0.3, 0.0], [-0.4, 0.5]]), 10, [1.0, 1.0]
SAMPLES, NREP = {300: 250, 3000: 120}, 99
LINE = Truth("line", (4, 10), (0.9, 1.2, 1.8))


def values(tails: np.ndarray, z: np.ndarray, way: str) -> np.ndarray:
    """Return the values that rows exceed with these chances."""
    scales = SCALES * np.exp(z @ SLOPES)
    if way != "thresholds":
        return stats.genpareto.isf(tails, GAMMAS, scale=scales)
    rates = special.expit(-1 + z @ RATE_SLOPES)
    excess = stats.genpareto.isf(np.minimum(tails / rates, 1), GAMMAS, scale=scales)
    return np.where(
        tails < rates, THRESHOLD + excess, THRESHOLD * (1 - tails) / (1 - rates)
    )


def trial(way: str, n: int, seed: int) -> dict[str, float]:
    """Say what one sample's intervals cover, and whether a true 0 is rejected."""
    warnings.simplefilter("ignore")
    rng, row = np.random.default_rng([n, seed]), np.array([NEW_ROW])
    z = np.column_stack([rng.standard_normal(n), rng.random(n) < 0.4])
    slopes, quantiles = SLOPES.T.ravel(), values(np.array(0.01), row, way)[0]
    if way == "mod1":
        x = LINE.draw(n, rng) * np.exp(z @ SLOPES)
        results = BivariateParetoModel(x, exog=z).fit(progress=False)
        margins = stats.lomax(
            np.add(LINE.shapes[0], LINE.shapes[1:]), scale=LINE.scales
        )
        quantiles = margins.isf(0.01) * np.exp(row @ SLOPES)[0]
    else:
        x, keywords = values(copula_tails("gumbel", THETA, n, rng), z, way), {}
        if way == "censored":
            times = rng.exponential(5 * SCALES, (n, 2))
            x, keywords = np.minimum(x, times), {"censored": x > times}
        if way == "thresholds":
            keywords = {"thresholds": THRESHOLD}
            slopes = np.r_[slopes, RATE_SLOPES.T.ravel()]
        results = CopulaParetoModel(x, exog=z, **keywords).fit()
    options: dict[str, Any] = {"nrep": NREP, "rng": seed, "progress": False}
    lower, upper = results.conf_int(**options)[7:].T
    # The same event as covering the quantile, without building each margin.
    points = np.where(np.eye(2), quantiles, -np.inf)
    _, low, high = results.interval(lambda law: law.sf(points), exog=NEW_ROW, **options)
    # The default draws are at hand, but a default bootstrap has 1,000 replicates.
    if way == "mod1":
        errors = results.bootstrap(**options).params.std(axis=0, ddof=1)
    else:
        errors = results.bse
    z_values = (results.params / errors)[7:]
    return {
        "slopes": np.mean((lower <= slopes) & (slopes <= upper)),
        "99% quantiles": np.mean((low <= 0.01) & (high >= 0.01)),
        "size": np.mean(np.abs(z_values[slopes == 0]) > 1.96),
    }


def coverage() -> pd.DataFrame:
    """Return the percentages for each way of recording and each size."""
    rows = []
    for way in ("plain", "censored", "thresholds", "mod1"):
        for n, count in SAMPLES.items():
            done = Parallel(-1)(delayed(trial)(way, n, seed) for seed in range(count))
            rows.append(
                {"data": way, "rows": n} | (100 * pd.DataFrame(done).mean()).to_dict()
            )
    return pd.DataFrame(rows)


def gumbel(n: int, k: int, with_covariates: bool = True) -> Any:
    """Return the work of fitting ``n`` rows that have ``k`` covariates."""
    rng = np.random.default_rng(0)
    x = Truth("gumbel", (2, 5), (0.4, 0.15, THETA)).draw(n, rng)
    z = rng.normal(size=(n, k))
    if not with_covariates:
        return lambda: CopulaParetoModel(x).fit()
    x *= np.exp(0.2 * z.sum(axis=1, keepdims=True))
    return lambda: CopulaParetoModel(x, exog=z).fit()


def speed() -> pd.DataFrame:
    """Time a Gumbel fit with five covariates beside one with none."""
    megabytes = peak(
        "__import__('benchmarks.regression').regression.gumbel(10**6, 20)()"
    )
    print(f"A million rows with 20 covariates: {megabytes:.0f} MB")
    rows = []
    for n in (1500, 100_000):
        fits = gumbel(n, 5), gumbel(n, 5, False)
        rows.append(row(f"fit, n = {n:,}", "no covariates", "3", race(*fits, rounds=8)))
    works = (
        partial(gumbel(1500, 5, k)().bootstrap, 1000, None, progress=False)
        for k in (True, False)
    )
    rows.append(
        row("1,000 replicates, n = 1,500", "no covariates", "4", race(*works, rounds=3))
    )
    return pd.DataFrame(
        rows, columns=["work", "ms", "against", "its ms", "ratio", "target, at most"]
    )


def main() -> None:
    """Print the tables."""
    parts = {"speed": speed, "coverage": coverage}
    for name in chosen(parts):
        show(name.title(), parts[name]())


if __name__ == "__main__":
    main()
