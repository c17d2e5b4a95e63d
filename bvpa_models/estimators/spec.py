"""What an estimator is given, and what it returns.

An estimator maps samples of shape ``(batch, 2, n)``, a :class:`Spec` and an optional
:class:`Guide` to an :class:`Estimate`. A single fit is a batch of one.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..distributions import PARAM_NAMES

FINITE, LIGHT, SPIKE = 0, 1, 2
"""A margin's status: it has an estimate, or its scale runs to infinity, or to 0."""

MAX_SHAPE = 1e4
"""A tail index beyond this cannot be told from an exponential tail."""


@dataclass(frozen=True)
class Spec:
    """The choices that define an estimator, already validated."""

    method: str
    fixed: Mapping[str, float] = field(default_factory=dict)
    common: bool = False
    start: tuple[float, ...] | None = None
    stopping: str = "converged"
    maxiter: int | None = None
    tol: float | None = None

    @property
    def known(self) -> Array:
        """The seven parameters, NaN where they are to be estimated."""
        return np.array([self.fixed.get(name, np.nan) for name in PARAM_NAMES])

    @property
    def free(self) -> Array:
        """Which of the seven parameters are not fixed."""
        return np.isnan(self.known)

    @property
    def independent(self) -> bool:
        """Whether ``alpha0`` is fixed at 0."""
        return "alpha0" in self.fixed

    @property
    def line_known(self) -> bool:
        """Whether the singular line is given, and need not be estimated."""
        return self.common or not self.free[:4].any()


class Guide(NamedTuple):
    """What is known of the samples beforehand, from a search or from simulating them.

    ``mu`` is a point on the singular line, ``sigma`` gives the line's direction and a
    start for the scales, and ``labels`` holds each row's group, shape ``(batch, n)``.
    """

    mu: Array
    sigma: Array
    labels: Array


class Estimate(NamedTuple):
    """A batch of estimates.

    Where ``status`` is not ``FINITE``, ``params`` holds a valid law far along the
    path to the limit. ``iterations`` counts the first and the main loop.
    """

    params: Array
    status: Array
    iterations: Array
    converged: Array

    @classmethod
    def direct(cls, mu: Array, sigma: Array, alpha: Array, status: Array) -> "Estimate":
        """Assemble an estimate that took no EM iterations."""
        batch = len(mu)
        return cls(
            np.hstack([mu, sigma, alpha]),
            np.broadcast_to(status.reshape(batch, -1), (batch, 2)).copy(),
            np.zeros((batch, 2), int),
            np.ones(batch, bool),
        )


Callback = Callable[[Array], None]
