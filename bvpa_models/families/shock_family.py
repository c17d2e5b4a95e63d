"""What the Marshall-Olkin and Block-Basu families share."""

from collections.abc import Iterator, Mapping

import numpy as np

from .._typing import Array, Rows
from ..distributions.shocks import ALPHA, MU, NAMES, SIGMA, ShockKernel
from ..estimators.spec import LIGHT, MAX_SHAPE, SPIKE, Estimate, ShockSpec
from ..exceptions import NoEstimateError, TiedMinimumWarning
from ..inference.family import Family, Findings, Fit, Replicates
from ..inference.quantiles import bounds
from ..sample import Sample

_TIED_SHARE, _TIED_ROWS = 0.07, 5


class ShockFamily(Family[ShockSpec]):
    """A model of three Lomax shocks."""

    kernel: ShockKernel
    locations = ("mu1", "mu2")
    spec_type = ShockSpec

    def check_fixed(self, fixed: dict[str, float], common: bool) -> dict[str, float]:
        for name, value in fixed.items():
            if name in NAMES[SIGMA] and value <= 0:
                raise ValueError(f"Fix {name} at a positive value, not {value!r}.")
            if name in NAMES[ALPHA] and (name, value) != ("alpha0", 0):
                raise ValueError(
                    f"{name} cannot be fixed at {value!r}. You can fix mu1, mu2, "
                    "sigma1, sigma2, and alpha0 at 0."
                )
        for pair in (NAMES[MU], NAMES[SIGMA]) if common else ():
            values = {fixed[name] for name in pair if name in fixed}
            if len(values) > 1:
                raise ValueError(
                    f"common=True makes {pair[0]} and {pair[1]} equal, but they are "
                    "fixed at different values. Fix one of them, or drop common."
                )
            fixed.update({name: value for name in pair for value in values})
        return fixed

    def shared(self, spec: ShockSpec) -> Mapping[str, str]:
        return {"mu2": "mu1", "sigma2": "sigma1"} if spec.common else {}

    def line_given(self, spec: ShockSpec) -> bool:
        return spec.line_known

    def no_estimate(
        self, sample: Sample, spec: ShockSpec, estimate: Estimate
    ) -> Exception:
        mu, status = estimate.params[MU], estimate.status
        if (status == SPIKE).any():
            tied = _rows_at(sample, mu)
            j = int(np.argmax(np.where(status == SPIKE, tied, -1)))
            return NoEstimateError(
                f"No estimate exists: {tied[j]:,} of {sample.values.shape[1]:,} rows "
                f"of {sample.column(j)} sit at its minimum, {mu[j]:g}, so the "
                "likelihood has no interior maximum and grows as the scale shrinks to "
                "0. Keep only the rows above that value with exceedances(), or supply "
                "more data."
            )
        ratios = variation(sample, mu)
        found = [
            f"{sample.column(j)} (coefficient of variation {ratios[j]:.2f})"
            for j in np.flatnonzero(status == LIGHT).tolist()
        ]
        return NoEstimateError(
            "No finite estimate exists: the tail is too light in "
            f"{' and '.join(found)}. A Pareto tail has a coefficient above 1; here the "
            "likelihood keeps rising as scale and shape grow. Use a light-tailed "
            "model, such as the exponential or Weibull, or fix the scales if you know "
            "them."
        )

    def cautions(self, sample: Sample, fit: Fit[ShockSpec]) -> Iterator[Warning]:
        mu = fit.law.params[MU]
        for j, tied in enumerate(_rows_at(sample, mu)):
            if fit.spec.free[SIGMA][j] and tied >= max(_TIED_ROWS, _TIED_SHARE * fit.n):
                yield TiedMinimumWarning(
                    f"{tied:,} of {fit.n:,} rows of {sample.column(j)} sit at its "
                    f"minimum, {mu[j]:g}. The model puts no mass there, so the scale "
                    "and shapes are distorted. Keep only the rows above it with "
                    "exceedances()."
                )

    def loglikeobs(self, sample: Sample, params: Array) -> Array:
        return self.kernel.logpdf(sample.values, params, self.groups(sample, params))

    def findings(self, sample: Sample, fit: Fit[ShockSpec]) -> Findings:
        found = super().findings(sample, fit)
        return found._replace(on_line=found.counts[0]) if fit.spec.line_known else found

    def limits(self, replicates: Replicates) -> Array:
        params, spike = replicates.params.copy(), replicates.status == SPIKE
        params[_unbounded(params, replicates.status == LIGHT)] = np.inf
        params[:, SIGMA][spike] = 0
        params[:, ALPHA][np.column_stack([spike.any(axis=1), spike])] = 0
        return params

    def pivotal_bounds(
        self, fit: Fit[ShockSpec], replicates: Replicates, alpha: float
    ) -> Array:
        draws, free = self.pivotal_draws(fit, replicates), fit.spec.free
        light = self.kernel.rates(draws) >= MAX_SHAPE / 2
        flags = _unbounded(draws, light & free[SIGMA])
        draws[:, ALPHA] *= ~at_boundary(draws)
        draws[:, MU][(replicates.status == SPIKE) & free[MU]] = -np.inf
        lower = bounds(draws, alpha, "pivotal")[0]
        upper = bounds(np.where(flags, np.inf, draws), alpha, "pivotal")[1]
        lower[ALPHA] *= ~at_boundary(fit.law.params)
        return np.column_stack([lower, upper])

    def dependence_misfit(self, fit: Fit[ShockSpec], rho: float) -> str | None:
        if rho < 0:
            return "negative dependence"
        return "dependent; free alpha0" if fit.spec.independent else None

    def tables(self, fit: Fit[ShockSpec], findings: Findings) -> Iterator[Rows]:
        expected = fit.n * self.kernel.shares(fit.law.params)
        yield [
            ["Rows at the estimates", "on the line", "z1 < z2", "z1 > z2"],
            ["observed", *(f"{count:,}" for count in findings.counts)],
            ["expected", *(f"{count:,.1f}" for count in expected)],
        ]

    def notes(
        self, sample: Sample, fit: Fit[ShockSpec], findings: Findings
    ) -> Iterator[str]:
        if findings.on_line and (fit.spec.independent or not self.kernel.has_line):
            yield (
                f"The data hold a singular line, with {findings.on_line:,} rows on it, "
                "which this model rules out. Use BivariateParetoModel with "
                "method='pmle' and alpha0 free."
            )
        for k in np.flatnonzero(at_boundary(fit.law.params) & fit.spec.free[ALPHA]):
            meaning = "" if k else ", which is independence"
            yield f"alpha{k} is estimated at its boundary, 0{meaning}."
        for j, shape in enumerate(self.kernel.rates(fit.law.params)):
            if shape <= 2:
                moment = "mean" if shape <= 1 else "variance"
                yield (
                    f"The fitted {moment} of {sample.column(j)} "
                    f"is infinite: alpha0 + alpha{j + 1} = {shape:.3g}."
                )


def at_boundary(params: Array) -> Array:
    """Flag the shapes that are 0, or as near to it as their law allows."""
    return params[..., ALPHA] <= 1e-8 * params[..., ALPHA].sum(axis=-1, keepdims=True)


def variation(sample: Sample, mu: Array) -> Array:
    """Return each column's coefficient of variation above its location."""
    excess = sample.values - mu[:, None]
    return np.std(excess / excess.mean(axis=1, keepdims=True), axis=1)


def _rows_at(sample: Sample, mu: Array) -> list[int]:
    return np.count_nonzero(sample.values == mu[:, None], axis=1).tolist()


def _unbounded(params: Array, light: Array) -> Array:
    """Flag the parameters that run to infinity where margins are exponential."""
    flags = np.column_stack([np.zeros_like(light), light, light.all(axis=1), light])
    return flags & (params > 0)
