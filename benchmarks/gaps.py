"""Rows with one value missing: errors and coverage, beside dropping those rows."""

import argparse
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from bvpa_models import CopulaParetoModel, compare_models

from .common import show
from .simulator import Truth, with_gaps

TRUTHS = (
    Truth("mardia", (3.0, 20.0), (0.2, 0.35, 1.2)),
    Truth("gaussian", (7.0, 2.0), (0.1, 0.4, 0.7)),
)
KINDS, ROWS, LEVEL = ("random", "runs", "following", "rising"), 3000, 0.995


def one_sample(truth: Truth, kind: str, true: np.ndarray, seed: int) -> dict:
    """Return one sample's errors of the sum's and of column 2's quantile."""
    warnings.simplefilter("ignore")
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    x = with_gaps(truth.draw(ROWS, rng), kind, rng)
    models = compare_models(x, "keep", quantiles="auto")
    found = models.average(
        lambda d: [d.value_at_risk(LEVEL), d.marginals()[1].ppf(LEVEL)],
        nrep=99,
        rng=seed,
        progress=False,
    )
    dropped = CopulaParetoModel(x, truth.name, "drop", quantiles="auto").fit()
    own = x[~np.isnan(x[:, 1]), 1]
    alone = CopulaParetoModel(np.c_[rng.permutation(own), own], quantiles="auto")
    margin = alone.fit(fixed={"theta": 1}).population.marginals()[1]
    return {
        "kept": found.estimate[0] / true[0] - 1,
        "dropped": dropped.population.value_at_risk(LEVEL) / true[0] - 1,
        "covered": np.mean(found.lower[0] <= true[0] <= found.upper[0]),
        "column 2 covered": np.mean(found.lower[1] <= true[1] <= found.upper[1]),
        "joint": np.log(found.estimate[1] / true[1]),
        "alone": np.log(margin.ppf(LEVEL) / true[1]),
    }


def main() -> None:
    """Print a row for each kind of gap, in per cent."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=50, help="of each law")
    count, true, rows = parser.parse_args().samples, {}, {}
    for truth in TRUTHS:
        x = truth.draw(4_000_000, np.random.default_rng(1))
        true[truth] = np.quantile([x.sum(axis=1), x[:, 1]], LEVEL, axis=1)
    for kind in KINDS:
        done = pd.DataFrame(
            Parallel(-1)(
                delayed(one_sample)(truth, kind, true[truth], count * k + i)
                for k, truth in enumerate(TRUTHS)
                for i in range(count)
            )
        )
        spread = np.sqrt((done[["joint", "alone"]] ** 2).mean())
        rows[kind] = {
            **(100 * done[["kept", "dropped"]].median()),
            **(100 * done[["covered", "column 2 covered"]].mean()),
            "column 2's error, to that alone": spread["joint"] / spread["alone"],
        }
    show("Gaps", pd.DataFrame(rows).T.rename_axis("gaps"))


if __name__ == "__main__":
    main()
