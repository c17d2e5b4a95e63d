"""What every statsmodels model of the package shares."""

import copy
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import Any, Self

import numpy as np
import pandas as pd
from statsmodels.base.model import GenericLikelihoodModel

from ._typing import Array
from .diagnosis.cautions import judged
from .exceptions import held_back, warn
from .fitting import derivatives
from .fitting.bodies import with_shaped_bodies
from .fitting.family import Family, reported
from .fitting.optimisers import (
    LIKELIHOODS,
    OPTIMISERS,
    check_smooth,
    ignored_loglike,
    maximum_of_own,
    own_loglike,
)
from .fitting.options import as_params, at_corner, make_spec, method_and_start
from .fitting.own import OwnEstimator
from .fitting.regression import at_reported, located_at_zero, with_known_slopes
from .fitting.run import fit_samples, given_locations, prepared
from .inputs import as_sample
from .inputs.columns import has_index
from .inputs.formulas import read_formulas
from .numerics.parallel import progress_bar
from .observation.sample import Sample
from .record import Record
from .regression.following import in_free_form
from .results import ParetoResults
from .unsupported import (
    COVARIANCE,
    fit_keywords,
    model_keywords,
    statsmodels_keywords,
    unsupported,
)


class ParetoModel(GenericLikelihoodModel):
    """What every model shares. A subclass names its family."""

    family: Family

    @model_keywords
    def __init__(
        self,
        endog: Any,
        *second: Any,
        missing: str = "raise",
        exog: Any = None,
        tie_tol: Any = None,
        censored: Any = None,
        limits: Any = None,
        truncation: Any = None,
        thresholds: Any = None,
        quantiles: Any = None,
        effect: str = "auto",
        freq_weights: Any = None,
    ) -> None:
        if len(second) > 1:
            raise TypeError("Give every argument after the second by its name.")
        if second and isinstance(second[0], str):
            missing = second[0]
        elif second and second[0] is not None:  # statsmodels has exog in second place
            if exog is not None:
                raise TypeError("Give exog once: in second place, or by name.")
            exog = second[0]
        sample = as_sample(
            endog,
            "raise" if missing == "none" else missing,
            exog=exog,
            censored=censored,
            limits=limits,
            truncation=truncation,
            thresholds=thresholds,
            quantiles=quantiles,
            tie_tol=tie_tol,
            effect=effect,
            freq_weights=freq_weights,
        )
        self._adopt(prepared(self.family, sample))

    @classmethod
    @statsmodels_keywords(
        drop_cols="Leave those terms out of the formula.",
        eval_env="Put every variable of the formula in data.",
    )
    def from_formula(
        cls, formula: Any, data: Any, subset: Any = None, **keywords: Any
    ) -> Self:
        """Build a regression on the terms of a formula.

        As in statsmodels, a formula is evaluated as code. Use only ones that you trust.

        Parameters
        ----------
        formula : str or pair of str
            ``"a + b ~ x + C(group)"`` for both columns, or ``["a ~ x", "b ~ 1"]``.
            A term ``offset(np.log(w))`` puts the values in proportion to ``w``.
        data : DataFrame
        subset : array_like, optional
            The rows to use, as ``data.loc`` takes them.
        **keywords
            As for the model itself.

        Returns
        -------
        model

        See Also
        --------
        ParetoResults.predict

        References
        ----------
        Davison, A. C. and Smith, R. L. (1990). Models for exceedances over high
        thresholds. Journal of the Royal Statistical Society B 52.

        Examples
        --------
        >>> from bvpa_models import CopulaPareto, CopulaParetoModel
        >>> pairs = CopulaPareto(0, 0, 1, 2, 0.3, 0.2, 1.5).rvs(400, rng=0)
        >>> table = {"a": pairs[:, 0], "b": pairs[:, 1], "year": np.arange(400) % 20}
        >>> model = CopulaParetoModel.from_formula("a + b ~ year", table)
        >>> model.exog_names[7:]
        ['scale1:year', 'scale2:year']
        """
        if "exog" in keywords:
            raise ValueError("The formula gives the covariates, so leave exog out.")
        endog, exog = read_formulas(formula, data, subset)
        return cls(
            endog if has_index(data) else endog.to_dict("list"), exog=exog, **keywords
        )

    def __repr__(self) -> str:
        first, second = self.sample.labels
        rows = "no data" if self.sample.x is None else f"{self.nobs:,} rows"
        return (
            f"<{type(self).__name__}: {self.family.title}, with {rows} of {first!r} "
            f"and {second!r}; call fit()>"
        )

    def _adopt(self, sample: Sample) -> None:
        self.sample = sample
        table: Any = (
            np.empty((0, 2)) if sample.x is None else sample.blanked(sample.recorded).T
        )
        if sample.names is not None:
            index = None if sample.x is None else sample.index
            table = pd.DataFrame(table, index, list(sample.names), copy=False)
        super().__init__(table)
        self.data.xnames = list(self.family.names_with(sample.recording))
        self.data.ynames = list(sample.labels)
        if sample.x is None:
            self.endog = self.data.endog = self.data.orig_endog = None

    def with_sample(self, sample: Sample) -> Self:
        """Return the same model of other checked data. Internal."""
        twin = copy.copy(self)
        twin._adopt(sample)  # noqa: SLF001
        return twin

    def own_estimator(self, function: Any, strict: bool = False) -> OwnEstimator:
        """Return a user's function as an estimator of this model. Internal."""
        return OwnEstimator(
            function, self.with_sample(self.sample.without_data()), strict
        )

    @property
    def _names(self) -> tuple[str, ...]:
        return self.family.names_with(self.sample.recording)

    def initialize(self) -> None:
        """Set the number of observations and the degrees of freedom."""
        self.nobs = 0 if self.endog is None else len(self.endog)
        self.nparams = self.df_model = len(self._names)
        self.df_resid = self.nobs - self.df_model

    def loglike(self, params: Any) -> float:
        """Return the log-likelihood.

        Two values are comparable only if the same rows are on the singular line.

        Parameters
        ----------
        params : array_like, shape (k,)
            The distribution's seven, then any slopes.

        Returns
        -------
        float
            ``-inf`` for invalid parameters, or if a row is outside the support.

        Examples
        --------
        >>> from bvpa_models import CopulaParetoModel, datasets
        >>> results = CopulaParetoModel(datasets.load_loss_alae()).fit()
        >>> print(f"{results.model.loglike(results.params):.1f}")
        -32139.2
        """
        return float(self.loglikeobs(params).sum())

    def loglikeobs(self, params: Any) -> Array:
        """Return each row's log-likelihood.

        Parameters
        ----------
        params : array_like, shape (k,)
            The distribution's seven, then any slopes.

        Returns
        -------
        ndarray, shape (n,)
            ``-inf`` for invalid parameters and for rows outside the support.

        Examples
        --------
        >>> from bvpa_models import CopulaParetoModel, datasets
        >>> results = CopulaParetoModel(datasets.load_loss_alae()).fit()
        >>> results.model.loglikeobs(results.params).shape
        (1500,)
        """
        family, n = self.family, self.sample.values.shape[1]
        sample, values = at_reported(
            family, self.sample, as_params(params, self._names)
        )
        try:
            family.law(values)
        except ValueError:
            return np.full(n, -np.inf)
        return family.likelihood.rows(family.kernel, sample, values)

    def score_obs(self, params: Any) -> Array:
        """Return each row's derivatives of the log-likelihood, if it is smooth.

        Parameters
        ----------
        params : array_like, shape (k,)
            The distribution's seven, then any slopes.

        Returns
        -------
        ndarray, shape (n, k)

        Examples
        --------
        >>> from bvpa_models import CopulaParetoModel, datasets
        >>> results = CopulaParetoModel(datasets.load_loss_alae()).fit()
        >>> results.model.score_obs(results.params).shape
        (1500, 7)
        """
        return derivatives.scores(
            self.family, self.sample, as_params(params, self._names)
        )

    def score(self, params: Any) -> Array:
        """Return the gradient of the log-likelihood, if it is smooth.

        It is not 0 for an estimated location, which does not maximise the likelihood.

        Parameters
        ----------
        params : array_like, shape (k,)
            The distribution's seven, then any slopes.

        Returns
        -------
        ndarray, shape (k,)

        Examples
        --------
        >>> from bvpa_models import CopulaParetoModel, datasets
        >>> results = CopulaParetoModel(datasets.load_loss_alae()).fit()
        >>> bool(abs(results.model.score(results.params)[-1]) < 0.01)
        True
        """
        return self.score_obs(params).sum(axis=0)

    def hessian(self, params: Any) -> Array:
        """Return the second derivatives of the log-likelihood, if it is smooth.

        Parameters
        ----------
        params : array_like, shape (k,)
            The distribution's seven, then any slopes.

        Returns
        -------
        ndarray, shape (k, k)

        Examples
        --------
        >>> from bvpa_models import CopulaParetoModel, datasets
        >>> results = CopulaParetoModel(datasets.load_loss_alae()).fit()
        >>> results.model.hessian(results.params).shape
        (7, 7)
        """
        return derivatives.hessian(
            self.family, self.sample, as_params(params, self._names)
        )

    def information(self, params: Any) -> Array:
        """Return the observed information, which is minus :meth:`hessian`."""
        return -self.hessian(params)

    @fit_keywords
    def fit(
        self,
        method: Any = None,
        start_params: Any = None,
        maxiter: Any = None,
        *,
        fixed: Any = None,
        disp: Any = None,
        callback: Any = None,
        retall: bool = False,
    ) -> ParetoResults:
        """Estimate the parameters. The search is deterministic.

        Parameters
        ----------
        method : str or callable, optional
            Maximum likelihood, ``"mle"``. The names of statsmodels' optimisers, such as
            ``"bfgs"``, give the same maximum, or that of a subclass's own ``loglike``.
            Or a function, as for :meth:`BivariateParetoModel.fit`.
        fixed : dict, optional
            Known values of any of the parameters, by name. For an exposure, write
            ``offset(...)`` in the formula instead.
        start_params, maxiter, disp, callback, retall
            Accepted as in statsmodels, and not needed.

        Returns
        -------
        ParetoResults

        Raises
        ------
        NoEstimateError
            If the likelihood has no maximum. The message says why.

        See Also
        --------
        compare_models : Fits every model, and weighs them.

        Examples
        --------
        >>> from bvpa_models import CopulaParetoModel, datasets
        >>> results = CopulaParetoModel(datasets.load_loss_alae()).fit()
        >>> print(f"{results.params['theta']:.2f}")
        1.45
        """
        return self._fit(method, start_params, fixed, callback, retall)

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
        method, start_params = method_and_start(
            family, method, start_params, self._names
        )
        method = self._for_optimiser(method, fixed)
        fixed = at_corner(family, self.sample, fixed)
        sample = prepared(family, self.sample, fixed)
        if fixed.keys() & set(self._names[len(family.names) :]):
            sample = in_free_form(sample)  # one effect leaves no slope to fix
        unseen = list(compress(family.locations, located_at_zero(sample)))
        if callable(method):
            method = self.own_estimator(method, strict=True)
        spec = make_spec(
            family,
            method,
            start_params,
            fixed=fixed,
            unseen=unseen,
            slopes=self._names[len(family.names) :],
            **options,
        )
        if any(sample.recording.ended):
            spec = family.estimation.for_competing_risks(sample, spec)
        spec, sample = with_known_slopes(family, spec, sample)
        sample = with_shaped_bodies(family, spec, given_locations(family, spec, sample))
        if callback is not None and not callable(callback):
            raise ValueError(f"callback must be a function, not {callback!r}.")
        path: list[Array] = []
        q_path: list[float] = []
        as_reported = partial(reported, family, spec, sample.recording)
        with progress_bar("Iterations", progress) as bar:

            def follow(batch: Array, q: Array | None = None) -> None:
                if path:  # the first entry is the start
                    bar.update()
                    if callback is not None:
                        callback(as_reported(batch[0]))
                path.append(batch[0].copy())
                if q is not None:  # the iteration works with means over the rows
                    q_path.append(float(q[0]) * self.nobs)

            (outcome,) = fit_samples(family, spec, [sample], follow)
        if isinstance(outcome, Exception):
            raise outcome
        fit, loops = outcome
        if spec.is_own:
            fit = replace(fit, spec=replace(spec, own=replace(method, strict=False)))
        sample = sample.with_slopes(fit.slopes)
        fit, cautions = judged(sample, fit, sum(loops))
        if self._has_own_loglike and not spec.is_own:
            cautions.append(ignored_loglike(family, spec.method))
        for caution in cautions:
            if isinstance(caution, Warning):
                warn(caution)
        retvals: dict[str, Any] = {"converged": fit.converged, "iterations": sum(loops)}
        if len(loops) > 1:
            retvals["loop_iterations"] = tuple(loops)
        if retall:
            retvals["allvecs"] = [*map(as_reported, path)] or [
                fit.reported(fit.estimates)
            ]
            retvals |= {"Q": q_path} if q_path else {}
        model = self if sample is self.sample else self.with_sample(sample)
        record = Record(sample, fit, retvals, list(map(str, cautions)))
        if self._has_own_loglike and spec.is_own:
            llf = own_loglike(model, fit.law.params)
            record.findings = record.findings._replace(llf=llf)
        return ParetoResults(model, record)

    @property
    def _has_own_loglike(self) -> bool:
        return any(
            getattr(type(self), name, None) is not getattr(ParetoModel, name, None)
            for name in LIKELIHOODS
        )

    def _for_optimiser(self, method: Any, fixed: Any) -> Any:
        """Turn the name of one of statsmodels' optimisers into an estimator."""
        if not (isinstance(method, str) and method in OPTIMISERS):
            return method
        check_smooth(self.family, method)
        if not self._has_own_loglike:
            return "mle"

        def search(model: Any) -> Array:
            # The locations stay where the package puts them: they are no maximum.
            with held_back():
                start = model.fit("mle", fixed=fixed).record.fit
            free = start.free & ~np.isin(start.names, model.family.locations)
            return maximum_of_own(model, start.law.params, free)

        search.__name__ = "nm"
        return search

    hessian_factor = unsupported("hessian_factor", COVARIANCE)
    predict = unsupported("predict", "Use results.predict().")
    expandparams = unsupported("expandparams", "Use fit(fixed=...).")
    reduceparams = unsupported("reduceparams", "Use fit(fixed=...).")
