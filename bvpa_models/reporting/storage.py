"""The saved form of results: versioned, and made of Python's own types alone.

No NumPy, pandas or statsmodels object is written, so their upgrades cannot break a
file. A change to the layout raises ``FORMAT`` and migrates older states in ``unpack``.
"""

from typing import Any

import numpy as np

from ..inference.family import Family, Findings, Fit, Replicates
from ..sample import Sample
from .plain import pack_array, pack_index, unpack_array, unpack_index
from .record import Record

FORMAT = 1


def pack(record: Record) -> dict[str, Any]:
    """Reduce a record to plain values. Every key is part of the format."""
    sample, spec, findings = record.sample, record.fit.spec, record.findings
    retvals = dict(record.retvals)
    if "allvecs" in retvals:
        retvals["allvecs"] = [step.tolist() for step in retvals["allvecs"]]
    return {
        "format": FORMAT,
        "params": record.fit.law.params.tolist(),
        "spec": {
            "method": spec.method,
            "fixed": dict(spec.fixed),
            "common": spec.common,
            "start": spec.start,
            "stopping": spec.stopping,
            "maxiter": spec.maxiter,
            "tol": spec.tol,
        },
        "nobs": record.fit.n,
        "retvals": retvals,
        "cautions": list(record.cautions),
        "facts": {
            "llf": findings.llf,
            "counts": findings.counts,
            "on_line": findings.on_line,
            "by_chance": float(findings.by_chance),
        },
        "ridge": pack_array(record.profile),
        "tie_tol": sample.tie_tol,
        "sample": {
            "x": pack_array(sample.x),
            "names": sample.names,
            "index": None if sample.index is None else pack_index(sample.index),
            "n_dropped": sample.n_dropped,
            "thresholds": sample.thresholds,
            "n_total": sample.n_total,
            "rest": pack_array(sample.rest),
        },
        "bootstraps": [
            (seed, *map(pack_array, (one.params, one.status, one.held, one.centres)))
            for (_, seed), one in record.bootstraps.items()
        ],
    }


def unpack(state: dict[str, Any], family: Family) -> Record:
    """Reverse :func:`pack`."""
    if state["format"] > FORMAT:
        raise ValueError(
            f"These results were saved in format {state['format']}, and this release "
            f"reads up to format {FORMAT}. Upgrade bvpa_models."
        )
    data, options, facts = state["sample"], state["spec"], state["facts"]
    retvals = dict(state["retvals"])
    if "allvecs" in retvals:
        retvals["allvecs"] = list(np.array(retvals["allvecs"]))
    sample = Sample(
        x=unpack_array(data["x"]),
        names=data["names"],
        index=None if data["index"] is None else unpack_index(data["index"]),
        n_dropped=data["n_dropped"],
        thresholds=data["thresholds"],
        n_total=data["n_total"],
        rest=unpack_array(data["rest"]),
        tie_tol=state["tie_tol"],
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
    law = family.law(state["params"])
    fit = Fit(family, law, spec, state["nobs"], retvals["converged"])
    record = Record(sample, fit, retvals, state["cautions"])
    record.profile = unpack_array(state["ridge"])
    record.findings = Findings(
        llf=facts["llf"],
        counts=facts["counts"],
        on_line=facts["on_line"],
        by_chance=facts["by_chance"],
    )
    for seed, *arrays in state["bootstraps"]:
        params, status, held, centres = map(unpack_array, arrays)
        record.bootstraps[len(params), seed] = Replicates(
            params=params, status=status, held=held, centres=centres
        )
    return record
