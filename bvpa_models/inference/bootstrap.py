"""The bootstrap's replicates, as users see them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array
from ..fitting.family import Fit, Replicates
from .intervals import reported_replicates


@dataclass(frozen=True, repr=False, eq=False)
class Bootstrap:
    """The replicates of a parametric bootstrap.

    Attributes
    ----------
    seed : int
        Passing it as ``rng`` gives these replicates again.
    """

    seed: int
    fit: Fit
    replicates: Replicates
    labelled: bool

    @property
    def params(self) -> Any:
        """The estimates, one replicate a row; a failure holds its limit, inf or 0.

        Where an estimator of your own failed, they are NaN.
        """
        params = reported_replicates(self.fit, self.replicates)
        params[self.failed & self.fit.spec.is_own] = np.nan
        return pd.DataFrame(params, columns=self.fit.names) if self.labelled else params

    @property
    def failed(self) -> Array:
        """Which replicates have no finite estimate."""
        return self.replicates.failed

    @property
    def n_failed(self) -> int:
        """How many replicates have no finite estimate."""
        return int(self.failed.sum())

    @property
    def nrep(self) -> int:
        """The number of replicates."""
        return len(self.replicates.params)

    def __repr__(self) -> str:
        return (
            f"<Bootstrap: {self.nrep:,} replicates, seed {self.seed}, "
            f"{self.n_failed:,} failed>"
        )
