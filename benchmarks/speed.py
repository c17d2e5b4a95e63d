"""Time the package beside NumPy and SciPy, on one core, in one run."""

import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

from bvpa_models import (
    BivariatePareto,
    BivariateParetoModel,
    BlockBasuPareto,
    BlockBasuParetoModel,
    datasets,
)

from .block_basu import nelder_mead
from .common import SETS, show

PEAK = """
import resource, sys
from bvpa_models import BivariatePareto, BivariateParetoModel
x = BivariatePareto(0, 0, 1, 0.5, 1, 0.3, 1.4).rvs(10**6, 0)
BivariateParetoModel(x).fit().bootstrap(int(sys.argv[1]), progress=False)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024))
"""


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


def main() -> None:
    """Print every ratio beside its target."""
    # A child's peak includes its parent's, so measure before this process grows.
    peaks = {
        nrep: float(subprocess.check_output([sys.executable, "-c", PEAK, str(nrep)]))
        for nrep in (10, 200)
    }
    rows = []

    def compare(work: str, other: str, target: str, times: list[float]) -> None:
        ours, theirs = times
        ratio = (
            f"{ours / theirs:.2f}" if ours > theirs / 5 else f"1/{theirs / ours:.0f}"
        )
        rows.append(
            [work, f"{ours * 1e3:,.1f}", other, f"{theirs * 1e3:,.1f}", ratio, target]
        )

    x = datasets.load_paper_sample().to_numpy()
    results, boot = fit(x), fresh_bootstrap(x)
    draw = partial(numpy_draw, results.params, 468, 1000)
    work = "1,000 `mod1` replicates, n = 468"
    compare(work, "drawing them with NumPy", "4", race(boot, draw, rounds=30))
    loop = partial(lomax_fits, *draw())
    compare(work, "a loop of `lomax.fit`", "1/80", race(boot, loop, rounds=3))

    law = BivariatePareto(*SETS["xi1"])
    million, ten_million = law.rvs(10**6, 0), law.rvs(10**7, 0)
    times = race(partial(fit, million), partial(lomax_fits, million), rounds=2)
    compare("`mod1`, n = 1,000,000", "`lomax.fit`", "1/10", times)
    times = race(partial(fit, ten_million), partial(fit, million), rounds=5)
    compare("`mod1`, n = 10,000,000", "n = 1,000,000", "13", times)

    y = law.rvs(450, 0)
    for method, target in (("mod1", "-"), ("mle", "1"), ("pmle", "1")):
        times = race(partial(fit, y, method), partial(lomax_fits, y), rounds=30)
        compare(f"`{method}`, n = 450", "`lomax.fit`", target, times)
    times = race(fresh_bootstrap(y, "pmle"), fresh_bootstrap(y), rounds=20)
    compare("1,000 `pmle` replicates, n = 450", "those of `mod1`", "3", times)

    z = BlockBasuPareto(*SETS["xi1"]).rvs(468, 0)
    times = race(
        lambda: BlockBasuParetoModel(z).fit(), partial(nelder_mead, z), rounds=3
    )
    compare("Block-Basu fit, n = 468", "30 Nelder-Mead starts", "1/10", times)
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
            partial(fitted.goodness_of_fit, progress=False), scipy_test, rounds=2
        )
        compare(
            f"`goodness_of_fit`, {name}, n = 468", "SciPy's, one margin", "1", times
        )

    columns = ["work", "ms", "against", "its ms", "ratio", "target, at most"]
    show("Time", pd.DataFrame(rows, columns=columns))
    memory = pd.DataFrame(peaks.items(), columns=["nrep", "peak MB"])
    show("Bootstrap of 1,000,000 rows (target: under 600 MB)", memory)


if __name__ == "__main__":
    main()
