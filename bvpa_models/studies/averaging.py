"""Weigh the models, and pool their draws of a figure (Buckland and others, 1997)."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .. import checks
from ..inference.intervals import INTERVAL_METHODS, Interval
from ..prediction.questions import Question, pooled_interval
from ..results import ParetoResults

_LEAST_WEIGHT = 0.01
"""A model with less could move a chance by little, yet make a mean infinite."""

_FEWEST_REPLICATES = 20
"""A pivot learns its spread from the replicates, so every model gets so many."""


def criterion_weights(criteria: pd.Series) -> pd.Series:
    """Return weights in proportion to ``exp(-criterion / 2)``, and 0 for none."""
    weights = np.exp((criteria.min() - criteria) / 2).fillna(0)
    return weights / weights.sum()


def shares_of(nrep: int, weights: pd.Series) -> pd.Series:
    """Divide replicates in proportion to the weights, by largest remainders."""
    counts = np.floor(nrep * weights).astype(int)
    counts[(nrep * weights - counts).nlargest(nrep - counts.sum()).index] += 1
    return counts


def without_slight(weights: pd.Series) -> pd.Series:
    """Leave out the models of slight weight, and share it among the others."""
    kept = weights[weights >= _LEAST_WEIGHT]
    return kept / kept.sum()


def average(
    results: Mapping[str, ParetoResults],
    weights: pd.Series,
    function: Callable[[Any], Any],
    alpha: float,
    method: str,
    nrep: int,
    rng: Any,
    population: bool,
    exog: Any,
    n_jobs: int | None,
    progress: bool,
) -> Interval:
    """Return one estimate and interval across the models."""
    checks.one_of(method, "interval method", (*INTERVAL_METHODS, "wald"))
    checks.check_alpha(alpha, nrep)
    seed, weights, answers = checks.as_seed(rng), without_slight(weights), []
    questions = {
        name: Question(results[name].record, function, population, exog)
        for name in weights.index
    }
    for name, count in shares_of(nrep, weights).items():
        replicates = None
        if method != "wald":
            size = max(count, _FEWEST_REPLICATES)
            boot = results[name].bootstrap(size, seed, n_jobs, progress=progress)
            replicates = boot.replicates
        answers.append(
            questions[name].answers(replicates, method, count, seed, progress)
        )
    return pooled_interval(questions, answers, weights.to_numpy(), alpha, method)
