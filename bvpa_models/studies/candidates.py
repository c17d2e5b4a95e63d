"""The models that a comparison can try, and how each is fitted."""

from collections.abc import Iterable
from itertools import compress

import numpy as np

from .. import advice, checks
from ..diagnosis.symptoms import masses_at
from ..exceptions import NoEstimateError
from ..inputs.thresholds import with_thresholds
from ..model import BivariateParetoModel, BlockBasuParetoModel, CopulaParetoModel
from ..models import CopulaFamily
from ..models.copula.copulas import COPULAS
from ..observation.line_search import line_of
from ..observation.sample import Sample
from ..results import ParetoResults

SINGULAR = "Marshall-Olkin"
DEFAULT = ("independence", SINGULAR, "Block-Basu")
ALL = (*DEFAULT, *COPULAS)


class Unavailable(NoEstimateError):
    """The model cannot allow for how the data were observed."""


class Unidentified(Unavailable):
    """Such data could not tell the model from independence."""


def chosen_names(models: str | Iterable[str] | None) -> list[str]:
    """Read the ``models`` argument, in any case."""
    if models is None or (isinstance(models, str) and models == "all"):
        return list(DEFAULT if models is None else ALL)
    given = (
        list(models)
        if isinstance(models, Iterable) and not isinstance(models, str)
        else [models]
    )
    if not given:
        raise ValueError("There are no models to compare. Name some, or pass 'all'.")
    spelling = {name.lower(): name for name in ALL}
    return list(
        dict.fromkeys(
            checks.one_of(spelling.get(str(name).lower(), name), "model", ALL)
            for name in given
        )
    )


def above_masses(sample: Sample) -> tuple[Sample, str]:
    """Put a threshold at each mass of rows at a minimum, and say so."""
    least = sample.values.min(axis=1)
    masses = masses_at(sample, least)

    if sample.corner is not None or any(sample.recording.ended) or not masses.any():
        return sample, ""
    found = " and ".join(
        f"{sample.rows_at(least)[j]:,} rows of {sample.column(j)} sit at {least[j]:g}"
        for j in np.flatnonzero(masses).tolist()
    )
    thresholds = np.where(masses, least, sample.recording.thresholds_or_none)
    return with_thresholds(sample, tuple(thresholds)), (
        f"As {found}, every model takes that minimum as a threshold. Take risk figures "
        "from the population."
    )


def tied_locations(sample: Sample) -> dict[str, float]:
    """Fix the location at a tied minimum in every model.

    Otherwise only the copulas place it lower, and lose likelihood for that reason
    alone.
    """
    least, recording = sample.batch.minima()[0], sample.recording
    free = ~(
        recording.has("truncation") | recording.has("thresholds") | recording.coarse
    ) & (sample.corner is None)
    tied = free & (np.array(sample.rows_at(least)) > 1)
    return dict(
        compress(zip(CopulaFamily.locations, least.tolist(), strict=True), tied)
    )


def fit_candidate(
    name: str, sample: Sample, fixed: dict[str, float], any_tail: bool
) -> ParetoResults:
    """Fit one model. With ``any_tail``, independence need not have Lomax margins."""
    needs = sample.recording.needs
    ended = sample.recording.ended
    if all(ended) and name not in (SINGULAR, "independence"):
        raise Unidentified(
            f"First failures cannot identify {name}. {advice.FIRST_FAILURES}"
        )
    if all(ended) and name == "independence" and line_of(sample):
        raise Unavailable(f"Both columns often fail together. {advice.FIRST_FAILURES}")
    if name in COPULAS:
        return CopulaParetoModel(sample, name).fit(fixed=fixed)
    if name == "independence" and sample.lacks_pairs:  # it would win for no reason
        raise Unavailable(
            "Too few rows have both values to show independence. To assume it, use "
            "CopulaParetoModel(data, missing='keep').fit(fixed={'theta': 1})."
        )
    covariates = sample.recording.covariates
    is_special = (
        covariates
        or sample.recording.gaps
        or (any_tail and all(ended))
        or sample.recording.coarse.any()
        or any(sample.recording.extrapolated)
    )
    if name == "independence" and is_special:
        # A copula fit treats covariates, rounding and truncation as its rivals do.
        return CopulaParetoModel(sample).fit(fixed=fixed | {"theta": 1})
    if "gaps" in needs:
        raise Unavailable(
            f"{name} cannot allow for gaps. {advice.unsupported_recording(needs)}"
        )
    if covariates and set(needs) - {"censoring"}:
        raise Unavailable(
            f"{name} cannot allow for covariates with {needs[-1]}. Pass models='all'."
        )
    if name == "Block-Basu":
        if set(needs) - set(BlockBasuParetoModel.family.methods["mle"].allows):
            raise Unavailable(
                f"Block-Basu cannot allow for {needs[-1]}. "
                f"{advice.unsupported_recording(needs)}"
            )
        return BlockBasuParetoModel(sample).fit(fixed=fixed)
    model = BivariateParetoModel(sample)
    try:
        if name == SINGULAR and any(ended):
            return model.fit("pmle", common=all(ended))
        if name == SINGULAR:
            return model.fit(
                "mod1" if covariates and not covariates.are_alike else "pmle"
            )
        return model.fit(
            "mle" if "truncation" in needs else "closed_form",
            fixed=fixed | {"alpha0": 0},
        )
    except NoEstimateError:
        if name == SINGULAR and "truncation" not in needs and not any(ended):
            return model.fit("mod1")  # no line, or one that misses the corner
        if name != SINGULAR and any_tail:
            return CopulaParetoModel(sample).fit(fixed=fixed | {"theta": 1})
        raise
