"""The statsmodels models."""

import copy
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from statsmodels.base.model import GenericLikelihoodModel
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from ._typing import Array
from .families import BlockBasu, MarshallOlkin
from .inference.family import Family
from .inference.fitting import fit_samples
from .inference.options import as_params, check_mapping, check_tie_tol, make_spec
from .inference.parallel import progress_bar
from .reporting.record import Record
from .reporting.unsupported import NO_COVARIATES, NOT_SMOOTH, unsupported
from .results import ParetoResults
from .sample import Sample, read
from .sample.exceedances import Exceedances


class Split(NamedTuple):
    """Each row's group, and the three groups' sizes.

    Group 0 is on the singular line, group 1 has ``z1 < z2`` and group 2 ``z1 > z2``.
    """

    labels: Any
    counts: Any


class ParetoModel(GenericLikelihoodModel):
    """What every model shares. A subclass names its family."""

    family: Family

    def __init__(
        self, endog: Any, missing: str = "raise", *, tie_tol: Any = None
    ) -> None:
        if isinstance(endog, Exceedances):
            endog = endog.sample
        sample = endog if isinstance(endog, Sample) else read(endog, missing)
        if tie_tol is not None:
            sample = replace(sample, tie_tol=check_tie_tol(tie_tol))
        self.sample = sample
        table: Any = np.empty((0, 2)) if sample.x is None else sample.x.T
        if sample.names is not None:
            table = pd.DataFrame(table, sample.index, list(sample.names), copy=False)
        super().__init__(table)
        self.data.xnames, self.data.ynames = (
            list(self.family.names),
            list(sample.labels),
        )
        if sample.x is None:
            self.endog = self.data.endog = self.data.orig_endog = None

    def with_sample(self, sample: Sample) -> Self:
        """Return the same model of other checked data. Internal."""
        twin = copy.copy(self)
        ParetoModel.__init__(twin, sample)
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
        return self.family.loglikeobs(self.sample, values)

    def _fit(
        self,
        method: str,
        fixed: Any,
        callback: Callable[[Array], Any] | None = None,
        retall: bool = False,
        progress: bool = False,
        **options: Any,
    ) -> ParetoResults:
        family, sample = self.family, self.sample
        locations = dict(zip(family.locations, sample.thresholds or (), strict=False))
        spec = make_spec(
            family, method, fixed=locations | check_mapping(fixed), **options
        )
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
        cautions = list(family.cautions(sample, fit))
        if not fit.converged:
            message = (
                f"method={method!r} did not converge in {sum(loops):,} iterations. "
                "Raise maxiter, change start_params, or use 'closed_form'."
            )
            cautions.append(ConvergenceWarning(message))
        for caution in cautions:
            warnings.warn(caution, stacklevel=3)
        retvals: dict[str, Any] = {"converged": fit.converged, "iterations": sum(loops)}
        if len(loops) > 1:
            retvals["loop_iterations"] = tuple(loops)
        if retall:
            retvals["allvecs"] = path or [fit.law.params]
        return ParetoResults(
            self, Record(sample, fit, retvals, list(map(str, cautions)))
        )

    score = unsupported("score", NOT_SMOOTH)
    score_obs = unsupported("score_obs", NOT_SMOOTH)
    hessian = unsupported("hessian", NOT_SMOOTH)
    hessian_factor = unsupported("hessian_factor", NOT_SMOOTH)
    information = unsupported("information", NOT_SMOOTH)
    predict = unsupported("predict", NO_COVARIATES)
    from_formula = staticmethod(unsupported("from_formula", NO_COVARIATES))
    expandparams = unsupported("expandparams", "Use fit(fixed=...).")
    reduceparams = unsupported("reduceparams", "Use fit(fixed=...).")


class ShockModel(ParetoModel):
    """A model whose parameters define a line."""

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
        law = self.family.law(as_params(params, self.family.names))
        labels = np.asarray(self.family.groups(self.sample, law.params), int)
        counts = np.bincount(labels, minlength=3)
        if self.sample.names is None:
            return Split(labels, counts)
        return Split(
            pd.Series(labels, self.sample.index, name="group"),
            pd.Series(counts, name="rows"),
        )


class BivariateParetoModel(ShockModel):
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

    family = MarshallOlkin()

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
        model = self if tie_tol is None else type(self)(self.sample, tie_tol=tie_tol)
        return model._fit(  # noqa: SLF001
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


class BlockBasuParetoModel(ShockModel):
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

    family = BlockBasu()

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
        return self._fit(method, fixed, common=common)
