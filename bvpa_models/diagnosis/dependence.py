"""The dependence that the data show, beside what the fit makes of it."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from .._typing import Array
from ..fitting.family import Fit
from ..fitting.regression import comparable
from ..inference.replicates import bootstrap, draw_block, stream
from ..observation.batch import Batch
from ..observation.sample import Sample

QUANTILE = 0.95
_PARTS, _ROWS = 24, 1000


class Dependence(NamedTuple):
    """Kendall's tau of the recorded values, and the rows above both 95% quantiles.

    ``joint_error`` is the relative error that the estimator leaves in ``fitted_joint``.
    """

    tau: float
    fitted_tau: float
    tau_error: float
    joint: int
    fitted_joint: float
    joint_error: float

    @property
    def disagrees(self) -> bool:
        """Whether chance would seldom put either pair so far apart."""
        low, high = self.fitted_joint * (1 + 2 * self.joint_error) ** np.array([-1, 1])
        unusual = (
            min(
                stats.poisson.cdf(self.joint, low),
                stats.poisson.sf(self.joint - 1, high),
            )
            < 0.0025
        )
        return bool(unusual or abs(self.tau - self.fitted_tau) > 3 * self.tau_error)


def compare(sample: Sample, fit: Fit) -> Dependence:
    """Measure both. The fit's figures come from samples recorded as the data were."""
    recording, n = fit.recording, fit.n
    x = _complete(sample.batch, fit)[0]
    # A cap can hold the quantile. The rows at that cap then count as above it.
    corner = np.minimum(
        np.nanquantile(x, QUANTILE, axis=1), np.nextafter(np.nanmax(x, axis=1), -np.inf)
    )
    cuts = -(-n // _ROWS)  # large samples are cut up, to measure the error of tau
    count = -(-_PARTS // cuts)
    draws = _complete(
        draw_block(fit.law, n, stream(0), count, count, recording)[0], fit
    )
    taus = [
        _tau(draws[i // cuts, :, i % cuts :: cuts])
        for i in range(max(_PARTS, min(cuts, 400)))
    ]
    fitted = float(np.mean(taus))
    error = np.std(taus) * np.sqrt(1 / cuts + 1 / len(taus))
    expected = (draws > corner[:, None]).all(axis=1).sum() / count
    if (
        recording.caps is None
        and recording.gaps is None
        and recording.truncation is None
        and not recording.covariates
    ):
        expected = n * fit.law.sf(corner)
    if not recording.needs and recording.rounding is None:
        fitted, error = fit.law.kendall_tau(), np.std(taus) / np.sqrt(cuts)
    spread = 0.0
    if fit.family.estimation.has_noisy_dependence(fit.spec):
        laws = [*map(fit.family.law, bootstrap(fit, None, _PARTS, 0).params)]
        error = np.hypot(
            error, _rms([law.kendall_tau() - fit.law.kendall_tau() for law in laws])
        )
        spread = _rms(
            [law.sf(corner) / max(fit.law.sf(corner), 1e-300) - 1 for law in laws]
        )
    joint = int((x > corner[:, None]).all(axis=0).sum())
    return Dependence(
        _tau(x),
        float(fitted),
        float(max(error, 1e-3)),
        joint,
        float(max(expected, 0.01)),
        spread,
    )


def _complete(data: Batch, fit: Fit) -> Array:
    """Return comparable values, with NaN in the rows that have a gap."""
    return np.where(
        data.present.all(axis=1, keepdims=True), comparable(data, fit), np.nan
    )


def _rms(errors: list[float]) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))


def _tau(x: Array) -> float:
    if (x := x[:, ~np.isnan(x[0])]).shape[1] < 3:
        return 0.0
    return float(np.nan_to_num(stats.kendalltau(*x, method="asymptotic")[0]))
