"""Measure the size and power of the goodness-of-fit tests, and the model choice."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats

from bvpa_models import (
    BivariatePareto,
    BivariateParetoModel,
    BlockBasuPareto,
    BlockBasuParetoModel,
    compare_models,
)
from bvpa_models.exceptions import NoEstimateError

from .common import SETS, samples, show

N = 450
XI1 = BivariatePareto(*SETS["xi1"])


def lognormal_margins(sd: float, n: int, rng: np.random.Generator) -> np.ndarray:
    """Draw xi1's copula with margins whose logarithms are normal."""
    pairs = zip(XI1.marginals(), XI1.rvs(n, rng).T, strict=True)
    return stats.lognorm(sd).isf(np.column_stack([m.sf(x) for m, x in pairs]))


def gumbel_copula(n: int, rng: np.random.Generator) -> np.ndarray:
    """Draw a Gumbel copula with xi1's margins and Kendall's tau."""
    index = 1 - XI1.kendall_tau()
    scale = np.cos(np.pi * index / 2) ** (1 / index)
    frailty = stats.levy_stable.rvs(index, 1, 0, scale, (n, 1), random_state=rng)
    upper = -np.expm1(-((rng.standard_exponential((n, 2)) / frailty) ** index))
    return np.column_stack(
        [m.isf(u) for m, u in zip(XI1.marginals(), upper.T, strict=True)]
    )


def rejections(x: np.ndarray, seed: int, method: str) -> pd.Series | None:
    """Return which tests reject at 5%, or None if there is no estimate."""
    try:
        if method == "Block-Basu":
            results = BlockBasuParetoModel(x).fit()
        else:
            results = BivariateParetoModel(x).fit(method)
    except NoEstimateError:
        return None
    return results.goodness_of_fit(199, seed, progress=False)["pvalue"] <= 0.05


def rates(draw: Callable[..., np.ndarray], method: str, count: int) -> pd.Series:
    """Return each test's rejection rate in percent, and the number of fits."""
    job = delayed(partial(rejections, method=method))
    done = Parallel(-1)(job(x, i) for i, x in enumerate(samples(draw, N, count)))
    table = pd.DataFrame([row for row in done if row is not None])
    return pd.concat([table.mean() * 100, pd.Series({"fits": str(len(table))})])


def choice(x: np.ndarray) -> tuple[str, bool]:
    """Return the chosen model, and whether AIC prefers independence to Block-Basu."""
    try:
        comparison = compare_models(x)
    except NoEstimateError:
        return "none", False
    return comparison.best, comparison.table["aic"].idxmin() == "independence"


def model_choice(params: tuple[float, ...], count: int = 500) -> dict[str, float]:
    """Return the percentage of samples in which the generating model is picked."""
    # Independence keeps the set's margins.
    alone = (*params[:4], 0, params[4] + params[5], params[4] + params[6])
    laws = {
        "Marshall-Olkin": BivariatePareto(*params),
        "Block-Basu": BlockBasuPareto(*params),
        "independence": BivariatePareto(*alone),
    }
    row = {}
    for name, law in laws.items():
        best, by_aic = zip(
            *Parallel(-1)(map(delayed(choice), samples(law.rvs, N, count))), strict=True
        )
        row[name] = 100 * best.count(name) / count
    return row | {"independence, if AIC chose": 100 * sum(by_aic) / count}


def main() -> None:
    """Print the three tables."""
    independent = BivariatePareto(0, 0, 1, 0.5, 0, 1.3, 2.4)
    cases = [(name, BivariatePareto(*p).rvs, "mod1", 1000) for name, p in SETS.items()]
    cases += [
        ("independent", independent.rvs, "mod1", 1000),
        ("xi1", XI1.rvs, "pmle", 1000),
        ("Block-Basu xi3", BlockBasuPareto(*SETS["xi3"]).rvs, "Block-Basu", 600),
        ("lognormal margins, sd 1", partial(lognormal_margins, 1), "mod1", 500),
        ("lognormal margins, sd 1.5", partial(lognormal_margins, 1.5), "mod1", 500),
        ("Gumbel copula", gumbel_copula, "mod1", 500),
        ("Gumbel copula", gumbel_copula, "Block-Basu", 100),
    ]
    rows = {(name, method): rates(draw, method, k) for name, draw, method, k in cases}
    show("Percent rejected at 5%", pd.DataFrame(rows).T.rename_axis(["data", "fit"]))
    picks = pd.DataFrame({name: model_choice(p) for name, p in SETS.items()})
    show("Percent in which the generating model is picked", picks.T.rename_axis("set"))


if __name__ == "__main__":
    main()
