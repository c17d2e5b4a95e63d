"""Time the package beside its peers, on one core, in one run."""

import os
import pickle
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, stats

from bvpa_models import (
    BivariatePareto,
    BivariateParetoModel,
    BlockBasuPareto,
    BlockBasuParetoModel,
    CopulaPareto,
    CopulaParetoModel,
    compare_models,
    datasets,
)

from . import peers
from .block_basu import nelder_mead
from .common import SETS, chosen, show

PEAK = """
import resource, sys
from benchmarks.speed import *
eval(sys.argv[1])
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024))
"""
XI1, GUMBEL = BivariatePareto(*SETS["xi1"]), CopulaPareto(0, 0, 1, 2, 0.6, 0.3, 1.5)
SIBLING = BlockBasuPareto(*SETS["xi1"])
LARGE = {
    "`mod1`": (XI1, lambda x: fit(x)),
    "`mod3`": (XI1, lambda x: fit(x, "mod3")),
    "`pmle`": (XI1, lambda x: fit(x, "pmle")),
    "capped `mod1`": (XI1, lambda x: BivariateParetoModel(x, limits=4).fit()),
    "capped `pmle`": (XI1, lambda x: BivariateParetoModel(x, limits=4).fit("pmle")),
    "Block-Basu": (SIBLING, lambda x: BlockBasuParetoModel(x).fit()),
    "capped Block-Basu": (SIBLING, lambda x: BlockBasuParetoModel(x, limits=4).fit()),
    "Gumbel": (GUMBEL, lambda x: CopulaParetoModel(x).fit()),
    "capped Gumbel": (GUMBEL, lambda x: CopulaParetoModel(x, limits=20).fit()),
    "Gumbel, thresholds": (GUMBEL, lambda x: CopulaParetoModel(x, quantiles=0.8).fit()),
}
Row = list[str]


def large(name: str, n: int) -> Callable[[], Any]:
    """Return the work of one fit to many rows."""
    law, work = LARGE[name]
    return partial(work, law.rvs(n, 0))


def peak(work: str) -> float:
    """Return the peak memory, in MB, of a new process that does this work."""
    return float(subprocess.check_output([sys.executable, "-c", PEAK, work]))


def row(work: str, other: str, target: str, times: list[float]) -> Row:
    """Word one comparison."""
    ours, theirs = times
    ratio = f"{ours / theirs:.2f}" if ours > theirs / 5 else f"1/{theirs / ours:.0f}"
    return [work, f"{ours * 1e3:,.1f}", other, f"{theirs * 1e3:,.1f}", ratio, target]


def race(*works: Callable[[], object], rounds: int) -> list[float]:
    """Return each work's best time. Taking turns exposes all to the same noise."""
    times = np.empty((rounds, len(works)))
    for i, j in np.ndindex(times.shape):
        start = time.perf_counter()
        works[j]()
        times[i, j] = time.perf_counter() - start
    return times.min(axis=0).tolist()


def numpy_draw(params: np.ndarray, n: int, nrep: int) -> np.ndarray:
    """Draw samples with NumPy alone."""
    mu, sigma, alpha = np.split(params[:, None, None], [2, 4])
    shocks = np.random.default_rng(0).standard_exponential((3, nrep, n)) / alpha
    return np.moveaxis(mu + sigma * np.expm1(np.minimum(shocks[0], shocks[1:])), 0, 2)


def lomax_fits(*samples: np.ndarray) -> None:
    """Fit both margins with SciPy. Fixing the location makes it faster."""
    for sample in samples:
        for column in sample.T:
            stats.lomax.fit(column, floc=column.min())


def fit(x: np.ndarray, method: str = "mod1") -> object:
    """Build the model and fit it."""
    return BivariateParetoModel(x).fit(method, progress=False)


def fresh_bootstrap(x: np.ndarray, method: str = "mod1") -> Callable[[], object]:
    """Return work that runs 1,000 replicates, never from the cache."""
    return partial(fit(x, method).bootstrap, 1000, None)


def fresh_intervals(model: Any) -> Callable[[], object]:
    """Return work that finds the intervals of a fit for the first time."""
    return partial(
        lambda saved: pickle.loads(saved).conf_int(progress=False),
        pickle.dumps(model.fit()),
    )


def against_scipy() -> Iterator[Row]:
    """Time the shock models beside NumPy and SciPy."""
    x = datasets.load_paper_sample().to_numpy()
    results, boot = fit(x), fresh_bootstrap(x)
    draw = partial(numpy_draw, results.params, 468, 1000)
    work = "1,000 `mod1` replicates, n = 468"
    yield row(
        work,
        "a loop of `lomax.fit`",
        "1/80",
        race(boot, partial(lomax_fits, *draw()), rounds=1),
    )

    million, ten_million = XI1.rvs(10**6, 0), XI1.rvs(10**7, 0)
    times = race(partial(fit, million), partial(lomax_fits, million), rounds=2)
    yield row("`mod1`, n = 1,000,000", "`lomax.fit`", "1/10", times)
    times = race(partial(fit, ten_million), partial(fit, million), rounds=3)
    yield row("`mod1`, n = 10,000,000", "n = 1,000,000", "13", times)

    y = XI1.rvs(450, 0)
    for method, target in (("mod1", "-"), ("mle", "1"), ("pmle", "1")):
        times = race(partial(fit, y, method), partial(lomax_fits, y), rounds=30)
        yield row(f"`{method}`, n = 450", "`lomax.fit`", target, times)
    times = race(fresh_bootstrap(y, "pmle"), fresh_bootstrap(y), rounds=20)
    yield row("1,000 `pmle` replicates, n = 450", "those of `mod1`", "3", times)

    z = SIBLING.rvs(468, 0)
    times = race(
        lambda: BlockBasuParetoModel(z).fit(), partial(nelder_mead, z), rounds=3
    )
    yield row("Block-Basu fit, n = 468", "30 Nelder-Mead starts", "1/10", times)
    scipy_test = partial(
        stats.goodness_of_fit,
        stats.lomax,
        z[:, 0],
        known_params={"loc": 0},
        n_mc_samples=1000,
    )
    for name, fitted in (
        ("`mod1`", results),
        ("Block-Basu", BlockBasuParetoModel(z).fit()),
    ):
        times = race(
            partial(fitted.goodness_of_fit, progress=False), scipy_test, rounds=1
        )
        yield row(
            f"`goodness_of_fit`, {name}, n = 468", "SciPy's, one margin", "1", times
        )


def intervals() -> Iterator[Row]:
    """Time every model's intervals beside those of mod1."""
    table = datasets.load_loss_alae(capped=True)
    claims, capped = table[["Loss", "ALAE"]], {"Loss": table["capped"]}
    many = BlockBasuParetoModel(claims).fit().distribution.rvs(15_000, 0)
    cases = [
        ("Block-Basu intervals, the claims", BlockBasuParetoModel(claims), "10"),
        ("Block-Basu intervals, n = 15,000", BlockBasuParetoModel(many), "10"),
        ("Gumbel intervals, the claims", CopulaParetoModel(claims), "15"),
        *(
            (f"{name.title()} intervals", CopulaParetoModel(claims, name), "-")
            for name in ("mardia", "gaussian", "frank")
        ),
        (
            "censored `mod1` intervals",
            BivariateParetoModel(claims, censored=capped),
            "2",
        ),
        (
            "censored Block-Basu intervals",
            BlockBasuParetoModel(claims, censored=capped),
            "-",
        ),
        ("censored Gumbel intervals", CopulaParetoModel(claims, censored=capped), "-"),
    ]
    for work, model, target in cases:
        plain = fresh_intervals(BivariateParetoModel(model.endog))
        yield row(
            work,
            "uncensored `mod1`'s",
            target,
            race(fresh_intervals(model), plain, rounds=3),
        )
    for name, results in (
        ("`mod1`", fit(claims)),
        ("Gumbel", CopulaParetoModel(claims).fit()),
    ):
        results.bootstrap(progress=False)
        ours, theirs = (
            partial(results.interval, function, progress=False)
            for function in (lambda law: law.value_at_risk(0.995), plain_quantile)
        )
        yield row(
            f"{name}, a value at risk's interval",
            "`brentq` on `sum_sf`",
            "-",
            race(ours, theirs, rounds=2),
        )


def plain_quantile(law: Any) -> float:
    """Find the 99.5% value at risk of the claims with a general root finder."""
    return np.exp(optimize.brentq(lambda t: law.sum_sf(np.exp(t)) - 0.005, 10, 20))


def against_peers() -> Iterator[Row]:
    """Time the Gumbel fits of the claims beside other tools'."""
    table = datasets.load_loss_alae(capped=True)
    claims, capped = table[["Loss", "ALAE"]], {"Loss": table["capped"]}
    cases = [
        (
            "censored Gumbel fit",
            "SurPyval",
            "1/50",
            peers.surpyval,
            lambda: CopulaParetoModel(claims, censored=capped).fit(
                fixed={"mu1": 0, "mu2": 0}
            ),
        ),
        (
            "Gumbel threshold fit",
            "`evd::fbvpot`",
            "1",
            peers.evd,
            lambda: CopulaParetoModel(
                claims, thresholds=np.multiply(peers.THRESHOLDS, 1e5)
            ).fit(),
        ),
    ]
    for work, other, target, peer, ours in cases:
        turns = [(race(ours, rounds=50)[0], peer()) for _ in range(4)]
        seconds = min(mine for mine, _ in turns)
        theirs = [answer[0] for _, answer in turns if answer is not None]
        if theirs:
            yield row(work, other, target, [seconds, min(theirs)])
        else:
            yield [work, f"{seconds * 1e3:,.1f}", other, "skipped", "-", target]


def safe_path(data: pd.DataFrame, formula: str) -> None:
    """Go from a table to its verdict, and to one averaged value at risk."""
    with warnings.catch_warnings(action="ignore"):
        models = compare_models(data, formula=formula, models="all", quantiles="auto")
        print(end="" if models.passes else "(fails its tests) ")
        models.average(lambda d: d.value_at_risk(0.995), progress=False)


def whole_path() -> pd.DataFrame:
    """Time the safe path on larger and larger tables, in turns."""

    def work(n: int, slope: float = 0) -> Callable[[], None]:
        z = np.random.default_rng(0).normal(size=n)
        x = GUMBEL.rvs(n, 1) * np.exp(slope * z)[:, None]
        data = pd.DataFrame(x, columns=["a", "b"]).assign(z=z)
        return partial(safe_path, data, "a + b ~ z" if slope else "a + b ~ 1")

    works = {
        "1,500 rows": work(1500),
        "100,000 rows": work(10**5),
        "1,000,000 rows": work(10**6),
        "20,000 rows and one covariate": work(20_000, 0.3),
    }
    groups = np.arange(5000) % 50
    factors = np.exp(np.random.default_rng(0).normal(0, 0.4, 50))[groups, None]
    table = pd.DataFrame(GUMBEL.rvs(5000, 1) * factors, columns=["a", "b"])
    works["5,000 rows in 50 categories"] = partial(
        safe_path, table.assign(g=groups), "a + b ~ C(g)"
    )
    if path := os.environ.get("FORT_COLLINS_CSV"):  # see benchmarks.rows
        weeks = pd.read_csv(path, parse_dates=["date"])
        weeks["t"] = 2 * np.pi * weeks["date"].dt.day_of_year / 365.25
        formula = "Prec + Snow ~ np.sin(t) + np.cos(t)"
        works["Fort Collins, with seasons"] = partial(safe_path, weeks, formula)
    times = np.array(race(*works.values(), rounds=2))
    return pd.DataFrame({"data": [*works], "seconds": times, "ratio": times / times[0]})


def books() -> Iterator[Row]:
    """Time an interval for a book of 100,000 rows beside that for one row."""
    z = np.random.default_rng(0).normal(size=100_000)
    x = GUMBEL.rvs(3000, 1) * np.exp(0.5 * z[:3000, None])
    results = CopulaParetoModel(x, exog=z[:3000], quantiles="auto").fit()
    interval = partial(
        results.interval, lambda d: d.value_at_risk(0.995), progress=False
    )
    times = race(partial(interval, exog=z), partial(interval, exog=z[:1]), rounds=2)
    yield row("a value at risk's interval, 100,000 rows", "one row", "5", times)


def many_rows() -> pd.DataFrame:
    """Time each fit at 100,000 and 1,000,000 rows, and measure its memory."""
    # A child's peak includes its parent's, so measure before this process grows.
    peaks = {name: peak(f"large({name!r}, 10**6)()") for name in LARGE}
    print(
        "A bootstrap of 1,000,000 rows: "
        f"{peak('fit(XI1.rvs(10**6, 0)).bootstrap(50)'):.0f} MB"
    )
    rows = []
    for name, megabytes in peaks.items():
        small, big = race(large(name, 10**5), large(name, 10**6), rounds=2)
        rows.append(
            [name, f"{small * 1e3:,.0f}", f"{big * 1e3:,.0f}", big / small, megabytes]
        )
    return pd.DataFrame(
        rows,
        columns=["fit", "100,000 rows, ms", "1,000,000 rows, ms", "ratio", "peak MB"],
    )


def main() -> None:
    """Print every ratio beside its target."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    parts = {
        "scipy": against_scipy,
        "intervals": intervals,
        "peers": against_peers,
        "books": books,
    }
    names = chosen(["rows", "path", *parts])
    if "rows" in names:
        show("Many rows (targets: 12 times, 600 MB)", many_rows())
    if "path" in names:
        show("From a table to a figure (target: 4 times the first)", whole_path())
    rows = [one for name in names if name in parts for one in parts[name]()]
    columns = ["work", "ms", "against", "its ms", "ratio", "target, at most"]
    show("Time", pd.DataFrame(rows, columns=columns))


if __name__ == "__main__":
    main()
