"""Catch a body that bends the tail, above a deductible whose location is held."""

from collections.abc import Iterator

import numpy as np

from .. import advice
from ..exceptions import MisfitWarning
from ..fitting.bodies import body_offset
from ..fitting.family import Fit
from ..observation.observing import has_body_above_deductible
from ..observation.sample import Sample

_SURELY = 4.5  # standard errors


def misfit_bodies(sample: Sample, fit: Fit) -> Iterator[Warning]:
    """Warn of each body that is taken to follow the fitted law, and does not."""
    held = has_body_above_deductible(sample) & fit.recording.unseen_locations
    for j in np.flatnonzero(held).tolist():
        if abs(body_offset(fit.law, sample, j)) > _SURELY:
            yield MisfitWarning(
                f"Between its deductible and its threshold, {sample.column(j)} does "
                "not follow the fitted distribution. As its location is fixed, those "
                f"rows bias the tail. {advice.FREE_THE_BODY}"
            )
