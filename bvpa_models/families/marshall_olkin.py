"""The Marshall-Olkin model, which is the paper's."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from .._typing import Array
from ..distributions import BivariatePareto, Law
from ..distributions.shocks import MU, OWN_SHAPES, SIGMA
from ..estimators.closed_form import closed_form
from ..estimators.em import algorithms
from ..estimators.em.run import EM, observed_limit
from ..estimators.line.mle import hint_from_line, line_mle
from ..estimators.line.search import line_of
from ..estimators.spec import FINITE, Hint, ShockSpec
from ..exceptions import LightTailWarning, NoLineError, NoSingularRowsWarning
from ..inference.family import Findings, Fit, Method, Replicates
from ..sample import Sample
from . import pivots
from .shock_family import ShockFamily, variation

_MOD4 = EM(algorithms.modified_3, first_loop=algorithms.modified_4_first_loop)
_METHODS = {
    "mod1": Method("modified EM 1", EM(algorithms.modified_1, False), closed_form),
    "mod2": Method("modified EM 2", EM(algorithms.modified_2), closed_form),
    "mod3": Method("modified EM 3", EM(algorithms.modified_3), closed_form),
    "mod4": Method("modified EM 4", _MOD4, closed_form),
    "em": Method(
        "EM on observed counts", EM(algorithms.algorithm_1, False), observed_limit
    ),
    "latent": Method("latent-shock EM", EM(algorithms.latent), closed_form),
    "closed_form": Method("limit of the EMs", closed_form),
    "mle": Method("maximum likelihood", line_mle),
    "pmle": Method("penalised likelihood", partial(line_mle, penalised=True)),
}


class MarshallOlkin(ShockFamily):
    """A common shock puts a share of the rows on one line."""

    title = "Marshall-Olkin Bivariate Pareto"
    kernel = BivariatePareto.kernel
    methods = _METHODS

    def law(self, params: Array) -> Law:
        return BivariatePareto(*params)

    def hint(self, sample: Sample, spec: ShockSpec) -> Hint | None:
        if not _needs_line(spec):
            return None
        line = None if spec.line_known else line_of(sample)
        error = _rounding(sample, None if spec.common else spec.known)
        return hint_from_line(sample.values, spec, line, error)

    def groups(self, sample: Sample, params: Array) -> Array:
        return self.kernel.split(sample.values, params, _rounding(sample, params))

    def cautions(self, sample: Sample, fit: Fit[ShockSpec]) -> Iterator[Warning]:
        yield from super().cautions(sample, fit)
        spec, params = fit.spec, fit.law.params
        penalised = spec.method == "pmle" and spec.free[SIGMA].all()
        if penalised and max(variation(sample, params[MU])) < 1:
            yield LightTailWarning(
                "Both tails are too light for a Pareto law, with coefficients of "
                "variation below 1. The penalty decides the scales and shapes, not the "
                "data. Consider a light-tailed model."
            )
        if spec.method == "em" and not spec.independent:
            on_line = sample.values[:, self.groups(sample, params) == 0]
            # A row that is the minimum of both columns lies on every line through it.
            if (params[MU] == on_line.T).all():
                yield NoSingularRowsWarning(
                    "method='em' found no singular rows, so alpha0 collapses to 0 and "
                    "its interval means nothing. Estimated scales put no row exactly "
                    "on the line. Use 'mod1' or 'pmle', or fix the locations and "
                    "scales."
                )

    def pivotal_draws(self, fit: Fit[ShockSpec], replicates: Replicates) -> Array:
        spec, counted = fit.spec, _counts_rows(fit.spec)
        all_on_line = not fit.law.params[OWN_SHAPES].any()
        if spec.independent:
            return pivots.independent(fit, replicates)
        if counted or spec.common or not spec.free[SIGMA].any() or all_on_line:
            return pivots.given_ratio(fit, replicates, counted, spec.method == "pmle")
        return pivots.from_margins(fit, replicates)

    def null_laws(
        self, sample: Sample, fit: Fit[ShockSpec], on_line: int
    ) -> tuple[Law, Law]:
        law = fit.law
        # The EM variants underestimate alpha0 just when their line is most off, so
        # samples from their own fit would make the joint test reject too often.
        if not _needs_line(fit.spec) and line_of(sample):
            with suppress(NoLineError):  # it may contradict fixed values
                spec = replace(fit.spec, method="pmle")
                if hint := self.hint(sample, spec):
                    best = line_mle(sample.values[None], spec, hint, penalised=True)
                    law = (
                        self.law(best.params[0])
                        if (best.status == FINITE).all()
                        else law
                    )
        if on_line or not fit.law.singular_mass():
            return law, law
        # With no line, the model can be right only if the columns are independent.
        params = fit.law.params
        return law, self.law(
            np.r_[params[MU], params[SIGMA], 0, self.kernel.rates(params)]
        )

    def notes(
        self, sample: Sample, fit: Fit[ShockSpec], findings: Findings
    ) -> Iterator[str]:
        if not fit.spec.independent:
            yield from _line_notes(fit, findings)
        yield from super().notes(sample, fit, findings)
        if fit.spec.stopping == "paper":
            yield "The paper's stopping rule can stop far from the iteration's limit."


def _counts_rows(spec: ShockSpec) -> bool:
    """Say whether the estimator uses the rows observed on the line."""
    return spec.method in ("em", "mle", "pmle") and not spec.independent


def _needs_line(spec: ShockSpec) -> bool:
    """Say whether the line must be located before the estimator runs."""
    return _counts_rows(spec) and (spec.line_known or spec.method != "em")


def _rounding(sample: Sample, params: Array | None) -> Array | float:
    """Return how far each value may be from the one that lay on the line."""
    # Equal values round alike, so the line x1 = x2 needs no allowance.
    diagonal = params is None or not (np.ptp(params[MU]) or np.ptp(params[SIGMA]))
    if sample.tie_tol is None and diagonal:
        return 0.0
    if (line := line_of(sample)) is not None:
        return line.error
    return 0.0 if sample.tie_tol is None else np.array(sample.tie_tol)[:, None]


def _line_notes(fit: Fit[ShockSpec], findings: Findings) -> Iterator[str]:
    expected = fit.n * fit.law.singular_mass()
    if findings.on_line and not _needs_line(fit.spec):
        yield (
            f"The data hold a singular line, with {findings.on_line:,} rows on it. "
            "method='pmle' uses it and is more accurate."
        )
    elif findings.by_chance > max(1, np.sqrt(findings.on_line) / 4):
        yield (
            f"The data are coarsely rounded: about {findings.by_chance:.0f} rows lie "
            "on the line by chance. That inflates alpha0, and the intervals do not "
            "allow for it."
        )
    elif not findings.on_line and expected >= 10:
        yield (
            f"The model expects {expected:,.0f} rows on one straight line, but the "
            "data hold no such line. See goodness_of_fit() and BlockBasuParetoModel."
        )
    yield (
        "Log-likelihood, AIC and BIC are not comparable across different splits: the "
        "same rows must be on the line. compare_models() allows for this."
    )
