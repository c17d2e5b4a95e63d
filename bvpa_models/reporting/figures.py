"""A user's figure under one fit or several: its draws, and its interval."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._typing import Array
from ..exceptions import BootstrapWarning, warn
from ..inference import intervals, splicing
from ..inference.family import Replicates
from ..inference.intervals import Interval
from ..inference.parallel import progress_bar
from ..inference.replicates import stream
from .record import Record
from .rows import law_of_row, one_row


class Figures(NamedTuple):
    """A figure at the estimate, at the central law and at each draw."""

    estimate: Array
    central: Array
    values: Array
    replicates: Replicates | None


class Question:
    """A function of one fit's law, or of its population."""

    def __init__(
        self,
        record: Record,
        function: Callable[[Any], Any],
        population: bool,
        exog: Any = None,
    ) -> None:
        if not callable(function):
            raise ValueError(
                "function must be callable, such as lambda dist: dist.kendall_tau()."
            )
        self.record, self.function, self.row = record, function, one_row(record, exog)
        population = population or (bool(self.row) and record.has_population)
        self.join = splicing.joiner(record.sample) if population else None
        is_plain = not (population or self.row)
        found = (
            function(record.distribution)
            if is_plain
            else self._at(record.fit.estimates, None)
        )
        self.estimate = np.asarray(found, dtype=float)

    def _at(self, estimates: Array, rng: np.random.Generator | None) -> Any:
        law = law_of_row(self.record.fit, estimates, self.row)
        return self.function(law if self.join is None else self.join(law, rng))

    def answers(
        self,
        replicates: Replicates | None,
        method: str,
        count: int,
        seed: int,
        progress: bool,
    ) -> Figures:
        """Evaluate at ``count`` draws: from the replicates, or else Wald's."""
        fit, rng = self.record.fit, stream(seed, 0, 0)
        if replicates is None:
            draws = self.record.wald.draws(count, rng)
        else:
            draws = intervals.parameter_draws(fit, replicates, method)
        central = self._at(intervals.central_params(fit, draws), None)
        if count < len(draws):  # evenly, as draws from a profile are in order
            draws = draws[(2 * np.arange(count) + 1) * len(draws) // (2 * count)]
        with progress_bar("Interval", progress, draws) as bar:
            values = np.array([self._at(params, rng) for params in bar], dtype=float)
        return Figures(self.estimate, np.asarray(central, float), values, replicates)


def pooled_interval(
    answers: Sequence[Figures], weights: Sequence[float], alpha: float, method: str
) -> Interval:
    """Return the weighted estimate, and the interval from all the draws together."""
    estimates, centrals, values, replicates = zip(*answers, strict=True)
    estimate, central = (np.average(each, 0, weights) for each in (estimates, centrals))
    found, stretched = intervals.function_interval(
        estimate, central, np.concatenate(values), alpha, method
    )
    failed = [one.failed for one in replicates if one is not None]
    if failed:
        for doubt in intervals.doubts(
            np.concatenate(failed), ["the figure"] if stretched else []
        ):
            warn(BootstrapWarning(doubt))
    return found
