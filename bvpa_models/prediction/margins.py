"""What each covariate does to each column's quantiles."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from .. import checks
from .._typing import Array
from ..distributions.risk import as_numbers
from ..inference.replicates import stream
from ..observation.covariates import Coding
from ..record import Record
from .rows import Rows
from .uncertainty import Uncertainty, evenly

QUANTILES = (0.5, 0.99)
_DRAWS = 500
_STEP, _STEP_ON_A_GRID = 0.1, 1.0
"""Half of a difference, in standard deviations. On a grid, quantiles rise in jumps."""


class MarginalEffects:
    """Effects with their uncertainty, as ``get_margeff`` returns them."""

    def __init__(self, index: pd.MultiIndex, values: Array) -> None:
        self._index, self._estimates, self._draws = index, values[0], values[1:]

    @np.errstate(all="ignore")
    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Tabulate the effects, with their tests and confidence intervals.

        Parameters
        ----------
        alpha : float
            One minus the confidence level.

        Returns
        -------
        DataFrame
            A row for each column, term and quantile. It has ``effect``, ``se``, ``z``,
            ``pvalue``, ``ci_lower`` and ``ci_upper``.

        See Also
        --------
        bvpa_models.ParetoResults.get_margeff : It has an example.
        """
        checks.check_alpha(alpha, len(self._draws))
        effects, draws = self._estimates, self._draws
        # About the estimate, so that the test and the interval allow for any bias.
        errors = np.sqrt(np.mean((draws - effects) ** 2, axis=0))
        errors = np.where(np.isfinite(errors), errors, np.inf)
        z = np.where(errors > 1e-9 * np.abs(effects), effects / errors, 0)
        half = stats.norm.isf(alpha / 2) * errors
        lower, upper = np.where(half < np.inf, effects, 0) + np.array([-half, half])
        table = {"effect": effects, "se": errors, "z": z}
        table |= {"pvalue": 2 * stats.norm.sf(np.abs(z))}
        return pd.DataFrame(table | {"ci_lower": lower, "ci_upper": upper}, self._index)

    def __repr__(self) -> str:
        return f"<MarginalEffects: {len(self._index)} effects; see summary_frame()>"


class Contrasts:
    """For each covariate, two rows that differ in it alone and are otherwise average.

    Figures have the shape ``(1 + draws, column, covariate, 2, quantile)``. They begin
    with the estimates, and the shorter column's covariates are filled up.
    """

    def __init__(self, record: Record, quantiles: Any = QUANTILES) -> None:
        self.record, self.quantiles = (
            record,
            np.ravel(as_numbers(quantiles, "quantiles")),
        )
        if (
            not self.quantiles.size
            or ((self.quantiles <= 0) | (self.quantiles >= 1)).any()
        ):
            raise ValueError(f"quantiles must be between 0 and 1, not {quantiles!r}.")
        recording = record.fit.recording
        if not (covariates := recording.covariates):
            raise ValueError("This fit has no covariates. Fit one with from_formula.")
        count = max(len(coding.names) for coding in covariates.codings)
        self.widths, self.terms, tables = np.ones((2, count)), [], []
        for j, (z, coding) in enumerate(
            zip(covariates.tables, covariates.codings, strict=True)
        ):
            pairs = np.tile(z.mean(axis=0), (count, 2, 1))
            for k in np.flatnonzero(coding.offset_slopes == 0).tolist():
                dummy = (np.array([0, 1]) - coding.centres[k]) / coding.units[k]
                if np.isclose(z[:, k, None], dummy).any(axis=1).all():
                    pairs[k, :, k] = dummy
                else:
                    step = _STEP_ON_A_GRID if recording.is_on_grid[j] else _STEP
                    pairs[k, :, k] += [-step, step]
                    self.widths[j, k] = 2 * step * coding.units[k]
                _move_products(pairs[k], z, coding, k)
                self.terms.append((j, k))
            tables.append(pairs.reshape(2 * count, z.shape[1]))
        self.tables = tuple(tables)

    def figures(self, source: Uncertainty) -> Array:
        """Return the rows' quantiles."""
        record = self.record
        if record.sample.x is None and record.has_population:
            if record.margins is None or tuple(self.quantiles) != QUANTILES:
                raise ValueError(
                    "These effects need the data, which remove_data has removed. Fit "
                    "again, or load results that were saved with their data."
                )
            return record.margins
        rows, rng = Rows(record, self.tables), stream(source.seed, 0, 0)
        stacks = [
            rows.stack(record.fit.estimates),
            *(rows.stack(draw, rng) for draw in evenly(source.draws(_DRAWS), _DRAWS)),
        ]
        values = np.array([stack.isf(1 - self.quantiles) for stack in stacks])
        values = values.reshape(len(stacks), -1, 2, 2, len(self.quantiles))
        return np.moveaxis(values, 3, 1)

    @np.errstate(all="ignore")
    def effects(self, figures: Array, in_logs: Array) -> MarginalEffects:
        """Take differences of the figures, or where flagged of their logarithms."""
        logs = np.log(np.maximum(figures, 1e-300))
        changes = np.where(in_logs[..., None, :], logs, figures)
        changes = np.nan_to_num(np.diff(changes, axis=3)[:, :, :, 0], posinf=np.inf)
        columns, covariates = np.array(self.terms, int).reshape(-1, 2).T
        values = (changes / self.widths[..., None])[:, columns, covariates]
        codings, labels = (
            self.record.fit.recording.covariates.codings,
            self.record.sample.labels,
        )
        index = pd.MultiIndex.from_tuples(
            [
                (labels[j], codings[j].names[k], q)
                for j, k in self.terms
                for q in self.quantiles
            ],
            names=["column", "term", "quantile"],
        )
        return MarginalEffects(index, values.reshape(len(figures), -1))


def _move_products(pair: Array, z: Array, coding: Coding, k: int) -> None:
    """Let the interactions follow covariate ``k``, with their other parts average."""
    given, own = (one * coding.units + coding.centres for one in (z, pair))
    for m, rest in coding.products_of(k).items():
        if rest in coding.names:
            other = given[:, coding.names.index(rest)].mean()
        else:
            other = given[:, m] @ given[:, k] / (given[:, k] @ given[:, k])
        pair[:, m] = (own[:, k] * other - coding.centres[m]) / coding.units[m]


def marginal_effects(
    contrasts: Contrasts, source: Uncertainty, method: str
) -> MarginalEffects:
    """Return the effects in the data's units, or on the log scale."""
    figures = contrasts.figures(source)
    if method == "eydx" and any(
        (figures[0, j, k] <= 0).any() for j, k in contrasts.terms
    ):
        raise ValueError(
            "A quantile is 0 or negative, so it has no relative change. Use "
            "method='dydx', or higher quantiles."
        )
    return contrasts.effects(figures, np.full((2, 1, 1), method == "eydx"))
