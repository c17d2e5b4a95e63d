"""The saved form of results: versioned, and made of Python's own types alone.

No NumPy, pandas or statsmodels object is written, so their upgrades cannot break a
file. A change to the layout raises ``FORMAT`` and migrates older states in ``migrate``.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ..inference.dependence import Dependence
from ..inference.family import Family, Findings, Fit, Replicates
from ..sample import Sample
from ..sample.design import CapLaw, Design
from ..sample.resolution import Rounding
from .plain import pack_array, pack_index, unpack_array, unpack_index
from .record import Record, Tally

FORMAT = 2

# The keys of the small records. Their order is that of the records' fields.
_FINDINGS = "llf", "counts", "on_line", "by_chance", "line_usable"
_DEPENDENCE = "tau", "fitted_tau", "tau_error", "joint", "fitted_joint", "joint_error"
_TALLY = "exact", "censored", "below"
_ROUNDING = "step", "origin", "offset"


def pack(record: Record) -> dict[str, Any]:
    """Reduce a record to plain values. Every key is part of the format."""
    sample, fit, spec = record.sample, record.fit, record.fit.spec
    retvals, design = dict(record.retvals), fit.design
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
        },
        "design": {
            "caps": pack_array(design.caps),
            "cap_laws": [
                (law.columns, *map(pack_array, (law.times, law.survival, law.beyond)))
                for law in design.cap_laws
            ],
            "truncation": pack_array(design.truncation),
            "thresholds": pack_array(design.thresholds),
        },
        "rounding": _named(
            _ROUNDING, design.rounding and map(pack_array, design.rounding)
        ),
        "bootstraps": [
            (seed, *map(pack_array, (one.params, one.status, one.held, one.centres)))
            for (_, seed), one in record.bootstraps.items()
        ],
    }


def _named(keys: tuple[str, ...], values: Any) -> dict[str, Any] | None:
    return None if values is None else dict(zip(keys, values, strict=True))


def _ordered(keys: tuple[str, ...], named: dict[str, Any]) -> list[Any]:
    return [named[key] for key in keys]


def migrate(state: dict[str, Any]) -> dict[str, Any]:
    """Bring a state of any earlier format up to this one."""
    if state["format"] > FORMAT:
        raise ValueError(
            f"These results were saved in format {state['format']}, and this release "
            f"reads up to format {FORMAT}. Upgrade bvpa_models."
        )
    if state["format"] == 1:
        sample = state["sample"]
        state = state | {
            "model": {},
            "findings": state["facts"] | {"line_usable": not sample["thresholds"]},
            "dependence": None,
            "tally": None,
            "profile": state["ridge"],
            "sample": sample | {"censored": None, "corner": sample["thresholds"]},
            "design": {
                "caps": None,
                "cap_laws": [],
                "truncation": None,
                "thresholds": None,
            },
            "rounding": None,
        }
    return state


def unpack_sample(state: dict[str, Any]) -> Sample:
    """Rebuild the data from a migrated state."""
    data, design = state["sample"], state["design"]
    return Sample(
        x=unpack_array(data["x"]),
        censored=unpack_array(data["censored"]),
        names=data["names"],
        index=None if data["index"] is None else unpack_index(data["index"]),
        n_dropped=data["n_dropped"],
        corner=data["corner"],
        n_total=data["n_total"],
        rest=unpack_array(data["rest"]),
        tie_tol=state["tie_tol"],
        design=Design(
            caps=unpack_array(design["caps"]),
            cap_laws=tuple(
                CapLaw(columns, *map(unpack_array, arrays))
                for columns, *arrays in design["cap_laws"]
            ),
            truncation=unpack_array(design["truncation"]),
            thresholds=unpack_array(design["thresholds"]),
        ),
    )


def unpack(state: dict[str, Any], sample: Sample, family: Family) -> Record:
    """Rebuild the rest."""
    options, retvals, design = state["spec"], dict(state["retvals"]), sample.design
    if "allvecs" in retvals:
        retvals["allvecs"] = list(np.array(retvals["allvecs"]))
    if state["rounding"]:
        design = replace(
            design,
            rounding=Rounding(
                *map(unpack_array, _ordered(_ROUNDING, state["rounding"]))
            ),
        )
    spec = family.spec_type(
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
        design,
    )
    record = Record(sample, fit, retvals, state["cautions"])
    record.profile = unpack_array(state["profile"])
    record.findings = Findings(*_ordered(_FINDINGS, state["findings"]))
    if state["dependence"]:
        record.dependence = Dependence(*_ordered(_DEPENDENCE, state["dependence"]))
    if state["tally"]:
        record.tally = Tally(*_ordered(_TALLY, state["tally"]))
    for seed, *arrays in state["bootstraps"]:
        params, status, held, centres = map(unpack_array, arrays)
        record.bootstraps[len(params), seed] = Replicates(
            params=params, status=status, held=held, centres=centres
        )
    return record
