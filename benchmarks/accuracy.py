"""Compare the mean squared error of pmle with the paper's best, and with mod1."""

from bvpa_models import monte_carlo

from .common import SIZES, by_parameter, for_each_set, show
from .paper import beside, published


def main() -> None:
    """Print both comparisons, for the scales and shapes."""
    study = for_each_set(lambda p: monte_carlo(p, SIZES, ["mod1", "pmle"], n_jobs=-1))
    mse = by_parameter(study, ["method", "set", "n"], "mse").iloc[:, 2:]
    best = published("mse").groupby("n").min().iloc[:, 2:]
    ours = mse.loc["pmle", "xi1"]
    show("xi1: pmle (the paper's best entry)", beside(ours, best, "{:.4f}"))
    wins, ratios = (ours < best).sum().sum(), (ours / best)[["alpha1", "alpha2"]]
    print(
        f"\nLower in {wins} of 20; alpha1 and alpha2 at most {ratios.max().max():.2f}"
    )
    show("pmle over mod1", (mse.loc["pmle"] / mse.loc["mod1"]).map("{:.2g}".format))
    failures = study.groupby(["set", "n", "method"])["failures"].first().unstack()
    show("Samples with no estimate", failures[failures.any(axis=1)])


if __name__ == "__main__":
    main()
