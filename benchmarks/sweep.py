"""Cross every model, estimator and keyword: each cell is right, or names a way out.

A cell is right if it recovers the parameters and the population's medians and tail
probabilities, with a covariate at both of its ends. One that misses is repeated on more
rows, where noise shrinks and a bias does not.
"""

import argparse
import re
import warnings
import zlib
from collections import Counter
from functools import cache, lru_cache
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from bvpa_models import BivariateParetoModel, BlockBasuParetoModel, CopulaParetoModel
from bvpa_models.inputs.formulas import read_formulas

from .common import show
from .simulator import Truth, kendall_tau, record, with_gaps

ONLY_CENSORING = ("mod2", "mod3", "mod4", "latent", "em", "block-basu")
THETAS = {
    "gumbel": {"strong": 2.5, "weak": 1.2},
    "mardia": {"strong": 2.5, "weak": 0.35},
    "gaussian": {"strong": 0.85, "weak": 0.25, "negative": -0.5},
    "frank": {"strong": 9.0, "weak": 1.5, "negative": -4.0},
}
ALPHAS = {"strong": (1.4, 0.4, 0.6), "weak": (0.3, 1.3, 1.8)}
CAPS = ("limit", "limits", "flags")
WAYS = (
    "plain",
    *CAPS,
    "deductible",
    "threshold",
    *(f"{cap} {other}" for cap in CAPS for other in ("deductible", "threshold")),
    "deductible threshold",
    "limit flags",
    "limits flags",
)
AXES: dict[str, tuple[Any, ...]] = {
    "model": ("mod1", "closed_form", "mle", "pmle", *ONLY_CENSORING, *THETAS),
    "first": WAYS,
    "second": WAYS,
    "fixed": ("nothing", "locations", "scale", "dependence"),
    "common": (False, True),
    "rounding": ("none", "fine", "coarse"),
    "dependence": ("strong", "weak", "negative"),
    "covariate": (False, True, "auto", "free", "offset"),
    "gaps": (False, "random", "following", "both"),
}
FACTOR = 1.6
"""A covariate is 1 in half of the rows, and makes their values so much larger.

By name, it is a form of ``effect`` or an offset, and thresholds are given as quantiles.
"""
SIZES = (8_000, 50_000, 300_000)
_CALL = re.compile(r"ParetoModel|method='|'pmle'|'mod1'|copula='")


class Cell(NamedTuple):
    """One choice on each of the :data:`AXES`."""

    model: str
    first: str
    second: str
    fixed: str
    common: bool
    rounding: str
    dependence: str
    covariate: bool | str = False
    gaps: bool | str = False

    @property
    def exists(self) -> bool:
        """Whether the model has these arguments, and the choices do not conflict."""
        if self.model in THETAS:
            return not self.common and (
                self.dependence in THETAS[self.model] or self.fixed != "dependence"
            )
        # A shock model's dependence can be fixed only at independence.
        return self.fixed != "dependence" or self.dependence == "weak"

    @property
    def truth(self) -> Truth:
        """The law of the data. Where the model cannot be negative, it is Gaussian."""
        scales = (10.0, 10.0 if self.common else 14.0)
        if self.dependence in THETAS.get(self.model, ()):
            theta = THETAS[self.model][self.dependence]
            return Truth(self.model, scales, (0.45, 0.1, theta))
        if self.dependence == "negative":
            return Truth("gaussian", scales, (0.45, 0.4, -0.5))
        scales = (2 * scales[0], 2 * scales[1])
        if self.fixed == "dependence":
            return Truth("line", scales, (0.0, 1.6, 2.1))
        name = "no line" if self.model == "block-basu" else "line"
        return Truth(name, scales, ALPHAS[self.dependence])

    @property
    def excuse(self) -> str | None:
        """Why the cell may be refused, or fitted with a warning."""
        words, model = f"{self.first} {self.second}", self.model
        uses_line = model in ("mle", "pmle") and self.fixed != "dependence"
        if self.dependence not in THETAS.get(model, ALPHAS):
            return "the model cannot be negatively dependent"
        if self.covariate and (reason := self._excuse_for_covariate):
            return reason
        if model in THETAS:
            return None
        if self.gaps:
            return "a shock model does not take gaps"
        if ("deductible" in words and model not in ("mle", "pmle")) or (
            "threshold" in words and model in ONLY_CENSORING
        ):
            return "the estimator does not take the keyword"
        if self.rounding != "none" and (
            self.covariate or not (uses_line and self.common)
        ):
            return "rounding hides the line, or the estimator ignores it"
        if model == "em" and not self.common and self.fixed != "dependence":
            return "the unmodified EM needs a known line"
        return None

    @property
    def _excuse_for_covariate(self) -> str | None:
        words = f"{self.first} {self.second}"
        tails = ("deductible" in words) + ("threshold" in words)
        if tails and self.model not in THETAS:
            return "covariates do not go with these keywords"
        if tails == 2 and self.fixed in ("scale", "dependence"):
            return "a fit of the recorded rows has no ground-up scale or dependence"
        if "threshold" in words and self.fixed == "locations":
            return "a regression's rates place its locations"
        return None


def all_cells() -> list[Cell]:
    """Return every cell. Of two that mirror each other's columns, one is kept."""
    cells = (Cell(*choices) for choices in product(*AXES.values()))
    return [
        cell
        for cell in cells
        if cell.exists and (cell.first <= cell.second) == _keeps_order(cell)
    ]


def _keeps_order(cell: Cell) -> bool:
    low, high = sorted((cell.first, cell.second))
    return low == high or _seed(cell._replace(first=low, second=high)) % 2 == 0


def _seed(cell: Cell) -> int:
    return zlib.crc32(repr(tuple(cell)).encode())


def pairs(cell: Cell) -> set[Any]:
    """Return the pairs of choices that a cell tries."""
    return set(combinations(enumerate(cell), 2))


def covering_cells(seed: int = 0) -> list[Cell]:
    """Return a few cells that hold every pair of choices, fitted wherever it can be."""
    rng, axes = np.random.default_rng(seed), list(AXES.values())
    wanted = [
        ((i, a), (j, b))
        for i, j in combinations(range(len(axes)), 2)
        for a, b in product(axes[i], axes[j])
    ]
    chosen, seen = [], set()
    for pair in wanted:
        if pair in seen:
            continue
        draws = rng.integers(list(map(len, axes)), size=(60, len(axes)))
        cells = [
            Cell(*(dict(pair).get(i, axes[i][k]) for i, k in enumerate(draw)))
            for draw in draws
        ]
        if cells := [cell for cell in cells if cell.exists]:
            best = max(cells, key=lambda c: (c.excuse is None, len(pairs(c) - seen)))
            chosen.append(best)
            seen |= pairs(best)
    return chosen


@cache
def population(truth: Truth) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the percentiles, and some points with their chances of being exceeded."""
    x = _many(truth)
    marks = np.quantile(np.sort(x.T), np.arange(100) / 100, axis=1)
    low = -np.inf
    points = np.array(
        [
            [marks[96, 0], low],
            [low, marks[96, 1]],
            [marks[50, 0], low],
            [low, marks[50, 1]],
            marks[80],
        ]
    )
    return (
        marks,
        points,
        np.array([np.mean((x[:, 0] > a) & (x[:, 1] > b)) for a, b in points]),
    )


@cache
def chances_of(truth: Truth, points: tuple[tuple[float, float], ...]) -> np.ndarray:
    """Return the chances of exceeding some points, by simulation."""
    first, second = _many(truth).T
    return np.array([np.mean((first > a) & (second > b)) for a, b in points])


@lru_cache(maxsize=2)
def _many(truth: Truth) -> np.ndarray:
    return truth.draw(400_000, np.random.default_rng(1))


def fit(cell: Cell, n: int, seed: int = 0) -> Any:
    """Simulate a cell's table, and fit it as its user would."""
    truth, rng = cell.truth, np.random.default_rng([_seed(cell), n, seed])
    step = {"none": 0, "fine": 0.5, "coarse": 4}[cell.rounding]
    ways = cell.first, cell.second
    x, z = truth.draw(n, rng), rng.integers(2, size=(n, 1)) if cell.covariate else None
    x = x if z is None else x * FACTOR**z
    x, keywords = record(x, ways, population(truth)[0], step, rng, z)
    if isinstance(cell.covariate, str):
        x, keywords = _following(cell, x, keywords)
    lowest = np.min(x, axis=0)
    if cell.gaps:
        x, keywords = with_gaps(x, str(cell.gaps), rng), keywords | {"missing": "keep"}
    is_copula = cell.model in THETAS
    fixed = {
        "nothing": {},
        "locations": {"mu1": 0, "mu2": 0},
        "scale": {"scale2" if is_copula else "sigma2": truth.scales[1]},
        "dependence": {"theta": truth.shapes[2]} if is_copula else {"alpha0": 0},
    }[cell.fixed]
    if is_copula:
        results = CopulaParetoModel(x, cell.model, **keywords).fit(fixed=fixed)
        # The true values that were let in begin half a cell below the least recorded.
        truncated = ["deductible" in way for way in ways]
        results.entered = np.where(truncated, lowest - step / 2, -np.inf)
        return results
    options = {"fixed": fixed, "common": cell.common}
    if cell.model == "block-basu":
        return BlockBasuParetoModel(x, **keywords).fit(**options)
    return BivariateParetoModel(x, **keywords).fit(
        cell.model, progress=False, **options
    )


def _following(cell: Cell, x: np.ndarray, keywords: dict[str, Any]) -> tuple[Any, dict]:
    """Let the thresholds follow the covariate, and name its form."""
    if thresholds := keywords.pop("thresholds", None):
        pairs = zip(x.T, thresholds, strict=True)
        keywords["quantiles"] = [u and np.mean(column <= u) for column, u in pairs]
    if cell.covariate != "offset":
        return x, keywords | {"effect": cell.covariate}
    table = {"a": x[:, 0], "b": x[:, 1], "z": keywords["exog"][:, 0]}
    formula = f"a + b ~ offset({np.log(FACTOR)} * z)"
    return x, keywords | {"exog": read_formulas(formula, table)[1]}


def _features(name: str, scales: Any, shapes: Any) -> np.ndarray:
    """Return log generalised Pareto scales, shapes, and a share that is dependence."""
    if "line" not in name:
        return np.r_[np.log(scales), shapes[:2], kendall_tau(name, shapes[2])]
    indices = shapes[0] + np.array(shapes[1:])
    return np.r_[np.log(scales / indices), 1 / indices, shapes[0] / sum(shapes)]


def errors(cell: Cell, results: Any) -> np.ndarray:
    """Return each figure's error, as a multiple of what is tolerated."""
    truth, params = cell.truth, np.asarray(results.params)
    fitted = _features(truth.name, params[2:4], params[4:7])
    off = (fitted - _features(*truth)) / [0.12, 0.12, 0.06, 0.06, 0.04]
    _, points, _ = population(truth)
    words = f"{cell.first} {cell.second}"
    lowest = np.full(2, -np.inf)
    if cell.covariate and "deductible" in words and "threshold" in words:
        # The fit describes the recorded rows, whose parameters are not the law's.
        lowest, off = results.entered, off[:0]
    # Below a threshold the population holds rounded values, up to half a cell off.
    body = {"none": 0.06, "fine": 0.08, "coarse": 0.3}[cell.rounding]
    for row, factor in [(None, 1)] if not cell.covariate else [([0], 1), ([1], FACTOR)]:
        at, tail = np.maximum(points, lowest / factor), 0.15 if factor == 1 else 0.2
        true = chances_of(truth, tuple(map(tuple, [*at, lowest / factor])))
        row = {"z": row} if cell.covariate == "offset" else row
        ratios = np.log(
            results.get_distribution(row).sf(factor * points) * true[-1] / true[:-1]
        )
        tolerances = [tail, tail, body, body, 0.2]
        off = np.r_[off, ratios / tolerances]
    return off


def judge(cell: Cell) -> str:
    """Return ``"right"``, ``"refused"`` or ``"warned"``, or else what went wrong."""
    verdict = ""
    for n in SIZES:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                results = fit(cell, n)
                outcome, said = "warned", " ".join(str(w.message) for w in caught)
            except ValueError as error:
                outcome, said = "refused", str(error)
        if said and cell.excuse and _CALL.search(said):
            return outcome
        if said:
            verdict = f"{outcome} without cause: {said}"
        elif cell.dependence not in THETAS.get(cell.model, ALPHAS):
            verdict = "silent on negative dependence"
        elif np.abs(off := errors(cell, results)).max() <= 1:
            return "right"
        else:
            verdict = f"wrong: {np.round(off, 1)}"
    return verdict


def covers(cell: Cell, seed: int, method: str | None) -> dict[str, float]:
    """Say which intervals of a sample of 2,000 rows hold their true values."""
    truth, options = cell.truth, {"method": method, "nrep": 99, "progress": False}
    _, points, chances = population(truth)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            results = fit(cell, 2000, seed)
            lower, upper = np.asarray(results.conf_int(rng=seed, **options)).T
        except ValueError:
            return {}
        _, low, high = results.interval(
            lambda law: law.sf(points[[0, -1]]),
            rng=seed,
            population="threshold" in cell.first + cell.second,
            **options,
        )
    true = np.r_[0, 0, truth.scales, truth.shapes]
    held = np.where(lower < upper, (lower <= true) & (true <= upper), np.nan)
    risks = (low <= chances[[0, -1]]) & (chances[[0, -1]] <= high)
    figures = {
        "locations": held[:2],
        "scales": held[2:4],
        "shapes": held[4:7],
        "tail probabilities": risks,
    }
    return {name: pd.Series(flags).mean() for name, flags in figures.items()}


SPREAD = (
    ("mod1", "threshold", "limits threshold", "locations", False, "none", "strong"),
    ("pmle", "limits threshold", "limits threshold", "nothing", False, "none", "weak"),
    ("pmle", "flags deductible", "flags", "nothing", True, "coarse", "strong"),
    ("gumbel", "deductible threshold", "threshold", "nothing", False, "none", "strong"),
    ("gumbel", "plain", "limit", "nothing", False, "coarse", "weak"),
    ("mardia", "flags threshold", "flags threshold", "nothing", False, "none", "weak"),
    ("gaussian", "deductible", "plain", "nothing", False, "none", "strong"),
    ("frank", "deductible", "threshold", "scale", False, "fine", "negative"),
)
WALD = (
    ("gumbel", "plain", "plain", "nothing", False, "none", "strong"),
    ("frank", "limits threshold", "limits threshold", "nothing", False, "none", "weak"),
    ("gumbel", "deductible threshold", "threshold", "nothing", False, "none", "strong"),
)


def coverage(count: int) -> pd.DataFrame:
    """Return the percentages of 95% intervals that cover, for a spread of cells."""
    rows = []
    for method, spread in ((None, SPREAD), ("wald", WALD)):
        for cell in (Cell(*choices) for choices in spread):
            done = Parallel(-1)(delayed(covers)(cell, i, method) for i in range(count))
            table = pd.DataFrame([row for row in done if row])
            choices = [c for c in cell if c not in ("nothing", "none", False)]
            rows.append(
                {"cell": ", ".join(str(c).replace("True", "common") for c in choices)}
                | {"interval": method or "default", "fits": len(table)}
                | (100 * table.mean()).to_dict()
            )
    return pd.DataFrame(rows)


def main() -> None:
    """Print each model's outcomes and every cell that failed, or else the coverage."""
    parser = argparse.ArgumentParser()
    parser.add_argument("--share", type=float, default=1, help="of the cells to run")
    parser.add_argument("--coverage", type=int, help="samples a cell")
    options = parser.parse_args()
    if options.coverage:
        show("Coverage", coverage(options.coverage))
        return
    cells = all_cells()
    order = np.random.default_rng(0).permutation(len(cells))
    cells = [cells[i] for i in order[: round(options.share * len(cells))]]
    verdicts = Parallel(-1, return_as="generator")(map(delayed(judge), cells))
    counts: dict[str, Counter] = {model: Counter() for model in AXES["model"]}
    for cell, verdict in zip(cells, verdicts, strict=True):
        if verdict not in ("right", "refused", "warned"):
            print(tuple(cell), verdict, flush=True)
            verdict = "failed"
        counts[cell.model][verdict] += 1
    table = pd.DataFrame(counts, ["right", "refused", "warned", "failed"]).T
    show(f"{len(cells):,} cells", table.fillna(0).astype(int).rename_axis("model"))


if __name__ == "__main__":
    from benchmarks import sweep  # workers find cached functions only by this name

    sweep.main()
