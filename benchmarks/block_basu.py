"""Check that the Block-Basu fit is never below the best of 30 Nelder-Mead starts."""

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.optimize import minimize

from bvpa_models import BlockBasuPareto, BlockBasuParetoModel, datasets, exceedances

from .common import SETS, samples, show


def nelder_mead(x: np.ndarray, starts: int = 30) -> float:
    """Return the best log-likelihood from random starts, with its own density."""
    excess = (x - x.min(axis=0)).T

    def loss(logs: np.ndarray) -> float:
        s1, s2, a0, a1, a2 = np.exp(logs.clip(-30, 30))
        y1, y2 = np.log1p(excess[0] / s1), np.log1p(excess[1] / s2)
        first = np.log(a1 * (a0 + a2)) - a1 * y1 - (a0 + a2) * y2
        second = np.log(a2 * (a0 + a1)) - a2 * y2 - (a0 + a1) * y1
        density = np.where(y1 < y2, first, second) - y1 - y2
        return -density.sum() - len(x) * np.log((a0 + a1 + a2) / (a1 + a2) / s1 / s2)

    centre = np.log([*np.median(excess, axis=1) * 2, 1, 1, 1])
    points = np.random.default_rng(0).normal(centre, 0.7, (starts, 5))
    return -min(minimize(loss, point, method="Nelder-Mead").fun for point in points)


def lead(x: np.ndarray) -> float:
    """Return how far our log-likelihood is above Nelder-Mead's."""
    return BlockBasuParetoModel(x).fit().llf - nelder_mead(x)


def main() -> None:
    """Print the lead on simulated samples, and the fit to the large claims."""
    rows = []
    for name, params in (SETS | {"independent": (0, 0, 1, 2, 0, 1, 1.5)}).items():
        drawn = samples(BlockBasuPareto(*params).rvs, 468, 20)
        leads = Parallel(-1)(map(delayed(lead), drawn))
        rows.append([name, min(leads), float(np.median(leads)), max(leads)])
    table = pd.DataFrame(rows, columns=["set", "least", "median", "most"])
    show("Lead in log-likelihood, 20 samples of 468 rows", table)
    large = exceedances(datasets.load_loss_alae(), (25_000, 10_000), inclusive=True)
    llf = BlockBasuParetoModel(large.data / 25_000).fit().llf
    print(f"\nThe 272 large claims, in units of 25,000: {llf:.2f}")


if __name__ == "__main__":
    main()
