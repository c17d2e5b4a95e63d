"""What every statsmodels model of the package shares."""

import copy
from collections.abc import Callable
from itertools import compress
from typing import Any, Self

import numpy as np
import pandas as pd
from statsmodels.base.model import GenericLikelihoodModel

from ._typing import Array
from .diagnosis.cautions import judged
from .exceptions import warn
from .inference import derivatives
from .inference.bodies import with_shaped_bodies
from .inference.family import Family
from .inference.fitting import fit_samples, given_locations, prepared
from .inference.options import (
    as_params,
    at_corner,
    make_spec,
    method_and_start,
)
from .inference.parallel import progress_bar
from .reporting.record import Record
from .reporting.unsupported import NO_COVARIATES, unsupported
from .results import ParetoResults
from .sample import Sample, as_sample


class ParetoModel(GenericLikelihoodModel):
    """What every model shares. A subclass names its family."""

    family: Family

    def __init__(
        self,
        endog: Any,
        missing: str = "raise",
        *,
        tie_tol: Any = None,
        censored: Any = None,
        limits: Any = None,
        truncation: Any = None,
        thresholds: Any = None,
        quantiles: Any = None,
    ) -> None:
        sample = as_sample(
            endog,
            missing,
            censored=censored,
            limits=limits,
            truncation=truncation,
            thresholds=thresholds,
            quantiles=quantiles,
            tie_tol=tie_tol,
        )
        self._adopt(prepared(self.family, sample))

    def _adopt(self, sample: Sample) -> None:
        self.sample = sample
        table: Any = np.empty((0, 2)) if sample.x is None else sample.x.T
        if sample.names is not None:
            table = pd.DataFrame(table, sample.index, list(sample.names), copy=False)
        super().__init__(table)
        self.data.xnames = list(self.family.names)
        self.data.ynames = list(sample.labels)
        if sample.x is None:
            self.endog = self.data.endog = self.data.orig_endog = None

    def with_sample(self, sample: Sample) -> Self:
        """Return the same model of other checked data. Internal."""
        twin = copy.copy(self)
        twin._adopt(sample)  # noqa: SLF001
        return twin

    def initialize(self) -> None:
        """Set the number of observations and the degrees of freedom."""
        self.nobs = 0 if self.endog is None else len(self.endog)
        self.nparams = self.df_model = len(self.family.names)
        self.df_resid = self.nobs - self.df_model

    def loglike(self, params: Any) -> float:
        """Return the log-likelihood.

        Two values are comparable only if the same rows are on the singular line.

        Parameters
        ----------
        params : array_like, shape (7,)

        Returns
        -------
        float
            ``-inf`` for invalid parameters, or if a row is outside the support.
        """
        return float(self.loglikeobs(params).sum())

    def loglikeobs(self, params: Any) -> Array:
        """Return each row's log-likelihood.

        Parameters
        ----------
        params : array_like, shape (7,)

        Returns
        -------
        ndarray, shape (n,)
            ``-inf`` for invalid parameters and for rows outside the support.
        """
        values, n = as_params(params, self.family.names), self.sample.values.shape[1]
        try:
            self.family.law(values)
        except ValueError:
            return np.full(n, -np.inf)
        return self.family.likelihood.rows(self.family.kernel, self.sample, values)

    def score_obs(self, params: Any) -> Array:
        """Return each row's derivatives of the log-likelihood, if it is smooth.

        Parameters
        ----------
        params : array_like, shape (7,)

        Returns
        -------
        ndarray, shape (n, 7)
        """
        return derivatives.scores(
            self.family, self.sample, as_params(params, self.family.names)
        )

    def score(self, params: Any) -> Array:
        """Return the gradient of the log-likelihood, if it is smooth.

        It is not 0 for an estimated location, which does not maximise the likelihood.

        Parameters
        ----------
        params : array_like, shape (7,)

        Returns
        -------
        ndarray, shape (7,)
        """
        return self.score_obs(params).sum(axis=0)

    def hessian(self, params: Any) -> Array:
        """Return the second derivatives of the log-likelihood, if it is smooth.

        Parameters
        ----------
        params : array_like, shape (7,)

        Returns
        -------
        ndarray, shape (7, 7)
        """
        return derivatives.hessian(
            self.family, self.sample, as_params(params, self.family.names)
        )

    def fit(
        self,
        method: Any = None,
        *,
        fixed: Any = None,
        start_params: Any = None,
        disp: Any = None,
    ) -> ParetoResults:
        """Estimate the parameters. The search is deterministic.

        Parameters
        ----------
        method : str, optional
            The estimator. Maximum likelihood, ``"mle"``, is the only one.
        fixed : dict, optional
            Known values of any of the parameters, by name.
        start_params, disp
            Accepted as in statsmodels, and not needed.

        Returns
        -------
        ParetoResults

        Raises
        ------
        NoEstimateError
            If the likelihood has no maximum. The message says why.
        """
        return self._fit(method, start_params, fixed)

    def _fit(
        self,
        method: Any,
        start_params: Any,
        fixed: Any,
        callback: Callable[[Array], Any] | None = None,
        retall: bool = False,
        progress: bool = False,
        **options: Any,
    ) -> ParetoResults:
        family = self.family
        method, start_params = method_and_start(family, method, start_params)
        fixed = at_corner(family, self.sample, fixed)
        sample = prepared(family, self.sample)
        unseen = list(compress(family.locations, sample.design.unseen_locations))
        spec = make_spec(
            family,
            method,
            start_params,
            fixed=fixed,
            unseen=unseen,
            **options,
        )
        sample = with_shaped_bodies(family, spec, given_locations(family, spec, sample))
        if callback is not None and not callable(callback):
            raise ValueError(f"callback must be a function, not {callback!r}.")
        path: list[Array] = []
        with progress_bar("Iterations", progress) as bar:

            def follow(batch: Array) -> None:
                if path:  # the first entry is the start
                    bar.update()
                    if callback is not None:
                        callback(batch[0].copy())
                path.append(batch[0])

            (outcome,) = fit_samples(family, spec, [sample], follow)
        if isinstance(outcome, Exception):
            raise outcome
        fit, loops = outcome
        fit, cautions = judged(sample, fit, sum(loops))
        for caution in cautions:
            if isinstance(caution, Warning):
                warn(caution)
        retvals: dict[str, Any] = {"converged": fit.converged, "iterations": sum(loops)}
        if len(loops) > 1:
            retvals["loop_iterations"] = tuple(loops)
        if retall:
            retvals["allvecs"] = path or [fit.law.params]
        model = self if sample is self.sample else self.with_sample(sample)
        return ParetoResults(
            model, Record(sample, fit, retvals, list(map(str, cautions)))
        )

    hessian_factor = unsupported("hessian_factor", NO_COVARIATES)
    information = unsupported("information", "Use hessian() or results.conf_int().")
    predict = unsupported("predict", NO_COVARIATES)
    from_formula = staticmethod(unsupported("from_formula", NO_COVARIATES))
    expandparams = unsupported("expandparams", "Use fit(fixed=...).")
    reduceparams = unsupported("reduceparams", "Use fit(fixed=...).")
