"""Weigh the models, and pool their draws of a figure (Buckland and others, 1997)."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .. import checks
from ..inference.intervals import Interval
from ..model import CopulaParetoModel
from ..models.copula.copulas import COPULAS
from ..prediction.questions import Question, pooled_interval
from ..results import ParetoResults
from .quiet import attempt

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
    method: str | None,
    nrep: int,
    rng: Any,
    population: bool,
    exog: Any,
    n_jobs: int | None,
    progress: bool,
) -> Interval:
    """Return one estimate and interval across the models."""
    checks.check_interval(alpha, method, nrep)
    if method == "wald":
        checks.check_alpha(alpha, nrep)
    seed, weights, answers = checks.as_seed(rng), without_slight(weights), []
    best = results[weights.idxmax()].record
    questions = {
        name: Question(results[name].record, function, population, exog, best)
        for name in weights.index
    }
    for name, count in shares_of(nrep, weights).items():
        fitted, question = results[name], questions[name]
        if (
            method is None
            and name == "independence"
            and COPULAS.keys() & questions.keys()
        ):
            fitted = _as_copula(fitted)
            if fitted is not results[name]:
                question = Question(fitted.record, function, population, exog, best)
        size = max(count, _FEWEST_REPLICATES)
        source = fitted.uncertainty(method, size, seed, n_jobs, progress)
        answers.append(question.answers(source, count, progress))
    return pooled_interval(questions, answers, weights.to_numpy(), alpha)


def _as_copula(independent: ParetoResults) -> ParetoResults:
    """Fit independence with a copula's margins, so that it is drawn as they are.

    With few exceedances, its own pivots would decide the pooled upper bound alone.
    """
    if (
        isinstance(independent.model, CopulaParetoModel)
        or independent.record.sample.x is None
    ):
        return independent
    fixed = {
        k: v for k, v in independent.record.fit.spec.fixed.items() if k != "alpha0"
    }
    model = CopulaParetoModel(independent.record.sample)
    outcome, _ = attempt(lambda: model.fit(fixed=fixed | {"theta": 1}))
    return outcome if isinstance(outcome, ParetoResults) else independent
