"""Explain why a Lomax likelihood has no maximum."""

import numpy as np

from ... import advice
from ..._typing import Array
from ...diagnosis.symptoms import low_minima, piles_at_maximum
from ...exceptions import DataError
from ...fitting.spec import FINITE
from ...inputs.keywords import threshold_values
from ...inputs.thresholds import with_thresholds
from ...observation.sample import Sample
from .margins import fit_margins
from .spec import ShockSpec


def variation(sample: Sample, mu: Array) -> Array:
    """Return each column's coefficient of variation above its location or entry."""
    excess = sample.values - np.maximum(mu[:, None], sample.recording.entry)
    return np.array([np.std(e[e >= 0] / e[e >= 0].mean()) for e in excess])


def why_light(sample: Sample, spec: ShockSpec, mu: Array, light: Array) -> str:
    """Explain why a Lomax likelihood rises for ever in the ``light`` columns."""
    if piles := list(piles_at_maximum(sample)):
        return " ".join([*map(str, piles), "Otherwise:", advice.LIGHT_TAILS])
    if low := low_minima(sample):
        cause = (
            f"{' and '.join(low)}, whereas a Pareto density is highest at its minimum."
        )
        for quantile in (0.8, 0.9, 0.7, 0.5, 0.95):
            if _heavy_above(sample, spec, quantile):
                return f"{cause} {advice.tail_only(quantile, 'BivariateParetoModel')}"
        return (
            f"{cause} Above the bulk, a tail is no heavier than exponential. "
            f"{advice.tail_only(0.8)}"
        )
    ratios = variation(sample, mu)
    found = [
        sample.column(j)
        + (
            f" (coefficient of variation {ratios[j]:.2f})"
            if sample.censored is None
            else ""
        )
        for j in np.flatnonzero(light).tolist()
    ]
    return (
        f"the tail is too light in {' and '.join(found)}. A Pareto tail has a "
        "coefficient of variation above 1; here the likelihood keeps rising as scale "
        f"and shape grow. {advice.LIGHT_TAILS}"
    )


def _heavy_above(sample: Sample, spec: ShockSpec, quantile: float) -> bool:
    try:
        tail = with_thresholds(sample, threshold_values(sample, None, quantile))
    except DataError:
        return False
    margins, _ = fit_margins(tail.batch, ShockSpec(spec.names, "mod1"))
    return bool((margins.status == FINITE).all())
