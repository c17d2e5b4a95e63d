"""The bootstrap's replicates, as users see them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ._typing import Array
from .distributions import PARAM_NAMES, Population
from .inference.intervals import parameter_draws
from .inference.replicates import Fit, Replicates, stream


@dataclass(frozen=True, repr=False, eq=False)
class Bootstrap:
    """The replicates of a parametric bootstrap.

    Attributes
    ----------
    seed : int
        Passing it as ``rng`` gives these replicates again.
    """

    seed: int
    _replicates: Replicates
    _labelled: bool

    @property
    def params(self) -> Any:
        """The estimates, shape ``(nrep, 7)``; a failure holds its limit, inf or 0."""
        params = self._replicates.limits()
        return pd.DataFrame(params, columns=PARAM_NAMES) if self._labelled else params

    @property
    def failed(self) -> Array:
        """Which replicates have no finite estimate."""
        return self._replicates.failed

    @property
    def n_failed(self) -> int:
        """How many replicates have no finite estimate."""
        return int(self.failed.sum())

    @property
    def nrep(self) -> int:
        """The number of replicates."""
        return len(self._replicates.params)

    def __repr__(self) -> str:
        return (
            f"<Bootstrap: {self.nrep:,} replicates, seed {self.seed}, "
            f"{self.n_failed:,} failed>"
        )

    def _laws(self, fit: Fit, method: str, rest: Array | None) -> Iterator[Any]:
        """Yield each replicate's law, or its population if given the other rows."""
        rng = stream(self.seed, 0, 0)
        for params in parameter_draws(fit, self._replicates, method):
            law = type(fit.law)(*params)
            if rest is None:
                yield law
            else:
                # Rubin's Bayesian bootstrap reweighs the other rows, and so the rate.
                weights = rng.standard_exponential(len(rest.T))
                total = weights.sum() + rng.gamma(fit.n)
                yield Population(law, rest, weights / total)
