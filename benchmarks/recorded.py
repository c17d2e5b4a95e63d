"""Measure coverage and test size for incomplete and for rounded data."""

from functools import partial
from typing import Any

import numpy as np

from bvpa_models import BivariatePareto, BlockBasuPareto, CopulaPareto

from .common import command_line, show
from .trials import Case, run

Recorded = tuple[np.ndarray, dict[str, Any]]


def quantile(law: Any, level: Any) -> np.ndarray:
    """Return both margins' quantiles, with the columns on the last axis."""
    return np.transpose([margin.ppf(level) for margin in law.marginals()])


def capped(share: float, law: Any, n: int, rng: np.random.Generator) -> Recorded:
    """Cap each column at one limit."""
    return law.rvs(n, rng), {"limits": quantile(law, 1 - share)}


def flagged(share: float, law: Any, n: int, rng: np.random.Generator) -> Recorded:
    """Censor at random times, and give only the flags."""
    x = law.rvs(n, rng)
    caps = np.diagonal(
        quantile(law, rng.power(1 / share - 1, (n, 2))), axis1=0, axis2=2
    )
    return np.minimum(x, caps), {"censored": x >= caps}


def policies(law: Any, n: int, rng: np.random.Generator) -> Recorded:
    """Give each row one of four limits on the first column."""
    limits = np.append(quantile(law, [0.6, 0.85, 0.97])[:, 0], np.inf)
    return law.rvs(n, rng), {"limits": (rng.choice(limits, n), None)}


def deductible(law: Any, n: int, rng: np.random.Generator) -> Recorded:
    """Lose the 30% of the rows whose first value is smallest."""
    x, point = law.rvs(3 * n, rng), quantile(law, 0.3)[0]
    return x[x[:, 0] > point][:n], {"truncation": (point, None)}


def thresholds(law: Any, n: int, rng: np.random.Generator) -> Recorded:
    """Fit above unequal quantiles."""
    return law.rvs(n, rng), {"quantiles": (0.6, 0.8)}


def rounded(step: float, law: Any, n: int, rng: np.random.Generator) -> Recorded:
    """Round to the nearest step."""
    return step * np.round(law.rvs(n, rng) / step), {}


def cases(
    shocks: tuple[float, ...], copula: tuple[Any, ...]
) -> dict[str, dict[str, Case]]:
    """Return the cases for one set of shock parameters and one of a copula's."""
    line, joined = BivariatePareto(*shocks), CopulaPareto(*copula)
    fits = {
        "mod1": (line, {}),
        "pmle": (line, {"method": "pmle"}),
        "copula": (joined, {}),
    }
    ways = {
        "5% capped": (partial(capped, 0.05), 450),
        "40% flagged": (partial(flagged, 0.4), 450),
        "per-row limits": (policies, 450),
        "deductible": (deductible, 450),
        "thresholds": (thresholds, 1000),
    }
    studies = {
        name: {
            way: Case(law, n, record, options, 0.999, True)
            for way, (record, n) in ways.items()
            if (name, way) != ("mod1", "deductible")
        }
        for name, (law, options) in fits.items()
    }
    sibling = BlockBasuPareto(*shocks)
    studies["block-basu"] = {
        way: Case(sibling, 450, ways[way][0], None, 0.999, True)
        for way in list(ways)[:2]
    }
    lifetimes = {"method": "pmle", "common": True, "fixed": {"mu1": 0}}
    studies["rounded"] = {
        f"alpha0 = {alpha0}, step {step:.0%}": Case(
            BivariatePareto(0, 0, 1, 1, alpha0, *shocks[5:]),
            450,
            partial(rounded, step),
            lifetimes,
            0.999,
            True,
        )
        for alpha0, step in ((0, 0.02), (0.08, 0.05), (shocks[4], 0.05))
    }
    return studies


def main() -> None:
    """Print a table for each estimator."""
    studies = cases(
        (0, 0, 3, 20, 0.7, 0.6, 0.9), (0, 0, 3, 20, 0.55, 0.2, 1.7, "gumbel")
    )
    options = command_line(studies)
    for name in options.only:
        show(name, run(studies[name], options.samples or 500, "pivotal"))


if __name__ == "__main__":
    main()
