"""A copula model's terms when each row has its own scales and exceedance rates.

The slopes follow the seven coordinates, which are those of the reference row.
"""

import numpy as np

from ..._typing import Array
from ...fitting.column import (
    AT_GAMMA,
    AT_LOG_SCALE,
    AT_START,
    Hazard,
    Margin,
    by_slopes,
    predictor,
)
from ...numerics.limits import nonzero
from ...observation.covariates import Covariates, shifted_hazard
from ...observation.groups import Group
from .copulas import Copula
from .terms import COLUMNS, LINK, SIZE, copula_terms


class AboveThreshold(Margin):
    """Rows' margins above a threshold, whose scale there and rate both vary."""

    def __init__(self, point: Array, log_factors: Array, logit_shifts: Array) -> None:
        log_scale, gamma, self.reference = point
        super().__init__(
            log_scale + log_factors, gamma, shifted_hazard(self.reference, logit_shifts)
        )

    def chain(self, gradient: Array) -> Array:
        """Carry derivatives in the rows' coordinates back to the reference row's.

        With ``p = exp(-start)``, a row's start has the derivative ``-(1 - p)`` in its
        logit. That derivative is returned.
        """
        by_logit = gradient[AT_START] * np.expm1(-self.start)
        gradient[AT_START] = by_logit / np.expm1(-self.reference)
        return by_logit


class FromLocation(Margin):
    """Rows' margins that share one location, which lies ``depth`` below the origin.

    Its own third coordinate is that depth. With the reference row's ``s`` and ``a`` at
    the origin, the scale at the location is ``s exp(-gamma a)``, and the depth is
    ``s (1 - exp(-gamma a)) / gamma``.
    """

    def __init__(self, point: Array, log_factors: Array) -> None:
        log_scale, gamma, self.reference = point
        shrink = -nonzero(gamma) * self.reference
        self.depth = -np.exp(log_scale) * np.expm1(shrink) / nonzero(gamma)
        self.at_location = np.exp(log_scale + shrink)
        super().__init__(log_scale + shrink + log_factors, gamma, np.zeros(()))

    def hazard(self, excess: Array) -> Hazard:
        """Return ``y``, whose derivative in the depth is the hazard rate."""
        excess = excess + self.depth
        y, gradient, _ = super().hazard(excess)
        gradient[AT_START] = self.rate / (1 + self.gamma * self.rate * excess)
        return Hazard(y, gradient)

    def log_density(self, hazard: Hazard) -> Array:
        """Return the log density, and its derivatives."""
        terms = super().log_density(hazard)
        terms[1 + AT_START] = -(1 + self.gamma) * hazard.gradient[AT_START]
        return terms

    def chain(self, gradient: Array) -> None:
        """Carry derivatives in the rows' coordinates back to the reference row's."""
        by_log_scale = gradient[AT_LOG_SCALE].copy()
        by_depth = gradient[AT_START].copy()
        a = self.reference
        gradient[AT_START] = self.at_location * by_depth - self.gamma * by_log_scale
        if a.any():
            by_gamma = np.where(
                np.abs(self.gamma) < 1e-7,
                -self.at_location * a**2 / 2,
                (self.at_location * a - self.depth) / self.gamma,
            )
            gradient[AT_GAMMA] += by_gamma * by_depth - a * by_log_scale
            gradient[AT_LOG_SCALE] += self.depth * by_depth


def row_margins(
    group: Group, covariates: Covariates, point: Array
) -> tuple[list[AboveThreshold | FromLocation], tuple[Array, Array]]:
    """Return both columns' margins for a group's rows, and the rows' covariates."""
    coordinates, slopes = point.T[..., None], point[:, SIZE:]
    first = group.of(covariates.tables[0])
    is_shared = covariates.tables[1] is covariates.tables[0]
    tables = first, first if is_shared else group.of(covariates.tables[1])
    margins: list[AboveThreshold | FromLocation] = []
    for j, z in enumerate(tables):
        own = coordinates[COLUMNS[j]]
        log_factors = predictor(z, slopes[:, covariates.of_scale(j)])
        if covariates.has_rates[j]:
            logit_shifts = predictor(z, slopes[:, covariates.of_rate(j)])
            if covariates.offsets.shape[1] > 1:
                logit_shifts = logit_shifts + group.of(covariates.offsets[j])
            margins.append(AboveThreshold(own, log_factors, logit_shifts))
        else:
            margins.append(FromLocation(own, log_factors))

    return margins, tables


def regression_terms(
    copula: Copula,
    group: Group,
    covariates: Covariates,
    point: Array,
    next_value: Array,
) -> Array:
    """Return the rows' log-likelihoods, and their derivatives in all coordinates."""
    margins, tables = row_margins(group, covariates, point)
    terms = np.empty((1 + point.shape[1], *group.rows.shape))
    terms[: 1 + SIZE] = copula_terms(
        copula, group, margins, point[:, LINK, None], next_value
    )
    of_slopes = terms[1 + SIZE :]
    for j, (margin, z) in enumerate(zip(margins, tables, strict=True)):
        gradient = terms[1:][COLUMNS[j]]
        of_slopes[covariates.of_scale(j)] = by_slopes(gradient[AT_LOG_SCALE], z)
        if (by_logit := margin.chain(gradient)) is not None:
            of_slopes[covariates.of_rate(j)] = by_slopes(by_logit, z)
    return terms
