"""The parts of a family, each with the default that suits a plain, regular model."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._typing import Array, Rows
from ..distributions import Kernel
from ..estimators.likelihood import loglikeobs
from ..estimators.spec import Estimate, Hint, Spec
from ..exceptions import NoEstimateError
from ..sample import Sample
from ..sample.batch import Batch
from .quantiles import bounds
from .singular_line import Findings
from .wald import Wald

if TYPE_CHECKING:
    from .family import Fit, Replicates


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

    def stretches_bodies(self, fixed: Collection[str]) -> bool:
        """Say whether they allow for :attr:`Design.stretched`, with these fixed."""
        return False

    def check_fixed(self, fixed: dict[str, float], common: bool) -> dict[str, float]:
        """Refuse values that cannot be fixed, and add those that follow."""
        return fixed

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
