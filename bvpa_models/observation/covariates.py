"""Covariates: the one layer that turns a row into its scales and exceedance rates.

The law that a fit holds is that of the *reference row*, whose covariates are at their
centres. Another row's excesses are that row's times a factor ``exp(z'b)``. Above a
threshold, the logit of its exceedance rate is that row's plus ``z'c``. Here ``z`` is
centred and scaled, so that neither the covariates' origin nor their units matter.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._typing import Array

_FACTORS = re.compile(r":(?![^\[(]*[\])])")  # a colon outside any brackets


class Coding(NamedTuple):
    """How one column's covariates became ``z = (value - centres) / units``.

    ``given`` names the columns as they came, with the ``constants`` that were left out.
    """

    names: tuple[str, ...]
    centres: Array
    units: Array
    given: tuple[str, ...] = ()
    constants: Mapping[str, float] = {}
    formula: Any = None

    @property
    def offset_slopes(self) -> Array:
        """The slope in ``z`` of each ``offset(...)``, and 0 for the other terms."""
        if self.formula is None:
            return np.zeros(len(self.names))
        return self.units * np.array([*map(self.formula.is_offset, self.names)])

    def products_of(self, k: int) -> dict[int, str]:
        """Find the interactions that contain column ``k``, and name each one's rest."""
        if self.formula is None:
            return {}
        own, *parts = (_FACTORS.split(name) for name in (self.names[k], *self.names))
        return {
            m: ":".join(part for part in other if part not in own)
            for m, other in enumerate(parts)
            if set(own) < set(other)
        }


class Effects(NamedTuple):
    """The rows' log factors and shifts in the logit, each of shape ``(..., 2, n)``."""

    log_factors: Array
    logit_shifts: Array


@dataclass(frozen=True, eq=False)
class Covariates:
    """Both columns' covariates, and the slopes once there are any.

    By default the tables have no columns, and one row that stands for all. They are
    then false, as an empty list is.

    Attributes
    ----------
    tables
        Each column's ``z``, shape ``(n, k)``.
    has_rates
        Which columns have a threshold, and so slopes for their rate too.
    shared
        Whether the columns' scales have the same slopes.
    known, slopes
        The fixed slopes, NaN where free; and the fitted ones, perhaps of a whole batch.
        The scales' come first, column by column, and then the rates'.
    offsets
        What is known of each data row's logit of exceeding, before any slope.
    """

    tables: tuple[Array, ...] = (np.zeros((1, 0)),) * 2
    codings: tuple[Coding, ...] = (Coding((), np.zeros(0), np.zeros(0)),) * 2
    has_rates: tuple[bool, ...] = (False, False)
    shared: bool = False
    known: Array = field(default_factory=lambda: np.zeros(0))
    slopes: Array = field(default_factory=lambda: np.zeros(0))
    offsets: Array = field(default_factory=lambda: np.zeros((2, 1)))

    def __bool__(self) -> bool:
        return any(coding.names for coding in self.codings)

    @cached_property
    def _sizes(self) -> list[int]:
        counts = [len(coding.names) for coding in self.codings]
        return [*counts, *np.where(self.has_rates, counts, 0).tolist()]

    @property
    def count(self) -> int:
        """The number of slopes."""
        return sum(self._sizes)

    def of_scale(self, j: int) -> slice:
        """Return where column ``j``'s slopes for its scale stand."""
        return slice(sum(self._sizes[:j]), sum(self._sizes[: j + 1]))

    def of_rate(self, j: int) -> slice:
        """Return where those for its rate stand."""
        return self.of_scale(2 + j)

    def names(self, scales: tuple[str, ...]) -> tuple[str, ...]:
        """Name the slopes, given the names of the two scales."""
        blocks = zip(
            (*scales, "rate1", "rate2"), self.codings * 2, self._sizes, strict=True
        )
        return tuple(
            f"{what}:{name}"
            for what, coding, size in blocks
            for name in coding.names[:size]
        )

    @property
    def units(self) -> Array:
        """What to divide the slopes by, for those of the covariates as given."""
        blocks = zip(self.codings * 2, self._sizes, strict=True)
        return np.concatenate([coding.units[:size] for coding, size in blocks])

    @property
    def are_alike(self) -> bool:
        """Whether both columns have the same covariates."""
        first, second = self.tables
        return first is second or np.array_equal(first, second)

    @property
    def distinct(self) -> Array:
        """Both columns' covariates side by side, or once if they are alike."""
        return self.tables[0] if self.are_alike else np.hstack(self.tables)

    @property
    def zero_row(self) -> tuple[Array, ...]:
        """The tables of one row whose covariates are all 0."""
        return tuple((-coding.centres / coding.units)[None] for coding in self.codings)

    def centred_at_zero(self) -> "Covariates":
        """Make the row of zeros the reference row."""
        if not any(coding.centres.any() for coding in self.codings):
            return self
        tables = (
            table - zero for table, zero in zip(self.tables, self.zero_row, strict=True)
        )
        codings = (one._replace(centres=0 * one.centres) for one in self.codings)
        return replace(self, tables=tuple(tables), codings=tuple(codings))

    def designs(self, tables: tuple[Array, ...] | None = None) -> list[Array]:
        """Return each column's design matrix: a constant, and ``z`` about its mean."""
        pairs = zip(self.tables if tables is None else tables, self.tables, strict=True)
        return [np.c_[np.ones(len(z)), z - own.mean(axis=0)] for z, own in pairs]

    def effects(
        self, slopes: Array | None = None, tables: tuple[Array, ...] | None = None
    ) -> Effects:
        """Apply slopes to rows; by default the fitted slopes, to the data's rows."""
        slopes = self.slopes if slopes is None else slopes
        offsets = self.offsets if tables is None else 0
        tables = self.tables if tables is None else tables
        log_factors, logit_shifts = np.zeros((2, *slopes.shape[:-1], 2, len(tables[0])))
        for j, z in enumerate(tables):
            log_factors[..., j, :] = slopes[..., self.of_scale(j)] @ z.T
            if self.has_rates[j]:
                logit_shifts[..., j, :] = slopes[..., self.of_rate(j)] @ z.T
        return Effects(log_factors, logit_shifts + offsets)


@np.errstate(divide="ignore")
def shifted_hazard(hazard: Array, logit_shift: Array) -> Array:
    """Return ``-log(p)`` once the logit of ``p = exp(-hazard)`` has been shifted."""
    return np.logaddexp(0, np.log(np.expm1(hazard)) - logit_shift)


def scaled(x: Array, origin: Array, log_factors: Array) -> Array:
    """Multiply the excesses over ``origin``. What lies below it stays as it is."""
    with np.errstate(over="ignore", invalid="ignore"):
        return np.where(
            (x > origin) & (log_factors != 0),
            origin + (x - origin) * np.exp(log_factors),
            x,
        )
