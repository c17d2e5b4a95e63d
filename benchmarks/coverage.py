"""Measure how often the 95% intervals cover, and how wide they are."""

import pandas as pd

from bvpa_models import BivariatePareto, BlockBasuPareto, monte_carlo

from .common import SETS, by_parameter, chosen, show

OTHER_SETS = {
    "independent": (5, -3, 2, 30, 0, 1.5, 2),
    "weak": (5, -3, 2, 30, 0.15, 1, 2),
    "strong": (5, -3, 2, 30, 1.5, 0.1, 0.1),
    "heavy": (5, -3, 2, 30, 0.3, 0.2, 0.4),
    "lopsided": (5, -3, 2, 30, 0.7, 3, 0.2),
}

STUDIES = {
    "mod1": (BivariatePareto, SETS | OTHER_SETS, {"methods": "mod1"}),
    "pmle": (BivariatePareto, SETS, {"methods": "pmle"}),
    "percentile": (BivariatePareto, {"xi4": SETS["xi4"]}, {"interval": "percentile"}),
    "block-basu": (
        BlockBasuPareto,
        SETS | {name: OTHER_SETS[name] for name in ("weak", "strong")},
        {"nsim": 500, "nrep": 199},
    ),
}


def measure(name: str) -> pd.DataFrame:
    """Return percent coverage with the median width, and the failed samples."""
    law, sets, options = STUDIES[name]
    study = pd.concat(
        monte_carlo(law(*params), coverage=True, rng=i, n_jobs=-1, **options).assign(
            set=label
        )
        for i, (label, params) in enumerate(sets.items())
    )
    study["cell"] = [
        f"{c:.1%} ({w:.2g})".replace("%", "")
        for c, w in study[["coverage", "width"]].to_numpy()
    ]
    table = by_parameter(study, ["set", "n"], "cell")
    failures = study.groupby(["set", "n"])["failures"].first()
    return table.assign(failures=failures).loc[list(sets)]


def main() -> None:
    """Run the studies named on the command line, or all."""
    for name in chosen(STUDIES):
        show(name, measure(name))


if __name__ == "__main__":
    main()
