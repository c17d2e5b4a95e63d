"""Covariates and their formulas as Python's own types, and back."""

from collections.abc import Iterator, Mapping
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from ..sample.covariates import Coding, Covariates
from ..sample.formulas import Formula
from .plain import pack_array, pack_index, unpack_array, unpack_index

State = dict[str, Any]


def pack_covariates(covariates: Covariates | None) -> State | None:
    """Reduce covariates to plain values. What both columns share is written once."""
    if covariates is None:
        return None
    count = 1 if covariates.codings[1] is covariates.codings[0] else 2
    return {
        "tables": [pack_array(table) for table in covariates.tables[:count]],
        "codings": [_pack_coding(coding) for coding in covariates.codings[:count]],
        "has_rates": covariates.has_rates,
        "shared": bool(covariates.shared),
        "known": pack_array(covariates.known),
        "slopes": pack_array(covariates.slopes),
    }


def unpack_covariates(state: State | None) -> Covariates | None:
    """Reverse :func:`pack_covariates`."""
    if state is None:
        return None
    tables = [unpack_array(table) for table in state["tables"]]
    codings = [_unpack_coding(coding) for coding in state["codings"]]
    return Covariates(
        tables=(tables[0], tables[-1]),
        codings=(codings[0], codings[-1]),
        has_rates=state["has_rates"],
        shared=state["shared"],
        known=unpack_array(state["known"]),
        slopes=unpack_array(state["slopes"]),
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
            "namespace": dict(_pack_names(formula.namespace)),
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


def _pack_names(namespace: Mapping[str, Any]) -> Iterator[tuple[str, tuple[str, Any]]]:
    """Keep modules by name and constants by value. Code is not saved."""
    for name, value in namespace.items():
        if isinstance(value, ModuleType):
            yield name, ("module", value.__name__)
        elif isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biuf":
            yield name, ("array", pack_array(np.asarray(value)))
        elif _is_plain(value):
            yield name, ("value", value)
        else:
            yield name, ("absent", None)


def _is_plain(value: Any) -> bool:
    if type(value) in (list, tuple):
        return all(map(_is_plain, value))
    return type(value) in (bool, int, float, str)


def _unpack_name(kind: str, content: Any) -> Any:
    """Return the value, or None for one that the caller must supply when predicting."""
    if kind == "module":
        try:
            return import_module(content)
        except ImportError:
            return None
    return unpack_array(content)[()] if kind == "array" else content
