"""Wald's tests of slopes and of whole terms."""

import re
from collections.abc import Mapping
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.stats.contrast import WaldTestResults

from .._typing import Array
from ..fitting.family import Fit
from ..observation.effects import RATE, SCALE, SLOPES, ZEROS, chi_squared
from ..unsupported import NO_WALD

_LEVEL = re.compile(r"\[.*?\](?=:|$)")  # of a category, or a spline's basis function


class SlopeTests(LikelihoodModelResults):
    """Results whose tests refuse any restriction on the law's own parameters."""

    def __init__(self, results: Any, fit: Fit) -> None:
        if not fit.recording.covariates:
            raise NotImplementedError(f"Wald tests are for slopes. {NO_WALD}")
        super().__init__(results.model, *_tested(fit, results.normalized_cov_params))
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


def _tested(fit: Fit, covariance: Array) -> tuple[Array, Array]:
    """Return the slopes and their covariance, with 0 for the law's own parameters.

    Where one effect holds a slope at 0, the test is of the tail's departure from that.
    """
    # The law's own parameters may be infinite, and must not reach the products.
    size, recording = len(fit.family.names), fit.recording
    values, slopes = fit.reported(fit.estimates)[size:], covariance[size:, size:]
    if (effects := recording.effects) is not None:
        held = recording.held_slopes & fit.free[size:]
        departures = effects.among_slopes(recording.covariates)[1]
        departures = departures * held / recording.covariates.units
        values = values + effects.estimates @ departures
        slopes = slopes + departures.T @ effects.covariance @ departures
    return np.pad(values, (size, 0)), np.pad(slopes, (size, 0))


def z_values(fit: Fit, covariance: Array) -> Array:
    """Return each free slope over its standard error, and NaN for all else."""
    values, covariance = _tested(fit, covariance)
    tested = fit.free & (np.arange(len(values)) >= len(fit.family.names))
    errors, nothing = np.sqrt(np.diag(covariance)), np.full(len(values), np.nan)
    return np.divide(values, errors, out=nothing, where=tested)


def p_values(z: Array) -> Array:
    """Return two-sided normal p-values."""
    return 2 * stats.norm.sf(np.abs(z))


def term_tests(results: Any, fit: Fit) -> WaldTestResults:
    """Test that a term does nothing to either column, alone or in an interaction."""
    recording, size = fit.recording, len(fit.family.names)
    covariates, effects = recording.covariates, recording.effects
    if not covariates:
        raise NotImplementedError(f"Wald tests are for slopes. {NO_WALD}")
    if effects is not None:  # the thresholds take up the effect, so the slopes miss it
        values, covariance = effects.estimates, effects.covariance
    elif recording.move is None:
        values, covariance = _tested(fit, results.normalized_cov_params)
    else:
        raise ValueError(
            "An earlier release saved this fit without its effects. Fit again."
        )
    places: dict[str, list[int]] = {}
    for j, coding in enumerate(covariates.codings):
        if effects is None:
            blocks = np.r_[covariates.of_scale(j), covariates.of_rate(j)] + size
        else:
            others = () if j in effects.whole else (RATE, SCALE, ZEROS)
            blocks = effects.at(j, SLOPES, *others)
        for k, at in enumerate(blocks.tolist()):
            if covariance[at, at] > 0:
                block, own = divmod(k, len(coding.names))
                along = blocks[block * len(coding.names) :][
                    [own, *coding.products_of(own)]
                ]
                places.setdefault(_LEVEL.sub("", coding.names[own]), []).extend(along)
    tests = [
        chi_squared(values[at], covariance[np.ix_(at, at)])
        for at in map(np.unique, places.values())
    ]
    table = pd.DataFrame(tests, list(places), ["statistic", "df_constraint"])
    table.insert(1, "pvalue", stats.chi2.sf(*table.to_numpy(float).T))
    return WaldTestResults(None, "chi2", None, table=table)
