"""What a model must say of itself, and the records of a fit and of its replicates."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from .._typing import Array
from ..distributions import Kernel, Law
from ..estimators.spec import FINITE, Estimate, Spec
from ..sample.design import Design
from .parts import Estimation, IntervalRule, Likelihood, Notes
from .singular_line import SingularLine

S = TypeVar("S", bound=Spec)


class Method(NamedTuple):
    """An estimator, with the name that a summary gives it.

    An iterative one has a start, a path and a stopping rule, and a ``limit`` that
    computes its end directly. ``allows`` lists the :attr:`Design.needs` that it meets.
    """

    title: str
    estimate: Callable[..., Estimate]
    limit: Callable[..., Estimate] | None = None
    allows: tuple[str, ...] = ()


@dataclass(frozen=True)
class Fit(Generic[S]):
    """A fitted law, and how it was fitted to ``n`` rows."""

    family: "Family[S]"
    law: Law
    spec: S
    n: int
    converged: bool = True
    design: Design = field(default_factory=Design)

    @property
    def method(self) -> Method:
        """The estimator."""
        return self.family.methods[self.spec.method]

    @property
    def slopes(self) -> Array:
        """The slopes of any covariates, for which ``law`` is the reference row's."""
        covariates = self.design.covariates
        return np.zeros(0) if covariates is None else covariates.slopes

    @property
    def estimates(self) -> Array:
        """The law's parameters, then the slopes. Draws have this form too."""
        return np.r_[self.law.params, self.slopes]

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the parameters, slopes included."""
        return self.family.names_with(self.design)

    @property
    def free(self) -> Array:
        """Which of those are not fixed."""
        return np.array([name not in self.spec.fixed for name in self.names])

    def split(self, estimates: Array) -> tuple[Array, Array]:
        """Return the law's parameters, and the slopes."""
        size = len(self.family.names)
        return estimates[..., :size], estimates[..., size:]

    def reported(self, estimates: Array) -> Array:
        """Return estimates or draws as users see them."""
        return reported(self.family, self.spec, self.design, estimates)

    @property
    def estimator(self) -> Callable[..., Estimate]:
        """The cheapest function that is the same estimator."""
        exact = self.spec.stopping == "converged" and (self.spec.tol or 0) <= 1e-4
        return (exact and self.converged and self.method.limit) or self.method.estimate


class Replicates(NamedTuple):
    """Refitted parameters and their status, as in :class:`Estimate`.

    Where the data's profile likelihood stands in for one parameter's error, each
    replicate is paired with one of its ``profile_fits``. For Block-Basu that parameter
    is the ratio of the scales, and each replicate is also fitted ``at_true_ratio``.
    """

    params: Array
    status: Array
    slopes: Array
    at_true_ratio: Array | None = None
    profile_fits: Array | None = None

    @property
    def estimates(self) -> Array:
        """The parameters, then the slopes."""
        return np.hstack([self.params, self.slopes])

    @property
    def failed(self) -> Array:
        """Which replicates have no finite estimate."""
        return (self.status != FINITE).any(axis=1)


class Family(ABC, Generic[S]):
    """A model, as a law, its estimators and a few parts. Each part has a default.

    Attributes
    ----------
    methods
        The estimators by name. The first is the default.
    locations, scales
        The names of the two columns' locations and scales, if the law has them.
    options
        The constructor's arguments, which a saved file keeps.
    flexible
        Whether the package has no wider model to advise when this one is rejected.
    """

    title: str
    kernel: Kernel
    methods: Mapping[str, Method]
    locations: tuple[str, ...] = ()
    scales: tuple[str, ...] = ()
    options: Mapping[str, str] = {}
    flexible = False

    likelihood: Likelihood = Likelihood()
    estimation: Estimation = Estimation()
    intervals: IntervalRule = IntervalRule()
    notes: Notes = Notes()
    line: SingularLine = SingularLine()

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters' names, in order."""
        return self.kernel.names

    def names_with(self, design: Design) -> tuple[str, ...]:
        """Return the parameters' names, followed by those of a design's slopes."""
        if design.covariates is None:
            return self.names
        return self.names + design.covariates.names(self.scales)

    @abstractmethod
    def law(self, params: Array) -> Law:
        """Build the law, or raise ``ValueError``."""


def reported(family: Family, spec: Spec, design: Design, estimates: Array) -> Array:
    """Move parameters to the row of zeros, and slopes to the covariates' own units."""
    covariates, names = design.covariates, family.names_with(design)
    if covariates is None:
        return estimates
    params, slopes = np.split(estimates, [len(family.names)], axis=-1)
    at_zero = design.params_of_row(family.kernel, params, slopes, covariates.zero_row)
    found = np.concatenate([at_zero, slopes / covariates.units], axis=-1)
    known = np.array([spec.fixed.get(name, np.nan) for name in names])
    return np.where(np.isnan(known), found, known)
