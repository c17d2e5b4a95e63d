"""Draw pairs and record them, with NumPy and SciPy alone.

Nothing here imports the package, so a fault in it cannot hide in its own test data.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, stats

Rng = np.random.Generator


def copula_tails(name: str, theta: float, n: int, rng: Rng) -> np.ndarray:
    """Draw each value's chance of being exceeded, shape ``(n, 2)``."""
    if name == "gumbel":  # a positive stable frailty, by Kanter's representation
        a, angle = 1 / theta, rng.uniform(0, np.pi, (n, 1))
        frailty = np.sin(a * angle) / np.sin(angle) ** theta
        frailty *= (np.sin((1 - a) * angle) / rng.exponential(size=(n, 1))) ** (
            theta - 1
        )
        return -np.expm1(-((rng.exponential(size=(n, 2)) / frailty) ** a))
    if name == "mardia":  # a gamma frailty
        frailty = rng.gamma(1 / theta, size=(n, 1))
        return (1 + rng.exponential(size=(n, 2)) / frailty) ** (-1 / theta)
    if name == "gaussian":
        return stats.norm.sf(normal_pairs(theta, n, rng))
    u, p = rng.random((2, n))  # Frank, by inverting the conditional law
    v = -np.log1p(p * np.expm1(-theta) / (p + (1 - p) * np.exp(-theta * u))) / theta
    return np.column_stack([u, v])


def normal_pairs(rho: float, n: int, rng: Rng) -> np.ndarray:
    """Draw standard normal pairs."""
    first, other = rng.standard_normal((2, n))
    return np.column_stack([first, rho * first + np.sqrt(1 - rho**2) * other])


def kendall_tau(name: str, theta: float) -> float:
    """Return a copula's rank correlation."""
    if name == "frank":
        debye = integrate.quad(lambda t: t / np.expm1(t), 0, theta)[0] / theta
        return 1 - 4 * (1 - debye) / theta
    if name == "gaussian":
        return 2 / np.pi * np.arcsin(theta)
    return 1 - 1 / theta if name == "gumbel" else theta / (theta + 2)


class Truth(NamedTuple):
    """A law whose locations are 0: a copula's name, ``"line"`` or ``"no line"``.

    ``shapes`` is ``gamma1, gamma2, theta`` or ``alpha0, alpha1, alpha2``.
    """

    name: str
    scales: tuple[float, float]
    shapes: tuple[float, float, float]

    def draw(self, n: int, rng: Rng) -> np.ndarray:
        """Draw ``n`` rows."""
        if "line" not in self.name:
            tails = copula_tails(self.name, self.shapes[2], n, rng)
            return stats.genpareto.isf(tails, self.shapes[:2], scale=self.scales)
        with np.errstate(divide="ignore"):
            times = rng.exponential(size=(n, 3)) / self.shapes
        while self.name == "no line" and (tied := times.argmin(axis=1) == 0).any():
            times[tied] = rng.exponential(size=(tied.sum(), 3)) / self.shapes
        return np.expm1(np.minimum(times[:, :1], times[:, 1:])) * self.scales


def record(
    x: np.ndarray,
    ways: tuple[str, str],
    marks: np.ndarray,
    step: float,
    rng: Rng,
    exog: np.ndarray | None = None,
) -> tuple[np.ndarray, dict[str, Any]]:
    """Return the table and the keywords of a user whose columns were so recorded.

    ``marks[k]`` holds both columns' quantiles at ``k`` per cent. Values are rounded to
    ``step``, and then limits and deductibles apply to what was written down.
    """

    def written(values: np.ndarray) -> np.ndarray:
        return step * np.round(values / step) if step else values

    table, kept = written(x).copy(), np.ones(len(x), bool)
    keywords: dict[str, list[Any]] = {}
    policy = rng.integers(3, size=len(x))  # one choice sets both columns' limits
    patience = rng.exponential(size=len(x))
    for j, words in enumerate(map(str.split, ways)):
        entries: dict[str, Any] = {}
        mark, deductible = written(marks[:, j]), 0.0
        if "deductible" in words:
            deductible = entries["truncation"] = mark[30 - 10 * j]
            inclusive = rng.random() < 0.5
            kept &= table[:, j] >= deductible if inclusive else table[:, j] > deductible
        if "threshold" in words:
            entries["thresholds"] = mark[70 + 5 * j]
        if "limit" in words:
            entries["limits"] = mark[97]
        if "limits" in words:
            entries["limits"] = np.array([mark[60], mark[92], np.inf])[policy]
        if "flags" in words:
            time = deductible + step + patience * marks[95, j]
            entries["censored"] = x[:, j] >= time
            table[:, j] = written(np.minimum(x[:, j], time))
        for keyword, entry in entries.items():
            keywords.setdefault(keyword, [None, None])[j] = entry
    given: dict[str, Any] = {
        keyword: tuple(entry[kept] if np.ndim(entry) else entry for entry in pair)
        for keyword, pair in keywords.items()
    }
    return table[kept], given if exog is None else given | {"exog": exog[kept]}


def with_gaps(x: np.ndarray, kind: str, rng: Rng) -> np.ndarray:
    """Blank some values: at ``random``, in ``runs``, or where the other is large.

    Gaps in the second column are ``following`` the first's top tenth, or ``rising``
    with it throughout. Or ``both`` columns have them, above the other's median.
    """
    n, other = len(x), x[:, ::-1]
    large, middling = (other > np.quantile(other, q, axis=0) for q in (0.9, 0.5))
    chances = {
        "random": np.tile([0.15, 0.3], (n, 1)),
        "runs": np.tile([0.15, 0.3], (n, 1)),
        "following": np.where(large, 0.6, 0.1) * [0, 1],
        "rising": (0.05 + 0.65 * (stats.rankdata(other, axis=0) / n) ** 2) * [0, 1],
        "both": np.where(middling, 0.3, 0.05),
    }[kind]
    u = rng.random(n)
    if kind == "runs":
        u = rng.permutation(20)[np.arange(n) * 20 // n] / 20 + 0.025
    return np.where(np.c_[u, 1 - u] < chances, np.nan, x)
