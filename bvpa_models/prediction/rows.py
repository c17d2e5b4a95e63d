"""The distributions that a fit gives to chosen rows, at its estimates or at a draw."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array
from ..distributions import Population
from ..distributions.sampling import Sampling
from ..distributions.stack import Book, RowKnots, Stack
from ..exceptions import DataError
from ..inputs.new_rows import new_rows
from ..observation.covariates import Effects
from ..observation.moving import Move
from ..observation.truncation import recorded_share, typical_truncation
from ..record import Record
from . import splicing
from .books import representatives

Builder = Callable[[Array, np.random.Generator | None], Sampling]
"""Maps estimates to a distribution. With a generator, the body is drawn afresh too."""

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
        fit, recording, move = self.record.fit, self.recording, self.move
        kernel, (reference, slopes) = fit.law.kernel, fit.split(estimates)
        log_factors, logit_shifts = recording.covariates.effects(slopes, self.tables)
        laws = recording.row_laws(
            kernel, reference, Effects(log_factors, logit_shifts + self.offsets)
        )
        params, shifts, factors = (
            laws.params.copy(),
            move.thresholds - move.reference,
            move.factors(),
        )
        params[:, [fit.names.index(name) for name in fit.family.locations]] += shifts.T
        at_thresholds, bodies = kernel.levels(laws.origins, reference) + laws.rise, {}
        for j, body in self.bodies.items():
            regression = self.record.sample.bodies[j]
            assert regression is not None
            pooled = body.knots(fit.law, recording, j, rng)
            cuts = np.r_[0, np.interp(regression.cuts[:-1], *pooled), pooled.levels[-1]]
            regression = regression if rng is None else regression.drawn(rng)
            at_cuts = regression.hazards(self.designs[j], at_thresholds[j])
            base, factor, shift = (
                float(move.base[j, 0]),
                factors[j, :, None],
                shifts[j, :, None],
            )
            place = (
                (base, factor, 0 * shift) if base > -np.inf else (0.0, factor, shift)
            )
            bodies[j] = RowKnots(pooled, cuts, at_cuts, *place)
        points = self.truncation if with_shares else None
        shares = recorded_share(recording, kernel, params, points)
        return Stack(kernel, fit.family.law, params, bodies, shares)


def chosen_rows(record: Record, exog: Any) -> tuple[Rows, pd.Index | None]:
    """Read the rows of a regression, by default the fitted ones, with their labels."""
    covariates = record.fit.recording.covariates
    if exog is None:
        return Rows(record, covariates.tables), record.sample.index
    tables, index = new_rows(exog, covariates, record.sample.labels)
    return Rows(record, tables), index


def fitted(record: Record, build: Builder) -> Sampling:
    """Return the distribution at the estimates, which warns where it does not hold."""
    law = build(record.fit.estimates, None)
    if isinstance(law, Population):
        law._trusted_chance = record.trusted_chance  # noqa: SLF001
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
        law = fit.family.law(params).as_fitted(float(share))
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
