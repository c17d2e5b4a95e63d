"""The copula models, whose margins are generalised Pareto."""

from collections.abc import Collection, Iterator, Mapping
from functools import partial

import numpy as np

from ... import advice
from ..._typing import Array
from ...diagnosis.distances import margin_hazards
from ...diagnosis.symptoms import (
    line_ruled_out,
    low_minima,
    tied_minima,
    vanishing_scale,
    wrong_sign,
)
from ...distributions import Kernel, Law
from ...exceptions import MisfitWarning, NoEstimateError
from ...fitting.family import (
    Draws,
    Estimation,
    Family,
    Findings,
    Fit,
    IntervalRule,
    Likelihood,
    Method,
    Notes,
    Replicates,
)
from ...fitting.spec import COMONOTONE, SPIKE, Estimate, Spec
from ...observation.groups import log_cell_widths
from ...observation.sample import FEW_PAIRS, Sample
from . import mle
from .derivatives import rows_at
from .kernel import GAMMA, MU, NAMES, SCALE, THETA, CopulaKernel
from .law import CopulaPareto, copula_name
from .pivots import copula_draws
from .posterior import joint_exceedances, likelihood_draws
from .wald import CopulaWald

_FEW_JOINT = 3
_NO_ROOM = 1e-4  # rows expected beyond the largest, in a sample of this size


class CopulaFamily(Family[Spec]):
    """One copula, fitted jointly with both margins."""

    kernel: CopulaKernel
    locations = ("mu1", "mu2")
    scales = ("scale1", "scale2")
    flexible = True

    def __init__(self, copula: str = "gumbel") -> None:
        self.kernel = CopulaKernel(copula_name(copula))
        self.options, self.copula = {"copula": self.kernel.name}, self.kernel.copula
        self.title = f"{self.kernel.name.title()} Copula Pareto"
        allows = ("censoring", "truncation", "thresholds", "gaps")
        self.methods = {
            "mle": Method(
                "maximum likelihood",
                partial(mle.copula_mle, self.copula),
                allows=allows,
            )
        }
        self.likelihood = _Likelihood(self.kernel)
        self.intervals = _Intervals(self.kernel)
        self.estimation, self.notes = _Estimation(self.kernel), _Notes(self.kernel)

    def law(self, params: Array) -> Law:
        return CopulaPareto(
            **dict(zip(NAMES, params, strict=True)), copula=self.kernel.name
        )


class _Part:
    def __init__(self, kernel: CopulaKernel) -> None:
        self.kernel, self.copula = kernel, kernel.copula


class _Likelihood(_Part, Likelihood):
    """Smooth, with derivatives by formula."""

    is_smooth = True

    def is_boundary(self, fixed: Mapping[str, float]) -> bool:
        return fixed.get("theta") == self.copula.valid[0]

    def rows(self, kernel: Kernel, sample: Sample, params: Array) -> Array:
        logs = rows_at(self.copula, sample.batch, params)[0]
        return logs - log_cell_widths(sample.batch)

    def scores(self, sample: Sample, params: Array) -> Array:
        return rows_at(self.copula, sample.batch, params)[1]

    def steps(self, sample: Sample, params: Array) -> Array:
        # The likelihood bends fastest near the ends of the support.
        scale, gamma = params[SCALE], params[GAMMA]
        gap = sample.batch.minima()[0] - params[MU]
        room = np.clip(
            1 + gamma * (sample.values.max(axis=1) - params[MU]) / scale, 1e-6, 1
        )
        slope = self.copula.unlink(self.copula.link(params[THETA]))[1]
        mu = np.where(
            gap > 0, np.minimum(gap, scale * room), scale / len(sample.values.T)
        )
        # Each step leads into the parameter space, and widens the support.
        return 1e-4 * np.r_[-mu, scale * room, room, slope]


class _Estimation(_Part, Estimation):
    """Any parameter can be fixed."""

    regresses_tails = True

    def extrapolates_bodies(self, fixed: Collection[str]) -> bool:
        return True

    def check_fixed(self, fixed: dict[str, float], common: bool) -> dict[str, float]:
        valid = dict.fromkeys(NAMES, 1.0) | {"theta": self.copula.independence}
        CopulaPareto(
            **{name: fixed.get(name, valid[name]) for name in NAMES},
            copula=self.kernel.name,
        )
        for name in NAMES[GAMMA]:
            if fixed.get(name, 0) < -1:
                raise ValueError(
                    f"Fix {name} at -1 or more: below that, the likelihood has no "
                    "maximum."
                )
        return fixed

    def fixes_dependence(self, fixed: Mapping[str, float]) -> bool:
        return fixed.get("theta") not in (None, self.copula.independence)

    def reads_cells(self, fit: Fit) -> Array:
        return fit.recording.coarse

    def no_estimate(self, sample: Sample, spec: Spec, estimate: Estimate) -> Exception:
        if (estimate.status == SPIKE).any():
            return vanishing_scale(sample, int((estimate.status == SPIKE).argmax()))
        if (estimate.status == COMONOTONE).any() and all(sample.recording.ended):
            return NoEstimateError(
                "First failures cannot identify theta. Fix it, or fit common shocks. "
                + advice.FIRST_FAILURES
            )
        if (estimate.status == COMONOTONE).any():
            return NoEstimateError(
                "No finite estimate exists: one column is all but a function of the "
                f"other, so theta runs to its limit. {advice.ONE_COLUMN}"
                + (f" {advice.FLAGS}" if sample.recording.has_flags else "")
            )
        return NoEstimateError(
            "No estimate exists: the fixed values end a margin below some of its "
            f"data. {advice.FREE_A_MARGIN}"
        )


class _Intervals(_Part, IntervalRule):
    """Draws from the likelihood by default; on request, pivots P7 to P9 or Wald's."""

    def default_draws(self, sample: Sample, fit: Fit, size: int) -> Draws | None:
        return likelihood_draws(self.copula, sample, fit, size)

    def draws(self, fit: Fit, replicates: Replicates) -> Array:
        draws = copula_draws(self.copula, fit, replicates.params)
        if replicates.profile_fits is not None:  # as saved in format 6 or earlier
            draws[:, THETA] = replicates.profile_fits[:, THETA]
        return draws

    def doubts(self, fit: Fit) -> Iterator[str]:
        whole = fit.n - fit.recording.gap_counts.sum()
        if fit.spec.free[THETA] and fit.recording.gaps and whole < FEW_PAIRS:
            yield (
                "Hardly a row has both values, so the bootstrap understates the error "
                f"of theta. {advice.DEFAULT_INTERVAL}"
            )
        if (
            fit.spec.free[THETA]
            and fit.recording.thresholds is not None
            and self.copula.can_be_negative
            and fit.n * fit.law.sf(fit.recording.thresholds[:, 0]) < _FEW_JOINT
        ):
            yield (
                "Hardly a row exceeds both thresholds, so the bootstrap understates "
                f"the error of theta. {advice.LOWER}"
            )

    def wald(self, sample: Sample, fit: Fit) -> CopulaWald:
        return CopulaWald(self.copula, sample, fit)


class _Notes(_Part, Notes):
    """Boundaries, infinite moments and bounded tails."""

    def cautions(self, sample: Sample, fit: Fit) -> Iterator[Warning | str]:
        if fit.law.params[THETA] == self.copula.valid[0] and fit.spec.free[THETA]:
            yield from wrong_sign(sample, fit)
        whole = fit.n - fit.recording.gap_counts.sum()
        if fit.spec.free[THETA] and sample.lacks_pairs:
            yield MisfitWarning(
                f"Too few rows have both values ({whole}) to estimate theta, so it is "
                "shown at independence. Each column's own figures stand. For a joint "
                "figure, use its interval, and not its estimate."
            )
        elif fit.spec.free[THETA] and joint_exceedances(sample.batch) == 0:
            yield MisfitWarning(
                "No row exceeds both thresholds, so the data give theta only an upper "
                f"bound: use its interval, and not its estimate. {advice.LOWER}"
            )
        if fit.spec.free[THETA] and all(fit.recording.ended):
            yield MisfitWarning(
                "Only first failures are seen, and those cannot identify theta: its "
                "estimate comes from the assumed form of the margins. Fix it at a "
                "value that you can defend, or fit common shocks. "
                + advice.FIRST_FAILURES
            )
        yield from self._ending_at_maximum(sample, fit)
        yield from tied_minima(sample, sample.values.min(axis=1), fit.spec.free[SCALE])
        if low := low_minima(sample):
            yield (
                f"A Pareto density is highest at its minimum, but {' and '.join(low)}. "
                f"{advice.tail_only(0.8)}"
            )

    def _ending_at_maximum(self, sample: Sample, fit: Fit) -> Iterator[Warning]:
        """Warn of a bounded tail that leaves no room beyond the data."""
        params, data = fit.law.params, sample.batch
        is_bounded = fit.spec.free[GAMMA] & (params[GAMMA] < 0)
        for j in np.flatnonzero(is_bounded).tolist():
            hazards = margin_hazards(self.kernel, data, params[None])[0, j]
            exact = hazards[data.exact[0, j]]
            if len(exact) * np.exp(-exact.max(initial=0)) < _NO_ROOM:
                yield MisfitWarning(
                    f"The fitted tail of {sample.column(j)} ends at its largest value, "
                    "so the estimates give any larger one the chance 0. Unless the "
                    "column has such a bound, go by a figure's interval, and not by "
                    "its estimate."
                )

    def dependence_misfit(self, fit: Fit, rho: float) -> str | None:
        if not fit.spec.free[THETA] and rho * fit.law.kendall_tau() <= 0:
            return "dependent; free theta"
        return advice.TRY_FRANK if rho < 0 <= self.copula.valid[0] else None

    def remarks(self, sample: Sample, fit: Fit, findings: Findings) -> Iterator[str]:
        params, free = fit.law.params, fit.spec.free
        if findings.has_line:
            yield line_ruled_out(sample, findings)
        is_estimated = free[THETA] and not sample.lacks_pairs
        if params[THETA] == self.copula.valid[0] and is_estimated:
            yield (
                "theta is estimated at its boundary, which is independence. If the "
                f"dependence may be negative: {advice.NEGATIVE}"
            )
        ends = self.kernel.values(np.full((2, 1), np.inf), params)[:, 0]
        for j, gamma in enumerate(params[GAMMA]):
            if gamma >= 0.5:
                moment = "mean" if gamma >= 1 else "variance"
                yield (
                    f"The fitted {moment} of {sample.column(j)} is infinite: its tail "
                    f"index, 1 / gamma{j + 1}, is {1 / gamma:.3g}."
                )
            elif gamma < 0:
                edge = " The shape is at its boundary, -1." if gamma == -1 else ""
                yield (
                    f"The fitted tail of {sample.column(j)} is bounded, at "
                    f"{ends[j]:.4g}.{edge}"
                )
