"""Arrays and row labels as Python's own types, and back."""

import re
import warnings
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array

_PLAIN = (str, bytes, int, float, bool, type(None))
_RENAMED = {"A": "Y", "H": "h", "T": "min", "S": "s", "L": "ms", "U": "us", "N": "ns"}
"""The frequencies of periods that pandas 2.2 renamed."""


def pack_array(array: Array | None) -> tuple[Any, ...] | None:
    """Return the type, shape and bytes."""
    return None if array is None else (array.dtype.str, array.shape, array.tobytes())


def unpack_array(packed: tuple[Any, ...] | None) -> Any:
    """Reverse :func:`pack_array`."""
    if packed is None:
        return None
    dtype, shape, content = packed
    return np.frombuffer(content, dtype).reshape(shape)


def pack_index(index: pd.Index) -> list[dict[str, Any]]:
    """Return the name, type and values of each level."""
    # pandas looks a number up among the levels' names before it takes it as a position.
    unnamed = index.set_names([None] * index.nlevels)
    levels = map(unnamed.get_level_values, range(index.nlevels))
    return [
        _pack_level(level, name)
        for level, name in zip(levels, index.names, strict=True)
    ]


def _pack_level(level: pd.Index, name: Any) -> dict[str, Any]:
    kind: str | None = None
    values: Any
    if isinstance(level, pd.RangeIndex):
        values = range(level.start, level.stop, level.step)
    elif isinstance(level, pd.DatetimeIndex) and level.tz is not None:
        kind, values = str(level.dtype), pack_array(level.tz_convert(None).to_numpy())
    elif isinstance(level, pd.IntervalIndex):
        kind, values = (
            level.closed,
            {"left": pack_index(level.left), "right": pack_index(level.right)},
        )
    elif level.dtype.kind in "mM" and isinstance(level.dtype, np.dtype):
        values = pack_array(level.to_numpy())
    else:
        kind = str(level.dtype) if isinstance(level, pd.PeriodIndex) else None
        values = [_plain(label) for label in level]
    return {"name": _plain(name), "dtype": kind, "values": values}


def _plain(label: Any) -> Any:
    """Keep a label of one of Python's basic types; any other becomes its text."""
    if isinstance(label, tuple):
        return tuple(map(_plain, label))
    label = label.item() if isinstance(label, np.generic) else label
    standard = type(label).__module__ in ("datetime", "decimal", "uuid")
    naive = getattr(label, "tzinfo", None) is None
    return label if type(label) in _PLAIN or (standard and naive) else str(label)


def unpack_index(levels: list[dict[str, Any]]) -> pd.Index:
    """Reverse :func:`pack_index`."""
    indexes = []
    for level in levels:
        values, kind = level["values"], level["dtype"]
        if isinstance(values, dict):
            left, right = map(unpack_index, (values["left"], values["right"]))
            index = pd.IntervalIndex.from_arrays(left, right, kind)
        elif isinstance(values, tuple):
            index = pd.Index(unpack_array(values).copy())
            if kind is not None:
                index = index.tz_localize("UTC")
                # An unknown time zone leaves the same instants in UTC.
                with suppress(KeyError, ValueError):
                    index = index.tz_convert(kind.split(", ", 1)[1][:-1])
        else:
            index = _labels(values, kind)
        indexes.append(index.set_names([level["name"]]))
    return indexes[0] if len(indexes) == 1 else pd.MultiIndex.from_arrays(indexes)


def _labels(values: Any, kind: str | None) -> pd.Index:
    """Rebuild labels under either spelling of their type, or else as text."""
    for names in (
        ({}, _RENAMED, {new: old for old, new in _RENAMED.items()}) if kind else ()
    ):
        parts = re.split(r"([A-Za-z]+)", str(kind))
        spelling = "".join(names.get(part, part) for part in parts)
        with suppress(ValueError, TypeError, OverflowError), warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)
            return pd.Index(values, dtype=spelling)
    return pd.Index(values, tupleize_cols=False)
