"""What a model must say of itself, and the records of a fit and of its replicates."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from .._typing import Array, Rows
from ..distributions import Kernel, Law
from ..estimators.likelihood import loglikeobs
from ..estimators.line.search import line_of
from ..estimators.spec import FINITE, Estimate, Hint, Spec
from ..exceptions import NoEstimateError
from ..sample import Sample
from ..sample.design import Batch, Design
from .quantiles import bounds
from .wald import Wald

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
    def estimator(self) -> Callable[..., Estimate]:
        """The cheapest function that is the same estimator."""
        exact = self.spec.stopping == "converged" and (self.spec.tol or 0) <= 1e-4
        return (exact and self.converged and self.method.limit) or self.method.estimate


class Replicates(NamedTuple):
    """Refitted parameters and their status, as in :class:`Estimate`.

    Where the data's profile likelihood stands in for one parameter's error, ``held``
    refits each replicate at that parameter's true value, and ``centres`` pairs it with
    a fit from :meth:`Family.profile`.
    """

    params: Array
    status: Array
    held: Array | None = None
    centres: Array | None = None

    @property
    def failed(self) -> Array:
        """Which replicates have no finite estimate."""
        return (self.status != FINITE).any(axis=1)


class Findings(NamedTuple):
    """What a summary needs from the data, so that it can outlive them.

    ``counts`` is the split at the estimates, for a law with a line. ``on_line`` counts
    the rows on the line that the data hold; ``by_chance`` may be there by rounding.
    ``line_usable`` says that the fixed values do not contradict that line.
    """

    llf: float
    counts: tuple[int, ...]
    on_line: int
    by_chance: float
    line_usable: bool = True

    @property
    def has_line(self) -> bool:
        """Whether more rows are on the line than chance explains."""
        return self.on_line > self.by_chance + 4 * self.by_chance**0.5


class Family(ABC, Generic[S]):
    """All that differs between models. Only ``law`` has no default.

    Attributes
    ----------
    methods
        The estimators by name. The first is the default.
    locations
        The names of the two columns' locations, if the law has them.
    options
        The constructor's arguments, which a saved file keeps.
    flexible
        Whether the package has no wider model to advise when this one is rejected.
    stretches_bodies
        Whether the estimators allow for :attr:`Design.stretched`.
    """

    title: str
    kernel: Kernel
    methods: Mapping[str, Method]
    locations: tuple[str, ...] = ()
    flexible = False
    stretches_bodies = False
    options: Mapping[str, str] = {}
    spec_type: type[Any] = Spec

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters' names, in order."""
        return self.kernel.names

    @abstractmethod
    def law(self, params: Array) -> Law:
        """Build the law, or raise ``ValueError``."""

    # Fitting

    def check_fixed(self, fixed: dict[str, float], common: bool) -> dict[str, float]:
        """Refuse values that cannot be fixed, and add those that follow."""
        return fixed

    def shared(self, spec: S) -> Mapping[str, str]:
        """Map each parameter that copies another to that other."""
        return {}

    def hint(self, sample: Sample, data: Batch, spec: S) -> Hint | None:
        """Return what the estimator must be told of one sample."""
        return None

    def reads_cells(self, fit: Fit[S]) -> Array:
        """Flag the columns whose rounded values the estimator takes as intervals."""
        return np.zeros(2, bool)

    def no_estimate(self, sample: Sample, spec: S, estimate: Estimate) -> Exception:
        """Say why an estimate is not finite."""
        return NoEstimateError("No finite estimate exists for these data.")

    def cautions(self, sample: Sample, fit: Fit[S]) -> Iterable[Warning | str]:
        """Yield whatever makes a fit doubtful. Plain text is a note, and no warning."""
        return ()

    def groups(self, sample: Sample, params: Array) -> Array | None:
        """Label the rows by their side of the law's line, if it has one."""
        return None

    def loglikeobs(self, sample: Sample, params: Array) -> Array:
        """Return each row's log-likelihood, at valid parameters."""
        return loglikeobs(self.kernel, sample.batch, params)

    def scores(self, sample: Sample, params: Array) -> Array | None:
        """Return each row's derivatives in the parameters, if they exist."""
        return None

    def findings(self, sample: Sample, fit: Fit[S]) -> Findings:
        """Keep what the summary needs from the data."""
        llf, line = self.loglikeobs(sample, fit.law.params).sum(), line_of(sample)
        groups = self.groups(sample, fit.law.params)
        counts = [] if groups is None else np.bincount(groups, minlength=3)[:3].tolist()
        seen = (
            (0, 0.0) if line is None else (int(line.rows.sum()), float(line.by_chance))
        )
        return Findings(float(llf), tuple(counts), *seen)

    # Intervals and tests

    def profile(self, sample: Sample, fit: Fit[S]) -> Array | None:
        """Return the :attr:`Replicates.centres` to pick from, if they are needed."""
        return None

    def held_fit(self, fit: Fit[S], data: Batch) -> Array | None:
        """Return the :attr:`Replicates.held` fits to samples of ``fit.law``."""
        return None

    def pivotal_draws(self, fit: Fit[S], replicates: Replicates) -> Array:
        """Take each replicate's error off the estimate.

        By default the pivot is the ratio to the truth, which suits positive parameters.
        """
        return fit.law.params**2 / replicates.params

    def limits(self, replicates: Replicates) -> Array:
        """Return the replicates, with each failure at its limit."""
        return replicates.params.copy()

    def pivotal_bounds(
        self, fit: Fit[S], replicates: Replicates, draws: Array, alpha: float
    ) -> Array:
        """Return each parameter's interval from the draws, shape ``(k, 2)``."""
        return bounds(draws, alpha, "pivotal").T

    def wald(self, sample: Sample, fit: Fit[S]) -> Wald | None:
        """Return the estimates' limiting law, if the likelihood is smooth."""
        return None

    def steps(self, sample: Sample, params: Array) -> Array:
        """Return small changes in the parameters, for differences of :meth:`scores`."""
        return 1e-5 * np.abs(params)

    def null_laws(self, sample: Sample, fit: Fit[S], on_line: int) -> tuple[Law, Law]:
        """Return the laws from which to simulate the tests, and that of the line."""
        return fit.law, fit.law

    def line_given(self, spec: S) -> bool:
        """Say whether the singular line is known, and not searched for."""
        return False

    def loose(self, spec: S) -> bool:
        """Say whether the fitted dependence is much noisier than the data's own."""
        return False

    def dependence_misfit(self, fit: Fit[S], rho: float) -> str | None:
        """Say what is wrong, if the law cannot have a rank correlation of this sign."""
        return None

    # The summary

    def tables(self, fit: Fit[S], findings: Findings) -> Iterable[Rows]:
        """Yield further tables, each with a header row."""
        return ()

    def notes(self, sample: Sample, fit: Fit[S], findings: Findings) -> Iterable[str]:
        """Yield notes on the estimates."""
        return ()
