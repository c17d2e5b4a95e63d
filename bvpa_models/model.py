"""The three statsmodels models. Saved files name them in this module."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ._typing import Array
from .fitting.options import as_params
from .fitting.regression import at_reported
from .generic import ParetoModel
from .models import BlockBasu, CopulaFamily, MarshallOlkin
from .results import ParetoResults
from .unsupported import fit_keywords


class Split(NamedTuple):
    """Each row's group, and the three groups' sizes.

    Group 0 is on the singular line, group 1 has ``z1 < z2`` and group 2 ``z1 > z2``.
    In censored, truncated or thresholded data, a row whose side was not observed has
    the label 3, and is in none of the three counts.
    """

    labels: Any
    counts: Any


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

        Examples
        --------
        >>> from bvpa_models import BivariateParetoModel, datasets
        >>> results = BivariateParetoModel(datasets.load_loss_alae()).fit()
        >>> results.model.split(results.params).counts.tolist()
        [0, 487, 1013]
        """
        sample, values = at_reported(
            self.family, self.sample, as_params(params, self._names)
        )
        law = self.family.law(values)
        labels = np.asarray(self.family.line.groups(sample, law.params), int)
        counts = np.bincount(labels, minlength=3)[:3]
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
        What to do with rows that have a missing value. :class:`CopulaParetoModel` can
        also keep them. A string in second place is this.
    exog : table, pair or mapping, optional
        Covariates, in which each column's log scale is linear: one table for both
        columns, or a table or None for each. As in statsmodels, it may come second.
    tie_tol : float or pair of float, optional
        The largest rounding error of a value, in each column's units: 0.005 for
        cents. It decides which rows lie on the singular line. Inferred by default.
    censored : table, pair or mapping, optional
        True where the real value is at least the recorded one.
    limits : table, pair or mapping, optional
        Caps: a value at or above its cap is censored there. ``inf`` is no cap.
    truncation : table, pair or mapping, optional
        Deductibles or late entry: a row was recorded only if it exceeded these. A
        truncated column's location is held at 0, unless ``fixed`` gives it or the
        column also has a higher threshold, whose rate then places it.
    thresholds, quantiles : float, pair or mapping, optional
        A value at or below its threshold counts only as being there or below.
        ``quantiles="auto"`` chooses the thresholds, and the summary says where.
    effect : {"auto", "factor", "shift", "free"}
        With covariates and ``quantiles``, whether they multiply all of a column's
        values, shift them, or act freely on its body and tail. The default takes a
        factor or a shift for each column, unless a test rejects it.
    freq_weights : array_like, optional
        How many times each row occurred: whole numbers that add up to at most
        5,000,000. The rows are repeated, in ``resid`` and ``predict()`` too.

    Raises
    ------
    DataError
        If the data are not two varying columns of finite numbers.

    See Also
    --------
    compare_models : Says whether this model suits the data.

    Notes
    -----
    Each keyword from ``censored`` to ``quantiles`` takes an ``(n, 2)`` table, a pair
    with one entry a column, or a mapping by column name. An entry is a number, a column
    of ``n`` values or None. pandas input is aligned by its index.

    References
    ----------
    Dey, A. K. and Paul, B. (2017). Some variations of EM algorithms for Marshall-Olkin
    bivariate Pareto distribution with location and scale. arXiv:1707.09974.

    Examples
    --------
    >>> from bvpa_models import datasets
    >>> results = BivariateParetoModel(datasets.load_loss_alae()).fit()
    >>> results.params[["alpha0", "alpha1", "alpha2"]].round(3).tolist()
    [0.758, 0.478, 1.452]
    """

    family = MarshallOlkin()

    @fit_keywords
    def fit(
        self,
        method: Any = "mod1",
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
        disp: Any = None,
    ) -> ParetoResults:
        """Estimate the parameters.

        Parameters
        ----------
        method : str or callable
            An EM variant: ``"mod1"`` to ``"mod4"``, ``"em"`` or ``"latent"``. Or
            ``"closed_form"``, the limit of the modified variants. Or ``"mle"`` or
            ``"pmle"``, plain and penalised maximum likelihood on the singular line.
            Or your own function, which takes a model and returns its seven parameters;
            the bootstrap calls it on a model of each replicate.
            As in statsmodels, start values may come first instead.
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
            Known locations, scales or slopes by name, or ``alpha0: 0``.
        common : bool
            Give both columns one location and one scale, so the line is ``x1 = x2``.
        tie_tol : float or pair of float, optional
            Replaces the model's value for this fit and for ``results.model``.
        callback : callable, optional
            Called with the seven parameters after each EM iteration.
        retall : bool
            Keep the path, start included, in ``mle_retvals["allvecs"]``, and each
            iteration's pseudo-likelihood in ``mle_retvals["Q"]``.
        progress : bool
            Show a progress bar if the iteration takes more than two seconds.
        disp : bool, optional
            statsmodels' name for ``progress``.

        Returns
        -------
        ParetoResults

        Raises
        ------
        NoEstimateError
            If a tail is too light, or too many rows sit at a minimum.
        NoLineError
            If ``mle`` or ``pmle`` finds no singular line.

        See Also
        --------
        ParetoResults.summary, ParetoResults.goodness_of_fit

        References
        ----------
        Dey, A. K. and Paul, B. (2017). Some variations of EM algorithms for Marshall-
        Olkin bivariate Pareto distribution with location and scale. arXiv:1707.09974.

        Examples
        --------
        >>> from bvpa_models import BivariatePareto
        >>> x = BivariatePareto(0, 0, 1, 2, 1, 1, 2).rvs(500, rng=1)
        >>> model = BivariateParetoModel(x)
        >>> model.fit("mod1").params[4:].round(1).tolist()
        [0.8, 1.2, 1.9]
        >>> model.fit("pmle").params[4:].round(1).tolist()
        [0.9, 1.0, 2.0]
        """
        model = self if tie_tol is None else type(self)(self.sample, tie_tol=tie_tol)
        return model._fit(  # noqa: SLF001
            method,
            start_params,
            fixed,
            callback,
            retall,
            progress if disp is None else bool(disp),
            maxiter=maxiter,
            tol=tol,
            stopping=stopping,
            common=common,
        )


class BlockBasuParetoModel(ShockModel):
    """The Block-Basu bivariate Pareto model: the same family without the line.

    Parameters
    ----------
    endog, missing, exog, tie_tol, censored, limits
        As for :class:`BivariateParetoModel`. ``tie_tol`` serves only to check that
        the data hold no line.

    See Also
    --------
    compare_models

    References
    ----------
    Block, H. W. and Basu, A. P. (1974). A continuous bivariate exponential extension.
    Journal of the American Statistical Association 69.

    Examples
    --------
    >>> from bvpa_models import datasets, exceedances
    >>> large = exceedances(datasets.load_loss_alae(), (25_000, 10_000))
    >>> results = BlockBasuParetoModel(large).fit()
    >>> results.params[["mu1", "mu2"]].tolist()
    [25000.0, 10000.0]
    """

    family = BlockBasu()

    @fit_keywords
    def fit(
        self,
        method: Any = "mle",
        start_params: Any = None,
        maxiter: Any = None,
        *,
        fixed: Any = None,
        common: bool = False,
        disp: Any = None,
        callback: Any = None,
        retall: bool = False,
    ) -> ParetoResults:
        """Maximise the likelihood, with each free location at its column's minimum.

        The search is deterministic and needs no start values.

        Parameters
        ----------
        method : "mle" or callable
        fixed, common
            As for :meth:`BivariateParetoModel.fit`.
        start_params, maxiter, disp, callback, retall
            Accepted as in statsmodels, and not needed.

        Returns
        -------
        ParetoResults

        Raises
        ------
        NoEstimateError
            If a tail is too light, or too many rows sit at a minimum.

        Examples
        --------
        >>> from bvpa_models import BlockBasuPareto
        >>> x = BlockBasuPareto(0, 0, 1, 2, 1, 1, 2).rvs(500, rng=1)
        >>> BlockBasuParetoModel(x).fit().params[2:4].round(1).tolist()
        [0.9, 1.5]
        """
        return self._fit(method, start_params, fixed, callback, retall, common=common)


class CopulaParetoModel(ParetoModel):
    """Generalised Pareto margins joined by a copula, by joint maximum likelihood.

    A free location lies just below its column's minimum. With a threshold, it gives
    the column its observed exceedance rate instead.

    Parameters
    ----------
    endog : array_like, DataFrame or Exceedances
    copula : {"gumbel", "mardia", "gaussian", "frank"}
        See :class:`CopulaPareto`. It may come second, and ``missing`` third.
    missing : {"raise", "drop", "keep"}
        ``"keep"`` counts a row with one value through that margin. That is right if a
        gap depends only on what the row does have.
    **keywords
        ``exog``, ``censored``, ``limits``, ``truncation``, ``thresholds``,
        ``quantiles``, ``effect``, ``freq_weights`` or ``tie_tol``, as for
        :class:`BivariateParetoModel`.

    See Also
    --------
    compare_models : Tries each copula, and averages over them.

    References
    ----------
    Frees, E. W. and Valdez, E. A. (1998). Understanding relationships using copulas.
    North American Actuarial Journal 2.

    Ledford, A. W. and Tawn, J. A. (1996). Statistics for near independence in
    multivariate extreme values. Biometrika 83.

    Examples
    --------
    >>> from bvpa_models import datasets
    >>> claims = datasets.load_loss_alae(capped=True)
    >>> capped = {"Loss": claims.pop("capped")}
    >>> model = CopulaParetoModel(claims, censored=capped)
    >>> print(f"{model.fit(fixed={'mu1': 0, 'mu2': 0}).params['theta']:.3f}")
    1.453
    """

    def __init__(
        self,
        endog: Any,
        *others: Any,
        copula: str = "gumbel",
        **keywords: Any,
    ) -> None:
        if others and isinstance(others[0], str):
            copula, others = others[0], others[1:]
        self.family = CopulaFamily(copula)
        super().__init__(endog, *others, **keywords)
