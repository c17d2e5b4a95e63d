"""The results of a fit, for every model."""

import copy
from collections.abc import Callable
from dataclasses import asdict, replace
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.iolib.smpickle import load_pickle, save_pickle

from . import checks
from ._typing import Array
from .diagnosis import goodness
from .diagnosis.residuals import residuals
from .distributions import Law
from .exceptions import BootstrapWarning, warn
from .fitting.family import Fit
from .inference.bootstrap import Bootstrap
from .inference.intervals import Interval
from .inference.replicates import bootstrap
from .prediction.margins import Contrasts, MarginalEffects, marginal_effects
from .prediction.predictions import Prediction, Predictor
from .prediction.questions import Question, pooled_interval
from .prediction.rows import builder, fitted
from .prediction.uncertainty import Bootstrapped, Drawn, Limiting, Uncertainty, evenly
from .record import Record
from .storage.migrations import migrate
from .storage.state import pack, unpack, unpack_sample
from .summary import ratio_test, slope_tests
from .summary.contents import summarise
from .summary.labels import named, relabelled
from .summary.rendering import Summary
from .summary.verdicts import goodness_table
from .unsupported import (
    BY_INTERVAL,
    COVARIANCE,
    statsmodels_keywords,
    unsupported,
    unsupported_attribute,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OF_A_BOOK = "Use results.interval(lambda d: d.mean(), exog=rows)."


class ParetoResults(LikelihoodModelResults):
    """A fitted bivariate Pareto model, as ``fit`` returns it.

    Output is labelled if the data were a DataFrame. A bootstrap runs when first
    needed and is remembered, so no answer depends on the order of calls.

    Attributes
    ----------
    model : BivariateParetoModel, BlockBasuParetoModel or CopulaParetoModel
    nobs : int
    df_model, df_resid : int
        The number of free parameters, and ``nobs`` less that.
    mle_retvals : dict
        ``converged`` and ``iterations``; ``loop_iterations`` for the two loops of
        ``mod4``; ``allvecs`` and ``Q`` if the path was kept.
    mle_settings : dict
        The options of the fit.
    """

    def __init__(self, model: Any, record: Record) -> None:
        # The base constructor would store a missing covariance, to be read as NaN.
        self.model, self.record, self.mle_retvals = model, record, record.retvals
        settings = asdict(replace(self._fit.spec, own=None))
        del settings["names"], settings["own"]
        self.mle_settings = {"optimizer": self._fit.spec.method, **settings}
        self.nobs, self.df_model = record.fit.n, record.df_model
        self.df_resid = self.nobs - self.df_model
        self.scale, self.k_constant, self._use_t = 1.0, 0, False
        self._bootstraps: dict[tuple[int, int], Bootstrap] = {}

    @property
    def params(self) -> Any:
        """The estimates, in the order of the distribution's arguments.

        With covariates they describe a row of zeros, and the slopes follow.
        """
        return self._label(self._fit.reported(self._fit.estimates))

    @property
    def distribution(self) -> Law:
        """The fitted distribution. It warns if it is used below any thresholds."""
        return self.record.distribution

    @property
    def population(self) -> Any:
        """The distribution of a row drawn from the whole table.

        It exists after thresholds or exceedances, and with covariates.
        """
        return fitted(self.record, builder(self.record, None, True))

    @property
    def resid(self) -> Any:
        """Each value's cumulative hazard: standard exponential under the model.

        For a censored value it is a lower bound. Below a threshold it follows the
        ranks. It is NaN where the value is missing.
        """
        sample = self.record.sample
        return self._by_row(residuals(sample, self._fit), sample.index)

    def get_distribution(self, row: Any = None) -> Any:
        """Return the distribution from which to take figures.

        After thresholds it has the observed values below them. With covariates it is
        that of one row, drawn at random from those given.

        Parameters
        ----------
        row : dict, Series, DataFrame or array_like, optional
            The covariates, or a formula's variables, of one row or of many. By default
            the fitted rows. Like rows of a large book are grouped, to an error of 1%.

        Returns
        -------
        distribution or Population

        See Also
        --------
        interval : A figure of it, with its confidence interval.

        Examples
        --------
        >>> import numpy as np
        >>> from bvpa_models import CopulaPareto, CopulaParetoModel
        >>> age = np.linspace(0, 2, 300)[:, None]
        >>> x = CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 1.5).rvs(300, 0) * np.exp(age)
        >>> results = CopulaParetoModel(x, exog=age).fit()
        >>> print(f"{results.get_distribution([2.0]).value_at_risk(0.99):.0f}")
        1092
        """
        build = builder(self.record, row, self.record.has_population)
        return fitted(self.record, build)

    @statsmodels_keywords("transform")
    def predict(self, exog: Any = None, which: str = "mean", at: Any = None) -> Any:
        """Predict a figure of each column, for each row.

        Parameters
        ----------
        exog : DataFrame, dict or array_like, optional
            New rows, coded as the fitted ones were. By default the fitted rows.
        which : {"mean", "quantile", "sf"}
        at : float or pair of float, optional
            The quantile's level, or the value whose chance of being exceeded is wanted.

        Returns
        -------
        ndarray or DataFrame, shape (rows, 2)
            For intervals, use :meth:`get_prediction`.

        See Also
        --------
        get_prediction, get_distribution

        Examples
        --------
        >>> import numpy as np
        >>> from bvpa_models import CopulaPareto, CopulaParetoModel
        >>> age = np.linspace(0, 2, 300)[:, None]
        >>> x = CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 1.5).rvs(300, 0) * np.exp(age)
        >>> results = CopulaParetoModel(x, exog=age).fit()
        >>> results.predict([[0], [2]], "quantile", 0.5).round(1).tolist()
        [[7.6, 3.4], [67.4, 25.2]]
        """
        predictor = Predictor(self.record, exog, which, at)
        return self._by_row(predictor.estimates(), predictor.index)

    @statsmodels_keywords(
        "transform",
        row_labels="Give exog as a DataFrame with that index.",
        **dict.fromkeys(("average", "agg_weights"), _OF_A_BOOK),
    )
    def get_prediction(
        self,
        exog: Any = None,
        which: str = "mean",
        at: Any = None,
        nrep: int = 1000,
        rng: Any = 0,
        *,
        progress: bool = True,
    ) -> Prediction:
        """Predict a figure of each column for each row, with confidence intervals.

        Parameters
        ----------
        exog, which, at
            As for :meth:`predict`.
        nrep, rng, progress
            As for :meth:`conf_int`. All rows share one set of draws.

        Returns
        -------
        Prediction
            Call its ``summary_frame(alpha=0.05)``.

        See Also
        --------
        predict, interval

        Examples
        --------
        >>> import numpy as np
        >>> from bvpa_models import CopulaPareto, CopulaParetoModel
        >>> age = np.linspace(0, 2, 300)[:, None]
        >>> x = CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 1.5).rvs(300, 0) * np.exp(age)
        >>> results = CopulaParetoModel(x, exog=age).fit()
        >>> frame = results.get_prediction([[0], [2]], nrep=199).summary_frame()
        >>> frame.shape  # two rows, and four figures for each column
        (2, 8)
        """
        predictor = Predictor(self.record, exog, which, at)
        source = self.uncertainty(None, nrep, rng, progress=progress)
        return Prediction(
            predictor, evenly(source.draws(nrep), nrep), source.seed, progress
        )

    def get_margeff(
        self, quantiles: Any = (0.5, 0.99), method: str = "dydx"
    ) -> MarginalEffects:
        """Return the effect of each covariate on each column's quantiles.

        The other covariates are at their means, and a dummy goes from 0 to 1.

        Parameters
        ----------
        quantiles : float or sequence of float
        method : {"dydx", "eydx"}
            The change for one unit more, in the quantile or in its logarithm.

        Returns
        -------
        MarginalEffects
            Call its ``summary_frame(alpha=0.05)``.

        See Also
        --------
        wald_test_terms

        Examples
        --------
        >>> import numpy as np
        >>> from bvpa_models import CopulaPareto, CopulaParetoModel
        >>> age = np.linspace(0, 2, 300)[:, None]
        >>> x = CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 1.5).rvs(300, 0) * np.exp(age)
        >>> results = CopulaParetoModel(x, exog=age).fit()
        >>> results.get_margeff(0.5, "eydx").summary_frame()["effect"].round().tolist()
        [1.0, 1.0]
        """
        checks.one_of(method, "method", ("dydx", "eydx"))
        contrasts = Contrasts(self.record, quantiles)
        return marginal_effects(contrasts, self.uncertainty(), method)

    @property
    def df_modelwc(self) -> int:
        """The number of free parameters, by statsmodels' other name."""
        return self.df_model

    @property
    def converged(self) -> bool:
        """Whether the estimator reached its limit."""
        return self.mle_retvals["converged"]

    @property
    def tvalues(self) -> Any:
        """The slopes' z statistics. The rest are NaN: for them, use ``conf_int``."""
        covariance = np.diag(self._fit.estimates)  # no bootstrap runs without a slope
        if self._fit.slopes.size:
            covariance = self.normalized_cov_params
        return self._label(slope_tests.z_values(self._fit, covariance))

    @property
    def pvalues(self) -> Any:
        """The two-sided p-values of ``tvalues``."""
        return self._label(slope_tests.p_values(np.asarray(self.tvalues)))

    @property
    def llf(self) -> float:
        """The log-likelihood at the estimates."""
        return self.record.findings.llf

    @property
    def aic(self) -> float:
        """Akaike's criterion; comparable only with the same rows on the line."""
        return self.record.criterion(2)

    @property
    def bic(self) -> float:
        """Schwarz's criterion; comparable only with the same rows on the line."""
        return self.record.criterion(np.log(self.nobs))

    @property
    def bse(self) -> Any:
        """The standard errors, by the default method of ``conf_int``; 0 if fixed."""
        return self._label(np.sqrt(np.diag(self.normalized_cov_params)))

    @property
    def normalized_cov_params(self) -> Array:
        """The covariance matrix that goes with :attr:`bse`, as an array."""
        source = self.uncertainty()
        if source.failed is not None and source.failed.any():
            warn(
                BootstrapWarning(
                    f"{source.failed.sum():,} of {len(source.failed):,} replicates "
                    "have no finite estimate. The standard errors leave them out and "
                    "so are too small. Use conf_int(), which keeps them."
                )
            )
        return source.covariance()

    def cov_params(
        self,
        r_matrix: Any = None,
        column: Any = None,
        scale: Any = None,
        cov_p: Any = None,
        other: Any = None,
    ) -> Any:
        """Return the estimates' covariance matrix, which goes with :attr:`bse`.

        Parameters
        ----------
        r_matrix, other : array_like, optional
            Return ``r_matrix @ cov @ other.T``; ``other`` defaults to ``r_matrix``.
        column : int, str or a sequence of them, optional
            Return only these parameters' variance or covariance matrix.
        scale : float, optional
            A factor for the matrix.
        cov_p : array_like, optional
            A matrix to use in its place.

        Returns
        -------
        float, ndarray or DataFrame

        Examples
        --------
        >>> from bvpa_models import CopulaParetoModel, datasets
        >>> results = CopulaParetoModel(datasets.load_loss_alae()).fit()
        >>> print(f"{results.cov_params(column='theta') ** 0.5:.2f}")
        0.03
        """
        cov = self.normalized_cov_params if cov_p is None else np.asarray(cov_p)
        cov = cov * (1 if scale is None else scale)
        if r_matrix is not None or other is not None:
            return super().cov_params(r_matrix, column, None, cov, other)
        table = pd.DataFrame(cov, self._fit.names, self._fit.names)
        if column is not None:
            by_name = np.asarray(column).dtype.kind in "UO"
            column = list(column) if np.ndim(column) else column
            table = (table.loc if by_name else table.iloc)[column, column]
        return table if self._labelled or np.isscalar(table) else np.array(table)

    @statsmodels_keywords(
        "disp",
        "store",
        method="The replicates use the fit's own method. Call bootstrap(nrep).",
    )
    def bootstrap(
        self,
        nrep: int = 1000,
        rng: Any = 0,
        n_jobs: int | None = 1,
        *,
        progress: bool = True,
    ) -> Bootstrap:
        """Simulate from the fitted distribution, and refit each sample.

        Parameters
        ----------
        nrep : int
            The number of replicates, from 2 to 1,000,000.
        rng : int, Generator or None
            The seed. A generator or None supplies a new seed at each call, and
            those replicates are not remembered.
        n_jobs : int
            The number of joblib workers. It does not change the replicates.
        progress : bool
            Show a progress bar if the work takes more than two seconds.

        Returns
        -------
        Bootstrap

        See Also
        --------
        conf_int

        Examples
        --------
        >>> from bvpa_models import BivariateParetoModel, datasets
        >>> results = BivariateParetoModel(datasets.load_loss_alae()).fit()
        >>> results.bootstrap(200)
        <Bootstrap: 200 replicates, seed 0, 0 failed>
        """
        checks.check_n_jobs(n_jobs)
        key = nrep, seed = checks.check_nrep(nrep), checks.as_seed(rng)
        if key in self._bootstraps:
            return self._bootstraps[key]
        record = self.record
        replicates = record.bootstraps.get(key) or bootstrap(
            self._fit, record.profile, nrep, seed, n_jobs, progress
        )
        boot = Bootstrap(seed, self._fit, replicates, self._labelled)
        if isinstance(rng, Integral):
            record.bootstraps[key], self._bootstraps[key] = replicates, boot
        return boot

    def conf_int(
        self,
        alpha: float = 0.05,
        method: str | None = None,
        nrep: int = 1000,
        rng: Any = 0,
        *,
        n_jobs: int | None = 1,
        progress: bool = True,
        cols: Any = None,
    ) -> Any:
        """Return confidence intervals for the parameters.

        Parameters
        ----------
        alpha : float
            One minus the confidence level.
        method : {"pivotal", "percentile", "wald"}, optional
            By default, a copula model draws from its likelihood times a weak prior, or
            for large data from a normal approximation. The other models use the pivotal
            bootstrap. The percentile bootstrap is the paper's, and does not hold its
            level. Wald's interval is for copula models.
        nrep, rng, n_jobs, progress
            As for :meth:`bootstrap`.
        cols : sequence of int or str, optional
            The parameters to show, by position or name.

        Returns
        -------
        ndarray or DataFrame
            One parameter a row.
            An upper bound is ``inf`` if the data allow an exponential tail.

        See Also
        --------
        interval : The same for any function of the distribution.

        References
        ----------
        Northrop, P. J. and Attalides, N. (2016). Posterior propriety in Bayesian
        extreme value analyses using reference priors. Statistica Sinica 26.

        Examples
        --------
        >>> from bvpa_models import CopulaParetoModel, datasets
        >>> results = CopulaParetoModel(datasets.load_loss_alae()).fit()
        >>> results.conf_int().loc["theta"].round(1).tolist()
        [1.4, 1.5]
        """
        checks.check_interval(alpha, method, nrep)
        bounds, doubts = self.uncertainty(method, nrep, rng, n_jobs, progress).bounds(
            alpha
        )
        for doubt in doubts:
            warn(BootstrapWarning(doubt))
        if cols is None:
            return self._label(bounds)
        table, cols = pd.DataFrame(bounds, self._fit.names), np.atleast_1d(cols)
        table = (table.loc if cols.dtype.kind in "UO" else table.iloc)[cols]
        return table if self._labelled else table.to_numpy()

    def interval(
        self,
        function: Callable[[Any], Any],
        alpha: float = 0.05,
        method: str | None = None,
        nrep: int = 1000,
        rng: Any = 0,
        *,
        population: bool = False,
        exog: Any = None,
        n_jobs: int | None = 1,
        progress: bool = True,
    ) -> Interval:
        """Return a confidence interval for any function of the distribution.

        Parameters
        ----------
        function : callable
            Takes a distribution, and returns a number, an array or a dict of them,
            whose labels are kept.
        alpha, method, nrep, rng, n_jobs, progress
            As for :meth:`conf_int`, whose replicates are reused.
        population : bool
            Pass ``function`` the distribution of all rows, :attr:`population`. The
            interval then also reflects the exceedance rate and the other rows.
        exog : dict, Series or DataFrame, optional
            With covariates, one row or many, and by default the fitted rows.
            ``function`` gets their :meth:`get_distribution`.

        Returns
        -------
        Interval
            ``estimate``, ``lower`` and ``upper``.

        See Also
        --------
        conf_int
        bvpa_models.studies.comparison.Comparison.average : The same across models.

        Examples
        --------
        >>> from bvpa_models import BivariatePareto, BivariateParetoModel
        >>> x = BivariatePareto(0, 0, 1, 2, 1, 1, 2).rvs(500, random_state=1)
        >>> results = BivariateParetoModel(x).fit("pmle")
        >>> tau = results.interval(lambda dist: dist.kendall_tau())
        >>> tau.lower < 0.25 < tau.upper
        True
        """
        question = Question(self.record, function, population, exog)
        checks.check_interval(alpha, method, nrep)
        if method == "wald":
            checks.check_alpha(alpha, nrep)
        source = self.uncertainty(method, nrep, rng, n_jobs, progress)
        answers = question.answers(source, nrep, progress)
        return pooled_interval({"": question}, [answers], np.ones(1), alpha)

    def summary(
        self,
        alpha: float = 0.05,
        method: str | None = None,
        nrep: int = 1000,
        rng: Any = 0,
        *,
        n_jobs: int | None = 1,
        progress: bool = True,
        yname: Any = None,
        xname: Any = None,
        title: str | None = None,
    ) -> Summary:
        """Summarise the fit, with confidence intervals and notes.

        Parameters
        ----------
        alpha, method, nrep, rng, n_jobs, progress
            As for :meth:`conf_int`. The standard errors use the same replicates.
        yname, xname, title : optional
            Other names for the two columns and for the parameters, and another title.

        Returns
        -------
        Summary
            Print it, or call ``as_text``, ``as_html``, ``as_latex`` or ``as_csv``.

        See Also
        --------
        goodness_of_fit

        Examples
        --------
        >>> from bvpa_models import BivariateParetoModel, datasets
        >>> results = BivariateParetoModel(datasets.load_loss_alae()).fit()
        >>> print(results.summary())
        Marshall-Olkin Bivariate Pareto Results
        ...
        """
        checks.check_interval(alpha, method, nrep)
        source = self.uncertainty(method, nrep, rng, n_jobs, progress)
        return relabelled(
            summarise(named(self.record, yname), source, alpha),
            self._fit.names,
            xname,
            title,
        )

    def t_test(
        self, r_matrix: Any, cov_p: Any = None, use_t: bool | None = None
    ) -> Any:
        """Test linear restrictions on the slopes one by one, as statsmodels does.

        Parameters
        ----------
        r_matrix : str, array_like or tuple
            Such as ``"scale1:age = scale2:age"``.
        cov_p, use_t : optional
            As in statsmodels. By default, :meth:`cov_params` and normal tails.

        Returns
        -------
        ContrastResults

        See Also
        --------
        wald_test

        Examples
        --------
        >>> import numpy as np
        >>> from bvpa_models import CopulaPareto, CopulaParetoModel
        >>> age = np.linspace(0, 2, 300)[:, None]
        >>> x = CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 1.5).rvs(300, 0) * np.exp(age)
        >>> results = CopulaParetoModel(x, exog=age).fit()
        >>> bool(results.t_test("scale1:x1 = 0").pvalue < 0.001)
        True
        """
        return slope_tests.SlopeTests(self, self._fit).t_test(r_matrix, cov_p, use_t)

    def wald_test(self, r_matrix: Any, *args: Any, **options: Any) -> Any:
        """Test linear restrictions on the slopes jointly, as statsmodels does.

        Parameters
        ----------
        r_matrix : str, array_like or tuple
            Such as ``"scale1:age = 0, scale2:age = 0"``.
        *args, **options
            As in statsmodels, but ``scalar`` is true by default.

        Returns
        -------
        ContrastResults

        See Also
        --------
        t_test, compare_lr_test

        Examples
        --------
        >>> import numpy as np
        >>> from bvpa_models import CopulaPareto, CopulaParetoModel
        >>> age = np.linspace(0, 2, 300)[:, None]
        >>> x = CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 1.5).rvs(300, 0) * np.exp(age)
        >>> results = CopulaParetoModel(x, exog=age).fit()
        >>> results.wald_test("scale1:x1 = 0, scale2:x1 = 0").df_denom
        2.0
        """
        tests = slope_tests.SlopeTests(self, self._fit)
        return tests.wald_test(r_matrix, *args, **{"scalar": True} | options)

    @statsmodels_keywords(
        "skip_single",
        **dict.fromkeys(("extra_constraints", "combine_terms"), "Use wald_test()."),
    )
    def wald_test_terms(self, *, scalar: bool = True) -> Any:
        """Test each term, such as a whole category or spline, in both columns at once.

        Parameters
        ----------
        scalar : bool
            Accepted as in statsmodels. The table always holds plain numbers.

        Returns
        -------
        WaldTestResults
            Its ``table`` has ``statistic``, ``pvalue`` and ``df_constraint``.

        See Also
        --------
        get_margeff

        Examples
        --------
        >>> import numpy as np
        >>> from bvpa_models import CopulaPareto, CopulaParetoModel
        >>> age = np.linspace(0, 2, 300)[:, None]
        >>> x = CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 1.5).rvs(300, 0) * np.exp(age)
        >>> results = CopulaParetoModel(x, exog=age).fit()
        >>> bool(results.wald_test_terms().table.loc["x1", "pvalue"] < 0.001)
        True
        """
        return slope_tests.term_tests(self, self._fit)

    def compare_lr_test(self, restricted: "ParetoResults") -> tuple[float, float, int]:
        """Test a copula fit against a special case of it, by their likelihood ratio.

        Parameters
        ----------
        restricted : ParetoResults
            A fit of the same rows and copula, with fewer covariates or more fixed.

        Returns
        -------
        lr_stat, p_value : float
        df_diff : int

        See Also
        --------
        wald_test

        Examples
        --------
        >>> import numpy as np
        >>> from bvpa_models import CopulaPareto, CopulaParetoModel
        >>> age = np.linspace(0, 2, 300)[:, None]
        >>> x = CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 1.5).rvs(300, 0) * np.exp(age)
        >>> results = CopulaParetoModel(x, exog=age).fit()
        >>> statistic, pvalue, df = results.compare_lr_test(CopulaParetoModel(x).fit())
        >>> pvalue < 0.001, df
        (True, 2)
        """
        if not isinstance(restricted, ParetoResults):
            raise ValueError(
                "restricted must be fitted results. Call fit() on the model."
            )
        return ratio_test.likelihood_ratio(self.record, restricted.record)

    def goodness_of_fit(
        self,
        nrep: int = 1000,
        rng: Any = 0,
        *,
        alpha: float = 0.05,
        n_jobs: int | None = 1,
        progress: bool = True,
    ) -> pd.DataFrame:
        """Test the margins, the minimum, the dependence and the singular line.

        Parameters
        ----------
        nrep, rng, n_jobs, progress
            As for :meth:`bootstrap`. Each replicate is refitted.
        alpha : float
            The level at which the conclusions are worded.

        Returns
        -------
        DataFrame
            One test a row, with ``statistic``, ``pvalue`` and ``conclusion``.
            ``adjusted`` is the p-value that allows for making several tests: reject
            the model if any is at most ``alpha``.

        See Also
        --------
        plot_diagnostics

        References
        ----------
        Westfall, P. H. and Young, S. S. (1993). Resampling-Based Multiple Testing.
        Wiley.

        Examples
        --------
        >>> from bvpa_models import BivariateParetoModel, datasets
        >>> results = BivariateParetoModel(datasets.load_loss_alae()).fit()
        >>> results.goodness_of_fit(39).loc["singular component", "conclusion"]
        'LINE MISSING: 0 rows, 423 expected'
        """
        checks.check_alpha(alpha, nrep, two_sided=False)
        record, seed = self.record, checks.as_seed(rng)
        tests = goodness.goodness_of_fit(
            self._fit,
            record.sample,
            record.findings,
            nrep,
            seed,
            n_jobs,
            progress,
        )
        return goodness_table(record, *tests, alpha)

    def plot_diagnostics(self, fig: "Figure | None" = None, **options: Any) -> "Figure":
        """Plot the rows, both margins' survival and a Q-Q plot of the minimum.

        Parameters
        ----------
        fig : Figure, optional
            An empty figure to draw on.
        **options
            ``alpha``, ``nrep``, ``rng``, ``n_jobs`` or ``progress``, for the bands.

        Returns
        -------
        Figure

        See Also
        --------
        goodness_of_fit

        Examples
        --------
        >>> from bvpa_models import BivariateParetoModel, datasets
        >>> results = BivariateParetoModel(datasets.load_loss_alae()).fit()
        >>> fig = results.plot_diagnostics(nrep=99)
        """
        from .plots import plot_diagnostics  # matplotlib is optional

        return plot_diagnostics(self, fig, **options)

    def remove_data(self) -> None:
        """Let go of the data. Estimates, intervals and the summary keep working.

        The bootstrap needs each row's covariates, limits and truncation points, and a
        formula needs its variables to code new rows. So those are kept, with the
        rows' labels.

        The original model, and any other results of it, are left as they are.

        See Also
        --------
        save

        Examples
        --------
        >>> from bvpa_models import BivariateParetoModel, datasets
        >>> results = BivariateParetoModel(datasets.load_loss_alae()).fit()
        >>> results.remove_data()
        >>> results.model.endog is None
        True
        """
        record, margins = self.record, self.record.margins
        if (
            self._fit.slopes.size
            and record.has_population
            and record.sample.x is not None
        ):
            margins = Contrasts(record).figures(self.uncertainty())
        self.record = record.without_data()
        self.record.margins = margins
        self.model = self.model.with_sample(self.record.sample)

    def save(self, fname: Any, remove_data: bool = False) -> None:
        """Save the results, in a form that every later release can open.

        Parameters
        ----------
        fname : str, Path or binary file
        remove_data : bool
            Leave the data out of the file. These results keep theirs.

        See Also
        --------
        load

        Examples
        --------
        >>> import io
        >>> from bvpa_models import BivariateParetoModel, datasets
        >>> results = BivariateParetoModel(datasets.load_loss_alae()).fit()
        >>> file = io.BytesIO()  # or a path
        >>> results.save(file)
        """
        saved = copy.copy(self)
        if remove_data:
            saved.remove_data()
        save_pickle(saved, fname)

    @classmethod
    def load(cls, fname: Any) -> "ParetoResults":
        """Open saved results. The file is a pickle: open only files that you trust.

        Parameters
        ----------
        fname : str, Path or binary file

        Returns
        -------
        ParetoResults

        See Also
        --------
        save

        Examples
        --------
        >>> import io
        >>> from bvpa_models import BivariateParetoModel, datasets
        >>> results = BivariateParetoModel(datasets.load_loss_alae()).fit()
        >>> results.save(file := io.BytesIO())
        >>> ParetoResults.load(io.BytesIO(file.getvalue())).nobs
        1500
        """
        results = load_pickle(fname)
        if not isinstance(results, cls):
            raise ValueError(
                f"The file holds a {type(results).__name__}. Open a file that was "
                "written by results.save()."
            )
        return results

    def __repr__(self) -> str:
        fit, (first, second) = self._fit, self.record.sample.labels
        return (
            f"<ParetoResults: {fit.family.title}, fitted by {fit.spec.method} to "
            f"{fit.n:,} rows of {first!r} and {second!r}; see summary()>"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (type(self.model), pack(self.record))

    def __copy__(self) -> "ParetoResults":
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__)
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> "ParetoResults":
        twin = memo[id(self)] = object.__new__(type(self))
        # These two never change, so a copy can share them.
        memo.update({id(part): part for part in (self.record.sample, self._fit)})
        twin.__dict__.update(copy.deepcopy(self.__dict__, memo))
        return twin

    @property
    def _fit(self) -> Fit:
        return self.record.fit

    @property
    def _labelled(self) -> bool:
        return self.record.sample.names is not None

    def _label(self, values: Array) -> Any:
        if not self._labelled:
            return values
        return (pd.Series if values.ndim == 1 else pd.DataFrame)(
            values, self._fit.names
        )

    def _by_row(self, values: Array, index: pd.Index | None) -> Any:
        names = self.record.sample.names
        return values if names is None else pd.DataFrame(values, index, list(names))

    def uncertainty(
        self,
        method: str | None = None,
        nrep: int = 1000,
        rng: Any = 0,
        n_jobs: int | None = 1,
        progress: bool = True,
    ) -> Uncertainty:
        """Return the source of an interval method's draws. Internal."""
        checks.check_n_jobs(n_jobs)
        if method == "wald":
            return Limiting(self._fit, checks.as_seed(rng), self.record.wald)
        if method is None and (
            draws := self.record.default_draws(checks.check_nrep(nrep))
        ):
            return Drawn(self._fit, checks.as_seed(rng), draws)
        boot = self.bootstrap(nrep, rng, n_jobs, progress=progress)
        return Bootstrapped(boot, method or "pivotal")

    t_test_pairwise = unsupported(
        "t_test_pairwise", f"Use t_test() on slopes. {BY_INTERVAL}"
    )
    f_test = unsupported("f_test", f"Use wald_test() on slopes. {BY_INTERVAL}")
    get_nlfun = unsupported("get_nlfun", "Use interval(function).")
    bsejac = unsupported_attribute("bsejac", COVARIANCE)
    bsejhj = unsupported_attribute("bsejhj", COVARIANCE)
    covjac = unsupported_attribute("covjac", COVARIANCE)
    covjhj = unsupported_attribute("covjhj", COVARIANCE)
    hessv = unsupported_attribute(
        "hessv", f"{COVARIANCE} A copula model has hessian()."
    )
    score_obsv = unsupported_attribute(
        "score_obsv", f"{COVARIANCE} A copula model has score_obs()."
    )
    initialize = unsupported("initialize", "Results cannot be changed; fit again.")


def _restore(model_class: Any, state: dict[str, Any]) -> ParetoResults:
    """Rebuild saved results. Saved files refer to this function by name."""
    state = migrate(state)
    sample = unpack_sample(state)
    model = model_class(sample, **state["model"]).with_sample(sample)
    return ParetoResults(model, unpack(state, model.sample, model.family))
