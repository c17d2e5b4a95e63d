"""The statsmodels models."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
from statsmodels.base.model import GenericLikelihoodModel

from . import diagnosis
from ._typing import Array
from .data import Sample, read
from .distributions import PARAM_NAMES, BivariatePareto, BlockBasuPareto, ParetoFamily
from .estimators import METHODS
from .estimators.line import Line, find_line
from .estimators.line_mle import guide_from_line
from .estimators.spec import Estimate, Guide, Spec
from .exceptions import NoLineError
from .inference.parallel import progress_bar
from .inference.replicates import Fit
from .options import as_params, check_mapping, check_tie_tol, make_spec
from .results import ParetoResults
from .thresholds import Exceedances
from .unsupported import NO_COVARIATES, NOT_SMOOTH, unsupported


class Split(NamedTuple):
    """Each row's group, and the three groups' sizes.

    Group 0 is on the singular line, group 1 has ``z1 < z2`` and group 2 ``z1 > z2``.
    """

    labels: Any
    counts: Any


class ParetoModel(GenericLikelihoodModel):
    """What both models share. Subclasses name their law and their default method."""

    _law: ClassVar[type[ParetoFamily]]

    def __init__(
        self, endog: Any, missing: str = "raise", *, tie_tol: Any = None
    ) -> None:
        if isinstance(endog, Exceedances):
            endog = endog._sample
        self._sample = sample = (
            endog if isinstance(endog, Sample) else read(endog, missing)
        )
        self._tie_tol = check_tie_tol(tie_tol)
        table: Any = np.empty((0, 2)) if sample.x is None else sample.x.T
        if sample.names is not None:
            table = pd.DataFrame(table, sample.index, list(sample.names), copy=False)
        super().__init__(table)
        self.data.xnames, self.data.ynames = list(PARAM_NAMES), list(sample.labels)
        if sample.x is None:
            self.endog = self.data.endog = self.data.orig_endog = None

    def initialize(self) -> None:
        """Set the number of observations and the degrees of freedom."""
        self.nobs = 0 if self.endog is None else len(self.endog)
        self.nparams = self.df_model = len(PARAM_NAMES)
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
        values, x = as_params(params), self._sample.values
        try:
            law = self._law(*values)
        except ValueError:
            return np.full(x.shape[1], -np.inf)
        return law._logpdf(x, self._error(values))

    def split(self, params: Any) -> Split:
        """Divide the rows by the singular line of ``params``.

        Parameters
        ----------
        params : array_like, shape (7,)

        Returns
        -------
        Split
            ``labels`` holds 0, 1 or 2 for each row, and ``counts`` their numbers.
            Floating-point rounding is allowed for, and so is ``tie_tol`` or else the
            resolution of data that hold a line.
        """
        law = self._law(*as_params(params))
        labels = law._split(self._sample.values, self._error(law.params)).astype(int)
        counts = np.bincount(labels, minlength=3)
        if self._sample.names is None:
            return Split(labels, counts)
        return Split(
            pd.Series(labels, self._sample.index, name="group"),
            pd.Series(counts, name="rows"),
        )

    @cached_property
    def _line(self) -> Line | None:
        """The line that the data hold, if any."""
        given = None if self._tie_tol is None else np.array(self._tie_tol)
        return find_line(self._sample.values, given)

    def _error(self, params: Array | None) -> Array | float:
        """Return how far each value may be from the one that lay on the line."""
        # Equal values round alike, so the line x1 = x2 needs no allowance.
        if self._tie_tol is None and (
            params is None or (params[:4:2] == params[1:4:2]).all()
        ):
            return 0.0
        if self._line is not None:
            return self._line.error
        return 0.0 if self._tie_tol is None else np.array(self._tie_tol)[:, None]

    def _guide(self, spec: Spec) -> Guide | None:
        """Locate the singular line, for an estimator that needs it."""
        if not METHODS[self._law][spec.method].needs_guide(spec):
            return None
        line = None if spec.line_known else self._line
        error = self._error(None if spec.common else spec.known)
        return guide_from_line(self._sample.values, spec, line, error)

    def _unused_line(self, spec: Spec) -> Guide | None:
        """Locate a line that the data hold and that this estimator ignores."""
        methods = METHODS[self._law]
        if (
            "pmle" in methods
            and not methods[spec.method].needs_guide(spec)
            and self._line
        ):
            with suppress(NoLineError):  # it may contradict fixed values
                return self._guide(replace(spec, method="pmle"))
        return None

    def _fit(
        self,
        method: str,
        fixed: Any,
        callback: Callable[[Array], Any] | None,
        retall: bool,
        progress: bool,
        **options: Any,
    ) -> ParetoResults:
        sample = self._sample
        locations = dict(zip(PARAM_NAMES, sample.thresholds or (), strict=False))
        spec = make_spec(
            self._law, method, fixed=locations | check_mapping(fixed), **options
        )
        if callback is not None and not callable(callback):
            raise ValueError(f"callback must be a function, not {callback!r}.")
        diagnosis.check_support(sample, spec)
        estimate, path = self._estimate(spec, callback, progress)
        diagnosis.check_estimate(sample, estimate)

        params, entry = estimate.params[0], METHODS[self._law][method]
        counts_ties = entry.iterates and entry.on_line and not spec.independent
        labels = np.asarray(self.split(params).labels) if counts_ties else None
        cautions = diagnosis.cautions(sample, spec, estimate, labels)
        converged, loops = bool(estimate.converged[0]), estimate.iterations[0].tolist()
        retvals: dict[str, Any] = {"converged": converged, "iterations": sum(loops)}
        if method == "mod4":
            retvals["loop_iterations"] = tuple(loops)
        if retall:
            retvals["allvecs"] = path or [params.copy()]
        fit = Fit(self._law(*params), spec, self.nobs, converged)
        return ParetoResults(self, fit, retvals, cautions)

    def _estimate(
        self, spec: Spec, callback: Callable[[Array], Any] | None, progress: bool
    ) -> tuple[Estimate, list[Array]]:
        """Run the estimator, and record its path from the start values on."""
        path: list[Array] = []
        with progress_bar("Iterations", progress) as bar:

            def record(batch: Array) -> None:
                if path:
                    bar.update()
                    if callback is not None:
                        callback(batch[0].copy())
                path.append(batch[0])

            estimator = METHODS[self._law][spec.method].estimate
            x = self._sample.values[None]
            return estimator(x, spec, self._guide(spec), record), path

    def _with_tie_tol(self, tie_tol: Any) -> "ParetoModel":
        return self if tie_tol is None else type(self)(self._sample, tie_tol=tie_tol)

    score = unsupported("score", NOT_SMOOTH)
    score_obs = unsupported("score_obs", NOT_SMOOTH)
    hessian = unsupported("hessian", NOT_SMOOTH)
    hessian_factor = unsupported("hessian_factor", NOT_SMOOTH)
    information = unsupported("information", NOT_SMOOTH)
    predict = unsupported("predict", NO_COVARIATES)
    from_formula = staticmethod(unsupported("from_formula", NO_COVARIATES))
    expandparams = unsupported("expandparams", "Use fit(fixed=...).")
    reduceparams = unsupported("reduceparams", "Use fit(fixed=...).")


class BivariateParetoModel(ParetoModel):
    """The Marshall-Olkin bivariate Pareto model.

    Parameters
    ----------
    endog : array_like, DataFrame or Exceedances
        Two columns of numbers, with at least 10 rows. The data are copied.
    missing : {"raise", "drop"}
        What to do with rows that have a missing value.
    tie_tol : float or pair of float, optional
        The largest rounding error of a value, in each column's units: 0.005 for
        cents. It decides which rows lie on the singular line. Inferred by default.

    Raises
    ------
    DataError
        If the data are not two varying columns of finite numbers.

    Examples
    --------
    >>> from bvpa_models import datasets
    >>> results = BivariateParetoModel(datasets.load_loss_alae()).fit()
    >>> results.params[["alpha0", "alpha1", "alpha2"]].round(3).tolist()
    [0.758, 0.478, 1.452]
    """

    _law = BivariatePareto

    def fit(
        self,
        method: str = "mod1",
        start_params: Any = None,
        maxiter: int | None = None,
        tol: float | None = None,
        stopping: str = "converged",
        fixed: Any = None,
        *,
        common: bool = False,
        tie_tol: Any = None,
        callback: Callable[[Array], Any] | None = None,
        retall: bool = False,
        progress: bool = True,
    ) -> ParetoResults:
        """Estimate the parameters.

        Parameters
        ----------
        method : str
            An EM variant: ``"mod1"`` to ``"mod4"``, ``"em"`` or ``"latent"``. Or
            ``"closed_form"``, the limit of the modified variants. Or ``"mle"`` or
            ``"pmle"``, plain and penalised maximum likelihood on the singular line.
        start_params : array_like, shape (7,), optional
            Where an EM variant starts. The locations in it are not used, nor are
            the scales by ``mod1`` and ``em``. The default scales with the data.
        maxiter : int, optional
            The most EM iterations: by default 2,000, or 100,000 by the paper's rule.
        tol : float, optional
            The relative tolerance: by default 1e-7, or 1e-5 by the paper's rule.
        stopping : {"converged", "paper"}
            Stop an EM variant at its limit, or when ``|dQ / Q| < tol``.
        fixed : dict, optional
            Known values of ``mu1``, ``mu2``, ``sigma1``, ``sigma2``, or ``alpha0: 0``.
        common : bool
            Give both columns one location and one scale, so the line is ``x1 = x2``.
        tie_tol : float or pair of float, optional
            Replaces the model's value for this fit and for ``results.model``.
        callback : callable, optional
            Called with the seven parameters after each EM iteration.
        retall : bool
            Keep the path, start included, in ``mle_retvals["allvecs"]``.
        progress : bool
            Show a progress bar if the iteration takes more than two seconds.

        Returns
        -------
        ParetoResults

        Raises
        ------
        NoEstimateError
            If a tail is too light, or too many rows sit at a minimum.
        NoLineError
            If ``mle`` or ``pmle`` finds no singular line.
        """
        return self._with_tie_tol(tie_tol)._fit(
            method,
            fixed,
            callback,
            retall,
            progress,
            start_params=start_params,
            maxiter=maxiter,
            tol=tol,
            stopping=stopping,
            common=common,
        )


class BlockBasuParetoModel(ParetoModel):
    """The Block-Basu bivariate Pareto model: the same family without the line.

    Parameters
    ----------
    endog, missing, tie_tol
        As for :class:`BivariateParetoModel`. ``tie_tol`` serves only to check that
        the data hold no line.

    Examples
    --------
    >>> from bvpa_models import datasets, exceedances
    >>> large = exceedances(datasets.load_loss_alae(), (25_000, 10_000))
    >>> results = BlockBasuParetoModel(large).fit()
    >>> results.params[["mu1", "mu2"]].tolist()
    [25000.0, 10000.0]
    """

    _law = BlockBasuPareto

    def fit(
        self, method: str = "mle", *, fixed: Any = None, common: bool = False
    ) -> ParetoResults:
        """Maximise the likelihood, with each free location at its column's minimum.

        The search is deterministic and needs no start values.

        Parameters
        ----------
        method : {"mle"}
        fixed, common
            As for :meth:`BivariateParetoModel.fit`.

        Returns
        -------
        ParetoResults

        Raises
        ------
        NoEstimateError
            If a tail is too light, or too many rows sit at a minimum.
        """
        return self._fit(method, fixed, None, False, False, common=common)

    def _error(self, params: Array | None) -> float:
        return 0.0
