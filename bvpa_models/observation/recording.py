"""How values come to be recorded: capped, truncated, thresholded and rounded."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._typing import Array
from ..distributions import Kernel, pareto
from .caps import CapLaw
from .covariates import Covariates, Effects
from .effects import ColumnEffects
from .gaps import GapLaw
from .moving import Move, Trend
from .resolution import Rounding
from .row_laws import RowLaws

_FEW_STEPS = 60


@dataclass(frozen=True, eq=False)
class Recording:
    """What a bootstrap must do to a draw, to record it as the data were.

    Arrays have shape ``(2, n)`` or ``(2, 1)``, and are infinite where they do nothing.
    ``caps`` holds the caps that are known, and ``cap_laws`` describes the others.

    Nothing is seen below a deductible, and the tail law does not hold below a
    threshold ``u``. A column that has both is ``extrapolated``: a value ``x`` from 0 to
    ``u`` stands for the law's own at the share ``(x / u)**power`` of the way from its
    location to ``u``. That gives the share of rows below the deductible, and leaves
    the tail to the excesses alone.

    Where thresholds follow the covariates, by ``trends``, the values and the known caps
    have been through the ``move``, and ``thresholds`` are the reference row's. If the
    fit is of the ``recorded_only``, their truncation has been set aside. ``effects``
    then says which form each column's regression has.

    The watch on a column is ``ended`` by the other's failure; see ``competing``.
    """

    caps: Array | None = None
    cap_laws: tuple[CapLaw, ...] = ()
    truncation: Array | None = None
    thresholds: Array | None = None
    rounding: Rounding | None = None
    extrapolated: tuple[bool, ...] = (False, False)
    powers: tuple[float, ...] = (1.0, 1.0)
    covariates: Covariates = field(default_factory=Covariates)
    trends: tuple[Trend | None, ...] = (None, None)
    move: Move | None = None
    recorded_only: bool = False
    effects: ColumnEffects | None = None
    gaps: GapLaw | None = None
    ended: tuple[bool, ...] = (False, False)

    @property
    def whole_columns(self) -> list[int]:
        """The columns on which the covariates have one effect, a factor or a shift."""
        return [] if self.effects is None else self.effects.whole

    @property
    def is_proportional(self) -> Array:
        """Which columns one effect could describe. It moves no grid or deductible."""
        return ~(self.is_on_grid | self.recorded_only)

    @property
    def is_on_grid(self) -> Array:
        """Which columns a regression keeps on their grid: coarse ones, and counts."""
        if self.rounding is None:
            return np.zeros(2, bool)
        step, least = self.rounding.step[:, 0], self.rounding.origin[:, 0]
        pairs = zip(self.trends, self.thresholds_or_none, strict=True)
        top = np.array([trend.anchor if trend else u for trend, u in pairs])
        counts = (np.abs(least) <= step) & (top > least) & (top <= _FEW_STEPS * step)
        return self.coarse | counts

    @property
    def slope_covariance(self) -> Array:
        """The covariance of the factors' slopes, which a likelihood takes as known."""
        if self.effects is None:
            return np.zeros((self.covariates.count,) * 2)
        factors, _ = self.effects.among_slopes(self.covariates)
        return factors.T @ self.effects.covariance @ factors

    @property
    def held_slopes(self) -> Array:
        """Which slopes are 0, because their column has one effect."""
        if self.effects is None:
            return np.zeros(self.covariates.count, bool)
        factors, departures = self.effects.among_slopes(self.covariates)
        return departures.sum(axis=0) > factors.sum(axis=0)

    @property
    def needs(self) -> list[str]:
        """What an estimator must be able to allow for."""
        parts = self.caps, self.truncation, self.thresholds, self.gaps
        names = "censoring", "truncation", "thresholds", "gaps"
        return [
            name for name, part in zip(names, parts, strict=True) if part is not None
        ]

    @property
    def entry(self) -> Array:
        """The values above which each row is seen in full."""
        given = [
            part for part in (self.truncation, self.thresholds) if part is not None
        ]
        return np.maximum(given[0], given[-1]) if given else np.full((2, 1), -np.inf)

    @property
    def thresholds_or_none(self) -> Array:
        """Both thresholds, ``-inf`` for a column that has none."""
        return np.full(2, -np.inf) if self.thresholds is None else self.thresholds[:, 0]

    @property
    def gap_counts(self) -> Array:
        """Each column's number of missing values."""
        return np.array((0, 0) if self.gaps is None else self.gaps.counts)

    @property
    def has_informative_gaps(self) -> bool:
        """Whether a column's gaps follow the other column."""
        return self.gaps is not None and any(self.gaps.follows)

    @property
    def shows_margins(self) -> bool:
        """Whether each column's own values, taken alone, are a fair sample of it."""
        return not (self.has_informative_gaps or any(self.ended))

    @property
    def has_flags(self) -> bool:
        """Whether any value was censored by a flag, and not by a known limit."""
        return bool(self.cap_laws)

    @property
    def coarse(self) -> Array:
        """Which columns are rounded so coarsely that it would bias a fit."""
        return (
            np.zeros(2, bool) if self.rounding is None else self.rounding.coarse[:, 0]
        )

    @property
    def unseen_locations(self) -> Array:
        """Which columns' data say nothing of their location."""
        return self.has("truncation") & ~np.array(self.extrapolated)

    def has(self, part: str) -> Array:
        """Say which columns have ``caps``, ``truncation`` or ``thresholds``."""
        values = getattr(self, part)
        if values is None:
            return np.zeros(2, bool)
        flags = np.isfinite(values).any(axis=1)
        for law in self.cap_laws if part == "caps" else ():
            flags[list(law.columns)] = True
        return flags | self.ended if part == "caps" else flags

    @np.errstate(all="ignore")
    def onto_law(self, x: Array, mu: Array) -> Array:
        """Map recorded values of an extrapolated body to those of the law."""
        if not any(self.extrapolated):
            return x
        u, power = self.thresholds_or_none[:, None], np.c_[list(self.powers)]
        moved = mu + (u - mu) * pareto.body_share(x, u, power)
        return np.where(np.c_[list(self.extrapolated)] & (x < u), moved, x)

    @np.errstate(all="ignore")
    def from_law(self, x: Array, mu: Array) -> Array:
        """Reverse :meth:`onto_law`."""
        if not any(self.extrapolated):
            return x
        u, power = self.thresholds_or_none[:, None], np.c_[list(self.powers)]
        moved = u * ((x - mu) / (u - mu)) ** (1 / power)
        return np.where(np.c_[list(self.extrapolated)] & (x < u), moved, x)

    def truncation_levels(self, kernel: Kernel, params: Array) -> Array:
        """Return the levels that a recorded row has passed, ``(..., 2, rows)``."""
        zero = np.zeros((*params.shape[:-1], 2, 1))
        if self.truncation is None:
            return zero
        mu = kernel.values(zero, params)
        return self.levels(kernel, self.onto_law(self.truncation, mu), params)

    def with_slopes(self, slopes: Array) -> "Recording":
        """Return the recording whose covariates have these slopes."""
        return replace(self, covariates=replace(self.covariates, slopes=slopes))

    def rows(self, rows: Array | slice) -> "Recording":
        """Return the recording of some of the rows."""

        def some(table: Any) -> Any:
            return table if table is None or table.shape[-1] == 1 else table[..., rows]

        tables = tuple(some(table.T).T for table in self.covariates.tables)
        return replace(
            self,
            caps=some(self.caps),
            cap_laws=tuple(
                law._replace(entered=some(law.entered)) for law in self.cap_laws
            ),
            truncation=some(self.truncation),
            gaps=self.gaps and self.gaps.rows(rows),
            covariates=replace(
                self.covariates, tables=tables, offsets=some(self.covariates.offsets)
            ),
            move=self.move
            and self.move._replace(thresholds=some(self.move.thresholds)),
        )

    def row_laws(
        self, kernel: Kernel, params: Array, effects: Effects | None = None
    ) -> RowLaws:
        """Return the laws of rows with these effects; by default, of the data's."""
        if effects is None and self.covariates:
            effects = self.covariates.effects()
        return RowLaws(
            kernel, params, self.thresholds, effects if self.covariates else None
        )

    def levels(self, kernel: Kernel, x: Array, params: Array) -> Array:
        """Return the levels of values, each under its own row's law."""
        return self.row_laws(kernel, params).levels(x)

    def params_of_row(
        self, kernel: Kernel, params: Array, slopes: Array, row: tuple[Array, ...]
    ) -> Array:
        """Turn the reference row's parameters into those of one other row."""
        effects = self.covariates.effects(slopes, row)
        return self.row_laws(kernel, params, effects).params[..., 0, :]

    def origins(self, kernel: Kernel, params: Array) -> Array:
        """Return the values whose excesses the covariates scale, ``(..., 2, 1)``."""
        return RowLaws(kernel, params, self.thresholds, None).origins
