"""The saved form of results: versioned, and made of Python's own types alone.

No NumPy, pandas or statsmodels object is written, so their upgrades cannot break a
file. A change to the layout raises ``FORMAT`` and migrates older states in ``unpack``.
"""

from contextlib import suppress
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from ._typing import Array
from .data import Sample
from .distributions import ParetoFamily
from .estimators.spec import Spec
from .inference.replicates import Fit, Replicates
from .report import Facts

if TYPE_CHECKING:
    from .results import ParetoResults

FORMAT = 1
_PLAIN = (str, bytes, int, float, bool, type(None))


class Saved(NamedTuple):
    """The parts of saved results."""

    sample: Sample
    tie_tol: tuple[float, ...] | None
    fit: Fit
    retvals: dict[str, Any]
    cautions: list[str]
    facts: Facts
    ridge: Array | None
    bootstraps: list[tuple[int, Replicates]]


def pack(results: "ParetoResults") -> dict[str, Any]:
    """Reduce results to plain values."""
    sample, fit, retvals = (
        results.model._sample,
        results._fit,
        dict(results.mle_retvals),
    )
    if "allvecs" in retvals:
        retvals["allvecs"] = [step.tolist() for step in retvals["allvecs"]]
    return {
        "format": FORMAT,
        "params": fit.law.params.tolist(),
        "spec": asdict(fit.spec),
        "nobs": fit.n,
        "retvals": retvals,
        "cautions": list(results._cautions),
        "facts": results._facts._asdict(),
        "ridge": _pack_array(results._ridge),
        "tie_tol": results.model._tie_tol,
        "sample": {
            **vars(sample),
            "x": _pack_array(sample.x),
            "rest": _pack_array(sample.rest),
            "index": None if sample.index is None else _pack_index(sample.index),
        },
        "bootstraps": [
            (boot.seed, *map(_pack_array, boot._replicates))
            for boot in results._bootstraps.values()
        ],
    }


def unpack(state: dict[str, Any], law: type[ParetoFamily]) -> Saved:
    """Reverse :func:`pack`."""
    if state["format"] > FORMAT:
        raise ValueError(
            f"These results were saved in format {state['format']}, and this release "
            f"reads up to format {FORMAT}. Upgrade bvpa_models."
        )
    data, retvals = dict(state["sample"]), dict(state["retvals"])
    data.update(x=_unpack_array(data["x"]), rest=_unpack_array(data["rest"]))
    if data["index"] is not None:
        data["index"] = _unpack_index(data["index"])
    if "allvecs" in retvals:
        retvals["allvecs"] = list(np.array(retvals["allvecs"]))
    spec = Spec(**state["spec"])
    return Saved(
        Sample(**data),
        state["tie_tol"],
        Fit(law(*state["params"]), spec, state["nobs"], retvals["converged"]),
        retvals,
        state["cautions"],
        Facts(**state["facts"]),
        _unpack_array(state["ridge"]),
        [
            (seed, Replicates(*map(_unpack_array, arrays)))
            for seed, *arrays in state["bootstraps"]
        ],
    )


def _pack_array(array: Array | None) -> tuple[Any, ...] | None:
    return None if array is None else (array.dtype.str, array.shape, array.tobytes())


def _unpack_array(packed: tuple[Any, ...] | None) -> Any:
    if packed is None:
        return None
    dtype, shape, content = packed
    return np.frombuffer(content, dtype).reshape(shape)


def _pack_index(index: pd.Index) -> list[dict[str, Any]]:
    return [_pack_level(index.get_level_values(i)) for i in range(index.nlevels)]


def _pack_level(level: pd.Index) -> dict[str, Any]:
    kind: str | None = None
    values: Any
    if isinstance(level, pd.RangeIndex):
        values = range(level.start, level.stop, level.step)
    elif isinstance(level, pd.DatetimeIndex) and level.tz is not None:
        kind, values = str(level.dtype), _pack_array(level.tz_convert(None).to_numpy())
    elif level.dtype.kind in "mM" and isinstance(level.dtype, np.dtype):
        values = _pack_array(level.to_numpy())
    else:
        kind = str(level.dtype) if isinstance(level, pd.PeriodIndex) else None
        values = [_plain(label) for label in level]
    return {"name": _plain(level.name), "dtype": kind, "values": values}


def _plain(label: Any) -> Any:
    """Keep a label of one of Python's basic types; any other becomes its text."""
    if isinstance(label, tuple):
        return tuple(map(_plain, label))
    label = label.item() if isinstance(label, np.generic) else label
    standard = type(label).__module__ in ("datetime", "decimal", "uuid")
    naive = getattr(label, "tzinfo", None) is None
    return label if type(label) in _PLAIN or (standard and naive) else str(label)


def _unpack_index(levels: list[dict[str, Any]]) -> pd.Index:
    indexes = []
    for level in levels:
        values, kind = level["values"], level["dtype"]
        if isinstance(values, tuple):
            index = pd.Index(_unpack_array(values).copy())
            if kind is not None:
                index = index.tz_localize("UTC")
                # An unknown time zone leaves the same instants in UTC.
                with suppress(KeyError, ValueError):
                    index = index.tz_convert(kind.split(", ", 1)[1][:-1])
        else:
            index = pd.Index(values, dtype=kind, tupleize_cols=False)
        indexes.append(index.set_names([level["name"]]))
    return indexes[0] if len(indexes) == 1 else pd.MultiIndex.from_arrays(indexes)
