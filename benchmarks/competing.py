"""Competing risks: coverage of the intervals, and the size of the tests."""

import argparse
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from bvpa_models import BivariateParetoModel, CopulaParetoModel

from .common import show
from .simulator import Truth

SHOCKS = Truth("line", (300.0, 300.0), (0.4, 1.1, 0.7))
CASES = {
    "first failures": (SHOCKS, (True, True), False, 0),
    "and units still running": (SHOCKS, (True, True), True, 0),
    "and in whole days": (SHOCKS, (True, True), True, 1),
    "only column 2 ends the watch; gumbel": (
        Truth("gumbel", (150.0, 200.0), (0.3, 0.2, 1.8)),
        (True, False),
        True,
        0,
    ),
}
ROWS, POINTS = 600, np.array([[200, 200], [300, 0]])


def watched(
    z: np.ndarray, ended: tuple[bool, bool], stop: np.ndarray | float, step: float = 0
) -> tuple[np.ndarray, np.ndarray]:
    """Return the times and flags, if a failure ends the watch on these columns."""
    x = np.minimum(np.where(ended, z.min(axis=1, keepdims=True), z), stop)
    return step * np.round(x / step) if step else x, x < z


def one_sample(case: str, true: np.ndarray, seed: int) -> dict[str, float]:
    """Say which intervals cover, and whether the tests reject."""
    warnings.simplefilter("ignore")
    (truth, ended, running, step), rng = CASES[case], np.random.default_rng([7, seed])
    stop = rng.uniform(100, 900, (ROWS, 1)) if running else np.inf
    x, flags = watched(truth.draw(ROWS, rng), ended, stop, step)
    if truth.name == "line":
        results = BivariateParetoModel(x, censored=flags).fit("pmle")
    else:
        results = CopulaParetoModel(x, censored=flags).fit()
    options = {"nrep": 199, "rng": seed, "progress": False}
    lower, upper = results.conf_int(**options)[4:].T
    _, low, high = results.interval(lambda d: d.sf(POINTS), **options)
    both, first = (low <= true) & (true <= high)
    adjusted = results.goodness_of_fit(**options | {"nrep": 99})["adjusted"]
    return {
        "shapes": np.mean((lower <= truth.shapes) & (truth.shapes <= upper)),
        "both survive": both,
        "column 1 survives": first,
        "rejected": adjusted.min() <= 0.05,
    }


def main() -> None:
    """Print a row for each case, in per cent."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=300)
    count, rows = parser.parse_args().samples, {}
    for case, (truth, *_) in CASES.items():
        z = truth.draw(4_000_000, np.random.default_rng(1))
        true = np.array([(z > point).all(axis=1).mean() for point in POINTS])
        done = Parallel(-1)(delayed(one_sample)(case, true, i) for i in range(count))
        rows[case] = 100 * pd.DataFrame(done).mean()
    show("Competing risks", pd.DataFrame(rows).T.rename_axis("case"))


if __name__ == "__main__":
    main()
