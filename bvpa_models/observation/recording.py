"""How values come to be recorded: capped, truncated, thresholded and rounded."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from .._typing import Array
from ..distributions import Kernel, pareto
from .covariates import Covariates, Effects
from .kaplan_meier import Hazards
from .moving import Move, Trend
from .resolution import Rounding
from .row_laws import RowLaws

_RAREST = 700
"""The cumulative hazard beyond which one over a chance would overflow."""


class CapLaw(NamedTuple):
    """The Kaplan-Meier law of caps that show only where they were reached.

    ``entered`` is the chance that a cap exceeds each row's truncation point. A
    replicate draws its caps given that, and so needs nothing of the exact values.
    """

    columns: tuple[int, ...]
    times: Array
    survival: Array
    entered: Array

    @classmethod
    def of(
        cls, columns: tuple[int, ...], x: Array, capped: Array, entry: Array | None
    ) -> "CapLaw":
        """Estimate it, with the roles of censored and exact values exchanged."""
        # An exact value that equals a cap ended before that cap could be seen.
        caps = Hazards.of(np.where(capped, x, np.nextafter(x, -np.inf)), capped, entry)
        entered = np.ones(1) if entry is None else caps.reaching(entry)
        return cls(columns, caps.times, caps.survival(caps.times), entered)

    def draw(self, rng: np.random.Generator, n: int) -> Array:
        """Draw a cap for each row; ``inf`` if it lies beyond all that were seen."""
        chance = self.entered * rng.random(n)
        position = (-self.survival).searchsorted(-chance, "right")
        return np.append(self.times, np.inf)[position]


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
    fit is of the ``recorded_only``, their truncation has been set aside.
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

    @property
    def needs(self) -> list[str]:
        """What an estimator must be able to allow for."""
        parts = self.caps, self.truncation, self.thresholds
        names = "censoring", "truncation", "thresholds"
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
        return flags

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

    def recorded_share(
        self, kernel: Kernel, params: Array, points: Array | None
    ) -> Array:
        """Return the chance that a ground-up row is recorded, under each of some laws.

        ``points`` are the truncation points of some recorded rows. One that had the
        chance ``p`` of passing stands for ``1 / p`` ground-up rows. So the share is the
        harmonic mean of ``p``.
        """
        if points is None:
            return np.ones(params.shape[:-1])
        mu = kernel.values(np.zeros((*params.shape[:-1], 2, 1)), params)
        y = kernel.levels(self.onto_law(points, mu), params)
        return 1 / np.exp(np.minimum(-kernel.log_sf(y, params), _RAREST)).mean(axis=-1)

    def typical_truncation(
        self, rows: Array | None = None, most: int = 1000
    ) -> Array | None:
        """Return at most so many truncation points, spread evenly over some rows'."""
        if self.truncation is None or self.truncation.shape[1] == 1:
            return self.truncation
        points = self.truncation if rows is None else self.truncation[:, rows]
        count = min(self.truncation.shape[1], most)
        ranks = (np.arange(count) + 0.5) * points.shape[1] / count
        return points[:, np.lexsort(points)[ranks.astype(int)]]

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

    def observe(self, x: Array, rng: np.random.Generator) -> tuple[Array, Array | None]:
        """Record draws that have passed any truncation: their values, and flags."""
        caps, rounding = self._caps_of_a_replicate(rng, x.shape[-1]), self.rounding
        censored = None
        if caps is not None:
            # A limit applies to the recorded value, and a flag to the true one.
            shift = 0 if rounding is None or self.has_flags else rounding.offset
            censored = x >= caps - shift
        if rounding is not None:
            x = rounding.apply(x)
            if self.truncation is not None:
                x = np.maximum(x, self.truncation)
            if caps is not None and censored is not None:
                x = np.where(censored, caps, x)
        if caps is not None:
            np.minimum(x, caps, out=x)
        return x, censored

    def _caps_of_a_replicate(self, rng: np.random.Generator, n: int) -> Array | None:
        if self.caps is None:
            return None
        caps = np.broadcast_to(self.caps, (2, n)).copy()
        for law in self.cap_laws:
            drawn = np.tile(law.draw(rng, n), (2, 1))
            drawn = drawn if self.move is None else self.move.forward(drawn)
            caps[law.columns, :] = np.minimum(caps, drawn)[law.columns, :]
        return caps
