"""The one safe call, on laws that the package does not have."""

import argparse
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import signal, stats

from bvpa_models import CopulaParetoModel, compare_models

from .common import show
from .simulator import Rng, Truth, copula_tails, normal_pairs

NREP, LEVEL, WITH_WINNER = 199, 0.995, 25
MARGINS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "Burr": stats.burr12(2, 1.2).isf,
    "heavy Burr": stats.burr12(0.9, 2).isf,
    "lognormal": stats.lognorm(1).isf,
    "log-gamma": lambda p: np.exp(stats.gamma(2, scale=0.3).isf(p)),
    "Weibull": stats.weibull_min(0.8).isf,
    "light Weibull": stats.weibull_min(1.6).isf,
    "zero-inflated": lambda p: stats.lognorm(0.8).isf(np.minimum(p / 0.4, 1)),
}
"""Each maps a chance of being exceeded to its value."""


def student(rho: float, n: int, rng: Rng) -> np.ndarray:
    """Draw the tails of Student's t copula with 4 degrees of freedom."""
    return stats.t.sf(
        normal_pairs(rho, n, rng) / np.sqrt(rng.chisquare(4, (n, 1)) / 4), 4
    )


def asymmetric(theta: float, n: int, rng: Rng) -> np.ndarray:
    """Draw those of the asymmetric logistic copula, by Khoudraji's device."""
    shares, gumbel = np.array([0.9, 0.5]), 1 - copula_tails("gumbel", theta, n, rng)
    return 1 - np.maximum(
        gumbel ** (1 / shares), rng.random((n, 2)) ** (1 / (1 - shares))
    )


def mixture(theta: float, n: int, rng: Rng) -> np.ndarray:
    """Draw those of an even mixture of Gumbel's copula and Frank's at 2."""
    parts = copula_tails("gumbel", theta, n, rng), copula_tails("frank", 2, n, rng)
    return np.where(rng.random((n, 1)) < 0.5, *parts)


OTHERS = {
    "Student t": student,
    "asymmetric logistic": asymmetric,
    "inverted Gumbel": lambda *arguments: 1 - copula_tails("gumbel", *arguments),
    "mixture": mixture,
}
Cell = tuple[str, str, str, float, int]
SETTLED_ON: list[Cell] = [
    ("Burr", "lognormal", "Student t", 0.4, 1500),
    ("lognormal", "Weibull", "gaussian", 0.5, 300),
    ("Weibull", "Burr", "inverted Gumbel", 2, 5000),
    ("log-gamma", "zero-inflated", "gumbel", 1.4, 600),
    ("Burr", "Burr", "asymmetric logistic", 2, 5000),
    ("zero-inflated", "lognormal", "frank", 4, 1500),
]
REPORTED_ON: list[Cell] = [
    ("heavy Burr", "log-gamma", "Student t", 0.6, 300),
    ("lognormal", "lognormal", "Student t", 0.2, 10_000),
    ("light Weibull", "Weibull", "asymmetric logistic", 3, 1000),
    ("zero-inflated", "Burr", "asymmetric logistic", 1.6, 3000),
    ("log-gamma", "lognormal", "inverted Gumbel", 1.6, 1000),
    ("zero-inflated", "zero-inflated", "inverted Gumbel", 2.5, 3000),
    ("Weibull", "heavy Burr", "mixture", 2.5, 300),
    ("Burr", "light Weibull", "mixture", 1.8, 3000),
    ("Weibull", "log-gamma", "gumbel", 2, 10_000),
    ("lognormal", "Burr", "mardia", 0.6, 300),
    ("heavy Burr", "zero-inflated", "gaussian", 0.7, 1000),
    ("log-gamma", "light Weibull", "frank", 6, 3000),
]
LARGE: list[Cell] = [
    ("lognormal", "heavy Burr", "gumbel", 1.7, 100_000),
    ("Weibull", "log-gamma", "Student t", 0.4, 100_000),
]


def draw(cell: Cell, n: int, rng: Rng) -> np.ndarray:
    """Draw rows of a cell's law."""
    first, second, name, theta, _ = cell
    tails = (
        OTHERS[name](theta, n, rng)
        if name in OTHERS
        else copula_tails(name, theta, n, rng)
    )
    return np.column_stack([MARGINS[first](tails[:, 0]), MARGINS[second](tails[:, 1])])


def truth(cell: Cell) -> tuple[np.ndarray, np.ndarray]:
    """Return both columns' quantiles, and the two true figures by simulation."""
    corner = np.array([MARGINS[name](np.array(1 - LEVEL)) for name in cell[:2]])
    x = draw(cell, 4_000_000, np.random.default_rng(1))
    return corner, np.array(
        [np.quantile(x.sum(axis=1), LEVEL), (x > corner).all(axis=1).mean()]
    )


def trial(
    cell: Cell, corner: np.ndarray, true: np.ndarray, seed: int
) -> dict[str, float]:
    """Say which averaged intervals cover, and how wide they are beside the winner's."""
    warnings.simplefilter("ignore")
    x = draw(cell, cell[-1], np.random.default_rng([cell[-1], seed]))
    models = compare_models(x, models="all", quantiles="auto")
    options = {"nrep": NREP, "rng": seed, "population": True, "progress": False}

    def figures(law: object) -> list[float]:
        return [law.value_at_risk(LEVEL), max(law.sf(corner), 1e-12)]

    _, lower, upper = models.average(figures, **options)
    row = dict(
        zip(("VaR", "joint"), 100.0 * ((lower <= true) & (true <= upper)), strict=True)
    )
    if seed < WITH_WINNER:
        _, low, high = models.results[models.best].interval(figures, **options)
        widths = np.r_[np.log10(upper / lower), np.log10(high / low)]
        row |= dict(
            zip(
                ("VaR width", "joint width", "winner's VaR", "winner's joint"),
                widths,
                strict=True,
            )
        )
    return row


def coverage(cells: list[Cell], count: int) -> pd.DataFrame:
    """Return each cell's coverage and mean widths, in powers of ten."""
    rows = {}
    for cell in cells:
        known = truth(cell)
        done = Parallel(-1)(delayed(trial)(cell, *known, i) for i in range(count))
        rows["{}, {}; {} {}; {:,}".format(*cell)] = pd.DataFrame(done).mean()
    table = pd.DataFrame(rows).T
    table.loc["all"] = table.mean()
    return table.rename_axis("margins; copula; rows")


def fails(law: Truth, quantiles: str | None, n: int, seed: int) -> bool:
    """Say whether a true model fails."""
    warnings.simplefilter("ignore")
    x = law.draw(n, np.random.default_rng(seed))
    name = "Marshall-Olkin" if law.name == "line" else law.name
    return not compare_models(x, models=[name], quantiles=quantiles).passes


def verdicts(count: int) -> pd.DataFrame:
    """Return the percentages of true models that do not pass."""
    cases = [
        (Truth("line", (1, 3), (0.8, 0.7, 1.2)), None, 400),
        (Truth("gumbel", (1, 3), (0.4, 0.1, 1.7)), None, 400),
        (Truth("gaussian", (1, 3), (0.2, 0.6, 0.5)), "auto", 400),
        (Truth("mardia", (1, 3), (0.3, 0.0, 0.8)), "auto", 400),
        (Truth("mardia", (1, 3), (0.3, 0.0, 0.8)), "auto", 100_000),
    ]
    rows = []
    for law, how, n in cases:
        done = Parallel(-1)(delayed(fails)(law, how, n, i) for i in range(count))
        rows.append((law.name, str(how), f"{n:,}", 100 * np.mean(done)))
    return pd.DataFrame(rows, columns=["model", "quantiles", "rows", "does not pass"])


def in_time_order(seed: int) -> dict[str, bool]:
    """Fit 8,000 days of AR(0.9) scores, then the maxima that a warning advises."""
    pairs = normal_pairs(0.5, 8000, np.random.default_rng(seed))
    scores = signal.lfilter([np.sqrt(0.19)], [1, -0.9], pairs, axis=0)
    data, row = pd.DataFrame(stats.genpareto.isf(stats.norm.sf(scores), 0.3)), {}
    for name in ("days", "maxima"):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            results = CopulaParetoModel(data, "gaussian", quantiles="auto").fit()
            lower, upper = results.conf_int(nrep=79, rng=seed).loc["gamma1"]
        said = [str(w.message) for w in caught if "in runs" in str(w.message)]
        row |= {f"{name} warn": bool(said), f"{name} cover": lower < 0.3 < upper}
        if said:
            size = int(said[0].split("blocks of ")[1].split()[0])
            data = data.groupby(np.arange(len(data)) // size).max()
    return row


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser()
    cells = {"settle": SETTLED_ON, "report": REPORTED_ON, "large": LARGE}
    parser.add_argument("part", choices=[*cells, "verdict", "clusters"])
    parser.add_argument("--samples", type=int, default=100)
    part, count = vars(parser.parse_args()).values()
    if part == "verdict":
        show("True models that fail", verdicts(count))
    elif part == "clusters":
        done = Parallel(-1)(map(delayed(in_time_order), range(count)))
        show("Rows in time order", 100 * pd.DataFrame(done).mean().to_frame().T)
    else:
        show("Coverage", coverage(cells[part], count))


if __name__ == "__main__":
    main()
