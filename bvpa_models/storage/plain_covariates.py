"""Covariates and their formulas as Python's own types, and back."""

import datetime as dt
import sys
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from ..inputs.formulas import Formula, module_or_none
from ..observation.covariates import Coding, Covariates
from .plain import pack_array, pack_index, unpack_array, unpack_index

State = dict[str, Any]
_CONTAINERS: dict[str, Any] = {"list": list, "tuple": tuple, "set": set, "dict": dict}


def pack_covariates(covariates: Covariates) -> State | None:
    """Reduce covariates to plain values. What both columns share is written once."""
    if not covariates:
        return None
    count = 1 if covariates.codings[1] is covariates.codings[0] else 2
    return {
        "tables": [pack_array(table) for table in covariates.tables[:count]],
        "codings": [_pack_coding(coding) for coding in covariates.codings[:count]],
        "has_rates": covariates.has_rates,
        "shared": bool(covariates.shared),
        "known": pack_array(covariates.known),
        "slopes": pack_array(covariates.slopes),
        "offsets": pack_array(covariates.offsets),
    }


def unpack_covariates(state: State | None) -> Covariates:
    """Reverse :func:`pack_covariates`."""
    if state is None:
        return Covariates()
    tables = [unpack_array(table) for table in state["tables"]]
    codings = [_unpack_coding(coding) for coding in state["codings"]]
    return Covariates(
        tables=(tables[0], tables[-1]),
        codings=(codings[0], codings[-1]),
        has_rates=state["has_rates"],
        shared=state["shared"],
        known=unpack_array(state["known"]),
        slopes=unpack_array(state["slopes"]),
        offsets=unpack_array(state["offsets"]),
    )


def _pack_coding(coding: Coding) -> State:
    formula = coding.formula
    return {
        "names": coding.names,
        "centres": pack_array(coding.centres),
        "units": pack_array(coding.units),
        "given": coding.given,
        "constants": dict(coding.constants),
        "formula": formula
        and {
            "text": formula.text,
            "rows": len(formula.variables),
            "variables": {
                name: _pack_variable(x) for name, x in formula.variables.items()
            },
            "namespace": {
                name: _pack_name(name, value)
                for name, value in formula.namespace.items()
            },
        },
    }


def _unpack_coding(state: State) -> Coding:
    formula = None
    if saved := state["formula"]:
        columns = {name: _unpack_variable(x) for name, x in saved["variables"].items()}
        variables = pd.DataFrame(columns, pd.RangeIndex(saved["rows"]))
        names = {
            name: _unpack_name(*entry) for name, entry in saved["namespace"].items()
        }
        formula = Formula(saved["text"], variables, names)
    centres, units = unpack_array(state["centres"]), unpack_array(state["units"])
    return Coding(
        state["names"], centres, units, state["given"], state["constants"], formula
    )


def _pack_variable(column: pd.Series) -> State:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return {
            "categories": pack_index(column.cat.categories),
            "codes": pack_array(column.cat.codes.to_numpy()),
            "ordered": bool(column.cat.ordered),
        }
    return {"values": pack_index(pd.Index(column))}


def _unpack_variable(state: State) -> Any:
    if "values" in state:
        return pd.Series(unpack_index(state["values"]))
    categories = unpack_index(state["categories"])
    return pd.Categorical.from_codes(
        unpack_array(state["codes"]), categories, state["ordered"]
    )


def _pack_name(name: str, value: Any) -> tuple[str, Any]:
    """Keep constants by value, and what can be imported by name. Code is not saved."""
    if isinstance(value, ModuleType):
        return "module", value.__name__
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biufUmM":
        return "array", pack_array(np.asarray(value))
    if type(value) in (bool, int, float, str, range, dt.date) or value is None:
        return "value", value
    if isinstance(value, dt.datetime | dt.timedelta | pd.Period | pd.Interval):
        return "label", pack_index(pd.Index([value]))
    if isinstance(value, pd.Series):
        return "series", (pack_index(value.index), _pack_variable(value))
    if isinstance(value, np.ndarray | pd.Index | ExtensionArray) and value.ndim == 1:
        return "index", pack_index(pd.Index(list(value)))
    if (kind := type(value).__name__) in _CONTAINERS:
        items = [
            _pack_name("", item)
            for item in (value.items() if kind == "dict" else value)
        ]
        if all(item_kind != "absent" for item_kind, _ in items):
            return kind, items
    home = getattr(value, "__module__", None) or "numpy"  # a ufunc may name none
    for module in (home.partition(".")[0], home, "scipy.special"):
        for known_as in (getattr(value, "__name__", name), name):
            if (
                module != "__main__"
                and getattr(sys.modules.get(module), known_as, None) is value
            ):
                return "import", (module, known_as)
    return "absent", None


def _unpack_name(kind: str, content: Any) -> Any:
    """Return the value, or None for one that the caller must supply when predicting."""
    if kind in _CONTAINERS:
        return _CONTAINERS[kind](_unpack_name(*item) for item in content)
    if kind == "module":
        return module_or_none(content)
    if kind == "import":
        return getattr(module_or_none(content[0]), content[1], None)
    if kind == "series":
        return pd.Series(_unpack_variable(content[1])).set_axis(
            unpack_index(content[0])
        )
    if kind in ("label", "index"):
        return unpack_index(content)[0 if kind == "label" else slice(None)]
    return unpack_array(content)[()] if kind == "array" else content
