"""The distributions that a fit gives to chosen rows, at its estimates or at a draw.

In each column, a row with the covariates ``z`` has the survival function::

    p(z) (1 + gamma (x - u(z)) / s(z)) ** (-1 / gamma)     above its threshold u(z)
    exp(-H(z, t))                                          below it

The slopes give the rate ``p`` and the scale ``s``, and a trend gives ``u``. ``t`` is
``x`` moved to the reference row, and ``H`` turns the pooled body's hazard at ``t`` into
the row's own. A column without a threshold has the first line alone, from its location.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit

from .._typing import Array
from ..distributions import Population
from ..distributions.sampling import Sampling
from ..distributions.stack import Book, RowKnots, Stack
from ..exceptions import DataError
from ..inputs.new_rows import new_rows
from ..observation.body_regression import BodyRegression
from ..observation.covariates import Effects
from ..observation.effects import MEDIAN, SLOPES
from ..observation.moving import Move
from ..observation.truncation import recorded_share, typical_truncation
from ..record import Record
from . import splicing
from .books import representatives

Builder = Callable[[Array, np.random.Generator | None], Sampling]
"""Maps estimates to a distribution. With a generator, the body is drawn afresh too."""

_CUTS = 13
_NEIGHBOURS = 200
"""A row's deductible is taken to be like those of so many similar rows."""


class Rows:
    """Rows of a regression, by their standardised covariates."""

    def __init__(self, record: Record, tables: tuple[Array, ...]) -> None:
        self.record, self.tables, self.recording = record, tables, record.fit.recording
        self.designs = self.recording.covariates.designs(tables)
        self.move = Move.of(self.recording.trends, self.designs)
        self.offsets = np.zeros(self.move.thresholds.shape)
        for j, trend in enumerate(self.recording.trends):
            if trend is not None:
                self.offsets[j] = trend.offsets(self.designs[j])

    def take(self, rows: Array | slice) -> "Rows":
        """Select some of the rows."""
        some = Rows(self.record, tuple(table[rows] for table in self.tables))
        some.bodies = self.bodies
        return some

    @cached_property
    def bodies(self) -> dict[int, splicing.Body]:
        """The values below the thresholds, of all fitted rows together."""
        return (
            splicing.bodies_of(self.record.sample) if self.record.has_population else {}
        )

    @cached_property
    def truncation(self) -> Array | None:
        """The truncation points of the fitted rows that are most like each of these."""
        recording = self.recording
        if recording.truncation is None or recording.truncation.shape[1] == 1:
            return recording.truncation
        fitted, points = np.hstack(recording.covariates.tables), []
        for z in np.hstack(self.tables):
            distances = ((fitted - z) ** 2).sum(axis=1)
            near = distances <= np.quantile(
                distances, min(_NEIGHBOURS / len(fitted), 1)
            )
            points.append(typical_truncation(recording, near, _NEIGHBOURS))
        return np.array(points)

    def stack(
        self,
        estimates: Array,
        rng: np.random.Generator | None = None,
        with_shares: bool = False,
    ) -> Stack:
        """Return the rows' distributions. Their recorded shares are 1 unless wanted."""
        fit, recording = self.record.fit, self.recording
        kernel, (reference, slopes) = fit.law.kernel, fit.split(estimates)
        slopes, move = self._effects(slopes, rng)
        regressions = [
            one.drawn(rng) if one and rng else one for one in self.record.sample.bodies
        ]
        params, at_thresholds = self._tails(reference, slopes, move, regressions)
        bodies = {
            j: self._body(j, regressions[j], at_thresholds[j], move, rng)
            for j in self.bodies
        }
        points = self.truncation if with_shares else None
        shares = recorded_share(recording, kernel, params, points)
        return Stack(kernel, fit.family.law, params, bodies, shares, points)

    def _effects(
        self, slopes: Array, rng: np.random.Generator | None
    ) -> tuple[Array, Move]:
        """Return the slopes and ``u``. A column with one effect draws both together."""
        effects, trends = self.recording.effects, [*self.recording.trends]
        if rng is None or effects is None or not effects.whole:
            return slopes, self.move
        drawn, by_effects = effects.drawn(rng), self._by_effects
        for j, trend in enumerate(trends):
            if trend is not None and j in effects.whole:
                own = drawn[effects.at(j, SLOPES, MEDIAN)].reshape(2, -1)
                moved = np.r_[trend.coefficients[0], own.sum(axis=0)]
                trends[j] = trend._replace(coefficients=moved)
        slopes = np.where(by_effects.any(axis=0), drawn @ by_effects, slopes)
        return slopes, Move.of(tuple(trends), self.designs)

    @cached_property
    def _by_effects(self) -> Array:
        assert self.recording.effects is not None
        return np.add(*self.recording.effects.among_slopes(self.recording.covariates))

    def _tails(
        self,
        reference: Array,
        slopes: Array,
        move: Move,
        regressions: list[BodyRegression | None],
    ) -> tuple[Array, Array]:
        """Return the parameters that ``p``, ``s`` and ``u`` make, and ``-log(p)``."""
        fit, recording = self.record.fit, self.recording
        log_factors, logit_shifts = recording.covariates.effects(slopes, self.tables)
        logit_shifts += self.offsets
        for j, body in enumerate(regressions):
            if body is not None and body.grid is not None:
                # These thresholds rise in steps, which no smooth rate can follow.
                rates = body.rate_on_grid(self.designs[j], move.thresholds[j])
                hazard = fit.law.kernel.levels(recording.entry, reference)[j]
                own = logit(rates.clip(1e-9, 1 - 1e-9)) - logit(np.exp(-hazard))
                logit_shifts[j] = np.where(np.isnan(own), logit_shifts[j], own)
        laws = recording.row_laws(
            fit.law.kernel, reference, Effects(log_factors, logit_shifts)
        )
        params = laws.params.copy()
        locations = [fit.family.names.index(name) for name in fit.family.locations]
        params[:, locations] += (move.thresholds - move.reference).T
        return params, fit.law.kernel.levels(laws.origins, reference) + laws.rise

    def _body(
        self,
        j: int,
        regression: BodyRegression | None,
        at_threshold: Array,
        move: Move,
        rng: np.random.Generator | None,
    ) -> RowKnots:
        """Return ``t`` and ``H`` for one column."""
        recording = self.recording
        thresholds = move.back(recording.entry)[j, :, None]
        grid = None if regression is None else regression.grid
        pooled = grid or self.bodies[j].knots(self.record.fit.law, recording, j, rng)
        if regression is None:
            cuts, at_cuts = _stretched(pooled.levels[-1], at_threshold)
        else:
            cuts = np.r_[0, np.interp(regression.cuts[:-1], *pooled), pooled.levels[-1]]
            at_cuts = regression.hazards(self.designs[j], at_threshold)
        base, factor = float(move.base[j, 0]), move.factors()[j, :, None]
        shift, half_step = (move.thresholds - move.reference)[j, :, None], 0.0
        if grid is not None and recording.rounding is not None:
            # The grid moves only for a row whose threshold is above all fitted ones.
            top = grid.values[-1]
            half_step = recording.rounding.step[j, 0] / 2 * recording.coarse[j]
            shift = np.maximum(thresholds - top, 0)
            factor = 1 + shift / (top - base)
        base, shift = (base, 0 * shift) if base > -np.inf else (0.0, shift)
        return RowKnots(
            pooled, cuts, at_cuts, base, factor, shift, thresholds, half_step
        )


def _stretched(last: float, at_threshold: Array) -> tuple[Array, Array]:
    """Keep a body as it is up to its median, and let the rest meet each row's rate."""
    cuts, middle = np.linspace(0, last, _CUTS), min(np.log(2), last / 2)
    share = np.maximum(cuts - middle, 0) / max(last - middle, 1e-300)
    at_cuts = cuts + np.outer(at_threshold - last, share)
    return cuts, np.minimum(np.maximum.accumulate(at_cuts, 1), at_threshold[:, None])


def chosen_rows(record: Record, exog: Any) -> tuple[Rows, pd.Index | None]:
    """Read the rows of a regression, by default the fitted ones, with their labels."""
    recording = record.fit.recording
    if exog is None:
        return Rows(record, recording.covariates.tables), record.sample.index
    tables, index = new_rows(exog, recording, record.sample.labels)
    return Rows(record, tables), index


def fitted(
    record: Record, build: Builder, trusted_as: Record | None = None
) -> Sampling:
    """Return the distribution at the estimates, which warns where it does not hold."""
    law = build(record.fit.estimates, None)
    if isinstance(law, Population):
        law._trusted_chance = (trusted_as or record).trusted_chance  # noqa: SLF001
    return law


def builder(record: Record, exog: Any, population: bool) -> Builder:
    """Prepare the distribution of a row drawn at random from those of ``exog``.

    Without covariates that is the fitted law, or its ``population``.
    """
    fit, recording = record.fit, record.fit.recording
    if recording.covariates:
        return _of_regression(record, exog)
    if exog is not None:
        raise ValueError("This fit has no covariates, so leave exog out.")
    join = splicing.joiner(record.sample) if population else None
    points = typical_truncation(recording)

    def build(params: Array, rng: np.random.Generator | None) -> Sampling:
        share = recorded_share(recording, fit.law.kernel, params, points)
        law = fit.family.law(params).as_fitted(float(share), None, points, bool(rng))
        return law if join is None else join(law, rng)

    return build


def _of_regression(record: Record, exog: Any) -> Builder:
    fit, (rows, _) = record.fit, chosen_rows(record, exog)
    count, kernel = len(rows.tables[0]), fit.law.kernel
    if count == 0:
        raise DataError("exog has no rows. Give at least one, or leave it out.")
    if count == 1:
        return lambda estimates, rng: rows.stack(estimates, rng, True).row(0, bool(rng))
    weights = np.ones(count)
    if exog is None:  # a recorded row stands for the like rows that were not recorded
        passed = fit.recording.truncation_levels(kernel, fit.law.params)
        weights *= np.exp(np.minimum(-kernel.log_sf(passed, fit.law.params), 200))
    chosen, weights = representatives(
        np.hstack(rows.tables),
        weights,
        lambda some: rows.take(some).stack(fit.estimates),
    )
    few = rows.take(chosen)
    recorded = weights * few.stack(fit.estimates, None, True).shares

    def build(estimates: Array, rng: np.random.Generator | None) -> Sampling:
        stack = few.stack(estimates, rng, True)
        return Book(
            stack, recorded / stack.shares if exog is None else weights, bool(rng)
        )

    return build
