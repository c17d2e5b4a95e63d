"""What a model must say of itself, and the records of a fit and of its replicates."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from .._typing import Array, Rows
from ..distributions import Kernel, Law
from ..exceptions import NoEstimateError
from ..numerics.quantiles import bounds
from ..observation.batch import Batch
from ..observation.likelihood import loglikeobs
from ..observation.line_search import line_of
from ..observation.recording import Recording
from ..observation.sample import Sample
from .spec import FINITE, Estimate, Hint, Spec

S = TypeVar("S", bound=Spec)


class Method(NamedTuple):
    """An estimator, with the name that a summary gives it.

    An iterative one has a start, a path and a stopping rule, and a ``limit`` that
    computes its end directly. ``allows`` lists the :attr:`Recording.needs` that it
    meets.
    """

    title: str
    estimate: Callable[..., Estimate]
    limit: Callable[..., Estimate] | None = None
    allows: tuple[str, ...] = ()


@dataclass(frozen=True)
class Fit(Generic[S]):
    """A fitted law, and how it was fitted to ``n`` rows."""

    family: Family[S]
    law: Law
    spec: S
    n: int
    converged: bool = True
    recording: Recording = field(default_factory=Recording)

    @property
    def method(self) -> Method:
        """The estimator."""
        return self.family.method(self.spec)

    @property
    def slopes(self) -> Array:
        """The slopes of any covariates, for which ``law`` is the reference row's."""
        return self.recording.covariates.slopes

    @property
    def estimates(self) -> Array:
        """The law's parameters, then the slopes. Draws have this form too."""
        return np.r_[self.law.params, self.slopes]

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the parameters, slopes included."""
        return self.family.names_with(self.recording)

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
        return reported(self.family, self.spec, self.recording, estimates)

    @property
    def estimator(self) -> Callable[..., Estimate]:
        """The cheapest function that is the same estimator."""
        exact = self.spec.stopping == "converged" and (self.spec.tol or 0) <= 1e-4
        return (exact and self.converged and self.method.limit) or self.method.estimate


class Replicates(NamedTuple):
    """Refitted parameters and their status, as in :class:`Estimate`.

    Where the data's profile likelihood stands in for one parameter's error, each
    replicate is paired with one of its ``profile_fits``. That is Block-Basu's ratio of
    the scales, for which each replicate is also fitted ``at_true_ratio``.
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


class SingularLine:
    """A law with no line. The data may still hold one, which counts against it."""

    def is_given(self, spec: Any) -> bool:
        """Say whether the line is known, and not searched for."""
        return False

    def may_be_hidden(self, fit: Fit, findings: Findings) -> bool:
        """Say whether the law's line could be there, although none was found."""
        return False

    def groups(self, sample: Sample, params: Array) -> Array | None:
        """Label the rows by their side of the law's line."""
        return None

    def findings(self, sample: Sample, fit: Fit, llf: float) -> Findings:
        """Count the rows on the data's line, and on each side of the law's."""
        line, groups = line_of(sample), self.groups(sample, fit.law.params)
        counts = [] if groups is None else np.bincount(groups, minlength=3)[:3].tolist()
        if line is None:
            return Findings(llf, tuple(counts), 0, 0.0)
        return Findings(llf, tuple(counts), int(line.rows.sum()), float(line.by_chance))

    def null_laws(self, sample: Sample, fit: Fit, on_line: int) -> tuple[Law, Law]:
        """Return the law from which to simulate the tests, and that for the line's."""
        return fit.law, fit.law


class Draws(NamedTuple):
    """Equally likely estimates, made without a bootstrap, and the method's name."""

    title: str
    estimates: Array


class Wald(Protocol):
    """The limiting law of one fit's estimates."""

    covariance: Array

    def bounds(self, alpha: float) -> Array:
        """Return each parameter's interval, shape ``(k, 2)``."""

    def draws(self, nrep: int, rng: np.random.Generator) -> Array:
        """Return parameter vectors whose quantiles are any function's interval."""


class Likelihood:
    """The rows' log-likelihoods, at valid parameters."""

    is_smooth = False

    def is_boundary(self, fixed: Mapping[str, float]) -> bool:
        """Say whether some fixed value is at the edge of the parameter space."""
        return False

    def rows(self, kernel: Kernel, sample: Sample, params: Array) -> Array:
        """Return each row's log-likelihood."""
        return loglikeobs(kernel, sample.batch, params)

    def scores(self, sample: Sample, params: Array) -> Array | None:
        """Return each row's derivatives in the parameters, if they exist."""
        return None

    def steps(self, sample: Sample, params: Array) -> Array:
        """Return small changes in the parameters, for differences of the scores."""
        return 1e-5 * np.abs(params)


class Estimation:
    """What a family's estimators accept, need and make of the data.

    ``regresses_tails`` says whether covariates go with truncation or thresholds.
    """

    spec_type: type[Any] = Spec
    regresses_tails = False

    def extrapolates_bodies(self, fixed: Collection[str]) -> bool:
        """Say whether they can extrapolate a body, with these parameters fixed."""
        return False

    def check_fixed(self, fixed: dict[str, float], common: bool) -> dict[str, float]:
        """Refuse values that cannot be fixed, and add those that follow."""
        return fixed

    def fixes_dependence(self, fixed: Mapping[str, float]) -> bool:
        """Say whether these values fix the dependence, other than at independence."""
        return False

    def for_competing_risks(self, sample: Sample, spec: Any) -> Any:
        """Return the spec for a watch that a failure ends, or refuse the estimator."""
        return spec

    def shared(self, spec: Any) -> Mapping[str, str]:
        """Map each parameter that copies another to that other."""
        return {}

    def shares_slopes(self, spec: Any) -> bool:
        """Say whether both columns' scales must have the same slopes."""
        return False

    def hint(self, sample: Sample, spec: Any) -> Hint | None:
        """Return what the estimator must be told of one sample."""
        return None

    def reads_cells(self, fit: Fit) -> Array:
        """Flag the columns whose rounded values the estimator takes as intervals."""
        return np.zeros(2, bool)

    def has_noisy_dependence(self, spec: Any) -> bool:
        """Say whether the fitted dependence is much noisier than the data's own."""
        return False

    def no_estimate(self, sample: Sample, spec: Any, estimate: Estimate) -> Exception:
        """Say why an estimate is not finite."""
        return NoEstimateError("No finite estimate exists for these data.")


class IntervalRule:
    """How replicates become draws, and draws become intervals."""

    def draws(self, fit: Fit, replicates: Replicates) -> Array:
        """Take each replicate's error off the estimate.

        By default the pivot is the ratio to the truth, which suits positive parameters.
        """
        return fit.law.params**2 / replicates.params

    def default_draws(self, sample: Sample, fit: Fit, size: int) -> Draws | None:
        """Return at least so many draws, if they serve better than the bootstrap."""
        return None

    def doubts(self, fit: Fit) -> Iterable[str]:
        """Yield what makes the bootstrap less sure than its level for this fit."""
        return ()

    def slope_draws(self, fit: Fit, replicates: Replicates, draws: Array) -> Array:
        """Take each replicate's error off the slopes, given the law's own ``draws``."""
        return 2 * fit.slopes - replicates.slopes

    def bounds(
        self, fit: Fit, replicates: Replicates, draws: Array, alpha: float
    ) -> Array:
        """Return each parameter's interval from the draws, shape ``(k, 2)``."""
        return bounds(draws, alpha, "pivotal").T

    def limits(self, replicates: Replicates) -> Array:
        """Return the replicates, with each failure at its limit."""
        return replicates.params.copy()

    def profile(self, sample: Sample, fit: Fit) -> Array | None:
        """Return the :attr:`Replicates.profile_fits`, if they are needed."""
        return None

    def at_true_ratio(self, fit: Fit, data: Batch) -> Array | None:
        """Return :attr:`Replicates.at_true_ratio`, for samples of ``fit.law``."""
        return None

    def wald(self, sample: Sample, fit: Fit) -> Wald | None:
        """Return the estimates' limiting law, if the likelihood is smooth."""
        return None


class Notes:
    """What a family has to say of a fit."""

    def cautions(self, sample: Sample, fit: Fit) -> Iterable[Warning | str]:
        """Yield whatever makes a fit doubtful. Plain text is a note, and no warning."""
        return ()

    def remarks(self, sample: Sample, fit: Fit, findings: Findings) -> Iterable[str]:
        """Yield the summary's notes on the estimates."""
        return ()

    def tables(self, fit: Fit, findings: Findings) -> Iterable[Rows]:
        """Yield further tables for the summary, each with a header row."""
        return ()

    def dependence_misfit(self, fit: Fit, rho: float) -> str | None:
        """Say what is wrong, if the law cannot have a rank correlation of this sign."""
        return None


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

    def method(self, spec: Spec) -> Method:
        """Return the estimator that ``spec`` names."""
        if not spec.is_own:
            return self.methods[spec.method]
        allows = "censoring", "truncation", "thresholds", "gaps"
        return Method("your own", spec.own or _not_saved, allows=allows)

    def names_with(self, recording: Recording) -> tuple[str, ...]:
        """Return the parameters' names, followed by those of a recording's slopes."""
        return self.names + recording.covariates.names(self.scales or ("", ""))

    @abstractmethod
    def law(self, params: Array) -> Law:
        """Build the law, or raise ``ValueError``."""


def _not_saved(data: Batch, spec: Spec, *others: Any) -> Estimate:
    raise ValueError(
        f"This refits simulated samples, so it needs the function {spec.method}, which "
        "a saved fit does not keep. Fit again with it. Intervals that were computed "
        "before saving are kept."
    )


def reported(
    family: Family, spec: Spec, recording: Recording, estimates: Array
) -> Array:
    """Move parameters to the row of zeros, and slopes to the covariates' own units."""
    covariates, names = recording.covariates, family.names_with(recording)

    params, slopes = np.split(estimates, [len(family.names)], axis=-1)
    at_zero = recording.params_of_row(
        family.kernel, params, slopes, covariates.zero_row
    )
    found = np.concatenate([at_zero, slopes / covariates.units], axis=-1)
    known = np.array([spec.fixed.get(name, np.nan) for name in names])
    return np.where(np.isnan(known), found, known)
