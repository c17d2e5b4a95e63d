"""Fit the loss-ALAE claims and print the summary: ``python -m bvpa_models``."""

import argparse

from . import BivariateParetoModel, datasets


def main() -> None:
    """Print the summary of ``mod1`` on the 1,500 claims."""
    argparse.ArgumentParser(
        "python -m bvpa_models", description=main.__doc__
    ).parse_args()
    print(BivariateParetoModel(datasets.load_loss_alae()).fit(method="mod1").summary())


if __name__ == "__main__":
    main()
