"""The law of censoring points that are seen only where they were reached."""

from typing import NamedTuple

import numpy as np

from .._typing import Array
from .kaplan_meier import Hazards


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
