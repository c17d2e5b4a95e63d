"""One effect for a whole column, on laws that the package does not have.

``--settle`` uses other margins and another copula than those that are reported.
"""

import argparse
import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats
from statsmodels.regression.quantile_regression import QuantReg

from bvpa_models import CopulaPareto, CopulaParetoModel, compare_models

from .averaging import MARGINS, OTHERS
from .common import show

LEVELS, POINTS = np.array([0.5, 0.99]), np.array([0.0, 1.0, 2.0])
"""The covariate is uniform from -1 to 1, so the last row is at twice its range."""
DEPARTURES = {"none": 0.0, "a little": 0.1, "much": 0.5}


class Cell(NamedTuple):
    """A form, the size of its effect, and the log factor on the upper half besides."""

    form: str
    n: int
    effect: float = 0.5
    departure: float = 0.0
    settling: bool = False

    def values(self, tails: np.ndarray, z: np.ndarray) -> np.ndarray:
        """Return the pairs that these rows exceed with these chances."""
        margins = [MARGINS["lognormal"], MARGINS["heavy Burr"]]
        if self.form == "shift":
            margins = [stats.gumbel_r(9).isf, stats.t(6).isf]
        if self.settling:
            margins = [MARGINS["Burr"], MARGINS["Weibull"]]
        x = np.column_stack([isf(tails[:, j]) for j, isf in enumerate(margins)])
        upper = np.maximum(x - [isf(0.5) for isf in margins], 0)
        x += upper * np.expm1(self.departure * z)[:, None]
        effects = self.effect * z[:, None]
        return x + effects if self.form == "shift" else x * np.exp(effects)

    def table(self, seed: int) -> pd.DataFrame:
        """Draw a sample, with a category of five levels that has no effect."""
        rng = np.random.default_rng([self.n, seed])
        name, theta = ("mixture", 2) if self.settling else ("Student t", 0.5)
        z = rng.uniform(-1, 1, self.n)
        x = self.values(OTHERS[name](theta, self.n, rng), z)
        return pd.DataFrame(x, columns=["a", "b"]).assign(
            z=z, g=rng.integers(5, size=self.n)
        )

    def quantiles(self, z: float) -> np.ndarray:
        """Return a row's true quantiles, one column a row."""
        return self.values(np.tile(1 - LEVELS[:, None], 2), np.full(2, z)).T


def fitted(data: pd.DataFrame, formula: str = "a + b ~ z", **keywords: Any) -> Any:
    """Fit one copula above automatic thresholds."""
    warnings.simplefilter("ignore")
    return CopulaParetoModel.from_formula(
        formula, data, quantiles="auto", **keywords
    ).fit()


def errors(cell: Cell, seed: int) -> dict[str, float]:
    """Return the squared errors of far rows' 99% quantiles, under both defaults."""
    data, found = cell.table(seed), {}
    true = np.array([cell.quantiles(z)[:, 1] for z in POINTS[1:]])
    for effect in ("auto", "free"):
        estimates = fitted(data, effect=effect).predict(
            {"z": POINTS[1:]}, "quantile", 0.99
        )
        off = estimates - true if cell.form == "shift" else np.log(estimates / true)
        found |= {f"{effect} {k}": one for k, one in enumerate((off**2).mean(axis=1))}
    return found


def rejections(cell: Cell, seed: int) -> dict[str, bool]:
    """Say whether a true and an idle term are found, and the first by the median."""
    data = cell.table(seed)
    pvalues = (
        fitted(data, ["a ~ z + C(g)", "b ~ C(g)"]).wald_test_terms().table["pvalue"]
    )
    y = data["a"] if cell.form == "shift" else np.log(data["a"])
    median = QuantReg(y, np.c_[np.ones(cell.n), data["z"]]).fit().pvalues.iloc[1]
    return {
        "z": pvalues["z"] < 0.05,
        "category": pvalues["C(g)"] < 0.05,
        "median regression": median < 0.05,
    }


def coverage(cell: Cell, seed: int) -> dict[str, float]:
    """Return the share of intervals that cover, for the effects and for the rows."""
    results = fitted(cell.table(seed))
    frame = results.get_margeff(LEVELS).summary_frame()
    true = np.ravel(cell.quantiles(0.001) - cell.quantiles(-0.001)) / 0.002
    held = ((frame["ci_lower"] <= true) & (true <= frame["ci_upper"])).groupby(
        "quantile"
    )
    found = {f"effect, {level:.0%}": share for level, share in held.mean().items()}
    for k, level in enumerate(LEVELS):
        prediction = results.get_prediction({"z": POINTS}, "quantile", level, 199, seed)
        lower, upper = ends(prediction.summary_frame())
        true = np.array([cell.quantiles(z)[:, k] for z in POINTS])
        shares = ((lower <= true) & (true <= upper)).mean(axis=1)
        found |= {
            f"z = {z:g}, {level:.0%}": s for z, s in zip(POINTS, shares, strict=True)
        }
    return found


def ends(frame: pd.DataFrame) -> list[pd.DataFrame]:
    """Return a prediction's lower and upper bounds."""
    return [frame.xs(end, axis=1, level=1) for end in ("ci_lower", "ci_upper")]


def fails(case: str, seed: int) -> dict[str, bool]:
    """Say whether two groups of 2,000 rows fail the tests, and draw a warning."""
    first, second = {
        "one model": ((0.3, 1.5), (0.3, 1.5)),
        "theta 1 and 2.5": ((0.3, 1), (0.3, 2.5)),
        "gamma1 0 and 0.6": ((0, 1.5), (0.6, 1.5)),
    }[case]
    rng = np.random.default_rng(seed)
    x = np.vstack(
        [CopulaPareto(0, 0, 9, 4, g, 0.2, t).rvs(2000, rng) for g, t in (first, second)]
    )
    group = np.arange(4000) >= 2000
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        models = compare_models(
            x * 1.3 ** group[:, None], exog=group, models=["gumbel"], quantiles="auto"
        )
    return {"does not pass": not models.passes, "warns": bool(caught)}


def means(trial: Any, cases: dict[str, Any], count: int) -> pd.DataFrame:
    """Return the mean of what a trial finds, for each case."""
    rows = {
        name: pd.DataFrame(
            Parallel(-1)(delayed(trial)(case, i) for i in range(count))
        ).mean()
        for name, case in cases.items()
    }
    return pd.DataFrame(rows).T.rename_axis("case")


def main() -> None:
    """Print one table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["errors", "tests", "coverage", "verdict"])
    parser.add_argument("--samples", type=int, default=100)
    parser.add_argument("--settle", action="store_true")
    part, count, settling = vars(parser.parse_args()).values()
    cells = {
        f"{form}; {n:,}": Cell(form, n, settling=settling)
        for form in ("factor", "shift")
        for n in (1000, 4000)
    }
    if part == "errors":
        table = means(errors, cells, count)
        ratios = {
            f"z = {k + 1}": np.sqrt(table[f"auto {k}"] / table[f"free {k}"])
            for k in (0, 1)
        }
        show("Error, over that of the free form", pd.DataFrame(ratios))
    elif part == "tests":
        weak = {
            name: cell._replace(effect=5 / cell.n**0.5) for name, cell in cells.items()
        }
        show("Rejections", 100 * means(rejections, weak, count))
    elif part == "coverage":
        cases = {
            f"{name}; {size}": cell._replace(departure=departure)
            for name, cell in cells.items()
            for size, departure in DEPARTURES.items()
        }
        table = 100 * means(coverage, cases, count)
        table.loc["all"] = table.mean()
        show("Coverage", table)
    else:
        names = "one model", "theta 1 and 2.5", "gamma1 0 and 0.6"
        show("Verdicts", 100 * means(fails, {name: name for name in names}, count))


if __name__ == "__main__":
    main()
