"""The checks that every fit goes through, whatever its family."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from .. import advice
from ..exceptions import MisfitWarning
from ..fitting.family import Fit
from ..fitting.regression import without_covariates
from ..observation.effects import REJECTED
from ..observation.sample import Sample
from .along_covariates import misfit_along_covariates
from .bodies import misfit_bodies
from .clusters import clustered
from .low_values import trusted_chance, trusted_values
from .residuals import chance_bounds
from .shared import not_shared
from .symptoms import piles_at_maximum, rarely_present, total_and_part
from .upper_quantiles import misfit_quantiles

_FAR = 0.25
"""An iteration that stops further than this from its limit has not converged."""

_FAR_EFFECT = 10  # on a log scale


def judged(
    sample: Sample, fit: Fit, iterations: int
) -> tuple[Fit, list[Warning | str]]:
    """Return the fit with its final ``converged``, and all that makes it doubtful."""
    cautions = [
        *piles_at_maximum(sample),
        *rarely_present(sample),
        *fit.family.notes.cautions(sample, fit),
    ]
    # With a known line, one column may rightly never exceed the other.
    if not (fit.family.line.is_given(fit.spec) or any(fit.recording.ended)):
        cautions += total_and_part(sample)
    failed = f"method={fit.spec.method!r} did not converge"
    if not fit.converged and fit.method.limit:
        message = f"{failed} in {iterations:,} iterations. {advice.MORE_ITERATIONS}"
        cautions.append(ConvergenceWarning(message))
    elif not fit.converged:
        cautions.append(ConvergenceWarning(f"{failed}. {advice.FLAT}"))
    elif (distance := _distance_from_limit(sample, fit)) > _FAR:
        fit = replace(fit, converged=False)
        message = (
            f"{failed}: it stopped {distance:.0%} from its limit. {advice.TO_LIMIT}"
        )
        cautions.append(ConvergenceWarning(message))
    cautions += misfit_bodies(sample, fit)
    residuals = sample.values
    if fit.recording.covariates:
        least, most = chances = chance_bounds(sample, fit)
        cautions += _doubtful_forms(sample, fit)
        cautions += misfit_along_covariates(sample, chances)
        cautions += not_shared(sample, fit, chances)
        # A value that stands for a range is put anywhere in it, whatever its row.
        residuals = -least - (most - least) * np.random.default_rng(0).random(
            most.shape
        )
    # Report a misfit in general terms only if no specific cause was found.
    if not any(isinstance(caution, Warning) for caution in cautions):
        cautions += misfit_quantiles(*without_covariates(sample, fit))
    cautions += clustered(sample, residuals)
    cautions += trusted_values(sample, trusted_chance(sample, fit))
    cautions += _far_from_zero(fit)
    if sample.automatic:
        cautions.append(_chosen_thresholds(sample))
    return fit, cautions


def _distance_from_limit(sample: Sample, fit: Fit) -> float:
    """Measure how far a lax rule left an iteration, in tail indices, scales and tau."""
    if fit.method.limit is None or fit.estimator is fit.method.limit:
        return 0
    family, kernel = fit.family, fit.law.kernel
    hint = family.estimation.hint(sample, fit.spec)
    limit = family.law(fit.method.limit(sample.batch, fit.spec, hint).params[0])
    ours, theirs = (
        np.r_[
            kernel.rates(law.params),
            np.diff(kernel.values(np.eye(2)[[1, 1]], law.params))[:, 0],
        ]
        for law in (fit.law, limit)
    )
    return max(
        np.abs(ours / theirs - 1).max(),
        abs(fit.law.kendall_tau() - limit.kendall_tau()),
    )


def _chosen_thresholds(sample: Sample) -> str:
    if sample.corner is not None:
        return "quantiles='auto' chose the thresholds {:g} and {:g}.".format(
            *sample.corner
        )
    thresholds = sample.recording.thresholds_or_none
    above = sample.values > thresholds[:, None]
    chosen = " and ".join(
        f"{thresholds[j]:g} for {sample.column(j)} "
        f"(its {1 - above[j, sample.present[j]].mean():.3g} quantile)"
        for j in np.flatnonzero(np.isfinite(thresholds)).tolist()
    )
    if sample.recording.move is not None:
        chosen += ", for a row at the covariates' means"
    return (
        f"quantiles='auto' chose the threshold {chosen}. {above.all(axis=0).sum():,} "
        "rows exceed both. To see how much that matters, use threshold_stability()."
    )


def _doubtful_forms(sample: Sample, fit: Fit) -> Iterator[Warning]:
    """Warn of one effect that the data reject, and of a slope that is not an offset."""
    recording, covariates = fit.recording, fit.recording.covariates
    names = covariates.names(fit.family.scales)
    for j, coding in enumerate(covariates.codings):
        effects = recording.effects
        if effects and j in effects.whole and effects.pvalues[j] < REJECTED:
            yield MisfitWarning(
                f"The data reject one {effects.forms[j]} for all values of "
                f"{sample.column(j)} (p = {effects.pvalues[j]:.1g}), so some rows' "
                f"figures will be off. {advice.FREE_FORM}"
            )
        own = zip(
            coding.names,
            names[covariates.of_scale(j)],
            coding.offset_slopes,
            strict=True,
        )
        for term, name, is_offset in own:
            if (
                recording.has("thresholds")[j]
                and fit.spec.fixed.get(name)
                and not is_offset
            ):
                yield MisfitWarning(
                    f"Fixing {name} holds only the scale above the threshold, and the "
                    "rest of the column still follows that covariate. For an offset, "
                    f"write offset({term}) in the formula, with quantiles='auto'."
                )


def _far_from_zero(fit: Fit) -> Iterator[str]:
    """Explain scales that look absurd because no row is near the row of zeros."""
    covariates = fit.recording.covariates
    if np.abs(covariates.effects(tables=covariates.zero_row)).max() > _FAR_EFFECT:
        yield (
            "A row whose covariates are all 0 lies far outside the data. So the "
            "locations and scales in params, which describe it, mean little and may "
            "overflow. The slopes and predictions are not affected."
        )
