"""Where a fit's intervals come from: its bootstrap, its likelihood or Wald's limit."""

from abc import ABC, abstractmethod

import numpy as np

from .._typing import Array
from ..fitting.family import Draws, Fit, Wald
from ..inference import intervals
from ..inference.bootstrap import Bootstrap
from ..inference.replicates import stream
from ..numerics.quantiles import bounds


class Uncertainty(ABC):
    """One method's account of the estimates' errors.

    Attributes
    ----------
    title, count
        What a summary calls the method, and its replicates.
    ranks
        The rule by which quantiles of the draws are taken.
    failed
        Which replicates have no estimate; None without a bootstrap.
    """

    title: str
    count = "none"
    ranks = "pivotal"
    failed: Array | None = None

    def __init__(self, fit: Fit, seed: int) -> None:
        self.fit, self.seed = fit, seed

    @abstractmethod
    def draws(self, count: int) -> Array:
        """Return at least ``count`` estimates that could have given the data."""

    @abstractmethod
    def bounds(self, alpha: float) -> tuple[Array, list[str]]:
        """Return the parameters' intervals, ``(k, 2)``, and any doubts about them."""

    @abstractmethod
    def covariance(self) -> Array:
        """Return the parameters' covariance matrix."""

    def doubts(self) -> list[str]:
        """Say why the method may not suit this fit."""
        return []


class Bootstrapped(Uncertainty):
    """Refitted samples, by the pivotal or the percentile ``method``."""

    def __init__(self, boot: Bootstrap, method: str) -> None:
        super().__init__(boot.fit, boot.seed)
        self.replicates, self.ranks, self.failed = boot.replicates, method, boot.failed
        self.title, self.count = (
            f"{method} bootstrap",
            f"{boot.nrep} ({boot.n_failed} failed)",
        )

    def draws(self, count: int) -> Array:
        return intervals.parameter_draws(self.fit, self.replicates, self.ranks)

    def bounds(self, alpha: float) -> tuple[Array, list[str]]:
        found, stretched = intervals.parameter_bounds(
            self.fit, self.replicates, alpha, self.ranks
        )
        return found, [
            *intervals.doubts(self.replicates.failed, stretched, self.fit.spec.is_own),
            *self.doubts(),
        ]

    def covariance(self) -> Array:
        return intervals.covariance(
            self.fit, self.replicates.estimates[~self.replicates.failed]
        )

    def doubts(self) -> list[str]:
        return [*self.fit.family.intervals.doubts(self.fit)]


class Drawn(Uncertainty):
    """A fit's own fixed set of draws. The seed picks those that a figure uses."""

    def __init__(self, fit: Fit, seed: int, draws: Draws) -> None:
        super().__init__(fit, seed)
        self.title, self.estimates = draws
        self.count = f"{len(self.estimates)} draws"

    def draws(self, count: int) -> Array:
        return stream(self.seed, 0, 2).permutation(self.estimates)

    @np.errstate(all="ignore")
    def bounds(self, alpha: float) -> tuple[Array, list[str]]:
        ends = bounds(self.fit.reported(self.estimates), alpha, self.ranks)
        # The likelihood is highest at the estimate, even where that is a boundary.
        return intervals.reaching_estimates(self.fit, *ends)[0], []

    def covariance(self) -> Array:
        return intervals.covariance(self.fit, self.estimates)


class Limiting(Uncertainty):
    """Wald's normal errors."""

    title = "Wald"

    def __init__(self, fit: Fit, seed: int, wald: Wald) -> None:
        super().__init__(fit, seed)
        self.wald = wald

    def draws(self, count: int) -> Array:
        return self.wald.draws(max(count, 1), stream(self.seed, 0, 2))

    def bounds(self, alpha: float) -> tuple[Array, list[str]]:
        return self.wald.bounds(alpha), []

    def covariance(self) -> Array:
        return self.wald.covariance


def evenly(draws: Array, count: int) -> Array:
    """Return at most ``count`` draws, spread evenly as they may be in order."""
    if count >= len(draws):
        return draws
    return draws[(2 * np.arange(count) + 1) * len(draws) // max(2 * count, 1)]
