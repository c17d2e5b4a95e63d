"""The likelihood's derivatives in the law's own parameters."""

from functools import partial

import numpy as np

from ..._typing import Array
from ...numerics.optimiser import jacobian
from ...observation.batch import Batch
from . import kernel as law
from .copulas import Copula
from .likelihood import CopulaLikelihood, to_point
from .terms import SIZE


@np.errstate(all="ignore")
def rows_at(copula: Copula, data: Batch, params: Array) -> tuple[Array, Array]:
    """Return one sample's log-likelihoods, and their derivatives, ``(n, k)``.

    Any covariates have their slopes already, and those derivatives come last.
    """
    recording, mu = data.recording, params[None, law.MU]
    covariates = recording.covariates
    from_threshold = np.logical_or(recording.extrapolated, covariates.has_rates)
    origin = np.where(from_threshold, recording.thresholds_or_none, mu)
    point, by_params = jacobian(partial(to_point, copula, origin=origin), params[None])
    point = np.hstack([point, covariates.slopes[None]])
    table = np.zeros((data.x.shape[-1], 1 + point.shape[1]))
    for group, terms in CopulaLikelihood(copula, data, origin, merge=False).rows(point):
        logs = terms[0]
        for j, excess in enumerate(group.low):
            if group.exact[j] and excess is not None:
                logs = np.where(excess < (mu - origin)[0, j], -np.inf, logs)
        terms = np.concatenate([logs[None], terms[1:]])
        table[group.rows[0]] = group.weighted(terms)[:, 0].T
    logs, scores = table[:, 0], table[:, 1:]
    scores[:, :SIZE] = scores[:, :SIZE] @ by_params[0].T
    return np.where(np.isnan(logs), -np.inf, logs), scores
