"""What an estimator is given, and what it returns.

An estimator maps a :class:`Batch` of samples, a :class:`Spec` and an optional
:class:`Hint` to an :class:`Estimate`. A single fit is a batch of one.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..numerics.optimiser import EXACT, REPLICATE

FINITE, LIGHT, SPIKE = 0, 1, 2
"""A margin's status: it has an estimate, or its scale runs to infinity, or to 0."""

COMONOTONE, OUTSIDE = 3, 4
"""Further statuses: ``theta`` runs off, or there is no estimate to show any error."""

MAX_SHAPE = 1e4
"""A tail index beyond this cannot be told from an exponential tail."""

LEAST_LOG = -200
"""The lowest logarithm of a factor on a scale, which keeps it above 0."""


@dataclass(frozen=True)
class Spec:
    """The choices that define an estimator, already validated."""

    names: tuple[str, ...]
    method: str
    fixed: Mapping[str, float] = field(default_factory=dict)
    common: bool = False
    start: tuple[float, ...] | None = None
    stopping: str = "converged"
    maxiter: int | None = None
    tol: float | None = None
    own: "Callable[..., Estimate] | None" = None

    @property
    def is_own(self) -> bool:
        """Whether the estimator is a user's. A saved fit keeps only its name."""
        return self.method.endswith("()")

    @property
    def known(self) -> Array:
        """The parameters, NaN where they are to be estimated."""
        return np.array([self.fixed.get(name, np.nan) for name in self.names])

    @property
    def free(self) -> Array:
        """Which parameters are not fixed."""
        return np.isnan(self.known)


class Hint(NamedTuple):
    """What is known of the samples beforehand, from a search or from simulating them.

    ``params`` serves as a start. Its locations and scales also lie on the singular
    line, if there is one, and then ``labels`` holds each row's group. For
    ``simulated`` samples, ``params`` is the truth, or a fit with the true line.
    """

    params: Array
    labels: Array | None
    simulated: bool = False


class Estimate(NamedTuple):
    """A batch of estimates.

    Where ``status`` is not ``FINITE``, ``params`` holds a valid law far along the
    path to the limit. ``iterations`` has a column for each loop. ``slopes`` are
    those of any covariates, and ``params`` is then the reference row's.
    """

    params: Array
    status: Array
    iterations: Array
    converged: Array
    slopes: Array

    @classmethod
    def direct(cls, params: Array, status: Array) -> "Estimate":
        """Assemble an estimate that took no EM iterations."""
        batch = len(params)
        return cls(
            params,
            np.broadcast_to(status.reshape(batch, -1), (batch, 2)).copy(),
            np.zeros((batch, 1), int),
            np.ones(batch, bool),
            np.zeros((batch, 0)),
        )


def tolerance(hint: Hint | None) -> float:
    """Return how closely a numerical search must converge."""
    return REPLICATE if hint is not None and hint.simulated else EXACT


Callback = Callable[..., None]
"""Gets each iteration's estimates, and from an EM variant its ``Q`` too."""
