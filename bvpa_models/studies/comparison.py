"""Choose between the models."""

import textwrap
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from .. import advice
from ..diagnosis.low_values import trusted_values
from ..diagnosis.shared import SHARED_TESTS
from ..distributions.mixtures import Mixture
from ..exceptions import TiedMinimumWarning, warn
from ..inference.intervals import Interval
from ..model import BivariateParetoModel
from ..models.copula.copulas import COPULAS
from ..observation.line_search import line_of
from ..observation.resolution import has_few_digits
from ..observation.sample import Sample
from ..results import ParetoResults
from ..summary.contents import dependence_notes, watch_notes
from ..summary.rendering import as_html_text
from ..summary.verdicts import further_out, large_misfit
from .averaging import average, criterion_weights, without_slight
from .candidates import (
    DEFAULT,
    SINGULAR,
    Unavailable,
    Unidentified,
    above_masses,
    chosen_names,
    fit_candidate,
    tied_locations,
)
from .quiet import attempt

_ALPHA, _SCREENS = 0.05, (39, 199)
_NARROWLY = 0.01
_NEAR_TIE = 3
"""A model with less than this many times the weight of the next has not won."""

_PLAINLY = 0.002
"""A screen stops only if a model at the edge of failing would so seldom do as well."""


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """The outcome of :func:`compare_models`. Print it to read the verdict.

    Attributes
    ----------
    best : str
        The name of the model with the most weight.
    reason : str
        Why, in plain words.
    table : DataFrame
        One model a row, the best first if ``models`` was given. Marshall-Olkin's
        likelihood has a density on the line, so its criteria are left empty.
    results : dict of ParetoResults
        The fits that exist, by model.
    """

    best: str
    reason: str
    table: pd.DataFrame
    results: dict[str, ParetoResults]
    _chosen: bool = False

    @cached_property
    def goodness(self) -> pd.DataFrame:
        """The best model's ``goodness_of_fit()``, run when first needed."""
        return self.results[self.best].goodness_of_fit()

    @cached_property
    def passes(self) -> bool:
        """Whether the best model passes its goodness-of-fit tests, at the 5% level.

        That is, whether every adjusted p-value in :attr:`goodness` is above 5%. Fewer
        replicates decide it if the answer is plain.
        """
        return bool(self._adjusted.min() > _ALPHA)

    @cached_property
    def _adjusted(self) -> pd.Series:
        """The adjusted p-values, from as few replicates as settle the verdict.

        Stopping early is in the spirit of Besag and Clifford (1991), by another rule.
        """
        for nrep in _SCREENS:
            table = self.results[self.best].goodness_of_fit(nrep)
            pvalue = table["adjusted"].min()
            plainly_passes = (
                bdtrc(round(pvalue * (nrep + 1)) - 2, nrep, _ALPHA) < _PLAINLY
            )
            # A statistic beyond all 199 replicates would hardly pass with 1,000.
            own = table.loc[table["adjusted"].idxmin(), "pvalue"]
            is_beyond_all = round(own * (nrep + 1)) == 1
            if plainly_passes or (is_beyond_all and nrep >= 199 and pvalue <= _ALPHA):
                return table["adjusted"]
        return self.goodness["adjusted"]

    @cached_property
    def weights(self) -> pd.Series:
        """Each model's share in :meth:`average`. They add to 1.

        They are in proportion to ``exp(-hqic / 2)``. A line gives Marshall-Olkin all
        the weight if it then passes its tests, and half if it fails only narrowly.
        """
        criteria, share = self.table["hqic"], 0.0
        only_best = pd.Series(criteria.index == self.best, criteria.index, float)
        if criteria.isna().all() or (self.best == SINGULAR and self.passes):
            return only_best.rename("weight")
        if self.best == SINGULAR and self.goodness["adjusted"].min() > _NARROWLY:
            share = 0.5
        return (share * only_best + (1 - share) * criterion_weights(criteria)).rename(
            "weight"
        )

    def get_distribution(self, exog: Any = None) -> Mixture:
        """Return the mixture of the models' distributions, by :attr:`weights`.

        Models with less than 1% of the weight are left out. After thresholds, it is the
        mixture of their populations.

        Parameters
        ----------
        exog : dict, Series or DataFrame, optional
            As for :meth:`.ParetoResults.get_distribution`.

        Returns
        -------
        Population

        See Also
        --------
        average

        Examples
        --------
        >>> from bvpa_models import compare_models, datasets
        >>> claims = datasets.load_loss_alae()
        >>> models = compare_models(claims, models=["gumbel", "mardia"], quantiles=0.9)
        >>> models.get_distribution()
        <Population: a mixture of ...>
        """
        weights = without_slight(self.weights)
        parts = [self.results[name].get_distribution(exog) for name in weights.index]
        return Mixture(parts, weights)

    def average(
        self,
        function: Callable[[Any], Any],
        alpha: float = 0.05,
        method: str | None = None,
        nrep: int = 1000,
        rng: Any = 0,
        *,
        population: bool | None = None,
        exog: Any = None,
        n_jobs: int | None = 1,
        progress: bool = True,
    ) -> Interval:
        """Return one estimate and interval of any figure, across the models.

        The estimate is the figure of :meth:`get_distribution`. If the function needs
        more than a mixture has, such as ``params``, it is the mean by :attr:`weights`,
        with a warning. The interval pools the models' draws in those proportions, so it
        allows for not knowing the model.

        Parameters
        ----------
        function : callable
            Takes a distribution or a population, and returns a number, an array or a
            dict of them, whose labels are kept.
        alpha, method, nrep, rng, exog, n_jobs, progress
            As for :meth:`.ParetoResults.interval`. The models share ``nrep``.
        population : bool, optional
            By default true if there are thresholds.

        Returns
        -------
        Interval
            ``estimate``, ``lower`` and ``upper``.

        See Also
        --------
        interval, get_distribution

        References
        ----------
        Buckland, S. T., Burnham, K. P. and Augustin, N. H. (1997). Model selection: an
        integral part of inference. Biometrics 53.

        Examples
        --------
        >>> from bvpa_models import CopulaPareto
        >>> law = CopulaPareto(0, 0, 1, 2, 0.3, 0.2, 1.5)
        >>> models = compare_models(law.rvs(500, rng=0), models="all", quantiles="auto")
        >>> risk = models.average(lambda d: d.value_at_risk(0.99), nrep=199)
        >>> bool(risk.lower < law.value_at_risk(0.99) < risk.upper)
        True
        """
        if population is None:
            population = self.results[self.best].record.has_population
        return average(
            self.results,
            self.weights,
            function,
            alpha,
            method,
            nrep,
            rng,
            population,
            exog,
            n_jobs,
            progress,
        )

    def interval(
        self, function: Callable[[Any], Any], *args: Any, **options: Any
    ) -> pd.DataFrame:
        """Tabulate any figure, with its interval, under each fitted model.

        Parameters
        ----------
        function : callable
            Takes a distribution, and returns a number or an array.
        *args, **options
            As for :meth:`.ParetoResults.interval`.

        Returns
        -------
        DataFrame
            ``estimate``, ``lower`` and ``upper``, in the order of :attr:`table`. An
            array has a row for each model and element.

        See Also
        --------
        average : One figure across the models.

        Examples
        --------
        >>> from bvpa_models import compare_models, datasets
        >>> claims = datasets.load_loss_alae()
        >>> models = compare_models(claims, models=["gumbel", "mardia"], quantiles=0.9)
        >>> table = models.interval(lambda d: d.kendall_tau(), nrep=99)
        >>> table["estimate"].round(2).tolist()
        [0.25, 0.31]
        """
        fitted = [name for name in self.table.index if name in self.results]
        each = [
            self.results[name].interval(function, *args, **options) for name in fitted
        ]
        found = np.array(each)
        index = pd.Index(fitted, name="model")
        if found.ndim > 2:
            index = pd.MultiIndex.from_product(
                [index, getattr(each[0].estimate, "index", range(found[0, 0].size))],
                names=["model", "element"],
            )
        return pd.DataFrame(
            np.moveaxis(found, 1, -1).reshape(-1, 3),
            index,
            ["estimate", "lower", "upper"],
        )

    def __repr__(self) -> str:
        table = self._shown().to_string(na_rep="-", float_format="{:.2f}".format)
        verdict = textwrap.fill(self._verdict(), 78, break_on_hyphens=False)
        return f"{table}\n\n{verdict}"

    def _repr_html_(self) -> str:
        table = self._shown().to_html(na_rep="-", float_format="{:.2f}".format)
        return f"{table}\n<p>{as_html_text(self._verdict())}</p>"

    def _shown(self) -> pd.DataFrame:
        shown = self.table.copy()
        shown.insert(shown.columns.get_loc("verdict"), "weight", self.weights)
        return shown

    def _verdict(self) -> str:
        supported = self.table.loc[self.best, "verdict"] == "supported"
        opening = "The data support" if supported else "The data leave only"
        if self._balance() and self.best != SINGULAR:
            opening = "The data lean to"
        if self._chosen:
            check = self._check()
        else:
            notes = dependence_notes(self.results[self.best].record)
            check = next(
                notes,
                f"The best of these can still fit badly. {advice.OTHER_DEPENDENCE}",
            )
        record = self.results[self.best].record
        verdict = f"{opening} {self.best}. {self.reason} {self._balance()}{check}"
        notes = chain(
            trusted_values(record.sample, record.trusted_chance), watch_notes(record)
        )
        return " ".join([verdict, *notes])

    def _balance(self) -> str:
        """Say so, if the best model does not have the clear lead in weight."""
        others = self.weights.drop(self.best)
        if not others.any() or (
            self.best != SINGULAR
            and self.weights[self.best] >= _NEAR_TIE * others.max()
        ):
            return ""
        if self.best == SINGULAR:
            return "But it misfits narrowly, so the others share half of the weight. "
        return (
            f"That is a near tie with {others.idxmax()}: take figures from average(). "
        )

    def _check(self) -> str:
        if self.passes:
            return "The best model passes its goodness-of-fit tests."
        adjusted, record = self._adjusted, self.results[self.best].record
        tests = ", ".join(
            f"{name} (adjusted p = {pvalue:.3f})"
            for name, pvalue in adjusted[adjusted <= _ALPHA].items()
        )
        size = ""
        if sizes := large_misfit(record):
            size = (
                "So many rows show even a slight misfit. Out to the 100 largest "
                "values, the fitted chances of exceeding are off by at most "
                f"{sizes[0]:.0%} in column 1, {sizes[1]:.0%} in column 2 and "
                f"{sizes[2]:.0%} in both together. "
            )
        remedy = f"{size}As for the tail alone: {further_out(record)}."
        failed = set(adjusted.index[adjusted <= _ALPHA])
        if failed & set(SHARED_TESTS):
            remedy = "The rows differ in more than scale, so fit their groups apart."
        elif failed == {"singular component"}:
            remedy = "That bears only on figures that depend on the rows on the line."
        return f"The best model fails its goodness-of-fit tests: {tests}. {remedy}"


def compare_models(
    data: Any,
    missing: str = "raise",
    *,
    models: str | Iterable[str] | None = None,
    formula: Any = None,
    **keywords: Any,
) -> Comparison:
    """Say which model the data support.

    A singular line decides for Marshall-Olkin, as the others give it probability 0,
    unless that model then plainly fails its tests. The others are all densities on the
    plane, and the Hannan-Quinn criterion decides among them.

    Parameters
    ----------
    data : array_like, DataFrame or Exceedances
        Two columns of numbers, or with a ``formula`` any table that has its variables.
    missing : {"raise", "drop", "keep"}
        What to do with rows that have a missing value. If any are kept, ``models`` is
        ``"all"`` by default.
    models : "all" or sequence of str, optional
        By default ``"independence"``, ``"Marshall-Olkin"`` and ``"Block-Basu"``. The
        others are ``"gumbel"``, ``"mardia"``, ``"gaussian"`` and ``"frank"``. If this
        is given, the verdict also says whether the winner passes its goodness of fit.
    formula : str or pair of str, optional
        The two columns of ``data`` and their covariates, as ``"a + b ~ x + C(group)"``.
    **keywords
        ``exog``, ``censored``, ``limits``, ``truncation``, ``thresholds``,
        ``quantiles``, ``effect``, ``freq_weights`` or ``tie_tol``, as for
        :class:`.BivariateParetoModel`.

    Returns
    -------
    Comparison

    Raises
    ------
    NoEstimateError
        If no model that suits the data has a finite estimate.

    See Also
    --------
    threshold_stability

    References
    ----------
    Hannan, E. J. and Quinn, B. G. (1979). The determination of the order of an
    autoregression. Journal of the Royal Statistical Society B 41.

    Examples
    --------
    >>> from bvpa_models import datasets
    >>> compare_models(datasets.load_loss_alae()).best
    'Block-Basu'
    >>> compare_models(datasets.load_loss_alae(), models="all").best
    'gumbel'
    """
    names = chosen_names(models)
    if formula is None:
        sample = BivariateParetoModel(data, missing, **keywords).sample
    else:
        sample = BivariateParetoModel.from_formula(
            formula, data, missing=missing, **keywords
        ).sample
    if models is None and sample.recording.gaps:  # only the copulas can take them
        names = chosen_names(models := "all")
    sample, masses = above_masses(sample)
    if masses and models is None:  # that leaves the default models little to compare
        warn(TiedMinimumWarning(f"{masses} {advice.SAFE_CALL}"))
    fixed = tied_locations(sample) if COPULAS.keys() & set(names) else {}
    results, errors, cautions = {}, {}, {}
    for name in names:
        outcome, cautions[name] = attempt(
            partial(fit_candidate, name, sample, fixed, models is not None)
        )
        if isinstance(outcome, ParetoResults):
            results[name] = outcome
        else:
            errors[name] = outcome
    table = pd.DataFrame(np.nan, names, ["llf", "aic", "hqic"])
    for name, fitted in results.items():
        if name != SINGULAR:
            table.loc[name] = [
                fitted.llf,
                fitted.aic,
                fitted.record.criterion(2 * np.log(np.log(fitted.nobs))),
            ]

    line = line_of(sample)
    # Only a copula can stand in, where Marshall-Olkin has no estimate.
    has_line = line is not None and (
        SINGULAR in results or (SINGULAR in names and set(names) <= set(DEFAULT))
    )

    def decided(for_the_line: bool) -> Comparison:
        best, reason, verdicts = _decide(
            table["hqic"], sample, for_the_line, models is None
        )
        if best in errors:
            raise errors[best]
        for name, error in errors.items():
            verdicts[name] = (
                "not available" if isinstance(error, Unavailable) else "no estimate"
            )
            if isinstance(error, Unidentified):
                verdicts[name] = "not identified"
        unopposed = (
            best != SINGULAR
            and table["hqic"].count() == 1
            and not {"not available", "not identified"}.isdisjoint(verdicts.values())
        )
        verdicts[best] = "unopposed" if unopposed else "supported"
        shown = table.assign(verdict=pd.Series(verdicts))
        if models is not None:
            others = table.drop(best).sort_values("hqic", kind="stable")
            shown = shown.loc[[best, *others.index]]
        reason = f"{reason} {masses}".strip()
        return Comparison(best, reason, shown, results, models is not None)

    comparison = decided(has_line)
    if has_line and comparison.weights[SINGULAR] == 0:
        comparison = decided(False)
    # The other fits keep their own warnings, as notes in their summaries.
    for caution in cautions[comparison.best]:
        warn(caution)
    return comparison


def _decide(
    hqic: pd.Series, sample: Sample, for_the_line: bool, shocks_only: bool
) -> tuple[str, str, dict[str, str]]:
    """Return the best model, the reason, and what is wrong with each of the others."""
    line, ranked = line_of(sample), hqic.dropna().sort_values(kind="stable")
    found = "They have no rows on one straight line, which Marshall-Olkin needs."
    of_singular = "no line found"
    if sample.recording.covariates:
        of_singular = "not comparable"
        found = (
            "Marshall-Olkin cannot be judged: its likelihood is of another kind, and "
            "its rows share one line only if both columns have the same slopes."
        )
    if line is not None:
        of_singular = "fails its tests"
        found = (
            f"{line.rows.sum():,} rows lie on one straight line, which only "
            "Marshall-Olkin allows"
        )
        if for_the_line:
            return (
                SINGULAR,
                f"{found}.",
                dict.fromkeys(hqic.index, "rules out the line"),
            )
        found += ", but that model does not suit the data." if SINGULAR in hqic else "."
    elif shocks_only and (
        has_few_digits(sample.recorded) or sample.recording.coarse.any()
    ):
        found = (
            "No straight line was found, but the values are coarsely rounded, "
            "which can hide one. If both columns have one scale, try "
            "BivariateParetoModel(data).fit('pmle', common=True)."
        )
    elif len(ranked) and not shocks_only:
        found = ""  # the table says it, and no figure depends on it
    verdicts = {
        name: of_singular if name == SINGULAR else "higher HQIC" for name in hqic.index
    }
    if len(ranked) == 0:
        return str(hqic.index[0]), found, verdicts
    reason = "No other model has a likelihood to compare with it."
    if sample.lacks_pairs:
        reason = "But too few rows have both values to tell the copulas apart."
        verdicts = dict.fromkeys(verdicts, "as likely")
    elif len(ranked) > 1:
        reason = (
            f"The HQIC of {ranked.index[0]} is lower by "
            f"{ranked.iloc[1] - ranked.iloc[0]:.1f} than that of {ranked.index[1]}."
        )
    return ranked.index[0], f"{found} {reason}".strip(), verdicts
