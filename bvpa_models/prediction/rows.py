"""What a fit says of single rows: their laws, predictions and residuals."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from .. import checks
from .._typing import Array
from ..diagnosis.distances import margin_hazards
from ..distributions import Law
from ..distributions.risk import as_numbers
from ..exceptions import DataError, warn
from ..fitting.family import Fit
from ..inputs.columns import from_other_library
from ..inputs.keywords import row_keyword
from ..inputs.new_rows import new_rows
from ..observation.covariates import Effects, scaled, shifted_hazard
from ..observation.sample import Sample
from ..record import Record
from . import splicing

Row = tuple[Array, ...]
_BODY_STEPS = (np.arange(2000) + 0.5) / 2000


def one_row(record: Record, exog: Any) -> Row:
    """Return a row's standardised covariates; none for a fit that has none."""
    covariates = record.fit.recording.covariates
    if not covariates:
        _refuse_exog(exog)
        return covariates.tables
    if exog is None:
        record.require_no_covariates()
    tables, index = new_rows(exog, covariates, record.sample.labels)
    if len(index) != 1:
        raise DataError(
            f"exog must be one row, but has {len(index):,}. For many, use predict."
        )
    return tables


def _refuse_exog(exog: Any) -> None:
    if exog is not None:
        raise ValueError("This fit has no covariates, so leave exog out.")


def law_of_row(fit: Fit, estimates: Array, row: Row) -> Law:
    """Return a row's law, under the estimates or a draw."""
    kernel = fit.law.kernel
    params = fit.recording.params_of_row(kernel, *fit.split(estimates), row)
    share = fit.recording.recorded_share(kernel, params)
    return fit.family.law(params).as_fitted(float(share))


def predict(
    record: Record, exog: Any, which: str, at: Any
) -> tuple[Array, pd.Index | None]:
    """Return each row's figure for both columns, and the rows' labels."""
    checks.one_of(which, "which", ("mean", "quantile", "sf"))
    if (at is None) != (which == "mean"):
        raise ValueError(
            "at is the level of which='quantile', or the value of which='sf'. Give it "
            "for those alone."
        )
    fit, sample, covariates = record.fit, record.sample, record.fit.recording.covariates
    index, effects = sample.index, Effects(*np.zeros((2, 2, fit.n)))
    if not covariates:
        _refuse_exog(exog)
    elif exog is None:
        effects = covariates.effects()
    else:
        tables, index = new_rows(exog, covariates, sample.labels)
        effects = covariates.effects(tables=tables)
    if index is None and sample.names is not None:
        warn(
            UserWarning(
                "This file was saved without its row labels, so the predictions are "
                "numbered from 0. Pass the rows, to have their own labels."
            )
        )
    layout = Sample(effects.log_factors, sample.names, index)
    points = _points(0.5 if at is None else at, which, layout)
    law = splicing.joiner(sample)(fit.law, None) if record.has_population else fit.law
    origins = fit.recording.origins(fit.law.kernel, fit.law.params)[:, 0]
    columns = []
    for j, margin in enumerate(law.marginals()):
        if fit.recording.has("thresholds")[j]:
            rows: _Scaled = _Spliced(
                margin, origins[j], effects.log_factors[j], effects.logit_shifts[j]
            )
        else:
            rows = _Scaled(margin, origins[j], effects.log_factors[j])
        columns.append(
            rows.mean() if at is None else getattr(rows, which)(points[:, j])
        )
    return np.column_stack(columns), index


def _points(at: Any, which: str, layout: Sample) -> Array:
    """Return a pair for each row. What has names or an index is aligned by them."""
    n, table = layout.values.shape[1], from_other_library(at)
    if isinstance(at, pd.DataFrame) and len(at) == 1:
        at = at.iloc[0] if set(at) & set(layout.labels) else at.to_numpy()
    elif isinstance(at, pd.DataFrame) and at.shape[1] == 1:
        at = (at.iloc[:, 0],) * 2
    if isinstance(at, pd.Series) and not set(map(str, at.index[:2])) & set(
        layout.labels
    ):
        at = (at, at) if len(at) == n != 2 else at.to_numpy()
    if not isinstance(at, np.ndarray) and (
        isinstance(table, pd.DataFrame | pd.Series | Mapping)
        or (
            isinstance(at, tuple | list)
            and any(isinstance(one, pd.Series) for one in at)
        )
    ):
        at = row_keyword(at, "at", layout).T
    points = as_numbers(at, "at")
    if points.shape not in ((), (2,), (1, 2), (n, 1), (n, 2)):
        raise ValueError("at must be a number, a pair, or a pair for each row.")
    if which == "quantile" and ((points <= 0) | (points >= 1)).any():
        raise ValueError(
            f"A quantile's level must be between 0 and 1, but at is {at!r}."
        )
    return np.broadcast_to(points, (n, 2))


class _Scaled:
    """The margins of rows whose excesses are the reference row's, times a factor."""

    def __init__(self, margin: Any, origin: float, log_factors: Array) -> None:
        self.margin = margin
        self.origin = np.asarray(origin)
        self.log_factors = log_factors

    def mean(self) -> Array:
        return scaled(
            np.full(len(self.log_factors), self.margin.mean()),
            self.origin,
            self.log_factors,
        )

    def quantile(self, level: Array) -> Array:
        return scaled(self.margin.ppf(level), self.origin, self.log_factors)

    def sf(self, x: Array) -> Array:
        return self.margin.sf(scaled(x, self.origin, -self.log_factors))


class _Spliced(_Scaled):
    """The same above a threshold, where each row also has its own exceedance rate.

    Given its side of the threshold, a row's value has the reference row's law, scaled.
    """

    def __init__(
        self, margin: Any, origin: float, log_factors: Array, logit_shifts: Array
    ) -> None:
        super().__init__(margin, origin, log_factors)
        self.rate = margin.sf(origin)
        self.rates = np.exp(-shifted_hazard(-np.log(self.rate), logit_shifts))

    def mean(self) -> Array:
        body = self.margin.ppf((1 - self.rate) * _BODY_STEPS).mean()
        tail = (self.margin.mean() - (1 - self.rate) * body) / self.rate
        return (1 - self.rates) * body + self.rates * scaled(
            tail, self.origin, self.log_factors
        )

    def quantile(self, level: Array) -> Array:
        in_tail = 1 - level < self.rates
        in_body = 1 - level * (1 - self.rate) / np.where(in_tail, 1, 1 - self.rates)
        chance = np.where(in_tail, (1 - level) * self.rate / self.rates, in_body)
        return scaled(self.margin.isf(chance), self.origin, self.log_factors)

    def sf(self, x: Array) -> Array:
        chance = super().sf(x)
        in_body = 1 - (1 - chance) * (1 - self.rates) / max(1 - self.rate, 1e-300)
        return np.where(x >= self.origin, chance * self.rates / self.rate, in_body)


def residuals(sample: Sample, fit: Fit) -> Array:
    """Return each value's cumulative hazard, given that its row was recorded."""
    kernel = fit.law.kernel
    params = fit.law.params
    recording = sample.recording
    data = sample.batch
    hazards = margin_hazards(kernel, data, params[None])[0]
    floor = np.broadcast_to(recording.truncation_levels(kernel, params), hazards.shape)
    corner = np.maximum(recording.levels(kernel, recording.entry, params), floor)
    for j in np.flatnonzero(recording.has("thresholds")).tolist():
        at_threshold = np.where((np.arange(2) == j)[:, None], corner, floor)
        start = kernel.log_sf(floor, params) - kernel.log_sf(at_threshold, params)
        # The law says nothing of the body, so there a value's rank stands in for it.
        body = sample.values[j] <= recording.thresholds_or_none[j]
        shares = (rankdata(sample.values[j, body]) - 0.5) / max(body.sum(), 1)
        hazards[j] += start
        hazards[j, body] = -np.log1p(shares * np.expm1(-start[body]))
    return hazards.T
