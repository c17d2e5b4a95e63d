"""The saved form of results: versioned, and made of Python's own types alone.

No NumPy, pandas or statsmodels object is written, so their upgrades cannot break a
file. A change to the layout needs a new format, and a step in ``migrations``.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ..diagnosis.dependence import Dependence
from ..fitting.family import Draws, Family, Findings, Fit, Replicates
from ..observation.caps import CapLaw
from ..observation.effects import ColumnEffects
from ..observation.gaps import GapLaw
from ..observation.moving import Move, Trend
from ..observation.recording import Recording
from ..observation.resolution import Rounding
from ..observation.sample import Sample
from ..record import Record, Tally
from ..regression.bodies import with_bodies
from .migrations import FORMAT
from .plain import pack_array, pack_index, unpack_array, unpack_index
from .plain_covariates import pack_covariates, unpack_covariates

# The keys of the small records. Their order is that of the records' fields.
_FINDINGS = "llf", "counts", "on_line", "by_chance", "line_usable"
_DEPENDENCE = "tau", "fitted_tau", "tau_error", "joint", "fitted_joint", "joint_error"
_TALLY = "exact", "censored", "below"
_TREND = "coefficients", "base", "floor", "anchor", "step", "above_mass", "share"
_EFFECTS = "forms", "pvalues", "estimates", "covariance", "sizes"
_GAPS = "counts", "cuts", "chances"
_MOVE = "reference", "thresholds", "base"
_ROUNDING = "step", "origin", "offset", "coarse"


def pack(record: Record) -> dict[str, Any]:
    """Reduce a record to plain values. Every key is part of the format."""
    sample, fit, spec = record.sample, record.fit, record.fit.spec
    retvals, recording = dict(record.retvals), fit.recording
    if "allvecs" in retvals:
        retvals["allvecs"] = [step.tolist() for step in retvals["allvecs"]]
    return {
        "format": FORMAT,
        "model": dict(fit.family.options),
        "params": fit.law.params.tolist(),
        "spec": {
            "method": spec.method,
            "fixed": dict(spec.fixed),
            "common": spec.common,
            "start": spec.start,
            "stopping": spec.stopping,
            "maxiter": spec.maxiter,
            "tol": spec.tol,
        },
        "nobs": fit.n,
        "retvals": retvals,
        "cautions": list(record.cautions),
        "findings": _named(_FINDINGS, record.findings),
        "dependence": _named(_DEPENDENCE, record.dependence),
        "tally": _named(_TALLY, record.tally),
        "profile": pack_array(record.profile),
        # With the data, the same draws can be made again.
        "draws": [
            (size, one.title, pack_array(one.estimates))
            for size, one in record.draws.items()
            if one is not None and sample.x is None
        ],
        "margins": pack_array(record.margins),
        "tie_tol": sample.tie_tol,
        "sample": {
            "x": pack_array(sample.x),
            "censored": pack_array(sample.censored),
            "names": sample.names,
            "index": None if sample.index is None else pack_index(sample.index),
            "n_dropped": sample.n_dropped,
            "corner": sample.corner,
            "n_total": sample.n_total,
            "rest": pack_array(sample.rest),
            "unmoved": pack_array(sample.unmoved),
            "gap_weights": pack_array(sample.gap_weights),
        },
        "design": {
            "caps": pack_array(recording.caps),
            "cap_laws": [
                (law.columns, *map(pack_array, (law.times, law.survival, law.entered)))
                for law in recording.cap_laws
            ],
            "truncation": pack_array(recording.truncation),
            "thresholds": pack_array(recording.thresholds),
            "stretched": recording.extrapolated,
            "powers": recording.powers,
            "covariates": pack_covariates(recording.covariates),
            "rounding": _pack_arrays(_ROUNDING, sample.rounding),
            "trends": [_pack_arrays(_TREND, trend) for trend in recording.trends],
            "move": _pack_arrays(_MOVE, recording.move),
            "recorded_only": recording.recorded_only,
            "effects": _pack_effects(recording.effects),
            "gaps": _pack_gaps(recording.gaps),
            "ended": recording.ended,
        },
        "rounding": _pack_arrays(_ROUNDING, recording.rounding),
        "bootstraps": [
            (
                seed,
                *map(
                    pack_array,
                    (
                        one.params,
                        one.status,
                        one.at_true_ratio,
                        one.profile_fits,
                        one.slopes,
                    ),
                ),
            )
            for (_, seed), one in record.bootstraps.items()
        ],
    }


def _pack_effects(effects: ColumnEffects | None) -> dict[str, Any] | None:
    if effects is None:
        return None
    arrays = map(pack_array, (effects.estimates, effects.covariance))
    return _named(_EFFECTS, (effects.forms, effects.pvalues, *arrays, effects.sizes))


def _unpack_effects(packed: dict[str, Any] | None) -> ColumnEffects | None:
    if packed is None:
        return None
    forms, pvalues, estimates, covariance, sizes = _ordered(_EFFECTS, packed)
    return ColumnEffects(
        forms, pvalues, unpack_array(estimates), unpack_array(covariance), sizes
    )


def _pack_gaps(gaps: GapLaw | None) -> dict[str, Any] | None:
    if gaps is None:
        return None
    return _named(_GAPS, (gaps.counts, *([*map(pack_array, one)] for one in gaps[1:])))


def _unpack_gaps(packed: dict[str, Any] | None) -> GapLaw | None:
    if packed is None:
        return None
    counts, *parts = _ordered(_GAPS, packed)
    return GapLaw(counts, *(tuple(map(unpack_array, one)) for one in parts))


def _pack_arrays(keys: tuple[str, ...], record: Any) -> dict[str, Any] | None:
    return _named(keys, record and (pack_array(np.asarray(part)) for part in record))


def _unpack_arrays(
    kind: Any, keys: tuple[str, ...], packed: dict[str, Any] | None
) -> Any:
    return packed and kind(*(unpack_array(part)[()] for part in _ordered(keys, packed)))


def _named(keys: tuple[str, ...], values: Any) -> dict[str, Any] | None:
    return None if values is None else dict(zip(keys, values, strict=True))


def _ordered(keys: tuple[str, ...], named: dict[str, Any]) -> list[Any]:
    return [named[key] for key in keys]


def unpack_sample(state: dict[str, Any]) -> Sample:
    """Rebuild the data from a migrated state."""
    data, recording = state["sample"], state["design"]
    sample = Sample(
        unmoved=unpack_array(data["unmoved"]),
        gap_weights=unpack_array(data["gap_weights"]),
        x=unpack_array(data["x"]),
        censored=unpack_array(data["censored"]),
        names=data["names"],
        index=None if data["index"] is None else unpack_index(data["index"]),
        n_dropped=data["n_dropped"],
        corner=data["corner"],
        n_total=data["n_total"],
        rest=unpack_array(data["rest"]),
        tie_tol=state["tie_tol"],
        recording=Recording(
            caps=unpack_array(recording["caps"]),
            cap_laws=tuple(
                CapLaw(columns, *map(unpack_array, arrays))
                for columns, *arrays in recording["cap_laws"]
            ),
            truncation=unpack_array(recording["truncation"]),
            thresholds=unpack_array(recording["thresholds"]),
            rounding=_unpack_arrays(Rounding, _ROUNDING, recording["rounding"]),
            extrapolated=recording["stretched"],
            powers=recording["powers"],
            covariates=unpack_covariates(recording["covariates"]),
            trends=tuple(
                _unpack_arrays(Trend, _TREND, one) for one in recording["trends"]
            ),
            move=_unpack_arrays(Move, _MOVE, recording["move"]),
            recorded_only=recording["recorded_only"],
            effects=_unpack_effects(recording["effects"]),
            gaps=_unpack_gaps(recording["gaps"]),
            ended=recording["ended"],
        ),
    )
    return with_bodies(sample)


def unpack(state: dict[str, Any], sample: Sample, family: Family) -> Record:
    """Rebuild the rest."""
    options, retvals = state["spec"], dict(state["retvals"])
    if "allvecs" in retvals:
        retvals["allvecs"] = list(np.array(retvals["allvecs"]))
    recording = replace(
        sample.recording,
        rounding=_unpack_arrays(Rounding, _ROUNDING, state["rounding"]),
    )
    spec = family.estimation.spec_type(
        names=family.names,
        method=options["method"],
        fixed=options["fixed"],
        common=options["common"],
        start=options["start"],
        stopping=options["stopping"],
        maxiter=options["maxiter"],
        tol=options["tol"],
    )
    fit = Fit(
        family,
        family.law(state["params"]),
        spec,
        state["nobs"],
        retvals["converged"],
        recording,
    )
    record = Record(sample, fit, retvals, state["cautions"])
    record.margins = unpack_array(state["margins"])
    record.profile = unpack_array(state["profile"])
    for size, title, estimates in state["draws"]:
        record.draws[size] = Draws(title, unpack_array(estimates))
    record.findings = Findings(*_ordered(_FINDINGS, state["findings"]))
    if state["dependence"]:
        record.dependence = Dependence(*_ordered(_DEPENDENCE, state["dependence"]))
    if state["tally"]:
        record.tally = Tally(*_ordered(_TALLY, state["tally"]))
    for seed, *arrays in state["bootstraps"]:
        params, status, at_true_ratio, profile_fits, slopes = map(unpack_array, arrays)
        record.bootstraps[len(params), seed] = Replicates(
            params=params,
            status=status,
            slopes=slopes,
            at_true_ratio=at_true_ratio,
            profile_fits=profile_fits,
        )
    return record
