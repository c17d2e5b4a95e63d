"""How values come to be recorded: capped, truncated, thresholded and rounded."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._typing import Array
from .kaplan_meier import Hazards
from .resolution import Rounding


class CapLaw(NamedTuple):
    """The Kaplan-Meier law of caps that show only where they were reached.

    ``beyond`` is the chance that a cap exceeds each row's value. Given that it does,
    the cap is drawn from this law: Davison and Hinkley's conditional bootstrap.
    """

    columns: tuple[int, ...]
    times: Array
    survival: Array
    beyond: Array

    @classmethod
    def of(
        cls, columns: tuple[int, ...], x: Array, capped: Array, entry: Array | None
    ) -> "CapLaw":
        """Estimate it, with the roles of censored and exact values exchanged."""
        # An exact value that equals a cap ended before that cap could be seen.
        caps = Hazards.of(np.where(capped, x, np.nextafter(x, -np.inf)), capped, entry)
        beyond = np.where(capped, 0, caps.survival(x))
        return cls(columns, caps.times, caps.survival(caps.times), beyond)

    def draw(self, rng: np.random.Generator) -> Array:
        """Draw a cap for each row; ``inf`` where it is known, or beyond all others."""
        chance = self.beyond * rng.random(len(self.beyond))
        return np.append(self.times, np.inf)[
            (-self.survival).searchsorted(-chance, "right")
        ]


@dataclass(frozen=True, eq=False)
class Design:
    """What a bootstrap must do to a draw, to record it as the data were.

    Arrays have shape ``(2, n)`` or ``(2, 1)``, and are infinite where they do nothing.
    ``caps`` holds the caps that are known, and ``cap_laws`` describes the others.
    """

    caps: Array | None = None
    cap_laws: tuple[CapLaw, ...] = ()
    truncation: Array | None = None
    thresholds: Array | None = None
    rounding: Rounding | None = None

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
    def one_clock(self) -> bool:
        """Whether each row has one cap for both columns."""
        if self.cap_laws or self.caps is None:
            return any(len(law.columns) == 2 for law in self.cap_laws)
        return np.array_equal(*self.caps)

    def has(self, part: str) -> Array:
        """Say which columns have ``caps``, ``truncation`` or ``thresholds``."""
        values = getattr(self, part)
        return np.zeros(2, bool) if values is None else np.isfinite(values).any(axis=1)

    def observe(self, x: Array, rng: np.random.Generator) -> "Batch":
        """Record draws that already exceed the truncation points, overwriting them."""
        caps, censored = self.caps, None
        if caps is not None:
            caps = np.broadcast_to(caps, x.shape[1:]).copy()
            for law in self.cap_laws:
                caps[law.columns, :] = np.minimum(caps[law.columns, :], law.draw(rng))
            censored = x >= caps
        if self.rounding is not None:
            x = self.rounding.apply(x)
            if self.truncation is not None:
                np.maximum(x, self.truncation, out=x)
            if caps is not None:
                x = np.where(censored, caps, x)  # type: ignore[arg-type]
        if caps is not None:
            np.minimum(x, caps, out=x)
        return Batch(x, censored, self)


@dataclass(frozen=True, eq=False)
class Batch:
    """Recorded samples, shape ``(batch, 2, n)``, which is what an estimator takes."""

    x: Array
    censored: Array | None = None
    design: Design = field(default_factory=Design)

    def __len__(self) -> int:
        return len(self.x)

    @property
    def complete(self) -> bool:
        """Whether no value is censored, truncated or below a threshold."""
        design = self.design
        return self.censored is None and design.truncation is design.thresholds is None

    @property
    def below(self) -> Array:
        """Which values count only as being at or below their threshold."""
        if self.design.thresholds is None:
            return np.zeros(self.x.shape, bool)
        below = self.x <= self.design.thresholds
        return below if self.censored is None else below & ~self.censored

    @property
    def exact(self) -> Array:
        """Which values count as they were recorded."""
        return ~self.below if self.censored is None else ~(self.below | self.censored)

    @cached_property
    def weights(self) -> Array | None:
        """Each row's weight in the likelihood, shape ``(batch, n)``; None if all are 1.

        A value censored below its threshold may lie on either side of it, and the law
        says nothing of the body. Its row gets the weight 0, and the other rows stand in
        for it, by the inverse of their chance of escaping such censoring.
        """
        design = self.design
        if self.censored is None or design.thresholds is None:
            return None
        early = self.censored & (self.x < design.thresholds)
        if not early.any():
            return None
        # How long each value had to be watched; an exact one ends just before a cap.
        times = np.where(
            early, self.x, np.nextafter(np.minimum(self.x, design.thresholds), -np.inf)
        )
        entry: Any = [None] * 2 if design.truncation is None else design.truncation
        if design.one_clock:
            first = np.where(early, times, np.inf).min(axis=1, keepdims=True)
            early = np.asarray(early.any(axis=1, keepdims=True))
            times = np.where(early, first, times.max(axis=1, keepdims=True))
            entry = [None if design.truncation is None else entry.max(axis=0)]
        weights = np.where(early.any(axis=1), 0.0, 1.0)
        for i, j in np.argwhere(early.any(axis=2)):
            caps = Hazards.of(times[i, j], early[i, j], entry[j])
            start = 1 if entry[j] is None else caps.survival(entry[j])
            weights[i] *= start / np.maximum(
                caps.survival(times[i, j]), 1 / times.shape[-1]
            )
        return weights

    def minima(self) -> Array:
        """Return the highest that each location can be, shape ``(batch, 2)``."""
        x = self.x
        minima = x.min(axis=-1)
        if self.censored is not None:
            # A value censored before the first exact one says nothing of the location.
            again = np.take_along_axis(self.censored, x.argmin(axis=-1)[..., None], -1)[
                ..., 0
            ]
            least = np.where(self.censored[again], np.inf, x[again]).min(
                axis=-1, initial=np.inf
            )
            minima[again] = np.where(np.isinf(least), minima[again], least)
        if self.design.thresholds is not None:
            return np.where(
                self.design.has("thresholds"), self.design.thresholds[:, 0], minima
            )
        return minima

    def take(self, samples: Array) -> "Batch":
        """Select some of the samples."""
        censored = None if self.censored is None else self.censored[samples]
        return replace(self, x=self.x[samples], censored=censored)

    def chunks(self, size: int) -> Iterator[tuple[slice, "Batch"]]:
        """Yield consecutive rows of every sample, about ``size`` rows in all."""
        size = max(size // len(self), 1)
        for start in range(0, self.x.shape[-1], size):
            rows, design = slice(start, start + size), self.design
            if design.truncation is not None and design.truncation.shape[1] > 1:
                design = replace(design, truncation=design.truncation[:, rows])
            censored = None if self.censored is None else self.censored[..., rows]
            yield rows, Batch(self.x[..., rows], censored, design)

    def merge_bodies(self) -> tuple["Batch", Array | None, Array]:
        """Let a few rows stand for all below both thresholds: rows, weights, places."""
        truncation = self.design.truncation
        if self.design.thresholds is None or (
            truncation is not None and truncation.shape[1] > 1
        ):
            return self, self.weights, np.arange(self.x.shape[-1])[None]
        body = np.asarray(self.below.all(axis=1))
        kept = np.argsort(body, kind="stable")[:, : (~body).sum(axis=1).max() + 1]
        stands_in = np.take_along_axis(body, kept, -1)
        weights = np.ones(body.shape) if self.weights is None else self.weights
        each = (body * weights).sum(axis=1) / np.maximum(stands_in.sum(axis=1), 1)
        weights = np.where(
            stands_in, each[:, None], np.take_along_axis(weights, kept, -1)
        )
        x, censored = np.take_along_axis(self.x, kept[:, None], -1), self.censored
        if censored is not None:
            censored = np.take_along_axis(censored, kept[:, None], -1)
        return Batch(x, censored, self.design), weights, kept
