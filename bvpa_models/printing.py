"""Print an estimate with as many digits as its interval supports, or as a table."""

import math
from typing import Any

import pandas as pd


def as_table(columns: dict[str, Any]) -> Any:
    """Return a DataFrame, for the layers that otherwise work on plain arrays."""
    return pd.DataFrame(columns)


def digits_for(value: float, lower: float, upper: float) -> int:
    """Return 4, or more if a large value needs them to show its interval's width."""
    size, width = abs(float(value)), float(upper) - float(lower)
    if not 0 < width < size < math.inf:
        return 4
    return min(max(math.ceil(2 + math.log10(size / width)), 4), 16)


def number(value: float, digits: int = 4) -> str:
    """Return so many significant digits, or all of a whole number below a billion."""
    if 10 ** (digits - 1) <= abs(value) < 1e9:
        return f"{value:.0f}"
    return f"{value:#.{digits}g}".rstrip(".") if value else "0"
