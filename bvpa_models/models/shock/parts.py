"""The parts that the Marshall-Olkin and Block-Basu families share."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ... import advice
from ..._typing import Array, Rows
from ...diagnosis.symptoms import (
    ignored_rounding,
    line_ruled_out,
    tied_minima,
    vanishing_scale,
    wrong_sign,
)
from ...distributions import Kernel
from ...exceptions import MisfitWarning, NoEstimateError
from ...fitting.family import (
    Estimation,
    Findings,
    Fit,
    IntervalRule,
    Likelihood,
    Notes,
    Replicates,
    SingularLine,
)
from ...fitting.spec import LIGHT, MAX_SHAPE, SPIKE, Estimate
from ...numerics.quantiles import bounds
from ...observation.likelihood import loglikeobs
from ...observation.line_search import line_of
from ...observation.ordering import decided_rows
from ...observation.sample import Sample
from .kernel import ALPHA, ALPHA0, MU, NAMES, SIGMA, ShockKernel
from .light_tails import why_light
from .spec import ShockSpec

UNDECIDED = 3
"""The label of a row whose side of the line was not observed."""

_NEARLY_INDEPENDENT = 0.1


class ShockEstimation(Estimation):
    """Locations and scales can be fixed or shared, and ``alpha0`` fixed at 0."""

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

    def for_competing_risks(self, sample: Sample, spec: ShockSpec) -> ShockSpec:
        if all(sample.recording.ended) and not (spec.independent or spec.is_own):
            raise NoEstimateError(
                f"First failures cannot identify this model. {advice.FIRST_FAILURES}"
            )
        return spec

    def shared(self, spec: ShockSpec) -> Mapping[str, str]:
        return {"mu2": "mu1", "sigma2": "sigma1"} if spec.common else {}

    def shares_slopes(self, spec: ShockSpec) -> bool:
        return spec.common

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
                f"0. {advice.ABOVE_MINIMUM}"
            )
        return NoEstimateError(
            "No finite estimate exists: " + why_light(sample, spec, mu, status == LIGHT)
        )


class ShockLine(SingularLine):
    """The line on which both standardised values are equal."""

    def __init__(self, kernel: ShockKernel) -> None:
        self.kernel = kernel

    def is_given(self, spec: ShockSpec) -> bool:
        return spec.line_known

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
        return self.kernel.split(for_sides(sample, params).values, params)

    def findings(self, sample: Sample, fit: Fit, llf: float) -> Findings:
        found, rounding = super().findings(sample, fit, llf), fit.recording.rounding
        if not fit.spec.line_known:
            return found
        by_chance = 0.0
        if rounding is not None and (step := rounding.step[1, 0]):
            # The lines one step to either side catch as many rows by chance.
            x = sample.values[:, sample.exact_rows]
            beside = [
                self.kernel.split(x + np.array([[0], [shift]]), fit.law.params)
                for shift in (step, -step)
            ]
            by_chance = float(np.mean([(labels == 0).sum() for labels in beside]))
        return found._replace(on_line=found.counts[0], by_chance=by_chance)


class ShockLikelihood(Likelihood):
    """A row's density depends on its side of the line."""

    def __init__(self, line: ShockLine) -> None:
        self.line = line

    def rows(self, kernel: Kernel, sample: Sample, params: Array) -> Array:
        labels, covariates = (
            self.line.sides(sample, params),
            sample.recording.covariates,
        )
        logs = self._given_sides(
            kernel, sample.divided_out(params[MU, None]), params, labels
        )

        # Each exact value's density is divided by its factor; on the line, only once.
        counted = sample.batch.exact[0].copy()
        if self.line.kernel.singular_mass(params) > 0:
            counted[1] &= ~(counted[0] & (labels == 0))
        return logs - np.where(counted, covariates.effects().log_factors, 0).sum(axis=0)

    def _given_sides(
        self, kernel: Kernel, sample: Sample, params: Array, labels: Array
    ) -> Array:
        x, rows, mu = sample.values, sample.exact_rows, params[MU, None]
        if (x.min(axis=1) < params[MU]).any() and sample.rounding is not None:
            # A rounded value counts if any of its rounding interval is in the support.
            x = np.where(x >= mu - sample.rounding.step / 2, np.maximum(x, mu), x)
        if sample.batch.complete:
            return self.line.kernel.logpdf(x, params, labels)
        data = replace(sample.batch, x=x[None])
        logs = loglikeobs(kernel, data, params)
        # Rounded rows on the line take its density.
        on_line, plain = (
            self.line.kernel.logpdf(x[:, rows], params, how)
            for how in (labels[rows], None)
        )
        logs[rows] += np.subtract(
            on_line, plain, out=np.zeros_like(plain), where=np.isfinite(plain)
        )
        return logs


class ShockIntervals(IntervalRule):
    """A light tail has an infinite scale and shapes, and a spike has them at 0."""

    def limits(self, replicates: Replicates) -> Array:
        is_light, is_spike = replicates.status == LIGHT, replicates.status == SPIKE
        params = np.where(
            _unbounded(replicates.params, is_light), np.inf, replicates.params
        )
        params[:, SIGMA] = np.where(is_spike, 0, params[:, SIGMA])
        shape_vanishes = np.column_stack([is_spike.any(axis=1), is_spike])
        params[:, ALPHA] = np.where(shape_vanishes, 0, params[:, ALPHA])
        return params

    def bounds(
        self, fit: Fit, replicates: Replicates, draws: Array, alpha: float
    ) -> Array:
        draws, free = draws.copy(), fit.spec.free
        is_light = (fit.law.kernel.rates(draws) >= MAX_SHAPE / 2) & free[SIGMA]
        is_unbounded = _unbounded(draws, is_light)
        draws[:, ALPHA] = np.where(at_boundary(draws), 0, draws[:, ALPHA])
        is_spike = (replicates.status == SPIKE) & free[MU]
        draws[:, MU] = np.where(is_spike, -np.inf, draws[:, MU])
        lower = bounds(draws, alpha, "pivotal")[0]
        upper = bounds(np.where(is_unbounded, np.inf, draws), alpha, "pivotal")[1]
        lower[ALPHA] = np.where(at_boundary(fit.law.params), 0, lower[ALPHA])
        return np.column_stack([lower, upper])


class ShockNotes(Notes):
    """The split of the rows, boundaries and infinite moments."""

    def __init__(self, kernel: ShockKernel) -> None:
        self.kernel = kernel

    def cautions(self, sample: Sample, fit: Fit[ShockSpec]) -> Iterator[Warning | str]:
        yield from tied_minima(sample, fit.law.params[MU], fit.spec.free[SIGMA])
        if fit.spec.free[ALPHA0] and fit.law.kendall_tau() < _NEARLY_INDEPENDENT:
            yield from wrong_sign(sample, fit)
        if not fit.family.estimation.reads_cells(fit).all():
            yield from ignored_rounding(
                sample, fit.family.estimation.shares_slopes(fit.spec)
            )
        if (
            sample.corner is not None
            and _rows_off_corner(sample, fit) > np.sqrt(fit.n) / 2
        ):
            yield MisfitWarning(
                "The data hold a singular line that misses the corner of the "
                "thresholds. The rows above it then have another distribution, and "
                f"these estimates are biased. {advice.WHOLE_TABLE}"
            )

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

    def remarks(
        self, sample: Sample, fit: Fit[ShockSpec], findings: Findings
    ) -> Iterator[str]:
        if findings.has_line and (fit.spec.independent or not self.kernel.has_line):
            yield line_ruled_out(sample, findings)
        for k in np.flatnonzero(at_boundary(fit.law.params) & fit.spec.free[ALPHA]):
            meaning = "" if k else ", which is independence"
            yield f"alpha{k} is estimated at its boundary, 0{meaning}."
        for j, shape in enumerate(fit.law.kernel.rates(fit.law.params)):
            if shape <= 2:
                moment = "mean" if shape <= 1 else "variance"
                yield (
                    f"The fitted {moment} of {sample.column(j)} "
                    f"is infinite: alpha0 + alpha{j + 1} = {shape:.3g}."
                )


def for_sides(sample: Sample, params: Array) -> Sample:
    """Divide out any slopes, unless they are equal and so change no row's side."""
    covariates = sample.recording.covariates
    if np.array_equal(*covariates.effects().log_factors):
        return sample
    return replace(sample.divided_out(params[MU, None]), tie_tol=(0, 0))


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
