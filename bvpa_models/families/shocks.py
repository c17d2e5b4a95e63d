"""What the Marshall-Olkin and Block-Basu families share."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from .. import advice
from .._typing import Array, Rows
from ..diagnosis.symptoms import (
    ignored_rounding,
    line_ruled_out,
    tied_minima,
    vanishing_scale,
    why_light,
    wrong_sign,
)
from ..distributions.shocks import ALPHA, ALPHA0, MU, NAMES, SIGMA, ShockKernel
from ..estimators.likelihood import loglikeobs
from ..estimators.line.search import line_of
from ..estimators.shapes import decided_rows
from ..estimators.spec import LIGHT, MAX_SHAPE, SPIKE, Estimate, ShockSpec
from ..exceptions import MisfitWarning, NoEstimateError
from ..inference.family import Family, Findings, Fit, Replicates
from ..inference.quantiles import bounds
from ..sample import Sample

UNDECIDED = 3
"""The label of a row whose side of the line was not observed."""

_NEARLY_INDEPENDENT = 0.1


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
            tied = sample.rows_at(mu)
            j = int(np.argmax(np.where(status == SPIKE, tied, -1)))
            if not tied[j] and not sample.batch.complete:
                return vanishing_scale(sample, j)
            return NoEstimateError(
                f"No estimate exists: {tied[j]:,} of {sample.values.shape[1]:,} rows "
                f"of {sample.column(j)} sit at its minimum, {mu[j]:g}, so the "
                "likelihood has no interior maximum and grows as the scale shrinks to "
                f"0. {advice.ABOVE_MINIMUM} Or supply more data."
            )
        return NoEstimateError(
            "No finite estimate exists: " + why_light(sample, spec, mu, status == LIGHT)
        )

    def cautions(self, sample: Sample, fit: Fit[ShockSpec]) -> Iterator[Warning | str]:
        yield from tied_minima(sample, fit.law.params[MU], fit.spec.free[SIGMA])
        if fit.spec.free[ALPHA0] and fit.law.kendall_tau() < _NEARLY_INDEPENDENT:
            yield from wrong_sign(sample)
        if not self.reads_cells(fit).all():
            yield from ignored_rounding(sample)
        if (
            sample.corner is not None
            and _rows_off_corner(sample, fit) > np.sqrt(fit.n) / 2
        ):
            yield MisfitWarning(
                "The data hold a singular line that misses the corner of the "
                "thresholds. The rows above it then have another law, and these "
                f"estimates are biased. {advice.WHOLE_TABLE}"
            )

    def groups(self, sample: Sample, params: Array) -> Array:
        labels = self.sides(sample, params)
        if sample.batch.complete:
            return labels
        decided = decided_rows(self.kernel, sample.batch, params[None])[0]
        exact1, exact2 = sample.batch.exact[0]
        # A failure at the very time that the other column is censored came first.
        tie = np.select([exact1 & exact2, exact1, exact2], [0, 1, 2], UNDECIDED)
        return np.where(
            (labels == 0) & exact1 & exact2,
            0,
            np.where(decided, np.where(labels == 0, tie, labels), UNDECIDED),
        )

    def sides(self, sample: Sample, params: Array) -> Array:
        """Label the recorded values by their side of the line."""
        return self.kernel.split(sample.values, params)

    def loglikeobs(self, sample: Sample, params: Array) -> Array:
        x, rows, mu = sample.values, sample.exact_rows, params[MU, None]
        labels = self.sides(sample, params)
        if (x.min(axis=1) < params[MU]).any() and sample.rounding is not None:
            # Its cell reaches the law.
            x = np.where(x >= mu - sample.rounding.step / 2, np.maximum(x, mu), x)
        if sample.batch.complete:
            return self.kernel.logpdf(x, params, labels)
        data = replace(sample.batch, x=x[None])
        logs = loglikeobs(self.kernel, data, params)
        # Rounded rows on the line take its density.
        on_line, plain = (
            self.kernel.logpdf(x[:, rows], params, how) for how in (labels[rows], None)
        )
        logs[rows] += np.subtract(
            on_line, plain, out=np.zeros_like(plain), where=np.isfinite(plain)
        )
        return logs

    def findings(self, sample: Sample, fit: Fit[ShockSpec]) -> Findings:
        found, rounding = super().findings(sample, fit), fit.design.rounding
        if not fit.spec.line_known:
            return found
        by_chance = 0.0
        if rounding is not None:
            # The lines one step to either side catch as many rows by chance.
            x = sample.values[:, sample.exact_rows]
            shifts = np.outer([1, -1], [0, rounding.step[1, 0] or 1e100])[..., None]
            beside = [
                self.sides(Sample(x + shift, tie_tol=(0, 0)), fit.law.params)
                for shift in shifts
            ]
            by_chance = float(np.mean([(labels == 0).sum() for labels in beside]))
        return found._replace(on_line=found.counts[0], by_chance=by_chance)

    def limits(self, replicates: Replicates) -> Array:
        params, spike = replicates.params.copy(), replicates.status == SPIKE
        params[_unbounded(params, replicates.status == LIGHT)] = np.inf
        params[:, SIGMA][spike] = 0
        params[:, ALPHA][np.column_stack([spike.any(axis=1), spike])] = 0
        return params

    def pivotal_bounds(
        self, fit: Fit[ShockSpec], replicates: Replicates, draws: Array, alpha: float
    ) -> Array:
        draws, free = draws.copy(), fit.spec.free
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
            return advice.TRY_FRANK
        return "dependent; free alpha0" if fit.spec.independent else None

    def tables(self, fit: Fit[ShockSpec], findings: Findings) -> Iterator[Rows]:
        expected = sum(findings.counts) * self.kernel.shares(fit.law.params)
        yield [
            [
                "Rows at the estimates"
                if sum(findings.counts) == fit.n
                else "Rows whose side is known",
                "on the line",
                "z1 < z2",
                "z1 > z2",
            ],
            ["observed", *(f"{count:,}" for count in findings.counts)],
            ["expected", *(f"{count:,.1f}" for count in expected)],
        ]

    def notes(
        self, sample: Sample, fit: Fit[ShockSpec], findings: Findings
    ) -> Iterator[str]:
        if findings.has_line and (fit.spec.independent or not self.kernel.has_line):
            yield line_ruled_out(sample, findings)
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


def _rows_off_corner(sample: Sample, fit: Fit[ShockSpec]) -> float:
    """Count the rows between the locations and where the data's line enters."""
    if (line := line_of(sample)) is None:
        return 0
    direction = np.array([1, line.slope])
    entry = (
        line.point + direction * ((fit.law.params[MU] - line.point) / direction).max()
    )
    return fit.n * (1 - fit.law.sf(entry))


def _unbounded(params: Array, light: Array) -> Array:
    """Flag the parameters that run to infinity where margins are exponential."""
    flags = np.column_stack([np.zeros_like(light), light, light.all(axis=1), light])
    return flags & (params > 0)
