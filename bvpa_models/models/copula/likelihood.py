"""What a copula fit maximises: each column's origin, and the likelihood above it."""

from collections.abc import Iterator

import numpy as np

from ..._typing import Array
from ...fitting.column import AT_GAMMA, AT_LOG_SCALE, AT_START, Margin
from ...fitting.spec import Spec
from ...numerics.optimiser import Objective, Totals, totals
from ...observation.batch import Batch
from ...observation.groups import CHUNK, Group, group_rows, wide_cells
from ...observation.kaplan_meier import share_above
from . import kernel as law
from .copulas import Copula
from .regression import regression_terms, row_margins
from .terms import LINK, SIZE, copula_terms

LOG_SCALES, GAMMAS, STARTS = (
    slice(k, 6, 3) for k in (AT_LOG_SCALE, AT_GAMMA, AT_START)
)
"""Where both columns' coordinates of each kind stand in a point."""


class CopulaLikelihood:
    """The likelihood of a batch, as a function of points with seven coordinates.

    The slopes of any covariates follow them.

    Parameters
    ----------
    origin
        The value from which each column's excesses are measured, ``(batch, 2)``.
    merge
        Whether identical rows are counted once.
    """

    def __init__(
        self, copula: Copula, data: Batch, origin: Array, merge: bool = True
    ) -> None:
        self.copula, self.origin, recording = copula, origin, data.recording
        self.covariates = recording.covariates
        self.groups = [
            group.converted(lambda j, x: x - origin[:, j, None])
            for group in group_rows(data, wide_cells(data), merge, open_below=True)
        ]
        self.bodies = [
            (recording.thresholds_or_none[j], recording.powers[j])
            if recording.extrapolated[j]
            else None
            for j in (0, 1)
        ]
        self.next_value = np.zeros(origin.shape)
        if (data.x == origin[..., None]).any():
            later = np.where(data.x > origin[..., None], data.x, np.inf)
            self.next_value = later.min(axis=-1) - origin

    def rows(
        self,
        point: Array,
        groups: list[Group] | None = None,
        samples: Array | slice = slice(None),
    ) -> Iterator[tuple[Group, Array]]:
        """Yield each group with its rows' log-likelihoods and derivatives."""
        coordinates = point.T[..., None]
        margins = [
            Margin(
                coordinates[LOG_SCALES][j],
                coordinates[GAMMAS][j],
                coordinates[STARTS][j],
                body,
            )
            for j, body in enumerate(self.bodies)
        ]
        link, next_value = coordinates[LINK], self.next_value[samples]
        for group in self.groups if groups is None else groups:
            if not self.covariates:
                yield group, copula_terms(self.copula, group, margins, link, next_value)
            else:
                yield (
                    group,
                    regression_terms(
                        self.copula, group, self.covariates, point, next_value
                    ),
                )

    def objective(self, samples: Array) -> Objective:
        """Return the total log-likelihood of some of the samples."""
        return self.total_of([group.take(samples) for group in self.groups], samples)

    def total_of(
        self, groups: list[Group], samples: Array | slice = slice(None)
    ) -> Objective:
        """Return the total log-likelihood of these groups of rows."""

        def objective(point: Array) -> Totals:
            return totals(
                (group.weights, terms)
                for group, terms in self.rows(point, groups, samples)
            )

        return objective

    def values(self, points: Array, groups: list[Group]) -> Array:
        """Return one sample's log-likelihood at many points, from some groups."""
        total = np.zeros(len(points))
        for group in groups:
            size = max(CHUNK // group.rows.shape[1], 1)  # to stay in the cache
            for at in (slice(k, k + size) for k in range(0, len(points), size)):
                if self.covariates:
                    margins, link = (
                        row_margins(group, self.covariates, points[at])[0],
                        points[at, LINK, None],
                    )
                    terms = copula_terms(
                        self.copula, group, margins, link, self.next_value
                    )
                else:
                    ((_, terms),) = self.rows(points[at], [group])
                total[at] += (
                    terms[0] if group.weights is None else terms[0] * group.weights
                ).sum(axis=1)
        return np.where(np.isfinite(total), total, -np.inf)


def to_point(copula: Copula, params: Array, origin: Array) -> Array:
    """Return the coordinates of the law's seven parameters."""
    point = np.empty((*params.shape[:-1], SIZE), params.dtype)
    scale, point[..., STARTS] = law.above(params, origin)
    point[..., LOG_SCALES], point[..., GAMMAS] = np.log(scale), params[..., law.GAMMA]
    point[..., LINK] = copula.link(params[..., law.THETA])
    return point


def to_params(copula: Copula, point: Array, origin: Array) -> Array:
    """Reverse :func:`to_point`."""
    gamma, theta = point[..., GAMMAS], copula.unlink(point[..., LINK, None])[0]
    scale, start = np.exp(point[..., LOG_SCALES]), point[..., STARTS]
    mu, scale = law.location_and_scale(origin, scale, gamma, start)
    return np.concatenate([mu, scale, gamma, theta], axis=-1)


def origins(data: Batch, spec: Spec) -> tuple[Array, Array, Array]:
    """Return each column's origin, the hazard there, and whether that is estimated.

    ===========================  ======================  ==========================
    the location                 origin                  hazard there
    ===========================  ======================  ==========================
    is fixed                     the location            0
    is free, with a threshold    the threshold           that of the observed rate
    is free, with coarse cells   the first cell's top    estimated
    is free                      just below the minimum  0
    ===========================  ======================  ==========================

    A rate or a minimum is that of the population only if no row was turned away. So if
    either column is truncated, the hazard is always estimated. So is that at the
    threshold of a column with gaps, of which the other column then tells.
    """
    recording, (batch, _, n) = data.recording, data.x.shape
    free, thresholded = spec.free[law.MU], recording.has("thresholds")
    origin, start = np.tile(spec.known[law.MU], (batch, 1)), np.zeros((batch, 2))
    in_cell = free & recording.coarse & ~thresholded
    if (free & ~thresholded).any():
        origin = np.where(free, below_minimum(data), origin)
    for j in np.flatnonzero(free & thresholded | in_cell):
        origin[:, j] = (
            data.minima()[:, j] if in_cell[j] else recording.thresholds_or_none[j]
        )
        if in_cell[j] and recording.rounding is not None:
            origin[:, j] += recording.rounding.step[j, 0] / 2
        censored = None if data.censored is None else data.censored[:, j]
        # Dividing by n + 1, as R's evd does, keeps the hazard off 0.
        rate = share_above(data.x[:, j], censored, origin[:, j]) * n / (n + 1)
        start[:, j] = -np.log(np.maximum(rate, 0.5 / n))
    is_biased = (recording.truncation is not None) | thresholded & (
        recording.gap_counts > 0
    )
    return origin, start, in_cell | (free & is_biased)


def below_minimum(data: Batch) -> Array:
    """Put each location a little below its column's minimum.

    At the minimum itself, a copula's density can vanish or blow up. The offset is half
    of the mean spacing in the lowest quarter of the values, for each row at the
    minimum.
    """
    x = np.sort(np.where(data.present, data.x, -np.inf))
    least = data.minima()[..., None]
    before, passed = (x < least).sum(axis=-1), (x <= least).sum(axis=-1)
    n = x.shape[-1]
    quarter = np.minimum(passed + (n - passed) // 4, n - 1)
    distance = np.take_along_axis(x, quarter[..., None], -1) - least
    share = (passed - before) / np.maximum(quarter - before, 1)
    offset = distance * share[..., None] / 2
    return np.minimum(least - offset, np.nextafter(least, -np.inf))[..., 0]
