"""The Marshall-Olkin model, which is the paper's."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ... import advice
from ..._typing import Array
from ...distributions import Law
from ...exceptions import (
    LightTailWarning,
    MisfitWarning,
    NoEstimateError,
    NoLineError,
    NoSingularRowsWarning,
)
from ...fitting.family import Family, Findings, Fit, Method, Replicates
from ...fitting.spec import FINITE, LIGHT, Hint
from ...observation.line_search import line_of
from ...observation.line_ties import chance_ties
from ...observation.resolution import has_few_digits
from ...observation.sample import Sample
from . import pivots
from .closed_form import closed_form
from .em import algorithms
from .em.run import EM, observed_limit
from .entry import at_entry
from .kernel import ALPHA, MU, OWN_SHAPES, SIGMA
from .law import BivariatePareto
from .light_tails import variation, why_light
from .line.mle import hint_from_line, line_mle
from .margins import fit_margins
from .parts import (
    ShockEstimation,
    ShockIntervals,
    ShockLikelihood,
    ShockLine,
    ShockNotes,
    for_sides,
)
from .slopes import after_slopes
from .spec import ShockSpec

_MOD4 = EM(algorithms.modified_3, first_loop=algorithms.modified_4_first_loop)
_CENSORING = ("censoring",)
_THRESHOLDS = (*_CENSORING, "thresholds")
_ALL = (*_CENSORING, "thresholds", "truncation")
_METHODS = {
    "mod1": Method(
        "modified EM 1", EM(algorithms.modified_1, False), closed_form, _THRESHOLDS
    ),
    "mod2": Method("modified EM 2", EM(algorithms.modified_2), closed_form, _CENSORING),
    "mod3": Method("modified EM 3", EM(algorithms.modified_3), closed_form, _CENSORING),
    "mod4": Method("modified EM 4", _MOD4, closed_form, _CENSORING),
    "em": Method(
        "EM on observed counts",
        EM(algorithms.algorithm_1, False),
        observed_limit,
        _CENSORING,
    ),
    "latent": Method("latent-shock EM", EM(algorithms.latent), closed_form, _CENSORING),
    "closed_form": Method("limit of the EMs", closed_form, None, _THRESHOLDS),
    "mle": Method("maximum likelihood", line_mle, None, _ALL),
    "pmle": Method(
        "penalised likelihood", partial(line_mle, penalised=True), None, _ALL
    ),
}
_WITH_COVARIATES = {
    name: method._replace(
        estimate=partial(after_slopes, method.estimate),
        limit=method.limit and partial(after_slopes, method.limit),
    )
    for name, method in _METHODS.items()
}


class _Estimation(ShockEstimation):
    """Some estimators must be told where the line is."""

    def hint(self, sample: Sample, spec: ShockSpec) -> Hint | None:
        if not _needs_line(spec):
            return None
        data = sample.batch
        line = None if spec.line_known else line_of(sample)
        error = _rounding(sample, None if spec.common else spec.known)
        if hint := hint_from_line(data, spec, line, error):
            return hint
        if line is None:
            raise NoLineError(
                f"method={spec.method!r} needs the singular line, and these data hold "
                f"none. {advice.no_line(data.recording.needs)}"
            )
        intercept = line.point[1] - line.slope * line.point[0]
        raise NoLineError(
            f"The singular line of these data, x2 = {line.slope:.6g} * x1 "
            f"{intercept:+.6g}, contradicts the fixed values or thresholds: it must "
            "pass through (mu1, mu2) with slope sigma2 / sigma1. "
            + advice.line_elsewhere(
                sample.corner is not None, data.recording.truncation is not None
            )
        )

    def for_competing_risks(self, sample: Sample, spec: ShockSpec) -> ShockSpec:
        if spec.independent or spec.is_own or _on_diagonal(spec):
            return spec
        # Only failures at one time can show a line in first failures.
        is_diagonal = all(sample.recording.ended) or _has_diagonal(sample)
        if spec.method not in ("mle", "pmle"):
            raise NoEstimateError(
                f"method={spec.method!r} fits each margin on its own, which is biased "
                "when one column's failure ends the watch on the other. "
                + (advice.FIRST_FAILURES if is_diagonal else "Use CopulaParetoModel.")
            )
        if not is_diagonal:
            return spec
        # An estimated line would put the censored ties on either side, by rounding.
        return replace(spec, common=True, fixed=self.check_fixed({**spec.fixed}, True))

    def extrapolates_bodies(self, fixed: Collection[str]) -> bool:
        return "alpha0" not in fixed  # only the search along the line does

    def shares_slopes(self, spec: ShockSpec) -> bool:
        return spec.common or _needs_line(spec)

    def reads_cells(self, fit: Fit[ShockSpec]) -> Array:
        uses_line = fit.spec.method in ("mle", "pmle") and not fit.spec.independent
        # Dividing out slopes takes the values off their grid.
        return np.full(2, uses_line and not fit.recording.covariates)

    def has_noisy_dependence(self, spec: ShockSpec) -> bool:
        return not (_needs_line(spec) or spec.independent)


class _Line(ShockLine):
    """The line carries mass, so rounding must not take a row off it."""

    def sides(self, sample: Sample, params: Array) -> Array:
        sample = for_sides(sample, params)
        return self.kernel.split(sample.values, params, _rounding(sample, params))

    def may_be_hidden(self, fit: Fit, findings: Findings) -> bool:
        # Where the columns' slopes differ, each row has a line of its own.
        covariates = fit.recording.covariates
        has_own_slopes = bool(covariates) and not covariates.shared
        return has_own_slopes and not (findings.on_line or fit.spec.independent)

    def findings(self, sample: Sample, fit: Fit, llf: float) -> Findings:
        found = super().findings(sample, fit, llf)
        return found._replace(line_usable=_line_for_pmle(sample, fit) is not None)

    def null_laws(
        self, sample: Sample, fit: Fit[ShockSpec], on_line: int
    ) -> tuple[Law, Law]:
        law = fit.law
        # The EM variants underestimate alpha0 just when their line is most off, so
        # samples from their own fit would make the joint test reject too often.
        if (
            not _needs_line(fit.spec)
            and line_of(sample)
            and (hint := _line_for_pmle(sample, fit))
        ):
            data, covariates = sample.batch, sample.recording.covariates
            shared = replace(covariates, shared=covariates.are_alike)
            data = replace(data, recording=replace(data.recording, covariates=shared))
            best = fit.family.methods["pmle"].estimate(data, fit.spec, hint)
            law = (
                fit.family.law(best.params[0]) if (best.status == FINITE).all() else law
            )
        if on_line or not fit.law.singular_mass():
            return law, law
        # With no line, the model can be right only if the columns are independent.
        params = fit.law.params
        return law, fit.family.law(
            np.r_[params[MU], params[SIGMA], 0, self.kernel.rates(params)]
        )


class _Intervals(ShockIntervals):
    """The pivots depend on whether the estimator sees the line."""

    def draws(self, fit: Fit[ShockSpec], replicates: Replicates) -> Array:
        spec, counted = fit.spec, _counts_rows(fit.spec)
        all_on_line = not fit.law.params[OWN_SHAPES].any()
        pivot: pivots.Pivot = pivots.from_margins
        if spec.independent:
            pivot = pivots.independent
        elif counted or spec.common or not spec.free[SIGMA].any() or all_on_line:
            pivot = partial(
                pivots.given_ratio, counted=counted, penalised=spec.method == "pmle"
            )
        return at_entry(pivot, fit, replicates, on_line=counted)


class _Notes(ShockNotes):
    """What the data's line, or the lack of one, means for the fit."""

    def cautions(self, sample: Sample, fit: Fit[ShockSpec]) -> Iterator[Warning | str]:
        yield from super().cautions(sample, fit)
        spec, params = fit.spec, fit.law.params
        if (
            spec.method == "pmle"
            and spec.free[SIGMA].all()
            and _both_light(plain := sample.divided_out(params[MU, None]), fit)
        ):
            cause = why_light(plain, spec, params[MU], np.ones(2, bool))
            yield LightTailWarning(
                f"The penalty decides the scales and shapes, not the data: {cause}"
            )
        if _needs_line(spec):
            yield from _chance_rows(sample, fit)
            yield from _same_day(fit)
        elif has_few_digits(sample.values) and not (
            spec.independent or line_of(sample)
        ):
            yield "The values have few significant digits, which can hide a line."
        if spec.method == "em" and not spec.independent:
            # Rounding error is allowed for only if the line is known, and not
            # estimated.
            strict = sample if spec.line_known else replace(sample, tie_tol=(0, 0))
            on_line = sample.values[:, fit.family.line.groups(strict, params) == 0]
            # A row that is the minimum of both columns lies on every line through it.
            # Rounding can put a stray row there too.
            off_corner = (params[MU] != on_line.T).any(axis=1).sum()
            few = off_corner <= on_line.shape[1] / 2 or fit.law.singular_mass() < 0.01
            if not off_corner or (few and not spec.line_known):
                yield NoSingularRowsWarning(
                    "method='em' found no singular rows, so alpha0 collapses to 0 and "
                    "its interval means nothing. Estimated scales put no row exactly "
                    "on the line. Use 'mod1' or 'pmle', or fix the locations and "
                    "scales."
                )

    def remarks(
        self, sample: Sample, fit: Fit[ShockSpec], findings: Findings
    ) -> Iterator[str]:
        if not fit.spec.independent:
            yield from _line_notes(sample, fit, findings)
        yield from super().remarks(sample, fit, findings)
        if fit.spec.stopping == "paper":
            yield "The paper's stopping rule can stop far from the iteration's limit."


class MarshallOlkin(Family[ShockSpec]):
    """A common shock puts a share of the rows on one line."""

    title = "Marshall-Olkin Bivariate Pareto"
    kernel = BivariatePareto.kernel
    methods = _WITH_COVARIATES
    locations, scales = ("mu1", "mu2"), ("sigma1", "sigma2")
    line = _Line(BivariatePareto.kernel)
    likelihood, estimation = ShockLikelihood(line), _Estimation()
    intervals, notes = _Intervals(), _Notes(BivariatePareto.kernel)

    def law(self, params: Array) -> Law:
        return BivariatePareto(*params)


def _line_for_pmle(sample: Sample, fit: Fit[ShockSpec]) -> Hint | None:
    """Locate the line as ``pmle`` would, if the fixed values allow it."""
    with suppress(NoLineError):
        return fit.family.estimation.hint(sample, replace(fit.spec, method="pmle"))
    return None


def _has_diagonal(sample: Sample) -> bool:
    """Say whether the data's line is ``x1 = x2``."""
    line, x = line_of(sample), sample.values[:, sample.exact_rows]
    return line is not None and bool(np.mean(np.equal(*x[:, line.rows])) > 0.5)


def _same_day(fit: Fit[ShockSpec]) -> Iterator[Warning]:
    """Warn where it matters whether failing together means within one step."""
    rounding, params = fit.recording.rounding, fit.law.params
    if rounding is None or not any(fit.recording.ended):
        return
    hazard = params[ALPHA].sum() * (rounding.step[:, 0] / params[SIGMA]).max()
    # The two readings differ in Kendall's tau by about an eighth of that hazard.
    if hazard > max(0.08, 4 / np.sqrt(fit.n)):
        yield MisfitWarning(
            "The times are coarse, and the fit takes any two failures within one step "
            "to be recorded as together. If your flags name the true first cause even "
            "then, alpha0 is too low: pass each step's midpoint, with tie_tol=0."
        )


def _on_diagonal(spec: ShockSpec) -> bool:
    """Say whether the line is known to be ``x1 = x2``."""
    return spec.common or not (np.ptp(spec.known[MU]) or np.ptp(spec.known[SIGMA]))


def _counts_rows(spec: ShockSpec) -> bool:
    """Say whether the estimator uses the rows observed on the line."""
    return spec.method in ("em", "mle", "pmle") and not spec.independent


def _needs_line(spec: ShockSpec) -> bool:
    """Say whether the line must be located before the estimator runs."""
    return _counts_rows(spec) and (spec.line_known or spec.method != "em")


def _both_light(sample: Sample, fit: Fit[ShockSpec]) -> bool:
    if sample.batch.complete:
        return bool(variation(sample, fit.law.params[MU]).max() < 1)
    margins, _ = fit_margins(sample.batch, replace(fit.spec, method="mle"))
    return bool((margins.status == LIGHT).all())


def _rounding(sample: Sample, params: Array | None) -> Array | float:
    """Return how far each value may be from the one that lay on the line."""
    # Equal values round alike, so the line x1 = x2 needs no allowance.
    diagonal = params is None or not (np.ptp(params[MU]) or np.ptp(params[SIGMA]))
    if sample.tie_tol == (0, 0) or (
        diagonal and (sample.tie_tol is None or sample.rounding)
    ):
        return 0.0
    if (line := line_of(sample)) is not None:
        error = np.zeros(sample.values.shape)
        error[:, sample.exact_rows] = line.error
        return error
    return 0.0 if sample.tie_tol is None else np.array(sample.tie_tol)[:, None]


def _chance_rows(sample: Sample, fit: Fit[ShockSpec]) -> Iterator[Warning]:
    """Warn if significant digits, unlike a grid, add more rows than noise would."""
    x, params = sample.values[:, sample.exact_rows], fit.law.params
    if sample.tie_tol is not None or not x.size or not has_few_digits(x):
        return
    grid, reads_cells = sample.rounding, fit.family.estimation.reads_cells(fit).all()
    if grid and reads_cells and np.median(x) < 100 * grid.step.min():
        return  # most values end on the grid's own digit, which the fit allows for
    if not (np.ptp(params[MU]) or np.ptp(params[SIGMA])):
        on_line, by_chance = np.count_nonzero(x[0] == x[1]), chance_ties(x)
    elif line := line_of(sample):
        on_line, by_chance = line.rows.sum(), line.by_chance
    else:
        return
    if by_chance > np.sqrt(on_line) > 0:
        yield MisfitWarning(
            "The values have few significant digits, which puts about "
            f"{min(by_chance, on_line):,.0f} of the line's {on_line:,} rows there by "
            "chance. That inflates alpha0. method='mod1' does not count those rows."
        )


def _line_notes(
    sample: Sample, fit: Fit[ShockSpec], findings: Findings
) -> Iterator[str]:
    expected = sum(findings.counts) * fit.law.singular_mass()
    if findings.has_line and not _needs_line(fit.spec):
        usable = "method='pmle' uses it and is more accurate."
        misses = (
            "It misses the fixed values or thresholds. "
            f"{advice.use_the_line(sample.corner is not None)}"
        )
        yield (
            f"The data hold a singular line, with {findings.on_line:,} rows on it. "
            + (usable if findings.line_usable else misses)
        )
    elif findings.by_chance > max(1, np.sqrt(findings.on_line) / 4):
        allowed = (
            fit.recording.rounding is not None
            and fit.family.estimation.reads_cells(fit).all()
        )
        yield (
            f"The data are coarsely rounded: about {findings.by_chance:.0f} rows lie "
            "on the line by chance. "
            + (
                "The estimates allow for that."
                if allowed
                else "That can inflate alpha0."
            )
        )
    elif fit.family.line.may_be_hidden(fit, findings):
        yield (
            "Where the columns' slopes differ, each row has a singular line of its "
            "own. So that the data hold no single line says nothing against the "
            "model."
        )
    elif not findings.on_line and expected >= 10:
        yield (
            f"The model expects {expected:,.0f} rows on one straight line, but the "
            f"data hold no such line. {advice.OTHER_DEPENDENCE}"
        )
    yield (
        "Log-likelihood, AIC and BIC are not comparable across different splits: the "
        "same rows must be on the line. compare_models() allows for this."
    )
