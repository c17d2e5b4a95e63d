"""Measure the copula models: coverage, the maximum, and the choice between models."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.optimize import minimize

from bvpa_models import BivariatePareto, BlockBasuPareto, CopulaPareto, compare_models

from .common import command_line, samples, show
from .trials import Case, model_of, run

# The pivots were settled on other sets than these.
LAWS = {
    "{}, theta {}, gamma {} and {}".format(copula, theta, *gamma): CopulaPareto(
        5, -3, 2, 30, *gamma, theta, copula
    )
    for copula, theta, gamma in [
        ("gumbel", 1.25, (1, 0.3)),
        ("gumbel", 4, (-0.2, -0.1)),
        ("mardia", 0.4, (0.1, -0.2)),
        ("gaussian", 0.9, (0.5, 1)),
        ("frank", -3, (0, 0.6)),
    ]
}


def coverage(count: int) -> pd.DataFrame:
    """Return the percentage of 95% intervals that cover."""
    return run(
        {
            f"{name}, n = {n}": Case(law, n)
            for name, law in LAWS.items()
            for n in (150, 450)
        },
        count,
    )


def lead(law: CopulaPareto, x: np.ndarray) -> float:
    """Return our log-likelihood less the best of 30 Nelder-Mead starts."""
    params = model_of(law, x).fit().params

    def loss(v: np.ndarray) -> float:
        point = np.r_[
            params[:2], np.exp(v[:2]), v[2:4], law.kernel.copula.unlink(v[4])[0]
        ]
        valid = min(v[2:4]) >= -1 and point[6] >= law.kernel.copula.valid[0]
        return -max(-1e9, law.kernel.logpdf(x.T, point).sum()) if valid else 1e9

    centre = np.r_[np.log(np.median(x - params[:2], axis=0)), 0.4, 0.4, 0.6]
    starts = np.random.default_rng(0).normal(centre, 0.3, (30, 5))
    return model_of(law, x).loglike(params) + min(
        minimize(loss, v, method="Nelder-Mead").fun for v in starts
    )


def maximum() -> pd.DataFrame:
    """Return the least lead, over 6 samples of 150 rows a set."""
    leads = {
        name: min(Parallel(-1)(delayed(lead)(law, x) for x in samples(law.rvs, 150, 6)))
        for name, law in LAWS.items()
    }
    return pd.DataFrame({"least lead": leads}).rename_axis("set")


def winner(x: np.ndarray) -> str:
    """Return the model that wins among all seven."""
    warnings.simplefilter("ignore")
    return compare_models(x, models="all").best


def choice() -> pd.DataFrame:
    """Return the percentage of 200 samples of 450 rows in which each model wins."""
    laws = {
        "independence": BivariatePareto(0, 0, 1, 2, 0, 1.5, 2),
        "Marshall-Olkin": BivariatePareto(0, 0, 1, 2, 1, 0.6, 1.2),
        "Block-Basu": BlockBasuPareto(0, 0, 1, 2, 1.5, 0.3, 0.6),
    }
    for copula, thetas in {
        "gumbel": (1.43, 2.5),
        "mardia": (0.86, 3),
        "gaussian": (0.45, 0.81),
        "frank": (2.9, 7.9),
    }.items():
        for tau, theta in zip((0.3, 0.6), thetas, strict=True):
            laws[f"{copula}, tau {tau}"] = CopulaPareto(
                0, 0, 1, 2, 0.6, 0.3, theta, copula
            )
    wins = {
        name: pd.Series(
            Parallel(-1)(map(delayed(winner), samples(law.rvs, 450, 200)))
        ).value_counts()
        / 2
        for name, law in laws.items()
    }
    columns = list(dict.fromkeys(name.split(",")[0] for name in laws))
    return pd.DataFrame(wins).T.reindex(columns=columns).fillna(0).rename_axis("data")


def main() -> None:
    """Print the three tables."""
    options = command_line(["coverage", "maximum", "choice"])
    covered = partial(coverage, options.samples or 800)
    parts = {"coverage": covered, "maximum": maximum, "choice": choice}
    for name in options.only:
        show(name, parts[name]())


if __name__ == "__main__":
    main()
