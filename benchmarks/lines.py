"""Measure how often the search misses a singular line, or finds a false one."""

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from bvpa_models import BivariatePareto, BivariateParetoModel, BlockBasuPareto
from bvpa_models.observation.line_search import find_line

from .common import SETS, samples, show

COUNT = 1000
FORMATS = {
    "float64": lambda x: x,
    "float32": lambda x: x.astype(np.float32).astype(float),
    "4 decimals": lambda x: x.round(4),
    "6 digits": lambda x: np.char.mod("%.6g", x).astype(float),
    "cents, scale 1,000": lambda x: (1000 * x).round(2),
    "cents, scale 1": lambda x: x.round(2),
}
WITH_LINE = {
    "xi1, n = 450": (SETS["xi1"], 450),
    "xi2, n = 150": (SETS["xi2"], 150),
    "3% on the line, n = 450": ((0, 0, 1, 0.5, 0.06, 0.94, 1), 450),
    "very heavy tails, n = 450": ((3, -1, 1, 2, 0.1, 0.2, 0.2), 450),
    "one other group empty, n = 150": ((0, 0, 1, 2, 1, 0, 1), 150),
}
WITHOUT_LINE = {
    "independent": BivariatePareto(0, 0, 1, 0.5, 0, 1.5, 2),
    "Block-Basu xi4": BlockBasuPareto(*SETS["xi4"]),
}


def misses(params: tuple[float, ...], n: int) -> list[str]:
    """Count missed lines and wrong lines in each format."""
    counts = np.zeros((len(FORMATS), 2), int)
    for x in samples(BivariatePareto(*params).rvs, n, COUNT):
        singular = BivariateParetoModel(x).split(params).labels == 0
        for count, store in zip(counts, FORMATS.values(), strict=True):
            line = find_line(store(x).T)
            count[0] += line is None
            count[1] += line is not None and line.rows[singular].mean() < 0.8
    return [f"{missed} / {wrong}" for missed, wrong in counts]


def false_lines(name: str, n: int) -> list[int]:
    """Count lines found where there is none, unrounded and rounded to integers."""
    drawn = samples(WITHOUT_LINE[name].rvs, n, COUNT)
    versions = [drawn, *([(x * k).round() for x in drawn] for k in (10, 100, 10_000))]
    return [sum(find_line(x.T) is not None for x in version) for version in versions]


def main() -> None:
    """Print both rates."""
    rows = Parallel(-1)(delayed(misses)(*case) for case in WITH_LINE.values())
    table = pd.DataFrame(rows, pd.Index(WITH_LINE, name="data"), list(FORMATS))
    show(f"Missed / wrong lines in {COUNT:,} samples", table)
    cases = pd.MultiIndex.from_product([WITHOUT_LINE, (50, 450)], names=["data", "n"])
    rows = Parallel(-1)(delayed(false_lines)(*case) for case in cases)
    columns = ["unrounded", *(f"integers, scale {k:,}" for k in (10, 100, 10_000))]
    show(f"False lines in {COUNT:,} samples", pd.DataFrame(rows, cases, columns))


if __name__ == "__main__":
    main()
