"""What the benchmarks share."""

import argparse
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from bvpa_models.models.shock.kernel import NAMES

SETS = {
    "xi1": (0, 0, 1, 0.5, 1, 0.3, 1.4),
    "xi2": (1, 2, 0.4, 0.5, 2, 1.2, 1.4),
    "xi3": (0, 0, 1.4, 0.5, 1, 1, 1.4),
    "xi4": (0, 0, 1.4, 0.5, 2, 0.4, 0.5),
}
"""The four parameter sets of Dey and Paul (2017)."""

SIZES = (150, 250, 350, 450)


def command_line(parts: Iterable[str]) -> argparse.Namespace:
    """Read the parts named after ``--only``, by default all, and any ``--samples``."""
    parser = argparse.ArgumentParser()
    parser.add_argument("--only", nargs="+", choices=list(parts), default=list(parts))
    parser.add_argument("--samples", type=int, help="a cell, in a study of coverage")
    return parser.parse_args()


def chosen(parts: Iterable[str]) -> list[str]:
    """Return the parts to run."""
    return command_line(parts).only


def show(title: str, table: pd.DataFrame) -> None:
    """Print a table as Markdown, ready for the docs."""
    if any(table.index.names):
        table = table.reset_index()
    rows = [table.columns, ["---"] * table.shape[1], *table.itertuples(index=False)]
    print(f"\n## {title}\n")
    for row in rows:
        cells = (f"{c:.3g}" if isinstance(c, float) else str(c) for c in row)
        print("|", " | ".join(cells), "|", flush=True)


def by_parameter(study: pd.DataFrame, keys: list[str], column: str) -> pd.DataFrame:
    """Spread one column of a study over the seven parameters."""
    return study.pivot(index=keys, columns="parameter", values=column)[[*NAMES]]


def for_each_set(study: Callable[[tuple[float, ...]], pd.DataFrame]) -> pd.DataFrame:
    """Run a study on each of the paper's parameter sets."""
    return pd.concat([study(params).assign(set=name) for name, params in SETS.items()])


def samples(draw: Callable[..., np.ndarray], n: int, count: int) -> list[np.ndarray]:
    """Draw reproducible samples from ``draw(n, rng)``."""
    return [draw(n, np.random.default_rng([n, i])) for i in range(count)]
