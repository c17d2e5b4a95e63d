"""A user's figure under one fit or several: its estimate, draws and interval."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._typing import Array
from ..distributions.mixtures import Mixture
from ..distributions.sampling import Sampling
from ..exceptions import BootstrapWarning, MisfitWarning, warn
from ..inference import intervals
from ..inference.intervals import Interval
from ..inference.replicates import stream
from ..numerics.parallel import progress_bar
from ..record import Record
from .rows import builder, fitted
from .uncertainty import Uncertainty, evenly

_ASKS_FOR_MORE = AttributeError, LookupError, NotImplementedError, TypeError, ValueError
"""A function that ran on each model raises these if it needs more than a mixture has,
such as parameters, a density or a margin's arguments."""
_MEAN_STANDS_IN = (
    "The function does not work on the mixture of the models ({}). So the estimate of "
    "all that it returns is the weighted mean of the models' own figures, which can "
    "differ from the mixture's. Ask for risk figures in a call of their own."
)


class Answers(NamedTuple):
    """A figure at each draw, and the distribution at the middle of the draws."""

    central: Sampling
    values: list[Array]
    source: Uncertainty


class Question:
    """A function of one fit's law, or of its population.

    In an average, all models are ``trusted_as`` far down as the best one is.
    """

    def __init__(
        self,
        record: Record,
        function: Callable[[Any], Any],
        population: bool,
        exog: Any = None,
        trusted_as: Record | None = None,
    ) -> None:
        if not callable(function):
            raise ValueError(
                "function must be callable, such as lambda dist: dist.kendall_tau()."
            )
        self.record, self.function = record, partial(_flat, function)
        self.build = builder(record, exog, population)
        is_plain = not (population or record.fit.recording.covariates)
        self.law = (
            record.distribution if is_plain else fitted(record, self.build, trusted_as)
        )
        found = function(self.law)
        self.labels = [*_labelled(found)] if isinstance(found, Mapping) else None
        self.estimate = _as_numbers(found)

    def answers(self, source: Uncertainty, count: int, progress: bool) -> Answers:
        """Evaluate the function at ``count`` draws."""
        rng, draws = stream(source.seed, 0, 0), source.draws(count)
        central = self.build(intervals.central_params(self.record.fit, draws), None)
        with progress_bar("Interval", progress, evenly(draws, count)) as bar:
            values = [self.function(self.build(params, rng)) for params in bar]
        return Answers(central, values, source)


def _labelled(figures: Mapping[Any, Any]) -> dict[Any, Any]:
    """Give each element of a dict's arrays a label of its own."""
    return {
        f"{key}[{k}]" if np.ndim(figure) else key: value
        for key, figure in figures.items()
        for k, value in enumerate(np.ravel(figure))
    }


def _flat(function: Callable[[Any], Any], law: Any) -> Array:
    return _as_numbers(function(law))


def _as_numbers(found: Any) -> Array:
    found = [*_labelled(found).values()] if isinstance(found, Mapping) else found
    try:
        return np.asarray(found, dtype=float)
    except TypeError:
        raise TypeError(
            f"The function must return numbers, or a dict of them, but gave "
            f"{found!r:.80}. Take a figure from it, such as its mean() or ppf(0.995)."
        ) from None


def pooled_interval(
    questions: Mapping[str, Question],
    answers: Sequence[Answers],
    weights: Array,
    alpha: float,
) -> Interval:
    """Return the mixture's figure, and the interval from all the draws together."""
    first, *others = questions.values()
    estimate = first.estimate
    if others:
        laws = [question.law for question in questions.values()]
        estimate = _of_mixture(first.function, laws, weights)
        _name_infinite_minority(questions, weights, estimate)
    centrals, values, sources = zip(*answers, strict=True)
    found, stretched = intervals.function_interval(
        estimate,
        _of_mixture(first.function, centrals, weights, quiet=True),
        np.array([value for some in values for value in some], dtype=float),
        alpha,
        sources[0].ranks,
    )
    doubts = [doubt for source in sources for doubt in source.doubts()]
    if failed := [source.failed for source in sources if source.failed is not None]:
        doubts += intervals.doubts(
            np.concatenate(failed),
            ["the figure"] if stretched else [],
            sources[0].fit.spec.is_own,
        )
    for doubt in dict.fromkeys(doubts):
        warn(BootstrapWarning(doubt))
    if first.labels is None:
        return found
    return Interval(*(pd.Series(part, first.labels) for part in found))


def _of_mixture(
    function: Callable[[Any], Any],
    laws: Sequence[Sampling],
    weights: Array,
    quiet: bool = False,
) -> Array:
    """Return the mixture's figure, or the weighted mean if a mixture has none."""
    if len(laws) > 1:
        try:
            return np.asarray(function(Mixture(laws, weights)), dtype=float)
        except _ASKS_FOR_MORE as error:
            if not quiet:
                warn(UserWarning(_MEAN_STANDS_IN.format(error)))
    figures = np.array([function(law) for law in laws], dtype=float)
    return np.average(figures, 0, weights)


def _name_infinite_minority(
    questions: Mapping[str, Question], weights: Array, estimate: Array
) -> None:
    """Warn if models with less than half of the weight make the figure infinite."""
    own = np.array([np.ravel(one.estimate) for one in questions.values()])
    is_infinite = np.isinf(own) & np.isinf(np.ravel(estimate))
    is_cause = (is_infinite & (weights @ is_infinite < weights.sum() / 2)).any(axis=1)
    if is_cause.any():
        names = " and ".join(compress(questions, is_cause))
        warn(
            MisfitWarning(
                f"The figure is infinite only because it is under {names}, with "
                f"{weights[is_cause].sum():.1%} of the weight. So the data do not rule "
                "out a tail too heavy to have a mean. Put a limit on the loss, or see "
                "each model's own figure with interval()."
            )
        )
