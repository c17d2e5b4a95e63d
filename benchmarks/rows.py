"""A regression's figures for single rows and for a book, on laws that we do not have.

Also the check on real data, if the files are named: ``--snow`` for the weekly maxima of
rain and snow at Fort Collins (``FCwx`` in R's extRemes), and ``--insurers`` for Frees's
US insurers (``usexpense`` in R's CASdatasets).
"""

import argparse
import warnings
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import special, stats

from bvpa_models import compare_models

from .averaging import MARGINS, OTHERS
from .common import show

LEVELS, NREP = np.array([0.5, 0.9, 0.99]), 199
EFFECTS = {"multiplies": (0.25, 1.0), "shifts": (0.5, 3.0), "zeros": (0.4, 1.5)}
"""Each kind's weak and strong effect of one standard deviation in the predictor."""


class Cell(NamedTuple):
    """A kind of effect, its size, whether a category has it, and the number of rows."""

    kind: str
    effect: float
    category: bool
    n: int
    settling: bool = False

    def values(self, tails: np.ndarray, predictor: np.ndarray) -> np.ndarray:
        """Return the pairs that these rows exceed with these chances."""
        names = ("Burr", "Weibull") if self.settling else ("lognormal", "heavy Burr")
        effects = self.effect * np.outer(predictor, [1, 0.7])
        if self.kind == "zeros":
            tails = np.minimum(tails / special.expit(effects), 1)
        x = np.column_stack(
            [MARGINS[name](tails[:, j]) for j, name in enumerate(names)]
        )
        if self.kind == "shifts":  # one column has both signs, and one stays positive
            return x + effects + [-1, 12]
        return x * np.exp(effects) if self.kind == "multiplies" else x

    def draw(self, predictor: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw one pair for each row."""
        name, theta = ("mixture", 2) if self.settling else ("Student t", 0.5)
        return self.values(OTHERS[name](theta, len(predictor), rng), predictor)


def trial(cell: Cell, seed: int) -> dict[str, float]:
    """Return one sample's errors and coverage, for three rows and for its book."""
    warnings.simplefilter("ignore")
    rng, points = (
        np.random.default_rng([cell.n, seed]),
        stats.norm.ppf([0.025, 0.5, 0.975]),
    )
    z = rng.normal(size=cell.n)
    if cell.category:
        points = np.array([-1.3, 0.2, 1.1])
        z = rng.choice(points, cell.n)
    data = pd.DataFrame(cell.draw(z, rng), columns=["a", "b"]).assign(z=z)
    formula = "a + b ~ C(z)" if cell.category else "a + b ~ z"
    models = compare_models(
        data, formula=formula, models="all", quantiles="auto", effect="free"
    )
    options = {"nrep": NREP, "rng": seed, "progress": False}
    errors, covered = [], []
    for point in points:
        true, quartiles = (
            cell.values(np.tile(1 - at[:, None], 2), np.full(len(at), point)).T
            for at in (LEVELS, np.array([0.25, 0.75]))
        )
        estimate, lower, upper = models.average(
            lambda d: [margin.ppf(LEVELS) for margin in d.marginals()],
            exog={"z": point},
            **options,
        )
        unit = np.where(true == 0, data[["a", "b"]].std().to_numpy()[:, None], true)
        if cell.kind == "shifts":  # the larger of the quartiles' and the level's spread
            unit = np.maximum(np.diff(quartiles), true - quartiles[:, :1])
        errors.append(np.abs(estimate - true) / unit)
        covered.append((lower <= true + 1e-9) & (true - 1e-9 <= upper))
    book = np.quantile(cell.draw(np.resize(z, 1_000_000), rng).sum(axis=1), 0.995)
    # The same event as covering the value at risk, with no search in each draw.
    _, lower, upper = models.average(lambda d: d.sum_sf(book), **options)
    found = {f"error {k}": e for k, e in enumerate(np.ravel(errors))}
    by_level = np.mean(covered, axis=(0, 1))
    return (
        found
        | dict(zip(LEVELS, by_level, strict=True))
        | {"book": lower <= 0.005 <= upper}
    )


def simulated(count: int, settling: bool) -> pd.DataFrame:
    """Return each cell's median errors, at the worst row and column, and coverage."""
    cells = [
        Cell(kind, effect, category, n, settling)
        for n, (kind, (weak, strong)) in product((1000, 10_000), EFFECTS.items())
        for effect, category in ((weak, False), (strong, False), (strong, True))
    ]
    rows = {}
    for cell in cells:
        done = Parallel(-1)(delayed(trial)(cell, seed) for seed in range(count))
        table = 100 * pd.DataFrame(done, dtype=float)
        errors = table.filter(like="error").median().to_numpy().reshape(-1, 3)
        name = f"{cell.kind} {cell.effect:g}{', category' * cell.category}; {cell.n:,}"
        rows[name] = np.r_[errors.max(axis=0), table[[*LEVELS, "book"]].mean()]
    levels = [f"{level:.0%}" for level in LEVELS]
    columns = [
        *(f"error, {k}" for k in levels),
        *(f"covered, {k}" for k in [*levels, "book"]),
    ]
    table = pd.DataFrame.from_dict(rows, "index", columns=columns)
    table.loc["all"] = table.mean()
    return table.rename_axis("effect; rows")


def held_out(data: pd.DataFrame, formula: str, groups: pd.Series) -> pd.DataFrame:
    """Fit each half of the rows, and count the others above their quantiles."""
    warnings.simplefilter("ignore")
    names, parts = formula.split(" ~ ")[0].split(" + "), []
    first = np.random.default_rng(0).permutation(len(data)) < len(data) / 2
    for fitted in (first, ~first):
        models = compare_models(
            data[fitted], formula=formula, models="all", quantiles="auto", effect="free"
        )
        other, flags = data[~fitted], {}
        for level in LEVELS:
            quantiles = models.results[models.best].predict(other, "quantile", level)
            # With ties, the stated rate is what the fit itself puts above the quantile.
            chances = models.results[models.best].predict(other, "sf", quantiles)
            flags[f"above {level:.0%}"] = other[names] > quantiles
            flags[f"expected {level:.0%}"] = chances
        parts.append(pd.concat({k: v.stack() for k, v in flags.items()}, axis=1))
    table = 100 * pd.concat(parts).astype(float)
    keys = [
        table.index.get_level_values(1).rename("column"),
        groups[table.index.get_level_values(0)].to_numpy(),
    ]
    return table.groupby(keys).mean().rename_axis(["column", "group"])


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=0)
    parser.add_argument("--settle", action="store_true", help="use the other laws")
    parser.add_argument("--snow")
    parser.add_argument("--insurers")
    options = parser.parse_args()
    if options.snow:
        data = pd.read_csv(options.snow, parse_dates=["date"])
        data["t"] = 2 * np.pi * data["date"].dt.day_of_year / 365.25
        seasons = (data["date"].dt.month % 12 // 3).map(
            dict(enumerate(["DJF", "MAM", "JJA", "SON"]))
        )
        formula = "Prec + Snow ~ np.sin(t) + np.cos(t)"
        show("Seasons", held_out(data, formula, seasons))
        formula += " + np.sin(2 * t) + np.cos(2 * t)"
        show("Seasons, with two harmonics", held_out(data, formula, seasons))
    if options.insurers:
        data = pd.read_csv(options.insurers)
        thirds = pd.qcut(data["Assets"], 3, ["small", "middle", "large"])
        show("Sizes", held_out(data, "LongLoss + ShortLoss ~ np.log(Assets)", thirds))
    if options.samples:
        show("Rows and books", simulated(options.samples, options.settle))


if __name__ == "__main__":
    main()
