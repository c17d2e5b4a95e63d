"""A mean, a quantile or a chance for each of many rows, with intervals."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .. import checks
from .._typing import Array
from ..distributions.risk import as_numbers
from ..exceptions import warn
from ..inference.intervals import central_params, stretched_to
from ..inference.replicates import stream
from ..inputs.keywords import read_at
from ..numerics.parallel import progress_bar
from ..numerics.quantiles import bounds
from ..observation.sample import Sample
from ..record import Record
from .rows import Rows, builder, chosen_rows

Figures = Callable[[Array, np.random.Generator | None], Array]
_ROWS_AT_ONCE = 4000


class Predictor:
    """One figure of each column, for each of some rows."""

    def __init__(self, record: Record, exog: Any, which: str, at: Any) -> None:
        checks.one_of(which, "which", ("mean", "quantile", "sf"))
        if (at is None) != (which == "mean"):
            raise ValueError(
                "at is the level of which='quantile', or the value of which='sf'. "
                "Give it for those alone."
            )
        self.record, self.which, self.index = record, which, record.sample.index
        self.rows: Rows | None = None
        count, names = record.fit.n, record.sample.names
        if record.fit.recording.covariates:
            self.rows, self.index = chosen_rows(record, exog)
            count = len(self.rows.tables[0])
        else:
            self.build = builder(record, exog, record.has_population)
        if self.index is None and names is not None:
            warn(
                UserWarning(
                    "This file was saved without its row labels, so the predictions "
                    "are numbered from 0. Pass the rows, to have their own labels."
                )
            )
        layout = Sample(np.empty((2, count)), names, self.index)
        points = _points(0.5 if at is None else at, which, layout)
        self.points = 1 - points if which == "quantile" else points

    def chunks(self) -> Iterator[Figures]:
        """Yield the function that gives the figures of each run of rows."""
        for start in range(0, len(self.points), _ROWS_AT_ONCE):
            part = slice(start, start + _ROWS_AT_ONCE)
            rows = None if self.rows is None else self.rows.take(part)
            yield partial(self._figures, rows, self.points[part])

    def _figures(
        self,
        rows: Rows | None,
        points: Array,
        estimates: Array,
        rng: np.random.Generator | None,
    ) -> Array:
        method = "isf" if self.which == "quantile" else self.which
        if rows is not None:
            stack = rows.stack(estimates, rng)
            return (
                stack.mean()
                if method == "mean"
                else getattr(stack, method)(points[..., None])[..., 0]
            )
        law: Any = self.build(estimates, rng)
        if method == "mean":
            return np.tile(law.mean(), (len(points), 1))
        return np.column_stack(
            [getattr(law, f"_margin_{method}")(j, points[:, j]) for j in (0, 1)]
        )

    def estimates(self) -> Array:
        """Return the figures under the fit, ``(rows, 2)``."""
        parts = (figures(self.record.fit.estimates, None) for figures in self.chunks())
        return np.vstack([np.empty((0, 2)), *parts])


class Prediction:
    """Predictions with their uncertainty, as ``get_prediction`` returns them."""

    def __init__(
        self, predictor: Predictor, draws: Array, seed: int, progress: bool
    ) -> None:
        self._predictor, self._draws, self._seed = predictor, draws, seed
        self._progress = progress

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Tabulate each row's figure, with its standard error and confidence interval.

        Parameters
        ----------
        alpha : float
            One minus the confidence level.

        Returns
        -------
        DataFrame
            For each of the data's two columns it has ``predicted``, ``se``,
            ``ci_lower`` and ``ci_upper``.

        Examples
        --------
        >>> from bvpa_models import CopulaParetoModel, datasets
        >>> claims = datasets.load_loss_alae()
        >>> results = CopulaParetoModel(claims, quantiles="auto").fit()
        >>> medians = results.get_prediction(None, "quantile", 0.5, nrep=99)
        >>> [*medians.summary_frame()["Loss"]]
        ['predicted', 'se', 'ci_lower', 'ci_upper']
        """
        checks.check_alpha(alpha, len(self._draws))
        predictor, parts = self._predictor, [np.empty((4, 0, 2))]
        fit = predictor.record.fit
        centre = central_params(fit, self._draws)
        for figures in predictor.chunks():
            rng = stream(self._seed, 0, 0)  # every run of rows gets the same bodies
            with progress_bar("Predictions", self._progress, self._draws) as draws:
                values = np.array([figures(draw, rng) for draw in draws])
            with np.errstate(all="ignore"):
                errors = np.where(
                    np.isinf(values).any(axis=0), np.inf, values.std(axis=0, ddof=1)
                )
            estimate = figures(fit.estimates, None)
            central = figures(centre, None)
            ends = stretched_to(estimate, central, bounds(values, alpha, "pivotal"))
            parts.append(np.array([estimate, errors, *ends]))
        table = np.concatenate(parts, axis=1)
        columns = pd.MultiIndex.from_product(
            [
                predictor.record.sample.labels,
                ["predicted", "se", "ci_lower", "ci_upper"],
            ]
        )
        return pd.DataFrame(
            table.transpose(1, 2, 0).reshape(-1, 8), predictor.index, columns
        )

    def __repr__(self) -> str:
        predictor = self._predictor
        return (
            f"<Prediction: the {predictor.which} of {len(predictor.points):,} rows, "
            f"from {len(self._draws):,} draws; see summary_frame()>"
        )


def _points(at: Any, which: str, layout: Sample) -> Array:
    """Return a pair for each row. What has names or an index is aligned by them."""
    n = layout.values.shape[1]
    points = as_numbers(read_at(at, layout), "at")
    if points.shape not in ((), (2,), (1, 2), (n, 1), (n, 2)):
        raise ValueError("at must be a number, a pair, or a pair for each row.")
    if which == "quantile" and ((points <= 0) | (points >= 1)).any():
        raise ValueError(
            f"A quantile's level must be between 0 and 1, but at is {at!r}."
        )
    return np.broadcast_to(points, (n, 2))
