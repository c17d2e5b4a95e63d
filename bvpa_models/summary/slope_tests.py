"""Tests of slopes: Wald's, through statsmodels, and the likelihood ratio."""

from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np
from scipy import stats
from statsmodels.base.model import LikelihoodModelResults

from .._typing import Array
from ..fitting.family import Fit
from ..fitting.run import fit_samples
from ..record import Record
from ..regression.identified import check_identified
from ..unsupported import NO_WALD

_EVEN_WEIGHTS = 1.1
"""Beyond this weight of a row, twice the log ratio is no longer near chi-square."""


class SlopeTests(LikelihoodModelResults):
    """Results whose tests refuse any restriction on the law's own parameters."""

    def __init__(self, results: Any, fit: Fit) -> None:
        if not fit.recording.covariates:
            raise NotImplementedError(f"Wald tests are for slopes. {NO_WALD}")
        # The law's own parameters may be infinite, and must not reach the products.
        is_slope = np.arange(len(fit.names)) >= len(fit.family.names)
        covariance = np.where(
            np.outer(is_slope, is_slope), results.normalized_cov_params, 0
        )
        super().__init__(
            results.model, np.where(is_slope, results.params, 0), covariance
        )
        self.df_resid, self.fit = results.df_resid, fit

    def t_test(self, r_matrix: Any, *args: Any, **options: Any) -> Any:
        """Test each restriction."""
        return super().t_test(self._as_matrices(r_matrix), *args, **options)

    def wald_test(self, r_matrix: Any, *args: Any, **options: Any) -> Any:
        """Test the restrictions jointly."""
        return super().wald_test(self._as_matrices(r_matrix), *args, **options)

    def _as_matrices(self, restrictions: Any) -> tuple[Array, Array]:
        """Read restrictions with patsy, as formulaic stops at the colon in a name."""
        names = list(self.fit.names)
        if isinstance(restrictions, Mapping) and _are_text(restrictions):
            restrictions = [f"{key} = {value}" for key, value in restrictions.items()]
        texts = [restrictions] if isinstance(restrictions, str) else restrictions
        if isinstance(texts, list | tuple) and _are_text(texts):
            restrictions = ", ".join(texts)
            for name in names:  # formulaic's users quote names in this way
                restrictions = restrictions.replace(f"`{name}`", name)
        found = import_module("patsy").DesignInfo(names).linear_constraint(restrictions)
        return found.coefs, found.constants

    def cov_params(self, r_matrix: Any = None, *args: Any, **options: Any) -> Any:
        """Return the covariance of restrictions that are all on free slopes."""
        if r_matrix is not None:
            used = np.atleast_2d(r_matrix) != 0
            if self.fit.split(used)[0].any():
                raise NotImplementedError(f"Wald tests are for slopes. {NO_WALD}")
        covariance = super().cov_params(r_matrix, *args, **options)
        if r_matrix is not None and not (np.diag(np.atleast_2d(covariance)) > 0).all():
            raise ValueError(
                "The fit imposes that restriction, so it cannot be tested. Free the "
                "slopes."
            )
        return covariance


def _are_text(entries: Any) -> bool:
    return all(isinstance(entry, str) for entry in entries)


def z_values(fit: Fit, errors: Array) -> Array:
    """Return each free slope over its standard error, and NaN for all else."""
    tested = fit.free & (np.arange(len(errors)) >= len(fit.family.names))
    return np.divide(
        fit.reported(fit.estimates),
        errors,
        out=np.full(len(errors), np.nan),
        where=tested,
    )


def p_values(z: Array) -> Array:
    """Return two-sided normal p-values."""
    return 2 * stats.norm.sf(np.abs(z))


def likelihood_ratio(full: Record, restricted: Record) -> tuple[float, float, int]:
    """Return the statistic, its p-value and its degrees of freedom."""
    full = _at_thresholds_of(restricted, full)
    if reason := _why_not(full, restricted):
        raise ValueError(f"These fits have no likelihood ratio test: {reason}")
    statistic = max(2 * (full.findings.llf - restricted.findings.llf), 0)
    df = full.df_model - restricted.df_model
    pvalue = stats.chi2.sf(statistic, df)
    if (
        full.fit.family.likelihood.is_boundary(_newly_fixed(full, restricted))
        and statistic
    ):
        # At a boundary, that parameter adds nothing half of the time (Self and Liang).
        pvalue = (pvalue + (stats.chi2.sf(statistic, df - 1) if df > 1 else 0)) / 2
    return statistic, float(pvalue), df


def _at_thresholds_of(restricted: Record, full: Record) -> Record:
    """Fit the full model again, if only the rows' thresholds differ."""
    ours, theirs = full.sample, restricted.sample
    is_alike = (
        np.array_equal(ours.recorded, theirs.recorded)
        and np.array_equal(ours.uncensored, theirs.uncensored)
        and (
            ours.recording.has("thresholds") == theirs.recording.has("thresholds")
        ).all()
        and ours.recording.recorded_only == theirs.recording.recorded_only
    )
    counts = [one.batch.below.sum() for one in (ours, theirs)]
    if (
        ours.recording.move is None
        or not is_alike
        or np.ptp(counts) > 0.03 * full.fit.n
    ):
        return full
    offsets = theirs.recording.covariates.offsets
    covariates = replace(ours.recording.covariates, offsets=offsets)
    sample = replace(theirs, recording=replace(theirs.recording, covariates=covariates))
    check_identified(sample)
    (outcome,) = fit_samples(full.fit.family, full.fit.spec, [sample])
    if isinstance(outcome, Exception):
        raise outcome
    return Record(sample.with_slopes(outcome[0].slopes), outcome[0], {}, [])


def _newly_fixed(full: Record, restricted: Record) -> dict[str, float]:
    fixed = restricted.fit.spec.fixed
    return {
        name: value for name, value in fixed.items() if name not in full.fit.spec.fixed
    }


def _why_not(full: Record, restricted: Record) -> str:
    family, ours, theirs = full.fit.family, full.sample.batch, restricted.sample.batch
    if not family.likelihood.is_smooth or restricted.fit.family.kernel != family.kernel:
        return "both must be of one copula. For shock models, use t_test or wald_test."
    parts = ((one.x, one.exact, one.recording.entry) for one in (ours, theirs))
    if not all(map(np.array_equal, *parts)):
        return "their rows or keywords differ. Drop missing values before fitting both."
    weights = [
        np.ones(1) if one.weights is None else one.weights for one in (ours, theirs)
    ]
    if not np.array_equal(weights[0], weights[1]) or weights[0].max() > _EVEN_WEIGHTS:
        return "caps below the thresholds weigh their rows. Use wald_test."
    if _newly_fixed(full, restricted).keys() & set(family.locations):
        return "a location is fixed in only one. Fix it in both, or in neither."
    if restricted.df_model >= full.df_model or not _is_nested(full.fit, restricted.fit):
        return "the second must be a special case of the first. Compare their aic."
    return ""


def _is_nested(full: Fit, restricted: Fit) -> bool:
    for name, value in full.spec.fixed.items():
        absent = None if name in restricted.names else 0
        if restricted.spec.fixed.get(name, absent) != value:
            return False
    ours, theirs = full.recording.covariates, restricted.recording.covariates
    if not (ours and theirs):
        return not theirs
    for wide, narrow in zip(ours.tables, theirs.tables, strict=True):
        design = np.c_[np.ones(len(wide)), wide]
        if not np.allclose(
            design @ np.linalg.lstsq(design, narrow, rcond=None)[0], narrow, atol=1e-6
        ):
            return False
    return True
