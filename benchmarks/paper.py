"""Redo the simulation tables of Dey and Paul (2017), beside the published figures."""

from pathlib import Path

import pandas as pd

from bvpa_models import monte_carlo

from .common import SIZES, by_parameter, for_each_set, show

# The paper gives no start values. These are the default of statsmodels' base class.
OPTIONS = {"start_params": [0.1] * 7, "stopping": "paper", "n_jobs": -1}
KEYS = ["set", "method", "n"]


def published(statistic: str) -> pd.DataFrame:
    """Return the paper's figures for one statistic."""
    table = pd.read_csv(Path(__file__).with_name("published.csv"), comment="#")
    rows = table[table.pop("statistic") == statistic]
    return rows.set_index(KEYS).dropna(axis=1, how="all")


def run(params: tuple[float, ...]) -> pd.DataFrame:
    """Run the paper's six approaches on one parameter set."""
    methods = ["mod1", "mod2", "mod3", "mod4", "latent"]
    truncated = monte_carlo(params, SIZES, "mod2", maxiter=2000, **OPTIONS)
    whole = monte_carlo(params, SIZES, methods, **OPTIONS)
    return pd.concat([whole, truncated.assign(method="mod2 (T)")])


def beside(ours: pd.DataFrame, theirs: pd.DataFrame, form: str) -> pd.DataFrame:
    """Write each of our figures with the paper's in brackets."""
    left, right = (t.map(form.format) for t in (ours.loc[theirs.index], theirs))
    return left + " (" + right.replace("nan", "?") + ")"


def main() -> None:
    """Print each table."""
    study = for_each_set(run)
    cells = study.groupby(KEYS)[["iterations", "first_loop", "failures"]].first()
    counts = beside(cells[["iterations"]], published("iterations"), "{:.0f}")
    mod4 = cells.xs("mod4", level="method")
    show("Mean iterations", counts["iterations"].unstack())
    show("mod4's first loop", mod4["first_loop"].unstack().map("{:.0f}".format))
    show("Samples with no finite estimate", mod4["failures"].unstack())
    for statistic in ("mean", "mse", "q025", "q975"):
        ours = by_parameter(study, KEYS, statistic)
        table = beside(ours, published(statistic), "{:.3g}").droplevel("set")
        show(f"{statistic}, xi1", table)


if __name__ == "__main__":
    main()
